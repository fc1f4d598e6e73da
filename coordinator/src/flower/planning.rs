//! From the clients' introductions to an announcement.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use ringfed_aggregation::{Layout, Ranges, Tensor, Tensors};
use ringfed_protocol::flower::{self, Introduction, NO_GROUP, NodeId};
use ringfed_protocol::live::Contents;
use ringfed_protocol::{Coding, MemberId, Protocol, Roster, SignedRoster};

use super::{ClientFailure, RoundFailure, Selection, Server};
use crate::secure_sum::{AwaitingUploads, Proposal, check_quorum, next_round};

/// Flower's transport is reliable, so parity would only add bytes. Digests still check each frame.
const CODING: Coding = Coding { enabled: false, interleave: false };

/// The clients that a round is announced for.
#[derive(Default)]
pub(super) struct Candidates {
    nodes: BTreeMap<NodeId, Introduction>,
    /// They have yet to train, so their introductions are from earlier rounds.
    is_early: bool,
}

/// How an announced round appears to Flower's nodes.
pub(super) struct Announced {
    /// The roster, unless it is pinned.
    pub(super) offered: Option<SignedRoster>,
    pub(super) members: BTreeMap<NodeId, MemberId>,
    /// What the sum of scales opened to, once it has.
    pub(super) scales: Option<Contents>,
}

impl Candidates {
    /// The selected clients as they last were, if all of them have trained before.
    pub(super) fn from_earlier_rounds(server: &Server, selection: &Selection) -> Option<Self> {
        let last = |&node| {
            let known = server.directory.get(node).filter(|known| known.update.is_some())?;
            Some((node, known.clone()))
        };
        let nodes = selection.selected.iter().map(last).collect::<Option<_>>()?;
        Some(Self { nodes, is_early: true })
    }

    pub(super) fn contains(&self, node: NodeId) -> bool {
        self.nodes.contains_key(&node)
    }

    pub(super) fn has_update(&self) -> bool {
        self.updates().next().is_some()
    }

    /// That of the pinned roster, or else the latest that the server and all of them speak.
    pub(super) fn protocol(&self, server: &Server) -> Protocol {
        let has_old = self.nodes.keys().any(|&node| server.directory.is_old(node));
        if server.pinned.is_none() && has_old { Protocol::V1 } else { server.protocol() }
    }

    pub(super) fn add(&mut self, introduction: Introduction) {
        self.nodes.insert(introduction.node, introduction);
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
            self.nodes.entry(*node).and_modify(|other| other.update = None);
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
        let roster = self.roster(server)?;
        let is_exact = roster.protocol() == Protocol::V2;
        flower::check_roster(&roster)?;
        let (privacy, directory) = (&roster.privacy, &server.directory);
        let members: BTreeMap<_, _> =
            directory.members(&roster).map(|(known, member)| (known.node, member)).collect();
        // Scales are not weighted, so whoever may bring an update can be asked for them.
        let weights: Vec<_> = match is_exact && self.is_early {
            true => self.nodes.keys().map(|&node| (node, 1)).collect(),
            false => self.updates().map(|(node, _, weight)| (node, weight)).collect(),
        };
        let weights: BTreeMap<_, _> = (weights.into_iter())
            .filter_map(|(node, weight)| Some((*members.get(&node)?, roster.weight_of(weight))))
            .collect();
        check_quorum(privacy, weights.len(), directory.holders(&roster).count())?;
        if let Some(warning) = privacy.warning().filter(|_| server.last_round == 0) {
            tracing::warn!("{warning}");
        }

        let endorsed = directory.holders(&roster).map(|holder| holder.last_endorsed);
        server.last_round = next_round(server.last_round, endorsed);
        let base = match is_exact && server.pinned.is_none() {
            true => flower::base_of_model(&selection.sent),
            false => flower::base(selection.train_message, run_config),
        };
        let ranges = match is_exact {
            true => Ranges::default(),
            false => Ranges::of(&with_names_of(layout, &selection.model), privacy.settings.range),
        };
        let proposal = Proposal {
            round: server.last_round,
            group: NO_GROUP,
            base,
            layout: layout.clone(),
            ranges,
            coding: CODING,
            weights,
            holder_keys: None,
        };
        let offered = server.pinned.is_none().then(|| roster.signed().clone());
        let round = AwaitingUploads::announce(roster, proposal)?;
        Ok((Announced { offered, members, scales: None }, round))
    }

    fn roster(&self, server: &mut Server) -> Result<Arc<Roster>, RoundFailure> {
        if let Some(roster) = &server.pinned {
            return Ok(roster.clone());
        }
        let protocol = self.protocol(server);
        if protocol != server.protocol() && !std::mem::replace(&mut server.warned_of_protocol, true)
        {
            tracing::warn!(
                "a client speaks only protocol 1, so rounds with it are not exact, and their values \
                 must lie within a range; upgrade its ringfed, or pass protocol=1"
            );
        }
        let mut nodes: Vec<_> = self.nodes.values().collect();
        // Nobody knows yet who will train, so those who have just failed are the last to hold keys.
        nodes.sort_by_key(|known| self.is_early && server.failed.contains(&known.node));
        let (identity, config) = (&server.identity, &server.config);
        Ok(server.unpinned.make(identity, config, protocol, nodes.into_iter())?.into())
    }

    /// The node, layout and weight of each update that weighs anything.
    fn updates(&self) -> impl Iterator<Item = (NodeId, &Layout, u64)> {
        self.nodes.values().filter_map(|Introduction { node, update, .. }| match update {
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
