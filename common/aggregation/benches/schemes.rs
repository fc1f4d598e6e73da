//! Encrypting, tagging and opening one million float32 parameters, and a round's fixed costs, on
//! one thread.

use std::hint::black_box;

use criterion::Criterion;
use ringfed_aggregation::exact::{Tag, TagKey};
use ringfed_aggregation::*;

const PARAMETERS: usize = 1_000_000;

fn settings(scheme: Scheme) -> Settings {
    let wire_bits = scheme.default_wire_bits();
    Settings { scheme, ring_degree: 2048, wire_bits, range: 64.0, insecure_small_ring: false }
}

fn scheme(criterion: &mut Criterion, scheme: Scheme, update: &Tensors) -> Result<(), Error> {
    let (settings, layout, sharing) = (settings(scheme), update.layout(), Sharing::new(7, 5)?);
    let new_plan = || Plan::new(settings, &layout, &Ranges::default(), 10, 10, [0; 32]);
    let (plan, group) = (new_plan()?, GroupKey::derive(settings, &[0; 32])?);
    let new_key = || match scheme {
        Scheme::OneTimeKey => EncryptionKey::OneTime(OneTimeKey::generate(settings).unwrap()),
        Scheme::PublicKey => EncryptionKey::Group(&group),
        Scheme::Plaintext => EncryptionKey::None,
    };

    let (key, mut answers) = (new_key(), Vec::new());
    let opening_key = match &key {
        EncryptionKey::OneTime(key) => {
            answers.extend(key.split(sharing)?.into_iter().enumerate());
            OpeningKey::ShareSums { sharing, answers: &answers }
        }
        EncryptionKey::Group(key) => OpeningKey::Group(key),
        EncryptionKey::None => OpeningKey::None,
    };
    let sum = plan.encrypt(key, update, 1, OutOfRange::Refuse, <[u64]>::to_vec)?.segments.concat();
    let frame = |words: &[u64]| black_box(words).len();
    let arrived = Arrived { uploads: 1, weight: 1 };

    let mut benches = criterion.benchmark_group(scheme.to_string());
    benches.bench_function("plan", |b| b.iter(new_plan));
    benches.bench_function("encrypt", |b| {
        b.iter(|| plan.encrypt(new_key(), update, 1, OutOfRange::Refuse, frame).unwrap());
    });
    benches.bench_function("open", |b| b.iter(|| plan.open(opening_key, arrived, &sum).unwrap()));
    if let EncryptionKey::OneTime(key) = new_key() {
        benches.bench_function("split", |b| b.iter(|| key.split(sharing).unwrap()));
    }
    Ok(())
}

fn tag(criterion: &mut Criterion) {
    let words: Vec<_> = (0..PARAMETERS as u64).map(|i| i.wrapping_pow(5)).collect();
    let mut benches = criterion.benchmark_group("tag");
    for (bits, count) in
        [(32, 300), (32, 10_000), (32, PARAMETERS), (48, PARAMETERS), (64, PARAMETERS)]
    {
        benches.bench_function(format!("hash {count} words of {bits} bits"), |b| {
            b.iter(|| TagKey::new(&[1; 32], bits).hash(&words, count));
        });
    }
    // A participant hashes each segment as it makes it.
    benches.bench_function(format!("hash {PARAMETERS} words of 32 bits in cache"), |b| {
        b.iter(|| {
            let key = TagKey::new(&[1; 32], 32);
            let hasher = key.hasher();
            for (segment, own) in words.chunks(SEGMENT_WORDS).enumerate() {
                hasher.add(segment, &words[..own.len()]);
            }
            hasher.finish()
        });
    });
    benches.bench_function("pad", |b| b.iter(|| Tag::pad(black_box(&[1; 32]), 32)));
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let values: Vec<f32> = (0..PARAMETERS).map(|i| (i as f32).sin() * 0.05).collect();
    let update =
        [("w".to_owned(), Tensor::from_f32(vec![PARAMETERS], &values)?)].into_iter().collect();
    let mut criterion = Criterion::default().configure_from_args();
    for each in [Scheme::OneTimeKey, Scheme::PublicKey, Scheme::Plaintext] {
        scheme(&mut criterion, each, &update)?;
    }
    tag(&mut criterion);
    criterion.final_summary();
    Ok(())
}
