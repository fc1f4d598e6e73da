use std::path::PathBuf;

use ringfed_experiments::{Round, Summary, resumed_config, simulate};
use ringfed_protocol::Config;

use crate::failure::Failure;
use crate::options::Settings;
use crate::output::{Output, Progress};
use crate::signals;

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
}

pub(super) fn run(local: LocalRun, output: &Output) -> Result<(), Failure> {
    let config = local.config(Config::default())?;
    let LocalRun { out, resume, .. } = local;
    let (federation, host) = (&config.federation, signals::host()?);
    let progress = Progress::new(federation.rounds, "{pos}/{len} rounds");
    progress.line(format_args!(
        "{} participants train {} on {} (alpha {}) under {}",
        federation.participants,
        config.train.model,
        config.data.name,
        config.data.alpha,
        config.crypto.scheme
    ));
    let simulation = simulate(&host, &config, out.as_deref(), resume, |round| {
        progress.set_position(round.record.rounds_completed);
        progress.line(describe_round(round));
    })?;
    drop(progress);
    let kept = out.map_or("Pass --out DIR to keep the model and a report.".into(), |out| {
        format!("The results are in {}.", out.display())
    });
    output.result(&simulation.summary, format_args!("{}\n{kept}", describe(&simulation.summary)))
}

fn describe_round(round: &Round) -> String {
    let number = round.record.round;
    if let Some(reason) = &round.record.abandoned {
        return format!("round {number:>3}  abandoned: {reason}");
    }
    format!(
        "round {number:>3}  accuracy {:>6}  {} participants  {:.2} s  {:.1} MB  {} symbols corrected",
        round.accuracy.map_or("-".into(), percent),
        round.record.participants.len(),
        round.round_ms / 1e3,
        round.transferred.bytes as f64 / 1e6,
        round.transferred.symbols_corrected,
    )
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

fn percent(fraction: f64) -> String {
    format!("{:.2}%", 100.0 * fraction)
}
