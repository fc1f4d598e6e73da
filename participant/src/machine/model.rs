//! The shared model: opening checkpoints, and keeping the few that others may follow from.

use std::sync::Arc;

use ringfed_aggregation::exact::SharedState;
use ringfed_aggregation::{Layout, OpeningKey, Ranges, Tensors};
use ringfed_payload::Payload;
use ringfed_protocol::config::Limits;
use ringfed_protocol::live::{
    BadSnapshot, Checkpoint, Contents, Delivery, Sum, Tagger, Unopened, values_digest,
};
use ringfed_protocol::round::{BadAnnouncement, Publication};
use ringfed_protocol::{Digest, Protocol, Roster, RosterError, SealError};

use super::keyring::{BadGrant, Group, Keyring};

/// A committed checkpoint, and the two sums of a round that may yet be abandoned.
const KEPT: usize = 3;

/// A checkpoint that has opened.
pub(super) struct OpenedCheckpoint {
    pub(super) digest: Digest,
    /// With the key holders' answers that opened it.
    pub(super) checkpoint: Arc<Checkpoint>,
    pub(super) group: Arc<Group>,
    pub(super) contents: Contents,
    /// Present in protocol 2. A sum of scales has those of its base.
    pub(super) names: Option<Names>,
}

/// The digests of a shared state.
#[derive(Clone, Copy)]
pub(super) struct Names {
    pub(super) values: Digest,
    pub(super) state: Digest,
}

/// Opened checkpoints, each of which follows from the one before.
#[derive(Default)]
pub(super) struct Chain(Vec<OpenedCheckpoint>);

/// Why a checkpoint does not open.
#[derive(Debug, thiserror::Error)]
pub(super) enum BadCheckpoint {
    #[error("the checkpoint's roster is neither this one nor an earlier one")]
    LaterRoster,
    #[error(
        "it is of protocol 1, and this site has trained under protocol 2 since; a coordinator that \
         was restored from before the upgrade must start over from a site's model, with --initial"
    )]
    Downgrade,
    #[error(transparent)]
    Roster(#[from] RosterError),
    #[error("{0}")]
    TooLarge(String),
    #[error(transparent)]
    Announcement(#[from] BadAnnouncement),
    #[error("{0}")]
    Publication(&'static str),
    #[error(transparent)]
    Grant(#[from] BadGrant),
    #[error("{0}")]
    NotFetched(String),
    #[error("the payload is not the checkpoint's")]
    OtherPayload,
    #[error(transparent)]
    Sum(#[from] Unopened),
    #[error(transparent)]
    Snapshot(#[from] BadSnapshot),
    #[error(transparent)]
    Seal(#[from] SealError),
    #[error(transparent)]
    Tensors(#[from] ringfed_aggregation::Error),
}

impl Chain {
    pub(super) fn get(&self, digest: Digest) -> Option<&OpenedCheckpoint> {
        self.position(digest).map(|at| &self.0[at])
    }

    /// What `checkpoint` is certain to open to.
    ///
    /// A restarted coordinator collects the answers anew. Vouching for them untried could commit
    /// a checkpoint that nobody else can open.
    pub(super) fn known(&self, checkpoint: &Checkpoint) -> Option<&OpenedCheckpoint> {
        self.get(checkpoint.digest()).filter(|opened| {
            let mut tried = opened.checkpoint.answers().iter();
            checkpoint.as_sum().is_none_or(|sum| tried.all(|answer| sum.answers.contains(answer)))
        })
    }

    /// Lets go of all that `checkpoint` does not follow from. Returns whether it can be opened.
    ///
    /// If not, only an earlier copy of it goes, for which its base would be passed over again.
    pub(super) fn make_room_for(&mut self, checkpoint: &Checkpoint) -> bool {
        let kept = self.base_of(checkpoint).ok().map(|base| base.map_or(0, |at| at + 1));
        self.0.truncate(kept.or_else(|| self.position(checkpoint.digest())).unwrap_or(KEPT));
        kept.is_some()
    }

    /// Adds a checkpoint for which room was made.
    pub(super) fn push(&mut self, opened: OpenedCheckpoint) -> &OpenedCheckpoint {
        self.0.drain(..self.0.len().saturating_sub(KEPT - 1));
        self.0.push_mut(opened)
    }

    /// Lets go of all before a checkpoint that is committed.
    pub(super) fn start_at(&mut self, digest: Digest) {
        self.0.drain(..self.position(digest).unwrap_or(0));
    }

    /// Where the base of `checkpoint` is, if it needs one.
    ///
    /// The name alone would not do: an earlier roster's witnesses can give it to any state.
    fn base_of(&self, checkpoint: &Checkpoint) -> Result<Option<usize>, Unopened> {
        let is_alike = |&at: &usize| self.0[at].checkpoint.setting() == checkpoint.setting();
        let find = |base| self.position(base).filter(is_alike).ok_or(Unopened::NoBase);
        checkpoint.base().map(find).transpose()
    }

    fn position(&self, digest: Digest) -> Option<usize> {
        self.0.iter().position(|opened| opened.digest == digest)
    }
}

/// Checks all that can be checked before the payload is fetched. Returns the checkpoint's roster.
pub(super) fn check(
    keys: &Keyring,
    delivery: &Delivery,
    limits: &Limits,
) -> Result<Arc<Roster>, BadCheckpoint> {
    let roster = match &delivery.earlier_roster {
        None => keys.roster.clone(),
        Some(earlier) if earlier.unverified().number >= keys.roster.number => {
            return Err(BadCheckpoint::LaterRoster);
        }
        Some(earlier) => Arc::new(keys.roster.related(earlier.clone())?),
    };
    limits.admit(delivery.checkpoint.layout()).map_err(BadCheckpoint::TooLarge)?;
    match &*delivery.checkpoint {
        Checkpoint::Sum(sum) => drop(sum.plan(&roster)?),
        Checkpoint::Published(signed) => {
            Publication::verify(signed, &roster).map_err(BadCheckpoint::Publication)?;
        }
        Checkpoint::Snapshot(snapshot) => snapshot.verify(&roster)?,
    }
    Ok(roster)
}

pub(super) fn open(
    keys: &mut Keyring,
    chain: &Chain,
    delivery: &Delivery,
    limits: &Limits,
    payload: Option<Payload>,
) -> Result<OpenedCheckpoint, BadCheckpoint> {
    let roster = check(keys, delivery, limits)?;
    let checkpoint = delivery.checkpoint.clone();
    let group = keys.group(&roster, checkpoint.group(), &delivery.grant)?;
    let base = chain.base_of(&checkpoint)?.map(|at| &chain.0[at]);
    if payload.as_ref().map(Payload::manifest) != checkpoint.manifest() {
        return Err(BadCheckpoint::OtherPayload);
    }
    let length = checkpoint.sealed_model().map_or(0, |model| model.bytes);
    let contents = match (&*checkpoint, payload) {
        (_, None) => Contents::default(),
        (Checkpoint::Sum(sum), Some(payload)) => open_sum(sum, &roster, &group, base, &payload)?,
        (Checkpoint::Published(_), Some(payload)) => {
            open_published(checkpoint.layout(), &roster, &group, payload.into_bytes(length))?
        }
        (Checkpoint::Snapshot(snapshot), Some(payload)) => {
            Contents::of(snapshot.open(&group.model_key(), payload.into_bytes(length))?)
        }
    };
    let names = match base.filter(|_| contents.scales.is_some()) {
        Some(base) => base.names,
        None => (group.protocol == Protocol::V2).then(|| {
            let values = values_digest(checkpoint.layout(), contents.state.as_ref());
            Names { values, state: group.model_key().digest(checkpoint.round(), values) }
        }),
    };
    Ok(OpenedCheckpoint { digest: checkpoint.digest(), checkpoint, group, contents, names })
}

fn open_published(
    layout: &Layout,
    roster: &Roster,
    group: &Group,
    sealed: Vec<u8>,
) -> Result<Contents, BadCheckpoint> {
    if roster.protocol() == Protocol::V2 {
        return Ok(Contents::of(group.model_key().unseal(layout, sealed)?));
    }
    let file = group.secret.unseal(Publication::binding(roster.digest()), sealed);
    let model = Tensors::from_safetensors(&file?)?;
    layout.check(&model.layout())?;
    let ranges = Ranges::of(&model, roster.privacy.settings.range);
    Ok(Contents { ranges, ..Contents::of(SharedState::of(model.into())) })
}

fn open_sum(
    sum: &Sum,
    roster: &Roster,
    group: &Group,
    base: Option<&OpenedCheckpoint>,
    payload: &Payload,
) -> Result<Contents, Unopened> {
    // First, since whether crafted words decrypt would tell of the key and the noise.
    if group.protocol == Protocol::V2 {
        let state = base.and_then(|base| base.names).ok_or(Unopened::NoBase)?.state;
        let (announcement, format) = (sum.announcement.digest(), sum.manifest.format);
        if !Tagger::new(&group.secret, announcement, format, state).accepts(sum, payload) {
            return Err(Unopened::Tag);
        }
    }
    let answers = sum.key_sums(roster, |answer, binding| {
        group.secret.unseal(binding, answer.for_participants.to_vec()).ok()
    });
    let key = match (roster.privacy.sharing(), &group.lattice_key) {
        (Some(sharing), _) => OpeningKey::ShareSums { sharing, answers: &answers },
        (None, Some(key)) => OpeningKey::Group(key),
        (None, None) => OpeningKey::None,
    };
    sum.open(roster, key, base.map(|base| &base.contents), payload)
}
