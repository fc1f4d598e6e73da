//! A client's link to the server, for callers that block.

use std::time::Duration;

use ringfed_protocol::{Coding, Config, Node, printable};
use ringfed_services::message::{Reply, Request};
use ringfed_transport::{self as transport, Attachment, Dialer, Exchange};
use serde::Serialize;
use tokio::runtime::Handle;
use tokio::time::timeout;

use super::Error;

/// The longest wait for the server to hang up.
const GOODBYE: Duration = Duration::from_secs(1);
/// After a failure, enough for the last packet to leave. The server need not answer it.
const LAST_PACKET: Duration = Duration::from_millis(5);

/// What has crossed the network, with parity and resent frames.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Traffic {
    /// To the server.
    pub bytes_sent: u64,
    /// From the server.
    pub bytes_received: u64,
    /// Symbols that the code repaired, on both sides.
    pub symbols_corrected: u64,
    /// Frames that were requested again, on both sides.
    pub frames_resent: u64,
}

pub(super) struct Connection {
    runtime: Handle,
    exchange: Exchange<Request, Reply>,
    coding: Coding,
    dialer: Dialer,
    /// Requests that await their replies. One that has failed does so for ever.
    unanswered: usize,
}

impl Connection {
    pub(super) fn open(node: &Node, config: &Config) -> Result<Self, Error> {
        crate::position(node)?;
        let address = crate::next_hop(node, config);
        let (runtime, dialer) = (Handle::current(), Dialer::default().tuned(&config.network));
        let exchange = runtime.block_on(Exchange::dial(&dialer, node, &address));
        let exchange = exchange.map_err(|error| match error {
            // That is how a coordinator answers a client.
            transport::Error::Lost(cause) if cause.is_empty() => transport::Error::Unreachable(
                address,
                "it hung up at once; is it `ringfed serve` that listens there?".into(),
            ),
            other => other,
        })?;
        Ok(Self { runtime, exchange, coding: config.code, dialer, unanswered: 0 })
    }

    pub(super) fn send(&mut self, request: Request, bytes: Option<Vec<u8>>) -> Result<(), Error> {
        self.unanswered += 1;
        Ok(self.runtime.block_on(self.exchange.send(request, bytes.zip(Some(self.coding))))?)
    }

    /// The reply to a request that has no result.
    pub(super) fn ask(&mut self, request: Request, bytes: Option<Vec<u8>>) -> Result<Reply, Error> {
        self.send(request, bytes)?;
        Ok(self.receive()?.0)
    }

    /// The result of the oldest unanswered request, if it has one, of at most `limit` bytes.
    pub(super) fn result(&mut self, limit: usize) -> Result<Option<Vec<u8>>, Error> {
        match self.receive()? {
            (Reply::Done, None) => Ok(None),
            (Reply::Done, Some(attachment)) if attachment.length() <= limit as u64 => {
                Ok(Some(self.runtime.block_on(self.exchange.fetch(&attachment))?))
            }
            _ => Err(unexpected()),
        }
    }

    pub(super) fn traffic(&self) -> Traffic {
        let [sent, received] = self.exchange.transferred();
        Traffic {
            bytes_sent: sent.bytes,
            bytes_received: received.bytes,
            symbols_corrected: sent.symbols_corrected.saturating_add(received.symbols_corrected),
            frames_resent: sent.frames_resent.saturating_add(received.frames_resent),
        }
    }

    fn receive(&mut self) -> Result<(Reply, Option<Attachment>), Error> {
        match self.runtime.block_on(self.exchange.receive())? {
            (Reply::Refused { reason, is_passing }, _) => {
                Err(Error::Refused { reason: printable(&reason), is_passing })
            }
            reply => {
                self.unanswered = self.unanswered.saturating_sub(1);
                Ok(reply)
            }
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let Self { runtime, exchange, dialer, unanswered, .. } = self;
        runtime.block_on(async {
            if *unanswered == 0
                && matches!(timeout(GOODBYE, exchange.send(Request::Leave, None)).await, Ok(Ok(())))
            {
                exchange.linger(GOODBYE).await;
            } else {
                drop(timeout(LAST_PACKET, dialer.close("the client has stopped")).await);
            }
        });
    }
}

pub(super) fn unexpected() -> Error {
    Error::Reply("it does not fit the request".into())
}
