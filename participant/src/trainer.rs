//! Taking part in every round with something that trains.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use ringfed_aggregation::Tensors;
use ringfed_protocol::storage::{self, Journal};
use ringfed_protocol::{Config, Node, TransferCounts};
use ringfed_transport::Dialer;
use serde::{Deserialize, Serialize};
use tokio::task::block_in_place;

use crate::member::{Assignment, Start, Submission};
use crate::{Error, Event, Session};

/// The source of a participant's updates.
pub trait Trainer: Send {
    /// The number of examples.
    fn weight(&self) -> u64;

    /// What to publish if this participant is the publisher of a new federation.
    fn start(&self) -> Start;

    /// Makes a fresh update. An error ends the participant.
    fn train(&mut self, round: u64, model: Option<&Tensors>) -> Result<Trained, Error>;

    /// The accuracy of a shared model, from 0 to 1, if this trainer measures it.
    fn score(&mut self, _model: &Tensors) -> Result<Option<f64>, Error> {
        Ok(None)
    }
}

/// The result of local training.
#[derive(Debug)]
pub struct Trained {
    /// The whole set of tensors.
    pub update: Tensors,
    /// The mean training loss, if there is one. It stays at this participant.
    pub loss: Option<f64>,
}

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
    /// All that was fetched since the last record.
    pub received: TransferCounts,
}

/// How far a participant got.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// How many rounds are behind the final model. Absent if it never got that model.
    pub rounds_completed: Option<u64>,
    /// The accuracy of that model.
    pub accuracy: Option<f64>,
}

/// Takes part until the last round. This needs tokio's multi-threaded runtime.
///
/// `out` gets `rounds.jsonl`, and each new `model.safetensors` if `save_model` is set.
pub async fn take_part(
    node: Node,
    config: &Config,
    trainer: &mut dyn Trainer,
    out: Option<&Path>,
    save_model: bool,
    dialer: Dialer,
) -> Result<Summary, Error> {
    let mut session = Session::start(node, config, trainer.weight(), trainer.start(), dialer)?;
    let mut journal = out.map(Journal::open_in).transpose()?;
    let mut record = ParticipantRecord::default();
    let mut summary = Summary::default();
    loop {
        match session.next().await? {
            Event::Train(assignment) => {
                record = ParticipantRecord { round: assignment.round(), ..Default::default() };
                let submission = block_in_place(|| work(&assignment, trainer, &mut record))?;
                session.submit(submission);
            }
            Event::Committed(commit, model) if commit.round > 0 => {
                if record.round != commit.round {
                    record = ParticipantRecord { round: commit.round, ..Default::default() };
                }
                record.received = session.take_received();
                block_in_place(|| {
                    record.accuracy = trainer.score(&model)?;
                    out.filter(|_| save_model)
                        .map_or(Ok(()), |out| storage::save_model(out, &model))?;
                    journal
                        .iter_mut()
                        .try_for_each(|journal| journal.append(record.round, &record))?;
                    Ok::<(), Error>(())
                })?;
                summary = Summary {
                    rounds_completed: Some(commit.rounds_completed),
                    accuracy: record.accuracy,
                };
                tracing::info!(
                    round = record.round,
                    loss = record.loss,
                    accuracy = record.accuracy,
                    "committed"
                );
            }
            Event::Committed(..) => {}
            Event::Finished => {
                session.finish().await;
                return Ok(summary);
            }
        }
    }
}

fn work(
    assignment: &Assignment,
    trainer: &mut dyn Trainer,
    record: &mut ParticipantRecord,
) -> Result<Submission, Error> {
    let _span = tracing::info_span!("round", round = record.round).entered();
    let milliseconds = |since: Instant| Some(since.elapsed().as_micros() as f64 / 1e3);
    let began = Instant::now();
    let sit_out = |error: Error| {
        tracing::error!("sitting this round out: {error}");
        assignment.decline()
    };
    let Trained { update, loss } =
        match trainer.train(record.round, assignment.model().map(Arc::as_ref)) {
            Err(error @ Error::Learning(ringfed_learning::Error::Diverged { .. })) => {
                return Ok(sit_out(error));
            }
            trained => trained?,
        };
    (record.train_ms, record.loss) = (milliseconds(began), loss);

    let began = Instant::now();
    let submission = assignment.protect(&update).unwrap_or_else(sit_out);
    (record.protect_ms, record.clipped) = (milliseconds(began), submission.clipped());
    if record.clipped > 0 {
        tracing::warn!("{} values were clipped to crypto.range", record.clipped);
    }
    Ok(submission)
}

/// Tensors that were trained elsewhere, for one round.
#[derive(Debug)]
pub struct FixedUpdate {
    start: Start,
    update: Option<Tensors>,
    weight: u64,
}

impl FixedUpdate {
    /// Only the layout of `update` is ever published.
    pub fn new(update: Tensors, weight: u64) -> Self {
        Self { start: Start::Layout(update.layout()), update: Some(update), weight }
    }
}

impl Trainer for FixedUpdate {
    fn weight(&self) -> u64 {
        self.weight
    }

    fn start(&self) -> Start {
        self.start.clone()
    }

    fn train(&mut self, _round: u64, _model: Option<&Tensors>) -> Result<Trained, Error> {
        Ok(Trained { update: self.update.take().ok_or(Error::AlreadyUploaded)?, loss: None })
    }
}
