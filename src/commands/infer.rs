use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use clap::builder::RangedU64ValueParser;
use ringfed_participant::services::{Inference, InputFile, Inputs, Seed, Traffic};
use ringfed_services::{Packing, Prediction};
use ringfed_simulation::LocalService;
use ringfed_table::Writer;
use serde::Serialize;

use super::services::{ClientFlags, ModelFlags, prepare};
use super::table::TableFlags;
use crate::failure::Failure;
use crate::output::{Output, Progress};
use crate::table_file::{check_free, create, unwritten};

const PREDICTIONS_FILE: &str = "predictions.csv";

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("target").required(true).args(["model", "node"])))]
pub(crate) struct Arguments {
    /// An IDX file, a table with a row for each input, or - [default: the test split of data.name]
    #[arg(value_name = "FILE")]
    input: Option<PathBuf>,
    /// An IDX file with the true labels, to measure accuracy
    #[arg(long, value_name = "FILE", requires = "input")]
    labels: Option<PathBuf>,
    /// The table's column with the true labels, by name or as '#1'
    #[arg(long, value_name = "NAME", requires = "input", conflicts_with = "labels")]
    label_column: Option<String>,
    /// Multiply every value in the file by this
    #[arg(long, value_name = "FACTOR", requires = "input")]
    scale: Option<f64>,
    /// Classify only the first so many inputs
    #[arg(long, value_name = "COUNT", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    limit: Option<usize>,
    /// One input in each query, or thousands [default: whichever is quicker]
    #[arg(long, value_enum)]
    packing: Option<Choice>,
    /// Write predictions.csv here, and not to standard output
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    client: ClientFlags,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    table: TableFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Choice {
    Single,
    Batch,
}

#[derive(Serialize)]
struct Summary<'a> {
    inputs: usize,
    accuracy: Option<f64>,
    agreement: Option<f64>,
    packing: Packing,
    ring_degree: Option<usize>,
    keys_cached: bool,
    key_bytes: u64,
    key_seconds: f64,
    seconds: f64,
    inputs_per_second: f64,
    #[serde(flatten)]
    traffic: Traffic,
    labels: Vec<usize>,
    scores: Vec<&'a [f64]>,
}

pub(super) fn run(arguments: Arguments, output: &Output) -> Result<(), Failure> {
    let Arguments { input, labels, label_column, scale, limit, packing, out, client, model, table } =
        arguments;
    check_free(out.as_deref(), PREDICTIONS_FILE)?;
    let ((node, config), model) = (client.open()?, model.load()?);
    let circuit = model.as_ref().map(|model| prepare(model, &config)).transpose()?;
    let (_local, mut client) = match node {
        Some(node) => (None, Inference::connect(&node, &config, Seed::of(&node))?),
        None => {
            let local = LocalService::start(&config, circuit)?;
            let client = Inference::connect(&local.client, &local.config, Seed::fresh())?;
            (Some(local), client)
        }
    };
    let (description, limit) = (client.description().clone(), limit.unwrap_or(usize::MAX));
    let inputs = match input {
        None => Inputs::test_split(&config, &description, limit)?,
        Some(path) => {
            let file = InputFile { path, labels, label_column, scale, options: table.into() };
            Inputs::read(&file, &description, limit)?
        }
    };
    let count = inputs.len();
    let packing = match packing {
        Some(Choice::Single) => Packing::Single,
        Some(Choice::Batch) => Packing::Batch,
        None => client.quicker_packing(count),
    };

    let (progress, began) = (Progress::new(count as u64, "{pos}/{len} inputs"), Instant::now());
    let keys_cached = client.use_keys(packing)?;
    let (key_seconds, key_bytes) = (began.elapsed().as_secs_f64(), client.traffic().bytes_sent);
    let predictions =
        client.classify(&inputs, 0..count, |done| progress.set_position(done as u64))?;
    let seconds = began.elapsed().as_secs_f64() - key_seconds;
    let (traffic, ring_degree) =
        (client.traffic(), client.key().map(|key| key.parameters().degree()));
    drop((client, progress));

    let share_equal = |label: &dyn Fn(usize) -> usize| {
        (0..count).filter(|&row| predictions[row].label == label(row)).count() as f64 / count as f64
    };
    let summary = Summary {
        inputs: count,
        accuracy: inputs.labels().map(|labels| share_equal(&|row| labels[row])),
        agreement: model.map(|model| share_equal(&|row| model.predict(&inputs.row(row)).label)),
        packing,
        ring_degree,
        keys_cached,
        key_bytes,
        key_seconds,
        seconds,
        inputs_per_second: count as f64 / seconds,
        traffic,
        labels: predictions.iter().map(|prediction| prediction.label).collect(),
        scores: predictions.iter().map(|prediction| &prediction.scores[..]).collect(),
    };
    let decimals = description.decimals.into();
    match &out {
        Some(out) => write_csv(create(out, PREDICTIONS_FILE)?, &predictions, decimals),
        None if output.is_json() => Ok(()),
        None => write_csv(io::stdout(), &predictions, decimals),
    }
    .map_err(unwritten)?;
    output.beside_table(&summary, describe(&summary))
}

fn write_csv(to: impl Write, predictions: &[Prediction], decimals: usize) -> io::Result<()> {
    let mut csv = Writer::new(to);
    let classes = predictions.first().map_or(0, |first| first.scores.len());
    let scores = (0..classes).map(|class| format!("score_{class}"));
    csv.row(["row".into(), "label".into()].into_iter().chain(scores))?;
    for (row, Prediction { label, scores, .. }) in (1..).zip(predictions) {
        csv.number(row)?;
        csv.number(label)?;
        scores.iter().try_for_each(|score| csv.number(format_args!("{score:.decimals$}")))?;
        csv.end_row()?;
    }
    csv.flush()
}

fn describe(summary: &Summary) -> String {
    let percent =
        |name, share: Option<f64>| share.map(|share| format!(", {name} {:.2}%", 100.0 * share));
    format!(
        "{} classified in {:.3} s ({} packing, {:.0} a second){}{}. {} {} symbols corrected, {} frames resent.",
        summary.inputs,
        summary.seconds,
        summary.packing,
        summary.inputs_per_second,
        percent("accuracy", summary.accuracy).unwrap_or_default(),
        percent("agreement with plaintext", summary.agreement).unwrap_or_default(),
        match summary.keys_cached {
            true => "The server had the keys.".into(),
            false => format!(
                "Keys took {:.1} MB and {:.2} s.",
                summary.key_bytes as f64 / 1e6,
                summary.key_seconds
            ),
        },
        summary.traffic.symbols_corrected,
        summary.traffic.frames_resent,
    )
}
