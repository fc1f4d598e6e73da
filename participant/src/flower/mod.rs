//! A client of a Flower server, whose steps [`ringfed_protocol::flower`] lists.
//!
//! Each step may run in a new process, so a [`Client`] lasts for one message.

mod ledger;
mod tickets;
mod update;

use std::sync::Arc;

use ledger::ContextLedger;
use ringfed_aggregation::{Layout, OutOfRange, Tensors};
use ringfed_payload::Payload;
use ringfed_protocol::flower::{
    self, BadMessage, ClientState, Introduction, Message, NodeId, ScalesSum, SetRequest,
    UploadRequest,
};
use ringfed_protocol::live::Announcement;
use ringfed_protocol::storage::StorageError;
use ringfed_protocol::{Digest, Identity, Node, Roster, RosterError, SignedRoster, random_bytes};
pub use tickets::{Shelf, Ticket};
pub use update::Update;
use zeroize::Zeroizing;

use crate::Error;
use crate::machine::stateless::{Change, StatelessParticipant};
use crate::machine::{Ledgers, Set};

/// A client, for as long as it handles one message.
pub struct Client {
    identity: Arc<Identity>,
    keys: KeyStore,
    /// Without one, the caller keeps a waiting update and sees to it that it serves only once.
    shelf: Option<Shelf>,
}

/// Where a client's keys and its ledgers are kept.
enum KeyStore {
    /// Keys that outlive a run need ledgers that do, so all are in the provisioned folder.
    Folder(Node),
    /// Keys of the client's own making, which Flower's `Context` keeps with their ledgers.
    Context { seed: Zeroizing<[u8; 32]>, update: ContextLedger, scales: ContextLedger },
}

/// What goes with an update into each of its uploads.
#[derive(Clone, Copy, Debug)]
pub struct Terms {
    pub weight: u64,
    /// Names what it was trained from. Only a pinned client checks it.
    pub base: Digest,
    pub out_of_range: OutOfRange,
}

/// Where an update is found.
#[derive(Clone, Debug)]
pub enum Source {
    /// It has just been trained.
    Fresh(Update),
    /// It has waited: with the caller if it is given, and else on the shelf.
    Waiting(Ticket, Option<Update>),
}

/// The reply to an [`UploadRequest`].
#[derive(Debug)]
pub struct Uploaded {
    pub body: Vec<u8>,
    pub payload: Arc<Payload>,
    /// Present if those were only the scales, so that the update waits on.
    pub ticket: Option<Ticket>,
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
    #[error("the model in the train message is not the server's; list EncryptionMod first")]
    OtherModel,
    #[error("the request does not follow from the scales that this update has uploaded")]
    OtherScales,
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
        let shelf = Some(Shelf { folder: node.state_folder().join("tickets"), prefix: "".into() });
        Ok(Self { identity: node.identity.clone(), keys: KeyStore::Folder(node), shelf })
    }

    /// The client that left this [`state`](Self::state), or one with new keys.
    pub fn unpinned(state: Option<&[u8]>, shelf: Option<Shelf>) -> Result<Self, BadMessage> {
        let ClientState { seed, endorsed, endorsed_scales } = match state {
            Some(bytes) => ClientState::from_bytes(bytes)?,
            None => {
                ClientState { seed: random_bytes().into(), endorsed: None, endorsed_scales: None }
            }
        };
        let [update, scales] = [endorsed, endorsed_scales].map(ContextLedger::new);
        let identity = Identity::from_seed(seed.clone()).into();
        Ok(Self { identity, keys: KeyStore::Context { seed, update, scales }, shelf })
    }

    /// Whether the roster is pinned, so that the server is not trusted to follow the protocol.
    pub fn is_pinned(&self) -> bool {
        matches!(self.keys, KeyStore::Folder(_))
    }

    /// Whether it keeps a waiting update itself.
    pub fn has_shelf(&self) -> bool {
        self.shelf.is_some()
    }

    /// What the next step needs. It is secret, and absent where a folder keeps it.
    pub fn state(&self) -> Option<Zeroizing<Vec<u8>>> {
        let KeyStore::Context { seed, update, scales } = &self.keys else { return None };
        let (endorsed, endorsed_scales) = (update.entry(), scales.entry());
        Some(ClientState { seed: seed.clone(), endorsed, endorsed_scales }.to_bytes())
    }

    /// Names this client's keys, and the layout and weight of its update if it has one.
    pub fn introduce(
        &self,
        node: NodeId,
        update: Option<(Layout, u64)>,
    ) -> Result<Vec<u8>, StepError> {
        let last_endorsed = self.ledgers()?.last_round();
        let keys = self.identity.public().clone();
        let update = match &self.keys {
            KeyStore::Folder(own) => update.map(|(layout, n)| (layout, own.roster.weight_of(n))),
            KeyStore::Context { .. } => update,
        };
        Ok(Introduction { node, keys, last_endorsed, update }.sign(&self.identity))
    }

    /// Lets an update wait for its announcement, in place of any earlier one.
    pub fn keep(&self, update: &Update) -> Result<Ticket, StorageError> {
        let ticket = Ticket::new(None);
        self.shelve(ticket, update).map(|()| ticket)
    }

    /// Removes any update that is waiting.
    pub fn discard(&self) {
        self.shelf.iter().for_each(Shelf::clear);
    }

    /// Answers an [`UploadRequest`]. A ticket is used up, whether or not that succeeds.
    pub fn upload(
        &self,
        request: &[u8],
        source: Source,
        terms: Terms,
    ) -> Result<Uploaded, StepError> {
        let (ticket, update) = match source {
            Source::Fresh(update) => (None, Some(update)),
            Source::Waiting(ticket, update) => (Some(ticket), update),
        };
        let taken = match (&self.shelf, ticket) {
            (Some(shelf), Some(ticket)) => {
                Some(shelf.take(ticket)?.ok_or(StepError::AlreadyUploaded)?)
            }
            _ => None,
        };
        let update = match update {
            Some(update) => update,
            None => taken.as_ref().ok_or(StepError::AlreadyUploaded)?.read()?,
        };

        let UploadRequest { roster, announcement, scales } = Message::from_bytes(request)?;
        let member = self.member(roster)?;
        let mut next = None;
        let (upload, payload) = match (ticket.and_then(|ticket| ticket.measured), scales) {
            (None, None) if announcement.extensions.is_none() => {
                self.check_base(&announcement, terms)?;
                member.upload(announcement, &update.tensors, terms.weight, terms.out_of_range)?
            }
            (None, None) => {
                let change = self.change(&announcement, &update, terms)?;
                let (upload, payload) = member.upload_scales(announcement.clone(), change)?;
                next = Some(Ticket::new(Some(measurement(&announcement, upload.claim.name()))));
                (upload, payload)
            }
            (Some(measured), Some(scales)) if follows(&member, &scales, measured) => {
                let change = self.change(&scales.sum.announcement, &update, terms)?;
                member.upload_difference(announcement, &scales, change)?
            }
            _ => return Err(StepError::OtherScales),
        };
        match (next, taken) {
            (Some(next), Some(taken)) => taken.put_back(next)?,
            (Some(next), None) => self.shelve(next, &update)?,
            (None, _) => {}
        }
        Ok(Uploaded { body: upload.to_bytes(), payload, ticket: next })
    }

    /// As a key holder, checks the set in a [`SetRequest`], records it and signs it.
    pub fn endorse(&self, request: &[u8]) -> Result<Vec<u8>, StepError> {
        let SetRequest { roster, announcement, payload, uploads, .. } =
            Message::from_bytes(request)?;
        let set = Set { announcement: &announcement, payload, uploads: &uploads };
        Ok(self.member(roster)?.endorse(self.ledgers()?, set)?.to_bytes())
    }

    /// As a key holder, returns the sum of its shares of the set in a [`SetRequest`].
    pub fn answer(&self, request: &[u8]) -> Result<Vec<u8>, StepError> {
        let SetRequest { roster, announcement, payload, uploads, endorsements } =
            Message::from_bytes(request)?;
        let set = Set { announcement: &announcement, payload, uploads: &uploads };
        Ok(self.member(roster)?.answer(self.ledgers()?, set, &endorsements)?.to_bytes())
    }

    fn shelve(&self, ticket: Ticket, update: &Update) -> Result<(), StorageError> {
        self.shelf.iter().try_for_each(|shelf| shelf.put(ticket, update))
    }

    /// A server that could start the others from zeros would find this update in the sum.
    fn check_base(&self, first: &Announcement, terms: Terms) -> Result<(), StepError> {
        if self.is_pinned() && first.base != terms.base {
            Err(StepError::OtherBase)
        } else {
            Ok(())
        }
    }

    /// `update` as a difference, in the round whose `first` announcement names the base.
    fn change(
        &self,
        first: &Announcement,
        update: &Update,
        terms @ Terms { weight, out_of_range, .. }: Terms,
    ) -> Result<Change, StepError> {
        self.check_base(first, terms)?;
        let none = Tensors::default();
        let (sent, tensors) = if self.is_pinned() {
            // Ties are public, so they would answer a question that the server can put in the model.
            (&*update.sent, update.untied())
        } else {
            // A server that sent the clients different models names none.
            let is_base = |model: &&Tensors| flower::base_of_model(model) == first.base;
            let sent = [&none, &update.sent].into_iter().find(is_base);
            (sent.ok_or(StepError::OtherModel)?, update.tied())
        };
        let origin = flower::origin(&tensors.layout(), sent).map_err(Error::from)?;
        Ok(Change { origin, update: tensors, weight, out_of_range })
    }

    fn member(&self, offered: Option<SignedRoster>) -> Result<StatelessParticipant, StepError> {
        let roster = match (&self.keys, offered) {
            (KeyStore::Folder(node), None) => node.roster.clone(),
            (KeyStore::Context { .. }, Some(signed)) => Roster::new(signed)?.into(),
            _ => return Err(StepError::OnePins),
        };
        StatelessParticipant::new(self.identity.clone(), roster).map_err(StepError::RefusedRoster)
    }

    fn ledgers(&self) -> Result<Ledgers, StorageError> {
        match &self.keys {
            KeyStore::Folder(node) => Ledgers::open(node),
            KeyStore::Context { update, scales, .. } => {
                Ok(Ledgers::new(update.clone(), scales.clone()))
            }
        }
    }
}

/// Names one upload of scales. A server may repeat an announcement, but not the `claim`.
fn measurement(announcement: &Announcement, claim: Digest) -> Digest {
    Digest::in_context("ringfed 2 flower measurement", &(announcement.digest(), claim))
}

/// Whether `scales` says that it holds the very upload that `measured` names.
fn follows(member: &StatelessParticipant, scales: &ScalesSum, measured: Digest) -> bool {
    let claim = member.own_claim(scales);
    claim.is_some_and(|claim| measurement(&scales.sum.announcement, claim) == measured)
}
