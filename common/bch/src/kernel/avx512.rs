//! [`Lanes`] on AVX-512.
#![allow(unsafe_code, reason = "vector intrinsics")]

use std::arch::asm;
use std::arch::x86_64::*;
use std::array::from_fn;
use std::mem::transmute;

use ringfed_simd::{Level, Simd};

use super::Pass;
use super::lanes::{BATCH, Batch, Inputs, Lanes, Window, each, slide};

/// Runs `pass` on the narrowest lanes that hold symbols of `bits` bits.
pub(super) fn dispatch<P: Pass>(simd: Simd, bits: usize, pass: P) -> P::Output {
    #[target_feature(enable = "avx2,bmi2,avx512f,avx512bw,avx512dq,avx512vl,avx512ifma,avx512vbmi")]
    fn enter<P: Pass>(pass: P, lanes: impl Lanes) -> P::Output {
        pass.run(lanes)
    }

    assert!(simd.level() >= Level::Avx512);
    // SAFETY: that level includes these features.
    unsafe {
        match bits {
            ..=32 => enter(pass, Narrow(Tables::new(bits, 4))),
            33..=52 => enter(pass, Wide::<true>(Tables::new(bits, 8))),
            _ => enter(pass, Wide::<false>(Tables::new(bits, 8))),
        }
    }
}

/// Sixteen symbols of up to 32 bits. A value proves that the CPU has [`Level::Avx512`].
#[derive(Clone, Copy)]
struct Narrow(Tables);

/// Eight symbols of up to 64 bits, or 52 with `IFMA`. A value is the same proof.
#[derive(Clone, Copy)]
struct Wide<const IFMA: bool>(Tables);

#[derive(Clone, Copy)]
struct Tables {
    /// The first bit of each lane's symbol.
    starts: __m512i,
    /// The source of each byte, when symbols are whole bytes.
    spread: __m512i,
    /// The inverse of `spread`.
    squeeze: __m512i,
    /// 2^k − 1 in 64-bit lanes.
    mask: __m512i,
}

impl Tables {
    #[inline(always)]
    fn new(bits: usize, lane_bytes: usize) -> Self {
        let (mut starts, mut spread, mut squeeze) = ([0; 64], [0; 64], [0; 64]);
        for lane in 0..64 / lane_bytes {
            let (packed, unpacked) = (lane * bits / 8, lane * lane_bytes);
            starts[unpacked..][..2].copy_from_slice(&((lane * bits) as u16).to_le_bytes());
            for byte in 0..lane_bytes {
                spread[unpacked + byte] = (packed + byte) as u8;
                squeeze[packed + byte] = (unpacked + byte) as u8;
            }
        }
        let mask = from_fn(|byte| (u64::MAX >> (64 - bits)).to_le_bytes()[byte % 8]);
        Self {
            starts: vector(&starts),
            spread: vector(&spread),
            squeeze: vector(&squeeze),
            mask: vector(&mask),
        }
    }
}

#[inline(always)]
fn vector(bytes: &Window) -> __m512i {
    // SAFETY: any 64 bytes are a vector.
    unsafe { transmute(*bytes) }
}

/// Multiplies a batch before any product is used.
///
/// Where products and sums alternate, Zen 4 sends sums to its multiplying pipes, and a batch takes
/// 9.8 cycles instead of 7.7. The compiler would alternate them.
#[inline]
#[target_feature(enable = "avx512f")]
fn products(a: &[__m512i; BATCH], b: __m512i) -> [__m512i; BATCH] {
    let mut p = *a;
    for product in &mut p {
        *product = _mm512_mullo_epi32(*product, b);
    }
    // SAFETY: there are no instructions, only a point where all the products exist.
    unsafe {
        asm!(
            "/* {} {} {} {} {} {} {} */",
            inout(zmm_reg) p[0], inout(zmm_reg) p[1], inout(zmm_reg) p[2], inout(zmm_reg) p[3],
            inout(zmm_reg) p[4], inout(zmm_reg) p[5], inout(zmm_reg) p[6],
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    p
}

impl Lanes for Narrow {
    type Vector = __m512i;
    const COUNT: usize = 16;

    intrinsics! {
        fn splat(self, word: u64) -> __m512i {
            _mm512_set1_epi32(word as i32)
        }

        fn add(self, a: __m512i, b: __m512i) -> __m512i {
            _mm512_add_epi32(a, b)
        }

        fn or(self, a: __m512i, b: __m512i) -> __m512i {
            _mm512_or_si512(a, b)
        }

        fn correlate(self, taps: &[u64], inputs: impl Inputs<__m512i>) -> Batch<Self> {
            slide(self, taps, inputs, #[inline(always)] |sums, inputs, tap| {
                for (sum, product) in sums.iter_mut().zip(products(inputs, tap)) {
                    *sum = self.add(*sum, product);
                }
            })
        }

        fn load(self, words: &[u64]) -> __m512i {
            let low = _mm512_cvtepi64_epi32(_mm512_loadu_si512(words[..8].as_ptr().cast()));
            let high = _mm512_cvtepi64_epi32(_mm512_loadu_si512(words[8..16].as_ptr().cast()));
            _mm512_inserti64x4::<1>(_mm512_castsi256_si512(low), high)
        }

        fn store(self, vector: __m512i, words: &mut [u64]) {
            let halves = [_mm512_castsi512_si256(vector), _mm512_extracti64x4_epi64::<1>(vector)];
            for (words, half) in words[..16].chunks_exact_mut(8).zip(halves) {
                let wide = _mm512_and_si512(_mm512_cvtepu32_epi64(half), self.0.mask);
                _mm512_storeu_si512(words.as_mut_ptr().cast(), wide);
            }
        }

        fn prefetch(self, bytes: &[u8], index: usize) {
            _mm_prefetch::<_MM_HINT_T0>(bytes.as_ptr().wrapping_add(index).cast())
        }

        fn unpack(self, window: &Window, shift: usize) -> __m512i {
            let starts = self.add(self.0.starts, self.splat(shift as u64));
            let index = _mm512_srli_epi32::<5>(starts);
            let down = _mm512_and_si512(starts, self.splat(31));
            let up = _mm512_sub_epi32(self.splat(32), down);
            let low = _mm512_permutexvar_epi32(index, vector(window));
            let high = _mm512_permutexvar_epi32(self.add(index, self.splat(1)), vector(window));
            self.or(_mm512_srlv_epi32(low, down), _mm512_sllv_epi32(high, up))
        }

        fn unpack_bytes(self, window: &Window) -> __m512i {
            _mm512_permutexvar_epi8(self.0.spread, vector(window))
        }

        fn pack_bytes(self, words: &[u64], size: usize, window: &mut Window) {
            let used = u64::MAX >> (64 - Self::COUNT * size);
            let packed = _mm512_maskz_permutexvar_epi8(used, self.0.squeeze, self.load(words));
            _mm512_storeu_si512(window.as_mut_ptr().cast(), packed);
        }
    }
}

impl<const IFMA: bool> Lanes for Wide<IFMA> {
    type Vector = __m512i;
    const COUNT: usize = 8;

    intrinsics! {
        fn splat(self, word: u64) -> __m512i {
            _mm512_set1_epi64(word as i64)
        }

        fn add(self, a: __m512i, b: __m512i) -> __m512i {
            _mm512_add_epi64(a, b)
        }

        fn or(self, a: __m512i, b: __m512i) -> __m512i {
            _mm512_or_si512(a, b)
        }

        fn correlate(self, taps: &[u64], inputs: impl Inputs<__m512i>) -> Batch<Self> {
            slide(self, taps, inputs, each(#[inline(always)] |sum, a, b| {
                if IFMA {
                    _mm512_madd52lo_epu64(sum, a, b)
                } else {
                    self.add(sum, _mm512_mullo_epi64(a, b))
                }
            }))
        }

        fn load(self, words: &[u64]) -> __m512i {
            _mm512_loadu_si512(words[..8].as_ptr().cast())
        }

        fn store(self, vector: __m512i, words: &mut [u64]) {
            let reduced = _mm512_and_si512(vector, self.0.mask);
            _mm512_storeu_si512(words[..8].as_mut_ptr().cast(), reduced);
        }

        fn prefetch(self, bytes: &[u8], index: usize) {
            _mm_prefetch::<_MM_HINT_T0>(bytes.as_ptr().wrapping_add(index).cast())
        }

        fn unpack(self, window: &Window, shift: usize) -> __m512i {
            let starts = self.add(self.0.starts, self.splat(shift as u64));
            let index = _mm512_srli_epi64::<6>(starts);
            let down = _mm512_and_si512(starts, self.splat(63));
            let up = _mm512_sub_epi64(self.splat(64), down);
            let low = _mm512_permutexvar_epi64(index, vector(window));
            let high = _mm512_permutexvar_epi64(self.add(index, self.splat(1)), vector(window));
            self.or(_mm512_srlv_epi64(low, down), _mm512_sllv_epi64(high, up))
        }

        fn unpack_bytes(self, window: &Window) -> __m512i {
            _mm512_permutexvar_epi8(self.0.spread, vector(window))
        }

        fn pack_bytes(self, words: &[u64], size: usize, window: &mut Window) {
            let used = u64::MAX >> (64 - Self::COUNT * size);
            let packed = _mm512_maskz_permutexvar_epi8(used, self.0.squeeze, self.load(words));
            _mm512_storeu_si512(window.as_mut_ptr().cast(), packed);
        }
    }
}
