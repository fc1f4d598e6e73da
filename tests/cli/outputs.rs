//! The results that version 1 wrote are still read, and every field of them is still written.

use std::fs;
use std::path::Path;

use ringfed_experiments::{Round, Summary};
use ringfed_participant::ParticipantRecord;
use ringfed_protocol::storage::Journal;
use serde_json::Value;

use crate::succeed;

const SETTINGS: &str =
    "--set federation.participants=3 --set federation.rounds=1 --set train.model=logreg";

fn assert_has_fields(now: &Value, then: &Value) {
    for (name, value) in then.as_object().into_iter().flatten() {
        assert_has_fields(now.get(name).unwrap_or_else(|| panic!("no {name} in {now}")), value);
    }
}

#[test]
fn a_run_of_version_1_is_read_and_loses_no_field() {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/run-1");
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
    let json = |path: &Path| serde_json::from_slice::<Value>(&fs::read(path).unwrap()).unwrap();
    for (now, then) in [
        ("summary.json", "summary.json"),
        ("rounds.jsonl", "rounds.jsonl"),
        ("state/nodes/participant-1/out/rounds.jsonl", "participant.jsonl"),
    ] {
        assert_has_fields(&json(&folder.path().join(now)), &json(&fixture.join(then)));
    }
}
