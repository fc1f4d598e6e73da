//! What QUIC alone can carry, as the yardstick for transfers.

use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use bytes::Bytes;
use quinn::{Connection, ReadExactError};
use ringfed_protocol::Node;
use ringfed_protocol::config::Network;

use crate::{Dialer, Error, Listener};

const CHUNK_BYTES: usize = 1 << 20;

/// Times `repeats` streams of `bytes` on loopback, from `participant` to `coordinator`.
///
/// Sockets, TLS and QUIC are set up as for a link, but the bytes are neither coded nor kept.
pub async fn time_bare_stream(
    coordinator: &Node,
    participant: &Node,
    bytes: usize,
    repeats: usize,
) -> Result<Vec<Duration>, Error> {
    let mut network = Network::default();
    network.listen = Some((Ipv4Addr::LOCALHOST, 0).into());
    let listener = Listener::open(coordinator, &network, 0)?;
    let accept = async {
        let incoming = listener.accept(1).await.ok_or(Error::Lost("the listener closed".into()))?;
        incoming.connect(async |connection| Ok(connection)).await
    };
    let (dialer, address) = (Dialer::default(), listener.address().to_string());
    let (near, far) = tokio::try_join!(accept, dialer.connect(participant, &address))?;
    let sending = tokio::spawn(send(far.clone(), bytes, repeats));
    // On a worker, like the sender and like a real fetch.
    let received = tokio::spawn(receive(near, repeats)).await;
    sending.abort();
    received.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
}

async fn send(connection: Connection, bytes: usize, repeats: usize) -> Result<(), Error> {
    let chunk = Bytes::from(vec![1; CHUNK_BYTES]);
    for _ in 0..repeats {
        let (mut stream, _) = connection.accept_bi().await?;
        for sent in (0..bytes).step_by(CHUNK_BYTES) {
            stream.write_chunk(chunk.slice(..CHUNK_BYTES.min(bytes - sent))).await?;
        }
    }
    Ok(())
}

async fn receive(connection: Connection, repeats: usize) -> Result<Vec<Duration>, Error> {
    let (mut times, mut chunks) = (Vec::new(), [const { Bytes::new() }; 64]);
    for _ in 0..repeats {
        let began = Instant::now();
        let (_, mut stream) = connection.open_bi().await?;
        while stream.read_chunks(&mut chunks).await.map_err(ReadExactError::from)?.is_some() {}
        times.push(began.elapsed());
    }
    Ok(times)
}
