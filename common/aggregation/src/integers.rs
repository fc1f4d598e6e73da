//! Exact weighted means of integers, through sums that are only approximate.
//!
//! A participant splits weight · value into digits, small enough that their sums cannot wrap and
//! spaced widely enough that noise rounds away. The opener recovers Σ weight · value exactly.

use crate::DType;

/// How non-negative integers are spread over several levels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Digits {
    bits: u32,
    spacing: f64,
    weight_bits: u32,
}

impl Digits {
    /// The widest digits whose sums stay within `amplitude`; none if not even a bit fits.
    pub(crate) fn new(
        amplitude: f64,
        noise: f64,
        uploads: usize,
        total_weight: u64,
    ) -> Option<Self> {
        let spacing = (2.0 * noise).ceil() + 1.0;
        let largest = amplitude as u64 / spacing as u64 / uploads as u64;
        let bits = (largest + 1).ilog2();
        (bits > 0).then_some(Self { bits, spacing, weight_bits: total_weight.ilog2() + 1 })
    }

    /// Digits in a weight.
    pub(crate) fn per_weight(self) -> usize {
        self.weight_bits.div_ceil(self.bits) as usize
    }

    /// Digits in a weight times a value of `dtype`.
    pub(crate) fn per_value(self, dtype: DType) -> usize {
        (self.weight_bits + value_bits(dtype)).div_ceil(self.bits) as usize
    }

    /// Writes `number`, least digit first.
    pub(crate) fn split(self, mut number: u128, levels: &mut [f64]) {
        for level in levels {
            *level = (number as i64 & ((1 << self.bits) - 1)) as f64 * self.spacing;
            number >>= self.bits;
        }
    }

    /// The sum of the numbers whose digits add up to `levels`.
    pub(crate) fn join(self, levels: &[f64]) -> u128 {
        levels.iter().rev().fold(0, |higher: u128, level| {
            let digit = (level / self.spacing + 0.5) as u64;
            (higher << self.bits).wrapping_add(digit.into())
        })
    }

    /// Writes `weight` times each value in `bytes`.
    pub(crate) fn encode(self, dtype: DType, bytes: &[u8], weight: u64, levels: &mut [f64]) {
        let values = bytes.chunks_exact(dtype.size());
        for (value, levels) in values.zip(levels.chunks_exact_mut(self.per_value(dtype))) {
            self.split(u128::from(dtype.load_biased(value)) * u128::from(weight), levels);
        }
    }

    /// Writes each sum in `levels` divided by `weight`, with ties going to the even neighbour.
    pub(crate) fn decode(self, dtype: DType, levels: &[f64], weight: u64, bytes: &mut [u8]) {
        let largest = u64::MAX >> (64 - value_bits(dtype));
        let values = bytes.chunks_exact_mut(dtype.size());
        for (value, levels) in values.zip(levels.chunks_exact(self.per_value(dtype))) {
            // Every bias is even, so removing it afterwards leaves the rounding as it is.
            let mean = divide_to_even(self.join(levels), weight).min(largest.into()) as u64;
            value.copy_from_slice(&(mean ^ dtype.bias()).to_le_bytes()[..dtype.size()]);
        }
    }
}

fn value_bits(dtype: DType) -> u32 {
    if dtype == DType::Bool { 1 } else { 8 * dtype.size() as u32 }
}

fn divide_to_even(sum: u128, weight: u64) -> u128 {
    let weight = u128::from(weight);
    let (quotient, remainder) = (sum / weight, sum % weight);
    quotient.saturating_add(u128::from(2 * remainder + (quotient & 1) > weight))
}
