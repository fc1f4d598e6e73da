//! Sliding-window means of the household power readings: memory, deviation and failures.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_learning::household_power;
use ringfed_participant::services::{Stream, Traffic};
use ringfed_protocol::Config;
use ringfed_protocol::config::Layer;
use ringfed_services::Window;
use ringfed_simulation::local::{ANY_PORT, Process, scratch_folder, set};
use ringfed_simulation::report::{Axis, Findings, Lines};
use ringfed_simulation::{Error, LocalService};
use ringfed_table::{Column, Input};
use serde::Serialize;

use super::statistics::{Failures, percent_within_limits};
use super::{Context, Experiment};

const QUICK_ROWS: usize = 50_000;
/// A trial through the relay is one request: a day of readings, in a window of an hour.
const TRIAL: (usize, usize) = (1440, 60);

type Readings = Arc<[Option<f64>]>;

/// The flags of `ringfed experiment stream`.
#[derive(Debug, clap::Args)]
pub struct Options {
    /// A table of readings [default: household power, from data.dir or the cache]
    #[arg(long, value_name = "FILE")]
    file: Option<PathBuf>,
    /// Its column
    #[arg(long, value_name = "NAME", default_value = "Global_active_power")]
    column: String,
    /// Windows [default: 60,1440,10080,100000,1000000]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = clap::value_parser!(u32).range(1..))]
    windows: Vec<u32>,
    /// Chances that the relay damages a symbol [default: 1e-5,3e-5,1e-4,1e-3,1e-2,3e-2,4e-2,5e-2]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    fault_rates: Vec<f64>,
    /// Streams for each fault rate [default: 100]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..))]
    trials: Option<u32>,
}

#[derive(Default, Serialize)]
struct Row {
    window: usize,
    readings: usize,
    fault_rate: Option<f64>,
    code: bool,
    max_error: Option<f64>,
    seconds: Option<f64>,
    bytes_per_reading: Option<f64>,
    window_mb: Option<f64>,
    server_halfway_peak_mb: Option<f64>,
    server_peak_mb: Option<f64>,
    #[serde(flatten)]
    outcome: Option<Failures>,
    frames_resent: u64,
}

impl Experiment for Options {
    const TITLE: &'static str = "Encrypted sliding-window means";
    const HAS_SETTINGS: bool = true;

    fn run(&self, context: &Context) -> Result<Findings, Error> {
        context
            .refuse_swept(&[("relay.p_good", "--fault-rates"), ("relay.p_bad", "--fault-rates")])?;
        let config = context.config(&Config::default())?;
        let rates = context.sweep(
            &self.fault_rates,
            &[1e-5, 1e-3],
            &[1e-5, 3e-5, 1e-4, 1e-3, 1e-2, 3e-2, 4e-2, 5e-2],
        );
        let channels = rates.iter().map(|&rate| memoryless(&config, rate));
        let channels = channels.collect::<Result<Vec<_>, _>>()?;
        let (readings, source) = self.readings(context, &config)?;
        let mut rows = Vec::new();
        for window in
            context.sweep(&self.windows, &[60, 10_080], &[60, 1440, 10_080, 100_000, 1_000_000])
        {
            context.progress(format_args!("  W = {window}"))?;
            rows.push(whole(context, &config, &readings, window as usize)?);
        }
        let trials = self.trials.unwrap_or(if context.quick { 3 } else { 100 });
        for mut config in channels {
            context.progress(format_args!("  p = {:e}", config.relay.p_good))?;
            for code in [true, false] {
                config.code.enabled = code;
                rows.push(relayed(context, &config, &readings, trials)?);
            }
        }
        findings(&rows, &source)?.settings("Settings", &config)
    }
}

impl Options {
    /// With a few words on where they come from.
    fn readings(&self, context: &Context, config: &Config) -> Result<(Readings, String), Error> {
        if context.quick && self.file.is_none() {
            let mut rng = ChaCha8Rng::seed_from_u64(config.federation.seed);
            let reading = |_| rng.random_bool(0.99).then(|| rng.random_range(0.0..11.0));
            return Ok(((0..QUICK_ROWS).map(reading).collect(), "random numbers".into()));
        }
        let path = self.file.clone().or_else(|| household_power(config.data.dir.as_deref()));
        let path = path.ok_or(Error::bad_input(
            "the household power readings were not found: run `ringfed data fetch household-power`, \
             set data.dir, or pass --file",
        ))?;
        let read = || {
            let mut column =
                Column::open(Input::open(&path)?, &self.column, &[], &Default::default())?;
            let rows = std::iter::from_fn(|| column.next_row().transpose());
            rows.map(|row| Ok(row?.value)).collect::<Result<Readings, ringfed_table::Error>>()
        };
        match read() {
            Ok(readings) if readings.is_empty() => {
                Err(Error::BadInput(format!("{path:?} has no row")))
            }
            Ok(readings) => {
                let name = path.file_name().unwrap_or_default().display();
                Ok((readings, format!("the column {} of {name}", self.column)))
            }
            Err(error) => Err(Error::BadInput(format!("{path:?}: {error}"))),
        }
    }
}

fn memoryless(config: &Config, rate: f64) -> Result<Config, Error> {
    let mut config = config.clone();
    (config.relay.layer, config.relay.p_good, config.relay.p_bad) = (Layer::Symbol, rate, rate);
    config.check()?;
    Ok(config)
}

/// All the readings, to a server that is a process of its own so that its memory can be seen.
fn whole(
    context: &Context,
    config: &Config,
    readings: &Readings,
    window: usize,
) -> Result<Row, Error> {
    let folder = scratch_folder()?;
    let mut local = LocalService::provision(folder.path(), config)?;
    let arguments = vec![
        "serve".into(),
        local.server.folder.clone().into(),
        "--supervised".into(),
        set("network.listen", ANY_PORT),
        set("service.max_window", config.service.max_window),
    ];
    let mut server = Process::start("the server", context.host, arguments, folder.path().into())?;
    local.reach(server.listening()?.address)?;
    let (began, mut halfway) = (Instant::now(), None);
    let (means, traffic) = send(&local, readings, window, |done| {
        halfway =
            halfway.or_else(|| server.peak_megabytes().filter(|_| 2 * done >= readings.len()));
        context.host.check()
    })?;
    Ok(Row {
        window,
        readings: readings.len(),
        code: config.code.enabled,
        seconds: Some(began.elapsed().as_secs_f64()),
        max_error: Some(deviation(readings, window, &means)?),
        bytes_per_reading: Some(
            (traffic.bytes_sent + traffic.bytes_received) as f64 / readings.len() as f64,
        ),
        window_mb: Some(Window::memory_bytes(window) as f64 / 1e6),
        server_halfway_peak_mb: halfway,
        server_peak_mb: server.peak_megabytes(),
        frames_resent: traffic.frames_resent,
        ..Row::default()
    })
}

/// Short streams through the relay. One fails if a frame stays damaged after every resend.
fn relayed(context: &Context, config: &Config, all: &Readings, trials: u32) -> Result<Row, Error> {
    let (local, (length, window)) = (LocalService::start(config, None)?, TRIAL);
    let (fault_rate, code, readings) =
        (Some(config.relay.p_good), config.code.enabled, length.min(all.len()));
    let mut row = Row { window, readings, fault_rate, code, ..Row::default() };
    let mut failures = 0;
    for readings in all.chunks_exact(readings).cycle().take(trials as usize).map(Readings::from) {
        match send(&local, &readings, window, |_| Ok(())) {
            Ok((means, traffic)) => {
                let worst = deviation(&readings, window, &means)?;
                row.max_error = Some(worst.max(row.max_error.unwrap_or(0.0)));
                row.frames_resent += traffic.frames_resent;
            }
            Err(Error::Failed(_)) => failures += 1,
            Err(error) => return Err(error),
        }
        context.host.check()?;
    }
    Ok(Row { outcome: Some(Failures::new(failures, trials)), ..row })
}

fn send(
    local: &LocalService,
    readings: &Readings,
    window: usize,
    mut on_progress: impl FnMut(usize) -> Result<(), Error>,
) -> Result<(Vec<Option<f64>>, Traffic), Error> {
    let (stream, source) = (Stream::open(&local.client, &local.config, window)?, readings.clone());
    let (rows, mut all) = ((0..source.len()).map(move |row| Ok(source[row])), Vec::new());
    let traffic = stream.run(
        rows,
        |&reading| reading,
        |_, means| {
            all.extend_from_slice(means);
            on_progress(all.len())
        },
    )?;
    Ok((all, traffic))
}

/// The furthest that a mean is from one in f64, whose running sum is compensated (Knuth's TwoSum).
fn deviation(readings: &[Option<f64>], window: usize, means: &[Option<f64>]) -> Result<f64, Error> {
    let (mut sum, mut lost, mut count, mut worst) = (0.0, 0.0, 0.0, 0.0_f64);
    for (row, &entering) in readings.iter().enumerate() {
        let leaving = row.checked_sub(window).and_then(|row| readings[row]);
        for (sign, reading) in [(1.0, entering), (-1.0, leaving)] {
            let Some(term) = reading.map(|reading| sign * reading) else { continue };
            let next = sum + term;
            let taken = next - sum;
            lost += (sum - (next - taken)) + (term - taken);
            (sum, count) = (next, count + sign);
        }
        match means.get(row) {
            Some(Some(mean)) if count > 0.0 => {
                worst = worst.max((mean - (sum + lost) / count).abs())
            }
            Some(None) if count == 0.0 => {}
            _ => {
                return Err(Error::Failed(format!(
                    "row {} has a mean where none belongs, or none",
                    row + 1
                )));
            }
        }
    }
    Ok(worst)
}

fn findings(rows: &[Row], source: &str) -> Result<Findings, Error> {
    let mut memory = Lines::new(
        "memory",
        "The server's memory",
        Axis::log("window, rows"),
        Axis::linear("MB").including(0.0),
    );
    let (rate, percent) =
        (Axis::log("chance of a fault in a symbol"), Axis::linear("streams that fail, %"));
    let mut failure = Lines::new(
        "failure",
        "Failure through the relay",
        rate,
        percent.including(0.0).including(100.0),
    );
    for row in rows {
        let sizes = [
            ("peak of the process", row.server_peak_mb),
            ("its peak halfway", row.server_halfway_peak_mb),
            ("the window alone", row.window_mb),
        ];
        for (series, megabytes) in sizes {
            megabytes.into_iter().for_each(|size| memory.point(series, row.window as f64, size));
        }
        if let (Some(rate), Some(outcome)) = (row.fault_rate, row.outcome) {
            let share = percent_within_limits(outcome.failures, outcome.trials);
            failure.point(if row.code { "code" } else { "no code" }, rate, share);
        }
    }
    memory.dash("the window alone");
    let worst = rows.iter().filter_map(|row| row.max_error).fold(0.0, f64::max);
    Ok(Findings::new(rows)?
        .figure("Largest error", format!("{worst:.1e}"))
        .method(format!(
            "The readings are {source}. For each window, all of them go over QUIC on loopback to a \
             server that is a process of its own. Times leave out reading the file. Errors are \
             against a compensated sum in float64."
        ))
        .method(
            "For each fault rate, short streams go through the relay, which damages each symbol \
             independently. A stream fails if a frame stays damaged after every resend. Whiskers are \
             95% limits.",
        )
        .summary_columns(&[
            "window", "readings", "fault_rate", "code", "max_error", "seconds", "server_peak_mb", "trials", "failures",
        ])
        .chart(memory)
        .chart(failure))
}
