//! A prime modulus and arithmetic on single residues.

use std::hint::select_unpredictable;

use ringfed_simd::Simd;

use crate::Error;
use crate::primes::is_prime;

/// An odd prime q below 2⁵⁰, so that four times a residue fits a 52-bit multiplier.
///
/// Residues are `u64`s in `0..q`. Other inputs give unspecified numbers. Running time does not
/// depend on any residue.
#[derive(Clone, Copy, Debug)]
pub struct Modulus {
    value: u64,
    /// ⌊2^(bits + 51) / q⌋.
    pub(crate) barrett: u64,
    /// ⌊2⁶⁴ / q⌋.
    reciprocal: u64,
    /// −q⁻¹ mod 2⁶⁴.
    pub(crate) negated_inverse: u64,
    /// 2⁵² mod q.
    pub(crate) shoup_radix: u64,
    pub(crate) simd: Simd,
}

impl Modulus {
    /// The size of the largest prime.
    pub const MAX_BITS: u32 = 50;

    /// Checks that `value` is an odd prime below 2⁵⁰.
    pub fn new(value: u64) -> Result<Self, Error> {
        if value == 2 || value >> Self::MAX_BITS != 0 || !is_prime(value) {
            return Err(Error::Modulus(value));
        }
        // An odd number is its own inverse modulo 8, and each Newton step doubles the good bits.
        let inverse =
            (0..5).fold(value, |x, _| x.wrapping_mul(2u64.wrapping_sub(value.wrapping_mul(x))));
        Ok(Self {
            value,
            barrett: ((1u128 << (value.ilog2() + 52)) / u128::from(value)) as u64,
            reciprocal: u64::MAX / value,
            negated_inverse: inverse.wrapping_neg(),
            shoup_radix: (1 << 52) % value,
            simd: Simd::selected(),
        })
    }

    /// The same modulus on a given path, for comparing paths.
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// The prime q.
    #[inline(always)]
    pub fn value(&self) -> u64 {
        self.value
    }

    /// The number of binary digits of q.
    #[inline(always)]
    pub fn bits(&self) -> u32 {
        self.value.ilog2() + 1
    }

    /// a + b.
    #[inline(always)]
    pub fn add(&self, a: u64, b: u64) -> u64 {
        reduce_once(a.wrapping_add(b), self.value)
    }

    /// a − b.
    #[inline(always)]
    pub fn sub(&self, a: u64, b: u64) -> u64 {
        self.lift(a.wrapping_sub(b) as i64)
    }

    /// −a.
    #[inline(always)]
    pub fn neg(&self, a: u64) -> u64 {
        self.sub(0, a)
    }

    /// a·b.
    #[inline(always)]
    pub fn mul(&self, a: u64, b: u64) -> u64 {
        let product = u128::from(a) * u128::from(b);
        // Barrett's estimate falls short of the quotient by at most 2.
        let quotient = mul_high((product >> (self.bits() - 1)) as u64, self.barrett << 12);
        let rest = (product as u64).wrapping_sub(quotient.wrapping_mul(self.value));
        reduce_once(reduce_once(rest, 2 * self.value), self.value)
    }

    /// `base` to the power `exponent`, in time that depends on the exponent.
    pub fn pow(&self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.mul(power, power);
            if exponent >> bit & 1 == 1 { self.mul(square, base) } else { square }
        })
    }

    /// a⁻¹, or zero if a is zero.
    pub fn inverse(&self, a: u64) -> u64 {
        self.pow(a, self.value - 2)
    }

    /// The residue of any integer.
    #[inline(always)]
    pub fn reduce(&self, integer: i64) -> u64 {
        let magnitude = integer.unsigned_abs();
        let rest = magnitude - mul_high(magnitude, self.reciprocal) * self.value;
        let residue = reduce_once(rest, self.value);
        select_unpredictable(integer < 0, self.neg(residue), residue)
    }

    /// The integer between −q/2 and q/2 with this residue.
    #[inline(always)]
    pub fn centre(&self, a: u64) -> i64 {
        let (a, q) = (a as i64, self.value as i64);
        select_unpredictable(a > q / 2, a.wrapping_sub(q), a)
    }

    /// The residue of an integer in −q..q.
    #[inline(always)]
    pub(crate) fn lift(&self, integer: i64) -> u64 {
        select_unpredictable(integer < 0, (integer as u64).wrapping_add(self.value), integer as u64)
    }

    /// 2^`exponent`.
    pub(crate) fn power_of_two(&self, exponent: u32) -> u64 {
        self.pow(2, exponent.into())
    }
}

/// Takes `0..2·bound` to `0..bound` without a branch.
#[inline(always)]
pub(crate) fn reduce_once(value: u64, bound: u64) -> u64 {
    let less = value.wrapping_sub(bound);
    select_unpredictable((less as i64) < 0, value, less)
}

#[inline(always)]
pub(crate) fn mul_high(a: u64, b: u64) -> u64 {
    ((u128::from(a) * u128::from(b)) >> 64) as u64
}
