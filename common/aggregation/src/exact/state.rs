//! The model that all members share, in float32 or wider.

use std::sync::Arc;

use crate::dtype::{Float, match_float};
use crate::layout::Entry;
use crate::{DType, Error, Layout, Tensor, Tensors};

/// A model, and its 16-bit tensors before they were rounded to their type. Clones share the values.
///
/// Without the wider copy, steps below half of bfloat16's spacing would never add up.
#[derive(Clone, Debug)]
pub struct SharedState {
    model: Arc<Tensors>,
    /// A tensor that is absent here is exactly the model's.
    wider: Arc<Tensors>,
}

/// The type in which the state keeps values of `dtype`.
pub(super) fn wide_type(dtype: DType) -> DType {
    if matches!(dtype, DType::F16 | DType::BF16) { DType::F32 } else { dtype }
}

impl SharedState {
    pub fn of(model: Arc<Tensors>) -> Self {
        Self { model, wider: Arc::default() }
    }

    /// Stands for a model of which only the layout is known.
    pub fn zeros(layout: &Layout) -> Result<Self, Error> {
        let zeros =
            layout.entries().iter().map(|entry| vec![0; entry.values() * entry.dtype.size()]);
        Ok(Self::of(layout.fill(zeros)?.into()))
    }

    /// What participants train from.
    pub fn model(&self) -> &Arc<Tensors> {
        &self.model
    }

    /// The tensors in their wide types, in order. End to end, their bytes are the state's form.
    pub fn wide_tensors(&self) -> impl Iterator<Item = Tensor> {
        self.model.iter().map(|(name, tensor)| match self.wider.get(name) {
            Some(wide) => wide.clone(),
            None => convert(tensor, wide_type(tensor.dtype())),
        })
    }

    /// The length of the form of a state of `layout`.
    pub fn byte_length(layout: &Layout) -> u64 {
        layout.entries().iter().map(|entry| wide_length(entry) as u64).sum()
    }

    pub fn from_bytes(layout: &Layout, mut bytes: &[u8]) -> Result<Self, Error> {
        let (found, expected) = (bytes.len() as u64, Self::byte_length(layout));
        if found != expected {
            return Err(Error::StateLength { found, expected });
        }
        let parts = layout.entries().iter().map(|entry| {
            let part = bytes.split_off(..wide_length(entry)).expect("the lengths add up");
            Ok((entry.name.clone(), StateTensor::new(entry, part.to_vec())?))
        });
        Ok(Self::assemble(parts.collect::<Result<Vec<_>, Error>>()?))
    }

    pub(super) fn assemble(tensors: Vec<(String, StateTensor)>) -> Self {
        let wider = tensors.iter().filter(|(_, both)| both.wide.dtype() != both.given.dtype());
        let wider = wider.map(|(name, both)| (name.clone(), both.wide.clone())).collect();
        let model = tensors.into_iter().map(|(name, both)| (name, both.given)).collect();
        Self { model: Arc::new(model), wider: Arc::new(wider) }
    }

    /// Each tensor in both its types, in order.
    pub(super) fn tensors(&self) -> Vec<StateTensor> {
        let both =
            |((_, given), wide): ((_, &Tensor), _)| StateTensor { given: given.clone(), wide };
        self.model.iter().zip(self.wide_tensors()).map(both).collect()
    }
}

/// One tensor of a state. Unless it has 16 bits, the two are clones.
#[derive(Clone)]
pub(super) struct StateTensor {
    pub(super) given: Tensor,
    pub(super) wide: Tensor,
}

impl StateTensor {
    pub(super) fn new(entry: &Entry, wide_bytes: Vec<u8>) -> Result<Self, Error> {
        let wide = Tensor::new(wide_type(entry.dtype), entry.shape.clone(), wide_bytes)?;
        Ok(Self { given: convert(&wide, entry.dtype), wide })
    }
}

fn wide_length(entry: &Entry) -> usize {
    entry.values() * wide_type(entry.dtype).size()
}

/// Between float32 and a 16-bit float, to the nearest.
fn convert(tensor: &Tensor, dtype: DType) -> Tensor {
    if tensor.dtype() == dtype {
        return tensor.clone();
    }
    let values = tensor.to_f32().into_iter().map(f64::from);
    let bytes = match_float!(dtype,
        F => values.map(F::store).collect::<Vec<_>>().into_flattened(),
        _ => unreachable!("only floats have a wider type"),
    );
    Tensor::new(dtype, tensor.shape().into(), bytes).expect("the shape is unchanged")
}
