//! The `ringfed` command: arguments in, output out.

mod commands;
mod failure;
mod options;
mod output;
mod signals;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Command;
use crate::failure::Failure;
use crate::output::Output;

/// Federated learning in which the aggregator never sees an update and the network cannot spoil
/// one.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    output: Output,
}

fn main() -> ExitCode {
    let Arguments { command, output } = Arguments::parse();
    match run(command, &output) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            output.error(&failure);
            failure.exit_code()
        }
    }
}

fn run(command: Command, output: &Output) -> Result<(), Failure> {
    ringfed_simd::Simd::from_env().map_err(Failure::bad_input)?;
    // An experiment may hold a thousand participants, and prints its own progress.
    output.start_logging(if matches!(command, Command::Experiment(_)) {
        "warn"
    } else {
        "info"
    })?;
    let runtime = tokio::runtime::Runtime::new().map_err(Failure::other)?;
    let result = runtime.block_on(command.run(output));
    // After a signal, training may still be under way. Nothing of it is needed.
    runtime.shutdown_background();
    result
}
