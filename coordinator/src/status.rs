//! What `ringfed status` shows.

use ringfed_protocol::{LeftOut, RoundRecord};
use serde::{Deserialize, Serialize};

/// A snapshot of a running coordinator.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// The version of this format.
    pub version: u32,
    /// The number of the roster in force.
    pub roster: u64,
    /// Its fingerprint.
    pub fingerprint: String,
    /// The number of the last round announced.
    pub round: u64,
    /// How many rounds have been committed.
    pub rounds_completed: u64,
    /// How many are to be.
    pub rounds: u64,
    /// What the coordinator is doing or waiting for.
    pub activity: String,
    /// The participants who are connected.
    pub connected: Vec<String>,
    /// The others.
    pub absent: Vec<String>,
    /// The last round that ended, with who was left out and why.
    pub last_round: Option<RoundRecord>,
    /// The latest connections that were turned away, each with its address and the reason.
    pub refused: Vec<String>,
    /// The members who have spoilt a round, and have been in no committed one since.
    #[serde(default)]
    pub spoilers: Vec<LeftOut>,
}
