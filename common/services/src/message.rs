//! What a client and a server say to each other. Each request gets one reply, in order.
//!
//! Keys and ciphertexts travel as an attachment beside the message. The server knows the exact
//! length of each, and fetches no other.

use ringfed_protocol::Digest;
use serde::{Deserialize, Serialize};

use crate::{Description, Packing};

/// From a client.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Request {
    /// Asks for the [`Reply::Model`].
    Describe,
    /// Chooses the evaluation keys for the queries that follow. An attachment brings new ones.
    UseKeys {
        /// What they are for.
        packing: Packing,
        /// The client's name for them.
        name: Digest,
    },
    /// The attachment holds the next part of a query. The reply to the last part brings the scores.
    Query,
    /// Starts a stream with a window of so many rows.
    OpenWindow(u64),
    /// The attachment holds so many more rows, and the reply brings their means.
    Readings(u32),
    /// The client has finished. The server lets go of what it holds, and hangs up in reply.
    Leave,
}

/// From the server.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Reply {
    /// What a client needs to know of the model.
    Model(Description),
    /// The request was carried out. An attachment holds its result, if it has one.
    Done,
    /// The keys are not in the cache.
    UnknownKeys,
    /// The request was not carried out, and the server hangs up.
    Refused {
        /// Why.
        reason: String,
        /// Whether the same request may succeed later.
        is_passing: bool,
    },
}
