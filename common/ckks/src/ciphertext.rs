//! Ciphertexts, and the linear operations that need no key.

use ringfed_ring::{Coefficients, Modulus, Poly};

use crate::noise::Bounds;
use crate::{Error, Parameters, scale};

/// Encrypted slots, with their exact scale and public bounds on their size and error.
#[derive(Clone, Debug)]
pub struct Ciphertext {
    pub(crate) parameters: Parameters,
    pub(crate) parts: [Poly<Coefficients>; 2],
    pub(crate) bounds: Bounds,
}

impl Ciphertext {
    /// The factor between the slots and the integers that stand for them.
    pub fn scale(&self) -> f64 {
        self.bounds.scale
    }

    /// The most that a slot's true value can be in size.
    pub fn magnitude_bound(&self) -> f64 {
        self.bounds.magnitude
    }

    /// The most that a decoded slot differs from its true value.
    ///
    /// Taking the slots of noise as Gaussian, a fresh slot passes it with probability below 2⁻⁴⁰.
    /// Operations assume the worst, so it also holds for operands that share their noise.
    pub fn error_bound(&self) -> f64 {
        self.bounds.decoded_error()
    }

    /// The sum. Each operand is first multiplied by the integer that gives them a common scale.
    pub fn add(&self, other: &Self) -> Result<Self, Error> {
        self.parameters.check_same(&other.parameters)?;
        let (a, b) = (self.bounds, other.bounds);
        let scale = scale::common(a.scale, b.scale)?;
        let bounds =
            Bounds { scale, magnitude: a.magnitude + b.magnitude, error: a.error + b.error };
        let mut sum = self.times(scale / a.scale, bounds)?;
        let aligned =
            if scale == b.scale { other } else { &other.times(scale / b.scale, bounds)? };
        sum.parts.iter_mut().zip(&aligned.parts).for_each(|(sum, part)| *sum += part);
        Ok(sum)
    }

    /// Adds `constant` to every slot.
    pub fn add_constant(&self, constant: f64) -> Result<Self, Error> {
        let Bounds { scale, magnitude, error } = self.bounds;
        let (integer, rounding) = self.round(constant, scale)?;
        let bounds =
            Bounds { scale, magnitude: magnitude + constant.abs(), error: error + rounding };
        let mut sum = self.times(1.0, bounds)?;
        for (q, limb) in sum.parts[0].limbs_mut() {
            limb[0] = q.add(limb[0], residue(q, integer));
        }
        Ok(sum)
    }

    /// Multiplies every slot by `constant`, rounded to a multiple of 1/`constant_scale`.
    ///
    /// The result's scale is the product of the two, so an integer is cheapest at scale 1.
    pub fn mul_constant(&self, constant: f64, constant_scale: f64) -> Result<Self, Error> {
        let Bounds { scale, magnitude, error } = self.bounds;
        let scale = scale::product(scale, scale::check(constant_scale)?)?;
        let (integer, rounding) = self.round(constant, constant_scale)?;
        let error = error * (constant.abs() + rounding) + magnitude * rounding;
        self.times(integer, Bounds { scale, magnitude: magnitude * constant.abs(), error })
    }

    /// Divides every slot by `count`. Only the recorded scale changes, so no precision is lost.
    pub fn divide(&self, count: u32) -> Result<Self, Error> {
        if count == 0 {
            return Err(Error::DivisionByZero);
        }
        let (Bounds { scale, magnitude, error }, count) = (self.bounds, f64::from(count));
        let scale = scale::product(scale, count)?;
        self.times(1.0, Bounds { scale, magnitude: magnitude / count, error: error / count })
    }

    /// The integer nearest to `constant`·`scale`, and how far that moves the constant.
    fn round(&self, constant: f64, scale: f64) -> Result<(f64, f64), Error> {
        if !constant.is_finite() {
            return Err(Error::Constant(constant));
        }
        let integer = (constant * scale).round();
        if !integer.is_finite() {
            return Err(self.parameters.overflow());
        }
        Ok((integer, constant.mul_add(scale, -integer).abs() / scale))
    }

    /// Both parts times a whole number, under new bounds.
    fn times(&self, integer: f64, bounds: Bounds) -> Result<Self, Error> {
        let mut product = Self { bounds: bounds.checked(&self.parameters)?, ..self.clone() };
        if integer != 1.0 {
            for (q, limb) in product.parts.iter_mut().flat_map(Poly::limbs_mut) {
                q.mul_scalar_assign(limb, residue(q, integer));
            }
        }
        Ok(product)
    }
}

/// The residue of a finite whole number of any size.
fn residue(q: &Modulus, integer: f64) -> u64 {
    // A float's remainder is exact.
    q.reduce((integer % q.value() as f64) as i64)
}
