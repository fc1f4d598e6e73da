//! The shell around the state machine: the QUIC endpoint, the roster's folder and shutdown.

use std::io::ErrorKind::NotFound;
use std::net::SocketAddr;
use std::path::Path;
use std::time::Instant;

use ringfed_protocol::storage::StorageError;
use ringfed_protocol::{Config, Node};
use ringfed_transport::{Listener, Offers};
use serde::Serialize;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

use crate::machine::Rounds;
use crate::monitor::Monitor;
use crate::roster_watch::RosterWatch;
use crate::{DiskStore, Error};

mod connection;
mod driver;
mod outputs;
mod turns;

use driver::Driver;
pub(crate) use driver::Input;
use outputs::Outputs;
use turns::Turns;

const QUEUED_INPUTS: usize = 256;
/// Connections allowed beyond two for each participant: its own, and one that is timing out.
const SPARE_CONNECTIONS: usize = 64;

/// A coordinator that has its ports and its state, and is ready to run.
pub struct Coordinator {
    listener: Listener,
    monitor: Monitor,
    rounds: Rounds<DiskStore>,
    outputs: Outputs,
    node: Node,
}

/// How far a coordinator got.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// How many rounds have been committed, before this run too.
    pub rounds_completed: u64,
    /// Whether that is all of them.
    pub finished: bool,
}

impl Coordinator {
    /// Resumes from the node's state folder, and opens the ports.
    ///
    /// `out` gets `rounds.jsonl`, and `model.safetensors` if the roster lets the coordinator open
    /// sums.
    pub async fn bind(node: Node, config: &Config, out: Option<&Path>) -> Result<Self, Error> {
        if node.roster.coordinator.keys != *node.identity.public() {
            return Err(Error::NotTheCoordinator);
        }
        let store = DiskStore::open(&node.state_folder())?;
        let (identity, roster) = (node.identity.clone(), node.roster.clone());
        let rounds = match Rounds::resume(identity, roster, config, store, Instant::now()) {
            Err(Error::Storage(StorageError::Read { path, cause })) if cause.kind() == NotFound => {
                return Err(Error::Incomplete(path));
            }
            resumed => resumed?,
        };
        Ok(Self {
            rounds,
            outputs: Outputs::open(out, &node.roster)?,
            listener: Listener::open(&node, &config.network, node.roster.coordinator.port)?,
            monitor: Monitor::bind(config.network.monitor).await?,
            node,
        })
    }

    /// The UDP address for participants.
    pub fn address(&self) -> SocketAddr {
        self.listener.address()
    }

    /// The TCP address for monitoring.
    pub fn monitor_address(&self) -> SocketAddr {
        self.monitor.address
    }

    /// Runs until the last round is committed and handed out, or until `shutdown` is ready.
    pub async fn run(self, shutdown: impl Future<Output = ()>) -> Result<Summary, Error> {
        let Self { listener, monitor, rounds, outputs, node } = self;
        let (inputs, received) = mpsc::channel(QUEUED_INPUTS);
        let (current, node) = watch::channel(node);
        let offers = Offers::default();
        let mut tasks = JoinSet::new();
        tasks.spawn(monitor.serve(inputs.clone()));
        tasks.spawn(watch_rosters(node.clone(), inputs.clone()));
        tasks.spawn(accept(listener.clone(), node, offers.clone(), inputs.clone()));

        let driver =
            Driver::new(rounds, outputs, offers, listener.clone(), current, inputs.clone());
        let mut driving = tokio::task::spawn_blocking(move || driver.run(received));
        let ended = tokio::select! {
            ended = &mut driving => ended,
            () = shutdown => {
                drop(inputs.send(Input::Shutdown).await);
                driving.await
            }
        };
        listener.close("the coordinator has stopped").await;
        ended.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
    }
}

async fn accept(
    listener: Listener,
    node: watch::Receiver<Node>,
    offers: Offers,
    inputs: mpsc::Sender<Input>,
) {
    let mut connections = JoinSet::new();
    for id in 0.. {
        let limit = 2 * node.borrow().roster.members.len() + SPARE_CONNECTIONS;
        let Some(incoming) = listener.accept(limit).await else { return };
        let node = node.borrow().clone();
        connections.spawn(connection::run(id, incoming, node, offers.clone(), inputs.clone()));
        while connections.try_join_next().is_some() {}
    }
}

async fn watch_rosters(node: watch::Receiver<Node>, inputs: mpsc::Sender<Input>) {
    let mut watch = RosterWatch::new(node);
    loop {
        drop(inputs.send(Input::Roster(watch.newer().await)).await);
    }
}
