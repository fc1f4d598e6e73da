//! The messages of a round that Flower carries.
//!
//! ```text
//! step      the server sends            a client replies
//! train     the app's own message       its metrics and an Introduction; the update stays with it
//! greet     nothing                     an Introduction (key holders who were not selected)
//! upload    an UploadRequest            an Upload and its frames
//! endorse   a SetRequest                an Endorsement (key holders)
//! answer    that, with endorsements     an Answer (key holders)
//! ```
//!
//! Flower tells a client's weight only after training, which is why the announcement comes second.
//! Where weights do not change, it goes out with later train messages, and `upload` is no step.
//!
//! A message is the line `ringfed flower VERSION` and that version's form of it.

use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::{Layout, Scheme};
use serde::Serialize;
use zeroize::Zeroizing;

use crate::config::Reveal;
use crate::live::Announcement;
use crate::message::Upload;
use crate::round::{Answer, Claim, Endorsement};
use crate::storage::{header, strip_header};
use crate::{
    Digest, Identity, Malformed, PublicKeys, Roster, Signed, SignedRoster, decode, encode,
};

const KIND: &str = "flower";
/// No message but an upload's frames is larger, even with a roster of 10,000.
const MAX_MESSAGE_BYTES: usize = 256 << 20;

/// Stands for the group's secret in an announcement, since these rounds have none.
pub const NO_GROUP: Digest = Digest([0; 32]);

/// Flower's number for a client.
pub type NodeId = u64;

/// Ties a Flower node to its keys.
#[derive(Clone, Debug)]
pub struct Introduction {
    pub node: NodeId,
    pub keys: PublicKeys,
    /// The last round for which it endorsed a set, in any run.
    pub last_endorsed: u64,
    /// The layout and the weight of the update that it holds ready.
    pub update: Option<(Layout, u64)>,
}

/// Announces a round.
#[derive(Clone, Debug)]
pub struct UploadRequest {
    /// The roster that the server made for this round, unless one is pinned.
    pub roster: Option<SignedRoster>,
    pub announcement: Arc<Announcement>,
}

/// A set of uploads, as one key holder sees it.
#[derive(Clone, Debug)]
pub struct SetRequest {
    pub round: UploadRequest,
    /// The digest of the encrypted sum's manifest.
    pub payload: Digest,
    /// Each upload's claim and the holder's sealed share, by ascending member.
    pub uploads: Vec<(Signed<Claim>, Bytes)>,
    /// Empty until the holder is asked for its answer.
    pub endorsements: Vec<Signed<Endorsement>>,
}

/// What a client without a folder keeps in Flower's `Context`.
pub struct ClientState {
    /// The secret behind its [`Identity`].
    pub seed: Zeroizing<[u8; 32]>,
    /// The last round in which it endorsed a set, and what it signed.
    pub endorsed: Option<(u64, Endorsement)>,
}

/// Bytes that are not the message that was expected.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BadMessage {
    #[error("a message has over {MAX_MESSAGE_BYTES} bytes")]
    TooLarge,
    #[error("a message is of another protocol; install the same ringfed everywhere")]
    OtherProtocol,
    #[error(transparent)]
    Malformed(#[from] Malformed),
    #[error("its introduction is not its own")]
    Forged,
}

/// A roster under which a server that follows the protocol would read an update, or no sum.
#[derive(Debug, thiserror::Error)]
#[error("the roster cannot be used: {0}")]
pub struct UnusableRoster(&'static str);

/// Both sides refuse a roster that fails this.
pub fn check_roster(roster: &Roster) -> Result<(), UnusableRoster> {
    let privacy = &roster.privacy;
    let demand = if privacy.settings.scheme != Scheme::OneTimeKey {
        "crypto.scheme must be one-time-key"
    } else if !privacy.settings.is_secure() {
        "crypto.ring_degree must be at least 2048"
    } else if privacy.reveal != Reveal::Coordinator {
        "crypto.reveal must be coordinator, since the server opens the sum"
    } else if privacy.min_participants < 2 {
        "federation.min_participants must be at least 2, since a sum of one update is that update"
    } else {
        return Ok(());
    };
    Err(UnusableRoster(demand))
}

/// Names a list of byte strings: a train message or a run's configuration.
pub fn digest_of(parts: &[impl AsRef<[u8]>]) -> Digest {
    let digests: Vec<_> = parts.iter().map(|part| Digest::of(part.as_ref())).collect();
    Digest::in_context("ringfed 1 flower start", &digests)
}

/// Names all that a client trains from, as an announcement's `base`.
pub fn base(train_message: Digest, run_config: Digest) -> Digest {
    digest_of(&[train_message.0, run_config.0])
}

/// A message that anyone may write and read.
pub trait Message: Sized {
    fn to_bytes(&self) -> Vec<u8>;
    fn from_bytes(bytes: &[u8]) -> Result<Self, BadMessage>;
}

impl Introduction {
    /// The message, signed by the owner of its keys.
    pub fn sign(self, author: &Identity) -> Vec<u8> {
        let Self { node, keys, last_endorsed, update } = self;
        write(&author.sign(v1::Introduction { node, keys, last_endorsed, update }))
    }

    /// Reads a message, if it names its `sender` and is signed with the keys that it names.
    pub fn verify(bytes: &[u8], sender: NodeId) -> Result<Self, BadMessage> {
        let Body::V1(body) = read(bytes)?;
        let signed: Signed<v1::Introduction> = decode(body)?;
        let verified = signed.verify(&signed.unverified().keys.signing).ok();
        let v1::Introduction { node, keys, last_endorsed, update } =
            verified.filter(|own| own.node == sender).ok_or(BadMessage::Forged)?.clone();
        Ok(Self { node, keys, last_endorsed, update })
    }
}

impl Message for UploadRequest {
    fn to_bytes(&self) -> Vec<u8> {
        let Self { roster, announcement } = self.clone();
        write(&v1::UploadRequest { roster, announcement })
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self, BadMessage> {
        let Body::V1(body) = read(bytes)?;
        let v1::UploadRequest { roster, announcement } = decode(body)?;
        Ok(Self { roster, announcement })
    }
}

impl Message for SetRequest {
    fn to_bytes(&self) -> Vec<u8> {
        let Self { round: UploadRequest { roster, announcement }, payload, uploads, endorsements } =
            self.clone();
        write(&v1::SetRequest { roster, announcement, payload, uploads, endorsements })
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self, BadMessage> {
        let Body::V1(body) = read(bytes)?;
        let v1::SetRequest { roster, announcement, payload, uploads, endorsements } = decode(body)?;
        Ok(Self { round: UploadRequest { roster, announcement }, payload, uploads, endorsements })
    }
}

/// These replies are as they are over QUIC, and so are their own forms in version 1.
macro_rules! replies {
    ($($reply:ty),+) => {
        $(impl Message for $reply {
            fn to_bytes(&self) -> Vec<u8> {
                write(self)
            }

            fn from_bytes(bytes: &[u8]) -> Result<Self, BadMessage> {
                let Body::V1(body) = read(bytes)?;
                Ok(decode(body)?)
            }
        })+
    };
}

replies!(Upload, Signed<Endorsement>, Signed<Answer>);

impl ClientState {
    /// Version 1 is the seed and then the endorsement. The seed enters no buffer but the result.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        Zeroizing::new([&header(KIND, 1), &self.seed[..], &encode(&self.endorsed)].concat())
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, BadMessage> {
        let Body::V1(body) = read(bytes)?;
        let (seed, endorsed) = decode(body)?;
        Ok(Self { seed: Zeroizing::new(seed), endorsed })
    }
}

/// What follows the first line, by its version.
enum Body<'a> {
    V1(&'a [u8]),
}

fn read(bytes: &[u8]) -> Result<Body<'_>, BadMessage> {
    if bytes.len() > MAX_MESSAGE_BYTES {
        return Err(BadMessage::TooLarge);
    }
    strip_header(KIND, 1, bytes).map(Body::V1).map_err(|_| BadMessage::OtherProtocol)
}

fn write(form: &impl Serialize) -> Vec<u8> {
    [header(KIND, 1), encode(form)].concat()
}

/// The forms of version 1, which never change.
mod v1 {
    use std::sync::Arc;

    use bytes::Bytes;
    use ringfed_aggregation::{Layout, MAX_KEY_HOLDERS, at_most};
    use serde::{Deserialize, Serialize};

    use crate::live::Announcement;
    use crate::round::{Claim, Endorsement};
    use crate::{Digest, MAX_MEMBERS, PublicKeys, Signed, SignedRoster, Statement};

    #[derive(Clone, Serialize, Deserialize)]
    pub(super) struct Introduction {
        pub(super) node: u64,
        pub(super) keys: PublicKeys,
        pub(super) last_endorsed: u64,
        pub(super) update: Option<(Layout, u64)>,
    }

    impl Statement for Introduction {
        const CONTEXT: &'static str = "ringfed 1 flower introduction";
    }

    #[derive(Serialize, Deserialize)]
    pub(super) struct UploadRequest {
        pub(super) roster: Option<SignedRoster>,
        pub(super) announcement: Arc<Announcement>,
    }

    #[derive(Serialize, Deserialize)]
    pub(super) struct SetRequest {
        pub(super) roster: Option<SignedRoster>,
        pub(super) announcement: Arc<Announcement>,
        pub(super) payload: Digest,
        #[serde(deserialize_with = "at_most::<MAX_MEMBERS, _, _>")]
        pub(super) uploads: Vec<(Signed<Claim>, Bytes)>,
        #[serde(deserialize_with = "at_most::<MAX_KEY_HOLDERS, _, _>")]
        pub(super) endorsements: Vec<Signed<Endorsement>>,
    }
}
