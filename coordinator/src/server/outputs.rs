//! The files in `--out`.

use std::path::Path;

use ringfed_aggregation::Tensors;
use ringfed_protocol::storage::{Journal, Provenance, SavedModel, StorageError};
use ringfed_protocol::{JournalLine, Roster};

pub(super) struct Outputs(Option<(SavedModel, Journal)>);

impl Outputs {
    pub(super) fn open(folder: Option<&Path>, roster: &Roster) -> Result<Self, StorageError> {
        let opened =
            folder.map(|folder| Ok((SavedModel::new(folder), Journal::open_for(folder, roster)?)));
        opened.transpose().map(Self)
    }

    pub(super) fn record(&mut self, line: &JournalLine) -> Result<(), StorageError> {
        self.0.iter_mut().try_for_each(|(_, journal)| journal.append(line.record.round, line))
    }

    pub(super) fn model(
        &mut self,
        provenance: Provenance,
        model: &Tensors,
    ) -> Result<(), StorageError> {
        let Some((saved, _)) = &mut self.0 else { return Ok(()) };
        // A running coordinator changes the group only by having its model published anew.
        saved.carry_over(provenance.group);
        saved.replace(provenance, model, &Default::default())
    }
}
