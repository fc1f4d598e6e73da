//! A tag that adds up as the uploads do, and so shows whether a sum was altered.
//!
//! An upload carries H(words) + pad. H is linear over Z/2ᵏ: two Toeplitz hashes, one after the
//! other, under independent secret bits κ and κ′.
//!
//! ```text
//! y[16j + l] = Σ over segments of Σᵢ κ[i + j]·w[16i + l]     j < 64, l < 16
//! H[j]       = Σₘ κ′[m + j]·y[m]                             m < 1024
//! ```
//!
//! A change of the words is 2ᵛ·e with e ≠ 0 modulo 2. A random Toeplitz matrix takes such a vector
//! to 64 uniform bits, so whoever knows neither key nor pads foresees the change of H with
//! probability at most 2⁻⁶³, at any length.
//!
//! Tags are a stored format. Bits are read from a seed's [`Csprng`] streams, each byte's lowest
//! first: stream 1 for κ′, and stream 2 + s for the κ of segment s.

use std::fmt;
use std::hint::black_box;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use ringfed_ring::{Buffer, Csprng};
use ringfed_simd::Simd;
use zeroize::Zeroizing;

use super::toeplitz::{OUTPUTS, Product, STREAMS};
use crate::{SEGMENT_WORDS, Segments};

const PAD_STREAM: u64 = 0;
const FOLD_STREAM: u64 = 1;
const FIRST_SEGMENT_STREAM: u64 = 2;

/// The secret that chooses H.
pub struct TagKey {
    seed: Zeroizing<[u8; 32]>,
    wire_bits: u32,
    simd: Simd,
}

impl TagKey {
    /// The key for words of `wire_bits`, from 1 to 64.
    pub fn new(seed: &[u8; 32], wire_bits: u32) -> Self {
        Self { seed: Zeroizing::new(*seed), wire_bits, simd: Simd::selected() }
    }

    /// The same key on a given path, for comparing paths.
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// H of the first `words` words, read by segments on rayon's threads. Bits above `wire_bits`
    /// are ignored.
    pub fn hash(&self, source: &impl Segments, words: usize) -> Tag {
        let hasher = self.hasher();
        (0..words.div_ceil(SEGMENT_WORDS)).into_par_iter().for_each_init(
            || Buffer::zeroed(words.min(SEGMENT_WORDS)),
            |buffer, segment| {
                let words = &mut buffer[..SEGMENT_WORDS.min(words - segment * SEGMENT_WORDS)];
                source.read(segment, words);
                hasher.add(segment, words);
            },
        );
        hasher.finish()
    }

    /// For words that are hashed as they are made, while they are in cache.
    pub fn hasher(&self) -> TagHasher<'_> {
        TagHasher { key: self, idle: Mutex::default() }
    }

    /// `H[j] = Σₘ κ′[m + j]·y[m]`.
    fn fold(&self, y: &[u64]) -> Tag {
        let mut key = Buffer::<u64>::zeroed(STREAMS + 1);
        Csprng::from_seed(&self.seed, FOLD_STREAM).fill_bytes(bytemuck::cast_slice_mut(&mut key));
        let (mut masks, mut tag) = (Buffer::zeroed(64 * key.len()), Tag::zero(self.wire_bits));
        self.simd.run(
            #[inline(always)]
            || {
                for (masks, &bits) in masks.chunks_exact_mut(64).zip(key.iter()) {
                    for (i, mask) in masks.iter_mut().enumerate() {
                        *mask = (u64::from_le(bits) >> i & 1).wrapping_neg();
                    }
                }
                // Hiding the masks keeps the compiler from turning them into branches.
                for (word, masks) in tag.words.iter_mut().zip(black_box(&masks).windows(y.len())) {
                    *word = y.iter().zip(masks).fold(0, |sum, (y, m)| sum.wrapping_add(y & m));
                }
            },
        );
        tag.reduce();
        tag
    }
}

impl fmt::Debug for TagKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("TagKey(..)")
    }
}

/// H of the segments that it is given, from any threads and in any order.
pub struct TagHasher<'a> {
    key: &'a TagKey,
    /// One for each thread that has been at work.
    idle: Mutex<Vec<Product>>,
}

impl TagHasher<'_> {
    pub fn add(&self, segment: usize, words: &[u64]) {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let (product, TagKey { seed, wire_bits, simd }) = (idle().pop(), self.key);
        let mut product = product.unwrap_or_else(Product::new);
        let mut key = Csprng::from_seed(seed, FIRST_SEGMENT_STREAM + segment as u64);
        product.add(*simd, &mut key, words, *wire_bits);
        idle().push(product);
    }

    pub fn finish(self) -> Tag {
        let products = self.idle.into_inner().unwrap_or_else(PoisonError::into_inner);
        let sums = products.into_iter().map(|product| product.sums).reduce(|mut sums, others| {
            add_words(&mut sums, &others);
            sums
        });
        sums.map_or_else(|| Tag::zero(self.key.wire_bits), |sums| self.key.fold(&sums))
    }
}

impl fmt::Debug for TagHasher<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("TagHasher(..)")
    }
}

/// 64 words of Z/2ᵏ: a hash, a pad or a sum of those. Wiped on drop.
#[derive(Clone)]
pub struct Tag {
    /// Each is below 2^`wire_bits`.
    words: Zeroizing<[u64; OUTPUTS]>,
    wire_bits: u32,
}

impl Tag {
    /// The sum of no tags.
    pub fn zero(wire_bits: u32) -> Self {
        Self { words: Zeroizing::new([0; OUTPUTS]), wire_bits }
    }

    /// Uniform words. Two hashes under one pad give the key away, so a seed serves one upload.
    pub fn pad(seed: &[u8; 32], wire_bits: u32) -> Self {
        let mut pad = Self::zero(wire_bits);
        Csprng::from_seed(seed, PAD_STREAM).fill_bytes(bytemuck::cast_slice_mut(&mut *pad.words));
        pad.words.iter_mut().for_each(|word| *word = u64::from_le(*word));
        pad.reduce();
        pad
    }

    /// Adds a tag of the same width.
    pub fn add(&mut self, other: &Tag) {
        add_words(&mut *self.words, &*other.words);
        self.reduce();
    }

    /// Whether the tags are equal, in constant time.
    pub fn matches(&self, other: &Tag) -> bool {
        let pairs = self.words.iter().zip(other.words.iter());
        // Hiding the result keeps the compiler from stopping at the first difference.
        let difference = black_box(pairs.fold(0, |bits, (a, b)| bits | (a ^ b)));
        (difference == 0) & (self.wire_bits == other.wire_bits)
    }

    /// Each word in ⌈`wire_bits`/8⌉ bytes, lowest first.
    pub fn to_bytes(&self) -> Vec<u8> {
        let size = self.wire_bits.div_ceil(8) as usize;
        let mut bytes = Vec::with_capacity(OUTPUTS * size);
        self.words.iter().for_each(|word| bytes.extend(&word.to_le_bytes()[..size]));
        bytes
    }

    /// The inverse of [`Self::to_bytes`]. Refuses a wrong length, and bits above `wire_bits`.
    pub fn from_bytes(bytes: &[u8], wire_bits: u32) -> Option<Self> {
        let size = wire_bits.div_ceil(8) as usize;
        if !(1..=64).contains(&wire_bits) || bytes.len() != OUTPUTS * size {
            return None;
        }
        let mut tag = Self::zero(wire_bits);
        for (word, bytes) in tag.words.iter_mut().zip(bytes.chunks(size)) {
            *word = bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
        }
        (tag.words.iter().fold(0, |bits, word| bits | word) <= tag.mask()).then_some(tag)
    }

    fn mask(&self) -> u64 {
        u64::MAX >> (64 - self.wire_bits)
    }

    fn reduce(&mut self) {
        let mask = self.mask();
        self.words.iter_mut().for_each(|word| *word &= mask);
    }
}

impl fmt::Debug for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Tag(..)")
    }
}

fn add_words(sums: &mut [u64], words: &[u64]) {
    sums.iter_mut().zip(words).for_each(|(sum, word)| *sum = sum.wrapping_add(*word));
}
