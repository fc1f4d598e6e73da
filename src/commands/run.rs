use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ringfed_protocol::{Config, printable};
use ringfed_simulation::{Round, Script, run_script};

use super::local::{LocalRun, show_round};
use crate::failure::Failure;
use crate::output::{Output, Progress};
use crate::{INTERPRETER, signals};

/// Nothing is known of how long the user's model trains.
const ROUND_TIMEOUT: Duration = Duration::from_secs(600);

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    local: LocalRun,
    /// A .py file that opens a ringfed.Participant, or any program that runs one
    script: PathBuf,
    /// The script's own arguments, after `--` if any starts with a dash
    arguments: Vec<OsString>,
}

pub(super) fn run(arguments: Arguments, output: &Output) -> Result<(), Failure> {
    let Arguments { local, script, mut arguments } = arguments;
    let mut defaults = Config::default();
    defaults.federation.round_timeout = ROUND_TIMEOUT;
    let config = local.config(defaults)?;
    let name = printable(&script.to_string_lossy());
    let program = if script.extension().is_some_and(|extension| extension == "py") {
        if !script.is_file() {
            return Err(Failure::bad_input(format!("there is no script {script:?}")));
        }
        arguments.insert(0, script.into());
        INTERPRETER.get().map_or(Path::new("python3"), |python| &python.program).into()
    } else {
        script.into()
    };

    let (federation, host) = (&config.federation, signals::host()?);
    let progress = Progress::new(federation.rounds, "{pos}/{len} rounds");
    let (participants, scheme) = (federation.participants, config.crypto.scheme);
    progress.line(format_args!("{participants} participants run {name} under {scheme}"));
    let on_output = &|name: &str, line: &str| progress.line(format_args!("{name} | {line}"));
    let script = Script::new(name, program, arguments, on_output);
    let run = run_script(&host, &config, &script, local.out.as_deref(), local.resume, |round| {
        show_round(&progress, round, describe_round);
    })?;
    drop(progress);
    local.report(&run.summary, output)
}

fn describe_round(round: &Round) -> String {
    let known = [("accuracy", round.accuracy), ("loss", round.loss)];
    let metrics = (known.into_iter().filter_map(|(name, mean)| Some((name, mean?))))
        .chain(round.metrics.iter().map(|(name, &mean)| (name.as_str(), mean)))
        .map(|(name, mean)| format!("  {} {mean:.4}", printable(name)));
    let (participants, seconds) = (round.record.participants.len(), round.round_ms / 1e3);
    format!("{participants} participants  {seconds:.2} s{}", metrics.collect::<String>())
}
