//! The task behind one participant's connection.

use std::time::Duration;

use ringfed_protocol::live::ToParticipant;
use ringfed_protocol::{Digest, Manifest, Node, TransferCounts};
use ringfed_transport::{Admitted, Error, Incoming, Link, Offers, Transfers, admit_live};
use tokio::sync::{mpsc, oneshot};
use tokio::task::AbortHandle;

use super::{Input, Turns};
use crate::machine::Event;

/// A participant who leaves more messages than this unread is disconnected.
const QUEUED_MESSAGES: usize = 64;
/// How long a participant has to read that the coordinator has given up.
pub(super) const FAREWELL: Duration = Duration::from_secs(2);

/// The driver's end of a connection. Dropping it closes the connection.
pub(crate) struct Connection {
    pub(super) id: u64,
    /// The roster by which it was admitted.
    pub(super) roster: Digest,
    outbox: mpsc::Sender<ToParticipant>,
    close: oneshot::Sender<String>,
    transfers: Transfers,
    fetch: Option<(u64, AbortHandle)>,
}

impl Connection {
    /// Queues a message. Returns false if the participant has stopped reading.
    pub(super) fn send(&self, message: ToParticipant) -> bool {
        !matches!(self.outbox.try_send(message), Err(mpsc::error::TrySendError::Full(_)))
    }

    pub(super) fn close(mut self, reason: String) {
        self.cancel_fetch();
        drop(self.close.send(reason));
    }

    /// Starts a fetch, and passes its end to `report`.
    pub(super) fn fetch<F: Future<Output = ()> + Send>(
        &mut self,
        ticket: u64,
        manifest: Manifest,
        turns: Turns,
        report: impl FnOnce(Result<ringfed_transport::Payload, Error>, TransferCounts) -> F
        + Send
        + 'static,
    ) {
        self.cancel_fetch();
        let transfers = self.transfers.clone();
        let task = tokio::spawn(async move {
            let mut counts = TransferCounts::default();
            let fetching = transfers.fetch(&manifest, &mut counts);
            let fetched = turns.take(transfers.is_nearby(), fetching).await;
            report(fetched, counts).await;
        });
        self.fetch = Some((ticket, task.abort_handle()));
    }

    pub(super) fn cancel_fetch(&mut self) {
        if let Some((_, task)) = self.fetch.take() {
            task.abort();
        }
    }

    /// Whether the fetch with this ticket is still wanted. A cancelled one may have reported.
    pub(super) fn awaits(&self, ticket: u64) -> bool {
        self.fetch.as_ref().is_some_and(|&(current, _)| current == ticket)
    }
}

pub(super) async fn run(
    id: u64,
    incoming: Incoming,
    node: Node,
    offers: Offers,
    inputs: mpsc::Sender<Input>,
) {
    // A socket for both families reports IPv4 peers as ::ffff:a.b.c.d.
    let mut address = incoming.address();
    address.set_ip(address.ip().to_canonical());
    let Admitted { member, join, link } = match admit_live(incoming, &node).await {
        Ok(admitted) => admitted,
        Err(error) => {
            return drop(inputs.send(Input::Refused(format!("{address}: {error}"))).await);
        }
    };
    let name = node.roster.name(member).to_owned();
    tracing::info!(participant = name, %address, weight = join.weight, "joined");
    let Link { mut sender, mut receiver, transfers } = link;
    let (outbox, mut queued) = mpsc::channel(QUEUED_MESSAGES);
    let (close, closed) = oneshot::channel();
    let roster = node.roster.digest();
    drop(node);
    let connection =
        Connection { id, roster, outbox, close, transfers: transfers.clone(), fetch: None };
    drop(inputs.send(Input::Joined { member, join, connection }).await);

    let write = async {
        while let Some(message) = queued.recv().await {
            if let Err(error) = sender.send(&message).await {
                return error;
            }
        }
        std::future::pending().await
    };
    let read = async {
        loop {
            match receiver.receive().await {
                Ok(message) => {
                    let event = Event::Message(member, message);
                    drop(inputs.send(Input::From { member, id, event }).await);
                }
                Err(error) => return error,
            }
        }
    };
    let reason = tokio::select! {
        reason = closed => reason.unwrap_or("the coordinator has stopped".into()),
        error = write => error.to_string(),
        error = read => error.to_string(),
        error = transfers.serve(&offers) => error.to_string(),
    };
    sender.close(&reason);
    tracing::info!(participant = name, reason, "left");
    drop(inputs.send(Input::From { member, id, event: Event::Left(member) }).await);
}
