//! Eight residues at a time on the 52-bit multipliers of AVX-512 IFMA.
//!
//! The arithmetic and the lazy ranges are those of the portable lanes.
#![allow(unsafe_code, reason = "AVX-512 intrinsics")]

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice, pod_read_unaligned};
use ringfed_simd::Level;

use super::{Factor, Lanes};
use crate::Modulus;

type Vector = __m512i;

#[derive(Clone, Copy)]
pub(crate) struct Avx512 {
    q: Vector,
    twice_q: Vector,
    minus_q: Vector,
    barrett: Vector,
    /// Shifts of a product's low and high halves that divide it by 2^(bits − 1).
    shifts: [Vector; 2],
}

const ZERO: Vector = bytemuck::must_cast([0u64; 8]);
const LOW_52: Vector = bytemuck::must_cast([(1u64 << 52) - 1; 8]);

impl Avx512 {
    #[inline(always)]
    pub(crate) fn new(modulus: &Modulus) -> Self {
        assert!(modulus.simd.level() >= Level::Avx512);
        let (q, bits) = (modulus.value(), u64::from(modulus.bits()));
        Self {
            q: cast([q; 8]),
            twice_q: cast([2 * q; 8]),
            minus_q: cast([q.wrapping_neg(); 8]),
            barrett: cast([modulus.barrett; 8]),
            shifts: [cast([bits - 1; 8]), cast([53 - bits; 8])],
        }
    }

    #[inline(always)]
    fn reduce_once(self, a: Vector, bound: Vector) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { _mm512_min_epu64(a, _mm512_sub_epi64(a, bound)) }
    }

    /// a·w in `0..2q`. Only the low 52 bits count, in and out.
    #[inline(always)]
    fn mul_unmasked(self, a: Vector, w: Factor<Vector>) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe {
            let quotient = _mm512_madd52hi_epu64(ZERO, a, w.quotient);
            _mm512_madd52lo_epu64(_mm512_madd52lo_epu64(ZERO, a, w.value), quotient, self.minus_q)
        }
    }

    /// `low` − `quotient`·q modulo 2⁵².
    #[inline(always)]
    fn remainder(self, low: Vector, quotient: Vector) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { _mm512_and_si512(_mm512_madd52lo_epu64(low, quotient, self.minus_q), LOW_52) }
    }

    /// a·w in `0..2q`, for a below 2⁵².
    #[inline(always)]
    fn mul_lazy(self, a: Vector, w: Factor<Vector>) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { _mm512_and_si512(self.mul_unmasked(a, w), LOW_52) }
    }

    /// (x + y, x − y + 2q).
    #[inline(always)]
    fn sum_and_difference(self, x: Vector, y: Vector) -> [Vector; 2] {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { [_mm512_add_epi64(x, y), _mm512_sub_epi64(_mm512_add_epi64(x, self.twice_q), y)] }
    }

    #[inline(always)]
    fn permute(self, [a, b]: [Vector; 2], indices: [u64; 8]) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { _mm512_permutex2var_epi64(a, cast(indices), b) }
    }
}

impl Lanes for Avx512 {
    const WIDTH: usize = 8;
    type Vector = Vector;
    type Sum = [Vector; 2];

    #[inline(always)]
    fn load(self, words: &[u64]) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe {
            match words.len() {
                1 => _mm512_set1_epi64(words[0] as i64),
                2 => _mm512_broadcast_i64x2(pod_read_unaligned(cast_slice(words))),
                4 => _mm512_broadcast_i64x4(pod_read_unaligned(cast_slice(words))),
                _ => pod_read_unaligned(cast_slice(words)),
            }
        }
    }

    #[inline(always)]
    fn store(self, words: &mut [u64], vector: Vector) {
        words.copy_from_slice(&cast::<_, [u64; 8]>(vector));
    }

    #[inline(always)]
    fn prefetch(self, word: *const u64) {
        // SAFETY: a prefetch never faults, whatever its address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(word.cast()) }
    }

    #[inline(always)]
    fn zip(self, pair: [Vector; 2]) -> [Vector; 2] {
        [
            self.permute(pair, [0, 8, 1, 9, 2, 10, 3, 11]),
            self.permute(pair, [4, 12, 5, 13, 6, 14, 7, 15]),
        ]
    }

    #[inline(always)]
    fn unzip(self, pair: [Vector; 2]) -> [Vector; 2] {
        [
            self.permute(pair, [0, 2, 4, 6, 8, 10, 12, 14]),
            self.permute(pair, [1, 3, 5, 7, 9, 11, 13, 15]),
        ]
    }

    #[inline(always)]
    fn mul(self, a: Vector, b: Vector) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe {
            let low = _mm512_madd52lo_epu64(ZERO, a, b);
            let high = _mm512_madd52hi_epu64(ZERO, a, b);
            let top = _mm512_or_si512(
                _mm512_srlv_epi64(low, self.shifts[0]),
                _mm512_sllv_epi64(high, self.shifts[1]),
            );
            self.leave(self.remainder(low, _mm512_madd52hi_epu64(ZERO, top, self.barrett)))
        }
    }

    #[inline(always)]
    fn mul_prepared(self, a: Vector, b: Factor<Vector>) -> Vector {
        self.reduce_once(self.mul_lazy(a, b), self.q)
    }

    #[inline(always)]
    fn start(self, a: Vector) -> [Vector; 2] {
        [a, ZERO]
    }

    #[inline(always)]
    fn mul_add(self, [low, high]: [Vector; 2], a: Vector, b: Vector) -> [Vector; 2] {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { [_mm512_madd52lo_epu64(low, a, b), _mm512_madd52hi_epu64(high, a, b)] }
    }

    #[inline(always)]
    fn finish(self, [low, high]: [Vector; 2], places: [Factor<Vector>; 2]) -> Vector {
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe {
            // The multipliers ignore the carries that stay above the low word's 52 bits.
            let high = _mm512_add_epi64(high, _mm512_srli_epi64::<52>(low));
            let quotient = _mm512_madd52hi_epu64(ZERO, low, places[0].quotient);
            let quotient = _mm512_madd52hi_epu64(quotient, high, places[1].quotient);
            self.leave(self.remainder(_mm512_madd52lo_epu64(low, high, places[1].value), quotient))
        }
    }

    #[inline(always)]
    fn leave(self, a: Vector) -> Vector {
        self.reduce_once(self.reduce_once(a, self.twice_q), self.q)
    }

    #[inline(always)]
    fn forward(self, [x, y]: [Vector; 2], w: Factor<Vector>, _: bool) -> [Vector; 2] {
        self.sum_and_difference(self.reduce_once(x, self.twice_q), self.mul_lazy(y, w))
    }

    #[inline(always)]
    fn inverse(self, [x, y]: [Vector; 2], w: Factor<Vector>, _: bool) -> [Vector; 2] {
        let [sum, difference] = self.sum_and_difference(x, y);
        [self.reduce_once(sum, self.twice_q), self.mul_lazy(difference, w)]
    }

    #[inline(always)]
    fn inverse_last(self, [x, y]: [Vector; 2], w: [Factor<Vector>; 2]) -> [Vector; 2] {
        let [sum, difference] = self.sum_and_difference(x, y);
        [self.mul_prepared(sum, w[0]), self.mul_prepared(difference, w[1])]
    }

    #[inline(always)]
    fn loose_mul(self, a: Vector, b: Factor<Vector>) -> Vector {
        self.mul_unmasked(a, b)
    }

    #[inline(always)]
    fn loose_add(self, [x, y]: [Vector; 2], multiple: u64) -> [Vector; 2] {
        let multiple = cast([multiple * cast::<_, [u64; 8]>(self.q)[0]; 8]);
        // SAFETY: `self` proves that the CPU has these instructions.
        unsafe { [_mm512_add_epi64(x, y), _mm512_sub_epi64(_mm512_add_epi64(x, multiple), y)] }
    }

    #[inline(always)]
    fn loose_twiddle(self, a: Vector, w: Factor<Vector>) -> Vector {
        self.mul_unmasked(a, w)
    }

    #[inline(always)]
    fn loose_finish(self, a: Vector, w: Factor<Vector>) -> Vector {
        self.mul_prepared(a, w)
    }
}
