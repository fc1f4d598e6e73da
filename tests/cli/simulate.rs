use std::fs;
use std::path::Path;

use ringfed_aggregation::Tensors;
use serde_json::Value;
use tempfile::tempdir;

use crate::{fail, log, number, ringfed, succeed};

const SMALL: &str =
    "simulate --set federation.participants=4 --set federation.rounds=3 --set train.model=logreg";

fn rounds(out: &Path) -> Vec<Value> {
    let lines = fs::read_to_string(out.join("rounds.jsonl")).unwrap();
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn weights(out: &Path) -> Vec<f32> {
    let model =
        Tensors::from_safetensors(&fs::read(out.join("model.safetensors")).unwrap()).unwrap();
    model.iter().flat_map(|(_, tensor)| tensor.to_f32()).collect()
}

fn distance(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

#[test]
fn the_defaults_learn_the_sample() {
    let folder = tempdir().unwrap();
    let summary = succeed(folder.path(), "simulate --out run");
    assert!(number(&summary, "accuracy") >= 0.88, "{summary}");
    assert_eq!(
        (number(&summary, "rounds_completed"), &summary["scheme"]),
        (20.0, &"one-time-key".into())
    );

    let out = folder.path().join("run");
    let stored: Value =
        serde_json::from_slice(&fs::read(out.join("summary.json")).unwrap()).unwrap();
    assert_eq!(stored, summary);
    let rounds = rounds(&out);
    assert_eq!(rounds.len(), 20);
    assert!(rounds.iter().all(|round| round["participants"].as_array().unwrap().len() == 10));
    assert_eq!(weights(&out).len() as f64, number(&summary, "parameters"));
}

#[test]
fn every_scheme_and_path_trains_the_same_model() {
    let folder = tempdir().unwrap();
    let plain =
        ringfed(folder.path(), &format!("{SMALL} --out plain --set crypto.scheme=plaintext"))
            .output()
            .unwrap();
    assert!(log(&plain).contains("NO ENCRYPTION"), "{}", log(&plain));
    let expected = weights(&folder.path().join("plain"));
    let paper = concat!("--config ", env!("CARGO_MANIFEST_DIR"), "/config/paper.toml");
    for (index, (settings, is_faulty)) in [
        ("--set relay.layer=symbol", true),
        ("--set relay.layer=symbol --set crypto.reveal=coordinator --set relay.delay=5ms", true),
        ("--set code.interleave=false --set crypto.wire_bits=37", false),
        ("--set code.enabled=false", false),
        (paper, true),
    ]
    .into_iter()
    .enumerate()
    {
        let summary = succeed(folder.path(), &format!("{SMALL} --out {index} {settings}"));
        assert_eq!(number(&summary, "symbols_corrected") > 0.0, is_faulty, "{settings}");
        let out = folder.path().join(index.to_string());
        let allowed = if settings.contains("wire_bits") || settings == paper { 1e-4 } else { 0.0 };
        assert!(distance(&weights(&out), &expected) <= allowed, "{settings}");
        let at_coordinator = out.join("state/nodes/coordinator/out");
        assert_eq!(at_coordinator.join("model.safetensors").exists(), settings.contains("reveal"));
    }
}

#[test]
fn encryption_the_relay_and_the_processor_change_no_bit_of_the_model() {
    let folder = tempdir().unwrap();
    let mut models = Vec::new();
    for simd in ["portable", "avx2", "avx512"] {
        for settings in [
            "scheme=plaintext",
            "scheme=one-time-key --set relay.layer=symbol",
            "scheme=public-key",
        ] {
            let out = models.len().to_string();
            let call =
                format!("{SMALL} --set federation.rounds=5 --out {out} --set crypto.{settings}");
            let output = ringfed(folder.path(), &call).env("RINGFED_SIMD", simd).output().unwrap();
            assert!(output.status.success(), "{}", log(&output));
            models.push(fs::read(folder.path().join(out).join("model.safetensors")).unwrap());
            assert!(models.last() == models.first(), "{simd}, {settings}");
        }
    }
}

#[test]
fn damage_without_the_code_stops_the_run() {
    let folder = tempdir().unwrap();
    let call = format!("{SMALL} --out run --set relay.layer=symbol --set code.enabled=false");
    fail(folder.path(), &call, 1, &["damaged", "code.enabled=true"]);
    assert!(!folder.path().join("run/model.safetensors").exists());
}

#[test]
fn a_fraction_selects_different_participants_each_round() {
    let folder = tempdir().unwrap();
    succeed(
        folder.path(),
        &format!("{SMALL} --out run --set federation.participants=8 --set federation.fraction=0.5"),
    );
    let selected: Vec<_> = rounds(&folder.path().join("run"))
        .iter()
        .map(|round| round["participants"].clone())
        .collect();
    assert!(selected.iter().all(|names| names.as_array().unwrap().len() == 4));
    assert!(selected.iter().any(|names| *names != selected[0]));
}

#[test]
fn a_run_is_never_overwritten_but_can_be_extended() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    succeed(folder, &format!("{SMALL} --out whole"));
    succeed(folder, &format!("{SMALL} --out parts --set federation.rounds=1"));
    fail(folder, &format!("{SMALL} --out parts"), 2, &["--resume"]);
    fail(folder, "simulate --out parts --resume --set data.alpha=1", 2, &["other settings"]);
    let summary = succeed(folder, "simulate --out parts --resume --set federation.rounds=3");
    assert_eq!(number(&summary, "rounds_completed"), 3.0);
    assert_eq!(rounds(&folder.join("parts")).len(), 3);
    assert!(weights(&folder.join("parts")) == weights(&folder.join("whole")));

    // Without its nodes a run starts over, and the longer run's model must survive that.
    let parts = folder.join("parts");
    let kept = || {
        let paths = fs::read_dir(&parts).unwrap().map(|entry| entry.unwrap().path());
        let kept = paths.filter(|path| path.to_string_lossy().contains("model-kept-"));
        kept.map(|path| fs::read(path).unwrap()).collect::<Vec<_>>()
    };
    assert!(kept().is_empty());
    let trained = fs::read(parts.join("model.safetensors")).unwrap();
    fs::remove_dir_all(parts.join("state/nodes")).unwrap();
    succeed(folder, "simulate --out parts --resume --set federation.rounds=1");
    assert!(kept() == [trained]);
}

#[test]
fn bad_settings_and_missing_data_are_refused_before_anything_is_written() {
    let folder = tempdir().unwrap();
    for (settings, expected) in [
        ("--set crypto.rnage=8", "range"),
        ("--set data.name=mnist", "ringfed data fetch mnist"),
        ("--set federation.participants=4001", "4000 examples"),
        ("--set crypto.range=wide", "neither \"auto\" nor a number"),
        ("--set federation.participants=30 --set crypto.wire_bits=16", "raise it to 17"),
        ("--config missing.toml", "missing.toml"),
    ] {
        fail(folder.path(), &format!("simulate --out run {settings}"), 2, &[expected]);
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[cfg(target_os = "linux")]
#[test]
fn no_process_outlives_the_command_however_it_ends() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};
    use std::time::{Duration, Instant};

    let folder = tempdir().unwrap();
    let working_in_folder = || {
        let processes = fs::read_dir("/proc").unwrap().flatten();
        processes
            .filter(|entry| {
                fs::read_link(entry.path().join("cwd")).is_ok_and(|cwd| cwd == folder.path())
            })
            .count()
    };
    for signal in ["INT", "TERM", "KILL"] {
        let call = format!("{SMALL} --set federation.rounds=100000 --set relay.layer=symbol");
        let mut run = ringfed(folder.path(), &call).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(run.stderr.take().unwrap()).lines();
        lines.find(|line| line.as_ref().unwrap().starts_with("round")).unwrap().unwrap();
        let running = working_in_folder();
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", run.id())]).status().unwrap();
        assert!(!run.wait().unwrap().success());
        assert_eq!(running, 7);
        let deadline = Instant::now() + Duration::from_secs(if signal == "KILL" { 20 } else { 0 });
        while working_in_folder() > 0 {
            assert!(Instant::now() < deadline, "a process outlived SIG{signal}");
            std::thread::sleep(Duration::from_millis(20));
        }
        assert!(signal == "KILL" || fs::read_dir(&folder).unwrap().count() == 0);
    }
}
