//! A federation's keys and roster, and the model that its members train.

use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::{DType, Scheme, Tensor, Tensors};
use ringfed_participant::machine::{Ledgers, Participant, Start};
use ringfed_protocol::config::{Reveal, Weights};
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::provision::{self, Location, NewFederation, Newcomers};
use ringfed_protocol::{
    self as protocol, Config, Identity, MemberId, Node, Privacy, Protocol, Roster, RosterBody,
};

/// One for each member that a test may have.
const SLOTS: usize = 12;

pub(crate) const REVEALS: [Reveal; 2] = [Reveal::Participants, Reveal::Coordinator];
pub(crate) const PROTOCOLS: [Protocol; 2] = [Protocol::V1, Protocol::V2];

/// Every kind of sum. Members train for the first two.
pub(crate) const SUMS: [(Protocol, Purpose); 3] = [
    (Protocol::V1, Purpose::Update),
    (Protocol::V2, Purpose::Scales),
    (Protocol::V2, Purpose::Update),
];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Terms {
    pub(crate) protocol: Protocol,
    pub(crate) scheme: Scheme,
    pub(crate) reveal: Reveal,
    pub(crate) holders: usize,
    pub(crate) threshold: usize,
    pub(crate) min_participants: usize,
}

impl Terms {
    pub(crate) fn one_time(holders: usize, threshold: usize, reveal: Reveal) -> Self {
        Self { holders, threshold, ..Self::without_holders(Scheme::OneTimeKey, reveal) }
    }

    pub(crate) fn without_holders(scheme: Scheme, reveal: Reveal) -> Self {
        let protocol = Protocol::V1;
        Self { protocol, scheme, reveal, holders: 0, threshold: 0, min_participants: 3 }
    }

    pub(crate) fn under(self, protocol: Protocol) -> Self {
        Self { protocol, ..self }
    }
}

pub(crate) struct Cast {
    operator: Identity,
    pub(crate) coordinator: Arc<Identity>,
    /// The keys and weight of every member there has been, by number.
    members: Vec<(Arc<Identity>, u64)>,
    pub(crate) roster: Arc<Roster>,
    pub(crate) config: Config,
}

impl Cast {
    pub(crate) fn new(weights: &[u64], terms: Terms) -> Self {
        let (operator, coordinator) = (Identity::generate(), Arc::new(Identity::generate()));
        let members: Vec<_> =
            weights.iter().map(|&weight| (Arc::new(Identity::generate()), weight)).collect();
        let mut config = Config::default();
        config.crypto.scheme = terms.scheme;
        let body = RosterBody {
            operator: operator.public().signing,
            number: 1,
            authority: Bytes::new(),
            coordinator: protocol::Server {
                hosts: Vec::new(),
                port: 0,
                keys: coordinator.public().clone(),
                certificate: Bytes::new(),
            },
            relay: None,
            members: (0..).zip(&members).map(|(id, (keys, _))| entry(id, keys)).collect(),
            revoked: Vec::new(),
            publisher: MemberId(0),
            privacy: Privacy {
                settings: config.crypto.settings(),
                reveal: terms.reveal,
                holders: (0..terms.holders as u32).map(MemberId).collect(),
                threshold: terms.threshold,
                min_participants: terms.min_participants,
            },
        };
        let signed = operator.sign_with(body, config.roster_extensions(terms.protocol));
        let roster = Arc::new(Roster::new(signed).unwrap());
        Self { operator, coordinator, members, roster, config }
    }

    /// The nodes that provisioning writes to `out`, each in a folder of its name.
    pub(crate) fn provisioned(out: &Path, weights: &[u64], terms: Terms) -> Self {
        let mut config = Config::default();
        (config.crypto.scheme, config.crypto.reveal) = (terms.scheme, terms.reveal);
        config.crypto.key_holders = Some(terms.holders);
        config.crypto.threshold = Some(terms.threshold);
        config.federation.min_participants = Some(terms.min_participants);
        let names: Vec<_> = (0..weights.len()).map(|id| format!("site-{id}")).collect();
        let plan = NewFederation {
            participants: Newcomers { names: names.clone(), requests: Vec::new() },
            coordinator: Location {
                hosts: vec!["localhost".into()],
                port: provision::DEFAULT_PORT,
            },
            relay: None,
            valid_days: provision::DEFAULT_VALID_DAYS,
        };
        let (made, _) = provision::create_for(terms.protocol, out, &plan, &config, 0).unwrap();
        let identity = |name: &str| Node::open(&out.join(name)).unwrap().identity;
        Self {
            operator: Arc::into_inner(identity("operator")).unwrap(),
            coordinator: identity("coordinator"),
            members: names.iter().map(|name| identity(name)).zip(weights.to_vec()).collect(),
            roster: made.roster.into(),
            config,
        }
    }

    /// The cast under its next roster, which weighs updates by these rules.
    pub(crate) fn weighted(mut self, weights: Weights, max_share: Option<f64>) -> Self {
        (self.config.federation.weights, self.config.federation.max_share) = (weights, max_share);
        self.amend(|_| {});
        self
    }

    pub(crate) fn ids(&self) -> Vec<MemberId> {
        self.roster.members.iter().map(|member| member.id).collect()
    }

    pub(crate) fn identity(&self, id: MemberId) -> &Arc<Identity> {
        &self.members[id.0 as usize].0
    }

    pub(crate) fn weight(&self, id: MemberId) -> u64 {
        self.members[id.0 as usize].1
    }

    /// A member as it is when its process starts.
    pub(crate) fn start(&self, id: MemberId, roster: Arc<Roster>, ledgers: Ledgers) -> Participant {
        let (identity, start) =
            (self.identity(id).clone(), Start::Model(crate::model::first().into()));
        Participant::new(identity, roster, &self.config, self.weight(id), start, ledgers).unwrap()
    }

    pub(crate) fn add(&mut self, weight: u64) {
        let identity = Arc::new(Identity::generate());
        let entry = entry(self.members.len() as u32, &identity);
        self.members.push((identity, weight));
        self.amend(|body| body.members.push(entry));
    }

    pub(crate) fn revoke(&mut self, id: MemberId) {
        let key = self.identity(id).public().signing;
        self.amend(|body| {
            body.members.retain(|member| member.id != id);
            body.revoked.push((id, key));
        });
    }

    pub(crate) fn upgrade(&mut self) {
        self.sign_next(Protocol::V2, |_| {});
    }

    pub(crate) fn amend(&mut self, change: impl FnOnce(&mut RosterBody)) {
        self.sign_next(self.roster.protocol(), change);
    }

    /// As in provisioning, the first member publishes and the first members hold the keys.
    fn sign_next(&mut self, protocol: Protocol, change: impl FnOnce(&mut RosterBody)) {
        let mut body = RosterBody::clone(&self.roster);
        change(&mut body);
        body.number += 1;
        body.publisher = body.members[0].id;
        let holders = &body.members[..body.privacy.holders.len()];
        body.privacy.holders = holders.iter().map(|member| member.id).collect();
        let signed = self.operator.sign_with(body, self.config.roster_extensions(protocol));
        self.roster = Arc::new(Roster::new(signed).unwrap());
    }
}

fn entry(id: u32, identity: &Identity) -> protocol::Member {
    let (name, keys) = (format!("site-{id}"), identity.public().clone());
    protocol::Member { id: MemberId(id), name, keys, certificate: Bytes::new() }
}

/// In float64, so that no rounding to the type is added to the error bound.
pub(crate) fn model(slots: &[f64], wide: f64) -> Tensors {
    let tensor = |values: &[f64]| {
        let bytes = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        Tensor::new(DType::F64, vec![values.len()], bytes).unwrap()
    };
    [("slots".into(), tensor(slots)), ("wide".into(), tensor(&[wide]))].into_iter().collect()
}

pub(crate) fn values(model: &Tensors, tensor: &str) -> Vec<f64> {
    model.get(tensor).unwrap().to_f64()
}

pub(crate) fn first_model() -> Tensors {
    model(&[0.25; SLOTS], 100.0)
}

/// Each member raises a slot of its own, so a mean shows who was counted and how often. `wide`
/// moves in and out of `crypto.range`, so the ranges change from round to round.
pub(crate) fn train(base: &Tensors, member: MemberId, round: u64) -> Tensors {
    let mut slots: Vec<_> = values(base, "slots").iter().map(|value| value / 2.0).collect();
    slots[member.0 as usize] += 8.0 + (round % 7) as f64;
    let wide = values(base, "wide")[0];
    model(&slots, if wide < 200.0 { wide * 1.5 } else { wide / 10.0 })
}

/// The weighted mean of one tensor, in plain arithmetic.
pub(crate) fn mean(updates: &[(u64, &Tensors)], tensor: &str) -> Vec<f64> {
    let total: u64 = updates.iter().map(|&(weight, _)| weight).sum();
    let mut mean = vec![0.0; values(updates[0].1, tensor).len()];
    for &(weight, update) in updates {
        for (mean, value) in mean.iter_mut().zip(values(update, tensor)) {
            *mean += value * weight as f64 / total as f64;
        }
    }
    mean
}

/// The largest difference between two tensors of one length. A NaN counts as the largest.
pub(crate) fn distance(ours: &[f64], theirs: &[f64]) -> f64 {
    assert_eq!(ours.len(), theirs.len());
    std::iter::zip(ours, theirs).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap()
}
