//! The sender's side of a transfer.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use quinn::{Connection, RecvStream, SendStream};
use ringfed_protocol::{Digest, decode};
use tokio::task::JoinSet;

use super::{Gap, Request, Transfers, Want, datagrams, patiently};
use crate::{Error, Payload, record};

/// How many times over one connection may ask for a payload.
const MAX_COPIES_SERVED: usize = 64;
const REQUEST_BYTES: usize = 8 << 20;

/// The payloads that peers may fetch. Clones share the list.
#[derive(Clone, Debug, Default)]
pub struct Offers(Arc<Mutex<Vec<Arc<Payload>>>>);

impl Offers {
    /// Replaces the list. Transfers of what is no longer on it end at the next frame.
    pub fn set(&self, payloads: impl IntoIterator<Item = Arc<Payload>>) {
        *self.lock() = payloads.into_iter().collect();
    }

    fn find(&self, digest: Digest) -> Option<Arc<Payload>> {
        self.lock().iter().find(|payload| payload.digest() == digest).cloned()
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Arc<Payload>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Transfers {
    /// Answers the peer's requests until the connection ends, and returns why it did.
    pub async fn serve(&self, offers: &Offers) -> Error {
        let server = Arc::new(Server {
            connection: self.connection.clone(),
            empty_space: self.empty_space,
            offers: offers.clone(),
            served: Mutex::default(),
        });
        let mut requests = JoinSet::new();
        loop {
            match self.connection.accept_bi().await {
                Ok((send, receive)) => drop(requests.spawn(server.clone().answer(send, receive))),
                Err(error) => return error.into(),
            }
            while requests.try_join_next().is_some() {}
        }
    }
}

struct Server {
    connection: Connection,
    empty_space: usize,
    offers: Offers,
    /// The frames requested so far of each payload.
    served: Mutex<HashMap<Digest, usize>>,
}

impl Server {
    /// Ending the stream early tells the peer that the payload is not to be had.
    async fn answer(self: Arc<Self>, mut send: SendStream, mut receive: RecvStream) -> Option<()> {
        let request = patiently(record::read_message(&mut receive, REQUEST_BYTES)).await.ok()?;
        let Request { payload: digest, want } = decode(&request).ok()?;
        // Looked up each time, so that a slow peer keeps no withdrawn payload in memory.
        let payload = || self.offers.find(digest);
        let frame = |index: usize| payload()?.frames().get(index).cloned();
        let format = payload()?.manifest().format;
        match want {
            Want::Frames(indices) => {
                self.charge(digest, indices.len())?;
                for index in indices {
                    record::write_frame(&mut send, format.symbol_bits, frame(index)?).await.ok()?;
                }
            }
            Want::Gaps(gaps) => {
                let runs: Vec<_> = gaps.chunk_by(|a, b| a.frame == b.frame).collect();
                self.charge(digest, runs.len())?;
                for run in runs {
                    let bytes = excerpt(&frame(run[0].frame as usize)?, run)?;
                    record::write_frame(&mut send, format.symbol_bits, bytes).await.ok()?;
                }
            }
            Want::Datagrams(tag) => {
                self.charge(digest, format.frames() as usize)?;
                tokio::select! {
                    sent = datagrams::send(&self.connection, self.empty_space, tag, payload) => sent?,
                    _ = send.stopped() => return None,
                }
                record::write_frame(&mut send, format.symbol_bits, Bytes::new()).await.ok()?;
            }
        }
        Some(())
    }

    /// Counts `frames` against the peer's allowance for a payload.
    fn charge(&self, digest: Digest, frames: usize) -> Option<()> {
        let allowance = MAX_COPIES_SERVED * self.offers.find(digest)?.frames().len();
        let mut served = self.served.lock().ok()?;
        served.retain(|&digest, _| self.offers.find(digest).is_some());
        let count = served.entry(digest).or_default();
        *count += frames.max(1);
        (*count <= allowance).then_some(())
    }
}

/// The bytes of the gaps, which must lie in the frame and come to no more than it.
fn excerpt(frame: &[u8], gaps: &[Gap]) -> Option<Bytes> {
    let mut bytes = Vec::new();
    for gap in gaps {
        bytes.extend_from_slice(frame.get(gap.bytes.start as usize..gap.bytes.end as usize)?);
        (bytes.len() <= frame.len()).then_some(())?;
    }
    Some(bytes.into())
}
