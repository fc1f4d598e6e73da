//! From the fixed set to the commit: key holders endorse and answer, and a participant opens.

use std::sync::Arc;
use std::time::Instant;

use ringfed_aggregation::Ranges;
use ringfed_payload::Payload;
use ringfed_protocol::message::{Commit, ToCoordinator, ToParticipant};
use ringfed_protocol::round::{Announcement, Checkpoint};
use ringfed_protocol::{Digest, MemberId, RoundRecord};

use super::attempt::Attempt;
use super::context::milliseconds;
use super::holders::Holders;
use super::{Action, Context, Event, Next, Phase, Waiting};
use crate::state::{Committed, Pending, load_payload};
use crate::{Error, Store};

pub(super) struct Opening {
    pending: Arc<Pending>,
    payload: Arc<Payload>,
    checkpoint: Digest,
    holders: Holders,
    attempt: Option<Attempt>,
    deadline: Instant,
    /// When the set was fixed, when it was on disk, and when enough holders had answered.
    closed: Instant,
    stored: Option<Instant>,
    ready: Option<Instant>,
}

impl Opening {
    pub(super) fn start<S: Store>(
        context: &mut Context<S>,
        pending: Arc<Pending>,
        payload: Arc<Payload>,
    ) -> Phase {
        context.offer(Some(payload.clone()));
        let holders = Holders::new(pending.clone());
        for &holder in &pending.sum.announcement.privacy.holders {
            holders.ask(context, holder);
        }
        Phase::Opening(Box::new(Self {
            checkpoint: pending.sum.digest(),
            pending,
            payload,
            holders,
            attempt: None,
            deadline: context.timeout(),
            closed: context.now,
            stored: None,
            ready: None,
        }))
    }

    pub(super) fn resume<S: Store>(
        context: &mut Context<S>,
        pending: Arc<Pending>,
    ) -> Result<Phase, Error> {
        if pending.sum.announcement.roster != context.roster.digest() {
            return Ok(context.after_interruption());
        }
        let payload = load_payload(&context.store, &pending.sum.manifest)?;
        Ok(Self::start(context, pending, payload))
    }

    /// Storing takes place inside one event, so only the next one shows how long it took.
    pub(super) fn deadline(&self) -> Instant {
        self.stored.map_or(self.closed, |_| self.deadline)
    }

    pub(super) fn note_time(&mut self, now: Instant) {
        self.stored.get_or_insert(now);
    }

    pub(super) fn activity(&self) -> String {
        match (self.holders.answers(), self.holders.threshold()) {
            (have, need) if have < need => {
                format!("waiting for key holders: {have} of {need} have answered")
            }
            _ => "waiting for a participant to open the sum".into(),
        }
    }

    pub(super) fn handle<S: Store>(&mut self, context: &mut Context<S>, event: Event) -> Next {
        match (event, &mut self.attempt) {
            (Event::Joined(member, _), attempt) => {
                self.holders.ask(context, member);
                if let Some(attempt) = attempt {
                    attempt.ask(context, [member]);
                }
            }
            (Event::Left(member), Some(attempt)) => drop(attempt.asked.remove(&member)),
            (Event::Message(member, ToCoordinator::Opened { checkpoint, ranges }), _)
                if checkpoint == self.checkpoint =>
            {
                return self.commit(context, member, ranges);
            }
            (
                Event::Message(member, ToCoordinator::NotOpened { checkpoint, answers, reason }),
                Some(attempt),
            ) if (checkpoint, answers) == (self.checkpoint, attempt.answers) => {
                attempt.note_failure(&context.roster, member, &reason);
            }
            (Event::Message(member, message), _) => self.holders.receive(context, member, message),
            _ => {}
        }
        Ok(None)
    }

    pub(super) fn advance<S: Store>(&mut self, context: &mut Context<S>) -> Next {
        let answers = self.holders.answers();
        let is_worth_trying = match &self.attempt {
            None => answers >= self.holders.threshold(),
            Some(attempt) => attempt.failure.is_some() && answers > attempt.answers,
        };
        if is_worth_trying {
            self.try_to_open(context);
        }
        if let Some(attempt) = self.attempt.as_mut().filter(|attempt| attempt.asked.is_empty()) {
            attempt.ask(context, context.peers.keys().copied().collect::<Vec<_>>());
        }
        let Some(reason) = self.reason_to_abandon(context) else { return Ok(None) };
        context.abandon(self.record(context.now), reason).map(Some)
    }

    fn reason_to_abandon<S>(&self, Context { now, roster, .. }: &Context<S>) -> Option<String> {
        let (is_late, holders) = (*now >= self.deadline, &self.holders);
        let Some(attempt) = &self.attempt else {
            let is_hopeless = holders.possible() < holders.threshold();
            return (is_late || is_hopeless).then(|| holders.shortfall(roster));
        };
        let is_hopeless = attempt.is_lost(roster) && holders.answers() == holders.possible();
        (is_late || is_hopeless).then(|| match &attempt.failure {
            Some(failure) => format!("the sum did not open ({failure})"),
            None => "nobody opened the sum by federation.round_timeout".into(),
        })
    }

    fn try_to_open<S: Store>(&mut self, context: &mut Context<S>) {
        if self.ready.is_none() && self.stored.is_some() {
            self.ready = Some(context.now);
        }
        // The publisher follows every round, so that one participant can score them all.
        let mut openers =
            [&self.pending.sum.contributors[..], &[context.roster.publisher]].concat();
        match self.attempt.take() {
            Some(earlier) => openers.extend(earlier.asked),
            None => self.deadline = context.timeout(),
        }
        let attempt = Attempt::new(context, self.holders.answered_sum(), &self.payload);
        self.attempt.insert(attempt).ask(context, openers);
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
        let checkpoint = Arc::new(Checkpoint::Sum(self.holders.answered_sum()));
        context.state.committed = Some(Committed { checkpoint, ranges: next.ranges, commit });
        context.payload = Some(self.payload.clone());
        context.failures_in_a_row = 0;
        context.end_round(record)?;
        context.actions.extend(attempt.model.map(Action::Model));
        let holding = context.peers.iter().filter(|(_, peer)| peer.holds(self.checkpoint));
        let news =
            holding.map(|(&member, _)| Action::Send(member, ToParticipant::Committed(commit)));
        context.actions.extend(news);
        Ok(Some(Phase::Waiting(Waiting::default())))
    }

    fn record(&self, now: Instant) -> RoundRecord {
        let mut record = self.pending.record.clone();
        let stored = self.stored.unwrap_or(now);
        let ready = self.ready.unwrap_or(if self.holders.threshold() == 0 { stored } else { now });
        record.timings.storing_ms = milliseconds(self.closed, stored);
        record.timings.key_holders_ms = milliseconds(stored, ready);
        record.timings.opening_ms = milliseconds(ready, now);
        record
    }
}
