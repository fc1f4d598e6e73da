//! What one participant changed in the model that it was given.

use std::fmt;

use rayon::prelude::*;
use ringfed_simd::Simd;

use super::dither::Dither;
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
    dithers: Vec<Option<Dither>>,
    /// The least scales at which it fits, whatever the dithers draw.
    pub(super) scales: Scales,
    ties: Ties,
    clipped: u64,
}

impl Difference {
    /// Refuses, by name, another layout, a NaN, a changed infinity and what `guard` does not allow.
    ///
    /// With `dither`, a secret seed of this participant's own, a changed float16 or bfloat16 value
    /// counts as a uniform point of its rounding interval, unless it is a whole number. Equal
    /// arguments give equal points.
    pub fn new(
        state: &SharedState,
        update: &Tensors,
        guard: Option<Guard>,
        dither: Option<&[u8; 32]>,
    ) -> Result<Self, Error> {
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
            exponents.push(exponent(name, &tensor, &base, dither.is_some())?);
            tensors.push((tensor, base));
        }
        let dithers = match dither {
            Some(seed) => Dither::of(&tensors, seed),
            None => tensors.iter().map(|_| None).collect(),
        };
        let (scales, ties) = (Scales(exponents), Ties::of(update));
        Ok(Self { layout, tensors, dithers, scales, ties, clipped })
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

    /// The first integer or bool tensor of more than one value that the update changed.
    ///
    /// Integers cannot be dithered, so their weighted sum may show each participant's values.
    pub fn changed_integers(&self) -> Option<&str> {
        let mut tensors = self.layout.entries().iter().zip(&self.tensors);
        let (entry, _) = tensors.find(|(entry, (submitted, base))| {
            let dtype = entry.dtype;
            // Every byte but zero is the same bool.
            let values = |bytes| <[u8]>::chunks(bytes, dtype.size()).map(|x| dtype.load_biased(x));
            !dtype.is_float()
                && entry.values() > 1
                && *submitted != base.given
                && values(submitted.bytes()).ne(values(base.given.bytes()))
        })?;
        Some(&entry.name)
    }

    pub(super) fn dither(&self, position: usize) -> Option<&Dither> {
        self.dithers[position].as_ref()
    }

    /// The values of `run`, in the tensor at `position` of the layout.
    pub(super) fn stretch(&self, position: usize, run: &Run) -> Stretch<'_> {
        let (submitted, StateTensor { given, wide }) = &self.tensors[position];
        let (dtype, submitted) = (submitted.dtype(), run.bytes_in(submitted));
        let (given, state) = (run.bytes_in(given), run.bytes_in(wide));
        Stretch { dtype, submitted, given, state, is_dithered: self.dither(position).is_some() }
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
fn exponent(
    name: &str,
    tensor: &Tensor,
    base: &StateTensor,
    is_dithered: bool,
) -> Result<i16, Error> {
    let dtype = tensor.dtype();
    let least = *exponents_of(dtype).start();
    if !dtype.is_float() {
        return Ok(least);
    }
    let [submitted, given, state] = [tensor, &base.given, &base.wide]
        .map(|values| values.bytes().par_chunks(SEGMENT_WORDS * values.dtype().size()));
    let found = submitted.zip(given).zip(state).map(|((submitted, given), state)| {
        let stretch = Stretch { dtype, submitted, given, state, is_dithered };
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
