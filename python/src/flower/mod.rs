//! Rounds whose messages Flower carries.
//!
//! ```text
//! step      the server sends            a client replies
//! train     the app's own message       its metrics and an Introduction; the update stays with it
//! greet     nothing                     an Introduction (key holders who were not selected)
//! upload    an UploadRequest            an Upload and its frames
//! endorse   a SetRequest                an Endorsement (key holders)
//! answer    that, with endorsements     an Answer (key holders)
//! ```
//!
//! Flower tells a client's weight only after training, which is why the announcement comes second.
//! Where weights do not change, it goes out with later train messages, and `upload` is no step.

mod client;
mod server;
mod tickets;
mod unpinned;

use std::sync::Arc;

use bytes::Bytes;
pub(crate) use client::Client;
use pyo3::pybacked::PyBackedBytes;
use pyo3::{PyResult, Python, pyfunction};
use ringfed_aggregation::{Layout, MAX_KEY_HOLDERS, at_most};
use ringfed_protocol::round::{Announcement, Claim, Endorsement};
use ringfed_protocol::storage::{header, strip_header};
use ringfed_protocol::{Digest, MAX_MEMBERS, PublicKeys, Signed, SignedRoster, Statement};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
pub(crate) use server::Server;

use crate::errors::federation_error;

const KIND: &str = "flower";
const VERSION: u32 = 1;
/// No message but an upload's frames is larger, even with a roster of 10,000.
const MAX_MESSAGE_BYTES: usize = 256 << 20;

/// Ties a Flower node to its keys.
#[derive(Serialize, Deserialize)]
struct Introduction {
    node: u64,
    keys: PublicKeys,
    /// The last round for which it endorsed a set, in any run.
    last_endorsed: u64,
    /// The layout and the weight of the update that it holds ready.
    update: Option<(Layout, u64)>,
}

impl Statement for Introduction {
    const CONTEXT: &'static str = "ringfed 1 flower introduction";
}

#[derive(Serialize, Deserialize)]
struct UploadRequest {
    /// The roster that the server made for this round, unless one is pinned.
    roster: Option<SignedRoster>,
    announcement: Arc<Announcement>,
}

#[derive(Serialize, Deserialize)]
struct SetRequest {
    round: UploadRequest,
    payload: Digest,
    #[serde(deserialize_with = "at_most::<MAX_MEMBERS, _, _>")]
    uploads: Vec<(Signed<Claim>, Bytes)>,
    #[serde(deserialize_with = "at_most::<MAX_KEY_HOLDERS, _, _>")]
    endorsements: Vec<Signed<Endorsement>>,
}

/// Names a list of byte strings: what a round starts from, or a part of that.
#[pyfunction]
pub(crate) fn digest(py: Python<'_>, parts: Vec<PyBackedBytes>) -> [u8; 32] {
    py.detach(|| {
        let digests: Vec<_> = parts.iter().map(|part| Digest::of(part)).collect();
        Digest::in_context("ringfed 1 flower start", &digests).0
    })
}

fn encode(message: &impl Serialize) -> Vec<u8> {
    [header(KIND, VERSION), ringfed_protocol::encode(message)].concat()
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> PyResult<T> {
    if bytes.len() > MAX_MESSAGE_BYTES {
        return Err(federation_error(format!("a message has over {MAX_MESSAGE_BYTES} bytes")));
    }
    let body = strip_header(KIND, VERSION, bytes).map_err(|_| {
        federation_error("a message is of another protocol; install the same ringfed everywhere")
    })?;
    ringfed_protocol::decode(body).map_err(federation_error)
}
