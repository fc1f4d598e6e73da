//! Encrypted slots with their public bounds.

use std::fmt;
use std::sync::{Arc, OnceLock};

use num_complex::Complex64;
use ringfed_ring::Poly;

use crate::bounds::Bounds;
use crate::format::{Kind, Reader, Writer};
use crate::{Error, Parameters};

/// Encrypted slots, with their scale and public bounds on their size and error.
///
/// It never changes, and clones share their memory. It remembers its own refresh, so one that is
/// used many times is refreshed once.
#[derive(Clone)]
pub struct Ciphertext(Arc<Contents>);

struct Contents {
    parameters: Parameters,
    parts: [Poly; 2],
    bounds: Bounds,
    rounded: OnceLock<Ciphertext>,
    refreshed: OnceLock<Ciphertext>,
}

impl Ciphertext {
    pub(crate) fn new(parameters: &Parameters, parts: [Poly; 2], bounds: Bounds) -> Self {
        let (rounded, refreshed) = Default::default();
        Self(Arc::new(Contents {
            parameters: parameters.clone(),
            parts,
            bounds,
            rounded,
            refreshed,
        }))
    }

    /// The parameters that it was made under.
    pub fn parameters(&self) -> &Parameters {
        &self.0.parameters
    }

    /// The factor between the slots and the integers that stand for them.
    pub fn scale(&self) -> f64 {
        self.0.bounds.scale
    }

    /// The most that a slot's true value can be in size.
    pub fn magnitude_bound(&self) -> f64 {
        self.0.bounds.magnitude()
    }

    /// The most that a decrypted slot differs from its true value.
    ///
    /// Each source of noise passes its share with probability below 2⁻⁴⁰ in a slot.
    pub fn error_bound(&self) -> f64 {
        self.0.bounds.decoded_error()
    }

    /// The bits by which the error bound lies below the magnitude bound, or below 1 if that is more.
    pub fn precision_bits(&self) -> f64 {
        (self.magnitude_bound().max(1.0) / self.error_bound()).log2()
    }

    /// Declares that every slot, padding included, is a real number from `low` to `high`.
    ///
    /// Tighter bounds save headroom and precision. Nothing can check the claim, and if it is false
    /// then later results may be wrong in every slot.
    pub fn assume_within(&self, low: f64, high: f64) -> Result<Self, Error> {
        let Bounds { centre, radius, .. } = self.bounds();
        let (least, most) = (low.max(centre.re - radius), high.min(centre.re + radius));
        if !(low <= high && least <= most) {
            return Err(Error::Interval(low, high));
        }
        Ok(self.with_bounds(self.bounds().within(least, most)))
    }

    /// The stored form, with a version and the parameters' fingerprint.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut writer = Writer::new(Kind::Ciphertext, self.parameters());
        let Bounds { scale, centre, radius, error, real } = self.bounds();
        writer.count(self.level());
        [scale, centre.re, centre.im, radius, error].into_iter().for_each(|x| writer.float(x));
        writer.count(real.into());
        self.parts().iter().for_each(|part| writer.poly(part));
        writer.finish()
    }

    /// Reads the stored form. The bounds in it are the writer's claim.
    pub fn from_bytes(parameters: &Parameters, bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes, Kind::Ciphertext, parameters)?;
        let level = reader.count()?;
        let bounds = Bounds {
            scale: reader.float()?,
            centre: Complex64::new(reader.float()?, reader.float()?),
            radius: reader.float()?,
            error: reader.float()?,
            real: reader.choice(&[false, true])?,
        };
        let possible = (parameters.floor()..=parameters.top()).contains(&level)
            && bounds.scale >= parameters.level(level).scale / 2.0
            && bounds.radius.min(bounds.error) >= 0.0
            && bounds.checked(parameters, level).is_ok();
        if !possible {
            return Err(Error::Malformed("its bounds are impossible"));
        }
        let parts = reader.pair(&parameters.level(level).ring)?;
        reader.finish(Self::new(parameters, parts, bounds))
    }

    /// c₀ and c₁, where c₀ + c₁·s has the slots.
    pub(crate) fn parts(&self) -> &[Poly; 2] {
        &self.0.parts
    }

    pub(crate) fn bounds(&self) -> Bounds {
        self.0.bounds
    }

    pub(crate) fn level(&self) -> usize {
        self.0.parts[0].ring().ntts().len()
    }

    pub(crate) fn with_bounds(&self, bounds: Bounds) -> Self {
        Self::new(self.parameters(), self.parts().clone(), bounds)
    }

    /// The same slots with one prime divided off, once someone has needed them.
    pub(crate) fn rounded_memo(&self) -> &OnceLock<Self> {
        &self.0.rounded
    }

    /// The same slots refreshed, once someone has needed them.
    pub(crate) fn refreshed_memo(&self) -> &OnceLock<Self> {
        &self.0.refreshed
    }
}

impl fmt::Debug for Ciphertext {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ciphertext")
            .field("scale", &self.scale())
            .field("magnitude_bound", &self.magnitude_bound())
            .field("error_bound", &self.error_bound())
            .finish_non_exhaustive()
    }
}
