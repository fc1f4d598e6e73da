//! Flower's server and clients against each other, with no Python between them.

mod dropouts;
mod hostile;
mod probing;
mod quorum;
mod v1;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use ringfed_aggregation::{OutOfRange, Tensors};
use ringfed_coordinator::flower::{
    Next, Options, Outcome, Reply, Selection, Server, Step, TrainReport,
};
use ringfed_participant::flower::{Client, Source, StepError, Terms, Ticket, Update};
use ringfed_protocol::flower::{self, NodeId};
use ringfed_protocol::provision::{self, Location, NewFederation, Newcomers};
use ringfed_protocol::{Config, Digest, MemberId, Node, Protocol};
use tempfile::TempDir;

use crate::cast::{distance, first_model, mean, train, values};

const TRAIN_MESSAGE: Digest = Digest([1; 32]);
const RUN_CONFIG: Digest = Digest([2; 32]);

/// A server, and clients at the nodes from 0.
struct Grid {
    server: Server,
    sites: BTreeMap<NodeId, Site>,
    connected: BTreeSet<NodeId>,
    /// The steps of the last round after `train`, each with those who were asked.
    asked: Vec<(Step, Vec<NodeId>)>,
    _folder: Option<TempDir>,
}

struct Site {
    client: Client,
    sent: Arc<Tensors>,
    update: Tensors,
    weight: u64,
    protocol: Protocol,
    ticket: Option<Ticket>,
}

fn strings(words: &[&str]) -> Vec<String> {
    words.iter().map(|word| word.to_string()).collect()
}

fn by_examples() -> Options {
    Options { weighted_by_key: Some("num-examples".into()), ..Options::default() }
}

fn under(protocol: Protocol) -> Options {
    Options { protocol: Some(protocol), ..by_examples() }
}

impl Grid {
    fn unpinned(count: u64, settings: &[&str], options: Options) -> Self {
        let server = Server::unpinned(&strings(settings), options).unwrap();
        Self::new(server, (0..count).map(|_| Client::unpinned(None, None).unwrap()).collect(), None)
    }

    fn pinned(count: u64, settings: &[&str], options: Options) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let names: Vec<_> = (0..count).map(|node| format!("site-{node}")).collect();
        let plan = NewFederation {
            participants: Newcomers { names: names.clone(), requests: Vec::new() },
            coordinator: Location { hosts: strings(&["localhost"]), port: 7443 },
            relay: None,
            valid_days: 1,
        };
        let settings = strings(&[settings, &["crypto.reveal=coordinator"]].concat());
        let (protocol, config) = (options.protocol, Config::load(None, &settings).unwrap());
        provision::create_for(protocol.unwrap_or(Protocol::V2), folder.path(), &plan, &config, 0)
            .unwrap();
        let open = |name: &str| Node::open(&folder.path().join(name)).unwrap();
        let server = Server::pinned(open("coordinator"), &[], options).unwrap();
        let clients = names.iter().map(|name| Client::pinned(open(name)).unwrap()).collect();
        Self::new(server, clients, Some(folder))
    }

    fn new(server: Server, clients: Vec<Client>, _folder: Option<TempDir>) -> Self {
        let site = |(node, client): (NodeId, Client)| {
            let update = train(&first_model(), MemberId(node as u32), 1);
            let (sent, weight) = (first_model().into(), 100 + 37 * node);
            (node, Site { client, sent, update, weight, protocol: Protocol::V2, ticket: None })
        };
        let sites: BTreeMap<_, _> = (0..).zip(clients).map(site).collect();
        let connected = sites.keys().copied().collect();
        Self { server, sites, connected, asked: Vec::new(), _folder }
    }

    fn site(&mut self, node: NodeId) -> &mut Site {
        self.sites.get_mut(&node).unwrap()
    }

    /// Selects everyone who is connected.
    fn selection(&self) -> Selection {
        let (connected, model) = (self.connected.clone(), Arc::new(first_model()));
        Selection {
            selected: connected.clone(),
            connected,
            sent: self.sites[&0].sent.clone(),
            model,
            train_message: TRAIN_MESSAGE,
            is_steady: false,
            needs_everyone: false,
        }
    }

    /// A round in which these `nodes` do not reply to one `step`, in the sum of updates if both
    /// sums have it.
    fn losing(&mut self, step: Step, nodes: &[NodeId]) -> Outcome {
        let mut is_due = !matches!(step, Step::Endorse | Step::Answer);
        self.play(self.selection(), |now, node, reply| {
            is_due |= now == Step::Upload;
            (now != step || !is_due || !nodes.contains(&node)).then_some(reply)
        })
    }

    fn faultless(&mut self) -> Outcome {
        self.losing(Step::Train, &[])
    }

    /// A round in which each reply passes through `carry`.
    fn play(
        &mut self,
        selection: Selection,
        mut carry: impl FnMut(Step, NodeId, Reply) -> Option<Reply>,
    ) -> Outcome {
        let selected = selection.selected.clone();
        let mut round = self.server.begin(selection).unwrap();
        let body = bytes::Bytes::from(round.early_request().unwrap_or_default());
        let mut step = Step::Train;
        let mut bodies: BTreeMap<_, _> =
            selected.iter().map(|&node| (node, body.clone())).collect();
        self.asked.clear();
        loop {
            for (node, body) in bodies {
                match self.site(node).reply(node, step, &body) {
                    Ok(reply) => {
                        if let Some(reply) = carry(step, node, reply) {
                            round.receive(&mut self.server, node, reply);
                        }
                    }
                    Err(refusal) => round.receive_error(node, &refusal.to_string()),
                }
            }
            (round, step, bodies) = match round.advance(&mut self.server) {
                Next::Ask(round, step, bodies) => (*round, step, bodies),
                Next::End(outcome) => return outcome,
            };
            self.asked.push((step, bodies.keys().copied().collect()));
        }
    }

    #[track_caller]
    fn assert_mean_of(&self, outcome: &Outcome, nodes: &[NodeId]) {
        let found = outcome.result.as_ref().unwrap();
        assert_eq!(found.contributors, nodes);
        let sites = nodes.iter().map(|node| &self.sites[node]);
        let updates: Vec<_> = sites.map(|site| (site.weight, &site.update)).collect();
        for tensor in ["slots", "wide"] {
            assert!(distance(&values(&found.tensors, tensor), &mean(&updates, tensor)) < 1e-4);
        }
    }

    fn steps(&self) -> Vec<Step> {
        self.asked.iter().map(|&(step, _)| step).collect()
    }
}

impl Site {
    /// What the Python mod does with each step.
    fn reply(&mut self, node: NodeId, step: Step, body: &[u8]) -> Result<Reply, StepError> {
        let plain = |body: Vec<u8>| Reply { body: body.into(), ..Reply::default() };
        match step {
            Step::Train => self.train(node, body),
            Step::Greet => self.client.introduce(node, None).map(plain),
            Step::Measure | Step::Upload => {
                let ticket = self.ticket.take().ok_or(StepError::AlreadyUploaded)?;
                let kept = (!self.client.has_shelf()).then(|| self.trained());
                self.upload(body, Source::Waiting(ticket, kept))
            }
            Step::Endorse => self.client.endorse(body).map(plain),
            Step::Answer => self.client.answer(body).map(plain),
        }
    }

    fn train(&mut self, node: NodeId, early_request: &[u8]) -> Result<Reply, StepError> {
        let (weight, protocol) = (Some(self.weight), self.protocol);
        let mut report = TrainReport { run_config: RUN_CONFIG, weight, refusal: None, protocol };
        if !early_request.is_empty() {
            match self.upload(early_request, Source::Fresh(self.trained())) {
                Ok(reply) => return Ok(Reply { report: Some(report), ..reply }),
                Err(refusal) => report.refusal = Some(refusal.to_string()),
            }
        }
        self.ticket = Some(self.client.keep(&self.trained())?);
        let body = self.client.introduce(node, Some((self.update.layout(), self.weight)))?;
        Ok(Reply { body: body.into(), frames: None, report: Some(report) })
    }

    fn trained(&self) -> Update {
        Update { tensors: self.update.clone().into(), sent: self.sent.clone() }
    }

    fn upload(&mut self, request: &[u8], source: Source) -> Result<Reply, StepError> {
        let base = flower::base(TRAIN_MESSAGE, RUN_CONFIG);
        let terms = Terms { weight: self.weight, base, out_of_range: OutOfRange::Refuse };
        let uploaded = self.client.upload(request, source, terms)?;
        self.ticket = uploaded.ticket;
        let frames = Some(uploaded.payload.frames().concat().into());
        Ok(Reply { body: uploaded.body.into(), frames, report: None })
    }
}

/// Asserts that a value matches a pattern, and shows it if not.
macro_rules! assert_is {
    ($value:expr, $pattern:pat) => {
        assert!(matches!($value, $pattern), "{:?}", $value)
    };
}
use assert_is;
