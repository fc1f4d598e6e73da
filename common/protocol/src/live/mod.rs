//! The types that the state machines work with, under either protocol.
//!
//! Where one says nothing that protocol 1 could not, it has protocol 1's bytes. The released types
//! of the same names convert to these, in `v1`.

mod announcement;
mod checkpoint;
mod message;
mod pairing;
mod snapshot;
mod tagging;

pub use announcement::{Announcement, Dominated, SumPlan};
pub use checkpoint::{Checkpoint, Contents, Sum, Unopened};
pub use message::{Delivery, SetRequest, ToCoordinator, ToParticipant};
pub use pairing::{Encapsulation, HolderKey, KEY_LIFETIME, PairSecret, ShortLivedKey};
pub use snapshot::{
    BadSnapshot, DEFAULT_JOB, ModelKey, SealedState, Snapshot, Voucher, values_digest,
};
pub use tagging::{SumTag, Tagger};
