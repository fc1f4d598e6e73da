//! The fully connected layer.

use super::layer::{Gradients, Layer, Pass, add_row_sums};
use super::matrix::{Matrix, Store, multiply};

/// y = W·x + b
pub(super) struct Dense {
    pub(super) inputs: usize,
    pub(super) outputs: usize,
}

impl Layer for Dense {
    fn outputs(&self) -> usize {
        self.outputs
    }

    fn weight_shape(&self) -> Option<Vec<usize>> {
        Some(vec![self.outputs, self.inputs])
    }

    fn forward(&self, pass: Pass, output: &mut [f32]) {
        let (weights, biases) = pass.parameters.split_at(self.outputs * self.inputs);
        for (row, &bias) in output.chunks_exact_mut(pass.lanes).zip(biases) {
            row.fill(bias);
        }
        let input = Matrix::new(pass.input, pass.lanes);
        multiply(output, pass.lanes, Matrix::new(weights, self.inputs), input, Store::Add);
    }

    /// dW = dy·xᵀ, db = Σ dy, dx = Wᵀ·dy
    fn backward(&self, pass: Pass, gradients: Gradients) {
        let count = self.outputs * self.inputs;
        let (d_weights, d_biases) = gradients.parameters.split_at_mut(count);
        let d_output = Matrix::new(gradients.output, pass.lanes);
        let input = Matrix::new(pass.input, pass.lanes);
        multiply(d_weights, self.inputs, d_output, input.transposed(), Store::Add);
        add_row_sums(d_biases, gradients.output);
        if let Some(d_input) = gradients.input {
            let weights = Matrix::new(&pass.parameters[..count], self.inputs);
            multiply(d_input, pass.lanes, weights.transposed(), d_output, Store::Replace);
        }
    }
}
