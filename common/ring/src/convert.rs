//! Between residues and small integers, floats, and words of Z/2^k.

use crate::modulus::reduce_once;
use crate::{Error, Modulus};

/// Adding 1.5·2⁵² to a float below 2⁵¹ in size rounds it, and leaves the integer in the low bits.
pub(crate) const ROUNDER: f64 = (3u64 << 51) as f64;

/// The k of Z/2^k, from 16 to 64. A word sits in the low k bits of a `u64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WordBits(u32);

impl WordBits {
    /// Checks that `bits` is from 16 to 64.
    pub fn new(bits: u32) -> Result<Self, Error> {
        if (16..=64).contains(&bits) { Ok(Self(bits)) } else { Err(Error::WordBits(bits)) }
    }

    /// The number k.
    pub fn get(self) -> u32 {
        self.0
    }
}

/// These methods panic if their operands differ in length.
impl Modulus {
    /// aᵢ ← aᵢ + `small`ᵢ, where every `small`ᵢ is less than q in size.
    pub fn add_small(&self, a: &mut [u64], small: &[i8]) {
        self.update_with(
            a,
            small,
            #[inline(always)]
            |q, a, small| q.add(a, q.lift(small.into())),
        );
    }

    /// aᵢ ← aᵢ + round(`values`ᵢ·`scale`), ties to even.
    ///
    /// Fails, leaving `a` unspecified, unless every product is within ±(q − 1)/2.
    pub fn add_scaled(&self, a: &mut [u64], values: &[f64], scale: f64) -> Result<(), Error> {
        assert_eq!(a.len(), values.len(), "operands differ in length");
        let limit = (self.value() / 2) as f64;
        let all_fit = self.simd.run(
            #[inline(always)]
            move || {
                let (q, mut signs) = (*self, 0);
                for (a, value) in a.iter_mut().zip(values) {
                    let scaled = value * scale;
                    // Sizes of floats are ordered as their bits are, with NaN on top.
                    signs |= limit.to_bits().wrapping_sub(scaled.abs().to_bits());
                    let integer = (scaled + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits());
                    *a = q.add(*a, q.lift(integer as i64));
                }
                signs >> 63 == 0
            },
        );
        if all_fit { Ok(()) } else { check_scaled(values, scale, limit) }
    }

    /// `values`ᵢ ← centre(aᵢ)·`factor`. To undo a scale, pass its reciprocal.
    pub fn write_centred(&self, a: &[u64], factor: f64, values: &mut [f64]) {
        self.update_with(
            values,
            a,
            #[inline(always)]
            move |q, _, a| to_float(q.centre(a)) * factor,
        );
    }

    /// From Z_q to Z/2^k in place: aᵢ ← round(aᵢ·2ᵏ/q) mod 2ᵏ, exactly.
    pub fn switch_to_words(&self, a: &mut [u64], bits: WordBits) {
        // Taking the centred remainder off aᵢ·2ᵏ leaves the nearest multiple of q.
        self.mul_scalar_assign(a, self.power_of_two(bits.0));
        self.update(
            a,
            #[inline(always)]
            move |q, rest| q.exact_quotient(q.centre(rest) as u64, bits.0),
        );
    }

    /// From Z/2^k to Z_q in place: aᵢ ← round(aᵢ·q/2ᵏ) mod q, exactly, ties upwards.
    ///
    /// Bits above the low k are ignored, so a wrapping sum of words needs no masking.
    pub fn switch_from_words(&self, a: &mut [u64], bits: WordBits) {
        const LOW: u64 = u32::MAX as u64;
        self.update(
            a,
            #[inline(always)]
            move |q, word| {
                // (fraction·q + 2⁶³) >> 64 in 32-bit halves, which vector units can multiply.
                let (fraction, q) = (word << (64 - bits.0), q.value());
                let low = (fraction & LOW) * (q & LOW);
                let cross = (fraction >> 32) * (q & LOW) + (low >> 32) + (1 << 31);
                let carry = ((fraction & LOW) * (q >> 32) + (cross & LOW)) >> 32;
                reduce_once((fraction >> 32) * (q >> 32) + (cross >> 32) + carry, q)
            },
        );
    }
}

/// `integer as f64` below 2⁵¹ in size, in a form that vectorises without AVX-512.
#[inline(always)]
pub(crate) fn to_float(integer: i64) -> f64 {
    f64::from_bits(ROUNDER.to_bits().wrapping_add_signed(integer)) - ROUNDER
}

/// Names the first value that is not within ±`limit` once scaled.
pub(crate) fn check_scaled(values: &[f64], scale: f64, limit: f64) -> Result<(), Error> {
    let index = values.iter().take_while(|&value| (value * scale).abs() <= limit).count();
    if index == values.len() { Ok(()) } else { Err(Error::Unrepresentable { index }) }
}
