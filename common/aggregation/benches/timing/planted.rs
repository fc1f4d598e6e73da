//! Leaks that the test must find, so that its silence elsewhere means something.

use std::hint::black_box;

use ringfed_aggregation::exact::TagKey;
use ringfed_ring::Csprng;
use ringfed_simd::Simd;

use crate::measure::{Target, seed, time};
use crate::targets::sampler;

pub(crate) fn all() -> Vec<Target> {
    vec![branching_tag(), early_exit(), table_walk(), short_loop()]
}

/// A Toeplitz hash that adds a word only where the key has a one.
fn branching_tag() -> Target {
    Target::new("tag that branches on its key", 2, |secret| {
        time([secret[0], secret[1]], |key| {
            let mut tag = [0usize; 64];
            for (i, j) in (0..64).flat_map(|i| (0..64).map(move |j| (i, j))) {
                if key[(i + j) / 64] >> ((i + j) % 64) & 1 == 1 {
                    tag[j] += black_box(i);
                }
            }
            tag
        })
    })
}

/// A comparison of 16 bytes that stops at the first difference.
fn early_exit() -> Target {
    Target::new("comparison that exits early", 2, |secret| {
        let bytes: [u8; 16] = bytemuck::cast([secret[0], secret[1]]);
        time(&bytes, |bytes| bytes.iter().all(|&byte| black_box(byte) == 0))
    })
}

/// A sampler that walks a table of cumulative masses until it passes its draw.
fn table_walk() -> Target {
    let table: [u8; 8] = std::array::from_fn(|i| u8::MAX - (0x7f >> i));
    sampler("sampler that walks a table", Simd::selected(), move |rng: &mut Csprng, values| {
        rng.fill_bytes(values);
        for value in values {
            *value = table.iter().take_while(|&&mass| black_box(mass) < *value).count() as u8;
        }
    })
}

/// The real tag, and then up to 1,020 idle steps that a byte of its key counts.
fn short_loop() -> Target {
    let words = vec![1; 2048];
    Target::new("real tag and one short loop", 4, move |secret| {
        let seed = seed(secret);
        time(&TagKey::new(&seed, 32), |key| {
            let tag = key.hash(&words, words.len());
            (0..4 * u32::from(seed[0])).for_each(|step| _ = black_box(step));
            tag
        })
    })
}
