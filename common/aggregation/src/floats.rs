//! Floats to fixed-point levels, in passes that vectorise.

use ringfed_simd::Simd;

use crate::dtype::{Float, match_float};
use crate::{DType, Error, Tensors};

/// What to do with a finite value outside its tensor's range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OutOfRange {
    /// Stop with an error that names it.
    #[default]
    Refuse,
    /// Use the nearest value within the range, and count it.
    Clip,
}

/// Refuses what [`Plan::encrypt`](crate::Plan::encrypt) would, if no tensor's range were widened.
pub fn check_update(update: &Tensors, range: f64, out_of_range: OutOfRange) -> Result<(), Error> {
    crate::settings::check_range(range)?;
    update.layout().check_limits()?;
    let mut levels = [0.0; 1024];
    for (tensor, values) in update.iter().filter(|(_, values)| values.dtype().is_float()) {
        let dtype = values.dtype();
        for (chunk, bytes) in values.bytes().chunks(levels.len() * dtype.size()).enumerate() {
            let floats = Floats { tensor, dtype, first: chunk * levels.len(), bytes };
            floats.encode(Simd::selected(), range, 0.0, out_of_range, &mut levels)?;
        }
    }
    Ok(())
}

/// Consecutive values of a float tensor.
pub(crate) struct Floats<'a> {
    pub(crate) tensor: &'a str,
    pub(crate) dtype: DType,
    /// The index in the tensor at which `bytes` start.
    pub(crate) first: usize,
    pub(crate) bytes: &'a [u8],
}

impl Floats<'_> {
    /// level = `gain` · value, for values within ±`range`. Returns how many were clipped.
    pub(crate) fn encode(
        &self,
        simd: Simd,
        range: f64,
        gain: f64,
        out_of_range: OutOfRange,
        levels: &mut [f64],
    ) -> Result<u64, Error> {
        match_float!(self.dtype,
            F => self.encode_as::<_, F>(simd, range, gain, out_of_range, levels),
            _ => unreachable!("integers are encoded as digits"),
        )
    }

    fn encode_as<const SIZE: usize, F: Float<SIZE>>(
        &self,
        simd: Simd,
        range: f64,
        gain: f64,
        out_of_range: OutOfRange,
        levels: &mut [f64],
    ) -> Result<u64, Error> {
        let outside = simd.run(
            #[inline(always)]
            || scale::<SIZE, F>(self.bytes, range, gain, levels),
        );
        if outside == 0 {
            return Ok(0);
        }
        let limit = if out_of_range == OutOfRange::Clip { f64::MAX } else { range };
        let mut values = (self.first..).zip(F::values(self.bytes));
        match values.find(|&(_, value)| !within(value, limit)) {
            Some((index, value)) => Err(self.refusal(index, value, range)),
            None => Ok(outside),
        }
    }

    pub(crate) fn refusal(&self, index: usize, number: f64, limit: f64) -> Error {
        let tensor = self.tensor.to_owned();
        let value = match self.dtype {
            DType::F64 => format!("{number:?}"),
            _ => format!("{:?}", number as f32),
        };
        if number.is_finite() {
            Error::OutOfRange { tensor, index, value, limit }
        } else {
            Error::NotFinite { tensor, index, value }
        }
    }
}

/// 1.5 · 2⁵². Added to a number below 2⁵¹, it leaves the nearest integer in the low bits.
pub(crate) const ROUNDER: f64 = (3u64 << 51) as f64;

/// The integer nearest to `level`, which is below 2⁵¹ in magnitude.
#[inline(always)]
pub(crate) fn to_integer(level: f64) -> i64 {
    (level + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i64
}

/// `integer as f64` below 2⁵¹ in magnitude, in a form that vectorises without AVX-512.
#[inline(always)]
pub(crate) fn to_level(integer: i64) -> f64 {
    f64::from_bits(ROUNDER.to_bits().wrapping_add_signed(integer)) - ROUNDER
}

/// Clips and scales every value, and counts those that were not within ±`range`.
#[inline(always)]
fn scale<const SIZE: usize, F: Float<SIZE>>(
    bytes: &[u8],
    range: f64,
    gain: f64,
    levels: &mut [f64],
) -> u64 {
    let mut outside = 0u64;
    for (level, &value) in levels.iter_mut().zip(bytes.as_chunks().0) {
        let value = F::load(value);
        outside = outside.wrapping_add(u64::from(!within(value, range)));
        *level = clamp(value, range) * gain;
    }
    outside
}

/// False for NaN.
#[inline(always)]
pub(crate) fn within(value: f64, limit: f64) -> bool {
    value.abs() <= limit
}

/// Two instructions, unlike `f64::clamp`, which also checks its bounds and keeps NaN.
#[inline(always)]
pub(crate) fn clamp(value: f64, limit: f64) -> f64 {
    let below = if value < limit { value } else { limit };
    if below > -limit { below } else { -limit }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decoder::{Decoder, Rounding};

    #[test]
    fn every_path_gives_the_same_bits() {
        // Every byte is below 0x7b, so every value is finite, and they span all magnitudes.
        let bytes: Vec<u8> = (0..8008u32).map(|i| (i * i / 7 % 0x7b) as u8).collect();
        for dtype in [DType::F16, DType::BF16, DType::F32, DType::F64] {
            let mut results = Simd::supported().map(|simd| {
                let (mut levels, mut back) = (vec![0.0; bytes.len() / dtype.size()], bytes.clone());
                let floats = Floats { tensor: "w", dtype, first: 0, bytes: &bytes };
                let clipped = floats.encode(simd, 3.0, -1e9, OutOfRange::Clip, &mut levels);
                let rounding = Rounding::all(1.0 / 2048.0);
                let decoder = Decoder { step: 1e-9, rounding, range: 3.0 };
                decoder.decode(simd, dtype, &levels, &mut back);
                (clipped.unwrap(), levels, back)
            });
            let portable = results.next().unwrap();
            assert!(portable.0 > 0 && results.all(|result| result == portable), "{dtype}");
        }
    }
}
