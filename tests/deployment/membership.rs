//! Who gets in, who is refused, and how that changes during a run.

use std::fs;

use serde_json::Value;

use crate::federation::{ENDLESS, Federation, Process};

#[test]
fn each_refusal_says_why_directly_and_through_the_relay() {
    let ours = Federation::new("--participants a,b,c,revoked");
    let theirs = Federation::new("--participants stranger");
    ours.update("--revoke revoked --add expired --valid-days 0", &["coordinator"]);
    let (coordinator, relay) = (ours.coordinator(""), ours.relay(""));
    let monitor = coordinator.monitor();
    relay.await_log("listening");

    for address in [ours.address(), ours.relay_address()] {
        let dial = format!("--set network.connect={address}");
        ours.participant("revoked", &dial).ends_with(1, "has been revoked");
        ours.participant("expired", &dial).ends_with(1, "this node's certificate has expired");
        theirs.participant("stranger", &dial).ends_with(1, "another federation");
        ours.participant("a", &dial.replace("127.0.0.1", "localhost"))
            .ends_with(1, "wrong host name");
    }
    let status = ours.run(&format!("status --monitor {monitor}"));
    assert!(
        ["revoked", "expired", "another federation"].iter().all(|why| status.contains(why)),
        "{status}"
    );

    fs::copy(ours.path("operator/0002.roster"), ours.path("revoked/0002.roster")).unwrap();
    ours.participant("revoked", "").ends_with(1, "has been revoked");
    ours.update("--renew", &["coordinator", "expired"]);
    ours.participant("expired", "").await_log("joined");
}

#[test]
fn members_come_early_come_late_and_are_added_and_revoked_during_a_run() {
    let federation = Federation::new(&format!(
        "--participants a,b,c,late --set federation.round_timeout=2s {ENDLESS}"
    ));
    let mut early = federation.participants("a,b,c");
    early.iter().for_each(|participant| drop(participant.await_log("roster")));
    let (mut coordinator, _relay) = (federation.coordinator(""), federation.relay(""));
    federation.await_round_of("a,b,c");
    let mut late = federation.participant("late", "--evaluate");
    federation.await_round_of("a,b,c,late");
    assert!(late.await_log("committed")["accuracy"].as_f64().unwrap() > 0.5);

    // The publisher goes, and a site that keeps its own keys comes.
    federation.run("provision request site --out site");
    federation.update("--revoke a --request site/site.request", &["coordinator"]);
    for file in fs::read_dir(federation.path("site.reply")).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), federation.path("site").join(file.file_name())).unwrap();
    }
    early.remove(0).ends_with(1, "has been revoked");
    let mut site = federation.node("participant", "site", "--out site/out --evaluate");
    assert_eq!(site.await_log("joined")["address"], Value::from(federation.relay_address()));
    federation.await_round_of("b,c,late,site");
    // The model has been carried over to the new secret.
    assert!(site.await_log("committed")["accuracy"].as_f64().unwrap() > 0.5);

    coordinator.signal("TERM");
    coordinator.succeeds();
    let rounds = federation.rounds().last().unwrap().rounds_completed + 1;
    let _last = federation.coordinator(&format!(
        "--set federation.rounds={rounds} --set federation.round_timeout=1m"
    ));
    early.iter_mut().chain([&mut late, &mut site]).for_each(Process::succeeds);
    federation.assert_committed(rounds);
    let model = |name| fs::read(federation.path(name).join("out/model.safetensors")).unwrap();
    assert!(["c", "late", "site"].iter().all(|&name| model(name) == model("b")));
}

#[test]
fn a_site_must_accept_new_encryption_by_hand() {
    let federation = Federation::new("--participants a,b,c --set federation.rounds=1");
    federation.update("--set crypto.ring_degree=4096", &["coordinator", "b", "c"]);
    let mut coordinator = federation.coordinator("");
    coordinator.await_log("listening");
    federation.participant("a", "").ends_with(2, "crypto.ring_degree is 4096, not 2048");
    federation.participant("b", "--set crypto.scheme=plaintext").ends_with(2, "signed roster");

    fs::copy(federation.path("b/0002.roster"), federation.path("a/0002.roster")).unwrap();
    federation.participants("a,b,c").iter_mut().for_each(Process::succeeds);
    coordinator.succeeds();
    federation.assert_committed(1);
}

#[test]
fn no_sum_of_two_is_made_unless_the_operator_asks_and_the_sites_agree() {
    let federation = Federation::new(&format!("--participants a,b,c {ENDLESS}"));
    let coordinator = federation.coordinator("");
    coordinator.await_log("listening");
    let mut sites = federation.participants("a,b,c");
    federation.await_round_of("a,b,c");

    let remedy = "--set federation.min_participants=2";
    assert!(federation.refusal("provision update operator --revoke c").contains(remedy));

    federation.update(&format!("--revoke c {remedy}"), &["coordinator"]);
    for site in &mut sites[..2] {
        site.ends_with(2, "federation.min_participants falls from 3 to 2");
    }
    assert!(federation.rounds().iter().all(|round| round.participants.len() != 2));

    for site in ["a", "b"] {
        let copy = federation.path(site).join("0002.roster");
        assert!(!copy.exists(), "it would be in force after a restart");
        fs::copy(federation.path("operator/0002.roster"), copy).unwrap();
    }
    let _sites = federation.participants("a,b");
    federation.await_round_of("a,b");
}

#[test]
fn a_site_must_accept_each_lower_number_by_hand() {
    for (setting, words) in [
        ("crypto.key_holders=4 --set crypto.threshold=4", "less: crypto.key_holders falls from 5"),
        ("crypto.threshold=3", "less: crypto.threshold falls from 4 to 3."),
        ("federation.min_participants=2", "less: federation.min_participants falls from 3 to 2."),
    ] {
        let federation = Federation::new("--participants a,b,c,d,e");
        federation.update(&format!("--set {setting}"), &["coordinator"]);
        let coordinator = federation.coordinator("");
        coordinator.await_log("listening");
        federation.participant("e", "").ends_with(2, words);
    }
}
