//! What each party's work costs, with no network.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use ringfed_aggregation::{Scheme, Tensor, Tensors};
use ringfed_coordinator::DiskStore;
use ringfed_coordinator::rounds::{self, Event, Rounds};
use ringfed_participant::DiskLedger;
use ringfed_participant::member::{self, Participant, Start};
use ringfed_protocol::message::{ToCoordinator, ToParticipant};
use ringfed_protocol::{Config, Manifest, MemberId, Node, TransferCounts};
use ringfed_simulation::local::{Federation, scratch_folder};
use ringfed_transport::{Framing, Payload};

use super::Outcome;

/// One federation to time.
pub(super) struct Load {
    pub(super) scheme: Scheme,
    pub(super) participants: usize,
    pub(super) parameters: usize,
    pub(super) rounds: u64,
}

/// The milliseconds that each step took, each time.
pub(super) type Samples = BTreeMap<&'static str, Vec<f64>>;

/// Works on the threads of the pool that it is called in.
pub(super) fn time_steps(
    Load { scheme, participants, parameters, rounds }: Load,
) -> Outcome<Samples> {
    let mut config = Config::default();
    (config.crypto.scheme, config.federation.rounds) = (scheme, rounds);
    (config.federation.participants, config.federation.max_abandoned) = (participants, Some(1));
    let values = ChaCha8Rng::seed_from_u64(1).sample_iter(StandardNormal).take(parameters);
    let values: Vec<f32> = values.map(|value: f32| 0.05 * value).collect();
    let update = Tensors::from_iter([("w".into(), Tensor::from_f32(vec![parameters], &values)?)]);

    let folder = scratch_folder()?;
    let federation = Federation::open(folder.path(), &config)?;
    let mut members = Vec::new();
    for name in federation.names() {
        let node = Node::open(&federation.node(name))?;
        let (ledger, start) =
            (DiskLedger::open(&node.state_folder())?, Start::Layout(update.layout()));
        members
            .push((Participant::new(node.identity, node.roster, &config, 1, start, ledger)?, None));
    }
    let node = Node::open(&federation.node("coordinator"))?;
    let (store, now) = (DiskStore::open(&node.state_folder())?, Instant::now());
    let mut bench = Bench {
        coordinator: Rounds::resume(node.identity, node.roster, &config, store, now)?,
        now,
        events: members
            .iter()
            .map(|(member, _)| Event::Joined(member.id(), member.join()))
            .collect(),
        members,
        outbox: VecDeque::new(),
        sums: Vec::new(),
        update,
        intake_ms: BTreeMap::new(),
        samples: BTreeMap::new(),
    };
    bench.run()?;
    Ok(bench.samples)
}

/// A federation whose messages are function calls, on a clock that stands still.
struct Bench {
    coordinator: Rounds<DiskStore>,
    now: Instant,
    events: VecDeque<Event>,
    outbox: VecDeque<(MemberId, ToParticipant)>,
    /// Each with the payload that it offers.
    members: Vec<(Participant, Option<Arc<Payload>>)>,
    sums: Vec<Arc<Payload>>,
    update: Tensors,
    /// The coordinator's time so far on each member's upload.
    intake_ms: BTreeMap<MemberId, f64>,
    samples: Samples,
}

impl Bench {
    fn run(&mut self) -> Outcome<()> {
        while let Some(event) = self.next_event()? {
            let (uploader, is_added) = match event {
                Event::Message(member, ToCoordinator::Upload(_)) => (Some(member), false),
                Event::Fetched(member, ..) => (Some(member), true),
                _ => (None, false),
            };
            let (actions, ms) = timed(|| self.coordinator.handle(self.now, event));
            if let Some(member) = uploader {
                *self.intake_ms.entry(member).or_default() += ms;
                let whole = is_added.then(|| self.intake_ms.remove(&member)).flatten();
                self.samples.entry("coordinator").or_default().extend(whole);
            }
            for action in actions? {
                match action {
                    rounds::Action::Send(member, message) => {
                        self.outbox.push_back((member, message))
                    }
                    rounds::Action::Fetch(member, manifest) => self.fetch(member, &manifest)?,
                    rounds::Action::Offer(payloads) => self.sums = payloads,
                    rounds::Action::Stop(outcome) => return Ok(outcome?),
                    _ => {}
                }
            }
        }
        Err("the round stalled".into())
    }

    /// Each upload is added before the next is made, as in the peers' benchmarks.
    fn next_event(&mut self) -> Outcome<Option<Event>> {
        while self.events.is_empty()
            && let Some((member, message)) = self.outbox.pop_front()
        {
            self.deliver(member, message)?;
        }
        Ok(self.events.pop_front())
    }

    fn fetch(&mut self, member: MemberId, manifest: &Manifest) -> Outcome<()> {
        let payload = self.members[member.0 as usize].1.take().ok_or("nothing is on offer")?;
        let framing = Framing::new(manifest.format)?;
        let mut frames = Vec::new();
        for (index, frame) in payload.frames().iter().enumerate() {
            // As the network leaves it: in a buffer of its own, and in cache.
            let mut received = frame.to_vec();
            let (restored, ms) =
                timed(|| framing.restore(index, &mut received, manifest.frames[index]));
            restored.ok_or("a frame does not match its digest")?;
            *self.intake_ms.entry(member).or_default() += ms;
            frames.push(framing.frame(manifest.format.words_in(index), received));
        }
        let fetched = Ok(framing.assemble(frames));
        self.events.push_front(Event::Fetched(member, fetched, TransferCounts::default()));
        Ok(())
    }

    fn deliver(&mut self, id: MemberId, message: ToParticipant) -> Outcome<()> {
        let (member, offer) = &mut self.members[id.0 as usize];
        let sum = member.prepare(&message).and_then(|manifest| {
            self.sums
                .iter()
                .find(|sum| *sum.manifest() == manifest)
                .map(|sum| Ok(Payload::clone(sum)))
        });
        let is_opening = sum.is_some();
        let (actions, ms) = timed(|| member.handle(message, sum));
        self.samples.entry("open").or_default().extend(is_opening.then_some(ms));
        let mut actions = VecDeque::from(actions?);
        while let Some(action) = actions.pop_front() {
            match action {
                member::Action::Send(message) => self.events.push_back(Event::Message(id, message)),
                member::Action::Offer(payload) => *offer = payload,
                member::Action::Train(assignment) => {
                    let (submission, ms) = timed(|| assignment.protect(&self.update));
                    self.samples.entry("participant").or_default().push(ms);
                    actions.extend(member.submit(submission?));
                }
                member::Action::Finished => {
                    self.events.push_back(Event::Message(id, ToCoordinator::Done))
                }
                _ => {}
            }
        }
        Ok(())
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let began = Instant::now();
    (work(), began.elapsed().as_secs_f64() * 1e3)
}
