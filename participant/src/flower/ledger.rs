//! A key holder's ledger, in its folder or on its way to Flower's `Context`.

use std::sync::{Arc, Mutex, PoisonError};

use ringfed_protocol::storage::StorageError;

use crate::{DiskLedger, Endorsed, Ledger};

/// An entry that the client shares with the holder of one step.
pub(super) type SharedEntry = Arc<Mutex<Option<Endorsed>>>;

pub(super) enum ClientLedger {
    Folder(DiskLedger),
    Context(SharedEntry),
}

impl Ledger for ClientLedger {
    fn last(&self) -> Option<Endorsed> {
        match self {
            Self::Folder(ledger) => ledger.last(),
            Self::Context(last) => *last.lock().unwrap_or_else(PoisonError::into_inner),
        }
    }

    fn record(&mut self, entry: Endorsed) -> Result<(), StorageError> {
        match self {
            Self::Folder(ledger) => ledger.record(entry)?,
            Self::Context(last) => {
                *last.lock().unwrap_or_else(PoisonError::into_inner) = Some(entry);
            }
        }
        Ok(())
    }
}
