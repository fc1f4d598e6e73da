//! The stored forms of the state. A released version never changes: a new one goes beside it, and
//! its reader gets another arm.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::Ranges;
use ringfed_protocol::extensions::SealedModelKey;
use ringfed_protocol::live::{Checkpoint, Sum};
use ringfed_protocol::message::Commit;
use ringfed_protocol::round::{Claim, Grant};
use ringfed_protocol::storage::{self, Stored, Unreadable, version_of};
use ringfed_protocol::{
    Digest, MemberId, Protocol, RoundRecord, Signed, SignedRoster, SigningPublicKey,
};
use serde::{Deserialize, Serialize};

use super::{Committed, GROUP, Group, LatestKey, PAYLOAD, Pending, STATE, State};

pub(super) const MAX_STATE_BYTES: u64 = 4 << 30;
pub(super) const MAX_GROUP_BYTES: u64 = 64 << 20;

pub(super) fn read_state(bytes: &[u8]) -> Result<State, Unreadable> {
    match version_of(STATE, bytes)? {
        1 => StateV1::from_stored(bytes).map(|core| state(core, Protocol::V1, Vec::new(), None)),
        2 => StateV2::from_stored(bytes).map(|StateV2 { core, earlier, scales, holder_keys }| {
            let latest = |(holder, name, since)| (holder, LatestKey { name, since });
            let holder_keys = holder_keys.into_iter().map(latest).collect();
            State { holder_keys, ..state(core, Protocol::V2, earlier, scales) }
        }),
        other => Err(Unreadable::UnknownVersion(other)),
    }
}

pub(super) fn write_state(state: &State) -> Bytes {
    let core = StateV1::from(state);
    if state.protocol == Protocol::V1 {
        return core.to_stored().into();
    }
    let earlier = state.committed.as_ref().map_or(Vec::new(), |last| last.earlier.clone());
    let scales = state.pending.as_ref().and_then(|pending| pending.scales.clone());
    let holder_keys =
        state.holder_keys.iter().map(|(&id, key)| (id, key.name, key.since)).collect();
    StateV2 { core, earlier, scales, holder_keys }.to_stored().into()
}

pub(super) fn read_group(bytes: &[u8]) -> Result<Group, Unreadable> {
    let GroupV2 { core: GroupV1 { roster, grants }, model_key } = match version_of(GROUP, bytes)? {
        1 => GroupV2 { core: GroupV1::from_stored(bytes)?, model_key: None },
        2 => GroupV2::from_stored(bytes)?,
        other => return Err(Unreadable::UnknownVersion(other)),
    };
    Ok(Group { roster: roster.into_owned(), grants: grants.into_owned(), model_key })
}

pub(super) fn write_group(Group { roster, grants, model_key }: &Group) -> Bytes {
    let core = GroupV1 { roster: Cow::Borrowed(roster), grants: grants.into() };
    match roster.extensions() {
        None => core.to_stored().into(),
        Some(_) => GroupV2 { core, model_key: model_key.clone() }.to_stored().into(),
    }
}

/// A payload's frames, end to end. Their manifest, in the state, checks them.
pub(super) fn read_frames(bytes: &[u8]) -> Result<&[u8], Unreadable> {
    match version_of(PAYLOAD, bytes)? {
        1 => storage::strip_header(PAYLOAD, 1, bytes),
        other => Err(Unreadable::UnknownVersion(other)),
    }
}

pub(super) fn write_frames(frames: &[Bytes]) -> Vec<Bytes> {
    [&[storage::header(PAYLOAD, 1).into()], frames].concat()
}

#[derive(Serialize, Deserialize)]
struct StateV1<'a> {
    operator: SigningPublicKey,
    roster_number: u64,
    last_announced: u64,
    committed: Option<CommittedV1>,
    pending: Option<PendingV1<'a>>,
    last_record: Option<Cow<'a, RoundRecord>>,
}

#[derive(Serialize, Deserialize)]
struct CommittedV1 {
    checkpoint: Arc<Checkpoint>,
    ranges: Ranges,
    commit: Commit,
}

#[derive(Serialize, Deserialize)]
struct PendingV1<'a> {
    sum: Cow<'a, Sum>,
    uploads: Cow<'a, [(Signed<Claim>, Vec<Bytes>)]>,
    record: Cow<'a, RoundRecord>,
}

#[derive(Serialize, Deserialize)]
struct GroupV1<'a> {
    roster: Cow<'a, SignedRoster>,
    grants: Cow<'a, [Signed<Grant>]>,
}

#[derive(Serialize, Deserialize)]
struct StateV2<'a> {
    core: StateV1<'a>,
    earlier: Vec<Arc<Checkpoint>>,
    scales: Option<Arc<Checkpoint>>,
    holder_keys: Vec<(MemberId, Digest, u64)>,
}

#[derive(Serialize, Deserialize)]
struct GroupV2<'a> {
    core: GroupV1<'a>,
    model_key: Option<SealedModelKey>,
}

impl Stored for StateV2<'_> {
    const KIND: &'static str = STATE;
    const VERSION: u32 = 2;
    const MAX_BYTES: u64 = MAX_STATE_BYTES;
}

impl Stored for GroupV2<'_> {
    const KIND: &'static str = GROUP;
    const VERSION: u32 = 2;
    const MAX_BYTES: u64 = MAX_GROUP_BYTES;
}

impl Stored for StateV1<'_> {
    const KIND: &'static str = STATE;
    const MAX_BYTES: u64 = MAX_STATE_BYTES;
}

impl Stored for GroupV1<'_> {
    const KIND: &'static str = GROUP;
    const MAX_BYTES: u64 = MAX_GROUP_BYTES;
}

impl<'a> From<&'a State> for StateV1<'a> {
    fn from(state: &'a State) -> Self {
        Self {
            operator: state.operator,
            roster_number: state.roster_number,
            last_announced: state.last_announced,
            committed: state.committed.as_ref().map(|committed| CommittedV1 {
                checkpoint: committed.checkpoint.clone(),
                ranges: committed.ranges.clone(),
                commit: committed.commit,
            }),
            pending: state.pending.as_deref().map(|pending| PendingV1 {
                sum: Cow::Borrowed(&pending.sum),
                uploads: Cow::Borrowed(&pending.uploads),
                record: Cow::Borrowed(&pending.record),
            }),
            last_record: state.last_record.as_ref().map(Cow::Borrowed),
        }
    }
}

fn state(
    form: StateV1<'_>,
    protocol: Protocol,
    earlier: Vec<Arc<Checkpoint>>,
    scales: Option<Arc<Checkpoint>>,
) -> State {
    State {
        operator: form.operator,
        roster_number: form.roster_number,
        protocol,
        last_announced: form.last_announced,
        committed: (form.committed).map(|CommittedV1 { checkpoint, ranges, commit }| Committed {
            earlier,
            checkpoint,
            ranges,
            commit,
        }),
        pending: form.pending.map(|pending| {
            Arc::new(Pending {
                scales,
                sum: pending.sum.into_owned(),
                uploads: pending.uploads.into_owned(),
                record: pending.record.into_owned(),
            })
        }),
        last_record: form.last_record.map(Cow::into_owned),
        holder_keys: BTreeMap::new(),
    }
}
