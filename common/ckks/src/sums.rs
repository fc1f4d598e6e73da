//! Many weighted sums of the same ciphertexts: a matrix product, done tile by tile in cache.

use std::slice::from_ref;

use num_complex::Complex64;
use ringfed_ring::{Buffer, Poly, Ring};

use crate::engine::{Engine, power, weigh};
use crate::sum::{Sum, gaussian_residue, imaginary_units};
use crate::{Ciphertext, Error};

/// A tile has so many residues of so many operands. That fits the innermost cache, and is as many
/// products as share one reduction.
const TILE: usize = 256;
const OPERANDS: usize = 15;
/// A cache line between operands keeps them from competing for the same few places in the cache.
const GAP: usize = 8;

impl Engine<'_> {
    pub(crate) fn weighted_sums(
        self,
        xs: &[Ciphertext],
        rows: &[Vec<Complex64>],
    ) -> Result<Vec<Ciphertext>, Error> {
        let parameters = self.parameters();
        let xs: Vec<_> = xs.iter().map(|x| self.rounded(x)).collect();
        let level = xs.iter().map(Ciphertext::level).fold(parameters.top(), usize::min);
        let scale = self.grown_scale(level, xs.iter().map(power).fold(1, i32::max) + 1)?;
        let (mut all_bounds, mut integers) = (Vec::new(), Vec::new());
        for row in rows {
            let sum = Sum::of_terms(xs.iter().cloned().zip(row.iter().copied()));
            let (bounds, multiples, _) = weigh(&sum, scale);
            all_bounds.push(bounds.checked(parameters, level)?);
            integers.extend(multiples.iter().map(|multiple| multiple.1));
        }
        let sums = multiply(&parameters.level(level).ring, &xs, &integers).into_iter();
        Ok(sums
            .zip(all_bounds)
            .map(|(sum, bounds)| Ciphertext::new(parameters, sum, bounds))
            .collect())
    }
}

/// Σⱼ kᵢⱼ·xⱼ for each row i of the Gaussian `integers`.
fn multiply(ring: &Ring, xs: &[Ciphertext], integers: &[Complex64]) -> Vec<[Poly; 2]> {
    let (half, width) = (ring.degree() / 2, xs.len().max(1));
    let length = TILE.min(half);
    let zeros = |_| [Poly::zero(ring), Poly::zero(ring)];
    let mut sums: Vec<_> = integers.chunks(width).map(zeros).collect();
    let mut tile = Buffer::zeroed(OPERANDS * (length + GAP));
    for ntt in ring.ntts() {
        let q = ntt.modulus();
        for (first, unit) in [0, half].into_iter().zip(imaginary_units(ntt)) {
            let weights: Vec<_> = integers.iter().map(|&k| gaussian_residue(q, k, unit)).collect();
            let starts = (first..first + half).step_by(length);
            for (start, part) in starts.flat_map(|start| [(start, 0), (start, 1)]) {
                for (column, xs) in (0..).step_by(OPERANDS).zip(xs.chunks(OPERANDS)) {
                    for (row, x) in tile.chunks_mut(length + GAP).zip(xs) {
                        row[..length].copy_from_slice(&x.parts()[part].limb(q)[start..][..length]);
                    }
                    let rows = tile.chunks(length + GAP).take(xs.len());
                    let mut terms: Vec<_> = rows.map(|row| [&row[..length]; 2]).collect();
                    for (sum, weights) in sums.iter_mut().zip(weights.chunks(width)) {
                        let weights = weights[column..].iter().map(from_ref);
                        terms.iter_mut().zip(weights).for_each(|(term, k)| term[1] = k);
                        q.add_products(&mut sum[part].limb_mut(q)[start..][..length], &terms);
                    }
                }
            }
        }
    }
    sums
}
