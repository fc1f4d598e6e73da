//! The server's side of inference.

use std::ops::Range;

use rayon::prelude::*;
use ringfed_ckks::{Ciphertext, Complex64, EvaluationKeys, Evaluator, Parameters};

use super::fold::{Fold, Spread};
use super::{Description, PAIR_BOUND, Packing};
use crate::classifier::Dense;
use crate::{Classifier, Error};

type Outcome<T = Ciphertext> = Result<T, ringfed_ckks::Error>;

/// The fewest sums that are worth a pass over their operands.
const LEAST_ROWS_PER_THREAD: usize = 8;

/// A model that is ready to classify ciphertexts, under any client's keys.
pub struct Circuit {
    pub(super) description: Description,
    pub(super) parameters: Parameters,
    pub(super) first: Layer,
    /// The most that an output of the first layer can be in size.
    reach: f64,
    pub(super) second: Option<(Bend, Layer)>,
    /// For each packing, the length of its stored keys and the memory that they take.
    pub(super) key_sizes: [[usize; 2]; 2],
}

/// The first layer's sums over the parts of a query that have come so far.
#[derive(Default)]
pub struct Partial {
    parts: usize,
    sums: Vec<Ciphertext>,
}

pub(super) struct Layer {
    rows: Vec<Vec<Complex64>>,
    biases: Vec<f64>,
    pub(super) fold: Fold,
    /// The biases, repeated over all the slots.
    slot_biases: Vec<f64>,
}

/// What is left of an activation once a shift, a factor and a constant have gone into the layers.
#[derive(Clone, Copy)]
pub(super) enum Bend {
    /// u², which takes one product.
    Square,
    /// u·(u² + p), which takes two.
    Cubic(f64),
}

impl Circuit {
    /// Lays `model` out under `parameters`, which may yet prove too small for it.
    pub(super) fn lay_out(model: &Classifier, parameters: Parameters) -> Outcome<Self> {
        let mut first = model.first.clone();
        let second = model.second.clone().map(|(coefficients, second)| {
            let (shift, bend, factor, constant) = Bend::of(coefficients);
            first.biases.iter_mut().for_each(|bias| *bias += shift);
            (bend, second.after(factor, constant))
        });
        let classes = second.as_ref().map_or(&first, |(_, second)| second).rows.len();
        let period = first.rows.len().max(classes).next_power_of_two();

        let halved = |pair: &[f64]| Complex64::new(pair[0], -pair.get(1).unwrap_or(&0.0)) / 2.0;
        let spread = Spread::wide(first.inputs().div_ceil(2), period, parameters.slots());
        let (reach, features) = (first.reach(1.0), first.inputs());
        let first = Layer::new(&parameters, first, spread, period, |row| {
            row.chunks(2).map(halved).collect()
        })?;
        let second = second.map(|(bend, second)| {
            let outputs = classes.next_power_of_two();
            let complex = |row: &[f64]| row.iter().map(Complex64::from).collect();
            let layer = Layer::new(
                &parameters,
                second,
                Spread::repeating(period, outputs),
                outputs,
                complex,
            );
            layer.map(|layer| (bend, layer))
        });
        let second = second.transpose()?;

        let mut rotations = first.fold.rotations();
        rotations.extend(second.iter().flat_map(|(_, layer)| layer.fold.rotations()));
        rotations.sort_unstable();
        rotations.dedup();
        let description = Description {
            features,
            classes,
            range: model.range,
            dataset: model.dataset.clone(),
            decimals: 0,
            spec: parameters.spec().to_bytes(),
            rotations,
            period,
        };
        Ok(Self { description, parameters, first, reach, second, key_sizes: Default::default() })
    }

    /// The most that a score can be in size, as far as the evaluator's bounds can tell.
    pub(super) fn score_bound(&self) -> f64 {
        let (input, last) = match &self.second {
            None => (2.0 * PAIR_BOUND, &self.first),
            Some((Bend::Square, last)) => (self.reach.powi(2), last),
            Some((Bend::Cubic(p), last)) => (self.reach * (self.reach.powi(2) + p.abs()), last),
        };
        let bias = last.biases.iter().fold(0.0, |most, bias| bias.abs().max(most));
        input * last.fold.gain.max(1.0) + bias
    }

    /// What clients are told.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The ring and its modulus.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// The length of a client's stored keys.
    pub fn key_bytes(&self, packing: Packing) -> usize {
        self.key_sizes[packing as usize][0]
    }

    /// The memory that a client's keys take.
    pub fn key_memory(&self, packing: Packing) -> usize {
        self.key_sizes[packing as usize][1]
    }

    /// Reads a client's keys.
    pub fn evaluator(&self, keys: &[u8]) -> Result<Evaluator, Error> {
        Ok(Evaluator::new(EvaluationKeys::from_bytes(&self.parameters, keys)?))
    }

    /// The length of the part that follows those in `partial`.
    pub fn part_bytes(&self, packing: Packing, partial: &Partial) -> usize {
        self.next_part(packing, partial).len() * self.parameters.compact_bytes()
    }

    /// Takes in the next part of a query. After the last, returns the answer and clears `partial`.
    pub fn absorb(
        &self,
        evaluator: &Evaluator,
        packing: Packing,
        partial: &mut Partial,
        part: &[u8],
    ) -> Result<Option<Vec<u8>>, Error> {
        if part.len() != self.part_bytes(packing, partial) {
            return Err(Error::Malformed("a part of a query has the wrong length"));
        }
        let read = |bytes| Ciphertext::from_compact(&self.parameters, bytes, PAIR_BOUND);
        let xs = part.par_chunks(self.parameters.compact_bytes()).map(read);
        let xs = xs.collect::<Outcome<Vec<_>>>()?;
        if packing == Packing::Single {
            return Ok(Some(self.single(evaluator, &xs[0])?.to_bytes()));
        }
        let pairs = self.next_part(packing, partial);
        let Partial { parts, sums } = std::mem::take(partial);
        let sums = self.first.add_sums(evaluator, pairs.clone(), &xs, sums)?;
        if pairs.end < self.description.pairs() {
            *partial = Partial { parts: parts + 1, sums };
            return Ok(None);
        }
        drop(xs);
        Ok(Some(
            self.finish_batch(evaluator, sums)?.iter().flat_map(Ciphertext::to_bytes).collect(),
        ))
    }

    fn next_part(&self, packing: Packing, partial: &Partial) -> Range<usize> {
        self.description
            .parts(&self.parameters, packing)
            .get(partial.parts)
            .cloned()
            .unwrap_or(0..1)
    }

    fn single(&self, evaluator: &Evaluator, x: &Ciphertext) -> Outcome {
        let sum = with_conjugate(evaluator, &self.first.fold.apply(evaluator, x)?)?;
        let output = evaluator.add_plain(&sum, &self.first.slot_biases)?;
        let Some((bend, second)) = &self.second else { return Ok(output) };
        let hidden = bend.apply(evaluator, &output, self.reach)?;
        evaluator.add_plain(&second.fold.apply(evaluator, &hidden)?, &second.slot_biases)
    }

    fn finish_batch(
        &self,
        evaluator: &Evaluator,
        sums: Vec<Ciphertext>,
    ) -> Outcome<Vec<Ciphertext>> {
        let finish = |(sum, &bias)| {
            let output = evaluator.add_constant(&with_conjugate(evaluator, &sum)?, bias)?;
            match &self.second {
                Some((bend, _)) => bend.apply(evaluator, &output, self.reach),
                None => Ok(output),
            }
        };
        let outputs = sums.into_par_iter().zip(&self.first.biases).map(finish);
        let outputs = outputs.collect::<Outcome<Vec<_>>>()?;
        let Some((_, second)) = &self.second else { return Ok(outputs) };
        let scores = second.add_sums(evaluator, 0..outputs.len(), &outputs, Vec::new())?;
        scores
            .iter()
            .zip(&second.biases)
            .map(|(sum, &bias)| evaluator.add_constant(sum, bias))
            .collect()
    }
}

impl Layer {
    fn new(
        parameters: &Parameters,
        Dense { rows, biases }: Dense,
        spread: Spread,
        period: usize,
        weights: impl Fn(&[f64]) -> Vec<Complex64>,
    ) -> Outcome<Self> {
        let rows: Vec<_> = rows.iter().map(|row| weights(row)).collect();
        let bias = |slot| biases.get(slot % period).copied().unwrap_or(0.0);
        let slot_biases = (0..parameters.slots()).map(bias).collect();
        Ok(Self { fold: Fold::new(parameters, spread, &rows)?, rows, biases, slot_biases })
    }

    /// Each output's terms for `xs`, which are the inputs at `columns`, plus any `earlier` ones.
    fn add_sums(
        &self,
        evaluator: &Evaluator,
        columns: Range<usize>,
        xs: &[Ciphertext],
        earlier: Vec<Ciphertext>,
    ) -> Outcome<Vec<Ciphertext>> {
        let rows: Vec<_> = self.rows.iter().map(|row| &row[columns.clone()]).collect();
        let share = rows.len().div_ceil(rayon::current_num_threads()).max(LEAST_ROWS_PER_THREAD);
        let sums = rows.par_chunks(share).map(|rows| evaluator.weighted_sums(xs, rows));
        let sums: Vec<_> = sums.collect::<Outcome<Vec<_>>>()?.into_iter().flatten().collect();
        if earlier.is_empty() {
            return Ok(sums);
        }
        sums.into_par_iter()
            .zip(earlier)
            .map(|(sum, earlier)| evaluator.add(&sum, &earlier))
            .collect()
    }
}

impl Bend {
    /// Writes a polynomial as factor·bend(x + shift) + constant, and returns those four.
    fn of([c0, c1, c2, c3]: [f64; 4]) -> (f64, Self, f64, f64) {
        let shift = if c3 == 0.0 { c2.recip() * c1 / 2.0 } else { c2 / c3 / 3.0 };
        let constant = c0 - shift * (c1 - shift * (c2 - shift * c3));
        match c3 {
            0.0 => (shift, Self::Square, c2, constant),
            _ => (shift, Self::Cubic(c1 / c3 - 3.0 * shift * shift), c3, constant),
        }
    }

    fn apply(self, evaluator: &Evaluator, u: &Ciphertext, reach: f64) -> Outcome {
        let u = u.assume_within(-reach, reach)?;
        let square = evaluator.mul(&u, &u)?;
        match self {
            Self::Square => Ok(square),
            Self::Cubic(p) => evaluator.mul(&u, &evaluator.add_constant(&square, p)?),
        }
    }
}

/// Twice the real part.
fn with_conjugate(evaluator: &Evaluator, x: &Ciphertext) -> Outcome {
    evaluator.add(x, &evaluator.conjugate(x)?)
}
