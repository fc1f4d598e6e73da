//! The sizes of the primes that a spec needs. Stored keys and ciphertexts depend on these rules.
//!
//! From the bottom up, the chain has the primes that hold a result or feed a refresh, one for each
//! product, and those that a public refresh spends. The special primes of key switching follow.

use std::ops::Range;

use ringfed_ring::Modulus;

use crate::refresh::{assisted, public};
use crate::{Error, ParameterSpec, Refresh};

/// The largest modulus in bits for each degree, at 128-bit security with a uniform ternary secret
/// ("Security Guidelines for Implementing Homomorphic Encryption", 2024).
const SECURE_BITS: [(usize, u32); 7] =
    [(1024, 26), (2048, 53), (4096, 106), (8192, 214), (16384, 430), (32768, 868), (65536, 1747)];

const MAX_SPECIAL_PRIMES: u32 = 16;

/// A *level* is a number of primes, counted from the bottom of the chain.
pub(crate) struct Layout {
    pub(crate) chain: Vec<u32>,
    pub(crate) special: Vec<u32>,
    /// The level with no product left.
    pub(crate) floor: usize,
    /// The level of a fresh ciphertext.
    pub(crate) top: usize,
    /// The runs of primes that key switching splits a polynomial by.
    pub(crate) digits: Vec<Range<usize>>,
    pub(crate) security: Result<(), Error>,
}

impl Layout {
    pub(crate) fn new(spec: &ParameterSpec) -> Self {
        // Beside the values go a sign and a bit for noise.
        let held = spec.scale_bits + spec.value_bits + 2;
        let (mut chain, above) = match spec.refresh {
            Refresh::None => (split(held), vec![]),
            Refresh::Assisted => (split(held + assisted::HIDING_BITS), vec![]),
            Refresh::Public => (public::bits_below(spec), public::bits_above(spec)),
        };
        let (floor, top) = (chain.len(), chain.len() + spec.products);
        chain.resize(top, spec.scale_bits);
        chain.extend(above);

        let degree = spec.ring_degree;
        let allowed = SECURE_BITS.iter().find(|row| row.0 == degree).map_or(0, |row| row.1);
        let chain_bits: u32 = chain.iter().sum();
        let special = cheapest_special(&chain, allowed.saturating_sub(chain_bits), spec.scale_bits)
            .or_else(|| cheapest_special(&chain, u32::MAX, 0).filter(|_| spec.products > 0))
            .unwrap_or_default();
        let special_bits: u32 = special.iter().sum();
        let security = if chain_bits + special_bits <= allowed {
            Ok(())
        } else {
            let bits = (chain_bits + special_bits.min(spec.scale_bits)).into();
            Err(Error::Insecure { degree, bits, allowed: allowed.into() })
        };
        Self { digits: digits(&chain, special_bits), chain, special, floor, top, security }
    }
}

/// The fewest primes, of even sizes, that make up `bits`.
fn split(bits: u32) -> Vec<u32> {
    let primes = bits.div_ceil(Modulus::MAX_BITS);
    (0..primes).map(|index| (bits + index) / primes).collect()
}

/// The special primes, of at least `least` bits each and `budget` in all, that switch keys fastest.
fn cheapest_special(chain: &[u32], budget: u32, least: u32) -> Option<Vec<u32>> {
    let cost = |special: &Vec<u32>| {
        let digits = digits(chain, special.iter().sum()).len();
        // Each NTT comes with a change of basis, which costs as much at about twelve primes.
        (digits + 2) * (chain.len() + special.len()) * (12 + special.len())
    };
    (1..=MAX_SPECIAL_PRIMES)
        .map(|count| vec![(budget / count).min(Modulus::MAX_BITS); count as usize])
        .filter(|special| special[0] >= least)
        .min_by_key(cost)
}

/// A digit no larger than the special primes adds little noise.
fn digits(chain: &[u32], special_bits: u32) -> Vec<Range<usize>> {
    let mut digits: Vec<Range<usize>> = Vec::new();
    for at in 0..chain.len() {
        match digits.last_mut() {
            Some(last) if chain[last.start..=at].iter().sum::<u32>() <= special_bits => {
                last.end += 1;
            }
            _ => digits.push(at..at + 1),
        }
    }
    digits
}
