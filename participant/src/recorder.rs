//! What a participant keeps of each round. None of it goes to the coordinator.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Instant;

use ringfed_aggregation::{FileMetadata, Tensors};
use ringfed_protocol::storage::{Journal, Provenance, SavedModel};
use ringfed_protocol::{Digest, Roster, TransferCounts};
use serde::{Deserialize, Serialize};

use crate::machine::{Assignment, Submission};
use crate::{Error, Session};

/// A participant's own account of one committed round.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ParticipantRecord {
    /// The round's number.
    pub round: u64,
    /// How long training took, if this participant was selected.
    pub train_ms: Option<f64>,
    /// How long it took to encrypt, share the key, code, digest and sign.
    pub protect_ms: Option<f64>,
    /// The mean training loss.
    pub loss: Option<f64>,
    /// How many values were clipped.
    pub clipped: u64,
    /// The accuracy of the round's model.
    pub accuracy: Option<f64>,
    /// Further metrics of the user's own. All are finite.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub metrics: BTreeMap<String, f64>,
    /// All that was fetched since the last record.
    pub received: TransferCounts,
    /// Names the shared state after the round, and is the same at every member. Protocol 1 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub state_digest: Option<String>,
}

/// Fills in a round's record, and writes it once the round is committed.
#[derive(Debug)]
pub struct RoundRecorder {
    journal: Option<Journal>,
    model: Option<SavedModel>,
    roster: Digest,
    record: ParticipantRecord,
}

impl RoundRecorder {
    /// `out` gets `rounds.jsonl`, and each new `model.safetensors` if `save_model` is set.
    /// It must not hold the rounds of another federation than that of `roster`.
    pub fn open(out: Option<&Path>, save_model: bool, roster: &Roster) -> Result<Self, Error> {
        Ok(Self {
            journal: out.map(|out| Journal::open_for(out, roster)).transpose()?,
            model: out.filter(|_| save_model).map(SavedModel::new),
            roster: roster.digest(),
            record: ParticipantRecord::default(),
        })
    }

    /// The record of `round`, which replaces that of any other.
    pub fn record(&mut self, round: u64) -> &mut ParticipantRecord {
        if self.record.round != round {
            self.record = ParticipantRecord { round, ..ParticipantRecord::default() };
        }
        &mut self.record
    }

    /// [`Assignment::protect`], timed, for an update whose training `began` then.
    pub fn protect(
        &mut self,
        assignment: &Assignment,
        update: &Tensors,
        began: Instant,
    ) -> Result<Submission, Error> {
        self.protect_weighted(assignment, update, None, began)
    }

    /// As [`protect`](Self::protect), with this round's number of `examples` if it is given.
    #[doc(hidden)]
    pub fn protect_weighted(
        &mut self,
        assignment: &Assignment,
        update: &Tensors,
        examples: Option<u64>,
        began: Instant,
    ) -> Result<Submission, Error> {
        let milliseconds = |since: Instant| Some(since.elapsed().as_micros() as f64 / 1e3);
        let record = self.record(assignment.round());
        record.train_ms = milliseconds(began);
        let began = Instant::now();
        let submission = match examples {
            Some(examples) => assignment.protect_weighted(update, examples)?,
            None => assignment.protect(update)?,
        };
        (record.protect_ms, record.clipped) = (milliseconds(began), submission.clipped());
        Ok(submission)
    }

    /// Saves the model that the current record's round ended with, and then the record.
    ///
    /// A copy is kept of a saved model, unless it is of an earlier round under the same roster.
    pub fn commit(&mut self, model: &Tensors, metadata: &FileMetadata) -> Result<(), Error> {
        self.save(None, model, metadata)
    }

    /// As [`commit`](Self::commit), with all that `session` knows of its last committed `round`.
    /// That also tells two runs of one roster apart.
    #[doc(hidden)]
    pub fn commit_with(
        &mut self,
        (session, round): (&Session, u64),
        model: &Tensors,
        metadata: &FileMetadata,
    ) -> Result<(), Error> {
        let (origin, later) = (session.origin(), session.encryption_time(round));
        let record = self.record(round);
        record.received = session.take_received();
        record.protect_ms = record.protect_ms.map(|ms| ms + later.as_micros() as f64 / 1e3);
        record.state_digest = origin.and_then(|origin| Some(origin.state_digest?.to_string()));
        self.save(origin.map(|origin| origin.provenance), model, metadata)
    }

    fn save(
        &mut self,
        provenance: Option<Provenance>,
        model: &Tensors,
        metadata: &FileMetadata,
    ) -> Result<(), Error> {
        let round = self.record.round;
        let by_number = Provenance { group: self.roster, round, rounds_completed: round };
        if let Some(saved) = &mut self.model {
            saved.replace(provenance.unwrap_or(by_number), model, metadata)?;
        }
        if let Some(journal) = &mut self.journal {
            journal.append(self.record.round, &self.record)?;
        }
        Ok(())
    }
}
