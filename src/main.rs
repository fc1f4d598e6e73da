//! The `ringfed` executable.

use std::process::ExitCode;

fn main() -> ExitCode {
    ringfed::main(std::env::args_os().skip(1).collect(), None).into()
}
