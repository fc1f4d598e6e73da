//! The sum of the weighted differences, and the step that it makes.

use ringfed_simd::Simd;

use super::grid::Grid;
use super::kernels::{Encoder, Stepper, power_of_two};
use super::state::{StateTensor, wide_type};
use super::{Difference, Scales, SharedState, Ties};
use crate::encrypt::Source;
use crate::packing::Run;
use crate::{Arrived, EncryptionKey, Error, Layout, OpeningKey, Plan, Segments, Settings};

/// All that is public about the second sum of a round. Its size does not depend on the scales.
#[derive(Debug)]
pub struct DifferencePlan {
    /// Over the tensors that are no aliases, which are at the positions `sent` of `layout`.
    plan: Plan,
    sent: Vec<usize>,
    layout: Layout,
    ties: Ties,
    grid: Grid,
    total_weight: u64,
}

impl DifferencePlan {
    /// As [`Plan::new`].
    pub fn new(
        settings: Settings,
        layout: &Layout,
        ties: &Ties,
        selected: usize,
        total_weight: u64,
        seed: [u8; 32],
    ) -> Result<Self, Error> {
        settings.check()?;
        ties.check(layout)?;
        let grid = Grid::new(settings, selected)?;
        let entries = layout.entries();
        let sent: Vec<_> = (0..entries.len()).filter(|&at| ties.original(at).is_none()).collect();
        let distinct = Layout::from_sorted(sent.iter().map(|&at| entries[at].clone()));
        let plan = Plan::with_unique_key(settings, &distinct, selected, total_weight, seed)?;
        Ok(Self { plan, sent, layout: layout.clone(), ties: ties.clone(), grid, total_weight })
    }

    pub fn words(&self) -> usize {
        self.plan.words()
    }

    /// As [`Plan::encrypt`], for `difference` at the agreed `scales`. `frame` is also told which
    /// segment it has.
    pub fn encrypt<T: Send>(
        &self,
        key: EncryptionKey<'_>,
        (difference, scales): (&Difference, &Scales),
        weight: u64,
        frame: impl Fn(usize, &[u64]) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        self.layout.check(&difference.layout)?;
        let own = &difference.scales.0;
        if own.len() != scales.0.len() || own.iter().zip(&scales.0).any(|(own, all)| own > all) {
            return Err(Error::OtherScales);
        }
        if self.ties.clone().intersect(difference.ties()) != self.ties {
            return Err(Error::OtherTies);
        }
        let levels = Levels { plan: self, difference, scales, weight };
        Ok(self.plan.encrypt_from(key, &levels, weight, frame)?.segments)
    }

    /// `state`, moved by the weighted mean of the differences that `arrived`.
    pub fn open(
        &self,
        key: OpeningKey<'_>,
        arrived: Arrived,
        sum: &impl Segments,
        (state, scales): (&SharedState, &Scales),
    ) -> Result<SharedState, Error> {
        self.layout.check(&state.model().layout())?;
        let (entries, before) = (self.layout.entries(), state.tensors());
        if scales.0.len() != entries.len() {
            return Err(Error::OtherScales);
        }
        let read = |run: &Run, levels: &[f64], next: &mut [u8]| {
            let position = self.sent[run.tensor];
            let dtype = entries[position].dtype;
            if dtype.is_float() {
                let state = run.bytes_in(&before[position].wide);
                let stepper = self.stepper(scales.0[position], arrived);
                stepper.step(Simd::selected(), dtype, levels, state, next);
            } else {
                self.plan.digits().decode(dtype, levels, arrived.weight, next);
            }
        };
        let sent =
            self.plan.open_with(key, arrived, sum, |dtype| wide_type(dtype).size(), &read)?;
        let mut sent = sent.into_iter();
        let mut after: Vec<(String, StateTensor)> = Vec::with_capacity(entries.len());
        for (position, entry) in entries.iter().enumerate() {
            let tensor = match self.ties.original(position) {
                Some(original) => after[original].1.clone(),
                None => StateTensor::new(entry, sent.next().unwrap_or_default())?,
            };
            after.push((entry.name.clone(), tensor));
        }
        Ok(SharedState::assemble(after))
    }

    /// The most by which a value of `tensor` misses the weighted mean, before it is rounded to the
    /// state's type. Zero for integers, and `None` for an unknown tensor or an impossible `arrived`.
    ///
    /// The mean is that of the values as they were dithered.
    pub fn error_bound(&self, tensor: &str, scales: &Scales, arrived: Arrived) -> Option<f64> {
        self.plan.check_arrived(arrived).ok()?;
        let position = self.layout.position(tensor)?;
        if !self.layout.entries()[position].dtype.is_float() {
            return Some(0.0);
        }
        let position = self.ties.original(position).unwrap_or(position);
        let stepper = self.stepper(*scales.0.get(position)?, arrived);
        // A level for each upload, and as much again where a value is put at zero.
        Some(2.02 * stepper.rounding * stepper.unit * 4.0 * power_of_two(stepper.exponent - 2))
    }

    fn stepper(&self, exponent: i16, arrived: Arrived) -> Stepper {
        Stepper {
            exponent: exponent.into(),
            unit: 1.0 / self.gain(arrived.weight),
            spacing: self.grid.spacing,
            rounding: arrived.uploads as f64,
        }
    }

    /// The level that stands for a whole scale at this `weight`.
    fn gain(&self, weight: u64) -> f64 {
        self.grid.levels * (weight as f64 / self.total_weight as f64)
    }
}

struct Levels<'a> {
    plan: &'a DifferencePlan,
    difference: &'a Difference,
    scales: &'a Scales,
    weight: u64,
}

impl Source for Levels<'_> {
    fn write(&self, run: &Run, levels: &mut [f64]) -> Result<u64, Error> {
        let &Self { plan, difference, scales, weight } = self;
        let position = plan.sent[run.tensor];
        let stretch = difference.stretch(position, run);
        if stretch.dtype.is_float() {
            let (exponent, gain) = (scales.0[position].into(), plan.gain(weight));
            let encoder = Encoder { exponent, gain, spacing: plan.grid.spacing };
            if let Some(dither) = difference.dither(position) {
                dither.draw(run.values.start, levels);
            }
            stretch.encode(Simd::selected(), encoder, levels);
        } else {
            // The mean of equal integers is exact already, so they are sent as they are.
            plan.plan.digits().encode(stretch.dtype, stretch.submitted, weight, levels);
        }
        Ok(0)
    }

    fn memory(&self, run: &Run) -> &[u8] {
        self.difference.stretch(self.plan.sent[run.tensor], run).submitted
    }
}
