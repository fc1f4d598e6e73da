//! Walker's alias method on 64 outcomes with a random sign, in constant time.
//!
//! A sample picks one of 64 columns, and compares a 57-bit number with the column's threshold to
//! choose between the column and its alias. The table is stored as eight planes of 64 bytes, so a
//! look-up is a byte shuffle in registers and not a memory access.
//!
//! | Plane | Random byte | Table byte |
//! |---|---|---|
//! | 0 | sign, lowest bit of the number, 6 bits of column | 0, lowest bit of the threshold, alias |
//! | 1 to 7 | the number's other bytes, lowest first | the threshold's |

use std::hint::{black_box, select_unpredictable};

use ringfed_simd::Simd;

use crate::buffer::wipe;

pub(super) const OUTCOMES: usize = 64;
/// Samples made from one set of random planes.
pub(super) const BATCH: usize = 64;
/// What the masses of all outcomes sum to.
pub(super) const TOTAL: u64 = 1 << 63;
const COLUMN_MASS: u64 = TOTAL / OUTCOMES as u64;

pub(super) const OUTCOME_BITS: u8 = 0x3f;
pub(super) const LOWEST_BIT: u8 = 0x40;

pub(super) type Planes = [[u8; 64]; 8];

#[derive(Clone, Debug)]
pub(super) struct AliasTable {
    planes: Planes,
}

impl AliasTable {
    /// A table that gives each outcome exactly its mass.
    pub(super) fn new(mut masses: [u64; OUTCOMES]) -> Self {
        // A column that is never topped up is its own alias.
        let mut planes = [[0; OUTCOMES]; 8];
        planes[0] = std::array::from_fn(|column| column as u8);
        while let Some(light) = masses.iter().position(|&mass| mass < COLUMN_MASS)
            && let Some(heavy) = masses.iter().position(|&mass| mass > COLUMN_MASS)
        {
            let threshold = std::mem::replace(&mut masses[light], COLUMN_MASS);
            masses[heavy] -= COLUMN_MASS - threshold;
            let entry = (threshold >> 1) << 8 | (threshold & 1) << 6 | heavy as u64;
            for (plane, byte) in planes.iter_mut().zip(entry.to_le_bytes()) {
                plane[light] = byte;
            }
        }
        Self { planes }
    }

    pub(super) fn sample(&self, simd: Simd, random: &[Planes], batches: &mut [[i8; BATCH]]) {
        match simd.level() {
            #[cfg(target_arch = "x86_64")]
            ringfed_simd::Level::Avx2 | ringfed_simd::Level::Avx512 => {
                super::x86::sample(simd, &self.planes, random, batches);
            }
            _ => random.iter().zip(batches).for_each(|(random, batch)| self.scan(random, batch)),
        }
    }

    /// The portable path, which reads every column for every sample.
    fn scan(&self, random: &Planes, batch: &mut [i8; BATCH]) {
        let columns = random[0].map(|byte| byte & OUTCOME_BITS);
        let mut entries: Planes = [[0; BATCH]; 8];
        for column in 0..OUTCOMES {
            // Hiding the masks keeps the compiler from turning the scan back into a look-up.
            let masks =
                black_box(columns.map(|wanted| u8::from(wanted == column as u8).wrapping_neg()));
            for (bytes, plane) in entries.iter_mut().zip(&self.planes) {
                bytes.iter_mut().zip(masks).for_each(|(byte, mask)| *byte |= mask & plane[column]);
            }
        }
        for (lane, value) in batch.iter_mut().enumerate() {
            let number = |planes: &Planes| {
                u64::from_le_bytes(std::array::from_fn(|plane| planes[plane][lane]))
                    & (!0xff | u64::from(LOWEST_BIT))
            };
            let alias = entries[0][lane] & OUTCOME_BITS;
            let size =
                select_unpredictable(number(random) < number(&entries), columns[lane], alias);
            let sign = random[0][lane] as i8 >> 7;
            *value = (size as i8 ^ sign) - sign;
        }
        wipe(&mut entries);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sample::mass::magnitudes;

    /// Statistics cannot see the low bits of a threshold, so this finds each one by bisection.
    #[test]
    fn every_path_gives_each_outcome_exactly_its_mass() {
        for (simd, sigma) in Simd::supported().flat_map(|simd| [(simd, 3.2), (simd, 6.4)]) {
            let table = AliasTable::new(magnitudes(sigma));
            let sample_each_column = |numbers: [u64; OUTCOMES]| {
                let word = |column: usize| {
                    (numbers[column] >> 1) << 8 | (numbers[column] & 1) << 6 | column as u64
                };
                let random = std::array::from_fn(|plane| {
                    std::array::from_fn(|column| word(column).to_le_bytes()[plane])
                });
                let mut batch = [[0; BATCH]];
                table.sample(simd, &[random], &mut batch);
                batch[0].map(|value| value as usize)
            };
            let mut last_own = [0; OUTCOMES];
            for bit in (0..COLUMN_MASS.ilog2()).rev() {
                let outcomes = sample_each_column(last_own.map(|number| number | 1 << bit));
                (0..OUTCOMES).for_each(|c| last_own[c] |= u64::from(outcomes[c] == c) << bit);
            }
            let (lowest, highest) = (
                sample_each_column([0; OUTCOMES]),
                sample_each_column([COLUMN_MASS - 1; OUTCOMES]),
            );
            let mut masses = [0; OUTCOMES];
            for column in 0..OUTCOMES {
                masses[lowest[column]] += last_own[column] + 1;
                masses[highest[column]] += COLUMN_MASS - last_own[column] - 1;
            }
            assert_eq!(masses, magnitudes(sigma), "{simd:?}");
        }
    }
}
