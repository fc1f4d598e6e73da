//! One try at opening a sum, with the answers that had come by then.

use std::collections::BTreeSet;
use std::sync::Arc;

use ringfed_aggregation::Tensors;
use ringfed_protocol::round::Checkpoint;
use ringfed_protocol::{Digest, MemberId, Roster, printable};

use super::Context;
use crate::Store;
use crate::secure_sum::{AwaitingAnswers, CannotOpen};

/// One participant's failure may be its own, so it takes this many to give a sum up early.
const WITNESSES: usize = 2;

pub(super) struct Attempt {
    pub(super) answers: usize,
    /// The model, where the roster lets the coordinator open it.
    pub(super) model: Option<Tensors>,
    /// The latest reason why the sum did not open.
    pub(super) failure: Option<String>,
    /// Those whose reply is awaited.
    pub(super) asked: BTreeSet<MemberId>,
    failed: BTreeSet<MemberId>,
    checkpoint: Digest,
    /// The checkpoint, unless the coordinator itself could not open it.
    offered: Option<Arc<Checkpoint>>,
}

impl Attempt {
    pub(super) fn new<S>(context: &Context<S>, set: &AwaitingAnswers) -> Self {
        let (answers, checkpoint) = (set.answers(), set.sum_digest());
        let (model, failure) = match set.open(&context.identity) {
            Ok(model) => (Some(model), None),
            Err(CannotOpen::NotRevealed) => (None, None),
            Err(reason) => (None, Some(reason.to_string())),
        };
        let offered = failure.is_none().then(|| Arc::new(Checkpoint::Sum(set.answered_sum())));
        let (asked, failed) = Default::default();
        Self { answers, model, failure, asked, failed, checkpoint, offered }
    }

    /// Sends the sum to those of `members` who are connected and have not tried it.
    pub(super) fn ask<S: Store>(
        &mut self,
        context: &mut Context<S>,
        members: impl IntoIterator<Item = MemberId>,
    ) {
        let Some(offered) = &self.offered else { return };
        for member in members {
            let is_new = !self.asked.contains(&member) && !self.failed.contains(&member);
            if is_new && context.deliver(member, offered, self.checkpoint) {
                self.asked.insert(member);
            }
        }
    }

    pub(super) fn note_failure(&mut self, roster: &Roster, member: MemberId, reason: &str) {
        if self.asked.remove(&member) {
            self.failed.insert(member);
            self.failure = Some(format!("{}: {}", roster.name(member), printable(reason)));
        }
    }

    /// Whether there is no point in waiting for anybody to open it.
    pub(super) fn is_lost(&self, roster: &Roster) -> bool {
        self.offered.is_none()
            || self.asked.is_empty() && self.failed.len() >= WITNESSES.min(roster.members.len())
    }
}
