//! Errors, sorted by who must act.

use std::io;
use std::net::SocketAddr;

use quinn::{ConnectionError, TransportErrorCode};
use ringfed_protocol::message::Refusal;
use ringfed_protocol::printable;
use rustls::AlertDescription as Alert;

use crate::MAX_RESENDS;

/// The close code with which a relay passes on a TLS refusal from the far side.
pub(crate) const RELAYED_REFUSAL: u32 = 1;

/// A connection or transfer failed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// This node's folder holds no usable certificate.
    #[error("this node's keys and roster give no usable certificate: {0}")]
    Credentials(String),
    /// The socket could not be opened.
    #[error("cannot use UDP address {0}: {1}; stop what holds it, or set network.listen")]
    Bind(SocketAddr, io::Error),
    /// Nothing answered.
    #[error("cannot reach {0}: {1}")]
    Unreachable(String, String),
    /// A certificate was not accepted. Trying again will not help.
    #[error(transparent)]
    Tls(#[from] TlsRefusal),
    /// The coordinator turned this participant away.
    #[error("the coordinator refused: {0}")]
    Refused(Refusal),
    /// The connection ended.
    #[error("the connection was lost: {0}")]
    Lost(String),
    /// The peer broke the protocol.
    #[error("the peer sent {0}")]
    Garbled(String),
    /// The peer no longer offers the payload.
    #[error("the payload is no longer on offer")]
    Withdrawn,
    /// A frame stayed damaged however often it was sent.
    #[error(
        "frame {frame} was still damaged after {MAX_RESENDS} resends; {}",
        if *.coded { "the path is too faulty for the code" } else { "set code.enabled=true to repair such faults" }
    )]
    Damaged {
        /// The first such frame.
        frame: usize,
        /// Whether it had parity.
        coded: bool,
    },
}

/// Why TLS failed, and on which side.
#[derive(Debug, thiserror::Error)]
pub enum TlsRefusal {
    /// The certificates have different issuers.
    #[error("the peer belongs to another federation: each side needs a folder from one operator")]
    OtherFederation,
    /// This node's certificate is out of date.
    #[error("this node's certificate has expired; {RENEW}")]
    OursExpired,
    /// The peer's certificate is out of date.
    #[error("the peer's certificate has expired; {RENEW}")]
    TheirsExpired,
    /// The server's certificate does not cover the name that was dialled.
    #[error("wrong host name: dial one that the server was provisioned with ({0})")]
    WrongHost(String),
    /// The two sides speak different protocols.
    #[error("the peer speaks another protocol version; run the same ringfed on both sides")]
    Version,
    /// The relay's own connection to the coordinator was refused.
    #[error("the relay cannot connect to the coordinator: {0}")]
    BehindRelay(String),
    /// Any other TLS alert.
    #[error("TLS failed: {0}")]
    Other(String),
}

const RENEW: &str = "check both clocks, or run `ringfed provision update --renew` and copy the new roster to the node";

impl From<ConnectionError> for Error {
    fn from(error: ConnectionError) -> Self {
        let text = printable(&error.to_string());
        let (code, is_local) = match &error {
            ConnectionError::TransportError(error) => (error.code, true),
            ConnectionError::ConnectionClosed(close) => (close.error_code, false),
            ConnectionError::ApplicationClosed(close) => {
                let reason = printable(&String::from_utf8_lossy(&close.reason));
                return match close.error_code == RELAYED_REFUSAL.into() {
                    true => TlsRefusal::BehindRelay(reason).into(),
                    false => Self::Lost(reason),
                };
            }
            _ => return Self::Lost(text),
        };
        let is = |alert: Alert| code == TransportErrorCode::crypto(alert.into());
        // RFC 9001, section 4.8: a TLS alert travels as 0x100 plus its number.
        Self::Tls(match () {
            () if u64::from(code) >> 8 != 1 => return Self::Lost(text),
            () if is(Alert::UnknownCA) => TlsRefusal::OtherFederation,
            () if is(Alert::CertificateExpired) && is_local => TlsRefusal::TheirsExpired,
            () if is(Alert::CertificateExpired) => TlsRefusal::OursExpired,
            () if is(Alert::NoApplicationProtocol) => TlsRefusal::Version,
            () if is_local && text.contains("not valid for name") => TlsRefusal::WrongHost(text),
            () => TlsRefusal::Other(text),
        })
    }
}

impl From<quinn::WriteError> for Error {
    fn from(error: quinn::WriteError) -> Self {
        match error {
            quinn::WriteError::ConnectionLost(error) => error.into(),
            other => Self::Lost(other.to_string()),
        }
    }
}

impl From<quinn::ReadExactError> for Error {
    fn from(error: quinn::ReadExactError) -> Self {
        match error {
            quinn::ReadExactError::ReadError(quinn::ReadError::ConnectionLost(lost)) => lost.into(),
            other => Self::Lost(other.to_string()),
        }
    }
}

impl From<ringfed_protocol::Malformed> for Error {
    fn from(error: ringfed_protocol::Malformed) -> Self {
        Self::Garbled(error.to_string())
    }
}

impl From<ringfed_payload::BadFormat> for Error {
    fn from(error: ringfed_payload::BadFormat) -> Self {
        Self::Garbled(error.to_string())
    }
}
