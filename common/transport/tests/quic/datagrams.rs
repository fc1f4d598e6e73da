//! Uploads as datagrams, through a UDP forwarder that drops chosen packets.

use std::sync::atomic::{AtomicUsize, Ordering};

use ringfed_protocol::config::{Congestion, Transport};
use ringfed_transport::{Framing, bind_socket};
use tokio::net::UdpSocket;

use super::*;

/// Three whole frames and a short one, as for 100,000 parameters.
const UPLOAD: u32 = 400_000;
const ETHERNET: usize = 1472;
const JUMBO: usize = 8972;

/// A packet on its way.
#[derive(Clone, Copy)]
struct Packet {
    is_up: bool,
    length: usize,
    /// The bytes that have gone up since the upload began.
    uploaded: usize,
}

fn network(transport: Transport) -> Network {
    let mut network = Network::default();
    network.transport = transport;
    network
}

/// Uploads through a path that drops what `drops` picks, and whatever is above `mtu`.
async fn upload_dropping(
    networks: [Network; 2],
    (length, mtu): (u32, usize),
    mut drops: impl FnMut(Packet) -> bool + Send + 'static,
) -> TransferCounts {
    let uploaded = Arc::new(AtomicUsize::new(0));
    let counter = uploaded.clone();
    let route = |server: String| {
        let socket = bind_socket("127.0.0.1:0".parse().ok(), 0).unwrap();
        let socket = UdpSocket::from_std(socket).unwrap();
        let (address, server) = (socket.local_addr().unwrap(), server.parse().unwrap());
        tokio::spawn(async move {
            let (mut buffer, mut client) = ([0; JUMBO], server);
            while let Ok((length, from)) = socket.recv_from(&mut buffer).await {
                let is_up = from != server;
                if length > mtu {
                    continue;
                } else if is_up {
                    client = from;
                    counter.fetch_add(length, Ordering::Relaxed);
                }
                if !drops(Packet { is_up, length, uploaded: counter.load(Ordering::Relaxed) }) {
                    let to = if is_up { server } else { client };
                    socket.send_to(&buffer[..length], to).await.unwrap();
                }
            }
        });
        address.to_string()
    };
    let federation = Federation::new();
    let (coordinator, participant) = (federation.node("coordinator"), federation.node("a"));
    let links = connect_with(networks, coordinator, participant, route).await.unwrap();
    uploaded.store(0, Ordering::Relaxed);
    let (fetched, counts) = transfer(&links, Coding::default(), length).await;
    fetched.unwrap();
    counts
}

async fn as_datagrams(
    length: u32,
    drops: impl FnMut(Packet) -> bool + Send + 'static,
) -> TransferCounts {
    upload_dropping([Transport::Datagrams; 2].map(network), (length, ETHERNET), drops).await
}

/// What a stream delivers, all of which it must.
fn stream_bytes(length: u32) -> u64 {
    let format = ringfed_protocol::FrameFormat::for_bytes(Coding::default(), length.into());
    Framing::new(format).unwrap().transfer_bytes()
}

/// Drops every `period`-th full packet of the upload.
fn one_in(period: usize) -> impl FnMut(Packet) -> bool + Send {
    let mut count = 0;
    move |packet| {
        let is_data = packet.is_up && packet.length > 1000 && packet.uploaded > 10_000;
        count += usize::from(is_data);
        is_data && count % period == 0
    }
}

/// Drops the packets going up in this stretch of the upload.
fn burst(stretch: std::ops::Range<usize>) -> impl FnMut(Packet) -> bool + Send {
    let mut left = stretch.len();
    move |packet| {
        let is_hit = packet.is_up && packet.uploaded > stretch.start && left > 0;
        left -= if is_hit { packet.length.min(left) } else { 0 };
        is_hit
    }
}

#[tokio::test]
async fn parity_rebuilds_scattered_losses_and_a_burst_with_no_request() {
    // The burst is a quarter of a frame, which that frame alone could not rebuild.
    for counts in [
        as_datagrams(UPLOAD, one_in(20)).await,
        as_datagrams(UPLOAD, burst(200_000..240_000)).await,
    ] {
        assert_eq!(counts.frames_resent, 0);
        assert!(counts.bytes < stream_bytes(UPLOAD) - 10_000, "{counts:?}");
    }
}

#[tokio::test]
async fn beyond_the_parity_only_the_gaps_are_requested() {
    let counts = as_datagrams(UPLOAD, one_in(5)).await;
    assert!(counts.frames_resent >= 3, "{counts:?}");
    assert!(counts.bytes < stream_bytes(UPLOAD) * 102 / 100, "{counts:?}");
}

#[tokio::test]
async fn a_burst_far_above_the_send_buffer_loses_nothing() {
    // The buffer holds 64 KiB.
    for length in [1, 131_072, 131_073, 4_000_000] {
        assert_eq!(as_datagrams(length, |_| false).await.frames_resent, 0, "{length}");
    }
}

#[tokio::test]
async fn an_mtu_that_shrinks_in_mid_upload_by_one_byte_or_to_the_least_stops_nothing() {
    for shrunk in [|full| full - 1, |_| 1200] as [fn(usize) -> usize; 2] {
        let (mut lengths, mut mtu) = ([0; 3], JUMBO);
        let dropped = Arc::new(AtomicUsize::new(0));
        let counter = dropped.clone();
        let shrinking = move |packet: Packet| {
            if packet.is_up && mtu == JUMBO {
                lengths = [lengths[1], lengths[2], packet.length];
                // Three of one length are full of data, and not probes.
                if packet.uploaded > 3_000_000
                    && packet.length > 1200
                    && lengths == [packet.length; 3]
                {
                    mtu = shrunk(packet.length);
                }
            }
            let is_too_large = packet.length > mtu;
            counter.fetch_add(is_too_large.into(), Ordering::Relaxed);
            is_too_large
        };
        upload_dropping([Transport::Datagrams; 2].map(network), (4_000_000, JUMBO), shrinking)
            .await;
        assert!(dropped.load(Ordering::Relaxed) > 3);
    }
}

#[tokio::test]
async fn losing_a_third_of_the_acknowledgements_loses_no_data_under_any_controller() {
    for congestion in [Congestion::Cubic, Congestion::NewReno, Congestion::Bbr] {
        for transport in [Transport::Streams, Transport::Datagrams] {
            let mut networks = [transport; 2].map(network);
            networks[1].congestion = congestion;
            let mut count = 0;
            let acknowledgements = move |packet: Packet| {
                count += usize::from(!packet.is_up && packet.uploaded > 10_000);
                !packet.is_up && count % 3 == 2
            };
            let counts = upload_dropping(networks, (UPLOAD, ETHERNET), acknowledgements).await;
            assert_eq!(counts.frames_resent, 0, "{congestion} {transport}");
        }
    }
}

#[tokio::test]
async fn either_side_or_a_proxy_can_decline_datagrams_and_long_payloads_take_a_stream() {
    let (yes, no) = (Transport::Datagrams, Transport::Streams);
    for (sides, length) in [([yes, no], UPLOAD), ([no, yes], UPLOAD), ([yes, yes], 4_200_000)] {
        let counts =
            upload_dropping(sides.map(network), (length, ETHERNET), burst(50_000..60_000)).await;
        assert_eq!(counts.bytes, stream_bytes(length));
    }
    let federation = Federation::new();
    let route = |to| relay(federation.node("relay"), to, |_, _| {});
    let (coordinator, participant) = (federation.node("coordinator"), federation.node("a"));
    let links = connect_with([yes; 2].map(network), coordinator, participant, route).await.unwrap();
    assert_eq!(transfer(&links, Coding::default(), UPLOAD).await.1.bytes, stream_bytes(UPLOAD));
}

#[tokio::test]
async fn a_payload_that_is_not_on_offer_is_reported() {
    let federation = Federation::new();
    let (coordinator, participant) = (federation.node("coordinator"), federation.node("a"));
    let networks = [Transport::Datagrams; 2].map(network);
    let links = connect_with(networks, coordinator, participant, |to| to).await.unwrap();
    let (payload, nothing) = (Payload::from_bytes(Coding::default(), &[1; 100]), Offers::default());
    let mut counts = TransferCounts::default();
    tokio::select! {
        fetched = links.0.transfers.fetch(payload.manifest(), &mut counts) => {
            assert!(matches!(fetched, Err(Error::Withdrawn)));
        }
        error = links.1.transfers.serve(&nothing) => panic!("{error}"),
    }
}
