//! Who has been asked for what in a round, and who has failed.

use std::collections::{BTreeMap, BTreeSet};

use ringfed_protocol::Digest;
use ringfed_protocol::flower::NodeId;

use super::{ClientFailure, RoundFailure, Selection, Server, Step};

pub(super) struct Clients {
    /// The selected ones, if the failure of any of them must end the round.
    indispensable: BTreeSet<NodeId>,
    pub(super) step: Step,
    pub(super) awaited: BTreeSet<NodeId>,
    /// Those whose reply to this step counted.
    pub(super) succeeded: BTreeSet<NodeId>,
    pub(super) failures: BTreeMap<NodeId, ClientFailure>,
    /// How many clients named each configuration of the run.
    run_configs: Vec<(Digest, usize)>,
}

impl Clients {
    pub(super) fn new(selection: &Selection) -> Self {
        Self {
            indispensable: selection
                .selected
                .iter()
                .copied()
                .filter(|_| selection.needs_everyone)
                .collect(),
            step: Step::Train,
            awaited: selection.selected.clone(),
            succeeded: BTreeSet::new(),
            failures: BTreeMap::new(),
            run_configs: Vec::new(),
        }
    }

    pub(super) fn begin_step(&mut self, step: Step, asked: BTreeSet<NodeId>) {
        (self.step, self.awaited) = (step, asked);
        self.succeeded.clear();
    }

    pub(super) fn end_step(&mut self, server: &mut Server) {
        let silent = self.awaited.iter().map(|&node| (node, ClientFailure::Silent(self.step)));
        self.failures.extend(silent);
        let commonest = self.run_configs.drain(..).rev().max_by_key(|&(_, count)| count);
        server.run_config = commonest.map(|(digest, _)| digest).or(server.run_config);
    }

    /// The strategy sees for itself who never replied to `train`, as it would without encryption.
    pub(super) fn check_indispensable(
        &self,
        is_in_sum: impl Fn(NodeId) -> bool,
    ) -> Result<(), RoundFailure> {
        let absent = self.indispensable.iter().filter(|&&node| !is_in_sum(node));
        let failures = absent.filter_map(|node| self.failures.get(node));
        match failures.filter(|why| !matches!(why, ClientFailure::Silent(Step::Train))).count() {
            0 => Ok(()),
            failed => Err(RoundFailure::NotEveryone(failed)),
        }
    }

    pub(super) fn count_run_config(&mut self, digest: Digest) {
        match self.run_configs.iter_mut().find(|(known, _)| *known == digest) {
            Some((_, count)) => *count += 1,
            None => self.run_configs.push((digest, 1)),
        }
    }

    /// Whether `node` has let a step after training time out, so that another would only add a wait.
    pub(super) fn is_busy(&self, node: NodeId) -> bool {
        matches!(self.failures.get(&node), Some(ClientFailure::Silent(step)) if *step != Step::Train)
    }
}
