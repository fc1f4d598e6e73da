//! The packet layer: a UDP forwarder. QUIC runs from end to end through it.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use ringfed_protocol::config::{Direction, Relay};
use ringfed_transport::{Error, bind_socket};
use tokio::net::UdpSocket;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::task::JoinSet;
use tokio::time::sleep_until;

use super::path::Path;
use super::settings_towards;

/// All the flows together hold no more than this. Further packets are dropped.
const HELD_BYTES: usize = 256 << 20;
/// What a packet is charged beyond its length, for its place in the queues.
const PACKET_OVERHEAD_BYTES: usize = 128;
/// Twice QUIC's idle timeout.
const FLOW_TIMEOUT: Duration = Duration::from_secs(60);

/// Forwards each peer's packets to one address, from a port of their own.
#[derive(Debug)]
#[doc(hidden)]
pub struct Forwarder {
    shared: Arc<Shared>,
    address: SocketAddr,
}

#[derive(Debug)]
struct Shared {
    socket: UdpSocket,
    settings: Relay,
    seed: u64,
    budget: Arc<Semaphore>,
}

struct Packet {
    bytes: Vec<u8>,
    _charge: OwnedSemaphorePermit,
}

impl AsMut<[u8]> for Packet {
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.bytes
    }
}

impl Forwarder {
    /// Listens on `address`, or else on `port` of every address.
    pub fn bind(
        address: Option<SocketAddr>,
        port: u16,
        settings: &Relay,
        seed: u64,
    ) -> Result<Self, Error> {
        let failed =
            |error| Error::Bind(address.unwrap_or((Ipv6Addr::UNSPECIFIED, port).into()), error);
        let socket = UdpSocket::from_std(bind_socket(address, port)?).map_err(failed)?;
        let address = socket.local_addr().map_err(failed)?;
        let budget = Arc::new(Semaphore::new(HELD_BYTES));
        let shared = Arc::new(Shared { socket, settings: settings.clone(), seed, budget });
        Ok(Self { shared, address })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Forwards to `upstream` until it is dropped, and ignores peers beyond `max_flows`.
    pub async fn run(&self, upstream: SocketAddr, max_flows: usize) {
        let mut flows = HashMap::<SocketAddr, mpsc::UnboundedSender<Packet>>::new();
        let (mut tasks, mut opened) = (JoinSet::new(), 0);
        let mut buffer = self.shared.buffer();
        loop {
            // An error here reports on some earlier packet, and loss is what this hop is for.
            let Ok((length, peer)) = self.shared.socket.recv_from(&mut buffer).await else {
                continue;
            };
            while let Some(Ok(idle)) = tasks.try_join_next() {
                flows.remove(&idle);
            }
            if !flows.contains_key(&peer) && flows.len() < max_flows {
                let (flow, packets) = mpsc::unbounded_channel();
                let (shared, number) = (self.shared.clone(), opened);
                tasks.spawn(async move {
                    if let Err(error) = shared.carry(peer, upstream, number, packets).await {
                        tracing::warn!("did not forward {peer}: {error}");
                    }
                    peer
                });
                flows.insert(peer, flow);
                opened += 1;
            }
            if let Some((flow, packet)) = flows.get(&peer).zip(self.shared.hold(&buffer[..length]))
            {
                drop(flow.send(packet));
            }
        }
    }
}

impl Shared {
    /// Carries one peer's packets both ways, until it falls silent.
    async fn carry(
        &self,
        peer: SocketAddr,
        upstream: SocketAddr,
        number: u64,
        mut packets: mpsc::UnboundedReceiver<Packet>,
    ) -> io::Result<()> {
        let socket = connect(upstream)?;
        let (mut buffer, mut heard) = (self.buffer(), Instant::now());
        let path = |direction, stream| {
            Path::new(&settings_towards(&self.settings, direction), self.seed, stream, heard)
        };
        let mut up = path(Direction::Up, 2 * number);
        let mut down = path(Direction::Down, 2 * number + 1);
        while heard.elapsed() < FLOW_TIMEOUT {
            let due = [up.next_due(), down.next_due()].into_iter().flatten();
            tokio::select! {
                Some(packet) = packets.recv() => {
                    heard = Instant::now();
                    up.push(heard, packet);
                }
                received = socket.recv(&mut buffer) => {
                    if let Some(packet) = received.ok().and_then(|length| self.hold(&buffer[..length])) {
                        down.push(Instant::now(), packet);
                    }
                }
                () = sleep_until(due.fold(heard + FLOW_TIMEOUT, Instant::min).into()) => {}
            }
            let now = Instant::now();
            while let Some(packet) = up.pop(now) {
                drop(socket.send(&packet.bytes).await);
            }
            while let Some(packet) = down.pop(now) {
                drop(self.socket.send_to(&packet.bytes, peer).await);
            }
        }
        Ok(())
    }

    /// One byte longer than the MTU, so that a packet which is too long shows.
    fn buffer(&self) -> Vec<u8> {
        vec![0; self.settings.mtu + 1]
    }

    fn hold(&self, bytes: &[u8]) -> Option<Packet> {
        let cost = (bytes.len() + PACKET_OVERHEAD_BYTES) as u32;
        let _charge = self.budget.clone().try_acquire_many_owned(cost).ok()?;
        Some(Packet { bytes: bytes.into(), _charge })
    }
}

fn connect(upstream: SocketAddr) -> io::Result<UdpSocket> {
    let local: IpAddr = match upstream.ip() {
        loopback if loopback.is_loopback() => loopback,
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let socket = bind_socket(Some((local, 0).into()), 0).map_err(io::Error::other)?;
    socket.connect(upstream)?;
    UdpSocket::from_std(socket)
}

#[cfg(test)]
mod tests {
    use tokio::time::timeout;

    use super::*;

    async fn socket() -> UdpSocket {
        UdpSocket::bind("127.0.0.1:0").await.unwrap()
    }

    async fn next(socket: &UdpSocket) -> (u8, SocketAddr) {
        let mut buffer = [0];
        let received = timeout(Duration::from_secs(20), socket.recv_from(&mut buffer)).await;
        (buffer[0], received.unwrap().unwrap().1)
    }

    #[tokio::test]
    async fn flows_are_kept_apart_and_limited_and_so_is_memory() {
        let mut settings = Relay::default();
        settings.loss = Some(0.0);
        let forwarder = Forwarder::bind("127.0.0.1:0".parse().ok(), 0, &settings, 0).unwrap();
        let (server, peers) = (socket().await, [socket().await, socket().await, socket().await]);
        let exchange = async {
            for (number, peer) in (0..).zip(&peers).chain([(3, &peers[0])]) {
                peer.send_to(&[number], forwarder.address()).await.unwrap();
            }
            let mut arrived = [next(&server).await, next(&server).await, next(&server).await];
            arrived.sort();
            assert_eq!(arrived.map(|(number, _)| number), [0, 1, 3]);
            for (number, from) in &arrived[..2] {
                server.send_to(&[number + 10], from).await.unwrap();
                assert_eq!(next(&peers[usize::from(*number)]).await.0, number + 10);
            }

            let budget = &forwarder.shared.budget;
            let _taken = budget.try_acquire_many(HELD_BYTES as u32 - 2000).unwrap();
            let first = forwarder.shared.hold(&[0; 1000]).unwrap();
            assert!(forwarder.shared.hold(&[0; 1000]).is_none());
            drop(first);
            assert!(forwarder.shared.hold(&[0; 1000]).is_some());
        };
        tokio::select! {
            () = forwarder.run(server.local_addr().unwrap(), 2) => unreachable!(),
            () = exchange => {}
        }
    }
}
