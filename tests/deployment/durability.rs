//! Stops, damage and full disks: each leaves the last good state.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::federation::{ENDLESS, Federation, Process, wait_for};

/// A federation that has finished two rounds.
fn after_two_rounds() -> Federation {
    let federation = Federation::new("--participants a,b,c --set federation.rounds=2");
    finish(&federation, 2);
    federation
}

fn finish(federation: &Federation, rounds: u64) {
    federation.finish("a,b,c", rounds, "");
}

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

#[test]
fn a_folder_serves_one_process_and_sigterm_stops_it_cleanly() {
    let federation = Federation::new(&format!("--participants a,b,c {ENDLESS}"));
    let mut nodes = vec![federation.coordinator(""), federation.relay("")];
    nodes[0].await_log("listening");
    nodes.extend(federation.participants("a,b,c"));
    federation.await_round_of("a,b,c");

    let elsewhere = "--set network.listen=127.0.0.1:0";
    federation.node("coordinator", "coordinator", elsewhere).ends_with(1, "in use by another");
    federation.participant("b", "").ends_with(1, "in use by another");
    federation.await_round_of("a,b,c");

    nodes.iter().for_each(|node| node.signal("TERM"));
    nodes.iter_mut().for_each(Process::succeeds);
    finish(&federation, federation.rounds().last().unwrap().rounds_completed + 2);
}

#[test]
fn a_damaged_or_missing_file_is_named_and_nothing_is_changed() {
    let federation = after_two_rounds();
    let state = federation.path("coordinator/state");
    let mut good = contents(&state);
    good.remove(&state.join("lock"));
    assert_eq!(good.len(), 7, "the state, the group, the first model and two sums a round");
    for (path, bytes) in &good {
        let name = path.file_name().unwrap().to_str().unwrap();
        let (head, tail) = bytes.split_at(bytes.len() / 2);
        let overwritten = [head, &vec![0x5a; tail.len()]].concat();
        for damaged in [Some(head), Some(&overwritten), None] {
            damaged.map_or_else(|| fs::remove_file(path), |bytes| fs::write(path, bytes)).unwrap();
            let before = contents(&state);
            let words = if damaged.is_some() { "is damaged; restore it" } else { "is missing" };
            federation.coordinator("").ends_with(2, &format!("{name}\\\" {words}"));
            assert!(contents(&state) == before);
        }
        fs::write(path, bytes).unwrap();
    }

    for ledger in ["a/state/ledger", "a/state/ledger-scales"] {
        let path = federation.path(ledger);
        let entry = fs::read(&path).unwrap();
        fs::write(&path, &entry[..40]).unwrap();
        federation.participant("a", "").ends_with(2, &format!("{ledger}\\\" is damaged"));
        fs::write(&path, entry).unwrap();
    }
    finish(&federation, 3);
}

#[test]
fn a_coordinator_that_has_lost_its_state_costs_nobody_the_trained_model() {
    let options = "--participants a,b,c --set federation.rounds=2 --set crypto.reveal=coordinator";
    let federation = Federation::new(options);
    let models = |node: &str| {
        let mut files = contents(&federation.path(node).join("out"));
        files.retain(|path, _| path.extension().is_some_and(|kind| kind == "safetensors"));
        files.into_values().collect::<Vec<_>>()
    };
    finish(&federation, 2);
    federation.update("--renew", &["coordinator"]);
    finish(&federation, 3);
    let names = ["coordinator", "a", "b", "c"];
    let trained = names.map(models);
    assert!(trained.iter().all(|files| files.len() == 1), "a new roster calls for no copy");

    fs::remove_dir_all(federation.path("coordinator/state")).unwrap();
    let mut nodes = vec![federation.coordinator("--set federation.rounds=4")];
    nodes[0].await_log("listening");
    nodes.extend(federation.participants("a,b,c"));
    for ((node, process), trained) in names.into_iter().zip(&mut nodes).zip(trained) {
        process.succeeds();
        assert!(process.log().contains("the coordinator has started over"), "{node}");
        assert_eq!(models(node).len(), 2, "{node}");
        assert!(models(node).contains(&trained[0]), "{node}");
    }
}

#[test]
fn another_federations_results_are_left_alone() {
    let (earlier, federation) = (after_two_rounds(), Federation::new("--participants a,b,c"));
    let out = earlier.path("coordinator/out");
    let before = contents(&out);
    let output = federation.command("coordinator coordinator --out").arg(&out).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("rounds of another federation"));
    assert_eq!((output.status.code(), contents(&out)), (Some(2), before));
}

#[test]
fn a_write_that_fails_leaves_the_last_model() {
    let federation = after_two_rounds();
    let model = fs::read(federation.path("a/out/model.safetensors")).unwrap();
    // There is room for the state, but not for the next round's set.
    let state_bytes = fs::metadata(federation.path("coordinator/state/state")).unwrap().len();
    let mut limited = Command::new("sh");
    limited.args(["-c", &format!("ulimit -f {}; exec \"$@\"", state_bytes / 512 + 2), "sh"]);
    let listen = format!("--set=network.listen={}", federation.address());
    limited.args([env!("CARGO_BIN_EXE_ringfed"), "coordinator", ".", "--supervised", &listen]);
    limited.args(["--set=federation.rounds=3", "--out=out", "--log-format=json"]);
    limited.current_dir(federation.path("coordinator"));
    let mut coordinator = federation.spawn(limited);
    coordinator.await_log("listening");
    let participants = federation.participants("a,b,c");
    coordinator.ends_with(1, "what was stored before is intact");
    drop(participants);

    fs::remove_dir_all(federation.path("a/out")).unwrap();
    finish(&federation, 2);
    assert!(fs::read(federation.path("a/out/model.safetensors")).unwrap() == model);
    finish(&federation, 3);
}

#[test]
fn a_coordinator_restored_from_a_backup_goes_on_from_it() {
    let federation = after_two_rounds();
    let copy = |from: &str, to: &str| {
        let mut command = Command::new("cp");
        assert!(
            command
                .arg("-a")
                .args([from, to].map(|name| federation.path(name)))
                .status()
                .unwrap()
                .success()
        );
    };
    copy("coordinator", "backup");
    finish(&federation, 5);
    fs::remove_dir_all(federation.path("coordinator")).unwrap();
    copy("backup", "coordinator");

    let mut coordinator = federation.coordinator("--set federation.rounds=3");
    coordinator.await_log("listening");
    federation.participants("a,b,c").iter_mut().for_each(Process::succeeds);
    coordinator.succeeds();
    // The key holders remember round 5, so no number is used again.
    let rounds = federation.rounds();
    assert!(rounds.iter().map(|round| (round.round, round.rounds_completed)).eq([
        (1, 1),
        (2, 2),
        (6, 3)
    ]));
}

#[test]
fn a_simulation_resumes_after_kill_9() {
    let federation = Federation::new("--participants unused");
    let committed = || -> Vec<u64> {
        let journal = fs::read_to_string(federation.path("run/rounds.jsonl")).unwrap_or_default();
        let lines = journal.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        let committed = lines.filter(|line| line["abandoned"].is_null());
        committed.map(|line| line["rounds_completed"].as_u64().unwrap()).collect()
    };
    let settings = "--set federation.participants=3 --set train.model=logreg --set train.epochs=1";
    let mut run =
        federation.spawn(federation.command(&format!("simulate --out run {settings} {ENDLESS}")));
    wait_for("three rounds", || (committed().len() >= 3).then_some(()));
    assert!(!run.kill().success());

    // The orphans may commit a few more rounds before they notice.
    let rounds = committed().len() as u64 + 10;
    let resume = format!("simulate --out run --resume --json --set federation.rounds={rounds}");
    let summary: Value = serde_json::from_str(&federation.run(&resume)).unwrap();
    assert_eq!(summary["rounds_completed"], rounds);
    assert!(summary["accuracy"].as_f64().unwrap() > 0.8, "{summary}");
    assert!(committed().into_iter().eq(1..=rounds));
}
