//! One upload for each update that waits in a Flower `Context`.
//!
//! Flower gives each message a copy of the context, and may handle two at once. Both would find
//! the update there, but only one can remove its ticket from the client's folder.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::PathBuf;

use ringfed_protocol::storage::{self, StorageError};
use ringfed_protocol::{Digest, Node, random_bytes};

/// Makes a ticket, which replaces any earlier one.
pub(super) fn issue(node: &Node) -> Result<Digest, StorageError> {
    let (folder, ticket) = (folder(node), Digest(random_bytes()));
    storage::create_folder(&folder)?;
    // An old one that cannot be removed still serves only once.
    storage::file_names(&folder)?.iter().for_each(|old| drop(fs::remove_file(folder.join(old))));
    storage::create(&folder.join(ticket.to_string()), &[]).map(|()| ticket)
}

/// Uses a ticket up for good. Returns whether it was still there.
pub(super) fn redeem(node: &Node, ticket: Digest) -> Result<bool, StorageError> {
    let folder = folder(node);
    match fs::remove_file(folder.join(ticket.to_string())) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        removed => removed
            .and_then(|()| if cfg!(unix) { File::open(&folder)?.sync_all() } else { Ok(()) })
            .map(|()| true)
            .map_err(StorageError::writing(&folder)),
    }
}

fn folder(node: &Node) -> PathBuf {
    node.state_folder().join("tickets")
}
