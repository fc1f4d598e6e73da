//! A coordinator that follows the test's script, whatever the protocol says.
//!
//! A script is about one kind of sum. For the second of protocol 2, other processes of the same
//! members agree on the scales beforehand, which leaves the script's own ledgers blank.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::Arc;

use ringfed_aggregation::exact::Ties;
use ringfed_aggregation::{Ranges, Tensors};
use ringfed_coordinator::RunningSum;
use ringfed_participant::machine::{Action, Ledgers, Participant};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::{Extensions, Purpose};
use ringfed_protocol::live::{
    Announcement, Checkpoint, Delivery, SetRequest, Sum, ToCoordinator, ToParticipant,
};
use ringfed_protocol::message::{Commit, Decline, Upload};
use ringfed_protocol::round::{self, Answer, Endorsement, Grant};
use ringfed_protocol::{Coding, MemberId, Protocol, Signed, SignedRoster, Timings};
use ringfed_transport::{Framing, Payload};

use crate::cast::{Cast, SUMS, Terms};
use crate::memory::MemoryLedgers;
use crate::model::{first, train};

mod announcements;
mod second_sum;
mod secrecy;
mod sets;
mod snapshots;

const WEIGHTS: [u64; 6] = [100, 200, 300, 400, 500, 600];
const EVERYONE: [u32; 6] = [0, 1, 2, 3, 4, 5];
/// Members 0 to 4 hold keys.
const THRESHOLD: usize = 4;

struct Script {
    cast: Arc<Cast>,
    purpose: Purpose,
    members: BTreeMap<u32, Participant>,
    ledgers: [MemoryLedgers; 6],
    published: Published,
    /// What the last [`announcement`](Self::announcement) of a second sum follows from.
    scales: RefCell<Option<Published>>,
}

/// A checkpoint, and all that it takes to open it.
#[derive(Clone)]
struct Published {
    checkpoint: Arc<Checkpoint>,
    payload: Payload,
    grants: Vec<Signed<Grant>>,
}

#[derive(Clone, Debug)]
struct Uploaded {
    message: Upload,
    payload: Payload,
}

/// Uploads and their sum.
#[derive(Clone)]
struct Set {
    uploads: Vec<Uploaded>,
    sum: Sum,
    payload: Payload,
}

impl Script {
    fn new(sum: (Protocol, Purpose)) -> Self {
        Self::under(Terms::one_time(5, THRESHOLD, Reveal::Participants), sum)
    }

    /// One for each kind of sum.
    fn each() -> impl Iterator<Item = Self> {
        SUMS.into_iter().map(Self::new)
    }

    fn under(terms: Terms, (protocol, purpose): (Protocol, Purpose)) -> Self {
        let cast = Cast::new(&WEIGHTS, terms.under(protocol));
        let ledgers = MemoryLedgers::default().open();
        let published = Published::by(&mut cast.start(MemberId(0), cast.roster.clone(), ledgers));
        Self::start(cast.into(), purpose, published)
    }

    /// Six members, each of whom holds the first model.
    fn start(cast: Arc<Cast>, purpose: Purpose, published: Published) -> Self {
        let (members, ledgers, scales) = Default::default();
        let mut script = Self { cast, purpose, members, ledgers, published, scales };
        for member in EVERYONE {
            script.restart(member);
        }
        script
    }

    fn restart(&mut self, member: u32) {
        self.restart_with(member, self.ledgers[member as usize].open());
    }

    fn restart_with(&mut self, member: u32, ledgers: Ledgers) {
        let roster = self.cast.roster.clone();
        self.members.insert(member, self.cast.start(MemberId(member), roster, ledgers));
        self.deliver(member, &self.published.clone(), None).unwrap();
    }

    fn member(&mut self, member: u32) -> &mut Participant {
        self.members.get_mut(&member).unwrap()
    }

    /// Sends a message that has one reply.
    fn ask(&mut self, member: u32, message: ToParticipant) -> ToCoordinator {
        reply(self.member(member).handle(message, None).unwrap()).0
    }

    /// The ranges that `member` reports for a checkpoint, or its reason why that does not open.
    fn show(
        &mut self,
        member: u32,
        published: &Published,
        earlier_roster: Option<SignedRoster>,
    ) -> Result<Ranges, String> {
        let (checkpoint, grant) = (published.checkpoint.clone(), published.grant(member));
        let delivery = Delivery { checkpoint, grant, earlier_roster };
        let (member, message) = (self.member(member), ToParticipant::Checkpoint(delivery.into()));
        let payload = member.prepare(&message).map(|_| Ok(published.payload.clone()));
        match reply(member.handle(message, payload).unwrap()).0 {
            ToCoordinator::Opened { ranges, .. } => Ok(ranges),
            ToCoordinator::NotOpened { reason, .. } => Err(reason),
            other => panic!("{other:?}"),
        }
    }

    /// Shows a checkpoint and commits it. Returns the model, if `member` has a new one by that.
    fn deliver(
        &mut self,
        member: u32,
        published: &Published,
        earlier_roster: Option<SignedRoster>,
    ) -> Result<Option<Arc<Tensors>>, String> {
        self.show(member, published, earlier_roster)?;
        let (checkpoint, timings) = (published.checkpoint.digest(), Timings::default());
        let commit = Commit { checkpoint, round: 0, rounds_completed: 0, timings };
        match self.member(member).handle(ToParticipant::Committed(commit), None).unwrap().pop() {
            Some(Action::Committed(_, model)) => Ok(Some(model)),
            None => Ok(None),
            other => panic!("{other:?}"),
        }
    }

    /// What an honest coordinator would announce.
    fn announcement(&self, round: u64) -> Announcement {
        let (Cast { roster, config, .. }, base) = (&*self.cast, &self.published.checkpoint);
        let terms = round::Announcement {
            round,
            roster: roster.digest(),
            privacy: roster.privacy.clone(),
            group: base.group(),
            base: base.digest(),
            layout: base.layout().clone(),
            ranges: Ranges::default(),
            coding: config.code,
            weights: self.cast.ids().into_iter().map(|id| (id, self.cast.weight(id))).collect(),
        };
        match (roster.protocol(), self.purpose) {
            (Protocol::V1, _) => {
                let ranges = Ranges::of(&first(), config.crypto.range);
                round::Announcement { ranges, ..terms }.into()
            }
            (_, Purpose::Scales) => Announcement { terms, extensions: Some(list(Purpose::Scales)) },
            (_, Purpose::Update) => {
                let mut others =
                    Self::start(self.cast.clone(), Purpose::Scales, self.published.clone());
                let set = others.collect(&others.announcement(round));
                self.scales.replace(Some(others.answered(&set)));
                set.second_announcement()
            }
        }
    }

    /// Announces a sum to `member`, after all that must come before it.
    fn announce(
        &mut self,
        member: u32,
        round: &Announcement,
        update: &Tensors,
    ) -> Result<Uploaded, Decline> {
        if let Some(scales) = self.scales.clone().into_inner() {
            // No process sends its scales to one announcement twice.
            self.restart(member);
            self.invite(member, &scales.checkpoint.as_sum().unwrap().announcement, update).unwrap();
            self.show(member, &scales, None).unwrap();
        }
        self.invite(member, round, update)
    }

    /// Sends just the announcement. If `member` trains for it, that gives `update`.
    fn invite(
        &mut self,
        member: u32,
        round: &Announcement,
        update: &Tensors,
    ) -> Result<Uploaded, Decline> {
        let (member, message) =
            (self.member(member), ToParticipant::Announce(round.clone().into()));
        let mut actions = member.handle(message, None).unwrap();
        let actions = match actions.pop().unwrap() {
            Action::Train(assignment) => member.submit(assignment.protect(update).unwrap()),
            Action::Encrypt(encryption) => member.submit(encryption.run()),
            last => actions.into_iter().chain([last]).collect(),
        };
        match reply(actions) {
            (ToCoordinator::Upload(message), Some(payload)) => {
                Ok(Uploaded { message: *message, payload })
            }
            (ToCoordinator::Decline { reason, .. }, None) => Err(reason),
            other => panic!("{other:?}"),
        }
    }

    fn upload(&mut self, member: u32, round: &Announcement, update: &Tensors) -> Uploaded {
        self.announce(member, round, update).unwrap()
    }

    /// Why `member` does not upload, if it does not.
    fn declines(&mut self, member: u32, round: &Announcement) -> Option<Decline> {
        self.announce(member, round, &first()).err()
    }

    /// Everyone's upload for a round.
    fn collect(&mut self, round: &Announcement) -> Set {
        let update = |member| train(&first(), MemberId(member), round.round);
        let uploads = EVERYONE.map(|member| self.upload(member, round, &update(member)));
        Set::new(round.clone().into(), uploads.into())
    }

    fn request(&self, holder: u32, set: &Set) -> SetRequest {
        let part = |Uploaded { message, .. }: &Uploaded| {
            (message.claim.clone(), message.shares[holder as usize].clone())
        };
        SetRequest {
            announcement: set.sum.announcement.clone(),
            grant: self.published.grant(holder),
            payload: set.payload.digest(),
            uploads: set.uploads.iter().map(part).collect(),
        }
    }

    fn submit(&mut self, holder: u32, request: SetRequest) -> Result<Signed<Endorsement>, String> {
        match self.ask(holder, ToParticipant::EndorseSet(request.into())) {
            ToCoordinator::Endorse(endorsement) => Ok(endorsement),
            other => Err(refusal(other)),
        }
    }

    fn endorse(&mut self, holder: u32, set: &Set) -> Result<Signed<Endorsement>, String> {
        self.submit(holder, self.request(holder, set))
    }

    fn endorsements(&mut self, holders: &[u32], set: &Set) -> Vec<Signed<Endorsement>> {
        holders.iter().map(|&holder| self.endorse(holder, set).unwrap()).collect()
    }

    fn answer(
        &mut self,
        holder: u32,
        round: u64,
        endorsements: &[Signed<Endorsement>],
    ) -> Result<Signed<Answer>, String> {
        let endorsements = endorsements.to_vec();
        match self.ask(holder, ToParticipant::AnswerSet { round, endorsements }) {
            ToCoordinator::Answer(answer) => Ok(answer),
            other => Err(refusal(other)),
        }
    }

    /// The answers of all holders.
    fn answers(&mut self, set: &Set) -> Vec<Signed<Answer>> {
        let holders = &EVERYONE[..self.cast.roster.privacy.holders.len()];
        let round = set.sum.announcement.round;
        let endorsements = self.endorsements(holders, set);
        holders.iter().map(|&holder| self.answer(holder, round, &endorsements).unwrap()).collect()
    }

    fn answered(&mut self, set: &Set) -> Published {
        let answers = self.answers(set);
        self.checkpoint(set, &answers)
    }

    fn checkpoint(&self, set: &Set, answers: &[Signed<Answer>]) -> Published {
        let checkpoint =
            Checkpoint::Sum(Sum { answers: answers.to_vec(), ..set.sum.clone() }).into();
        Published { checkpoint, payload: set.payload.clone(), ..self.published.clone() }
    }

    fn open(
        &mut self,
        member: u32,
        set: &Set,
        answers: &[Signed<Answer>],
    ) -> Result<Option<Arc<Tensors>>, String> {
        self.deliver(member, &self.checkpoint(set, answers), None)
    }
}

impl Published {
    fn by(publisher: &mut Participant) -> Self {
        let request = ToParticipant::Publish { base: None, coding: Coding::default() };
        match reply(publisher.handle(request, None).unwrap()) {
            (ToCoordinator::Publish { publication, grants }, Some(payload)) => {
                Self { checkpoint: Checkpoint::Published(publication).into(), payload, grants }
            }
            other => panic!("{other:?}"),
        }
    }

    /// The member's grant, or else somebody else's.
    fn grant(&self, member: u32) -> Signed<Grant> {
        let own = self.grants.iter().find(|grant| grant.unverified().member.0 == member);
        own.unwrap_or(&self.grants[0]).clone()
    }
}

impl Set {
    fn new(announcement: Arc<Announcement>, uploads: Vec<Uploaded>) -> Self {
        let mut sum = RunningSum::new(Framing::new(uploads[0].message.manifest.format).unwrap());
        uploads.iter().for_each(|upload| sum.add(upload.payload.clone()));
        let (payload, _) = sum.finish().unwrap();
        let contributors = uploads.iter().map(|by| by.message.claim.unverified().member).collect();
        let manifest = payload.manifest().clone();
        Self {
            uploads,
            payload,
            sum: Sum { announcement, contributors, manifest, answers: vec![], tag: None },
        }
    }

    /// The set of the uploads at these positions.
    fn of(&self, positions: &[usize]) -> Self {
        let uploads = positions.iter().map(|&at| self.uploads[at].clone()).collect();
        Self::new(self.sum.announcement.clone(), uploads)
    }

    /// What an honest coordinator would announce after this sum of scales.
    fn second_announcement(&self) -> Announcement {
        let mut terms = self.sum.announcement.terms.clone();
        terms.base = self.sum.digest();
        terms.weights.retain(|(member, _)| self.sum.contributors.contains(member));
        let reports = self.uploads.iter().map(|by| by.message.claim.extensions().unwrap());
        let ties = reports.map(|list| list.require::<Ties>().unwrap());
        let ties = ties.reduce(|all, own| all.intersect(&own)).unwrap();
        Announcement { terms, extensions: Some(list(Purpose::Update).with(&ties)) }
    }

    /// The set with another upload at one position.
    fn with(&self, position: usize, upload: Uploaded) -> Self {
        let mut uploads = self.uploads.clone();
        uploads[position] = upload;
        Self::new(self.sum.announcement.clone(), uploads)
    }
}

fn list(purpose: Purpose) -> Extensions {
    Extensions::default().with(&purpose)
}

/// The message among some actions, and the payload that is offered with it.
fn reply(actions: Vec<Action>) -> (ToCoordinator, Option<Payload>) {
    match &actions[..] {
        [Action::Send(message)] => (message.clone(), None),
        [Action::Offer(payload), Action::Send(message)] => {
            (message.clone(), payload.as_deref().cloned())
        }
        other => panic!("{other:?}"),
    }
}

fn refusal(message: ToCoordinator) -> String {
    match message {
        ToCoordinator::RefuseSet { reason, .. } => reason,
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn assert_refused<T: Debug>(outcome: Result<T, String>, because: &str) {
    let reason = outcome.unwrap_err();
    assert!(reason.contains(because), "{reason}");
}
