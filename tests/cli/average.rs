use std::fs::{self, File};
use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Normal;
use ringfed_aggregation::{DType, Tensor, Tensors};
use ringfed_simulation::{Average, Error, Host, average, average_defaults};
use tempfile::tempdir;

use crate::{fail, log, number, ringfed, succeed};

fn save(path: &Path, tensors: impl IntoIterator<Item = (&'static str, Tensor)>) {
    let tensors: Tensors =
        tensors.into_iter().map(|(name, tensor)| (name.into(), tensor)).collect();
    tensors.write_safetensors(File::create(path).unwrap()).unwrap();
}

fn vector(values: &[f32]) -> Tensor {
    Tensor::from_f32(vec![values.len()], values).unwrap()
}

fn doubles(values: &[f64]) -> Tensor {
    let bytes = values.iter().flat_map(|value| value.to_le_bytes()).collect();
    Tensor::new(DType::F64, vec![values.len()], bytes).unwrap()
}

/// A tensor of a 16-bit type, from its values' bits.
fn halves(dtype: DType, bits: impl IntoIterator<Item = u16>) -> Tensor {
    let bytes: Vec<u8> = bits.into_iter().flat_map(u16::to_le_bytes).collect();
    Tensor::new(dtype, vec![bytes.len() / 2], bytes).unwrap()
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
        ("", 4.9, 1e-6),
        ("--set crypto.wire_bits=24", 3.7, 2e-4),
        ("--set crypto.wire_bits=16", 2.5, 2e-2),
        ("--set crypto.scheme=public-key", 15.0, 1e-6),
        (
            "--set relay.layer=symbol --set relay.fault=symbol --set crypto.reveal=coordinator",
            4.9,
            1e-6,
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
fn each_tensor_gets_the_range_of_its_largest_value_in_any_file() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let sizes = [("a", 1e-310), ("b", 1e-40), ("c", 1e-7), ("d", 300.0), ("e", 1e40), ("f", 1e305)];
    for (file, factor) in [("0", 1.0), ("1", 100.0), ("2", 1.0)] {
        let tensor = |size: f64| doubles(&[factor * size, -0.3 * size, 0.0]);
        save(&folder.join(file), sizes.map(|(name, size)| (name, tensor(size))));
    }
    for scheme in ["one-time-key", "public-key", "plaintext"] {
        succeed(folder, &format!("average 0 1 2 --output mean --set crypto.scheme={scheme}"));
        for (name, size) in sizes {
            let found = mean(folder).get(name).unwrap().to_f64();
            let errors = [found[0] / size - 34.0, found[1] / size + 0.3];
            assert!(errors.iter().all(|error| error.abs() < 1e-5), "{scheme}: {found:?}");
            assert_eq!(found[2], 0.0, "{scheme}, {name}");
        }
    }
}

#[test]
fn copies_come_back_bit_for_bit_from_both_ends_of_every_type() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let tensors = [
        ("float16", halves(DType::F16, [0x7bff, 0xfbff, 0x3c00, 0x4248, 0])),
        ("float16 subnormal", halves(DType::F16, 0..0x400)),
        ("bfloat16", halves(DType::BF16, [0x7f7f, 0xff7f, 0x7e01, 0])),
        ("bfloat16 subnormal", halves(DType::BF16, 0..0x80)),
        ("float32", vector(&[f32::MAX, f32::MIN, 0.0])),
        ("float32 subnormal", vector(&[1e-45, -3e-44, 1e-41])),
        ("float64 subnormal", doubles(&[5e-324, -1e-320])),
        ("mask", doubles(&[0.0, 1.0, 1.0, 0.0, 1.0])),
        ("zeros", doubles(&[0.0; 100])),
        ("empty", vector(&[])),
        ("infinities", vector(&[f32::NEG_INFINITY, -0.0, f32::INFINITY, 1e-30, 1e30])),
        ("float64", doubles(&[f64::MAX, f64::MIN, 1e-300])),
        ("integer", Tensor::new(DType::I64, vec![], i64::MIN.to_le_bytes().into()).unwrap()),
    ];
    save(&folder.join("a"), tensors.clone());
    for scheme in ["one-time-key", "public-key", "plaintext"] {
        succeed(folder, &format!("average a a a --output mean --set crypto.scheme={scheme}"));
        for (name, sent) in &tensors {
            let found = mean(folder).get(name).unwrap().clone();
            assert!(found == *sent, "{scheme}, {name}: {:?}", found.to_f64());
        }
    }
}

#[test]
fn a_small_variance_survives_beside_a_large_one_or_there_is_a_warning() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let variances = [1e4, 1e-6].repeat(500);
    for (file, factor) in [("a", 0.5), ("b", 1.0), ("c", 1.5)] {
        let own: Vec<f32> = variances.iter().map(|variance| factor * variance).collect();
        save(&folder.join(file), [("running_var", vector(&own))]);
    }
    for (settings, is_precise) in [("", true), ("--set crypto.wire_bits=32", false)] {
        let call = format!("average a b c --output mean {settings}");
        let output = ringfed(folder, &call).output().unwrap();
        assert!(output.status.success(), "{}", log(&output));
        let found = mean(folder).get("running_var").unwrap().to_f32();
        assert_eq!(found.iter().zip(&variances).all(|(a, b)| (a - b).abs() < 2e-7), is_precise);
        let warning = "\"running_var\" holds 5.0e-7 beside 1.5e4";
        assert_eq!(log(&output).contains(warning), !is_precise, "{}", log(&output));
    }
}

#[test]
fn a_file_of_weight_zero_widens_no_range_and_is_held_to_none() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    save(&folder.join("huge"), [("w", vector(&[f32::MAX, -1e30]))]);
    save(&folder.join("a"), [("w", vector(&[0.3, -0.7]))]);
    for settings in ["", "--set crypto.range=1"] {
        succeed(folder, &format!("average huge a a --weights 0,1,2 --output mean {settings}"));
        assert_close(mean(folder).get("w").unwrap(), &[0.3, -0.7]);
    }
}

#[test]
fn a_range_of_64_holds_when_it_is_given() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    save(&folder.join("a"), [("w", vector(&[0.5, 300.0]))]);
    fs::write(folder.join("range.toml"), "[crypto]\nrange = 64").unwrap();
    fs::write(folder.join("clip.toml"), "[crypto]\nclip = true").unwrap();
    let call = "average a a a --output mean";
    for given in ["--set crypto.range=64", "--config range.toml"] {
        fail(folder, &format!("{call} {given}"), 2, &["300", "±64.0;", "leave crypto.range out"]);
    }
    for (given, expected) in [("--set crypto.range=64", 64.0), ("", 300.0)] {
        succeed(folder, &format!("{call} --config clip.toml {given}"));
        assert_close(mean(folder).get("w").unwrap(), &[0.5, expected]);
    }
}

#[test]
fn the_library_takes_ranges_from_the_files_until_its_caller_sets_one() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let inputs = [0.0, 1.0, 2.0].map(|index| {
        let path = folder.join(index.to_string());
        save(&path, [("running_var", vector(&[0.5, 300.0 + index]))]);
        path
    });
    let host = Host::new(env!("CARGO_BIN_EXE_ringfed").into(), Vec::new(), Default::default());
    let job = Average::new(inputs.into(), Vec::new(), folder.join("mean"));
    let mut config = average_defaults();
    average(&host, &job, &config).unwrap();
    assert_close(mean(folder).get("running_var").unwrap(), &[0.5, 301.0]);
    for (range, range_auto) in [(100.0, true), (64.0, false)] {
        (config.crypto.range, config.crypto.range_auto) = (range, range_auto);
        assert!(matches!(average(&host, &job, &config), Err(Error::BadInput(_))));
    }
}

#[test]
fn clipping_happens_only_on_request_and_is_counted() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    save(&folder.join("a"), [("w", vector(&[0.5, 9.0, 100.0]))]);
    let call = "average a a a --output mean --set crypto.range=8";
    fail(folder, call, 2, &["\"a\"", "\"w\"", "9", "leave crypto.range out"]);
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
    save(&folder.join("infinite"), [("w", vector(&[1.0, f32::INFINITY]))]);
    fs::write(folder.join("cut"), &good[..good.len() - 1]).unwrap();
    fs::write(folder.join("mean"), "an earlier result").unwrap();
    for (arguments, expected) in [
        ("good nan", &["\"nan\"", "\"w\"", "NaN"][..]),
        ("good nan --weights 1,0", &["\"nan\"", "NaN"]),
        ("good infinite", &["\"infinite\"", "inf at index 1"]),
        ("infinite good", &["\"good\"", "infinite in another file"]),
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
    assert_eq!(fs::read_dir(folder).unwrap().count(), 7);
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

#[test]
fn equal_weights_and_a_largest_share_hold() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    for (file, value) in [("a", 1.0), ("b", 2.0), ("c", 6.0)] {
        save(&folder.join(file), [("w", vector(&[value]))]);
    }
    let average = |settings| format!("average a b c --output mean {settings}");
    succeed(folder, &average("--weights 1,1,2 --set federation.max_share=0.5"));
    assert_close(mean(folder).get("w").unwrap(), &[3.75]);
    let over = average("--weights 1,1,3 --set federation.max_share=0.5");
    fail(folder, &over, 1, &["participant-3 has 60.0% of the weight", "federation.max_share"]);
    let both = average("--weights 1,1,3 --set federation.weights=equal");
    fail(folder, &both, 2, &["--weights", "federation.weights"]);
    succeed(folder, &average("--set federation.weights=equal"));
    assert_close(mean(folder).get("w").unwrap(), &[3.0]);
}

#[test]
fn a_small_model_takes_at_most_seven_and_a_half_bytes_a_parameter() {
    let folder = tempdir().unwrap();
    for file in 0..10u8 {
        save(&folder.path().join(file.to_string()), [("w", vector(&[file.into(); 10_000]))]);
    }
    let summary = succeed(folder.path(), "average 0 1 2 3 4 5 6 7 8 9 --output mean");
    assert!(number(&summary, "upload_bytes_per_parameter") <= 7.5, "{summary}");
    assert!(number(&summary, "scales_bytes") > 0.0 && number(&summary, "scales_ms") > 0.0);
}
