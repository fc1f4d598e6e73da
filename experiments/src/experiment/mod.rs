//! `ringfed experiment`: measurements that write CSV, JSON, charts and a report.
//!
//! An experiment is one module. Its `Options` are its flags and implement `Experiment`, and one
//! entry in the list below makes it a command.

use std::fmt;
use std::path::Path;

use ringfed_protocol::storage;
use ringfed_simulation::Error;
use ringfed_simulation::report::{Findings, Origin, Report, Row};
use serde::Serialize;
use serde::ser::SerializeMap;

mod context;
mod encrypted;
mod statistics;

pub use context::Context;

/// The version of the JSON files' format.
const VERSION: u32 = 1;

trait Experiment: clap::Args {
    /// The heading in the report.
    const TITLE: &'static str;
    /// Whether it reads `--config` and `--set`, through [`Context::config`].
    const HAS_SETTINGS: bool = false;

    /// Measures. A flag that is absent takes a small default if [`Context::quick`] is set.
    fn run(&self, context: &Context) -> Result<Findings, Error>;
}

macro_rules! experiments {
    ($($(#[$help:meta])+ $variant:ident = $module:ident,)+) => {
        /// An experiment with its flags, or all of them.
        #[derive(Debug, clap::Subcommand)]
        #[non_exhaustive]
        pub enum Choice {
            $($(#[$help])+ $variant($module::Options),)+
            /// Every experiment, in one report
            All,
        }

        impl Choice {
            /// Its name on the command line.
            pub fn name(&self) -> &'static str {
                match self { $(Self::$variant(_) => stringify!($module),)+ Self::All => "all" }
            }

            fn into_jobs(self) -> Vec<Job> {
                match self {
                    $(Self::$variant(options) => vec![Job::new(stringify!($module), options)],)+
                    Self::All => {
                        vec![$(Job::new(stringify!($module), without_flags::<$module::Options>()),)+]
                    }
                }
            }
        }
    };
}

mod accuracy;
mod activation;
mod aggregation;
mod faults;
mod inference;
mod kernels;
mod loss;
mod refresh;
mod stream;

experiments! {
    /// Accuracy of really trained models: plaintext against encrypted, clean against faulty
    Accuracy = accuracy,
    /// Aggregation latency over real QUIC, by scheme, participants, model size and ring degree
    Aggregation = aggregation,
    /// The cost of each party's work on one thread, with no network
    Kernels = kernels,
    /// The paper's cubic on encrypted values, alone and with one refresh
    Activation = activation,
    /// Time, precision, keys and noise of both refreshes and both scaling policies
    Refresh = refresh,
    /// The paper's fault sweeps: how often a polynomial is lost, with and without the code
    Faults = faults,
    /// Upload time against packet loss and round trip, on streams and as datagrams
    Loss = loss,
    /// Encrypted inference: agreement, latency, throughput and bytes, and accuracy through the relay
    Inference = inference,
    /// Sliding-window means: the server's memory, the largest error, and failures in the relay
    Stream = stream,
}

type Measurement = dyn Fn(&Context) -> Result<Findings, Error>;

struct Job {
    name: &'static str,
    title: &'static str,
    has_settings: bool,
    measure: Box<Measurement>,
}

impl Job {
    fn new<E: Experiment + 'static>(name: &'static str, options: E) -> Self {
        let measure = Box::new(move |context: &Context| options.run(context));
        Self { name, title: E::TITLE, has_settings: E::HAS_SETTINGS, measure }
    }
}

fn without_flags<E: Experiment>() -> E {
    let matches = E::augment_args(clap::Command::new("all")).try_get_matches_from(["all"]);
    matches.and_then(|matches| E::from_arg_matches(&matches)).expect("no flag is required")
}

impl Choice {
    /// Measures, and writes the results to `out`. This blocks, and needs a tokio runtime.
    ///
    /// If one of several experiments fails, the others still run and keep their results.
    pub fn run(self, context: &Context, out: &Path) -> Result<Results, Error> {
        let jobs = self.into_jobs();
        let has_settings = context.config_file.is_some() || !context.overrides.is_empty();
        if has_settings && !jobs.iter().any(|job| job.has_settings) {
            return Err(Error::bad_input(
                "this experiment reads neither --config nor --set; --help lists its flags",
            ));
        }
        storage::create_folder(out)?;
        let mut report = Report::new(if let [job] = &jobs[..] { job.title } else { "Experiments" });
        if context.quick {
            report
                .warn("This was a --quick run: its sizes are too small to draw conclusions from.");
        }
        let mut failure = None;
        for job in &jobs {
            context.progress(format_args!("{}: {}", job.name, job.title))?;
            match (job.measure)(context) {
                Ok(findings) => {
                    save_rows(out, job.name, context.quick, &report, &findings)?;
                    report.add(job.name, job.title, findings);
                }
                Err(error) if jobs.len() == 1 || matches!(error, Error::Interrupted) => {
                    return Err(error);
                }
                Err(error) => {
                    let message = format!("{} failed: {error}", job.name);
                    context.progress(&message)?;
                    report.warn(message);
                    failure.get_or_insert(error);
                }
            }
            report.save(out)?;
        }
        failure.map_or(Ok(Results(report)), Err)
    }
}

fn save_rows(
    out: &Path,
    experiment: &str,
    quick: bool,
    report: &Report,
    findings: &Findings,
) -> Result<(), Error> {
    #[derive(Serialize)]
    struct File<'a> {
        version: u32,
        experiment: &'a str,
        quick: bool,
        #[serde(flatten)]
        origin: &'a Origin,
        rows: Vec<Row<'a>>,
    }
    let rows = findings.rows.rows().collect();
    let content = File { version: VERSION, experiment, quick, origin: &report.origin, rows };
    storage::replace(&out.join(format!("{experiment}.json")), |file| {
        serde_json::to_writer_pretty(&mut *file, &content)?;
        writeln!(file)
    })?;
    let csv = out.join(format!("{experiment}.csv"));
    Ok(storage::replace(&csv, |file| findings.rows.write_csv(file))?)
}

/// What was measured. It displays as tables, and serialises as `{"rows": [...]}`.
#[derive(Debug)]
pub struct Results(Report);

impl fmt::Display for Results {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.sections.iter().try_for_each(|section| {
            writeln!(formatter, "{}\n\n{}", section.title, section.findings.headline())
        })
    }
}

impl Serialize for Results {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Tagged<'a> {
            experiment: &'a str,
            #[serde(flatten)]
            row: Row<'a>,
        }
        let rows = self.0.sections.iter().flat_map(|section| {
            section.findings.rows.rows().map(|row| Tagged { experiment: section.name, row })
        });
        let mut map = serializer.serialize_map(Some(1))?;
        map.serialize_entry("rows", &rows.collect::<Vec<_>>())?;
        map.end()
    }
}
