//! The thread that feeds the state machine and carries out its actions.
//!
//! Adding, signing off and storing block this thread, never one of tokio's workers.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use metrics::{counter, gauge};
use ringfed_protocol::message::Join;
use ringfed_protocol::{JournalLine, Manifest, MemberId, Node, Roster, TransferCounts};
use ringfed_transport::{Listener, Offers, Payload};
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot, watch};

use super::connection::{Connection, FAREWELL};
use super::{Outputs, Summary, Turns};
use crate::machine::{Action, Event, Rounds};
use crate::{DiskStore, Error, Status, monitor};

const REFUSALS_SHOWN: usize = 10;

/// What the tasks tell the driver.
pub(crate) enum Input {
    Joined {
        member: MemberId,
        join: Join,
        connection: Connection,
    },
    /// An event on the connection `id`, which may have been replaced since.
    From {
        member: MemberId,
        id: u64,
        event: Event,
    },
    Fetched {
        member: MemberId,
        ticket: u64,
        payload: Result<Payload, ringfed_transport::Error>,
        counts: TransferCounts,
    },
    Refused(String),
    Roster(Arc<Roster>),
    Status(oneshot::Sender<Status>),
    Shutdown,
}

pub(super) struct Driver {
    rounds: Rounds<DiskStore>,
    outputs: Outputs,
    offers: Offers,
    listener: Listener,
    node: watch::Sender<Node>,
    inputs: mpsc::Sender<Input>,
    connections: HashMap<MemberId, Connection>,
    events: VecDeque<Event>,
    refused: VecDeque<String>,
    tickets: u64,
    turns: Turns,
    /// The last round in the metrics. A restart repeats its record for the journal's sake.
    published: u64,
}

impl Driver {
    pub(super) fn new(
        rounds: Rounds<DiskStore>,
        outputs: Outputs,
        offers: Offers,
        listener: Listener,
        node: watch::Sender<Node>,
        inputs: mpsc::Sender<Input>,
    ) -> Self {
        let status = rounds.status();
        gauge!("ringfed_rounds_completed").set(status.rounds_completed as f64);
        Self {
            rounds,
            outputs,
            offers,
            listener,
            node,
            inputs,
            connections: HashMap::new(),
            events: VecDeque::from([Event::Tick]),
            refused: VecDeque::new(),
            tickets: 0,
            turns: Turns::new(3 * rayon::current_num_threads()),
            published: status.last_round.map_or(0, |record| record.round),
        }
    }

    pub(super) fn run(mut self, mut inputs: mpsc::Receiver<Input>) -> Result<Summary, Error> {
        loop {
            while let Some(event) = self.events.pop_front() {
                for action in self.rounds.handle(Instant::now(), event)? {
                    match action {
                        Action::Stop(Ok(())) => return Ok(self.summary()),
                        Action::Stop(Err(reason)) => return Err(self.farewell(&mut inputs, reason)),
                        action => self.perform(action)?,
                    }
                }
            }
            gauge!("ringfed_participants_connected").set(self.connections.len() as f64);
            match receive(&mut inputs, self.rounds.deadline()) {
                Some(Input::Shutdown) => return Ok(self.summary()),
                Some(input) => self.accept(input),
                None => self.events.push_back(Event::Tick),
            }
        }
    }

    fn accept(&mut self, input: Input) {
        match input {
            Input::Joined { connection, .. }
                if connection.roster != self.node.borrow().roster.digest() =>
            {
                connection.close("the roster has changed".into());
            }
            Input::Joined { member, join, connection } => {
                if let Some(old) = self.connections.insert(member, connection) {
                    old.close("this participant has connected again".into());
                }
                self.events.push_back(Event::Joined(member, join));
            }
            Input::From { member, id, event } => {
                if self.connections.get(&member).is_some_and(|connection| connection.id == id) {
                    match event {
                        Event::Left(_) => self.disconnect(member, String::new()),
                        event => self.events.push_back(event),
                    }
                }
            }
            Input::Fetched { member, ticket, payload, counts } => {
                if self.connections.get(&member).is_some_and(|connection| connection.awaits(ticket))
                {
                    match payload {
                        Err(ringfed_transport::Error::Lost(reason)) => {
                            self.disconnect(member, reason)
                        }
                        payload => {
                            let payload = payload.map_err(|error| error.to_string());
                            self.events.push_back(Event::Fetched(member, payload, counts));
                        }
                    }
                }
            }
            Input::Refused(reason) => {
                tracing::warn!("did not admit {reason}");
                counter!("ringfed_connections_refused_total").increment(1);
                self.refused.push_front(reason);
                self.refused.truncate(REFUSALS_SHOWN);
            }
            Input::Roster(roster) => self.events.push_back(Event::Roster(roster)),
            Input::Status(reply) => {
                drop(
                    reply.send(Status {
                        refused: self.refused.clone().into(),
                        ..self.rounds.status()
                    }),
                );
            }
            Input::Shutdown => {}
        }
    }

    fn perform(&mut self, action: Action) -> Result<(), Error> {
        match action {
            Action::Send(member, message) => {
                if self.connections.get(&member).is_some_and(|connection| !connection.send(message))
                {
                    self.disconnect(member, "this participant has stopped reading".into());
                }
            }
            Action::Fetch(member, manifest) => self.fetch(member, manifest),
            Action::CancelFetch(member) => {
                self.connections.get_mut(&member).into_iter().for_each(Connection::cancel_fetch);
            }
            Action::Offer(payloads) => self.offers.set(payloads),
            Action::Disconnect(member, reason) => self.disconnect(member, reason),
            Action::Adopt(roster) => {
                tracing::info!(number = roster.number, fingerprint = %roster.digest(), "new roster");
                self.node.send_modify(|node| node.roster = roster);
                self.listener.renew(&self.node.borrow())?;
            }
            Action::Record(record) => {
                if record.round > self.published {
                    monitor::publish(&record);
                }
                let scales = self.rounds.scales_cost(record.round);
                self.outputs.record(&JournalLine { record, scales })?;
            }
            Action::Model(model) => {
                let provenance = self.rounds.provenance().expect("only a committed model is given");
                self.outputs.model(provenance, &model)?;
            }
            Action::Stop(_) => {}
        }
        Ok(())
    }

    fn fetch(&mut self, member: MemberId, manifest: Manifest) {
        let Some(connection) = self.connections.get_mut(&member) else { return };
        self.tickets += 1;
        let (ticket, inputs) = (self.tickets, self.inputs.clone());
        connection.fetch(ticket, manifest, self.turns.clone(), move |payload, counts| async move {
            drop(inputs.send(Input::Fetched { member, ticket, payload, counts }).await);
        });
    }

    fn disconnect(&mut self, member: MemberId, reason: String) {
        if let Some(connection) = self.connections.remove(&member) {
            connection.close(reason);
            self.events.push_back(Event::Left(member));
        }
    }

    /// Lets the participants read why the coordinator gives up, and hang up themselves.
    fn farewell(&mut self, inputs: &mut mpsc::Receiver<Input>, reason: String) -> Error {
        let deadline = Instant::now() + FAREWELL;
        while !self.connections.is_empty()
            && Instant::now() < deadline
            && let Some(input) = receive(inputs, Some(deadline))
        {
            self.accept(input);
        }
        Error::GaveUp(reason)
    }

    fn summary(&self) -> Summary {
        let Status { rounds_completed, rounds, .. } = self.rounds.status();
        Summary { rounds_completed, finished: rounds_completed >= rounds }
    }
}

/// The next input, or nothing at the deadline.
fn receive(inputs: &mut mpsc::Receiver<Input>, deadline: Option<Instant>) -> Option<Input> {
    match deadline {
        Some(deadline) if deadline <= Instant::now() => None,
        Some(deadline) => Handle::current().block_on(async {
            tokio::time::timeout_at(deadline.into(), inputs.recv()).await.ok().flatten()
        }),
        None => inputs.blocking_recv(),
    }
}
