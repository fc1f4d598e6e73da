//! The NTT beside tfhe-ntt, the samplers, and the steps of encryption.
//!
//! `RINGFED_SIMD` chooses our path; tfhe-ntt always takes its fastest.
#![allow(missing_docs, reason = "criterion generates a public function")]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use ringfed_ring::{
    Buffer, Csprng, Gaussian, MaskRing, MaskWorkspace, Modulus, Ntt, WordBits, ntt_primes,
};

const DEGREE: usize = 2048;
const POLYNOMIALS: usize = 1_000_000usize.div_ceil(DEGREE);

fn setup(degree: usize) -> (Ntt, Csprng, Buffer) {
    let q = Modulus::new(ntt_primes(degree, &[50]).unwrap()[0]).unwrap();
    let (mut rng, mut residues) = (Csprng::from_seed(&[0; 32], 0), Buffer::zeroed(degree));
    rng.fill_uniform(&q, &mut residues);
    (Ntt::new(q, degree).unwrap(), rng, residues)
}

fn ntt(c: &mut Criterion) {
    for degree in [2048, 8192, 65536] {
        let (ours, _, mut data) = setup(degree);
        let theirs = tfhe_ntt::prime64::Plan::try_new(degree, ours.modulus().value()).unwrap();
        let mut group = c.benchmark_group(format!("ntt/{degree}"));
        group.bench_function("forward/ringfed", |b| b.iter(|| ours.forward(&mut data)));
        group.bench_function("forward/tfhe-ntt", |b| b.iter(|| theirs.fwd(&mut data)));
        // Only ours divides by N.
        group.bench_function("inverse/ringfed", |b| b.iter(|| ours.inverse(&mut data)));
        group.bench_function("inverse/tfhe-ntt", |b| b.iter(|| theirs.inv(&mut data)));
    }
}

fn per_million(c: &mut Criterion) {
    let (ntt, mut rng, mut data) = setup(DEGREE);
    let (q, gaussian) = (ntt.modulus(), Gaussian::new(6.4).unwrap());
    let (secret, bits) = (q.prepare(&data), WordBits::new(32).unwrap());
    let (mut small, values) = (Buffer::zeroed(DEGREE), vec![0.05; POLYNOMIALS * DEGREE]);
    let mut group = c.benchmark_group("per_million");
    let mut bench = |name: &str, step: &mut dyn FnMut(&[f64])| {
        group.bench_function(name, |b| {
            b.iter(|| values.chunks(DEGREE).for_each(&mut *step));
        });
    };
    bench("uniform", &mut |_| rng.fill_uniform(q, &mut data));
    bench("ternary", &mut |_| rng.fill_ternary(&mut small));
    bench("gaussian", &mut |_| gaussian.fill(&mut rng, &mut small));
    bench("mul_prepared", &mut |_| q.mul_prepared_assign(&mut data, &secret));
    bench("add_small", &mut |_| q.add_small(&mut data, &small));
    bench("add_scaled", &mut |values| q.add_scaled(&mut data, values, 4e12).unwrap());
    bench("switch_to_words", &mut |_| q.switch_to_words(&mut data, bits));
    bench("switch_from_words", &mut |_| q.switch_from_words(&mut data, bits));
}

/// One frame's worth of `one-time-key`, with the data in cache.
fn masks(c: &mut Criterion) {
    const WORDS: usize = 32768;
    let q = Modulus::new(ntt_primes(DEGREE, &[MaskRing::MAX_BITS]).unwrap()[0]).unwrap();
    let (ring, bits) = (MaskRing::new(q, DEGREE).unwrap(), WordBits::new(32).unwrap());
    let (masks, workspace) = (ring.masks(&[1; 32], &[1; DEGREE]), &mut MaskWorkspace::default());
    let (mut values, mut words) = (Buffer::zeroed(WORDS), Buffer::zeroed(WORDS));
    let mut group = c.benchmark_group("masks");
    group.throughput(Throughput::Elements(WORDS as u64));
    group.bench_function("hide", |b| {
        b.iter(|| masks.hide(0, (&values, &[0; WORDS]), bits, &mut words, workspace));
    });
    group.bench_function("reveal", |b| {
        b.iter(|| masks.reveal(0, &words, bits, &mut values, workspace));
    });
}

criterion_group!(benches, ntt, per_million, masks);
criterion_main!(benches);
