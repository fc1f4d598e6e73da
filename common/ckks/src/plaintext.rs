//! Slots encoded as a polynomial with integer coefficients.

use num_complex::Complex64;
use ringfed_ring::{Coefficients, Poly};

use crate::noise::{Bounds, FLOAT_ERROR};
use crate::{Error, Parameters, scale};

/// Up to N/2 complex numbers as a polynomial. Wiped on drop and hidden from `Debug`.
#[derive(Clone, Debug)]
pub struct Plaintext {
    pub(crate) parameters: Parameters,
    pub(crate) poly: Poly<Coefficients>,
    pub(crate) bounds: Bounds,
}

impl Plaintext {
    /// Encodes `slots`, padded with zeros, at `scale`.
    ///
    /// `bound` is the most that a slot may be in size. It stays readable in the ciphertext, where it
    /// guards against overflow, so it should not be derived from private values.
    pub fn encode(
        parameters: &Parameters,
        slots: &[Complex64],
        scale: f64,
        bound: f64,
    ) -> Result<Self, Error> {
        let scale = scale::check(scale)?;
        if !(0.0..f64::INFINITY).contains(&bound) {
            return Err(Error::Bound(bound));
        }
        check_count(slots.len(), parameters.slots())?;
        if let Some(index) = slots.iter().position(|slot| !slot.is_finite()) {
            return Err(Error::NotFinite { index });
        }
        // The slack admits a value such as e^(iθ), whose size may round to just above its bound.
        if let Some(index) =
            slots.iter().position(|slot| slot.norm() > bound * (1.0 + 4.0 * f64::EPSILON))
        {
            return Err(Error::BeyondBound { index, bound });
        }
        // Each of N coefficients is rounded by at most 1/2.
        let error = parameters.degree() as f64 / 2.0 / scale + bound * FLOAT_ERROR;
        let bounds = Bounds { scale, magnitude: bound, error }.checked(parameters)?;

        let mut workspace = parameters.transform().workspace();
        parameters.transform().interpolate(bytemuck::cast_slice(slots), &mut workspace);
        let poly = Poly::from_scaled(parameters.ring(), &workspace.coefficients, scale)?;
        Ok(Self { parameters: parameters.clone(), poly, bounds })
    }

    /// All N/2 slots.
    ///
    /// Fails if one exceeds its bound, which shows a wrong key unless the bound fills the modulus.
    pub fn decode(&self) -> Result<Vec<Complex64>, Error> {
        let mut workspace = self.parameters.transform().workspace();
        self.poly.write_centred(self.bounds.scale.recip(), &mut workspace.coefficients);
        let mut slots = vec![Complex64::ZERO; self.parameters.slots()];
        self.parameters.transform().evaluate(&mut workspace, bytemuck::cast_slice_mut(&mut slots));
        let largest = self.bounds.largest();
        let within = slots.iter().all(|slot| slot.norm() <= largest);
        if within { Ok(slots) } else { Err(Error::WrongKey) }
    }
}

pub(crate) fn check_count(given: usize, capacity: usize) -> Result<(), Error> {
    if given <= capacity { Ok(()) } else { Err(Error::TooManyValues { given, capacity }) }
}
