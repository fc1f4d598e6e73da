//! Polynomials of degree d in ⌈log₂(d + 1)⌉ levels and about √d key switches.
//!
//! Dividing by the powers of two in turn gives p = Σ qₙ·Bₙ + r, with r of low degree. That is one
//! [`Sum`], and each quotient is evaluated in the same way with one level less.

use std::collections::BTreeMap;

use num_complex::Complex64;

use crate::sum::Sum;
use crate::{Ciphertext, Error};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Basis {
    /// Bₖ = xᵏ.
    Monomial,
    /// Bₖ = cos(k·arccos x), for real x from −1 to 1.
    Chebyshev,
}

/// The polynomials Bₖ of one ciphertext, each computed when first needed.
pub(crate) struct Powers<'a> {
    basis: Basis,
    known: BTreeMap<usize, Ciphertext>,
    evaluate: &'a dyn Fn(Sum) -> Result<Ciphertext, Error>,
}

impl<'a> Powers<'a> {
    pub(crate) fn new(
        basis: Basis,
        x: &Ciphertext,
        evaluate: &'a dyn Fn(Sum) -> Result<Ciphertext, Error>,
    ) -> Self {
        Self { basis, known: [(1, x.clone())].into(), evaluate }
    }

    /// Bₖ for k ≥ 1, in ⌈log₂ k⌉ levels.
    pub(crate) fn get(&mut self, k: usize) -> Result<Ciphertext, Error> {
        if let Some(known) = self.known.get(&k) {
            return Ok(known.clone());
        }
        let a = 1 << (k - 1).ilog2();
        let mut sum = Sum::product(&self.get(a)?, &self.get(k - a)?);
        if self.basis == Basis::Chebyshev {
            // Bₐ₊ᵦ = 2·Bₐ·Bᵦ − Bₐ₋ᵦ.
            (sum.factor, sum.cap) = (2.0, 1.0);
            match 2 * a - k {
                0 => sum.constant = -Complex64::ONE,
                difference => sum.terms.push((self.get(difference)?, -Complex64::ONE)),
            }
        }
        let power = (self.evaluate)(sum)?;
        self.known.insert(k, power.clone());
        Ok(power)
    }

    /// Σ `coefficients`ₖ·Bₖ, which the caller knows to be at most `cap` in size.
    pub(crate) fn polynomial(
        &mut self,
        coefficients: &[Complex64],
        cap: f64,
    ) -> Result<Ciphertext, Error> {
        let coefficients = trimmed(coefficients.to_vec());
        let depth = depth_of(coefficients.len());
        let sum = self.expand(coefficients, depth, 1 << (depth / 2))?;
        (self.evaluate)(Sum { cap, ..sum })
    }

    /// A sum that takes at most `depth` levels, and uses Bₖ beyond `babies` only at powers of two.
    fn expand(
        &mut self,
        mut rest: Vec<Complex64>,
        depth: u32,
        babies: usize,
    ) -> Result<Sum, Error> {
        let mut sum = Sum::of_terms([]);
        while let Some(degree @ 2..) = rest.len().checked_sub(1)
            && (degree > babies || depth_of(degree) >= depth)
        {
            let n = 1 << degree.ilog2();
            let mut quotient = rest.split_off(n);
            if self.basis == Basis::Chebyshev {
                // Bₙ₊ₖ = 2·Bₙ·Bₖ − Bₙ₋ₖ.
                for (k, coefficient) in quotient.iter_mut().enumerate().skip(1) {
                    rest[n - k] -= *coefficient;
                    *coefficient *= 2.0;
                }
            }
            if let [constant] = quotient[..] {
                sum.terms.push((self.get(n)?, constant));
            } else {
                let quotient = self.expand(quotient, depth - 1, babies)?;
                sum.products.push([(self.evaluate)(quotient)?, self.get(n)?]);
            }
            rest = trimmed(rest);
        }
        for (k, &coefficient) in rest.iter().enumerate() {
            match k {
                0 => sum.constant = coefficient,
                _ if coefficient != Complex64::ZERO => sum.terms.push((self.get(k)?, coefficient)),
                _ => {}
            }
        }
        if sum.products.is_empty() && sum.terms.is_empty() {
            sum.terms.push((self.get(1)?, Complex64::ZERO));
        }
        Ok(sum)
    }
}

/// ⌈log₂ k⌉.
fn depth_of(k: usize) -> u32 {
    k.next_power_of_two().ilog2()
}

fn trimmed(mut coefficients: Vec<Complex64>) -> Vec<Complex64> {
    while coefficients.pop_if(|last| *last == Complex64::ZERO).is_some() {}
    coefficients
}
