//! The levels of a sum back to floats, and what is done about their noise.

use ringfed_simd::Simd;

use crate::DType;
use crate::dtype::{Float, match_float};
use crate::floats::{ROUNDER, clamp, within};

/// Values that are stored, and then stored again if any of them is to be rounded.
const BLOCK: usize = 512;
/// Well within what [`may_be_whole`] can tell.
const LARGEST_WHOLE_NUMBER: f64 = 65536.0;

/// How the levels of a sum become one tensor's values.
pub(crate) struct Decoder {
    /// The value of one level.
    pub(crate) step: f64,
    pub(crate) rounding: Rounding,
    pub(crate) range: f64,
}

/// Which values move to the nearest multiple of `grid`. That is a power of two and at least twice
/// the noise, so zero always comes back as zero, and no sign is reversed.
#[derive(Clone, Copy)]
pub(crate) enum Rounding {
    /// Every value, to hide its noise.
    All { grid: f64 },
    /// Those within `noise` of a whole number up to `reach`, such as a mask or a dead variance.
    WholeNumbers { grid: f64, noise: f64, reach: f64 },
}

impl Rounding {
    pub(crate) fn all(noise: f64) -> Self {
        Self::All { grid: power_of_two_above(2.0 * noise) }
    }

    /// Stops well short of half of `range`, so that no value is rounded into a wider range.
    pub(crate) fn whole_numbers(noise: f64, range: f64) -> Self {
        let grid = power_of_two_above(2.0 * noise).max(1.0);
        Self::WholeNumbers { grid, noise, reach: (range / 4.0).min(LARGEST_WHOLE_NUMBER) }
    }

    pub(crate) fn largest_change(self) -> f64 {
        match self {
            Self::All { grid } => grid / 2.0,
            Self::WholeNumbers { noise, .. } => noise,
        }
    }
}

impl Decoder {
    /// Returns the largest magnitude, as it was before, in the blocks where whole numbers were
    /// restored.
    pub(crate) fn decode(&self, simd: Simd, dtype: DType, levels: &[f64], bytes: &mut [u8]) -> f64 {
        match_float!(dtype,
            F => simd.run(#[inline(always)] || self.decode_as::<_, F>(levels, bytes.as_chunks_mut().0)),
            _ => unreachable!("integers are decoded from digits"),
        )
    }

    #[inline(always)]
    fn decode_as<const SIZE: usize, F: Float<SIZE>>(
        &self,
        levels: &[f64],
        out: &mut [[u8; SIZE]],
    ) -> f64 {
        // The mean lies within both bounds, so clamping only ever moves a value towards it.
        let (step, limit) = (self.step, self.range.min(F::LARGEST));
        let mut largest = 0f64;
        match self.rounding {
            Rounding::All { grid } => {
                for (stored, level) in out.iter_mut().zip(levels) {
                    *stored = F::store(clamp(nearest(level * step, grid), limit));
                }
            }
            // Testing every value exactly would take twice as long, and most blocks have none.
            Rounding::WholeNumbers { grid, noise, reach } => {
                for (out, levels) in out.chunks_mut(BLOCK).zip(levels.chunks(BLOCK)) {
                    let mut least = u32::MAX;
                    for (stored, level) in out.iter_mut().zip(levels) {
                        least = least.min(shifted_fraction(level * step, noise));
                        *stored = F::store(clamp(level * step, limit));
                    }
                    if !may_be_whole(least, noise) {
                        continue;
                    }
                    largest = largest.max(F::largest_finite(out.as_flattened()));
                    for (stored, level) in out.iter_mut().zip(levels) {
                        let (value, whole) = (level * step, nearest(level * step, grid));
                        let is_whole = within(value - whole, noise) & within(whole, reach);
                        *stored = F::store(clamp(if is_whole { whole } else { value }, limit));
                    }
                }
            }
        }
        largest
    }
}

#[inline(always)]
fn nearest(value: f64, grid: f64) -> f64 {
    value + grid * ROUNDER - grid * ROUNDER
}

/// Fractions are counted in units of 1 / this.
const UNITS: f64 = (1u64 << 32) as f64;
/// Covers the two roundings of [`shifted_fraction`].
const MARGIN: f64 = 2.0 / UNITS;

/// The fractional part of `value` + `noise` + [`MARGIN`], for a value below 2¹⁸ in magnitude.
#[inline(always)]
fn shifted_fraction(value: f64, noise: f64) -> u32 {
    (value + (ROUNDER / UNITS + (noise + MARGIN))).to_bits() as u32
}

/// True of every value within `noise` of a whole number, and of few others.
#[inline(always)]
fn may_be_whole(shifted_fraction: u32, noise: f64) -> bool {
    shifted_fraction <= (2.0 * (noise + MARGIN) * UNITS) as u32
}

/// The least power of two that is not below a positive, normal `value`.
fn power_of_two_above(value: f64) -> f64 {
    f64::from_bits(value.to_bits().next_multiple_of(1 << 52))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_value_in_a_block_is_rounded_exactly_when_it_is_within_the_noise() {
        let noises = (0..140).map(|power| 0.4 * 0.77f64.powi(power));
        for (noise, simd) in noises.flat_map(|noise| Simd::supported().map(move |s| (noise, s))) {
            let rounding = Rounding::whole_numbers(noise, 1e9);
            let decoder = Decoder { step: 1.0, rounding, range: 1e9 };
            for whole in [0.0, 1.0, -1.0, 15.0, -65536.0, 65537.0] {
                for offset in [-1.1, -1.0, -0.999, -0.3, 0.0, 0.6, 0.999, 1.0, 1.1] {
                    let value: f64 = whole + offset * noise;
                    let (mut levels, mut bytes) = ([0.5; 700], [0; 8 * 700]);
                    levels[603] = value;
                    decoder.decode(simd, DType::F64, &levels, &mut bytes);
                    if (value - whole).abs() <= noise && whole.abs() <= 65536.0 {
                        levels[603] = whole;
                    }
                    assert!(f64::values(&bytes).eq(levels), "{value} {noise} {simd:?}");
                }
            }
        }
    }
}
