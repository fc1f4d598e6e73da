//! One client's requests, answered in order. Whatever goes wrong ends this connection alone.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};
use ringfed_protocol::MemberId;
use ringfed_services::message::{Reply, Request};
use ringfed_services::{Circuit, MAX_REQUEST_ROWS, Packing, Partial, Window};
use ringfed_transport::{self as transport, Attachment, Exchange, Incoming, offload};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::keys::{KeyName, Keys};
use super::{Allowance, MEGABYTE, MEMBER_SHARES, Served, Shared, Visit, window_kilobytes};

/// How long a silent client may keep its keys pinned, or its turn for a batch.
const PATIENCE: Duration = Duration::from_secs(60);
/// How long a client has to read why it was refused.
const FAREWELL: Duration = Duration::from_secs(5);

struct Session {
    shared: Arc<Shared>,
    member: MemberId,
    allowance: Allowance,
    exchange: Exchange<Reply, Request>,
    keys: Option<Arc<Keys>>,
    batch: Option<(Partial, [OwnedSemaphorePermit; 2])>,
    window: Option<(Window, [OwnedSemaphorePermit; 2])>,
    served: Served,
}

enum Ending {
    Lost(transport::Error),
    Refused { reason: String, is_passing: bool },
}

pub(super) async fn run(incoming: Incoming, shared: Arc<Shared>) -> Visit {
    let (address, node) = (incoming.address(), shared.node.borrow().clone());
    let (member, exchange) = match Exchange::accept(incoming, &node).await {
        Ok(admitted) => admitted,
        Err(error) => {
            let served = Served { refusals: 1, ..Served::default() };
            return Visit { client: address.to_string(), served, ending: error.to_string() };
        }
    };
    let (allowance, client) = (shared.allowance(member), node.roster.name(member).to_owned());
    let (keys, batch, window, served) = Default::default();
    let mut session = Session { shared, member, allowance, exchange, keys, batch, window, served };
    let mut rosters = session.shared.node.clone();
    let revoked =
        async { drop(rosters.wait_for(|node| node.roster.member(member).is_none()).await) };
    let ended = tokio::select! {
        biased;
        () = revoked => Err(refuse("this member has been revoked")),
        ended = session.converse() => ended,
    };
    let Session { mut exchange, mut served, allowance, keys, batch, window, .. } = session;
    drop((keys, batch, window));
    let ending = match ended {
        Ok(()) => "it has finished".into(),
        Err(Ending::Lost(error)) => error.to_string(),
        Err(Ending::Refused { reason, is_passing }) => {
            served.refusals += 1;
            if let Ok(_place) = allowance.farewells.try_acquire() {
                let refusal = Reply::Refused { reason: reason.clone(), is_passing };
                drop(timeout(FAREWELL, exchange.send(refusal, None)).await);
                exchange.linger(FAREWELL).await;
            }
            reason
        }
    };
    Visit { client, served, ending }
}

impl Session {
    async fn converse(&mut self) -> Result<(), Ending> {
        let (shared, own) = (self.shared.clone(), self.allowance.clients.clone());
        let rate = shared.limits.connections_per_minute;
        if self.allowance.count_connection(Instant::now()) > rate {
            return Err(busy(format!(
                "this member has opened {rate} connections in this minute \
                 (service.connections_per_minute)"
            )));
        }
        let _own = own.try_acquire().map_err(|_| {
            let limit = shared.limits.max_clients_per_member;
            busy(format!(
                "this member has {limit} connections already (service.max_clients_per_member)"
            ))
        })?;
        let _any = shared.clients.try_acquire().map_err(|_| {
            busy(format!(
                "{} clients are connected already (service.max_clients)",
                shared.limits.max_clients
            ))
        })?;
        loop {
            // A stream may be silent for as long as its source is.
            let patience = if self.keys.is_some() { PATIENCE } else { Duration::MAX };
            let silent = |_| busy(format!("the client was silent for {PATIENCE:?}"));
            let (request, attachment) =
                timeout(patience, self.exchange.receive()).await.map_err(silent)??;
            // Others may be waiting for a batch's turn, so nothing but progress may prolong it.
            if self.batch.is_some() && !matches!(request, Request::Query | Request::Leave) {
                return Err(refuse("another request came in the middle of a batch"));
            }
            let coding = attachment.as_ref().map(Attachment::coding);
            let (reply, result) = match request {
                Request::Describe => (Reply::Model(self.circuit()?.description().clone()), None),
                Request::UseKeys { packing, name } => (
                    self.use_keys(KeyName { owner: self.member, packing, name }, attachment)
                        .await?,
                    None,
                ),
                Request::Leave => return Ok(()),
                Request::Query => (Reply::Done, self.query(attachment).await?),
                Request::OpenWindow(size) => (self.open_window(size)?, None),
                Request::Readings(rows) => {
                    (Reply::Done, Some(self.readings(rows as usize, attachment).await?))
                }
            };
            timeout(PATIENCE, self.exchange.send(reply, result.zip(coding)))
                .await
                .map_err(silent)??;
        }
    }

    async fn use_keys(
        &mut self,
        name: KeyName,
        attachment: Option<Attachment>,
    ) -> Result<Reply, Ending> {
        let circuit = self.circuit()?;
        self.keys = None;
        if attachment.is_none() {
            self.keys = self.shared.keys.find(name);
            return Ok(if self.keys.is_some() { Reply::Done } else { Reply::UnknownKeys });
        }
        let attachment = of_length(attachment, circuit.key_bytes(name.packing))?;
        let memory = circuit.key_memory(name.packing);
        let keys = self.shared.keys.reserve(name, memory).ok_or_else(|| {
            let (needed, limit) = (memory.div_ceil(MEGABYTE), self.shared.limits.key_cache_mb);
            Ending::Refused {
                reason: format!("keys of {needed} MB do not fit beside those in use (service.key_cache_mb is {limit})"),
                is_passing: needed as u64 <= limit,
            }
        })?;
        let bytes = self.exchange.fetch(&attachment).await?;
        drop(keys.evaluator.set(offload(move || circuit.evaluator(&bytes)).await?));
        self.keys = Some(keys);
        self.served.key_uploads += 1;
        Ok(Reply::Done)
    }

    async fn query(&mut self, attachment: Option<Attachment>) -> Result<Option<Vec<u8>>, Ending> {
        let (circuit, keys) =
            (self.circuit()?, self.keys.clone().ok_or(refuse("a query came before its keys"))?);
        let packing = keys.name.packing;
        let (mut partial, mut turn) = self
            .batch
            .take()
            .map_or_else(Default::default, |(partial, turn)| (partial, Some(turn)));
        let attachment = of_length(attachment, circuit.part_bytes(packing, &partial))?;
        if packing == Packing::Batch && turn.is_none() {
            let own = self.allowance.batch.clone().acquire_owned().await;
            let any = self.shared.batches.clone().acquire_owned().await;
            turn = own.and_then(|own| Ok([own, any?])).ok();
        }
        let part = self.exchange.fetch(&attachment).await?;
        let work = move || {
            let answer =
                keys.evaluator.get().map(|keys| circuit.absorb(keys, packing, &mut partial, &part));
            (answer, partial)
        };
        let (answer, partial) = match packing {
            Packing::Single => offload(work).await,
            Packing::Batch => offload_batch(work).await?,
        };
        let answer = answer.transpose()?.flatten();
        match answer {
            Some(_) => self.served.queries += 1,
            None => self.batch = turn.map(|turn| (partial, turn)),
        }
        Ok(answer)
    }

    fn open_window(&mut self, size: u64) -> Result<Reply, Ending> {
        let limits = &self.shared.limits;
        if !(1..=limits.max_window as u64).contains(&size) {
            return Err(refuse(format!(
                "the window is {size}, but must be from 1 to {} (the server's service.max_window)",
                limits.max_window
            )));
        }
        self.window = None;
        let kilobytes = Window::memory_bytes(size as usize).div_ceil(1000);
        let (own, budget) = (&self.allowance.window_kilobytes, window_kilobytes(limits));
        let is_within_share = budget - own.available_permits() <= budget / MEMBER_SHARES;
        let take =
            |from: &Arc<Semaphore>| from.clone().try_acquire_many_owned(kilobytes as u32).ok();
        let room =
            is_within_share.then(|| Some([take(own)?, take(&self.shared.window_kilobytes)?]));
        let room = room.flatten().ok_or_else(|| Ending::Refused {
            reason: format!(
                "a window of {} MB does not fit beside the others (service.window_memory_mb is {})",
                kilobytes.div_ceil(1000),
                limits.window_memory_mb
            ),
            is_passing: kilobytes as u64 <= 1000 * limits.window_memory_mb,
        })?;
        self.window = Some((Window::new(size as usize), room));
        Ok(Reply::Done)
    }

    async fn readings(
        &mut self,
        rows: usize,
        attachment: Option<Attachment>,
    ) -> Result<Vec<u8>, Ending> {
        let (mut window, room) =
            self.window.take().ok_or(refuse("readings came before their window"))?;
        if !(1..=MAX_REQUEST_ROWS).contains(&rows) {
            return Err(refuse(format!("a request has {rows} rows, not 1 to {MAX_REQUEST_ROWS}")));
        }
        let request =
            self.exchange.fetch(&of_length(attachment, window.request_bytes(rows))?).await?;
        let (sums, window) = offload(move || (window.advance(rows, &request), window)).await;
        let sums = sums?;
        self.window = Some((window, room));
        self.served.rows += rows as u64;
        Ok(sums)
    }

    fn circuit(&self) -> Result<Arc<Circuit>, Ending> {
        self.shared.circuit.clone().ok_or(refuse("this server has no model; start it with --model"))
    }
}

/// Rayon finishes what it has begun before it takes up anything else. On threads of their own,
/// batches leave other clients' small requests waiting for a time slice, and not for seconds.
async fn offload_batch<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Ending> {
    static THREADS: LazyLock<Option<ThreadPool>> =
        LazyLock::new(|| ThreadPoolBuilder::new().build().ok());
    let done = spawn_blocking(|| THREADS.as_ref().map(|threads| threads.install(work))).await;
    done.ok().flatten().ok_or_else(|| busy("the server could not run the batch".into()))
}

/// Nothing is fetched, or allocated, unless it has just the length that the request calls for.
fn of_length(attachment: Option<Attachment>, expected: usize) -> Result<Attachment, Ending> {
    let found = attachment.as_ref().map_or(0, Attachment::length);
    let fitting = attachment.filter(|_| found == expected as u64);
    fitting.ok_or_else(|| refuse(format!("the request has {found} bytes where {expected} belong")))
}

fn refuse(reason: impl ToString) -> Ending {
    Ending::Refused { reason: reason.to_string(), is_passing: false }
}

fn busy(reason: String) -> Ending {
    Ending::Refused { reason, is_passing: true }
}

impl From<ringfed_services::Error> for Ending {
    fn from(error: ringfed_services::Error) -> Self {
        refuse(error)
    }
}

impl From<transport::Error> for Ending {
    fn from(error: transport::Error) -> Self {
        match error {
            transport::Error::Lost(_) => Self::Lost(error),
            transport::Error::Garbled(_) => refuse(error),
            _ => busy(error.to_string()),
        }
    }
}
