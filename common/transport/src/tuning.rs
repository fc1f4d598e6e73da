//! QUIC's settings, from the `[network]` section.

use std::sync::Arc;
use std::time::Duration;

use quinn::congestion::{BbrConfig, ControllerFactory, CubicConfig, NewRenoConfig};
use quinn::{EndpointConfig, MtuDiscoveryConfig, TransportConfig, VarInt};
use ringfed_protocol::config::{Congestion, Network, Transport};

const IDLE_TIMEOUT_MS: u32 = 30_000;
/// The largest packet to probe for. quinn hands the kernel ten at once, which must fit 64 KiB.
const MAX_PACKET_BYTES: u16 = 6_400;
/// The message stream, and a few fetches that have not finished closing.
const MAX_STREAMS: u32 = 8;
/// Small, since messages wait behind it and quinn discards it when the path's MTU shrinks.
const DATAGRAM_SEND_BYTES: usize = 64 << 10;
/// Datagrams have no flow control. Beyond this, quinn drops the oldest, which become erasures.
const DATAGRAM_RECEIVE_BYTES: usize = 2 << 20;

/// The part of `[network]` that shapes a connection.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    pub(crate) transport: Transport,
    congestion: Congestion,
    initial_window: u64,
    window: u32,
}

impl Tuning {
    pub(crate) fn new(network: &Network) -> Self {
        Self {
            transport: network.transport,
            congestion: network.congestion,
            initial_window: 1000 * u64::from(network.initial_window_kb),
            window: network.window_kb.saturating_mul(1000),
        }
    }

    /// Tells the peer that datagrams are not to be had.
    pub(crate) fn streams_only(self) -> Self {
        Self { transport: Transport::Streams, ..self }
    }

    pub(crate) fn transport_config(self) -> TransportConfig {
        let mut discovery = MtuDiscoveryConfig::default();
        discovery.upper_bound(MAX_PACKET_BYTES);
        let takes_datagrams = self.transport != Transport::Streams;
        let mut config = TransportConfig::default();
        config
            .max_idle_timeout(Some(VarInt::from(IDLE_TIMEOUT_MS).into()))
            .initial_rtt(Duration::from_millis(100))
            .mtu_discovery_config(Some(discovery))
            .congestion_controller_factory(self.controller())
            .max_concurrent_bidi_streams(MAX_STREAMS.into())
            .max_concurrent_uni_streams(VarInt::default())
            .datagram_receive_buffer_size(takes_datagrams.then_some(DATAGRAM_RECEIVE_BYTES))
            .datagram_send_buffer_size(DATAGRAM_SEND_BYTES)
            .stream_receive_window(self.window.into())
            .receive_window(self.window.saturating_mul(2).into())
            .send_window(2 * u64::from(self.window));
        config
    }

    fn controller(self) -> Arc<dyn ControllerFactory + Send + Sync> {
        let bytes = self.initial_window;
        match self.congestion {
            Congestion::Cubic => Arc::new(CubicConfig::default().initial_window(bytes).clone()),
            Congestion::NewReno => Arc::new(NewRenoConfig::default().initial_window(bytes).clone()),
            Congestion::Bbr => Arc::new(BbrConfig::default().initial_window(bytes).clone()),
        }
    }
}

impl Default for Tuning {
    fn default() -> Self {
        Self::new(&Network::default())
    }
}

pub(crate) fn endpoint_config() -> EndpointConfig {
    let mut config = EndpointConfig::default();
    config.max_udp_payload_size(MAX_PACKET_BYTES).expect("QUIC allows 1200 to 65527 bytes");
    config
}
