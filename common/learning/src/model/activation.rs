//! Activation functions.

use super::layer::{Gradients, Layer, Pass};

/// y = max(x, 0)
pub(super) struct Relu {
    pub(super) features: usize,
}

impl Layer for Relu {
    fn outputs(&self) -> usize {
        self.features
    }

    fn forward(&self, pass: Pass, output: &mut [f32]) {
        pass.simd.run(
            #[inline(always)]
            || {
                for (y, &x) in output.iter_mut().zip(pass.input) {
                    // Unlike `max`, this lets a NaN through to be noticed in the loss.
                    *y = if x < 0.0 { 0.0 } else { x };
                }
            },
        );
    }

    fn backward(&self, pass: Pass, gradients: Gradients) {
        let Some(d_input) = gradients.input else { return };
        pass.simd.run(
            #[inline(always)]
            || {
                for ((dx, &dy), &x) in d_input.iter_mut().zip(gradients.output).zip(pass.input) {
                    *dx = if x > 0.0 { dy } else { 0.0 };
                }
            },
        );
    }
}

/// y = c₀ + c₁·x + c₂·x² + c₃·x³
pub(super) struct Polynomial {
    pub(super) features: usize,
    pub(super) coefficients: [f32; 4],
}

impl Layer for Polynomial {
    fn outputs(&self) -> usize {
        self.features
    }

    fn forward(&self, pass: Pass, output: &mut [f32]) {
        let [c0, c1, c2, c3] = self.coefficients;
        for (y, &x) in output.iter_mut().zip(pass.input) {
            *y = c0 + x * (c1 + x * (c2 + x * c3));
        }
    }

    fn backward(&self, pass: Pass, gradients: Gradients) {
        let Some(d_input) = gradients.input else { return };
        let [_, c1, c2, c3] = self.coefficients;
        for ((dx, &dy), &x) in d_input.iter_mut().zip(gradients.output).zip(pass.input) {
            *dx = dy * (c1 + x * (2.0 * c2 + x * 3.0 * c3));
        }
    }
}
