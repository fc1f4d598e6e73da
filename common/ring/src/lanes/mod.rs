//! Modular products and butterflies on one vector, once for each instruction set.
//!
//! The NTT and the slice products are written once, over [`Lanes`].

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2;
#[cfg(target_arch = "x86_64")]
pub(crate) mod avx512;
mod portable;

pub(crate) use portable::Portable;

use crate::Modulus;

/// This many products of 50-bit numbers stay below 2¹⁰⁴, which is two 52-bit words.
pub(crate) const MAX_TERMS: usize = 15;

/// A multiplier w with a precomputed w/q.
#[derive(Clone, Copy)]
pub(crate) struct Factor<V> {
    pub(crate) value: V,
    pub(crate) quotient: V,
}

/// A modulus spread over the lanes of a vector.
///
/// Inside a transform, residues are in a *lazy* form of the implementation's choice. Butterflies
/// take a `reduce` flag, and may let values grow when it is false. Callers set it on at least one
/// of any three forward layers in a row and one of any two inverse layers in a row.
pub(crate) trait Lanes: Copy {
    const WIDTH: usize;
    type Vector: Copy;
    /// A residue plus up to [`MAX_TERMS`] products, not yet reduced.
    type Sum: Copy;

    /// Fills a vector by repeating `words`, whose length is a power of two up to `WIDTH`.
    fn load(self, words: &[u64]) -> Self::Vector;
    /// Writes `WIDTH` words.
    fn store(self, words: &mut [u64], vector: Self::Vector);
    /// Hints that a word, which need not exist, is wanted soon.
    #[inline(always)]
    fn prefetch(self, _word: *const u64) {}
    /// (a₀ b₀ a₁ b₁ …), as two vectors.
    fn zip(self, pair: [Self::Vector; 2]) -> [Self::Vector; 2];
    /// Undoes `zip`.
    fn unzip(self, pair: [Self::Vector; 2]) -> [Self::Vector; 2];

    /// a·b, from and to `0..q`.
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// a·b, from and to `0..q`, where `b` comes from [`Modulus::factor`].
    fn mul_prepared(self, a: Self::Vector, b: Factor<Self::Vector>) -> Self::Vector;

    /// Begins a sum with `a`, in `0..q`.
    fn start(self, a: Self::Vector) -> Self::Sum;
    /// `sum` + a·b, for a below 2⁵⁰ and b in `0..q`.
    fn mul_add(self, sum: Self::Sum, a: Self::Vector, b: Self::Vector) -> Self::Sum;
    /// The sum in `0..q`, given the factors 1 and 2⁵².
    fn finish(self, sum: Self::Sum, places: [Factor<Self::Vector>; 2]) -> Self::Vector;

    /// The words that butterflies want for the multiplier `w`.
    fn twiddle(self, modulus: &Modulus, w: u64) -> Factor<u64> {
        modulus.factor(w)
    }
    /// From `0..q` to lazy form.
    #[inline(always)]
    fn enter(self, a: Self::Vector) -> Self::Vector {
        a
    }
    /// From lazy form to `0..q`.
    fn leave(self, a: Self::Vector) -> Self::Vector;
    /// (x + w·y, x − w·y).
    fn forward(
        self,
        pair: [Self::Vector; 2],
        w: Factor<Self::Vector>,
        reduce: bool,
    ) -> [Self::Vector; 2];
    /// (x + y, w·(x − y)).
    fn inverse(
        self,
        pair: [Self::Vector; 2],
        w: Factor<Self::Vector>,
        reduce: bool,
    ) -> [Self::Vector; 2];
    /// (w₀·(x + y), w₁·(x − y)) in `0..q`. Counts as a layer that reduces.
    fn inverse_last(
        self,
        pair: [Self::Vector; 2],
        w: [Factor<Self::Vector>; 2],
    ) -> [Self::Vector; 2];

    /// a·b in *loose* form and in `0..2q`, for a in `0..q` and `b` from [`Modulus::factor`].
    ///
    /// Loose values are never reduced, so callers must keep them within `0..2⁵²`. Signed lanes
    /// keep them within the same distance of zero.
    fn loose_mul(self, a: Self::Vector, b: Factor<Self::Vector>) -> Self::Vector;
    /// w·a in `0..2q`.
    fn loose_twiddle(self, a: Self::Vector, w: Factor<Self::Vector>) -> Self::Vector;
    /// (x + y, x − y + `multiple`·q).
    fn loose_add(self, pair: [Self::Vector; 2], multiple: u64) -> [Self::Vector; 2];
    /// w·a in `0..q`.
    fn loose_finish(self, a: Self::Vector, w: Factor<Self::Vector>) -> Self::Vector;

    #[inline(always)]
    fn splat(self, factor: Factor<u64>) -> Factor<Self::Vector> {
        Factor { value: self.load(&[factor.value]), quotient: self.load(&[factor.quotient]) }
    }
}

/// Evaluates `$body` with the lanes of the modulus's path, compiled for that path.
macro_rules! with_lanes {
    ($modulus:expr, |$lanes:ident| $body:expr) => {{
        let modulus: &$crate::Modulus = $modulus;
        match modulus.simd.level() {
            #[cfg(target_arch = "x86_64")]
            ringfed_simd::Level::Avx512 => modulus.simd.run(
                #[inline(always)]
                || {
                    let $lanes = $crate::lanes::avx512::Avx512::new(modulus);
                    $body
                },
            ),
            #[cfg(target_arch = "x86_64")]
            ringfed_simd::Level::Avx2 => modulus.simd.run(
                #[inline(always)]
                || {
                    let $lanes = $crate::lanes::avx2::Avx2::new(modulus);
                    $body
                },
            ),
            _ => {
                let $lanes = $crate::lanes::Portable::new(modulus);
                $body
            }
        }
    }};
}
pub(crate) use with_lanes;
