//! Sums of products and multiples, as the engine is asked for them and as polynomials.

use std::slice::from_ref;

use num_complex::Complex64;
use ringfed_ring::{Modulus, Ntt, Poly, Ring};

use crate::Ciphertext;

/// `factor`·Σ aᵢ·bᵢ + Σ wⱼ·xⱼ + `constant`, which costs one key switch and one level.
pub(crate) struct Sum {
    pub(crate) products: Vec<[Ciphertext; 2]>,
    /// A whole number.
    pub(crate) factor: f64,
    pub(crate) terms: Vec<(Ciphertext, Complex64)>,
    pub(crate) constant: Complex64,
    /// A bound on the size of the result that the caller knows.
    pub(crate) cap: f64,
}

impl Sum {
    pub(crate) fn of_terms(terms: impl IntoIterator<Item = (Ciphertext, Complex64)>) -> Self {
        let (terms, constant) = (terms.into_iter().collect(), Complex64::ZERO);
        Self { products: Vec::new(), factor: 1.0, terms, constant, cap: f64::INFINITY }
    }

    /// `weight`·`x` + `constant`.
    pub(crate) fn affine(x: &Ciphertext, weight: Complex64, constant: Complex64) -> Self {
        Self { constant, ..Self::of_terms([(x.clone(), weight)]) }
    }

    pub(crate) fn product(a: &Ciphertext, b: &Ciphertext) -> Self {
        Self { products: vec![[a.clone(), b.clone()]], ..Self::of_terms([]) }
    }

    pub(crate) fn operands_mut(&mut self) -> Vec<&mut Ciphertext> {
        self.products
            .iter_mut()
            .flatten()
            .chain(self.terms.iter_mut().map(|term| &mut term.0))
            .collect()
    }
}

/// Σ kⱼ·xⱼ + `constant` in `ring`, for Gaussian integers of any size.
pub(crate) fn combine(
    ring: &Ring,
    terms: &[(&[Poly; 2], Complex64)],
    constant: Complex64,
) -> [Poly; 2] {
    let (mut sum, half) = ([Poly::zero(ring), Poly::zero(ring)], ring.degree() / 2);
    for ntt in ring.ntts() {
        let q = ntt.modulus();
        for (start, unit) in [0, half].into_iter().zip(imaginary_units(ntt)) {
            let reduce = |k: Complex64| gaussian_residue(q, k, unit);
            let weights: Vec<u64> = terms.iter().map(|term| reduce(term.1)).collect();
            for (part, sum) in sum.iter_mut().enumerate() {
                let rows = terms.iter().map(|term| &term.0[part].limb(q)[start..][..half]);
                let rows: Vec<_> = rows.zip(&weights).map(|(row, k)| [row, from_ref(k)]).collect();
                q.add_products(&mut sum.limb_mut(q)[start..][..half], &rows);
            }
            if constant != Complex64::ZERO {
                q.add_scalar_assign(&mut sum[0].limb_mut(q)[start..][..half], reduce(constant));
            }
        }
    }
    sum
}

/// Multiplies by a finite whole number of any size.
pub(crate) fn multiply(poly: &mut Poly, integer: f64) {
    poly.limbs_mut().for_each(|(q, limb)| q.mul_scalar_assign(limb, residue(q, integer)));
}

/// X^(N/2) is i in every slot. These are its evaluations, in the first half and in the second.
pub(crate) fn imaginary_units(ntt: &Ntt) -> [u64; 2] {
    let unit = ntt.modulus().pow(ntt.root(), ntt.degree() as u64 / 2);
    [unit, ntt.modulus().neg(unit)]
}

/// A Gaussian integer's evaluation where that of i is `unit`.
pub(crate) fn gaussian_residue(q: &Modulus, k: Complex64, unit: u64) -> u64 {
    q.add(residue(q, k.re), q.mul(residue(q, k.im), unit))
}

fn residue(q: &Modulus, integer: f64) -> u64 {
    // A float's remainder is exact, but slow.
    let small = if integer.abs() < 1e18 { integer } else { integer % q.value() as f64 };
    q.reduce(small as i64)
}
