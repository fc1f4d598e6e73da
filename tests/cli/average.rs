use std::fs::{self, File};
use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Normal;
use ringfed_aggregation::{DType, Tensor, Tensors};
use tempfile::tempdir;

use crate::{fail, number, succeed};

fn save(path: &Path, tensors: impl IntoIterator<Item = (&'static str, Tensor)>) {
    let tensors: Tensors =
        tensors.into_iter().map(|(name, tensor)| (name.into(), tensor)).collect();
    tensors.write_safetensors(File::create(path).unwrap()).unwrap();
}

fn vector(values: &[f32]) -> Tensor {
    Tensor::from_f32(vec![values.len()], values).unwrap()
}

fn mean(folder: &Path) -> Tensors {
    Tensors::from_safetensors(&fs::read(folder.join("mean")).unwrap()).unwrap()
}

fn assert_close(found: &Tensor, expected: &[f64]) {
    let found = found.to_f64();
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5), "{found:?}");
}

#[test]
fn ten_updates_of_a_million_values_meet_the_size_and_error_of_each_setting() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut exact = vec![0.0; 1_000_000];
    for file in 0..10 {
        let values = (&mut random).sample_iter(Normal::new(0.0f32, 0.05).unwrap());
        let values: Vec<f32> = values.take(exact.len()).collect();
        exact.iter_mut().zip(&values).for_each(|(sum, &value)| *sum += f64::from(value) / 10.0);
        save(&folder.join(file.to_string()), [("w", vector(&values))]);
    }
    for (settings, most_bytes, most_error) in [
        ("", 5.0, 5e-6),
        ("--set crypto.wire_bits=24 --set crypto.range=1", 3.8, 1e-5),
        ("--set crypto.scheme=public-key", 15.0, 1e-5),
        (
            "--set relay.layer=symbol --set relay.fault=symbol --set crypto.reveal=coordinator",
            5.0,
            5e-6,
        ),
    ] {
        let summary =
            succeed(folder, &format!("average 0 1 2 3 4 5 6 7 8 9 --output mean {settings}"));
        let found = mean(folder).get("w").unwrap().to_f64();
        let squared_error: f64 = found.iter().zip(&exact).map(|(a, b)| (a - b).powi(2)).sum();
        let error = (squared_error / exact.iter().map(|value| value * value).sum::<f64>()).sqrt();
        let bytes = number(&summary, "upload_bytes_per_parameter");
        println!("{settings}: {bytes} bytes, error {error:e}");
        assert!(error <= most_error && bytes <= most_bytes, "{settings}: {error:e}, {bytes}");
        assert_eq!(number(&summary, "rounds_completed"), 1.0);
        assert_eq!(number(&summary, "symbols_corrected") > 0.0, settings.contains("relay"));
        assert!(summary.get("accuracy").is_none());
    }
}

#[test]
fn a_batch_norm_state_keeps_its_types_and_follows_the_weights() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    for (file, value, batches) in [("a", 1.0, 50_000i64), ("b", -2.0, 50_010), ("c", 60.0, 7)] {
        let batches = Tensor::new(DType::I64, vec![], batches.to_le_bytes().into()).unwrap();
        save(
            &folder.join(file),
            [("weight", vector(&[value, 0.5])), ("batches", batches), ("none", vector(&[]))],
        );
    }
    for weights in ["600,400,0", "0.6,0.4,0", "6e300,4e300,0"] {
        succeed(folder, &format!("average a b c --weights {weights} --output mean"));
        let mean = mean(folder);
        assert_close(mean.get("weight").unwrap(), &[-0.2, 0.5]);
        assert_eq!(mean.get("batches").unwrap().bytes(), 50_004i64.to_le_bytes());
        assert_eq!(mean.get("none").unwrap().shape(), [0]);
    }
    succeed(folder, "average a b --weights 1,1000000000 --output mean");
    assert_close(mean(folder).get("weight").unwrap(), &[-2.0, 0.5]);
}

#[test]
fn clipping_happens_only_on_request_and_is_counted() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    save(&folder.join("a"), [("w", vector(&[0.5, 9.0, 100.0]))]);
    let call = "average a a a --output mean --set crypto.range=8";
    fail(folder, call, 2, &["\"a\"", "\"w\"", "9", "crypto.range"]);
    assert_eq!(number(&succeed(folder, &format!("{call} --set crypto.clip=true")), "clipped"), 6.0);
    assert_close(mean(folder).get("w").unwrap(), &[0.5, 8.0, 8.0]);
}

#[test]
fn an_unusable_input_is_named_and_nothing_is_written() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    save(&folder.join("good"), [("w", vector(&[1.0, 2.0]))]);
    save(&folder.join("nan"), [("w", vector(&[1.0, f32::NAN]))]);
    save(&folder.join("longer"), [("w", vector(&[1.0, 2.0, 3.0]))]);
    save(&folder.join("renamed"), [("v", vector(&[1.0, 2.0]))]);
    let good = fs::read(folder.join("good")).unwrap();
    fs::write(folder.join("cut"), &good[..good.len() - 1]).unwrap();
    fs::write(folder.join("mean"), "an earlier result").unwrap();
    for (arguments, expected) in [
        ("good nan", &["\"nan\"", "\"w\"", "NaN"][..]),
        ("good longer", &["\"longer\"", "\"w\"", "[2]", "[3]"]),
        ("good renamed", &["\"renamed\""]),
        ("good cut", &["\"cut\""]),
        ("good missing", &["\"missing\""]),
        ("good good --weights 0,0", &["zero"]),
        ("good good --weights -1,2", &["negative"]),
        ("good good --weights 1,nan", &["finite"]),
        ("good good --weights 1", &["1 values for 2 files"]),
        ("good good --set limits.max_parameters=1", &["limits.max_parameters"]),
        ("good mean", &["also an input"]),
    ] {
        fail(folder, &format!("average {arguments} --output mean"), 2, expected);
    }
    fail(folder, "average good good --output nowhere/mean", 2, &["folder that exists"]);
    assert_eq!(fs::read(folder.join("mean")).unwrap(), b"an earlier result");
    assert_eq!(fs::read_dir(folder).unwrap().count(), 6);
}

#[test]
fn the_mean_keeps_the_first_files_metadata() {
    let folder = tempdir().unwrap();
    let metadata = [("format".into(), "pt".into())].into();
    for name in ["a", "b"] {
        let tensors = Tensors::from_iter([("w".into(), vector(&[1.0]))]);
        let file = File::create(folder.path().join(name)).unwrap();
        tensors.write_with_metadata(&metadata, file).unwrap();
    }
    succeed(folder.path(), "average a b --output mean");
    assert_eq!(Tensors::metadata_of(&fs::read(folder.path().join("mean")).unwrap()), metadata);
}
