//! Signed messages, in order, between a participant and the coordinator.

use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use quinn::{Connection, RecvStream, SendStream, VarInt};
use ringfed_protocol::{Digest, Identity, Signed, SigningPublicKey, Statement, decode, encode};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep_until};

use crate::{Error, Transfers, offload, record};

/// A faster peer is made to wait.
const MAX_MESSAGES_PER_SECOND: u32 = 2_000;
/// Larger messages are checked and decoded on rayon's threads.
const INLINE_BYTES: usize = 64 << 10;
/// The most that an envelope adds to its message.
const ENVELOPE_BYTES: usize = 32 + 10 + 10 + 64;

/// One authenticated connection.
#[derive(Debug)]
pub struct Link<Out, In> {
    /// Sends messages.
    pub sender: Sender<Out>,
    /// Receives messages.
    pub receiver: Receiver<In>,
    /// Fetches and serves payloads.
    pub transfers: Transfers,
}

/// The channel and the sequence number keep a relay from replaying, reordering or reflecting.
#[derive(Serialize, Deserialize)]
struct Envelope {
    channel: Digest,
    sequence: u64,
    message: Bytes,
}

impl Statement for Envelope {
    const CONTEXT: &'static str = "ringfed 1 envelope";
}

/// The sending half of a [`Link`].
#[derive(Debug)]
pub struct Sender<M> {
    connection: Connection,
    stream: SendStream,
    identity: Arc<Identity>,
    channel: Digest,
    sequence: u64,
    kind: PhantomData<fn(M)>,
}

impl<M: Serialize> Sender<M> {
    pub(crate) fn new(
        connection: Connection,
        stream: SendStream,
        identity: Arc<Identity>,
        channel: Digest,
    ) -> Self {
        // Messages overtake frames.
        drop(stream.set_priority(1));
        Self { connection, stream, identity, channel, sequence: 0, kind: PhantomData }
    }

    /// Signs and sends a message. If this is cancelled, the link must be dropped.
    pub async fn send(&mut self, message: &M) -> Result<(), Error> {
        self.send_encoded(encode(message)).await
    }

    pub(crate) async fn send_encoded(&mut self, message: Vec<u8>) -> Result<(), Error> {
        let envelope =
            Envelope { channel: self.channel, sequence: self.sequence, message: message.into() };
        self.sequence += 1;
        let (identity, size) = (self.identity.clone(), envelope.message.len());
        let signed = by_size(size, move || encode(&identity.sign(envelope))).await;
        record::write_message(&mut self.stream, &signed).await
    }

    /// The most that sending `message` puts on the stream.
    pub fn bytes_of(message: &M) -> u64 {
        record::message_bytes(ENVELOPE_BYTES + encode(message).len())
    }

    /// Closes the connection at once.
    pub fn close(&self, reason: &str) {
        self.connection.close(VarInt::default(), reason.as_bytes());
    }

    /// Waits until the peer, having read the last message, closes the connection.
    pub async fn linger(&self, at_most: Duration) {
        drop(tokio::time::timeout(at_most, self.connection.closed()).await);
    }
}

/// The receiving half of a [`Link`].
#[derive(Debug)]
pub struct Receiver<M> {
    stream: RecvStream,
    author: SigningPublicKey,
    channel: Digest,
    sequence: u64,
    limit: usize,
    /// When the peer's messages so far would have ended at the greatest rate allowed.
    paced_until: Instant,
    kind: PhantomData<fn() -> M>,
}

impl<M: DeserializeOwned + Send + 'static> Receiver<M> {
    pub(crate) fn new(
        stream: RecvStream,
        author: SigningPublicKey,
        channel: Digest,
        limit: usize,
    ) -> Self {
        let paced_until = Instant::now();
        Self { stream, author, channel, sequence: 0, limit, paced_until, kind: PhantomData }
    }

    /// The next message, once its signature verifies. If this is cancelled, the link must be
    /// dropped.
    pub async fn receive(&mut self) -> Result<M, Error> {
        self.receive_as(self.limit).await
    }

    pub(crate) async fn receive_as<T: DeserializeOwned + Send + 'static>(
        &mut self,
        limit: usize,
    ) -> Result<T, Error> {
        let (now, second) = (Instant::now(), Duration::from_secs(1));
        self.paced_until = self.paced_until.max(now) + second / MAX_MESSAGES_PER_SECOND;
        if self.paced_until > now + second {
            sleep_until(self.paced_until - second).await;
        }
        let bytes = record::read_message(&mut self.stream, limit).await?;
        let (author, expected) = (self.author, (self.channel, self.sequence));
        self.sequence += 1;
        by_size(bytes.len(), move || {
            let signed: Signed<Envelope> = decode(&bytes)?;
            drop(bytes);
            match signed.verify(&author) {
                Ok(sent) if (sent.channel, sent.sequence) == expected => Ok(decode(&sent.message)?),
                Ok(_) => Err(Error::Garbled("a message out of order or replayed".into())),
                Err(_) => Err(Error::Garbled("a message whose signature does not verify".into())),
            }
        })
        .await
    }
}

async fn by_size<T: Send + 'static>(bytes: usize, work: impl FnOnce() -> T + Send + 'static) -> T {
    if bytes <= INLINE_BYTES { work() } else { offload(work).await }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_envelope_keeps_the_form_of_version_1() {
        let envelope = Envelope { channel: Digest([7; 32]), sequence: 300, message: "hi".into() };
        let bytes = [&[7; 32][..], b"\xac\x02\x02hi"].concat();
        assert_eq!((encode(&envelope), Envelope::CONTEXT), (bytes, "ringfed 1 envelope"));
    }
}
