//! The passes over a float tensor's values, in forms that vectorise.
//!
//! `F` is the tensor's type and `W` that of the state. x is a submitted value, g the one that the
//! participant was given, and s the state's, of which g is the rounding. A dither moves x
//! by less than its *reach* h.

use ringfed_simd::Simd;

use crate::DType;
use crate::dtype::Float;
use crate::floats::{ROUNDER, clamp, within};

/// Opened values that take the short way together, and the long way again if one of them is unusual.
const BLOCK: usize = 512;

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
    /// Has no effect on float32 and float64.
    pub(super) is_dithered: bool,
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
            self.each::<_, F, _, W, _>(std::iter::repeat(()), |(), x, _, from, h| {
                let size = if size_of::<F>() == 2 { (x - from).abs() + h } else { x - from };
                most = most.max((size.to_bits() >> 32) as u32 & 0x7ff0_0000);
            });
            most >> 20
        }));
        (field < 0x7ff).then_some(field as i32 - 1022)
    }

    /// [`exponent`](Self::exponent), passing over unchanged infinities. Fails with the index of
    /// the first value that has no difference.
    pub(super) fn exponent_with_care(self) -> Result<i32, usize> {
        let mut found = Ok(-1022);
        with_types!(self.dtype, F, W => self.each::<_, F, _, W, _>(0.., |index, x, g, from, h| {
            if let Ok(most) = found && x != g {
                // The difference of two float64 values may overflow, into the field of 2¹⁰²⁴.
                let own = (((x - from).abs() + h).to_bits() >> 52) as i32 - 1022;
                found = if x.is_finite() && g.is_finite() { Ok(most.max(own)) } else { Err(index) };
            }
        }));
        found
    }

    /// level = round(`gain` · difference / 2^`exponent`) · `spacing`.
    ///
    /// A value that reaches or crosses zero moves by a level at least, so that the sum shows it.
    /// If the stretch is dithered, `levels` come holding a draw u for each x, which becomes x + h·u.
    pub(super) fn encode(self, simd: Simd, encoder: Encoder, levels: &mut [f64]) {
        let Encoder { exponent, gain, spacing } = encoder;
        let shrink = power_of_two(-exponent);
        with_types!(self.dtype, F, W => simd.run(#[inline(always)] || {
            self.each::<_, F, _, W, _>(levels.iter_mut(), |level, x, g, from, h| {
                let x = if h > 0.0 { x + h * *level } else { x };
                // Scaling is exact, so its place matters only where a difference may overflow.
                let size = match size_of::<F>() {
                    8 => ((x * shrink - from * shrink) * gain).abs(),
                    _ => ((x - from) * (shrink * gain)).abs(),
                };
                let on_the_side_of_g = f64::from_bits(x.to_bits() ^ (g.to_bits() & 1 << 63));
                let least = if (on_the_side_of_g <= 0.0) & (g != 0.0) { 1.0 } else { 0.0 };
                // This also passes over the NaN of an unchanged value that is infinite or overflows.
                let size = if size > least { size } else { least };
                *level = spacing * nearest(size).copysign(x - from);
            });
        }));
    }

    /// Calls `visit` with each of `items`, x, g, the value to subtract from x, and h.
    ///
    /// That value is g, unless x ± h − g might not take s to the side of x. Then it is s.
    #[inline(always)]
    fn each<const N: usize, F: Float<N>, const M: usize, W: Float<M>, I: Iterator>(
        self,
        items: I,
        mut visit: impl FnMut(I::Item, f64, f64, f64, f64),
    ) {
        let spacing = if self.dtype == DType::F16 { Spacing::F16 } else { Spacing::BF16 };
        let values = self.submitted.as_chunks().0.iter().zip(self.given.as_chunks().0);
        for (((&x, &g), &s), item) in values.zip(self.state.as_chunks().0).zip(items) {
            let (x, g, s) = (F::load(x), F::load(g), W::load(s));
            let h = if N < M && self.is_dithered & (x != g) { spacing.reach(x) } else { 0.0 };
            let from = if N < M && (x != g) & ((s + (x - g)) * x <= h * x.abs()) { s } else { g };
            visit(item, x, g, from, h);
        }
    }
}

/// How far apart the values of a 16-bit type lie.
#[derive(Clone, Copy)]
struct Spacing {
    above_one: f64,
    least_normal: f64,
}

impl Spacing {
    const F16: Self = Self {
        above_one: half::f16::EPSILON.to_f64_const(),
        least_normal: half::f16::MIN_POSITIVE.to_f64_const(),
    };
    const BF16: Self = Self {
        above_one: half::bf16::EPSILON.to_f64_const(),
        least_normal: half::bf16::MIN_POSITIVE.to_f64_const(),
    };

    /// Half the way from x to its neighbour towards zero. At a power of two that is the shorter
    /// side of the rounding interval: to use all of the longer one would make values grow.
    ///
    /// Zero for a whole number, so that zeros, masks, counts and the largest values stay exact.
    #[inline(always)]
    fn reach(self, x: f64) -> f64 {
        let binade = f64::from_bits(x.abs().to_bits().wrapping_sub(1) & 0x7ff << 52);
        let binade = if binade > self.least_normal { binade } else { self.least_normal };
        // From 1024 on, both types have only whole numbers.
        let has_fraction = within(x, 1024.0) & (nearest(x) != x);
        if has_fraction { binade * (self.above_one / 2.0) } else { 0.0 }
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
        with_types!(dtype, F, W => simd.run(#[inline(always)] || {
            let blocks = state.as_chunks().0.chunks(BLOCK).zip(levels.chunks(BLOCK));
            for (next, (state, levels)) in next.as_chunks_mut().0.chunks_mut(BLOCK).zip(blocks) {
                self.step_as::<_, W>(F::LARGEST, levels, state, next);
            }
        }));
    }

    #[inline(always)]
    fn step_as<const M: usize, W: Float<M>>(
        self,
        largest: f64,
        levels: &[f64],
        state: &[[u8; M]],
        next: &mut [[u8; M]],
    ) {
        // The widest steps of float64 are taken at a quarter of their size, so as not to overflow.
        let headroom = if M == 8 && self.exponent > 1020 { 2 } else { 0 };
        let (shrink, grow) = (power_of_two(-headroom), power_of_two(headroom));
        let (scale, per_level) = (power_of_two(self.exponent - headroom), 1.0 / self.spacing);
        // The hundredth covers the roundings of `f64`, which are below 2⁻¹⁰ of a level.
        let tolerance = self.rounding * 1.01 * self.unit * scale * grow;
        // Only differences of 1 or more lead to another whole number.
        let may_count = self.exponent >= 1 && tolerance < 0.25;
        let advance = |s: f64, sum: f64| match M {
            8 => (s * shrink + sum * self.unit * scale) * grow,
            _ => s + sum * (self.unit * scale),
        };

        let mut unusual = u64::from(may_count);
        for ((next, &s), level) in next.iter_mut().zip(state).zip(levels) {
            let moved = advance(W::load(s), nearest(level * per_level));
            *next = W::store(moved);
            let is_usual = !within(moved, tolerance) & within(moved, largest);
            unusual = unusual.wrapping_add(u64::from(!is_usual));
        }
        if unusual == 0 {
            return;
        }
        for ((next, &s), level) in next.iter_mut().zip(state).zip(levels) {
            let (s, sum) = (W::load(s), nearest(level * per_level));
            let moved = advance(s, sum);
            let approaches_zero = ((s > 0.0) & (sum < 0.0)) | ((s < 0.0) & (sum > 0.0));
            let whole = nearest(moved);
            let counts = may_count & (nearest(s) == s) & (whole != s);
            let moved = if counts & within(moved - whole, tolerance) { whole } else { moved };
            let moved = if approaches_zero & within(moved, tolerance) { 0.0 } else { moved };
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
    use half::{bf16, f16};

    use super::*;
    use crate::exact::state::wide_type;

    #[test]
    fn every_value_reaches_half_way_to_its_nearer_neighbour_unless_it_is_whole() {
        let check = |spacing: Spacing, value: fn(u16) -> f64| {
            for bits in 0..=u16::MAX {
                let x = value(bits);
                let gap = |other| (x - value(other)).abs();
                let expected = if x.fract().abs() > 0.0 {
                    gap(bits - 1).min(gap(bits + 1)) / 2.0
                } else {
                    0.0
                };
                assert_eq!(spacing.reach(x), expected, "{x}");
            }
        };
        check(Spacing::F16, |bits| f16::from_bits(bits).to_f64());
        check(Spacing::BF16, |bits| bf16::from_bits(bits).to_f64());
    }

    #[test]
    fn every_path_gives_the_same_bits() {
        // Every byte is below 0x7b, so every value is finite, and they span all magnitudes.
        let bytes = |factor: u32| (0..16016u32).map(|i| (i * i / factor % 0x7b) as u8).collect();
        let [submitted, given, state]: [Vec<u8>; 3] = [7, 11, 11].map(bytes);
        let dtypes = [DType::F16, DType::BF16, DType::F32, DType::F64];
        for (dtype, is_dithered) in dtypes.into_iter().flat_map(|d| [(d, false), (d, true)]) {
            let (own, wide) = (2002 * dtype.size(), 2002 * wide_type(dtype).size());
            let (submitted, given, state) = (&submitted[..own], &given[..own], &state[..wide]);
            let stretch = Stretch { dtype, submitted, given, state, is_dithered };
            let mut results = Simd::supported().map(|simd| {
                let exponent = stretch.exponent(simd).unwrap();
                assert_eq!(stretch.exponent_with_care(), Ok(exponent));
                let mut levels: Vec<_> = (-1001..1001).map(|i| f64::from(i) / 1002.0).collect();
                let mut next = vec![0; wide];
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
