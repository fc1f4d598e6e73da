//! A server of inference and streams in this process, on loopback, perhaps behind a relay.

use std::future::pending;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use ringfed_coordinator::services::Server;
use ringfed_protocol::config::Layer;
use ringfed_protocol::provision::{self, Location, NewFederation, Newcomers};
use ringfed_protocol::{Config, Node, storage};
use ringfed_services::Circuit;
use tokio::task::JoinSet;

use crate::Error;
use crate::local::{ANY_PORT, scratch_folder};
use crate::relay::Relay;

/// A federation of one client. What it runs in the background stops when it is dropped.
pub struct LocalService {
    /// The client's keys.
    pub client: Node,
    /// The client's settings, with the address to dial.
    pub config: Config,
    #[doc(hidden)]
    pub server: Node,
    relay: Node,
    tasks: JoinSet<()>,
}

impl LocalService {
    /// Runs a server in the background, and leaves nothing on disk. This needs a tokio runtime.
    pub fn start(config: &Config, circuit: Option<Arc<Circuit>>) -> Result<Self, Error> {
        let mut local = Self::provision(scratch_folder()?.path(), config)?;
        let server = local.bind(circuit)?;
        local.tasks.spawn(async { _ = server.run(pending(), |_| {}).await });
        Ok(local)
    }

    /// Makes the folders `coordinator`, `relay` and `client` in `folder`, unless they are there.
    pub fn provision(folder: &Path, config: &Config) -> Result<Self, Error> {
        if !folder.join("client").exists() {
            let hosts = ["127.0.0.1", "::1", "localhost"].map(String::from).to_vec();
            let loopback = Location { hosts, port: 0 };
            let plan = NewFederation {
                participants: Newcomers { names: vec!["client".into()], requests: Vec::new() },
                coordinator: loopback.clone(),
                relay: Some(loopback),
                valid_days: provision::DEFAULT_VALID_DAYS,
            };
            provision::create(folder, &plan, &Config::default())?;
        }
        let node = |name| Node::open(&folder.join(name)).map_err(Error::bad_input);
        let (client, server, relay) = (node("client")?, node("coordinator")?, node("relay")?);
        Ok(Self { client, config: config.clone(), server, relay, tasks: JoinSet::new() })
    }

    /// Opens the server's port, and starts the relay if the settings ask for one.
    pub fn bind(&mut self, circuit: Option<Arc<Circuit>>) -> Result<Server, Error> {
        let mut config = self.config.clone();
        config.network.listen.get_or_insert(ANY_PORT);
        let server = Server::bind(self.server.clone(), &config, circuit).map_err(failed)?;
        self.reach(server.address())?;
        Ok(server)
    }

    /// Points the client at a server on this machine, through the relay if there is to be one.
    #[doc(hidden)]
    pub fn reach(&mut self, mut server: SocketAddr) -> Result<(), Error> {
        if server.ip().is_unspecified() {
            server.set_ip(ANY_PORT.ip());
        }
        let network = &mut self.config.network;
        (network.listen, network.connect) = (Some(ANY_PORT), Some(server.to_string()));
        if self.config.relay.layer != Layer::None {
            let relay = Relay::bind(self.relay.clone(), &self.config).map_err(failed)?;
            self.config.network.connect = Some(relay.address().to_string());
            self.tasks.spawn(relay.run(pending()));
        }
        Ok(())
    }

    /// Writes the address into the client's folder, so that naming the folder is enough.
    pub fn save_address(&self) -> Result<(), Error> {
        let address = self.config.network.connect.as_deref().unwrap_or_default();
        let file = self.client.folder.join("ringfed.toml");
        Ok(storage::replace(&file, |file| writeln!(file, "[network]\nconnect = {address:?}"))?)
    }
}

fn failed(cause: impl ToString) -> Error {
    Error::Failed(cause.to_string())
}

impl From<ringfed_participant::services::Error> for Error {
    fn from(error: ringfed_participant::services::Error) -> Self {
        if error.is_bad_input() { Self::bad_input(error) } else { failed(error) }
    }
}
