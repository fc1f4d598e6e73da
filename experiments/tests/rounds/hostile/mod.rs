//! A coordinator that follows the test's script, whatever the protocol says.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::Arc;

use ringfed_aggregation::{Ranges, Tensors};
use ringfed_coordinator::RunningSum;
use ringfed_participant::member::{Action, Assignment, Member as Participant};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::message::{
    Commit, Decline, Delivery, SetRequest, ToCoordinator, ToParticipant, Upload,
};
use ringfed_protocol::round::{Announcement, Answer, Checkpoint, Endorsement, Grant, Sum};
use ringfed_protocol::{Coding, MemberId, Signed, SignedRoster, Timings};
use ringfed_transport::{Framing, Payload};

use crate::cast::{Cast, Terms, first_model, train};
use crate::memory::MemoryLedger;

mod announcements;
mod secrecy;
mod sets;

const WEIGHTS: [u64; 6] = [100, 200, 300, 400, 500, 600];
const EVERYONE: [u32; 6] = [0, 1, 2, 3, 4, 5];
/// Members 0 to 4 hold keys.
const THRESHOLD: usize = 4;

struct Script {
    cast: Cast,
    members: BTreeMap<u32, Participant>,
    published: Published,
}

#[derive(Clone)]
struct Published {
    checkpoint: Arc<Checkpoint>,
    payload: Payload,
    grants: Vec<Signed<Grant>>,
}

#[derive(Clone)]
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
    fn new() -> Self {
        Self::under(Terms::one_time(5, THRESHOLD, Reveal::Participants))
    }

    /// Six members, each of whom holds the first model.
    fn under(terms: Terms) -> Self {
        let cast = Cast::new(&WEIGHTS, terms);
        let start =
            |id| (id, cast.start(MemberId(id), cast.roster.clone(), MemoryLedger::default()));
        let mut members = BTreeMap::from(EVERYONE.map(start));
        let published = Published::by(members.get_mut(&0).unwrap());
        let mut script = Self { cast, members, published };
        for member in EVERYONE {
            script.deliver(member, &script.published.clone(), None).unwrap();
        }
        script
    }

    fn member(&mut self, member: u32) -> &mut Participant {
        self.members.get_mut(&member).unwrap()
    }

    /// Sends a message that has one reply.
    fn ask(&mut self, member: u32, message: ToParticipant) -> ToCoordinator {
        reply(self.member(member).handle(message, None).unwrap()).0
    }

    /// The model that `member` makes of a checkpoint, or its reason why it makes none.
    fn deliver(
        &mut self,
        member: u32,
        published: &Published,
        earlier_roster: Option<SignedRoster>,
    ) -> Result<Arc<Tensors>, String> {
        let (checkpoint, grant) = (published.checkpoint.clone(), published.grant(member));
        let timings = Timings::default();
        let commit =
            Commit { checkpoint: checkpoint.digest(), round: 0, rounds_completed: 0, timings };
        let delivery = Delivery { checkpoint, grant, earlier_roster };
        let (member, message) = (self.member(member), ToParticipant::Checkpoint(delivery.into()));
        let payload = member.prepare(&message).map(|_| Ok(published.payload.clone()));
        if let (ToCoordinator::NotOpened { reason, .. }, _) =
            reply(member.handle(message, payload).unwrap())
        {
            return Err(reason);
        }
        match member.handle(ToParticipant::Committed(commit), None).unwrap().pop() {
            Some(Action::Committed(_, model)) => Ok(model),
            other => panic!("{other:?}"),
        }
    }

    /// What an honest coordinator would announce.
    fn announcement(&self, round: u64) -> Announcement {
        let Cast { roster, config, .. } = &self.cast;
        let base = &self.published.checkpoint;
        Announcement {
            round,
            roster: roster.digest(),
            privacy: roster.privacy.clone(),
            group: base.group(),
            base: base.digest(),
            layout: base.layout().clone(),
            ranges: Ranges::of(&first_model(), config.crypto.range),
            coding: config.code,
            weights: self.cast.ids().into_iter().map(|id| (id, self.cast.weight(id))).collect(),
        }
    }

    fn announce(&mut self, member: u32, round: &Announcement) -> Result<Box<Assignment>, Decline> {
        let message = ToParticipant::Announce(round.clone().into());
        match self.member(member).handle(message, None).unwrap().pop() {
            Some(Action::Train(assignment)) => Ok(assignment),
            Some(Action::Send(ToCoordinator::Decline { reason, .. })) => Err(reason),
            other => panic!("{other:?}"),
        }
    }

    fn upload(&mut self, member: u32, round: &Announcement, update: &Tensors) -> Uploaded {
        let submission = self.announce(member, round).unwrap().protect(update).unwrap();
        match reply(self.member(member).submit(submission)) {
            (ToCoordinator::Upload(message), Some(payload)) => {
                Uploaded { message: *message, payload }
            }
            other => panic!("{other:?}"),
        }
    }

    /// Everyone's upload for a round.
    fn collect(&mut self, round: &Announcement) -> Set {
        let update = |member| train(&first_model(), MemberId(member), round.round);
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

    /// The answers of all five holders.
    fn answers(&mut self, set: &Set) -> Vec<Signed<Answer>> {
        let (round, holders) = (set.sum.announcement.round, &EVERYONE[..5]);
        let endorsements = self.endorsements(holders, set);
        holders.iter().map(|&holder| self.answer(holder, round, &endorsements).unwrap()).collect()
    }

    fn open(
        &mut self,
        member: u32,
        set: &Set,
        answers: &[Signed<Answer>],
    ) -> Result<Arc<Tensors>, String> {
        let checkpoint =
            Checkpoint::Sum(Sum { answers: answers.to_vec(), ..set.sum.clone() }).into();
        let (payload, grants) = (set.payload.clone(), self.published.grants.clone());
        self.deliver(member, &Published { checkpoint, payload, grants }, None)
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
            sum: Sum { announcement, contributors, manifest, answers: vec![] },
        }
    }

    /// The set of the uploads at these positions.
    fn of(&self, positions: &[usize]) -> Self {
        let uploads = positions.iter().map(|&at| self.uploads[at].clone()).collect();
        Self::new(self.sum.announcement.clone(), uploads)
    }

    /// The set with another upload at one position.
    fn with(&self, position: usize, upload: Uploaded) -> Self {
        let mut uploads = self.uploads.clone();
        uploads[position] = upload;
        Self::new(self.sum.announcement.clone(), uploads)
    }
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
