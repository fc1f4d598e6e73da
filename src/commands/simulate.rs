use ringfed_protocol::Config;
use ringfed_simulation::{Round, simulate};

use super::local::{LocalRun, percent, show_round};
use crate::failure::Failure;
use crate::output::{Output, Progress};
use crate::signals;

pub(super) fn run(local: LocalRun, output: &Output) -> Result<(), Failure> {
    let config = local.config(Config::default())?;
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
    let simulation = simulate(&host, &config, local.out.as_deref(), local.resume, |round| {
        show_round(&progress, round, describe_round);
    })?;
    drop(progress);
    local.report(&simulation.summary, output)
}

fn describe_round(round: &Round) -> String {
    format!(
        "accuracy {:>6}  {} participants  {:.2} s  {:.1} MB  {} symbols corrected",
        round.accuracy.map_or("-".into(), percent),
        round.record.participants.len(),
        round.round_ms / 1e3,
        round.transferred.bytes as f64 / 1e6,
        round.transferred.symbols_corrected,
    )
}
