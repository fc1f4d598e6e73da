//! [`flower::Client`] for Python, where its methods are documented.

use std::io::Write;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use ringfed_aggregation::OutOfRange;
use ringfed_participant::flower::{self, StepError, Update};
use ringfed_protocol::{Digest, Node};

use crate::errors::{config_error, federation_error, participant_error, storage_error};
use crate::tensors::Model;

#[pyclass(frozen, module = "ringfed._native")]
pub(crate) struct Client(flower::Client);

#[pymethods]
impl Client {
    #[staticmethod]
    fn pinned(folder: PathBuf) -> PyResult<Self> {
        crate::logs::start();
        let node = Node::open(&folder).map_err(config_error)?;
        flower::Client::pinned(node).map(Self).map_err(config_error)
    }

    #[staticmethod]
    fn unpinned(state: Option<&[u8]>) -> PyResult<Self> {
        crate::logs::start();
        flower::Client::unpinned(state).map(Self).map_err(federation_error)
    }

    /// Names a train message and a run's configuration together.
    #[staticmethod]
    fn base(train_message: [u8; 32], run_config: [u8; 32]) -> [u8; 32] {
        ringfed_protocol::flower::base(Digest(train_message), Digest(run_config)).0
    }

    fn is_pinned(&self) -> bool {
        self.0.is_pinned()
    }

    fn state<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyBytes>> {
        self.0.state().map(|state| PyBytes::new(py, &state))
    }

    fn introduce(
        &self,
        py: Python<'_>,
        node: u64,
        update: Option<&Model>,
        weight: u64,
    ) -> PyResult<Vec<u8>> {
        py.detach(|| {
            update.map_or(Ok(()), Model::check)?;
            let update = update.map(|update| (update.0.layout(), weight));
            self.0.introduce(node, update).map_err(step_error)
        })
    }

    fn issue_ticket(&self) -> PyResult<[u8; 32]> {
        self.0.issue_ticket().map(|ticket| ticket.0).map_err(storage_error)
    }

    /// The frames are returned end to end.
    fn upload(
        &self,
        py: Python<'_>,
        request: &[u8],
        update: &Model,
        terms: Terms,
        clip: bool,
    ) -> PyResult<(Vec<u8>, Py<PyBytes>)> {
        let (weight, base, ticket) = terms;
        let out_of_range = if clip { OutOfRange::Clip } else { OutOfRange::Refuse };
        let update = Update { tensors: &update.0, weight, base: Digest(base), out_of_range };
        let uploaded = py.detach(|| self.0.upload(request, update, ticket.map(Digest)));
        let (upload, payload) = uploaded.map_err(step_error)?;
        let length = payload.frames().iter().map(|frame| frame.len()).sum();
        let frames = PyBytes::new_with(py, length, |mut room| {
            Ok(payload.frames().iter().try_for_each(|frame| room.write_all(frame))?)
        })?;
        Ok((upload, frames.unbind()))
    }

    fn endorse(&self, py: Python<'_>, request: &[u8]) -> PyResult<Vec<u8>> {
        py.detach(|| self.0.endorse(request)).map_err(step_error)
    }

    fn answer(&self, py: Python<'_>, request: &[u8]) -> PyResult<Vec<u8>> {
        py.detach(|| self.0.answer(request)).map_err(step_error)
    }
}

/// An update's weight, its base, and its ticket if it has waited.
type Terms = (u64, [u8; 32], Option<[u8; 32]>);

fn step_error(error: StepError) -> PyErr {
    match error {
        StepError::Member(error) => participant_error(error),
        refusal => federation_error(refusal),
    }
}
