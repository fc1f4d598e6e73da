//! A dense layer on one input, as a few diagonals and then sums of rotations.
//!
//! Slot p gathers, for output p mod `period`, the values of the next `diagonals` slots. The slots
//! of one output then hold a term for every input once, and rotations add them up. Every slot ends
//! with a whole output, so no partial sum is left for the client to read.

use ringfed_ckks::{Ciphertext, Complex64, Error, Evaluator, Matrix, Parameters};

pub(super) struct Fold {
    matrix: Matrix,
    steps: Vec<i64>,
    /// The most that the layer can magnify its inputs, as far as bounds can tell.
    pub(super) gain: f64,
}

/// Where a layer finds its inputs.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    /// The outputs, rounded up to a power of two.
    period: usize,
    diagonals: usize,
    /// After so many slots, the inputs repeat.
    span: usize,
}

impl Spread {
    /// For `inputs` that the client lays out over all the `slots`, which needs the fewest diagonals.
    pub(super) fn wide(inputs: usize, period: usize, slots: usize) -> Self {
        Self {
            period,
            diagonals: (inputs * period).div_ceil(slots).next_power_of_two(),
            span: slots,
        }
    }

    /// For the outputs of an earlier layer, which repeat every `span` slots.
    pub(super) fn repeating(span: usize, period: usize) -> Self {
        Self { period, diagonals: period, span }
    }

    /// Each run of `period` slots repeats its own few inputs.
    pub(super) fn input_at(self, slot: usize) -> usize {
        slot % self.span / self.period * self.diagonals + slot % self.diagonals
    }
}

impl Fold {
    /// `rows` has the weights of each output.
    pub(super) fn new(
        parameters: &Parameters,
        spread: Spread,
        rows: &[Vec<Complex64>],
    ) -> Result<Self, Error> {
        let entry = |slot: usize, offset: usize| {
            let row = rows.get(slot % spread.period);
            row.and_then(|row| row.get(spread.input_at(slot + offset))).copied().unwrap_or_default()
        };
        let diagonal = |offset| (0..parameters.slots()).map(|slot| entry(slot, offset)).collect();
        let diagonals: Vec<(_, Vec<_>)> =
            (0..spread.diagonals).map(|offset| (offset as i64, diagonal(offset))).collect();
        let gathered = |slot| (0..spread.diagonals).map(|offset| entry(slot, offset).norm()).sum();
        Ok(Self {
            matrix: Matrix::from_diagonals(parameters, &diagonals)?,
            steps: (spread.period.ilog2()..spread.span.ilog2()).map(|log| 1 << log).collect(),
            gain: (0..spread.span).map(gathered).fold(0.0, f64::max)
                * (spread.span / spread.period) as f64,
        })
    }

    pub(super) fn rotations(&self) -> Vec<i64> {
        [self.matrix.rotations(), self.steps.clone()].concat()
    }

    pub(super) fn apply(&self, evaluator: &Evaluator, x: &Ciphertext) -> Result<Ciphertext, Error> {
        self.steps.iter().try_fold(evaluator.mul_matrix(&self.matrix, x)?, |sum, &step| {
            evaluator.add(&sum, &evaluator.rotate(&sum, step)?)
        })
    }
}
