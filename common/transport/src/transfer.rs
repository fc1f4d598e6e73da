//! Fetching a payload: a request that lists frames, answered by those frames in order.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use quinn::{Connection, RecvStream, SendStream};
use ringfed_protocol::{Digest, Manifest, Statement, TransferCounts, decode, encode};
use serde::{Deserialize, Serialize};
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::record::{self, HEADER_BYTES, Header};
use crate::{Error, Framing, Payload, offload};

/// How often a frame that cannot be repaired is requested again.
pub const MAX_RESENDS: u32 = 5;
/// The longest wait for one frame, which is 156 kB at 32 bits.
const FRAME_TIMEOUT: Duration = Duration::from_secs(20);
/// How many times over one connection may ask for a payload.
const MAX_COPIES_SERVED: usize = 64;
const REQUEST_BYTES: usize = 8 << 20;

#[derive(Serialize, Deserialize)]
struct Request {
    payload: Digest,
    frames: Vec<usize>,
}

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

/// The payload side of a [`Link`](crate::Link).
#[derive(Clone, Debug)]
pub struct Transfers {
    connection: Connection,
}

impl Transfers {
    pub(crate) fn new(connection: Connection) -> Self {
        Self { connection }
    }

    /// Fetches, repairs and verifies a payload. The caller must have found its size acceptable.
    pub async fn fetch(
        &self,
        manifest: &Manifest,
        counts: &mut TransferCounts,
    ) -> Result<Payload, Error> {
        if !manifest.has_format(manifest.format) {
            return Err(Error::Garbled("a manifest with the wrong number of frames".into()));
        }
        let framing = Framing::new(manifest.format)?;
        let mut frames = vec![Bytes::new(); manifest.frames.len()];
        let mut request =
            Request { payload: manifest.digest(), frames: (0..frames.len()).collect() };
        for attempt in 0..=MAX_RESENDS {
            if attempt > 0 {
                counts.frames_resent += request.frames.len() as u64;
            }
            let (mut send, mut receive) = patiently(self.connection.open_bi()).await?;
            patiently(record::write(&mut send, 0, encode(&request).into())).await?;
            drop(send);

            let mut checks = Vec::new();
            for index in std::mem::take(&mut request.frames) {
                let mut frame =
                    patiently(read_frame(&mut receive, framing.frame_bytes(index))).await?;
                counts.bytes += (HEADER_BYTES + frame.len()) as u64;
                let (framing, digest) = (framing.clone(), manifest.frames[index]);
                checks.push(offload(move || {
                    (index, framing.restore(index, &mut frame, digest), frame)
                }));
            }
            for check in checks {
                match check.await {
                    (index, Some(corrected), frame) => {
                        counts.symbols_corrected += corrected as u64;
                        frames[index] = frame.into();
                    }
                    (index, None, _) => request.frames.push(index),
                }
            }
            if request.frames.is_empty() {
                return Ok(Payload::verified(framing, manifest.clone(), frames));
            }
        }
        Err(Error::Damaged { frame: request.frames[0], coded: manifest.format.coding.enabled })
    }

    /// Answers the peer's requests until the connection ends, and returns why it did.
    pub async fn serve(&self, offers: &Offers) -> Error {
        let served = Arc::default();
        let mut requests = JoinSet::new();
        loop {
            match self.connection.accept_bi().await {
                Ok(streams) => {
                    drop(requests.spawn(answer(streams, offers.clone(), Arc::clone(&served))))
                }
                Err(error) => return error.into(),
            }
            while requests.try_join_next().is_some() {}
        }
    }
}

async fn read_frame(stream: &mut RecvStream, length: usize) -> Result<Vec<u8>, Error> {
    Header::read(stream).await?.ok_or(Error::Withdrawn)?.read_body(stream, length).await
}

/// Ending the stream early tells the peer that the payload is not to be had.
async fn answer(
    (mut send, mut receive): (SendStream, RecvStream),
    offers: Offers,
    served: Arc<Mutex<HashMap<Digest, usize>>>,
) -> Option<()> {
    let request = patiently(record::read(&mut receive, REQUEST_BYTES)).await.ok()?;
    let Request { payload: digest, frames } = decode(&request).ok()?;
    {
        let allowance = MAX_COPIES_SERVED * offers.find(digest)?.frames().len();
        let mut served = served.lock().ok()?;
        served.retain(|&digest, _| offers.find(digest).is_some());
        let count = served.entry(digest).or_default();
        *count += frames.len().max(1);
        (*count <= allowance).then_some(())?;
    }
    for index in frames {
        // Looked up each time, so that a slow peer keeps no withdrawn payload in memory.
        let (bits, frame) = offers.find(digest).and_then(|payload| {
            Some((payload.manifest().format.symbol_bits, payload.frames().get(index)?.clone()))
        })?;
        record::write(&mut send, bits as u8, frame).await.ok()?;
    }
    Some(())
}

async fn patiently<T, E: Into<Error>>(
    step: impl Future<Output = Result<T, E>>,
) -> Result<T, Error> {
    let stalled = |_| Error::Lost(format!("a transfer stalled for {FRAME_TIMEOUT:?}"));
    timeout(FRAME_TIMEOUT, step).await.map_err(stalled)?.map_err(Into::into)
}
