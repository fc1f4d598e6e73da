//! Files that an earlier build wrote still open, and give the known model.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use ringfed_aggregation::Tensor;
use ringfed_coordinator::DiskStore;
use ringfed_participant::machine::Ledgers;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::live::{ToCoordinator, ToParticipant};
use ringfed_protocol::provision::{self, Location, NewFederation, Newcomers};
use ringfed_protocol::storage::{Journal, file_names};
use ringfed_protocol::{Config, Protocol, RoundRecord};

use crate::decoders::fixture_in;
use crate::decoders::memory::{Input, Nodes, STEP, Transcript, copy_of, run};

pub(crate) fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub(crate) fn fixture(protocol: Protocol) -> PathBuf {
    fixture_in(repository(), protocol)
}

pub(crate) fn is_to_be_written(variable: &str, protocol: Protocol) -> bool {
    std::env::var(variable) == Ok((protocol as u8).to_string())
}

/// Each round adds (100 · 1 + 300 · 2) / 400 steps.
pub(crate) fn assert_is_after(rounds: u64, model: &Tensor, tolerance: f32) {
    let (model, expected) = (model.to_f32(), STEP.map(|step| step * 1.75 * rounds as f32));
    let is_near = std::iter::zip(&model, expected).all(|(a, b)| (a - b).abs() < tolerance);
    assert!(model.len() == 3 && is_near, "{model:?} is not {expected:?}");
}

#[test]
fn a_stored_federation_finishes_its_pending_round() {
    let folder = copy_of(&stored(Protocol::V1, 2));
    let transcript = run_on_disk(folder.path(), |input, _| {
        assert!(!matches!(input, Input::Message(_, ToCoordinator::Upload(_))), "it trained again");
        false
    });
    assert_is_after(2, transcript.model.unwrap().get("w").unwrap(), 1e-5);
    assert_eq!(journal(folder.path()), [(1, 1), (2, 2)]);
}

#[test]
fn a_stored_chain_opens_from_its_snapshot_and_its_pending_set_never_does() {
    let folder = copy_of(&stored(Protocol::V2, 6));
    let abandoned = run_on_disk(folder.path(), |_, _| false).records.pop().unwrap().abandoned;
    assert!(abandoned.is_some_and(|reason| reason.contains("does not have the key")));

    let model = run_on_disk(folder.path(), |_, _| false).model.unwrap();
    assert_is_after(6, model.get("w").unwrap(), 1e-5);
    assert_eq!(model.get("tied"), model.get("w"));
    assert_is_after(6, model.get("half").unwrap(), 0.2);
    assert_eq!(model.get("count").unwrap().to_f64(), [7.0]);
    assert_eq!(journal(folder.path())[4..], [(5, 5), (6, 5), (7, 6)]);
}

fn stored(protocol: Protocol, last: u64) -> PathBuf {
    if is_to_be_written("RINGFED_WRITE_FIXTURE", protocol) {
        write_fixture(protocol, last);
    }
    fixture(protocol)
}

/// Each round's number, and how many had been committed by its end.
fn journal(folder: &Path) -> Vec<(u64, u64)> {
    let (journal, mut rounds) = (folder.join("coordinator/out/rounds.jsonl"), Vec::new());
    Journal::read(&journal, &mut 0, |record: RoundRecord| {
        rounds.push((record.round, record.rounds_completed))
    })
    .unwrap();
    rounds
}

#[test]
fn a_file_of_a_later_version_is_named_as_such_whatever_follows_its_first_line() {
    assert_later_versions_are_named(&fixture(Protocol::V1), &[]);
    let further = ["a/state/ledger-scales", "a/ledger.mark", "a/state/sums.jsonl"];
    let further = further.map(|file| (file, "participant a"));
    assert_later_versions_are_named(&fixture(Protocol::V2), &further);
}

fn assert_later_versions_are_named(fixture: &Path, further: &[(&str, &'static str)]) {
    let state = file_names(&fixture.join("coordinator/state")).unwrap();
    let state = state.iter().map(|name| (format!("coordinator/state/{name}"), "coordinator"));
    let others = [
        ("a/identity.key", "participant a"),
        ("a/0001.roster", "participant a"),
        ("a/state/ledger", "participant a"),
        ("coordinator/out/rounds.jsonl", "coordinator"),
        ("operator/0001.settings", "provision update ."),
        ("site/site.request", "provision update . --request site/site.request"),
    ];
    let others = others.iter().chain(further).map(|&(file, command)| (file.into(), command));
    for (file, command) in state.chain(others) {
        let folder = copy_of(fixture);
        let path = folder.path().join(&file);
        let bytes = fs::read(&path).unwrap();
        let kind = bytes.split(|&byte| byte == b' ').nth(1).map(String::from_utf8_lossy);
        let version = 2 + u8::from(matches!(kind.as_deref(), Some("roster" | "state" | "group")));
        let later = Vec::from(match kind {
            Some(kind) => format!("ringfed {kind} {version}\nof another shape"),
            None => format!("{{\"version\":{version}}}\n"),
        });
        fs::write(&path, &later).unwrap();
        let command =
            command.replace("coordinator", "coordinator coordinator --out coordinator/out");
        let mut ringfed = Command::new(env!("CARGO_BIN_EXE_ringfed"));
        let output = ringfed.current_dir(&folder).args(command.split(' ')).output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(log.contains(&format!("{file}\" has format version {version}")), "{file}: {log}");
        assert_eq!((output.status.code(), fs::read(&path).unwrap()), (Some(2), later));
    }
}

pub(crate) fn run_on_disk(
    folder: &Path,
    crashes: impl Fn(&Input, &Transcript) -> bool,
) -> Transcript {
    let nodes = Nodes::open(folder);
    let store = DiskStore::open(&nodes.coordinator.state_folder()).unwrap();
    let ledgers = |index: usize| Ledgers::open(&nodes.participants[index]);
    let members = [0, 1].map(|index| nodes.member(index, ledgers(index).unwrap()));
    let mut transcript = run(nodes.resume(store).unwrap(), members, crashes);
    for (node, mut member) in nodes.participants.iter().zip(transcript.members.drain(..)) {
        for entry in member.take_entries() {
            let sums = Journal::open_named(&node.state_folder(), "sums.jsonl", &node.roster);
            sums.unwrap().push(&entry).unwrap();
        }
    }
    let out = folder.join("coordinator/out");
    let mut journal = Journal::open_for(&out, &nodes.coordinator.roster).unwrap();
    transcript.records.iter().for_each(|record| journal.append(record.round, record).unwrap());
    transcript
}

/// The coordinator stops when both holders have endorsed the updates of the `last` round.
fn write_fixture(protocol: Protocol, last: u64) {
    let folder = &fixture(protocol);
    let plan = NewFederation {
        participants: Newcomers { names: vec!["a".into(), "b".into()], requests: Vec::new() },
        coordinator: Location { hosts: vec!["test.invalid".into()], port: 1 },
        relay: None,
        valid_days: 0,
    };
    let mut config = Config::default();
    (config.federation.rounds, config.limits.max_parameters) = (last, 100_000);
    if protocol == Protocol::V2 {
        // Only then does the group's file hold a key for the coordinator.
        config.crypto.reveal = Reveal::Coordinator;
    }
    provision::create_for(protocol, folder, &plan, &config, 0).unwrap();
    provision::request(&folder.join("site"), "site").unwrap();
    run_on_disk(folder, |input, so_far| {
        let purpose = so_far.to_first.iter().rev().find_map(|(message, _)| match message {
            ToParticipant::Announce(announcement) => Some(announcement.purpose()),
            _ => None,
        });
        matches!(input, Input::Message(_, ToCoordinator::Answer(_)))
            && (so_far.records.len() as u64 + 1, purpose) == (last, Some(Purpose::Update))
    });
    for node in ["coordinator", "a", "b"] {
        fs::remove_file(folder.join(node).join("state/lock")).unwrap();
    }
}
