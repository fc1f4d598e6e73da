//! A participant's process: it dials, feeds the state machine, trains, and suffers its mishaps.

use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use ringfed_aggregation::DType;
use ringfed_coordinator::machine::Event;
use ringfed_participant::machine::{
    Action, Assignment, Dither, Encryption, Participant, Submission,
};
use ringfed_protocol::live::{ToCoordinator, ToParticipant};
use ringfed_protocol::message::Upload;
use ringfed_protocol::round::Grant;
use ringfed_protocol::{
    Digest, Identity, Manifest, MemberId, Protocol, Roster, Signed, decode, encode,
};
use ringfed_transport::Payload;

use super::forgery::Forger;
use super::{Cue, LATENCY, LONG_ABSENCE, Link, Mishap, SHORT_ABSENCE, Step, TRAINING, Task, World};
use crate::memory::MemoryLedgers;
use crate::model::{tensor, train, with};

const AWHILE: Duration = Duration::from_millis(SHORT_ABSENCE.end);

type Tamper = dyn Fn(&mut Upload, &Identity);

/// What outlives the process.
pub(super) struct Site {
    roster: Arc<Roster>,
    ledgers: MemoryLedgers,
    /// While this holds, it does not start.
    pub(super) is_lost: bool,
    /// What it does to each upload, with its own keys at hand.
    pub(super) tamper: Option<Box<Tamper>>,
    /// How often it has been started.
    life: u64,
    process: Option<Process>,
    /// For [`Mishap::Replay`] and for forgeries.
    pub(super) sent: Vec<ToCoordinator>,
    grant: Option<Signed<Grant>>,
    /// The round of each model that it was told is committed.
    pub(super) models: Vec<u64>,
    /// The state digest of the last of those.
    pub(super) state: Option<Digest>,
    /// How many payloads it has fetched.
    pub(super) downloads: usize,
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
        Self {
            roster,
            ledgers: MemoryLedgers::default(),
            is_lost: false,
            tamper: None,
            life: 0,
            process: None,
            sent: Vec::new(),
            grant: None,
            models: Vec::new(),
            state: None,
            downloads: 0,
            ended: None,
        }
    }
}

impl World {
    /// Kills a member's process, which starts again only once it is no longer lost.
    pub(super) fn lose(&mut self, id: MemberId) {
        self.site(id).is_lost = true;
        self.oracle.impaired(id, self.now + AWHILE);
        self.restart(id);
    }

    pub(super) fn restart(&mut self, id: MemberId) {
        if self.site(id).process.as_ref().is_some_and(|process| process.link.is_some()) {
            self.break_link(id);
        }
        self.kill(id);
    }

    pub(super) fn dial(&mut self, id: MemberId) {
        let (link, roster) = (self.fresh_number(), self.hub.roster.clone());
        if roster.is_revoked(&self.cast.identity(id).public().signing) {
            return self.end(id, Err("revoked".into()));
        }
        if self.sites[&id].is_lost {
            self.oracle.impaired(id, self.now + AWHILE);
            return self.after(SHORT_ABSENCE, Task::Dial(id));
        }
        if !self.hub.is_running() || roster.number < self.sites[&id].roster.number {
            return self.after(SHORT_ABSENCE, Task::Dial(id));
        }
        let site = self.sites.get_mut(&id).unwrap();
        // A member's word that a sum opened is believed, so it must be about this connection's.
        site.sent.retain(|message| !matches!(message, ToCoordinator::Opened { .. }));
        let process = site.process.get_or_insert_with(|| Process {
            member: self.cast.start(id, site.roster.clone(), site.ledgers.open()),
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
            ToParticipant::Checkpoint(_) | ToParticipant::Link { .. } => Step::Open,
            ToParticipant::Vouch { .. } => Step::Vouch,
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
                self.handle(id, link, (*message).clone(), mishap);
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

    fn handle(&mut self, id: MemberId, link: Link, message: ToParticipant, mishap: Option<Mishap>) {
        let (is_spoilt, mut payload) = (mishap == Some(Mishap::Spoil), None);
        if let Some(manifest) = self.process(id).member.prepare(&message) {
            if !self.hub.is_linked(id, link) {
                return self.break_link(id);
            }
            if is_spoilt {
                self.oracle.impaired(id, self.now);
            }
            self.process(id).offer = None;
            self.site(id).downloads += 1;
            let offered = self.hub.offered(&manifest).filter(|_| !is_spoilt);
            payload = Some(offered.ok_or("the payload did not arrive".into()));
        }
        let mut answering = 0;
        match &message {
            ToParticipant::AnswerSet { round, .. } => answering = *round,
            ToParticipant::EndorseSet(request) => self.site(id).grant = Some(request.grant.clone()),
            ToParticipant::Checkpoint(sent) => self.site(id).grant = Some(sent.grant.clone()),
            _ => {}
        }
        let mut actions = match self.process(id).member.handle(message, payload) {
            Ok(actions) => actions,
            Err(error) => return self.end(id, Err(error.to_string())),
        };
        match (&mut actions[..], mishap) {
            ([Action::Send(ToCoordinator::Answer(answer))], _) => {
                if is_spoilt {
                    let seed = self.rng.random();
                    *answer = self.forger(id).answer(answer.unverified(), seed);
                }
                let sum = answer.unverified().subject.sum;
                self.oracle.answered(self.now, (answering, sum), id, !is_spoilt);
            }
            ([Action::Send(ToCoordinator::HolderKey(key))], _) => {
                self.oracle.holder_keys.insert(id, key.name());
            }
            ([Action::Send(reply @ ToCoordinator::Endorse(_))], Some(Mishap::Accuse)) => {
                let (round, members) = (self.oracle.last_announced(), self.cast.ids());
                *reply = ToCoordinator::RefuseShares { round, members };
                self.oracle.impaired(id, self.now);
            }
            ([Action::Send(reply)], Some(Mishap::Pretend)) => {
                if let ToCoordinator::NotOpened { checkpoint, .. } = *reply {
                    *reply = ToCoordinator::Opened { checkpoint, ranges: Default::default() };
                }
            }
            ([_, Action::Send(ToCoordinator::Vouch(right))], Some(Mishap::Forge(mark))) => {
                actions = self.forger(id).vouch(&right.0, mark);
                self.oracle.tally.forged_snapshots += 1;
            }
            _ => {}
        }
        self.act(id, actions);
    }

    fn act(&mut self, id: MemberId, actions: Vec<Action>) {
        for action in actions {
            match action {
                Action::Send(message) => self.send_up(id, message),
                Action::Offer(payload) => self.process(id).offer = payload,
                Action::Train(mut assignment) => {
                    // The oracle's bound would otherwise be too wide to show a lost step.
                    assignment.set_dither(Dither::Off);
                    self.train(id, &assignment);
                }
                Action::Encrypt(encryption) => self.encrypt(id, *encryption),
                Action::Committed(commit, model) => {
                    let origin = self.process(id).member.origin().unwrap();
                    self.oracle.check_model(commit.round, &model);
                    self.oracle.check_origin(origin);
                    self.site(id).state = origin.state_digest;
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
        let (round, mut weight) = (assignment.round(), self.cast.weight(id));
        if self.has_changing_weights && self.sites[&id].roster.protocol() == Protocol::V2 {
            weight = weight * (1 + (round + u64::from(id.0)) % 4) / 2;
        }
        let mut update = train(base, id, round);
        self.oracle.trained(round, id, base, (weight, update.clone()));
        let mut ready = self.later(TRAINING);
        let mishap = self.suffer(id, Step::Train);
        let wide = |values| [("wide", tensor(DType::F64, values))];
        match mishap {
            Some(Mishap::Stall) => ready = self.later(LONG_ABSENCE),
            Some(Mishap::Spoil) => update = with(&update, wide(&[f64::NAN])),
            Some(Mishap::Misshape) => update = with(&update, wide(&[0.0; 3])),
            Some(Mishap::Idle) => weight = 0,
            _ => {}
        }
        if matches!(mishap, Some(Mishap::Stall | Mishap::Spoil | Mishap::Misshape | Mishap::Idle)) {
            self.oracle.lost_update(id, self.now);
        }
        let protected = assignment.protect_weighted(&update, weight);
        let submission = protected.unwrap_or_else(|_| assignment.decline());
        self.at(ready, Task::Trained(id, life, submission.into()));
    }

    fn encrypt(&mut self, id: MemberId, encryption: Encryption) {
        let life = self.sites[&id].life;
        let is_stalled = self.suffer(id, Step::Encrypt) == Some(Mishap::Stall);
        if is_stalled {
            self.oracle.lost_update(id, self.now);
        }
        let delay = if is_stalled { LONG_ABSENCE } else { LATENCY };
        self.after(delay, Task::Trained(id, life, encryption.run().into()));
    }

    fn forger(&self, id: MemberId) -> Forger<'_> {
        let Site { roster, grant, .. } = &self.sites[&id];
        Forger::new(self.cast.identity(id), roster, grant.as_ref().unwrap())
    }

    /// Asks fate, and does what is the same at every step.
    fn suffer(&mut self, id: MemberId, step: Step) -> Option<Mishap> {
        let mishap = self.mishap(Cue::Site(id.0, step))?;
        self.oracle.tally.site_mishaps += 1;
        match mishap {
            Mishap::Disconnect => self.break_link(id),
            Mishap::Restart => self.restart(id),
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

    fn send_up(&mut self, id: MemberId, mut message: ToCoordinator) {
        if let ToCoordinator::Upload(upload) = &mut message
            && let Some(tamper) = &self.sites[&id].tamper
        {
            tamper(upload, self.cast.identity(id));
            self.oracle.tampered(id);
            self.oracle.lost_update(id, self.now);
        }
        let message: ToCoordinator = decode(&encode(&message)).unwrap();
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
        self.oracle.holder_keys.remove(&id);
        // To replay these would be to spoil its own shares.
        self.site(id).sent.retain(|sent| !matches!(sent, ToCoordinator::Encapsulations(_)));
    }

    pub(super) fn site(&mut self, id: MemberId) -> &mut Site {
        self.sites.get_mut(&id).unwrap()
    }

    fn process(&mut self, id: MemberId) -> &mut Process {
        self.site(id).process.as_mut().unwrap()
    }

    fn linked(&mut self, id: MemberId, link: Link) -> Option<&mut Process> {
        self.site(id).process.as_mut().filter(|process| process.link == Some(link))
    }
}
