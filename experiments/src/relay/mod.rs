//! A hop between the participants and the coordinator that damages what passes through it.

use std::net::SocketAddr;

use ringfed_protocol::config::Layer;
use ringfed_protocol::{Config, Node};
use ringfed_transport::{Damage, Dialer, Error, Hop, Listener, forward};
use tokio::task::JoinSet;

mod channel;

pub use channel::Channel;

/// Room for participants who have been added since the relay's roster, or are reconnecting.
const SPARE_CONNECTIONS: usize = 1024;

/// A relay that has its port and is ready to run.
#[derive(Debug)]
pub struct Relay {
    listener: Listener,
    node: Node,
    config: Config,
}

impl Relay {
    /// Opens the port.
    pub fn bind(node: Node, config: &Config) -> Result<Self, Error> {
        let relay =
            node.roster.relay.as_ref().filter(|relay| relay.keys == *node.identity.public());
        let relay = relay.ok_or(Error::Credentials(
            "this is not a relay's folder, which `ringfed provision --relay-host` makes".into(),
        ))?;
        let listener = Listener::bind(&node, config.network.listen, relay.port)?;
        Ok(Self { listener, node, config: config.clone() })
    }

    /// The UDP address for participants.
    pub fn address(&self) -> SocketAddr {
        self.listener.address()
    }

    /// Forwards until `shutdown` is ready.
    pub async fn run(self, shutdown: impl Future<Output = ()>) {
        let dialer = Dialer::default();
        tokio::select! {
            () = self.accept(&dialer) => {}
            () = shutdown => {}
        }
        let reason = "the relay has stopped";
        tokio::join!(self.listener.close(reason), dialer.close(reason));
    }

    async fn accept(&self, dialer: &Dialer) {
        let coordinator = self.node.roster.coordinator.address();
        let upstream = self.config.network.connect.clone().unwrap_or(coordinator);
        let limit = 2 * self.node.roster.members.len() + SPARE_CONNECTIONS;
        let mut connections = JoinSet::new();
        for number in 0.. {
            let Some(incoming) = self.listener.accept(limit).await else { return };
            let hops = (self.hop(2 * number), self.hop(2 * number + 1));
            let (dialer, node, upstream) = (dialer.clone(), self.node.clone(), upstream.clone());
            connections.spawn(async move {
                let address = incoming.address();
                if let Err(error) = forward(incoming, &dialer, &node, &upstream, hops).await {
                    tracing::warn!("did not forward {address}: {error}");
                }
            });
            while connections.try_join_next().is_some() {}
        }
    }

    fn hop(&self, stream: u64) -> Hop {
        let Config { relay, federation, .. } = &self.config;
        let mut channel = Channel::new(relay, federation.seed, stream);
        let damage: Damage = match relay.layer {
            Layer::None => Box::new(|_, _| {}),
            Layer::Symbol => Box::new(move |frame, bits| {
                channel.damage(frame, bits);
            }),
        };
        Hop::new(damage, relay.delay)
    }
}
