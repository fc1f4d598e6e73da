//! What a round's model must be, in plain arithmetic.

use std::collections::BTreeMap;

use ringfed_aggregation::{DType, Tensors};

use crate::cast::{distance, mean, values};

/// A model that has been checked.
#[derive(Clone)]
pub(super) struct Checked {
    pub(super) model: Tensors,
    /// For each 16-bit tensor of protocol 2, the sum of all its steps and how far that may be off.
    unrounded: BTreeMap<String, (Vec<f64>, f64)>,
}

/// The uploads in a sum, and what is promised of it.
pub(super) struct Step<'a> {
    pub(super) updates: Vec<(u64, &'a Tensors)>,
    /// For each tensor, the most by which it may miss the mean before it is rounded to its type.
    pub(super) bounds: BTreeMap<&'a str, f64>,
    pub(super) is_exact: bool,
}

impl Checked {
    pub(super) fn new(model: Tensors) -> Self {
        Self { model, unrounded: BTreeMap::new() }
    }

    /// Checks that `step` leads from here to `model`. Also returns the largest error, as a part of
    /// its bound.
    pub(super) fn next(&self, step: &Step<'_>, model: &Tensors) -> (Self, f64) {
        assert_eq!(model.layout(), self.model.layout());
        let (mut next, mut worst) = (Self::new(model.clone()), 0f64);
        for (name, tensor) in model.iter() {
            let (given, mut bound) = (values(&self.model, name), step.bounds[name]);
            let mut expected = mean(&step.updates, name);
            if step.is_exact && tensor.dtype() == DType::BF16 {
                let (sum, drift) =
                    self.unrounded.get(name).cloned().unwrap_or((given.clone(), 0.0));
                (0..sum.len()).for_each(|at| expected[at] += sum[at] - given[at]);
                let largest = distance(&expected, &vec![0.0; sum.len()]);
                bound += drift + rounding(DType::F32, largest);
                next.unrounded.insert(name.into(), (expected.clone(), bound));
            }
            for (at, found) in tensor.to_f64().into_iter().enumerate() {
                // The second term is for the arithmetic here.
                let slack = rounding(tensor.dtype(), found) + 1e-14 * expected[at].abs();
                let error = (found - expected[at]).abs() - slack;
                assert!(error <= bound, "{name}[{at}] is {found}, not {} ± {bound}", expected[at]);
                worst = worst.max(error / bound);

                let bits = |model: &Tensors| values(model, name)[at].to_bits();
                if step.is_exact && step.updates.iter().all(|by| bits(by.1) == bits(&self.model)) {
                    assert_eq!(bits(model), bits(&self.model), "nobody changed {name}[{at}]");
                }
            }
        }
        (next, worst)
    }
}

/// Half the distance between two values of `dtype` near `value`.
fn rounding(dtype: DType, value: f64) -> f64 {
    let digits = match dtype {
        DType::F64 => 53.0,
        DType::F32 => 24.0,
        DType::BF16 => 8.0,
        _ => return 0.5,
    };
    (value.abs().log2().floor() - digits).exp2()
}
