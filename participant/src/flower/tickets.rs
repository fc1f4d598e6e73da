//! Where an update waits between the steps of a round, so that it enters each sum only once.
//!
//! Flower gives each message a copy of the context, and may handle two at once. Both would find
//! the ticket there, but only one can take away the file of that name.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::time::Duration;

use ringfed_protocol::storage::{self, StorageError};
use ringfed_protocol::{Digest, random_bytes};

use super::Update;

/// Twice the life of a Flower message, so no round is still waiting for such an update.
const STALE_AFTER: Duration = Duration::from_secs(24 * 60 * 60);

/// Names a waiting update, and the one upload that it is good for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket {
    pub id: Digest,
    /// Names the announcement and the claim of its scales, once they have been uploaded.
    pub measured: Option<Digest>,
}

/// A private folder, in which the names of one client's files start with `prefix`.
#[derive(Clone, Debug)]
pub struct Shelf {
    pub folder: PathBuf,
    pub prefix: String,
}

/// An update's file that no ticket names any more. It is removed on drop.
pub(super) struct Taken<'a> {
    shelf: &'a Shelf,
    path: PathBuf,
}

impl Ticket {
    pub(super) fn new(measured: Option<Digest>) -> Self {
        Self { id: Digest(random_bytes()), measured }
    }
}

impl Shelf {
    /// Removes this client's updates, and any other's that are stale.
    pub(super) fn clear(&self) {
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let written = entry.metadata().and_then(|file| file.modified());
            let is_stale = written.is_ok_and(|at| at.elapsed().is_ok_and(|age| age > STALE_AFTER));
            if is_stale || entry.file_name().to_string_lossy().starts_with(&self.prefix) {
                // One that cannot be removed still serves only once.
                drop(fs::remove_file(entry.path()));
            }
        }
    }

    pub(super) fn put(&self, ticket: Ticket, update: &Update) -> Result<(), StorageError> {
        storage::create_folder(&self.folder)?;
        self.clear();
        storage::replace(&self.path(ticket), |file| update.write(file))
    }

    /// Uses a ticket up for good. Returns its file, if that was still there.
    pub(super) fn take(&self, ticket: Ticket) -> Result<Option<Taken<'_>>, StorageError> {
        let taken = Taken { shelf: self, path: self.path(Ticket::new(None)) };
        match fs::rename(self.path(ticket), &taken.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            renamed => self.sync(renamed).map(|()| Some(taken)),
        }
    }

    fn path(&self, Ticket { id, measured }: Ticket) -> PathBuf {
        let suffix = measured.map_or(String::new(), |measured| format!("-{measured}"));
        self.folder.join(format!("{}{id}{suffix}", self.prefix))
    }

    fn sync(&self, renamed: io::Result<()>) -> Result<(), StorageError> {
        renamed
            .and_then(
                |()| if cfg!(unix) { fs::File::open(&self.folder)?.sync_all() } else { Ok(()) },
            )
            .map_err(StorageError::writing(&self.folder))
    }
}

impl Taken<'_> {
    /// Not for release 1's files, which are empty, since it kept the update in the context.
    pub(super) fn read(&self) -> Result<Update, StorageError> {
        let bytes = storage::read(&self.path, u64::MAX)?;
        Update::from_bytes(&bytes).map_err(|cause| cause.at(&self.path))
    }

    /// Lets the update wait on, under another `ticket`.
    pub(super) fn put_back(self, ticket: Ticket) -> Result<(), StorageError> {
        self.shelf.sync(fs::rename(&self.path, self.shelf.path(ticket)))
    }
}

impl Drop for Taken<'_> {
    fn drop(&mut self) {
        drop(fs::remove_file(&self.path));
    }
}
