//! The word path on a million values, at N = 2048 with one prime of 50 bits.
#![allow(missing_docs, reason = "criterion generates a public function")]

use criterion::{Criterion, criterion_group, criterion_main};
use ringfed_ckks::{ParameterSpec, Parameters, SecretKey, WordDecryptor, WordEncryptor};
use ringfed_ring::{Csprng, WordBits};

const DEGREE: usize = 2048;

fn per_million(c: &mut Criterion) {
    let spec = ParameterSpec::new(DEGREE, 0);
    let mut rng = Csprng::from_seed(&[0; 32], 0);
    let secret = SecretKey::generate(&Parameters::new(&spec).unwrap(), &mut rng);
    let public = secret.public_key(&mut rng);
    let (scale, bits) = (2f64.powi(42), WordBits::new(48).unwrap());
    let mut values: Vec<f64> = (0..1_000_000).map(|i| 0.07 * f64::from(i).sin()).collect();
    let mut words = vec![0; values.len().next_multiple_of(DEGREE) * 2];

    let mut group = c.benchmark_group("per_million");
    let mut encryptor = WordEncryptor::new(&public, scale, bits).unwrap();
    group.bench_function("encode_and_encrypt", |b| {
        b.iter(|| {
            for (values, words) in values.chunks(DEGREE).zip(words.chunks_mut(2 * DEGREE)) {
                encryptor.encrypt(values, &mut rng, words).unwrap();
            }
        });
    });
    let mut decryptor = WordDecryptor::new(&secret, scale, bits).unwrap();
    group.bench_function("decrypt_and_decode", |b| {
        b.iter(|| {
            for (values, words) in values.chunks_mut(DEGREE).zip(words.chunks(2 * DEGREE)) {
                decryptor.decrypt(words, values).unwrap();
            }
        });
    });
}

criterion_group!(benches, per_million);
criterion_main!(benches);
