//! What the commands that run a federation on this machine share.

use std::path::PathBuf;

use ringfed_protocol::Config;
use ringfed_simulation::{Round, Summary, resumed_config};

use crate::failure::Failure;
use crate::options::Settings;
use crate::output::{Output, Progress};

/// The flags of a federation on this machine.
#[derive(clap::Args)]
pub(crate) struct LocalRun {
    #[command(flatten)]
    settings: Settings,
    /// Keep the model, the rounds, the summary, the logs and the report in this folder
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// Go on with the run in --out from its last committed round
    #[arg(long, requires = "out")]
    pub(super) resume: bool,
}

impl LocalRun {
    /// The user's settings, on top of those of the run that is resumed or else of `defaults`.
    pub(super) fn config(&self, defaults: Config) -> Result<Config, Failure> {
        let resumed = self.out.as_deref().filter(|_| self.resume);
        let earlier = resumed.map(resumed_config).transpose()?.flatten();
        self.settings.over(&earlier.unwrap_or(defaults))
    }

    pub(super) fn report(&self, summary: &Summary, output: &Output) -> Result<(), Failure> {
        let kept = match &self.out {
            Some(out) => format!("The results are in {}.", out.display()),
            None => "Pass --out DIR to keep the model and a report.".into(),
        };
        output.document(summary, format_args!("{}\n{kept}", describe(summary)))
    }
}

/// Moves the bar on, and prints a line for the round. `describe` words one that was committed.
pub(super) fn show_round(progress: &Progress, round: &Round, describe: fn(&Round) -> String) {
    let record = &round.record;
    let outcome = match &record.abandoned {
        Some(reason) => format!("abandoned: {reason}"),
        None => describe(round),
    };
    progress.set_position(record.rounds_completed);
    progress.line(format_args!("round {:>3}  {outcome}", record.round));
}

pub(super) fn describe(summary: &Summary) -> String {
    let accuracy = summary.accuracy.map(|accuracy| format!("accuracy {}, ", percent(accuracy)));
    format!(
        "{} {} in {:.1} s: {}{:.2} bytes per parameter, {} symbols corrected, {} frames resent{}.",
        summary.rounds_completed,
        if summary.rounds_completed == 1 { "round" } else { "rounds" },
        summary.seconds,
        accuracy.unwrap_or_default(),
        summary.upload_bytes_per_parameter,
        summary.transferred.symbols_corrected,
        summary.transferred.frames_resent,
        if summary.clipped > 0 {
            format!(", {} values clipped", summary.clipped)
        } else {
            String::new()
        },
    )
}

pub(super) fn percent(fraction: f64) -> String {
    format!("{:.2}%", 100.0 * fraction)
}
