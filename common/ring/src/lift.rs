//! From one set of primes to another, and division by primes with rounding.
//!
//! With yᵢ = x·(Q/qᵢ)⁻¹ mod qᵢ, the integer between −Q/2 and Q/2 that x stands for is
//!
//! ```text
//! Σ yᵢ·Q/qᵢ − v·Q,   where v = round(Σ yᵢ/qᵢ),
//! ```
//!
//! and floats suffice for v (Halevi, Polyakov and Shoup). Within 2⁻⁴⁰·Q of ±Q/2, either of the two
//! nearest such integers may be taken.

use std::slice::from_ref;

use crate::{Coefficients, Limb, Modulus, Ntt, Poly, Ring};

/// The mantissa of 2⁵² + n is n.
const TWO_TO_52: f64 = (1u64 << 52) as f64;

/// A polynomial's centred integer coefficients, ready to be reduced modulo any other prime.
#[derive(Debug)]
pub struct Lift {
    y: Poly<Coefficients>,
    v: Limb,
}

impl Lift {
    /// Lifts `poly` from its own ring to the integers.
    pub fn new(poly: Poly) -> Self {
        let ring = poly.ring().clone();
        let (mut y, mut v) = (poly.into_coefficients(), ring.limb());
        for (at, (q, y)) in y.limbs_mut().enumerate() {
            if ring.ntts().len() > 1 {
                q.mul_scalar_assign(y, q.inverse(cofactor(&ring, at, q)));
            }
            let reciprocal = 1.0 / q.value() as f64;
            q.update_with(
                &mut v,
                y,
                #[inline(always)]
                move |_, sum, y| {
                    let y = f64::from_bits(y | TWO_TO_52.to_bits()) - TWO_TO_52;
                    (f64::from_bits(sum) + y * reciprocal).to_bits()
                },
            );
        }
        ring.ntts()[0].modulus().update(
            &mut v,
            #[inline(always)]
            |_, sum| (f64::from_bits(sum) + TWO_TO_52).to_bits() ^ TWO_TO_52.to_bits(),
        );
        Self { y, v }
    }

    /// The ring that the polynomial came from.
    pub fn ring(&self) -> &Ring {
        self.y.ring()
    }

    /// Writes the evaluations modulo the prime of `ntt`.
    pub fn write(&self, ntt: &Ntt, limb: &mut [u64]) {
        let (q, ring) = (ntt.modulus(), self.ring());
        let cofactors = (0..ring.ntts().len()).map(|at| cofactor(ring, at, q));
        let weights: Vec<u64> = cofactors.chain([q.neg(ring.modulus_mod(q))]).collect();
        let rows = self.y.limbs.iter().chain([&self.v]);
        let terms: Vec<_> = rows.zip(&weights).map(|(row, w)| [&row[..], from_ref(w)]).collect();
        q.write_products(limb, &terms);
        ntt.forward(limb);
    }
}

/// The product of all the ring's primes but one, modulo `q`.
fn cofactor(ring: &Ring, without: usize, q: &Modulus) -> u64 {
    let others = ring.moduli().enumerate().filter(|&(at, _)| at != without);
    others.fold(1, |product, (_, prime)| q.mul(product, q.reduce(prime.value() as i64)))
}

/// In these methods the smaller ring's primes must be the first primes of the larger.
impl Poly {
    /// The same centred coefficients in a larger ring.
    pub fn extend(mut self, larger: &Ring) -> Self {
        if let Some(added) = beyond(larger, &self.ring) {
            let lift = Lift::new(self.clone());
            for ntt in added.ntts() {
                let mut limb = larger.limb();
                lift.write(ntt, &mut limb);
                self.limbs.push(limb);
            }
        }
        self.ring = larger.clone();
        self
    }

    /// Multiplies by the primes that `larger` adds, which [`Poly::divide`] undoes exactly.
    pub fn scale_up(mut self, larger: &Ring) -> Self {
        if let Some(added) = beyond(larger, &self.ring) {
            self.limbs_mut().for_each(|(q, limb)| q.mul_scalar_assign(limb, added.modulus_mod(q)));
            self.limbs.extend(added.moduli().map(|_| larger.limb()));
        }
        self.ring = larger.clone();
        self
    }

    /// Divides by the primes that `smaller` lacks, and rounds each coefficient to the nearest.
    pub fn divide(mut self, smaller: &Ring) -> Self {
        let Some(dropped) = beyond(&self.ring, smaller) else { return self };
        let limbs = self.limbs.split_off(smaller.ntts().len());
        let remainder = Lift::new(Self::from_limbs(&dropped, limbs));
        let mut scratch = smaller.limb();
        for (ntt, limb) in smaller.ntts().iter().zip(&mut self.limbs) {
            let q = ntt.modulus();
            remainder.write(ntt, &mut scratch);
            q.sub_assign(limb, &scratch);
            q.mul_scalar_assign(limb, q.inverse(dropped.modulus_mod(q)));
        }
        self.ring = smaller.clone();
        self
    }
}

/// The ring of the primes that `larger` has after those of `smaller`, if there are any.
fn beyond(larger: &Ring, smaller: &Ring) -> Option<Ring> {
    let is_prefix = smaller.moduli().enumerate().all(|(at, q)| larger.position(q) == Some(at));
    assert!(is_prefix, "the polynomials belong to different rings");
    let rest = smaller.ntts().len()..larger.ntts().len();
    (!rest.is_empty()).then(|| larger.select(rest))
}
