//! One step of a Flower client.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use ringfed_aggregation::OutOfRange;
use ringfed_participant::member::{Passenger, Set};
use ringfed_participant::{DiskLedger, Endorsed, Ledger};
use ringfed_protocol::storage::StorageError;
use ringfed_protocol::{Digest, Identity, Node, Roster, SignedRoster, random_bytes};
use zeroize::Zeroizing;

use super::{Introduction, SetRequest, UploadRequest, decode, encode, tickets};
use crate::errors::{config_error, federation_error, participant_error, storage_error};
use crate::tensors::Model;

/// A client, for as long as it handles one message.
#[pyclass(frozen, module = "ringfed._native")]
pub(crate) struct Client {
    identity: Arc<Identity>,
    home: Home,
}

enum Home {
    /// Keys that outlive a run need a ledger that does, so both are in the folder.
    Pinned(Node),
    /// Keys of the client's own making, which Flower's `Context` keeps with their ledger.
    Context { seed: Zeroizing<[u8; 32]>, ledger: ContextLedger },
}

#[derive(Clone, Default)]
struct ContextLedger(Arc<Mutex<Option<Endorsed>>>);

#[pymethods]
impl Client {
    /// The participant whose provisioned folder this is.
    #[staticmethod]
    fn pinned(folder: PathBuf) -> PyResult<Self> {
        crate::logs::start();
        let node = Node::open(&folder).map_err(config_error)?;
        Passenger::new(node.identity.clone(), node.roster.clone()).map_err(config_error)?;
        Ok(Self { identity: node.identity.clone(), home: Home::Pinned(node) })
    }

    /// The client that left this [`state`](Self::state), or one with new keys.
    #[staticmethod]
    fn unpinned(state: Option<&[u8]>) -> PyResult<Self> {
        crate::logs::start();
        let (seed, last) = state.map_or_else(|| Ok((random_bytes(), None)), decode)?;
        let (seed, ledger) = (Zeroizing::new(seed), ContextLedger(Arc::new(Mutex::new(last))));
        Ok(Self {
            identity: Identity::from_seed(seed.clone()).into(),
            home: Home::Context { seed, ledger },
        })
    }

    /// What the next step needs. It is secret, and absent where a folder keeps it.
    fn state<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyBytes>> {
        let Home::Context { seed, ledger } = &self.home else { return None };
        Some(PyBytes::new(py, &Zeroizing::new(encode(&(&**seed, ledger.last())))))
    }

    /// Names this client's keys, and the layout and weight of its update if it has one.
    fn introduce(
        &self,
        py: Python<'_>,
        node: u64,
        update: Option<&Model>,
        weight: u64,
    ) -> PyResult<Vec<u8>> {
        py.detach(|| {
            update.map_or(Ok(()), Model::check)?;
            let last = match &self.home {
                Home::Pinned(node) => disk_ledger(node)?.last(),
                Home::Context { ledger, .. } => ledger.last(),
            };
            Ok(encode(&self.identity.sign(Introduction {
                node,
                keys: self.identity.public().clone(),
                last_endorsed: last.map_or(0, |entry| entry.round),
                update: update.map(|update| (update.0.layout(), weight)),
            })))
        })
    }

    /// Whether the roster is pinned, so that the server is not trusted to follow the protocol.
    fn is_pinned(&self) -> bool {
        matches!(self.home, Home::Pinned(_))
    }

    /// A ticket for an update that has to wait for its announcement.
    fn issue_ticket(&self) -> PyResult<[u8; 32]> {
        let Home::Pinned(node) = &self.home else { return Ok([0; 32]) };
        tickets::issue(node).map(|ticket| ticket.0).map_err(storage_error)
    }

    /// Whether the ticket's update may be uploaded. With a pinned roster, that is so only once.
    fn redeem_ticket(&self, ticket: [u8; 32]) -> PyResult<bool> {
        let Home::Pinned(node) = &self.home else { return Ok(true) };
        tickets::redeem(node, Digest(ticket)).map_err(storage_error)
    }

    /// The signed part of the upload, and its frames end to end. `base` names what was trained from.
    fn upload(
        &self,
        py: Python<'_>,
        request: &[u8],
        update: &Model,
        weight: u64,
        base: [u8; 32],
        clip: bool,
    ) -> PyResult<(Vec<u8>, Py<PyBytes>)> {
        let (upload, payload) = py.detach(|| {
            let UploadRequest { roster, announcement } = decode(request)?;
            let passenger = self.passenger(roster)?;
            // A server that could start the others from zeros would find this update in the sum.
            if self.is_pinned() && announcement.base != Digest(base) {
                return Err(federation_error(
                    "with a pinned roster, all clients must get the same model and configuration",
                ));
            }
            let out_of_range = if clip { OutOfRange::Clip } else { OutOfRange::Refuse };
            let uploaded = passenger.upload(announcement, &update.0, weight, out_of_range);
            uploaded.map_err(participant_error)
        })?;
        let length = payload.frames().iter().map(|frame| frame.len()).sum();
        let frames = PyBytes::new_with(py, length, |mut room| {
            let mut frames = payload.frames().iter();
            Ok(frames.try_for_each(|frame| std::io::Write::write_all(&mut room, frame))?)
        })?;
        Ok((encode(&upload), frames.unbind()))
    }

    /// As a key holder, endorses a set, or with `answer` returns the sum of its shares.
    fn hold(&self, py: Python<'_>, request: &[u8], answer: bool) -> PyResult<Vec<u8>> {
        py.detach(|| match &self.home {
            Home::Pinned(node) => self.hold_with(disk_ledger(node)?, request, answer),
            Home::Context { ledger, .. } => self.hold_with(ledger.clone(), request, answer),
        })
    }
}

impl Client {
    fn hold_with(&self, ledger: impl Ledger, request: &[u8], answer: bool) -> PyResult<Vec<u8>> {
        let SetRequest { round, payload, uploads, endorsements } = decode(request)?;
        let mut passenger = self.passenger(round.roster)?;
        let set = Set { announcement: &round.announcement, payload, uploads: &uploads };
        let reply = if answer {
            passenger.answer(ledger, set, &endorsements).map(|answer| encode(&answer))
        } else {
            passenger.endorse(ledger, set).map(|endorsement| encode(&endorsement))
        };
        reply.map_err(participant_error)
    }

    fn passenger(&self, offered: Option<SignedRoster>) -> PyResult<Passenger> {
        let roster = match (&self.home, offered) {
            (Home::Pinned(node), None) => node.roster.clone(),
            (Home::Context { .. }, Some(signed)) => {
                Arc::new(Roster::new(signed).map_err(federation_error)?)
            }
            _ => return Err(federation_error("only one of server and client pins a roster")),
        };
        Passenger::new(self.identity.clone(), roster).map_err(federation_error)
    }
}

fn disk_ledger(node: &Node) -> PyResult<DiskLedger> {
    DiskLedger::open(&node.state_folder()).map_err(|error| participant_error(error.into()))
}

impl ContextLedger {
    fn entry(&self) -> MutexGuard<'_, Option<Endorsed>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Ledger for ContextLedger {
    fn last(&self) -> Option<Endorsed> {
        *self.entry()
    }

    fn record(&mut self, entry: Endorsed) -> Result<(), StorageError> {
        *self.entry() = Some(entry);
        Ok(())
    }
}
