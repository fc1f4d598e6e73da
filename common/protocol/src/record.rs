//! What happened in a round. Journals, metrics, the status page and experiments all read this.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// The coordinator's account of one round.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RoundRecord {
    /// The round's number.
    pub round: u64,
    /// How many rounds had been committed when it ended.
    pub rounds_completed: u64,
    /// Why the round was abandoned. Absent if it was committed.
    pub abandoned: Option<String>,
    /// Whose uploads are in the sum.
    pub participants: Vec<String>,
    /// Who was selected and is not in the sum.
    pub left_out: Vec<LeftOut>,
    /// The size of the model.
    pub parameters: u64,
    /// The size of one participant's upload of its update, with parity, key shares and framing.
    pub upload_bytes: u64,
    /// All that was fetched from participants.
    pub received: TransferCounts,
    /// Symbols of the sum that its parity check restored.
    pub sum_symbols_corrected: u64,
    /// The time of each phase.
    pub timings: Timings,
}

/// What a round of protocol 2 spent on its sum of scales. Journals have it beside the record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScalesCost {
    /// One participant's upload, with any encapsulations that went before it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scales_bytes: Option<u64>,
    /// From the first upload's first message until the scales had been opened. It is part of
    /// [`Timings::waiting_ms`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scales_ms: Option<f64>,
    /// The part of that for which the key holders were awaited.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scales_key_holders_ms: Option<f64>,
}

/// A line of the coordinator's journal.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(missing_docs, reason = "only the sibling crates use it")]
pub struct JournalLine {
    #[serde(flatten)]
    pub record: RoundRecord,
    #[serde(flatten)]
    pub scales: ScalesCost,
}

impl RoundRecord {
    /// Sets aside what has been spent so far, so that the phases are those of the updates.
    #[doc(hidden)]
    pub fn close_scales(&mut self) -> ScalesCost {
        let spent = self.timings;
        self.timings = Timings { waiting_ms: spent.round_ms(), ..Timings::default() };
        ScalesCost {
            scales_bytes: Some(std::mem::take(&mut self.upload_bytes)),
            scales_ms: Some(spent.latency_ms() + spent.opening_ms),
            scales_key_holders_ms: Some(spent.key_holders_ms),
        }
    }
}

/// A selected participant whose update did not count.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LeftOut {
    /// Its name in the roster.
    pub name: String,
    /// Why, as a clause for people to read. Its wording may change.
    pub reason: String,
}

/// The phases of a round, end to end, in milliseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timings {
    /// From the announcement to the first update's first message: training, encryption, and in
    /// protocol 2 the sum of scales.
    pub waiting_ms: f64,
    /// From then until the round closed.
    pub uploading_ms: f64,
    /// Checking the sum's parity and storing it.
    pub storing_ms: f64,
    /// Until enough key holders had answered.
    pub key_holders_ms: f64,
    /// Until a participant had fetched and opened the sum.
    pub opening_ms: f64,
}

impl Timings {
    /// From the first uploaded byte to the sum being ready to open.
    pub fn latency_ms(&self) -> f64 {
        self.uploading_ms + self.storing_ms + self.key_holders_ms
    }

    /// From the announcement to the commit.
    pub fn round_ms(&self) -> f64 {
        self.waiting_ms + self.latency_ms() + self.opening_ms
    }

    /// Each phase by name, in order.
    pub fn phases(&self) -> [(&'static str, f64); 5] {
        [
            ("waiting", self.waiting_ms),
            ("uploading", self.uploading_ms),
            ("storing", self.storing_ms),
            ("key_holders", self.key_holders_ms),
            ("opening", self.opening_ms),
        ]
    }
}

/// What it took to fetch payloads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TransferCounts {
    /// Frames with their headers, resent ones included.
    pub bytes: u64,
    /// Symbols that the code repaired.
    pub symbols_corrected: u64,
    /// Frames that had to be requested again, whole or in part.
    pub frames_resent: u64,
}

impl AddAssign for TransferCounts {
    fn add_assign(&mut self, other: Self) {
        self.bytes += other.bytes;
        self.symbols_corrected += other.symbols_corrected;
        self.frames_resent += other.frames_resent;
    }
}
