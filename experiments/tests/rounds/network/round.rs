//! What the oracle has seen of one round, and the model that must follow from it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use ringfed_aggregation::exact::{Difference, SharedState, Ties};
use ringfed_aggregation::{Arrived, Tensors};
use ringfed_protocol::live::{Announcement, SumPlan};
use ringfed_protocol::{Digest, MemberId, Roster};

use super::mean::{Checked, Step};
use crate::cast::{distance, values};
use crate::model::is_tied;

#[derive(Default)]
pub(super) struct Round {
    /// Those that have been announced. Protocol 2 has up to two.
    pub(super) sums: Vec<Sum>,
    pub(super) announced: Duration,
    pub(super) lasted: Option<Duration>,
    /// The round whose model it must start from.
    pub(super) base: u64,
    /// Each with its number of examples.
    pub(super) updates: BTreeMap<MemberId, (u64, Tensors)>,
    pub(super) had_wrong_answer: bool,
    /// Those who have tampered with an upload of theirs.
    pub(super) tamperers: BTreeSet<MemberId>,
    pub(super) was_interrupted: bool,
    pub(super) was_resumed: bool,
    pub(super) is_committed: bool,
    /// The first copy of its model that anybody opened.
    pub(super) outcome: Option<Checked>,
}

pub(super) struct Sum {
    pub(super) announcement: Arc<Announcement>,
    plan: SumPlan,
    /// Whose payloads reached the coordinator whole.
    pub(super) received: BTreeSet<MemberId>,
    /// Known once it has gone out.
    pub(super) digest: Option<Digest>,
    pub(super) right_answers: BTreeSet<MemberId>,
}

impl Round {
    pub(super) fn last(&self) -> &Sum {
        self.sums.last().unwrap()
    }

    pub(super) fn announce(&mut self, roster: &Roster, announcement: &Arc<Announcement>) {
        match &self.sums[..] {
            [] => {}
            [.., last] if last.announcement == *announcement => return,
            [scales] => self.check_second(scales, announcement),
            _ => panic!("a round has a third sum"),
        }
        self.sums.push(Sum {
            announcement: announcement.clone(),
            plan: announcement.plan(roster).unwrap(),
            received: BTreeSet::new(),
            digest: None,
            right_answers: BTreeSet::new(),
        });
    }

    /// How the uploads that arrived must move the `base`.
    pub(super) fn step<'a>(&'a self, base: &'a Tensors) -> Step<'a> {
        let weighted = |member| (self.updates[member].0, &self.updates[member].1);
        let updates: Vec<_> = self.last().received.iter().map(weighted).collect();
        let weight = updates.iter().map(|&(weight, _)| weight).sum();
        let (arrived, plan) = (Arrived { uploads: updates.len(), weight }, &self.last().plan);

        let scaled = || self.sums[0].received.iter().map(|member| &self.updates[member].1);
        let state = SharedState::of(base.clone().into());
        let own = |update| Difference::new(&state, update, None, None).unwrap().scales().clone();
        let scales = scaled().map(own).reduce(|all, own| all.union(&own)).unwrap();
        // The bounds are the plan's own word, so each is held to a limit that is not.
        let bound = |(name, _)| {
            let (bound, limit) = match plan {
                SumPlan::Values(plan) => (plan.error_bound(name, arrived), 0.01),
                SumPlan::Differences(plan) => {
                    let source = if name == "head" && self.is_tied() { "embedding" } else { name };
                    let change = |update| distance(&values(update, source), &values(base, source));
                    let largest = scaled().map(change).fold(1e-30, f64::max);
                    (plan.error_bound(name, &scales, arrived), 2e-5 * largest)
                }
                SumPlan::Scales(_) => panic!("a round was committed without its updates"),
            };
            assert!(bound.unwrap() <= limit, "{name} may be off by {bound:?}, over {limit}");
            (name, bound.unwrap())
        };
        let bounds = base.iter().map(bound).collect();
        Step { updates, bounds, is_exact: self.sums.len() == 2 }
    }

    /// Whether the two tied tensors are to be sent once.
    fn is_tied(&self) -> bool {
        let Sum { announcement, received, .. } = &self.sums[0];
        received.iter().all(|&member| is_tied(member, announcement.round))
    }

    fn check_second(&self, scales: &Sum, second: &Announcement) {
        assert!(matches!(scales.plan, SumPlan::Scales(_)), "two rounds are open");
        assert_eq!((second.round, Some(second.base)), (scales.announcement.round, scales.digest));
        let reported = scales.received.iter().map(|&member| (member, self.updates[&member].0));
        assert_eq!(second.weights, Vec::from_iter(reported));
        let ties: Ties = second.extensions.as_ref().unwrap().get().unwrap().unwrap_or_default();
        assert_eq!(!ties.is_empty(), self.is_tied());
    }
}

impl Sum {
    pub(super) fn selected(&self) -> impl Iterator<Item = MemberId> {
        self.announcement.weights.iter().map(|&(member, _)| member)
    }

    /// Whether a quarter of the weight arrived, or the sum has no weights.
    pub(super) fn has_weight(&self) -> bool {
        let weights = self.announcement.weights.iter();
        let arrived = weights.clone().filter(|(member, _)| self.received.contains(member));
        matches!(self.plan, SumPlan::Scales(_))
            || 4 * arrived.map(|pair| pair.1).sum::<u64>() >= weights.map(|pair| pair.1).sum()
    }
}
