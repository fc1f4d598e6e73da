//! The nodes' journals, merged into one account of each round and of the run.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::PathBuf;

use ringfed_participant::ParticipantRecord;
use ringfed_protocol::storage::{Journal, StorageError};
use ringfed_protocol::{Config, JournalLine, RoundRecord, ScalesCost, TransferCounts};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// One line of a local run's `rounds.jsonl`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Round {
    /// The round's line in the coordinator's journal.
    #[serde(flatten)]
    pub record: RoundRecord,
    /// What the sum of scales took.
    #[serde(flatten)]
    pub scales: ScalesCost,
    /// The accuracy of the round's model on the test split, from 0 to 1.
    pub accuracy: Option<f64>,
    /// The mean of the participants' training losses.
    pub loss: Option<f64>,
    /// The means of the further metrics that scripts reported.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub metrics: BTreeMap<String, f64>,
    /// The mean time that a participant trained.
    pub train_ms: Option<f64>,
    /// The mean time that a participant took to encrypt, share its key, code, digest and sign.
    pub protect_ms: Option<f64>,
    /// From the announcement to the commit.
    pub round_ms: f64,
    /// How many values were clipped.
    pub clipped: u64,
    /// What the coordinator and all participants fetched, and the faults that they met.
    #[serde(flatten)]
    pub transferred: TransferCounts,
}

/// A local run as a whole.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of this format.
    pub version: u32,
    /// `crypto.scheme`, as a configuration file spells it.
    pub scheme: String,
    /// How many participants there were.
    pub participants: usize,
    /// How many values the model's tensors hold.
    pub parameters: u64,
    /// How many rounds were committed.
    pub rounds_completed: u64,
    /// How many rounds were announced and not committed.
    pub rounds_abandoned: usize,
    /// The accuracy of the final model, from 0 to 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accuracy: Option<f64>,
    /// One update's upload, with parity, key shares and framing.
    pub upload_bytes_per_parameter: f64,
    /// What the last round's sum of scales took.
    #[serde(flatten)]
    pub scales: ScalesCost,
    /// What the coordinator and all participants fetched, and the faults that they met.
    #[serde(flatten)]
    pub transferred: TransferCounts,
    /// How many values were clipped.
    pub clipped: u64,
    /// The sum of the times from each announcement to the end of its round.
    pub seconds: f64,
}

impl Summary {
    pub(crate) fn of(config: &Config, rounds: &[Round]) -> Self {
        let last = rounds.iter().rfind(|round| round.record.abandoned.is_none());
        let record = last.map(|round| round.record.clone()).unwrap_or_default();
        let mut transferred = TransferCounts::default();
        rounds.iter().for_each(|round| transferred += round.transferred);
        Self {
            version: 1,
            scheme: config.crypto.scheme.to_string(),
            participants: config.federation.participants,
            parameters: record.parameters,
            rounds_completed: record.rounds_completed,
            rounds_abandoned: rounds
                .iter()
                .filter(|round| round.record.abandoned.is_some())
                .count(),
            accuracy: last.and_then(|round| round.accuracy),
            upload_bytes_per_parameter: record.upload_bytes as f64
                / record.parameters.max(1) as f64,
            scales: last.map(|round| round.scales).unwrap_or_default(),
            transferred,
            clipped: rounds.iter().map(|round| round.clipped).sum(),
            seconds: rounds.iter().map(|round| round.round_ms).sum::<f64>() / 1e3,
        }
    }
}

/// Follows the journals while the nodes write them.
pub(super) struct Merger {
    coordinator: Tail<JournalLine>,
    /// By name. The first is the publisher, which opens every round.
    participants: BTreeMap<String, Tail<ParticipantRecord>>,
}

struct Tail<T> {
    path: PathBuf,
    offset: u64,
    unread: VecDeque<T>,
}

impl<T: DeserializeOwned> Tail<T> {
    fn new(folder: PathBuf) -> Self {
        Self { path: folder.join(Journal::FILE), offset: 0, unread: VecDeque::new() }
    }

    fn poll(&mut self) -> Result<(), StorageError> {
        match Journal::read(&self.path, &mut self.offset, |entry| self.unread.push_back(entry)) {
            Err(error) if error.is_missing() => Ok(()),
            polled => polled,
        }
    }
}

impl Merger {
    pub(super) fn new(names: &[String], out_of: impl Fn(&str) -> PathBuf) -> Self {
        let participants = names.iter().map(|name| (name.clone(), Tail::new(out_of(name))));
        Self { coordinator: Tail::new(out_of("coordinator")), participants: participants.collect() }
    }

    /// The rounds of which everyone has given account, or with `is_over` all that remain.
    pub(super) fn poll(&mut self, is_over: bool) -> Result<Vec<Round>, StorageError> {
        self.coordinator.poll()?;
        if !self.coordinator.unread.is_empty() {
            self.participants.values_mut().try_for_each(Tail::poll)?;
        }
        let mut rounds = Vec::new();
        while let Some(line) = self.coordinator.unread.pop_front() {
            if !is_over && !self.is_accounted_for(&line.record) {
                self.coordinator.unread.push_front(line);
                break;
            }
            rounds.push(self.merge(line));
        }
        Ok(rounds)
    }

    /// Whether the publisher has saved the model of `round`.
    pub(super) fn has_saved(&self, round: u64) -> Result<bool, StorageError> {
        let Some(publisher) = self.participants.values().next() else { return Ok(false) };
        let mut journal = Tail::<ParticipantRecord> {
            path: publisher.path.clone(),
            offset: 0,
            unread: VecDeque::new(),
        };
        journal.poll()?;
        Ok(journal.unread.back().is_some_and(|own| own.round == round))
    }

    fn is_accounted_for(&self, record: &RoundRecord) -> bool {
        let has_passed = |tail: &Tail<ParticipantRecord>| {
            tail.unread.back().is_some_and(|own| own.round >= record.round)
        };
        // Once a later round has ended, whoever is still silent has skipped this one.
        let all_have = !self.coordinator.unread.is_empty()
            || record
                .participants
                .iter()
                .filter_map(|name| self.participants.get(name))
                .all(has_passed);
        record.abandoned.is_some() || all_have && self.participants.values().take(1).all(has_passed)
    }

    fn merge(&mut self, JournalLine { record, scales }: JournalLine) -> Round {
        let mut transferred = record.received;
        let mut own = Vec::new();
        for tail in self.participants.values_mut() {
            while let Some(entry) = tail.unread.pop_front_if(|entry| entry.round <= record.round) {
                transferred += entry.received;
                own.extend((entry.round == record.round).then_some(entry));
            }
        }
        let mean = |field: &dyn Fn(&ParticipantRecord) -> Option<f64>| {
            let values: Vec<f64> = own.iter().filter_map(field).collect();
            (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
        };
        let names: BTreeSet<_> = own.iter().flat_map(|entry| entry.metrics.keys()).collect();
        let metric = |name: &String| {
            let mean = mean(&|entry| entry.metrics.get(name).copied());
            Some((name.clone(), mean.filter(|mean| mean.is_finite())?))
        };
        Round {
            accuracy: mean(&|entry| entry.accuracy),
            loss: mean(&|entry| entry.loss),
            metrics: names.into_iter().filter_map(metric).collect(),
            train_ms: mean(&|entry| entry.train_ms),
            protect_ms: mean(&|entry| entry.protect_ms),
            round_ms: record.timings.round_ms(),
            clipped: own.iter().map(|entry| entry.clipped).sum(),
            transferred,
            record,
            scales,
        }
    }
}
