//! The built-in models and their training.

mod activation;
mod architecture;
mod convolution;
mod dense;
mod layer;
mod matrix;
mod pooling;
#[cfg(test)]
mod tests;
mod workspace;

use std::fmt;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::SliceRandom;
use ringfed_simd::Simd;

pub use architecture::Architecture;
use architecture::Network;
use workspace::Workspace;

use crate::{Dataset, Error, Examples, Purpose, generator};

/// A polynomial's slope grows with its argument, so one long step makes the next longer still.
/// Under such an activation, a batch's mean gradient is therefore shortened to this length.
const MAX_POLYNOMIAL_GRADIENT: f32 = 1.0;

/// The settings of local training by stochastic gradient descent.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Training {
    /// Passes over the examples.
    pub epochs: usize,
    /// Examples in a step. An epoch's last batch may be short, and takes a step as much shorter.
    pub batch: usize,
    /// The step's size, as a multiple of the batch's mean gradient.
    pub learning_rate: f32,
    /// FedProx adds μ/2 · ‖w − w₀‖² to the loss, where w₀ is the model before training.
    /// Zero gives FedAvg.
    pub proximal_mu: f32,
}

impl Training {
    /// Plain FedAvg, with no proximal term.
    pub const fn new(epochs: usize, batch: usize, learning_rate: f32) -> Self {
        Self { epochs, batch, learning_rate, proximal_mu: 0.0 }
    }

    /// Refuses settings that cannot train, naming the key.
    fn check(&self) -> Result<(), Error> {
        let Self { epochs, batch, learning_rate, proximal_mu } = *self;
        if epochs == 0 {
            Err(Error::setting("train.epochs", epochs, "at least 1"))
        } else if batch == 0 {
            Err(Error::setting("train.batch", batch, "at least 1"))
        } else if !(learning_rate.is_finite() && learning_rate > 0.0) {
            Err(Error::setting("train.learning_rate", learning_rate, "a finite number above 0"))
        } else if !(0.0..2.0).contains(&(proximal_mu * learning_rate)) {
            // From 2 on, each pull overshoots w₀ by as much as it corrects.
            let allowed = "at least 0 and below 2 / train.learning_rate";
            Err(Error::setting("train.proximal_mu", proximal_mu, allowed))
        } else {
            Ok(())
        }
    }
}

/// A classifier and its parameters.
///
/// Its input is (pixel / 255 − mean) / deviation, by [`Dataset::pixel_moments`].
#[derive(Clone)]
pub struct Model {
    architecture: Architecture,
    dataset: Dataset,
    network: Arc<Network>,
    values: Vec<f32>,
}

impl Model {
    /// A model with zero biases and weights uniform in ±1 / √inputs, as in PyTorch. The last
    /// layer's bound is √6 times wider, so that the layers below it learn from the first round.
    pub fn new(architecture: Architecture, dataset: Dataset, seed: u64) -> Self {
        let network = architecture.network(dataset.image());
        let mut values = vec![0.0; network.parameter_count()];
        let mut rng = generator(seed, Purpose::Weights);
        let mut weights = network.tensors.iter().filter(|tensor| tensor.shape.len() > 1).peekable();
        while let Some(tensor) = weights.next() {
            let inputs = tensor.values.len() / tensor.shape[0];
            let gain = if weights.peek().is_some() { 1.0 } else { 6.0 };
            let bound = (gain / inputs as f32).sqrt();
            values[tensor.values.clone()].fill_with(|| bound * (2.0 * rng.random::<f32>() - 1.0));
        }
        Self { architecture, dataset, network: Arc::new(network), values }
    }

    /// The name, shape and values of each tensor, as PyTorch names them and lays them out.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, &[usize], &[f32])> {
        let tensors = self.network.tensors.iter();
        tensors.map(|tensor| (&*tensor.name, &*tensor.shape, &self.values[tensor.values.clone()]))
    }

    /// As [`Model::parameters`], to write to.
    pub fn parameters_mut(&mut self) -> impl Iterator<Item = (&str, &[usize], &mut [f32])> {
        let mut rest = &mut self.values[..];
        self.network.tensors.iter().map(move |tensor| {
            let values =
                rest.split_off_mut(..tensor.values.len()).expect("tensors tile the values");
            (&*tensor.name, &*tensor.shape, values)
        })
    }

    /// Trains on this thread and returns the mean cross-entropy over all epochs.
    ///
    /// `seed` orders the batches. The same call gives the same bits on the same machine; another
    /// CPU may round differently. After an error the model is unchanged.
    pub fn train(
        &mut self,
        examples: &Examples,
        training: &Training,
        seed: u64,
    ) -> Result<f64, Error> {
        training.check()?;
        let mut rows = self.rows(examples)?;
        let simd = Simd::selected();
        let mut workspace = Workspace::new(&self.network, examples, simd);
        let mut rng = generator(seed, Purpose::Batches);
        let mut values = self.values.clone();
        let mut gradient = vec![0.0; values.len()];

        // Every example weighs the same, so a last batch of one or two cannot throw the model off.
        let batch = training.batch.min(rows.len());
        let rate = training.learning_rate / batch as f32;
        let diverged = Error::Diverged { learning_rate: training.learning_rate };
        let mut loss = 0.0;
        for _ in 0..training.epochs {
            rows.shuffle(&mut rng);
            for rows in rows.chunks(batch) {
                loss += workspace.add_gradient(&values, rows, &mut gradient);
                if !loss.is_finite() {
                    return Err(diverged);
                }
                if self.architecture.polynomial().is_some() {
                    simd.run(
                        #[inline(always)]
                        || shorten(&mut gradient, MAX_POLYNOMIAL_GRADIENT * rows.len() as f32),
                    );
                }
                let pull = training.proximal_mu * rows.len() as f32;
                simd.run(
                    #[inline(always)]
                    || descend(&mut values, &mut gradient, &self.values, rate, pull),
                );
            }
        }
        if !values.iter().all(|value| value.is_finite()) {
            return Err(diverged);
        }
        self.values = values;
        Ok(loss / (training.epochs as f64 * rows.len() as f64))
    }

    /// The fraction of `examples` classified correctly. A tie or a NaN counts as wrong.
    pub fn accuracy(&self, examples: &Examples) -> Result<f64, Error> {
        let rows = self.rows(examples)?;
        let mut workspace = Workspace::new(&self.network, examples, Simd::selected());
        Ok(workspace.count_correct(&self.values, &rows) as f64 / rows.len() as f64)
    }

    /// Every row of `examples`, if the model can take them.
    fn rows(&self, examples: &Examples) -> Result<Vec<usize>, Error> {
        if examples.dataset().image() != self.dataset.image() {
            Err(Error::WrongImages { model: self.dataset, examples: examples.dataset() })
        } else if examples.is_empty() {
            Err(Error::NoExamples)
        } else {
            Ok((0..examples.len()).collect())
        }
    }
}

/// Trained parameters reveal their examples, so they are not shown.
impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Model({} for {})", self.architecture, self.dataset)
    }
}

/// Scales `gradient` down to a Euclidean length of at most `limit`.
#[inline(always)]
fn shorten(gradient: &mut [f32], limit: f32) {
    // Independent partial sums vectorise, and add in the same order on every path.
    let mut squares = [0.0; 64];
    for block in gradient.chunks(squares.len()) {
        squares.iter_mut().zip(block).for_each(|(sum, slope)| *sum += slope * slope);
    }
    let factor = limit / squares.iter().sum::<f32>().sqrt();
    if factor < 1.0 {
        gradient.iter_mut().for_each(|slope| *slope *= factor);
    }
}

/// w ← w − rate · (g + pull · (w − w₀)), and clears g for the next batch.
#[inline(always)]
fn descend(values: &mut [f32], gradient: &mut [f32], start: &[f32], rate: f32, pull: f32) {
    let steps = values.iter_mut().zip(gradient);
    if pull == 0.0 {
        for (value, slope) in steps {
            *value -= rate * std::mem::take(slope);
        }
    } else {
        for ((value, slope), start) in steps.zip(start) {
            *value -= rate * (std::mem::take(slope) + pull * (*value - start));
        }
    }
}
