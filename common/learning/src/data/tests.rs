//! Loads files as users bring them, whole and damaged.

use std::fs;
use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::{TempDir, tempdir};

use super::*;

const IMAGES: &str = "train-images-idx3-ubyte";
const LABELS: &str = "train-labels-idx1-ubyte";

/// Example `row` of every file here.
fn example(dataset: Dataset, row: usize) -> (u8, Vec<u8>) {
    ((row * 3 % 10) as u8, (0..dataset.image().len()).map(|i| (i * 7 + row) as u8).collect())
}

fn expected(dataset: Dataset, rows: impl IntoIterator<Item = usize>) -> Examples {
    let mut examples = Examples::new(dataset);
    for (label, image) in rows.into_iter().map(|row| example(dataset, row)) {
        examples.push(label, &image);
    }
    examples
}

fn idx(header: &[u32], values: impl IntoIterator<Item = u8>) -> Vec<u8> {
    header.iter().flat_map(|word| word.to_be_bytes()).chain(values).collect()
}

fn images(count: usize) -> Vec<u8> {
    idx(&[2051, count as u32, 28, 28], (0..count).flat_map(|row| example(Dataset::Mnist, row).1))
}

fn labels(count: usize) -> Vec<u8> {
    idx(&[2049, count as u32], (0..count).map(|row| example(Dataset::Mnist, row).0))
}

fn batch(rows: std::ops::Range<usize>) -> Vec<u8> {
    let examples = rows.map(|row| example(Dataset::Cifar10, row));
    examples.flat_map(|(label, image)| [vec![label], image].concat()).collect()
}

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn folder(files: &[(&str, Vec<u8>)]) -> TempDir {
    let root = tempdir().unwrap();
    for (name, bytes) in files {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    root
}

/// Asking for the first row alone must still find damage anywhere.
fn assert_damaged(dataset: Dataset, files: &[(&str, Vec<u8>)], name: &str, problem: &str) {
    let root = folder(files);
    let source = Source::new(dataset, Some(root.path())).unwrap();
    for result in [source.load(Split::Train), source.load_rows(Split::Train, &[0])] {
        let error = result.unwrap_err();
        assert!(matches!(&error, Error::Damaged { path, .. } if path.ends_with(name)), "{error}");
        let message = error.to_string();
        assert!(message.contains(name) && message.contains(problem), "{message}");
    }
}

#[test]
fn the_sample_is_balanced_and_refuses_a_folder() {
    let source = Source::new(Dataset::MnistSample, None).unwrap();
    for (split, each) in [(Split::Train, 400), (Split::Test, 100)] {
        let (labels, _) = source.load(split).unwrap().into_parts();
        let count = |class| labels.iter().filter(|&&label| label == class).count();
        assert_eq!((0..10).map(count).collect::<Vec<_>>(), [each; 10]);
    }
    let error = Source::new(Dataset::MnistSample, Some(Path::new("mine"))).unwrap_err();
    assert!(error.to_string().contains("data.name"), "{error}");
}

#[test]
fn idx_loads_packed_or_not_under_every_common_name_and_folder() {
    let mnist = ["", "raw/", "mnist/", "MNIST/raw/"].map(|place| (Dataset::Mnist, place));
    let fashion = ["", "fashion-mnist/", "FashionMNIST/raw/"].map(|p| (Dataset::FashionMnist, p));
    for (dataset, place) in mnist.into_iter().chain(fashion) {
        for separator in ["-idx", ".idx"] {
            for (suffix, packed) in [("", false), (".gz", true), (".gz", false), ("", true)] {
                let name =
                    |name: &str| format!("{place}{}{suffix}", name.replace("-idx", separator));
                let pack = |bytes: Vec<u8>| if packed { gzip(&bytes) } else { bytes };
                let root =
                    folder(&[(&name(IMAGES), pack(images(7))), (&name(LABELS), pack(labels(7)))]);
                let source = Source::new(dataset, Some(root.path())).unwrap();
                assert_eq!(source.load(Split::Train).unwrap(), expected(dataset, 0..7));
                assert_eq!(source.labels(Split::Train).unwrap(), [0, 3, 6, 9, 2, 5, 8]);
            }
        }
    }
}

#[test]
fn rows_come_back_in_the_order_asked_for() {
    let root = folder(&[
        (IMAGES, images(9)),
        (LABELS, labels(9)),
        ("cifar-10-batches-bin/data_batch_1.bin", batch(0..4)),
        ("cifar-10-batches-bin/data_batch_3.bin", batch(4..9)),
    ]);
    for dataset in [Dataset::Mnist, Dataset::Cifar10] {
        let source = Source::new(dataset, Some(root.path())).unwrap();
        assert_eq!(source.labels(Split::Train).unwrap(), [0, 3, 6, 9, 2, 5, 8, 1, 4]);
        for rows in [&[][..], &[0, 3, 4, 8], &[8, 2, 2, 0, 5]] {
            let loaded = source.load_rows(Split::Train, rows).unwrap();
            assert_eq!(loaded, expected(dataset, rows.iter().copied()));
        }
        let error = source.load_rows(Split::Train, &[1, 9]).unwrap_err();
        assert!(matches!(error, Error::NoSuchRow { row: 9, examples: 9, .. }), "{error}");
    }
}

#[test]
fn a_missing_test_split_differs_from_a_damaged_one() {
    let root = folder(&[(IMAGES, images(1)), (LABELS, labels(1))]);
    let source = Source::new(Dataset::Mnist, Some(root.path())).unwrap();
    assert!(source.has(Split::Train) && !source.has(Split::Test));
    assert!(matches!(source.load(Split::Test), Err(Error::Missing { split: Split::Test, .. })));

    fs::write(root.path().join("t10k-images-idx3-ubyte"), images(1)).unwrap();
    let source = Source::new(Dataset::Mnist, Some(root.path())).unwrap();
    assert!(source.has(Split::Test));
    assert!(matches!(source.load(Split::Test), Err(Error::Damaged { .. })));
}

#[test]
fn a_missing_data_set_says_what_to_put_where() {
    let root = tempdir().unwrap();
    let cases = [
        (Dataset::FashionMnist, "t10k-labels-idx1-ubyte.gz"),
        (Dataset::Cifar10, "data_batch_5.bin"),
    ];
    for (dataset, file) in cases {
        let message = Source::new(dataset, Some(root.path())).unwrap_err().to_string();
        for part in [file, root.path().to_str().unwrap(), &format!("ringfed data fetch {dataset}")]
        {
            assert!(message.contains(part), "{message}");
        }
    }
}

#[test]
fn a_file_cut_anywhere_is_named() {
    for (name, bytes, other) in
        [(IMAGES, images(3), (LABELS, labels(3))), (LABELS, labels(3), (IMAGES, images(3)))]
    {
        for bytes in [gzip(&bytes), bytes] {
            for length in [0, 1, 2, 6, 9, bytes.len() / 2, bytes.len() - 1] {
                let files = [(name, bytes[..length].to_vec()), other.clone()];
                assert_damaged(Dataset::Mnist, &files, name, "truncated");
            }
        }
    }
}

#[test]
fn bad_idx_files_are_named_with_their_fault() {
    let mut bad_checksum = gzip(&images(3));
    let checksum = bad_checksum.len() - 8;
    bad_checksum[checksum] ^= 1;
    for (images, labels, name, problem) in [
        (labels(3), images(3), IMAGES, "not an IDX file of images"),
        (b"<html>Not found</html>".to_vec(), labels(3), IMAGES, "not an IDX file"),
        (idx(&[2051, u32::MAX, 28, 28], []), labels(3), IMAGES, "1 to 10000000"),
        (images(0), labels(0), IMAGES, "has 0 examples"),
        (idx(&[2051, 3, u32::MAX, 28], []), labels(3), IMAGES, "not 28 x 28"),
        ([images(3), vec![0]].concat(), labels(3), IMAGES, "longer than its header"),
        (bad_checksum, labels(3), IMAGES, "cannot be unpacked"),
        (images(3), labels(4), LABELS, "4 labels for the 3"),
        (images(3), idx(&[2049, 3], [0, 10, 1]), LABELS, "example 1 the label 10"),
    ] {
        assert_damaged(Dataset::Mnist, &[(IMAGES, images), (LABELS, labels)], name, problem);
    }
}

#[test]
fn bad_cifar_batches_are_named_with_their_fault() {
    let cases = [
        (batch(0..2)[..5000].to_vec(), "truncated"),
        (vec![], "0 examples"),
        (vec![10; 3073], "label 10"),
    ];
    for (bytes, problem) in cases {
        let files = [("data_batch_1.bin", batch(0..2)), ("data_batch_2.bin", bytes)];
        assert_damaged(Dataset::Cifar10, &files, "data_batch_2.bin", problem);
    }
}

#[test]
fn names_round_trip_and_a_wrong_one_lists_the_rest() {
    for dataset in Dataset::ALL {
        assert_eq!(dataset.to_string().parse::<Dataset>().unwrap(), dataset);
    }
    let message = "cifar".parse::<Dataset>().unwrap_err().to_string();
    assert!(message.contains("mnist-sample, mnist, fashion-mnist, cifar10"), "{message}");
}
