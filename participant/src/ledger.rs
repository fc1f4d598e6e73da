//! A key holder's memory of the last set that it endorsed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::round::Endorsement;
use ringfed_protocol::storage::{self, FolderLock, StorageError, Stored, Unreadable};
use ringfed_protocol::{Digest, Node};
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
    update: Box<dyn Ledger>,
    scales: Option<Box<dyn Ledger>>,
    mark: Option<(PathBuf, MarkV1)>,
}

/// Says which ledgers have had an entry under a roster, so that a missing one is not taken for an
/// empty one. It is kept with the keys, outside the state folder, which is what people delete.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct MarkV1 {
    roster: Digest,
    /// For updates, and for scales.
    has_entries: [bool; 2],
}

impl Stored for MarkV1 {
    const KIND: &'static str = "ledger-mark";
    const MAX_BYTES: u64 = 1024;
}

impl Ledgers {
    /// Ledgers that are not lost without the keys being lost too.
    pub fn new(update: impl Ledger, scales: impl Ledger) -> Self {
        Self { scales: Some(Box::new(scales)), ..Self::without_scales(update) }
    }

    /// Both of a node, in its state folder, which is made if need be, and locked.
    pub fn open(node: &Node) -> Result<Self, StorageError> {
        let (folder, path) = (node.state_folder(), node.folder.join("ledger.mark"));
        let update = DiskLedger::open(&folder)?;
        let scales = DiskLedger::load(folder.join("ledger-scales"), update._lock.clone())?;
        let mark = match MarkV1::load(&path) {
            Err(error) if error.is_missing() => MarkV1::under(node.roster.digest()),
            loaded => loaded?,
        };
        Ok(Self { mark: Some((path, mark)), ..Self::new(update, scales) })
    }

    /// Whether a set may have been endorsed under `roster` that the ledger does not show.
    pub(crate) fn is_lost(&mut self, purpose: Purpose, roster: Digest) -> bool {
        let had_entries = (self.mark.as_ref())
            .is_some_and(|(_, mark)| mark.roster == roster && mark.has_entries[purpose as usize]);
        had_entries && self.of(purpose).is_none_or(|ledger| ledger.last().is_none())
    }

    /// Notes that the ledger has an entry. Release 1 could run from a folder that is read-only
    /// but for its state, so a failure is only a warning.
    pub(crate) fn mark(&mut self, purpose: Purpose, roster: Digest) {
        let Some((path, mark)) = &mut self.mark else { return };
        let mut next = if mark.roster == roster { *mark } else { MarkV1::under(roster) };
        next.has_entries[purpose as usize] = true;
        if std::mem::replace(mark, next) != next
            && let Err(error) = storage::replace(path, |file| file.write_all(&next.to_stored()))
        {
            tracing::warn!("a lost ledger would go unnoticed: {error}");
        }
    }

    /// The last round in which a set of any purpose was endorsed.
    pub fn last_round(&self) -> u64 {
        let entries = [self.update.last(), self.scales.as_ref().and_then(|ledger| ledger.last())];
        entries.iter().flatten().map(|entry| entry.round).max().unwrap_or(0)
    }

    pub(crate) fn without_scales(update: impl Ledger) -> Self {
        Self { update: Box::new(update), scales: None, mark: None }
    }

    pub(crate) fn of(&mut self, purpose: Purpose) -> Option<&mut Box<dyn Ledger>> {
        match purpose {
            Purpose::Update => Some(&mut self.update),
            Purpose::Scales => self.scales.as_mut(),
        }
    }
}

impl MarkV1 {
    fn under(roster: Digest) -> Self {
        Self { roster, has_entries: [false; 2] }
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
