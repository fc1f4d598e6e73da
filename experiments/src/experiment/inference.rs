//! Encrypted inference on models that a federation has just trained, over real QUIC.

use std::sync::Arc;

use ringfed_participant::data_source;
use ringfed_participant::services::{self, Inference, Inputs, Seed};
use ringfed_protocol::Config;
use ringfed_protocol::config::{Activation, DataName, Layer, ModelName};
use ringfed_protocol::storage::MODEL_FILE;
use ringfed_services::{Card, Circuit, Classifier, Packing, Prediction};
use ringfed_simulation::local::scratch_folder;
use ringfed_simulation::report::{Axis, Bars, Findings, Lines, Value};
use ringfed_simulation::{Error, LocalService, simulate};
use serde::Serialize;

use super::context::{with_severity, word};
use super::statistics::{percent_within_limits, percentile, timed};
use super::{Context, Experiment};

/// The flags of `ringfed experiment inference`.
#[derive(Debug, clap::Args)]
pub struct Options {
    /// Data sets [default: mnist,cifar10]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = word::<DataName>)]
    datasets: Vec<DataName>,
    /// Models; the last also goes through the relay [default: logreg,square-mlp,cubic-mlp]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    models: Vec<Model>,
    /// Ring degrees; one that is too small for a model is left out [default: 4096,8192,16384]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    ring_degrees: Vec<usize>,
    /// Multiples of the relay's fault rates [default: 0.01,0.03,0.1,1]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    severities: Vec<f64>,
    /// Single queries for each row [default: 200]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..))]
    repeats: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
enum Model {
    Logreg,
    SquareMlp,
    CubicMlp,
}

#[derive(Serialize)]
struct Row {
    dataset: DataName,
    model: Model,
    ring_degree: usize,
    modulus_bits: f64,
    /// Absent where there is no relay.
    severity: Option<f64>,
    code: bool,
    images: usize,
    #[serde(flatten)]
    answers: Answers,
    #[serde(flatten)]
    costs: Option<Costs>,
}

#[derive(Serialize)]
struct Answers {
    plain_accuracy: f64,
    accuracy: f64,
    agreement: f64,
    unanswered: usize,
    max_error: f64,
}

#[derive(Serialize)]
struct Costs {
    samples: usize,
    latency_p50_ms: f64,
    latency_p99_ms: f64,
    images_per_second: f64,
    key_bytes: u64,
    query_bytes: u64,
    answer_bytes: u64,
    batch_bytes_per_image: f64,
}

/// A trained model, under one ring.
struct Subject<'a> {
    config: &'a Config,
    kind: Model,
    model: &'a Classifier,
    circuit: Arc<Circuit>,
    inputs: Inputs,
}

impl Experiment for Options {
    const TITLE: &'static str = "Encrypted inference";
    const HAS_SETTINGS: bool = true;

    fn run(&self, context: &Context) -> Result<Findings, Error> {
        context.refuse_swept(&[
            ("data.name", "--datasets"),
            ("train.model", "--models"),
            ("train.activation", "--models"),
            ("service.ring_degree", "--ring-degrees"),
        ])?;
        let datasets = context.sweep(
            &self.datasets,
            &[DataName::MnistSample],
            &[DataName::Mnist, DataName::Cifar10],
        );
        let models = context.sweep(
            &self.models,
            &[Model::Logreg],
            &[Model::Logreg, Model::SquareMlp, Model::CubicMlp],
        );
        let degrees = context.sweep(&self.ring_degrees, &[4096, 8192], &[4096, 8192, 16384]);
        let severities = context.sweep(&self.severities, &[1.0], &[0.01, 0.03, 0.1, 1.0]);
        let queries = self.repeats.unwrap_or(if context.quick { 10 } else { 200 }) as usize;
        let mut plan = Vec::new();
        for &dataset in &datasets {
            for &kind in &models {
                let mut config = settings(context, dataset, kind)?;
                // Neither a missing data set nor a bad flag must come to light after training.
                data_source(&config).map_err(Error::bad_input)?;
                severities.iter().try_for_each(|&by| faulty(&config, by).map(drop))?;
                for &degree in &degrees {
                    config.service.ring_degree = Some(degree);
                    config.check()?;
                }
                config.service.ring_degree = None;
                plan.push((kind, config));
            }
        }

        let mut rows = Vec::new();
        for (kind, config) in &plan {
            context.progress(format_args!("  training {kind} on {}", config.data.name))?;
            let (model, mut has_relayed) = (train(context, config)?, Some(kind) != models.last());
            for &degree in &degrees {
                let Ok(circuit) = Circuit::new(&model, Some(degree)) else {
                    context.progress(format_args!("  N = {degree} is too small for it"))?;
                    continue;
                };
                context.progress(format_args!("  N = {degree}"))?;
                let inputs = Inputs::test_split(config, circuit.description(), usize::MAX)?;
                let subject =
                    Subject { config, kind: *kind, model: &model, circuit: circuit.into(), inputs };
                rows.push(subject.direct(context, queries)?);
                for &severity in severities.iter().filter(|_| !has_relayed) {
                    context.progress(format_args!(
                        "  through the relay, at {severity} times its rates"
                    ))?;
                    rows.push(subject.relayed(context, severity, true, queries)?);
                    rows.push(subject.relayed(context, severity, false, queries)?);
                }
                has_relayed = true;
            }
        }
        if rows.is_empty() {
            return Err(Error::bad_input("no ring is large enough; raise --ring-degrees"));
        }
        findings(&rows)?.settings("Settings of the first run", &plan[0].1)
    }
}

fn settings(context: &Context, dataset: DataName, kind: Model) -> Result<Config, Error> {
    let mut defaults = Config::default();
    let federation = &mut defaults.federation;
    (federation.participants, federation.rounds) = if context.quick { (3, 2) } else { (10, 20) };
    federation.round_timeout = std::time::Duration::from_secs(600);
    defaults.train.epochs = 1;
    if (dataset, kind) == (DataName::Cifar10, Model::Logreg) {
        defaults.train.learning_rate = 0.003;
    }
    let mut config = context.config(&defaults)?;
    config.data.name = dataset;
    (config.train.model, config.train.activation) = match kind {
        Model::Logreg => (ModelName::Logreg, Activation::Relu),
        Model::SquareMlp => (ModelName::Mlp, Activation::Square),
        Model::CubicMlp => (ModelName::Mlp, Activation::Cubic),
    };
    Ok(config)
}

/// The settings with no relay.
fn clean(config: &Config) -> Config {
    let mut config = config.clone();
    config.relay = Default::default();
    config
}

/// The settings with a relay, whose fault rates are so many times as high.
fn faulty(config: &Config, severity: f64) -> Result<Config, Error> {
    let mut config = config.clone();
    if config.relay.layer == Layer::None {
        config.relay.layer = Layer::Symbol;
    }
    with_severity(&config, severity)
}

fn train(context: &Context, config: &Config) -> Result<Classifier, Error> {
    let folder = scratch_folder()?;
    simulate(context.host, &clean(config), Some(folder.path()), false, |_| {})?;
    Classifier::load(&folder.path().join(MODEL_FILE), &Card::default()).map_err(Error::bad_input)
}

impl Subject<'_> {
    /// Single queries one after another, and then the whole test split in batches.
    fn direct(&self, context: &Context, queries: usize) -> Result<Row, Error> {
        let local = LocalService::start(&clean(self.config), Some(self.circuit.clone()))?;
        let mut client = Inference::connect(&local.client, &local.config, Seed::fresh())?;
        client.use_keys(Packing::Single)?;
        let (keys, images, mut seconds) = (client.traffic(), self.inputs.len(), Vec::new());
        for row in (0..images).cycle().take(queries) {
            context.host.check()?;
            timed(&mut seconds, || client.classify(&self.inputs, row..row + 1, |_| {}))?;
        }
        let singles = client.traffic();
        client.use_keys(Packing::Batch)?;
        let (before, mut batches) = (client.traffic(), Vec::new());
        let answers = timed(&mut batches, || client.classify(&self.inputs, 0..images, |_| {}))?;
        let after = client.traffic();
        let batch_bytes =
            after.bytes_sent + after.bytes_received - before.bytes_sent - before.bytes_received;
        let costs = Costs {
            samples: queries,
            latency_p50_ms: 1e3 * percentile(&seconds, 50),
            latency_p99_ms: 1e3 * percentile(&seconds, 99),
            images_per_second: images as f64 / batches[0],
            key_bytes: keys.bytes_sent,
            query_bytes: (singles.bytes_sent - keys.bytes_sent) / queries as u64,
            answer_bytes: singles.bytes_received / queries as u64,
            batch_bytes_per_image: batch_bytes as f64 / images as f64,
        };
        let row = self.row(None, self.config.code.enabled, answers.into_iter().map(Some).collect());
        Ok(Row { costs: Some(costs), ..row })
    }

    /// Single queries through the relay. The keys always travel with the code, or none would arrive.
    fn relayed(
        &self,
        context: &Context,
        severity: f64,
        code: bool,
        queries: usize,
    ) -> Result<Row, Error> {
        let mut local =
            LocalService::start(&faulty(self.config, severity)?, Some(self.circuit.clone()))?;
        let seed = Seed::fresh();
        let mut connect = |code| {
            local.config.code.enabled = code;
            let mut client = Inference::connect(&local.client, &local.config, seed.clone())?;
            client.use_keys(Packing::Single).map(|_| client)
        };
        connect(true)?;
        let (mut client, mut answers) = (connect(code)?, Vec::new());
        let count = queries.min(self.inputs.len());
        for row in 0..count {
            context.host.check()?;
            match client.classify(&self.inputs, row..row + 1, |_| {}) {
                Ok(mut answer) => answers.push(answer.pop()),
                Err(
                    services::Error::Transport(_)
                    | services::Error::Refused { is_passing: true, .. },
                ) => {
                    answers.push(None);
                    client = connect(code)?;
                }
                Err(error) => return Err(error.into()),
            }
        }
        Ok(self.row(Some(severity), code, answers))
    }

    /// Scores the answers to the first so many images. One that never came is wrong.
    fn row(&self, severity: Option<f64>, code: bool, answers: Vec<Option<Prediction>>) -> Row {
        let (images, truth) = (answers.len(), self.inputs.labels().unwrap_or_default());
        let plain: Vec<_> =
            (0..images).map(|row| self.model.predict(&self.inputs.row(row))).collect();
        let share = |holds: &dyn Fn(usize) -> bool| {
            (0..images).filter(|&row| holds(row)).count() as f64 / images as f64
        };
        let label = |row: usize| answers[row].as_ref().map(|answer| answer.label);
        let answered = answers
            .iter()
            .zip(&plain)
            .filter_map(|(answer, plain)| Some((answer.as_ref()?, plain)));
        let errors =
            answered.clone().flat_map(|(answer, plain)| answer.scores.iter().zip(&plain.scores));
        let parameters = self.circuit.parameters();
        Row {
            dataset: self.config.data.name,
            model: self.kind,
            ring_degree: parameters.degree(),
            modulus_bits: parameters.modulus_bits().ceil(),
            severity,
            code,
            images,
            answers: Answers {
                plain_accuracy: share(&|row| plain[row].label == truth[row]),
                accuracy: share(&|row| label(row) == Some(truth[row])),
                agreement: share(&|row| label(row) == Some(plain[row].label)),
                unanswered: images - answered.count(),
                max_error: errors.map(|(a, b)| (a - b).abs()).fold(f64::NAN, f64::max),
            },
            costs: None,
        }
    }
}

fn findings(rows: &[Row]) -> Result<Findings, Error> {
    let mut latency =
        Bars::grouped("latency", "One query, with its keys cached", Axis::linear("ms"));
    let mut throughput = Bars::grouped("throughput", "Batches", Axis::linear("images a second"));
    let (severity, percent) =
        (Axis::log("multiple of the relay's fault rates"), Axis::linear("top-1 accuracy, %"));
    let mut relayed =
        Lines::new("relay", "Accuracy through the relay", severity, percent.including(0.0));
    for row in rows {
        let (task, ring) =
            (format!("{}, {}", row.dataset, row.model), format!("N = {}", row.ring_degree));
        if let Some(costs) = &row.costs {
            let (p50, p99) = (costs.latency_p50_ms, costs.latency_p99_ms);
            latency.bar(&ring, &task, Value::within(p50, p50, p99));
            throughput.bar(&ring, &task, costs.images_per_second);
        }
        if let Some(severity) = row.severity {
            let right = (row.answers.accuracy * row.images as f64).round() as u32;
            let series = format!("{task}, {}", if row.code { "code" } else { "no code" });
            relayed.point(&series, severity, percent_within_limits(right, row.images as u32));
            if !row.code {
                relayed.dash(series);
            }
        }
    }
    Ok(Findings::new(rows)?
        .method(
            "A federation trains each model, which then goes into service as it was saved. Client and \
             server share this process and its cores, and talk QUIC over loopback. Every ring has \
             128-bit security.",
        )
        .method(
            "Latency runs from a plain image to its decrypted scores, one query at a time; whiskers \
             reach p99. Throughput, accuracy and agreement are of the whole test split, in batches. \
             Keys are sent beforehand. Score errors include the rounding of the printed scores.",
        )
        .method(
            "Rows with a severity are single queries through the relay. A query that stays damaged \
             after every resend is unanswered, and counts as wrong. Whiskers are 95% limits.",
        )
        .summary_columns(&[
            "dataset", "model", "ring_degree", "severity", "code", "images", "plain_accuracy", "accuracy",
            "agreement", "latency_p50_ms", "latency_p99_ms", "images_per_second",
        ])
        .chart(latency)
        .chart(throughput)
        .chart(relayed))
}

impl std::fmt::Display for Model {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Logreg => "logreg",
            Self::SquareMlp => "square MLP",
            Self::CubicMlp => "cubic MLP",
        })
    }
}
