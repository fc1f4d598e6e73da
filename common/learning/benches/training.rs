//! Examples a second, on one thread, in batches of 32.
#![allow(missing_docs, reason = "criterion's macros make public items")]

use std::fs;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_learning::{Architecture, Dataset, Examples, Model, Source, Split, Training};

/// Noise in CIFAR-10's format: speed does not depend on what the images show.
fn colour_noise() -> Examples {
    let mut records = vec![0_u8; 2048 * 3073];
    ChaCha8Rng::seed_from_u64(0).fill(&mut records[..]);
    records.iter_mut().step_by(3073).for_each(|label| *label %= 10);
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("data_batch_1.bin"), records).unwrap();
    Source::new(Dataset::Cifar10, Some(folder.path())).unwrap().load(Split::Train).unwrap()
}

fn models(criterion: &mut Criterion) {
    let digits = Source::new(Dataset::MnistSample, None).unwrap().load(Split::Train).unwrap();
    let training = Training::new(1, 32, 0.05);
    for (dataset, examples) in [(Dataset::Mnist, digits), (Dataset::Cifar10, colour_noise())] {
        let mut group = criterion.benchmark_group(dataset.to_string());
        group.sample_size(10).throughput(Throughput::Elements(examples.len() as u64));
        for architecture in [Architecture::Logreg, Architecture::Mlp, Architecture::Cnn] {
            let model = Model::new(architecture, dataset, 0);
            group.bench_function(format!("{architecture}/train"), |bencher| {
                bencher.iter(|| model.clone().train(&examples, &training, 0).unwrap());
            });
            group.bench_function(format!("{architecture}/test"), |bencher| {
                bencher.iter(|| model.accuracy(&examples).unwrap());
            });
        }
        group.finish();
    }
}

criterion_group!(benches, models);
criterion_main!(benches);
