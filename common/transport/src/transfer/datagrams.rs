//! QUIC datagrams (RFC 9221): under congestion control, but never retransmitted.
//!
//! Each holds the tag of its fetch, an offset into the payload's [`Stripes`], and the bytes there.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bytes::{Buf, BufMut, Bytes};
use quinn::{Connection, SendDatagramError};
use ringfed_protocol::{Coding, FrameFormat};
use tokio::sync::mpsc;
use tokio::task::AbortHandle;
use tokio::time::sleep;

use super::stripes::Stripes;
use crate::Payload;

pub(super) const HEADER_BYTES: usize = 8;
/// How many datagrams may wait for one fetch.
pub(super) const QUEUED: usize = 256;
/// A longer payload hides its retransmissions behind the frames that follow, so a stream does as
/// well. This many hold a million parameters.
const MAX_FRAMES: u64 = 32;

/// An offset and the bytes there.
type Arrival = (usize, Bytes);
type Routes = Mutex<HashMap<u32, mpsc::Sender<Arrival>>>;

/// Only an interleaved code turns a lost datagram into a few erasures in each block.
pub(super) fn can_carry(format: FrameFormat) -> bool {
    format.coding == Coding { enabled: true, interleave: true }
        && (1..=MAX_FRAMES).contains(&format.frames())
}

/// Hands a connection's datagrams to their fetches, and discards those that nobody wants.
#[derive(Debug)]
pub(super) struct Inbox {
    routes: Arc<Routes>,
    next_tag: AtomicU32,
    task: AbortHandle,
}

impl Inbox {
    pub(super) fn new(connection: Connection) -> Self {
        let routes = Arc::<Routes>::default();
        let task = tokio::spawn(route(connection, routes.clone())).abort_handle();
        Self { routes, next_tag: AtomicU32::new(0), task }
    }

    /// A fresh tag, and the datagrams that bear it.
    pub(super) fn open(&self) -> (u32, mpsc::Receiver<Arrival>) {
        let tag = self.next_tag.fetch_add(1, Ordering::Relaxed);
        let (route, arrivals) = mpsc::channel(QUEUED);
        let mut routes = lock(&self.routes);
        routes.retain(|_, route| !route.is_closed());
        routes.insert(tag, route);
        (tag, arrivals)
    }
}

impl Drop for Inbox {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn route(connection: Connection, routes: Arc<Routes>) {
    while let Ok(mut datagram) = connection.read_datagram().await {
        let (Ok(tag), Ok(offset)) = (datagram.try_get_u32_le(), datagram.try_get_u32_le()) else {
            continue;
        };
        let route = lock(&routes).get(&tag).cloned();
        if let Some(route) = route {
            drop(route.send((offset as usize, datagram)).await);
        }
    }
}

fn lock(routes: &Routes) -> MutexGuard<'_, HashMap<u32, mpsc::Sender<Arrival>>> {
    routes.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Sends all of a payload once, and returns when the last datagram has left.
///
/// Gives up if the payload is withdrawn. The receiver asks for whatever the path will not carry.
pub(super) async fn send(
    connection: &Connection,
    empty_space: usize,
    tag: u32,
    payload: impl Fn() -> Option<Arc<Payload>>,
) -> Option<()> {
    let stripes = payload().filter(|payload| can_carry(payload.manifest().format));
    let stripes = stripes.map(|payload| Stripes::new(payload.framing()))?;
    let (mut offset, mut room, mut queued) = (0, 0, 0);
    let queued_bytes = || empty_space.saturating_sub(connection.datagram_send_buffer_space());
    // The room is asked for each time, since it follows the path's MTU.
    while let Some(new_room @ 1..) = connection.max_datagram_size()?.checked_sub(HEADER_BYTES) {
        if new_room < room {
            // quinn has discarded the datagrams that were waiting, without a word.
            offset -= offset.min(queued);
        }
        room = new_room;
        if offset < stripes.len() {
            let end = stripes.len().min(offset + room);
            let mut datagram = Vec::with_capacity(HEADER_BYTES + end - offset);
            datagram.put_u32_le(tag);
            datagram.put_u32_le(offset as u32);
            stripes.gather(payload()?.frames(), offset..end, &mut datagram);
            match connection.send_datagram_wait(datagram.into()).await {
                Ok(()) => (offset, queued) = (end, queued_bytes()),
                // The MTU shrank during the wait.
                Err(SendDatagramError::TooLarge) => {}
                Err(_) => return None,
            }
        } else if let waiting @ 1.. = queued_bytes() {
            // quinn signals room in its buffer, but not that it is empty.
            queued = waiting;
            sleep(lull(connection)).await;
        } else {
            break;
        }
    }
    Some(())
}

/// A pause long enough for a packet that was overtaken, and short beside a retransmission.
pub(super) fn lull(connection: &Connection) -> Duration {
    (connection.rtt() / 16).max(Duration::from_millis(1))
}
