//! The files in `--out`.

use std::path::{Path, PathBuf};

use ringfed_aggregation::Tensors;
use ringfed_protocol::storage::{self, Journal, StorageError};
use ringfed_protocol::{Roster, RoundRecord};

pub(super) struct Outputs(Option<(PathBuf, Journal)>);

impl Outputs {
    pub(super) fn open(folder: Option<&Path>, roster: &Roster) -> Result<Self, StorageError> {
        let opened = folder.map(|folder| Ok((folder.into(), Journal::open_for(folder, roster)?)));
        opened.transpose().map(Self)
    }

    pub(super) fn record(&mut self, record: &RoundRecord) -> Result<(), StorageError> {
        self.0.iter_mut().try_for_each(|(_, journal)| journal.append(record.round, record))
    }

    pub(super) fn model(&self, model: &Tensors) -> Result<(), StorageError> {
        self.0
            .iter()
            .try_for_each(|(folder, _)| storage::save_model(folder, model, &Default::default()))
    }
}
