//! `ringfed._native`: all of the Python package's cryptography and networking.
//!
//! `python/ringfed/_native.pyi` declares this module, and the rest of the package makes it pleasant
//! to use. Whatever waits or works hard releases the GIL.

mod errors;
mod flower;
mod logs;
mod session;
mod tensors;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;
use ringfed_learning::{Dataset, Source, Split};

use crate::errors::config_error;

#[pymodule]
#[pyo3(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<tensors::Model>()?;
    module.add_class::<session::Session>()?;
    module.add_class::<flower::Client>()?;
    module.add_class::<flower::Outcome>()?;
    module.add_class::<flower::Server>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(dirichlet_partition, module)?)?;
    module.add_function(wrap_pyfunction!(flower::digest, module)?)?;
    module.add_function(wrap_pyfunction!(mnist_sample, module)?)?;
    module.add_function(wrap_pyfunction!(logs::take_logs, module)?)
}

/// Runs the `ringfed` command. `python` with `launcher` runs it again, for a local node.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>, python: PathBuf, launcher: Vec<OsString>) -> u8 {
    let interpreter = ringfed::Interpreter { program: python, arguments: launcher };
    py.detach(|| ringfed::main(arguments, Some(interpreter)))
}

/// The rows of each part, for labels of one byte each.
#[pyfunction]
fn dirichlet_partition(
    labels: &[u8],
    parts: usize,
    alpha: f64,
    seed: u64,
) -> PyResult<Vec<Vec<usize>>> {
    ringfed_learning::dirichlet_partition(labels, parts, alpha, seed).map_err(config_error)
}

/// The built-in sample's labels and pixels.
#[pyfunction]
fn mnist_sample(is_test: bool) -> PyResult<(Vec<u8>, Vec<u8>)> {
    let split = if is_test { Split::Test } else { Split::Train };
    let examples = Source::new(Dataset::MnistSample, None).and_then(|source| source.load(split));
    Ok(examples.map_err(config_error)?.into_parts())
}
