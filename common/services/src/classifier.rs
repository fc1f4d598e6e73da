//! A model that can be served, in the clear.

use std::path::Path;

use ringfed_aggregation::{DType, Tensor, Tensors};
use ringfed_protocol::{printable, storage};

use crate::{Activation, Card, Error};

pub(crate) const MAX_FEATURES: usize = 16_384;
pub(crate) const MAX_CLASSES: usize = 256;
const MAX_HIDDEN: usize = 1024;
const MAX_FILE_BYTES: u64 = 256 << 20;
const LAST_LAYERS: [&str; 5] = ["out", "head", "class", "final", "last"];
const INSTEAD: &str = "train one that can, with `ringfed simulate --set train.model=mlp --set \
                       train.activation=square` (or cubic) or with train.model=logreg";
const INPUT_FLAGS: &str = "--trained-on mnist|fashion-mnist|cifar10 if they are standardised as \
                           ringfed does it, or else --input-range LOW,HIGH, with --input-moments \
                           MEAN,DEVIATION if it standardises them";

/// Logistic regression, or two dense layers with a polynomial between them.
#[derive(Clone)]
pub struct Classifier {
    /// It takes inputs that have been mapped from `range` to ±1.
    pub(crate) first: Dense,
    /// The activation's coefficients, and the layer after it.
    pub(crate) second: Option<([f64; 4], Dense)>,
    pub(crate) range: [f64; 2],
    pub(crate) dataset: Option<String>,
}

/// y = W·x + b
#[derive(Clone)]
pub(crate) struct Dense {
    pub(crate) rows: Vec<Vec<f64>>,
    pub(crate) biases: Vec<f64>,
}

/// A model's answer for one input.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The class with the highest score. With one score only, 1 if that is positive and else 0.
    pub label: usize,
    /// The last layer's outputs, before any softmax.
    pub scores: Vec<f64>,
}

impl Classifier {
    /// Reads a safetensors file. `given` supplies what its metadata does not.
    pub fn load(path: &Path, given: &Card) -> Result<Self, Error> {
        let file = storage::read(path, MAX_FILE_BYTES).map_err(refuse)?;
        Self::from_safetensors(&file, given)
            .map_err(|cause| refuse(format!("{path:?} cannot be served: {cause}")))
    }

    /// As [`load`](Self::load), for the file's content.
    pub fn from_safetensors(file: &[u8], given: &Card) -> Result<Self, Error> {
        let mut layers = layers(&Tensors::from_safetensors(file).map_err(refuse)?)?;
        let card = Card::read(file)?.completed(given)?;
        let (first, last) = (layers.remove(0), layers.pop());
        let limits = [
            ("inputs", first.inputs(), MAX_FEATURES),
            ("classes", last.as_ref().unwrap_or(&first).rows.len(), MAX_CLASSES),
            ("hidden units", first.rows.len(), MAX_HIDDEN),
        ];
        if let Some((what, count, limit)) = limits.iter().find(|(_, count, limit)| count > limit) {
            return Err(refuse(format!("it has {count} {what}, and the limit is {limit}")));
        }
        let second = last.map(|last| polynomial(&card).map(|found| (found, last))).transpose()?;

        let range @ [low, high] = card.input_range.ok_or(refuse(format!(
            "the file does not say what inputs it takes; pass {INPUT_FLAGS}"
        )))?;
        let [mean, deviation] = card.input_moments.unwrap_or([0.0, 1.0]);
        if !((f64::MIN_POSITIVE..f64::MAX).contains(&(high - low)) && deviation > 0.0) {
            return Err(refuse(
                "the range of its inputs must rise, and their deviation be positive",
            ));
        }
        let centre = (f64::midpoint(low, high) - mean) / deviation;
        let first = first.after((high - low) / 2.0 / deviation, centre);
        Ok(Self { first, second, range, dataset: card.dataset })
    }

    /// Classifies one input with no encryption.
    pub fn predict(&self, input: &[f64]) -> Prediction {
        let input: Vec<_> = input.iter().map(|&x| normalised(x, self.range)).collect();
        let mut values = self.first.apply(&input);
        if let Some((coefficients, second)) = &self.second {
            values.iter_mut().for_each(|x| *x = coefficients.iter().rfold(0.0, |y, c| y * *x + c));
            values = second.apply(&values);
        }
        Prediction::of(values)
    }
}

impl Prediction {
    pub(crate) fn of(scores: Vec<f64>) -> Self {
        let label = match scores[..] {
            [score] => usize::from(score > 0.0),
            _ => (0..scores.len())
                .rev()
                .max_by(|&a, &b| scores[a].total_cmp(&scores[b]))
                .unwrap_or(0),
        };
        Self { label, scores }
    }
}

impl Dense {
    pub(crate) fn inputs(&self) -> usize {
        self.rows[0].len()
    }

    /// The layer that takes x to what this one makes of `factor`·x + `offset`.
    pub(crate) fn after(mut self, factor: f64, offset: f64) -> Self {
        for (row, bias) in self.rows.iter_mut().zip(&mut self.biases) {
            *bias += offset * row.iter().sum::<f64>();
            row.iter_mut().for_each(|weight| *weight *= factor);
        }
        self
    }

    /// The most that an output can be in size, if no input exceeds `bound`.
    pub(crate) fn reach(&self, bound: f64) -> f64 {
        let sums = self.rows.iter().map(|row| row.iter().map(|weight| weight.abs()).sum::<f64>());
        sums.zip(&self.biases).map(|(sum, bias)| sum * bound + bias.abs()).fold(0.0, f64::max)
    }

    fn apply(&self, input: &[f64]) -> Vec<f64> {
        let dot = |row: &[f64]| row.iter().zip(input).map(|(w, x)| w * x).sum::<f64>();
        self.rows.iter().zip(&self.biases).map(|(row, bias)| dot(row) + bias).collect()
    }
}

/// Maps `low` to −1 and `high` to 1.
pub(crate) fn normalised(value: f64, [low, high]: [f64; 2]) -> f64 {
    2.0 * ((value - low) / (high - low)) - 1.0
}

fn polynomial(card: &Card) -> Result<[f64; 4], Error> {
    match card.activation {
        Some(Activation::Polynomial([_, _, 0.0, 0.0])) => {
            Err(refuse("its activation is linear; multiply its two layers into one"))
        }
        Some(Activation::Polynomial(coefficients)) => Ok(coefficients),
        Some(Activation::Relu) => Err(refuse(format!(
            "its activation is ReLU, which cannot be computed on ciphertexts; {INSTEAD}"
        ))),
        None => Err(refuse(format!(
            "the file does not say what its activation is. If it is a polynomial, pass \
             --activation square|cubic|C0,C1,C2,C3, and {INPUT_FLAGS}. A model with ReLU or any \
             other cannot run on ciphertexts; {INSTEAD}"
        ))),
    }
}

/// One dense layer, or two in the order in which they fit together.
fn layers(tensors: &Tensors) -> Result<Vec<Dense>, Error> {
    let mut layers = Vec::new();
    let has_matrix =
        |stem| tensors.get(&format!("{stem}weight")).is_some_and(|w| w.shape().len() == 2);
    if let Some((name, _)) = tensors.iter().find(|(_, tensor)| tensor.shape().len() > 2) {
        return Err(refuse(format!(
            "\"{}\" is a convolution, and only dense layers can run on ciphertexts; {INSTEAD}",
            printable(name)
        )));
    }
    for (name, tensor) in tensors.iter() {
        match (name.strip_suffix("weight"), tensor.shape()) {
            (Some(stem), &[outputs, inputs]) if outputs * inputs > 0 => {
                let rows = values(name, tensor)?.chunks(inputs).map(Vec::from).collect();
                let name = format!("{stem}bias");
                let biases =
                    tensors.get(&name).map_or(Ok(vec![0.0; outputs]), |b| values(&name, b))?;
                if biases.len() != outputs {
                    return Err(refuse(format!(
                        "\"{}\" has {} values for {outputs} rows of weights; store weights as \
                         PyTorch does, with a row for each output",
                        printable(&name),
                        biases.len()
                    )));
                }
                layers.push((stem, Dense { rows, biases }));
            }
            _ if name.strip_suffix("bias").is_some_and(has_matrix) => {}
            _ => {
                return Err(refuse(format!(
                    "\"{}\" is neither the NAME.weight nor the NAME.bias of a dense layer; fold \
                     any normalisation into the weights, and save nothing else",
                    printable(name)
                )));
            }
        }
    }
    let feeds = |a: &Dense, b: &Dense| a.rows.len() == b.inputs();
    match &layers[..] {
        [_] => {}
        [(a_name, a), (b_name, b)] if feeds(a, b) && feeds(b, a) => {
            if !comes_first(a_name, b_name)? {
                layers.reverse();
            }
        }
        [(_, a), (_, b)] if feeds(a, b) => {}
        [(_, a), (_, b)] if feeds(b, a) => layers.reverse(),
        [_, _] => return Err(refuse("neither layer has as many outputs as the other has inputs")),
        _ => {
            let count = layers.len();
            return Err(refuse(format!(
                "it has {count} layers, where one or two can be served; {INSTEAD}"
            )));
        }
    }
    Ok(layers.into_iter().map(|(_, layer)| layer).collect())
}

/// With as many classes as inputs, layers fit both ways round, and only their names can tell.
fn comes_first(a: &str, b: &str) -> Result<bool, Error> {
    let is_last = |name: &str| LAST_LAYERS.iter().any(|word| name.to_lowercase().contains(word));
    let split = |name: &str| name.chars().partition::<String, _>(char::is_ascii_digit);
    let [(a_digits, a_rest), (b_digits, b_rest)] = [a, b].map(split);
    match (a_digits.parse::<u64>(), b_digits.parse::<u64>()) {
        (Ok(a), Ok(b)) if a_rest == b_rest && a != b => Ok(a < b),
        _ if is_last(a) != is_last(b) => Ok(is_last(b)),
        _ => Err(refuse(format!(
            "either of \"{}weight\" and \"{}weight\" could be its first layer; name them \
             fc1.weight and fc2.weight, and their biases likewise",
            printable(a),
            printable(b)
        ))),
    }
}

fn values(name: &str, tensor: &Tensor) -> Result<Vec<f64>, Error> {
    let is_float = matches!(tensor.dtype(), DType::F16 | DType::BF16 | DType::F32 | DType::F64);
    let values = Some(tensor.to_f64()).filter(|all| is_float && all.iter().all(|x| x.is_finite()));
    values.ok_or_else(|| refuse(format!("\"{}\" must hold finite floats", printable(name))))
}

fn refuse(cause: impl ToString) -> Error {
    Error::Model(cause.to_string())
}
