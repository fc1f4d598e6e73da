//! What users bring: settings, models and data sets.

use std::fs;

use ringfed_aggregation::{DType, Tensor, Tensors};
use ringfed_learning::{Dataset, Source, Split};
use ringfed_protocol::Config;

use super::Decoder;

const SETTINGS: &str = include_str!("../../../config/full.toml");
const LABELS: &[u8] = &[0, 0, 8, 1, 0, 0, 0, 2, 3, 7];
const GZIPPED_LABELS: &[u8] = b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\x03\x63\x60\xe0\x60\x64\
      \x60\x60\x60\x62\x66\x07\x00\x79\x6a\xd5\x20\x0a\x00\x00\x00";

pub(crate) fn inputs() -> Vec<Decoder> {
    let utf16: Vec<u8> = SETTINGS.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let images = [&[0, 0, 8, 3, 0, 0, 0, 2, 0, 0, 0, 28, 0, 0, 0, 28][..], &[9; 2 * 784]].concat();
    let idx =
        |labels| [("train-images-idx3-ubyte", &images[..]), ("train-labels-idx1-ubyte", labels)];
    let assignments = b"federation.round_timeout=1m 30s\ncrypto.range=.5\nnetwork.listen=[::1]:1";
    vec![
        settings(SETTINGS.as_bytes()),
        settings(&utf16),
        Decoder::new("--set", assignments, |bytes| {
            let overrides: Vec<_> =
                String::from_utf8_lossy(bytes).lines().map(String::from).collect();
            Config::load(None, &overrides).is_ok()
        }),
        safetensors(),
        data(Dataset::Mnist, &idx(LABELS), 0),
        data(Dataset::Mnist, &idx(LABELS), 1),
        data(Dataset::Mnist, &idx(GZIPPED_LABELS), 1),
        data(Dataset::Cifar10, &[("data_batch_1.bin", &[4; 3073])], 0),
    ]
    .into_iter()
    .chain(super::services::inputs())
    .collect()
}

/// Whatever is accepted can be written for a node to read again.
fn settings(valid: &[u8]) -> Decoder {
    let folder = tempfile::tempdir().unwrap();
    Decoder::new("TOML", valid, move |bytes| {
        let path = folder.path().join("ringfed.toml");
        let load = |bytes: &[u8]| {
            fs::write(&path, bytes).unwrap();
            Config::load(Some(&path), &[])
        };
        let Ok(config) = load(bytes) else { return false };
        assert_eq!(load(config.to_toml().unwrap().as_bytes()).unwrap(), config);
        true
    })
}

fn safetensors() -> Decoder {
    let write = |tensors: &Tensors| {
        let mut file = Vec::new();
        tensors.write_safetensors(&mut file).unwrap();
        file
    };
    let tensors = [
        ("weight", DType::F32, vec![2, 3], 24),
        ("steps", DType::I64, vec![], 8),
        ("empty", DType::BF16, vec![0, 5], 0),
        ("mask", DType::Bool, vec![3], 3),
    ];
    let tensors = tensors.map(|(name, dtype, shape, bytes)| {
        (name.to_owned(), Tensor::new(dtype, shape, vec![1; bytes]).unwrap())
    });
    Decoder::new("safetensors", &write(&tensors.into_iter().collect()), move |bytes| {
        let Ok(tensors) = Tensors::from_safetensors(bytes) else { return false };
        let file = write(&tensors);
        assert!(file.len() as u64 <= tensors.layout().safetensors_bytes_limit());
        assert_eq!(Tensors::from_safetensors(&file).unwrap(), tensors);
        true
    })
}

/// The input takes the place of `files[altered]`.
fn data(dataset: Dataset, files: &[(&'static str, &[u8])], altered: usize) -> Decoder {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let (name, valid) = files[altered];
    Decoder::new(name, valid, move |bytes| {
        fs::write(folder.path().join(name), bytes).unwrap();
        let source = Source::new(dataset, Some(folder.path())).unwrap();
        let Ok(examples) = source.load(Split::Train) else { return false };
        let labels = source.labels(Split::Train).unwrap();
        assert!(labels.len() == examples.len() && labels.iter().all(|&label| label < 10));
        true
    })
}
