//! From the clients' introductions to an announcement.

use std::borrow::Cow;
use std::collections::BTreeMap;

use ringfed_aggregation::{Layout, Ranges, Tensor, Tensors};
use ringfed_protocol::flower::{self, Introduction, NO_GROUP, NodeId, UploadRequest};
use ringfed_protocol::{Coding, MemberId};

use super::{ClientFailure, RoundFailure, Selection, Server};
use crate::secure_sum::{AwaitingUploads, Proposal, check_quorum, next_round};

/// Flower's transport is reliable, so parity would only add bytes. Digests still check each frame.
const CODING: Coding = Coding { enabled: false, interleave: false };

/// The clients that a round is announced for.
#[derive(Default)]
pub(super) struct Candidates(BTreeMap<NodeId, Introduction>);

/// How an announced round appears to Flower's nodes.
pub(super) struct Announced {
    pub(super) request: UploadRequest,
    pub(super) members: BTreeMap<NodeId, MemberId>,
}

impl Candidates {
    /// The selected clients as they last were, if all of them have trained before.
    pub(super) fn from_earlier_rounds(server: &Server, selection: &Selection) -> Option<Self> {
        let last = |&node| {
            let known = server.directory.get(node).filter(|known| known.update.is_some())?;
            Some((node, known.clone()))
        };
        selection.selected.iter().map(last).collect::<Option<_>>().map(Self)
    }

    pub(super) fn add(&mut self, introduction: Introduction) {
        self.0.insert(introduction.node, introduction);
    }

    /// Keeps the updates of the commonest layout. Returns the other nodes, with what differs.
    pub(super) fn agree_on_layout(&mut self) -> Vec<(NodeId, ClientFailure)> {
        let mut votes: Vec<(&Layout, usize)> = Vec::new();
        for (_, layout, _) in self.updates() {
            match votes.iter_mut().find(|(known, _)| *known == layout) {
                Some((_, count)) => *count += 1,
                None => votes.push((layout, 1)),
            }
        }
        let Some((common, _)) = votes.into_iter().max_by_key(|&(_, count)| count) else {
            return Vec::new();
        };
        let differing = |(node, layout, _)| {
            Some((node, ClientFailure::OtherLayout(common.check(layout).err()?)))
        };
        let others: Vec<_> = self.updates().filter_map(differing).collect();
        for (node, _) in &others {
            self.0.entry(*node).and_modify(|other| other.update = None);
        }
        others
    }

    /// Announces a round for the updates, once their layouts agree.
    pub(super) fn announce(
        &self,
        server: &mut Server,
        selection: &Selection,
    ) -> Result<(Announced, AwaitingUploads), RoundFailure> {
        let (Some((_, layout, _)), Some(run_config)) = (self.updates().next(), server.run_config)
        else {
            return Err(RoundFailure::NoUpdate);
        };
        let roster = match &server.pinned {
            Some(roster) => roster.clone(),
            None => server.unpinned.make(&server.identity, &server.config, self.0.values())?.into(),
        };
        flower::check_roster(&roster)?;
        let (privacy, directory) = (&roster.privacy, &server.directory);
        let members: BTreeMap<_, _> =
            directory.members(&roster).map(|(known, member)| (known.node, member)).collect();
        let weights: BTreeMap<_, _> = (self.updates())
            .filter_map(|(node, _, weight)| Some((*members.get(&node)?, weight)))
            .collect();
        check_quorum(privacy, weights.len(), directory.holders(&roster).count())?;
        if let Some(warning) = privacy.warning().filter(|_| server.last_round == 0) {
            tracing::warn!("{warning}");
        }

        let endorsed = directory.holders(&roster).map(|holder| holder.last_endorsed);
        server.last_round = next_round(server.last_round, endorsed);
        let proposal = Proposal {
            round: server.last_round,
            group: NO_GROUP,
            base: flower::base(selection.train_message, run_config),
            layout: layout.clone(),
            ranges: Ranges::of(&with_names_of(layout, &selection.model), privacy.settings.range),
            coding: CODING,
            weights,
        };
        let offered = server.pinned.is_none().then(|| roster.signed().clone());
        let round = AwaitingUploads::announce(roster, proposal)?;
        let request = UploadRequest { roster: offered, announcement: round.announcement().clone() };
        Ok((Announced { request, members }, round))
    }

    /// The node, layout and weight of each update that weighs anything.
    fn updates(&self) -> impl Iterator<Item = (NodeId, &Layout, u64)> {
        self.0.values().filter_map(|Introduction { node, update, .. }| match update {
            Some((layout, weight @ 1..)) => Some((*node, layout, *weight)),
            _ => None,
        })
    }
}

/// Ranges go by position in the layout, and clients may return other tensors than they were sent.
/// One that `model` lacks is empty here, and so keeps the range as it is set.
fn with_names_of<'a>(layout: &Layout, model: &'a Tensors) -> Cow<'a, Tensors> {
    if layout.names().eq(model.iter().map(|(name, _)| name)) {
        return Cow::Borrowed(model);
    }
    let empty = Tensor::from_f32(vec![0], &[]).expect("the shape [0] holds no values");
    let tensor = |name: &str| (name.into(), model.get(name).unwrap_or(&empty).clone());
    Cow::Owned(layout.names().map(tensor).collect())
}
