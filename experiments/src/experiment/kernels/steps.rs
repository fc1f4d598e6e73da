//! What each party's work costs, with no network.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use ringfed_aggregation::{Scheme, Tensor, Tensors};
use ringfed_coordinator::DiskStore;
use ringfed_coordinator::machine::{self as rounds, Event, Rounds};
use ringfed_participant::machine::{self as member, Ledgers, Participant, Start};
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::live::{ToCoordinator, ToParticipant};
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
    let random = |seed| {
        let values = ChaCha8Rng::seed_from_u64(seed).sample_iter(StandardNormal).take(parameters);
        let values: Vec<f32> = values.map(|value: f32| 0.05 * value).collect();
        Outcome::Ok(Tensors::from_iter([(
            "w".into(),
            Tensor::from_f32(vec![parameters], &values)?,
        )]))
    };
    let updates = [random(0)?, random(1)?];

    let folder = scratch_folder()?;
    let federation = Federation::open(folder.path(), &config)?;
    let mut members = Vec::new();
    for name in federation.names() {
        let node = Node::open(&federation.node(name))?;
        let (ledger, start) = (Ledgers::open(&node)?, Start::Model(updates[0].clone().into()));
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
        updates,
        unfinished_ms: BTreeMap::new(),
        uploads: BTreeMap::new(),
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
    /// The rounds alternate between these, so that every value changes in each.
    updates: [Tensors; 2],
    /// The time so far of each step that has several parts, by the member whom it concerns.
    unfinished_ms: BTreeMap<(&'static str, MemberId), f64>,
    /// What each member is uploading. A snapshot is no upload.
    uploads: BTreeMap<MemberId, Purpose>,
    samples: Samples,
}

impl Bench {
    fn run(&mut self) -> Outcome<()> {
        while let Some(event) = self.next_event()? {
            let uploader = match event {
                Event::Message(member, ToCoordinator::Upload(_)) => Some((member, false)),
                Event::Fetched(member, ..) if self.uploads.contains_key(&member) => {
                    Some((member, self.uploads.remove(&member) == Some(Purpose::Update)))
                }
                _ => None,
            };
            let (actions, ms) = timed(|| self.coordinator.handle(self.now, event));
            if let Some((member, is_last)) = uploader {
                self.note("coordinator", member, ms, is_last);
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
            if self.uploads.contains_key(&member) {
                self.note("coordinator", member, ms, false);
            }
            frames.push(framing.frame(manifest.format.words_in(index), received));
        }
        let fetched = Ok(framing.assemble(frames));
        self.events.push_front(Event::Fetched(member, fetched, TransferCounts::default()));
        Ok(())
    }

    fn deliver(&mut self, id: MemberId, message: ToParticipant) -> Outcome<()> {
        let index = id.0 as usize;
        let sum = self.members[index].0.prepare(&message).and_then(|manifest| {
            let sum = self.sums.iter().find(|sum| *sum.manifest() == manifest);
            sum.map(|sum| Ok(Payload::clone(sum)))
        });
        let step = match &message {
            ToParticipant::Checkpoint(delivery) => {
                delivery.checkpoint.as_sum().map(|sum| match sum.announcement.purpose() {
                    Purpose::Scales => ("participant", false),
                    Purpose::Update => ("open", false),
                })
            }
            ToParticipant::Committed(commit) if commit.round > 0 => Some(("open", true)),
            _ => None,
        };
        let (actions, ms) = timed(|| self.members[index].0.handle(message, sum));
        if let Some((step, is_last)) = step {
            self.note(step, id, ms, is_last);
        }
        let mut actions = VecDeque::from(actions?);
        while let Some(action) = actions.pop_front() {
            let (purpose, (submission, ms)) = match action {
                member::Action::Train(assignment) => {
                    let update = &self.updates[assignment.round() as usize % 2];
                    (Purpose::Scales, timed(|| assignment.protect(update)))
                }
                member::Action::Encrypt(encryption) => {
                    (Purpose::Update, timed(|| Ok(encryption.run())))
                }
                action => {
                    self.perform(id, action);
                    continue;
                }
            };
            self.note("participant", id, ms, purpose == Purpose::Update);
            self.uploads.insert(id, purpose);
            actions.extend(self.members[index].0.submit(submission?));
        }
        Ok(())
    }

    fn perform(&mut self, id: MemberId, action: member::Action) {
        match action {
            member::Action::Send(message) => self.events.push_back(Event::Message(id, message)),
            member::Action::Offer(payload) => self.members[id.0 as usize].1 = payload,
            member::Action::Finished => {
                self.events.push_back(Event::Message(id, ToCoordinator::Done))
            }
            _ => {}
        }
    }

    /// Adds a part to a step's time, which becomes a sample with its last part.
    fn note(&mut self, step: &'static str, member: MemberId, ms: f64, is_last: bool) {
        let so_far = self.unfinished_ms.remove(&(step, member)).unwrap_or(0.0) + ms;
        if is_last {
            self.samples.entry(step).or_default().push(so_far);
        } else {
            self.unfinished_ms.insert((step, member), so_far);
        }
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let began = Instant::now();
    (work(), began.elapsed().as_secs_f64() * 1e3)
}
