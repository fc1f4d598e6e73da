//! How far each tensor's values may lie from zero.

use ringfed_simd::Simd;
use serde::{Deserialize, Serialize};

use crate::dtype::{Float, match_float};
use crate::layout::{MAX_TENSORS, at_most};
use crate::{Error, Layout, Tensor, Tensors};

/// How many times `range` is doubled for each tensor. By default no tensor is widened.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Ranges {
    /// In the layout's order, without trailing zeros.
    #[serde(deserialize_with = "at_most::<MAX_TENSORS, _, _>")]
    doublings: Vec<u8>,
}

impl Ranges {
    /// Doubles each float tensor's range until its values in `model` fill at most half of it.
    pub fn of(model: &Tensors, range: f64) -> Self {
        Self::covering(model, std::iter::repeat(0.0), range)
    }

    /// As [`of`](Self::of), with one further magnitude for each tensor.
    pub(crate) fn covering(model: &Tensors, also: impl Iterator<Item = f64>, range: f64) -> Self {
        let needed = |((_, tensor), also)| {
            let largest = largest_finite(tensor).max(also);
            (0..u8::MAX).find(|&times| 2.0 * largest <= doubled(range, times)).unwrap_or(u8::MAX)
        };
        let mut doublings: Vec<u8> = model.iter().zip(also).map(needed).collect();
        while doublings.pop_if(|times| *times == 0).is_some() {}
        Self { doublings }
    }

    pub(crate) fn check(&self, layout: &Layout) -> Result<(), Error> {
        let (ranges, tensors) = (self.doublings.len(), layout.entries().len());
        if ranges <= tensors {
            Ok(())
        } else {
            Err(Error::RangesOfAnotherModel { ranges, tensors })
        }
    }

    /// The range of the tensor at position `tensor` of the layout.
    pub(crate) fn of_tensor(&self, tensor: usize, range: f64) -> f64 {
        doubled(range, self.doublings.get(tensor).copied().unwrap_or(0))
    }
}

/// `range` · 2^`times`, exactly.
fn doubled(range: f64, times: u8) -> f64 {
    range * f64::from_bits((1023 + u64::from(times)) << 52)
}

/// The largest finite magnitude in a float tensor, and zero for any other.
fn largest_finite(tensor: &Tensor) -> f64 {
    match_float!(tensor.dtype(),
        F => Simd::selected().run(#[inline(always)] || F::largest_finite(tensor.bytes())),
        _ => 0.0,
    )
}
