//! Whole updates across the channel, in the frames and with the checks of a real transfer.

use rayon::prelude::*;
use ringfed_protocol::Config;
use ringfed_protocol::config::Fault;
use ringfed_simulation::Error;
use ringfed_simulation::relay::Channel;
use ringfed_simulation::report::Findings;
use ringfed_transport::{Framing, Payload};
use serde::Serialize;

use super::trials::{SYMBOL_BITS, randomise};
use crate::experiment::Context;
use crate::experiment::context::with_severity;
use crate::experiment::statistics::clopper_pearson;

#[derive(Serialize)]
struct Row {
    parameters: u32,
    severity: f64,
    fault: Fault,
    trials: u32,
    resend_rate: f64,
    resend_rate_low: f64,
    resend_rate_high: f64,
    stopped_by_digest: u32,
    accepted_wrong: u32,
}

/// What became of a frame. An update fares as its worst frame does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    Repaired,
    Refused,
    StoppedByDigest,
    AcceptedWrong,
}

pub(super) fn run(
    context: &Context,
    config: &Config,
    parameters: u32,
    (severities, faults): (&[f64], &[Fault]),
    trials: u32,
) -> Result<Findings, Error> {
    let seed = config.federation.seed;
    let mut words = vec![0; parameters as usize];
    randomise(&mut words, seed, 0);
    let bytes: Vec<_> = words.into_iter().flat_map(|word| (word as u32).to_le_bytes()).collect();
    let payload = Payload::from_bytes(config.code, &bytes);
    let framing = Framing::new(payload.manifest().format).map_err(Error::bad_input)?;

    let mut rows = Vec::new();
    for (severity, fault) in
        severities.iter().flat_map(|&by| faults.iter().map(move |&fault| (by, fault)))
    {
        let mut config = with_severity(config, severity)?;
        config.relay.fault = fault;
        context.progress(format_args!("  {fault} faults, {severity} times the rate"))?;
        let trial = |number: u32| {
            context.host.check()?;
            Ok(send(&payload, &framing, Channel::new(&config.relay, seed, number.into())))
        };
        let outcomes = (0..trials).into_par_iter().map(trial).collect::<Result<Vec<_>, Error>>()?;
        let count = |kind| outcomes.iter().filter(|&&outcome| outcome == kind).count() as u32;
        let resent = count(Outcome::Refused) + count(Outcome::StoppedByDigest);
        let (resend_rate_low, resend_rate_high) = clopper_pearson(resent, trials);
        rows.push(Row {
            parameters,
            severity,
            fault,
            trials,
            resend_rate: f64::from(resent) / f64::from(trials),
            resend_rate_low,
            resend_rate_high,
            stopped_by_digest: count(Outcome::StoppedByDigest),
            accepted_wrong: count(Outcome::AcceptedWrong),
        });
    }
    let findings = Findings::new(&rows)?.method(
        "Each trial passes every frame of an update through the channel, then repairs it and checks \
         its digest as a receiver does, and compares what is accepted with what was sent. An update \
         is stopped by the digest if some frame came out as a codeword, but the wrong one. Limits \
         are Clopper-Pearson's at 95%.",
    );
    findings.settings("Settings, at a severity of 1", config)
}

fn send(payload: &Payload, framing: &Framing, mut channel: Channel) -> Outcome {
    let frames = payload.frames().iter().zip(&payload.manifest().frames).enumerate();
    let outcomes = frames.map(|(index, (sent, &digest))| {
        let mut frame = sent.to_vec();
        channel.damage(&mut frame, SYMBOL_BITS);
        let words = framing.format().words_in(index);
        match framing.restore(index, &mut frame, digest) {
            Some(_) if frame == *sent => Outcome::Repaired,
            Some(_) => Outcome::AcceptedWrong,
            None if framing.codec().is_clean(&frame, words) => Outcome::StoppedByDigest,
            None => Outcome::Refused,
        }
    });
    outcomes.max().unwrap_or(Outcome::Repaired)
}
