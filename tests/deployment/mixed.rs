//! Release 1 and today's build train together, each in every role, until they upgrade.

use std::fs;
use std::path::Path;
use std::process::Command;

use ringfed_aggregation::Tensors;

use crate::federation::{ENDLESS, Federation, Process, wait_for};
use crate::release_1;
use crate::site::Site;

/// `a` publishes, `a` and `b` hold keys, and `c` and `d` go through the relay.
const MEMBERS: [&str; 4] = ["a", "b", "c", "d"];
const EVERYONE: &[&str] = &["operator", "coordinator", "relay", "a", "b", "c", "d"];
/// No round commits without everyone's update and both key holders' answers.
const SETTINGS: &str = "--set federation.min_participants=4 --set crypto.key_holders=2 \
                        --set crypto.threshold=2 --set train.model=logreg --set train.epochs=1 \
                        --set data.alpha=100 --set network.monitor=127.0.0.1:0";
/// Releases may differ in how they treat values within the noise of a sum.
const TOLERANCE: f32 = 1e-4;

/// Which binary plays which node.
struct Cast<'a> {
    old: &'a Path,
    played_by_old: &'a [&'a str],
}

#[test]
#[ignore = "builds release 1 from git, unless RINGFED_RELEASE_1 names its binary"]
fn old_and_new_binaries_train_together_in_every_role() {
    let old = &release_1::binary();
    let is_todays = fs::read(old).unwrap() == fs::read(env!("CARGO_BIN_EXE_ringfed")).unwrap();
    assert!(!is_todays, "{} is today's binary", old.display());
    for scheme in ["one-time-key", "public-key", "plaintext"] {
        for played_by_old in [&["coordinator", "b", "d"][..], &["operator", "relay", "a", "c"]] {
            println!("{scheme}, with release 1 as {played_by_old:?}");
            let mixed = Cast { old, played_by_old };
            let federation = mixed.provision(scheme);
            mixed.train_to(&federation, 2);
            // Then every site gets today's build, and goes on from what it stored under a new roster.
            federation.update("--renew", &EVERYONE[1..]);
            Cast { old, played_by_old: &[] }.train_to(&federation, 3);
            // Until the protocol changes, there is a way back.
            let back = Cast { old, played_by_old: EVERYONE };
            back.operate(&federation, "provision update operator");
            hand_out(&federation, "0003.roster", &["coordinator"]);
            back.train_to(&federation, 4);
        }
    }
}

#[test]
#[ignore = "builds release 1 from git, unless RINGFED_RELEASE_1 names its binary"]
fn a_federation_that_release_1_left_in_mid_training_is_upgraded() {
    let old = &release_1::binary();
    let (before, after) = (Cast { old, played_by_old: EVERYONE }, Cast { old, played_by_old: &[] });
    for scheme in ["one-time-key", "public-key", "plaintext"] {
        let federation = before.provision(scheme);
        let last = before.train_until_killed(&federation);
        let earlier = federation.rounds();
        let rounds = earlier.last().unwrap().rounds_completed + 5;

        federation.update("--upgrade", &["coordinator"]);
        let options = format!("--out coordinator/out --set federation.rounds={rounds}");
        let (mut coordinator, direct) = after.serve(&federation, "coordinator", &options);
        for name in MEMBERS {
            after.member(&federation, name, &direct).ends_with(2, "the protocol is 2, not 1");
        }
        // Release 1 cannot read the roster, whether the coordinator sends it or its owner copies it.
        before.member(&federation, "d", &direct).await_log("bytes are left over");
        hand_out(&federation, "0002.roster", &MEMBERS);
        before.member(&federation, "d", &direct).ends_with(2, "has format version 2");
        for (role, node) in [("coordinator", "coordinator"), ("provision update", "operator")] {
            let output = before.command(&federation, node, &format!("{role} {node}")).output();
            let log = String::from_utf8(output.unwrap().stderr).unwrap();
            assert!(log.contains("has format version 2") && log.contains("upgrade"), "{log}");
        }

        let mut members = ["a", "b", "c"].map(|name| after.member(&federation, name, &direct));
        let address = direct.split_once('=').unwrap().1;
        let first = Site::start(&federation, ("d", 1), address, Tensors::clone).first_model();
        assert!(is_near(&values(&first), &last), "{scheme}: the model was not carried over");
        members.iter_mut().for_each(Process::succeeds);
        coordinator.succeeds();
        assert_eq!(federation.rounds()[..earlier.len()], earlier);
        federation.assert_committed(rounds);
        federation.assert_one_state(&MEMBERS);
        assert!(!is_near(&saved_model(&federation, "a"), &last), "{scheme}: training stood still");
        assert!(federation.records_of("a").last().unwrap().accuracy > Some(0.75));
    }
}

impl Cast<'_> {
    fn command(&self, federation: &Federation, node: &str, arguments: &str) -> Command {
        if !self.played_by_old.contains(&node) {
            return federation.command(arguments);
        }
        let mut command = Command::new(self.old);
        command.current_dir(federation.path("")).args(arguments.split_whitespace());
        command
    }

    fn provision(&self, scheme: &str) -> Federation {
        let names = MEMBERS.join(",");
        let options = format!("--participants {names} {SETTINGS} --set crypto.scheme={scheme}");
        let federation = Federation::new(&format!("{options} --protocol 1"));
        if self.played_by_old.contains(&"operator") {
            for node in fs::read_dir(federation.path("")).unwrap() {
                fs::remove_dir_all(node.unwrap().path()).unwrap();
            }
            let again =
                format!("provision --out . --host 127.0.0.1 --relay-host 127.0.0.1 {options}");
            self.operate(&federation, &again);
        }
        federation
    }

    fn operate(&self, federation: &Federation, arguments: &str) {
        let made = self.command(federation, "operator", arguments).output().unwrap();
        assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
    }

    fn member(&self, federation: &Federation, name: &str, way: &str) -> Process {
        let options = format!("--partition --evaluate --out {name}/out {way}");
        self.start(federation, "participant", name, &options)
    }

    /// Returns the last model that was committed.
    fn train_until_killed(&self, federation: &Federation) -> Vec<f32> {
        let options = format!("--out coordinator/out {ENDLESS}");
        let (coordinator, direct) = self.serve(federation, "coordinator", &options);
        let members = MEMBERS.map(|name| self.member(federation, name, &direct));
        federation.await_round(|round| round.rounds_completed >= 3);
        // Without one of them nothing more is committed, so that `a` can catch up.
        members[3].signal("TERM");
        let status = format!("status --monitor {}", coordinator.monitor());
        wait_for("a pause", || federation.run(&status).contains("3 of 4 are").then_some(()));
        let last = federation.rounds().into_iter().rfind(|round| round.abandoned.is_none());
        let last = last.unwrap().round;
        wait_for("its model", || federation.records_of("a").pop().filter(|own| own.round == last));
        saved_model(federation, "a")
    }

    fn start(&self, federation: &Federation, role: &str, node: &str, options: &str) -> Process {
        let arguments = format!("{role} {node} --supervised --log-format json {options}");
        federation.spawn(self.command(federation, node, &arguments))
    }

    /// A server, and the option that dials it.
    fn serve(&self, federation: &Federation, role: &str, options: &str) -> (Process, String) {
        let options = format!("--set network.listen=127.0.0.1:0 {options}");
        let server = self.start(federation, role, role, &options);
        let address = server.await_log("listening")["address"].take();
        (server, format!("--set network.connect={}", address.as_str().unwrap()))
    }

    fn train_to(&self, federation: &Federation, rounds: u64) {
        let options = format!("--out coordinator/out --set federation.rounds={rounds}");
        let (mut coordinator, direct) = self.serve(federation, "coordinator", &options);
        // At this layer the relay ends QUIC, and so speaks the protocol to both sides.
        let options = format!("{direct} --set relay.layer=symbol");
        let (_relay, relayed) = self.serve(federation, "relay", &options);
        let members = std::iter::zip(MEMBERS, [&direct, &direct, &relayed, &relayed]);
        let members = members.map(|(name, way)| self.member(federation, name, way));
        members.collect::<Vec<_>>().iter_mut().for_each(Process::succeeds);
        coordinator.succeeds();
        federation.assert_committed(rounds);
        assert_all_have_one_trained_model(federation);
    }
}

fn hand_out(federation: &Federation, roster: &str, nodes: &[&str]) {
    for node in nodes {
        let [from, to] = ["operator", node].map(|folder| federation.path(folder).join(roster));
        fs::copy(from, to).unwrap();
    }
}

fn assert_all_have_one_trained_model(federation: &Federation) {
    let publishers = saved_model(federation, MEMBERS[0]);
    for name in MEMBERS {
        let accuracy = federation.records_of(name).last().unwrap().accuracy;
        assert!(accuracy > Some(0.75), "{name} reached {accuracy:?}");
        let agrees = is_near(&saved_model(federation, name), &publishers);
        assert!(agrees, "{name} has another model than the publisher");
    }
}

fn saved_model(federation: &Federation, name: &str) -> Vec<f32> {
    let file = fs::read(federation.path(name).join("out/model.safetensors")).unwrap();
    values(&Tensors::from_safetensors(&file).unwrap())
}

fn values(model: &Tensors) -> Vec<f32> {
    model.iter().flat_map(|(_, tensor)| tensor.to_f32()).collect()
}

fn is_near(model: &[f32], other: &[f32]) -> bool {
    assert_eq!((model.len(), other.len()), (7850, 7850));
    std::iter::zip(model, other).all(|(a, b)| (a - b).abs() < TOLERANCE)
}
