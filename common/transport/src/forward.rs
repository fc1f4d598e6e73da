//! A hop that ends QUIC on both sides and holds each frame in the clear, as a proxy would.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use quinn::{Connection, ConnectionError, RecvStream, SendStream, VarInt};
use ringfed_protocol::Node;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use crate::error::RELAYED_REFUSAL;
use crate::record::{self, HEADER_SYMBOL_BITS, Header, MESSAGE_SYMBOL_BITS};
use crate::{Dialer, Error, Incoming};

/// Above the largest frame, which has 39,370 symbols of 64 bits.
const PIECE_BYTES: usize = 320 << 10;
/// How many pieces of one stream may be waiting out the delay.
const PIECES_IN_FLIGHT: usize = 64;

/// Alters a frame, given the width of its symbols in bits.
pub type Damage = Box<dyn FnMut(&mut [u8], u32) + Send>;

/// What one direction of a forwarded connection does to its traffic.
#[derive(Clone)]
pub struct Hop {
    damage: Arc<Mutex<Damage>>,
    delay: Duration,
    spares_records: bool,
}

impl Hop {
    /// Applies `damage` to each frame, and holds everything back by `delay`.
    pub fn new(damage: Damage, delay: Duration) -> Self {
        Self { damage: Arc::new(Mutex::new(damage)), delay, spares_records: true }
    }

    /// Applies the damage to headers and messages too, and so to manifests.
    pub fn damaging_records(self) -> Self {
        Self { spares_records: false, ..self }
    }

    fn pass(&self, mut bytes: Vec<u8>, symbol_bits: u32, is_frame: bool) -> (Instant, Bytes) {
        if is_frame || !self.spares_records {
            self.damage.lock().unwrap_or_else(PoisonError::into_inner)(&mut bytes, symbol_bits);
        }
        (Instant::now() + self.delay, bytes.into())
    }
}

/// Connects `incoming` to the coordinator at `upstream`, until either side closes.
///
/// The hop takes no datagrams, so both sides use streams.
pub async fn forward(
    incoming: Incoming,
    dialer: &Dialer,
    node: &Node,
    upstream: &str,
    (up, down): (Hop, Hop),
) -> Result<(), Error> {
    let participant = incoming.connect_without_datagrams(node).await?;
    let coordinator = dialer.without_datagrams().connect(node, upstream).await;
    let coordinator = coordinator.inspect_err(|error| pass_on(error, &participant))?;
    tokio::select! {
        closed = mirror(&participant, &coordinator, &up, &down) => pass_on(&closed.into(), &coordinator),
        closed = mirror(&coordinator, &participant, &down, &up) => pass_on(&closed.into(), &participant),
    }
    Ok(())
}

fn pass_on(error: &Error, to: &Connection) {
    match error {
        Error::Tls(refusal) => to.close(RELAYED_REFUSAL.into(), refusal.to_string().as_bytes()),
        Error::Lost(reason) => to.close(VarInt::default(), reason.as_bytes()),
        other => to.close(VarInt::default(), other.to_string().as_bytes()),
    }
}

/// Opens a stream on `to` for each that `from` opens, until `from` is closed.
async fn mirror(from: &Connection, to: &Connection, there: &Hop, back: &Hop) -> ConnectionError {
    let streams = async {
        while let Ok((reply, request)) = from.accept_bi().await
            && let Ok((onward, response)) = to.open_bi().await
        {
            tokio::spawn(pump(request, onward, there.clone()));
            tokio::spawn(pump(response, reply, back.clone()));
        }
        std::future::pending().await
    };
    tokio::select! {
        closed = from.closed() => closed,
        never = streams => never,
    }
}

async fn pump(mut source: RecvStream, mut sink: SendStream, hop: Hop) {
    let (queue, mut due) = mpsc::channel::<(Instant, Bytes)>(PIECES_IN_FLIGHT);
    let read = async move {
        while let Some(header) = Header::read(&mut source).await.ok()? {
            queue.send(hop.pass(header.to_bytes(), HEADER_SYMBOL_BITS, false)).await.ok()?;
            let is_frame = (1..=64).contains(&header.symbol_bits);
            let bits = if is_frame { header.symbol_bits.into() } else { MESSAGE_SYMBOL_BITS };
            let mut missing = header.body_bytes();
            while let length @ 1.. = missing.min(PIECE_BYTES as u64) {
                let piece = record::read_bytes(&mut source, length as usize).await.ok()?;
                queue.send(hop.pass(piece, bits, is_frame)).await.ok()?;
                missing -= length;
            }
        }
        Some(())
    };
    let write = async move {
        while let Some((at, bytes)) = due.recv().await {
            if at > Instant::now() {
                sleep_until(at).await;
            }
            sink.write_chunk(bytes).await.ok()?;
        }
        Some(())
    };
    tokio::join!(read, write);
}
