//! What can go wrong under Flower: with the server's settings, with one client, or with a round.

use ringfed_protocol::RosterError;
use ringfed_protocol::config::ConfigError;
use ringfed_protocol::flower::{BadMessage, UnusableRoster};
use ringfed_protocol::message::Refusal;

use super::{Abandoned, BadStatement, BadUpload, CannotAnnounce, CannotOpen, Shortage, Step};

/// The app must be changed before any round can commit.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SetupError {
    #[error(transparent)]
    Folder(#[from] crate::Error),
    #[error(transparent)]
    Roster(#[from] UnusableRoster),
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error("min_participants must be at least 2")]
    SumOfOne,
    #[error("the pinned roster is of protocol {0}, and decides; leave `protocol` out")]
    OtherProtocol(u8),
    #[error(
        "no round can commit: the strategy samples {selected} of {connected} clients, and the \
         roster's federation.min_participants is {needed}; give the strategy min_train_nodes={needed}"
    )]
    SampleTooSmall { selected: usize, connected: usize, needed: usize },
}

/// Why a client's reply does not count. The round goes on without it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClientFailure {
    /// Flower or the client sent an error, or records that hold no reply.
    #[error("{0}")]
    Reported(String),
    #[error("it did not {0} within the timeout")]
    Silent(Step),
    #[error("its reply is not one to the step `{0}`")]
    OtherStep(Step),
    #[error(transparent)]
    Message(#[from] BadMessage),
    #[error("the roster does not list its keys; give it its folder")]
    Stranger,
    #[error("it speaks only protocol 1; upgrade its ringfed")]
    OldProtocol,
    #[error("another node has the same keys")]
    SameKeys,
    #[error("{}", Refusal::TooHeavy)]
    TooHeavy,
    /// With the words of `Limits::admit`.
    #[error("{0}")]
    TooLarge(String),
    #[error("it is not weighted by '{0}'; tell EncryptionMod that key")]
    OtherWeight(String),
    #[error(transparent)]
    OtherLayout(ringfed_aggregation::Error),
    /// With the client's words.
    #[error("it refused the announcement that came with its train message: {0}")]
    RefusedEarly(String),
    #[error(transparent)]
    Upload(#[from] BadUpload),
    #[error(transparent)]
    Statement(#[from] BadStatement),
}

/// Why a round ends without a mean. The next may succeed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RoundFailure {
    #[error("no update arrived")]
    NoUpdate,
    #[error(
        "{trained} clients trained, and {setting} is {needed}; if no more were sampled, give the \
         strategy min_train_nodes={needed}"
    )]
    TooFewClients { trained: usize, setting: &'static str, needed: usize },
    #[error("{0} clients failed, and the noise for differential privacy is sized for all")]
    NotEveryone(usize),
    #[error(transparent)]
    InvalidRoster(#[from] RosterError),
    #[error(transparent)]
    UnusableRoster(#[from] UnusableRoster),
    #[error(transparent)]
    Shortage(#[from] Shortage),
    #[error(transparent)]
    CannotAnnounce(#[from] CannotAnnounce),
    #[error(transparent)]
    Abandoned(#[from] Abandoned),
    #[error("the sum did not open: {0}")]
    CannotOpen(#[from] CannotOpen),
}
