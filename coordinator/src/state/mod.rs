//! What the coordinator remembers across a crash.
//!
//! One file, `state`, is replaced atomically and names the others, which never change. They are
//! written before it and removed after it, so a crash at any instant leaves a whole state.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::Ranges;
use ringfed_payload::{Framing, Payload};
use ringfed_protocol::extensions::SealedModelKey;
use ringfed_protocol::live::{Checkpoint, Sum};
use ringfed_protocol::message::Commit;
use ringfed_protocol::round::{Claim, Grant};
use ringfed_protocol::storage::{Provenance, StorageError, Unreadable};
use ringfed_protocol::{
    Digest, Manifest, MemberId, Protocol, Roster, RoundRecord, Signed, SignedRoster,
    SigningPublicKey, Statement,
};

use crate::{Error, Store};

mod forms;

const STATE: &str = "state";
const PAYLOAD: &str = "payload";
const GROUP: &str = "group";

pub(crate) struct State {
    operator: SigningPublicKey,
    roster_number: u64,
    /// That roster's protocol. Under the first, release 1 can read what is stored.
    protocol: Protocol,
    /// Stored before the round is announced, so that no number is used twice.
    pub(crate) last_announced: u64,
    pub(crate) committed: Option<Committed>,
    pub(crate) pending: Option<Arc<Pending>>,
    pub(crate) last_record: Option<RoundRecord>,
    /// Empty under protocol 1.
    pub(crate) holder_keys: BTreeMap<MemberId, LatestKey>,
}

/// The short-lived key that was last announced for a holder.
pub(crate) struct LatestKey {
    pub(crate) name: Digest,
    /// The first round that named it. Every key that it replaced began earlier.
    pub(crate) since: u64,
}

/// The federation's model.
pub(crate) struct Committed {
    /// The chain that leads to `checkpoint`, from a publication or a snapshot on.
    pub(crate) earlier: Vec<Arc<Checkpoint>>,
    pub(crate) checkpoint: Arc<Checkpoint>,
    pub(crate) ranges: Ranges,
    pub(crate) commit: Commit,
}

/// A set that may have gone to the key holders. A restart must ask for the same one.
pub(crate) struct Pending {
    /// In protocol 2, the sum of scales without which nobody could open it.
    pub(crate) scales: Option<Arc<Checkpoint>>,
    pub(crate) sum: Sum,
    /// Each contributor's claim and sealed shares.
    pub(crate) uploads: Vec<(Signed<Claim>, Vec<Bytes>)>,
    pub(crate) record: RoundRecord,
}

/// A group's secret, sealed for each participant of its roster.
pub(crate) struct Group {
    pub(crate) roster: SignedRoster,
    pub(crate) grants: Vec<Signed<Grant>>,
    pub(crate) model_key: Option<SealedModelKey>,
}

impl State {
    pub(crate) fn load(store: &mut impl Store, roster: &Roster) -> Result<Self, Error> {
        let mut state = match load(store, STATE, forms::MAX_STATE_BYTES, forms::read_state) {
            Err(error) if error.is_missing() && !store.list()?.iter().any(|name| is_part(name)) => {
                let state = Self {
                    operator: roster.operator,
                    roster_number: roster.number,
                    protocol: roster.protocol(),
                    last_announced: 0,
                    committed: None,
                    pending: None,
                    last_record: None,
                    holder_keys: BTreeMap::new(),
                };
                state.save(store)?;
                state
            }
            loaded => loaded?,
        };
        if state.operator != roster.operator {
            Err(Error::ForeignState("another federation; move it away".into()))
        } else if state.roster_number > roster.number {
            let number = state.roster_number;
            Err(Error::ForeignState(format!("roster {number}; copy that roster back in")))
        } else {
            state.adopt(roster);
            Ok(state)
        }
    }

    pub(crate) fn adopt(&mut self, roster: &Roster) {
        (self.roster_number, self.protocol) = (roster.number, roster.protocol());
    }

    pub(crate) fn save(&self, store: &mut impl Store) -> Result<(), StorageError> {
        store.put(STATE, &[forms::write_state(self)])
    }

    /// Removes the files that the saved state no longer names.
    pub(crate) fn sweep(&self, store: &mut impl Store) -> Result<(), StorageError> {
        let checkpoint = self.committed.as_ref().map(|committed| &*committed.checkpoint);
        let scales = self.pending.as_ref().and_then(|pending| pending.scales.as_ref());
        let needed: Vec<String> = (self.chain().chain(scales))
            .filter_map(|checkpoint| checkpoint.manifest())
            .chain(self.pending.as_ref().map(|pending| &pending.sum.manifest))
            .map(|manifest| name(PAYLOAD, manifest.digest()))
            .chain(checkpoint.map(|checkpoint| name(GROUP, checkpoint.group())))
            .collect();
        let mut unneeded = store.list()?;
        unneeded.retain(|name| is_part(name) && !needed.contains(name));
        unneeded.iter().try_for_each(|name| store.remove(name))
    }

    /// The committed checkpoint, after all that it follows from.
    pub(crate) fn chain(&self) -> impl Iterator<Item = &Arc<Checkpoint>> {
        self.committed.iter().flat_map(|last| last.earlier.iter().chain([&last.checkpoint]))
    }

    /// Forgets the round's set, and keeps and returns its completed record.
    pub(crate) fn end_round(&mut self, record: RoundRecord) -> RoundRecord {
        self.pending = None;
        let record = RoundRecord { rounds_completed: self.rounds_completed(), ..record };
        self.last_record.insert(record).clone()
    }

    pub(crate) fn rounds_completed(&self) -> u64 {
        self.committed.as_ref().map_or(0, |committed| committed.commit.rounds_completed)
    }
}

impl Committed {
    pub(crate) fn provenance(&self) -> Provenance {
        let Self { checkpoint, commit: Commit { rounds_completed, .. }, .. } = self;
        let (group, round) = (checkpoint.group(), checkpoint.round());
        Provenance { group, round, rounds_completed: *rounds_completed }
    }
}

impl Group {
    pub(crate) fn load(store: &impl Store, id: Digest) -> Result<Self, StorageError> {
        load(store, &name(GROUP, id), forms::MAX_GROUP_BYTES, forms::read_group)
    }

    pub(crate) fn save(&self, store: &mut impl Store, id: Digest) -> Result<(), StorageError> {
        store.put(&name(GROUP, id), &[forms::write_group(self)])
    }

    pub(crate) fn grant(&self, member: MemberId) -> Option<&Signed<Grant>> {
        let found = self.grants.binary_search_by_key(&member, |grant| grant.unverified().member);
        found.ok().map(|at| &self.grants[at])
    }
}

pub(crate) fn save_payload(store: &mut impl Store, payload: &Payload) -> Result<(), StorageError> {
    store.put(&name(PAYLOAD, payload.digest()), &forms::write_frames(payload.frames()))
}

pub(crate) fn load_payload(
    store: &impl Store,
    manifest: &Manifest,
) -> Result<Arc<Payload>, StorageError> {
    let name = name(PAYLOAD, manifest.digest());
    let path = store.path(&name);
    let framing = Framing::new(manifest.format).map_err(|_| Unreadable::Damaged.at(&path))?;
    let bytes = store.get(&name, framing.payload_bytes().saturating_add(64))?;
    let frames = forms::read_frames(&bytes).map_err(|cause| cause.at(&path))?;
    let payload = Payload::from_concatenated(manifest, bytes.slice_ref(frames));
    payload.map(Arc::new).ok_or_else(|| Unreadable::Damaged.at(&path))
}

fn load<T>(
    store: &impl Store,
    name: &str,
    limit: u64,
    read: fn(&[u8]) -> Result<T, Unreadable>,
) -> Result<T, StorageError> {
    read(&store.get(name, limit)?).map_err(|cause| cause.at(&store.path(name)))
}

fn name(kind: &str, digest: Digest) -> String {
    format!("{kind}-{digest}")
}

fn is_part(name: &str) -> bool {
    name.split_once('-').is_some_and(|(kind, _)| [PAYLOAD, GROUP].contains(&kind))
}
