//! `kill -9` of random nodes at random instants.
//!
//! The participants are this test's own executable. Each adds a known amount to a slot of the
//! round's own, and keeps the model that it was given, so every round can be checked afterwards.

use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;
use std::{env, fs, thread};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_aggregation::{DType, Tensor, Tensors};
use ringfed_participant::member::Start;
use ringfed_participant::{Error, Trained, Trainer, take_part};
use ringfed_protocol::storage::load_model;
use ringfed_protocol::{Node, Protocol, RoundRecord};

use crate::federation::{Federation, Process, wait_for};

const NODES: [&str; 7] = ["coordinator", "relay", "p0", "p1", "p2", "p3", "p4"];
const SLOTS: usize = 512;
/// Holds the folder of the participant that this process is to be.
const PARTICIPANT: &str = "RINGFED_TEST_PARTICIPANT";

#[test]
fn a_run_survives_a_few_kills() {
    match env::var_os(PARTICIPANT) {
        Some(folder) => participate(folder.into()),
        None => kill_until(Protocol::V2, 8, 12),
    }
}

#[test]
fn a_run_of_protocol_1_survives_a_few_kills() {
    kill_until(Protocol::V1, 8, 12);
}

#[test]
#[ignore = "takes minutes"]
fn runs_survive_200_kills() {
    kill_until(Protocol::V2, 200, 40);
}

#[test]
#[ignore = "takes minutes"]
fn runs_of_protocol_1_survive_200_kills() {
    kill_until(Protocol::V1, 200, 40);
}

fn kill_until(protocol: Protocol, wanted: usize, rounds: u64) {
    let (mut rng, mut kills) = (ChaCha8Rng::seed_from_u64(wanted as u64), [0; NODES.len()]);
    let (mut runs, mut worst, mut records) = (0, 0f64, Vec::new());
    while kills.iter().sum::<usize>() < wanted {
        let federation = Federation::new(&format!(
            "--participants p0,p1,p2,p3,p4 --set federation.rounds={rounds} \
             --set federation.round_timeout=3s --protocol {}",
            protocol as u8
        ));
        run(&federation, rounds, &mut rng, &mut kills);
        federation.assert_committed(rounds);
        worst = worst.max(check_models(&federation, protocol));
        if protocol == Protocol::V2 {
            federation.assert_one_state(&NODES[2..]);
            assert!(federation.stored_payloads() <= 1 + 2 * 8);
        }
        records.extend(federation.rounds());
        runs += 1;
    }
    let (committed, abandoned): (Vec<_>, Vec<_>) =
        records.iter().partition(|record| record.abandoned.is_none());
    println!(
        "{kills:?} kills of {NODES:?} in {runs} runs: {} rounds committed ({} without somebody), \
         {} abandoned; the worst error was {worst:.2} of its bound",
        committed.len(),
        committed.iter().filter(|record| record.participants.len() < 5).count(),
        abandoned.len(),
    );
}

fn run(federation: &Federation, rounds: u64, rng: &mut ChaCha8Rng, kills: &mut [usize]) {
    let mut nodes = NODES.map(|name| start(federation, name));
    let completed = || federation.rounds().last().map_or(0, |record| record.rounds_completed);
    while completed() < rounds {
        // A third of the kills come while the federation is still starting or recovering.
        let before = completed();
        if rng.random_ratio(2, 3) {
            wait_for("progress", || (before == rounds || completed() > before).then_some(()));
        }
        thread::sleep(Duration::from_micros(rng.random_range(0..100_000)));
        // The coordinator has the most to lose, so it has three lots.
        let victim = rng.random_range(0..NODES.len() + 2).saturating_sub(2);
        let ended = nodes[victim].kill();
        if ended.signal() == Some(9) {
            kills[victim] += 1;
            // Now and then a participant stays down until the others have gone on without it.
            let then = completed();
            if victim >= 2 && before > 0 && rng.random_ratio(1, 5) {
                wait_for("a round without it", || {
                    (completed() >= rounds.min(then + 2)).then_some(())
                });
            }
            nodes[victim] = start(federation, NODES[victim]);
        } else {
            assert!(ended.success(), "{} failed by itself", NODES[victim]);
        }
    }
    // The coordinator waits one timeout for whoever lacks the final model. It hands that out
    // again whenever it is started.
    let [coordinator, _, participants @ ..] = &mut nodes;
    coordinator.succeeds();
    let _again = federation.coordinator("--set federation.round_timeout=2m");
    participants.iter_mut().for_each(Process::succeeds);
}

fn start(federation: &Federation, name: &str) -> Process {
    match name {
        "coordinator" => federation.coordinator(""),
        "relay" => federation.relay("--set relay.layer=symbol"),
        _ => {
            let mut command = Command::new(env::current_exe().unwrap());
            command.args(["--exact", "kills::a_run_survives_a_few_kills", "--nocapture"]);
            command.env(PARTICIPANT, federation.path(name));
            // The first two go through the relay.
            command.env(
                "CONNECT",
                if name < "p2" { federation.relay_address() } else { federation.address() },
            );
            federation.spawn(command)
        }
    }
}

/// Follows the model from round to round. Returns the worst error as a part of its bound.
fn check_models(federation: &Federation, protocol: Protocol) -> f64 {
    let saved = |file: &str| -> Vec<Vec<f64>> {
        let paths = NODES[2..].iter().map(|name| federation.path(name).join(file));
        paths.filter(|path| path.exists()).map(|path| read(&path)).collect()
    };
    // Each slot's value, and the bound on its error.
    let (mut expected, mut worst) = (vec![(0.0, 0.0); SLOTS], 0f64);
    let mut check = |models: &[Vec<f64>], expected: &[(f64, f64)], what: &str| {
        for model in models {
            assert_eq!(model, &models[0], "participants disagree on {what}");
            for (found, &(expected, bound)) in model.iter().zip(expected) {
                assert!((found - expected).abs() <= bound, "{what}: {found} is not {expected}");
                worst = worst.max((found - expected).abs() / bound);
            }
        }
    };
    for record in federation.rounds() {
        let bases = saved(&base_file(record.round));
        check(&bases, &expected, &format!("the model before round {}", record.round));
        if record.abandoned.is_none() {
            let names = || record.participants.iter();
            let arrived: f64 = names().map(|name| weight(name)).sum();
            let sum: f64 = names().map(|name| weight(name) * step(name, record.round)).sum();
            let bound = error_bound(protocol, &record, arrived);
            // Under protocol 2, what nobody has changed keeps its bits.
            let elsewhere = if protocol == Protocol::V1 { bound } else { 0.0 };
            expected = bases[0].iter().map(|&value| (value, elsewhere)).collect();
            let slot = record.round as usize;
            expected[slot] = (bases[0][slot] + sum / arrived, bound);
        }
    }
    let finals = saved("out/model.safetensors");
    assert_eq!(finals.len(), 5);
    check(&finals, &expected, "the final model");
    worst
}

/// For `one-time-key` at 32 bits. Protocol 1 has a range of 64, and all steps are below 4.
fn error_bound(protocol: Protocol, record: &RoundRecord, arrived: f64) -> f64 {
    let q = 2f64.powi(46) - 31.0 * 2f64.powi(14) + 1.0;
    let u = q / 2f64.powi(32);
    let noise = |n: f64| {
        let likely = 9.5 * (n * (6.4 * 6.4 + u * u / 12.0)).sqrt();
        9.0 * n / 16.0 + 1.5 + likely.min(9.5 * 6.4 * n.sqrt() + n * u / 2.0)
    };
    let (uploads, left_out) = (record.participants.len() as f64, &record.left_out);
    let selected = uploads + left_out.len() as f64;
    let share = arrived / (arrived + left_out.iter().map(|out| weight(&out.name)).sum::<f64>());
    let amplitude = (q / 2.0 - noise(selected)).floor();
    let levels = (amplitude / (2.0 * noise(selected) + 2.0)).floor() - selected;
    match protocol {
        Protocol::V1 => 2.0 * 64.0 * noise(uploads) / (share * amplitude),
        Protocol::V2 => 2.0 * uploads * 4.0 / (share * levels),
    }
}

fn index(name: &str) -> usize {
    name[1..].parse().unwrap()
}

fn weight(name: &str) -> f64 {
    (100 + 17 * index(name)) as f64
}

/// No two sets of participants have the same mean, in any round.
fn step(name: &str, round: u64) -> f64 {
    (2.0 + index(name) as f64 + round as f64 / 1e3).sqrt()
}

fn base_file(round: u64) -> String {
    format!("before-{round}.safetensors")
}

fn tensors(values: &[f64]) -> Tensors {
    let bytes = values.iter().flat_map(|value| value.to_le_bytes()).collect();
    [("slots".into(), Tensor::new(DType::F64, vec![SLOTS], bytes).unwrap())].into_iter().collect()
}

fn read(path: &Path) -> Vec<f64> {
    load_model(path, SLOTS as u64).unwrap().0.get("slots").unwrap().to_f64()
}

struct Slots {
    name: String,
    folder: PathBuf,
}

impl Trainer for Slots {
    fn weight(&self) -> u64 {
        weight(&self.name) as u64
    }

    fn start(&self) -> Start {
        Start::Model(Arc::new(tensors(&[0.0; SLOTS])))
    }

    fn train(&mut self, round: u64, model: Option<&Tensors>) -> Result<Trained, Error> {
        let (model, partial) = (model.unwrap(), self.folder.join("partial"));
        model.write_safetensors(fs::File::create(&partial).unwrap()).unwrap();
        fs::rename(partial, self.folder.join(base_file(round))).unwrap();
        let mut update = model.get("slots").unwrap().to_f64();
        update[round as usize] += step(&self.name, round);
        Ok(Trained::new(tensors(&update), None))
    }
}

fn participate(folder: PathBuf) {
    thread::spawn(|| {
        drop(std::io::read_to_string(std::io::stdin()));
        std::process::exit(1);
    });
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    let node = Node::open(&folder).unwrap();
    let connect = format!("network.connect={}", env::var("CONNECT").unwrap());
    let config = node.config(None, &[connect]).unwrap();
    let (name, out) = (folder.file_name().unwrap().to_str().unwrap().into(), folder.join("out"));
    let mut trainer = Slots { name, folder };
    let taking_part = take_part(node, &config, &mut trainer, Some(&out), true, Default::default());
    let summary = tokio::runtime::Runtime::new().unwrap().block_on(taking_part).unwrap();
    assert_eq!(summary.rounds_completed, Some(config.federation.rounds));
}
