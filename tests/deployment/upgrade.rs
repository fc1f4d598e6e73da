//! From protocol 1 to protocol 2: what the operator is told, and what becomes of the model.

use std::fs;

use ringfed_aggregation::Tensors;
use ringfed_protocol::{Node, Protocol, Roster, RosterBody};
use serde_json::{Value, json};

use crate::decoders::memory::{MEMBERS, STEP, copy_of, tensors};
use crate::federation::{ENDLESS, Federation};
use crate::formats::{assert_is_after, fixture, run_on_disk};
use crate::site::Site;

const CONSENT: &str = "the protocol is 2, not 1; crypto.range is auto, not 64";

#[test]
fn the_stored_federation_of_release_1_is_upgraded_and_goes_on_from_its_model() {
    let federation = Federation::in_folder(copy_of(&fixture(Protocol::V1)));
    let last = run_on_disk(&federation.path(""), |_, _| false).model.unwrap();
    assert_eq!(upgrade_and_train(&federation), *last);
    assert!(federation.rounds().iter().all(|round| round.abandoned.is_none()));
}

#[test]
fn an_upgrade_costs_only_the_round_that_was_pending() {
    let federation = Federation::in_folder(copy_of(&fixture(Protocol::V1)));
    assert_is_after(1, upgrade_and_train(&federation).get("w").unwrap(), 1e-5);
    let abandoned = federation.rounds().into_iter().filter(|round| round.abandoned.is_some());
    assert!(abandoned.map(|round| round.round).eq([2]));
}

/// Trains up to seven rounds, and returns the first model under protocol 2.
fn upgrade_and_train(federation: &Federation) -> Tensors {
    move_to_loopback(federation);
    federation.update("--upgrade", &["coordinator"]);
    let mut coordinator =
        federation.coordinator("--set federation.rounds=7 --set network.monitor=127.0.0.1:0");
    coordinator.await_log("listening");
    for (name, _) in MEMBERS {
        federation.participant(name, "").ends_with(2, CONSENT);
    }
    let sites = MEMBERS.map(|member| {
        let copy = federation.path(member.0).join("0004.roster");
        assert!(!copy.exists(), "it would be in force after a restart");
        fs::copy(federation.path("operator/0004.roster"), copy).unwrap();
        let steps = if member == MEMBERS[0] { 1.0 } else { 2.0 };
        Site::start(federation, member, &federation.address(), move |model| {
            let w = std::iter::zip(model.get("w").unwrap().to_f32(), STEP);
            tensors(&Vec::from_iter(w.map(|(value, step)| value + steps * step)), Protocol::V1)
        })
    });
    let [first, others] = sites.map(Site::first_model);
    assert_eq!(first, others);
    coordinator.succeeds();
    federation.assert_committed(7);
    federation.assert_one_state(&["a", "b"]);
    let last = fs::read(federation.path("a/out/model.safetensors")).unwrap();
    assert_is_after(7, Tensors::from_safetensors(&last).unwrap().get("w").unwrap(), 5e-5);
    first
}

/// The fixture's host does not exist and its certificates have expired, so it takes two more
/// version-1 rosters before it can be dialled. Its state stays as it was.
fn move_to_loopback(federation: &Federation) {
    let mut operator = Node::open(&federation.path("operator")).unwrap();
    let mut body = RosterBody::clone(&operator.roster);
    (body.number, body.coordinator.hosts) = (2, vec!["127.0.0.1".into()]);
    operator.adopt(Roster::new(operator.identity.sign(body)).unwrap()).unwrap();
    fs::copy(operator.folder.join("0001.settings"), operator.folder.join("0002.settings")).unwrap();
    federation.update("--renew", &["a", "b"]);
}

#[test]
fn a_running_federation_is_upgraded_without_a_restart_of_its_coordinator() {
    let federation = Federation::new("--participants a,b,c --protocol 1");
    let coordinator = federation.coordinator(ENDLESS);
    coordinator.await_log("listening");
    let mut sites = federation.participants("a,b,c");
    federation.await_round_of("a,b,c");
    federation.update("--upgrade", &["coordinator"]);
    sites.iter_mut().for_each(|site| site.ends_with(2, CONSENT));
    assert!(federation.records_of("a").iter().all(|record| record.state_digest.is_none()));

    for site in ["a", "b", "c"] {
        let copy = federation.path(site).join("0002.roster");
        fs::copy(federation.path("operator/0002.roster"), copy).unwrap();
    }
    let sites = federation.participants("a,b,c");
    federation.await_round_of("a,b,c");
    drop((coordinator, sites));
    federation.finish("a,b,c", federation.rounds().last().unwrap().rounds_completed + 2, "");
    federation.assert_one_state(&["a", "b", "c"]);
}

#[test]
fn an_upgrade_makes_only_the_default_range_auto_and_says_so() {
    for (before, with, after, words) in [
        ("", "", None, "crypto.range was 64 and is now auto"),
        ("--set crypto.range=8", "", Some(8.0), "crypto.range is 8"),
        ("", "--set crypto.range=64", Some(64.0), "crypto.range is 64"),
        ("--set crypto.range=8", "--set crypto.range=auto", None, "was 8 and is now auto"),
    ] {
        let federation = Federation::new(&format!("--participants a,b,c --protocol 1 {before}"));
        let said = federation.run(&format!("provision update operator --upgrade {with}"));
        assert!(said.contains(words) && said.contains("the protocol is 2, not 1"), "{said}");
        // Later rosters keep both, whether or not the option is given again.
        for again in ["", "--upgrade"] {
            let said = federation.run(&format!("provision update operator {again}"));
            assert!(!said.contains("crypto.range") && !said.contains("stops until"), "{said}");
            assert_eq!(protocol_and_range(&federation), (json!(2), after));
        }
    }
}

#[test]
fn protocol_1_has_no_automatic_range_and_names_the_way_to_one() {
    let federation = Federation::new("--participants a,b,c --protocol 1");
    let refusal = federation.refusal("provision update operator --set crypto.range=auto");
    assert!(refusal.contains("--upgrade"), "{refusal}");
    federation.update("--renew", &[]);
    assert_eq!(protocol_and_range(&federation), (json!(1), Some(64.0)));

    let create = "provision --out new --host 127.0.0.1 --participants a --protocol 1";
    let refusal = federation.refusal(&format!("{create} --set crypto.range=auto"));
    assert!(refusal.contains("--protocol 1") && !federation.path("new").exists(), "{refusal}");
}

#[test]
fn words_too_narrow_are_refused_with_the_width_that_would_do() {
    let names =
        |range: std::ops::Range<u32>| Vec::from_iter(range.map(|n| format!("p{n}"))).join(",");
    let narrow = "--set crypto.wire_bits=16";
    let old = Federation::new(&format!("--participants {} --protocol 1 {narrow}", names(0..40)));
    let small = Federation::new(&format!("--participants {} {narrow}", names(0..10)));
    for (federation, command) in [
        (&old, format!("provision --out new --host ::1 --participants {} {narrow}", names(0..40))),
        (&old, "provision update operator --upgrade".into()),
        (&small, format!("provision update operator --add {}", names(10..40))),
    ] {
        let refusal = federation.refusal(&command);
        let (_, width) = refusal.split_once("40 selected; raise it to ").expect(&refusal);
        let width: u32 = width[..2].parse().unwrap();
        federation.refusal(&format!("{command} --set crypto.wire_bits={}", width - 1));
        assert!(!federation.path("operator/0002.roster").exists());
        federation.run(&format!("{command} --set crypto.wire_bits={width}"));
    }
}

/// The range is absent if it is `auto`.
fn protocol_and_range(federation: &Federation) -> (Value, Option<f64>) {
    let shown = federation.run("provision show operator --json");
    let Value::Object(shown) = serde_json::from_str(&shown).unwrap() else { panic!("{shown}") };
    let range =
        shown["crypto"]["range"].as_f64().filter(|_| shown["crypto"]["range_auto"] == false);
    (shown["protocol"].clone(), range)
}
