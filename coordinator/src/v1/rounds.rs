//! The state machine with the messages of protocol 1, as conversions to [`machine`].

use std::sync::Arc;
use std::time::Instant;

use ringfed_aggregation::Tensors;
use ringfed_payload::Payload;
use ringfed_protocol::message::{Join, ToCoordinator, ToParticipant};
use ringfed_protocol::{
    Config, Identity, Manifest, MemberId, Protocol, Roster, RoundRecord, TransferCounts,
};

use crate::{Error, Status, Store, machine};

/// Something that happened.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// A participant of the current roster connected, replacing any earlier connection of its own.
    Joined(MemberId, Join),
    /// A connection ended, and with it any fetch on it.
    Left(MemberId),
    /// A message arrived and its signature verified.
    Message(MemberId, ToCoordinator),
    /// An [`Action::Fetch`] ended, with the payload or the reason why not.
    Fetched(MemberId, Result<Payload, String>, TransferCounts),
    /// The operator has signed a newer roster. It takes effect between rounds.
    Roster(Arc<Roster>),
    /// Time passed.
    Tick,
}

/// Something to do. Actions must be carried out in order.
#[derive(Debug)]
pub enum Action {
    /// Send a message.
    Send(MemberId, ToParticipant),
    /// Fetch a payload, and report with [`Event::Fetched`].
    Fetch(MemberId, Manifest),
    /// Drop the fetch from this participant, and report nothing of it.
    CancelFetch(MemberId),
    /// Let participants fetch these payloads and no others.
    Offer(Vec<Arc<Payload>>),
    /// Close a connection, giving this reason.
    Disconnect(MemberId, String),
    /// Admit participants by this roster from now on.
    Adopt(Arc<Roster>),
    /// A round has ended.
    Record(RoundRecord),
    /// The committed model, where the roster lets the coordinator open it.
    Model(Tensors),
    /// The work is done, or has been given up for this reason.
    Stop(Result<(), String>),
}

/// The state machine. Events and the time go in; actions and a deadline come out.
pub struct Rounds<S>(machine::Rounds<S>);

impl<S: Store> Rounds<S> {
    /// Starts from whatever `store` holds. Follow with an [`Event::Tick`].
    pub fn resume(
        identity: Arc<Identity>,
        roster: Arc<Roster>,
        config: &Config,
        store: S,
        now: Instant,
    ) -> Result<Self, Error> {
        machine::Rounds::resume(identity, of_version_1(roster)?, config, store, now).map(Self)
    }

    /// Takes in an event. After an error, only [`resume`](Self::resume) may follow.
    pub fn handle(&mut self, now: Instant, event: Event) -> Result<Vec<Action>, Error> {
        use machine::Event as Live;
        let event = match event {
            Event::Joined(member, join) => Live::Joined(member, join),
            Event::Left(member) => Live::Left(member),
            Event::Message(member, message) => Live::Message(member, message.into()),
            Event::Fetched(member, payload, counts) => Live::Fetched(member, payload, counts),
            Event::Roster(roster) => Live::Roster(of_version_1(roster)?),
            Event::Tick => Live::Tick,
        };
        Ok(self.0.handle(now, event)?.into_iter().filter_map(released).collect())
    }

    /// When an [`Event::Tick`] is due.
    pub fn deadline(&self) -> Option<Instant> {
        self.0.deadline()
    }

    /// A snapshot for operators.
    pub fn status(&self) -> Status {
        self.0.status()
    }
}

fn of_version_1(roster: Arc<Roster>) -> Result<Arc<Roster>, Error> {
    if roster.protocol() == Protocol::V1 { Ok(roster) } else { Err(Error::NewerProtocol) }
}

/// Under a version-1 roster, every action has a released form.
fn released(action: machine::Action) -> Option<Action> {
    use machine::Action as Live;
    Some(match action {
        Live::Send(member, message) => Action::Send(member, message.into_v1()?),
        Live::Fetch(member, manifest) => Action::Fetch(member, manifest),
        Live::CancelFetch(member) => Action::CancelFetch(member),
        Live::Offer(payloads) => Action::Offer(payloads),
        Live::Disconnect(member, reason) => Action::Disconnect(member, reason),
        Live::Adopt(roster) => Action::Adopt(roster),
        Live::Record(record) => Action::Record(record),
        Live::Model(model) => Action::Model(model),
        Live::Stop(outcome) => Action::Stop(outcome),
    })
}
