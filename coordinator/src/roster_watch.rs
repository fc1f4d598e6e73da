//! Noticing the rosters that an operator copies into a running server's folder.

use std::sync::Arc;
use std::time::Duration;

use ringfed_protocol::{Node, Roster};
use tokio::sync::watch;
use tokio::task::spawn_blocking;

const POLL: Duration = Duration::from_secs(1);

pub(crate) struct RosterWatch {
    node: watch::Receiver<Node>,
    last_problem: String,
}

impl RosterWatch {
    pub(crate) fn new(node: watch::Receiver<Node>) -> Self {
        Self { node, last_problem: String::new() }
    }

    /// Waits until the folder has a valid roster that is newer than the node's.
    pub(crate) async fn newer(&mut self) -> Arc<Roster> {
        loop {
            tokio::time::sleep(POLL).await;
            let node = self.node.borrow().clone();
            // A server that a client starts for one run has no folder.
            match spawn_blocking(move || node.folder.exists().then(|| node.newer_roster())).await {
                Ok(Some(Ok(Some(roster)))) => return roster.into(),
                Ok(Some(Err(problem))) if problem.to_string() != self.last_problem => {
                    self.last_problem = problem.to_string();
                    tracing::warn!("keeping the current roster: {problem}");
                }
                _ => {}
            }
        }
    }
}
