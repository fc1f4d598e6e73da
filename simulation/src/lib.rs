//! Federations of real processes on one machine, the relay that injects faults into them, and
//! their reports.
//!
//! What is hidden from these pages is public only for the workspace's other crates, and may change.

mod average;
#[doc(hidden)]
pub mod local;
mod local_service;
pub mod relay;
#[doc(hidden)]
pub mod report;
mod simulate;

pub use average::{Average, average, average_defaults};
pub use local::{Host, Listening, Round, Script, Summary};
pub use local_service::LocalService;
pub use report::{REPORT_FILE, note_arguments};
use ringfed_protocol::config::ConfigError;
use ringfed_protocol::provision::ProvisionError;
use ringfed_protocol::storage::StorageError;
pub use simulate::{Simulation, resumed_config, run_script, simulate};

/// A run failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The call, a setting or an input file cannot be used.
    #[error("{0}")]
    BadInput(String),
    /// A node failed, or could not be started.
    #[error("{0}")]
    Failed(String),
    /// The user asked to stop.
    #[error("interrupted")]
    Interrupted,
    /// A file of the run could not be read or written.
    #[error(transparent)]
    Storage(#[from] StorageError),
    /// The nodes' folders could not be made.
    #[error(transparent)]
    Provision(#[from] ProvisionError),
}

impl Error {
    #[doc(hidden)]
    pub fn bad_input(cause: impl ToString) -> Self {
        Self::BadInput(cause.to_string())
    }
}

impl From<ConfigError> for Error {
    fn from(error: ConfigError) -> Self {
        Self::bad_input(error)
    }
}

impl From<ringfed_ckks::Error> for Error {
    fn from(error: ringfed_ckks::Error) -> Self {
        Self::Failed(error.to_string())
    }
}
