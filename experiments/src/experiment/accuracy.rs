//! Whether encryption, or a faulty network, costs a trained model any accuracy.

use ringfed_aggregation::Scheme;
use ringfed_learning::Split;
use ringfed_participant::data_source;
use ringfed_protocol::Config;
use ringfed_protocol::config::{DataName, Layer, ModelName};
use ringfed_simulation::report::{Axis, Bars, Findings, Lines, Table, Value};
use ringfed_simulation::{Error, simulate};
use serde::{Deserialize, Serialize};

use super::context::word;
use super::statistics::{deviation, mean, percentile};
use super::{Context, Experiment};

/// The flags of `ringfed experiment accuracy`.
#[derive(Debug, clap::Args)]
pub struct Options {
    /// Data sets [default: mnist,cifar10]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = word::<DataName>)]
    datasets: Vec<DataName>,
    /// Dirichlet concentrations [default: 0.1,0.3]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    alphas: Vec<f64>,
    /// Schemes [default: plaintext,one-time-key,public-key]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = word::<Scheme>)]
    schemes: Vec<Scheme>,
    /// Straight to the coordinator, or through the faulty relay [default: clean,relay]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = word::<Channel>)]
    channels: Vec<Channel>,
    /// Seeds of the partition, the training and the faults [default: 0,1,2]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    seeds: Vec<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Channel {
    Clean,
    Relay,
}

/// What the runs that differ only in their seed have in common.
#[derive(Clone, Copy, PartialEq, Serialize)]
struct Condition {
    dataset: DataName,
    alpha: f64,
    scheme: Scheme,
    channel: Channel,
}

#[derive(Serialize)]
struct Run {
    #[serde(flatten)]
    condition: Condition,
    seed: u64,
    model: ModelName,
    participants: usize,
    rounds_completed: u64,
    accuracy: f64,
    upload_bytes_per_parameter: f64,
    symbols_corrected: u64,
    frames_resent: u64,
    seconds: f64,
    /// The accuracy after each committed round.
    #[serde(skip)]
    curve: Vec<f64>,
}

#[derive(Serialize)]
struct OverSeeds {
    #[serde(flatten)]
    condition: Condition,
    seeds: usize,
    mean_percent: f64,
    deviation_points: Option<f64>,
    points_above_plaintext: Option<f64>,
}

impl Experiment for Options {
    const TITLE: &'static str = "Accuracy under encryption and faults";
    const HAS_SETTINGS: bool = true;

    fn run(&self, context: &Context) -> Result<Findings, Error> {
        context.refuse_swept(&[
            ("data.name", "--datasets"),
            ("data.alpha", "--alphas"),
            ("crypto.scheme", "--schemes"),
            ("federation.seed", "--seeds"),
        ])?;
        let seeds = context.sweep(&self.seeds, &[0], &[0, 1, 2]);
        let mut plan = Vec::new();
        for condition in self.conditions(context) {
            for &seed in &seeds {
                plan.push((condition, condition.config(context, seed)?));
            }
        }
        // A missing data set must not come to light after an hour of training.
        let mut settings: Vec<Config> = plan.iter().map(|(_, config)| config.clone()).collect();
        settings.dedup_by_key(|config| config.data.name);
        for config in &settings {
            let source = data_source(config).map_err(Error::bad_input)?;
            source.labels(Split::Test).map_err(Error::bad_input)?;
        }

        let mut runs = Vec::new();
        for (condition, config) in &plan {
            let run = train(context, *condition, config)?;
            context.progress(format_args!(
                "  {}/{}  {}, {}, seed {}: {:.2}%",
                runs.len() + 1,
                plan.len(),
                condition.task(),
                condition.path(),
                run.seed,
                100.0 * run.accuracy
            ))?;
            runs.push(run);
        }
        settings.iter().try_fold(findings(&runs)?, |findings, config| {
            findings.settings(format!("Settings of the first run on {}", config.data.name), config)
        })
    }
}

impl Options {
    fn conditions(&self, context: &Context) -> Vec<Condition> {
        let (sample, full) = ([DataName::MnistSample], [DataName::Mnist, DataName::Cifar10]);
        let schemes = [Scheme::Plaintext, Scheme::OneTimeKey, Scheme::PublicKey];
        let channels = [Channel::Clean, Channel::Relay];
        let mut conditions = Vec::new();
        for dataset in context.sweep(&self.datasets, &sample, &full) {
            for alpha in context.sweep(&self.alphas, &[0.3], &[0.1, 0.3]) {
                for scheme in context.sweep(&self.schemes, &schemes, &schemes) {
                    for channel in context.sweep(&self.channels, &channels, &channels) {
                        conditions.push(Condition { dataset, alpha, scheme, channel });
                    }
                }
            }
        }
        conditions
    }
}

impl Condition {
    fn config(self, context: &Context, seed: u32) -> Result<Config, Error> {
        let mut defaults = Config::default();
        let (federation, train) = (&mut defaults.federation, &mut defaults.train);
        (federation.rounds, train.epochs) = (10, 1);
        federation.round_timeout *= 10;
        if self.dataset == DataName::Cifar10 {
            (train.model, train.learning_rate) = (ModelName::Cnn, 0.05);
        }
        if context.quick {
            (federation.participants, federation.rounds, train.model) = (3, 3, ModelName::Logreg);
        }
        let mut config = context.config(&defaults)?;
        (config.data.name, config.data.alpha) = (self.dataset, self.alpha);
        (config.crypto.scheme, config.federation.seed) = (self.scheme, seed.into());
        match (self.channel, config.relay.layer) {
            (Channel::Clean, _) => config.relay = defaults.relay,
            (Channel::Relay, Layer::None) => config.relay.layer = Layer::Symbol,
            (Channel::Relay, _) => {}
        }
        config.check()?;
        Ok(config)
    }

    fn task(&self) -> String {
        format!("{}, α = {}", self.dataset, self.alpha)
    }

    fn path(&self) -> String {
        match self.channel {
            Channel::Clean => self.scheme.to_string(),
            Channel::Relay => format!("{} + faults", self.scheme),
        }
    }
}

fn train(context: &Context, condition: Condition, config: &Config) -> Result<Run, Error> {
    let simulation = simulate(context.host, config, None, false, |_| {})?;
    let summary = simulation.summary;
    Ok(Run {
        condition,
        seed: config.federation.seed,
        model: config.train.model,
        participants: summary.participants,
        rounds_completed: summary.rounds_completed,
        accuracy: summary.accuracy.ok_or(Error::Failed("the final model has no score".into()))?,
        upload_bytes_per_parameter: summary.upload_bytes_per_parameter,
        symbols_corrected: summary.transferred.symbols_corrected,
        frames_resent: summary.transferred.frames_resent,
        seconds: summary.seconds,
        curve: simulation.rounds.iter().filter_map(|round| round.accuracy).collect(),
    })
}

fn findings(runs: &[Run]) -> Result<Findings, Error> {
    let percents = |condition: Condition| -> Vec<f64> {
        let alike = runs.iter().filter(|run| run.condition == condition);
        alike.map(|run| 100.0 * run.accuracy).collect()
    };
    let spread = |samples: &[f64]| {
        Value::within(mean(samples), percentile(samples, 0), percentile(samples, 100))
    };
    let axis = || Axis::linear("Test accuracy (%)");
    let mut finals = Bars::grouped("final", "Accuracy of the final model", axis());
    let (mut curves, mut summary) = (Vec::new(), Vec::new());
    for task in runs.chunk_by(|a, b| a.condition.task() == b.condition.task()) {
        let first = task[0].condition;
        let (name, title) = (format!("{}-{}", first.dataset, first.alpha), first.task());
        let mut curve = Lines::new(name, title, Axis::whole("Round"), axis());
        for seeds in task.chunk_by(|a, b| a.condition == b.condition) {
            let condition = seeds[0].condition;
            let own = percents(condition);
            let plain =
                percents(Condition { scheme: Scheme::Plaintext, channel: Channel::Clean, ..first });
            finals.bar(condition.path(), condition.task(), spread(&own));
            for round in 0..seeds[0].curve.len() {
                let scores = seeds.iter().filter_map(|run| Some(100.0 * run.curve.get(round)?));
                let scores: Vec<_> = scores.collect();
                curve.point(condition.path(), (round + 1) as f64, spread(&scores));
            }
            summary.push(OverSeeds {
                condition,
                seeds: own.len(),
                mean_percent: mean(&own),
                deviation_points: deviation(&own),
                points_above_plaintext: (!plain.is_empty()).then(|| mean(&own) - mean(&plain)),
            });
        }
        curves.push(curve);
    }
    let findings = Findings::new(runs)?
        .method(
            "Each run is a federation of real processes that trains from scratch, and is scored on \
             the whole test split. Under \"faults\", every transfer crosses the Gilbert-Elliott \
             relay.",
        )
        .method(
            "A seed fixes the partition, the first model and the order of batches, so runs with \
             one seed differ only by rounding and encryption noise. Their curves may hide one \
             another. Charts show the mean over seeds, and whiskers the least and the greatest.",
        )
        .summary(Table::of(&summary)?)
        .chart(finals);
    Ok(curves.into_iter().fold(findings, Findings::chart))
}
