//! What every phase shares: the stored state, who is connected, and the actions so far.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use ringfed_payload::Payload;
use ringfed_protocol::message::{Decline, Delivery, Join, ToCoordinator, ToParticipant};
use ringfed_protocol::round::Checkpoint;
use ringfed_protocol::{Config, Digest, Identity, MemberId, Roster, RoundRecord};

use super::{Action, Event, Phase, Waiting};
use crate::state::{Group, State, load_payload};
use crate::{Error, Store, secure_sum};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

pub(super) struct Context<S> {
    pub(super) now: Instant,
    pub(super) identity: Arc<Identity>,
    pub(super) roster: Arc<Roster>,
    pub(super) next_roster: Option<Arc<Roster>>,
    pub(super) config: Config,
    pub(super) store: S,
    pub(super) state: State,
    /// The grants and the payload of the committed checkpoint.
    pub(super) group: Option<Group>,
    pub(super) payload: Option<Arc<Payload>>,
    pub(super) peers: BTreeMap<MemberId, Peer>,
    /// Those whose last transfer did not finish. They are fetched from last.
    pub(super) slow: BTreeSet<MemberId>,
    /// Whether the wait for latecomers after a start or a new roster is over.
    pub(super) gathered: bool,
    pub(super) failures_in_a_row: u64,
    pub(super) warned_of_dominance: bool,
    pub(super) actions: Vec<Action>,
}

pub(super) struct Peer {
    pub(super) weight: u64,
    pub(super) last_endorsed: u64,
    /// The checkpoint that was last delivered and how many answers came with it, unless the peer
    /// has said that it lacks it.
    delivered: Option<(Digest, usize)>,
}

impl Peer {
    pub(super) fn holds(&self, checkpoint: Digest) -> bool {
        self.delivered.is_some_and(|(delivered, _)| delivered == checkpoint)
    }
}

impl<S: Store> Context<S> {
    pub(super) fn load(
        identity: Arc<Identity>,
        roster: Arc<Roster>,
        config: Config,
        mut store: S,
        now: Instant,
    ) -> Result<Self, Error> {
        let mut state = State::load(&mut store, &roster)?;
        state.roster_number = roster.number;
        let checkpoint = state.committed.as_ref().map(|committed| committed.checkpoint.clone());
        let checkpoint = checkpoint.as_deref();
        let group =
            checkpoint.map(|checkpoint| Group::load(&store, checkpoint.group())).transpose()?;
        let manifest = checkpoint.and_then(Checkpoint::manifest);
        let payload = manifest.map(|manifest| load_payload(&store, manifest)).transpose()?;

        // A crash may have come between the commit and these two.
        let mut actions = Vec::from_iter(state.last_record.clone().map(Action::Record));
        if let (Some(Checkpoint::Sum(sum)), Some(payload), Some(group)) =
            (checkpoint, &payload, &group)
            && let Ok(its_roster) = Roster::new(group.roster.clone())
        {
            let model = secure_sum::open(&identity, &its_roster, sum, payload);
            actions.extend(model.ok().map(Action::Model));
        }
        actions.push(Action::Offer(payload.iter().cloned().collect()));
        Ok(Self {
            now,
            identity,
            roster,
            next_roster: None,
            config,
            store,
            state,
            group,
            payload,
            peers: BTreeMap::new(),
            slow: BTreeSet::new(),
            gathered: false,
            failures_in_a_row: 0,
            warned_of_dominance: false,
            actions,
        })
    }

    /// Does what an event calls for in any phase. Returns whether the phase should see it.
    pub(super) fn observe(&mut self, event: &Event) -> bool {
        match event {
            Event::Joined(member, join) if self.roster.member(*member).is_some() => {
                let &Join { weight, last_endorsed, .. } = join;
                self.peers.insert(*member, Peer { weight, last_endorsed, delivered: None });
                true
            }
            Event::Left(member) => self.peers.remove(member).is_some(),
            Event::Message(member, message) => {
                let Some(peer) = self.peers.get_mut(member) else { return false };
                match message {
                    ToCoordinator::NotOpened { checkpoint, answers, .. } => {
                        peer.delivered.take_if(|last| *last == (*checkpoint, *answers));
                    }
                    ToCoordinator::Decline { reason: Decline::NoModel, round }
                        if *round == self.state.last_announced && self.state.pending.is_none() =>
                    {
                        peer.delivered = None;
                    }
                    _ => {}
                }
                true
            }
            Event::Fetched(member, ..) => self.peers.contains_key(member),
            Event::Roster(roster) => {
                let newest = self.next_roster.as_ref().unwrap_or(&self.roster);
                if roster.operator == newest.operator && roster.number > newest.number {
                    self.next_roster = Some(roster.clone());
                }
                false
            }
            Event::Joined(..) | Event::Tick => false,
        }
    }

    pub(super) fn send(&mut self, member: MemberId, message: ToParticipant) {
        self.actions.push(Action::Send(member, message));
    }

    /// Sends a checkpoint. Returns false if `member` is away or has no key to it.
    pub(super) fn deliver(
        &mut self,
        member: MemberId,
        checkpoint: &Arc<Checkpoint>,
        digest: Digest,
    ) -> bool {
        let (Some(peer), Some(group)) = (self.peers.get_mut(&member), &self.group) else {
            return false;
        };
        let Some(grant) = group.grant(member).cloned() else { return false };
        peer.delivered = Some((digest, checkpoint.answers()));
        let is_earlier = checkpoint.roster() != self.roster.digest();
        let earlier_roster = is_earlier.then(|| group.roster.clone());
        let delivery = Delivery { checkpoint: checkpoint.clone(), grant, earlier_roster };
        self.send(member, ToParticipant::Checkpoint(Box::new(delivery)));
        true
    }

    /// Whether `member` can open the committed checkpoint, if there is one.
    pub(super) fn has_key(&self, member: MemberId) -> bool {
        self.group.as_ref().is_none_or(|group| group.grant(member).is_some())
    }

    /// Sends the committed checkpoint, unless `member` has it.
    pub(super) fn catch_up(&mut self, member: MemberId) {
        let Some(committed) = &self.state.committed else { return };
        let (checkpoint, commit) = (committed.checkpoint.clone(), committed.commit);
        let has_it = self.peers.get(&member).is_some_and(|peer| peer.holds(commit.checkpoint));
        if !has_it && self.deliver(member, &checkpoint, commit.checkpoint) {
            self.send(member, ToParticipant::Committed(commit));
        }
    }

    /// Offers the committed payload, and the sum that may follow it.
    pub(super) fn offer(&mut self, candidate: Option<Arc<Payload>>) {
        self.actions.push(Action::Offer(self.payload.iter().cloned().chain(candidate).collect()));
    }

    /// Takes the next round number, durably.
    pub(super) fn reserve_round(&mut self) -> Result<u64, Error> {
        let last = self.state.last_announced;
        let holders =
            self.roster.privacy.holders.iter().filter_map(|holder| self.peers.get(holder));
        let endorsed = holders.map(|peer| peer.last_endorsed);
        self.state.last_announced = secure_sum::next_round(last, endorsed);
        self.state.save(&mut self.store)?;
        Ok(self.state.last_announced)
    }

    /// Stores the state with the end of a round in it, and only then tells anybody.
    pub(super) fn end_round(&mut self, record: RoundRecord) -> Result<(), Error> {
        let record = self.state.end_round(record);
        self.state.save(&mut self.store)?;
        self.state.sweep(&mut self.store)?;
        self.offer(None);
        self.actions.push(Action::Record(record));
        Ok(())
    }

    /// Ends a round with the model as it was.
    pub(super) fn abandon(&mut self, record: RoundRecord, reason: String) -> Result<Phase, Error> {
        let example = record.left_out.first().map(|out| format!(" ({}: {})", out.name, out.reason));
        let summary = format!(
            "round {} was abandoned: {reason}{}",
            record.round,
            example.unwrap_or_default()
        );
        self.end_round(RoundRecord { abandoned: Some(reason), ..record })?;
        Ok(self.after_failure(summary))
    }

    /// Pauses for longer after each failure in a row, or gives up.
    pub(super) fn after_failure(&mut self, reason: String) -> Phase {
        self.failures_in_a_row += 1;
        let federation = &self.config.federation;
        if federation.max_abandoned.is_some_and(|limit| self.failures_in_a_row >= limit) {
            return self.give_up(reason);
        }
        let pause = FIRST_PAUSE * (1 << (self.failures_in_a_row - 1).min(8));
        let pause = pause.min(LONGEST_PAUSE).min(federation.round_timeout);
        Phase::Waiting(Waiting::paused(self.now + pause, reason))
    }

    pub(super) fn give_up(&mut self, reason: String) -> Phase {
        let goodbye = |&member| Action::Send(member, ToParticipant::Stopped(reason.clone()));
        self.actions.extend(self.peers.keys().map(goodbye));
        self.actions.push(Action::Stop(Err(reason)));
        Phase::Stopped
    }

    /// Accounts for a round that a restart cut short.
    ///
    /// Nothing is stored yet: that would replace the last record before it is in the journal.
    pub(super) fn after_interruption(&mut self) -> Phase {
        let round = self.state.last_announced;
        if round > self.state.last_record.as_ref().map_or(0, |record| record.round) {
            let abandoned = Some("the coordinator was restarted".into());
            let record = RoundRecord { round, abandoned, ..RoundRecord::default() };
            self.actions.push(Action::Record(self.state.end_round(record)));
        }
        Phase::Waiting(Waiting::default())
    }

    /// Everyone joins again, and so either gets the new roster or is refused by it.
    pub(super) fn adopt_roster(&mut self) -> Result<Phase, Error> {
        if let Some(roster) = self.next_roster.take() {
            self.state.roster_number = roster.number;
            self.state.save(&mut self.store)?;
            self.actions.push(Action::Adopt(roster.clone()));
            for member in std::mem::take(&mut self.peers).into_keys() {
                self.actions.push(Action::Disconnect(member, "the roster has changed".into()));
            }
            (self.roster, self.gathered) = (roster, false);
        }
        Ok(Phase::Waiting(Waiting::default()))
    }

    pub(super) fn timeout(&self) -> Instant {
        self.now + self.config.federation.round_timeout
    }
}

pub(super) fn milliseconds(from: Instant, to: Instant) -> f64 {
    to.saturating_duration_since(from).as_micros() as f64 / 1e3
}
