//! A key holder's memory of the last set that it endorsed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::round::Endorsement;
use ringfed_protocol::storage::{self, FolderLock, StorageError, Stored, Unreadable};
use serde::{Deserialize, Serialize};

/// The set of the highest round endorsed so far. Earlier rounds are closed for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Endorsed {
    /// The round's number.
    pub round: u64,
    /// What was signed.
    pub endorsement: Endorsement,
}

impl Stored for Endorsed {
    const KIND: &'static str = LedgerV1::KIND;
    const MAX_BYTES: u64 = LedgerV1::MAX_BYTES;
}

/// Keeps an [`Endorsed`] across restarts. Privacy rests on it.
pub trait Ledger: Send + 'static {
    /// The last entry.
    fn last(&self) -> Option<Endorsed>;

    /// Replaces the entry. It must be durable when this returns.
    fn record(&mut self, entry: Endorsed) -> Result<(), StorageError>;
}

/// A ledger in a folder that no second process can use at the same time.
#[derive(Debug)]
pub struct DiskLedger {
    path: PathBuf,
    last: Option<Endorsed>,
    _lock: Arc<FolderLock>,
}

/// A key holder's ledger for each purpose of a sum. Protocol 1 needs none for scales.
pub struct Ledgers {
    /// For sums of updates.
    pub update: Box<dyn Ledger>,
    /// For sums of scales.
    pub scales: Option<Box<dyn Ledger>>,
}

impl Ledgers {
    /// Both, in a folder that is made if need be, and locked.
    pub fn open(folder: &Path) -> Result<Self, StorageError> {
        let update = DiskLedger::open(folder)?;
        let scales = DiskLedger::load(folder.join("ledger-scales"), update._lock.clone())?;
        Ok(Self { update: Box::new(update), scales: Some(Box::new(scales)) })
    }

    /// The last round in which a set of any purpose was endorsed.
    pub fn last_round(&self) -> u64 {
        let entries = [self.update.last(), self.scales.as_ref().and_then(|ledger| ledger.last())];
        entries.iter().flatten().map(|entry| entry.round).max().unwrap_or(0)
    }

    pub(crate) fn without_scales(update: impl Ledger) -> Self {
        Self { update: Box::new(update), scales: None }
    }

    pub(crate) fn of(&mut self, purpose: Purpose) -> Option<&mut Box<dyn Ledger>> {
        match purpose {
            Purpose::Update => Some(&mut self.update),
            Purpose::Scales => self.scales.as_mut(),
        }
    }
}

impl DiskLedger {
    /// Makes the folder if need be, locks it and reads the entry.
    pub fn open(folder: &Path) -> Result<Self, StorageError> {
        Self::load(folder.join("ledger"), FolderLock::acquire(folder)?.into())
    }

    fn load(path: PathBuf, _lock: Arc<FolderLock>) -> Result<Self, StorageError> {
        let last = match load(&path) {
            Err(error) if error.is_missing() => None,
            loaded => Some(loaded?),
        };
        Ok(Self { path, last, _lock })
    }
}

impl Ledger for DiskLedger {
    fn last(&self) -> Option<Endorsed> {
        self.last
    }

    fn record(&mut self, entry: Endorsed) -> Result<(), StorageError> {
        storage::replace(&self.path, |file| file.write_all(&LedgerV1::from(entry).to_stored()))?;
        self.last = Some(entry);
        Ok(())
    }
}

fn load(path: &Path) -> Result<Endorsed, StorageError> {
    storage::load_versioned::<LedgerV1, _>(path, |version, bytes| match version {
        1 => {
            let LedgerV1 { round, endorsement } = LedgerV1::from_stored(bytes)?;
            Ok(Endorsed { round, endorsement })
        }
        other => Err(Unreadable::UnknownVersion(other)),
    })
}

#[derive(Serialize, Deserialize)]
struct LedgerV1 {
    round: u64,
    endorsement: Endorsement,
}

impl Stored for LedgerV1 {
    const KIND: &'static str = "ledger";
    const MAX_BYTES: u64 = 1024;
}

impl From<Endorsed> for LedgerV1 {
    fn from(Endorsed { round, endorsement }: Endorsed) -> Self {
        Self { round, endorsement }
    }
}
