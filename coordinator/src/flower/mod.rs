//! The server of rounds that Flower carries, whose steps [`ringfed_protocol::flower`] lists.
//!
//! Flower's strategy selects the clients and sends them the model. [`Server::begin`] starts a
//! [`Round`] for them, which takes in replies and gives out the next requests. The caller only
//! sends and waits, and the rules are those of `secure_sum`.

mod clients;
mod directory;
mod error;
mod planning;
mod round;
mod steps;
mod unpinned;

use std::collections::BTreeSet;
use std::sync::Arc;

use directory::Directory;
pub use error::{ClientFailure, RoundFailure, SetupError};
use ringfed_aggregation::Tensors;
use ringfed_protocol::flower::{NodeId, check_roster};
use ringfed_protocol::{Config, Digest, Identity, MAX_MEMBERS, Node, Protocol, Roster};
pub use round::Round;
pub use steps::{Mean, Next, Outcome, Reply, Step, TrainReport};

pub use crate::secure_sum::{
    Abandoned, BadStatement, BadUpload, CannotAnnounce, CannotOpen, Shortage,
};

/// What the server keeps from one round to the next.
pub struct Server {
    identity: Arc<Identity>,
    pinned: Option<Arc<Roster>>,
    unpinned: unpinned::Rosters,
    config: Config,
    options: Options,
    directory: Directory,
    last_round: u64,
    /// The digest of the run's configuration, which a strategy learns only from its clients.
    run_config: Option<Digest>,
    /// The nodes that failed in the last round.
    failed: BTreeSet<NodeId>,
    has_committed: bool,
    warned_of_protocol: bool,
    warned_of_dominance: bool,
}

/// What the app says of its clients.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Their weights do not change, so protocol 1 too can announce a round before they train.
    pub fixed_weights: bool,
    /// By default that of the pinned roster, or else the latest that all in a round speak.
    pub protocol: Option<Protocol>,
    /// The metric that the strategy weighs by, which must then be the weight in the sum.
    pub weighted_by_key: Option<String>,
}

/// What the strategy has chosen for a round.
#[derive(Clone, Debug)]
pub struct Selection {
    pub connected: BTreeSet<NodeId>,
    pub selected: BTreeSet<NodeId>,
    /// The strategy's model, from which the ranges of protocol 1 follow.
    pub model: Arc<Tensors>,
    /// The model in all their train messages, from which protocol 2 takes differences. It is empty
    /// if they are sent different ones.
    pub sent: Arc<Tensors>,
    /// The digest of the message that they are sent. Only pinned clients check it.
    pub train_message: Digest,
    /// The strategy is known to sample as many again whenever the same number are connected.
    pub is_steady: bool,
    /// Noise is added that is sized for all who trained, so a mean of fewer must not be opened.
    pub needs_everyone: bool,
}

impl Server {
    /// The coordinator whose provisioned folder `node` was read from, under that folder's roster.
    pub fn pinned(node: Node, settings: &[String], options: Options) -> Result<Self, SetupError> {
        if node.roster.coordinator.keys != *node.identity.public() {
            return Err(crate::Error::NotTheCoordinator.into());
        }
        check_roster(&node.roster)?;
        let protocol = node.roster.protocol();
        if options.protocol.is_some_and(|asked| asked != protocol) {
            return Err(SetupError::OtherProtocol(protocol as u8));
        }
        let config = node.config(None, settings)?;
        Ok(Self::new(node.identity, Some(node.roster), config, options))
    }

    /// A server with new keys, which makes a roster for each round.
    pub fn unpinned(settings: &[String], options: Options) -> Result<Self, SetupError> {
        // Any number of clients may come, so the settings are checked as for the most.
        let settings = [settings, &[format!("federation.participants={MAX_MEMBERS}")]].concat();
        let config = Config::load(None, &settings)?;
        if config.federation.min_participants == Some(1) {
            return Err(SetupError::SumOfOne);
        }
        Ok(Self::new(Identity::generate().into(), None, config, options))
    }

    /// The latest protocol that a round may have. The train messages name it.
    pub fn protocol(&self) -> Protocol {
        let pinned = self.pinned.as_ref().map(|roster| roster.protocol());
        pinned.or(self.options.protocol).unwrap_or(Protocol::V2)
    }

    /// Starts a round, before its train messages are sent.
    pub fn begin(&mut self, selection: Selection) -> Result<Round, SetupError> {
        self.directory.keep(&selection.connected);
        self.unpinned.begin_round(&self.config, &selection);
        self.check_sample(&selection)?;
        Ok(Round::new(self, selection))
    }

    /// Refuses a strategy that samples too few of all the clients that there can be.
    ///
    /// Without a pinned roster more may yet connect, and then the sample grows.
    fn check_sample(&self, selection: &Selection) -> Result<(), SetupError> {
        let Some(roster) = &self.pinned else { return Ok(()) };
        let (selected, connected) = (selection.selected.len(), selection.connected.len());
        let needed = roster.privacy.min_participants;
        let is_final = selection.is_steady && connected == roster.members.len();
        if is_final && selected < needed && !self.has_committed {
            return Err(SetupError::SampleTooSmall { selected, connected, needed });
        }
        Ok(())
    }

    fn new(
        identity: Arc<Identity>,
        pinned: Option<Arc<Roster>>,
        config: Config,
        options: Options,
    ) -> Self {
        Self {
            identity,
            pinned,
            unpinned: unpinned::Rosters::default(),
            config,
            options,
            directory: Directory::default(),
            last_round: 0,
            run_config: None,
            failed: BTreeSet::new(),
            has_committed: false,
            warned_of_protocol: false,
            warned_of_dominance: false,
        }
    }

    /// Whether some key holder of the pinned roster is at no known node.
    fn lacks_holders(&self) -> bool {
        self.pinned.as_ref().is_some_and(|roster| {
            self.directory.holders(roster).count() < roster.privacy.holders.len()
        })
    }
}
