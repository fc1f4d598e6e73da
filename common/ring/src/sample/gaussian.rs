//! The discrete Gaussian over the integers.

use super::alias::{AliasTable, BATCH, Planes};
use super::{Csprng, mass};
use crate::Error;
use crate::buffer::wipe;

/// Draws x with probability proportional to exp(−x²/2σ²), in constant time.
///
/// A sample spends 64 random bits: a sign, and 63 for the magnitude, whose probabilities are
/// rounded to multiples of 2⁻⁶³. It is within statistical distance 2⁻⁵⁸ of the exact distribution
/// and never exceeds 63 in size. No branch or memory address depends on a random bit.
#[derive(Clone, Debug)]
pub struct Gaussian {
    table: AliasTable,
}

impl Gaussian {
    /// Builds the table for σ from 1 to 6.8. Beyond that, the tail past 63 would exceed 2⁻⁶⁴.
    pub fn new(sigma: f64) -> Result<Self, Error> {
        if !(1.0..=6.8).contains(&sigma) {
            return Err(Error::Sigma(sigma));
        }
        Ok(Self { table: AliasTable::new(mass::magnitudes(sigma)) })
    }

    /// Fills `values` with independent samples, spending 512 bytes for each 64 or part thereof.
    pub fn fill(&self, rng: &mut Csprng, values: &mut [i8]) {
        const BATCHES: usize = 8;
        let mut random: [Planes; BATCHES] = [[[0; BATCH]; 8]; BATCHES];
        let (whole, tail) = values.as_chunks_mut::<BATCH>();
        let mut draw = |batches: &mut [[i8; BATCH]]| {
            let random = &mut random[..batches.len()];
            rng.fill_bytes(random.as_flattened_mut().as_flattened_mut());
            self.table.sample(rng.simd, random, batches);
        };
        whole.chunks_mut(BATCHES).for_each(&mut draw);
        if !tail.is_empty() {
            let mut last = [[0; BATCH]];
            draw(&mut last);
            tail.copy_from_slice(&last[0][..tail.len()]);
            wipe(&mut last);
        }
        wipe(&mut random);
    }
}
