//! Exact arithmetic on scales. A scale is an `f64`, and a result that would round is refused.

use crate::Error;

pub(crate) fn check(scale: f64) -> Result<f64, Error> {
    if scale.is_finite() && scale >= 1.0 { Ok(scale) } else { Err(Error::Scale(scale)) }
}

pub(crate) fn product(a: f64, b: f64) -> Result<f64, Error> {
    let product = check(a * b)?;
    if a.mul_add(b, -product) == 0.0 { Ok(product) } else { Err(Error::InexactScale) }
}

/// The least scale that is a whole multiple of both.
pub(crate) fn common(a: f64, b: f64) -> Result<f64, Error> {
    // The remainder of two floats is exact, so Euclid's algorithm works on them.
    let (mut divisor, mut rest) = (a, b);
    while rest != 0.0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    product(a, b / divisor)
}
