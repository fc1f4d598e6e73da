//! What goes into a [`Round`] at each step, and what comes out.

use std::collections::BTreeMap;
use std::fmt;

use bytes::Bytes;
use ringfed_aggregation::Tensors;
use ringfed_protocol::flower::NodeId;
use ringfed_protocol::{Digest, Protocol};

use super::{ClientFailure, Round, RoundFailure};

/// What clients are asked for. It is shown as its name in Flower's records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Train,
    Greet,
    /// Upload the update's scales.
    Measure,
    Upload,
    Endorse,
    Answer,
}

/// A client's reply to any step.
#[derive(Clone, Debug, Default)]
pub struct Reply {
    pub body: Bytes,
    /// An upload's frames, end to end.
    pub frames: Option<Bytes>,
    pub report: Option<TrainReport>,
}

/// What only a reply to `train` has.
#[derive(Clone, Debug)]
pub struct TrainReport {
    /// The digest of the run's configuration, as the client got it.
    pub run_config: Digest,
    /// Its metric named by `weighted_by_key`, if that is a whole number.
    pub weight: Option<u64>,
    /// Why it did not upload into a round that was announced with its train message.
    pub refusal: Option<String>,
    /// The latest protocol under which it can upload this update.
    pub protocol: Protocol,
}

/// What follows a step.
pub enum Next {
    /// Send each node its body, and pass the replies to the round.
    ///
    /// Wait for all of them or for the timeout, since two messages to one node at once would race
    /// for its context.
    Ask(Box<Round>, Step, BTreeMap<NodeId, Bytes>),
    End(Outcome),
}

/// How a round ended.
#[derive(Debug)]
pub struct Outcome {
    pub result: Result<Mean, RoundFailure>,
    /// A key holder may be here and still be a contributor, if it failed after its upload.
    pub failures: BTreeMap<NodeId, ClientFailure>,
}

/// The weighted mean of the contributors' updates.
#[derive(Debug)]
pub struct Mean {
    pub tensors: Tensors,
    pub contributors: Vec<NodeId>,
}

impl fmt::Display for Step {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Train => "train",
            Self::Greet => "greet",
            Self::Measure => "measure",
            Self::Upload => "upload",
            Self::Endorse => "endorse",
            Self::Answer => "answer",
        })
    }
}
