//! Sliding-window sums of encrypted readings, which are exact however long the stream.
//!
//! Readings are fixed-point digits in the coefficients of secret-key ciphertexts. A *block* of
//! B = 1024 rows fills the lower half of a polynomial, two digits to a row, so Y = X² moves a row
//! on. The sums of block k are then a convolution with public kernels,
//!
//! ```text
//! Σₘ blockₖ₋ₘ·Kₘ,   where Kₘ = Σ Yᵈ over all |d| < B with 0 ≤ m·B + d < W,
//! ```
//!
//! whose overflow falls into the unused upper half. A block may come in pieces, each with zeros
//! outside its own rows, so no reading has to wait for its block to fill.

mod key;
mod sums;

use std::ops::Range;
use std::sync::LazyLock;

pub use key::StreamKey;
use ringfed_ring::{Csprng, Poly, Ring, ntt_primes};
pub use sums::Window;

use crate::Error;

/// The most rows in one request.
pub const MAX_REQUEST_ROWS: usize = 32 * BLOCK_ROWS;

const DEGREE: usize = 4096;
const DIGITS: usize = 2;
const BLOCK_ROWS: usize = DEGREE / 2 / DIGITS;
/// Two such primes are within the 106 bits that this degree allows at 128-bit security.
const PRIME_BITS: u32 = 48;
const RESIDUE_BYTES: usize = PRIME_BITS as usize / 8;
const COEFFICIENT_BYTES: usize = 2 * RESIDUE_BYTES;
const POLY_BYTES: usize = DEGREE * COEFFICIENT_BYTES;
const SEED_BYTES: usize = 32;

static RING: LazyLock<Ring> = LazyLock::new(|| {
    let ring = ntt_primes(DEGREE, &[PRIME_BITS; 2]).and_then(|primes| Ring::new(DEGREE, &primes));
    ring.expect("there are many such primes")
});

/// The places in their blocks of `rows` rows that follow the first `before`, block by block.
fn pieces(before: u64, rows: usize) -> impl Iterator<Item = Range<usize>> {
    let start = (before % BLOCK_ROWS as u64) as usize;
    let blocks = (0..start + rows).step_by(BLOCK_ROWS).filter(move |_| rows > 0);
    blocks.map(move |first| start.saturating_sub(first)..BLOCK_ROWS.min(start + rows - first))
}

/// A piece's sums travel as the evaluations of c₁, and the coefficients of c₀ for its rows.
fn answer_bytes(piece: &Range<usize>) -> usize {
    POLY_BYTES + piece.len() * DIGITS * COEFFICIENT_BYTES
}

fn coefficients(piece: &Range<usize>) -> Range<usize> {
    DIGITS * piece.start..DIGITS * piece.end
}

/// The uniform part of a fresh ciphertext.
fn expand(seed: &[u8; SEED_BYTES]) -> Poly {
    Poly::uniform(&RING, &mut Csprng::from_seed(seed, 0))
}

fn write<Form>(poly: &Poly<Form>, places: Range<usize>, bytes: &mut Vec<u8>) {
    for residue in poly.limbs().flat_map(|(_, limb)| &limb[places.clone()]) {
        bytes.extend_from_slice(&residue.to_le_bytes()[..RESIDUE_BYTES]);
    }
}

/// The polynomial that [`write`] wrote, with zeros outside `places`.
fn read<Form>(bytes: &[u8], places: Range<usize>) -> Result<Poly<Form>, Error> {
    let (mut poly, mut stored) = (Poly::zero(&RING), bytes.as_chunks::<RESIDUE_BYTES>().0.iter());
    for (q, limb) in poly.limbs_mut() {
        for (residue, bytes) in limb[places.clone()].iter_mut().zip(&mut stored) {
            let mut word = [0; 8];
            word[..RESIDUE_BYTES].copy_from_slice(bytes);
            *residue = u64::from_le_bytes(word);
        }
        if limb.iter().any(|&residue| residue >= q.value()) {
            return Err(Error::Malformed("a residue exceeds its prime"));
        }
    }
    Ok(poly)
}
