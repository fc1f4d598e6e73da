//! Estimates of the noise that encryption, rounding and key switching add.
//!
//! A slot is a sum of N coefficients on the unit circle, so if they are uncorrelated with variance
//! v, its real and imaginary parts each have variance N·v/2.

use ringfed_ring::{Ring, WordBits};

use crate::Parameters;

/// The width of the encryption errors.
pub(crate) const SIGMA: f64 = 3.2;
const TERNARY_VARIANCE: f64 = 2.0 / 3.0;
/// The variance of the error in rounding to an integer.
pub(crate) const ROUNDING_VARIANCE: f64 = 1.0 / 12.0;

/// How many deviations a slot's error may reach. It is a sum of products of two nearly Gaussian
/// values, so its tail falls only exponentially; past here it holds less than 2⁻⁴⁰.
pub(crate) const TAIL: f64 = 22.0;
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

    fn slot_deviation(&self, coefficient_variance: f64) -> f64 {
        (self.degree() as f64 / 2.0 * coefficient_variance).sqrt()
    }
}

/// Bounds are on the size of the error in any slot, at scale 1.
impl Parameters {
    /// For a polynomial whose coefficients are uncorrelated, with this variance.
    pub(crate) fn slot_bound(&self, coefficient_variance: f64) -> f64 {
        TAIL * self.slot_deviation(coefficient_variance)
    }

    /// For encryption under the public key.
    pub(crate) fn fresh_bound(&self) -> f64 {
        TAIL * self.fresh_deviation()
    }

    /// For encryption under the secret key.
    pub(crate) fn secret_fresh_bound(&self) -> f64 {
        self.slot_bound(SIGMA * SIGMA)
    }

    /// For a division of both parts by primes, which leaves r₀ + r₁·s.
    pub(crate) fn division_bound(&self) -> f64 {
        self.slot_bound(ROUNDING_VARIANCE * (1.0 + self.degree() as f64 * TERNARY_VARIANCE))
    }

    /// For a key switch at `level` by way of the ring `extended`.
    ///
    /// Each digit is uniform modulo its D and multiplies an error of the key, and the sum is divided
    /// by the product P of the special primes.
    pub(crate) fn switching_bound(&self, level: usize, extended: &Ring) -> f64 {
        let log_special = extended.log_modulus() - self.level(level).ring.log_modulus();
        let ratio = |digit: Ring| (2.0 * (digit.log_modulus() - log_special)).exp2();
        let digits: f64 = self.digits(level).map(ratio).sum();
        let variance = digits * self.degree() as f64 * ROUNDING_VARIANCE * SIGMA * SIGMA;
        self.slot_bound(variance).hypot(self.division_bound())
    }
}
