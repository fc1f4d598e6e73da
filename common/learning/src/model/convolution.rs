//! Convolution as a matrix product over patches (im2col).
//!
//! Patches are gathered for one row of the output at a time, so that they stay in the cache.

use super::layer::{Gradients, Layer, Pass, add_row_sums};
use super::matrix::{Matrix, Store, multiply};
use crate::data::Planes;

/// y[o, r, c] = b[o] + Σ W[o, i, u, v] · x[i, r + u, c + v], with stride 1 and no padding.
pub(super) struct Convolution {
    pub(super) input: Planes,
    pub(super) filters: usize,
    pub(super) kernel: usize,
}

impl Convolution {
    pub(super) fn output(&self) -> Planes {
        Planes { channels: self.filters, side: self.input.side + 1 - self.kernel }
    }

    /// Weights in one filter.
    fn taps(&self) -> usize {
        self.input.channels * self.kernel * self.kernel
    }

    /// For each tap, the first input feature that it meets on output row `row`.
    fn tap_starts(&self, row: usize) -> impl Iterator<Item = usize> {
        let (kernel, Planes { channels, side }) = (self.kernel, self.input);
        (0..channels)
            .flat_map(move |channel| (0..kernel).map(move |u| (channel * side + row + u) * side))
            .flat_map(move |start| start..start + kernel)
    }

    /// Fills the scratch space with a matrix of taps × (output columns × lanes).
    fn gather<'a>(&self, pass: &'a mut Pass, row: usize) -> &'a [f32] {
        let width = self.output().side * pass.lanes;
        for (patch, start) in pass.scratch.chunks_exact_mut(width).zip(self.tap_starts(row)) {
            patch.copy_from_slice(&pass.input[start * pass.lanes..][..width]);
        }
        pass.scratch
    }

    /// The transpose of `gather`: adds the scratch space to where it would have come from.
    #[inline(always)]
    fn scatter(&self, pass: &Pass, row: usize, d_input: &mut [f32]) {
        let width = self.output().side * pass.lanes;
        for (patch, start) in pass.scratch.chunks_exact(width).zip(self.tap_starts(row)) {
            for (sum, value) in d_input[start * pass.lanes..].iter_mut().zip(patch) {
                *sum += value;
            }
        }
    }
}

impl Layer for Convolution {
    fn outputs(&self) -> usize {
        self.output().len()
    }

    fn weight_shape(&self) -> Option<Vec<usize>> {
        Some(vec![self.filters, self.input.channels, self.kernel, self.kernel])
    }

    fn scratch(&self) -> usize {
        self.taps() * self.output().side
    }

    fn forward(&self, mut pass: Pass, output: &mut [f32]) {
        let (weights, biases) = pass.parameters.split_at(self.filters * self.taps());
        let weights = Matrix::new(weights, self.taps());
        let side = self.output().side;
        let width = side * pass.lanes;
        for row in 0..side {
            let output = &mut output[row * width..];
            for (plane, &bias) in output.chunks_mut(side * width).zip(biases) {
                plane[..width].fill(bias);
            }
            let patches = Matrix::new(self.gather(&mut pass, row), width);
            multiply(output, side * width, weights, patches, Store::Add);
        }
    }

    /// dW = dy·patchesᵀ, db = Σ dy, dx = scatter(Wᵀ·dy)
    fn backward(&self, mut pass: Pass, mut gradients: Gradients) {
        let (taps, side) = (self.taps(), self.output().side);
        let width = side * pass.lanes;
        let weights = Matrix::new(&pass.parameters[..self.filters * taps], taps);
        let (d_weights, d_biases) = gradients.parameters.split_at_mut(self.filters * taps);
        pass.simd.run(
            #[inline(always)]
            || add_row_sums(d_biases, gradients.output),
        );
        if let Some(d_input) = &mut gradients.input {
            d_input.fill(0.0);
        }
        for row in 0..side {
            let d_row = &gradients.output[row * width..];
            let d_output = Matrix::strided(d_row, self.filters, width, side * width);
            // gemm multiplies rows by rows without repacking them if the result has at most 256
            // cells, so dW is built from blocks of that size.
            let block = (256 / self.filters).max(1);
            for (index, patches) in self.gather(&mut pass, row).chunks(block * width).enumerate() {
                let patches = Matrix::new(patches, width).transposed();
                multiply(&mut d_weights[index * block..], taps, d_output, patches, Store::Add);
            }
            if let Some(d_input) = &mut gradients.input {
                multiply(pass.scratch, width, weights.transposed(), d_output, Store::Replace);
                pass.simd.run(
                    #[inline(always)]
                    || self.scatter(&pass, row, d_input),
                );
            }
        }
    }
}
