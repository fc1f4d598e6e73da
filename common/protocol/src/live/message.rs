//! What participants and the coordinator say to each other.
//!
//! A variant's position is its number on the wire. Protocol 1's come first, and new ones go last.

use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::{MAX_KEY_HOLDERS, Ranges, at_most};
use serde::{Deserialize, Serialize};

use super::{Announcement, Checkpoint, Encapsulation, HolderKey, SealedState, Voucher};
use crate::message::{Commit, Decline, Upload};
use crate::round::{Answer, Claim, Endorsement, Grant, Publication};
use crate::{Coding, Digest, MAX_MEMBERS, MemberId, Signed, SignedRoster};

/// More than any chain has.
const MAX_LINKS: usize = 64;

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
    /// An upload is ready to be fetched.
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
    /// The checkpoint opened. For an update, one of these commits its round in protocol 1, and two
    /// in protocol 2.
    Opened {
        /// The checkpoint's [`digest`](Checkpoint::digest).
        checkpoint: Digest,
        /// The ranges that its model calls for in protocol 1.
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
    /// A witness's reply to [`ToParticipant::Vouch`]. It offers the sealed state.
    Vouch(Box<(SealedState, Signed<Voucher>)>),
    /// A key holder's reply to [`ToParticipant::RenewKey`].
    HolderKey(Box<Signed<HolderKey>>),
    /// The reply to [`ToParticipant::HolderKeys`], with one for each key that is accepted.
    Encapsulations(
        #[serde(deserialize_with = "at_most::<MAX_KEY_HOLDERS, _, _>")] Vec<Signed<Encapsulation>>,
    ),
    /// A key holder refuses a set, because the shares of these members do not open.
    RefuseShares {
        round: u64,
        #[serde(deserialize_with = "at_most::<MAX_MEMBERS, _, _>")]
        members: Vec<MemberId>,
    },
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
    /// The recipient is selected for a sum.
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
    /// A checkpoint on the way to others, which a participant that holds one of those passes over.
    Link {
        delivery: Box<Delivery>,
        #[serde(deserialize_with = "at_most::<MAX_LINKS, _, _>")]
        later: Vec<Digest>,
    },
    /// Asks a witness to seal the state of this checkpoint, and to sign for it.
    Vouch { checkpoint: Digest, coding: Coding },
    /// Asks a key holder for a short-lived key that covers this round.
    RenewKey { round: u64 },
    /// The keys that the next announcement names.
    HolderKeys(
        #[serde(deserialize_with = "at_most::<MAX_KEY_HOLDERS, _, _>")] Vec<Signed<HolderKey>>,
    ),
    /// What members have encapsulated to a key holder. It comes before the set that needs it.
    Encapsulations(
        #[serde(deserialize_with = "at_most::<MAX_MEMBERS, _, _>")] Vec<Signed<Encapsulation>>,
    ),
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

/// A set of uploads, as one key holder sees it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SetRequest {
    /// The round's announcement, since a holder need not have been selected.
    pub announcement: Arc<Announcement>,
    /// The holder's copy of the group's secret.
    pub grant: Signed<Grant>,
    /// The [name](super::Sum::payload_name) of the encrypted sum's words.
    pub payload: Digest,
    /// Each upload's claim and what it has for this holder, by ascending member.
    pub uploads: Vec<(Signed<Claim>, Bytes)>,
}
