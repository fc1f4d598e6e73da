//! How long a real coordinator takes to aggregate, as the federation and the model grow.

use std::path::PathBuf;
use std::time::Duration;

use ringfed_aggregation::Scheme;
use ringfed_protocol::{Config, ScalesCost, Timings};
use ringfed_simulation::Error;
use ringfed_simulation::local::{Federation, scratch_folder};
use ringfed_simulation::report::{Findings, system_kilobytes};
use serde::Serialize;
use tokio::runtime::Handle;

use super::context::word;
use super::statistics::{mean, percentile};
use super::{Context, Experiment};

mod charts;
mod generator;
mod updates;

use generator::{LoadGenerator, Sample, open_nodes};

const SCHEMES: [Scheme; 3] = [Scheme::OneTimeKey, Scheme::PublicKey, Scheme::Plaintext];
const RING_DEGREES: [usize; 4] = [1024, 2048, 4096, 8192];

/// The flags of `ringfed experiment aggregation`.
#[derive(Debug, clap::Args)]
#[command(after_help = "Every combination of the lists is measured. Without --clients, \
    --parameters and --ring-degrees, each is swept in turn around its default.")]
pub struct Options {
    /// Numbers of participants [default: 100]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    clients: Vec<usize>,
    /// Sizes of the model [default: 100000]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    parameters: Vec<usize>,
    /// Schemes [default: one-time-key,public-key,plaintext]
    #[arg(long, value_delimiter = ',', value_name = "LIST", value_parser = word::<Scheme>)]
    schemes: Vec<Scheme>,
    /// Ring degrees, from 1024 (which is insecure) to 8192 [default: 2048]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    ring_degrees: Vec<usize>,
    /// Rounds of each combination, each one sample of latency [default: 5]
    #[arg(long, value_name = "COUNT")]
    rounds: Option<u64>,
    /// Start no coordinator, but run these provisioned participants against their own. This
    /// replaces that federation's model with random numbers
    #[arg(long, value_name = "FOLDER", num_args = 1..)]
    #[arg(conflicts_with_all = ["clients", "schemes", "ring_degrees", "rounds"])]
    folders: Vec<PathBuf>,
}

/// One combination. Phases are means, so that they add up to the mean round.
#[derive(Serialize)]
struct Row {
    scheme: Scheme,
    /// Plaintext has no ring.
    ring_degree: Option<usize>,
    secure: bool,
    clients: usize,
    parameters: usize,
    samples: usize,
    latency_p50_ms: f64,
    latency_p99_ms: f64,
    latency_min_ms: f64,
    latency_per_client_ms: f64,
    round_p50_ms: f64,
    waiting_ms: f64,
    uploading_ms: f64,
    storing_ms: f64,
    key_holders_ms: f64,
    opening_ms: f64,
    protect_ms_per_client: f64,
    relative_l2_error: f64,
    #[serde(flatten)]
    coordinator: Coordinator,
}

/// What is known only on the coordinator's machine.
#[derive(Default, Serialize)]
struct Coordinator {
    upload_bytes_per_parameter: Option<f64>,
    /// Medians, which pass over the rounds in which keys are renewed.
    scales_bytes: Option<f64>,
    scales_ms: Option<f64>,
    scales_key_holders_ms: Option<f64>,
    coordinator_peak_mb: Option<f64>,
    uploads_lost: Option<usize>,
    rounds_abandoned: Option<usize>,
}

impl Experiment for Options {
    const TITLE: &'static str = "Aggregation latency";
    const HAS_SETTINGS: bool = true;

    fn run(&self, context: &Context) -> Result<Findings, Error> {
        if !self.folders.is_empty() {
            return charts::findings(&[self.load_deployed(context)?]);
        }
        let plan = self.plan(context)?;
        let mut rows = Vec::new();
        for (config, parameters) in &plan {
            context.progress(format_args!(
                "  {}/{}  {}, ring degree {}, {} participants, {parameters} parameters",
                rows.len() + 1,
                plan.len(),
                config.crypto.scheme,
                config.crypto.ring_degree,
                config.federation.participants,
            ))?;
            let (samples, coordinator) = load_local(context, config, *parameters)?;
            rows.push(Row::of(config, *parameters, &samples, coordinator)?);
        }
        charts::findings(&rows)?.settings("Settings of the first row", &plan[0].0)
    }
}

impl Options {
    /// Every combination's settings and model size, all checked before the first one runs.
    fn plan(&self, context: &Context) -> Result<Vec<(Config, usize)>, Error> {
        context.refuse_swept(&[
            ("federation.participants", "--clients"),
            ("crypto.scheme", "--schemes"),
            ("crypto.ring_degree", "--ring-degrees"),
        ])?;
        let mut defaults = Config::default();
        defaults.federation.rounds = if context.quick { 2 } else { 5 };
        defaults.federation.round_timeout = Duration::from_secs(600);
        let mut plan = Vec::new();
        for (clients, parameters, ring_degree) in self.sizes(context) {
            for scheme in context.sweep(&self.schemes, &SCHEMES, &SCHEMES) {
                defaults.federation.participants = clients;
                let mut config = context.config(&defaults)?;
                config.federation.participants = clients;
                config.federation.rounds = self.rounds.unwrap_or(config.federation.rounds);
                // No round may start, or count, without somebody who is still connecting.
                let selected = config.federation.selected(clients);
                config.federation.min_participants.get_or_insert(selected);
                config.crypto.scheme = scheme;
                config.crypto.ring_degree = match scheme {
                    Scheme::Plaintext => defaults.crypto.ring_degree,
                    _ => ring_degree,
                };
                config.crypto.insecure_small_ring =
                    scheme != Scheme::Plaintext && !config.crypto.settings().is_secure();
                config.check()?;
                check_size(&config, clients, parameters)?;
                let combination = (config, parameters);
                if !plan.contains(&combination) {
                    plan.push(combination);
                }
            }
        }
        Ok(plan)
    }

    /// Participants, parameters and ring degree.
    fn sizes(&self, context: &Context) -> Vec<(usize, usize, usize)> {
        let clients = context.sweep(&self.clients, &[4], &[100]);
        let parameters = self.parameters(context);
        let degrees = context.sweep(&self.ring_degrees, &[2048], &[2048]);
        let mut sizes = Vec::new();
        if self.clients.is_empty() && self.parameters.is_empty() && self.ring_degrees.is_empty() {
            let (count, size, degree) = (clients[0], parameters[0], degrees[0]);
            let counts = context.sweep(&[], &[4, 16], &[10, 30, 100, 300, 1000]);
            sizes.extend(counts.into_iter().map(|count| (count, size, degree)));
            let models = context.sweep(&[], &[100_000], &[10_000, 1_000_000]);
            sizes.extend(models.into_iter().map(|size| (count, size, degree)));
            let degrees = context.sweep(&[], &[1024], &RING_DEGREES);
            sizes.extend(degrees.into_iter().map(|degree| (count, size, degree)));
        }
        for &count in &clients {
            for &size in &parameters {
                sizes.extend(degrees.iter().map(|&degree| (count, size, degree)));
            }
        }
        sizes
    }

    fn parameters(&self, context: &Context) -> Vec<usize> {
        context.sweep(&self.parameters, &[10_000], &[100_000])
    }

    fn load_deployed(&self, context: &Context) -> Result<Row, Error> {
        let [parameters] = self.parameters(context)[..] else {
            return Err(Error::bad_input("with --folders, --parameters takes one size"));
        };
        let nodes = open_nodes(context.host, &self.folders)?;
        let config = nodes[0].config(context.config_file, context.overrides)?;
        check_size(&config, nodes.len(), parameters)?;
        let mut generator = LoadGenerator::start(context.host, nodes, &config, parameters)?;
        let samples = Handle::current().block_on(generator.run(context))?;
        Handle::current().block_on(generator.finish());
        Row::of(&config, parameters, &samples, Coordinator::default())
    }
}

fn check_size(config: &Config, clients: usize, parameters: usize) -> Result<(), Error> {
    let most = config.limits.max_parameters;
    if !(1..=most).contains(&(parameters as u64)) {
        return Err(Error::BadInput(format!(
            "--parameters is {parameters}, but must be from 1 to limits.max_parameters, {most}"
        )));
    }
    // Each participant holds a float32 model and one coded payload.
    let payload = f64::from(config.crypto.settings().wire_bits) / 8.0 * 1.2;
    let copies = if config.crypto.scheme == Scheme::PublicKey { 2.0 } else { 1.0 };
    let needed = clients as f64 * parameters as f64 * (4.0 + copies * payload);
    match system_kilobytes("/proc/meminfo", "MemAvailable").map(|free| free * 1024.0) {
        Some(free) if needed > free => Err(Error::BadInput(format!(
            "{clients} participants of {parameters} parameters need {:.1} GB, and {:.1} GB are \
             free; use fewer, or spread them over machines with --folders",
            needed / 1e9,
            free / 1e9
        ))),
        _ => Ok(()),
    }
}

/// How long a coordinator takes in each round to take in all uploads, and the bytes of each.
pub(super) fn time_intake(
    context: &Context,
    config: &Config,
    parameters: usize,
) -> Result<(Vec<f64>, f64), Error> {
    let (samples, coordinator) = load_local(context, config, parameters)?;
    let bytes = coordinator.upload_bytes_per_parameter.unwrap_or(0.0) * parameters as f64;
    Ok((samples.iter().map(|sample| sample.timings.uploading_ms).collect(), bytes))
}

fn load_local(
    context: &Context,
    config: &Config,
    parameters: usize,
) -> Result<(Vec<Sample>, Coordinator), Error> {
    let scratch = scratch_folder()?;
    let (federation, nodes) = Federation::in_memory(scratch.path(), config)?;
    let mut servers = federation.serve(context.host)?;
    let mut config = config.clone();
    config.network.connect = Some(servers.address.to_string());
    let mut generator = LoadGenerator::start(context.host, nodes, &config, parameters)?;
    let samples = Handle::current().block_on(async {
        tokio::select! {
            samples = generator.run(context) => samples,
            failure = servers.failure() => Err(failure),
        }
    })?;
    // The coordinator lives until the participants say goodbye.
    let coordinator_peak_mb = servers.coordinator_peak_megabytes();
    Handle::current().block_on(generator.finish());
    let lines = servers.records()?;
    let median = |field: fn(ScalesCost) -> Option<f64>| {
        let values: Vec<_> = lines.iter().filter_map(|line| field(line.scales)).collect();
        (!values.is_empty()).then(|| percentile(&values, 50))
    };
    let records: Vec<_> = lines.iter().map(|line| &line.record).collect();
    let largest = records.iter().map(|record| record.upload_bytes).max();
    let coordinator = Coordinator {
        upload_bytes_per_parameter: largest.map(|bytes| bytes as f64 / parameters as f64),
        scales_bytes: median(|cost| cost.scales_bytes.map(|bytes| bytes as f64)),
        scales_ms: median(|cost| cost.scales_ms),
        scales_key_holders_ms: median(|cost| cost.scales_key_holders_ms),
        coordinator_peak_mb,
        uploads_lost: Some(records.iter().map(|record| record.left_out.len()).sum()),
        rounds_abandoned: Some(records.iter().filter(|record| record.abandoned.is_some()).count()),
    };
    Ok((samples, coordinator))
}

impl Row {
    fn has_insecure_ring(&self) -> bool {
        self.ring_degree.is_some() && !self.secure
    }

    fn of(
        config: &Config,
        parameters: usize,
        samples: &[Sample],
        coordinator: Coordinator,
    ) -> Result<Self, Error> {
        let clients = samples.iter().map(|sample| sample.selected).max().ok_or(
            Error::bad_input("the coordinator had no rounds left; raise its federation.rounds"),
        )?;
        let each = |field: fn(&Sample) -> f64| samples.iter().map(field).collect::<Vec<_>>();
        let timed = |field: fn(&Timings) -> f64| {
            samples.iter().map(|sample| field(&sample.timings)).collect::<Vec<_>>()
        };
        let (settings, latencies) = (config.crypto.settings(), timed(Timings::latency_ms));
        Ok(Self {
            scheme: settings.scheme,
            ring_degree: (settings.scheme != Scheme::Plaintext).then_some(settings.ring_degree),
            secure: settings.is_secure(),
            clients,
            parameters,
            samples: samples.len(),
            latency_p50_ms: percentile(&latencies, 50),
            latency_p99_ms: percentile(&latencies, 99),
            latency_min_ms: percentile(&latencies, 0),
            latency_per_client_ms: percentile(&latencies, 50) / clients as f64,
            round_p50_ms: percentile(&timed(Timings::round_ms), 50),
            waiting_ms: mean(&timed(|timings| timings.waiting_ms)),
            uploading_ms: mean(&timed(|timings| timings.uploading_ms)),
            storing_ms: mean(&timed(|timings| timings.storing_ms)),
            key_holders_ms: mean(&timed(|timings| timings.key_holders_ms)),
            opening_ms: mean(&timed(|timings| timings.opening_ms)),
            protect_ms_per_client: mean(&each(|sample| sample.protect_ms)),
            relative_l2_error: percentile(&each(|sample| sample.relative_error), 100),
            coordinator,
        })
    }
}
