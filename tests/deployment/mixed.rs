//! Release 1 and today's build train together, each in every role.

use std::fs;
use std::path::Path;
use std::process::Command;

use ringfed_aggregation::Tensors;
use ringfed_participant::ParticipantRecord;
use ringfed_protocol::storage::Journal;

use crate::federation::{Federation, Process};
use crate::release_1;

/// `a` publishes, `a` and `b` hold keys, and `c` and `d` go through the relay.
const MEMBERS: [&str; 4] = ["a", "b", "c", "d"];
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
            // Then every site upgrades, and goes on from what it stored under a new roster.
            federation.update("--renew", &[&MEMBERS[..], &["coordinator", "relay"]].concat());
            Cast { old, played_by_old: &[] }.train_to(&federation, 3);
        }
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
        let federation = Federation::new(&options);
        if self.played_by_old.contains(&"operator") {
            for node in fs::read_dir(federation.path("")).unwrap() {
                fs::remove_dir_all(node.unwrap().path()).unwrap();
            }
            let again =
                format!("provision --out . --host 127.0.0.1 --relay-host 127.0.0.1 {options}");
            let made = self.command(&federation, "operator", &again).output().unwrap();
            assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
        }
        federation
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
        let members = members.map(|(name, way)| {
            let options = format!("--partition --evaluate --out {name}/out {way}");
            self.start(federation, "participant", name, &options)
        });
        members.collect::<Vec<_>>().iter_mut().for_each(Process::succeeds);
        coordinator.succeeds();
        federation.assert_committed(rounds);
        assert_all_have_one_trained_model(federation);
    }
}

fn assert_all_have_one_trained_model(federation: &Federation) {
    let models = MEMBERS.map(|name| {
        let (out, mut accuracy) = (federation.path(name).join("out"), None);
        let note = |line: ParticipantRecord| accuracy = line.accuracy;
        Journal::read(&out.join("rounds.jsonl"), &mut 0, note).unwrap();
        assert!(accuracy > Some(0.75), "{name} reached {accuracy:?}");
        let model = fs::read(out.join("model.safetensors")).unwrap();
        let model = Tensors::from_safetensors(&model).unwrap();
        model.iter().flat_map(|(_, tensor)| tensor.to_f32()).collect::<Vec<_>>()
    });
    for (name, model) in std::iter::zip(MEMBERS, &models) {
        assert_eq!(model.len(), 7850);
        let agrees = std::iter::zip(model, &models[0]).all(|(a, b)| (a - b).abs() < TOLERANCE);
        assert!(agrees, "{name} has another model than the publisher");
    }
}
