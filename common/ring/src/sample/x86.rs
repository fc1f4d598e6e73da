//! The alias method by byte shuffles.
#![allow(unsafe_code, reason = "calls functions compiled for detected CPU features")]

use std::arch::x86_64::*;

use bytemuck::cast;
use ringfed_simd::{Level, Simd};

use super::alias::{BATCH, LOWEST_BIT, OUTCOME_BITS, Planes};

pub(super) fn sample(simd: Simd, table: &Planes, random: &[Planes], batches: &mut [[i8; BATCH]]) {
    assert!(simd.level() >= Level::Avx2);
    if simd.level() == Level::Avx512 {
        // SAFETY: `simd` proves that the CPU has AVX-512 F, BW and VBMI.
        unsafe { sample_avx512(table, random, batches) }
    } else {
        // SAFETY: `simd` proves that the CPU has AVX2.
        unsafe { sample_avx2(table, random, batches) }
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
fn sample_avx512(table: &Planes, random: &[Planes], batches: &mut [[i8; BATCH]]) {
    let table: [__m512i; 8] = cast(*table);
    let lowest = _mm512_set1_epi8(LOWEST_BIT as i8);
    for (random, batch) in random.iter().zip(batches) {
        let first = cast(random[0]);
        let alias = _mm512_permutexvar_epi8(first, table[0]);
        let mut below = _mm512_test_epi8_mask(_mm512_andnot_si512(first, alias), lowest);
        for plane in 1..8 {
            let (byte, threshold) =
                (cast(random[plane]), _mm512_permutexvar_epi8(first, table[plane]));
            below = _mm512_cmplt_epu8_mask(byte, threshold)
                | _mm512_mask_cmpeq_epu8_mask(below, byte, threshold);
        }
        let chosen = _mm512_mask_blend_epi8(below, alias, first);
        let size = _mm512_and_si512(chosen, _mm512_set1_epi8(OUTCOME_BITS as i8));
        let negative = _mm512_movepi8_mask(first);
        *batch = cast(_mm512_mask_sub_epi8(size, negative, _mm512_setzero_si512(), size));
    }
}

#[target_feature(enable = "avx2")]
fn sample_avx2(table: &Planes, random: &[Planes], batches: &mut [[i8; BATCH]]) {
    let table: [[__m128i; 4]; 8] = cast(*table);
    let splat = |byte: u8| _mm256_set1_epi8(byte as i8);
    for (random, batch) in random.iter().zip(batches) {
        for (half, values) in batch.as_chunks_mut::<32>().0.iter_mut().enumerate() {
            let load = |plane: usize| -> __m256i { cast(random[plane].as_chunks::<32>().0[half]) };
            let first = load(0);
            let column = _mm256_and_si256(first, splat(OUTCOME_BITS));
            // A shuffle reads 16 bytes, and gives zero where the index has its top bit set.
            let index =
                |start| _mm256_adds_epu8(_mm256_xor_si256(column, splat(start)), splat(0x70));
            let indices = [index(0), index(16), index(32), index(48)];
            let look_up = |plane: usize| {
                let quarter = |i: usize| {
                    _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(table[plane][i]), indices[i])
                };
                _mm256_or_si256(
                    _mm256_or_si256(quarter(0), quarter(1)),
                    _mm256_or_si256(quarter(2), quarter(3)),
                )
            };
            let alias = look_up(0);
            let lowest = _mm256_and_si256(_mm256_andnot_si256(first, alias), splat(LOWEST_BIT));
            let mut at_least = _mm256_cmpeq_epi8(lowest, splat(0));
            for plane in 1..8 {
                let (byte, threshold) = (load(plane), look_up(plane));
                let less = _mm256_andnot_si256(at_least, _mm256_cmpeq_epi8(byte, threshold));
                at_least = _mm256_andnot_si256(
                    less,
                    _mm256_cmpeq_epi8(_mm256_max_epu8(byte, threshold), byte),
                );
            }
            let chosen = _mm256_blendv_epi8(first, alias, at_least);
            let size = _mm256_and_si256(chosen, splat(OUTCOME_BITS));
            *values = cast(_mm256_sign_epi8(size, _mm256_or_si256(first, splat(1))));
        }
    }
}
