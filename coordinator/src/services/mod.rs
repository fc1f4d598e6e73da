//! The server of encrypted inference and sliding-window means. It holds no client's secret key.

mod allowance;
mod keys;
mod session;

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ringfed_protocol::config::Service;
use ringfed_protocol::{Config, MemberId, Node};
use ringfed_services::Circuit;
use ringfed_transport::Listener;
use serde::Serialize;
use tokio::sync::{Semaphore, watch};
use tokio::task::JoinSet;

use self::allowance::Allowance;
use self::keys::KeyCache;
use crate::Error;
use crate::roster_watch::RosterWatch;

/// Connections allowed beyond the clients, so that one too many can be told why it is refused.
const SPARE_CONNECTIONS: usize = 64;
/// A member who holds more than one part in so many of the memory for keys or windows gets no more.
const MEMBER_SHARES: usize = 4;
const MEGABYTE: usize = 1_000_000;

/// A server that has its port and is ready to run.
pub struct Server {
    listener: Listener,
    node: Node,
    circuit: Option<Arc<Circuit>>,
    limits: Service,
}

/// The work done for one connection, or for all.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Served {
    /// Sets of evaluation keys received.
    pub key_uploads: u64,
    /// Single queries and batches answered.
    pub queries: u64,
    /// Rows of streams.
    pub rows: u64,
    /// Connections or requests refused.
    pub refusals: u64,
}

/// A connection that has ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct Visit {
    /// The member's name, or its address if it was not admitted.
    pub client: String,
    /// What was done for it.
    pub served: Served,
    /// Why it ended.
    pub ending: String,
}

/// What all connections draw on.
struct Shared {
    node: watch::Receiver<Node>,
    circuit: Option<Arc<Circuit>>,
    limits: Service,
    keys: KeyCache,
    clients: Semaphore,
    batches: Arc<Semaphore>,
    window_kilobytes: Arc<Semaphore>,
    members: Mutex<HashMap<MemberId, Allowance>>,
}

impl Server {
    /// Opens the coordinator's port. Without a `circuit`, only streams are served.
    pub fn bind(node: Node, config: &Config, circuit: Option<Arc<Circuit>>) -> Result<Self, Error> {
        if node.roster.coordinator.keys != *node.identity.public() {
            return Err(Error::NotTheCoordinator);
        }
        let listener = Listener::open(&node, &config.network, node.roster.coordinator.port)?;
        Ok(Self { listener, node, circuit, limits: config.service.clone() })
    }

    /// The UDP address for clients.
    pub fn address(&self) -> SocketAddr {
        self.listener.address()
    }

    /// Serves the roster's participants until `shutdown` is ready.
    pub async fn run(
        self,
        shutdown: impl Future<Output = ()>,
        on_visit: impl Fn(&Visit),
    ) -> Served {
        let Self { listener, node, circuit, limits } = self;
        let (current, node) = watch::channel(node);
        let connections = limits.max_clients + SPARE_CONNECTIONS;
        let shared = Arc::new(Shared {
            node,
            circuit,
            keys: KeyCache::new(MEGABYTE * limits.key_cache_mb as usize),
            clients: Semaphore::new(limits.max_clients),
            batches: Semaphore::new(limits.batches_in_flight).into(),
            window_kilobytes: Semaphore::new(window_kilobytes(&limits)).into(),
            members: Mutex::default(),
            limits,
        });
        let (mut sessions, mut total) = (JoinSet::new(), Served::default());
        let serving = async {
            loop {
                tokio::select! {
                    Some(incoming) = listener.accept(connections) => {
                        sessions.spawn(session::run(incoming, shared.clone()));
                    }
                    Some(ended) = sessions.join_next() => if let Ok(visit) = ended {
                        total += visit.served;
                        on_visit(&visit);
                    },
                    else => return,
                }
            }
        };
        tokio::select! {
            () = serving => {}
            () = follow_rosters(&current, &listener) => {}
            () = shutdown => {}
        }
        listener.close("the server has stopped").await;
        while let Some(ended) = sessions.try_join_next() {
            total += ended.map(|visit| visit.served).unwrap_or_default();
        }
        total
    }
}

impl Shared {
    fn allowance(&self, member: MemberId) -> Allowance {
        let fresh = || Allowance::new(&self.limits);
        lock(&self.members).entry(member).or_insert_with(fresh).clone()
    }
}

impl std::ops::AddAssign for Served {
    fn add_assign(&mut self, other: Self) {
        self.key_uploads += other.key_uploads;
        self.queries += other.queries;
        self.rows += other.rows;
        self.refusals += other.refusals;
    }
}

/// Takes up each newer roster that is put into the folder, so that revocation needs no restart.
async fn follow_rosters(current: &watch::Sender<Node>, listener: &Listener) {
    let mut watch = RosterWatch::new(current.subscribe());
    loop {
        let roster = watch.newer().await;
        tracing::info!(number = roster.number, fingerprint = %roster.digest(), "new roster");
        current.send_modify(|node| node.roster = roster);
        if let Err(problem) = listener.renew(&current.borrow()) {
            tracing::warn!("keeping the current certificate: {problem}");
        }
    }
}

fn window_kilobytes(limits: &Service) -> usize {
    (1000 * limits.window_memory_mb as usize).min(Semaphore::MAX_PERMITS)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
