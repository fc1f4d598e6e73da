//! Requests and replies between a member and a server, each perhaps with an attachment of bytes.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use ringfed_protocol::message::Join;
use ringfed_protocol::{Coding, FrameFormat, Manifest, MemberId, Node, TransferCounts};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::task::JoinSet;

use crate::handshake::{Purpose, admit_for, join_for};
use crate::{Dialer, Error, Incoming, Link, Offers, Payload, offload};

/// How many requests may await their replies. Each side keeps that many attachments on offer.
pub const MAX_UNANSWERED: usize = 3;
/// Holds the manifest of an attachment of 4 GB.
const MESSAGE_BYTES: usize = 1 << 20;
const SERVICES: Purpose =
    Purpose { context: "ringfed 1 service channel", message_bytes: (MESSAGE_BYTES, MESSAGE_BYTES) };

/// One end of a link to a service. Dropping it closes the connection.
#[derive(Debug)]
pub struct Exchange<Out: Serialize, In> {
    link: Link<ServiceMessage<Out>, ServiceMessage<In>>,
    offers: Offers,
    offered: VecDeque<Arc<Payload>>,
    fetched: TransferCounts,
    fetched_by_peer: TransferCounts,
    _serving: JoinSet<Error>,
}

/// Bytes that the peer has on offer.
#[derive(Debug, Serialize, Deserialize)]
pub struct Attachment {
    length: u64,
    manifest: Manifest,
}

#[derive(Debug, Serialize, Deserialize)]
struct ServiceMessage<M> {
    message: M,
    attachment: Option<Attachment>,
    /// All that the writer has fetched so far.
    fetched: TransferCounts,
}

impl<Out: Serialize, In: DeserializeOwned + Send + 'static> Exchange<Out, In> {
    /// Connects to the server at `address`, or behind the relay there.
    pub async fn dial(dialer: &Dialer, node: &Node, address: &str) -> Result<Self, Error> {
        let (roster_number, roster) = (node.roster.number, node.roster.digest());
        let join = Join { weight: 0, roster_number, roster, last_endorsed: 0 };
        Ok(Self::new(join_for(SERVICES, dialer, node, address, join).await?.0))
    }

    /// The server's side of [`dial`](Self::dial).
    pub async fn accept(incoming: Incoming, node: &Node) -> Result<(MemberId, Self), Error> {
        let admitted = admit_for(SERVICES, incoming, node).await?;
        Ok((admitted.member, Self::new(admitted.link)))
    }

    fn new(link: Link<ServiceMessage<Out>, ServiceMessage<In>>) -> Self {
        let (offers, mut _serving) = (Offers::default(), JoinSet::new());
        let (transfers, served) = (link.transfers.clone(), offers.clone());
        _serving.spawn(async move { transfers.serve(&served).await });
        let (offered, fetched, fetched_by_peer) = Default::default();
        Self { link, offers, offered, fetched, fetched_by_peer, _serving }
    }

    /// Sends a message, and offers the `bytes` that go with it.
    pub async fn send(
        &mut self,
        message: Out,
        bytes: Option<(Vec<u8>, Coding)>,
    ) -> Result<(), Error> {
        let mut attachment = None;
        if let Some((bytes, coding)) = bytes {
            let length = bytes.len() as u64;
            let payload = offload(move || Payload::from_bytes(coding, &bytes)).await;
            attachment = Some(Attachment { length, manifest: payload.manifest().clone() });
            self.offered.truncate(MAX_UNANSWERED - 1);
            self.offered.push_front(payload.into());
            self.offers.set(self.offered.iter().cloned());
        }
        self.link.sender.send(&ServiceMessage { message, attachment, fetched: self.fetched }).await
    }

    /// The next message. If this is cancelled, no other can be received.
    pub async fn receive(&mut self) -> Result<(In, Option<Attachment>), Error> {
        let ServiceMessage { message, attachment, fetched } = self.link.receiver.receive().await?;
        self.fetched_by_peer = fetched;
        Ok((message, attachment))
    }

    /// Fetches, repairs and verifies an attachment. The caller must have accepted its length.
    pub async fn fetch(&mut self, attachment: &Attachment) -> Result<Vec<u8>, Error> {
        let length = attachment.length;
        if attachment.manifest.format != FrameFormat::for_bytes(attachment.coding(), length) {
            return Err(Error::Garbled("a manifest that does not fit its attachment".into()));
        }
        let payload = self.link.transfers.fetch(&attachment.manifest, &mut self.fetched).await?;
        Ok(offload(move || payload.into_bytes(length)).await)
    }

    /// What the peer says that it has fetched, and what this end has.
    pub fn transferred(&self) -> [TransferCounts; 2] {
        [self.fetched_by_peer, self.fetched]
    }

    /// Gives the peer time to read the last message and hang up.
    pub async fn linger(&self, at_most: Duration) {
        self.link.sender.linger(at_most).await;
    }
}

impl<Out: Serialize, In> Drop for Exchange<Out, In> {
    fn drop(&mut self) {
        self.link.sender.close("the other side has hung up");
    }
}

impl Attachment {
    /// How many bytes it holds.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// How it is protected.
    pub fn coding(&self) -> Coding {
        self.manifest.format.coding
    }
}
