//! One residue at a time, with Harvey's lazy butterflies.
//!
//! Lazy values lie in `0..4q` going forward and in `0..2q` going back.

use super::{Factor, Lanes};
use crate::Modulus;
use crate::modulus::{mul_high, reduce_once};

#[derive(Clone, Copy)]
pub(crate) struct Portable {
    modulus: Modulus,
    q: u64,
}

impl Portable {
    #[inline(always)]
    pub(crate) fn new(modulus: &Modulus) -> Self {
        Self { modulus: *modulus, q: modulus.value() }
    }

    /// a·w in `0..2q`, for a below 2⁵².
    #[inline(always)]
    fn mul_lazy(self, a: u64, w: Factor<u64>) -> u64 {
        let quotient = mul_high(a, w.quotient << 12);
        a.wrapping_mul(w.value).wrapping_sub(quotient.wrapping_mul(self.q))
    }
}

impl Lanes for Portable {
    const WIDTH: usize = 1;
    type Vector = u64;
    type Sum = u128;

    #[inline(always)]
    fn load(self, words: &[u64]) -> u64 {
        words[0]
    }

    #[inline(always)]
    fn store(self, words: &mut [u64], vector: u64) {
        words[0] = vector;
    }

    #[inline(always)]
    fn zip(self, pair: [u64; 2]) -> [u64; 2] {
        pair
    }

    #[inline(always)]
    fn unzip(self, pair: [u64; 2]) -> [u64; 2] {
        pair
    }

    #[inline(always)]
    fn mul(self, a: u64, b: u64) -> u64 {
        self.modulus.mul(a, b)
    }

    #[inline(always)]
    fn mul_prepared(self, a: u64, b: Factor<u64>) -> u64 {
        reduce_once(self.mul_lazy(a, b), self.q)
    }

    #[inline(always)]
    fn start(self, a: u64) -> u128 {
        a.into()
    }

    #[inline(always)]
    fn mul_add(self, sum: u128, a: u64, b: u64) -> u128 {
        sum + u128::from(a) * u128::from(b)
    }

    #[inline(always)]
    fn finish(self, sum: u128, places: [Factor<u64>; 2]) -> u64 {
        let (low, high) = (sum as u64 % (1 << 52), (sum >> 52) as u64);
        self.leave(self.mul_lazy(low, places[0]) + self.mul_lazy(high, places[1]))
    }

    #[inline(always)]
    fn leave(self, a: u64) -> u64 {
        reduce_once(reduce_once(a, 2 * self.q), self.q)
    }

    #[inline(always)]
    fn forward(self, [x, y]: [u64; 2], w: Factor<u64>, _: bool) -> [u64; 2] {
        let (x, product) = (reduce_once(x, 2 * self.q), self.mul_lazy(y, w));
        [x + product, x + 2 * self.q - product]
    }

    #[inline(always)]
    fn inverse(self, [x, y]: [u64; 2], w: Factor<u64>, _: bool) -> [u64; 2] {
        [reduce_once(x + y, 2 * self.q), self.mul_lazy(x + 2 * self.q - y, w)]
    }

    #[inline(always)]
    fn inverse_last(self, [x, y]: [u64; 2], w: [Factor<u64>; 2]) -> [u64; 2] {
        [self.mul_prepared(x + y, w[0]), self.mul_prepared(x + 2 * self.q - y, w[1])]
    }

    #[inline(always)]
    fn loose_mul(self, a: u64, b: Factor<u64>) -> u64 {
        self.mul_lazy(a, b)
    }

    #[inline(always)]
    fn loose_add(self, [x, y]: [u64; 2], multiple: u64) -> [u64; 2] {
        [x + y, x + multiple * self.q - y]
    }

    #[inline(always)]
    fn loose_twiddle(self, a: u64, w: Factor<u64>) -> u64 {
        self.mul_lazy(a, w)
    }

    #[inline(always)]
    fn loose_finish(self, a: u64, w: Factor<u64>) -> u64 {
        self.mul_prepared(a, w)
    }
}
