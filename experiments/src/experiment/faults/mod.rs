//! The paper's fault sweeps, by encoding, corrupting, decoding and comparing.

use ringfed_protocol::Config;
use ringfed_protocol::config::Fault;
use ringfed_simulation::Error;
use ringfed_simulation::report::Findings;
use serde::{Deserialize, Serialize};

use super::context::word;
use super::statistics::Failures;
use super::{Context, Experiment};

mod cost;
mod paper;
mod report;
mod trials;
mod updates;

/// The flags of `ringfed experiment faults`.
#[derive(Debug, clap::Args)]
pub struct Options {
    /// Ring degrees [default: 1024,2048,4096,8192]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = clap::value_parser!(u32).range(1..=65_536))]
    ring_degrees: Vec<u32>,
    /// Fault rates in the good state [default: 1e-9,1e-8,1e-7,1.6e-6,1e-5]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    p_goods: Vec<f64>,
    /// What a fault does [default: bit,symbol]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = word::<Fault>)]
    faults: Vec<Fault>,
    /// Protections [default: none,code,interleaved]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = word::<Protection>)]
    protections: Vec<Protection>,
    /// Decoders [default: bounded,joint]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = word::<Decoder>)]
    decoders: Vec<Decoder>,
    /// Trials for each row [default: 5000]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..=100_000_000))]
    trials: Option<u32>,
    /// In place of the sweep, send whole updates of this size as a federation does
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..=100_000_000))]
    #[arg(conflicts_with_all = ["ring_degrees", "p_goods", "protections", "decoders"])]
    parameters: Option<u32>,
    /// With --parameters: multiples of the relay's fault rates [default: 1]
    #[arg(long, value_delimiter = ',', value_name = "LIST", requires = "parameters")]
    severities: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Protection {
    None,
    Code,
    Interleaved,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Decoder {
    Bounded,
    Joint,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
struct Condition {
    ring_degree: u32,
    p_good: f64,
    fault: Fault,
    protection: Protection,
    decoder: Decoder,
}

#[derive(Serialize)]
struct Row {
    #[serde(flatten)]
    condition: Condition,
    #[serde(flatten)]
    outcome: Failures,
}

impl Experiment for Options {
    const TITLE: &'static str = "Ring-BCH under bursts of faults";
    const HAS_SETTINGS: bool = true;

    fn run(&self, context: &Context) -> Result<Findings, Error> {
        context.refuse_swept(&[("relay.fault", "--faults")])?;
        let config = context.config(&Config::default())?;
        let trials = self.trials.unwrap_or(if context.quick { 2000 } else { 5000 });
        let both = [Fault::Bit, Fault::Symbol];
        let faults = context.sweep(&self.faults, &both, &both);
        if let Some(parameters) = self.parameters {
            let severities = context.sweep(&self.severities, &[1.0], &[1.0]);
            return updates::run(context, &config, parameters, (&severities, &faults), trials);
        }

        context.refuse_swept(&[("relay.p_good", "--p-goods")])?;
        let mut plan = Vec::new();
        for condition in self.conditions(context, &faults) {
            let mut config = config.clone();
            (config.relay.p_good, config.relay.fault) = (condition.p_good, condition.fault);
            config.check()?;
            plan.push((condition, config));
        }
        let mut rows: Vec<Row> = Vec::new();
        for (condition, config) in plan {
            let Condition { ring_degree, p_good, .. } = condition;
            if rows.last().is_none_or(|row| row.condition.point() != condition.point()) {
                context.progress(format_args!("  N = {ring_degree}, p = {p_good:e}"))?;
            }
            let failures = trials::failures(context.host, condition, &config, trials)?;
            rows.push(Row { condition, outcome: Failures::new(failures, trials) });
        }
        report::findings(&rows, &cost::measure(&config))?.settings("Settings", &config)
    }
}

impl Options {
    fn conditions(&self, context: &Context, faults: &[Fault]) -> Vec<Condition> {
        let protections = [Protection::None, Protection::Code, Protection::Interleaved];
        let decoders = [Decoder::Bounded, Decoder::Joint];
        let p_goods = [1e-9, 1e-8, 1e-7, paper::P_GOOD, 1e-5];
        let mut conditions = Vec::new();
        for ring_degree in
            context.sweep(&self.ring_degrees, &[paper::RING_DEGREE], &paper::RING_DEGREES)
        {
            for p_good in context.sweep(&self.p_goods, &[paper::P_GOOD], &p_goods) {
                for &fault in faults {
                    for protection in context.sweep(&self.protections, &protections, &protections) {
                        for decoder in context.sweep(&self.decoders, &decoders, &decoders) {
                            conditions.push(Condition {
                                ring_degree,
                                p_good,
                                fault,
                                protection,
                                decoder,
                            });
                        }
                    }
                }
            }
        }
        conditions
    }
}

impl Condition {
    fn point(&self) -> (u32, f64) {
        (self.ring_degree, self.p_good)
    }
}
