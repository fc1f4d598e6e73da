//! What the nodes of a federation agree on: configuration, identities, the roster, the messages
//! of a round and the files that hold them.

pub mod config;
mod digest;
#[doc(hidden)]
#[allow(missing_docs, reason = "only the sibling crates use it")]
pub mod extensions;
#[doc(hidden)]
pub mod flower;
mod forms;
mod identity;
#[doc(hidden)]
#[allow(missing_docs, reason = "only the sibling crates use it")]
pub mod live;
mod manifest;
pub mod message;
mod node;
pub mod provision;
mod record;
mod roster;
pub mod round;
mod sealing;
pub mod storage;
mod text;
mod v1;

pub use config::Config;
pub use digest::{Digest, Statement};
pub use identity::{BadSignature, Identity, PublicKeys, Signed, SigningPublicKey, random_bytes};
pub use manifest::{Coding, FrameFormat, Manifest};
pub use node::{Node, NodeError};
#[doc(hidden)]
pub use record::JournalLine;
pub use record::{LeftOut, RoundRecord, ScalesCost, Timings, TransferCounts};
#[doc(hidden)]
pub use roster::Protocol;
pub use roster::{
    MAX_MEMBERS, Member, MemberId, Privacy, Roster, RosterBody, RosterError, Server, SignedRoster,
};
pub use sealing::{GroupSecret, SealError};
pub use text::printable;

/// Encodes a message or a stored value.
pub fn encode<T: serde::Serialize>(value: &T) -> Vec<u8> {
    postcard::to_stdvec(value).expect("protocol types have known lengths and always serialise")
}

/// Decodes what [`encode`] wrote. Leftover bytes are an error.
pub fn decode<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> Result<T, Malformed> {
    match postcard::take_from_bytes(bytes) {
        Ok((value, [])) => Ok(value),
        Ok((_, rest)) => Err(Malformed(format!("{} bytes are left over", rest.len()))),
        Err(error) => Err(Malformed(error.to_string())),
    }
}

/// Bytes that do not decode.
#[derive(Debug, thiserror::Error)]
#[error("malformed data ({0})")]
pub struct Malformed(String);
