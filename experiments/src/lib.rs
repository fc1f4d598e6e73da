//! The experiments: measurements of federations, kernels, faults and services.
//!
//! They run on `ringfed_simulation`, whose public items are also reachable from here.

pub mod experiment;

pub use ringfed_simulation::{
    Average, Error, Host, Listening, LocalService, REPORT_FILE, Round, Script, Simulation, Summary,
    average, average_defaults, note_arguments, relay, resumed_config, run_script, simulate,
};
