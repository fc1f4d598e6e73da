//! A participant's process: it dials, feeds the state machine, trains, and suffers its mishaps.

use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use ringfed_aggregation::KeyShare;
use ringfed_coordinator::rounds::Event;
use ringfed_participant::member::{Action, Assignment, Member as Participant, Submission};
use ringfed_protocol::message::{ToCoordinator, ToParticipant};
use ringfed_protocol::round::{Answer, Grant};
use ringfed_protocol::{Manifest, MemberId, Roster, Signed, Statement};
use ringfed_transport::Payload;

use super::{Cue, LATENCY, LONG_ABSENCE, Link, Mishap, SHORT_ABSENCE, Step, TRAINING, Task, World};
use crate::cast::{model, train, values};
use crate::memory::MemoryLedger;

/// What outlives the process.
pub(super) struct Site {
    roster: Arc<Roster>,
    ledger: MemoryLedger,
    /// How often it has been started.
    life: u64,
    process: Option<Process>,
    /// For [`Mishap::Replay`] and [`Mishap::Spoil`].
    sent: Vec<ToCoordinator>,
    grant: Option<Signed<Grant>>,
    /// The round of each model that it was told is committed.
    pub(super) models: Vec<u64>,
    pub(super) ended: Option<Result<(), String>>,
}

struct Process {
    member: Participant,
    link: Option<Link>,
    /// When the last message sent arrives.
    busy_until: Duration,
    /// Until then it reads nothing.
    stalled_until: Duration,
    offer: Option<Arc<Payload>>,
    /// The round of the last model that it was told is committed.
    model: Option<u64>,
}

impl Site {
    pub(super) fn new(roster: Arc<Roster>) -> Self {
        let ledger = MemoryLedger::default();
        Self {
            roster,
            ledger,
            life: 0,
            process: None,
            sent: Vec::new(),
            grant: None,
            models: Vec::new(),
            ended: None,
        }
    }
}

impl World {
    pub(super) fn dial(&mut self, id: MemberId) {
        let (link, roster) = (self.fresh_number(), self.hub.roster.clone());
        if roster.is_revoked(&self.cast.identity(id).public().signing) {
            return self.end(id, Err("revoked".into()));
        }
        if !self.hub.is_running() || roster.number < self.sites[&id].roster.number {
            return self.after(SHORT_ABSENCE, Task::Dial(id));
        }
        let site = self.sites.get_mut(&id).unwrap();
        // A member's word that a sum opened is believed, so it must be about this connection's.
        site.sent.retain(|message| !matches!(message, ToCoordinator::Opened { .. }));
        let process = site.process.get_or_insert_with(|| Process {
            member: self.cast.start(id, site.roster.clone(), site.ledger.clone()),
            link: None,
            busy_until: Duration::ZERO,
            stalled_until: Duration::ZERO,
            offer: None,
            model: None,
        });
        if roster.number > site.roster.number {
            process.member.adopt(roster.clone()).unwrap();
            site.roster = roster;
        }
        (process.link, process.stalled_until) = (Some(link), Duration::ZERO);
        let join = process.member.join();
        self.oracle.connected(id, self.now);
        self.admit(id, link, join);
    }

    pub(super) fn listen(&mut self, id: MemberId, link: Link, message: Option<Box<ToParticipant>>) {
        let now = self.now;
        let Some(process) = self.linked(id, link) else { return };
        let Some(message) = message else { return self.break_link(id) };
        if now < process.stalled_until {
            let time = process.stalled_until;
            return self.at(time, Task::Down(id, link, Some(message)));
        }
        let step = match &*message {
            ToParticipant::EndorseSet(_) => Step::Endorse,
            ToParticipant::AnswerSet { .. } => Step::Answer,
            ToParticipant::Checkpoint(_) => Step::Open,
            _ => Step::Listen,
        };
        let mishap = self.suffer(id, step);
        if mishap == Some(Mishap::Stall) {
            let time = self.later(LONG_ABSENCE);
            self.oracle.impaired(id, time);
            self.process(id).stalled_until = time;
            return self.at(time, Task::Down(id, link, Some(message)));
        }
        for _ in 0..1 + usize::from(mishap == Some(Mishap::Duplicate)) {
            if self.linked(id, link).is_some() {
                self.handle(id, link, (*message).clone(), mishap == Some(Mishap::Spoil));
            }
        }
    }

    /// When the coordinator's fetch ends and how, unless the link breaks first.
    pub(super) fn serve(
        &mut self,
        id: MemberId,
        link: Link,
        manifest: &Manifest,
    ) -> Option<(Duration, Result<Payload, String>)> {
        let offer = self.linked(id, link)?.offer.as_deref().cloned();
        let offer = offer.filter(|offer| offer.manifest() == manifest);
        let mishap = self.suffer(id, Step::Upload);
        self.linked(id, link)?;
        if matches!(mishap, Some(Mishap::Stall | Mishap::Spoil)) {
            self.oracle.lost_update(id, self.now);
        }
        let arrival =
            self.later(if mishap == Some(Mishap::Stall) { LONG_ABSENCE } else { LATENCY });
        if mishap == Some(Mishap::Spoil) {
            return Some((arrival, Err("a frame is damaged".into())));
        }
        Some((arrival, offer.ok_or("the payload was withdrawn".into())))
    }

    pub(super) fn submit(&mut self, id: MemberId, life: u64, submission: Box<Submission>) {
        if self.sites[&id].life != life {
            return;
        }
        if self.process(id).link.is_none() {
            return self.after(LATENCY, Task::Trained(id, life, submission));
        }
        let actions = self.process(id).member.submit(*submission);
        self.act(id, actions);
    }

    fn handle(&mut self, id: MemberId, link: Link, message: ToParticipant, is_spoilt: bool) {
        let mut payload = None;
        if let Some(manifest) = self.process(id).member.prepare(&message) {
            if !self.hub.is_linked(id, link) {
                return self.break_link(id);
            }
            if is_spoilt {
                self.oracle.impaired(id, self.now);
            }
            self.process(id).offer = None;
            let offered = self.hub.offered(&manifest).filter(|_| !is_spoilt);
            payload = Some(offered.ok_or("the payload did not arrive".into()));
        }
        let answering = match &message {
            ToParticipant::AnswerSet { round, .. } => *round,
            ToParticipant::EndorseSet(request) => {
                self.site(id).grant = Some(request.grant.clone());
                0
            }
            _ => 0,
        };
        let mut actions = match self.process(id).member.handle(message, payload) {
            Ok(actions) => actions,
            Err(error) => return self.end(id, Err(error.to_string())),
        };
        if let [Action::Send(ToCoordinator::Answer(answer))] = &mut actions[..] {
            if is_spoilt {
                *answer = self.wrong_answer(id, answer.unverified());
            }
            self.oracle.answered(self.now, answering, id, !is_spoilt);
        }
        self.act(id, actions);
    }

    fn act(&mut self, id: MemberId, actions: Vec<Action>) {
        for action in actions {
            match action {
                Action::Send(message) => self.send_up(id, message),
                Action::Offer(payload) => self.process(id).offer = payload,
                Action::Train(assignment) => self.train(id, &assignment),
                Action::Committed(commit, model) => {
                    self.oracle.check_model(commit.round, &model);
                    self.process(id).model = Some(commit.round);
                    self.site(id).models.push(commit.round);
                }
                Action::Finished => {
                    let last = Some(self.oracle.model_round);
                    assert_eq!(self.process(id).model, last);
                    self.send_up(id, ToCoordinator::Done);
                    self.end(id, Ok(()));
                }
                Action::Reconnect => self.break_link(id),
            }
        }
    }

    fn train(&mut self, id: MemberId, assignment: &Assignment) {
        let (life, base) = (self.sites[&id].life, assignment.model().unwrap());
        let mut update = train(base, id, assignment.round());
        self.oracle.trained(assignment.round(), id, base, &update);
        let mut ready = self.later(TRAINING);
        let mishap = self.suffer(id, Step::Train);
        match mishap {
            Some(Mishap::Stall) => ready = self.later(LONG_ABSENCE),
            Some(Mishap::Spoil) => update = model(&values(&update, "slots"), f64::NAN),
            Some(Mishap::Misshape) => update = model(&[0.0; 3], 0.0),
            _ => {}
        }
        if matches!(mishap, Some(Mishap::Stall | Mishap::Spoil | Mishap::Misshape)) {
            self.oracle.lost_update(id, self.now);
        }
        let submission = assignment.protect(&update).unwrap_or_else(|_| assignment.decline());
        self.at(ready, Task::Trained(id, life, submission.into()));
    }

    /// A random share sum, correctly sealed and signed.
    fn wrong_answer(&mut self, id: MemberId, right: &Answer) -> Signed<Answer> {
        let Site { roster, grant, .. } = &self.sites[&id];
        let (identity, binding) = (self.cast.identity(id), right.subject.digest());
        let secret = Grant::open(grant.as_ref().unwrap(), roster, identity).unwrap();
        let length = KeyShare::byte_length(roster.privacy.settings.ring_degree);
        let sum: Vec<u8> = (0..length).map(|_| self.rng.random_range(0..255)).collect();
        let for_coordinator = right.for_coordinator.as_ref();
        identity.sign(Answer {
            subject: right.subject,
            for_coordinator: for_coordinator
                .map(|_| roster.coordinator.keys.seal(binding, &sum).unwrap()),
            for_participants: secret.seal(binding, sum.into()).into(),
        })
    }

    /// Asks fate, and does what is the same at every step.
    fn suffer(&mut self, id: MemberId, step: Step) -> Option<Mishap> {
        let mishap = self.mishap(Cue::Site(id.0, step))?;
        self.oracle.tally.site_mishaps += 1;
        match mishap {
            Mishap::Disconnect => self.break_link(id),
            Mishap::Restart => {
                self.break_link(id);
                self.kill(id);
            }
            Mishap::Vanish => {
                let back = self.later(LONG_ABSENCE);
                self.oracle.impaired(id, back);
                self.break_link_until(id, back);
                self.kill(id);
            }
            Mishap::Replay if !self.sites[&id].sent.is_empty() => {
                let sent = &self.sites[&id].sent;
                let message =
                    sent[sent.len() - 1 - self.rng.random_range(0..sent.len().min(8))].clone();
                self.send_up(id, message);
            }
            _ => {}
        }
        Some(mishap)
    }

    fn send_up(&mut self, id: MemberId, message: ToCoordinator) {
        self.site(id).sent.push(message.clone());
        let arrival = self.later(LATENCY);
        let process = self.process(id);
        process.busy_until = process.busy_until.max(arrival);
        let (link, time) = (process.link.unwrap(), process.busy_until);
        self.at(time, Task::Up(id, link, None, Event::Message(id, message).into()));
    }

    fn break_link(&mut self, id: MemberId) {
        let back = self.later(SHORT_ABSENCE);
        self.break_link_until(id, back);
    }

    /// The member may be back before the coordinator notices.
    fn break_link_until(&mut self, id: MemberId, back: Duration) {
        let link = self.process(id).link.take().unwrap();
        self.oracle.disconnected(id);
        self.after(0..SHORT_ABSENCE.end, Task::Up(id, link, None, Event::Left(id).into()));
        self.at(back, Task::Dial(id));
    }

    fn end(&mut self, id: MemberId, outcome: Result<(), String>) {
        if let Some(link) = self.site(id).process.as_ref().and_then(|process| process.link) {
            self.after(
                2 * LATENCY.end..SHORT_ABSENCE.end,
                Task::Up(id, link, None, Event::Left(id).into()),
            );
        }
        self.kill(id);
        self.site(id).ended = Some(outcome);
    }

    fn kill(&mut self, id: MemberId) {
        self.site(id).process = None;
        self.site(id).life += 1;
    }

    fn site(&mut self, id: MemberId) -> &mut Site {
        self.sites.get_mut(&id).unwrap()
    }

    fn process(&mut self, id: MemberId) -> &mut Process {
        self.site(id).process.as_mut().unwrap()
    }

    fn linked(&mut self, id: MemberId, link: Link) -> Option<&mut Process> {
        self.site(id).process.as_mut().filter(|process| process.link == Some(link))
    }
}
