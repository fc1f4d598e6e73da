//! The messages of a round that Flower carries.
//!
//! ```text
//! step      the server sends            a client replies
//! train     the app's own message       its metrics and an Introduction; the update stays with it
//! greet     nothing                     an Introduction (key holders who were not selected)
//! measure   an UploadRequest            an Upload of the update's scales, and its frames
//! endorse   a SetRequest                an Endorsement (key holders)
//! answer    that, with endorsements     an Answer (key holders)
//! upload    an UploadRequest            an Upload of the update, and its frames
//! endorse and answer, as before
//! ```
//!
//! Protocol 1 has no sum of scales, and so goes from `greet` to `upload`.
//!
//! Once the clients are known, a round's first request goes out with the train message and is no
//! step. In protocol 1 it holds the weights, which must then be fixed.
//!
//! A message is the line `ringfed flower VERSION` and that version's form of it. The version is 2
//! only where release 1 could not read it.

use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::exact::SharedState;
use ringfed_aggregation::{Layout, Scheme, Tensor, Tensors};
use serde::Serialize;
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

use crate::config::Reveal;
use crate::live::{Announcement, Sum};
use crate::message::Upload;
use crate::round::{Answer, Claim, Endorsement};
use crate::storage::{header, strip_header, version_of};
use crate::{
    Digest, Identity, Malformed, Protocol, PublicKeys, Roster, Signed, SignedRoster, decode, encode,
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

/// Announces a sum.
#[derive(Clone, Debug)]
pub struct UploadRequest {
    /// The roster that the server made for this round, unless one is pinned.
    pub roster: Option<SignedRoster>,
    pub announcement: Arc<Announcement>,
    /// Comes with the second sum of a round of protocol 2.
    pub scales: Option<ScalesSum>,
}

/// All that a client needs to open the sum of scales for itself.
#[derive(Clone, Debug)]
pub struct ScalesSum {
    /// With the key holders' answers.
    pub sum: Sum,
    /// The name of each contributor's claim.
    pub claims: Vec<Digest>,
    /// The sum's frames, end to end.
    pub frames: Bytes,
}

/// A set of uploads, as one key holder sees it.
#[derive(Clone, Debug)]
pub struct SetRequest {
    pub roster: Option<SignedRoster>,
    pub announcement: Arc<Announcement>,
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
    /// The last round in which it endorsed a set of updates, and what it signed.
    pub endorsed: Option<(u64, Endorsement)>,
    /// The same for sums of scales.
    pub endorsed_scales: Option<(u64, Endorsement)>,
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

/// The `base` in protocol 2 without a pinned roster, where only the model must be the server's.
pub fn base_of_model(sent: &Tensors) -> Digest {
    let values: Vec<_> = sent.iter().map(|(_, tensor)| Digest::of(tensor.bytes())).collect();
    Digest::in_context("ringfed 2 flower model", &(sent.layout(), values))
}

/// What updates of `layout` are differences from: the model that was `sent`, and zeros in place of
/// each tensor that it lacks or has in another type or shape.
pub fn origin(layout: &Layout, sent: &Tensors) -> Result<SharedState, ringfed_aggregation::Error> {
    if sent.layout() == *layout {
        return Ok(SharedState::of(sent.clone().into()));
    }
    let choose = |(name, zeros): (&str, &Tensor)| {
        let fits = |own: &&Tensor| (own.dtype(), own.shape()) == (zeros.dtype(), zeros.shape());
        (name.to_owned(), sent.get(name).filter(fits).unwrap_or(zeros).clone())
    };
    Ok(SharedState::of(Arc::new(SharedState::zeros(layout)?.model().iter().map(choose).collect())))
}

impl ScalesSum {
    /// Names the set of `claims`, as key holders sign it.
    pub fn set(&self) -> Digest {
        Claim::digest_of_names(&self.claims)
    }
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
        write(Protocol::V1, &author.sign(v1::Introduction { node, keys, last_endorsed, update }))
    }

    /// Reads a message, if it names its `sender` and is signed with the keys that it names.
    pub fn verify(bytes: &[u8], sender: NodeId) -> Result<Self, BadMessage> {
        let signed: Signed<v1::Introduction> = read_as(bytes, |_| Protocol::V1)?;
        let verified = signed.verify(&signed.unverified().keys.signing).ok();
        let v1::Introduction { node, keys, last_endorsed, update } =
            verified.filter(|own| own.node == sender).ok_or(BadMessage::Forged)?.clone();
        Ok(Self { node, keys, last_endorsed, update })
    }
}

impl Message for UploadRequest {
    fn to_bytes(&self) -> Vec<u8> {
        let Self { roster, announcement, scales } = self.clone();
        match protocol_of(&announcement) {
            Protocol::V1 => write(Protocol::V1, &v1::UploadRequest { roster, announcement }),
            Protocol::V2 => {
                let form =
                    |ScalesSum { sum, claims, frames }| v2::ScalesSum { sum, claims, frames };
                let scales = scales.map(form);
                write(Protocol::V2, &v2::UploadRequest { roster, announcement, scales })
            }
        }
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self, BadMessage> {
        if read(bytes)?.0 == Protocol::V1 {
            let v1::UploadRequest { roster, announcement } =
                read_as(bytes, |form: &v1::UploadRequest| protocol_of(&form.announcement))?;
            return Ok(Self { roster, announcement, scales: None });
        }
        let v2::UploadRequest { roster, announcement, scales } =
            read_as(bytes, |form: &v2::UploadRequest| protocol_of(&form.announcement))?;
        let live = |v2::ScalesSum { sum, claims, frames }| ScalesSum { sum, claims, frames };
        Ok(Self { roster, announcement, scales: scales.map(live) })
    }
}

/// Version 2 differs only in the extensions of what it holds.
impl Message for SetRequest {
    fn to_bytes(&self) -> Vec<u8> {
        let Self { roster, announcement, payload, uploads, endorsements } = self.clone();
        let version = protocol_of(&announcement);
        write(version, &v1::SetRequest { roster, announcement, payload, uploads, endorsements })
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self, BadMessage> {
        let v1::SetRequest { roster, announcement, payload, uploads, endorsements } =
            read_as(bytes, |form: &v1::SetRequest| protocol_of(&form.announcement))?;
        Ok(Self { roster, announcement, payload, uploads, endorsements })
    }
}

/// These replies are as they are over QUIC, and so are their own forms.
macro_rules! replies {
    ($($reply:ty => $version:expr),+ $(,)?) => {
        $(impl Message for $reply {
            fn to_bytes(&self) -> Vec<u8> {
                write($version(self), self)
            }

            fn from_bytes(bytes: &[u8]) -> Result<Self, BadMessage> {
                read_as(bytes, $version)
            }
        })+
    };
}

replies! {
    Upload => |upload: &Self| upload.claim.extensions().map_or(Protocol::V1, |_| Protocol::V2),
    Signed<Endorsement> => |_: &Self| Protocol::V1,
    Signed<Answer> => |_: &Self| Protocol::V1,
}

impl ClientState {
    /// Version 1 is the seed and then the endorsement, and version 2 adds that of scales. The seed
    /// enters no buffer but the result.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let (version, ledgers) = match self.endorsed_scales {
            None => (1, encode(&self.endorsed)),
            Some(scales) => (2, encode(&(self.endorsed, scales))),
        };
        Zeroizing::new([&header(KIND, version), &self.seed[..], &ledgers].concat())
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, BadMessage> {
        let ((seed, endorsed), endorsed_scales) = match read(bytes)? {
            (Protocol::V1, body) => (decode(body)?, None),
            (Protocol::V2, body) => decode(body).map(|(first, scales)| (first, Some(scales)))?,
        };
        Ok(Self { seed: Zeroizing::new(seed), endorsed, endorsed_scales })
    }
}

fn protocol_of(announcement: &Announcement) -> Protocol {
    announcement.extensions.as_ref().map_or(Protocol::V1, |_| Protocol::V2)
}

/// The version in the first line, and what follows it.
fn read(bytes: &[u8]) -> Result<(Protocol, &[u8]), BadMessage> {
    if bytes.len() > MAX_MESSAGE_BYTES {
        return Err(BadMessage::TooLarge);
    }
    let version = match version_of(KIND, bytes) {
        Ok(1) => Protocol::V1,
        Ok(2) => Protocol::V2,
        _ => return Err(BadMessage::OtherProtocol),
    };
    let body = strip_header(KIND, version as u32, bytes);
    Ok((version, body.map_err(|_| BadMessage::OtherProtocol)?))
}

/// Reads a form, if its first line has the `version` that its content calls for.
fn read_as<T: DeserializeOwned>(
    bytes: &[u8],
    version: impl FnOnce(&T) -> Protocol,
) -> Result<T, BadMessage> {
    let (found, body) = read(bytes)?;
    let form = decode(body)?;
    if version(&form) == found { Ok(form) } else { Err(BadMessage::OtherProtocol) }
}

fn write(version: Protocol, form: &impl Serialize) -> Vec<u8> {
    [header(KIND, version as u32), encode(form)].concat()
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

/// What version 2 adds, which never changes either.
mod v2 {
    use std::sync::Arc;

    use bytes::Bytes;
    use ringfed_aggregation::at_most;
    use serde::{Deserialize, Serialize};

    use crate::live::{Announcement, Sum};
    use crate::{Digest, MAX_MEMBERS, SignedRoster};

    #[derive(Serialize, Deserialize)]
    pub(super) struct UploadRequest {
        pub(super) roster: Option<SignedRoster>,
        pub(super) announcement: Arc<Announcement>,
        pub(super) scales: Option<ScalesSum>,
    }

    #[derive(Serialize, Deserialize)]
    pub(super) struct ScalesSum {
        pub(super) sum: Sum,
        #[serde(deserialize_with = "at_most::<MAX_MEMBERS, _, _>")]
        pub(super) claims: Vec<Digest>,
        pub(super) frames: Bytes,
    }
}
