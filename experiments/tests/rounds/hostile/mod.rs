//! A coordinator that follows the test's script, whatever the protocol says.
//!
//! A script is about one kind of sum. For the second of protocol 2, other processes of the same
//! members agree on the scales beforehand, which leaves the script's own ledgers blank. Each
//! upload then takes a new process, while the member's first one goes on holding its key.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::path::Path;
use std::sync::Arc;

use ringfed_aggregation::exact::Ties;
use ringfed_aggregation::{Ranges, Tensors};
use ringfed_coordinator::RunningSum;
use ringfed_participant::machine::{Action, Dither, Ledgers, Participant};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::{Extension, Extensions, HolderKeys, Purpose};
use ringfed_protocol::live::{
    Announcement, Checkpoint, Delivery, HolderKey, SetRequest, Sum, SumTag, ToCoordinator,
    ToParticipant,
};
use ringfed_protocol::message::{Commit, Decline, Upload};
use ringfed_protocol::round::{self, Answer, Endorsement, Grant};
use ringfed_protocol::{Coding, MemberId, Node, Protocol, Signed, SignedRoster, Timings};
use ringfed_transport::{Framing, Payload};

use self::tape::Tape;
use crate::cast::{Cast, SUMS, Terms};
use crate::memory::MemoryLedgers;
use crate::model::{first, train};

mod announcements;
mod course;
mod forging;
mod keys;
mod models;
mod pairs;
mod past;
mod second_sum;
mod secrecy;
mod sets;
mod snapshots;
mod stolen;
mod tags;
mod tape;
mod warnings;
mod weights;

const WEIGHTS: [u64; 6] = [100, 200, 300, 400, 500, 600];
const EVERYONE: [u32; 6] = [0, 1, 2, 3, 4, 5];
const NO_KEY: &str = "does not have the key that it names";
/// Members 0 to 4 hold keys.
const THRESHOLD: usize = 4;

struct Script {
    cast: Arc<Cast>,
    purpose: Purpose,
    members: BTreeMap<u32, Participant>,
    /// The processes that hold keys, where others have taken over the uploads.
    keepers: BTreeMap<u32, Participant>,
    /// The short-lived keys that the next announcement names.
    keys: BTreeMap<u32, Signed<HolderKey>>,
    ledgers: [MemoryLedgers; 6],
    published: Published,
    /// What the last [`announcement`](Self::announcement) of a second sum follows from, and the
    /// keys of the processes that answered it.
    scales: RefCell<Option<(Published, Vec<Signed<HolderKey>>)>>,
    /// Present while the script records.
    tape: Option<Tape>,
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
        Self { purpose, ..Self::of(Cast::new(&WEIGHTS, terms.under(protocol))) }
    }

    /// Six members, each of whom holds the first model.
    fn start(cast: Arc<Cast>, purpose: Purpose, published: Published) -> Self {
        let (members, keepers, keys, ledgers, scales, tape) = Default::default();
        let mut script =
            Self { cast, purpose, members, keepers, keys, ledgers, published, scales, tape };
        for member in EVERYONE {
            script.restart(member);
        }
        script
    }

    fn restart(&mut self, member: u32) {
        self.restart_with(member, self.ledgers[member as usize].open());
    }

    fn restart_with(&mut self, member: u32, ledgers: Ledgers) {
        self.keepers.remove(&member);
        self.spawn(member, ledgers);
        self.renew_one(member, 1);
    }

    /// Restarts `member` with its ledgers in the state folder within `folder`.
    fn restart_in(&mut self, member: u32, folder: &Path) {
        // The last process has the folder's lock.
        self.members.remove(&member);
        self.keepers.remove(&member);
        let (identity, roster) = (self.cast.identity(MemberId(member)), &self.cast.roster);
        let node =
            Node { folder: folder.into(), identity: identity.clone(), roster: roster.clone() };
        self.restart_with(member, Ledgers::open(&node).unwrap());
    }

    /// Starts a process that holds the first model. Returns the one that it replaces.
    fn spawn(&mut self, member: u32, ledgers: Ledgers) -> Option<Participant> {
        let new = self.cast.start(MemberId(member), self.cast.roster.clone(), ledgers);
        let old = self.members.insert(member, new);
        self.deliver(member, &self.published.clone(), None).unwrap();
        old
    }

    fn member(&mut self, member: u32) -> &mut Participant {
        self.members.get_mut(&member).unwrap()
    }

    fn holders(&self) -> &'static [u32] {
        &EVERYONE[..self.cast.roster.privacy.holders.len()]
    }

    /// Sends a message, and lets `member` fetch `payload` if it asks for one.
    fn send(
        &mut self,
        member: u32,
        message: ToParticipant,
        payload: Option<&Payload>,
    ) -> Vec<Action> {
        use ToParticipant::{AnswerSet, Encapsulations, EndorseSet, RenewKey};
        let is_for_holder = matches!(
            message,
            RenewKey { .. } | Encapsulations(_) | EndorseSet(_) | AnswerSet { .. }
        );
        let keeper = self.keepers.get_mut(&member).filter(|_| is_for_holder);
        let process = keeper.or(self.members.get_mut(&member)).unwrap();
        let fetched = process.prepare(&message).and(payload).cloned().map(Ok);
        let actions = process.handle(message.clone(), fetched).unwrap();
        if let Some(tape) = &mut self.tape {
            tape.sent.push((member, message, payload.cloned()));
            tape.receive(&actions);
        }
        actions
    }

    /// Sends a message that has one reply.
    fn ask(&mut self, member: u32, message: ToParticipant) -> ToCoordinator {
        reply(self.send(member, message, None)).0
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
        let message = ToParticipant::Checkpoint(delivery.into());
        match reply(self.send(member, message, Some(&published.payload))).0 {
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
        match self.send(member, ToParticipant::Committed(commit), None).pop() {
            Some(Action::Committed(_, model)) => Ok(Some(model)),
            None => Ok(None),
            other => panic!("{other:?}"),
        }
    }

    /// What an honest coordinator would announce.
    fn announcement(&self, round: u64) -> Announcement {
        let (Cast { roster, config, .. }, base) = (&*self.cast, &self.published.checkpoint);
        let weigh = |id| (id, roster.weight_of(self.cast.weight(id)));
        let terms = round::Announcement {
            round,
            roster: roster.digest(),
            privacy: roster.privacy.clone(),
            group: base.group(),
            base: base.digest(),
            layout: base.layout().clone(),
            ranges: Ranges::default(),
            coding: config.code,
            weights: self.cast.ids().into_iter().map(weigh).collect(),
        };
        match (roster.protocol(), self.purpose) {
            (Protocol::V1, _) => {
                let ranges = Ranges::of(&first(), config.crypto.range);
                round::Announcement { ranges, ..terms }.into()
            }
            (_, Purpose::Scales) => {
                Announcement { terms, extensions: Some(self.extensions(Purpose::Scales)) }
            }
            (_, Purpose::Update) => {
                let mut others =
                    Self::start(self.cast.clone(), Purpose::Scales, self.published.clone());
                let set = others.collect(&others.announcement(round));
                self.scales
                    .replace(Some((others.answered(&set), others.keys.into_values().collect())));
                let mut second = set.second_announcement();
                if let Ok(own) = self.extensions(Purpose::Update).require::<HolderKeys>() {
                    extend(&mut second, &own);
                }
                second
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
        if let Some((scales, keys)) = self.scales.clone().into_inner() {
            // No process sends its scales to one announcement twice.
            let old = self.spawn(member, MemoryLedgers::default().open()).unwrap();
            self.keepers.entry(member).or_insert(old);
            self.offer(member, keys);
            self.invite(member, &scales.checkpoint.as_sum().unwrap().announcement, update).unwrap();
            self.show(member, &scales, None).unwrap();
        }
        self.pair(member);
        self.invite(member, round, update)
    }

    /// Sends just the announcement. If `member` trains for it, that gives `update`.
    fn invite(
        &mut self,
        member: u32,
        round: &Announcement,
        update: &Tensors,
    ) -> Result<Uploaded, Decline> {
        let mut actions = self.send(member, ToParticipant::Announce(round.clone().into()), None);
        let submission = match actions.pop().unwrap() {
            Action::Train(mut assignment) => {
                assignment.set_dither(Dither::Off);
                Ok(assignment.protect(update).unwrap())
            }
            Action::Encrypt(encryption) => Ok(encryption.run()),
            last => Err(last),
        };
        match submission {
            Ok(submission) => {
                actions = self.member(member).submit(submission);
                self.tape.iter_mut().for_each(|tape| tape.receive(&actions));
            }
            Err(reply) => actions.push(reply),
        }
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
            payload: set.sum.payload_name(),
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
        self.answers_of(self.holders(), set)
    }

    fn answers_of(&mut self, holders: &[u32], set: &Set) -> Vec<Signed<Answer>> {
        let round = set.sum.announcement.round;
        let endorsements = self.endorsements(holders, set);
        holders.iter().map(|&holder| self.answer(holder, round, &endorsements).unwrap()).collect()
    }

    fn answered(&mut self, set: &Set) -> Published {
        self.answered_by(self.holders(), set)
    }

    fn answered_by(&mut self, holders: &[u32], set: &Set) -> Published {
        let answers = self.answers_of(holders, set);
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
        let attested: Option<Vec<_>> = uploads.iter().map(Uploaded::attestation).collect();
        let tag = attested.and_then(|all| SumTag::of(manifest.format, &all));
        Self {
            uploads,
            payload,
            sum: Sum { announcement, contributors, manifest, answers: vec![], tag },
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
        let first = self.sum.announcement.extensions.clone();
        Announcement {
            terms,
            extensions: first.map(|list| list.with(&Purpose::Update).with(&ties)),
        }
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

/// Adds or replaces one extension.
fn extend(round: &mut Announcement, extension: &impl Extension) {
    round.extensions = round.extensions.take().map(|list| list.with(extension));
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
        ToCoordinator::RefuseShares { members, .. } => {
            not_drawn(&members.iter().map(|member| member.0).collect::<Vec<_>>())
        }
        other => panic!("{other:?}"),
    }
}

/// Stands for [`ToCoordinator::RefuseShares`].
fn not_drawn(members: &[u32]) -> String {
    format!("the shares of {members:?} do not open")
}

#[track_caller]
fn assert_refused<T: Debug>(outcome: Result<T, String>, because: &str) {
    let reason = outcome.unwrap_err();
    assert!(reason.contains(because), "{reason}");
}
