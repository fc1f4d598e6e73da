//! Which keys each of Flower's nodes has, by its latest introduction.

use std::collections::{BTreeMap, BTreeSet};

use ringfed_protocol::config::Limits;
use ringfed_protocol::flower::{Introduction, NodeId};
use ringfed_protocol::message::MAX_WEIGHT;
use ringfed_protocol::{MemberId, Protocol, Roster};

use super::ClientFailure;

#[derive(Default)]
pub(super) struct Directory {
    nodes: BTreeMap<NodeId, Introduction>,
    /// Those of them that trained for protocol 1 only.
    old: BTreeSet<NodeId>,
}

impl Directory {
    /// Forgets every node that has left.
    pub(super) fn keep(&mut self, connected: &BTreeSet<NodeId>) {
        self.nodes.retain(|node, _| connected.contains(node));
        self.old.retain(|node| connected.contains(node));
    }

    pub(super) fn get(&self, node: NodeId) -> Option<&Introduction> {
        self.nodes.get(&node)
    }

    pub(super) fn is_old(&self, node: NodeId) -> bool {
        self.old.contains(&node)
    }

    pub(super) fn set_protocol(&mut self, node: NodeId, protocol: Protocol) {
        match protocol {
            Protocol::V1 => self.old.insert(node),
            Protocol::V2 => self.old.remove(&node),
        };
    }

    /// Replaces a node's entry, if a roster could hold the new one and a round its update.
    pub(super) fn admit(
        &mut self,
        introduction: Introduction,
        pinned: Option<&Roster>,
        limits: &Limits,
    ) -> Result<(), ClientFailure> {
        let (node, key) = (introduction.node, introduction.keys.signing);
        if pinned.is_some_and(|roster| roster.member_with(&key).is_none()) {
            return Err(ClientFailure::Stranger);
        }
        if self.nodes.values().any(|other| other.node != node && other.keys.signing == key) {
            return Err(ClientFailure::SameKeys);
        }
        match &introduction.update {
            Some((_, weight)) if *weight > MAX_WEIGHT => return Err(ClientFailure::TooHeavy),
            Some((layout, 1..)) => limits.admit(layout).map_err(ClientFailure::TooLarge)?,
            _ => {}
        }
        self.nodes.insert(node, introduction);
        Ok(())
    }

    /// The nodes whose keys `roster` lists.
    pub(super) fn members(
        &self,
        roster: &Roster,
    ) -> impl Iterator<Item = (&Introduction, MemberId)> {
        (self.nodes.values())
            .filter_map(|node| Some((node, roster.member_with(&node.keys.signing)?.id)))
    }

    /// Those of them that hold key shares.
    pub(super) fn holders(&self, roster: &Roster) -> impl Iterator<Item = &Introduction> {
        let holders = roster.privacy.holders.iter().filter_map(|&id| roster.member(id));
        holders.filter_map(|holder| {
            self.nodes.values().find(|node| node.keys.signing == holder.keys.signing)
        })
    }
}
