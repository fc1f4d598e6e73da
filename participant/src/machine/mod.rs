//! A participant's decisions. Messages go in and actions come out.
//!
//! Nothing that the coordinator says is taken on trust: every announcement, set and checkpoint is
//! checked against the roster.

use std::collections::VecDeque;
use std::sync::Arc;

use ringfed_aggregation::exact::SharedState;
use ringfed_aggregation::{Layout, OutOfRange, Tensors};
use ringfed_payload::Payload;
use ringfed_protocol::config::Limits;
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::live::{
    Announcement, Delivery, SetRequest, Sum, ToCoordinator, ToParticipant,
};
use ringfed_protocol::message::{Commit, Decline, Join};
use ringfed_protocol::storage::Provenance;
use ringfed_protocol::{Coding, Config, Digest, Identity, Manifest, MemberId, Roster, printable};

use crate::Error;
pub use crate::ledger::Ledgers;

mod assignment;
mod encryption;
mod holder;
mod keyring;
mod model;
mod pairs;
pub mod past;
mod publishing;
mod shares;
pub(crate) mod stateless;
mod upload;

pub use assignment::{Assignment, Dither};
pub use encryption::Encryption;
use encryption::WaitingUpdate;
use holder::Holder;
pub use holder::Set;
use keyring::Keyring;
use model::{BadCheckpoint, Chain, OpenedCheckpoint};
use pairs::Pairs;
use past::Past;
use upload::BadRound;
pub use upload::Submission;

/// How many announcements of scales are remembered as answered.
const REMEMBERED: usize = 64;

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
    /// Run this, and pass the result to [`Participant::submit`].
    Encrypt(Box<Encryption>),
    /// The federation has a new model.
    Committed(Commit, Arc<Tensors>),
    /// The last round is over. Reply [`ToCoordinator::Done`] once the model is safe.
    Finished,
    /// Connect again, to be sent the final model once more.
    Reconnect,
}

/// What is known of a committed model beside its tensors.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub provenance: Provenance,
    /// Present in protocol 2.
    pub state_digest: Option<Digest>,
}

/// The state machine.
pub struct Participant {
    keys: Keyring,
    weight: u64,
    start: Start,
    limits: Limits,
    out_of_range: OutOfRange,
    holder: Holder,
    pairs: Pairs,
    past: Past,
    has_warned_of_integers: bool,
    opened: Chain,
    /// The last checkpoint said to be committed, and the last that was passed on as such.
    committed: Option<Digest>,
    reported: Option<(Digest, Origin)>,
    /// The sum in progress, and the submission for it once there is one.
    round: Option<(Digest, Option<Submission>)>,
    /// Training again for one of these would show whether the new update fits the old scales.
    answered: VecDeque<Digest>,
}

impl Participant {
    /// A participant of `weight` examples, who has yet to join.
    pub fn new(
        identity: Arc<Identity>,
        roster: Arc<Roster>,
        config: &Config,
        weight: u64,
        start: Start,
        ledgers: Ledgers,
    ) -> Result<Self, Error> {
        if config.crypto.clip && roster.is_range_auto() {
            tracing::warn!("crypto.clip has no effect, since the roster's crypto.range is auto");
        }
        Ok(Self {
            keys: Keyring::new(identity, roster)?,
            weight,
            start,
            limits: config.limits.clone(),
            out_of_range: config.crypto.out_of_range(),
            holder: Holder::new(ledgers),
            pairs: Pairs::default(),
            past: Past::default(),
            has_warned_of_integers: false,
            opened: Chain::default(),
            committed: None,
            reported: None,
            round: None,
            answered: VecDeque::new(),
        })
    }

    /// Its number in the roster.
    pub fn id(&self) -> MemberId {
        self.keys.id
    }

    /// What to say on each new connection.
    pub fn join(&self) -> Join {
        Join {
            weight: self.keys.roster.weight_of(self.weight),
            roster_number: self.keys.roster.number,
            roster: self.keys.roster.digest(),
            last_endorsed: self.holder.last_round(),
        }
    }

    /// Moves to a newer roster of the same federation.
    pub fn adopt(&mut self, roster: Arc<Roster>) -> Result<(), Error> {
        self.keys = Keyring::new(self.keys.identity.clone(), roster)?;
        (self.round, self.pairs) = Default::default();
        self.holder.forget_all();
        Ok(())
    }

    /// Takes in a line of the journal of sums, before any message.
    pub fn recall(&mut self, entry: past::Entry) {
        if entry.roster == self.keys.roster.digest().to_string() {
            self.pairs.pass(entry.round.saturating_add(1));
        }
        self.past.recall(entry);
    }

    /// The journal's new lines. They should be written before the actions that came with them.
    pub fn take_entries(&mut self) -> Vec<past::Entry> {
        self.past.take_unwritten()
    }

    /// The payload that must be fetched before `message` is handled, if any.
    ///
    /// This lets go of the model and the upload that the payload supersedes, to make room.
    pub fn prepare(&mut self, message: &ToParticipant) -> Option<Manifest> {
        let delivery = match message {
            ToParticipant::Checkpoint(delivery) => delivery,
            ToParticipant::Link { delivery, later } if !self.holds_any(later) => delivery,
            _ => return None,
        };
        let checkpoint = &*delivery.checkpoint;
        if self.opened.known(checkpoint).is_some() {
            return None;
        }
        // An update waits for the sum of its scales.
        let purpose = checkpoint.as_sum().map(|sum| sum.announcement.purpose());
        self.round.take_if(|_| purpose != Some(Purpose::Scales));
        let has_base = self.opened.make_room_for(checkpoint);
        let manifest = checkpoint.manifest().filter(|_| has_base)?;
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
            ToParticipant::Link { later, .. } if self.holds_any(&later) => Vec::new(),
            ToParticipant::Checkpoint(delivery) | ToParticipant::Link { delivery, .. } => {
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
            ToParticipant::Vouch { checkpoint, coding } => self.vouch(checkpoint, coding),
            ToParticipant::RenewKey { round } => {
                self.holder.renew_key(&self.keys, round).map_or(Vec::new(), send)
            }
            ToParticipant::HolderKeys(offered) => {
                send(ToCoordinator::Encapsulations(self.pairs.accept(&self.keys, &offered)))
            }
            ToParticipant::Encapsulations(offered) => {
                self.holder.accept(&self.keys, &offered);
                Vec::new()
            }
            ToParticipant::Finished => match self.committed {
                Some(checkpoint) if self.opened.get(checkpoint).is_none() => {
                    vec![Action::Reconnect]
                }
                _ => vec![Action::Finished],
            },
            ToParticipant::Stopped(reason) => return Err(Error::Stopped(printable(&reason))),
        })
    }

    /// Takes in the outcome of an [`Assignment`] or an [`Encryption`]. One for a round that has passed is dropped.
    pub fn submit(&mut self, submission: Submission) -> Vec<Action> {
        match &mut self.round {
            Some((current, slot @ None)) if *current == submission.announcement => {
                if submission.waiting.is_some() {
                    self.answered.truncate(REMEMBERED - 1);
                    self.answered.push_front(*current);
                }
                slot.insert(submission).actions()
            }
            _ => Vec::new(),
        }
    }

    /// Where the model of the last [`Action::Committed`] comes from.
    pub fn origin(&self) -> Option<Origin> {
        self.reported.map(|(_, origin)| origin)
    }

    fn holds_any(&self, checkpoints: &[Digest]) -> bool {
        checkpoints.iter().any(|&checkpoint| self.opened.get(checkpoint).is_some())
    }

    fn publish(&self, base: Option<Digest>, coding: Coding) -> Result<Vec<Action>, Error> {
        let (layout, state) = match (base.map(|base| self.opened.get(base)), &self.start) {
            _ if self.keys.roster.publisher != self.keys.id => return Ok(Vec::new()),
            // The base did not open, and the coordinator has been told.
            (Some(None), _) => return Ok(Vec::new()),
            (Some(Some(base)), _) => {
                (base.checkpoint.layout().clone(), base.contents.state.clone())
            }
            (None, Start::Model(model)) => (model.layout(), Some(SharedState::of(model.clone()))),
            (None, Start::Layout(layout)) => (layout.clone(), None),
        };
        publishing::publish(&self.keys, layout, state.as_ref(), coding)
    }

    fn vouch(&self, checkpoint: Digest, coding: Coding) -> Vec<Action> {
        let vouched =
            self.opened.get(checkpoint).and_then(|own| publishing::vouch(&self.keys, own, coding));
        vouched.unwrap_or_else(|| {
            let reason = "it cannot vouch for that checkpoint".into();
            vec![Action::Send(ToCoordinator::NotOpened { checkpoint, answers: 0, reason })]
        })
    }

    fn open(
        &mut self,
        delivery: &Delivery,
        payload: Result<Option<Payload>, BadCheckpoint>,
    ) -> ToCoordinator {
        let checkpoint = delivery.checkpoint.digest();
        let is_new = self.opened.get(checkpoint).is_none();
        // Protocol 1's sums have no tag, so without key holders a coordinator can make one up.
        let is_of_protocol_1 =
            delivery.earlier_roster.as_ref().is_some_and(|roster| roster.extensions().is_none());
        let ranges = match self.opened.known(&delivery.checkpoint) {
            Some(known) => Ok(known.contents.ranges.clone()),
            None if is_of_protocol_1 && self.past.has_entries() => Err(BadCheckpoint::Downgrade),
            None => payload.and_then(|payload| {
                self.opened.make_room_for(&delivery.checkpoint);
                let opened =
                    model::open(&mut self.keys, &self.opened, delivery, &self.limits, payload)?;
                Ok(self.opened.push(opened).contents.ranges.clone())
            }),
        };
        if let Some(sum) = delivery.checkpoint.as_sum().filter(|_| is_new) {
            self.note_sum(sum, ranges.is_ok());
        }
        match ranges {
            Ok(ranges) => ToCoordinator::Opened { checkpoint, ranges },
            Err(reason) => {
                tracing::warn!("could not get the model: {reason}");
                let answers = delivery.checkpoint.answers().len();
                ToCoordinator::NotOpened { checkpoint, answers, reason: reason.to_string() }
            }
        }
    }

    /// Remembers a sum that holds this participant's update, and warns if it hardly hides that.
    fn note_sum(&mut self, sum: &Sum, has_opened: bool) {
        let (announcement, Keyring { id, roster, .. }) = (&sum.announcement, &self.keys);
        if announcement.purpose() != Purpose::Update || !sum.contributors.contains(id) {
            return;
        }
        let selected = announcement.selected();
        let [of_all, of_those] =
            [&selected, &sum.contributors].map(|set| announcement.dominant(set));
        if of_those == Some(*id) && of_all != of_those {
            tracing::warn!(
                round = announcement.round,
                "others dropped out and left this participant nearly all the weight, so the sum \
                 hardly hides its update; federation.max_share would have the holders refuse it"
            );
        }
        if let Some(names) = self.opened.get(announcement.base).and_then(|base| base.names) {
            self.past.note_sum(roster, sum, names.values, has_opened);
        }
    }

    fn commit(&mut self, commit: Commit) -> Option<Action> {
        self.committed = Some(commit.checkpoint);
        self.opened.start_at(commit.checkpoint);
        let OpenedCheckpoint { checkpoint, group, contents, names, .. } =
            self.opened.get(commit.checkpoint)?;
        let state = contents.state.as_ref().filter(|_| contents.scales.is_none())?;
        let (round, rounds_completed) = (checkpoint.round(), commit.rounds_completed);
        if group.roster == self.keys.roster.digest() {
            self.pairs.pass(round.saturating_add(1));
            self.holder.forget_before(round.saturating_add(1));
        }
        match self.reported {
            Some((last, _)) if last == commit.checkpoint => return None,
            Some((_, last)) if last.provenance.rounds_completed > rounds_completed => {
                tracing::warn!(
                    "the coordinator has gone back from {} committed rounds to {rounds_completed}; \
                 its state was lost or restored from a backup",
                    last.provenance.rounds_completed
                )
            }
            _ => {}
        }
        let origin = Origin {
            provenance: Provenance { group: group.id, round, rounds_completed },
            state_digest: names.map(|names| names.state),
        };
        self.reported = Some((commit.checkpoint, origin));
        Some(Action::Committed(commit, state.model().clone()))
    }

    fn begin(&mut self, announcement: Arc<Announcement>) -> Vec<Action> {
        let (round, digest) = (announcement.round, announcement.digest());
        // After a reconnection the very same ciphertext is offered again, which reveals nothing.
        if let Some((current, submission)) = &self.round
            && *current == digest
        {
            return submission.as_ref().map(Submission::actions).unwrap_or_default();
        }
        let waiting = self.round.take().and_then(|(_, submission)| submission?.waiting);
        let is_replayed = self.answered.contains(&digest);
        let work =
            if is_replayed { Err(Decline::LostUpdate) } else { self.work(announcement, waiting) };
        let action = match work {
            Ok(work) => {
                self.round = Some((digest, None));
                work
            }
            Err(reason) => Action::Send(ToCoordinator::Decline { round, reason }),
        };
        vec![Action::Offer(None), action]
    }

    /// Training, or in the second sum of a round the encryption of what was trained for the first.
    fn work(
        &mut self,
        announcement: Arc<Announcement>,
        waiting: Option<WaitingUpdate>,
    ) -> Result<Action, Decline> {
        let round = announcement.round;
        let base = self.opened.get(announcement.base).ok_or(Decline::NoModel)?;
        let (keys, pairs) = (&self.keys, &mut self.pairs);
        let work = match (base.checkpoint.as_sum(), base.contents.scales.clone(), base.names) {
            (Some(sum), Some(scales), Some(names)) => {
                let (base, update) = (Some((base, pairs)), waiting.ok_or(Decline::LostUpdate)?);
                let work = Encryption::new(keys, announcement.clone(), base, (sum, scales), update);
                work.map(|encryption| {
                    self.pairs.pass(round.saturating_add(1));
                    self.past.note_upload(&announcement, names.values);
                    self.has_warned_of_integers =
                        self.has_warned_of_integers || encryption.warn_of_integers();
                    Action::Encrypt(encryption.into())
                })
            }
            _ => {
                let weight = keys.roster.weight_of(self.weight);
                Assignment::new(keys, announcement, (base, pairs), weight, self.out_of_range)
                    .map(|assignment| Action::Train(assignment.into()))
            }
        };
        work.map_err(|reason: BadRound| {
            tracing::warn!(round, "refusing the round: {reason}");
            Decline::BadAnnouncement
        })
    }
}
