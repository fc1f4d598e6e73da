//! What one participant changed in the model that it was given.

use std::fmt;

use rayon::prelude::*;
use ringfed_simd::Simd;

use super::kernels::Stretch;
use super::scales::exponents_of;
use super::state::StateTensor;
use super::{Scales, SharedState, Ties};
use crate::dtype::{Float, match_float};
use crate::floats::{Floats, clamp, within};
use crate::packing::Run;
use crate::{Error, Layout, OutOfRange, Ranges, SEGMENT_WORDS, Tensor, Tensors};

/// A number for `crypto.range`, and what to do with a value beyond it.
#[derive(Clone, Copy, Debug)]
pub struct Guard {
    pub range: f64,
    pub out_of_range: OutOfRange,
}

/// An update that is known to have finite differences from the shared state.
pub struct Difference {
    pub(super) layout: Layout,
    tensors: Vec<(Tensor, StateTensor)>,
    /// The least scales at which it fits.
    pub(super) scales: Scales,
    ties: Ties,
    clipped: u64,
}

impl Difference {
    /// Refuses, by name, another layout, a NaN, a changed infinity and what `guard` does not allow.
    pub fn new(state: &SharedState, update: &Tensors, guard: Option<Guard>) -> Result<Self, Error> {
        let layout = state.model().layout();
        layout.check_limits()?;
        layout.check(&update.layout())?;
        let ranges = guard.map(|guard| (guard, Ranges::of(state.model(), guard.range)));
        let (mut tensors, mut exponents, mut clipped) = (Vec::new(), Vec::new(), 0);
        for (position, ((name, tensor), base)) in update.iter().zip(state.tensors()).enumerate() {
            let mut tensor = tensor.clone();
            if let Some((guard, ranges)) = &ranges {
                let range = ranges.of_tensor(position, guard.range);
                clipped += Guard { range, ..*guard }.apply(name, &mut tensor)?;
            }
            exponents.push(exponent(name, &tensor, &base)?);
            tensors.push((tensor, base));
        }
        Ok(Self { layout, tensors, scales: Scales(exponents), ties: Ties::of(update), clipped })
    }

    pub fn scales(&self) -> &Scales {
        &self.scales
    }

    pub fn ties(&self) -> &Ties {
        &self.ties
    }

    /// How many values the guard clipped.
    pub fn clipped(&self) -> u64 {
        self.clipped
    }

    /// The values of `run`, in the tensor at `position` of the layout.
    pub(super) fn stretch(&self, position: usize, run: &Run) -> Stretch<'_> {
        let (submitted, StateTensor { given, wide }) = &self.tensors[position];
        let (dtype, submitted) = (submitted.dtype(), run.bytes_in(submitted));
        Stretch { dtype, submitted, given: run.bytes_in(given), state: run.bytes_in(wide) }
    }
}

impl fmt::Debug for Difference {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Difference(..)")
    }
}

impl Guard {
    /// Returns how many finite values were clipped. The others are for [`exponent`] to judge.
    fn apply(self, name: &str, tensor: &mut Tensor) -> Result<u64, Error> {
        let (dtype, range) = (tensor.dtype(), self.range);
        let is_beyond = |value: f64| value.is_finite() && !within(value, range);
        let (bytes, clipped) = match_float!(dtype,
            F => {
                let values = || F::values(tensor.bytes());
                let Some((index, value)) = values().enumerate().find(|&(_, x)| is_beyond(x)) else {
                    return Ok(0);
                };
                if self.out_of_range == OutOfRange::Refuse {
                    let floats = Floats { tensor: name, dtype, first: 0, bytes: &[] };
                    return Err(floats.refusal(index, value, range));
                }
                let inside = values().map(|x| F::store(if is_beyond(x) { clamp(x, range) } else { x }));
                let bytes = inside.collect::<Vec<_>>().into_flattened();
                (bytes, values().filter(|&x| is_beyond(x)).count())
            },
            _ => return Ok(0),
        );
        *tensor = Tensor::new(dtype, tensor.shape().into(), bytes)?;
        Ok(clipped as u64)
    }
}

/// The least exponent of the tensor's type whose power of two exceeds all its differences.
fn exponent(name: &str, tensor: &Tensor, base: &StateTensor) -> Result<i16, Error> {
    let dtype = tensor.dtype();
    let least = *exponents_of(dtype).start();
    if !dtype.is_float() {
        return Ok(least);
    }
    let [submitted, given, state] = [tensor, &base.given, &base.wide]
        .map(|values| values.bytes().par_chunks(SEGMENT_WORDS * values.dtype().size()));
    let found = submitted.zip(given).zip(state).map(|((submitted, given), state)| {
        let stretch = Stretch { dtype, submitted, given, state };
        stretch.exponent(Simd::selected()).map_or_else(|| stretch.exponent_with_care(), Ok)
    });
    let mut most = least;
    for (chunk, found) in found.collect::<Vec<_>>().into_iter().enumerate() {
        let found = found.map_err(|index| refusal(name, tensor, chunk * SEGMENT_WORDS + index))?;
        most = most.max(found as i16);
    }
    Ok(most)
}

fn refusal(name: &str, tensor: &Tensor, index: usize) -> Error {
    let (dtype, bytes) = (tensor.dtype(), &tensor.bytes()[index * tensor.dtype().size()..]);
    match match_float!(dtype, F => F::values(bytes).next(), _ => None) {
        Some(value) if !value.is_finite() => {
            Floats { tensor: name, dtype, first: 0, bytes }.refusal(index, value, f64::MAX)
        }
        _ => Error::InfinityChanged { tensor: name.into(), index },
    }
}
