//! The settings and results of version 1 are still read, and every field of them is still written.

use std::fs;
use std::mem::discriminant;
use std::path::{Path, PathBuf};

use ringfed_experiments::{Round, Summary};
use ringfed_participant::ParticipantRecord;
use ringfed_protocol::Config;
use ringfed_protocol::storage::Journal;
use serde_json::Value;

use crate::succeed;

const SETTINGS: &str =
    "--set federation.participants=3 --set federation.rounds=1 --set train.model=logreg";

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli").join(name)
}

fn json(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

/// Each field keeps its name and its type, at any depth.
fn assert_has_fields(now: &Value, then: &Value) {
    assert!(then.is_null() || discriminant(now) == discriminant(then), "{then} is now {now}");
    for (name, value) in then.as_object().into_iter().flatten() {
        assert_has_fields(now.get(name).unwrap_or_else(|| panic!("no {name} in {now}")), value);
    }
    if let Some(first) = then.get(0) {
        assert_has_fields(&now[0], first);
    }
}

#[test]
fn every_setting_of_version_1_keeps_its_name_and_its_value() {
    let path = fixture("settings-1.toml");
    let written = Config::load(Some(&path), &[]).unwrap().to_toml().unwrap();
    let mut lines = written.lines();
    for line in fs::read_to_string(path).unwrap().lines().filter(|line| !line.starts_with('#')) {
        assert!(lines.any(|now| now == line), "{line} is not in\n{written}");
    }
}

#[cfg(unix)]
#[test]
fn what_each_command_printed_in_version_1_loses_no_field() {
    use crate::running::Running;

    let folder = tempfile::tempdir().unwrap();
    let (folder, mut now) = (folder.path(), Value::Null);
    let run = |arguments: &str| succeed(folder, arguments);
    now["provision request"] = run("provision request b --out site");
    let hosts = "--host 127.0.0.1 --relay-host 127.0.0.1";
    now["provision"] = run(&format!("provision {hosts} --participants a --out n {SETTINGS}"));
    now["provision show"] = run("provision show n");

    let mut coordinator = Running::start(folder, "coordinator n/coordinator");
    now["status"] =
        run(&format!("status n/coordinator --monitor {}", coordinator.logged("monitor")));
    let direct = format!("--set network.connect={}", coordinator.address);
    now["relay"] = Running::start(folder, &format!("relay n/relay {direct}")).stop();
    now["participant"] = run(&format!("participant n/a --evaluate --out a {direct}"));
    now["coordinator"] = coordinator.next_object();

    let model = "a/model.safetensors";
    let server = Running::start(folder, &format!("serve n/coordinator --model {model}"));
    let client = format!("--node n/a --server {}", server.address);
    fs::write(folder.join("r.csv"), "t,v\n1,4\n2,5\n").unwrap();
    now["infer"] = run(&format!("infer --limit 1 {client}"));
    now["stream"] = run(&format!("stream r.csv --column v --window 2 {client}"));
    now["serve"] = server.stop();
    now["average"] = run(&format!("average {model} {model} --output mean.safetensors"));
    now["provision update"] = run("provision update n --request site/b.request");

    if std::env::var_os("RINGFED_WRITE_PRINTED").is_some() {
        fs::write(fixture("printed-1.json"), format!("{now:#}\n")).unwrap();
    }
    assert_has_fields(&now, &json(&fixture("printed-1.json")));
}

#[test]
fn a_run_of_version_1_is_read_and_loses_no_field() {
    let fixture = fixture("run-1");
    let summary: Summary =
        serde_json::from_slice(&fs::read(fixture.join("summary.json")).unwrap()).unwrap();
    let mut accuracies = Vec::new();
    let (run, own) = (fixture.join("rounds.jsonl"), fixture.join("participant.jsonl"));
    Journal::read(&run, &mut 0, |line: Round| accuracies.extend(line.accuracy)).unwrap();
    Journal::read(&own, &mut 0, |line: ParticipantRecord| accuracies.extend(line.accuracy))
        .unwrap();
    assert_eq!(accuracies, [summary.accuracy.unwrap(); 2]);

    let folder = tempfile::tempdir().unwrap();
    succeed(folder.path(), &format!("simulate {SETTINGS} --out ."));
    for (now, then) in [
        ("summary.json", "summary.json"),
        ("rounds.jsonl", "rounds.jsonl"),
        ("state/nodes/participant-1/out/rounds.jsonl", "participant.jsonl"),
    ] {
        assert_has_fields(&json(&folder.path().join(now)), &json(&fixture.join(then)));
    }
}
