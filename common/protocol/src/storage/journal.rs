//! A file of JSON lines that only grows.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{StorageError, Unreadable};
use crate::Roster;
use crate::roster::federation_name;

/// One JSON object a round, in order, each round at most once even across crashes.
#[derive(Debug)]
pub struct Journal {
    path: PathBuf,
    file: File,
    federation: Option<String>,
    last_round: u64,
}

/// The fields that every line has.
#[derive(Serialize, serde::Deserialize)]
struct Line<T> {
    version: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    federation: Option<String>,
    #[serde(flatten)]
    entry: T,
}

#[derive(serde::Deserialize)]
struct Numbered {
    round: u64,
}

#[derive(serde::Deserialize)]
struct Versioned {
    version: u32,
}

const VERSION: u32 = 1;

impl Journal {
    /// The name of the journal in an output folder.
    pub const FILE: &str = "rounds.jsonl";

    /// Opens or makes the journal of `folder`, and drops a last line that a crash cut short.
    pub fn open_in(folder: &Path) -> Result<Self, StorageError> {
        Self::open(folder, Self::FILE, None)
    }

    /// As [`open_in`](Self::open_in), for a node. It refuses another federation's journal.
    pub fn open_for(folder: &Path, roster: &Roster) -> Result<Self, StorageError> {
        Self::open_named(folder, Self::FILE, roster)
    }

    /// As [`open_for`](Self::open_for), for another file than that of the rounds.
    #[doc(hidden)]
    pub fn open_named(folder: &Path, name: &str, roster: &Roster) -> Result<Self, StorageError> {
        Self::open(folder, name, Some(federation_name(&roster.operator)))
    }

    fn open(folder: &Path, name: &str, federation: Option<String>) -> Result<Self, StorageError> {
        super::create_folder(folder)?;
        let path = &folder.join(name);
        let failed = StorageError::writing(path);
        let file = File::options().create(true).append(true).open(path).map_err(&failed)?;
        let (mut whole, mut last) = (0, None);
        Self::read_lines(path, &mut whole, |line: Line<Numbered>| last = Some(line))?;
        if last.as_ref().is_some_and(|line| line.federation != federation) {
            return Err(Unreadable::OtherRun.at(path));
        }
        let last_round = last.map_or(0, |line| line.entry.round);
        file.set_len(whole).map_err(&failed)?;
        Ok(Self { path: path.into(), file, federation, last_round })
    }

    /// Adds the entry for `round`, which must have a field of that name, unless it is there.
    pub fn append(&mut self, round: u64, entry: &impl Serialize) -> Result<(), StorageError> {
        if round > self.last_round {
            self.push(entry)?;
            self.file.sync_data().map_err(StorageError::writing(&self.path))?;
            self.last_round = round;
        }
        Ok(())
    }

    /// Adds an entry of any round, and does not wait for the disk.
    #[doc(hidden)]
    pub fn push(&mut self, entry: &impl Serialize) -> Result<(), StorageError> {
        let write = || -> io::Result<()> {
            let federation = self.federation.clone();
            let mut line = serde_json::to_vec(&Line { version: VERSION, federation, entry })?;
            line.push(b'\n');
            (&self.file).write_all(&line)
        };
        write().map_err(StorageError::writing(&self.path))
    }

    /// Passes on each whole line from `offset`, and advances `offset`. A writer may be at work.
    pub fn read<T: DeserializeOwned>(
        path: &Path,
        offset: &mut u64,
        mut each: impl FnMut(T),
    ) -> Result<(), StorageError> {
        Self::read_lines(path, offset, |line| each(line.entry))
    }

    fn read_lines<T: DeserializeOwned>(
        path: &Path,
        offset: &mut u64,
        mut each: impl FnMut(Line<T>),
    ) -> Result<(), StorageError> {
        let failed = StorageError::reading(path);
        let mut reader = BufReader::new(File::open(path).map_err(&failed)?);
        io::Seek::seek(&mut reader, io::SeekFrom::Start(*offset)).map_err(&failed)?;
        let mut text = Vec::new();
        while reader.read_until(b'\n', &mut text).map_err(&failed)? > 0 && text.ends_with(b"\n") {
            each(read_line(&text).map_err(|cause| cause.at(path))?);
            *offset += text.len() as u64;
            text.clear();
        }
        Ok(())
    }
}

fn read_line<T: DeserializeOwned>(text: &[u8]) -> Result<Line<T>, Unreadable> {
    let Versioned { version } = serde_json::from_slice(text).map_err(|_| Unreadable::Damaged)?;
    match version {
        1 => serde_json::from_slice(text).map_err(|_| Unreadable::Damaged),
        other => Err(Unreadable::UnknownVersion(other)),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_torn_line_is_dropped_and_no_round_is_written_twice() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("rounds.jsonl");
        std::fs::write(&path, "{\"version\":1,\"round\":1}\n{\"version\":1,\"rou").unwrap();
        let mut journal = Journal::open_in(folder.path()).unwrap();
        for round in [1, 2, 2] {
            journal.append(round, &json!({ "round": round })).unwrap();
        }
        let mut rounds = Vec::new();
        Journal::read(&path, &mut 0, |entry: Numbered| rounds.push(entry.round)).unwrap();
        assert_eq!(rounds, [1, 2]);
    }
}
