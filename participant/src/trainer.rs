//! Taking part in every round with something that trains.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use ringfed_aggregation::{FileMetadata, Tensors};
use ringfed_protocol::{Config, Node};
use ringfed_transport::Dialer;
use serde::Serialize;
use tokio::task::block_in_place;

use crate::machine::Dither;
use crate::member::{Assignment, Start, Submission};
use crate::{Error, Event, ParticipantRecord, RoundRecorder, Session};

/// The source of a participant's updates.
pub trait Trainer: Send {
    /// The number of examples.
    fn weight(&self) -> u64;

    /// What to publish if this participant is the publisher of a new federation.
    fn start(&self) -> Start;

    /// What a saved model says of itself.
    fn metadata(&self) -> FileMetadata {
        FileMetadata::new()
    }

    /// Whether it will have no further update.
    fn is_spent(&self) -> bool {
        false
    }

    /// Makes a fresh update. An error ends the participant.
    fn train(&mut self, round: u64, model: Option<&Tensors>) -> Result<Trained, Error>;

    /// The accuracy of a shared model, from 0 to 1, if this trainer measures it.
    fn score(&mut self, _model: &Tensors) -> Result<Option<f64>, Error> {
        Ok(None)
    }
}

/// The result of local training.
#[derive(Debug)]
#[non_exhaustive]
pub struct Trained {
    /// The whole set of tensors.
    pub update: Tensors,
    /// The mean training loss, if there is one. It stays at this participant.
    pub loss: Option<f64>,
    /// This round's weight, if it is not [`Trainer::weight`]. That needs protocol 2.
    pub examples: Option<u64>,
}

impl Trained {
    /// An update, with its mean training loss if there is one.
    pub fn new(update: Tensors, loss: Option<f64>) -> Self {
        Self { update, loss, examples: None }
    }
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
    take_part_with(node, config, trainer, out, save_model, dialer, Supervision::default()).await
}

/// What a local run asks of its participants.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Supervision {
    pub dither: Dither,
    /// Is passed each round for which there is no update, and why.
    pub on_sit_out: Option<fn(u64, &Error)>,
}

/// [`take_part`], under `supervision`.
#[doc(hidden)]
pub async fn take_part_with(
    node: Node,
    config: &Config,
    trainer: &mut dyn Trainer,
    out: Option<&Path>,
    save_model: bool,
    dialer: Dialer,
    Supervision { dither, on_sit_out }: Supervision,
) -> Result<Summary, Error> {
    let roster = node.roster.clone();
    let mut session = Session::start(node, config, trainer.weight(), trainer.start(), dialer)?;
    let mut recorder = RoundRecorder::open(out, save_model, &roster)?;
    let (mut summary, mut has_counted) = (Summary::default(), false);
    loop {
        match session.next().await? {
            // Its update has been committed, and the federation goes on without it.
            Event::Train(_) if has_counted && trainer.is_spent() => break,
            Event::Train(mut assignment) => {
                assignment.set_dither(dither);
                session.submit(block_in_place(|| {
                    work(&assignment, trainer, &mut recorder, on_sit_out)
                })?);
            }
            Event::Committed(commit, model) if commit.round > 0 => {
                let record = recorder.record(commit.round);
                has_counted = record.protect_ms.is_some();
                record.accuracy = block_in_place(|| trainer.score(&model))?;
                let &mut ParticipantRecord { round, loss, accuracy, .. } = record;
                let metadata = trainer.metadata();
                block_in_place(|| recorder.commit_with((&session, round), &model, &metadata))?;
                summary = Summary { rounds_completed: Some(commit.rounds_completed), accuracy };
                tracing::info!(round, loss, accuracy, "committed");
            }
            Event::Committed(..) => {}
            Event::Finished => break,
        }
    }
    session.finish().await;
    Ok(summary)
}

fn work(
    assignment: &Assignment,
    trainer: &mut dyn Trainer,
    recorder: &mut RoundRecorder,
    on_sit_out: Option<fn(u64, &Error)>,
) -> Result<Submission, Error> {
    let round = assignment.round();
    let _span = tracing::info_span!("round", round).entered();
    let began = Instant::now();
    let sit_out = |error: Error| {
        tracing::error!("sitting this round out: {error}");
        on_sit_out.inspect(|tell| tell(round, &error));
        assignment.decline()
    };
    let Trained { update, loss, examples } =
        match trainer.train(round, assignment.model().map(Arc::as_ref)) {
            Err(error @ Error::Learning(ringfed_learning::Error::Diverged { .. })) => {
                return Ok(sit_out(error));
            }
            trained => trained?,
        };
    recorder.record(round).loss = loss;
    Ok(recorder.protect_weighted(assignment, &update, examples, began).unwrap_or_else(sit_out))
}

/// Tensors that were trained elsewhere, for one round.
#[derive(Debug)]
pub struct FixedUpdate {
    start: Start,
    update: Option<Tensors>,
    metadata: FileMetadata,
    weight: u64,
}

impl FixedUpdate {
    /// Only the layout of `update` is ever published. The mean is saved with `metadata`.
    pub fn new(update: Tensors, metadata: FileMetadata, weight: u64) -> Self {
        Self { start: Start::Layout(update.layout()), update: Some(update), metadata, weight }
    }

    /// Publishes `base` after all, so that what the updates share with it is kept exactly.
    #[doc(hidden)]
    pub fn publishing(self, base: Tensors) -> Self {
        Self { start: Start::Model(base.into()), ..self }
    }
}

impl Trainer for FixedUpdate {
    fn weight(&self) -> u64 {
        self.weight
    }

    fn start(&self) -> Start {
        self.start.clone()
    }

    fn metadata(&self) -> FileMetadata {
        self.metadata.clone()
    }

    fn is_spent(&self) -> bool {
        self.update.is_none()
    }

    fn train(&mut self, _round: u64, _model: Option<&Tensors>) -> Result<Trained, Error> {
        Ok(Trained::new(self.update.take().ok_or(Error::AlreadyUploaded)?, None))
    }
}
