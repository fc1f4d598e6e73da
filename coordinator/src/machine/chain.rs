//! The checkpoints that a participant may need, with their payloads.

use std::sync::Arc;

use ringfed_payload::Payload;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::live::{Checkpoint, Contents, ModelKey};
use ringfed_protocol::storage::StorageError;
use ringfed_protocol::{Digest, Identity, Protocol, Roster};

use crate::Store;
use crate::secure_sum::{self, CannotOpen};
use crate::state::{Group, load_payload};

/// A checkpoint in memory.
#[derive(Clone)]
pub(super) struct Link {
    pub(super) digest: Digest,
    pub(super) checkpoint: Arc<Checkpoint>,
    pub(super) payload: Option<Arc<Payload>>,
}

/// The committed checkpoint, after all that it follows from.
#[derive(Default)]
pub(super) struct Chain {
    pub(super) links: Vec<Link>,
    /// What the last link opens to, where the roster lets the coordinator open it.
    pub(super) contents: Option<Contents>,
    /// The payloads that a snapshot has replaced. Some may be fetching them until the next commit.
    replaced: Vec<Arc<Payload>>,
}

impl Link {
    pub(super) fn new(checkpoint: Arc<Checkpoint>, payload: Option<Arc<Payload>>) -> Self {
        Self { digest: checkpoint.digest(), checkpoint, payload }
    }

    pub(super) fn load(
        store: &impl Store,
        checkpoint: &Arc<Checkpoint>,
    ) -> Result<Self, StorageError> {
        let payload = checkpoint.manifest().map(|manifest| load_payload(store, manifest));
        Ok(Self::new(checkpoint.clone(), payload.transpose()?))
    }

    /// Opens it as the coordinator of its own `roster`, whose `group` it is under.
    pub(super) fn open(
        &self,
        coordinator: &Identity,
        (roster, group): (&Roster, &Group),
        base: Option<&Contents>,
    ) -> Result<Contents, CannotOpen> {
        if let (Checkpoint::Sum(sum), Some(payload)) = (&*self.checkpoint, &self.payload) {
            return secure_sum::open(coordinator, roster, sum, base, payload);
        }
        if (roster.protocol(), roster.privacy.reveal) != (Protocol::V2, Reveal::Coordinator) {
            return Err(CannotOpen::NotRevealed);
        }
        let (Some(model), Some(payload)) = (self.checkpoint.sealed_model(), &self.payload) else {
            return Ok(Contents::default());
        };
        let unseal = |key| ModelKey::unseal_as_coordinator(key, coordinator, roster.digest()).ok();
        let key = group.model_key.as_ref().and_then(unseal).ok_or(CannotOpen::NoModelKey)?;
        let sealed = Payload::clone(payload).into_bytes(model.bytes);
        Ok(Contents::of(key.unseal(self.checkpoint.layout(), sealed)?))
    }
}

impl Chain {
    /// Adds the links of a round or of a publication. One that needs no base replaces the chain.
    pub(super) fn extend(
        &mut self,
        links: impl IntoIterator<Item = Link>,
        contents: Option<Contents>,
    ) {
        for link in links {
            if link.checkpoint.base().is_none() {
                self.links.clear();
            }
            self.links.push(link);
        }
        (self.contents, self.replaced) = (contents, Vec::new());
    }

    /// Puts a snapshot of the last link in place of them all.
    pub(super) fn replace(&mut self, snapshot: Link) {
        let links = std::mem::replace(&mut self.links, vec![snapshot]);
        self.replaced = links.into_iter().filter_map(|link| link.payload).collect();
    }

    /// How many rounds lie after the first link. Each has two sums.
    pub(super) fn rounds(&self) -> usize {
        self.links.len() / 2
    }

    pub(super) fn payloads(&self) -> impl Iterator<Item = Arc<Payload>> {
        self.links.iter().filter_map(|link| link.payload.clone()).chain(self.replaced.clone())
    }
}
