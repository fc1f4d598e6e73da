//! Seeded property tests: each decoder takes its valid encoding, and survives mutations of it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::decoders::{self, Decoder};
use crate::formats::repository;

/// Extremes of varints, fixed-width numbers and text.
const EXTREMES: [&[u8]; 9] = [
    &[0],
    &[0xff, 0xff, 0xff, 0xff, 0x0f],
    &[0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x01],
    &[0xff; 8],
    &[0; 8],
    b"18446744073709551615",
    b"-1e999",
    b"[[[[{\"",
    "\u{202e}é\n".as_bytes(),
];

#[test]
fn network_bytes() {
    check(decoders::network(repository()), 40);
}

#[test]
fn network_bytes_of_protocol_2() {
    check(decoders::network_2(repository()), 40);
}

#[test]
fn stored_bytes() {
    check(decoders::stored(repository()), 100);
}

#[test]
fn users_files() {
    check(decoders::inputs(), 500);
}

fn check(decoders: Vec<Decoder>, cases: usize) {
    let mut accepted = 0;
    for Decoder { name, valid, accepts } in &decoders {
        assert!(accepts(valid), "{name} refuses its valid encoding");
        let (mut rng, mut refused) = (ChaCha8Rng::seed_from_u64(0), 0);
        for case in 0..cases {
            let mut bytes = valid.clone();
            (0..=case % 3).for_each(|_| mutate(&mut bytes, &mut rng));
            let outcome = catch_unwind(AssertUnwindSafe(|| accepts(&bytes)));
            refused += usize::from(!outcome.unwrap_or_else(|_| panic!("{name}, case {case}")));
        }
        assert!(refused > 0, "{name} refuses nothing");
        accepted += cases - refused;
    }
    assert!(accepted > decoders.len() * cases / 20, "only {accepted} mutations got past decoding");
}

fn mutate(bytes: &mut Vec<u8>, rng: &mut ChaCha8Rng) {
    let Some(last) = bytes.len().checked_sub(1) else { return };
    // Structure is densest at the two ends, and ciphertext fills the middle.
    let near = rng.random_range(0..=last.min(250));
    let anywhere = rng.random_range(0..=last);
    let at = *[near, last - near, anywhere].choose(rng).unwrap();
    let end = bytes.len().min(at + rng.random_range(1..=16));
    match rng.random_range(0..9) {
        0 | 1 => bytes[at] ^= 1 << rng.random_range(0..8),
        2 | 3 => bytes[at] = rng.random(),
        4 => bytes.truncate(at),
        5 => drop(bytes.drain(at..end)),
        6 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
        _ => drop(bytes.splice(at..=at, EXTREMES.choose(rng).unwrap().iter().copied())),
    }
}
