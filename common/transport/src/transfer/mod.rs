//! Moving a payload: the receiver makes a [`Request`] on a new stream, and the sender answers it.

mod datagrams;
mod fetch;
mod serve;
mod stripes;

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use quinn::Connection;
use ringfed_protocol::Digest;
use ringfed_protocol::config::Transport;
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use self::datagrams::Inbox;
pub use self::serve::Offers;
use crate::Error;

/// How often a frame that cannot be repaired is requested again.
pub const MAX_RESENDS: u32 = 5;
/// The longest wait for one frame, which is 156 kB at 32 bits.
const FRAME_TIMEOUT: Duration = Duration::from_secs(20);

/// The payload side of a [`Link`](crate::Link).
#[derive(Clone, Debug)]
pub struct Transfers {
    connection: Connection,
    transport: Transport,
    /// Present if both sides take datagrams.
    inbox: Option<Arc<Inbox>>,
    /// The room that quinn reports in its buffer for datagrams when nothing is waiting.
    empty_space: usize,
}

impl Transfers {
    pub(crate) fn new(connection: Connection, transport: Transport) -> Self {
        let is_agreed = transport != Transport::Streams && connection.max_datagram_size().is_some();
        let inbox = is_agreed.then(|| Arc::new(Inbox::new(connection.clone())));
        Self { empty_space: connection.datagram_send_buffer_space(), connection, transport, inbox }
    }

    /// Whether the peer is close by and answers promptly, so that it can send at full speed.
    pub fn is_nearby(&self) -> bool {
        // QUIC paces by the smoothed round trip, which stays long for a while after a busy spell.
        let path = self.connection.stats().path;
        path.min_rtt < Duration::from_millis(2) && path.rtt < Duration::from_millis(20)
    }
}

#[derive(Serialize, Deserialize)]
struct Request {
    payload: Digest,
    want: Want,
}

#[derive(Serialize, Deserialize)]
enum Want {
    /// These frames, a record each.
    Frames(Vec<usize>),
    /// Everything, as datagrams with this tag. An empty record says that the last has left.
    Datagrams(u32),
    /// These bytes, with one record for each run of gaps in the same frame.
    Gaps(Vec<Gap>),
}

/// Bytes of a frame that never arrived.
#[derive(Serialize, Deserialize)]
struct Gap {
    frame: u32,
    bytes: Range<u32>,
}

async fn patiently<T, E: Into<Error>>(
    step: impl Future<Output = Result<T, E>>,
) -> Result<T, Error> {
    timeout(FRAME_TIMEOUT, step).await.map_err(|_| stalled())?.map_err(Into::into)
}

fn stalled() -> Error {
    Error::Lost(format!("a transfer stalled for {FRAME_TIMEOUT:?}"))
}
