//! Agreeing on each tensor's scale, by a secure sum that takes a maximum.
//!
//! A participant sends one indicator for each exponent: zero above its own, and uniform modulo q
//! up to it. The sum then shows the largest exponent, and neither whose it is nor how many share
//! it. After Corrigan-Gibbs and Boneh, "Prio" (NSDI 2017), section 5.2.

use std::fmt;
use std::ops::RangeInclusive;

use ringfed_ring::{Buffer, Csprng};

use super::Difference;
use crate::encrypt::Source;
use crate::layout::Entry;
use crate::packing::Run;
use crate::precision::{capacity, noise};
use crate::{
    Arrived, DType, EncryptionKey, Error, Layout, OpeningKey, Plan, Scheme, Segments, Settings,
    lattice,
};

/// For each tensor of a layout, an e such that all its differences are below 2ᵉ.
#[derive(Clone, PartialEq, Eq)]
pub struct Scales(pub(super) Vec<i16>);

impl Scales {
    /// What a sum of both would open to.
    pub fn union(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(own, other)| *own.max(other)).collect())
    }
}

impl fmt::Debug for Scales {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Scales(..)")
    }
}

/// From the smallest normal magnitude of a type to its largest difference.
pub(super) fn exponents_of(dtype: DType) -> RangeInclusive<i16> {
    match dtype {
        DType::F16 => -23..=17,
        DType::BF16 | DType::F32 => -125..=129,
        DType::F64 => -1022..=1025,
        _ => 0..=0,
    }
}

/// The arithmetic of the sum of indicators.
#[derive(Debug)]
pub struct ScalesPlan {
    plan: Plan,
    layout: Layout,
    selected: usize,
}

impl ScalesPlan {
    /// Whatever the update's width, so that indicators cancel with probability 2⁻³² at most.
    pub const WIRE_BITS: u32 = 48;

    pub fn new(
        settings: Settings,
        layout: &Layout,
        selected: usize,
        seed: [u8; 32],
    ) -> Result<Self, Error> {
        // The least exponent needs no indicator.
        let indicators = Layout::from_sorted(layout.entries().iter().map(|entry| Entry {
            name: entry.name.clone(),
            dtype: DType::F32,
            shape: vec![exponents_of(entry.dtype).len() - 1],
        }));
        let settings = Settings { wire_bits: Self::WIRE_BITS, ..settings };
        let weight = selected as u64;
        let plan = Plan::with_unique_key(settings, &indicators, selected, weight, seed)?;
        Ok(Self { plan, layout: layout.clone(), selected })
    }

    pub fn words(&self) -> usize {
        self.plan.words()
    }

    /// As [`DifferencePlan::encrypt`](super::DifferencePlan::encrypt), for the indicators of `difference`.
    pub fn encrypt<T: Send>(
        &self,
        key: EncryptionKey<'_>,
        difference: &Difference,
        frame: impl Fn(usize, &[u64]) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        self.layout.check(&difference.layout)?;
        let indicators = Indicators { plan: self, own: &difference.scales };
        Ok(self.plan.encrypt_from(key, &indicators, 1, frame)?.segments)
    }

    /// The largest exponents in a sum of so many `uploads`.
    pub fn open(
        &self,
        key: OpeningKey<'_>,
        uploads: usize,
        sum: &impl Segments,
    ) -> Result<Scales, Error> {
        let (arrived, noise) = (Arrived { uploads, weight: uploads as u64 }, self.noise());
        let read = |_: &Run, levels: &[f64], are_set: &mut [u8]| {
            for (is_set, level) in are_set.iter_mut().zip(levels) {
                *is_set = u8::from(level.abs() > noise);
            }
        };
        let indicators = self.plan.open_with(key, arrived, sum, |_| 1, &read)?;
        let largest = |(entry, are_set): (&Entry, Vec<u8>)| {
            let count = are_set.iter().rposition(|&is_set| is_set == 1).map_or(0, |last| last + 1);
            exponents_of(entry.dtype).start() + count as i16
        };
        Ok(Scales(self.layout.entries().iter().zip(indicators).map(largest).collect()))
    }

    fn noise(&self) -> f64 {
        noise(self.plan.settings, self.selected)
    }

    /// The least value of an indicator that is set, and how many values it may take.
    fn span(&self) -> (i64, u64) {
        let settings = self.plan.settings;
        if settings.scheme == Scheme::OneTimeKey {
            let q = lattice::prime(settings.scheme);
            return (-(q as i64 / 2), q);
        }
        // Slots do not wrap, so here a sum hints at how many indicators are set.
        let least = (2.0 * self.noise()).ceil() + 1.0;
        let most = (capacity(settings) - self.noise()) / self.selected as f64;
        (least as i64, (most - least).max(1.0) as u64)
    }
}

struct Indicators<'a> {
    plan: &'a ScalesPlan,
    own: &'a Scales,
}

impl Source for Indicators<'_> {
    fn write(&self, run: &Run, levels: &mut [f64]) -> Result<u64, Error> {
        let dtype = self.plan.layout.entries()[run.tensor].dtype;
        let set = (self.own.0[run.tensor] - exponents_of(dtype).start()) as usize;
        let (least, count) = self.plan.span();
        // 128 bits for each, so that the bias of reducing them is below 2⁻⁸⁰.
        let mut random = Buffer::<u64>::zeroed(2 * levels.len());
        Csprng::from_os()?.fill_bytes(bytemuck::cast_slice_mut(&mut random));
        let draws = random.as_chunks().0.iter().zip(run.values.clone());
        for (level, (&[high, low], index)) in levels.iter_mut().zip(draws) {
            let times_count = |word| u128::from(word) * u128::from(count);
            let uniform = (times_count(high) + (times_count(low) >> 64)) >> 64;
            *level = ((least + uniform as i64) * i64::from(index < set)) as f64;
        }
        Ok(0)
    }

    fn memory(&self, _: &Run) -> &[u8] {
        &[]
    }
}
