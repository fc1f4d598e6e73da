//! How much of the modulus carries values, and how much is left for noise.
//!
//! Every scheme adds vectors of *levels*: integers modulo q under `one-time-key`, the real and
//! imaginary parts of slots at scale 1 under `public-key`, and words under `plaintext`. Only
//! correctly rounded operations are used here, so that all machines agree to the bit.

use crate::integers::Digits;
use crate::settings::WIRE_BITS;
use crate::{Error, Scheme, Settings, group, lattice, one_time};

/// A sub-Gaussian variable passes this many deviations with probability 2·exp(−9.5²/2) < 2⁻⁶⁴.
pub(crate) const GAUSSIAN_TAIL: f64 = 9.5;

/// A slot's noise is a product of Gaussians, so its tail is Laplace's: exp(−32·√2) < 2⁻⁶⁴.
const LAPLACE_TAIL: f64 = 32.0;

/// A sum is of use if its error is certain to be this many times smaller than the range.
const LEAST_RESOLUTION: f64 = 64.0;

/// The scale of one round.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision {
    /// The level that stands for the whole range at the whole weight.
    pub(crate) amplitude: f64,
    /// Absent if the words are too narrow for exact sums.
    pub(crate) digits: Option<Digits>,
}

impl Precision {
    /// Fails if `wire_bits` is too small for floats, or for `integers` if there are any.
    pub(crate) fn new(
        settings: Settings,
        selected: usize,
        total_weight: u64,
        integers: bool,
    ) -> Result<Self, Error> {
        let at = |wire_bits| {
            let settings = Settings { wire_bits, ..settings };
            let noise = noise(settings, selected);
            let amplitude = (capacity(settings) - noise).floor();
            if amplitude < LEAST_RESOLUTION * noise {
                return Err("values");
            }
            match Digits::new(amplitude, noise, selected, total_weight) {
                None if integers => Err("integer tensors"),
                digits => Ok(Self { amplitude, digits }),
            }
        };
        let Settings { scheme, wire_bits, .. } = settings;
        at(wire_bits).map_err(|purpose| {
            let needed = WIRE_BITS.into_iter().find(|&bits| at(bits).is_ok());
            let needed = needed.unwrap_or(*WIRE_BITS.end());
            Error::NoPrecision { wire_bits, scheme, selected, purpose, needed }
        })
    }
}

/// A bound on the error of a level in the sum of `uploads`, which fails with probability 2⁻⁶⁴.
pub(crate) fn noise(settings: Settings, uploads: usize) -> f64 {
    let (n, degree) = (uploads as f64, settings.ring_degree as f64);
    // One unit of a word, in units of Z_q.
    let unit = lattice::prime(settings.scheme) as f64 / (1u128 << settings.wire_bits) as f64;
    // Equal updates are rounded alike, so these errors add up in full. The 1 covers f64's own.
    let fixed_point = n / 2.0 + 1.0;
    match settings.scheme {
        Scheme::Plaintext => fixed_point,
        Scheme::OneTimeKey => {
            let gaussian = n * one_time::SIGMA * one_time::SIGMA;
            let switch_as_random = GAUSSIAN_TAIL * (gaussian + n * unit * unit / 12.0).sqrt();
            let switch_at_worst = GAUSSIAN_TAIL * gaussian.sqrt() + n * unit / 2.0;
            let in_floats = n / 16.0 + 0.5;
            fixed_point + switch_as_random.min(switch_at_worst) + in_floats
        }
        Scheme::PublicKey => {
            // v·e + e₀ + e₁·s + (r₀ + r₁·s), with v and s ternary and r the switches' roundings.
            let ternary = degree * 2.0 / 3.0;
            let fresh = n * group::SIGMA * group::SIGMA * (1.0 + 2.0 * ternary);
            let switches = (n * unit * unit + 1.0) / 12.0 * (1.0 + ternary);
            LAPLACE_TAIL * ((fresh + switches + n * n / 12.0) * degree / 2.0).sqrt()
        }
    }
}

/// The largest level that does not wrap.
pub(crate) fn capacity(settings: Settings) -> f64 {
    let half_modulus = (lattice::prime(settings.scheme) / 2) as f64;
    match settings.scheme {
        // Beyond 50 bits an f64 would be the limit anyway.
        Scheme::Plaintext => ((1u64 << (settings.wire_bits.min(50) - 1)) - 1) as f64,
        Scheme::OneTimeKey => half_modulus,
        // No coefficient is larger than the largest slot, which has two parts.
        Scheme::PublicKey => half_modulus / std::f64::consts::SQRT_2,
    }
}

#[cfg(test)]
mod tests {
    use ringfed_ring::WordBits;

    use super::*;

    /// The formula is kept here because it is part of the format, and an estimate may be refined.
    #[test]
    fn public_key_noise_agrees_with_the_estimates_of_ckks() {
        for ring_degree in lattice::DEGREES {
            for wire_bits in WIRE_BITS {
                let (scheme, insecure_small_ring) = (Scheme::PublicKey, true);
                let settings =
                    Settings { scheme, ring_degree, wire_bits, range: 1.0, insecure_small_ring };
                let ckks = lattice::parameters(ring_degree);
                let rounding = ckks.rounding_deviation(WordBits::new(wire_bits).unwrap());
                let ratio =
                    noise(settings, 1) / LAPLACE_TAIL / ckks.fresh_deviation().hypot(rounding);
                assert!((ratio - 1.0).abs() < 1e-6, "{settings:?}");
            }
        }
    }
}
