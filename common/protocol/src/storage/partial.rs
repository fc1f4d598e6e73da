//! Files that are still being written.
//!
//! A writer locks its file. The system drops that lock however the process ends, so a file whose
//! lock is free belongs to nobody, and the next writer in its folder removes it.

use std::fs::{self, DirEntry, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use tempfile::NamedTempFile;

const PREFIX: &str = ".partial-";
/// The folder may be a user's own, where other programs have files with that prefix.
const SUFFIX: &str = ".ringfed";

/// Writes `content` durably beside `path`. The file is removed on drop, unless it is put in place.
pub(super) fn stage(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<NamedTempFile> {
    let folder = super::parent(path);
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        // One that cannot be removed does not stand in the way.
        drop(remove_if_abandoned(&entry));
    }
    let staged = create_locked(folder)?;
    // The buffer is smaller than a key file, which therefore leaves no copy in it.
    let mut writer = BufWriter::with_capacity(64, staged.as_file());
    content(&mut writer)?;
    writer.into_inner()?.sync_all()?;
    Ok(staged)
}

fn create_locked(folder: &Path) -> io::Result<NamedTempFile> {
    loop {
        let staged = tempfile::Builder::new().prefix(PREFIX).suffix(SUFFIX).tempfile_in(folder)?;
        // Where there are no locks, nothing is removed. Elsewhere, another writer may have taken
        // the file for abandoned just before it was locked.
        if staged.as_file().lock().is_err() || staged.path().try_exists()? {
            return Ok(staged);
        }
    }
}

fn remove_if_abandoned(entry: &DirEntry) -> io::Result<()> {
    let is_ours = |name: &str| name.starts_with(PREFIX) && name.ends_with(SUFFIX);
    if entry.file_name().to_str().is_some_and(is_ours) && entry.file_type()?.is_file() {
        let file = File::options().write(true).open(entry.path())?;
        file.try_lock()?;
        fs::remove_file(entry.path())?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::{file_names, replace};

    #[test]
    fn a_write_removes_what_a_killed_writer_left_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model");
        let begin = || stage(&path, |file| file.write_all(b"half")).unwrap();
        let living = begin();
        let (file, left) = begin().keep().unwrap();
        drop(file);
        fs::write(folder.path().join(".partial-notes"), "mine").unwrap();
        assert!(left.exists());

        replace(&path, |file| file.write_all(b"whole")).unwrap();
        assert!(!left.exists() && living.path().exists());
        assert_eq!(file_names(folder.path()).unwrap().len(), 3);
    }

    #[test]
    fn writers_in_one_folder_do_not_disturb_each_other() {
        let folder = tempfile::tempdir().unwrap();
        std::thread::scope(|scope| {
            for path in ["a", "b", "c", "d"].map(|name| folder.path().join(name)) {
                scope.spawn(move || (0..50).for_each(|_| replace(&path, |_| Ok(())).unwrap()));
            }
        });
        assert_eq!(file_names(folder.path()).unwrap().len(), 4);
    }
}
