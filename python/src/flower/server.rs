//! The Flower server's side of a round. Python sends the messages and waits for the replies.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use bytes::Bytes;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use ringfed_aggregation::{Layout, Ranges};
use ringfed_coordinator::{CarriedRound, CarriedSum};
use ringfed_participant::member::Passenger;
use ringfed_protocol::message::{MAX_WEIGHT, Refusal};
use ringfed_protocol::round::{Announcement, Answer, Endorsement};
use ringfed_protocol::{
    Coding, Config, Digest, Identity, MAX_MEMBERS, MemberId, Node, Roster, Signed,
};

use super::{Introduction, SetRequest, UploadRequest, decode, encode, unpinned};
use crate::errors::{config_error, federation_error};
use crate::tensors::Model;

/// Flower's transport is reliable, so parity would only add bytes. Digests still check each frame.
const CODING: Coding = Coding { enabled: false, interleave: false };
/// How far one key holder's word can move the round numbers on.
const MAX_ROUND_JUMP: u64 = 1 << 20;
/// There is no group secret.
const NO_GROUP: Digest = Digest([0; 32]);

/// The server, through all rounds. Its methods are in the order of a round.
#[pyclass(module = "ringfed._native")]
pub(crate) struct Server {
    identity: Arc<Identity>,
    pinned: Option<Arc<Roster>>,
    config: Config,
    last_round: u64,
    connected: usize,
    /// The latest word of each connected node, by Flower's id.
    nodes: BTreeMap<u64, Signed<Introduction>>,
    /// The nodes of this round's roster, unless one is pinned.
    present: BTreeSet<u64>,
    /// The layout and the weight of each update that is ready in this round.
    updates: BTreeMap<u64, (Layout, u64)>,
    round: Option<Round>,
}

struct Round {
    roster: Arc<Roster>,
    announcement: Arc<Announcement>,
    members: BTreeMap<u64, MemberId>,
    collecting: Option<CarriedRound>,
    closed: Option<CarriedSum>,
    endorsements: BTreeMap<MemberId, Signed<Endorsement>>,
    answers: Vec<Signed<Answer>>,
}

#[pymethods]
impl Server {
    /// With the coordinator's `folder`, its roster is pinned.
    #[new]
    fn new(folder: Option<PathBuf>, mut overrides: Vec<String>) -> PyResult<Self> {
        crate::logs::start();
        let (identity, pinned, config) = match folder {
            Some(folder) => {
                let node = Node::open(&folder).map_err(config_error)?;
                if node.roster.coordinator.keys != *node.identity.public() {
                    return Err(config_error(ringfed_coordinator::Error::NotTheCoordinator));
                }
                Passenger::check(&node.roster).map_err(config_error)?;
                let config = node.config(None, &overrides);
                (node.identity, Some(node.roster), config)
            }
            None => {
                overrides.push(format!("federation.participants={MAX_MEMBERS}"));
                (Arc::new(Identity::generate()), None, Config::load(None, &overrides))
            }
        };
        let config = config.map_err(config_error)?;
        if config.federation.min_participants == Some(1) {
            return Err(config_error("min_participants must be at least 2"));
        }
        let (nodes, present, updates) = Default::default();
        Ok(Self {
            identity,
            pinned,
            config,
            last_round: 0,
            connected: 0,
            nodes,
            present,
            updates,
            round: None,
        })
    }

    /// Forgets the last round, and every node that has left.
    fn begin(&mut self, connected: BTreeSet<u64>) {
        (self.present, self.updates, self.round) = Default::default();
        self.connected = connected.len();
        self.nodes.retain(|node, _| connected.contains(node));
    }

    /// Counts on updates like their last ones from the `selected` nodes, if all have had one.
    fn expect(&mut self, selected: Vec<u64>) -> bool {
        let last = |node: &u64| Some((*node, self.nodes.get(node)?.unverified().update.clone()?));
        let Some(updates) = selected.iter().map(last).collect() else { return false };
        (self.present, self.updates) = (selected.into_iter().collect(), updates);
        self.updates.retain(|_, &mut (_, weight)| weight > 0);
        true
    }

    /// Takes in a client's introduction, and returns the weight of its update.
    fn meet(&mut self, node: u64, message: &[u8]) -> PyResult<u64> {
        let signed: Signed<Introduction> = decode(message)?;
        let Introduction { keys, update, .. } = signed.unverified();
        if !signed.verify(&keys.signing).is_ok_and(|own| own.node == node) {
            return Err(federation_error("its introduction is not its own"));
        }
        let is_listed = |roster: &Arc<Roster>| roster.member_with(&keys.signing).is_some();
        if !self.pinned.as_ref().is_none_or(is_listed) {
            return Err(federation_error("the roster does not list its keys; give it its folder"));
        }
        let has_them =
            |other: &Signed<Introduction>| other.unverified().keys.signing == keys.signing;
        if self.nodes.iter().any(|(&id, other)| id != node && has_them(other)) {
            return Err(federation_error("another node has the same keys"));
        }
        let weight = update.as_ref().map_or(0, |&(_, weight)| weight);
        if weight > MAX_WEIGHT {
            return Err(federation_error(Refusal::TooHeavy));
        }
        if let Some((layout, _)) = update.as_ref().filter(|_| weight > 0) {
            self.config.limits.admit(layout).map_err(federation_error)?;
            self.updates.insert(node, (layout.clone(), weight));
        }
        self.nodes.insert(node, signed);
        self.present.insert(node);
        Ok(weight)
    }

    /// Whether some key holder of the pinned roster is at no known node.
    fn lacks_holders(&self) -> bool {
        self.pinned.as_ref().is_some_and(|roster| {
            let members: Vec<_> = self.members(roster).into_values().collect();
            !roster.privacy.holders.iter().all(|holder| members.contains(holder))
        })
    }

    /// Keeps the updates of the commonest layout. Returns the other nodes, with what differs.
    fn agree_on_layout(&mut self) -> BTreeMap<u64, String> {
        let mut votes: Vec<(Layout, usize)> = Vec::new();
        for (layout, _) in self.updates.values() {
            match votes.iter_mut().find(|(known, _)| known == layout) {
                Some((_, count)) => *count += 1,
                None => votes.push((layout.clone(), 1)),
            }
        }
        let mut others = BTreeMap::new();
        if let Some((common, _)) = votes.into_iter().max_by_key(|&(_, count)| count) {
            self.updates.retain(|&node, (layout, _)| {
                common.check(layout).map_err(|error| others.insert(node, error.to_string())).is_ok()
            });
        }
        others
    }

    /// The request for the updates. `selected` nodes were asked to train from `model`, with all
    /// that `base` names.
    fn announce(
        &mut self,
        py: Python<'_>,
        selected: usize,
        model: &Model,
        base: [u8; 32],
    ) -> PyResult<Vec<u8>> {
        py.detach(|| {
            let round = self.plan(selected, model, Digest(base)).map_err(federation_error)?;
            let request = encode(&round.request(self.pinned.is_some()));
            self.round = Some(round);
            Ok(request)
        })
    }

    /// Adds a node's upload to the sum.
    fn add(
        &mut self,
        py: Python<'_>,
        node: u64,
        upload: &[u8],
        frames: PyBackedBytes,
    ) -> PyResult<()> {
        let (round, frames) = (self.round()?, Bytes::from_owner(frames));
        let member = round.member(node)?;
        let collecting = round.collecting.as_mut().ok_or_else(out_of_order)?;
        py.detach(|| collecting.add(member, decode(upload)?, frames).map_err(federation_error))
    }

    /// Fixes the set, and returns the key holders' nodes.
    fn close(&mut self, py: Python<'_>) -> PyResult<Vec<u64>> {
        let round = self.round()?;
        let collecting = round.collecting.take().ok_or_else(out_of_order)?;
        round.closed = Some(py.detach(|| collecting.close()).map_err(federation_error)?);
        let holders = &round.roster.privacy.holders;
        let nodes = round.members.iter().filter(|(_, member)| holders.contains(member));
        Ok(nodes.map(|(&node, _)| node).collect())
    }

    /// How many key holders open the sum.
    fn threshold(&mut self) -> PyResult<usize> {
        Ok(self.round()?.roster.privacy.threshold)
    }

    /// The set as a key holder's node must see it, with the endorsements so far.
    fn show_set(&mut self, node: u64) -> PyResult<Vec<u8>> {
        let is_pinned = self.pinned.is_some();
        let round = self.round()?;
        let sum = round.closed.as_ref().ok_or_else(out_of_order)?;
        Ok(encode(&SetRequest {
            round: round.request(is_pinned),
            payload: sum.payload(),
            uploads: sum.shares_of(round.member(node)?).ok_or_else(out_of_order)?,
            endorsements: round.endorsements.values().cloned().collect(),
        }))
    }

    /// Takes in a key holder's endorsement.
    fn note_endorsement(&mut self, node: u64, message: &[u8]) -> PyResult<()> {
        let (round, signed) = (self.round()?, decode::<Signed<Endorsement>>(message)?);
        let holder = round.member(node)?;
        if round.roster.signed_by(holder, &signed).is_none_or(|own| own.holder != holder) {
            return Err(federation_error("its endorsement is not its own"));
        }
        round.endorsements.insert(holder, signed);
        Ok(())
    }

    /// Takes in a key holder's answer.
    fn note_answer(&mut self, node: u64, message: &[u8]) -> PyResult<()> {
        let (round, signed) = (self.round()?, decode::<Signed<Answer>>(message)?);
        if signed.unverified().subject.holder != round.member(node)? {
            return Err(federation_error("its answer is not its own"));
        }
        round.answers.push(signed);
        Ok(())
    }

    /// The weighted mean. This ends the round.
    fn open(&mut self, py: Python<'_>) -> PyResult<Model> {
        let Some(Round { closed: Some(sum), answers, .. }) = self.round.take() else {
            return Err(out_of_order());
        };
        let mean = py.detach(|| sum.open(&self.identity, answers));
        Ok(Model(Arc::new(mean.map_err(federation_error)?)))
    }
}

impl Server {
    fn round(&mut self) -> PyResult<&mut Round> {
        self.round.as_mut().ok_or_else(out_of_order)
    }

    fn members(&self, roster: &Roster) -> BTreeMap<u64, MemberId> {
        let member = |(&node, signed): (&u64, &Signed<Introduction>)| {
            Some((node, roster.member_with(&signed.unverified().keys.signing)?.id))
        };
        self.nodes.iter().filter_map(member).collect()
    }

    fn plan(&mut self, selected: usize, model: &Model, base: Digest) -> Result<Round, String> {
        let (layout, _) = self.updates.values().next().ok_or("no client has an update")?;
        let roster = match &self.pinned {
            Some(roster) => roster.clone(),
            None => {
                let with_keys = |node: &u64| (*node, &self.nodes[node].unverified().keys);
                let nodes: Vec<_> = self.present.iter().map(with_keys).collect();
                Arc::new(unpinned::roster(
                    &self.identity,
                    &nodes,
                    selected,
                    self.connected,
                    &self.config,
                )?)
            }
        };
        Passenger::check(&roster).map_err(|error| error.to_string())?;
        let (privacy, members) = (&roster.privacy, self.members(&roster));
        if self.updates.len() < privacy.min_participants {
            let (ready, needed) = (self.updates.len(), privacy.min_participants);
            return Err(format!(
                "{ready} clients have an update, and min_participants is {needed}"
            ));
        }
        if let Some(warning) = privacy.warning().filter(|_| self.last_round == 0) {
            tracing::warn!("{warning}");
        }

        let holders = members.iter().filter(|(_, member)| privacy.holders.contains(member));
        let endorsed = holders.map(|(node, _)| self.nodes[node].unverified().last_endorsed).max();
        let last = self.last_round;
        self.last_round = endorsed.unwrap_or(0).clamp(last, last + MAX_ROUND_JUMP) + 1;
        let weights = self.updates.iter().map(|(node, &(_, weight))| (members[node], weight));
        let announcement = Arc::new(Announcement {
            round: self.last_round,
            roster: roster.digest(),
            privacy: privacy.clone(),
            group: NO_GROUP,
            base,
            layout: layout.clone(),
            ranges: Ranges::of(&model.0, privacy.settings.range),
            coding: CODING,
            weights: weights.collect::<BTreeMap<_, _>>().into_iter().collect(),
        });
        let collecting = Some(CarriedRound::new(roster.clone(), announcement.clone())?);
        let (closed, endorsements, answers) = Default::default();
        Ok(Round { roster, announcement, members, collecting, closed, endorsements, answers })
    }
}

impl Round {
    fn member(&self, node: u64) -> PyResult<MemberId> {
        self.members.get(&node).copied().ok_or_else(out_of_order)
    }

    fn request(&self, is_pinned: bool) -> UploadRequest {
        let roster = (!is_pinned).then(|| self.roster.signed().clone());
        UploadRequest { roster, announcement: self.announcement.clone() }
    }
}

fn out_of_order() -> PyErr {
    pyo3::exceptions::PyRuntimeError::new_err("the steps of a round were taken out of order")
}
