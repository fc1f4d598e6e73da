//! What a layer is.
//!
//! Activations are laid out feature by feature, with the examples of a batch side by side in
//! *lanes*: value `f` of example `e` is at `f * lanes + e`. Gathering patches then copies long
//! runs, and pooling is the same operation in every lane.

use ringfed_simd::Simd;

/// A differentiable function. It holds only its shape; the model owns the parameters.
pub(super) trait Layer: Send + Sync {
    /// Values produced for one example.
    fn outputs(&self) -> usize;

    /// The weights' shape, outputs first. One bias for each output follows the weights.
    fn weight_shape(&self) -> Option<Vec<usize>> {
        None
    }

    /// Scratch values needed for one example.
    fn scratch(&self) -> usize {
        0
    }

    /// Overwrites `output`.
    fn forward(&self, pass: Pass, output: &mut [f32]);

    /// Carries the gradient of the loss from the layer's output to its parameters and its input.
    fn backward(&self, pass: Pass, gradients: Gradients);
}

/// What a layer works from, in either direction.
pub(super) struct Pass<'a> {
    pub(super) simd: Simd,
    pub(super) lanes: usize,
    pub(super) parameters: &'a [f32],
    pub(super) input: &'a [f32],
    pub(super) scratch: &'a mut [f32],
}

/// Gradients of the loss, each laid out like what it is taken with respect to.
pub(super) struct Gradients<'a> {
    pub(super) output: &'a [f32],
    /// Added to.
    pub(super) parameters: &'a mut [f32],
    /// Overwritten. The first layer has none.
    pub(super) input: Option<&'a mut [f32]>,
}

/// Adds the sum of each row of `matrix` to `sums`: the gradient of the biases.
#[inline(always)]
pub(super) fn add_row_sums(sums: &mut [f32], matrix: &[f32]) {
    let width = matrix.len() / sums.len();
    for (sum, row) in sums.iter_mut().zip(matrix.chunks_exact(width)) {
        // Independent partial sums vectorise, and add in the same order on every path.
        let (blocks, rest) = row.as_chunks::<32>();
        let mut partial = [0.0; 32];
        for block in blocks {
            for lane in 0..32 {
                partial[lane] += block[lane];
            }
        }
        *sum += partial.iter().chain(rest).sum::<f32>();
    }
}
