//! A hop between the participants and the coordinator that damages what passes through it.

use std::net::{SocketAddr, ToSocketAddrs};

use ringfed_protocol::config::{self, Direction, Layer};
use ringfed_protocol::{Config, Node};
use ringfed_transport::{Error, Listener};

mod channel;
mod packet;
mod path;
mod symbol;

#[doc(hidden)]
pub use channel::Channel;
#[doc(hidden)]
pub use packet::Forwarder;

/// Room for participants who have been added since the relay's roster, or are reconnecting.
const SPARE_CONNECTIONS: usize = 1024;

/// A relay that has its port and is ready to run.
#[derive(Debug)]
pub struct Relay {
    port: Port,
    node: Node,
    config: Config,
}

/// Where the participants' traffic comes in, and where it goes.
#[derive(Debug)]
enum Port {
    Quic(Listener, String),
    Udp(Forwarder, SocketAddr),
}

impl Relay {
    /// Opens the port.
    pub fn bind(node: Node, config: &Config) -> Result<Self, Error> {
        let relay =
            node.roster.relay.as_ref().filter(|relay| relay.keys == *node.identity.public());
        let relay = relay.ok_or(Error::Credentials(
            "this is not a relay's folder, which `ringfed provision --relay-host` makes".into(),
        ))?;
        let Config { network, federation, .. } = config;
        let upstream = network.connect.clone().unwrap_or(node.roster.coordinator.address());
        let port = match config.relay.layer {
            Layer::Packet => Port::Udp(
                Forwarder::bind(network.listen, relay.port, &config.relay, federation.seed)?,
                resolve(&upstream)?,
            ),
            Layer::None | Layer::Symbol => {
                Port::Quic(Listener::open(&node, network, relay.port)?, upstream)
            }
        };
        Ok(Self { port, node, config: config.clone() })
    }

    /// The UDP address for participants.
    pub fn address(&self) -> SocketAddr {
        match &self.port {
            Port::Quic(listener, _) => listener.address(),
            Port::Udp(forwarder, _) => forwarder.address(),
        }
    }

    /// Forwards until `shutdown` is ready.
    pub async fn run(self, shutdown: impl Future<Output = ()>) {
        let limit = 2 * self.node.roster.members.len() + SPARE_CONNECTIONS;
        match &self.port {
            Port::Quic(listener, upstream) => {
                symbol::run(listener, (&self.node, &self.config), upstream, limit, shutdown).await;
            }
            Port::Udp(forwarder, upstream) => tokio::select! {
                () = forwarder.run(*upstream, limit) => {}
                () = shutdown => {}
            },
        }
    }
}

/// The settings of one direction, which has no faults if `relay.direction` names the other.
fn settings_towards(settings: &config::Relay, direction: Direction) -> config::Relay {
    let mut settings = settings.clone();
    if ![Direction::Both, direction].contains(&settings.direction) {
        (settings.p_good, settings.p_bad, settings.reorder) = (0.0, 0.0, 0.0);
        settings.loss = None;
    }
    settings
}

/// A forwarder cannot tell which of a host's addresses answers, so it takes one, IPv4 for choice.
fn resolve(address: &str) -> Result<SocketAddr, Error> {
    let unreachable = |cause: String| Error::Unreachable(address.into(), cause);
    let found = address.to_socket_addrs().map_err(|error| unreachable(error.to_string()))?;
    found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| unreachable("it has no address".into()))
}
