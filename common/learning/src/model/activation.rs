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
