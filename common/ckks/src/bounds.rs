//! What is publicly known of a ciphertext's slots, and how operations change it.
//!
//! Errors are taken to add up in the worst way, so bounds also hold for operands that share noise.

use num_complex::Complex64;

use crate::noise::FLOAT_ERROR;
use crate::{Error, Parameters};

/// Headroom is counted as if values were at least this large, which keeps scales finite.
const LEAST_MAGNITUDE: f64 = 1e-6;

/// The slots are `scale`·(z + e), where the true values z lie within `radius` of `centre` and the
/// errors e are at most `error` in size.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub(crate) scale: f64,
    pub(crate) centre: Complex64,
    pub(crate) radius: f64,
    pub(crate) error: f64,
    /// Whether every z is known to be real.
    pub(crate) real: bool,
}

impl Bounds {
    /// Exact values around zero.
    pub(crate) fn disc(scale: f64, radius: f64, real: bool) -> Self {
        Self { scale, centre: Complex64::ZERO, radius, error: 0.0, real }
    }

    /// One value in every slot, rounded to a multiple of 1/`scale`.
    pub(crate) fn constant(value: Complex64, scale: f64) -> Self {
        let rounding = (round(value * scale) / scale - value).norm();
        // Scales are floats, and so a little off themselves.
        let error = rounding + value.norm() * 4.0 * f64::EPSILON;
        Self { centre: value, error, ..Self::disc(scale, 0.0, value.im == 0.0) }
    }

    /// The same, for real values from `low` to `high`.
    pub(crate) fn within(self, low: f64, high: f64) -> Self {
        let (centre, radius) = ((low + high) / 2.0, (high - low) / 2.0);
        Self { centre: centre.into(), radius, real: true, ..self }
    }

    /// The same, for values known to be at most `magnitude` in size.
    pub(crate) fn capped(self, magnitude: f64) -> Self {
        let disc = Self { centre: Complex64::ZERO, radius: magnitude, ..self };
        if magnitude < self.magnitude() { disc } else { self }
    }

    /// With more error, given at scale 1.
    pub(crate) fn with_noise(self, noise: f64) -> Self {
        Self { error: self.error + noise / self.scale, ..self }
    }

    /// After both parts are divided by `divisor` and rounded.
    pub(crate) fn divided(self, divisor: f64, parameters: &Parameters) -> Self {
        Self { scale: self.scale / divisor, ..self }.with_noise(parameters.division_bound())
    }

    /// Of a sum of two operands at this one's scale.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            scale: self.scale,
            centre: self.centre + other.centre,
            radius: self.radius + other.radius,
            error: self.error + other.error,
            real: self.real && other.real,
        }
    }

    /// Of a product.
    pub(crate) fn times(self, other: Self) -> Self {
        Self {
            scale: self.scale * other.scale,
            centre: self.centre * other.centre,
            radius: self.radius * other.magnitude() + self.centre.norm() * other.radius,
            error: self.error * other.peak() + self.magnitude() * other.error,
            real: self.real && other.real,
        }
    }

    /// The most that a true value can be in size.
    pub(crate) fn magnitude(&self) -> f64 {
        self.centre.norm() + self.radius
    }

    /// The most that a noisy value can be in size.
    pub(crate) fn peak(&self) -> f64 {
        self.magnitude() + self.error
    }

    /// The most that a decoded slot can differ from its true value.
    pub(crate) fn decoded_error(&self) -> f64 {
        self.error + self.peak() * FLOAT_ERROR
    }

    /// The most that a scaled slot can be in size. No coefficient exceeds the largest slot.
    pub(crate) fn extent(&self) -> f64 {
        self.scale * if self.peak() < LEAST_MAGNITUDE { LEAST_MAGNITUDE } else { self.peak() }
    }

    /// Refuses bounds that could wrap at `level`, or leave too little for a refresh.
    pub(crate) fn checked(self, parameters: &Parameters, level: usize) -> Result<Self, Error> {
        let fits = self.extent() <= parameters.level(level).capacity;
        if fits { Ok(self) } else { Err(Error::Overflow) }
    }
}

/// The nearest Gaussian integer.
pub(crate) fn round(value: Complex64) -> Complex64 {
    Complex64::new(value.re.round(), value.im.round())
}
