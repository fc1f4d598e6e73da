//! The settings and results of version 1 are still read, and every field of them is still written.

use std::fs;

use ringfed_experiments::{Round, Summary};
use ringfed_participant::ParticipantRecord;
use ringfed_protocol::Config;
use ringfed_protocol::storage::Journal;
use serde_json::{Value, json};

use crate::released::{assert_has_fields, assert_keeps_released_fields, fixture, json, releases};
use crate::succeed;

const SETTINGS: &str =
    "--set federation.participants=3 --set federation.rounds=1 --set train.model=logreg";

#[test]
fn every_setting_of_version_1_keeps_its_name_and_its_value() {
    let path = fixture("settings-1.toml");
    let written = Config::load(Some(&path), &[]).unwrap().to_toml().unwrap();
    let mut lines = written.lines();
    for line in fs::read_to_string(path).unwrap().lines().filter(|line| !line.starts_with('#')) {
        assert!(lines.any(|now| now == line), "{line} is not in\n{written}");
    }
}

#[test]
fn every_released_word_of_a_setting_is_still_accepted() {
    let load = |key: &str, word: &str| Config::load(None, &[format!("{key}={word}")]);
    let (mut now, mut section) = (json!({}), "");
    let settings = fs::read_to_string(fixture("settings-1.toml")).unwrap();
    let defaults = Config::default().to_toml().unwrap();
    for line in settings.lines().chain(defaults.lines()) {
        if line.starts_with('[') {
            section = line.trim_matches(['[', ']']);
        } else if let Some((name, _)) = line.split_once(" = \"") {
            // The refusal of a wrong word lists the right ones.
            let key = format!("{section}.{name}");
            let refusal = load(&key, "?").err().map(|error| error.to_string()).unwrap_or_default();
            let words: Vec<_> =
                refusal.split('`').skip(1).step_by(2).filter(|word| *word != "?").collect();
            if !words.is_empty() {
                now[key] = json!(words);
            }
        }
    }
    for then in releases("words", &now) {
        for (key, words) in then.as_object().unwrap() {
            for word in words.as_array().unwrap() {
                load(key, word.as_str().unwrap()).unwrap_or_else(|error| panic!("{error}"));
            }
        }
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

    assert_keeps_released_fields("printed", &now);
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
    let printed = succeed(folder.path(), &format!("simulate {SETTINGS} --out ."));
    assert_has_fields(&printed, &json(&fixture.join("summary.json")));
    for (now, then) in [
        ("summary.json", "summary.json"),
        ("rounds.jsonl", "rounds.jsonl"),
        ("state/nodes/participant-1/out/rounds.jsonl", "participant.jsonl"),
    ] {
        assert_has_fields(&json(&folder.path().join(now)), &json(&fixture.join(then)));
    }
}

/// Elsewhere, the measurements of memory are null.
#[cfg(target_os = "linux")]
#[test]
fn no_experiment_loses_a_field_or_a_column() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, mut now) = (folder.path(), Value::Null);
    for (out, flags) in
        [("all", "all --quick"), ("updates", "faults --parameters 300 --severities 1 --trials 20")]
    {
        let printed = succeed(folder, &format!("experiment {flags} --out {out}"));
        let rows = printed["rows"].as_array().unwrap();
        for rows in rows.chunk_by(|one, other| one["experiment"] == other["experiment"]) {
            let name = rows[0]["experiment"].as_str().unwrap();
            let file = |extension| folder.join(out).join(name).with_extension(extension);
            let mut stored = json(&file("json"));
            let stored_rows = stored["rows"].take();
            let table = fs::read_to_string(file("csv")).unwrap();
            // Printed rows and stored ones are alike, so one fixture holds both to their fields.
            for (printed, stored) in std::iter::zip(rows, stored_rows.as_array().unwrap()) {
                let mut tagged = stored.clone();
                tagged["experiment"] = name.into();
                assert_eq!(*printed, tagged);
            }
            let columns = table.lines().next().unwrap().split(',');
            let columns: Value = columns.map(|column| (column, Value::Null)).collect();
            let rows = one_of_each_shape(rows);
            now[out][name] = json!({ "rows": rows, "file": stored, "columns": columns });
        }
    }
    assert_keeps_released_fields("experiments", &now);
}

#[cfg(target_os = "linux")]
fn one_of_each_shape(rows: &[Value]) -> Vec<&Value> {
    let mut kept: Vec<&Value> = Vec::new();
    for row in rows {
        if kept.iter().all(|other| crate::released::loss(other, row).is_some()) {
            kept.push(row);
        }
    }
    kept
}

/// Only the published files pass the command's checksums.
#[cfg(unix)]
#[test]
#[ignore = "needs Debian's package dataset-fashion-mnist"]
fn data_fetch_loses_no_field() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, data) = (folder.path(), folder.path().join("fashion-mnist"));
    fs::create_dir(&data).unwrap();
    for file in fs::read_dir("/usr/share/datasets/fashion-mnist").unwrap().map(Result::unwrap) {
        fs::copy(file.path(), data.join(file.file_name())).unwrap();
    }
    // Every file is there. Were one asked for all the same, this mirror would never answer.
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let mirror = format!("--mirror http://{}", silent.local_addr().unwrap());
    let printed = succeed(folder, &format!("data fetch fashion-mnist --out . {mirror}"));
    assert_keeps_released_fields("fetched", &printed);
}
