//! What every phase shares: the stored state, who is connected, and the actions so far.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use ringfed_payload::Payload;
use ringfed_protocol::live::{Contents, Delivery, ToCoordinator, ToParticipant};
use ringfed_protocol::message::{Decline, Join};
use ringfed_protocol::{
    Config, Digest, Identity, MemberId, Protocol, Roster, RoundRecord, ScalesCost,
};

use super::chain::{Chain, Link};
use super::pairing::Pairing;
use super::spoilers::Spoilers;
use super::{Action, Event, Phase, Waiting};
use crate::state::{Group, State};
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
    /// The grants of the committed checkpoint.
    pub(super) group: Option<Group>,
    pub(super) chain: Chain,
    /// The last checkpoint of which no snapshot could be taken.
    pub(super) snapshot_failed: Option<Digest>,
    /// Those whose last snapshot has not arrived. The next is fetched from them last.
    pub(super) failed_witnesses: BTreeSet<MemberId>,
    pub(super) peers: BTreeMap<MemberId, Peer>,
    pub(super) pairing: Pairing,
    pub(super) spoilers: Spoilers,
    /// The last round whose scales were opened, and what that took.
    pub(super) scales_cost: (u64, ScalesCost),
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
        let state = State::load(&mut store, &roster)?;
        let group =
            state.chain().last().map(|last| Group::load(&store, last.group())).transpose()?;
        let links = state.chain().map(|checkpoint| Link::load(&store, checkpoint));
        let links = links.collect::<Result<Vec<_>, _>>()?;
        let contents = group.as_ref().and_then(|group| {
            let its_roster = Roster::new(group.roster.clone()).ok()?;
            let open = |base: Option<Contents>, link: &Link| {
                link.open(&identity, (&its_roster, group), base.as_ref()).map(Some)
            };
            links.iter().try_fold(None, open).ok()?
        });

        // A crash may have come between the commit and these two.
        let mut actions = Vec::from_iter(state.last_record.clone().map(Action::Record));
        let is_of_a_round = links.last().is_some_and(|last| last.checkpoint.round() > 0);
        let model = contents.as_ref().and_then(Contents::model).filter(|_| is_of_a_round);
        actions.extend(model.map(Action::Model));
        let mut chain = Chain::default();
        chain.extend(links, contents);
        actions.push(Action::Offer(chain.payloads().collect()));
        Ok(Self {
            now,
            identity,
            roster,
            next_roster: None,
            config,
            store,
            state,
            group,
            chain,
            snapshot_failed: None,
            failed_witnesses: BTreeSet::new(),
            peers: BTreeMap::new(),
            pairing: Pairing::default(),
            spoilers: Spoilers::default(),
            scales_cost: Default::default(),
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
                let weight = self.roster.weight_of(weight);
                self.peers.insert(*member, Peer { weight, last_endorsed, delivered: None });
                self.pairing.reset(*member);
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
                    ToCoordinator::HolderKey(key) => {
                        let latest = self.state.holder_keys.get(member);
                        self.pairing.add_key(&self.roster, *member, key, latest)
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

    /// Sends the last of the chain and of the `candidates` that would follow it, after whatever
    /// `member` needs to open that. Returns false if it is away or has no key.
    pub(super) fn deliver(&mut self, member: MemberId, candidates: &[Link]) -> bool {
        let (Some(peer), Some(group)) = (self.peers.get_mut(&member), &self.group) else {
            return false;
        };
        let links: Vec<_> = self.chain.links.iter().chain(candidates).collect();
        let (Some(grant), Some(last)) = (group.grant(member), links.last()) else { return false };
        let first = links
            .windows(2)
            .rposition(|pair| peer.holds(pair[0].digest) || pair[1].checkpoint.base().is_none());
        peer.delivered = Some((last.digest, last.checkpoint.answers().len()));
        let is_earlier = last.checkpoint.roster() != self.roster.digest();
        for (at, link) in links.iter().enumerate().skip(first.map_or(0, |before| before + 1)) {
            let delivery = Box::new(Delivery {
                checkpoint: link.checkpoint.clone(),
                grant: grant.clone(),
                earlier_roster: is_earlier.then(|| group.roster.clone()),
            });
            let later: Vec<_> = links[at + 1..].iter().map(|link| link.digest).collect();
            self.actions.push(Action::Send(
                member,
                match later.is_empty() {
                    true => ToParticipant::Checkpoint(delivery),
                    false => ToParticipant::Link { delivery, later },
                },
            ));
        }
        true
    }

    /// Whether `member` has been sent this checkpoint last, and has not said that it lacks it.
    pub(super) fn has_delivered(&self, member: MemberId, checkpoint: Digest) -> bool {
        self.peers.get(&member).is_some_and(|peer| peer.holds(checkpoint))
    }

    /// Whether `member` can open the committed checkpoint, if there is one.
    pub(super) fn has_key(&self, member: MemberId) -> bool {
        self.group.as_ref().is_none_or(|group| group.grant(member).is_some())
    }

    /// Sends the committed checkpoint, unless `member` has it.
    pub(super) fn catch_up(&mut self, member: MemberId) {
        let Some(committed) = &self.state.committed else { return };
        let commit = committed.commit;
        if !self.has_delivered(member, commit.checkpoint) && self.deliver(member, &[]) {
            self.send(member, ToParticipant::Committed(commit));
        }
    }

    /// Offers the committed payloads, and the sums that may follow them.
    pub(super) fn offer(&mut self, candidates: impl IntoIterator<Item = Arc<Payload>>) {
        self.actions.push(Action::Offer(self.chain.payloads().chain(candidates).collect()));
    }

    pub(super) fn next_round(&self) -> u64 {
        let holders =
            self.roster.privacy.holders.iter().filter_map(|holder| self.peers.get(holder));
        secure_sum::next_round(self.state.last_announced, holders.map(|peer| peer.last_endorsed))
    }

    /// Takes the next round number, durably.
    pub(super) fn reserve_round(&mut self) -> Result<u64, Error> {
        self.state.last_announced = self.next_round();
        self.pairing.note_latest(&mut self.state.holder_keys, self.state.last_announced);
        self.state.save(&mut self.store)?;
        Ok(self.state.last_announced)
    }

    /// Stores the state with the end of a round in it, and only then tells anybody.
    pub(super) fn end_round(&mut self, record: RoundRecord) -> Result<(), Error> {
        let record = self.state.end_round(record);
        self.state.save(&mut self.store)?;
        self.state.sweep(&mut self.store)?;
        self.offer([]);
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
            self.state.adopt(&roster);
            self.state.save(&mut self.store)?;
            self.actions.push(Action::Adopt(roster.clone()));
            for member in std::mem::take(&mut self.peers).into_keys() {
                self.actions.push(Action::Disconnect(member, "the roster has changed".into()));
            }
            (self.roster, self.gathered) = (roster, false);
            (self.pairing, self.spoilers) = Default::default();
        }
        Ok(Phase::Waiting(Waiting::default()))
    }

    /// Whether key shares are drawn from secrets that members have with the holders.
    pub(super) fn has_pairs(&self) -> bool {
        self.roster.protocol() == Protocol::V2 && !self.roster.privacy.holders.is_empty()
    }

    pub(super) fn timeout(&self) -> Instant {
        self.now + self.config.federation.round_timeout
    }
}

pub(super) fn milliseconds(from: Instant, to: Instant) -> f64 {
    to.saturating_duration_since(from).as_micros() as f64 / 1e3
}
