//! The messages of protocol 1.

use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::Ranges;
use serde::{Deserialize, Serialize};

use crate::message::{Commit, Decline, Upload};
use crate::round::{Announcement, Answer, Checkpoint, Claim, Endorsement, Grant, Publication};
use crate::{Coding, Digest, Signed, SignedRoster, live};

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

/// Converts between two enums both ways. The variants in the first list have the same fields in
/// both, and the other arms follow for each direction.
macro_rules! conversions {
    ($name:ident: $($variant:ident $fields:tt),+; to live { $($up:tt)* } to v1 { $($down:tt)* }) => {
        impl From<$name> for live::$name {
            fn from(message: $name) -> Self {
                match message {
                    $($name::$variant $fields => Self::$variant $fields,)+
                    $($up)*
                }
            }
        }

        impl live::$name {
            /// The released form of a message that protocol 1 has.
            pub fn into_v1(self) -> Option<$name> {
                Some(match self {
                    $(Self::$variant $fields => $name::$variant $fields,)+
                    $($down)*
                })
            }
        }
    };
}

conversions! {
    ToCoordinator: Publish { publication, grants }, Upload(upload), Decline { round, reason },
        Endorse(signed), RefuseSet { round, reason }, Answer(signed), Opened { checkpoint, ranges },
        NotOpened { checkpoint, answers, reason };
    to live {
        ToCoordinator::Done => Self::Done,
    }
    to v1 {
        Self::Done => ToCoordinator::Done,
        Self::Vouch(_) | Self::HolderKey(_) | Self::Encapsulations(_) => return None,
        Self::RefuseShares { .. } => return None,
    }
}

conversions! {
    ToParticipant: Publish { base, coding }, Committed(commit), AnswerSet { round, endorsements },
        Stopped(reason);
    to live {
        ToParticipant::Finished => Self::Finished,
        ToParticipant::Announce(terms) => Self::Announce(Arc::new((&*terms).into())),
        ToParticipant::Checkpoint(delivery) => {
            let Delivery { checkpoint, grant, earlier_roster } = *delivery;
            let checkpoint = Arc::new((&*checkpoint).into());
            Self::Checkpoint(live::Delivery { checkpoint, grant, earlier_roster }.into())
        }
        ToParticipant::EndorseSet(request) => {
            let SetRequest { announcement, grant, payload, uploads } = *request;
            let announcement = Arc::new((&*announcement).into());
            Self::EndorseSet(live::SetRequest { announcement, grant, payload, uploads }.into())
        }
    }
    to v1 {
        Self::Finished => ToParticipant::Finished,
        Self::Announce(announcement) => ToParticipant::Announce(announcement.to_v1()?),
        Self::Checkpoint(delivery) => {
            let live::Delivery { checkpoint, grant, earlier_roster } = *delivery;
            let checkpoint = checkpoint.to_v1()?.into();
            ToParticipant::Checkpoint(Delivery { checkpoint, grant, earlier_roster }.into())
        }
        Self::EndorseSet(request) => {
            let live::SetRequest { announcement, grant, payload, uploads } = *request;
            let announcement = announcement.to_v1()?;
            ToParticipant::EndorseSet(SetRequest { announcement, grant, payload, uploads }.into())
        }
        Self::Link { .. } | Self::Vouch { .. } | Self::RenewKey { .. } => return None,
        Self::HolderKeys(_) | Self::Encapsulations(_) => return None,
    }
}
