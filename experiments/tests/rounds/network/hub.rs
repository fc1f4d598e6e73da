//! The coordinator's process: it feeds the state machine, carries out its actions, and crashes.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ringfed_coordinator::machine::{Action, Event, Rounds};
use ringfed_coordinator::{Error, Store};
use ringfed_protocol::live::ToParticipant;
use ringfed_protocol::message::Join;
use ringfed_protocol::storage::StorageError;
use ringfed_protocol::{
    LeftOut, Manifest, MemberId, Protocol, Roster, TransferCounts, decode, encode,
};
use ringfed_transport::Payload;

use super::{Cue, LATENCY, Link, Mishap, SHORT_ABSENCE, Task, World};
use crate::memory::MemoryStore;

pub(super) struct Hub {
    epoch: Instant,
    rounds: Option<Rounds<MemoryStore>>,
    store: MemoryStore,
    /// The roster by which it admits members.
    pub(super) roster: Arc<Roster>,
    connections: BTreeMap<MemberId, Connection>,
    offers: Vec<Arc<Payload>>,
    /// The most fetches that were ever under way at once.
    pub(super) most_fetches: usize,
    /// The most files that its store ever had between two events.
    pub(super) most_files: usize,
    unswept_crashes: usize,
    pub(super) stopped: Option<Result<(), String>>,
}

struct Connection {
    link: Link,
    /// When the last message sent arrives. No later one overtakes it.
    busy_until: Duration,
    /// The ticket of the fetch that is under way.
    fetch: Option<u64>,
}

impl Hub {
    pub(super) fn new(roster: Arc<Roster>) -> Self {
        Self {
            epoch: Instant::now(),
            rounds: None,
            store: MemoryStore::default(),
            roster,
            connections: BTreeMap::new(),
            offers: Vec::new(),
            most_fetches: 0,
            most_files: 0,
            unswept_crashes: 0,
            stopped: None,
        }
    }

    pub(super) fn is_running(&self) -> bool {
        self.rounds.is_some()
    }

    pub(super) fn deadline(&self) -> Option<Duration> {
        Some(self.rounds.as_ref()?.deadline()? - self.epoch)
    }

    pub(super) fn activity(&self) -> String {
        self.rounds.as_ref().map_or(String::new(), |rounds| rounds.status().activity)
    }

    pub(super) fn spoilers(&self) -> Vec<LeftOut> {
        self.rounds.as_ref().unwrap().status().spoilers
    }

    pub(super) fn files(&self) -> usize {
        self.store.list().unwrap().len()
    }

    pub(super) fn is_linked(&self, member: MemberId, link: Link) -> bool {
        self.connections.get(&member).is_some_and(|connection| connection.link == link)
    }

    pub(super) fn offered(&self, manifest: &Manifest) -> Option<Payload> {
        self.offers.iter().find(|offer| offer.manifest() == manifest).map(|offer| (**offer).clone())
    }
}

impl World {
    pub(super) fn start_coordinator(&mut self) {
        let Self { cast, hub, .. } = self;
        hub.roster = cast.roster.clone();
        let (identity, roster) = (cast.coordinator.clone(), hub.roster.clone());
        let (store, now) = (hub.store.clone(), hub.epoch + self.now);
        self.oracle.restarted(&roster);
        match Rounds::resume(identity, roster, &cast.config, store, now) {
            Ok(rounds) => {
                hub.rounds = Some(rounds);
                self.coordinate(Event::Tick);
            }
            Err(error) => self.fail(&error),
        }
    }

    pub(super) fn admit(&mut self, member: MemberId, link: Link, join: Join) {
        let connection = Connection { link, busy_until: self.now, fetch: None };
        self.hub.connections.insert(member, connection);
        self.coordinate(Event::Joined(member, join));
    }

    pub(super) fn receive(
        &mut self,
        member: MemberId,
        link: Link,
        ticket: Option<u64>,
        event: Event,
    ) {
        let Some(connection) = self.hub.connections.get_mut(&member) else { return };
        if connection.link != link || ticket.is_some() && ticket != connection.fetch {
            return;
        }
        match &event {
            Event::Left(_) => drop(self.hub.connections.remove(&member)),
            Event::Fetched(_, payload, _) => {
                connection.fetch = None;
                if payload.is_ok() {
                    self.oracle.received(member);
                }
            }
            _ => {}
        }
        self.coordinate(event);
    }

    pub(super) fn coordinate(&mut self, event: Event) {
        if !self.hub.is_running() {
            return;
        }
        match self.mishap(Cue::Coordinator) {
            Some(Mishap::Restart) => return self.crash(),
            Some(Mishap::DiskFailure(steps)) => self.hub.store.fail_after(steps),
            _ => {}
        }
        let now = self.hub.epoch + self.now;
        match self.hub.rounds.as_mut().unwrap().handle(now, event) {
            Ok(actions) => actions.into_iter().for_each(|action| self.carry_out(action)),
            Err(error) => self.fail(&error),
        }
        self.hub.most_files = self.hub.most_files.max(self.hub.files());
        // The state, the grants, a whole model, and the sums of so many rounds.
        let kept = 3 + if self.hub.roster.protocol() == Protocol::V1 { 1 } else { 2 * 8 };
        // Until the next sweep, a crash may add a snapshot and a round's sums to the longest chain.
        let (files, crashes) = (self.hub.files(), self.hub.unswept_crashes);
        assert!(files <= kept + 3 * crashes, "{files} files after {crashes} crashes");
    }

    fn carry_out(&mut self, action: Action) {
        match action {
            Action::Send(member, message) => {
                self.oracle.sent(self.now, &self.hub.roster, &message);
                self.send_down(member, message);
            }
            Action::Fetch(member, manifest) => self.fetch(member, &manifest),
            Action::CancelFetch(member) => {
                self.hub.connections.get_mut(&member).unwrap().fetch.take().unwrap();
            }
            Action::Offer(payloads) => self.hub.offers = payloads,
            Action::Disconnect(member, _) => self.hang_up(member),
            Action::Adopt(roster) => self.hub.roster = roster,
            Action::Record(record) => {
                let committed = self.oracle.tally.committed;
                self.oracle.judge(self.now, record);
                // A commit that only a restart tells of may not have been followed by a sweep.
                if self.oracle.tally.committed > committed && !self.hub.connections.is_empty() {
                    self.hub.unswept_crashes = 0;
                }
            }
            Action::Model(model) => self.oracle.opened_by_coordinator(&self.hub.roster, &model),
            Action::Stop(outcome) => self.hub.stopped = Some(outcome),
        }
    }

    fn send_down(&mut self, member: MemberId, message: ToParticipant) {
        let arrival = self.later(LATENCY);
        let connection = self.hub.connections.get_mut(&member).expect("it writes to its peers");
        connection.busy_until = connection.busy_until.max(arrival);
        let Connection { link, busy_until, .. } = *connection;
        self.at(busy_until, Task::Down(member, link, Some(decode(&encode(&message)).unwrap())));
    }

    fn fetch(&mut self, member: MemberId, manifest: &Manifest) {
        let ticket = self.fresh_number();
        let connection = self.hub.connections.get_mut(&member).unwrap();
        assert_eq!(connection.fetch.replace(ticket), None, "one fetch at a time");
        let link = connection.link;
        let under_way = self.hub.connections.values().filter_map(|link| link.fetch).count();
        self.hub.most_fetches = self.hub.most_fetches.max(under_way);
        if let Some((arrival, payload)) = self.serve(member, link, manifest) {
            let event = Event::Fetched(member, payload, TransferCounts::default());
            self.at(arrival, Task::Up(member, link, Some(ticket), event.into()));
        }
    }

    /// Messages that are still on their way may or may not arrive before the member notices.
    fn hang_up(&mut self, member: MemberId) {
        let link = self.hub.connections.remove(&member).unwrap().link;
        self.oracle.disconnected(member);
        self.after(LATENCY, Task::Down(member, link, None));
    }

    fn fail(&mut self, error: &Error) {
        assert!(matches!(error, Error::Storage(StorageError::Write { .. })), "{error}");
        self.oracle.tally.disk_failures += 1;
        self.crash();
    }

    pub(super) fn crash(&mut self) {
        self.oracle.tally.coordinator_restarts += 1;
        self.hub.unswept_crashes += 1;
        (self.hub.rounds, self.hub.offers) = (None, Vec::new());
        while let Some((&member, _)) = self.hub.connections.first_key_value() {
            self.hang_up(member);
        }
        self.after(SHORT_ABSENCE, Task::StartCoordinator);
    }
}
