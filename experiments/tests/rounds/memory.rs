//! Disks in memory. Clones share the content, so it outlives the node that wrote it.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use ringfed_coordinator::Store;
use ringfed_participant::machine::Ledgers;
use ringfed_participant::{Endorsed, Ledger};
use ringfed_protocol::storage::StorageError;

#[derive(Clone, Default)]
pub(crate) struct MemoryLedger(Arc<Mutex<Option<Endorsed>>>);

impl Ledger for MemoryLedger {
    fn last(&self) -> Option<Endorsed> {
        *self.0.lock().unwrap()
    }

    fn record(&mut self, entry: Endorsed) -> Result<(), StorageError> {
        *self.0.lock().unwrap() = Some(entry);
        Ok(())
    }
}

/// One for each purpose.
#[derive(Default)]
pub(crate) struct MemoryLedgers([MemoryLedger; 2]);

impl MemoryLedgers {
    pub(crate) fn open(&self) -> Ledgers {
        let [update, scales] = self.0.clone();
        Ledgers::new(update, scales)
    }
}

#[derive(Clone, Default)]
pub(crate) struct MemoryStore(Arc<Mutex<Disk>>);

#[derive(Default)]
struct Disk {
    files: BTreeMap<String, Bytes>,
    fuse: Option<usize>,
}

impl MemoryStore {
    /// Fails once, after this many more `steps`. A write has two: before and after it takes effect.
    pub(crate) fn fail_after(&self, steps: usize) {
        self.0.lock().unwrap().fuse = Some(steps);
    }
}

impl Disk {
    fn step(&mut self, name: &str) -> Result<(), StorageError> {
        let is_blown = self.fuse == Some(0);
        self.fuse = self.fuse.and_then(|steps| steps.checked_sub(1));
        let failure = || StorageError::writing(name.as_ref())(ErrorKind::StorageFull.into());
        if is_blown { Err(failure()) } else { Ok(()) }
    }
}

impl Store for MemoryStore {
    fn put(&mut self, name: &str, parts: &[Bytes]) -> Result<(), StorageError> {
        let mut disk = self.0.lock().unwrap();
        disk.step(name)?;
        disk.files.insert(name.into(), parts.concat().into());
        disk.step(name)
    }

    fn get(&self, name: &str, limit: u64) -> Result<Bytes, StorageError> {
        let file = self.0.lock().unwrap().files.get(name).cloned();
        file.inspect(|file| assert!(file.len() as u64 <= limit))
            .ok_or_else(|| StorageError::reading(name.as_ref())(ErrorKind::NotFound.into()))
    }

    fn list(&self) -> Result<Vec<String>, StorageError> {
        Ok(self.0.lock().unwrap().files.keys().cloned().collect())
    }

    fn remove(&mut self, name: &str) -> Result<(), StorageError> {
        let mut disk = self.0.lock().unwrap();
        disk.files.remove(name).expect("only files that exist are removed");
        disk.step(name)
    }

    fn path(&self, name: &str) -> PathBuf {
        name.into()
    }
}
