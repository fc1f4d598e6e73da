//! After the last round: giving every participant the chance to fetch the final model.

use std::collections::BTreeSet;
use std::time::Instant;

use ringfed_protocol::MemberId;
use ringfed_protocol::live::{ToCoordinator, ToParticipant};

use super::{Action, Context, Event, Phase};
use crate::Store;

pub(super) struct Finishing {
    pub(super) deadline: Instant,
    done: BTreeSet<MemberId>,
}

impl Finishing {
    pub(super) fn start<S: Store>(context: &mut Context<S>) -> Self {
        for member in context.peers.keys().copied().collect::<Vec<_>>() {
            dismiss(context, member);
        }
        Self { deadline: context.timeout(), done: BTreeSet::new() }
    }

    pub(super) fn handle<S: Store>(&mut self, context: &mut Context<S>, event: Event) {
        match event {
            Event::Joined(member, _) => dismiss(context, member),
            Event::Left(member) if !context.has_key(member) => drop(self.done.insert(member)),
            Event::Message(member, ToCoordinator::Done) => {
                self.done.insert(member);
                context.peers.remove(&member);
                context.actions.push(Action::Disconnect(member, "finished".into()));
            }
            _ => {}
        }
    }

    pub(super) fn advance<S>(&self, context: &mut Context<S>) -> Option<Phase> {
        if self.done.len() < context.roster.members.len() && context.now < self.deadline {
            return None;
        }
        context.actions.push(Action::Stop(Ok(())));
        Some(Phase::Stopped)
    }
}

fn dismiss<S: Store>(context: &mut Context<S>, member: MemberId) {
    if context.has_key(member) {
        context.catch_up(member);
        context.send(member, ToParticipant::Finished);
    } else {
        let reason = "this participant was added after the last round began, so it has no key \
                          to the model; raise federation.rounds to go on with it";
        context.send(member, ToParticipant::Stopped(reason.into()));
    }
}
