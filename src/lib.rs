//! The `ringfed` command: arguments in, output out.

mod commands;
mod failure;
mod memory;
mod options;
mod output;
#[cfg(test)]
mod released_calls;
mod signals;
mod supervision;
mod table_file;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::OnceLock;

use clap::Parser;
use ringfed_simulation::local::Notice;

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
    /// End when standard input does, and report addresses and failures on standard output
    #[arg(long, global = true, hide = true)]
    supervised: bool,
}

/// The Python that runs the command, when that comes from the wheel and has no executable.
#[derive(Clone, Debug)]
pub struct Interpreter {
    /// As `sys.executable` gives it.
    pub program: PathBuf,
    /// What makes it run the command, whose own arguments then follow.
    pub arguments: Vec<OsString>,
}

static INTERPRETER: OnceLock<Interpreter> = OnceLock::new();

/// Runs the command and returns its exit code. It takes over the process's signals and logging,
/// so a process calls it once and then ends.
pub fn main(arguments: Vec<OsString>, interpreter: Option<Interpreter>) -> u8 {
    memory::keep_freed_frames();
    drop(interpreter.map(|interpreter| INTERPRETER.set(interpreter)));
    ringfed_simulation::note_arguments(&arguments);
    let words = std::iter::once("ringfed".into()).chain(arguments);
    let Arguments { command, output, supervised } = match Arguments::try_parse_from(words) {
        Ok(parsed) => parsed,
        Err(help_or_error) => {
            drop(help_or_error.print());
            return help_or_error.exit_code() as u8;
        }
    };
    if supervised {
        supervision::begin();
    }
    // A node keeps a log of its own, but a supervised run shares it with a parent who raises errors.
    let logs_failure = !(supervised && matches!(command, Command::Run(_)));
    match run(command, &output) {
        Ok(()) => 0,
        Err(failure) => {
            supervision::notify(Notice::Failure(failure.to_string()));
            if logs_failure {
                output.error(&failure);
            }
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
