//! How long an upload takes on a path that loses packets, on streams and as datagrams.

use std::time::Duration;

use ringfed_protocol::Config;
use ringfed_protocol::config::{Congestion, Layer, Transport};
use ringfed_simulation::Error;
use ringfed_simulation::report::{Axis, Bars, Findings, Lines};
use serde::Serialize;

use self::uploads::{Samples, measure};
use super::context::word;
use super::statistics::percentile;
use super::{Context, Experiment};

mod uploads;

/// The flags of `ringfed experiment loss`.
#[derive(Debug, clap::Args)]
pub struct Options {
    /// Mean shares of packets lost, each way [default: 0,0.005,0.02,0.05,0.1]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    losses: Vec<f64>,
    /// Round trips in milliseconds [default: 10,50,150]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    round_trips_ms: Vec<u16>,
    /// Transports [default: streams,datagrams]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = word::<Transport>)]
    transports: Vec<Transport>,
    /// Congestion controllers: cubic, new-reno, bbr [default: network.congestion]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = word::<Congestion>)]
    congestions: Vec<Congestion>,
    /// Initial congestion windows in kB [default: network.initial_window_kb]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    initial_windows_kb: Vec<u32>,
    /// Flow-control windows in kB [default: network.window_kb]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    windows_kb: Vec<u32>,
    /// The size of an update, at 32 bits a parameter
    #[arg(long, value_name = "COUNT", default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    parameters: u32,
    /// Uploads to time for each row [default: 300]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    repeats: Option<u32>,
    /// The most uploads to start each second; lower it if the machine cannot keep up
    #[arg(long, value_name = "COUNT", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..=1000))]
    pace: u32,
}

#[derive(Clone, Copy, Serialize)]
struct Condition {
    round_trip_ms: u16,
    loss: f64,
    congestion: Congestion,
    initial_window_kb: u32,
    window_kb: u32,
    transport: Transport,
}

#[derive(Serialize)]
struct Row {
    #[serde(flatten)]
    condition: Condition,
    parameters: u32,
    samples: usize,
    latency_p50_ms: f64,
    latency_p99_ms: f64,
    frames_resent: u64,
    connections_lost: u64,
}

impl Experiment for Options {
    const TITLE: &'static str = "Upload time under packet loss";
    const HAS_SETTINGS: bool = true;

    fn run(&self, context: &Context) -> Result<Findings, Error> {
        context.refuse_swept(&[
            ("relay.loss", "--losses"),
            ("relay.delay", "--round-trips-ms"),
            ("network.transport", "--transports"),
        ])?;
        let mut defaults = Config::default();
        defaults.relay.layer = Layer::Packet;
        let mut base = context.config(&defaults)?;
        // `experiment all` may have been given the symbol layer for the others.
        (base.relay.layer, base.relay.headers) = (Layer::Packet, false);
        base.relay.rate_mbit.get_or_insert(100.0);
        let conditions = self.conditions(context, &base);
        let configs = conditions.iter().map(|condition| condition.config(&base));
        let configs = configs.collect::<Result<Vec<_>, _>>()?;
        let uploads = self.repeats.unwrap_or(if context.quick { 20 } else { 300 });

        let measuring = measure(context, configs, self.parameters, uploads, self.pace);
        let samples = tokio::runtime::Handle::current().block_on(measuring)?;
        let row = |(condition, samples): (Condition, Samples)| Row {
            condition,
            parameters: self.parameters,
            samples: samples.milliseconds.len(),
            latency_p50_ms: percentile(&samples.milliseconds, 50),
            latency_p99_ms: percentile(&samples.milliseconds, 99),
            frames_resent: samples.counts.frames_resent,
            connections_lost: samples.connections_lost,
        };
        let rows: Vec<_> = conditions.into_iter().zip(samples).map(row).collect();
        findings(&rows)?.settings("Settings, before each row's own", &base)
    }
}

impl Options {
    fn conditions(&self, context: &Context, base: &Config) -> Vec<Condition> {
        let network = &base.network;
        let (congestion, initial) = ([network.congestion], [network.initial_window_kb]);
        let (window, both) = ([network.window_kb], [Transport::Streams, Transport::Datagrams]);
        let mut conditions = Vec::new();
        for round_trip_ms in context.sweep(&self.round_trips_ms, &[50], &[10, 50, 150]) {
            for loss in context.sweep(&self.losses, &[0.0, 0.02], &[0.0, 0.005, 0.02, 0.05, 0.1]) {
                for congestion in context.sweep(&self.congestions, &congestion, &congestion) {
                    for initial_window_kb in
                        context.sweep(&self.initial_windows_kb, &initial, &initial)
                    {
                        for window_kb in context.sweep(&self.windows_kb, &window, &window) {
                            let transports = context.sweep(&self.transports, &both, &both);
                            conditions.extend(transports.into_iter().map(|transport| Condition {
                                round_trip_ms,
                                loss,
                                congestion,
                                initial_window_kb,
                                window_kb,
                                transport,
                            }));
                        }
                    }
                }
            }
        }
        conditions
    }
}

impl Condition {
    fn config(self, base: &Config) -> Result<Config, Error> {
        let mut config = base.clone();
        let Config { relay, network, .. } = &mut config;
        relay.delay = Duration::from_millis(self.round_trip_ms.into()) / 2;
        relay.loss = Some(self.loss);
        (network.transport, network.congestion) = (self.transport, self.congestion);
        (network.initial_window_kb, network.window_kb) = (self.initial_window_kb, self.window_kb);
        config.check()?;
        Ok(config)
    }

    fn tuning(&self) -> String {
        format!("{}, {} / {} kB", self.congestion, self.initial_window_kb, self.window_kb)
    }

    fn path(&self) -> String {
        format!("{} ms, {}% loss", self.round_trip_ms, 100.0 * self.loss)
    }
}

fn findings(rows: &[Row]) -> Result<Findings, Error> {
    let mut findings = Findings::new(rows)?
        .method(
            "Each upload is a real QUIC transfer through the relay's packet layer, timed from the \
             coordinator's request to the verified payload. Unless the settings say otherwise, the \
             path carries 100 Mbit/s, and loses packets both ways in bad runs of 8, half of each.",
        )
        .method(
            "A connection makes ten uploads with pauses between them, as over ten rounds. All rows \
             run side by side on the same seeds. If a connection is lost, the time to make another \
             counts. The paper has no figures here: its channel only flips bits.",
        );
    let is_tuning = rows.iter().any(|row| row.condition.tuning() != rows[0].condition.tuning());
    if is_tuning {
        return Ok(tuning_charts(rows).into_iter().fold(findings, Findings::chart));
    }
    for pair in rows.chunk_by(|a, b| a.condition.path() == b.condition.path()) {
        if let [first, second] = pair
            && first.condition.round_trip_ms == 50
            && [0.0, 0.02].contains(&first.condition.loss)
        {
            let (a, b) = (first.condition, second.condition);
            let label = format!("p99 of {} / {} at {}", a.transport, b.transport, a.path());
            findings = findings.figure(
                label,
                format!("{:.0} / {:.0} ms", first.latency_p99_ms, second.latency_p99_ms),
            );
        }
    }
    Ok(loss_charts(rows).into_iter().fold(findings, Findings::chart))
}

/// One chart for each round trip.
fn loss_charts(rows: &[Row]) -> Vec<Lines> {
    let chart = |rows: &[Row]| {
        let round_trip = rows[0].condition.round_trip_ms;
        let (name, title) = (format!("{round_trip}ms"), format!("Round trip of {round_trip} ms"));
        let axes = (Axis::linear("Packets lost (%)"), Axis::log("Upload time (ms)"));
        let mut lines = Lines::new(name, title, axes.0, axes.1);
        for Row { condition, latency_p50_ms, latency_p99_ms, .. } in rows {
            let (transport, percent) = (condition.transport, 100.0 * condition.loss);
            lines.point(format!("{transport}, p99"), percent, *latency_p99_ms);
            lines.point(format!("{transport}, p50"), percent, *latency_p50_ms);
            lines.dash(format!("{transport}, p50"));
        }
        lines
    };
    rows.chunk_by(|a, b| a.condition.round_trip_ms == b.condition.round_trip_ms)
        .map(chart)
        .collect()
}

/// One chart for each path, to compare controllers and windows.
fn tuning_charts(rows: &[Row]) -> Vec<Bars> {
    let chart = |rows: &[Row]| {
        let first = rows[0].condition;
        let name = format!("{}ms-{}", first.round_trip_ms, first.loss);
        let mut bars = Bars::grouped(name, first.path(), Axis::linear("p99 upload time (ms)"));
        for row in rows {
            bars.bar(row.condition.transport, row.condition.tuning(), row.latency_p99_ms);
        }
        bars
    };
    rows.chunk_by(|a, b| a.condition.path() == b.condition.path()).map(chart).collect()
}
