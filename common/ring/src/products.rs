//! Sums of products with one reduction at the end: the inner loop of key switching, of changes of
//! basis and of matrix products.

use crate::Modulus;
use crate::lanes::{Factor, Lanes, MAX_TERMS, Portable, with_lanes};

/// Vectors in flight at once, to hide the latency of a product.
const BATCH: usize = 4;
/// How many words ahead to fetch. The processor's own guesses stop at the end of every page.
const AHEAD: usize = 128;

impl Modulus {
    /// The shortest run that one multiplier of [`Modulus::add_products`] can cover.
    pub const MIN_RUN: usize = BATCH * 8;

    /// `sum`ᵢ ← `sum`ᵢ + Σ aᵢ·bᵢ over the terms \[a, b\].
    ///
    /// The length of `sum` is a power of two from 4 up. Each a is as long, and may hold any numbers
    /// below 2⁵⁰. Each b holds residues: as many, or just one, or one for each of equal runs of at
    /// least [`Modulus::MIN_RUN`]. Other lengths cause a panic.
    pub fn add_products(&self, sum: &mut [u64], terms: &[[&[u64]; 2]]) {
        self.products(sum, terms, true);
    }

    /// As [`Modulus::add_products`] on zeros, for at least one term.
    pub(crate) fn write_products(&self, sum: &mut [u64], terms: &[[&[u64]; 2]]) {
        self.products(sum, terms, false);
    }

    fn products(&self, sum: &mut [u64], terms: &[[&[u64]; 2]], mut keep: bool) {
        let len = sum.len();
        assert!(len.is_power_of_two() && len >= BATCH, "the length is not a power of two");
        for [a, b] in terms {
            let runs = b.len().is_power_of_two() && b.len() <= (len / Self::MIN_RUN).max(1);
            assert!(a.len() == len && (b.len() == len || runs), "operands differ in length");
        }
        let places = [self.factor(1), self.factor(self.shoup_radix)];
        for terms in terms.chunks(MAX_TERMS) {
            if len < Self::MIN_RUN {
                add_products(Portable::new(self), sum, terms, places, keep);
            } else {
                with_lanes!(self, |lanes| add_products(lanes, sum, terms, places, keep));
            }
            keep = true;
        }
    }
}

#[inline(always)]
fn add_products<L: Lanes>(
    lanes: L,
    out: &mut [u64],
    terms: &[[&[u64]; 2]],
    places: [Factor<u64>; 2],
    keep: bool,
) {
    let (len, step) = (out.len(), BATCH * L::WIDTH);
    let places = [lanes.splat(places[0]), lanes.splat(places[1])];
    for (index, out) in out.chunks_exact_mut(step).enumerate() {
        let at = index * step;
        let mut sums = [lanes.start(lanes.load(&[0])); BATCH];
        if keep {
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum = lanes.start(vector(lanes, out, i));
            }
        }
        for [a, b] in terms {
            let a = &a[at..][..step];
            if b.len() == len {
                let b = &b[at..][..step];
                for (i, sum) in sums.iter_mut().enumerate() {
                    *sum = lanes.mul_add(*sum, vector(lanes, a, i), vector(lanes, b, i));
                }
            } else {
                let b = lanes.load(&[b[(at * b.len()) >> len.trailing_zeros()]]);
                for (i, sum) in sums.iter_mut().enumerate() {
                    *sum = lanes.mul_add(*sum, vector(lanes, a, i), b);
                }
            }
        }
        for (i, &sum) in sums.iter().enumerate() {
            lanes.store(&mut out[i * L::WIDTH..][..L::WIDTH], lanes.finish(sum, places));
        }
    }
}

#[inline(always)]
fn vector<L: Lanes>(lanes: L, words: &[u64], index: usize) -> L::Vector {
    lanes.prefetch(words.as_ptr().wrapping_add(index * L::WIDTH + AHEAD));
    lanes.load(&words[index * L::WIDTH..][..L::WIDTH])
}
