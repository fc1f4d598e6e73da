//! Inference on ciphertexts, and the layout of slots that both sides follow.
//!
//! Inputs are mapped to ±1, and features 2j and 2j + 1 are the two parts of *pair* j. The first
//! layer multiplies it by (w₂ⱼ − i·w₂ⱼ₊₁)/2 and adds the conjugate of the sum, which halves both the
//! upload and the work.

mod circuit;
mod fold;
mod key;
mod plan;

use std::ops::Range;

pub use circuit::{Circuit, Partial};
pub use key::QueryKey;
use ringfed_ckks::{ParameterSpec, Parameters, Refresh};
use ringfed_protocol::config::Service;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::classifier::{MAX_CLASSES, MAX_FEATURES};

/// The most that a pair can be in size.
const PAIR_BOUND: f64 = std::f64::consts::SQRT_2;
/// A batch travels in parts of about this size, so that neither side ever holds all of it.
const PART_BYTES: usize = 24 << 20;
const MAX_PRODUCTS: usize = 4;
const MAX_ROTATIONS: usize = 128;
const MAX_DECIMALS: u8 = 4;

/// How inputs are put into ciphertexts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Packing {
    /// One input in one ciphertext, for latency.
    Single,
    /// An input in each slot and a ciphertext for each pair, for throughput.
    Batch,
}

/// What a client learns of the model before it asks anything.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Description {
    /// The values in one input.
    pub features: usize,
    /// The scores in one answer.
    pub classes: usize,
    /// The least and the greatest value of a feature.
    pub range: [f64; 2],
    /// The data set that it was trained on, if that is known.
    pub dataset: Option<String>,
    /// Scores are rounded to so many decimals, which is well above their noise.
    pub decimals: u8,
    /// The stored form of the parameters.
    spec: Vec<u8>,
    /// The keys that a single query needs.
    rotations: Vec<i64>,
    /// The first layer's outputs, rounded up to a power of two.
    period: usize,
}

impl Description {
    /// Refuses a description that is inconsistent or beyond the limits.
    pub fn check(&self) -> Result<(), Error> {
        let spec = ParameterSpec::from_bytes(&self.spec)?;
        let is_sound = Service::RING_DEGREES.contains(&spec.ring_degree)
            && (spec.slots, spec.refresh) == (spec.ring_degree / 2, Refresh::None)
            && spec.products <= MAX_PRODUCTS
            && (1..=MAX_FEATURES.min(spec.ring_degree)).contains(&self.features)
            && (1..=MAX_CLASSES).contains(&self.classes)
            && (f64::MIN_POSITIVE..f64::MAX).contains(&(self.range[1] - self.range[0]))
            && self.dataset.as_ref().is_none_or(|name| *name == ringfed_protocol::printable(name))
            && self.decimals <= MAX_DECIMALS
            && self.rotations.len() <= MAX_ROTATIONS
            && self.period.is_power_of_two()
            && self.period <= spec.slots;
        is_sound.then_some(()).ok_or(Error::Malformed("the description of the model is impossible"))
    }

    /// Fails below 128-bit security, so a server cannot talk a client into less.
    fn parameters(&self) -> Result<Parameters, Error> {
        self.check()?;
        Ok(Parameters::new(&ParameterSpec::from_bytes(&self.spec)?)?)
    }

    fn pairs(&self) -> usize {
        self.features.div_ceil(2)
    }

    /// The ciphertexts in each part of a query.
    fn parts(&self, parameters: &Parameters, packing: Packing) -> Vec<Range<usize>> {
        let count = if packing == Packing::Single { 1 } else { self.pairs() };
        let length = count.div_ceil((count * parameters.compact_bytes()).div_ceil(PART_BYTES));
        (0..count).step_by(length).map(|start| start..count.min(start + length)).collect()
    }
}

impl std::fmt::Display for Packing {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(if *self == Self::Single { "single" } else { "batch" })
    }
}
