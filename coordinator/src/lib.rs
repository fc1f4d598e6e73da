//! The side of a federation that holds no key to any update.
//!
//! [`rounds::Rounds`] decides everything, with no socket and no clock. [`Coordinator`] connects it
//! to QUIC, the disk and the monitoring port.

#[doc(hidden)]
pub mod flower;
#[doc(hidden)]
#[allow(missing_docs, reason = "only the sibling crates use it")]
pub mod machine;
mod monitor;
mod roster_watch;
mod running_sum;
mod secure_sum;
mod server;
pub mod services;
mod state;
mod status;
mod store;
mod v1;

/// The coordinator's decisions under a version-1 roster. [`Coordinator`] runs under any.
pub mod rounds {
    pub use crate::v1::{Action, Event, Rounds};
}

use std::net::SocketAddr;
use std::path::PathBuf;

use ringfed_protocol::storage::StorageError;
pub use running_sum::{CorruptSum, RunningSum};
pub use server::{Coordinator, Summary};
pub use status::Status;
pub use store::{DiskStore, Store};
pub use v1::{CarriedRound, CarriedSum};

/// The coordinator cannot go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The folder is another node's.
    #[error("this is not the coordinator's folder; name the one called `coordinator`")]
    NotTheCoordinator,
    /// The state was made under another federation's roster, or under a newer one.
    #[error("the state folder belongs to {0}")]
    ForeignState(String),
    /// A file that the state needs is gone.
    #[error("{0:?} is missing; restore the whole state folder from a backup (nothing was changed)")]
    Incomplete(PathBuf),
    /// The state could not be read or written.
    #[error(transparent)]
    Storage(#[from] StorageError),
    /// The QUIC endpoint could not be opened.
    #[error(transparent)]
    Transport(#[from] ringfed_transport::Error),
    /// The monitoring port could not be opened.
    #[error("cannot serve monitoring on {0}: {1}; set network.monitor to a free port")]
    Monitor(SocketAddr, std::io::Error),
    /// Too many rounds failed in a row, or none can be announced.
    #[error("{0}")]
    GaveUp(String),
    /// A type that carries only protocol 1's messages was given a version-2 roster.
    #[error(
        "the roster is of protocol 2, which this interface cannot speak; run it through \
         `Coordinator`, or provision with `--protocol 1`"
    )]
    NewerProtocol,
}

impl Error {
    /// Whether the cause lies in the folder that was named.
    pub fn is_bad_input(&self) -> bool {
        matches!(
            self,
            Self::NotTheCoordinator
                | Self::NewerProtocol
                | Self::ForeignState(_)
                | Self::Incomplete(_)
                | Self::Storage(StorageError::Unreadable { .. })
        )
    }
}
