//! The shared model: opening a checkpoint, and publishing one for a new roster.

use std::sync::Arc;

use ringfed_aggregation::{Layout, OpeningKey, Ranges, Tensors};
use ringfed_payload::Payload;
use ringfed_protocol::config::Limits;
use ringfed_protocol::message::{Delivery, ToCoordinator};
use ringfed_protocol::round::{
    Answer, BadAnnouncement, Checkpoint, Grant, Publication, SealedModel, Sum,
};
use ringfed_protocol::{Coding, Digest, GroupSecret, Roster, RosterError, SealError, Signed};

use super::keyring::{BadGrant, Group, Keyring};
use super::{Action, Start};
use crate::Error;

/// A checkpoint that has opened.
pub(super) struct OpenedCheckpoint {
    pub(super) checkpoint: Digest,
    pub(super) round: u64,
    /// The key holders' answers with which it opened.
    answers: Vec<Signed<Answer>>,
    pub(super) group: Arc<Group>,
    pub(super) layout: Layout,
    pub(super) ranges: Ranges,
    pub(super) model: Option<Arc<Tensors>>,
}

/// Why a checkpoint does not open.
#[derive(Debug, thiserror::Error)]
pub(super) enum BadCheckpoint {
    #[error("the checkpoint's roster is neither this one nor an earlier one")]
    LaterRoster,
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
    Seal(#[from] SealError),
    #[error(transparent)]
    Tensors(#[from] ringfed_aggregation::Error),
}

impl OpenedCheckpoint {
    /// Whether `checkpoint` is certain to open to this model.
    ///
    /// A restarted coordinator collects the answers anew. Vouching for them untried could commit
    /// a checkpoint that nobody else can open.
    pub(super) fn vouches_for(&self, checkpoint: &Checkpoint) -> bool {
        self.checkpoint == checkpoint.digest()
            && self.answers.iter().all(|answer| answers(checkpoint).contains(answer))
    }

    pub(super) fn as_start(&self) -> Start {
        self.model.clone().map_or_else(|| Start::Layout(self.layout.clone()), Start::Model)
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
    }
    Ok(roster)
}

pub(super) fn open(
    keys: &mut Keyring,
    delivery: &Delivery,
    limits: &Limits,
    payload: Option<Payload>,
) -> Result<OpenedCheckpoint, BadCheckpoint> {
    let roster = check(keys, delivery, limits)?;
    let checkpoint = &*delivery.checkpoint;
    let group = keys.group(&roster, checkpoint.group(), &delivery.grant)?;
    if payload.as_ref().map(Payload::manifest) != checkpoint.manifest() {
        return Err(BadCheckpoint::OtherPayload);
    }
    let opened = payload.map(|payload| match checkpoint {
        Checkpoint::Published(signed) => {
            let model = open_published(signed.unverified(), &group, payload)?;
            let ranges = Ranges::of(&model, roster.privacy.settings.range);
            Ok((model, ranges))
        }
        Checkpoint::Sum(sum) => open_sum(sum, &roster, &group, &payload),
    });
    let (model, ranges) = opened.transpose()?.unzip();
    Ok(OpenedCheckpoint {
        checkpoint: checkpoint.digest(),
        round: checkpoint.round(),
        answers: answers(checkpoint).to_vec(),
        group,
        layout: checkpoint.layout().clone(),
        ranges: ranges.unwrap_or_default(),
        model: model.map(Arc::new),
    })
}

fn answers(checkpoint: &Checkpoint) -> &[Signed<Answer>] {
    match checkpoint {
        Checkpoint::Published(_) => &[],
        Checkpoint::Sum(sum) => &sum.answers,
    }
}

fn open_published(
    publication: &Publication,
    group: &Group,
    payload: Payload,
) -> Result<Tensors, BadCheckpoint> {
    let sealed = payload.into_bytes(publication.model.as_ref().map_or(0, |model| model.bytes));
    let file = group.secret.unseal(Publication::binding(publication.roster), sealed);
    let model = Tensors::from_safetensors(&file?)?;
    publication.layout.check(&model.layout())?;
    Ok(model)
}

fn open_sum(
    sum: &Sum,
    roster: &Roster,
    group: &Group,
    payload: &Payload,
) -> Result<(Tensors, Ranges), BadCheckpoint> {
    let (plan, arrived) = sum.plan(roster)?;
    let answers = sum.key_sums(roster, |answer, binding| {
        group.secret.unseal(binding, answer.for_participants.to_vec()).ok()
    });
    let key = match (roster.privacy.sharing(), &group.lattice_key) {
        (Some(sharing), _) => OpeningKey::ShareSums { sharing, answers: &answers },
        (None, Some(key)) => OpeningKey::Group(key),
        (None, None) => OpeningKey::None,
    };
    Ok(plan.open_with_ranges(key, arrived, payload)?)
}

/// Makes a new secret for the roster's participants, and seals the model under it.
pub(super) fn publish(keys: &Keyring, start: &Start, coding: Coding) -> Result<Vec<Action>, Error> {
    let (secret, roster) = (GroupSecret::generate(), keys.roster.digest());
    let grant = |member| Ok(keys.identity.sign(Grant::new(&secret, roster, member)?));
    let grants = keys.roster.members.iter().map(grant).collect::<Result<_, Error>>()?;
    let (layout, ranges, sealed) = match start {
        Start::Layout(layout) => (layout.clone(), Ranges::default(), None),
        Start::Model(model) => {
            let layout = model.layout();
            let room = layout.safetensors_bytes_limit() as usize + GroupSecret::OVERHEAD;
            let mut file = Vec::with_capacity(room);
            model.write_safetensors(&mut file).expect("writing to memory cannot fail");
            let sealed = secret.seal(Publication::binding(roster), file.into());
            let ranges = Ranges::of(model, keys.roster.privacy.settings.range);
            (layout, ranges, Some((sealed.len() as u64, Payload::from_bytes(coding, &sealed))))
        }
    };
    let describe = |(bytes, payload): &(u64, Payload)| SealedModel {
        bytes: *bytes,
        manifest: payload.manifest().clone(),
    };
    let model = sealed.as_ref().map(describe);
    let publication = Publication { roster, group: secret.id(), layout, ranges, model };
    let publication = Box::new(keys.identity.sign(publication));
    Ok(vec![
        Action::Offer(sealed.map(|(_, payload)| Arc::new(payload))),
        Action::Send(ToCoordinator::Publish { publication, grants }),
    ])
}
