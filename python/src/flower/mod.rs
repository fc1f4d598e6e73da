//! Bindings of the coordinator's Flower server and the participant's Flower client.

mod client;
mod server;

pub(crate) use client::Client;
use pyo3::pybacked::PyBackedBytes;
use pyo3::{Python, pyfunction};
use ringfed_protocol::flower;
pub(crate) use server::{Outcome, Server};

/// Names a list of byte strings: a train message or a run's configuration.
#[pyfunction]
pub(crate) fn digest(py: Python<'_>, parts: Vec<PyBackedBytes>) -> [u8; 32] {
    py.detach(|| flower::digest_of(&parts).0)
}
