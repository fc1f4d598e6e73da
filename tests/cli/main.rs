//! The `ringfed` command, run as users run it.

mod average;
mod command;
mod encrypted;
mod faults;
mod outputs;
mod released;
mod routes;
mod running;
mod services;
mod simulate;
mod supervision;

use command::{fail, log, number, ringfed, succeed};
