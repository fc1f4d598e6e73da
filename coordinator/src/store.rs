//! Where the coordinator's state lives.

use std::path::{Path, PathBuf};

use bytes::Bytes;
use ringfed_protocol::storage::{self, FolderLock, StorageError};

/// Named files that outlive the process.
pub trait Store {
    /// Replaces a file with `parts` end to end, atomically and durably.
    fn put(&mut self, name: &str, parts: &[Bytes]) -> Result<(), StorageError>;

    /// Reads a file of at most `limit` bytes.
    fn get(&self, name: &str, limit: u64) -> Result<Bytes, StorageError>;

    /// The names of the files.
    fn list(&self) -> Result<Vec<String>, StorageError>;

    /// Removes a file.
    fn remove(&mut self, name: &str) -> Result<(), StorageError>;

    /// What to call a file in a message.
    fn path(&self, name: &str) -> PathBuf;
}

/// A folder that no second coordinator can use at the same time.
#[derive(Debug)]
pub struct DiskStore {
    folder: PathBuf,
    _lock: FolderLock,
}

impl DiskStore {
    /// Makes the folder if need be, and locks it.
    pub fn open(folder: &Path) -> Result<Self, StorageError> {
        Ok(Self { folder: folder.into(), _lock: FolderLock::acquire(folder)? })
    }
}

impl Store for DiskStore {
    fn put(&mut self, name: &str, parts: &[Bytes]) -> Result<(), StorageError> {
        storage::replace(&self.path(name), |file| {
            parts.iter().try_for_each(|part| file.write_all(part))
        })
    }

    fn get(&self, name: &str, limit: u64) -> Result<Bytes, StorageError> {
        storage::read(&self.path(name), limit).map(Bytes::from)
    }

    fn list(&self) -> Result<Vec<String>, StorageError> {
        storage::file_names(&self.folder)
    }

    fn remove(&mut self, name: &str) -> Result<(), StorageError> {
        let path = self.path(name);
        std::fs::remove_file(&path).map_err(StorageError::writing(&path))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }
}
