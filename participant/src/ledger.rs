//! A key holder's memory of the last set that it endorsed.

use std::path::{Path, PathBuf};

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
    _lock: FolderLock,
}

impl DiskLedger {
    /// Makes the folder if need be, locks it and reads the entry.
    pub fn open(folder: &Path) -> Result<Self, StorageError> {
        let _lock = FolderLock::acquire(folder)?;
        let path = folder.join("ledger");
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
