//! What each party's work costs: on one thread, on two, and with the network.

mod intake;
mod steps;

use rayon::{ThreadPool, ThreadPoolBuilder};
use ringfed_aggregation::Scheme;
use ringfed_simulation::Error;
use ringfed_simulation::report::{Axis, Bars, Findings};
use serde::Serialize;

use self::steps::{Load, time_steps};
use super::statistics::percentile;
use super::{Context, Experiment};

const PARTICIPANTS: usize = 10;

type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The flags of `ringfed experiment kernels`.
#[derive(Debug, clap::Args)]
pub struct Options {}

#[derive(Serialize)]
struct Row {
    name: String,
    scheme: Scheme,
    parameters: usize,
    ms_per_million: f64,
    samples: usize,
}

impl Row {
    fn new(name: impl Into<String>, scheme: Scheme, parameters: usize, ms: &[f64]) -> Self {
        let ms_per_million = percentile(ms, 50) * 1e6 / parameters as f64;
        Self { name: name.into(), scheme, parameters, ms_per_million, samples: ms.len() }
    }
}

impl Experiment for Options {
    const TITLE: &'static str = "The cost of each party's work";

    fn run(&self, context: &Context) -> Result<Findings, Error> {
        let (parameters, rounds) = if context.quick { (100_000, 1) } else { (1_000_000, 5) };
        // Each pool serves all its loads. A new thread may or may not inherit a warm heap, which
        // moves the plain scheme's times by a third.
        let pool = |threads| ThreadPoolBuilder::new().num_threads(threads).build().map_err(failed);
        let (one, two) = (pool(1)?, pool(2)?);
        let time = |pool: &ThreadPool, load| pool.install(|| time_steps(load)).map_err(failed);
        let mut rows = Vec::new();
        let mut chart =
            Bars::grouped("cost", Self::TITLE, Axis::linear("Milliseconds per million parameters"));
        for (scheme, suffix) in [
            (Scheme::OneTimeKey, ""),
            (Scheme::PublicKey, "_public_key"),
            (Scheme::Plaintext, "_plaintext"),
        ] {
            context.progress(format_args!("  {scheme}"))?;
            let load = Load { scheme, participants: PARTICIPANTS, parameters, rounds };
            for (step, samples) in time(&one, load)? {
                let row = Row::new(format!("{step}{suffix}"), scheme, parameters, &samples);
                chart.bar(scheme, step, row.ms_per_million);
                rows.push(row);
            }
        }

        let scheme = Scheme::OneTimeKey;
        for (name, pool) in [("participant_one_thread", &one), ("participant_two_threads", &two)] {
            context.progress(format_args!("  {name}"))?;
            let parameters = 10 * parameters;
            let samples = time(pool, Load { scheme, participants: 3, parameters, rounds })?;
            rows.push(Row::new(name, scheme, parameters, &samples["participant"]));
        }
        context.progress("  intake")?;
        let [intake, bare] = intake::time_uploads(context, parameters, rounds)?;
        rows.push(Row::new("intake", scheme, parameters, &intake));
        rows.push(Row::new("bare_stream", scheme, parameters, &bare));

        Ok(Findings::new(&rows)?
            .chart(chart)
            .method(format!(
                "{PARTICIPANTS} participants average {parameters} float32 values (normal, sd 0.05) \
                 through the real state machines, in memory and on one thread. Each figure is a \
                 median. \"participant\" encrypts, shares and seals its key, codes, digests and \
                 signs, for its scales and for its update, and opens the sum of the scales. \
                 \"coordinator\" verifies both uploads' signatures, checks their parity, digests \
                 and adds them. \"open\" verifies the holders' answers, rebuilds the key, decrypts \
                 the sum and digests the new state."
            ))
            .method(
                "The rows for one and two threads repeat \"participant\" on a model ten times as \
                 large. \"intake\" is the time for each upload that a real coordinator fetches over \
                 loopback, checks and adds. \"bare_stream\" moves as many bytes on one QUIC stream \
                 with the same settings, and discards them. Both use all cores, for both ends.",
            ))
    }
}

fn failed(cause: impl ToString) -> Error {
    Error::Failed(cause.to_string())
}
