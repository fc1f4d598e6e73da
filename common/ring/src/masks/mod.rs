//! Products aⱼ·s of one polynomial with many seeded, uniform ones.
//!
//! Eight polynomials are transformed side by side, so that no lane ever moves, and the prime is
//! small enough for no butterfly to reduce. That more than halves the cost of an inverse NTT.

mod lookahead;
mod passes;
mod words;

use std::fmt;
use std::ops::Range;

use self::lookahead::Lookahead;
use crate::lanes::with_lanes;
use crate::ntt::Twiddles;
use crate::{Buffer, Csprng, Error, Modulus, Ntt, Prepared};

/// Polynomials in a batch. A *row* holds one residue of each.
const WAYS: usize = 8;

/// Residues that are drawn, or handed over, at a time. They fit the first-level cache.
const STRIP: usize = 1024;

/// The tables for the [`Masks`] of one ring.
pub struct MaskRing {
    ntt: Ntt,
    /// Entry h + j is ω^(−j), for a primitive 2h-th root ω of unity.
    twiddles: Twiddles,
    /// ψ^(−i)/N for each coefficient i, in the order of the stream.
    untwist: Twiddles,
}

/// The endless stream of the coefficients of a₀·s, a₁·s, …, for a key s. Wiped on drop.
///
/// Batch b is a₈ᵦ to a₈ᵦ₊₇. They are drawn from stream b of the seed as already transformed, entry
/// by entry in [`Ntt`]'s order. Place 32·j + 8·m + p of the batch's part of the stream holds
/// coefficient j + m·N/4 of its p-th product. Stored formats rely on all this.
pub struct Masks<'ring> {
    ring: &'ring MaskRing,
    seed: [u8; 32],
    key: Prepared,
}

/// Working memory for [`Masks`]. Make one for each thread, and reuse it. Wiped on drop.
#[derive(Debug, Default)]
pub struct MaskWorkspace {
    memory: Option<Buffer>,
    ahead: Lookahead,
}

impl MaskWorkspace {
    /// Has `memory` brought into cache while the next masks are made.
    pub fn prefetch(&mut self, memory: &[u8]) {
        self.ahead = Lookahead::of(memory);
    }
}

impl MaskRing {
    /// The size of the largest prime: unreduced values reach 36·q, and multipliers take 52 bits.
    pub const MAX_BITS: u32 = 46;

    /// Builds the tables for a degree from 1024 to 8192. The prime must be 1 modulo 2·`degree`.
    pub fn new(modulus: Modulus, degree: usize) -> Result<Self, Error> {
        if modulus.bits() > Self::MAX_BITS || !(1024..=8192).contains(&degree) {
            return Err(Error::MaskRing { prime: modulus.value(), degree });
        }
        let ntt = Ntt::new(modulus, degree)?;
        let step = modulus.inverse(ntt.root());
        let powers = std::iter::successors(Some(1), |&power| Some(modulus.mul(power, step)));
        let powers: Vec<u64> = powers.take(degree).collect();
        let twiddle = |node: usize| {
            let half = 1 << node.max(1).ilog2();
            powers[node % half * (degree / half)]
        };
        let twiddles: Vec<u64> = (0..degree).map(twiddle).collect();
        let mut untwist: Vec<u64> =
            (0..degree).map(|row| powers[row / 4 + row % 4 * (degree / 4)]).collect();
        modulus.mul_scalar_assign(&mut untwist, modulus.inverse(degree as u64));
        let [twiddles, untwist] = [twiddles, untwist].map(|words| Twiddles::new(&modulus, &words));
        Ok(Self { ntt, twiddles, untwist })
    }

    /// The prime.
    pub fn modulus(&self) -> &Modulus {
        self.ntt.modulus()
    }

    /// The masks of a public `seed` under the polynomial whose coefficients are `key`.
    ///
    /// Panics unless there are N, all in `0..q`.
    pub fn masks(&self, seed: &[u8; 32], key: &[u64]) -> Masks<'_> {
        let mut key = Buffer::from(key);
        self.ntt.forward(&mut key);
        Masks { ring: self, seed: *seed, key: self.modulus().prepare(&key) }
    }
}

impl Masks<'_> {
    /// Hands the residues at `places` to `visit`, in order and a few at a time, with their offsets
    /// from the first. Each batch that is touched costs nearly as much as all of it.
    fn visit(
        &self,
        places: Range<usize>,
        workspace: &mut MaskWorkspace,
        mut visit: impl FnMut(Range<usize>, &[u64]),
    ) {
        let length = STRIP + WAYS * self.ring.ntt.degree();
        let memory = workspace.memory.take().filter(|memory| memory.len() == length);
        let memory = workspace.memory.insert(memory.unwrap_or_else(|| Buffer::zeroed(length)));
        let (strip, rows) = memory.split_at_mut(STRIP);
        let mut place = places.start;
        while place < places.end {
            let (batch, within) = (place / rows.len(), place % rows.len());
            if within == 0 || place == places.start {
                self.begin(batch as u64, rows, &mut workspace.ahead);
            }
            self.finish(rows, within / STRIP, strip);
            let residues = &strip[within % STRIP..];
            let residues = &residues[..residues.len().min(places.end - place)];
            visit(place - places.start..place - places.start + residues.len(), residues);
            place += residues.len();
        }
    }

    /// Draws a batch, multiplies it by the key, and runs all layers but the last two.
    fn begin(&self, batch: u64, rows: &mut [u64], ahead: &mut Lookahead) {
        let (q, twiddles) = (self.ring.modulus(), &self.ring.twiddles);
        let mut rng = Csprng::from_seed(&self.seed, batch).with_simd(q.simd);
        for start in (0..rows.len()).step_by(STRIP) {
            rng.fill_uniform_narrow(q, &mut rows[start..start + STRIP]);
            with_lanes!(q, |lanes| passes::advance(lanes, twiddles, &self.key, rows, start, ahead));
        }
    }

    fn finish(&self, rows: &[u64], index: usize, strip: &mut [u64]) {
        let MaskRing { twiddles, untwist, .. } = self.ring;
        with_lanes!(self.ring.modulus(), |lanes| {
            passes::finish(lanes, twiddles, untwist, rows, index, strip)
        });
    }
}

impl fmt::Debug for MaskRing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MaskRing").field(&self.ntt).finish()
    }
}

impl fmt::Debug for Masks<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Masks").finish_non_exhaustive()
    }
}
