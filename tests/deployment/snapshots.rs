//! Snapshots bound the coordinator's disk, and what a latecomer must fetch.

use std::fs;

use crate::federation::Federation;

#[test]
fn the_coordinator_keeps_one_snapshot_and_the_rounds_since() {
    let federation = Federation::new("--participants a,b,c");
    // The publication stands for round 0. No snapshot follows the last round.
    for (rounds, since, options) in
        [(4, 4, ""), (10, 2, ""), (13, 1, ""), (16, 1, "--set federation.fraction=0.5")]
    {
        federation.finish("a,b,c", rounds, options);
        assert_eq!(federation.stored_payloads(), 1 + 2 * since, "after {rounds} rounds");
        let files = fs::read_dir(federation.path("coordinator/state")).unwrap().count();
        assert_eq!(files, federation.stored_payloads() + ["state", "group", "lock"].len());
    }
    federation.assert_one_state(&["a", "b", "c"]);
}

#[test]
fn a_site_added_late_starts_from_a_snapshot() {
    let federation = Federation::new("--participants a,b,c");
    federation.finish("a,b,c", 1, "");
    federation.update("--add late", &["coordinator"]);
    federation.finish("a,b,c", 10, "--set federation.round_timeout=2s");

    // No other member is there to help it.
    let coordinator = federation.coordinator("--set federation.rounds=10");
    coordinator.await_log("listening");
    federation.participant("late", "").succeeds();
    drop(coordinator);
    federation.assert_one_state(&["a", "b", "c", "late"]);
    let model = |name| fs::read(federation.path(name).join("out/model.safetensors")).unwrap();
    assert!(model("late") == model("a"));
    let fetched = federation.records_of("late")[0].received.bytes as usize;
    let models = fetched / model("a").len();
    assert!((1..9).contains(&models), "{fetched} bytes, for the nine rounds since it was added");

    federation.finish("a,b,c,late", 11, "");
    assert_eq!(federation.rounds().last().unwrap().participants, ["a", "b", "c", "late"]);
    federation.assert_one_state(&["a", "b", "c", "late"]);
}
