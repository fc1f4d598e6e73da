//! The model in an output folder, which only a later one of the same training may overwrite.
//!
//! Where a model comes from is stored beside it, so that equal tensors still give equal files.
//! That record is written first and names both the old file and the new, so after a crash it names
//! whichever is there.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use ringfed_aggregation::{FileMetadata, Tensors};
use serde::{Deserialize, Serialize};

use super::{MODEL_FILE, StorageError, Stored, load_model, save_model};
use crate::Digest;

const RECORD_FILE: &str = "model.provenance";

/// A model's place in the course of training.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Provenance {
    /// The name of the group's secret. Training that starts over has a new one.
    pub group: Digest,
    /// The round whose sum it is, or 0 for a publication.
    pub round: u64,
    /// How many rounds are behind it.
    pub rounds_completed: u64,
}

impl Provenance {
    /// Round numbers alone would not do: they go on rising after a backup is restored.
    fn follows(self, earlier: Self) -> bool {
        self.group == earlier.group
            && self.round > earlier.round
            && self.rounds_completed > earlier.rounds_completed
    }
}

/// The [`MODEL_FILE`] of a folder.
#[derive(Debug)]
pub struct SavedModel {
    folder: PathBuf,
    /// What this process wrote last, which spares reading it again.
    written: Option<(Stamp, Found)>,
}

/// A file's length, and when it last changed.
type Stamp = (u64, Option<SystemTime>);

/// A file's digest, and its provenance if that is known.
type Found = (Digest, Option<Provenance>);

impl SavedModel {
    /// The model in `folder`, whether or not there is one yet.
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.into(), written: None }
    }

    /// Saves `model`. The model that is there is copied first, unless this one follows it.
    pub fn replace(
        &mut self,
        provenance: Provenance,
        model: &Tensors,
        metadata: &FileMetadata,
    ) -> Result<(), StorageError> {
        let path = self.folder.join(MODEL_FILE);
        let mut hasher = blake3::Hasher::new();
        model.write_with_metadata(metadata, &mut hasher).map_err(StorageError::writing(&path))?;
        let digest = Digest(hasher.finalize().into());

        let mut files = vec![FileV1::new(digest, provenance)];
        if let Some((old_digest, old)) = self.find(&path)?.filter(|&(old, _)| old != digest) {
            if !old.is_some_and(|old| provenance.follows(old)) {
                let copy = self.keep(&path, old_digest)?;
                tracing::warn!("{}; it is kept as {copy:?}", describe(old, provenance));
            }
            files.extend(old.map(|old| FileV1::new(old_digest, old)));
        }
        let record = RecordV1(files).to_stored();
        super::replace(&self.folder.join(RECORD_FILE), |file| file.write_all(&record))?;
        save_model(&self.folder, model, metadata)?;
        self.written = stamp(&path).ok().map(|stamp| (stamp, (digest, Some(provenance))));
        Ok(())
    }

    /// As [`replace`](Self::replace), with the model that a node has saved in `folder`.
    pub fn replace_from(&mut self, folder: &Path, max_parameters: u64) -> Result<(), StorageError> {
        let path = folder.join(MODEL_FILE);
        let (model, metadata) = load_model(&path, max_parameters)?;
        let known = Self::new(folder).find(&path)?.and_then(|(_, provenance)| provenance);
        let unrelated = Provenance { group: Digest([0; 32]), round: 0, rounds_completed: 0 };
        self.replace(known.unwrap_or(unrelated), &model, &metadata)
    }

    /// Counts the model that this process saved last as an earlier one of `group`.
    pub fn carry_over(&mut self, group: Digest) {
        if let Some((_, (_, Some(provenance)))) = &mut self.written {
            provenance.group = group;
        }
    }

    fn find(&self, path: &Path) -> Result<Option<Found>, StorageError> {
        let failed = StorageError::reading(path);
        match (stamp(path).map_err(&failed), self.written) {
            (Err(error), _) if error.is_missing() => return Ok(None),
            (Ok(stamp), Some((written, found))) if stamp == written => return Ok(Some(found)),
            _ => {}
        }
        let mut hasher = blake3::Hasher::new();
        hasher.update_reader(File::open(path).map_err(&failed)?).map_err(&failed)?;
        let digest = Digest(hasher.finalize().into());
        // A record that cannot be read costs no more than a copy.
        let files = RecordV1::load(&self.folder.join(RECORD_FILE)).map_or(Vec::new(), |all| all.0);
        let file = files.iter().find(|file| file.digest == digest.0);
        Ok(Some((digest, file.map(FileV1::provenance))))
    }

    /// The name comes from the content, so a model that is displaced twice is kept once.
    fn keep(&self, path: &Path, digest: Digest) -> Result<PathBuf, StorageError> {
        let copy = self.folder.join(format!("model-kept-{:.16}.safetensors", digest.to_string()));
        let mut source = File::open(path).map_err(StorageError::reading(path))?;
        super::replace(&copy, |file| io::copy(&mut source, file).map(drop))?;
        Ok(copy)
    }
}

fn stamp(path: &Path) -> io::Result<Stamp> {
    fs::metadata(path).map(|file| (file.len(), file.modified().ok()))
}

fn describe(old: Option<Provenance>, new: Provenance) -> String {
    let Some(old) = old else {
        return format!("{MODEL_FILE} is not known to be an earlier model of this training");
    };
    let cause = if new.rounds_completed >= old.rounds_completed {
        "the roster has changed since, or the coordinator has started over or was restored"
    } else {
        "the coordinator has started over, or was restored from a backup"
    };
    format!(
        "the federation's model, after {} rounds, is not known to follow the one saved here, after \
         {} ({cause})",
        new.rounds_completed, old.rounds_completed
    )
}

#[derive(Serialize, Deserialize)]
struct RecordV1(Vec<FileV1>);

#[derive(Serialize, Deserialize)]
struct FileV1 {
    digest: [u8; 32],
    group: [u8; 32],
    round: u64,
    rounds_completed: u64,
}

impl Stored for RecordV1 {
    const KIND: &'static str = "provenance";
    const MAX_BYTES: u64 = 1024;
}

impl FileV1 {
    fn new(digest: Digest, Provenance { group, round, rounds_completed }: Provenance) -> Self {
        Self { digest: digest.0, group: group.0, round, rounds_completed }
    }

    fn provenance(&self) -> Provenance {
        let &Self { group, round, rounds_completed, .. } = self;
        Provenance { group: Digest(group), round, rounds_completed }
    }
}
