//! A client of a Flower server, whose steps [`ringfed_protocol::flower`] lists.
//!
//! Each step may run in a new process, so a [`Client`] lasts for one message.

mod ledger;
mod tickets;

use std::sync::{Arc, Mutex};

use ledger::{ClientLedger, SharedEntry};
use ringfed_aggregation::{Layout, OutOfRange, Tensors};
use ringfed_payload::Payload;
use ringfed_protocol::flower::{
    BadMessage, ClientState, Introduction, Message, NodeId, SetRequest, UploadRequest,
};
use ringfed_protocol::storage::StorageError;
use ringfed_protocol::{Digest, Identity, Node, Roster, RosterError, SignedRoster, random_bytes};
use zeroize::Zeroizing;

use crate::machine::stateless::StatelessParticipant;
use crate::machine::{Ledgers, Set};
use crate::{DiskLedger, Endorsed, Error, Ledger};

/// A client, for as long as it handles one message.
pub struct Client {
    identity: Arc<Identity>,
    keys: KeyStore,
}

/// Where a client's keys and its ledger are kept.
enum KeyStore {
    /// Keys that outlive a run need a ledger that does, so both are in the provisioned folder.
    Folder(Node),
    /// Keys of the client's own making, which Flower's `Context` keeps with their ledger.
    Context { seed: Zeroizing<[u8; 32]>, endorsed: SharedEntry },
}

/// What a client has trained.
#[derive(Clone, Copy, Debug)]
pub struct Update<'a> {
    pub tensors: &'a Tensors,
    pub weight: u64,
    /// Names what it was trained from. Only a pinned client checks it.
    pub base: Digest,
    pub out_of_range: OutOfRange,
}

/// Why a client does not take a step.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StepError {
    #[error(transparent)]
    Message(#[from] BadMessage),
    #[error("only one of server and client pins a roster")]
    OnePins,
    #[error(transparent)]
    InvalidRoster(#[from] RosterError),
    /// The server's roster leaves this client out, or would not protect it.
    #[error(transparent)]
    RefusedRoster(Error),
    #[error("with a pinned roster, all clients must get the same model and configuration")]
    OtherBase,
    #[error("there is no update to upload, or it has been uploaded already")]
    AlreadyUploaded,
    #[error(transparent)]
    Member(#[from] Error),
}

impl From<StorageError> for StepError {
    fn from(error: StorageError) -> Self {
        Self::Member(error.into())
    }
}

impl Client {
    /// The participant whose provisioned folder `node` was read from.
    pub fn pinned(node: Node) -> Result<Self, Error> {
        StatelessParticipant::new(node.identity.clone(), node.roster.clone())?;
        Ok(Self { identity: node.identity.clone(), keys: KeyStore::Folder(node) })
    }

    /// The client that left this [`state`](Self::state), or one with new keys.
    pub fn unpinned(state: Option<&[u8]>) -> Result<Self, BadMessage> {
        let ClientState { seed, endorsed } = match state {
            Some(bytes) => ClientState::from_bytes(bytes)?,
            None => ClientState { seed: Zeroizing::new(random_bytes()), endorsed: None },
        };
        let last = endorsed.map(|(round, endorsement)| Endorsed { round, endorsement });
        let endorsed = Arc::new(Mutex::new(last));
        let identity = Identity::from_seed(seed.clone()).into();
        Ok(Self { identity, keys: KeyStore::Context { seed, endorsed } })
    }

    /// Whether the roster is pinned, so that the server is not trusted to follow the protocol.
    pub fn is_pinned(&self) -> bool {
        matches!(self.keys, KeyStore::Folder(_))
    }

    /// What the next step needs. It is secret, and absent where a folder keeps it.
    pub fn state(&self) -> Option<Zeroizing<Vec<u8>>> {
        let KeyStore::Context { seed, endorsed } = &self.keys else { return None };
        let last = ClientLedger::Context(endorsed.clone()).last();
        let endorsed = last.map(|last| (last.round, last.endorsement));
        Some(ClientState { seed: seed.clone(), endorsed }.to_bytes())
    }

    /// Names this client's keys, and the layout and weight of its update if it has one.
    pub fn introduce(
        &self,
        node: NodeId,
        update: Option<(Layout, u64)>,
    ) -> Result<Vec<u8>, StepError> {
        let last_endorsed = self.ledger()?.last().map_or(0, |entry| entry.round);
        let keys = self.identity.public().clone();
        Ok(Introduction { node, keys, last_endorsed, update }.sign(&self.identity))
    }

    /// A ticket for an update that has to wait for its announcement.
    pub fn issue_ticket(&self) -> Result<Digest, StorageError> {
        match &self.keys {
            KeyStore::Folder(node) => tickets::issue(node),
            KeyStore::Context { .. } => Ok(Digest([0; 32])),
        }
    }

    /// Answers an [`UploadRequest`] with the signed part of the upload, and its frames.
    ///
    /// An update that has waited comes with its `ticket`, which a pinned client takes only once.
    pub fn upload(
        &self,
        request: &[u8],
        Update { tensors, weight, base, out_of_range }: Update<'_>,
        ticket: Option<Digest>,
    ) -> Result<(Vec<u8>, Arc<Payload>), StepError> {
        if let (KeyStore::Folder(node), Some(ticket)) = (&self.keys, ticket)
            && !tickets::redeem(node, ticket)?
        {
            return Err(StepError::AlreadyUploaded);
        }
        let UploadRequest { roster, announcement } = Message::from_bytes(request)?;
        let member = self.member(roster)?;
        // A server that could start the others from zeros would find this update in the sum.
        if self.is_pinned() && announcement.base != base {
            return Err(StepError::OtherBase);
        }
        let (upload, payload) = member.upload(announcement, tensors, weight, out_of_range)?;
        Ok((upload.to_bytes(), payload))
    }

    /// As a key holder, checks the set in a [`SetRequest`], records it and signs it.
    pub fn endorse(&self, request: &[u8]) -> Result<Vec<u8>, StepError> {
        let SetRequest { round, payload, uploads, .. } = Message::from_bytes(request)?;
        let set = Set { announcement: &round.announcement, payload, uploads: &uploads };
        Ok(self
            .member(round.roster)?
            .endorse(Ledgers::without_scales(self.ledger()?), set)?
            .to_bytes())
    }

    /// As a key holder, returns the sum of its shares of the set in a [`SetRequest`].
    pub fn answer(&self, request: &[u8]) -> Result<Vec<u8>, StepError> {
        let SetRequest { round, payload, uploads, endorsements } = Message::from_bytes(request)?;
        let set = Set { announcement: &round.announcement, payload, uploads: &uploads };
        Ok(self
            .member(round.roster)?
            .answer(Ledgers::without_scales(self.ledger()?), set, &endorsements)?
            .to_bytes())
    }

    fn member(&self, offered: Option<SignedRoster>) -> Result<StatelessParticipant, StepError> {
        let roster = match (&self.keys, offered) {
            (KeyStore::Folder(node), None) => node.roster.clone(),
            (KeyStore::Context { .. }, Some(signed)) => Roster::new(signed)?.into(),
            _ => return Err(StepError::OnePins),
        };
        StatelessParticipant::new(self.identity.clone(), roster).map_err(StepError::RefusedRoster)
    }

    fn ledger(&self) -> Result<ClientLedger, StorageError> {
        Ok(match &self.keys {
            KeyStore::Folder(node) => ClientLedger::Folder(DiskLedger::open(&node.state_folder())?),
            KeyStore::Context { endorsed, .. } => ClientLedger::Context(endorsed.clone()),
        })
    }
}
