//! A federation of two in memory, with no socket and no certificate check.

use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;
use std::{fs, io};

use bytes::Bytes;
use ringfed_aggregation::{DType, Tensor, Tensors};
use ringfed_coordinator::Store;
use ringfed_coordinator::machine::{Action, Event, Rounds};
use ringfed_participant::machine::{self, Assignment, Ledgers, Participant, Start, Submission};
use ringfed_participant::{Endorsed, Ledger};
use ringfed_protocol::live::{ToCoordinator, ToParticipant};
use ringfed_protocol::message::Join;
use ringfed_protocol::storage::{StorageError, file_names};
use ringfed_protocol::{Config, Manifest, MemberId, Node, Protocol, RoundRecord};
use ringfed_transport::Payload;
use tempfile::TempDir;

/// The participants and their weights.
pub(crate) const MEMBERS: [(&str, u64); 2] = [("a", 100), ("b", 300)];
/// In each round, `a` adds this to the model and `b` adds it twice.
pub(crate) const STEP: [f32; 3] = [1.0, -0.5, 0.25];
/// Far more than a fixture's rounds take.
const MAX_INPUTS: usize = 400;

#[derive(Clone)]
pub(crate) struct Nodes {
    pub(crate) coordinator: Node,
    pub(crate) participants: [Node; 2],
    pub(crate) config: Config,
}

/// An [`Event`] that can be played again.
#[derive(Clone)]
pub(crate) enum Input {
    Joined(MemberId, Join),
    Message(MemberId, ToCoordinator),
    Fetched(MemberId, Option<Payload>),
}

#[derive(Default)]
pub(crate) struct Transcript {
    pub(crate) inputs: Vec<Input>,
    /// What `a` was sent, and what it fetched for that.
    pub(crate) to_first: Vec<(ToParticipant, Option<Payload>)>,
    pub(crate) records: Vec<RoundRecord>,
    /// The last model that a participant was told is committed.
    pub(crate) model: Option<Arc<Tensors>>,
    /// The participants as the run left them, with the keys that only their memory holds.
    pub(crate) members: Vec<Participant>,
}

impl Nodes {
    pub(crate) fn open(folder: &Path) -> Self {
        let open = |name| Node::open(&folder.join(name)).unwrap();
        let coordinator = open("coordinator");
        let config = coordinator.config(None, &[]).unwrap();
        Self { coordinator, participants: MEMBERS.map(|(name, _)| open(name)), config }
    }

    pub(crate) fn resume<S: Store>(
        &self,
        store: S,
    ) -> Result<Rounds<S>, ringfed_coordinator::Error> {
        let Node { identity, roster, .. } = self.coordinator.clone();
        Rounds::resume(identity, roster, &self.config, store, Instant::now())
    }

    pub(crate) fn member(&self, index: usize, ledgers: Ledgers) -> Participant {
        let Node { identity, roster, .. } = self.participants[index].clone();
        let start = Start::Model(Arc::new(tensors(&[0.0; 3], roster.protocol())));
        Participant::new(identity, roster, &self.config, MEMBERS[index].1, start, ledgers).unwrap()
    }

    pub(crate) fn members(&self) -> [Participant; 2] {
        [0, 1].map(|index| self.member(index, Ledgers::new(MemoryLedger(None), MemoryLedger(None))))
    }
}

impl Input {
    pub(crate) fn apply(self, rounds: &mut Rounds<impl Store>) -> Vec<Action> {
        let event = match self {
            Self::Joined(member, join) => Event::Joined(member, join),
            Self::Message(member, message) => Event::Message(member, message),
            Self::Fetched(member, payload) => {
                Event::Fetched(member, payload.ok_or("not on offer".into()), Default::default())
            }
        };
        rounds.handle(Instant::now(), event).unwrap()
    }
}

/// Runs until nothing more happens, or until `crashes` says that the coordinator misses an input.
pub(crate) fn run(
    mut rounds: Rounds<impl Store>,
    mut members: [Participant; 2],
    crashes: impl Fn(&Input, &Transcript) -> bool,
) -> Transcript {
    let mut inputs: VecDeque<_> =
        members.iter().map(|member| Input::Joined(member.id(), member.join())).collect();
    let (mut transcript, mut offered, mut uploads) = (Transcript::default(), vec![], [None, None]);
    while let Some(input) = inputs.pop_front()
        && transcript.inputs.len() < MAX_INPUTS
        && !crashes(&input, &transcript)
    {
        transcript.inputs.push(input.clone());
        for action in input.apply(&mut rounds) {
            match action {
                Action::Offer(payloads) => offered = payloads,
                Action::Record(record) => transcript.records.push(record),
                Action::Fetch(id, manifest) => {
                    inputs.push_back(Input::Fetched(
                        id,
                        find(uploads[id.0 as usize].as_slice(), &manifest),
                    ));
                }
                Action::Send(id, message) => {
                    let member = &mut members[id.0 as usize];
                    let fetch = |manifest: &Manifest| find(&offered, manifest);
                    let (payload, actions) = deliver(member, message.clone(), fetch);
                    transcript.to_first.extend((id.0 == 0).then_some((message, payload)));
                    for action in actions {
                        match action {
                            machine::Action::Send(reply) => {
                                inputs.push_back(Input::Message(id, reply))
                            }
                            machine::Action::Offer(payload) => uploads[id.0 as usize] = payload,
                            machine::Action::Committed(_, model) => transcript.model = Some(model),
                            _ => {}
                        }
                    }
                }
                _ => {}
            }
        }
    }
    Transcript { members: members.into(), ..transcript }
}

/// Hands a participant a message, and trains or encrypts if it then wants to.
pub(crate) fn deliver(
    member: &mut Participant,
    message: ToParticipant,
    fetch: impl Fn(&Manifest) -> Option<Payload>,
) -> (Option<Payload>, Vec<machine::Action>) {
    let fetched = member.prepare(&message).map(|manifest| fetch(&manifest));
    let payload = fetched.clone().map(|payload| payload.ok_or("not on offer".into()));
    let mut actions = member.handle(message, payload).unwrap_or_default();
    match actions.pop() {
        Some(machine::Action::Train(work)) => {
            actions.extend(member.submit(train(&work, member.id())));
        }
        Some(machine::Action::Encrypt(work)) => actions.extend(member.submit(work.run())),
        other => actions.extend(other),
    }
    (fetched.flatten(), actions)
}

fn train(assignment: &Assignment, member: MemberId) -> Submission {
    let model = assignment.model().and_then(|model| model.get("w")).map(Tensor::to_f32);
    let steps = std::iter::zip(model.unwrap_or_default(), STEP);
    let update: Vec<_> = steps.map(|(value, step)| value + step * (member.0 + 1) as f32).collect();
    let is_plain = assignment.model().is_none_or(|model| model.get("tied").is_none());
    let update = tensors(&update, if is_plain { Protocol::V1 } else { Protocol::V2 });
    assignment.protect(&update).unwrap_or_else(|_| assignment.decline())
}

/// The second fixture's model adds each kind of tensor that protocol 2 treats in its own way.
pub(crate) fn tensors(values: &[f32], fixture: Protocol) -> Tensors {
    let w = Tensor::from_f32(vec![values.len()], values).unwrap();
    let halves = values.iter().flat_map(|value| ((value.to_bits() >> 16) as u16).to_le_bytes());
    let further = [
        ("tied", w.clone()),
        ("half", Tensor::new(DType::BF16, vec![values.len()], halves.collect()).unwrap()),
        ("count", Tensor::new(DType::I64, vec![], 7i64.to_le_bytes().into()).unwrap()),
    ];
    let further = further.into_iter().filter(|_| fixture == Protocol::V2);
    further.chain([("w", w)]).map(|(name, tensor)| (name.into(), tensor)).collect()
}

fn find(payloads: &[Arc<Payload>], manifest: &Manifest) -> Option<Payload> {
    payloads
        .iter()
        .find(|payload| payload.manifest() == manifest)
        .map(|found| Payload::clone(found))
}

/// A copy of a folder, to work on.
pub(crate) fn copy_of(folder: &Path) -> TempDir {
    fn copy(from: &Path, to: &Path) -> io::Result<()> {
        if from.is_file() {
            return fs::copy(from, to).map(drop);
        }
        fs::create_dir_all(to)?;
        fs::read_dir(from)?
            .flatten()
            .try_for_each(|entry| copy(&entry.path(), &to.join(entry.file_name())))
    }
    let target = tempfile::tempdir().unwrap();
    copy(folder, target.path()).unwrap();
    target
}

#[derive(Clone, Default)]
pub(crate) struct MemoryStore(pub(crate) BTreeMap<String, Bytes>);

impl MemoryStore {
    /// What the coordinator of `fixture` has stored.
    pub(crate) fn of(fixture: &Path) -> Self {
        let state = fixture.join("coordinator/state");
        let load = |name: String| (name.clone(), fs::read(state.join(name)).unwrap().into());
        Self(file_names(&state).unwrap().into_iter().map(load).collect())
    }
}

impl Store for &mut MemoryStore {
    fn put(&mut self, name: &str, parts: &[Bytes]) -> Result<(), StorageError> {
        self.0.insert(name.into(), parts.concat().into());
        Ok(())
    }

    fn get(&self, name: &str, _limit: u64) -> Result<Bytes, StorageError> {
        let missing = || StorageError::reading(name.as_ref())(io::ErrorKind::NotFound.into());
        self.0.get(name).cloned().ok_or_else(missing)
    }

    fn list(&self) -> Result<Vec<String>, StorageError> {
        Ok(self.0.keys().cloned().collect())
    }

    fn remove(&mut self, name: &str) -> Result<(), StorageError> {
        self.0.remove(name);
        Ok(())
    }

    fn path(&self, name: &str) -> PathBuf {
        name.into()
    }
}

struct MemoryLedger(Option<Endorsed>);

impl Ledger for MemoryLedger {
    fn last(&self) -> Option<Endorsed> {
        self.0
    }

    fn record(&mut self, entry: Endorsed) -> Result<(), StorageError> {
        self.0 = Some(entry);
        Ok(())
    }
}
