//! [`flower::Server`] and its current round for Python, which sends the messages and waits.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use bytes::Bytes;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use ringfed_coordinator::flower::{self, Next, Options, Reply, Round, Selection, TrainReport};
use ringfed_protocol::flower::NodeId;
use ringfed_protocol::{Digest, Node, Protocol};

use crate::errors::config_error;
use crate::tensors::Model;

#[pyclass(module = "ringfed._native")]
pub(crate) struct Server {
    server: flower::Server,
    round: Option<Round>,
}

/// How a round ended: with a mean and its contributors, or else with a reason.
#[pyclass(frozen, get_all, module = "ringfed._native")]
pub(crate) struct Outcome {
    mean: Option<Py<Model>>,
    contributors: Vec<NodeId>,
    reason: Option<String>,
    failures: BTreeMap<NodeId, String>,
}

/// The fields of a [`TrainReport`].
type Report = ([u8; 32], Option<u64>, Option<String>, u8);

#[derive(IntoPyObject)]
enum Advanced {
    /// The name of the next step, and the body for each node.
    Ask((String, BTreeMap<NodeId, Py<PyBytes>>)),
    End(Outcome),
}

#[pymethods]
impl Server {
    /// With the coordinator's `folder`, its roster is pinned.
    #[new]
    #[pyo3(signature = (folder, settings, fixed_weights, weighted_by_key, protocol=None))]
    fn new(
        folder: Option<PathBuf>,
        settings: Vec<String>,
        fixed_weights: bool,
        weighted_by_key: Option<String>,
        protocol: Option<u8>,
    ) -> PyResult<Self> {
        crate::logs::start();
        let options = Options { fixed_weights, protocol: protocol.map(up_to), weighted_by_key };
        let server = match folder.as_deref().map(Node::open).transpose().map_err(config_error)? {
            Some(node) => flower::Server::pinned(node, &settings, options),
            None => flower::Server::unpinned(&settings, options),
        };
        Ok(Self { server: server.map_err(config_error)?, round: None })
    }

    fn protocol(&self) -> u8 {
        self.server.protocol() as u8
    }

    /// Starts a round. Returns the body for its train messages, if they have one.
    #[pyo3(signature = (
        connected, selected, model, sent, train_message, is_steady=false, needs_everyone=false
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are the fields of a `Selection`")]
    fn begin(
        &mut self,
        py: Python<'_>,
        connected: BTreeSet<NodeId>,
        selected: BTreeSet<NodeId>,
        model: &Model,
        sent: &Model,
        train_message: [u8; 32],
        is_steady: bool,
        needs_everyone: bool,
    ) -> PyResult<Option<Vec<u8>>> {
        let (model, sent, train_message) = (model.0.clone(), sent.0.clone(), Digest(train_message));
        let selection = Selection {
            connected,
            selected,
            model,
            sent,
            train_message,
            is_steady,
            needs_everyone,
        };
        let round = py.detach(|| self.server.begin(selection)).map_err(config_error)?;
        Ok(self.round.insert(round).early_request())
    }

    fn set_connected(&mut self, connected: BTreeSet<NodeId>) -> PyResult<()> {
        self.round.as_mut().ok_or_else(no_round).map(|round| round.set_connected(connected))
    }

    fn receive(
        &mut self,
        py: Python<'_>,
        node: NodeId,
        body: PyBackedBytes,
        frames: Option<PyBackedBytes>,
        report: Option<Report>,
    ) -> PyResult<()> {
        let report = report.map(|(run_config, weight, refusal, protocol)| TrainReport {
            run_config: Digest(run_config),
            weight,
            refusal,
            protocol: up_to(protocol),
        });
        let (body, frames) = (Bytes::from_owner(body), frames.map(Bytes::from_owner));
        let round = self.round.as_mut().ok_or_else(no_round)?;
        py.detach(|| round.receive(&mut self.server, node, Reply { body, frames, report }));
        Ok(())
    }

    fn receive_error(&mut self, node: NodeId, reason: &str) -> PyResult<()> {
        self.round.as_mut().ok_or_else(no_round).map(|round| round.receive_error(node, reason))
    }

    fn advance(&mut self, py: Python<'_>) -> PyResult<Advanced> {
        let round = self.round.take().ok_or_else(no_round)?;
        match py.detach(|| round.advance(&mut self.server)) {
            Next::Ask(round, step, bodies) => {
                self.round = Some(*round);
                Ok(Advanced::Ask((step.to_string(), to_python(py, bodies))))
            }
            Next::End(outcome) => Outcome::new(py, outcome).map(Advanced::End),
        }
    }
}

impl Outcome {
    fn new(
        py: Python<'_>,
        flower::Outcome { result, failures }: flower::Outcome,
    ) -> PyResult<Self> {
        let failures = failures.into_iter().map(|(node, why)| (node, why.to_string())).collect();
        let (mean, contributors, reason) = match result {
            Ok(mean) => (Some(Py::new(py, Model(mean.tensors.into()))?), mean.contributors, None),
            Err(failure) => (None, Vec::new(), Some(failure.to_string())),
        };
        Ok(Self { mean, contributors, reason, failures })
    }
}

/// Nodes that get the same body share one copy, since a roster grows with their number.
fn to_python(py: Python<'_>, bodies: BTreeMap<NodeId, Bytes>) -> BTreeMap<NodeId, Py<PyBytes>> {
    let mut copies = BTreeMap::new();
    let mut copy = |body: &Bytes| {
        let place = (body.as_ptr(), body.len());
        copies.entry(place).or_insert_with(|| PyBytes::new(py, body)).clone().unbind()
    };
    bodies.iter().map(|(&node, body)| (node, copy(body))).collect()
}

/// The latest protocol that is not later than `number`.
fn up_to(number: u8) -> Protocol {
    if number < 2 { Protocol::V1 } else { Protocol::V2 }
}

fn no_round() -> PyErr {
    PyRuntimeError::new_err("no round is under way")
}
