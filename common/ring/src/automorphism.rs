//! The substitution X → Xᵍ, which only reorders a polynomial's evaluations.

use crate::{Poly, Ring};

/// The map f(X) → f(Xᵍ) for an odd g, on polynomials of one degree and any primes.
#[derive(Clone)]
pub struct Automorphism {
    sources: Vec<u16>,
}

impl Automorphism {
    /// Builds the table for the degree of `ring`. Panics if `exponent` is even.
    pub fn new(ring: &Ring, exponent: usize) -> Self {
        assert!(exponent % 2 == 1, "the exponent is even");
        let degree = ring.degree();
        let reverse = |index: usize| index.reverse_bits() >> (usize::BITS - degree.ilog2());
        let power = |index| (2 * reverse(index) + 1).wrapping_mul(exponent) % (2 * degree);
        Self { sources: (0..degree).map(|index| reverse(power(index) / 2) as u16).collect() }
    }

    /// Writes the image of one limb of evaluations. Panics unless both have N.
    pub fn write(&self, limb: &[u64], image: &mut [u64]) {
        let degree = self.sources.len();
        assert!(limb.len() == degree && image.len() == degree, "operands differ in length");
        for (image, &source) in image.iter_mut().zip(&self.sources) {
            *image = limb[usize::from(source)];
        }
    }

    /// The image of `poly`.
    pub fn apply(&self, mut poly: Poly) -> Poly {
        let mut image = poly.ring().limb();
        for limb in &mut poly.limbs {
            self.write(limb, &mut image);
            std::mem::swap(limb, &mut image);
        }
        poly
    }
}
