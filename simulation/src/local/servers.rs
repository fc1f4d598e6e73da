//! A local federation's servers alone, for participants that live in this process.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use ringfed_protocol::storage::Journal;
use ringfed_protocol::{Config, JournalLine, Node, Protocol, provision};

use super::process::Process;
use super::{Federation, Host, POLL, finished};
use crate::Error;

/// They are killed on drop.
pub struct Servers {
    /// The coordinator is the first.
    processes: Vec<Process>,
    journal: PathBuf,
    /// What participants dial.
    pub address: SocketAddr,
}

impl Federation {
    /// Provisions the servers in an empty `folder`, and returns participants who share one roster.
    pub fn in_memory(folder: &Path, config: &Config) -> Result<(Self, Vec<Node>), Error> {
        let mut keys = Vec::new();
        let federation = Self::open_with(folder, config, |out, plan| {
            provision::create_for(Protocol::V2, out, plan, config, plan.participants.names.len())
                .map(|(_, made)| keys = made)
        })?;
        let roster = Node::open(&federation.node("coordinator")).map_err(Error::bad_input)?.roster;
        let nodes = federation.names.iter().zip(keys).map(|(name, identity)| Node {
            folder: federation.node(name),
            identity: identity.into(),
            roster: roster.clone(),
        });
        let nodes = nodes.collect();
        Ok((federation, nodes))
    }

    pub fn serve(&self, host: &Host) -> Result<Servers, Error> {
        let (processes, address) = self.start_servers(host)?;
        Ok(Servers { processes, journal: self.out_of("coordinator").join(Journal::FILE), address })
    }
}

impl Servers {
    /// Waits until one of them ends, which none should while a participant is connected.
    pub async fn failure(&mut self) -> Error {
        loop {
            match finished(&mut self.processes) {
                Ok(0) => tokio::time::sleep(POLL).await,
                Ok(_) => return Error::Failed("the coordinator ended early".into()),
                Err(error) => return error,
            }
        }
    }

    pub fn coordinator_peak_megabytes(&self) -> Option<f64> {
        self.processes[0].peak_megabytes()
    }

    /// The coordinator's account of each round so far.
    pub fn records(&self) -> Result<Vec<JournalLine>, Error> {
        let mut records = Vec::new();
        Journal::read(&self.journal, &mut 0, |record| records.push(record))?;
        Ok(records)
    }
}
