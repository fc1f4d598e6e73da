//! All that is public about one round, and the arithmetic that follows from it.

use ringfed_ring::{Buffer, MaskWorkspace, WordBits};

use crate::decoder::{Decoder, Rounding};
use crate::integers::Digits;
use crate::packing::Packing;
use crate::precision::{Precision, noise};
use crate::{DType, Error, Layout, Ranges, Scheme, Settings, zeros};

/// Words in each segment of an upload but the last. Segments are encrypted and opened separately.
pub const SEGMENT_WORDS: usize = 32768;

pub(crate) const MAX_SELECTED: u64 = 10_000;
const MAX_WORDS: u64 = 1 << 34;

/// Levels that carry the weight share. Under a wrong key each passes with probability below 2⁻⁶.
const SPARES: usize = 16;

/// The part of a round's selection whose uploads are in a sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arrived {
    /// How many uploads were added.
    pub uploads: usize,
    /// The sum of their weights.
    pub weight: u64,
}

/// All that is public about one round. Equal arguments give equal plans on every machine.
#[derive(Debug)]
pub struct Plan {
    pub(crate) settings: Settings,
    pub(crate) layout: Layout,
    pub(crate) packing: Packing,
    pub(crate) seed: [u8; 32],
    pub(crate) bits: WordBits,
    ranges: Ranges,
    selected: usize,
    total_weight: u64,
    precision: Precision,
    /// Levels at the end of the head that are known to be zero.
    zeros: usize,
}

impl Plan {
    /// Plans a round of up to 10,000 `selected` participants whose weights add to `total_weight`.
    ///
    /// `seed` is the digest of the round's announcement. Every argument may come from the network.
    pub fn new(
        settings: Settings,
        layout: &Layout,
        ranges: &Ranges,
        selected: usize,
        total_weight: u64,
        seed: [u8; 32],
    ) -> Result<Plan, Error> {
        Self::with_zeros(settings, layout, ranges, (selected, total_weight), seed, |_| 0)
    }

    /// For protocol 2: as [`Self::new`], with a head that only one short key opens.
    pub(crate) fn with_unique_key(
        settings: Settings,
        layout: &Layout,
        selected: usize,
        total_weight: u64,
        seed: [u8; 32],
    ) -> Result<Plan, Error> {
        let (ranges, zeros) = (Ranges::default(), |start| zeros::count(settings, selected, start));
        Self::with_zeros(settings, layout, &ranges, (selected, total_weight), seed, zeros)
    }

    /// `zeros` is told how many levels precede them, once the arguments have been checked.
    fn with_zeros(
        settings: Settings,
        layout: &Layout,
        ranges: &Ranges,
        (selected, total_weight): (usize, u64),
        seed: [u8; 32],
        zeros: impl FnOnce(usize) -> usize,
    ) -> Result<Plan, Error> {
        settings.check()?;
        layout.check_limits()?;
        ranges.check(layout)?;
        Error::limit("participants in a round", selected as u64, MAX_SELECTED)?;
        if selected == 0 {
            return Err(Error::NoParticipants);
        }
        if total_weight == 0 {
            return Err(Error::ZeroWeight);
        }

        let entries = || layout.entries().iter().filter(|entry| entry.values() > 0);
        let integers = entries().any(|entry| !entry.dtype.is_float());
        let precision = Precision::new(settings, selected, total_weight, integers)?;
        let width = |dtype: DType| match precision.digits {
            Some(digits) if !dtype.is_float() => digits.per_value(dtype),
            _ => 1,
        };
        let levels: u64 = entries().map(|e| e.values() as u64 * width(e.dtype) as u64).sum();
        let words_per_level = words_per_level(settings.scheme);
        let most_words = MAX_WORDS.min(usize::MAX as u64 / 2);
        Error::limit("words in an upload", levels * words_per_level as u64, most_words)?;

        let zeros = zeros(weight_levels(precision));
        Ok(Plan {
            settings,
            layout: layout.clone(),
            packing: Packing::new(
                layout,
                SEGMENT_WORDS / words_per_level,
                weight_levels(precision) + zeros,
                width,
            ),
            seed,
            bits: WordBits::new(settings.wire_bits)?,
            ranges: ranges.clone(),
            selected,
            total_weight,
            precision,
            zeros,
        })
    }

    /// Words in one upload, and so in the sum.
    pub fn words(&self) -> usize {
        self.room_for(self.packing.levels()).1
    }

    /// A bound on the absolute error of each opened value of a float tensor, before it is rounded
    /// to its type. It fails with probability below 2⁻⁶⁴ a value.
    ///
    /// Zero for an integer tensor. `None` for an unknown tensor or an impossible `arrived`.
    pub fn error_bound(&self, tensor: &str, arrived: Arrived) -> Option<f64> {
        self.check_arrived(arrived).ok()?;
        let tensor = self.layout.position(tensor)?;
        if !self.layout.entries()[tensor].dtype.is_float() {
            return Some(0.0);
        }
        let Decoder { step, rounding, .. } = self.decoder(tensor, arrived);
        Some(noise(self.settings, arrived.uploads) * step + rounding.largest_change())
    }

    /// Levels and words that it takes to carry `levels`: slots come in whole ciphertexts.
    pub(crate) fn room_for(&self, levels: usize) -> (usize, usize) {
        let padded = match self.settings.scheme {
            Scheme::PublicKey => levels.next_multiple_of(self.settings.ring_degree),
            Scheme::OneTimeKey | Scheme::Plaintext => levels,
        };
        (padded, padded * words_per_level(self.settings.scheme))
    }

    /// Working memory for any one segment's levels, words and masks, wiped on drop.
    pub(crate) fn buffers(&self) -> (Buffer<f64>, Buffer<u64>, MaskWorkspace) {
        let (levels, words) = self.room_for(self.packing.levels_in(0));
        (Buffer::zeroed(levels), Buffer::zeroed(words), MaskWorkspace::default())
    }

    pub(crate) fn range(&self, tensor: usize) -> f64 {
        self.ranges.of_tensor(tensor, self.settings.range)
    }

    /// The level that stands for the whole range at this `weight`.
    pub(crate) fn share(&self, weight: u64) -> f64 {
        self.precision.amplitude * (weight as f64 / self.total_weight as f64)
    }

    pub(crate) fn digits(&self) -> Digits {
        self.precision.digits.expect("a plan with integer tensors has digits")
    }

    pub(crate) fn decoder(&self, tensor: usize, arrived: Arrived) -> Decoder {
        let range = self.range(tensor);
        let step = range / self.share(arrived.weight);
        let noise = noise(self.settings, arrived.uploads) * step;
        let rounding = match self.settings.scheme {
            // Raw decryptions would reveal a long-lived key (Li and Micciancio, 2021).
            Scheme::PublicKey => Rounding::all(noise),
            Scheme::OneTimeKey | Scheme::Plaintext => {
                Rounding::whole_numbers(noise, self.settings.range)
            }
        };
        Decoder { step, rounding, range }
    }

    /// Levels before the first tensor: the spares, the weight's digits where sums are exact, and
    /// the zeros.
    pub(crate) fn head_levels(&self) -> usize {
        weight_levels(self.precision) + self.zeros
    }

    pub(crate) fn write_head(&self, weight: u64, levels: &mut [f64]) {
        let (rest, zeros) =
            levels[..self.head_levels()].split_at_mut(weight_levels(self.precision));
        let (spares, exact) = rest.split_at_mut(SPARES);
        zeros.fill(0.0);
        spares.fill(self.share(weight));
        if let Some(digits) = self.precision.digits {
            digits.split(weight.into(), exact);
        }
    }

    pub(crate) fn head_matches(&self, arrived: Arrived, levels: &[f64]) -> bool {
        let (rest, zeros) = levels[..self.head_levels()].split_at(weight_levels(self.precision));
        let (spares, exact) = rest.split_at(SPARES);
        let (share, noise) = (self.share(arrived.weight), noise(self.settings, arrived.uploads));
        spares.iter().all(|spare| (spare - share).abs() <= noise)
            && zeros.iter().all(|zero| zero.abs() <= noise)
            && self
                .precision
                .digits
                .is_none_or(|digits| digits.join(exact) == arrived.weight.into())
    }

    pub(crate) fn check_weight(&self, weight: u64) -> Result<(), Error> {
        let total = self.total_weight;
        if weight <= total { Ok(()) } else { Err(Error::WeightAboveTotal { weight, total }) }
    }

    pub(crate) fn check_arrived(&self, Arrived { uploads, weight }: Arrived) -> Result<(), Error> {
        if !(1..=self.selected).contains(&uploads) {
            return Err(Error::UploadCount { uploads, selected: self.selected });
        }
        if weight == 0 {
            return Err(Error::ZeroWeight);
        }
        self.check_weight(weight)
    }

    pub(crate) fn key_mismatch(&self) -> Error {
        Error::KeyMismatch { scheme: self.settings.scheme, ring_degree: self.settings.ring_degree }
    }
}

/// The levels of the head that depend on the weight.
fn weight_levels(precision: Precision) -> usize {
    SPARES + precision.digits.map_or(0, Digits::per_weight)
}

/// A public-key ciphertext has two polynomials.
fn words_per_level(scheme: Scheme) -> usize {
    if scheme == Scheme::PublicKey { 2 } else { 1 }
}
