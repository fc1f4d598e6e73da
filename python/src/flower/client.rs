//! [`flower::Client`] for Python, where its methods are documented.

use std::io::Write;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use ringfed_aggregation::OutOfRange;
use ringfed_participant::flower::{self, Shelf, Source, StepError, Terms, Update, Uploaded};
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
    #[pyo3(signature = (state, shelf=None))]
    fn unpinned(state: Option<&[u8]>, shelf: Option<(PathBuf, String)>) -> PyResult<Self> {
        crate::logs::start();
        let shelf = shelf.map(|(folder, prefix)| Shelf { folder, prefix });
        flower::Client::unpinned(state, shelf).map(Self).map_err(federation_error)
    }

    /// Names a train message and a run's configuration together.
    #[staticmethod]
    fn base(train_message: [u8; 32], run_config: [u8; 32]) -> [u8; 32] {
        ringfed_protocol::flower::base(Digest(train_message), Digest(run_config)).0
    }

    fn is_pinned(&self) -> bool {
        self.0.is_pinned()
    }

    fn has_shelf(&self) -> bool {
        self.0.has_shelf()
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

    fn keep(&self, py: Python<'_>, update: Models<'_>) -> PyResult<Ticket> {
        let update = to_update(update);
        py.detach(|| self.0.keep(&update)).map(to_python).map_err(storage_error)
    }

    fn discard(&self) {
        self.0.discard();
    }

    /// An update that has waited has a `ticket`. The frames are returned end to end.
    fn upload(
        &self,
        py: Python<'_>,
        request: &[u8],
        update: Option<Models<'_>>,
        ticket: Option<Ticket>,
        terms: (u64, [u8; 32], bool),
    ) -> PyResult<(Vec<u8>, Py<PyBytes>, Option<Ticket>)> {
        let (weight, base, clip) = terms;
        let out_of_range = if clip { OutOfRange::Clip } else { OutOfRange::Refuse };
        let terms = Terms { weight, base: Digest(base), out_of_range };
        let source = match (ticket, update.map(to_update)) {
            (Some((id, measured)), update) => {
                let ticket = flower::Ticket { id: Digest(id), measured: measured.map(Digest) };
                Source::Waiting(ticket, update)
            }
            (None, Some(update)) => Source::Fresh(update),
            (None, None) => return Err(step_error(StepError::AlreadyUploaded)),
        };
        let Uploaded { body, payload, ticket } =
            py.detach(|| self.0.upload(request, source, terms)).map_err(step_error)?;
        let length = payload.frames().iter().map(|frame| frame.len()).sum();
        let frames = PyBytes::new_with(py, length, |mut room| {
            Ok(payload.frames().iter().try_for_each(|frame| room.write_all(frame))?)
        })?;
        Ok((body, frames.unbind(), ticket.map(to_python)))
    }

    fn endorse(&self, py: Python<'_>, request: &[u8]) -> PyResult<Vec<u8>> {
        py.detach(|| self.0.endorse(request)).map_err(step_error)
    }

    fn answer(&self, py: Python<'_>, request: &[u8]) -> PyResult<Vec<u8>> {
        py.detach(|| self.0.answer(request)).map_err(step_error)
    }
}

/// The fields of an [`Update`].
type Models<'py> = (Bound<'py, Model>, Bound<'py, Model>);
/// The fields of a [`flower::Ticket`].
type Ticket = ([u8; 32], Option<[u8; 32]>);

fn to_update((tensors, sent): Models<'_>) -> Update {
    Update { tensors: tensors.get().0.clone(), sent: sent.get().0.clone() }
}

fn to_python(flower::Ticket { id, measured }: flower::Ticket) -> Ticket {
    (id.0, measured.map(|measured| measured.0))
}

fn step_error(error: StepError) -> PyErr {
    match error {
        StepError::Member(error) => participant_error(error),
        refusal => federation_error(refusal),
    }
}
