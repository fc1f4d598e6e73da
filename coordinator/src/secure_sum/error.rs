//! What can go wrong in a round: with one member's message, or with the round as a whole.

#![allow(missing_docs, reason = "each variant's message says what it means")]

use ringfed_payload::BadFormat;
use ringfed_protocol::MemberId;
use ringfed_protocol::live::{BadSnapshot, Dominated, Unopened};
use ringfed_protocol::round::BadAnnouncement;

use crate::CorruptSum;

/// Too few are there for a round to succeed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Shortage {
    #[error("{present} participants have data, and federation.min_participants is {minimum}")]
    Participants { present: usize, minimum: usize },
    #[error("{present} key holders are there, and crypto.threshold is {threshold}")]
    Holders { present: usize, threshold: usize },
}

/// The participants would refuse the announcement.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CannotAnnounce {
    #[error(transparent)]
    Announcement(#[from] BadAnnouncement),
    #[error(transparent)]
    Format(#[from] BadFormat),
}

/// An upload that is not added.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BadUpload {
    #[error("its upload does not match its signed claim or the round")]
    Unsound,
    #[error("it sent another payload")]
    OtherPayload,
}

/// An endorsement or an answer that does not count.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BadStatement {
    #[error("it is no key holder, or has already answered or refused")]
    NotAwaited,
    #[error("its statement is not its own, or is about another set")]
    OtherSubject,
    #[error("its answer is malformed")]
    MalformedAnswer,
}

/// Why a round that was announced ends without a sum to open.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Abandoned {
    #[error("{arrived} uploads arrived, and federation.min_participants is {minimum}")]
    TooFewUploads { arrived: usize, minimum: usize },
    #[error("under a quarter of the weight arrived")]
    Underweight,
    #[error(transparent)]
    Dominated(#[from] Dominated),
    #[error("{first} and {second} trained from different models")]
    SeveralModels {
        first: String,
        second: String,
        /// Those who are outnumbered by the `majority` that names one model.
        dissenters: Vec<MemberId>,
        majority: usize,
    },
    #[error(transparent)]
    Corrupt(#[from] CorruptSum),
    #[error("{endorsed} key holders endorsed the set, and crypto.threshold is {threshold}")]
    TooFewEndorsements { endorsed: usize, threshold: usize },
    #[error(
        "{answered} key holders answered, and crypto.threshold is {threshold}{}",
        refusal.as_ref().map_or(String::new(), |(by, why)| format!(" ({by} refused: {why})"))
    )]
    TooFewAnswers {
        answered: usize,
        threshold: usize,
        /// The name of a holder who refused, and its reason.
        refusal: Option<(String, String)>,
    },
}

/// The coordinator did not get the mean from a sum.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CannotOpen {
    #[error("the roster does not let the coordinator open sums")]
    NotRevealed,
    #[error(transparent)]
    Sum(#[from] Unopened),
    #[error(transparent)]
    Model(#[from] BadSnapshot),
    #[error("the model's key was not sealed for the coordinator")]
    NoModelKey,
}
