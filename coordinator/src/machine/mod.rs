//! The coordinator's decisions. Events and the time go in; actions and a deadline come out.
//!
//! The phases add selection, deadlines, transfers and the disk to the rules in `secure_sum`.
//!
//! ```text
//!            ┌──────────── abandoned, or committed ─────────────┐
//!            ▼                                                  │
//! start → Waiting ── announce ─→ Collecting ── fix the set ─→ Opening
//!          │ ▲ │                     ▲                          │
//!          │ │ │                     └─ the scales have opened ─┘
//!          ▼ │ └── all rounds committed ─→ Finishing
//!       Publishing, once for each roster
//!       Snapshotting, every few rounds
//! ```
//!
//! Protocol 1 has no scales and no snapshots.

use std::sync::Arc;
use std::time::Instant;

use ringfed_aggregation::Tensors;
use ringfed_payload::Payload;
use ringfed_protocol::live::{ToCoordinator, ToParticipant};
use ringfed_protocol::message::Join;
use ringfed_protocol::storage::Provenance;
use ringfed_protocol::{
    Config, Identity, Manifest, MemberId, Roster, RoundRecord, ScalesCost, TransferCounts,
};

use crate::state::Committed;
use crate::{Error, Status, Store};

mod attempt;
mod chain;
mod collecting;
mod context;
mod finishing;
mod holders;
mod opening;
mod pairing;
mod publishing;
mod snapshotting;
mod spoilers;
mod waiting;

use collecting::Collecting;
use context::Context;
use finishing::Finishing;
use opening::Opening;
use publishing::Publishing;
use snapshotting::Snapshotting;
use waiting::Waiting;

/// Something that happened.
#[derive(Debug)]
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

/// The state machine.
pub struct Rounds<S> {
    context: Context<S>,
    phase: Phase,
}

enum Phase {
    Waiting(Waiting),
    Publishing(Publishing),
    Collecting(Box<Collecting>),
    Opening(Box<Opening>),
    Snapshotting(Box<Snapshotting>),
    Finishing(Finishing),
    Stopped,
}

/// A phase's answer to an event: the phase that follows, if it is over.
type Next = Result<Option<Phase>, Error>;

impl<S: Store> Rounds<S> {
    /// Starts from whatever `store` holds. Follow with an [`Event::Tick`].
    pub fn resume(
        identity: Arc<Identity>,
        roster: Arc<Roster>,
        config: &Config,
        store: S,
        now: Instant,
    ) -> Result<Self, Error> {
        if roster.coordinator.keys != *identity.public() {
            return Err(Error::NotTheCoordinator);
        }
        let mut context = Context::load(identity, roster, config.clone(), store, now)?;
        let phase = match context.state.pending.clone() {
            Some(pending) => Opening::resume(&mut context, pending)?,
            None => context.after_interruption(),
        };
        Ok(Self { context, phase })
    }

    /// Takes in an event. After an error, only [`resume`](Self::resume) may follow.
    pub fn handle(&mut self, now: Instant, event: Event) -> Result<Vec<Action>, Error> {
        self.context.now = now;
        if let Phase::Opening(phase) = &mut self.phase {
            phase.note_time(now);
        }
        if let Event::Joined(member, _) = event {
            self.step(Event::Left(member))?;
        }
        self.step(event)?;
        while let Some(next) = self.advance()? {
            self.phase = next;
        }
        Ok(std::mem::take(&mut self.context.actions))
    }

    /// When an [`Event::Tick`] is due.
    pub fn deadline(&self) -> Option<Instant> {
        match &self.phase {
            Phase::Waiting(phase) => phase.deadline(self.context.now),
            Phase::Collecting(phase) => Some(phase.deadline),
            Phase::Opening(phase) => Some(phase.deadline()),
            Phase::Snapshotting(phase) => Some(phase.deadline),
            Phase::Finishing(phase) => Some(phase.deadline),
            Phase::Publishing(_) | Phase::Stopped => None,
        }
    }

    /// A snapshot for operators.
    pub fn status(&self) -> Status {
        let Context { roster, state, peers, config, .. } = &self.context;
        let names = |connected: bool| {
            let members = roster.members.iter();
            let members = members.filter(|member| peers.contains_key(&member.id) == connected);
            members.map(|member| member.name.clone()).collect()
        };
        Status {
            version: 1,
            roster: roster.number,
            fingerprint: roster.digest().to_string(),
            round: state.last_announced,
            rounds_completed: state.rounds_completed(),
            rounds: config.federation.rounds,
            activity: match &self.phase {
                Phase::Waiting(phase) => phase.activity(&self.context),
                Phase::Publishing(_) => Publishing::activity(&self.context),
                Phase::Collecting(phase) => phase.activity(),
                Phase::Opening(phase) => phase.activity(),
                Phase::Snapshotting(phase) => phase.activity(),
                Phase::Finishing(_) | Phase::Stopped => "handing out the final model".into(),
            },
            connected: names(true),
            absent: names(false),
            last_round: state.last_record.clone(),
            refused: Vec::new(),
            spoilers: self.context.spoilers.named(roster),
        }
    }

    /// What `round` spent on its scales, if it is the last to have had them opened.
    pub(crate) fn scales_cost(&self, round: u64) -> ScalesCost {
        let (last, cost) = self.context.scales_cost;
        if last == round { cost } else { ScalesCost::default() }
    }

    /// Where the committed model comes from.
    pub(crate) fn provenance(&self) -> Option<Provenance> {
        self.context.state.committed.as_ref().map(Committed::provenance)
    }

    fn step(&mut self, event: Event) -> Result<(), Error> {
        let context = &mut self.context;
        if !context.observe(&event) {
            return Ok(());
        }
        let next = match &mut self.phase {
            Phase::Publishing(phase) => phase.handle(context, event)?,
            Phase::Opening(phase) => phase.handle(context, event)?,
            Phase::Snapshotting(phase) => phase.handle(context, event)?,
            Phase::Collecting(phase) => {
                phase.handle(context, event);
                None
            }
            Phase::Finishing(phase) => {
                phase.handle(context, event);
                None
            }
            Phase::Waiting(_) | Phase::Stopped => None,
        };
        if let Some(next) = next {
            self.phase = next;
        }
        Ok(())
    }

    fn advance(&mut self) -> Next {
        let context = &mut self.context;
        match &mut self.phase {
            Phase::Waiting(_) | Phase::Publishing(_) | Phase::Snapshotting(_)
                if context.next_roster.is_some() =>
            {
                context.adopt_roster().map(Some)
            }
            Phase::Waiting(phase) => phase.advance(context),
            Phase::Collecting(phase) if !phase.is_over(context) => {
                phase.fill_slots(context);
                Ok(None)
            }
            Phase::Collecting(_) => match std::mem::replace(&mut self.phase, Phase::Stopped) {
                Phase::Collecting(phase) => phase.close(context).map(Some),
                _ => unreachable!("the phase has just been matched"),
            },
            Phase::Opening(phase) => phase.advance(context),
            Phase::Snapshotting(phase) => Ok(phase.advance(context)),
            Phase::Finishing(phase) => Ok(phase.advance(context)),
            Phase::Publishing(_) | Phase::Stopped => Ok(None),
        }
    }
}
