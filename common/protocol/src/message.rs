//! What participants and the coordinator say to each other.
//!
//! The transport signs every message. A payload does not travel with the message that holds its
//! manifest: the receiver fetches it when it is ready.

use bytes::Bytes;
use ringfed_aggregation::{MAX_KEY_HOLDERS, at_most};
use serde::{Deserialize, Serialize};

use crate::round::Claim;
pub use crate::v1::{Delivery, SetRequest, ToCoordinator, ToParticipant};
use crate::{Digest, Manifest, Signed, SignedRoster, Timings};

/// The most that one participant may weigh, so that any roster's total fits 64 bits.
pub const MAX_WEIGHT: u64 = 1 << 50;

/// A participant's first signed message on a connection.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Join {
    /// Its number of examples.
    pub weight: u64,
    /// The number of its newest roster.
    pub roster_number: u64,
    /// The digest of that roster.
    pub roster: Digest,
    /// The last round for which it endorsed a set. A coordinator restored from a backup
    /// continues after it.
    pub last_endorsed: u64,
}

/// The coordinator's reply to a [`Join`], with its roster if that is the newer one.
pub type Admission = Result<Option<Box<SignedRoster>>, Refusal>;

/// Why the coordinator turns a participant away.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The roster lists it as a former member.
    #[error("this member has been revoked; only a request with new keys can join again")]
    Revoked,
    /// The roster does not list it.
    #[error("these keys are not a participant's in the coordinator's roster")]
    Stranger,
    /// Its roster is newer than the coordinator's.
    #[error("the coordinator still has roster {0}; copy the newer one into its folder")]
    CoordinatorBehind(u64),
    /// Two rosters have one number.
    #[error("the coordinator has another roster of the same number; compare their fingerprints")]
    RosterDiffers,
    /// Its weight is above [`MAX_WEIGHT`].
    #[error("a weight may be at most 2^50; scale all weights down")]
    TooHeavy,
}

/// The part of an upload that is not fetched.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Upload {
    /// The author's word for the other two fields.
    pub claim: Signed<Claim>,
    /// The payload that carries the encrypted update.
    pub manifest: Manifest,
    /// For each holder, what it needs to get its share of the one-time key.
    #[serde(deserialize_with = "at_most::<MAX_KEY_HOLDERS, _, _>")]
    pub shares: Vec<Bytes>,
}

/// Why a participant sits a round out. Details stay in its own log, since they may quote values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Decline {
    /// It does not hold the model from which the round starts.
    #[error("it could not get the current model")]
    NoModel,
    /// The announcement departs from its roster or its weight.
    #[error("it refused the announcement (see its log)")]
    BadAnnouncement,
    /// Training gave no update, or one that cannot be encrypted.
    #[error("its update was missing, out of range, not finite or of another layout (see its log)")]
    UnusableUpdate,
    /// Protocol 2: it was restarted between the round's two sums.
    #[error("it no longer had the update whose scales it had sent")]
    LostUpdate,
}

/// News of a committed round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Commit {
    /// The checkpoint's [`digest`](crate::round::Checkpoint::digest).
    pub checkpoint: Digest,
    /// The round's number, or 0 before the first.
    pub round: u64,
    /// How many rounds have been committed.
    pub rounds_completed: u64,
    /// How long the round took at the coordinator.
    pub timings: Timings,
}
