//! A range for each tensor, taken from the files.
//!
//! A roster has one range. So each participant multiplies every float tensor by the power of two
//! that fits it to that range, and the mean is divided by the same. That is exact, reaches across
//! all of `f64`, and keeps the tensors' magnitudes from the coordinator.

use std::path::Path;

use ringfed_aggregation::{Arrived, Layout, Plan, Ranges, Scheme, Settings, Tensors};
use ringfed_protocol::config::Crypto;
use ringfed_protocol::storage::{self, StorageError};

use crate::Error;

/// A scaled tensor's largest magnitude is just below 2¹⁶, so no float16 is ever scaled down.
const SCALED_BITS: i32 = 16;
/// Opening restores whole numbers up to a quarter of the range, and with them a mask's ones.
const RANGE_BITS: i32 = SCALED_BITS + 2;
/// An error below this is harmless even beside the ε that normalisation adds to a variance.
const HARMLESS_ERROR: f64 = 1e-6;
/// A larger one is reported if it exceeds this part of some value.
const HARMLESS_SHARE: f64 = 0.01;
const MAX_FILE_BYTES: u64 = 1 << 20;

/// Each tensor's least and greatest magnitude in the files so far, zeros aside.
#[derive(Default)]
pub(super) struct Magnitudes(Vec<(String, Option<[f64; 2]>)>);

impl Magnitudes {
    /// Takes in a file with the same layout as the others.
    pub(super) fn include(&mut self, update: &Tensors) {
        if self.0.is_empty() {
            self.0 = update.iter().map(|(name, _)| (name.into(), None)).collect();
        }
        for ((_, known), (_, tensor)) in self.0.iter_mut().zip(update.iter()) {
            let both = known.iter().copied().chain(tensor.magnitudes());
            *known = both.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        }
    }

    /// Sets `crypto.range` for the scaled tensors, and `crypto.wire_bits` unless it is given.
    pub(super) fn fit(&self, crypto: &mut Crypto) -> Scales {
        // A tensor of zeros counts as the tiniest, so that not even noise is left of it.
        let largest = self.0.iter().map(|(_, found)| found.map_or(0.0, |[_, largest]| largest));
        let exponents: Vec<_> = largest.map(|largest| SCALED_BITS - bits_above(largest)).collect();
        // One more bit for each doubling beyond the default range keeps the default's error.
        let widest = exponents.iter().map(|exponent| RANGE_BITS - exponent).max().unwrap_or(0);
        let doublings = (widest - Crypto::default().range.log2() as i32).max(0) as u32;
        let bits = crypto.scheme.default_wire_bits() + doublings;
        crypto.wire_bits.get_or_insert(bits.min(most_useful_bits(crypto.scheme)));
        crypto.range = (1u64 << RANGE_BITS) as f64;
        Scales(exponents)
    }

    /// Warns of tensors whose large values leave their small ones little precision.
    pub(super) fn warn_of_loss(
        &self,
        scales: &Scales,
        settings: Settings,
        layout: &Layout,
        weights: &[u64],
    ) -> Result<(), Error> {
        let uploads = weights.iter().filter(|&&weight| weight > 0).count();
        let arrived = Arrived { uploads, weight: weights.iter().sum() };
        let plan =
            Plan::new(settings, layout, &Ranges::default(), uploads, arrived.weight, [0; 32]);
        let plan = plan.map_err(Error::bad_input)?;
        let mut coarse = self.0.iter().zip(&scales.0).filter_map(|((name, found), &exponent)| {
            let [least, largest] = (*found)?;
            let error = plan.error_bound(name, arrived)? * f64::from(-exponent).exp2();
            (error > HARMLESS_ERROR.max(HARMLESS_SHARE * least))
                .then_some((name, least, largest, error))
        });
        if let Some((name, least, largest, error)) = coarse.next() {
            let others = match coarse.count() {
                0 => String::new(),
                count => format!(", and so it is with {count} more"),
            };
            tracing::warn!(
                "tensor {name:?} holds {least:.1e} beside {largest:.1e}, but its values may be \
                 off by {error:.1e}{others}; test the mean before you use it"
            );
        }
        Ok(())
    }
}

/// For each tensor of a layout, the exponent of the power of two that it is multiplied by.
#[doc(hidden)]
#[derive(Debug)]
pub struct Scales(Vec<i32>);

impl Scales {
    /// Reads what `average` has left for its participants.
    pub fn load(path: &Path) -> Result<Self, Error> {
        let exponents = serde_json::from_slice(&storage::read(path, MAX_FILE_BYTES)?);
        exponents.map(Self).map_err(|error| Error::BadInput(format!("{path:?}: {error}")))
    }

    /// Fits an update to the round's range.
    pub fn apply(&self, update: &mut Tensors) {
        update.scale(self.0.iter().copied());
    }

    pub(super) fn undo(&self, mean: &mut Tensors) {
        mean.scale(self.0.iter().map(|exponent| -exponent));
    }

    pub(super) fn save(&self, path: &Path) -> Result<(), StorageError> {
        storage::replace(path, |file| Ok(serde_json::to_writer(file, &self.0)?))
    }
}

/// The least e for which `magnitude` < 2ᵉ, but no less than that of the smallest `f64`.
fn bits_above(magnitude: f64) -> i32 {
    let bits = magnitude.to_bits().max(1);
    match (bits >> 52) as i32 {
        0 => bits.ilog2() as i32 - 1073,
        exponent => exponent - 1022,
    }
}

/// Wider words than these only carry more of the noise.
fn most_useful_bits(scheme: Scheme) -> u32 {
    match scheme {
        Scheme::OneTimeKey => 44,
        Scheme::PublicKey | Scheme::Plaintext => 50,
    }
}
