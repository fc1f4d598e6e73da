//! Tensors on their way between Python and Rust, as names, types, shapes and bytes.

use std::collections::BTreeMap;
use std::sync::Arc;

use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};
use ringfed_aggregation::exact::{Difference, SharedState};
use ringfed_aggregation::{DType, Error, Tensor, Tensors};

use crate::errors::{config_error, model_error};

const DTYPES: [DType; 13] = {
    use DType::*;
    [F16, BF16, F32, F64, Bool, U8, I8, I16, U16, I32, U32, I64, U64]
};

/// A copy of a model, which Python can no longer change.
#[pyclass(frozen, module = "ringfed._native")]
pub(crate) struct Model(pub(crate) Arc<Tensors>);

#[pymethods]
impl Model {
    /// Takes each tensor's name, type and shape, some bytes, and where in them its values start.
    /// Those are little-endian and in row-major order.
    #[new]
    fn new(tensors: &Bound<'_, PyAny>) -> PyResult<Self> {
        // The kernels would panic on a value that they do not know.
        ringfed_simd::Simd::from_env().map_err(config_error)?;
        let tensor = |entry: PyResult<Bound<'_, PyAny>>| {
            let (name, dtype, shape, bytes, start): (_, String, _, Bound<'_, PyBytes>, usize) =
                entry?.extract()?;
            let Some(dtype) = DTYPES.into_iter().find(|known| known.to_string() == dtype) else {
                return Err(model_error(Error::UnsupportedType { tensor: name, dtype }));
            };
            match Tensor::new(
                dtype,
                shape,
                bytes.as_bytes().get(start..).unwrap_or_default().to_vec(),
            ) {
                Ok(tensor) => Ok((name, tensor)),
                Err(error) => Err(model_error(format!("tensor {name:?}: {error}"))),
            }
        };
        Ok(Self(Arc::new(tensors.try_iter()?.map(tensor).collect::<PyResult<_>>()?)))
    }

    /// This model with further names, each for the very tensor that it maps to.
    fn with_aliases(&self, aliases: BTreeMap<String, String>) -> PyResult<Self> {
        let own = self.0.iter().map(|(name, tensor)| Ok((name.to_owned(), tensor.clone())));
        let tied = aliases.into_iter().map(|(alias, name)| {
            Ok((alias, self.0.get(&name).cloned().ok_or(PyKeyError::new_err(name))?))
        });
        Ok(Self(Arc::new(own.chain(tied).collect::<PyResult<_>>()?)))
    }

    /// The names, sorted.
    fn names(&self) -> Vec<&str> {
        self.0.iter().map(|(name, _)| name).collect()
    }

    /// One tensor's type and shape, and a copy of its bytes.
    fn get<'py>(
        &self,
        py: Python<'py>,
        name: &str,
    ) -> PyResult<(String, Vec<usize>, Bound<'py, PyByteArray>)> {
        let tensor = self.0.get(name).ok_or_else(|| PyKeyError::new_err(name.to_owned()))?;
        Ok((
            tensor.dtype().to_string(),
            tensor.shape().into(),
            PyByteArray::new(py, tensor.bytes()),
        ))
    }
}

impl Model {
    /// Refuses what no round could take, whatever its protocol.
    pub(crate) fn check(&self) -> PyResult<()> {
        if self.0.layout().parameters() == 0 {
            return Err(model_error("the model holds no values"));
        }
        Difference::new(&SharedState::of(self.0.clone()), &self.0, None, None)
            .map(drop)
            .map_err(model_error)
    }
}
