//! The built-in architectures, as lists of layers.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use super::activation::{Polynomial, Relu};
use super::convolution::Convolution;
use super::dense::Dense;
use super::layer::Layer;
use super::pooling::MaxPool;
use crate::data::{CLASSES, Planes};
use crate::{Error, parse_name};

/// A built-in classifier. Each fits itself to the images of its data set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Architecture {
    /// Multinomial logistic regression: `fc1`.
    Logreg,
    /// `fc1` to 128 units, ReLU, `fc2`.
    Mlp,
    /// The same with x² in place of ReLU, so that it can classify encrypted inputs.
    SquareMlp,
    /// The same with the paper's cubic, 0.125x³ + 0.25x² + 0.5x + 0.125.
    CubicMlp,
    /// `conv1` (16 filters, 5 × 5) and `conv2` (32 filters, 3 × 3), each unpadded and followed by
    /// 2 × 2 max pooling and ReLU; then `fc1` to 64 units, ReLU, `fc2`.
    Cnn,
}

impl Architecture {
    pub(super) const ALL: [Self; 5] =
        [Self::Logreg, Self::Mlp, Self::SquareMlp, Self::CubicMlp, Self::Cnn];

    /// The coefficients of the activation, constant term first, if it is a polynomial.
    pub fn polynomial(self) -> Option<[f32; 4]> {
        match self {
            Self::SquareMlp => Some([0.0, 0.0, 1.0, 0.0]),
            Self::CubicMlp => Some([0.125, 0.5, 0.25, 0.125]),
            Self::Logreg | Self::Mlp | Self::Cnn => None,
        }
    }

    pub(super) fn network(self, image: Planes) -> Network {
        let start = Network { stages: Vec::new(), tensors: Vec::new(), output: image };
        match self {
            Self::Logreg => start.dense("fc1", CLASSES),
            Self::Mlp | Self::SquareMlp | Self::CubicMlp => {
                start.dense("fc1", 128).activation(self.polynomial()).dense("fc2", CLASSES)
            }
            // Pooling commutes with ReLU, and leaves it a quarter of the work.
            Self::Cnn => start
                .convolution("conv1", 16, 5)
                .max_pool()
                .relu()
                .convolution("conv2", 32, 3)
                .max_pool()
                .relu()
                .dense("fc1", 64)
                .relu()
                .dense("fc2", CLASSES),
        }
    }
}

impl fmt::Display for Architecture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Logreg => "logreg",
            Self::Mlp => "mlp",
            Self::SquareMlp => "square-mlp",
            Self::CubicMlp => "cubic-mlp",
            Self::Cnn => "cnn",
        })
    }
}

impl FromStr for Architecture {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        parse_name("model", &Self::ALL, name)
    }
}

/// Layers in sequence, and the layout of their parameters in one flat vector.
pub(super) struct Network {
    pub(super) stages: Vec<Stage>,
    pub(super) tensors: Vec<Tensor>,
    output: Planes,
}

pub(super) struct Stage {
    pub(super) layer: Box<dyn Layer>,
    pub(super) parameters: Range<usize>,
}

pub(super) struct Tensor {
    pub(super) name: String,
    pub(super) shape: Vec<usize>,
    pub(super) values: Range<usize>,
}

impl Network {
    pub(super) fn parameter_count(&self) -> usize {
        self.tensors.last().map_or(0, |tensor| tensor.values.end)
    }

    fn dense(self, name: &str, outputs: usize) -> Self {
        let layer = Dense { inputs: self.output.len(), outputs };
        self.then(name, Planes { channels: outputs, side: 1 }, layer)
    }

    fn convolution(self, name: &str, filters: usize, kernel: usize) -> Self {
        let layer = Convolution { input: self.output, filters, kernel };
        self.then(name, layer.output(), layer)
    }

    fn max_pool(self) -> Self {
        let layer = MaxPool { input: self.output };
        self.then("pool", layer.output(), layer)
    }

    fn activation(self, polynomial: Option<[f32; 4]>) -> Self {
        let Some(coefficients) = polynomial else { return self.relu() };
        let shape = self.output;
        self.then("polynomial", shape, Polynomial { features: shape.len(), coefficients })
    }

    fn relu(self) -> Self {
        let shape = self.output;
        self.then("relu", shape, Relu { features: shape.len() })
    }

    fn then(mut self, name: &str, output: Planes, layer: impl Layer + 'static) -> Self {
        let first = self.parameter_count();
        if let Some(weights) = layer.weight_shape() {
            let biases = vec![weights[0]];
            for (kind, shape) in [("weight", weights), ("bias", biases)] {
                let start = self.parameter_count();
                let values = start..start + shape.iter().product::<usize>();
                self.tensors.push(Tensor { name: format!("{name}.{kind}"), shape, values });
            }
        }
        let parameters = first..self.parameter_count();
        self.stages.push(Stage { layer: Box::new(layer), parameters });
        Self { output, ..self }
    }
}
