//! Files that are versioned, checked and written atomically.
//!
//! A stored value is a line `ringfed KIND VERSION`, its postcard encoding, and the BLAKE3 digest
//! of both.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Digest;

mod journal;
mod model;
mod partial;
mod saved_model;

pub use journal::Journal;
pub use model::{MODEL_FILE, load_model, save_model};
use partial::stage;
#[doc(hidden)]
pub use saved_model::{Provenance, SavedModel};

/// One version of a stored format.
pub trait Stored: Serialize + DeserializeOwned {
    /// Names the format in the file's first line.
    const KIND: &'static str;
    /// The version in that line.
    const VERSION: u32 = 1;
    /// Larger files are refused unread.
    const MAX_BYTES: u64;

    /// The file's content.
    fn to_stored(&self) -> Vec<u8> {
        let mut bytes = header(Self::KIND, Self::VERSION);
        bytes.extend(crate::encode(self));
        bytes.extend(Digest::of(&bytes).0);
        bytes
    }

    /// Reads what [`to_stored`](Self::to_stored) wrote.
    fn from_stored(bytes: &[u8]) -> Result<Self, Unreadable> {
        let rest = strip_header(Self::KIND, Self::VERSION, bytes)?;
        let (body, checksum) = rest.split_last_chunk().ok_or(Unreadable::Damaged)?;
        if Digest::of(&bytes[..bytes.len() - checksum.len()]).0 != *checksum {
            return Err(Unreadable::Damaged);
        }
        crate::decode(body).map_err(|_| Unreadable::Damaged)
    }

    /// Reads and checks a file.
    fn load(path: &Path) -> Result<Self, StorageError> {
        Self::from_stored(&read(path, Self::MAX_BYTES)?).map_err(|cause| cause.at(path))
    }
}

/// Why stored bytes cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Unreadable {
    /// Another kind of file.
    #[error("is not a ringfed {0} file")]
    OtherKind(&'static str),
    /// A version that this program does not know.
    #[error("has format version {0}, which this ringfed does not know; upgrade ringfed")]
    UnknownVersion(u32),
    /// Cut short or altered.
    #[error("is damaged; restore it from a backup or copy it again (nothing was changed)")]
    Damaged,
    /// Results that must not be mixed with new ones.
    #[error("holds the rounds of another federation; name another --out (nothing was changed)")]
    OtherRun,
    /// Above the limit for its kind.
    #[error("is larger than the limit of {0} bytes for such a file")]
    TooLarge(u64),
    /// Not a usable safetensors file.
    #[error("cannot be used: {0}")]
    Model(ringfed_aggregation::Error),
}

impl Unreadable {
    /// Adds the file's name.
    pub fn at(self, path: &Path) -> StorageError {
        StorageError::Unreadable { path: path.into(), cause: Box::new(self) }
    }
}

/// A file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StorageError {
    /// Reading failed.
    #[error("cannot read {path:?}: {cause}")]
    Read {
        /// The file.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },
    /// Writing failed, and the file is as it was.
    #[error(
        "cannot write {path:?}: {cause}; what was stored before is intact, so free some space or \
         mend the permissions and start again"
    )]
    Write {
        /// The file.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },
    /// The content is wrong.
    #[error("{path:?} {cause}")]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: Box<Unreadable>,
    },
    /// The file would have been overwritten.
    #[error("{0:?} already exists and is never overwritten; move it or choose another name")]
    Exists(PathBuf),
    /// Another process holds the folder.
    #[error("{0:?} is in use by another ringfed process; stop that one or use another folder")]
    Locked(PathBuf),
}

impl StorageError {
    /// Names the file in an error from reading it.
    pub fn reading(path: &Path) -> impl Fn(io::Error) -> Self {
        |cause| Self::Read { path: path.into(), cause }
    }

    /// Names the file in an error from writing it.
    pub fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        |cause| Self::Write { path: path.into(), cause }
    }

    /// Whether the file does not exist.
    pub fn is_missing(&self) -> bool {
        matches!(self, Self::Read { cause, .. } if cause.kind() == io::ErrorKind::NotFound)
    }
}

/// The first line of a stored file.
pub fn header(kind: &str, version: u32) -> Vec<u8> {
    format!("ringfed {kind} {version}\n").into_bytes()
}

/// What follows the [`header`].
pub fn strip_header<'a>(
    kind: &'static str,
    version: u32,
    bytes: &'a [u8],
) -> Result<&'a [u8], Unreadable> {
    match split_header(kind, bytes)? {
        (found, rest) if found == version => Ok(rest),
        (found, _) => Err(Unreadable::UnknownVersion(found)),
    }
}

/// The version in the [`header`], by which a reader chooses the form.
#[doc(hidden)]
pub fn version_of(kind: &'static str, bytes: &[u8]) -> Result<u32, Unreadable> {
    split_header(kind, bytes).map(|(version, _)| version)
}

fn split_header<'a>(kind: &'static str, bytes: &'a [u8]) -> Result<(u32, &'a [u8]), Unreadable> {
    let rest = bytes
        .strip_prefix(format!("ringfed {kind} ").as_bytes())
        .ok_or(Unreadable::OtherKind(kind))?;
    let end = rest.iter().take(11).position(|&byte| byte == b'\n').ok_or(Unreadable::Damaged)?;
    let version = String::from_utf8_lossy(&rest[..end]).parse().map_err(|_| Unreadable::Damaged)?;
    Ok((version, &rest[end + 1..]))
}

/// Reads a file of `Newest`'s kind in whichever version it has.
#[doc(hidden)]
pub fn load_versioned<Newest: Stored, T>(
    path: &Path,
    read_as: impl FnOnce(u32, &[u8]) -> Result<T, Unreadable>,
) -> Result<T, StorageError> {
    let bytes = read(path, Newest::MAX_BYTES)?;
    let value = version_of(Newest::KIND, &bytes).and_then(|version| read_as(version, &bytes));
    value.map_err(|cause| cause.at(path))
}

/// Reads a whole file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<Vec<u8>, StorageError> {
    let failed = StorageError::reading(path);
    let file = File::open(path).map_err(&failed)?;
    let length = file.metadata().map_err(&failed)?.len();
    let mut bytes = Vec::new();
    if length <= limit {
        bytes.try_reserve_exact(length as usize).map_err(|error| failed(error.into()))?;
        // A pipe has no length, so the limit applies to the reading too.
        file.take(limit.saturating_add(1)).read_to_end(&mut bytes).map_err(&failed)?;
    }
    if length.max(bytes.len() as u64) > limit {
        return Err(Unreadable::TooLarge(limit).at(path));
    }
    Ok(bytes)
}

/// Writes a file with mode 0600. After a crash it holds the old content or the new, whole.
///
/// What a killed writer left half written in the same folder is removed.
pub fn replace(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), StorageError> {
    let written = stage(path, content).and_then(|staged| Ok(staged.persist(path)?));
    written.and_then(|_| sync_folder(path)).map_err(StorageError::writing(path))
}

/// Like [`replace`], but fails if the file exists.
pub fn create(path: &Path, content: &[u8]) -> Result<(), StorageError> {
    let staged = stage(path, |file| file.write_all(content));
    match staged.and_then(|staged| Ok(staged.persist_noclobber(path)?)) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            Err(StorageError::Exists(path.into()))
        }
        written => written.and_then(|_| sync_folder(path)).map_err(StorageError::writing(path)),
    }
}

/// Makes a folder and its parents, for this user alone.
pub fn create_folder(path: &Path) -> Result<(), StorageError> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    let made = builder.recursive(true).create(path);
    made.and_then(|()| sync_folder(path)).map_err(StorageError::writing(path))
}

/// Keeps other processes out of a folder until it is dropped or this process ends.
#[derive(Debug)]
pub struct FolderLock {
    _file: File,
}

impl FolderLock {
    /// Makes and locks `folder`.
    pub fn acquire(folder: &Path) -> Result<Self, StorageError> {
        create_folder(folder)?;
        let failed = StorageError::writing(folder);
        let file = File::create(folder.join("lock")).map_err(&failed)?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StorageError::Locked(folder.into()),
            TryLockError::Error(error) => failed(error),
        })?;
        Ok(Self { _file: file })
    }
}

/// The names in a folder that are valid Unicode.
pub fn file_names(folder: &Path) -> Result<Vec<String>, StorageError> {
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let entries = entries.map_err(StorageError::reading(folder))?;
    Ok(entries.iter().filter_map(|entry| entry.file_name().into_string().ok()).collect())
}

fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A new name is durable only once its folder is.
fn sync_folder(of: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(parent(of))?.sync_all() } else { Ok(()) }
}
