//! From the fixed set to the commit: key holders endorse and answer, and a participant opens.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Instant;

use ringfed_aggregation::{KeyShare, OpeningKey, Ranges, Tensors};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::message::{Commit, SetRequest, ToCoordinator, ToParticipant};
use ringfed_protocol::round::{Announcement, Answer, Checkpoint, Claim, Endorsement, Sum};
use ringfed_protocol::{
    Digest, GroupSecret, Identity, MemberId, PublicKeys, Roster, RoundRecord, Signed, Statement,
    printable,
};
use ringfed_transport::Payload;

use super::context::milliseconds;
use super::{Action, Context, Event, Next, Phase, Waiting};
use crate::state::{Committed, Pending, load_payload};
use crate::{Error, Store};

pub(super) struct Opening {
    pending: Arc<Pending>,
    payload: Arc<Payload>,
    /// The digests of the announcement, the set and the checkpoint.
    announcement: Digest,
    set: Digest,
    checkpoint: Digest,
    deadline: Instant,
    closed: Instant,
    stored: Option<Instant>,
    ready: Option<Instant>,
    endorsements: BTreeMap<MemberId, Signed<Endorsement>>,
    answers: BTreeMap<MemberId, Signed<Answer>>,
    refusals: BTreeMap<MemberId, String>,
    attempt: Option<Attempt>,
}

/// A try at opening the sum with the answers that had come by then.
struct Attempt {
    answers: usize,
    /// The checkpoint, unless the coordinator itself could not open it.
    offered: Option<Arc<Checkpoint>>,
    model: Option<Tensors>,
    asked: BTreeSet<MemberId>,
    failed: BTreeSet<MemberId>,
    failure: Option<String>,
}

impl Opening {
    pub(super) fn start<S: Store>(
        context: &mut Context<S>,
        pending: Arc<Pending>,
        payload: Arc<Payload>,
    ) -> Phase {
        let phase = Box::new(Self {
            announcement: pending.sum.announcement.digest(),
            set: Claim::set_digest(pending.uploads.iter().map(|(claim, _)| claim)),
            checkpoint: Checkpoint::Sum(pending.sum.clone()).digest(),
            deadline: context.timeout(),
            closed: context.now,
            stored: None,
            ready: None,
            endorsements: BTreeMap::new(),
            answers: BTreeMap::new(),
            refusals: BTreeMap::new(),
            attempt: None,
            pending,
            payload,
        });
        context.offer(Some(phase.payload.clone()));
        for holder in context.roster.privacy.holders.clone() {
            phase.ask_to_endorse(context, holder);
        }
        Phase::Opening(phase)
    }

    pub(super) fn resume<S: Store>(
        context: &mut Context<S>,
        pending: Arc<Pending>,
    ) -> Result<Phase, Error> {
        if pending.sum.announcement.roster != context.roster.digest() {
            return context.after_interruption();
        }
        let payload = load_payload(&context.store, &pending.sum.manifest)?;
        Ok(Self::start(context, pending, payload))
    }

    /// Storing takes place inside one event, so only the next one shows how long it took.
    pub(super) fn deadline(&self) -> Instant {
        self.stored.map_or(self.closed, |_| self.deadline)
    }

    pub(super) fn activity(&self) -> String {
        match (self.answers.len(), self.threshold()) {
            (have, need) if have < need => {
                format!("waiting for key holders: {have} of {need} have answered")
            }
            _ => "waiting for a participant to open the sum".into(),
        }
    }

    pub(super) fn note_time(&mut self, now: Instant) {
        self.stored.get_or_insert(now);
    }

    pub(super) fn handle<S: Store>(&mut self, context: &mut Context<S>, event: Event) -> Next {
        match event {
            Event::Joined(member, _) => {
                self.ask_to_endorse(context, member);
                self.ask_to_open(context, [member]);
            }
            Event::Left(member) => {
                if let Some(attempt) = &mut self.attempt {
                    attempt.asked.remove(&member);
                }
            }
            Event::Message(member, ToCoordinator::Opened { checkpoint, ranges })
                if checkpoint == self.checkpoint =>
            {
                return self.commit(context, member, ranges);
            }
            Event::Message(member, ToCoordinator::NotOpened { checkpoint, answers, reason }) => {
                if let Some(attempt) = &mut self.attempt
                    && (checkpoint, answers) == (self.checkpoint, attempt.answers)
                    && attempt.asked.remove(&member)
                {
                    attempt.failed.insert(member);
                    let name = context.roster.name(member);
                    attempt.failure = Some(format!("{name}: {}", printable(&reason)));
                }
            }
            Event::Message(member, message) if self.is_unanswered_holder(member) => {
                self.hear_holder(context, member, message);
            }
            _ => {}
        }
        Ok(None)
    }

    pub(super) fn advance<S: Store>(&mut self, context: &mut Context<S>) -> Next {
        let (answers, threshold) = (self.answers.len(), self.threshold());
        let possible = self.pending.sum.announcement.privacy.holders.len() - self.refusals.len();
        let is_worth_trying = self
            .attempt
            .as_ref()
            .is_none_or(|attempt| attempt.failure.is_some() && answers > attempt.answers);
        if answers >= threshold && is_worth_trying {
            self.try_to_open(context);
        }
        if self.attempt.as_ref().is_some_and(|attempt| attempt.asked.is_empty()) {
            self.ask_to_open(context, context.peers.keys().copied().collect::<Vec<_>>());
        }

        let is_late = context.now >= self.deadline;
        let reason = match &self.attempt {
            None if is_late || possible < threshold => {
                let refusal = self.refusals.iter().next().map(|(&holder, reason)| {
                    format!(" ({} refused: {reason})", context.roster.name(holder))
                });
                let refusal = refusal.unwrap_or_default();
                format!(
                    "{answers} key holders answered, and crypto.threshold is {threshold}{refusal}"
                )
            }
            Some(Attempt { failure: Some(failure), asked, .. })
                if is_late || asked.is_empty() && answers == possible =>
            {
                format!("the sum did not open ({failure})")
            }
            Some(_) if is_late => "nobody opened the sum by federation.round_timeout".into(),
            _ => return Ok(None),
        };
        context.abandon(self.record(context.now), reason).map(Some)
    }

    fn threshold(&self) -> usize {
        self.pending.sum.announcement.privacy.threshold
    }

    fn is_unanswered_holder(&self, member: MemberId) -> bool {
        self.pending.sum.announcement.privacy.holder_index(member).is_some()
            && !self.answers.contains_key(&member)
            && !self.refusals.contains_key(&member)
    }

    fn ask_to_endorse<S: Store>(&self, context: &mut Context<S>, holder: MemberId) {
        let announcement = self.pending.sum.announcement.clone();
        if self.is_unanswered_holder(holder)
            && context.peers.contains_key(&holder)
            && let Some(index) = announcement.privacy.holder_index(holder)
            && let Some(grant) = context.group.as_ref().and_then(|group| group.grant(holder))
        {
            let uploads = self.pending.uploads.iter();
            let uploads = uploads
                .filter_map(|(claim, shares)| Some((claim.clone(), shares.get(index)?.clone())));
            let request =
                SetRequest { announcement, grant: grant.clone(), uploads: uploads.collect() };
            context.send(holder, ToParticipant::EndorseSet(Box::new(request)));
        }
    }

    fn hear_holder<S: Store>(
        &mut self,
        context: &mut Context<S>,
        holder: MemberId,
        message: ToCoordinator,
    ) {
        let round = self.pending.sum.announcement.round;
        let subject = Endorsement { announcement: self.announcement, set: self.set, holder };
        match message {
            ToCoordinator::Endorse(signed)
                if context.roster.signed_by(holder, &signed) == Some(&subject) =>
            {
                let was_enough = self.endorsements.len() >= self.threshold();
                self.endorsements.insert(holder, signed);
                if self.endorsements.len() < self.threshold() {
                    return;
                }
                let endorsements: Vec<_> = self.endorsements.values().cloned().collect();
                for &endorser in self.endorsements.keys() {
                    if (endorser == holder || !was_enough) && context.peers.contains_key(&endorser)
                    {
                        let endorsements = endorsements.clone();
                        context.send(endorser, ToParticipant::AnswerSet { round, endorsements });
                    }
                }
            }
            ToCoordinator::Answer(signed) => {
                // The sizes are checked because every participant is sent this.
                let bytes = KeyShare::byte_length(context.roster.privacy.settings.ring_degree);
                let is_sound = context.roster.signed_by(holder, &signed).is_some_and(|answer| {
                    answer.subject == subject
                        && answer.for_participants.len() == bytes + GroupSecret::OVERHEAD
                        && (answer.for_coordinator.as_ref())
                            .is_none_or(|sealed| sealed.len() == PublicKeys::sealed_bytes(bytes))
                });
                if is_sound {
                    self.answers.insert(holder, signed);
                }
            }
            ToCoordinator::RefuseSet { round: refused, reason } if refused == round => {
                self.refusals.insert(holder, printable(&reason));
            }
            _ => {}
        }
    }

    fn try_to_open<S: Store>(&mut self, context: &mut Context<S>) {
        if self.ready.is_none() && self.stored.is_some() {
            self.ready = Some(context.now);
        }
        if self.attempt.is_none() {
            self.deadline = context.timeout();
        }
        let sum = self.sum();
        let (offered, model, failure) =
            match open_here(&context.identity, &context.roster, &sum, &self.payload) {
                Ok(model) => (Some(Arc::new(Checkpoint::Sum(sum))), model, None),
                Err(reason) => (None, None, Some(reason)),
            };
        let (asked, failed) = Default::default();
        self.attempt =
            Some(Attempt { answers: self.answers.len(), offered, model, asked, failed, failure });
        // The publisher follows every round, so that one participant can score them all.
        let first = self.pending.sum.contributors.iter().copied().chain([context.roster.publisher]);
        self.ask_to_open(context, first.collect::<Vec<_>>());
    }

    fn ask_to_open<S: Store>(
        &mut self,
        context: &mut Context<S>,
        members: impl IntoIterator<Item = MemberId>,
    ) {
        let Some(Attempt { offered: Some(offered), asked, failed, .. }) = &mut self.attempt else {
            return;
        };
        for member in members {
            let is_new = !asked.contains(&member) && !failed.contains(&member);
            if is_new && context.deliver(member, offered, self.checkpoint) {
                asked.insert(member);
            }
        }
    }

    fn commit<S: Store>(
        &mut self,
        context: &mut Context<S>,
        opener: MemberId,
        ranges: Ranges,
    ) -> Next {
        let next = Announcement { ranges, ..Announcement::clone(&self.pending.sum.announcement) };
        let Some(attempt) = self.attempt.take_if(|attempt| {
            attempt.asked.contains(&opener) && next.plan(&context.roster).is_ok()
        }) else {
            return Ok(None);
        };
        let record = self.record(context.now);
        let commit = Commit {
            checkpoint: self.checkpoint,
            round: record.round,
            rounds_completed: context.state.rounds_completed() + 1,
            timings: record.timings,
        };
        let checkpoint = Arc::new(Checkpoint::Sum(self.sum()));
        context.state.committed = Some(Committed { checkpoint, ranges: next.ranges, commit });
        context.payload = Some(self.payload.clone());
        context.failures_in_a_row = 0;
        context.end_round(record)?;
        context.actions.extend(attempt.model.map(Action::Model));
        let holding = context.peers.iter().filter(|(_, peer)| peer.holds == Some(self.checkpoint));
        let news =
            holding.map(|(&member, _)| Action::Send(member, ToParticipant::Committed(commit)));
        context.actions.extend(news);
        Ok(Some(Phase::Waiting(Waiting::default())))
    }

    fn sum(&self) -> Sum {
        Sum { answers: self.answers.values().cloned().collect(), ..self.pending.sum.clone() }
    }

    fn record(&self, now: Instant) -> RoundRecord {
        let mut record = self.pending.record.clone();
        let stored = self.stored.unwrap_or(now);
        let ready = self.ready.unwrap_or(if self.threshold() == 0 { stored } else { now });
        record.timings.storing_ms = milliseconds(self.closed, stored);
        record.timings.key_holders_ms = milliseconds(stored, ready);
        record.timings.opening_ms = milliseconds(ready, now);
        record
    }
}

/// Opens a sum with the answers sealed for the coordinator, if the roster allows that.
pub(super) fn open_here(
    identity: &Identity,
    roster: &Roster,
    sum: &Sum,
    payload: &Payload,
) -> Result<Option<Tensors>, String> {
    if roster.privacy.reveal != Reveal::Coordinator {
        return Ok(None);
    }
    let (plan, arrived) = sum.plan(roster).map_err(|error| error.to_string())?;
    let answers = sum.key_sums(roster, |answer, binding| {
        identity.unseal(binding, answer.for_coordinator.as_ref()?).ok()
    });
    let key = match roster.privacy.sharing() {
        Some(sharing) => OpeningKey::ShareSums { sharing, answers: &answers },
        None => OpeningKey::None,
    };
    let opened = plan.open(key, arrived, |frame, words| payload.read(frame, words));
    opened.map(Some).map_err(|error| error.to_string())
}
