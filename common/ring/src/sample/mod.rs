//! Random bytes, and uniform, ternary and Gaussian samples made from them.
//!
//! Seeded output is part of stored formats. It depends only on the seed, the stream, and the
//! sequence of calls with their lengths.

mod alias;
mod gaussian;
mod mass;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt;

use aes::Aes256;
use ctr::Ctr64BE;
use ctr::cipher::{KeyIvInit, StreamCipher};
pub use gaussian::Gaussian;
use ringfed_simd::Simd;
use zeroize::Zeroizing;

use crate::buffer::wipe;
use crate::{Error, Modulus};

/// AES-256 in counter mode as a random generator. Wiped on drop.
///
/// Block i of a stream encrypts the stream's number and i, each as eight big-endian bytes.
pub struct Csprng {
    cipher: Ctr64BE<Aes256>,
    simd: Simd,
}

impl Csprng {
    /// A generator with a fresh key from the operating system.
    pub fn from_os() -> Result<Self, Error> {
        let mut seed = Zeroizing::new([0; 32]);
        getrandom::fill(&mut *seed).map_err(|error| Error::Entropy(error.to_string()))?;
        Ok(Self::from_seed(&seed, 0))
    }

    /// One of the 2⁶⁴ independent streams of a seed. Never use one stream for two secrets.
    pub fn from_seed(seed: &[u8; 32], stream: u64) -> Self {
        let counter = (u128::from(stream) << 64).to_be_bytes();
        Self { cipher: Ctr64BE::new(seed.into(), &counter.into()), simd: Simd::selected() }
    }

    /// The same generator with its samplers on a given path, for comparing paths.
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// The next bytes of the stream.
    pub fn fill_bytes(&mut self, bytes: &mut [u8]) {
        self.cipher.write_keystream(bytes);
    }

    /// Exactly uniform residues.
    ///
    /// Each is the low bits of a little-endian 64-bit word. Those not below q are then redrawn, in
    /// order. The running time shows which draws were rejected, and nothing of the values kept.
    pub fn fill_uniform(&mut self, modulus: &Modulus, residues: &mut [u64]) {
        let (q, mask) = (modulus.value(), (1 << modulus.bits()) - 1);
        self.fill_bytes(bytemuck::cast_slice_mut(residues));
        let all_kept = self.simd.run(
            #[inline(always)]
            || {
                let (q, mask, mut signs) = (q, mask, u64::MAX);
                for residue in residues.iter_mut() {
                    *residue = u64::from_le(*residue) & mask;
                    signs &= residue.wrapping_sub(q);
                }
                signs >> 63 == 1
            },
        );
        if !all_kept {
            self.redraw(modulus, residues);
        }
    }

    /// As [`Self::fill_uniform`] with three quarters of the bytes, for a prime below 2⁴⁸.
    ///
    /// The first three quarters of `residues` are drawn as words. The last is made of their top 16
    /// bits, lowest first.
    pub(crate) fn fill_uniform_narrow(&mut self, modulus: &Modulus, residues: &mut [u64]) {
        let (q, mask, quarter) = (modulus.value(), (1 << modulus.bits()) - 1, residues.len() / 4);
        let (drawn, made) = residues.split_at_mut(3 * quarter);
        self.fill_bytes(bytemuck::cast_slice_mut(drawn));
        let (a, rest) = drawn.split_at_mut(quarter);
        let (b, c) = rest.split_at_mut(quarter);
        let all_kept = self.simd.run(
            #[inline(always)]
            || {
                let (q, mask, mut signs) = (q, mask, u64::MAX);
                for (((a, b), c), d) in a.iter_mut().zip(b).zip(c).zip(made) {
                    let [x, y, z] = [*a, *b, *c].map(u64::from_le);
                    let tops = x >> 48 | y >> 48 << 16 | z >> 48 << 32;
                    [*a, *b, *c, *d] = [x, y, z, tops].map(|word| word & mask);
                    signs &= [*a, *b, *c, *d].iter().fold(!0, |all, r| all & r.wrapping_sub(q));
                }
                signs >> 63 == 1
            },
        );
        if !all_kept {
            self.redraw(modulus, residues);
        }
    }

    #[cold]
    fn redraw(&mut self, modulus: &Modulus, residues: &mut [u64]) {
        let (q, mask) = (modulus.value(), (1 << modulus.bits()) - 1);
        for residue in residues {
            while *residue >= q {
                self.fill_bytes(bytemuck::bytes_of_mut(residue));
                *residue = u64::from_le(*residue) & mask;
            }
        }
    }

    /// Uniform values of {−1, 0, 1}, in constant time.
    ///
    /// They are the leading 32 base-3 digits of 120-bit fractions, so each such group is within
    /// statistical distance 3³²/2¹²⁰ < 2⁻⁶⁹ of uniform.
    pub fn fill_ternary(&mut self, values: &mut [i8]) {
        let mut fractions: Fractions = [[0; LANES]; 4];
        for block in values.chunks_mut(32 * LANES) {
            self.fill_bytes(bytemuck::cast_slice_mut(&mut fractions));
            self.simd.run(
                #[inline(always)]
                || write_digits(&mut fractions, block),
            );
        }
        wipe(&mut fractions);
    }
}

impl fmt::Debug for Csprng {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Csprng").finish_non_exhaustive()
    }
}

const LANES: usize = 64;
/// Numbers in 0..1 side by side, each as four limbs of 30 bits, lowest first.
type Fractions = [[u32; LANES]; 4];

/// Multiplies every fraction by 3 for each row of `digits`, and writes what spills over, less 1.
#[inline(always)]
fn write_digits(fractions: &mut Fractions, digits: &mut [i8]) {
    const LIMB_BITS: u32 = 30;
    fractions.as_flattened_mut().iter_mut().for_each(|limb| *limb = u32::from_le(*limb));
    let mut row = [0; LANES];
    for digits in digits.chunks_mut(LANES) {
        for (lane, digit) in row.iter_mut().enumerate() {
            let mut carry = 0;
            for limbs in fractions.iter_mut() {
                limbs[lane] = 3 * (limbs[lane] % (1 << LIMB_BITS)) + carry;
                carry = limbs[lane] >> LIMB_BITS;
            }
            *digit = carry as i8 - 1;
        }
        digits.copy_from_slice(&row[..digits.len()]);
    }
    wipe(&mut row);
}
