//! From values to masked words of Z/2^k and back, each in one pass.

use super::{MaskWorkspace, Masks};
use crate::convert::{ROUNDER, check_scaled, to_float};
use crate::modulus::reduce_once;
use crate::{Error, Modulus, WordBits};

/// Residues become fractions of q with this many bits, the most that [`ROUNDER`] holds.
const FRACTION_BITS: u32 = 51;

/// These methods use the masks from place `start` on, and panic if their operands differ in length.
impl Masks<'_> {
    /// `words`ᵢ ← bᵢ·2ᵏ/q, where bᵢ = maskᵢ + `noise`ᵢ + round(`values`ᵢ) mod q.
    ///
    /// A word depends on bᵢ alone, and is off by half a unit of its own and at most 1/16 of Z_q's.
    /// Fails, leaving `words` unspecified, unless every value is within ±(q − 1)/2.
    pub fn hide(
        &self,
        start: usize,
        (values, noise): (&[f64], &[i8]),
        bits: WordBits,
        words: &mut [u64],
        workspace: &mut MaskWorkspace,
    ) -> Result<(), Error> {
        assert!(values.len() == words.len() && noise.len() == words.len(), "lengths differ");
        let q = *self.ring.modulus();
        let (limit, mut signs) = ((q.value() / 2) as f64, 0);
        self.visit(start..start + words.len(), workspace, |places, masks| {
            let (values, noise) = (&values[places.clone()], &noise[places.clone()]);
            let words = &mut words[places];
            signs |= q.simd.run(
                #[inline(always)]
                move || {
                    let (q, unused, mut signs) = (q, 64 - bits.get(), 0);
                    let terms = masks.iter().zip(values).zip(noise);
                    for (word, ((&mask, &value), &noise)) in words.iter_mut().zip(terms) {
                        // Sizes of floats are ordered as their bits are, with NaN on top.
                        signs |= limit.to_bits().wrapping_sub(value.abs().to_bits());
                        let integer = (value + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits());
                        let sum = integer.wrapping_add(mask).wrapping_add_signed(noise.into());
                        let residue = reduce_once(q.lift(sum as i64), q.value());
                        *word = fraction(&q, residue).wrapping_add(1 << unused >> 1) >> unused;
                    }
                    signs
                },
            );
        });
        if signs >> 63 == 0 { Ok(()) } else { check_scaled(values, 1.0, limit) }
    }

    /// `values`ᵢ ← centre(`words`ᵢ·q/2ᵏ − maskᵢ) to within 1/8, and not rounded.
    ///
    /// Bits above the low k are ignored, so a wrapping sum of words needs no masking.
    pub fn reveal(
        &self,
        start: usize,
        words: &[u64],
        bits: WordBits,
        values: &mut [f64],
        workspace: &mut MaskWorkspace,
    ) {
        assert_eq!(values.len(), words.len(), "lengths differ");
        let q = *self.ring.modulus();
        self.visit(start..start + words.len(), workspace, |places, masks| {
            let (words, values) = (&words[places.clone()], &mut values[places]);
            q.simd.run(
                #[inline(always)]
                move || {
                    const HALF: u64 = 1 << 63;
                    let (q, unused) = (q, 64 - bits.get());
                    for (value, (word, &mask)) in values.iter_mut().zip(words.iter().zip(masks)) {
                        // Half a turn on, the difference is the mantissa of a float from 1 to 2.
                        let turned = (word << unused).wrapping_sub(fraction(&q, mask)) ^ HALF;
                        let float = f64::from_bits(1f64.to_bits() | turned >> 12);
                        *value = (float - 1.5) * q.value() as f64;
                    }
                },
            );
        });
    }
}

/// `residue`/q in units of 2⁻⁶⁴, to within 2⁻⁵¹.
#[inline(always)]
fn fraction(q: &Modulus, residue: u64) -> u64 {
    let scale = (1u64 << FRACTION_BITS) as f64 / q.value() as f64;
    (to_float(residue as i64) * scale + ROUNDER).to_bits() << (64 - FRACTION_BITS)
}
