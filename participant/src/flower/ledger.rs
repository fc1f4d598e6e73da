//! A key holder's ledger on its way to Flower's `Context`.

use std::sync::{Arc, Mutex, PoisonError};

use ringfed_protocol::round::Endorsement;
use ringfed_protocol::storage::StorageError;

use crate::{Endorsed, Ledger};

/// An entry that the client shares with the holder of one step.
#[derive(Clone)]
pub(super) struct ContextLedger(Arc<Mutex<Option<Endorsed>>>);

impl ContextLedger {
    pub(super) fn new(entry: Option<(u64, Endorsement)>) -> Self {
        let last = entry.map(|(round, endorsement)| Endorsed { round, endorsement });
        Self(Arc::new(Mutex::new(last)))
    }

    pub(super) fn entry(&self) -> Option<(u64, Endorsement)> {
        self.last().map(|last| (last.round, last.endorsement))
    }
}

impl Ledger for ContextLedger {
    fn last(&self) -> Option<Endorsed> {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn record(&mut self, entry: Endorsed) -> Result<(), StorageError> {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(entry);
        Ok(())
    }
}
