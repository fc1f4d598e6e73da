//! What can go wrong, and what to do about it.

use std::io;
use std::path::{Path, PathBuf};

use crate::{Dataset, Split};

/// A failure to find data, to read it or to train on it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields mean")]
pub enum Error {
    #[error("there is no {kind} named {name:?}; choose one of {known}")]
    UnknownName { kind: &'static str, name: String, known: String },

    #[error("{key} is {value}; it must be {allowed}")]
    Setting { key: &'static str, value: String, allowed: &'static str },

    #[error("there is no cache folder because the home folder is unknown; set RINGFED_CACHE")]
    NoCacheFolder,

    /// No file of this split exists. One that is partly there is [`Error::Damaged`].
    #[error(
        "the {split} split of {dataset} was not found: run `ringfed data fetch {dataset}`, \
         put {files} in {}, or set data.dir to a folder that holds a copy",
        folder.display()
    )]
    Missing { dataset: Dataset, split: Split, files: String, folder: PathBuf },

    #[error("{} {problem}; replace it with a good copy", path.display())]
    Damaged { path: PathBuf, problem: String },

    #[error("cannot {action} {}: {cause}", path.display())]
    Io { action: &'static str, path: PathBuf, cause: io::Error },

    #[cfg(feature = "fetch")]
    #[error(
        "cannot fetch {download}: {attempts}. To do it by hand, put {files} in {}",
        folder.display()
    )]
    Fetch { download: crate::Download, attempts: String, files: String, folder: PathBuf },

    #[error("row {row} was asked for, but the {split} split has {examples} examples")]
    NoSuchRow { row: usize, split: Split, examples: usize },

    #[error(
        "{examples} examples cannot be dealt to {parts} participants; \
         lower federation.participants or use a larger data set"
    )]
    TooFewExamples { examples: usize, parts: usize },

    #[error("there are no examples to train or test on")]
    NoExamples,

    #[error("the model was built for {model} and cannot take the images of {examples}")]
    WrongImages { model: Dataset, examples: Dataset },

    #[error("training diverged at a rate of {learning_rate}; lower train.learning_rate")]
    Diverged { learning_rate: f32 },
}

impl Error {
    pub(crate) fn setting(key: &'static str, value: impl ToString, allowed: &'static str) -> Self {
        Self::Setting { key, value: value.to_string(), allowed }
    }

    pub(crate) fn damaged(path: &Path, problem: impl Into<String>) -> Self {
        Self::Damaged { path: path.to_owned(), problem: problem.into() }
    }

    pub(crate) fn io(action: &'static str, path: &Path, cause: io::Error) -> Self {
        Self::Io { action, path: path.to_owned(), cause }
    }

    /// Tells a file with bad contents from one that the system would not read.
    pub(crate) fn reading(path: &Path, cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::UnexpectedEof => Self::damaged(path, "is truncated"),
            io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
                Self::damaged(path, format!("cannot be unpacked ({cause})"))
            }
            _ => Self::io("read", path, cause),
        }
    }
}
