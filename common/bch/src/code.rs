//! Construction of the code.
//!
//! Symbol i of a block is the coefficient of X^(n−1−i), so the message comes first. A block x is a
//! codeword when the generator g divides it. With h = (Xⁿ − 1)/g, that is when its *syndrome*
//!
//! ```text
//! s[j] = Σ h[l]·x[j + l],    0 ≤ j < deg g
//! ```
//!
//! is zero. Everything is computed mod 2^64, and so holds mod 2^k for every narrower symbol.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use crate::Error;
use crate::field::Field;

/// One bit plane of a syndrome must fit in a `u64`.
pub(crate) const MAX_PARITY: usize = 64;

/// A primitive, narrow-sense binary BCH code, Hensel-lifted to Z/2^k for every k up to 64.
///
/// The default is (127, 106, 3). Clones share their tables.
#[derive(Clone)]
pub struct Code(Arc<Tables>);

struct Tables {
    correctable: usize,
    field: Field,
    generator: Vec<u64>,
    check: Vec<u64>,
}

impl Code {
    /// The code with blocks of `length` symbols that repairs any `errors` of them.
    ///
    /// The length is 2^m − 1, from 7 to 1023, and the code may have at most 64 parity symbols.
    pub fn new(length: usize, errors: usize) -> Result<Self, Error> {
        let field = Field::new(length).ok_or(Error::BlockLength(length))?;
        let binary = (1..=length / 2)
            .contains(&errors)
            .then(|| binary_generator(&field, errors))
            .filter(|generator| generator.len() - 1 <= MAX_PARITY)
            .ok_or(Error::Strength { length, errors })?;
        let generator = (1..u64::BITS).fold(binary, |generator, _| square_roots(&generator));
        let check = check_polynomial(&generator, length);
        Ok(Self(Arc::new(Tables { correctable: errors, field, generator, check })))
    }

    /// The symbols in a block, n.
    pub fn length(&self) -> usize {
        self.0.field.order()
    }

    /// The message symbols in a block.
    pub fn message_length(&self) -> usize {
        self.length() - self.parity_length()
    }

    /// The corrupt symbols in a block that are always repaired, t.
    pub fn correctable(&self) -> usize {
        self.0.correctable
    }

    /// The monic generator mod 2^64, constant term first. Reduce it for narrower symbols.
    pub fn generator(&self) -> &[u64] {
        &self.0.generator
    }

    pub(crate) fn parity_length(&self) -> usize {
        self.0.generator.len() - 1
    }

    pub(crate) fn field(&self) -> &Field {
        &self.0.field
    }

    /// h[index − offset], which is zero outside the polynomial.
    pub(crate) fn check_coefficient(&self, index: usize, offset: usize) -> u64 {
        index.checked_sub(offset).and_then(|l| self.0.check.get(l)).copied().unwrap_or(0)
    }
}

impl Default for Code {
    fn default() -> Self {
        Self::new(127, 3).expect("127 is 2^7 − 1, and 3 errors take 21 parity symbols")
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Code({}, {}, {})", self.length(), self.message_length(), self.correctable())
    }
}

/// Π (X − β) over α, α², … α^2t and their conjugates. Its coefficients are 0 or 1.
fn binary_generator(field: &Field, errors: usize) -> Vec<u64> {
    let mut exponents = BTreeSet::new();
    for mut exponent in 1..=2 * errors {
        while exponents.insert(exponent) {
            exponent = 2 * exponent % field.order();
        }
    }
    let mut product = vec![1];
    for root in exponents.into_iter().map(|exponent| field.power(exponent)) {
        product.insert(0, 0);
        for i in 1..product.len() {
            product[i - 1] ^= field.mul(product[i], root);
        }
    }
    product.into_iter().map(u64::from).collect()
}

/// Graeffe's step, G(X²) = ±g(X)·g(−X), squares every root.
///
/// Squaring permutes the roots mod 2 and brings each one bit closer to an n-th root of unity, so a
/// divisor of Xⁿ − 1 mod 2^k becomes one mod 2^(k+1).
fn square_roots(generator: &[u64]) -> Vec<u64> {
    let degree = generator.len() - 1;
    let mut squared = vec![0u64; degree + 1];
    for (i, &a) in generator.iter().enumerate() {
        let a = if (degree - i) % 2 == 1 { a.wrapping_neg() } else { a };
        for (j, &b) in generator.iter().enumerate().skip(i % 2).step_by(2) {
            squared[(i + j) / 2] = squared[(i + j) / 2].wrapping_add(a.wrapping_mul(b));
        }
    }
    squared
}

/// h = (Xⁿ − 1)/g. The −1 only cancels the remainder, so this is the quotient of Xⁿ.
fn check_polynomial(generator: &[u64], length: usize) -> Vec<u64> {
    let degree = generator.len() - 1;
    let mut rest = vec![0u64; length + 1];
    rest[length] = 1;
    for top in (degree..=length).rev() {
        let quotient = rest[top];
        for (term, &g) in rest[top - degree..top].iter_mut().zip(generator) {
            *term = term.wrapping_sub(quotient.wrapping_mul(g));
        }
    }
    rest.split_off(degree)
}
