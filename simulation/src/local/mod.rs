//! A coordinator, its participants and perhaps a relay, each a process on loopback.

use std::ffi::OsString;
use std::fs;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ringfed_protocol::config::Layer;
use ringfed_protocol::provision::{self, Location, NewFederation, Newcomers, ProvisionError};
use ringfed_protocol::storage::{self, FolderLock, StorageError};
use ringfed_protocol::{Config, Node, Protocol, printable};
use serde::{Deserialize, Serialize};

use crate::Error;

mod notices;
mod process;
mod rounds;
mod scripts;
mod servers;

pub use notices::Notice;
pub use process::Process;
use rounds::Merger;
pub use rounds::{Round, Summary};
pub use scripts::Script;
pub use servers::Servers;

/// Loopback, on a port that the system chooses.
pub const ANY_PORT: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 0);
pub(crate) const CONFIG_FILE: &str = "config.toml";
const POLL: Duration = Duration::from_millis(20);
/// How long the participants have to end once the coordinator has.
const GRACE: Duration = Duration::from_secs(5);
/// A local run has nobody to mend it, so it does not try for ever.
const MAX_ABANDONED: u64 = 3;

/// What local runs need from the program that starts them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Host {
    /// The `ringfed` executable, or a Python that has the package.
    pub program: PathBuf,
    /// What that program needs ahead of the command's own arguments.
    pub arguments: Vec<OsString>,
    /// Set this to stop the run and all its processes.
    pub interrupted: Arc<AtomicBool>,
}

impl Host {
    /// Starts nodes as `program` with `arguments`, until `interrupted` is set.
    pub fn new(program: PathBuf, arguments: Vec<OsString>, interrupted: Arc<AtomicBool>) -> Self {
        Self { program, arguments, interrupted }
    }

    /// Fails once the user has asked to stop.
    pub fn check(&self) -> Result<(), Error> {
        if self.interrupted.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}

/// The line that a supervised server prints once its ports are open.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Listening {
    /// Its UDP address.
    pub address: SocketAddr,
}

/// The provisioned folders of a local federation.
pub struct Federation {
    folder: PathBuf,
    config: Config,
    names: Vec<String>,
    _lock: FolderLock,
}

impl Federation {
    /// Provisions the nodes in `folder`, unless an earlier run has.
    pub fn open(folder: &Path, config: &Config) -> Result<Self, Error> {
        Self::open_with(folder, config, |out, plan| {
            provision::create_for(Protocol::V2, out, plan, config, 0).map(drop)
        })
    }

    fn open_with(
        folder: &Path,
        config: &Config,
        create: impl FnOnce(&Path, &NewFederation) -> Result<(), ProvisionError>,
    ) -> Result<Self, Error> {
        let _lock = FolderLock::acquire(folder)?;
        let count = config.federation.participants;
        let width = count.to_string().len();
        let names: Vec<_> =
            (1..=count).map(|number| format!("participant-{number:0width$}")).collect();
        let settings = config.to_toml()?;
        storage::replace(&folder.join(CONFIG_FILE), |file| file.write_all(settings.as_bytes()))?;

        let nodes = folder.join("nodes");
        if !nodes.exists() {
            let staged = folder.join("nodes.partial");
            // A run that was killed here has left it behind.
            drop(fs::remove_dir_all(&staged));
            let loopback = Location { hosts: vec!["127.0.0.1".into()], port: 0 };
            let plan = NewFederation {
                participants: Newcomers { names: names.clone(), requests: Vec::new() },
                coordinator: loopback.clone(),
                relay: (config.relay.layer != Layer::None).then_some(loopback),
                valid_days: provision::DEFAULT_VALID_DAYS,
            };
            create(&staged, &plan)?;
            fs::rename(&staged, &nodes).map_err(StorageError::writing(&nodes))?;
        }
        let coordinator = Node::open(&nodes.join("coordinator")).map_err(Error::bad_input)?;
        if let Some(warning) = coordinator.roster.privacy.warning() {
            tracing::warn!("{warning}");
        }
        Ok(Self { folder: folder.into(), config: config.clone(), names, _lock })
    }

    /// Where the final model is once [`run`](Self::run) has succeeded.
    pub(crate) fn model_folder(&self) -> PathBuf {
        self.out_of(&self.names[0])
    }

    /// Runs to the last round. `arguments` gives each participant's own, by its index.
    pub(crate) fn run(
        &self,
        host: &Host,
        arguments: impl Fn(usize) -> Vec<OsString>,
        on_round: impl FnMut(&Round) -> Result<(), Error>,
    ) -> Result<Vec<Round>, Error> {
        let (servers, address) = self.start_servers(host)?;
        let mut participants = Vec::new();
        for (index, name) in self.names.iter().enumerate() {
            let mut own = arguments(index);
            own.extend([set("network.connect", address), "--out".into(), self.out_of(name).into()]);
            own.extend((index > 0).then(|| "--no-model".into()));
            participants.push(self.start(host, "participant", name, own)?);
        }
        let have_ended = |since_coordinator: Duration| {
            Ok(finished(&mut participants)? == participants.len() || since_coordinator > GRACE)
        };
        self.follow(host, servers, have_ended, on_round)
    }

    /// Passes on each round until the participants `have_ended`, which is asked with the time
    /// since the coordinator did.
    fn follow(
        &self,
        host: &Host,
        mut servers: Vec<Process>,
        mut have_ended: impl FnMut(Duration) -> Result<bool, Error>,
        mut on_round: impl FnMut(&Round) -> Result<(), Error>,
    ) -> Result<Vec<Round>, Error> {
        let mut merger = Merger::new(&self.names, |name| self.out_of(name));
        let mut rounds = Vec::new();
        let mut coordinator_ended = None;
        loop {
            std::thread::sleep(POLL);
            host.check()?;
            let progress = finished(&mut servers).and_then(|servers| {
                if servers > 0 {
                    coordinator_ended.get_or_insert_with(Instant::now);
                }
                have_ended(coordinator_ended.map_or(Duration::ZERO, |ended| ended.elapsed()))
            });
            for round in merger.poll(!matches!(progress, Ok(false)))? {
                on_round(&round)?;
                rounds.push(round);
            }
            if progress.map_err(|error| self.explain(error, &rounds))? {
                break;
            }
        }
        let last = rounds.last().map(|round| &round.record);
        match last.filter(|record| record.rounds_completed >= self.config.federation.rounds) {
            Some(record) if merger.has_saved(record.round)? => Ok(rounds),
            _ => Err(Error::Failed("the nodes stopped before the final model was saved".into())),
        }
    }

    /// Adds why a participant has sat out since the last committed round. It kept that from the
    /// coordinator, but here they have one owner.
    fn explain(&self, error: Error, rounds: &[Round]) -> Error {
        let Error::Failed(failure) = &error else { return error };
        let committed = rounds.iter().rfind(|round| round.record.abandoned.is_none());
        let committed = committed.map_or(0, |round| round.record.round);
        let sat_out = |name: &String| {
            notices::read(&self.node(name)).into_iter().rev().find_map(|notice| match notice {
                Notice::SatOut { round, reason } if round > committed => {
                    Some(format!("{failure}; {name} sat round {round} out: {}", printable(&reason)))
                }
                _ => None,
            })
        };
        self.names.iter().find_map(sat_out).map_or(error, Error::Failed)
    }

    /// Returns the address that the participants dial.
    fn start_servers(&self, host: &Host) -> Result<(Vec<Process>, SocketAddr), Error> {
        let any_port = "127.0.0.1:0";
        let arguments = vec![
            set("network.listen", any_port),
            set("network.monitor", any_port),
            set(
                "federation.max_abandoned",
                self.config.federation.max_abandoned.unwrap_or(MAX_ABANDONED),
            ),
            "--out".into(),
            self.out_of("coordinator").into(),
        ];
        let mut servers = vec![self.start(host, "coordinator", "coordinator", arguments)?];
        let mut address = servers[0].listening()?.address;
        if self.config.relay.layer != Layer::None {
            let arguments = vec![set("network.listen", any_port), set("network.connect", address)];
            servers.push(self.start(host, "relay", "relay", arguments)?);
            address = servers[1].listening()?.address;
        }
        Ok((servers, address))
    }

    fn start(
        &self,
        host: &Host,
        role: &str,
        name: &str,
        own: Vec<OsString>,
    ) -> Result<Process, Error> {
        let (node, config) = (self.node(name), self.folder.join(CONFIG_FILE));
        let common = vec![
            role.into(),
            (&node).into(),
            "--supervised".into(),
            "--config".into(),
            config.into(),
        ];
        Process::start(name, host, [common, own].concat(), node)
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn node(&self, name: &str) -> PathBuf {
        self.folder.join("nodes").join(name)
    }

    fn out_of(&self, name: &str) -> PathBuf {
        self.node(name).join("out")
    }
}

/// A folder for a run that is not kept.
pub fn scratch_folder() -> Result<tempfile::TempDir, Error> {
    let made = tempfile::Builder::new().prefix("ringfed-").tempdir();
    Ok(made.map_err(StorageError::writing(&std::env::temp_dir()))?)
}

pub fn set(key: &str, value: impl std::fmt::Display) -> OsString {
    format!("--set={key}={value}").into()
}

fn finished(processes: &mut [Process]) -> Result<usize, Error> {
    processes.iter_mut().map(|process| process.has_finished().map(usize::from)).sum()
}
