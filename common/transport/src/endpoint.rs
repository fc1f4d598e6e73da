//! UDP sockets, and the QUIC endpoints on them.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use quinn::{Connection, Endpoint, EndpointConfig, VarInt};
use ringfed_protocol::Node;
use ringfed_protocol::config::Network;
use socket2::{Domain, Socket, Type};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::lobby::{Lobby, Place};
use crate::tuning::{Tuning, endpoint_config};
use crate::{Error, tls};

/// Keeps a connection up during training, and finds out soon that a server has restarted.
const KEEP_ALIVE: Duration = Duration::from_secs(2);
const DIAL_TIMEOUT: Duration = Duration::from_secs(8);
/// The head start of each of a host's addresses over the next (RFC 8305).
const DIAL_STAGGER: Duration = Duration::from_millis(250);
/// The system may grant less: on Linux, `net.core.rmem_max` and `wmem_max`.
const SOCKET_BUFFER_BYTES: usize = 8 << 20;
/// With this many handshakes unfinished, new peers must first prove their address.
const UNPROVEN_HANDSHAKES: usize = 64;
const CLOSE_TIMEOUT: Duration = Duration::from_millis(500);

/// Accepts connections for a coordinator or a relay.
#[derive(Clone, Debug)]
pub struct Listener {
    endpoint: Endpoint,
    address: SocketAddr,
    tuning: Tuning,
    lobby: Lobby,
}

/// A peer whose handshake has yet to finish.
#[derive(Debug)]
pub struct Incoming {
    incoming: quinn::Incoming,
    pub(crate) tuning: Tuning,
    place: Place,
}

impl Listener {
    /// Listens on `network.listen`, or else on `port` of every IPv4 and IPv6 address.
    pub fn open(node: &Node, network: &Network, port: u16) -> Result<Self, Error> {
        // With the same keys after a restart, the old connections get a stateless reset.
        let secret = node.identity.connection_reset_key();
        let key = ring::hmac::Key::new(ring::hmac::HMAC_SHA256, &*secret);
        let mut config = endpoint_config();
        config.reset_key(Arc::new(key)).min_reset_interval(Duration::from_millis(1));
        config.cid_generator(|| Box::new(quinn_proto::RandomConnectionIdGenerator::new(8)));

        let tuning = Tuning::new(network);
        let server = server_config(node, tuning)?;
        let (endpoint, address) = open(network.listen, port, config, Some(server))?;
        Ok(Self { endpoint, address, tuning, lobby: Lobby::default() })
    }

    /// The address, with the port that the system chose.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Presents the certificate of the node's current roster from now on.
    pub fn renew(&self, node: &Node) -> Result<(), Error> {
        self.endpoint.set_server_config(Some(server_config(node, self.tuning)?));
        Ok(())
    }

    /// Waits for the next peer. Beyond `max_connections`, it takes the place of whoever has been
    /// joining for longest, and is refused if nobody is.
    pub async fn accept(&self, max_connections: usize) -> Option<Incoming> {
        loop {
            let incoming = self.endpoint.accept().await?;
            let open = self.endpoint.open_connections();
            let is_busy = open >= max_connections || self.lobby.len() >= UNPROVEN_HANDSHAKES;
            // A connection that was turned out counts as open while it closes.
            let may_enter =
                || open < max_connections || open / 4 < max_connections && self.lobby.turn_out();
            if is_busy && !incoming.remote_address_validated() {
                drop(incoming.retry());
            } else if may_enter() {
                return Some(Incoming { incoming, tuning: self.tuning, place: self.lobby.enter() });
            } else {
                incoming.refuse();
            }
        }
    }

    /// Closes every connection, and gives the peers a moment to hear why.
    pub async fn close(&self, reason: &str) {
        close(&self.endpoint, reason).await;
    }
}

impl Incoming {
    /// Where the peer is.
    pub fn address(&self) -> SocketAddr {
        self.incoming.remote_address()
    }

    /// Finishes the handshake and then `join`, unless a newer peer takes this one's place.
    pub(crate) async fn connect<T, F: Future<Output = Result<T, Error>>>(
        self,
        join: impl FnOnce(Connection) -> F,
    ) -> Result<T, Error> {
        self.place.hold(async { join(handshake(self.incoming.accept()?).await?).await }).await
    }

    pub(crate) async fn connect_without_datagrams(self, node: &Node) -> Result<Connection, Error> {
        let config = server_config(node, self.tuning.streams_only())?;
        self.place.hold(handshake(self.incoming.accept_with(Arc::new(config))?)).await
    }
}

/// Makes outgoing connections. Clones share their sockets.
#[derive(Clone, Debug, Default)]
pub struct Dialer {
    endpoints: Arc<Mutex<HashMap<IpAddr, Endpoint>>>,
    pub(crate) tuning: Tuning,
}

impl Dialer {
    /// A dialer on the same sockets whose connections follow `network`.
    pub fn tuned(&self, network: &Network) -> Self {
        Self { tuning: Tuning::new(network), ..self.clone() }
    }

    pub(crate) fn without_datagrams(&self) -> Self {
        Self { tuning: self.tuning.streams_only(), ..self.clone() }
    }

    pub(crate) async fn connect(&self, node: &Node, address: &str) -> Result<Connection, Error> {
        let unreachable = |cause: String| Error::Unreachable(address.into(), cause);
        let host = address.rsplit_once(':').map_or(address, |(host, _)| host);
        let host = host.trim_start_matches('[').trim_end_matches(']');
        let mut config = quinn::ClientConfig::new(Arc::new(tls::client(node)?));
        let mut transport = self.tuning.transport_config();
        transport.keep_alive_interval(Some(KEEP_ALIVE));
        config.transport_config(Arc::new(transport));

        let remotes = tokio::net::lookup_host(address).await;
        let remotes = remotes.map_err(|error| unreachable(error.to_string()))?;
        let mut attempts = JoinSet::new();
        for (rank, remote) in (0..8).zip(remotes) {
            let (dialer, config, host) = (self.clone(), config.clone(), host.to_owned());
            attempts.spawn(async move {
                sleep(DIAL_STAGGER * rank).await;
                let connecting = dialer.endpoint_for(remote)?.connect_with(config, remote, &host);
                Ok(connecting.map_err(|error| Error::Unreachable(host, error.to_string()))?.await?)
            });
        }
        let silence = "no answer; is it running, and is that UDP port open?";
        let mut failure = unreachable(silence.into());
        while let Ok(Some(Ok(attempt))) = timeout(DIAL_TIMEOUT, attempts.join_next()).await {
            match attempt {
                Ok(_) | Err(Error::Tls(_)) => return attempt,
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }

    /// Closes every connection, and gives the peers a moment to hear why.
    pub async fn close(&self, reason: &str) {
        let endpoints: Vec<_> = self.lock().values().cloned().collect();
        for endpoint in endpoints {
            close(&endpoint, reason).await;
        }
    }

    fn endpoint_for(&self, remote: SocketAddr) -> Result<Endpoint, Error> {
        let local: IpAddr = match (remote.is_ipv4(), remote.ip().is_loopback()) {
            (true, true) => Ipv4Addr::LOCALHOST.into(),
            (true, false) => Ipv4Addr::UNSPECIFIED.into(),
            (false, true) => Ipv6Addr::LOCALHOST.into(),
            (false, false) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let mut endpoints = self.lock();
        if let Some(endpoint) = endpoints.get(&local) {
            return Ok(endpoint.clone());
        }
        let (endpoint, _) = open(Some((local, 0).into()), 0, endpoint_config(), None)?;
        endpoints.insert(local, endpoint.clone());
        Ok(endpoint)
    }

    fn lock(&self) -> std::sync::MutexGuard<'_, HashMap<IpAddr, Endpoint>> {
        self.endpoints.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A UDP socket with large buffers on `address`, or else on `port` of every IPv4 and IPv6 address.
pub fn bind_socket(address: Option<SocketAddr>, port: u16) -> Result<UdpSocket, Error> {
    let Some(address) = address else {
        return bind_socket(Some((Ipv6Addr::UNSPECIFIED, port).into()), port)
            .or_else(|_| bind_socket(Some((Ipv4Addr::UNSPECIFIED, port).into()), port));
    };
    let attempt = || -> io::Result<_> {
        let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        if address.is_ipv6() {
            socket.set_only_v6(false)?;
        }
        // Some systems refuse a size that others cap. Small buffers only cost speed.
        drop(socket.set_recv_buffer_size(SOCKET_BUFFER_BYTES));
        drop(socket.set_send_buffer_size(SOCKET_BUFFER_BYTES));
        socket.set_nonblocking(true)?;
        socket.bind(&address.into())?;
        Ok(socket.into())
    };
    attempt().map_err(|error| Error::Bind(address, error))
}

fn open(
    address: Option<SocketAddr>,
    port: u16,
    config: EndpointConfig,
    server: Option<quinn::ServerConfig>,
) -> Result<(Endpoint, SocketAddr), Error> {
    let socket = bind_socket(address, port)?;
    let opened = Endpoint::new(config, server, socket, Arc::new(quinn::TokioRuntime))
        .and_then(|endpoint| endpoint.local_addr().map(|address| (endpoint, address)));
    let address = address.unwrap_or((Ipv6Addr::UNSPECIFIED, port).into());
    opened.map_err(|error| Error::Bind(address, error))
}

async fn close(endpoint: &Endpoint, reason: &str) {
    endpoint.close(VarInt::default(), reason.as_bytes());
    drop(timeout(CLOSE_TIMEOUT, endpoint.wait_idle()).await);
}

fn server_config(node: &Node, tuning: Tuning) -> Result<quinn::ServerConfig, Error> {
    let mut config = quinn::ServerConfig::with_crypto(Arc::new(tls::server(node)?));
    config.transport_config(Arc::new(tuning.transport_config()));
    Ok(config)
}

async fn handshake(connecting: quinn::Connecting) -> Result<Connection, Error> {
    let connected = timeout(DIAL_TIMEOUT, connecting).await;
    Ok(connected.map_err(|_| Error::Lost("the TLS handshake timed out".into()))??)
}
