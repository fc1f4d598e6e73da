//! Between slots and polynomials with integer coefficients.
//!
//! Slots that repeat with a period p belong to a polynomial in X^(N/2p). Fewer slots than N/2 are
//! held that way.

use num_complex::Complex64;
use ringfed_ring::{Buffer, Coefficients, Poly, Ring};

use crate::bounds::Bounds;
use crate::noise::FLOAT_ERROR;
use crate::{Error, Parameters};

/// A number that can be encrypted: `f64` or [`Complex64`].
///
/// A ciphertext remembers that it holds `f64`s, which halves the main step of a public refresh.
pub trait Value: Copy + Into<Complex64> {
    /// Whether the imaginary part is always zero.
    const REAL: bool;
}

impl Value for f64 {
    const REAL: bool = true;
}

impl Value for Complex64 {
    const REAL: bool = false;
}

impl Parameters {
    /// All the slots: `values`, which must be finite, and then zeros.
    pub(crate) fn pad(&self, values: &[impl Value]) -> Result<Buffer<Complex64>, Error> {
        check_count(values.len(), self.slots())?;
        let mut slots = Buffer::<Complex64>::zeroed(self.slots());
        slots.iter_mut().zip(values).for_each(|(slot, &value)| *slot = value.into());
        match slots.iter().position(|slot| !slot.is_finite()) {
            Some(index) => Err(Error::NotFinite { index }),
            None => Ok(slots),
        }
    }

    /// The polynomial whose slots repeat `period`, of a length that is a power of two.
    pub(crate) fn encode(
        &self,
        period: &[Complex64],
        ring: &Ring,
        scale: f64,
    ) -> Result<Poly<Coefficients>, Error> {
        let mut slots = Buffer::zeroed(self.degree() / 2);
        slots.chunks_exact_mut(period.len()).for_each(|slots| slots.copy_from_slice(period));
        let mut workspace = self.transform().workspace();
        self.transform().interpolate(bytemuck::cast_slice(&slots), &mut workspace);
        keep_period(&mut workspace.coefficients, period.len());
        Poly::from_scaled(ring, &workspace.coefficients, scale).map_err(|_| Error::Overflow)
    }

    /// The slots, each the mean of its repeats.
    pub(crate) fn decode(&self, poly: &Poly<Coefficients>, scale: f64) -> Vec<Complex64> {
        let mut workspace = self.transform().workspace();
        poly.write_centred(scale.recip(), &mut workspace.coefficients);
        keep_period(&mut workspace.coefficients, self.slots());
        let mut slots = vec![Complex64::ZERO; self.slots()];
        self.transform().evaluate(&mut workspace, bytemuck::cast_slice_mut(&mut slots));
        slots
    }
}

impl Bounds {
    /// Of `period` values within `radius` of zero, once encoded at `scale`.
    pub(crate) fn encoded(period: usize, scale: f64, radius: f64, real: bool) -> Self {
        // Each of 2·period coefficients is rounded by at most 1/2.
        let error = period as f64 / scale + radius * FLOAT_ERROR;
        Self { error, ..Self::disc(scale, radius, real) }
    }

    /// Of public slots, once encoded at `scale`.
    pub(crate) fn of_plain(slots: &[Complex64], scale: f64) -> Self {
        let radius = slots.iter().map(Complex64::norm_sqr).fold(0.0, f64::max).sqrt();
        Self::encoded(slots.len(), scale, radius, slots.iter().all(|slot| slot.im == 0.0))
    }
}

fn keep_period(coefficients: &mut [f64], period: usize) {
    let gap = coefficients.len() / (2 * period);
    if gap > 1 {
        coefficients.chunks_exact_mut(gap).for_each(|run| run[1..].fill(0.0));
    }
}

pub(crate) fn check_count(given: usize, capacity: usize) -> Result<(), Error> {
    if given <= capacity { Ok(()) } else { Err(Error::TooManyValues { given, capacity }) }
}
