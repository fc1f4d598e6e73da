//! Which keys each of Flower's nodes has, by its latest introduction.

use std::collections::{BTreeMap, BTreeSet};

use ringfed_protocol::config::Limits;
use ringfed_protocol::flower::{Introduction, NodeId};
use ringfed_protocol::message::MAX_WEIGHT;
use ringfed_protocol::{MemberId, Roster};

use super::ClientFailure;

#[derive(Default)]
pub(super) struct Directory(BTreeMap<NodeId, Introduction>);

impl Directory {
    /// Forgets every node that has left.
    pub(super) fn keep(&mut self, connected: &BTreeSet<NodeId>) {
        self.0.retain(|node, _| connected.contains(node));
    }

    pub(super) fn get(&self, node: NodeId) -> Option<&Introduction> {
        self.0.get(&node)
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
        if self.0.values().any(|other| other.node != node && other.keys.signing == key) {
            return Err(ClientFailure::SameKeys);
        }
        match &introduction.update {
            Some((_, weight)) if *weight > MAX_WEIGHT => return Err(ClientFailure::TooHeavy),
            Some((layout, 1..)) => limits.admit(layout).map_err(ClientFailure::TooLarge)?,
            _ => {}
        }
        self.0.insert(node, introduction);
        Ok(())
    }

    /// The nodes whose keys `roster` lists.
    pub(super) fn members(
        &self,
        roster: &Roster,
    ) -> impl Iterator<Item = (&Introduction, MemberId)> {
        (self.0.values())
            .filter_map(|node| Some((node, roster.member_with(&node.keys.signing)?.id)))
    }

    /// Those of them that hold key shares.
    pub(super) fn holders(&self, roster: &Roster) -> impl Iterator<Item = &Introduction> {
        let holders = roster.privacy.holders.iter().filter_map(|&id| roster.member(id));
        holders.filter_map(|holder| {
            self.0.values().find(|node| node.keys.signing == holder.keys.signing)
        })
    }
}
