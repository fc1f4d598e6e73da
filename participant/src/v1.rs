//! Release 1's types for a participant's decisions, as conversions to [`machine`].

use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::{OutOfRange, Tensors};
use ringfed_payload::Payload;
use ringfed_protocol::message::{Commit, Join, ToCoordinator, ToParticipant, Upload};
use ringfed_protocol::round::{Announcement, Answer, Claim, Endorsement};
use ringfed_protocol::{Config, Digest, Identity, Manifest, MemberId, Protocol, Roster, Signed};

use crate::machine::stateless::StatelessParticipant;
use crate::machine::{self, Assignment, Ledgers, Participant, Start, Submission};
pub use crate::recorder::RoundRecorder as Logbook;
use crate::{Error, Ledger};

/// Something to do. Actions must be carried out in order.
#[derive(Debug)]
pub enum Action {
    /// Send a message.
    Send(ToCoordinator),
    /// Let the coordinator fetch this payload and no other.
    Offer(Option<Arc<Payload>>),
    /// Train, and pass the result to [`Member::submit`].
    Train(Box<Assignment>),
    /// The federation has a new model.
    Committed(Commit, Arc<Tensors>),
    /// The last round is over. Reply [`ToCoordinator::Done`] once the model is safe.
    Finished,
    /// Connect again, to be sent the final model once more.
    Reconnect,
}

/// A participant's state machine, under a version-1 roster. Messages go in and actions come out.
pub struct Member(Participant);

impl Member {
    /// A participant of `weight` examples, who has yet to join.
    pub fn new(
        identity: Arc<Identity>,
        roster: Arc<Roster>,
        config: &Config,
        weight: u64,
        start: Start,
        ledger: impl Ledger,
    ) -> Result<Self, Error> {
        let ledgers = Ledgers::without_scales(ledger);
        Participant::new(identity, of_version_1(roster)?, config, weight, start, ledgers).map(Self)
    }

    /// Its number in the roster.
    pub fn id(&self) -> MemberId {
        self.0.id()
    }

    /// What to say on each new connection.
    pub fn join(&self) -> Join {
        self.0.join()
    }

    /// Moves to a newer roster of the same federation.
    pub fn adopt(&mut self, roster: Arc<Roster>) -> Result<(), Error> {
        self.0.adopt(of_version_1(roster)?)
    }

    /// The payload that must be fetched before `message` is handled, if any.
    ///
    /// This lets go of the model and the upload that the payload supersedes, to make room.
    pub fn prepare(&mut self, message: &ToParticipant) -> Option<Manifest> {
        let is_delivery = matches!(message, ToParticipant::Checkpoint(_));
        is_delivery.then(|| self.0.prepare(&message.clone().into()))?
    }

    /// Takes in a message, with the payload that [`prepare`](Self::prepare) asked for or the
    /// reason why it could not be fetched.
    pub fn handle(
        &mut self,
        message: ToParticipant,
        payload: Option<Result<Payload, String>>,
    ) -> Result<Vec<Action>, Error> {
        self.0.handle(message.into(), payload).map(released)
    }

    /// Takes in the outcome of an [`Assignment`]. One for a round that has passed is dropped.
    pub fn submit(&mut self, submission: Submission) -> Vec<Action> {
        released(self.0.submit(submission))
    }
}

/// A set of uploads, as one key holder is shown it.
#[derive(Clone, Copy, Debug)]
pub struct Set<'a> {
    /// The round's announcement.
    pub announcement: &'a Announcement,
    /// The digest of the encrypted sum's manifest.
    pub payload: Digest,
    /// Each upload's claim and the holder's sealed share, by ascending member.
    pub uploads: &'a [(Signed<Claim>, Bytes)],
}

/// Takes one step of a round of protocol 1 whose messages another framework carries.
pub struct Passenger(StatelessParticipant);

impl Passenger {
    /// Refuses a roster under which a server that follows the protocol would read an update.
    pub fn new(identity: Arc<Identity>, roster: Arc<Roster>) -> Result<Self, Error> {
        StatelessParticipant::new(identity, of_version_1(roster)?).map(Self)
    }

    /// Whether it accepts the settings of `roster`.
    pub fn check(roster: &Roster) -> Result<(), Error> {
        check_version(roster)?;
        StatelessParticipant::check(roster)
    }

    /// Encrypts `update`. The caller must see to it that no update is uploaded twice.
    ///
    /// The announcement's ranges are taken as they come, since its author also chose the model.
    pub fn upload(
        &self,
        announcement: Arc<Announcement>,
        update: &Tensors,
        weight: u64,
        out_of_range: OutOfRange,
    ) -> Result<(Upload, Arc<Payload>), Error> {
        self.0.upload(Arc::new((&*announcement).into()), update, weight, out_of_range)
    }

    /// Checks a set, records it in `ledger` and signs it.
    pub fn endorse(
        &mut self,
        ledger: impl Ledger,
        set: Set<'_>,
    ) -> Result<Signed<Endorsement>, Error> {
        let Set { announcement, payload, uploads } = set;
        let set = machine::Set { announcement: &announcement.into(), payload, uploads };
        self.0.endorse(Ledgers::without_scales(ledger), set)
    }

    /// Returns the sum of this holder's shares of a set that enough holders have endorsed.
    ///
    /// The set is checked again, so that no share has to be kept between the two steps.
    pub fn answer(
        &mut self,
        ledger: impl Ledger,
        set: Set<'_>,
        endorsements: &[Signed<Endorsement>],
    ) -> Result<Signed<Answer>, Error> {
        let Set { announcement, payload, uploads } = set;
        let set = machine::Set { announcement: &announcement.into(), payload, uploads };
        self.0.answer(Ledgers::without_scales(ledger), set, endorsements)
    }
}

fn of_version_1(roster: Arc<Roster>) -> Result<Arc<Roster>, Error> {
    check_version(&roster).map(|()| roster)
}

fn check_version(roster: &Roster) -> Result<(), Error> {
    if roster.protocol() == Protocol::V1 { Ok(()) } else { Err(Error::NewerProtocol) }
}

/// Under a version-1 roster, every action has a released form.
fn released(actions: Vec<machine::Action>) -> Vec<Action> {
    let convert = |action| {
        Some(match action {
            machine::Action::Send(message) => Action::Send(message.into_v1()?),
            machine::Action::Offer(payload) => Action::Offer(payload),
            machine::Action::Train(assignment) => Action::Train(assignment),
            machine::Action::Committed(commit, model) => Action::Committed(commit, model),
            machine::Action::Finished => Action::Finished,
            machine::Action::Reconnect => Action::Reconnect,
            machine::Action::Encrypt(_) => return None,
        })
    };
    actions.into_iter().filter_map(convert).collect()
}
