//! One thread, one upload: 2^20 words in frames of 32,768.

use std::hint::black_box;
use std::ops::Range;
use std::time::Duration;

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_bch::{Code, FrameCodec};

const FRAME_WORDS: usize = 32768;
const WORDS: usize = 1 << 20;
/// The mean fault rate of the paper's channel.
const FAULT_RATE: f64 = 0.02 * 64.0 / 864.0;
const DATAGRAM_BYTES: usize = 1200;
const LOSS_RATE: f64 = 0.02;

/// A frame as it arrived, and its missing bytes.
type Received = (Vec<u8>, Vec<Range<usize>>);

fn corrupt(rng: &mut ChaCha8Rng, frame: &[u8], bits: usize) -> Received {
    let mut frame = frame.to_vec();
    for symbol in 0..8 * frame.len() / bits {
        if rng.random_bool(FAULT_RATE) {
            for bit in symbol * bits..(symbol + 1) * bits {
                frame[bit / 8] ^= u8::from(rng.random::<bool>()) << (bit % 8);
            }
        }
    }
    (frame, Vec::new())
}

fn lose_datagrams(rng: &mut ChaCha8Rng, frame: &[u8]) -> Received {
    let mut frame = frame.to_vec();
    let lost: Vec<_> = (0..frame.len())
        .step_by(DATAGRAM_BYTES)
        .filter(|_| rng.random_bool(LOSS_RATE))
        .map(|start| start..frame.len().min(start + DATAGRAM_BYTES))
        .collect();
    lost.iter().for_each(|range| frame[range.clone()].fill(0));
    (frame, lost)
}

fn frames(criterion: &mut Criterion) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let words: Vec<u64> = (0..WORDS).map(|_| rng.random()).collect();
    for bits in [24, 27, 32, 48, 64] {
        let codec = FrameCodec::new(Code::default(), bits, true).unwrap();
        let frames: Vec<_> = words.chunks(FRAME_WORDS).map(|words| codec.encode(words)).collect();
        let mut group = criterion.benchmark_group(format!("{bits}-bit"));
        group.throughput(Throughput::Elements(WORDS as u64));

        group.bench_function("encode", |b| {
            b.iter(|| words.chunks(FRAME_WORDS).for_each(|w| drop(black_box(codec.encode(w)))));
        });
        group.bench_function("check", |b| {
            b.iter(|| assert!(frames.iter().all(|frame| codec.is_clean(frame, FRAME_WORDS))));
        });
        let mut sums = frames.clone();
        group.bench_function("add", |b| {
            b.iter(|| sums.iter_mut().zip(&frames).for_each(|(sum, frame)| codec.add(sum, frame)));
        });
        let faults: Vec<_> = frames.iter().map(|f| corrupt(&mut rng, f, bits as usize)).collect();
        let losses: Vec<_> = frames.iter().map(|f| lose_datagrams(&mut rng, f)).collect();
        for (name, received) in [("repair-faults", faults), ("repair-losses", losses)] {
            let repair = |received: &mut Vec<Received>| {
                for (frame, lost) in received {
                    codec.repair(frame, FRAME_WORDS, lost).unwrap();
                }
            };
            group.bench_function(name, |b| {
                b.iter_batched_ref(|| received.clone(), repair, BatchSize::PerIteration);
            });
        }
        let mut read = vec![0; WORDS];
        group.bench_function("read", |b| {
            b.iter(|| {
                read.chunks_mut(FRAME_WORDS).zip(&frames).for_each(|(w, f)| codec.read(f, w))
            });
        });
        group.finish();
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .sample_size(20);
    targets = frames
}
criterion_main!(benches);
