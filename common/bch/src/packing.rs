//! Symbols of k bits, packed little-endian: symbol j takes bits j·k to (j + 1)·k.

use ringfed_simd::Simd;

use crate::Error;

/// Runs of at least this many 64-bit limbs are added between restarts of the mask table.
const MIN_RUN: usize = 256;

/// Reads, writes and adds packed symbols of one width.
pub(crate) struct Packing {
    bits: usize,
    /// The top bit of every symbol, for a whole number of symbols and of vectors.
    top_bits: Vec<u64>,
}

impl Packing {
    pub(crate) fn new(bits: u32) -> Result<Self, Error> {
        if !(1..=64).contains(&bits) {
            return Err(Error::SymbolBits(bits));
        }
        let bits = bits as usize;
        let period = bits >> bits.trailing_zeros();
        let mut top_bits = vec![0; MIN_RUN.next_multiple_of(32 * period)];
        for bit in (bits - 1..64 * top_bits.len()).step_by(bits) {
            top_bits[bit / 64] |= 1 << (bit % 64);
        }
        Ok(Self { bits, top_bits })
    }

    #[inline(always)]
    pub(crate) fn bits(&self) -> usize {
        self.bits
    }

    /// 2^k − 1.
    #[inline(always)]
    pub(crate) fn mask(&self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }

    /// The size of `symbols` symbols, or `usize::MAX`, which no slice has, if that overflows.
    pub(crate) fn bytes(&self, symbols: usize) -> usize {
        usize::try_from((symbols as u128 * self.bits as u128).div_ceil(8)).unwrap_or(usize::MAX)
    }

    /// The bits of the last byte that lie beyond `symbols` symbols.
    pub(crate) fn spare_bits(&self, symbols: usize) -> u8 {
        match symbols % 8 * self.bits % 8 {
            0 => 0,
            used => u8::MAX << used,
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, bytes: &[u8], index: usize) -> u64 {
        let bit = index * self.bits;
        (u128::from_le_bytes(window(bytes, bit / 8)) >> (bit % 8)) as u64 & self.mask()
    }

    /// Subtracts `amount` from one symbol, mod 2^k.
    pub(crate) fn subtract(&self, bytes: &mut [u8], index: usize, amount: u64) {
        let (start, shift) = (index * self.bits / 8, index * self.bits % 8);
        let old = u128::from_le_bytes(window(bytes, start));
        let symbol = (old >> shift) as u64;
        let change = (symbol ^ symbol.wrapping_sub(amount)) & self.mask();
        overwrite(&mut bytes[start..], (old ^ (u128::from(change) << shift)).to_le_bytes());
    }

    /// Writes `words` as the symbols from `first` on. All that follows them must be zero.
    pub(crate) fn write(&self, bytes: &mut [u8], first: usize, words: &[u64]) {
        let (bytes, mut filled) = (&mut bytes[first * self.bits / 8..], first * self.bits % 8);
        let mut limb = bytes.first().copied().map_or(0, u64::from);
        let mut start = 0;
        for word in words.iter().map(|word| word & self.mask()) {
            limb |= word << filled;
            filled += self.bits;
            if filled >= 64 {
                bytes[start..start + 8].copy_from_slice(&limb.to_le_bytes());
                start += 8;
                filled -= 64;
                limb = word >> 1 >> (self.bits - filled - 1);
            }
        }
        overwrite(&mut bytes[start..], limb.to_le_bytes());
    }

    /// Adds symbol by symbol, mod 2^k. The slices have one length.
    pub(crate) fn add(&self, simd: Simd, sum: &mut [u8], addend: &[u8]) {
        let run = 8 * self.top_bits.len();
        simd.run(
            #[inline(always)]
            || {
                if self.bits == 32 {
                    return add_u32(sum, addend);
                }
                for (sum, addend) in sum.chunks_mut(run).zip(addend.chunks(run)) {
                    add_run(sum, addend, &self.top_bits);
                }
            },
        );
    }
}

/// The N bytes from `start`, with zeros for those past the end.
#[inline(always)]
pub(crate) fn window<const N: usize>(bytes: &[u8], start: usize) -> [u8; N] {
    match bytes[start..].first_chunk() {
        Some(whole) => *whole,
        None => padded(&bytes[start..]),
    }
}

#[cold]
pub(crate) fn padded<const N: usize>(tail: &[u8]) -> [u8; N] {
    let mut padded = [0; N];
    padded[..tail.len()].copy_from_slice(tail);
    padded
}

/// Copies as much of `new` as fits.
#[inline(always)]
fn overwrite<const N: usize>(bytes: &mut [u8], new: [u8; N]) {
    match bytes.first_chunk_mut() {
        Some(whole) => *whole = new,
        None => bytes.copy_from_slice(&new[..bytes.len()]),
    }
}

#[inline(always)]
fn add_u32(sum: &mut [u8], addend: &[u8]) {
    for (a, b) in sum.as_chunks_mut().0.iter_mut().zip(addend.as_chunks().0) {
        *a = u32::from_le_bytes(*a).wrapping_add(u32::from_le_bytes(*b)).to_le_bytes();
    }
}

/// Adds the bytes as two long integers with every symbol's top bit cleared, so that no carry leaves
/// a symbol, and then puts the top bits back.
///
/// Each limb holds a cleared bit, so its carry out does not depend on its carry in. That lets the
/// loop vectorise.
#[inline(always)]
fn add_run(sum: &mut [u8], addend: &[u8], top_bits: &[u64]) {
    let mut carry = 0;
    let mut add_limb = |a: [u8; 8], b: [u8; 8], top: u64| {
        let (a, b) = (u64::from_le_bytes(a), u64::from_le_bytes(b));
        let low = (a & !top).wrapping_add(b & !top);
        let limb = low.wrapping_add(carry) ^ ((a ^ b) & top);
        carry = (((a & b) | ((a | b) & !low)) & !top) >> 63;
        limb.to_le_bytes()
    };
    let (limbs, tail) = sum.as_chunks_mut();
    let (addend_limbs, addend_tail) = addend.as_chunks();
    for ((a, &b), &top) in limbs.iter_mut().zip(addend_limbs).zip(top_bits) {
        *a = add_limb(*a, b, top);
    }
    if !tail.is_empty() {
        let limb = add_limb(padded(tail), padded(addend_tail), top_bits[limbs.len()]);
        overwrite(tail, limb);
    }
}
