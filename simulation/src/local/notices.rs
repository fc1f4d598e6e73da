//! What a supervised node tells the process that started it, as lines of JSON.
//!
//! A node's standard output goes to a file in its folder, so it never waits for a reader. The
//! Python package writes the same file for a script. None of it reaches the coordinator.

use std::fs;
use std::net::SocketAddr;
use std::path::Path;

use serde::{Deserialize, Serialize};

pub(super) const NOTICES_FILE: &str = "notices.jsonl";

/// One such line, apart from its `version`.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Notice {
    /// A server has opened its port.
    Address(SocketAddr),
    /// A participant has no update for a round. The reason may quote the update's values.
    SatOut { round: u64, reason: String },
    /// A thread has panicked, with this place and message.
    Panic(String),
    /// The node ends with this error.
    Failure(String),
}

/// The notices in a node's folder so far. Results, and a line that is half written, are skipped.
pub(super) fn read(folder: &Path) -> Vec<Notice> {
    #[derive(Deserialize)]
    struct Line {
        #[serde(flatten)]
        notice: Notice,
    }
    let bytes = fs::read(folder.join(NOTICES_FILE)).unwrap_or_default();
    let lines = bytes.split(|&byte| byte == b'\n');
    lines.filter_map(|line| Some(serde_json::from_slice::<Line>(line).ok()?.notice)).collect()
}
