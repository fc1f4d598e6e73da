//! Sealing the shared model for others: a publication for a new roster, or a snapshot.

use std::sync::Arc;

use ringfed_aggregation::exact::SharedState;
use ringfed_aggregation::{Layout, Ranges};
use ringfed_payload::Payload;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::Extensions;
use ringfed_protocol::live::{DEFAULT_JOB, ModelKey, SealedState, ToCoordinator, Voucher};
use ringfed_protocol::round::{Grant, Publication, SealedModel};
use ringfed_protocol::{Coding, GroupSecret, Protocol, Statement};

use super::keyring::Keyring;
use super::{Action, OpenedCheckpoint};
use crate::Error;

/// Makes a new secret for the roster's participants, and seals the `state` under it if there is one.
pub(super) fn publish(
    keys: &Keyring,
    layout: Layout,
    state: Option<&SharedState>,
    coding: Coding,
) -> Result<Vec<Action>, Error> {
    let (secret, roster, privacy) =
        (GroupSecret::generate(), keys.roster.digest(), &keys.roster.privacy);
    let grant = |member| Ok(keys.identity.sign(Grant::new(&secret, roster, member)?));
    let grants = keys.roster.members.iter().map(grant).collect::<Result<_, Error>>()?;
    let (sealed, ranges, extensions) = match keys.roster.protocol() {
        Protocol::V1 => {
            let model = state.map(SharedState::model);
            let sealed = model.map(|model| {
                let room = layout.safetensors_bytes_limit() as usize + GroupSecret::OVERHEAD;
                let mut file = Vec::with_capacity(room);
                model.write_safetensors(&mut file).expect("writing to memory cannot fail");
                secret.seal(Publication::binding(roster), file.into())
            });
            (sealed, model.map(|model| Ranges::of(model, privacy.settings.range)), None)
        }
        Protocol::V2 => {
            let (key, mut list) = (ModelKey::new(&secret, roster), Extensions::default());
            // Differences are of no use without the model that they start from.
            if privacy.reveal == Reveal::Coordinator {
                list = list.with(&key.seal_for_coordinator(&keys.roster)?);
            }
            (state.map(|state| key.seal(0, state).1), None, Some(list))
        }
    };
    let (model, payload) = sealed.map(|sealed| code(coding, &sealed)).unzip();
    let (group, ranges) = (secret.id(), ranges.unwrap_or_default());
    let publication = Publication { roster, group, layout, ranges, model };
    let publication = Box::new(keys.identity.sign_with(publication, extensions));
    Ok(vec![Action::Offer(payload), Action::Send(ToCoordinator::Publish { publication, grants })])
}

/// Seals and signs for the state after a round of the current roster.
pub(super) fn vouch(
    keys: &Keyring,
    opened: &OpenedCheckpoint,
    coding: Coding,
) -> Option<Vec<Action>> {
    let OpenedCheckpoint { checkpoint, group, contents, .. } = opened;
    let state = contents.state.as_ref().filter(|_| {
        keys.roster.protocol() == Protocol::V2
            && keys.roster.is_witness(keys.id)
            && group.roster == keys.roster.digest()
            && contents.scales.is_none()
    })?;
    let (state, sealed) = group.model_key().seal(checkpoint.round(), state);
    let (model, payload) = code(coding, &sealed);
    let sealed = SealedState {
        roster: group.roster,
        group: group.id,
        job: DEFAULT_JOB.into(),
        round: checkpoint.round(),
        checkpoint: opened.digest,
        layout: checkpoint.layout().clone(),
        state,
        model,
    };
    let voucher = keys.identity.sign(Voucher { sealed: sealed.digest(), witness: keys.id });
    Some(vec![
        Action::Offer(Some(payload)),
        Action::Send(ToCoordinator::Vouch((sealed, voucher).into())),
    ])
}

fn code(coding: Coding, sealed: &[u8]) -> (SealedModel, Arc<Payload>) {
    let payload = Payload::from_bytes(coding, sealed);
    (
        SealedModel { bytes: sealed.len() as u64, manifest: payload.manifest().clone() },
        payload.into(),
    )
}
