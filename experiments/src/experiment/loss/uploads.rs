//! Timing uploads. Most of an upload is waiting, so many connections run side by side.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_protocol::message::Join;
use ringfed_protocol::{Config, Node, TransferCounts};
use ringfed_simulation::local::{ANY_PORT, scratch_folder};
use ringfed_simulation::relay::Forwarder;
use ringfed_simulation::{Error, LocalService};
use ringfed_transport::{self as transport, Dialer, Listener, Offers, Payload, admit, join};
use tokio::sync::Mutex;
use tokio::task::JoinSet;
use tokio::time::{Interval, MissedTickBehavior, interval, sleep, timeout};

use crate::experiment::Context;

const UPLOADS_PER_CONNECTION: u32 = 10;
/// Each takes four sockets, and a process commonly has 1,024 files.
const CONNECTIONS_AT_ONCE: usize = 200;
/// A path that loses more connections than this in one series is not worth timing.
const MAX_CONNECTIONS_LOST: u64 = 10;
/// Lets the last packets of one upload drain before the next.
const PAUSE_ROUND_TRIPS: u32 = 4;
const POLL: Duration = Duration::from_millis(100);

#[derive(Clone, Default)]
pub(super) struct Samples {
    pub(super) milliseconds: Vec<f64>,
    pub(super) counts: TransferCounts,
    pub(super) connections_lost: u64,
}

/// What all the connections share.
struct Bench {
    coordinator: Node,
    participant: Node,
    payload: Arc<Payload>,
    /// Spreads the uploads out, so that they seldom wait for a core.
    turns: Mutex<Interval>,
}

/// Times `uploads` uploads under each of `configs`, starting at most `pace` a second.
pub(super) async fn measure(
    context: &Context<'_>,
    configs: Vec<Config>,
    parameters: u32,
    uploads: u32,
    pace: u32,
) -> Result<Vec<Samples>, Error> {
    let bench = Arc::new(Bench::new(&configs[0], parameters, pace)?);
    // Taking the rows in turn gives each the same share of the machine's noise.
    let firsts = (0..uploads).step_by(UPLOADS_PER_CONNECTION as usize);
    let mut plan = firsts.flat_map(|first| (0..configs.len()).map(move |row| (row, first)));
    let (mut running, mut all) = (JoinSet::new(), vec![Samples::default(); configs.len()]);
    let (mut done, total) = (0, uploads as usize * configs.len());
    loop {
        for (row, first) in plan.by_ref().take(CONNECTIONS_AT_ONCE - running.len()) {
            let (bench, config) = (bench.clone(), configs[row].clone());
            let count = UPLOADS_PER_CONNECTION.min(uploads - first) as usize;
            running.spawn(async move { (row, bench.series(&config, first.into(), count).await) });
        }
        context.host.check()?;
        let Ok(ended) = timeout(POLL, running.join_next()).await else { continue };
        let Some(ended) = ended else { return Ok(all) };
        let (row, samples) = ended.map_err(|error| Error::Failed(error.to_string()))?;
        let samples =
            samples.map_err(|error| Error::Failed(format!("an upload failed: {error}")))?;
        let tenths_before = 10 * done / total;
        done += samples.milliseconds.len();
        if 10 * done / total > tenths_before {
            context.progress(format_args!("  {done}/{total} uploads"))?;
        }
        all[row].milliseconds.extend(samples.milliseconds);
        all[row].counts += samples.counts;
        all[row].connections_lost += samples.connections_lost;
    }
}

impl Bench {
    fn new(config: &Config, parameters: u32, pace: u32) -> Result<Self, Error> {
        let local = LocalService::provision(scratch_folder()?.path(), config)?;
        let mut words = vec![0; 4 * parameters as usize];
        ChaCha8Rng::seed_from_u64(config.federation.seed).fill_bytes(&mut words);
        let mut turns = interval(Duration::from_secs(1) / pace);
        turns.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Ok(Self {
            coordinator: local.server,
            participant: local.client,
            payload: Arc::new(Payload::from_bytes(config.code, &words)),
            turns: Mutex::new(turns),
        })
    }

    /// Times `count` uploads over a path of their own, whose faults `number` picks.
    async fn series(
        &self,
        config: &Config,
        number: u64,
        count: usize,
    ) -> Result<Samples, transport::Error> {
        let loopback = Some(ANY_PORT);
        let mut network = config.network.clone();
        network.listen = loopback;
        let (mut samples, mut started) = (Samples::default(), None);
        self.turns.lock().await.tick().await;
        loop {
            let listener = Listener::open(&self.coordinator, &network, 0)?;
            let seed = config.federation.seed ^ number << 32 ^ samples.connections_lost << 56;
            let relay = Forwarder::bind(loopback, 0, &config.relay, seed)?;
            let ends = (&listener, relay.address());
            let ended = tokio::select! {
                () = relay.run(listener.address(), 1) => unreachable!("a forwarder never stops"),
                ended = self.converse(config, ends, count, &mut samples, &mut started) => ended,
            };
            match ended {
                Ok(()) => return Ok(samples),
                Err(error) if samples.connections_lost == MAX_CONNECTIONS_LOST => {
                    return Err(error);
                }
                Err(_) => samples.connections_lost += 1,
            }
        }
    }

    /// Uploads until there are `count` samples. `started` outlives a lost connection.
    async fn converse(
        &self,
        config: &Config,
        (listener, relay): (&Listener, SocketAddr),
        count: usize,
        samples: &mut Samples,
        started: &mut Option<Instant>,
    ) -> Result<(), transport::Error> {
        let (dialer, address) = (Dialer::default().tuned(&config.network), relay.to_string());
        let roster = &self.participant.roster;
        let declared = Join {
            weight: 1,
            roster_number: roster.number,
            roster: roster.digest(),
            last_endorsed: 0,
        };
        let admitting = async {
            let closed = || transport::Error::Lost("the port was closed".into());
            admit(listener.accept(1).await.ok_or_else(closed)?, &self.coordinator).await
        };
        let (receiver, (sender, _)) =
            tokio::try_join!(admitting, join(&dialer, &self.participant, &address, declared))?;

        let offers = Offers::default();
        offers.set([self.payload.clone()]);
        let fetching = async {
            while samples.milliseconds.len() < count {
                if started.is_none() {
                    sleep(2 * PAUSE_ROUND_TRIPS * config.relay.delay).await;
                    self.turns.lock().await.tick().await;
                }
                let start = *started.get_or_insert_with(Instant::now);
                receiver.link.transfers.fetch(self.payload.manifest(), &mut samples.counts).await?;
                samples.milliseconds.push(1e3 * start.elapsed().as_secs_f64());
                *started = None;
            }
            Ok(())
        };
        tokio::select! {
            fetched = fetching => fetched,
            error = sender.transfers.serve(&offers) => Err(error),
        }
    }
}
