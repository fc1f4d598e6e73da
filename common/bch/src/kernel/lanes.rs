//! The vector operations that the kernels need, and their portable form.

use std::array::from_fn;

use crate::packing::window;

/// No vector has more lanes.
pub(super) const MAX_LANES: usize = 16;

/// The sums that a filter keeps at a time. With their inputs they just fit AVX2's 16 registers.
pub(super) const BATCH: usize = 7;

pub(super) type Batch<L> = [<L as Lanes>::Vector; BATCH];

/// The inputs of a filter: at least `BATCH − 1` more than it has taps.
pub(super) trait Inputs<V>: Iterator<Item = V> + Clone {}

impl<V, I: Iterator<Item = V> + Clone> Inputs<V> for I {}

/// Packed bytes that hold at least one vector of symbols.
pub(super) type Window = [u8; 64];

/// Arithmetic on vectors of k-bit symbols. Bits of a lane above the k-th are arbitrary.
pub(super) trait Lanes: Copy {
    type Vector: Copy;
    const COUNT: usize;

    fn splat(self, word: u64) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Σ taps[l]·inputs[j + l] for each j of a batch.
    fn correlate(self, taps: &[u64], inputs: impl Inputs<Self::Vector>) -> Batch<Self>;
    /// The first `COUNT` words.
    fn load(self, words: &[u64]) -> Self::Vector;
    /// Fills the first `COUNT` words, reduced mod 2^k.
    fn store(self, vector: Self::Vector, words: &mut [u64]);
    /// The symbols that start `shift` bits, fewer than 8, into the window.
    fn unpack(self, window: &Window, shift: usize) -> Self::Vector;

    /// Hints that a byte will be read soon. The index may be out of bounds.
    #[inline(always)]
    fn prefetch(self, _bytes: &[u8], _index: usize) {}

    /// [`Lanes::unpack`] for symbols of whole bytes.
    #[inline(always)]
    fn unpack_bytes(self, window: &Window) -> Self::Vector {
        self.unpack(window, 0)
    }

    /// Writes `COUNT` words as symbols of `size` bytes. It may clear the rest of the window.
    #[inline(always)]
    fn pack_bytes(self, words: &[u64], size: usize, window: &mut Window) {
        pack_each(&words[..Self::COUNT], size, window);
    }
}

/// [`Lanes::pack_bytes`], a word at a time.
#[inline(always)]
pub(super) fn pack_each(words: &[u64], size: usize, window: &mut Window) {
    for (i, word) in words.iter().enumerate() {
        let symbol = word & (u64::MAX >> (64 - 8 * size));
        window[i * size..][..8].copy_from_slice(&symbol.to_le_bytes());
    }
}

/// Accumulates over the taps, with the inputs sliding through registers so that each is loaded once.
#[inline(always)]
pub(super) fn slide<L: Lanes>(
    lanes: L,
    taps: &[u64],
    mut inputs: impl Inputs<L::Vector>,
    accumulate: impl Fn(&mut Batch<L>, &Batch<L>, L::Vector),
) -> Batch<L> {
    let mut sums = [lanes.splat(0); BATCH];
    let mut held = sums;
    for (slot, input) in held[1..].iter_mut().zip(&mut inputs) {
        *slot = input;
    }
    for (&tap, input) in taps.iter().zip(inputs) {
        let [_, x0, x1, x2, x3, x4, x5] = held;
        held = [x0, x1, x2, x3, x4, x5, input];
        accumulate(&mut sums, &held, lanes.splat(tap));
    }
    sums
}

/// The accumulation for [`slide`] that applies `mul_add(sum, input, tap)` to each sum in turn.
#[inline(always)]
pub(super) fn each<V: Copy>(
    mul_add: impl Fn(V, V, V) -> V,
) -> impl Fn(&mut [V; BATCH], &[V; BATCH], V) {
    #[inline(always)]
    move |sums, inputs, tap| {
        for j in 0..BATCH {
            sums[j] = mul_add(sums[j], inputs[j], tap);
        }
    }
}

macro_rules! portable_lanes {
    ($name:ident, $word:ty, $double:ty, $count:literal) => {
        #[derive(Clone, Copy)]
        pub(super) struct $name {
            pub(super) bits: usize,
        }

        impl Lanes for $name {
            type Vector = [$word; $count];
            const COUNT: usize = $count;

            #[inline(always)]
            fn splat(self, word: u64) -> Self::Vector {
                [word as $word; $count]
            }

            #[inline(always)]
            fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
                from_fn(|i| a[i].wrapping_add(b[i]))
            }

            #[inline(always)]
            fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
                from_fn(|i| a[i] | b[i])
            }

            #[inline(always)]
            fn correlate(self, taps: &[u64], inputs: impl Inputs<Self::Vector>) -> Batch<Self> {
                let mul_add = |sum: Self::Vector, a: Self::Vector, b: Self::Vector| {
                    from_fn(|i| sum[i].wrapping_add(a[i].wrapping_mul(b[i])))
                };
                slide(self, taps, inputs, each(mul_add))
            }

            #[inline(always)]
            fn load(self, words: &[u64]) -> Self::Vector {
                from_fn(|i| words[i] as $word)
            }

            #[inline(always)]
            fn store(self, vector: Self::Vector, words: &mut [u64]) {
                for (word, lane) in words.iter_mut().zip(vector) {
                    *word = lane as u64 & (u64::MAX >> (64 - self.bits));
                }
            }

            #[inline(always)]
            fn unpack(self, bytes: &Window, shift: usize) -> Self::Vector {
                from_fn(|i| {
                    let bit = shift + i * self.bits;
                    (<$double>::from_le_bytes(window(bytes, bit / 8)) >> (bit % 8)) as $word
                })
            }
        }
    };
}

portable_lanes!(Portable32, u32, u64, 4);
portable_lanes!(Portable64, u64, u128, 1);
