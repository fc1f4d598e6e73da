//! The `plaintext` scheme: each word is a level in two's complement.

use ringfed_simd::Simd;

use crate::floats::{to_integer, to_level};

pub(crate) fn seal(wire_bits: u32, levels: &[f64], words: &mut [u64]) {
    Simd::selected().run(
        #[inline(always)]
        || {
            let mask = u64::MAX >> (64 - wire_bits);
            for (word, &level) in words.iter_mut().zip(levels) {
                *word = to_integer(level) as u64 & mask;
            }
        },
    );
}

pub(crate) fn open(wire_bits: u32, words: &[u64], levels: &mut [f64]) {
    Simd::selected().run(
        #[inline(always)]
        || {
            // A level has at most 50 bits, so a word's bits beyond them only repeat the sign.
            let unused = 64 - wire_bits.min(50);
            for (level, &word) in levels.iter_mut().zip(words) {
                *level = to_level((word << unused) as i64 >> unused);
            }
        },
    );
}
