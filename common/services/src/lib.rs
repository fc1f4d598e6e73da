//! The two encrypted services, with no network: what each side computes, and what they say.
//!
//! | Service | The side with the secret key | The side without |
//! |---|---|---|
//! | Inference on a [`Classifier`] | [`QueryKey`] | [`Circuit`] |
//! | Sliding-window means | [`StreamKey`] | [`Window`] |

mod card;
mod classifier;
mod inference;
pub mod message;
mod window;

pub use card::{Activation, Card};
pub use classifier::{Classifier, Prediction};
pub use inference::{Circuit, Description, Packing, Partial, QueryKey};
pub use ringfed_ckks::Evaluator;
pub use window::{MAX_REQUEST_ROWS, StreamKey, Window};

/// A model, a value or a peer's bytes cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model cannot be served. The message says what to do instead.
    #[error("{0}")]
    Model(String),
    /// Bytes from the other side are not what the protocol calls for.
    #[error("{0}")]
    Malformed(&'static str),
    /// A reading is too large for the window, or not a number.
    #[error("a reading is not within ±{0:e}, the limit for this window; choose a larger unit")]
    Reading(f64),
    /// An operation on ciphertexts failed.
    #[error(transparent)]
    Ckks(#[from] ringfed_ckks::Error),
}

impl From<ringfed_ring::Error> for Error {
    fn from(error: ringfed_ring::Error) -> Self {
        Self::Ckks(error.into())
    }
}
