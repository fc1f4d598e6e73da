//! The stored forms of the state. A released version never changes: a new one goes beside it, and
//! its reader gets another arm.

use std::borrow::Cow;
use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::Ranges;
use ringfed_protocol::message::Commit;
use ringfed_protocol::round::{Checkpoint, Claim, Grant, Sum};
use ringfed_protocol::storage::{self, Stored, Unreadable, version_of};
use ringfed_protocol::{RoundRecord, Signed, SignedRoster, SigningPublicKey};
use serde::{Deserialize, Serialize};

use super::{Committed, GROUP, Group, PAYLOAD, Pending, STATE, State};

pub(super) const MAX_STATE_BYTES: u64 = 4 << 30;
pub(super) const MAX_GROUP_BYTES: u64 = 64 << 20;

pub(super) fn read_state(bytes: &[u8]) -> Result<State, Unreadable> {
    match version_of(STATE, bytes)? {
        1 => StateV1::from_stored(bytes).map(State::from),
        other => Err(Unreadable::UnknownVersion(other)),
    }
}

pub(super) fn write_state(state: &State) -> Bytes {
    StateV1::from(state).to_stored().into()
}

pub(super) fn read_group(bytes: &[u8]) -> Result<Group, Unreadable> {
    match version_of(GROUP, bytes)? {
        1 => {
            let GroupV1 { roster, grants } = GroupV1::from_stored(bytes)?;
            Ok(Group { roster: roster.into_owned(), grants: grants.into_owned() })
        }
        other => Err(Unreadable::UnknownVersion(other)),
    }
}

pub(super) fn write_group(Group { roster, grants }: &Group) -> Bytes {
    GroupV1 { roster: Cow::Borrowed(roster), grants: grants.into() }.to_stored().into()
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

impl From<StateV1<'_>> for State {
    fn from(form: StateV1<'_>) -> Self {
        Self {
            operator: form.operator,
            roster_number: form.roster_number,
            last_announced: form.last_announced,
            committed: form.committed.map(|CommittedV1 { checkpoint, ranges, commit }| Committed {
                checkpoint,
                ranges,
                commit,
            }),
            pending: form.pending.map(|pending| {
                Arc::new(Pending {
                    sum: pending.sum.into_owned(),
                    uploads: pending.uploads.into_owned(),
                    record: pending.record.into_owned(),
                })
            }),
            last_record: form.last_record.map(Cow::into_owned),
        }
    }
}
