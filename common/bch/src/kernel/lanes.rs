//! The vector operations that the kernels need, and their portable form.

use std::array::from_fn;

use crate::packing::window;

/// No vector has more lanes.
pub(super) const MAX_LANES: usize = 16;

/// Packed bytes that hold at least one vector of symbols.
pub(super) type Window = [u8; 64];

/// Arithmetic on vectors of k-bit symbols. Bits of a lane above the k-th are arbitrary.
pub(super) trait Lanes: Copy {
    type Vector: Copy;
    const COUNT: usize;

    fn splat(self, word: u64) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// sum + a·b.
    fn mul_add(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The first `COUNT` words.
    fn load(self, words: &[u64]) -> Self::Vector;
    /// Fills the first `COUNT` words, reduced mod 2^k.
    fn store(self, vector: Self::Vector, words: &mut [u64]);
    /// The symbols that start `shift` bits, fewer than 8, into the window.
    fn unpack(self, window: &Window, shift: usize) -> Self::Vector;

    /// [`Lanes::unpack`] for symbols of whole bytes.
    #[inline(always)]
    fn unpack_bytes(self, window: &Window) -> Self::Vector {
        self.unpack(window, 0)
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
            fn mul_add(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector {
                from_fn(|i| sum[i].wrapping_add(a[i].wrapping_mul(b[i])))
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
