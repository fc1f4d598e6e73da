//! From one participant's update to the words of its upload.

use rayon::prelude::*;
use ringfed_ring::MaskWorkspace;
use ringfed_simd::Simd;

use crate::floats::Floats;
use crate::one_time::Cipher;
use crate::packing::Run;
use crate::{
    Error, GroupKey, OneTimeKey, OutOfRange, Plan, SEGMENT_WORDS, Scheme, Tensor, Tensors,
    plaintext,
};

/// The key that the round's scheme encrypts with.
#[derive(Debug)]
pub enum EncryptionKey<'a> {
    /// For `plaintext`.
    None,
    /// For `public-key`.
    Group(&'a GroupKey),
    /// For `one-time-key`. Split it first: it is used up, whether or not encryption succeeds.
    OneTime(OneTimeKey),
}

/// One upload.
#[derive(Debug)]
pub struct Encrypted<T> {
    /// What `frame` made of each segment, in order.
    pub segments: Vec<T>,
    /// How many values were clipped.
    pub clipped: u64,
}

impl Plan {
    /// Scales `update` by `weight` over the round's total weight, and encrypts it.
    ///
    /// `frame` receives each segment's words, all below 2^`wire_bits`, on rayon's threads and in
    /// no fixed order. It may have seen some segments by the time another is refused.
    pub fn encrypt<T: Send>(
        &self,
        key: EncryptionKey<'_>,
        update: &Tensors,
        weight: u64,
        out_of_range: OutOfRange,
        frame: impl Fn(&[u64]) -> T + Sync,
    ) -> Result<Encrypted<T>, Error> {
        self.layout.check(&update.layout())?;
        let values = Values { plan: self, tensors: update.iter().collect(), weight, out_of_range };
        self.encrypt_from(key, &values, weight, |_, words| frame(words))
    }

    pub(crate) fn encrypt_from<T: Send>(
        &self,
        key: EncryptionKey<'_>,
        source: &dyn Source,
        weight: u64,
        frame: impl Fn(usize, &[u64]) -> T + Sync,
    ) -> Result<Encrypted<T>, Error> {
        let upload = Upload::new(self, key, source, weight)?;
        let results: Vec<Result<_, Error>> = (0..self.packing.segments())
            .into_par_iter()
            .map_init(
                || self.buffers(),
                |(levels, words, workspace), segment| {
                    let (words, clipped) = upload.segment(segment, levels, words, workspace)?;
                    Ok((frame(segment, words), clipped))
                },
            )
            .collect();

        // Taken in order, so that the value named is the first whichever thread finished first.
        let mut encrypted = Encrypted { segments: Vec::with_capacity(results.len()), clipped: 0 };
        for result in results {
            let (segment, clipped) = result?;
            encrypted.segments.push(segment);
            encrypted.clipped += clipped;
        }
        Ok(encrypted)
    }
}

/// Where the levels of an upload come from.
pub(crate) trait Source: Sync {
    /// Fills in the levels of one run, and returns how many of its values were clipped.
    fn write(&self, run: &Run, levels: &mut [f64]) -> Result<u64, Error>;

    /// The memory that [`Self::write`] reads, to be prefetched.
    fn memory(&self, run: &Run) -> &[u8];
}

/// Protocol 1: the values themselves, each within its range.
struct Values<'a> {
    plan: &'a Plan,
    tensors: Vec<(&'a str, &'a Tensor)>,
    weight: u64,
    out_of_range: OutOfRange,
}

impl Source for Values<'_> {
    fn write(&self, run: &Run, levels: &mut [f64]) -> Result<u64, Error> {
        let &Self { plan, weight, out_of_range, .. } = self;
        let (tensor, values) = self.tensors[run.tensor];
        let (dtype, bytes) = (values.dtype(), run.bytes_in(values));
        if !dtype.is_float() {
            plan.digits().encode(dtype, bytes, weight, levels);
            return Ok(0);
        }
        let range = plan.range(run.tensor);
        let floats = Floats { tensor, dtype, first: run.values.start, bytes };
        floats.encode(Simd::selected(), range, plan.share(weight) / range, out_of_range, levels)
    }

    fn memory(&self, run: &Run) -> &[u8] {
        run.bytes_in(self.tensors[run.tensor].1)
    }
}

enum Sealer<'a> {
    Plaintext,
    Group(&'a GroupKey),
    OneTime(Cipher),
}

/// An update and a key that are known to suit the plan.
struct Upload<'a> {
    plan: &'a Plan,
    sealer: Sealer<'a>,
    source: &'a dyn Source,
    weight: u64,
}

impl<'a> Upload<'a> {
    fn new(
        plan: &'a Plan,
        key: EncryptionKey<'a>,
        source: &'a dyn Source,
        weight: u64,
    ) -> Result<Self, Error> {
        plan.check_weight(weight)?;
        let degree = plan.settings.ring_degree;
        let sealer = match (plan.settings.scheme, key) {
            (Scheme::Plaintext, EncryptionKey::None) => Sealer::Plaintext,
            (Scheme::PublicKey, EncryptionKey::Group(key)) if key.degree() == degree => {
                Sealer::Group(key)
            }
            (Scheme::OneTimeKey, EncryptionKey::OneTime(key))
                if key.coefficients().len() == degree =>
            {
                Sealer::OneTime(Cipher::new(key.coefficients(), &plan.seed, plan.bits))
            }
            _ => return Err(plan.key_mismatch()),
        };
        Ok(Self { plan, sealer, source, weight })
    }

    /// The words of one segment, and how many of its values were clipped.
    fn segment<'w>(
        &self,
        segment: usize,
        levels: &mut [f64],
        words: &'w mut [u64],
        workspace: &mut MaskWorkspace,
    ) -> Result<(&'w [u64], u64), Error> {
        let plan = self.plan;
        let (level_count, word_count) = plan.room_for(plan.packing.levels_in(segment));
        let (levels, words) = (&mut levels[..level_count], &mut words[..word_count]);
        let clipped = self.write_levels(segment, levels)?;
        let next = plan.packing.runs_in(segment + 1).iter().max_by_key(|run| run.values.len());
        workspace.prefetch(next.map_or(&[], |run| self.source.memory(run)));
        match &self.sealer {
            Sealer::Plaintext => plaintext::seal(plan.settings.wire_bits, levels, words),
            Sealer::Group(key) => key.seal(plan.bits, levels, words)?,
            Sealer::OneTime(cipher) => {
                cipher.seal(segment * SEGMENT_WORDS, levels, words, workspace)?
            }
        }
        Ok((words, clipped))
    }

    fn write_levels(&self, segment: usize, levels: &mut [f64]) -> Result<u64, Error> {
        let &Self { plan, weight, .. } = self;
        let (mut clipped, mut end) = (0, 0);
        if segment == 0 {
            plan.write_head(weight, levels);
            end = plan.head_levels();
        }
        for run in plan.packing.runs_in(segment) {
            clipped += self.source.write(run, &mut levels[run.levels.clone()])?;
            end = run.levels.end;
        }
        // The buffer still holds another segment's levels.
        levels[end..].fill(0.0);
        Ok(clipped)
    }
}
