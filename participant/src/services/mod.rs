//! The clients of encrypted inference and sliding-window means.
//!
//! Their calls block, and need a multi-threaded tokio runtime: make them in `block_in_place`.

mod batcher;
mod connection;
mod inference;
mod inputs;
mod seed;
mod stream;

pub use connection::Traffic;
pub use inference::Inference;
pub use inputs::{InputFile, Inputs};
pub use seed::Seed;
pub use stream::Stream;

/// A service could not be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The inputs cannot be read, or do not fit the model.
    #[error("{0}")]
    Input(String),
    /// The server will not carry out the request.
    #[error("the server refused: {reason}{}", if *.is_passing { "; try again later" } else { "" })]
    Refused {
        /// The server's words.
        reason: String,
        /// Whether the same request may succeed later.
        is_passing: bool,
    },
    /// The server's reply is not what the protocol calls for.
    #[error("the server's reply cannot be used: {0}")]
    Reply(String),
    /// The connection failed.
    #[error(transparent)]
    Transport(#[from] ringfed_transport::Error),
    /// Encryption or decryption failed.
    #[error(transparent)]
    Service(#[from] ringfed_services::Error),
    /// The node's folder or the data set cannot be used.
    #[error(transparent)]
    Node(#[from] crate::Error),
}

impl Error {
    /// Whether the cause lies in the call, the node's folder or an input file.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Input(_) | Self::Service(ringfed_services::Error::Reading(_)) => true,
            Self::Refused { is_passing, .. } => !is_passing,
            Self::Node(error) => error.is_bad_input(),
            _ => false,
        }
    }
}
