//! What a local run learns of its nodes' failures.

use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use ringfed_protocol::Config;
use ringfed_simulation::{Error, Host, simulate};
use tempfile::tempdir;

use crate::command::versioned;
use crate::{fail, log, ringfed};

/// How a run ends whose nodes are started as `program` with `arguments`.
fn failure_of(program: impl Into<PathBuf>, arguments: &[&str]) -> Error {
    let arguments = arguments.iter().map(OsString::from).collect();
    let host = Host::new(program.into(), arguments, Default::default());
    let config = Config::load(None, &["federation.participants=1".into()]).unwrap();
    simulate(&host, &config, None, false, |_| {}).unwrap_err()
}

#[test]
fn a_supervised_node_prints_its_failure_as_a_record_and_logs_it_too() {
    let folder = tempdir().unwrap();
    let mut command = ringfed(folder.path(), "coordinator nowhere --supervised");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut node = command.spawn().unwrap();
    let _open = node.stdin.take();
    let output = node.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    let failure = versioned(&output.stdout)["failure"].as_str().unwrap().to_owned();
    assert!(failure.contains("nowhere") && log(&output).contains(&failure), "{}", log(&output));
}

#[cfg(unix)]
#[test]
fn the_cause_comes_from_the_record_whatever_the_log_says() {
    let ending = |script: &str| {
        failure_of("/bin/sh", &["-c", &format!("echo 'error: a decoy' >&2; {script}")])
    };
    let error = ending(r#"printf '%s\n' '{"version":1,"failure":"an error: two\nlines"}'; exit 2"#);
    let expected = "coordinator: an error: two\nlines";
    assert!(matches!(&error, Error::BadInput(cause) if cause == expected), "{error:?}");
    let error = ending("exit 7").to_string();
    assert!(error.contains("exit status: 7") && !error.contains("decoy"), "{error}");
}

/// Its nodes are this very test, in which a thread panics beside the command.
#[test]
fn a_panic_is_reported_with_its_place_and_message() {
    if std::env::args().any(|word| word == "--supervised") {
        let arguments = std::env::args_os().skip_while(|word| word != "--").skip(1).collect();
        std::thread::spawn(|| ::ringfed::main(arguments, None));
        while !tracing::dispatcher::has_been_set() {
            std::thread::sleep(Duration::from_millis(1));
        }
        panic!("out of luck");
    }
    let name = "supervision::a_panic_is_reported_with_its_place_and_message";
    let arguments = ["--exact", name, "--quiet", "--nocapture", "--"];
    let error = failure_of(std::env::current_exe().unwrap(), &arguments).to_string();
    assert!(error.contains("supervision.rs:") && error.contains("out of luck"), "{error}");
}

#[test]
fn why_participants_sat_out_reaches_the_user_and_not_the_coordinator() {
    let folder = tempdir().unwrap();
    let call = "simulate --out run --set federation.participants=3 --set train.model=logreg \
                --set crypto.range=0.1 --set train.learning_rate=50";
    fail(folder.path(), call, 1, &["abandoned", "sat round 3 out", "at index", "crypto.range"]);
    let coordinator = folder.path().join("run/state/nodes/coordinator");
    for file in ["log", "notices.jsonl", "out/rounds.jsonl"] {
        let text = fs::read_to_string(coordinator.join(file)).unwrap();
        assert!(!text.is_empty() && !text.contains("at index"), "{file}: {text}");
    }
}
