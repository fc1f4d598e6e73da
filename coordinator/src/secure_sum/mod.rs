//! The rules of a sum, whoever carries its messages.
//!
//! ```text
//! announce ─→ AwaitingUploads ── fix the set ─→ AwaitingAnswers ── open ─→ its contents
//!             admit, add                        endorse, answer
//! ```
//!
//! A round of protocol 1 is one sum. One of protocol 2 is a sum of scales, and then of differences.
//!
//! Nothing here sends, waits or stores. [`machine`](crate::machine) does that over QUIC, and
//! [`flower`](crate::flower) in Flower's steps.

mod answers;
mod error;
mod uploads;

pub(crate) use answers::{AwaitingAnswers, open};
pub use error::{Abandoned, BadStatement, BadUpload, CannotAnnounce, CannotOpen, Shortage};
use ringfed_protocol::Privacy;
pub(crate) use uploads::{AdmittedUpload, AwaitingUploads, Proposal};

/// How far one key holder's word can move the round numbers on.
const MAX_ROUND_JUMP: u64 = 1 << 20;

/// The number after `last`, and after those that the key holders say they have `endorsed`, since
/// they would refuse any of these.
pub(crate) fn next_round(last: u64, endorsed: impl Iterator<Item = u64>) -> u64 {
    endorsed.max().unwrap_or(0).clamp(last, last + MAX_ROUND_JUMP) + 1
}

/// Whether a round could succeed with so many `participants` who have data, and key `holders`.
pub(crate) fn check_quorum(
    &Privacy { min_participants: minimum, threshold, .. }: &Privacy,
    participants: usize,
    holders: usize,
) -> Result<(), Shortage> {
    if participants < minimum {
        Err(Shortage::Participants { present: participants, minimum })
    } else if holders < threshold {
        Err(Shortage::Holders { present: holders, threshold })
    } else {
        Ok(())
    }
}
