//! The passes over a float tensor's values, in forms that vectorise.
//!
//! `F` is the tensor's type and `W` that of the state. x is a submitted value, g the one that the
//! participant was given, and s the state's, of which g is the rounding.

use ringfed_simd::Simd;

use crate::DType;
use crate::dtype::Float;
use crate::floats::{ROUNDER, clamp, within};

/// Evaluates `$body` with `F` and `W` naming the types of a float `$dtype`.
macro_rules! with_types {
    ($dtype:expr, $own:ident, $wide:ident => $body:expr) => {
        with_types!(@ $dtype, $own, $wide, $body,
            F16: half::f16, f32; BF16: half::bf16, f32; F32: f32, f32; F64: f64, f64)
    };
    (@ $dtype:expr, $own:ident, $wide:ident, $body:expr, $($name:ident: $f:ty, $w:ty);+) => {
        match $dtype {
            $(DType::$name => {
                type $own = $f;
                type $wide = $w;
                $body
            })+
            _ => unreachable!("integers are averaged as digits"),
        }
    };
}

/// The same consecutive values of an update, of the model and of the state.
#[derive(Clone, Copy)]
pub(super) struct Stretch<'a> {
    pub(super) dtype: DType,
    pub(super) submitted: &'a [u8],
    pub(super) given: &'a [u8],
    pub(super) state: &'a [u8],
}

/// How one participant's differences in one tensor become levels.
#[derive(Clone, Copy)]
pub(super) struct Encoder {
    pub(super) exponent: i32,
    /// The level for a difference of 2^`exponent`.
    pub(super) gain: f64,
    pub(super) spacing: f64,
}

/// How the levels of a sum move one tensor of the state.
#[derive(Clone, Copy)]
pub(super) struct Stepper {
    pub(super) exponent: i32,
    /// The part of 2^`exponent` that one level stands for.
    pub(super) unit: f64,
    pub(super) spacing: f64,
    /// The most, in levels, by which the participants' roundings can have moved a sum.
    pub(super) rounding: f64,
}

impl Stretch<'_> {
    /// An e for which every difference is below 2ᵉ, the least from −1022 on. None if a difference
    /// is NaN or infinite, as it is for an unchanged infinity too.
    pub(super) fn exponent(self, simd: Simd) -> Option<i32> {
        let field = with_types!(self.dtype, F, W => simd.run(#[inline(always)] || {
            let mut most = 0;
            self.each::<_, F, _, W, _>(std::iter::repeat(()), |(), _, _, difference| {
                most = most.max((difference.times(1.0).to_bits() >> 32) as u32 & 0x7ff0_0000);
            });
            most >> 20
        }));
        (field < 0x7ff).then_some(field as i32 - 1022)
    }

    /// [`exponent`](Self::exponent), passing over unchanged infinities. Fails with the index of
    /// the first value that has no difference.
    pub(super) fn exponent_with_care(self) -> Result<i32, usize> {
        let mut found = Ok(-1022);
        with_types!(self.dtype, F, W => self.each::<_, F, _, W, _>(0.., |index, x, g, difference| {
            if let Ok(most) = found && x != g {
                // The difference of two float64 values may overflow, into the field of 2¹⁰²⁴.
                let own = (difference.times(1.0).abs().to_bits() >> 52) as i32 - 1022;
                found = if x.is_finite() && g.is_finite() { Ok(most.max(own)) } else { Err(index) };
            }
        }));
        found
    }

    /// level = round(`gain` · difference / 2^`exponent`) · `spacing`.
    ///
    /// A value that reaches or crosses zero moves by a level at least, so that the sum shows it.
    pub(super) fn encode(self, simd: Simd, encoder: Encoder, levels: &mut [f64]) {
        let Encoder { exponent, gain, spacing } = encoder;
        let shrink = power_of_two(-exponent);
        with_types!(self.dtype, F, W => simd.run(#[inline(always)] || {
            self.each::<_, F, _, W, _>(levels.iter_mut(), |level, x, g, difference| {
                let rounded = nearest(difference.times(shrink) * gain);
                let leaves_its_side = ((g > 0.0) & (x <= 0.0)) | ((g < 0.0) & (x >= 0.0));
                let least = if leaves_its_side { 1f64.copysign(-g) } else { 0.0 };
                // NaN is what an unchanged value gives if it is infinite or overflows.
                *level = spacing * if rounded.abs() > 0.0 { rounded } else { least };
            });
        }));
    }

    /// Calls `visit` with each of `items`, x, g, and the operands of the difference.
    ///
    /// The difference is x − g. If that would not take s to the side of x, it is x − s.
    #[inline(always)]
    fn each<const N: usize, F: Float<N>, const M: usize, W: Float<M>, I: Iterator>(
        self,
        items: I,
        mut visit: impl FnMut(I::Item, f64, f64, Operands),
    ) {
        let values = self.submitted.as_chunks().0.iter().zip(self.given.as_chunks().0);
        for (((&x, &g), &s), item) in values.zip(self.state.as_chunks().0).zip(items) {
            let (x, g, s) = (F::load(x), F::load(g), W::load(s));
            let from = if N < M && (x != g) & ((s + (x - g)) * x <= 0.0) { s } else { g };
            visit(item, x, g, Operands(x, from));
        }
    }
}

/// A value, and the one from which its difference is taken.
#[derive(Clone, Copy)]
struct Operands(f64, f64);

impl Operands {
    /// Scaling comes first, so that the largest float64 differences do not overflow.
    #[inline(always)]
    fn times(self, factor: f64) -> f64 {
        self.0 * factor - self.1 * factor
    }
}

impl Stepper {
    /// next = s + round(level / `spacing`) · `unit` · 2^`exponent`, and s itself for a sum of zero.
    ///
    /// A value that moves towards zero and ends within the rounding of it is zero. So no sign that
    /// all participants share is reversed. A whole number likewise ends at another, as in a mask.
    pub(super) fn step(
        self,
        simd: Simd,
        dtype: DType,
        levels: &[f64],
        state: &[u8],
        next: &mut [u8],
    ) {
        // Only differences of 1 or more lead to another whole number.
        let counts =
            self.exponent >= 1 && self.tolerance(power_of_two(self.exponent.min(64))) < 0.25;
        with_types!(dtype, F, W => simd.run(#[inline(always)] || match counts {
            true => self.step_as::<_, W, true>(F::LARGEST, levels, state, next),
            false => self.step_as::<_, W, false>(F::LARGEST, levels, state, next),
        }));
    }

    /// The factor covers the roundings of `f64`, which are below 2⁻¹⁰ of a level.
    fn tolerance(self, scale: f64) -> f64 {
        self.rounding * 1.01 * self.unit * scale
    }

    #[inline(always)]
    fn step_as<const M: usize, W: Float<M>, const COUNTS: bool>(
        self,
        largest: f64,
        levels: &[f64],
        state: &[u8],
        next: &mut [u8],
    ) {
        // The widest steps of float64 are taken at a quarter of their size, so as not to overflow.
        let headroom = if M == 8 && self.exponent > 1020 { 2 } else { 0 };
        let (shrink, grow) = (power_of_two(-headroom), power_of_two(headroom));
        let (scale, per_level) = (power_of_two(self.exponent - headroom), 1.0 / self.spacing);
        let tolerance = self.tolerance(scale) * grow;
        let values = next.as_chunks_mut().0.iter_mut().zip(state.as_chunks().0);
        for ((next, &s), level) in values.zip(levels) {
            let (s, sum) = (W::load(s), nearest(level * per_level));
            let step = sum * self.unit * scale;
            let mut moved = if M == 8 { (s * shrink + step) * grow } else { s + step };
            let approaches_zero = ((s > 0.0) & (sum < 0.0)) | ((s < 0.0) & (sum > 0.0));
            moved = if approaches_zero & within(moved, tolerance) { 0.0 } else { moved };
            if COUNTS {
                let whole = nearest(moved);
                let counts_on = (nearest(s) == s) & (whole != s) & within(moved - whole, tolerance);
                moved = if counts_on { whole } else { moved };
            }
            *next = W::store(if sum == 0.0 { s } else { clamp(moved, largest) });
        }
    }
}

/// The nearest whole number, below 2⁵¹ in magnitude.
#[inline(always)]
fn nearest(value: f64) -> f64 {
    value + ROUNDER - ROUNDER
}

/// 2^`exponent`, from −1074 to 1023.
pub(super) fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(match exponent {
        -1022.. => ((1023 + exponent) as u64) << 52,
        _ => 1 << (1074 + exponent),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::state::wide_type;

    #[test]
    fn every_path_gives_the_same_bits() {
        // Every byte is below 0x7b, so every value is finite, and they span all magnitudes.
        let bytes = |factor: u32| (0..16016u32).map(|i| (i * i / factor % 0x7b) as u8).collect();
        let [submitted, given, state]: [Vec<u8>; 3] = [7, 11, 11].map(bytes);
        for dtype in [DType::F16, DType::BF16, DType::F32, DType::F64] {
            let (own, wide) = (2002 * dtype.size(), 2002 * wide_type(dtype).size());
            let (submitted, given, state) = (&submitted[..own], &given[..own], &state[..wide]);
            let stretch = Stretch { dtype, submitted, given, state };
            let mut results = Simd::supported().map(|simd| {
                let exponent = stretch.exponent(simd).unwrap();
                assert_eq!(stretch.exponent_with_care(), Ok(exponent));
                let (mut levels, mut next) = (vec![0.0; 2002], vec![0; wide]);
                stretch.encode(simd, Encoder { exponent, gain: 1e7, spacing: 19.0 }, &mut levels);
                let stepper = Stepper { exponent, unit: 1e-7, spacing: 19.0, rounding: 1.0 };
                stepper.step(simd, dtype, &levels, state, &mut next);
                (levels, next)
            });
            let portable = results.next().unwrap();
            assert!(portable.1 != state && results.all(|result| result == portable), "{dtype}");
        }
    }
}
