//! Says how each round had to end, from the mishaps and the traffic alone.
//!
//! A member is *steady* in a round if nothing but duplicates happened to it, and *dependable* if
//! it at worst lost its update or was away for a moment. Then:
//!
//! - the upload of every steady member counts, if they are enough for a sum;
//! - a round with enough uploads, weight and dependable holders, and a dependable member to open
//!   it, is committed, unless the coordinator crashed before it had fixed the set;
//! - a round without enough uploads, weight or right answers is abandoned;
//! - every model that anybody sees is the mean of the last committed round, and all who hold it
//!   give it one state digest.
//!
//! In protocol 2 the first three hold for each of the round's sums, it takes two members to open the
//! second, and a holder is dependable only while it has the key that was announced.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use ringfed_aggregation::Tensors;
use ringfed_participant::machine::Origin;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::{HolderKeys, Purpose};
use ringfed_protocol::live::{Announcement, Checkpoint, SealedState, SetRequest, ToParticipant};
use ringfed_protocol::{Digest, MemberId, Protocol, Roster, RoundRecord, round};

use super::TIMEOUT;
use super::mean::Checked;
use super::round::Round;
use crate::model;

/// How long after a mishap the messages that it caused may still be on their way.
const AFTERMATH: Duration = Duration::from_millis(50);

#[derive(Default)]
pub(super) struct Oracle {
    pub(super) rounds: BTreeMap<u64, Round>,
    /// The coordinator's records, without those that a restart repeated.
    pub(super) records: Vec<RoundRecord>,
    /// The last committed round, or 0, and when it ended.
    pub(super) model_round: u64,
    pub(super) last_commit: Duration,
    /// The round of the last model that the coordinator opened.
    pub(super) coordinators_model: u64,
    /// The rounds whose snapshots the coordinator has sent.
    pub(super) snapshots: BTreeSet<u64>,
    pub(super) tally: Tally,
    /// The name of the short-lived key that each holder has in memory.
    pub(super) holder_keys: BTreeMap<MemberId, Digest>,
    /// The protocol of each group's roster.
    protocols: BTreeMap<Digest, Protocol>,
    /// By group and round.
    states: BTreeMap<(Digest, u64), Digest>,
    connected_since: BTreeMap<MemberId, Duration>,
    impaired_until: BTreeMap<MemberId, Duration>,
    update_lost_at: BTreeMap<MemberId, Duration>,
}

#[derive(Debug, Default)]
pub(super) struct Tally {
    pub(super) committed: u64,
    pub(super) had_to_commit: u64,
    pub(super) committed_without_the_heaviest: u64,
    pub(super) committed_despite_a_wrong_answer: u64,
    pub(super) committed_across_a_restart: u64,
    pub(super) abandoned: u64,
    pub(super) too_few_uploads: u64,
    pub(super) too_little_weight: u64,
    pub(super) too_few_answers: u64,
    pub(super) interrupted: u64,
    /// Committed without some whose scales had been counted.
    pub(super) committed_after_a_loss_between_sums: u64,
    pub(super) snapshots_sent: u64,
    pub(super) forged_snapshots: u64,
    pub(super) site_mishaps: u64,
    pub(super) coordinator_restarts: u64,
    pub(super) disk_failures: u64,
    /// The largest error, as a part of its bound.
    pub(super) worst_error: f64,
}

impl Oracle {
    pub(super) fn last_announced(&self) -> u64 {
        self.rounds.last_key_value().map_or(0, |(&number, _)| number)
    }

    pub(super) fn stage(&self) -> (u64, Purpose) {
        let last = self.rounds.values().next_back().map(|round| &round.last().announcement);
        last.map_or((0, Purpose::Update), |last| (last.round, last.purpose()))
    }

    pub(super) fn connected(&mut self, member: MemberId, now: Duration) {
        self.connected_since.insert(member, now);
    }

    pub(super) fn disconnected(&mut self, member: MemberId) {
        self.connected_since.remove(&member);
    }

    /// Its update is unusable or late, but it still holds keys and opens sums.
    pub(super) fn lost_update(&mut self, member: MemberId, now: Duration) {
        let known = self.update_lost_at.entry(member).or_default();
        *known = (*known).max(now);
    }

    pub(super) fn tampered(&mut self, member: MemberId) {
        self.open_round().into_iter().for_each(|round| _ = round.tamperers.insert(member));
    }

    pub(super) fn impaired(&mut self, member: MemberId, until: Duration) {
        let known = self.impaired_until.entry(member).or_default();
        *known = (*known).max(until + AFTERMATH);
    }

    pub(super) fn restarted(&mut self, roster: &Roster) {
        if let Some(round) = self.open_round() {
            round.was_resumed = true;
            let (announcement, digest) = (&round.last().announcement, round.last().digest);
            round.was_interrupted |= digest.is_none()
                || announcement.purpose() == Purpose::Scales
                || announcement.roster != roster.digest();
        }
    }

    pub(super) fn sent(&mut self, now: Duration, roster: &Roster, message: &ToParticipant) {
        match message {
            ToParticipant::Announce(announcement) => self.announced(now, roster, announcement),
            ToParticipant::EndorseSet(request) => {
                let claims = request.uploads.iter().map(|(claim, _)| claim.unverified());
                let members: Vec<_> = claims.map(|claim| claim.member).collect();
                let SetRequest { announcement, payload, .. } = &**request;
                let digest = round::Sum::name(announcement.digest(), &members, *payload);
                self.summed(announcement, &members, digest);
            }
            ToParticipant::Checkpoint(delivery) | ToParticipant::Link { delivery, .. } => {
                match &*delivery.checkpoint {
                    Checkpoint::Sum(sum) => {
                        self.summed(&sum.announcement, &sum.contributors, sum.digest());
                    }
                    Checkpoint::Snapshot(snapshot) => {
                        let SealedState { group, round, state, .. } = snapshot.sealed;
                        assert_eq!(self.states[&(group, round)], state, "a snapshot is wrong");
                        self.tally.snapshots_sent += u64::from(self.snapshots.insert(round));
                    }
                    Checkpoint::Published(signed) => {
                        let its_roster =
                            delivery.earlier_roster.as_ref().unwrap_or(roster.signed());
                        let protocol =
                            its_roster.extensions().map_or(Protocol::V1, |_| Protocol::V2);
                        self.protocols.insert(signed.unverified().group, protocol);
                    }
                }
            }
            _ => {}
        }
    }

    pub(super) fn trained(
        &mut self,
        round: u64,
        member: MemberId,
        base: &Tensors,
        update: (u64, Tensors),
    ) {
        self.check_model(self.rounds[&round].base, base);
        self.rounds.get_mut(&round).unwrap().updates.insert(member, update);
    }

    /// A payload that arrives between rounds is a publication or a snapshot.
    pub(super) fn received(&mut self, member: MemberId) {
        if let Some(round) = self.open_round() {
            assert!(
                round.sums.last_mut().unwrap().received.insert(member),
                "an upload was fetched twice"
            );
        }
    }

    pub(super) fn answered(
        &mut self,
        now: Duration,
        (round, sum): (u64, Digest),
        holder: MemberId,
        is_right: bool,
    ) {
        let round = self.rounds.get_mut(&round).unwrap();
        if is_right {
            let sum = round.sums.iter_mut().find(|known| known.digest == Some(sum));
            sum.unwrap().right_answers.insert(holder);
        } else {
            round.had_wrong_answer = true;
            self.impaired(holder, now);
        }
    }

    pub(super) fn opened_by_coordinator(&mut self, roster: &Roster, model: &Tensors) {
        assert_eq!(roster.privacy.reveal, Reveal::Coordinator);
        self.check_model(self.model_round, model);
        self.coordinators_model = self.model_round;
    }

    pub(super) fn check_model(&mut self, number: u64, model: &Tensors) {
        if number == 0 {
            return assert_eq!(*model, model::first());
        }
        let round = &self.rounds[&number];
        assert!(round.is_committed, "the model of abandoned round {number} is in use");
        if let Some(known) = &round.outcome {
            return assert_eq!(known.model, *model, "round {number} has two models");
        }
        let base = self.rounds.get(&round.base).map(|base| base.outcome.clone().unwrap());
        let base = base.unwrap_or_else(|| Checked::new(model::first()));
        let (outcome, error) = base.next(&round.step(&base.model), model);
        self.rounds.get_mut(&number).unwrap().outcome = Some(outcome);
        self.tally.worst_error = self.tally.worst_error.max(error);
    }

    pub(super) fn check_origin(&mut self, Origin { provenance, state_digest }: Origin) {
        assert_eq!(state_digest.is_some(), self.protocols[&provenance.group] == Protocol::V2);
        if let Some(digest) = state_digest {
            let known = self.states.entry((provenance.group, provenance.round)).or_insert(digest);
            assert_eq!(*known, digest, "{provenance:?} has two states");
        }
    }

    /// Whether nothing kept `member` from fetching the final model. It must have had one before.
    pub(super) fn was_there_at_the_end(&self, member: MemberId) -> bool {
        let last = &self.rounds[&self.model_round];
        let has_trained = self.rounds.values().any(|round| round.updates.contains_key(&member));
        has_trained && self.is_dependable(member, last)
    }

    pub(super) fn judge(&mut self, now: Duration, record: RoundRecord) {
        let number = record.round;
        if let Some(earlier) = self.records.get(number as usize - 1) {
            return assert_eq!(*earlier, record, "a restart changed a record");
        }
        assert_eq!(number, self.records.len() as u64 + 1, "a record was lost");
        let is_committed = record.abandoned.is_none();
        if self.rounds.contains_key(&number) {
            self.check_end(now, &record);
        } else {
            // A crash came between taking the number and announcing it.
            assert!(!is_committed);
            self.tally.interrupted += 1;
        }
        if is_committed {
            (self.model_round, self.last_commit) = (number, now);
        }
        self.tally.committed += u64::from(is_committed);
        self.tally.abandoned += u64::from(!is_committed);
        let commits = self.records.iter().filter(|record| record.abandoned.is_none()).count();
        assert_eq!(record.rounds_completed, commits as u64 + u64::from(is_committed));
        self.records.push(record);
    }

    fn check_end(&mut self, now: Duration, record: &RoundRecord) {
        let round = &self.rounds[&record.round];
        let (last, privacy) = (round.last(), &round.last().announcement.privacy);
        let (is_committed, lasted) = (record.abandoned.is_none(), now - round.announced);
        let (mut has_uploads, mut has_weight, mut has_answers) = (true, true, true);
        for sum in &round.sums {
            assert!(has_uploads && has_answers, "unopened scales were used: {record:#?}");
            let steady: BTreeSet<_> =
                sum.selected().filter(|&id| self.is_steady(id, round)).collect();
            if !round.was_interrupted
                && steady.union(&sum.received).count() >= privacy.min_participants
            {
                assert!(steady.is_subset(&sum.received), "{steady:?} were steady in {record:#?}");
            }
            has_uploads = sum.received.len() >= privacy.min_participants;
            has_weight = sum.has_weight();
            has_answers = sum.right_answers.len() >= privacy.threshold;
            assert!(has_uploads && has_weight || sum.digest.is_none(), "{record:#?}");
        }
        assert!(has_uploads && has_weight && has_answers || !is_committed, "{record:#?}");

        let is_dependable = |member: &&MemberId| self.is_dependable(**member, round);
        let keys = last.announcement.holder_keys();
        let can_answer = |&(index, holder): &(usize, &MemberId)| {
            let has_key = |HolderKeys(keys): &_| {
                // A restarted coordinator no longer has the encapsulations.
                keys[index].is_some_and(|name| self.holder_keys.get(holder) == Some(&name))
                    && (!round.was_resumed || round.sums[0].right_answers.contains(holder))
            };
            is_dependable(&holder) && keys.as_ref().is_none_or(has_key)
        };
        let had_to_commit = has_uploads
            && round.tamperers.is_disjoint(&last.received)
            && has_weight
            && !round.was_interrupted
            && privacy.holders.iter().enumerate().filter(can_answer).count() >= privacy.threshold
            && last.received.iter().filter(is_dependable).count() >= round.sums.len();
        assert!(is_committed || !had_to_commit, "{record:#?}");
        let weights = &round.sums[0].announcement.weights;
        if had_to_commit && weights.iter().all(|&(member, _)| self.is_steady(member, round)) {
            assert!(lasted < TIMEOUT, "it waited needlessly: {record:#?}");
        }

        let tally = &mut self.tally;
        if is_committed {
            let names: Vec<_> = last.received.iter().map(|id| format!("site-{}", id.0)).collect();
            assert_eq!(record.participants, names);
            assert_eq!(record.left_out.len(), weights.len() - names.len());
            let heaviest = weights.iter().max_by_key(|pair| pair.1).unwrap().0;
            tally.had_to_commit += u64::from(had_to_commit);
            tally.committed_without_the_heaviest += u64::from(!last.received.contains(&heaviest));
            tally.committed_after_a_loss_between_sums +=
                u64::from(last.received != round.sums[0].received);
            tally.committed_despite_a_wrong_answer += u64::from(round.had_wrong_answer);
            tally.committed_across_a_restart += u64::from(round.was_resumed);
        } else if round.was_interrupted {
            tally.interrupted += 1;
        } else if !has_uploads {
            tally.too_few_uploads += 1;
        } else if !has_weight {
            tally.too_little_weight += 1;
        } else if !has_answers {
            tally.too_few_answers += 1;
        }
        let round = self.rounds.get_mut(&record.round).unwrap();
        (round.lasted, round.is_committed) = (Some(lasted), is_committed);
    }

    fn announced(&mut self, now: Duration, roster: &Roster, announcement: &Arc<Announcement>) {
        if self.open_round().is_none() {
            assert_eq!(announcement.round, self.records.len() as u64 + 1, "a number is used again");
            let round = Round { announced: now, base: self.model_round, ..Round::default() };
            self.rounds.insert(announcement.round, round);
        }
        self.open_round().unwrap().announce(roster, announcement);
    }

    fn summed(&mut self, announcement: &Announcement, members: &[MemberId], digest: Digest) {
        let (number, purpose) = (announcement.round, announcement.purpose());
        let sums = &mut self.rounds.get_mut(&number).unwrap().sums;
        let sum = sums.iter_mut().find(|sum| sum.announcement.purpose() == purpose).unwrap();
        assert!(sum.received.iter().eq(members), "round {number} sums {members:?}");
        assert_eq!(*sum.digest.get_or_insert(digest), digest, "round {number} has two sums");
    }

    fn open_round(&mut self) -> Option<&mut Round> {
        self.rounds.values_mut().next_back().filter(|round| round.lasted.is_none())
    }

    fn is_dependable(&self, member: MemberId, round: &Round) -> bool {
        self.impaired_until.get(&member).is_none_or(|&until| until < round.announced)
    }

    fn is_steady(&self, member: MemberId, round: &Round) -> bool {
        self.is_dependable(member, round)
            && self.update_lost_at.get(&member).is_none_or(|&time| time < round.announced)
            && self.connected_since.get(&member).is_some_and(|&since| since <= round.announced)
    }
}
