//! A participant's decisions. Messages go in and actions come out.
//!
//! Nothing that the coordinator says is taken on trust: every announcement, set and checkpoint is
//! checked against the roster.

use std::sync::Arc;

use ringfed_aggregation::{Layout, OutOfRange, Tensors};
use ringfed_payload::Payload;
use ringfed_protocol::config::Limits;
use ringfed_protocol::message::{
    Commit, Decline, Delivery, Join, SetRequest, ToCoordinator, ToParticipant,
};
use ringfed_protocol::round::Announcement;
use ringfed_protocol::storage::Provenance;
use ringfed_protocol::{
    Coding, Config, Digest, Identity, Manifest, MemberId, Roster, Statement, printable,
};

pub use crate::v1::{Member, Passenger};
use crate::{Error, Ledger};

mod assignment;
mod holder;
mod keyring;
mod model;
pub(crate) mod stateless;

pub use assignment::{Assignment, Submission};
use holder::Holder;
pub use holder::Set;
use keyring::Keyring;
use model::{BadCheckpoint, OpenedCheckpoint};

/// What the publisher offers if the federation has no model yet.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Start {
    /// The first model, from which everyone trains.
    Model(Arc<Tensors>),
    /// Only names, types and shapes, when each participant brings its own values.
    Layout(Layout),
}

/// Something to do. Actions must be carried out in order.
#[derive(Debug)]
pub enum Action {
    /// Send a message.
    Send(ToCoordinator),
    /// Let the coordinator fetch this payload and no other.
    Offer(Option<Arc<Payload>>),
    /// Train, and pass the result to [`Participant::submit`].
    Train(Box<Assignment>),
    /// The federation has a new model.
    Committed(Commit, Arc<Tensors>),
    /// The last round is over. Reply [`ToCoordinator::Done`] once the model is safe.
    Finished,
    /// Connect again, to be sent the final model once more.
    Reconnect,
}

/// The state machine.
pub struct Participant {
    keys: Keyring,
    weight: u64,
    start: Start,
    limits: Limits,
    out_of_range: OutOfRange,
    holder: Holder,
    opened: Option<OpenedCheckpoint>,
    /// The last checkpoint said to be committed, and the last that was passed on as such.
    committed: Option<Digest>,
    reported: Option<(Digest, Provenance)>,
    /// The round in progress, and the submission for it once there is one.
    round: Option<(Digest, Option<Submission>)>,
}

impl Participant {
    /// A participant of `weight` examples, who has yet to join.
    pub fn new(
        identity: Arc<Identity>,
        roster: Arc<Roster>,
        config: &Config,
        weight: u64,
        start: Start,
        ledger: impl Ledger,
    ) -> Result<Self, Error> {
        Ok(Self {
            keys: Keyring::new(identity, roster)?,
            weight,
            start,
            limits: config.limits.clone(),
            out_of_range: config.crypto.out_of_range(),
            holder: Holder::new(Box::new(ledger)),
            opened: None,
            committed: None,
            reported: None,
            round: None,
        })
    }

    /// Its number in the roster.
    pub fn id(&self) -> MemberId {
        self.keys.id
    }

    /// What to say on each new connection.
    pub fn join(&self) -> Join {
        Join {
            weight: self.weight,
            roster_number: self.keys.roster.number,
            roster: self.keys.roster.digest(),
            last_endorsed: self.holder.last().map_or(0, |entry| entry.round),
        }
    }

    /// Moves to a newer roster of the same federation.
    pub fn adopt(&mut self, roster: Arc<Roster>) -> Result<(), Error> {
        self.keys = Keyring::new(self.keys.identity.clone(), roster)?;
        self.round = None;
        Ok(())
    }

    /// The payload that must be fetched before `message` is handled, if any.
    ///
    /// This lets go of the model and the upload that the payload supersedes, to make room.
    pub fn prepare(&mut self, message: &ToParticipant) -> Option<Manifest> {
        let ToParticipant::Checkpoint(delivery) = message else { return None };
        if self.opened.as_ref().is_some_and(|opened| opened.vouches_for(&delivery.checkpoint)) {
            return None;
        }
        (self.opened, self.round) = (None, None);
        let manifest = delivery.checkpoint.manifest()?;
        model::check(&self.keys, delivery, &self.limits).ok().map(|_| manifest.clone())
    }

    /// Takes in a message, with the payload that [`prepare`](Self::prepare) asked for or the
    /// reason why it could not be fetched.
    pub fn handle(
        &mut self,
        message: ToParticipant,
        payload: Option<Result<Payload, String>>,
    ) -> Result<Vec<Action>, Error> {
        let send = |message| vec![Action::Send(message)];
        Ok(match message {
            ToParticipant::Publish { base, coding } => self.publish(base, coding)?,
            ToParticipant::Checkpoint(delivery) => {
                send(self.open(&delivery, payload.transpose().map_err(BadCheckpoint::NotFetched)))
            }
            ToParticipant::Committed(commit) => self.commit(commit).into_iter().collect(),
            ToParticipant::Announce(announcement) => self.begin(announcement),
            ToParticipant::EndorseSet(request) => {
                let SetRequest { announcement, grant, payload, uploads } = &*request;
                let set = Set { announcement, payload: *payload, uploads };
                send(self.holder.endorse(&mut self.keys, set, Some(grant))?)
            }
            ToParticipant::AnswerSet { round, endorsements } => {
                send(self.holder.answer(&self.keys, round, &endorsements)?)
            }
            ToParticipant::Finished => match self.committed {
                Some(checkpoint) if self.holds(checkpoint).is_none() => vec![Action::Reconnect],
                _ => vec![Action::Finished],
            },
            ToParticipant::Stopped(reason) => return Err(Error::Stopped(printable(&reason))),
        })
    }

    /// Takes in the outcome of an [`Assignment`]. One for a round that has passed is dropped.
    pub fn submit(&mut self, submission: Submission) -> Vec<Action> {
        match &mut self.round {
            Some((current, slot @ None)) if *current == submission.announcement => {
                slot.insert(submission).actions()
            }
            _ => Vec::new(),
        }
    }

    /// Where the model of the last [`Action::Committed`] comes from.
    pub(crate) fn provenance(&self) -> Option<Provenance> {
        self.reported.map(|(_, provenance)| provenance)
    }

    fn holds(&self, checkpoint: Digest) -> Option<&OpenedCheckpoint> {
        self.opened.as_ref().filter(|opened| opened.checkpoint == checkpoint)
    }

    fn publish(&self, base: Option<Digest>, coding: Coding) -> Result<Vec<Action>, Error> {
        let start = match base {
            _ if self.keys.roster.publisher != self.keys.id => None,
            // If the base did not open, the coordinator has been told.
            Some(base) => self.holds(base).map(OpenedCheckpoint::as_start),
            None => Some(self.start.clone()),
        };
        start.map_or(Ok(Vec::new()), |start| model::publish(&self.keys, &start, coding))
    }

    fn open(
        &mut self,
        delivery: &Delivery,
        payload: Result<Option<Payload>, BadCheckpoint>,
    ) -> ToCoordinator {
        let checkpoint = delivery.checkpoint.digest();
        let opened = match self.opened.take() {
            Some(opened) if opened.vouches_for(&delivery.checkpoint) => Ok(opened),
            _ => payload
                .and_then(|payload| model::open(&mut self.keys, delivery, &self.limits, payload)),
        };
        match opened {
            Ok(opened) => ToCoordinator::Opened {
                checkpoint,
                ranges: self.opened.insert(opened).ranges.clone(),
            },
            Err(reason) => {
                tracing::warn!("could not get the model: {reason}");
                ToCoordinator::NotOpened {
                    checkpoint,
                    answers: delivery.checkpoint.answers(),
                    reason: reason.to_string(),
                }
            }
        }
    }

    fn commit(&mut self, commit: Commit) -> Option<Action> {
        self.committed = Some(commit.checkpoint);
        let opened = self.holds(commit.checkpoint)?;
        let (model, rounds_completed) = (opened.model.clone()?, commit.rounds_completed);
        let provenance =
            Provenance { group: opened.group.id, round: opened.round, rounds_completed };
        match self.reported.replace((commit.checkpoint, provenance)) {
            Some((last, _)) if last == commit.checkpoint => return None,
            Some((_, last)) if last.rounds_completed > rounds_completed => tracing::warn!(
                "the coordinator has gone back from {} committed rounds to {rounds_completed}; \
                 its state was lost or restored from a backup",
                last.rounds_completed
            ),
            _ => {}
        }
        Some(Action::Committed(commit, model))
    }

    fn begin(&mut self, announcement: Arc<Announcement>) -> Vec<Action> {
        let (round, digest) = (announcement.round, announcement.digest());
        // After a reconnection the very same ciphertext is offered again, which reveals nothing.
        if let Some((current, submission)) = &self.round
            && *current == digest
        {
            return submission.as_ref().map(Submission::actions).unwrap_or_default();
        }
        self.round = None;
        let decline = |reason| Action::Send(ToCoordinator::Decline { round, reason });
        let action = match self.holds(announcement.base) {
            None => decline(Decline::NoModel),
            Some(opened) => {
                match Assignment::new(
                    &self.keys,
                    announcement,
                    opened,
                    self.weight,
                    self.out_of_range,
                ) {
                    Ok(assignment) => {
                        self.round = Some((digest, None));
                        Action::Train(Box::new(assignment))
                    }
                    Err(reason) => {
                        tracing::warn!(round, "refusing the round: {reason}");
                        decline(Decline::BadAnnouncement)
                    }
                }
            }
        };
        vec![Action::Offer(None), action]
    }
}
