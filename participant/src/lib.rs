//! The side of a federation that holds data and keys: it trains, encrypts, holds key shares and
//! opens results.
//!
//! [`member::Member`] decides everything, with no socket and no clock. [`Session`] keeps it
//! connected in the background, and [`take_part`] drives a session with a [`Trainer`].

mod builtin;
#[doc(hidden)]
pub mod flower;
mod ledger;
#[doc(hidden)]
#[allow(missing_docs, reason = "only the sibling crates use it")]
pub mod machine;
mod recorder;
pub mod services;
mod session;
mod trainer;
mod v1;

/// A participant's decisions under a version-1 roster. [`Session`] takes part under any.
pub mod member {
    pub use crate::machine::{Assignment, Start, Submission};
    pub use crate::v1::{Action, Member, Passenger, Set};
}

pub use builtin::{BuiltIn, activation_of, card_of, data_source, partition};
pub use ledger::{DiskLedger, Endorsed, Ledger};
pub use recorder::{ParticipantRecord, RoundRecorder};
use ringfed_protocol::message::Refusal;
use ringfed_protocol::storage::StorageError;
use ringfed_protocol::{Config, Node};
pub use session::{Event, Session};
pub use trainer::{FixedUpdate, Summary, Trained, Trainer, take_part};
#[doc(hidden)]
pub use trainer::{Supervision, take_part_with};
pub use v1::Logbook;

/// Where the node is among its roster's participants.
fn position(node: &Node) -> Result<usize, Error> {
    let keys = node.identity.public();
    if node.roster.is_revoked(&keys.signing) {
        return Err(ringfed_transport::Error::Refused(Refusal::Revoked).into());
    }
    node.roster.members.iter().position(|member| member.keys == *keys).ok_or(Error::NotAMember)
}

/// The participant cannot go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The roster does not list this node as a participant.
    #[error(
        "the roster does not list these keys as a participant's; name a participant's folder, or ask the operator to add its request"
    )]
    NotAMember,
    /// The operator has changed the scheme, which a site must accept by hand.
    #[error(
        "the coordinator's roster {number} changes the encryption: {differences}. If you agree, \
         get that roster from the operator, compare its fingerprint and copy it into this folder"
    )]
    SchemeChanged {
        /// The new roster's number.
        number: u64,
        /// What differs.
        differences: String,
    },
    /// The coordinator has given up.
    #[error("the coordinator gave up: {0}")]
    Stopped(String),
    /// The connection was refused for good.
    #[error(transparent)]
    Transport(#[from] ringfed_transport::Error),
    /// A file could not be read or written.
    #[error(transparent)]
    Storage(#[from] StorageError),
    /// Data could not be loaded or trained on.
    #[error(transparent)]
    Learning(#[from] ringfed_learning::Error),
    /// Tensors could not be encrypted.
    #[error(transparent)]
    Update(#[from] ringfed_aggregation::Error),
    /// A secret could not be sealed for another participant.
    #[error(transparent)]
    Seal(#[from] ringfed_protocol::SealError),
    /// The model is not the one that this participant trains.
    #[error("the model does not fit train.model and data.name here: {0}")]
    OtherModel(ringfed_aggregation::Error),
    /// A roster, an announcement or a set that is not acted on where Flower carries the messages.
    #[error("{0}")]
    Refused(String),
    /// A fixed update was asked for again.
    #[error(
        "the round failed, and the update is not sent twice, since two sums of the same updates could reveal one of them"
    )]
    AlreadyUploaded,
    /// The operator has lowered a number that privacy rests on, which a site must accept by hand.
    #[error(
        "the coordinator's roster {number} protects this site less: {differences}. If you agree, \
         get that roster from the operator, compare its fingerprint and copy it into this folder"
    )]
    #[non_exhaustive]
    WeakerRoster {
        /// The new roster's number.
        number: u64,
        /// What is lower.
        differences: String,
    },
    /// A type that carries only protocol 1's messages was given a version-2 roster.
    #[error(
        "the roster is of protocol 2, which this interface cannot speak; take part through \
         `Session`, or provision with `--protocol 1`"
    )]
    NewerProtocol,
    /// A round's weight differs from the participant's own, under a version-1 roster.
    #[error(
        "under protocol 1 a site's weight is fixed, and this one's is {0}; have the operator run \
         `ringfed provision update --upgrade`"
    )]
    FixedWeight(u64),
    /// A round's weight is above the limit.
    #[error("{}", Refusal::TooHeavy)]
    TooHeavy,
}

impl Error {
    /// Whether the cause lies in this node's folder, settings or input files.
    pub fn is_bad_input(&self) -> bool {
        use ringfed_transport::Error::Credentials;
        matches!(
            self,
            Self::NotAMember
                | Self::NewerProtocol
                | Self::FixedWeight(_)
                | Self::TooHeavy
                | Self::SchemeChanged { .. }
                | Self::WeakerRoster { .. }
                | Self::Learning(_)
                | Self::Update(_)
                | Self::OtherModel(_)
                | Self::Storage(StorageError::Unreadable { .. })
                | Self::Transport(Credentials(_))
        )
    }
}

/// The address to dial: that of the settings, or else the roster's relay, or else its coordinator.
fn next_hop(node: &Node, config: &Config) -> String {
    let listed = node.roster.relay.as_ref().unwrap_or(&node.roster.coordinator);
    config.network.connect.clone().unwrap_or(listed.address())
}
