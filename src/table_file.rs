//! The files in which commands leave their tables.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

use ringfed_protocol::storage::{self, StorageError};

use crate::failure::Failure;

/// Refuses an output folder that has this file, before any work is done.
pub(crate) fn check_free(out: Option<&Path>, name: &str) -> Result<(), Failure> {
    let taken = out.map(|out| out.join(name)).filter(|path| path.exists());
    taken.map_or(Ok(()), |path| Err(Failure::bad_input(StorageError::Exists(path))))
}

/// A new file in the output folder, for this user alone.
pub(crate) fn create(out: &Path, name: &str) -> Result<File, Failure> {
    let path = out.join(name);
    storage::create_folder(out)
        .and_then(|()| storage::create(&path, &[]))
        .map_err(Failure::other)?;
    File::options()
        .append(true)
        .open(&path)
        .map_err(|cause| Failure::other(StorageError::writing(&path)(cause)))
}

pub(crate) fn unwritten(cause: std::io::Error) -> Failure {
    match cause.kind() {
        ErrorKind::BrokenPipe => Failure::unread(),
        _ => Failure::other(format!("cannot write the results: {cause}")),
    }
}
