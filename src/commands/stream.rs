use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use clap::builder::RangedU64ValueParser;
use ringfed_participant::services::{Stream, Traffic};
use ringfed_services::StreamKey;
use ringfed_simulation::LocalService;
use ringfed_table::{Column, Input, Row, Writer};
use serde::Serialize;

use super::services::ClientFlags;
use super::table::TableFlags;
use crate::failure::Failure;
use crate::output::Output;
use crate::table_file::{check_free, create, unwritten};

const MEANS_FILE: &str = "means.csv";
/// A reading below this many steps of the resolution loses digits that matter.
const LEAST_STEPS: f64 = 1e3;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A table of readings, or - to follow standard input
    #[arg(value_name = "FILE")]
    input: PathBuf,
    /// The column with the readings, by name or as '#1'
    #[arg(long, value_name = "NAME")]
    column: String,
    /// The rows in a window
    #[arg(long, value_name = "W", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    window: usize,
    /// Columns to copy into the output, such as the time; they never leave this machine
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    keep: Vec<String>,
    /// Write means.csv here, and not to standard output
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    client: ClientFlags,
    #[command(flatten)]
    table: TableFlags,
}

#[derive(Default, Serialize)]
struct Summary {
    window: usize,
    rows: u64,
    missing: u64,
    windows: u64,
    empty_windows: u64,
    seconds: f64,
    #[serde(flatten)]
    traffic: Traffic,
    /// Only if they are written nowhere else.
    #[serde(skip_serializing_if = "Option::is_none")]
    means: Option<Vec<Option<f64>>>,
}

pub(super) fn run(arguments: Arguments, output: &Output) -> Result<(), Failure> {
    let Arguments { input, column, window, keep, out, client, table } = arguments;
    let began = Instant::now();
    check_free(out.as_deref(), MEANS_FILE)?;
    let (_local, stream) = match client.open()? {
        (Some(node), config) => (None, Stream::open(&node, &config, window)?),
        (None, config) => {
            let local = LocalService::start(&config, None)?;
            let stream = Stream::open(&local.client, &local.config, window)?;
            (Some(local), stream)
        }
    };
    let name =
        if input.as_os_str() == "-" { "standard input".into() } else { format!("{input:?}") };
    let column =
        Input::open(&input).and_then(|input| Column::open(input, &column, &keep, &table.into()));
    let column = column.map_err(|error| Failure::bad_input(format!("{name}: {error}")))?;

    let mut summary = Summary { window, ..Summary::default() };
    let mut csv = Writer::new(match &out {
        Some(out) => Box::new(create(out, MEANS_FILE)?) as Box<dyn Write>,
        None if output.is_json() => {
            summary.means = Some(Vec::new());
            Box::new(io::sink())
        }
        None => Box::new(io::stdout()),
    });
    csv.row(["row"].into_iter().chain(keep.iter().map(String::as_str)).chain(["mean"]))
        .and_then(|()| csv.flush())
        .map_err(unwritten)?;
    let rows = rows(column, name, stream.limit());
    let traffic = stream.run(
        rows,
        |row| row.value,
        |rows, means| {
            for (row, &mean) in rows.iter().zip(means) {
                summary.rows += 1;
                summary.missing += u64::from(row.value.is_none());
                if summary.rows >= window as u64 {
                    summary.windows += 1;
                    summary.empty_windows += u64::from(mean.is_none());
                    summary.means.iter_mut().for_each(|means| means.push(mean));
                    write_row(&mut csv, summary.rows, &row.kept, mean).map_err(unwritten)?;
                }
            }
            csv.flush().map_err(unwritten)
        },
    )?;
    (summary.traffic, summary.seconds) = (traffic, began.elapsed().as_secs_f64());
    if summary.windows == 0 {
        tracing::warn!(
            "there is no mean, since {} rows do not fill a window of {window}",
            summary.rows
        );
    }
    let text = format_args!(
        "{} rows in {:.1} s: {} missing readings, {} windows, {} of them with no reading. {} symbols \
         corrected, {} frames resent.",
        summary.rows,
        summary.seconds,
        summary.missing,
        summary.windows,
        summary.empty_windows,
        traffic.symbols_corrected,
        traffic.frames_resent
    );
    output.beside_table(&summary, text)
}

/// The column's rows, with what the reader has to say of them passed on to the user.
fn rows(
    mut column: Column,
    name: String,
    limit: f64,
) -> impl Iterator<Item = Result<Row, Failure>> {
    let mut has_warned = false;
    std::iter::from_fn(move || {
        let row = column.next_row().transpose();
        column.take_notes().iter().for_each(|note| tracing::warn!("{name}: {note}"));
        let row = row?.map_err(|error| error.to_string()).and_then(|row| {
            let (line, size) = (row.line, row.value.map_or(0.0, f64::abs));
            if size > 0.0 && size < LEAST_STEPS * StreamKey::RESOLUTION && !std::mem::replace(&mut has_warned, true) {
                tracing::warn!("{name}: line {line}: readings are rounded to steps of {:e}; choose a smaller unit if that matters", StreamKey::RESOLUTION);
            }
            if size <= limit {
                return Ok(row);
            }
            Err(format!(
                "line {line}: a reading of size {size:e} is beyond {limit:e}, the limit for this window; \
                 choose a larger unit, or pass it to --missing if it stands for a missing value"
            ))
        });
        Some(row.map_err(|problem| Failure::bad_input(format!("{name}: {problem}"))))
    })
}

fn write_row(
    csv: &mut Writer<impl Write>,
    row: u64,
    kept: &[String],
    mean: Option<f64>,
) -> io::Result<()> {
    csv.number(row)?;
    kept.iter().try_for_each(|text| csv.text(text))?;
    match mean {
        Some(mean) => csv.number(mean)?,
        None => csv.text("")?,
    }
    csv.end_row()
}
