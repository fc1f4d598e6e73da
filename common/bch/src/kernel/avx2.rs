//! [`Lanes`] on AVX2.
#![allow(unsafe_code, reason = "vector intrinsics")]

use std::arch::x86_64::*;
use std::array::from_fn;
use std::mem::transmute;

use ringfed_simd::{Level, Simd};

use super::Pass;
use super::lanes::{Batch, Inputs, Lanes, Window, each, pack_each, slide};

/// Runs `pass` on the narrowest lanes that hold symbols of `bits` bits.
pub(super) fn dispatch<P: Pass>(simd: Simd, bits: usize, pass: P) -> P::Output {
    #[target_feature(enable = "avx2,bmi2")]
    fn enter<P: Pass>(pass: P, lanes: impl Lanes) -> P::Output {
        pass.run(lanes)
    }

    assert!(simd.level() >= Level::Avx2);
    // SAFETY: that level includes these features.
    unsafe {
        match bits {
            ..32 => enter(pass, Narrow::<false>(Tables::new(bits, 4))),
            32 => enter(pass, Narrow::<true>(Tables::new(bits, 4))),
            _ => enter(pass, Wide(Tables::new(bits, 8))),
        }
    }
}

/// Eight symbols of up to 32 bits. A value proves that the CPU has [`Level::Avx2`].
///
/// Symbols that are `FULL` fill their lanes, and so lie in a frame as they do in a vector.
#[derive(Clone, Copy)]
struct Narrow<const FULL: bool>(Tables);

/// Four symbols of up to 64 bits. A value is the same proof.
#[derive(Clone, Copy)]
struct Wide(Tables);

#[derive(Clone, Copy)]
struct Tables {
    /// For each 32 bits of a vector, the first bit of its lane's symbol.
    starts: __m256i,
    /// 2^k − 1 in 64-bit lanes.
    mask: __m256i,
}

impl Tables {
    #[inline(always)]
    fn new(bits: usize, lane_bytes: usize) -> Self {
        let starts: [u32; 8] = from_fn(|i| (4 * i / lane_bytes * bits) as u32);
        let mask = [u64::MAX >> (64 - bits); 4];
        // SAFETY: any 32 bytes are a vector.
        unsafe {
            Self {
                starts: transmute::<[u32; 8], __m256i>(starts),
                mask: transmute::<[u64; 4], __m256i>(mask),
            }
        }
    }
}

impl<const FULL: bool> Lanes for Narrow<FULL> {
    type Vector = __m256i;
    const COUNT: usize = 8;

    intrinsics! {
        fn splat(self, word: u64) -> __m256i {
            _mm256_set1_epi32(word as i32)
        }

        fn add(self, a: __m256i, b: __m256i) -> __m256i {
            _mm256_add_epi32(a, b)
        }

        fn or(self, a: __m256i, b: __m256i) -> __m256i {
            _mm256_or_si256(a, b)
        }

        fn correlate(self, taps: &[u64], inputs: impl Inputs<__m256i>) -> Batch<Self> {
            slide(self, taps, inputs, each(#[inline(always)] |sum, a, b| {
                self.add(sum, _mm256_mullo_epi32(a, b))
            }))
        }

        fn load(self, words: &[u64]) -> __m256i {
            let low = _mm256_loadu_ps(words[..4].as_ptr().cast());
            let high = _mm256_loadu_ps(words[4..8].as_ptr().cast());
            // The shuffle leaves the pairs of words in the order 0, 2, 1, 3.
            let pairs = _mm256_castps_si256(_mm256_shuffle_ps::<0x88>(low, high));
            _mm256_permute4x64_epi64::<0xd8>(pairs)
        }

        fn store(self, vector: __m256i, words: &mut [u64]) {
            let halves = [_mm256_castsi256_si128(vector), _mm256_extracti128_si256::<1>(vector)];
            for (words, half) in words[..8].chunks_exact_mut(4).zip(halves) {
                let wide = _mm256_and_si256(_mm256_cvtepu32_epi64(half), self.0.mask);
                _mm256_storeu_si256(words.as_mut_ptr().cast(), wide);
            }
        }

        fn prefetch(self, bytes: &[u8], index: usize) {
            _mm_prefetch::<_MM_HINT_T0>(bytes.as_ptr().wrapping_add(index).cast())
        }

        fn unpack(self, window: &Window, shift: usize) -> __m256i {
            let starts = self.add(self.0.starts, self.splat(shift as u64));
            let index = _mm256_srli_epi32::<5>(starts);
            let down = _mm256_and_si256(starts, self.splat(31));
            let up = _mm256_sub_epi32(self.splat(32), down);
            let low = _mm256_loadu_si256(window[..32].as_ptr().cast());
            let high = _mm256_loadu_si256(window[4..36].as_ptr().cast());
            self.or(
                _mm256_srlv_epi32(_mm256_permutevar8x32_epi32(low, index), down),
                _mm256_sllv_epi32(_mm256_permutevar8x32_epi32(high, index), up),
            )
        }

        fn unpack_bytes(self, window: &Window) -> __m256i {
            if FULL {
                _mm256_loadu_si256(window[..32].as_ptr().cast())
            } else {
                self.unpack(window, 0)
            }
        }

        fn pack_bytes(self, words: &[u64], size: usize, window: &mut Window) {
            if FULL {
                _mm256_storeu_si256(window[..32].as_mut_ptr().cast(), self.load(words));
            } else {
                pack_each(&words[..Self::COUNT], size, window);
            }
        }
    }
}

impl Lanes for Wide {
    type Vector = __m256i;
    const COUNT: usize = 4;

    intrinsics! {
        fn splat(self, word: u64) -> __m256i {
            _mm256_set1_epi64x(word as i64)
        }

        fn add(self, a: __m256i, b: __m256i) -> __m256i {
            _mm256_add_epi64(a, b)
        }

        fn or(self, a: __m256i, b: __m256i) -> __m256i {
            _mm256_or_si256(a, b)
        }

        fn correlate(self, taps: &[u64], inputs: impl Inputs<__m256i>) -> Batch<Self> {
            // In 32-bit halves, a·b = a₀·b₀ + 2^32·(a₀·b₁ + a₁·b₀). Summing the two parts apart
            // leaves the shifts until the end.
            let mut sums = slide(self, taps, inputs.clone(), each(#[inline(always)] |sum, a, b| {
                self.add(sum, _mm256_mul_epu32(a, b))
            }));
            let crossed = slide(self, taps, inputs, each(#[inline(always)] |sum, a, b| {
                _mm256_add_epi32(sum, _mm256_mullo_epi32(a, _mm256_shuffle_epi32::<0xb1>(b)))
            }));
            for (sum, crossed) in sums.iter_mut().zip(crossed) {
                let high = self.add(crossed, _mm256_srli_epi64::<32>(crossed));
                *sum = self.add(*sum, _mm256_slli_epi64::<32>(high));
            }
            sums
        }

        fn load(self, words: &[u64]) -> __m256i {
            _mm256_loadu_si256(words[..4].as_ptr().cast())
        }

        fn store(self, vector: __m256i, words: &mut [u64]) {
            let reduced = _mm256_and_si256(vector, self.0.mask);
            _mm256_storeu_si256(words[..4].as_mut_ptr().cast(), reduced);
        }

        fn prefetch(self, bytes: &[u8], index: usize) {
            _mm_prefetch::<_MM_HINT_T0>(bytes.as_ptr().wrapping_add(index).cast())
        }

        fn unpack(self, window: &Window, shift: usize) -> __m256i {
            let starts = _mm256_add_epi32(self.0.starts, _mm256_set1_epi32(shift as i32));
            // Each lane takes the two 32-bit words at its start, and the two after them.
            let index = self.add(_mm256_srli_epi32::<5>(starts), self.splat(1 << 32));
            let down = _mm256_and_si256(starts, self.splat(31));
            let up = _mm256_sub_epi64(self.splat(64), down);
            let low = _mm256_loadu_si256(window[..32].as_ptr().cast());
            let high = _mm256_loadu_si256(window[8..40].as_ptr().cast());
            self.or(
                _mm256_srlv_epi64(_mm256_permutevar8x32_epi32(low, index), down),
                _mm256_sllv_epi64(_mm256_permutevar8x32_epi32(high, index), up),
            )
        }
    }
}
