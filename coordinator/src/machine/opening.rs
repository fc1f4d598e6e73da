//! From the fixed set on: key holders endorse and answer, and participants open.
//!
//! An update is then committed, and scales are followed by their update.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use ringfed_aggregation::Ranges;
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::live::{Checkpoint, Contents, ToCoordinator, ToParticipant};
use ringfed_protocol::message::Commit;
use ringfed_protocol::round::Announcement;
use ringfed_protocol::{MemberId, Protocol, RoundRecord};

use super::attempt::Attempt;
use super::chain::Link;
use super::context::milliseconds;
use super::{Action, Collecting, Context, Event, Next, Phase, Waiting, holders};
use crate::secure_sum::AwaitingAnswers;
use crate::state::{Committed, Pending, load_payload};
use crate::{Error, Store};

/// In protocol 2 no later round gets past a sum that does not open, so one member's word must not
/// commit it.
const OPENERS: usize = 2;

/// A sum of scales, with the answers by which a participant opened it.
pub(super) struct AgreedScales {
    pub(super) link: Link,
    pub(super) contents: Option<Contents>,
}

pub(super) struct Opening {
    set: AwaitingAnswers,
    scales: Option<AgreedScales>,
    /// The round's record, as it was when the set was fixed.
    record: RoundRecord,
    attempt: Option<Attempt>,
    /// Those who have opened the sum of updates. Further answers cannot undo that.
    opened_by: BTreeSet<MemberId>,
    deadline: Instant,
    /// When the set was fixed, when it was on disk, and when enough holders had answered.
    closed: Instant,
    stored: Option<Instant>,
    ready: Option<Instant>,
}

impl Opening {
    pub(super) fn start<S: Store>(
        context: &mut Context<S>,
        set: AwaitingAnswers,
        scales: Option<AgreedScales>,
        record: RoundRecord,
    ) -> Phase {
        let first = scales.as_ref().and_then(|scales| scales.link.payload.clone());
        context.offer(first.into_iter().chain([set.payload().clone()]));
        for &holder in &set.sum().announcement.privacy.holders {
            holders::ask(context, &set, holder);
        }
        Phase::Opening(Box::new(Self {
            set,
            scales,
            record,
            attempt: None,
            opened_by: BTreeSet::new(),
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
        let (sum, uploads) = (pending.sum.clone(), pending.uploads.clone());
        let set = AwaitingAnswers::new(context.roster.clone(), sum, uploads, payload);
        let scales = pending.scales.as_ref().map(|scales| Link::load(&context.store, scales));
        let scales = scales.transpose()?.map(|link| {
            let Context { identity, roster, group, chain, .. } = &*context;
            let open = |group| link.open(identity, (roster, group), chain.contents.as_ref()).ok();
            AgreedScales { contents: group.as_ref().and_then(open), link }
        });
        Ok(Self::start(context, set, scales, pending.record.clone()))
    }

    /// Storing takes place inside one event, so only the next one shows how long it took.
    pub(super) fn deadline(&self) -> Instant {
        self.stored.map_or(self.closed, |_| self.deadline)
    }

    pub(super) fn note_time(&mut self, now: Instant) {
        self.stored.get_or_insert(now);
    }

    pub(super) fn activity(&self) -> String {
        match (self.set.answers(), self.set.threshold()) {
            (have, need) if have < need => {
                format!("waiting for key holders: {have} of {need} have answered")
            }
            _ if self.set.purpose() == Purpose::Scales => {
                "waiting for a participant to open the scales".into()
            }
            _ => "waiting for a participant to open the sum".into(),
        }
    }

    pub(super) fn handle<S: Store>(&mut self, context: &mut Context<S>, event: Event) -> Next {
        match (event, &mut self.attempt) {
            (Event::Joined(member, _), attempt) => {
                holders::ask(context, &self.set, member);
                if let Some(attempt) = attempt {
                    attempt.ask(context, [member]);
                }
            }
            (Event::Left(member), Some(attempt)) => drop(attempt.asked.remove(&member)),
            (Event::Message(member, ToCoordinator::Opened { checkpoint, ranges }), _)
                if checkpoint == self.set.sum_digest() =>
            {
                return match self.set.purpose() {
                    Purpose::Scales => self.go_on(context, member),
                    Purpose::Update => self.commit(context, member, ranges),
                };
            }
            (
                Event::Message(member, ToCoordinator::NotOpened { checkpoint, answers, reason }),
                Some(attempt),
            ) if (checkpoint, answers) == (self.set.sum_digest(), attempt.answers) => {
                attempt.note_failure(&context.roster, member, &reason);
            }
            (Event::Message(member, message), _) => {
                holders::receive(context, &mut self.set, member, message)
            }
            _ => {}
        }
        Ok(None)
    }

    pub(super) fn advance<S: Store>(&mut self, context: &mut Context<S>) -> Next {
        let is_worth_trying = match &self.attempt {
            None => self.set.check_answers().is_ok(),
            Some(attempt) => attempt.failure.is_some() && self.set.answers() > attempt.answers,
        };
        if is_worth_trying {
            self.try_to_open(context);
        }
        if let Some(attempt) = self.attempt.as_mut().filter(|attempt| attempt.asked.is_empty()) {
            attempt.ask(context, context.peers.keys().copied().collect::<Vec<_>>());
        }
        let Some(reason) = self.reason_to_abandon(context) else { return Ok(None) };
        // Otherwise the round was not lost for want of the accusers' answers.
        if self.attempt.is_none() {
            context.spoilers.bar_accused(
                &context.roster,
                self.record.round,
                self.set.accusations(),
            );
        }
        context.abandon(self.record(context.now), reason).map(Some)
    }

    fn reason_to_abandon<S>(&self, Context { now, roster, .. }: &Context<S>) -> Option<String> {
        let (is_late, set) = (*now >= self.deadline, &self.set);
        let Some(attempt) = &self.attempt else {
            let is_hopeless = set.possible_answers() < set.threshold();
            let shortfall = set.check_answers().err().filter(|_| is_late || is_hopeless);
            return shortfall.map(|reason| reason.to_string());
        };
        let is_hopeless = attempt.is_lost(roster) && set.answers() == set.possible_answers();
        (is_late || is_hopeless).then(|| match &attempt.failure {
            Some(failure) => format!("the sum did not open ({failure})"),
            None if self.opened_by.is_empty() => {
                "nobody opened the sum by federation.round_timeout".into()
            }
            None => "only one member opened the sum by federation.round_timeout".into(),
        })
    }

    fn try_to_open<S: Store>(&mut self, context: &mut Context<S>) {
        if self.ready.is_none() && self.stored.is_some() {
            self.ready = Some(context.now);
        }
        // The publisher follows every round, so that one participant can score them all.
        let mut openers = self.set.sum().contributors.clone();
        openers.extend((self.set.purpose() == Purpose::Update).then_some(context.roster.publisher));
        match self.attempt.take() {
            Some(earlier) => openers.extend(earlier.asked),
            None => self.deadline = context.timeout(),
        }
        let attempt = Attempt::new(context, &self.set, self.scales.as_ref());
        self.attempt.insert(attempt).ask(context, openers);
    }

    fn go_on<S: Store>(&mut self, context: &mut Context<S>, opener: MemberId) -> Next {
        let Some(mut attempt) = self.attempt.take_if(|attempt| attempt.asked.contains(&opener))
        else {
            return Ok(None);
        };
        let link = attempt.offered.pop().expect("it was offered to the opener");
        let (scales, mut record) =
            (AgreedScales { link, contents: attempt.contents }, self.record(context.now));
        context.scales_cost = (record.round, record.close_scales());
        match self.set.announce_update() {
            Ok(round) => Ok(Some(Collecting::start(context, round, Some(scales), record))),
            Err(reason) => context.abandon(record, reason.to_string()).map(Some),
        }
    }

    fn commit<S: Store>(
        &mut self,
        context: &mut Context<S>,
        opener: MemberId,
        ranges: Ranges,
    ) -> Next {
        let next = Announcement { ranges, ..self.set.sum().announcement.terms.clone() };
        let (has_sound_ranges, needed) = match context.roster.protocol() {
            Protocol::V1 => (next.plan(&context.roster).is_ok(), 1),
            Protocol::V2 => {
                (next.ranges == Ranges::default(), OPENERS.min(next.privacy.min_participants))
            }
        };
        if has_sound_ranges && self.attempt.as_mut().is_some_and(|own| own.note_success(opener)) {
            self.opened_by.insert(opener);
        }
        let Some(attempt) = self.attempt.take_if(|_| self.opened_by.len() >= needed) else {
            return Ok(None);
        };
        let record = self.record(context.now);
        let commit = Commit {
            checkpoint: self.set.sum_digest(),
            round: record.round,
            rounds_completed: context.state.rounds_completed() + 1,
            timings: record.timings,
        };
        let checkpoint = Arc::new(Checkpoint::Sum(self.set.answered_sum()));
        let sum = Link::new(checkpoint.clone(), Some(self.set.payload().clone()));
        let model = attempt.contents.as_ref().and_then(Contents::model);
        let scales = self.scales.take().map(|scales| scales.link);
        context.chain.extend(scales.into_iter().chain([sum]), attempt.contents);
        let mut earlier: Vec<_> =
            context.chain.links.iter().map(|link| link.checkpoint.clone()).collect();
        earlier.pop();
        context.state.committed =
            Some(Committed { earlier, checkpoint, ranges: next.ranges, commit });
        context.failures_in_a_row = 0;
        context.spoilers.clear(&self.set.sum().contributors);
        context.end_round(record)?;
        context.actions.extend(model.map(Action::Model));
        let holding = context.peers.iter().filter(|(_, peer)| peer.holds(self.set.sum_digest()));
        let news =
            holding.map(|(&member, _)| Action::Send(member, ToParticipant::Committed(commit)));
        context.actions.extend(news);
        Ok(Some(Phase::Waiting(Waiting::default())))
    }

    fn record(&self, now: Instant) -> RoundRecord {
        let mut record = self.record.clone();
        let stored = self.stored.unwrap_or(now);
        let ready = self.ready.unwrap_or(if self.set.threshold() == 0 { stored } else { now });
        record.timings.storing_ms += milliseconds(self.closed, stored);
        record.timings.key_holders_ms += milliseconds(stored, ready);
        record.timings.opening_ms = milliseconds(ready, now);
        record
    }
}
