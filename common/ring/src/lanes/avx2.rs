//! Four residues at a time as exact integers in `f64`, since AVX2 has no wide integer multiplier.
//!
//! A lazy value is a signed float below 4q < 2⁵² in size. Twiddles are centred, so a quotient is
//! below 2⁵¹ and is estimated to within 1/8, and a product is at most 5q/8. Going forward a layer
//! adds that much to the q/2 that a reduction leaves. Going back a layer doubles the size, so from
//! below q two layers fit between reductions.
#![allow(unsafe_code, reason = "AVX2 and FMA intrinsics")]

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice, pod_read_unaligned};
use ringfed_simd::Level;

use super::{Factor, Lanes};
use crate::Modulus;

type Vector = __m256d;

#[derive(Clone, Copy)]
pub(crate) struct Avx2 {
    q: Vector,
    reciprocal: Vector,
}

const ROUNDER: Vector = bytemuck::must_cast([crate::convert::ROUNDER; 4]);
/// The mantissa of 2⁵² + n is n.
const TWO_TO_52: Vector = bytemuck::must_cast([(1u64 << 52) as f64; 4]);

impl Avx2 {
    #[inline(always)]
    pub(crate) fn new(modulus: &Modulus) -> Self {
        assert!(modulus.simd.level() >= Level::Avx2);
        let q = modulus.value() as f64;
        Self { q: cast([q; 4]), reciprocal: cast([1.0 / q; 4]) }
    }

    /// round(a·b), which must be below 2⁵¹ in size.
    #[inline(always)]
    fn round_product(self, a: Vector, b: Vector) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { _mm256_sub_pd(_mm256_fmadd_pd(a, b, ROUNDER), ROUNDER) }
    }

    #[inline(always)]
    fn reduce(self, a: Vector) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { _mm256_fnmadd_pd(self.round_product(a, self.reciprocal), self.q, a) }
    }

    /// a·b − `quotient`·q, exactly: the fused product recovers what rounding took off a·b.
    #[inline(always)]
    fn remainder(self, a: Vector, b: Vector, quotient: Vector) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe {
            let high = _mm256_mul_pd(a, b);
            _mm256_add_pd(_mm256_fnmadd_pd(quotient, self.q, high), _mm256_fmsub_pd(a, b, high))
        }
    }

    #[inline(always)]
    fn mul_lazy(self, a: Vector, w: Factor<Vector>) -> Vector {
        self.remainder(a, w.value, self.round_product(a, w.quotient))
    }

    /// a·b as a float, for integers below 2⁵⁰ and q.
    ///
    /// Two roundings move a quotient below 2⁵⁰ by at most 1/4, so the remainder is within 3q/4.
    #[inline(always)]
    fn mul_integers(self, a: Vector, b: Vector) -> Vector {
        let (a, b) = (self.enter(a), self.enter(b));
        // SAFETY: `self` proves that the CPU has these instructions.
        self.remainder(a, b, self.round_product(unsafe { _mm256_mul_pd(a, b) }, self.reciprocal))
    }

    /// From a float below q in size to an integer in `0..q`.
    #[inline(always)]
    fn residue(self, a: Vector) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe {
            let wrap = _mm256_and_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(a, _mm256_setzero_pd()), self.q);
            _mm256_xor_pd(_mm256_add_pd(_mm256_add_pd(a, wrap), TWO_TO_52), TWO_TO_52)
        }
    }

    #[inline(always)]
    fn sum_and_difference(self, x: Vector, y: Vector) -> [Vector; 2] {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { [_mm256_add_pd(x, y), _mm256_sub_pd(x, y)] }
    }

    /// (a₀ b₀ a₂ b₂), (a₁ b₁ a₃ b₃).
    #[inline(always)]
    fn transpose_words(self, [a, b]: [Vector; 2]) -> [Vector; 2] {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { [_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b)] }
    }

    /// (a₀ a₁ b₀ b₁), (a₂ a₃ b₂ b₃).
    #[inline(always)]
    fn transpose_halves(self, [a, b]: [Vector; 2]) -> [Vector; 2] {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { [_mm256_permute2f128_pd::<0x20>(a, b), _mm256_permute2f128_pd::<0x31>(a, b)] }
    }
}

impl Lanes for Avx2 {
    const WIDTH: usize = 4;
    type Vector = Vector;
    type Sum = Vector;

    #[inline(always)]
    fn load(self, words: &[u64]) -> Vector {
        match *words {
            [a] => cast([a; 4]),
            [_, _] => cast([pod_read_unaligned::<__m128d>(cast_slice(words)); 2]),
            _ => pod_read_unaligned(cast_slice(words)),
        }
    }

    #[inline(always)]
    fn store(self, words: &mut [u64], vector: Vector) {
        words.copy_from_slice(&cast::<_, [u64; 4]>(vector));
    }

    #[inline(always)]
    fn zip(self, pair: [Vector; 2]) -> [Vector; 2] {
        self.transpose_halves(self.transpose_words(pair))
    }

    #[inline(always)]
    fn unzip(self, pair: [Vector; 2]) -> [Vector; 2] {
        self.transpose_words(self.transpose_halves(pair))
    }

    #[inline(always)]
    fn mul(self, a: Vector, b: Vector) -> Vector {
        self.residue(self.mul_integers(a, b))
    }

    #[inline(always)]
    fn mul_prepared(self, a: Vector, b: Factor<Vector>) -> Vector {
        // Converting Shoup's quotient to a float would cost more than it saves.
        self.mul(a, b.value)
    }

    #[inline(always)]
    fn start(self, a: Vector) -> Vector {
        self.enter(a)
    }

    #[inline(always)]
    fn mul_add(self, sum: Vector, a: Vector, b: Vector) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        self.reduce(unsafe { _mm256_add_pd(sum, self.mul_integers(a, b)) })
    }

    #[inline(always)]
    fn finish(self, sum: Vector, _: [Factor<Vector>; 2]) -> Vector {
        self.residue(sum)
    }

    fn twiddle(self, modulus: &Modulus, w: u64) -> Factor<u64> {
        let w = modulus.centre(w) as f64;
        Factor { value: w.to_bits(), quotient: (w / modulus.value() as f64).to_bits() }
    }

    #[inline(always)]
    fn enter(self, a: Vector) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { _mm256_sub_pd(_mm256_or_pd(a, TWO_TO_52), TWO_TO_52) }
    }

    #[inline(always)]
    fn leave(self, a: Vector) -> Vector {
        self.residue(self.reduce(a))
    }

    #[inline(always)]
    fn forward(self, [x, y]: [Vector; 2], w: Factor<Vector>, reduce: bool) -> [Vector; 2] {
        self.sum_and_difference(if reduce { self.reduce(x) } else { x }, self.mul_lazy(y, w))
    }

    #[inline(always)]
    fn inverse(self, [x, y]: [Vector; 2], w: Factor<Vector>, reduce: bool) -> [Vector; 2] {
        let [sum, difference] = self.sum_and_difference(x, y);
        [if reduce { self.reduce(sum) } else { sum }, self.mul_lazy(difference, w)]
    }

    #[inline(always)]
    fn inverse_last(self, [x, y]: [Vector; 2], w: [Factor<Vector>; 2]) -> [Vector; 2] {
        let [sum, difference] = self.sum_and_difference(x, y);
        [self.residue(self.mul_lazy(sum, w[0])), self.residue(self.mul_lazy(difference, w[1]))]
    }

    #[inline(always)]
    fn loose_mul(self, a: Vector, b: Factor<Vector>) -> Vector {
        self.mul_integers(a, b.value)
    }

    #[inline(always)]
    fn loose_add(self, [x, y]: [Vector; 2], _: u64) -> [Vector; 2] {
        self.sum_and_difference(x, y)
    }

    #[inline(always)]
    fn loose_twiddle(self, a: Vector, w: Factor<Vector>) -> Vector {
        self.mul_lazy(a, w)
    }

    #[inline(always)]
    fn loose_finish(self, a: Vector, w: Factor<Vector>) -> Vector {
        self.residue(self.mul_lazy(a, w))
    }
}
