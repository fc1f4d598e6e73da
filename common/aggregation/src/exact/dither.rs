//! Secret offsets that move 16-bit floats off their grid.
//!
//! With public, distinct weights, a sum of values from a small set can be solved for its terms.

use rayon::prelude::*;
use ringfed_ring::{Buffer, Csprng};
use zeroize::Zeroizing;

use super::state::StateTensor;
use crate::Tensor;

/// Values that draw from one stream of the generator, so that a run may start anywhere.
const STREAM: usize = 2048;

/// Bytes that one thread hashes at a time.
const CHUNK: usize = 1 << 18;

/// The secret from which one tensor's offsets are drawn. Boxed, so that moves leave no copy.
pub(super) struct Dither(Box<Zeroizing<[u8; 32]>>);

impl Dither {
    /// One for each submitted tensor that has 16-bit floats and was changed.
    ///
    /// It follows from the tensor's values and not from its name, so tied tensors stay equal. The
    /// state of all such tensors goes in too, since a round may move it and leave the model alone.
    pub(super) fn of(tensors: &[(Tensor, StateTensor)], seed: &[u8; 32]) -> Vec<Option<Self>> {
        let digests = |(submitted, StateTensor { given, wide }): &(Tensor, StateTensor)| {
            (given.dtype() != wide.dtype() && submitted != given)
                .then(|| (digest(&[wide]), digest(&[given, submitted])))
        };
        let digests: Vec<_> = tensors.par_iter().map(digests).collect();
        let mut round = blake3::Hasher::new_derive_key("ringfed v2 dither");
        for (state, _) in digests.iter().flatten() {
            round.update(state);
        }
        let dither = |(_, own): (_, [u8; 32])| {
            let label = round.clone().update(&own).finalize();
            Self(Box::new(Zeroizing::new(blake3::keyed_hash(seed, label.as_bytes()).into())))
        };
        digests.into_iter().map(|digests| digests.map(dither)).collect()
    }

    /// The draws of the values from index `start` on: uniform within (−1, 1), with a mean of zero.
    pub(super) fn draw(&self, mut start: usize, mut draws: &mut [f64]) {
        let mut random = Buffer::<[u8; 4]>::zeroed(STREAM.min(start % STREAM + draws.len()));
        while !draws.is_empty() {
            let (stream, skipped) = (start / STREAM, start % STREAM);
            let count = draws.len().min(STREAM - skipped);
            Csprng::from_seed(&self.0, stream as u64).fill_bytes(random.as_flattened_mut());
            let part = draws.split_off_mut(..count).expect("so many are left");
            for (draw, &bytes) in part.iter_mut().zip(&random[skipped..]) {
                *draw = (f64::from(i32::from_le_bytes(bytes)) + 0.5) / f64::from(1u32 << 31);
            }
            start += count;
        }
    }
}

/// Of the values of `tensors`, which are all equally long.
fn digest(tensors: &[&Tensor]) -> [u8; 32] {
    let chunks = tensors.par_iter().flat_map(|tensor| tensor.bytes().par_chunks(CHUNK));
    let hashes: Vec<[u8; 32]> = chunks.map(|chunk| blake3::hash(chunk).into()).collect();
    blake3::hash(hashes.as_flattened()).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_draw_depends_on_its_index_and_not_on_the_run() {
        let dither = Dither(Box::new(Zeroizing::new([3; 32])));
        let mut all = vec![0.0; 3 * STREAM];
        dither.draw(0, &mut all);
        for (start, count) in [(0, 1), (5, 0), (7, 30), (STREAM - 1, 2), (901, 2 * STREAM + 3)] {
            let mut part = vec![0.0; count];
            dither.draw(start, &mut part);
            assert_eq!(part, all[start..][..count]);
        }
        all.sort_by(f64::total_cmp);
        assert!(all.is_sorted_by(|a, b| a < b));
    }
}
