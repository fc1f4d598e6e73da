use std::path::{Path, PathBuf};

use ringfed_experiments::experiment::{Choice, Context};
use ringfed_simulation::REPORT_FILE;

use crate::failure::Failure;
use crate::output::{Output, Progress};
use crate::signals;

#[derive(clap::Args)]
#[command(subcommand_value_name = "NAME", subcommand_help_heading = "Experiments")]
pub(crate) struct Arguments {
    #[command(subcommand)]
    choice: Choice,
    /// Run a size that takes seconds
    #[arg(long, global = true)]
    quick: bool,
    /// Write the results here, in place of earlier ones [default: results/NAME]
    #[arg(long, global = true, value_name = "DIR")]
    out: Option<PathBuf>,
    /// A TOML file of settings, for the experiments that run a federation
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Change one such setting; strings need no quotes (repeatable)
    #[arg(long = "set", global = true, value_name = "SECTION.KEY=VALUE")]
    overrides: Vec<String>,
}

pub(super) fn run(arguments: Arguments, output: &Output) -> Result<(), Failure> {
    let Arguments { choice, quick, out, config, overrides } = arguments;
    let out = out.unwrap_or_else(|| Path::new("results").join(choice.name()));
    let progress = Progress::spinner();
    let context = Context {
        host: &signals::host()?,
        quick,
        config_file: config.as_deref(),
        overrides: &overrides,
        on_progress: &|line| progress.line(line),
    };
    let results = tokio::task::block_in_place(|| choice.run(&context, &out))?;
    drop(progress);
    let report = out.join(REPORT_FILE);
    output.result(&results, format_args!("{results}The report is {}.", report.display()))
}
