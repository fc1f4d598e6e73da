//! A participant whose connection lives on threads of its own, and so needs no GIL.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use ringfed_aggregation::exact::Ties;
use ringfed_aggregation::{Layout, OutOfRange, Tensors, check_update};
use ringfed_participant::member::{Assignment, Start};
use ringfed_participant::{Event, RoundRecorder};
use ringfed_protocol::message::{MAX_WEIGHT, Refusal};
use ringfed_protocol::{Node, Protocol};
use ringfed_transport::Dialer;
use tokio::runtime::Runtime;

use crate::errors::{config_error, model_error, participant_error};
use crate::tensors::Model;

/// How long closing waits for the connection's tasks to let go of the folder.
const SHUTDOWN: Duration = Duration::from_secs(2);

/// What happened (`train`, `commit` or `finish`), in which round, and the model that goes with it.
type News = (&'static str, u64, Option<Model>);

/// One participant, from opening its folder until it is closed.
#[pyclass(frozen, module = "ringfed._native")]
pub(crate) struct Session {
    running: Mutex<Option<Running>>,
    process: u32,
}

struct Running {
    session: ringfed_participant::Session,
    dialer: Dialer,
    layout: Layout,
    /// The first model's. A round's model has a copy for each name, and may come back as such.
    ties: Ties,
    recorder: RoundRecorder,
    /// The round that awaits an update, and since when.
    assignment: Option<(Box<Assignment>, Instant)>,
    is_finished: bool,
    runtime: Runtime,
}

#[pymethods]
impl Session {
    /// Starts to connect. `out` gets the journal, and the model if `save_model` is set.
    #[new]
    fn new(
        py: Python<'_>,
        folder: PathBuf,
        overrides: Vec<String>,
        model: &Model,
        weight: u64,
        out: Option<PathBuf>,
        save_model: bool,
    ) -> PyResult<Self> {
        crate::logs::start();
        if weight > MAX_WEIGHT {
            return Err(config_error(Refusal::TooHeavy));
        }
        let running = py.detach(|| {
            model.check()?;
            let node = Node::open(&folder).map_err(config_error)?;
            let config = node.config(None, &overrides).map_err(config_error)?;
            if node.roster.protocol() == Protocol::V1 {
                check_update(&model.0, 1.0, OutOfRange::Clip).map_err(model_error)?;
            }
            let layout = model.0.layout();
            config.limits.admit(&layout).map_err(model_error)?;
            if let Some(warning) = node.roster.privacy.warning() {
                tracing::warn!("{warning}");
            }
            let runtime = tokio::runtime::Builder::new_multi_thread()
                .worker_threads(2)
                .enable_all()
                .build()?;
            let roster = node.roster.clone();
            let (start, dialer) = (Start::Model(model.0.clone()), Dialer::default());
            let session = {
                let _within = runtime.enter();
                ringfed_participant::Session::start(node, &config, weight, start, dialer.clone())
            };
            PyResult::Ok(Running {
                session: session.map_err(participant_error)?,
                dialer,
                layout,
                ties: Ties::of(&model.0),
                recorder: RoundRecorder::open(out.as_deref(), save_model, &roster)
                    .map_err(participant_error)?,
                assignment: None,
                is_finished: false,
                runtime,
            })
        })?;
        Ok(Self { running: Mutex::new(Some(running)), process: std::process::id() })
    }

    /// The next thing that happens within `seconds`, if any.
    fn wait(&self, py: Python<'_>, seconds: f64) -> PyResult<Option<News>> {
        self.with(py, |running| running.wait(Duration::from_secs_f64(seconds)))
    }

    /// Encrypts and uploads. After an error, the round still awaits an update.
    fn submit(&self, py: Python<'_>, update: &Model, examples: Option<u64>) -> PyResult<()> {
        self.with(py, |Running { session, recorder, assignment, ties, .. }| {
            if let Some((awaiting, began)) = assignment {
                let submission =
                    recorder.protect_weighted(awaiting, &ties.restore(&update.0), examples, *began);
                session.submit(submission.map_err(participant_error)?);
            }
            *assignment = None;
            Ok(())
        })
    }

    /// Sits the round out, if it still awaits an update.
    fn skip(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, |running| {
            if let Some((assignment, _)) = running.assignment.take() {
                running.session.submit(assignment.decline());
            }
            Ok(())
        })
    }

    /// Adds finite metrics to the record of `round`.
    fn note(&self, py: Python<'_>, round: u64, mut metrics: BTreeMap<String, f64>) -> PyResult<()> {
        self.with(py, |running| {
            let record = running.recorder.record(round);
            record.accuracy = metrics.remove("accuracy").or(record.accuracy);
            record.loss = metrics.remove("loss").or(record.loss);
            record.metrics.extend(metrics);
            Ok(())
        })
    }

    /// Writes the record of a committed `round`, and its model.
    fn commit(&self, py: Python<'_>, round: u64, model: &Model) -> PyResult<()> {
        self.with(py, |running| {
            let saved = running.recorder.commit_with(
                (&running.session, round),
                &model.0,
                &Default::default(),
            );
            saved.map_err(participant_error)
        })
    }

    /// Hangs up and unlocks the folder.
    fn close(&self, py: Python<'_>) {
        py.detach(|| self.hang_up());
    }
}

impl Session {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Running) -> PyResult<T> + Send,
    ) -> PyResult<T> {
        if self.is_forked() {
            let problem = "a participant works only in the process that opened it";
            return Err(PyRuntimeError::new_err(problem));
        }
        py.detach(|| {
            let mut running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
            work(running.as_mut().ok_or(PyRuntimeError::new_err("the participant is closed"))?)
        })
    }

    /// A forked child, such as a data loader's, has the sockets but not the threads.
    fn is_forked(&self) -> bool {
        self.process != std::process::id()
    }

    fn hang_up(&self) {
        if self.is_forked() {
            return;
        }
        let running = self.running.lock().unwrap_or_else(PoisonError::into_inner).take();
        let Some(Running { session, dialer, is_finished, runtime, .. }) = running else { return };
        runtime.block_on(async {
            if is_finished {
                session.finish().await;
            } else {
                drop(session);
            }
            dialer.close("the participant has stopped").await;
        });
        runtime.shutdown_timeout(SHUTDOWN);
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.hang_up();
        // Only a forked child still has one, and would wait for ever for its threads.
        std::mem::forget(self.running.get_mut().map(Option::take));
    }
}

impl Running {
    fn wait(&mut self, longest: Duration) -> PyResult<Option<News>> {
        let next = async { tokio::time::timeout(longest, self.session.next()).await };
        let Ok(event) = self.runtime.block_on(next) else { return Ok(None) };
        Ok(Some(match event.map_err(participant_error)? {
            Event::Train(assignment) => {
                let model = assignment.model().map(|model| self.fitting(model)).transpose()?;
                let round = assignment.round();
                self.assignment = Some((assignment, Instant::now()));
                ("train", round, model)
            }
            Event::Committed(commit, model) => {
                ("commit", commit.round, Some(self.fitting(&model)?))
            }
            Event::Finished => {
                self.is_finished = true;
                ("finish", 0, None)
            }
        }))
    }

    fn fitting(&self, model: &Arc<Tensors>) -> PyResult<Model> {
        let differs = |error| model_error(format!("the federation trains another model: {error}"));
        model.layout().check(&self.layout).map_err(differs)?;
        Ok(Model(model.clone()))
    }
}
