//! One try at opening a sum, with the answers that had come by then.

use std::collections::BTreeSet;
use std::sync::Arc;

use ringfed_protocol::live::{Checkpoint, Contents};
use ringfed_protocol::{MemberId, Roster, printable};

use super::Context;
use super::chain::Link;
use super::opening::AgreedScales;
use crate::Store;
use crate::secure_sum::{AwaitingAnswers, CannotOpen};

/// One participant's failure may be its own, so it takes this many to give a sum up early.
const WITNESSES: usize = 2;

pub(super) struct Attempt {
    pub(super) answers: usize,
    /// What the sum holds, where the roster lets the coordinator open it.
    pub(super) contents: Option<Contents>,
    /// The latest reason why the sum did not open.
    pub(super) failure: Option<String>,
    /// Those whose reply is awaited.
    pub(super) asked: BTreeSet<MemberId>,
    failed: BTreeSet<MemberId>,
    succeeded: BTreeSet<MemberId>,
    /// The round's sums so far, unless the coordinator itself could not open the last.
    pub(super) offered: Vec<Link>,
}

impl Attempt {
    pub(super) fn new<S>(
        context: &Context<S>,
        set: &AwaitingAnswers,
        scales: Option<&AgreedScales>,
    ) -> Self {
        let base = scales.map_or(&context.chain.contents, |scales| &scales.contents);
        let (contents, failure) = match set.open(&context.identity, base.as_ref()) {
            Ok(contents) => (Some(contents), None),
            Err(CannotOpen::NotRevealed) => (None, None),
            Err(reason) => (None, Some(reason.to_string())),
        };
        let sum =
            Link::new(Arc::new(Checkpoint::Sum(set.answered_sum())), Some(set.payload().clone()));
        let links = scales.map(|scales| scales.link.clone()).into_iter().chain([sum]);
        let offered = links.filter(|_| failure.is_none()).collect();
        let (asked, failed, succeeded) = Default::default();
        Self { answers: set.answers(), contents, failure, asked, failed, succeeded, offered }
    }

    /// Sends the sum to those of `members` who are connected and have not tried it.
    pub(super) fn ask<S: Store>(
        &mut self,
        context: &mut Context<S>,
        members: impl IntoIterator<Item = MemberId>,
    ) {
        for member in members.into_iter().filter(|_| !self.offered.is_empty()) {
            let is_new = ![&self.asked, &self.failed, &self.succeeded]
                .iter()
                .any(|all| all.contains(&member));
            if is_new && context.deliver(member, &self.offered) {
                self.asked.insert(member);
            }
        }
    }

    /// Returns whether `member` had been asked.
    pub(super) fn note_success(&mut self, member: MemberId) -> bool {
        self.asked.remove(&member) && self.succeeded.insert(member)
    }

    pub(super) fn note_failure(&mut self, roster: &Roster, member: MemberId, reason: &str) {
        if self.asked.remove(&member) {
            self.failed.insert(member);
            self.failure = Some(format!("{}: {}", roster.name(member), printable(reason)));
        }
    }

    /// Whether there is no point in waiting for anybody to open it.
    pub(super) fn is_lost(&self, roster: &Roster) -> bool {
        self.offered.is_empty()
            || self.asked.is_empty() && self.failed.len() >= WITNESSES.min(roster.members.len())
    }
}
