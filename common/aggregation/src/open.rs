//! From the sum of the uploads to the weighted mean of the updates.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;
use ringfed_ring::{Buffer, MaskWorkspace};
use ringfed_simd::Simd;

use crate::one_time::{Cipher, key_bound};
use crate::packing::Run;
use crate::{
    Arrived, DType, Error, GroupKey, KeyShare, Plan, Ranges, SEGMENT_WORDS, Scheme, Sharing,
    Tensors, plaintext,
};

/// What the round's scheme opens a sum with.
#[derive(Clone, Copy, Debug)]
pub enum OpeningKey<'a> {
    /// For `plaintext`.
    None,
    /// For `public-key`.
    Group(&'a GroupKey),
    /// For `one-time-key`.
    ShareSums {
        /// How the keys were split.
        sharing: Sharing,
        /// Each holder's index, from 0, with the sum of its shares of the keys of those who
        /// arrived. Only a holder's first answer counts.
        answers: &'a [(usize, KeyShare)],
    },
}

/// The words of a sum, wherever they are kept. Bits above `wire_bits` are ignored.
pub trait Segments: Sync {
    /// Fills in the words of one segment. It is called on rayon's threads, in no fixed order.
    fn read(&self, segment: usize, words: &mut [u64]);

    /// The memory that [`Self::read`] reads, to be prefetched.
    fn memory(&self, segment: usize) -> &[u8];
}

/// All the words, end to end.
impl Segments for Vec<u64> {
    fn read(&self, segment: usize, words: &mut [u64]) {
        words.copy_from_slice(&self[segment * SEGMENT_WORDS..][..words.len()]);
    }

    fn memory(&self, segment: usize) -> &[u8] {
        bytemuck::cast_slice(self.chunks(SEGMENT_WORDS).nth(segment).unwrap_or_default())
    }
}

/// Turns the levels of one run into its bytes.
pub(crate) type Reader<'a> = dyn Fn(&Run, &[f64], &mut [u8]) + Sync + 'a;

enum Opener<'a> {
    Plaintext,
    Group(&'a GroupKey),
    OneTime(Cipher),
}

impl Plan {
    /// The weighted mean of the updates that `arrived`, in the layout's types.
    ///
    /// Fails with [`Error::TooFewAnswers`] below the threshold, and with [`Error::DoesNotOpen`] if
    /// the key, the weight or too many of the answers are wrong.
    pub fn open(
        &self,
        key: OpeningKey<'_>,
        arrived: Arrived,
        sum: &impl Segments,
    ) -> Result<Tensors, Error> {
        self.open_noting(key, arrived, sum).map(|(mean, _)| mean)
    }

    /// As [`open`](Self::open), with the ranges for the next round.
    ///
    /// All members must find the same, and release 1 restores no whole numbers. So these are the
    /// ranges of the values with their noise, which may be wider than [`Ranges::of`] the mean.
    #[doc(hidden)]
    pub fn open_with_ranges(
        &self,
        key: OpeningKey<'_>,
        arrived: Arrived,
        sum: &impl Segments,
    ) -> Result<(Tensors, Ranges), Error> {
        let (mean, unrounded) = self.open_noting(key, arrived, sum)?;
        let unrounded = unrounded.into_iter().map(|bits| f64::from_bits(bits.into_inner()));
        let ranges = Ranges::covering(&mean, unrounded, self.settings.range);
        Ok((mean, ranges))
    }

    /// Also returns, for each tensor, the bits of the largest magnitude that rounding may have hidden.
    fn open_noting(
        &self,
        key: OpeningKey<'_>,
        arrived: Arrived,
        sum: &impl Segments,
    ) -> Result<(Tensors, Vec<AtomicU64>), Error> {
        let entries = self.layout.entries();
        let unrounded: Vec<_> = entries.iter().map(|_| AtomicU64::default()).collect();
        let read = |run: &Run, levels: &[f64], bytes: &mut [u8]| {
            let dtype = entries[run.tensor].dtype;
            if dtype.is_float() {
                let decoder = self.decoder(run.tensor, arrived);
                let largest = decoder.decode(Simd::selected(), dtype, levels, bytes);
                // Magnitudes are ordered as their bits are.
                unrounded[run.tensor].fetch_max(largest.to_bits(), Ordering::Relaxed);
            } else {
                self.digits().decode(dtype, levels, arrived.weight, bytes);
            }
        };
        let bytes = self.open_with(key, arrived, sum, DType::size, &read)?;
        Ok((self.layout.fill(bytes)?, unrounded))
    }

    /// For each tensor, the `size` bytes a value that `read` makes of the levels of its runs.
    pub(crate) fn open_with(
        &self,
        key: OpeningKey<'_>,
        arrived: Arrived,
        sum: &impl Segments,
        size: fn(DType) -> usize,
        read: &Reader<'_>,
    ) -> Result<Vec<Vec<u8>>, Error> {
        self.check_arrived(arrived)?;
        let mut first = vec![0; self.room_for(self.packing.levels_in(0)).1];
        sum.read(0, &mut first);
        let opener = self.opener(key, arrived, &first)?;

        let entries = self.layout.entries();
        let mut bytes: Vec<_> =
            entries.iter().map(|e| vec![0; e.values() * size(e.dtype)]).collect();
        self.deal(&mut bytes, size).into_par_iter().enumerate().try_for_each_init(
            || self.buffers(),
            |(levels, words, workspace), (segment, outputs)| {
                let (level_count, word_count) = self.room_for(self.packing.levels_in(segment));
                let (levels, words) = (&mut levels[..level_count], &mut words[..word_count]);
                if segment > 0 {
                    sum.read(segment, words);
                }
                if segment + 1 < self.packing.segments() {
                    workspace.prefetch(sum.memory(segment + 1));
                }
                let words = if segment == 0 { &first } else { &*words };
                self.unseal(&opener, segment, words, levels, workspace)?;
                for (run, bytes) in self.packing.runs_in(segment).iter().zip(outputs) {
                    read(run, &levels[run.levels.clone()], bytes);
                }
                Ok::<_, Error>(())
            },
        )?;
        Ok(bytes)
    }

    /// The key under which the head of the `first` segment shows the weight that arrived.
    fn opener<'a>(
        &self,
        key: OpeningKey<'a>,
        arrived: Arrived,
        first: &[u64],
    ) -> Result<Opener<'a>, Error> {
        let (level_count, word_count) = self.room_for(self.head_levels());
        let confirm = |opener| {
            let mut levels = Buffer::zeroed(level_count);
            self.unseal(
                &opener,
                0,
                &first[..word_count],
                &mut levels,
                &mut MaskWorkspace::default(),
            )?;
            if self.head_matches(arrived, &levels) { Ok(opener) } else { Err(Error::DoesNotOpen) }
        };
        let degree = self.settings.ring_degree;
        match (self.settings.scheme, key) {
            (Scheme::Plaintext, OpeningKey::None) => confirm(Opener::Plaintext),
            (Scheme::PublicKey, OpeningKey::Group(key)) if key.degree() == degree => {
                confirm(Opener::Group(key))
            }
            (Scheme::OneTimeKey, OpeningKey::ShareSums { sharing, answers }) => {
                sharing.recover(answers, degree, key_bound(arrived.uploads), |key| {
                    confirm(Opener::OneTime(Cipher::new(key, &self.seed, self.bits))).ok()
                })
            }
            _ => Err(self.key_mismatch()),
        }
    }

    fn unseal(
        &self,
        opener: &Opener<'_>,
        segment: usize,
        words: &[u64],
        levels: &mut [f64],
        workspace: &mut MaskWorkspace,
    ) -> Result<(), Error> {
        match opener {
            Opener::Plaintext => plaintext::open(self.settings.wire_bits, words, levels),
            Opener::Group(key) => key.open(self.bits, words, levels)?,
            Opener::OneTime(cipher) => {
                cipher.open(segment * SEGMENT_WORDS, words, levels, workspace)
            }
        }
        Ok(())
    }

    /// Cuts the tensors' bytes into one piece for each run of each segment.
    fn deal<'b>(
        &self,
        tensors: &'b mut [Vec<u8>],
        size: fn(DType) -> usize,
    ) -> Vec<Vec<&'b mut [u8]>> {
        let mut rests: Vec<_> = tensors.iter_mut().map(Vec::as_mut_slice).collect();
        let pieces = |segment| {
            let runs = self.packing.runs_in(segment).iter();
            runs.map(|run| {
                let length = run.values.len() * size(self.layout.entries()[run.tensor].dtype);
                rests[run.tensor].split_off_mut(..length).expect("runs cover each tensor once")
            })
            .collect()
        };
        (0..self.packing.segments()).map(pieces).collect()
    }
}
