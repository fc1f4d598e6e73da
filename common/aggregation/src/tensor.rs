//! Named tensors in memory.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use crate::dtype::{Float, match_float};
use crate::layout::{Entry, count_values};
use crate::{DType, Error, Layout};

/// An array of one type, in row-major order.
///
/// Clones share their values, and protocol 2 sends the clones in an update only once.
#[derive(Clone, PartialEq, Eq)]
pub struct Tensor {
    dtype: DType,
    shape: Vec<usize>,
    bytes: Arc<Vec<u8>>,
}

impl Tensor {
    /// Takes little-endian `bytes`. An empty `shape` holds one value.
    pub fn new(dtype: DType, shape: Vec<usize>, bytes: Vec<u8>) -> Result<Self, Error> {
        let expected = count_values(&shape)? * dtype.size() as u64;
        if bytes.len() as u64 != expected {
            return Err(Error::TensorBytes { dtype, shape, expected, found: bytes.len() });
        }
        Ok(Self { dtype, shape, bytes: bytes.into() })
    }

    /// A float32 tensor.
    pub fn from_f32(shape: Vec<usize>, values: &[f32]) -> Result<Self, Error> {
        let bytes: Vec<_> = values.iter().map(|value| value.to_le_bytes()).collect();
        Self::new(DType::F32, shape, bytes.into_flattened())
    }

    /// The type of the values.
    pub fn dtype(&self) -> DType {
        self.dtype
    }

    /// The length of each dimension.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The values, little-endian.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The values, each as the nearest `f32`.
    pub fn to_f32(&self) -> Vec<f32> {
        self.convert(|value| value as f32)
    }

    /// The values, each as the nearest `f64`.
    pub fn to_f64(&self) -> Vec<f64> {
        self.convert(|value| value)
    }

    /// The least and the greatest magnitude of a float tensor's values, unless all are zero.
    #[doc(hidden)]
    pub fn magnitudes(&self) -> Option<[f64; 2]> {
        let widen = |[least, greatest]: [f64; 2], value: f64| {
            let magnitude = value.abs();
            [if value == 0.0 { least } else { least.min(magnitude) }, greatest.max(magnitude)]
        };
        let found = match_float!(self.dtype,
            F => F::values(&self.bytes).fold([f64::INFINITY, 0.0], widen),
            _ => return None,
        );
        (found[1] > 0.0).then_some(found)
    }

    /// Equal for a tensor and its clones, and for no other.
    pub(crate) fn storage(&self) -> usize {
        Arc::as_ptr(&self.bytes).addr()
    }

    fn convert<T>(&self, cast: impl Fn(f64) -> T) -> Vec<T> {
        let Self { dtype, bytes, .. } = self;
        let integer = |bytes| i128::from(dtype.load_biased(bytes)) - i128::from(dtype.bias());
        match_float!(dtype,
            F => F::values(bytes).map(cast).collect(),
            _ => bytes.chunks_exact(dtype.size()).map(|bytes| cast(integer(bytes) as f64)).collect(),
        )
    }
}

impl fmt::Debug for Tensor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Tensor({} {:?})", self.dtype, self.shape)
    }
}

/// A model or an update: tensors in the order of their names.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tensors(BTreeMap<String, Tensor>);

impl Tensors {
    /// The tensor called `name`.
    pub fn get(&self, name: &str) -> Option<&Tensor> {
        self.0.get(name)
    }

    /// Every tensor, sorted by name.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Tensor)> {
        self.0.iter().map(|(name, tensor)| (name.as_str(), tensor))
    }

    /// The names, types and shapes.
    pub fn layout(&self) -> Layout {
        Layout::from_sorted(self.iter().map(|(name, tensor)| Entry {
            name: name.to_owned(),
            dtype: tensor.dtype,
            shape: tensor.shape.clone(),
        }))
    }
}

/// Of two tensors with one name, the later is kept.
impl FromIterator<(String, Tensor)> for Tensors {
    fn from_iter<I: IntoIterator<Item = (String, Tensor)>>(tensors: I) -> Self {
        Self(tensors.into_iter().collect())
    }
}
