//! Says how each round had to end, from the mishaps and the traffic alone.
//!
//! A member is *steady* in a round if nothing but duplicates happened to it, and *dependable* if
//! it at worst lost its update or was away for a moment. Then:
//!
//! - the upload of every steady member counts, if they are enough for a sum;
//! - a round with enough uploads, weight and dependable holders, and a dependable member to open
//!   it, is committed, unless the coordinator crashed before it had fixed the set;
//! - a round without enough uploads, weight or right answers is abandoned;
//! - every model that anybody sees is the mean of the last committed round.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use ringfed_aggregation::{Arrived, Plan, Tensors};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::message::ToParticipant;
use ringfed_protocol::round::{Announcement, Checkpoint, Sum};
use ringfed_protocol::{Digest, MemberId, Roster, RoundRecord, Statement};

use super::TIMEOUT;
use crate::cast::{distance, first_model, mean, values};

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
    pub(super) tally: Tally,
    connected_since: BTreeMap<MemberId, Duration>,
    impaired_until: BTreeMap<MemberId, Duration>,
    update_lost_at: BTreeMap<MemberId, Duration>,
}

pub(super) struct Round {
    pub(super) announcement: Arc<Announcement>,
    plan: Plan,
    announced: Duration,
    pub(super) lasted: Option<Duration>,
    /// The round whose model it must start from.
    base: u64,
    updates: BTreeMap<MemberId, Tensors>,
    /// Whose payloads reached the coordinator whole.
    pub(super) received: BTreeSet<MemberId>,
    /// The sum, once it has gone out.
    sum: Option<Digest>,
    right_answers: BTreeSet<MemberId>,
    had_wrong_answer: bool,
    was_interrupted: bool,
    was_resumed: bool,
    is_committed: bool,
    /// The first copy of its model that anybody opened.
    model: Option<Tensors>,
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

    pub(super) fn impaired(&mut self, member: MemberId, until: Duration) {
        let known = self.impaired_until.entry(member).or_default();
        *known = (*known).max(until + AFTERMATH);
    }

    pub(super) fn restarted(&mut self, roster: &Roster) {
        if let Some(round) = self.open_round() {
            round.was_resumed = true;
            round.was_interrupted |=
                round.sum.is_none() || round.announcement.roster != roster.digest();
        }
    }

    pub(super) fn sent(&mut self, now: Duration, roster: &Roster, message: &ToParticipant) {
        match message {
            ToParticipant::Announce(announcement) => self.announced(now, roster, announcement),
            ToParticipant::EndorseSet(request) => {
                let claims = request.uploads.iter().map(|(claim, _)| claim.unverified());
                let members: Vec<_> = claims.map(|claim| claim.member).collect();
                let digest = Sum::name(request.announcement.digest(), &members, request.payload);
                self.summed(request.announcement.round, &members, digest);
            }
            ToParticipant::Checkpoint(delivery) => {
                if let Checkpoint::Sum(sum) = &*delivery.checkpoint {
                    self.summed(sum.announcement.round, &sum.contributors, sum.digest());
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
        update: &Tensors,
    ) {
        self.check_model(self.rounds[&round].base, base);
        self.rounds.get_mut(&round).unwrap().updates.insert(member, update.clone());
    }

    /// A payload that arrives between rounds is the publisher's.
    pub(super) fn received(&mut self, member: MemberId) {
        if let Some(round) = self.open_round() {
            assert!(round.received.insert(member), "an upload was fetched twice");
        }
    }

    pub(super) fn answered(&mut self, now: Duration, round: u64, holder: MemberId, is_right: bool) {
        let round = self.rounds.get_mut(&round).unwrap();
        if is_right {
            round.right_answers.insert(holder);
        } else {
            round.had_wrong_answer = true;
            self.impaired(holder, now);
        }
    }

    pub(super) fn opened_by_coordinator(&mut self, roster: &Roster, model: &Tensors) {
        assert_eq!(roster.privacy.reveal, Reveal::Coordinator);
        self.check_model(self.model_round, model);
    }

    pub(super) fn check_model(&mut self, number: u64, model: &Tensors) {
        if number == 0 {
            return assert_eq!(*model, first_model());
        }
        let round = self.rounds.get_mut(&number).unwrap();
        assert!(round.is_committed, "the model of abandoned round {number} is in use");
        assert_eq!(round.model.get_or_insert_with(|| model.clone()), model);
        let weighted = |member: &MemberId| (round.weight(*member), &round.updates[member]);
        let updates: Vec<_> = round.received.iter().map(weighted).collect();
        let arrived = Arrived { uploads: updates.len(), weight: round.weight_received() };
        for tensor in ["slots", "wide"] {
            let bound = round.plan.error_bound(tensor, arrived).unwrap();
            let error = distance(&values(model, tensor), &mean(&updates, tensor));
            assert!(error <= bound && bound < 0.01, "round {number}: {error} against {bound}");
            self.tally.worst_error = self.tally.worst_error.max(error / bound);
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
        let Announcement { privacy, weights, .. } = &*round.announcement;
        let (is_committed, lasted) = (record.abandoned.is_none(), now - round.announced);
        let selected = weights.iter().map(|&(member, _)| member);
        let steady: BTreeSet<_> = selected.filter(|&id| self.is_steady(id, round)).collect();
        if !round.was_interrupted
            && steady.union(&round.received).count() >= privacy.min_participants
        {
            assert!(steady.is_subset(&round.received), "{steady:?} were steady in {record:#?}");
        }

        let has_uploads = round.received.len() >= privacy.min_participants;
        let has_weight = 4 * round.weight_received() >= weights.iter().map(|pair| pair.1).sum();
        let has_answers = round.right_answers.len() >= privacy.threshold;
        assert!(has_uploads && has_weight || round.sum.is_none(), "{record:#?}");
        assert!(has_uploads && has_weight && has_answers || !is_committed, "{record:#?}");

        let is_dependable = |member: &&MemberId| self.is_dependable(**member, round);
        let had_to_commit = has_uploads
            && has_weight
            && !round.was_interrupted
            && privacy.holders.iter().filter(is_dependable).count() >= privacy.threshold
            && round.received.iter().any(|member| is_dependable(&member));
        assert!(is_committed || !had_to_commit, "{record:#?}");
        if had_to_commit && steady.len() == weights.len() {
            assert!(lasted < TIMEOUT, "it waited needlessly: {record:#?}");
        }

        let tally = &mut self.tally;
        if is_committed {
            let names: Vec<_> = round.received.iter().map(|id| format!("site-{}", id.0)).collect();
            assert_eq!(record.participants, names);
            assert_eq!(record.left_out.len(), weights.len() - names.len());
            let heaviest = weights.iter().max_by_key(|pair| pair.1).unwrap().0;
            tally.had_to_commit += u64::from(had_to_commit);
            tally.committed_without_the_heaviest += u64::from(!round.received.contains(&heaviest));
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
        if let Some(round) = self.open_round() {
            return assert_eq!(round.announcement, *announcement, "two rounds are open");
        }
        assert_eq!(announcement.round, self.records.len() as u64 + 1, "a number is used again");
        let round = Round {
            plan: announcement.plan(roster).unwrap(),
            announcement: announcement.clone(),
            announced: now,
            lasted: None,
            base: self.model_round,
            updates: BTreeMap::new(),
            received: BTreeSet::new(),
            sum: None,
            right_answers: BTreeSet::new(),
            had_wrong_answer: false,
            was_interrupted: false,
            was_resumed: false,
            is_committed: false,
            model: None,
        };
        self.rounds.insert(announcement.round, round);
    }

    fn summed(&mut self, number: u64, members: &[MemberId], digest: Digest) {
        let round = self.rounds.get_mut(&number).unwrap();
        assert!(round.received.iter().eq(members), "round {number} sums {members:?}");
        assert_eq!(*round.sum.get_or_insert(digest), digest, "round {number} has two sums");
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

impl Round {
    fn weight(&self, member: MemberId) -> u64 {
        self.announcement.weights.iter().find(|&&(id, _)| id == member).unwrap().1
    }

    fn weight_received(&self) -> u64 {
        self.received.iter().map(|&member| self.weight(member)).sum()
    }
}
