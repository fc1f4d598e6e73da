//! Files that an earlier build wrote still open, and give the known model.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use ringfed_coordinator::DiskStore;
use ringfed_participant::DiskLedger;
use ringfed_protocol::message::ToCoordinator;
use ringfed_protocol::provision::{self, Location, NewFederation, Newcomers};
use ringfed_protocol::storage::{Journal, file_names};
use ringfed_protocol::{Config, RoundRecord};

use crate::decoders::memory::{Input, Nodes, Transcript, copy_of, run};

pub(crate) fn fixture() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/deployment/throw-away-federation")
}

#[test]
fn a_stored_federation_finishes_its_pending_round() {
    if std::env::var_os("RINGFED_WRITE_FIXTURE").is_some() {
        write_fixture(&fixture());
    }
    let folder = copy_of(&fixture());
    let transcript = run_on_disk(folder.path(), |input, _| {
        assert!(!matches!(input, Input::Message(_, ToCoordinator::Upload(_))), "it trained again");
        false
    });
    // Each round adds (100 · 1 + 300 · 2) / 400 steps.
    let model = transcript.model.unwrap().get("w").unwrap().to_f32();
    assert!(
        std::iter::zip(&model, [3.5, -1.75, 0.875]).all(|(a, b)| (a - b).abs() < 1e-5),
        "{model:?}"
    );

    let (journal, mut rounds) = (folder.path().join("coordinator/out/rounds.jsonl"), Vec::new());
    Journal::read(&journal, &mut 0, |record: RoundRecord| {
        rounds.push((record.round, record.rounds_completed))
    })
    .unwrap();
    assert_eq!(rounds, [(1, 1), (2, 2)]);
}

#[test]
fn a_file_of_a_later_version_is_named_as_such_whatever_follows_its_first_line() {
    let state = file_names(&fixture().join("coordinator/state")).unwrap();
    let state = state.iter().map(|name| (format!("coordinator/state/{name}"), "coordinator"));
    let others = [
        ("a/identity.key", "participant a"),
        ("a/0001.roster", "participant a"),
        ("a/state/ledger", "participant a"),
        ("coordinator/out/rounds.jsonl", "coordinator"),
        ("operator/0001.settings", "provision update ."),
        ("site/site.request", "provision update . --request site/site.request"),
    ];
    for (file, command) in state.chain(others.map(|(file, command)| (file.into(), command))) {
        let folder = copy_of(&fixture());
        let path = folder.path().join(&file);
        let later = match fs::read(&path).unwrap().split(|&byte| byte == b' ').nth(1) {
            Some(kind) => [b"ringfed ", kind, b" 2\nof another shape"].concat(),
            None => b"{\"version\":2}\n".to_vec(),
        };
        fs::write(&path, &later).unwrap();
        let command =
            command.replace("coordinator", "coordinator coordinator --out coordinator/out");
        let mut ringfed = Command::new(env!("CARGO_BIN_EXE_ringfed"));
        let output = ringfed.current_dir(&folder).args(command.split(' ')).output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(log.contains(&format!("{file}\" has format version 2")), "{file}: {log}");
        assert_eq!((output.status.code(), fs::read(&path).unwrap()), (Some(2), later));
    }
}

fn run_on_disk(folder: &Path, crashes: impl Fn(&Input, &Transcript) -> bool) -> Transcript {
    let nodes = Nodes::open(folder);
    let store = DiskStore::open(&nodes.coordinator.state_folder()).unwrap();
    let ledger = |index: usize| DiskLedger::open(&nodes.participants[index].state_folder());
    let members = [0, 1].map(|index| nodes.member(index, ledger(index).unwrap()));
    let transcript = run(nodes.resume(store).unwrap(), members, crashes);
    let out = folder.join("coordinator/out");
    let mut journal = Journal::open_for(&out, &nodes.coordinator.roster).unwrap();
    transcript.records.iter().for_each(|record| journal.append(record.round, record).unwrap());
    transcript
}

/// The coordinator stops when both holders have endorsed the second round's set.
fn write_fixture(folder: &Path) {
    let plan = NewFederation {
        participants: Newcomers { names: vec!["a".into(), "b".into()], requests: Vec::new() },
        coordinator: Location { hosts: vec!["test.invalid".into()], port: 1 },
        relay: None,
        valid_days: 0,
    };
    let settings = ["federation.rounds=2", "limits.max_parameters=100000"].map(String::from);
    provision::create(folder, &plan, &Config::load(None, &settings).unwrap()).unwrap();
    provision::request(&folder.join("site"), "site").unwrap();
    run_on_disk(folder, |input, so_far| {
        matches!(input, Input::Message(_, ToCoordinator::Answer(_))) && so_far.records.len() == 1
    });
    for node in ["coordinator", "a", "b"] {
        fs::remove_file(folder.join(node).join("state/lock")).unwrap();
    }
}
