//! Runs a network forwards and backwards over a few examples at a time.

use ringfed_simd::Simd;

use super::architecture::Network;
use super::layer::{Gradients, Pass};
use crate::Examples;
use crate::data::CLASSES;

/// Examples in one pass. A larger batch takes several, so memory does not grow with the batch.
const LANES: usize = 32;

/// A class less likely than this, relative to the best, counts as impossible. Its gradient would
/// change nothing, and would decay into subnormal numbers, which many CPUs handle very slowly.
const NEGLIGIBLE_LOG_ODDS: f32 = -30.0;

/// The buffers for one network and one set of examples.
pub(super) struct Workspace<'a> {
    network: &'a Network,
    examples: &'a Examples,
    simd: Simd,
    /// The images, then the output of each layer.
    activations: Vec<Buffer>,
    /// The gradients at the output and at the input of the layer in hand.
    gradients: [Buffer; 2],
    scratch: Buffer,
}

impl<'a> Workspace<'a> {
    pub(super) fn new(network: &'a Network, examples: &'a Examples, simd: Simd) -> Self {
        let layers = || network.stages.iter().map(|stage| &stage.layer);
        let mut activations = vec![Buffer::new(examples.dataset().image().len())];
        activations.extend(layers().map(|layer| Buffer::new(layer.outputs())));
        let widest = layers().map(|layer| layer.outputs()).fold(0, usize::max);
        let scratch = Buffer::new(layers().map(|layer| layer.scratch()).fold(0, usize::max));
        let gradients = [Buffer::new(widest), Buffer::new(widest)];
        Self { network, examples, simd, activations, gradients, scratch }
    }

    /// How many of `rows` give their own class a higher score than every other.
    pub(super) fn count_correct(&mut self, parameters: &[f32], rows: &[usize]) -> usize {
        let mut correct = 0;
        for rows in rows.chunks(LANES) {
            self.forward(parameters, rows);
            for (lane, &row) in rows.iter().enumerate() {
                let (logits, label) = (self.logits(lane, rows.len()), self.label(row));
                let beaten = logits.iter().filter(|&&logit| logit < logits[label]).count();
                correct += usize::from(beaten == CLASSES - 1);
            }
        }
        correct
    }

    /// Returns the summed cross-entropy of `rows`, and adds its gradient to `gradient`.
    pub(super) fn add_gradient(
        &mut self,
        parameters: &[f32],
        rows: &[usize],
        gradient: &mut [f32],
    ) -> f64 {
        let mut total = 0.0;
        for rows in rows.chunks(LANES) {
            let lanes = rows.len();
            self.forward(parameters, rows);
            for (lane, &row) in rows.iter().enumerate() {
                let (loss, d_logits) = cross_entropy(self.logits(lane, lanes), self.label(row));
                total += f64::from(loss);
                let d_output = self.gradients[0].get_mut(CLASSES * lanes);
                for (class, value) in d_output.chunks_exact_mut(lanes).zip(d_logits) {
                    class[lane] = value;
                }
            }
            self.backward(parameters, lanes, gradient);
        }
        total
    }

    fn forward(&mut self, parameters: &[f32], rows: &[usize]) {
        let lanes = rows.len();
        self.load_images(rows);
        for (index, stage) in self.network.stages.iter().enumerate() {
            let (before, after) = self.activations.split_at_mut(index + 1);
            let pass = Pass {
                simd: self.simd,
                lanes,
                parameters: &parameters[stage.parameters.clone()],
                input: before[index].lanes(lanes),
                scratch: self.scratch.get_mut(stage.layer.scratch() * lanes),
            };
            stage.layer.forward(pass, after[0].get_mut(stage.layer.outputs() * lanes));
        }
    }

    fn backward(&mut self, parameters: &[f32], lanes: usize, gradient: &mut [f32]) {
        let [mut d_output, mut d_input] = self.gradients.each_mut();
        for (index, stage) in self.network.stages.iter().enumerate().rev() {
            let input = self.activations[index].lanes(lanes);
            let gradients = Gradients {
                output: d_output.get_mut(stage.layer.outputs() * lanes),
                parameters: &mut gradient[stage.parameters.clone()],
                input: (index > 0).then(|| d_input.get_mut(input.len())),
            };
            let parameters = &parameters[stage.parameters.clone()];
            let scratch = self.scratch.get_mut(stage.layer.scratch() * lanes);
            let pass = Pass { simd: self.simd, lanes, parameters, input, scratch };
            stage.layer.backward(pass, gradients);
            std::mem::swap(&mut d_output, &mut d_input);
        }
    }

    /// Puts one standardised image in each lane.
    fn load_images(&mut self, rows: &[usize]) {
        let dataset = self.examples.dataset();
        let (mean, deviation) = dataset.pixel_moments();
        let (scale, shift) = (1.0 / (255.0 * deviation), -mean / deviation);
        let (pixels, lanes) = (dataset.image().len(), rows.len());
        // Bytes are transposed before they are widened, while they are a quarter of the size.
        let mut bytes = vec![0; pixels * lanes];
        for (lane, &row) in rows.iter().enumerate() {
            for (feature, &pixel) in bytes.chunks_exact_mut(lanes).zip(self.examples.image(row)) {
                feature[lane] = pixel;
            }
        }
        let input = self.activations[0].get_mut(bytes.len());
        self.simd.run(
            #[inline(always)]
            || {
                for (value, &pixel) in input.iter_mut().zip(&bytes) {
                    *value = f32::from(pixel) * scale + shift;
                }
            },
        );
    }

    fn logits(&self, lane: usize, lanes: usize) -> [f32; CLASSES] {
        let output = self.activations[self.network.stages.len()].lanes(lanes);
        std::array::from_fn(|class| output[class * lanes + lane])
    }

    fn label(&self, row: usize) -> usize {
        self.examples.label(row).into()
    }
}

/// The loss ln Σ exp(z) − z[label], and its gradient softmax(z) − onehot(label).
fn cross_entropy(logits: [f32; CLASSES], label: usize) -> (f32, [f32; CLASSES]) {
    let largest = logits.into_iter().fold(f32::MIN, f32::max);
    let log_odds = logits.map(|logit| logit - largest);
    let odds = log_odds.map(|log| if log < NEGLIGIBLE_LOG_ODDS { 0.0 } else { log.exp() });
    let total: f32 = odds.iter().sum();
    let mut gradient = odds.map(|odds| odds / total);
    gradient[label] -= 1.0;
    (total.ln() - log_odds[label], gradient)
}

/// Room for some features in every lane. It starts on a cache line, so vectors do not span two.
struct Buffer {
    features: usize,
    start: usize,
    values: Vec<f32>,
}

impl Buffer {
    fn new(features: usize) -> Self {
        const LINE: usize = 64;
        let values = vec![0.0_f32; features * LANES + LINE / size_of::<f32>()];
        let start = values.as_ptr().addr().wrapping_neg() % LINE / size_of::<f32>();
        Self { features, start, values }
    }

    /// Every feature of a pass with this many lanes.
    fn lanes(&self, lanes: usize) -> &[f32] {
        &self.values[self.start..][..self.features * lanes]
    }

    fn get_mut(&mut self, len: usize) -> &mut [f32] {
        &mut self.values[self.start..][..len]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overconfident_prediction_has_a_finite_loss_and_no_subnormal_gradient() {
        let logits = std::array::from_fn(|class| -12.0 * class as f32 + 500.0);
        let (loss, gradient) = cross_entropy(logits, 9);
        assert!((loss - 108.0).abs() < 1e-3, "{loss}");
        assert!(gradient.iter().all(|&value| value == 0.0 || value.abs() > 1e-15), "{gradient:?}");
    }
}
