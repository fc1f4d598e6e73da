//! Estimates of noise, and the bounds that travel with every plaintext and ciphertext.
//!
//! A slot is a sum of N coefficients on the unit circle, so if they are uncorrelated with variance
//! v, its real and imaginary parts each have variance N·v/2.

use ringfed_ring::WordBits;

use crate::{Error, Parameters};

/// The width of the encryption errors.
pub(crate) const SIGMA: f64 = 3.2;
const TERNARY_VARIANCE: f64 = 2.0 / 3.0;
/// The variance of the error in rounding to an integer.
const ROUNDING_VARIANCE: f64 = 1.0 / 12.0;

/// How many deviations a slot's error may reach. It is a sum of products of two nearly Gaussian
/// values, so its tail falls only exponentially; past here it holds less than 2⁻⁴⁰.
const TAIL: f64 = 22.0;
/// What `f64` arithmetic may lose in encoding or decoding, relative to the largest slot.
pub(crate) const FLOAT_ERROR: f64 = 1.0 / (1u64 << 45) as f64;

/// Deviations are those of a slot's real or imaginary part, over all slots, at scale 1: divide them
/// by the scale. Those of independent ciphertexts add in squares. The tails are exponential, so the
/// worst of a million values is off by about ten deviations, not five.
impl Parameters {
    /// The standard deviation of the error in a fresh public-key ciphertext.
    pub fn fresh_deviation(&self) -> f64 {
        // Decryption leaves e·u + e₀ + e₁·s, and encoding rounds.
        let products = 2.0 * self.degree() as f64 * TERNARY_VARIANCE;
        self.slot_deviation(SIGMA * SIGMA * (products + 1.0) + ROUNDING_VARIANCE)
    }

    /// The standard deviation of the error added by rounding a ciphertext to words and back.
    pub fn rounding_deviation(&self, bits: WordBits) -> f64 {
        // Decryption leaves r₀ + r₁·s, where each r rounds to a step of q/2ᵏ and then to one of 1.
        let step = (self.ring().log_modulus() - f64::from(bits.get())).exp2();
        let terms = 1.0 + self.degree() as f64 * TERNARY_VARIANCE;
        self.slot_deviation((step * step + 1.0) * ROUNDING_VARIANCE * terms)
    }

    /// A bound on the size of a fresh ciphertext's error in any slot, at scale 1.
    pub(crate) fn fresh_bound(&self) -> f64 {
        TAIL * self.fresh_deviation()
    }

    fn slot_deviation(&self, coefficient_variance: f64) -> f64 {
        (self.slots() as f64 * coefficient_variance).sqrt()
    }
}

/// What is publicly known of a polynomial's slots: they are `scale`·(z + e), where the true values z
/// are at most `magnitude` in size and the errors e at most `error`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub(crate) scale: f64,
    pub(crate) magnitude: f64,
    pub(crate) error: f64,
}

impl Bounds {
    /// The most that a decoded slot can differ from its true value.
    pub(crate) fn decoded_error(&self) -> f64 {
        self.error + (self.magnitude + self.error) * FLOAT_ERROR
    }

    /// The most that a decoded slot can be in size.
    pub(crate) fn largest(&self) -> f64 {
        self.magnitude + self.decoded_error()
    }

    /// Refuses bounds that could wrap. No coefficient exceeds the largest slot.
    pub(crate) fn checked(self, parameters: &Parameters) -> Result<Self, Error> {
        let fits = self.largest() * self.scale <= parameters.ring().capacity();
        if fits { Ok(self) } else { Err(parameters.overflow()) }
    }
}
