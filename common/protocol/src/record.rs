//! What happened in a round. Journals, metrics, the status page and experiments all read this.

use std::ops::AddAssign;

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
    /// The size of one participant's uploads, with parity, key shares and framing.
    pub upload_bytes: u64,
    /// All that was fetched from participants.
    pub received: TransferCounts,
    /// Symbols of the sum that its parity check restored.
    pub sum_symbols_corrected: u64,
    /// The time of each phase.
    pub timings: Timings,
}

/// A selected participant whose update did not count.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LeftOut {
    /// Its name in the roster.
    pub name: String,
    /// Why, as a clause for people to read. Its wording may change.
    pub reason: String,
}

/// The phases of a round, end to end, in milliseconds. In protocol 2 each covers both sums.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timings {
    /// From the announcement to the first upload's first message: training and encryption.
    pub waiting_ms: f64,
    /// From then until the round closed.
    pub uploading_ms: f64,
    /// Checking the sum's parity and storing it.
    pub storing_ms: f64,
    /// Until enough key holders had answered, and until the scales had been opened.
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
