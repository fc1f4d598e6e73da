//! What participants and the coordinator say to each other.
//!
//! The transport signs every message. A payload does not travel with the message that holds its
//! manifest: the receiver fetches it when it is ready.

use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::{MAX_KEY_HOLDERS, Ranges, at_most};
use serde::{Deserialize, Serialize};

use crate::round::{Announcement, Answer, Checkpoint, Claim, Endorsement, Grant, Publication};
use crate::{Coding, Digest, Manifest, Signed, SignedRoster, Timings};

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

/// From a participant.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ToCoordinator {
    /// The publisher's reply to [`ToParticipant::Publish`].
    Publish {
        /// The layout, and the manifest by which the sealed model is fetched.
        publication: Box<Signed<Publication>>,
        /// The group's secret for each participant, in the roster's order.
        grants: Vec<Signed<Grant>>,
    },
    /// An update is ready to be fetched.
    Upload(Box<Upload>),
    /// No update will come in this round.
    Decline {
        /// The round's number.
        round: u64,
        /// Only the kind of reason, since details may quote the update.
        reason: Decline,
    },
    /// A key holder has checked and recorded the set.
    Endorse(Signed<Endorsement>),
    /// A key holder will not endorse or answer.
    RefuseSet {
        /// The round's number.
        round: u64,
        /// Free text from a peer, to be shown through [`printable`](crate::printable).
        reason: String,
    },
    /// A key holder's sum.
    Answer(Signed<Answer>),
    /// The checkpoint opened. The first of these commits a round.
    Opened {
        /// The checkpoint's [`digest`](Checkpoint::digest).
        checkpoint: Digest,
        /// The ranges that its model calls for.
        ranges: Ranges,
    },
    /// The checkpoint did not arrive whole, or did not open.
    NotOpened {
        /// The checkpoint's [`digest`](Checkpoint::digest).
        checkpoint: Digest,
        /// How many answers came with it.
        answers: usize,
        /// Free text from a peer, to be shown through [`printable`](crate::printable).
        reason: String,
    },
    /// The participant has the final model.
    Done,
}

/// The part of an upload that is not fetched.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Upload {
    /// The author's word for the other two fields.
    pub claim: Signed<Claim>,
    /// The payload that carries the encrypted update.
    pub manifest: Manifest,
    /// A sealed share of the one-time key for each holder.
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
}

/// From the coordinator.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ToParticipant {
    /// Asks the publisher for a new group secret, and for the model under it.
    Publish {
        /// The checkpoint whose model is to be carried over, if there is one.
        base: Option<Digest>,
        /// How to protect the payload.
        coding: Coding,
    },
    /// A model to fetch and open.
    Checkpoint(Box<Delivery>),
    /// The checkpoint is the federation's model now.
    Committed(Commit),
    /// The recipient is selected for a round.
    Announce(Arc<Announcement>),
    /// Asks a key holder to check and endorse a set.
    EndorseSet(Box<SetRequest>),
    /// Asks a key holder for its sum.
    AnswerSet {
        /// The round's number.
        round: u64,
        /// Proof that no other set can be answered.
        endorsements: Vec<Signed<Endorsement>>,
    },
    /// The last round has been committed.
    Finished,
    /// The coordinator has given up, for this reason.
    Stopped(String),
}

/// A checkpoint, with what one participant needs to open it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Delivery {
    /// All but the payload, which the recipient fetches by its manifest.
    pub checkpoint: Arc<Checkpoint>,
    /// The recipient's copy of the group's secret.
    pub grant: Signed<Grant>,
    /// The checkpoint's roster, if that has been replaced since.
    pub earlier_roster: Option<SignedRoster>,
}

/// News of a committed round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Commit {
    /// The checkpoint's [`digest`](Checkpoint::digest).
    pub checkpoint: Digest,
    /// The round's number, or 0 before the first.
    pub round: u64,
    /// How many rounds have been committed.
    pub rounds_completed: u64,
    /// How long the round took at the coordinator.
    pub timings: Timings,
}

/// A set of uploads, as one key holder sees it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SetRequest {
    /// The round's announcement, since a holder need not have been selected.
    pub announcement: Arc<Announcement>,
    /// The holder's copy of the group's secret.
    pub grant: Signed<Grant>,
    /// The digest of the encrypted sum's manifest.
    pub payload: Digest,
    /// Each upload's claim and the holder's sealed share, by ascending member.
    pub uploads: Vec<(Signed<Claim>, Bytes)>,
}
