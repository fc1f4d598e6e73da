//! The shared state under seal, and the signatures that vouch for it.
//!
//! Sealing is deterministic. So each witness signs the very bytes that the coordinator will keep,
//! without fetching them, and no single member can have the chain replaced by something else.

use std::fmt;

use ringfed_aggregation::Layout;
use ringfed_aggregation::exact::SharedState;
use zeroize::Zeroizing;

use crate::extensions::SealedModelKey;
use crate::round::{Publication, SealedModel};
use crate::{
    Digest, GroupSecret, Identity, MemberId, Protocol, Roster, SealError, Signed, Statement, encode,
};

/// The job of a federation that names none.
pub const DEFAULT_JOB: &str = "default";

#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    pub sealed: SealedState,
    /// By ascending witness.
    pub vouchers: Vec<Signed<Voucher>>,
}

/// The state after one round, as every member that holds it describes it.
#[derive(Clone, Debug, PartialEq)]
pub struct SealedState {
    pub roster: Digest,
    pub group: Digest,
    pub job: String,
    pub round: u64,
    /// The digest of that round's sum.
    pub checkpoint: Digest,
    pub layout: Layout,
    /// The [state digest](ModelKey::digest).
    pub state: Digest,
    pub model: SealedModel,
}

/// A witness's word that it holds this state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Voucher {
    /// The digest of a [`SealedState`].
    pub sealed: Digest,
    pub witness: MemberId,
}

impl Statement for SealedState {
    const CONTEXT: &'static str = "ringfed 2 sealed state";
}

impl Statement for Voucher {
    const CONTEXT: &'static str = "ringfed 2 voucher";
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BadSnapshot {
    #[error("the snapshot is of another roster or job, or its size does not fit its layout")]
    Unfit,
    #[error("the snapshot lists a witness twice, or out of order")]
    RepeatedWitness,
    #[error("{count} witnesses vouch for the snapshot, and it needs {needed}")]
    TooFewVouchers { count: usize, needed: usize },
    #[error("the snapshot does not hold the state that its witnesses signed")]
    OtherState,
    #[error(transparent)]
    Seal(#[from] SealError),
    #[error(transparent)]
    State(#[from] ringfed_aggregation::Error),
}

impl SealedState {
    /// Whether it is of this roster and job, and no larger than its layout calls for.
    pub fn fits(&self, roster: &Roster) -> bool {
        roster.protocol() == Protocol::V2
            && (self.roster, self.job.as_str()) == (roster.digest(), DEFAULT_JOB)
            && self.model.is_within(SharedState::byte_length(&self.layout))
    }
}

impl Snapshot {
    /// Checks all that can be checked without the payload.
    pub fn verify(&self, roster: &Roster) -> Result<(), BadSnapshot> {
        if !self.sealed.fits(roster) {
            return Err(BadSnapshot::Unfit);
        }
        if !self.vouchers.is_sorted_by(|a, b| a.unverified().witness < b.unverified().witness) {
            return Err(BadSnapshot::RepeatedWitness);
        }
        let (sealed, needed) = (self.sealed.digest(), roster.witnesses_needed());
        let count =
            self.vouchers.iter().filter(|signed| Voucher::counts(signed, sealed, roster)).count();
        if count < needed { Err(BadSnapshot::TooFewVouchers { count, needed }) } else { Ok(()) }
    }

    /// The state in `bytes`, the payload of a snapshot that has been verified.
    pub fn open(&self, key: &ModelKey, bytes: Vec<u8>) -> Result<SharedState, BadSnapshot> {
        let SealedState { round, layout, state: digest, .. } = &self.sealed;
        let state = key.unseal(layout, bytes)?;
        let found = key.digest(*round, values_digest(layout, Some(&state)));
        if found == *digest { Ok(state) } else { Err(BadSnapshot::OtherState) }
    }
}

impl Voucher {
    /// Whether a witness of `roster` signed this for the state whose digest is `sealed`.
    pub fn counts(signed: &Signed<Self>, sealed: Digest, roster: &Roster) -> bool {
        let witness = signed.unverified().witness;
        roster.is_witness(witness)
            && roster.signed_by(witness, signed) == Some(&Self { sealed, witness })
    }
}

/// Names a model's values, whatever its round and roster. It has no key, so it stays at the site.
pub fn values_digest(layout: &Layout, state: Option<&SharedState>) -> Digest {
    let mut hasher = blake3::Hasher::new_derive_key("ringfed 2 values");
    hasher.update(&encode(layout));
    for tensor in state.into_iter().flat_map(SharedState::wide_tensors) {
        // A tensor of its own starts on a chunk's boundary, where hashing is fastest.
        hasher.update(&Digest::of(tensor.bytes()).0);
    }
    Digest(hasher.finalize().into())
}

/// Seals and names the states of one roster. It follows from the group's secret but does not give
/// that away, so a coordinator that may open sums can have it too.
pub struct ModelKey {
    secret: GroupSecret,
    roster: Digest,
}

impl ModelKey {
    pub fn new(group: &GroupSecret, roster: Digest) -> Self {
        Self { secret: group.derived("ringfed 2 model key"), roster }
    }

    /// The state digest, from the [`values_digest`]. With the round in it, a state that stays as
    /// it was does not show.
    pub fn digest(&self, round: u64, values: Digest) -> Digest {
        let mut hasher = self.secret.hasher("ringfed 2 state digest");
        Digest(hasher.update(&encode(&(self.roster, round, values))).finalize().into())
    }

    /// The state digest, and the sealed state. The digest covers all that is sealed, so it can
    /// serve as the nonce.
    pub fn seal(&self, round: u64, state: &SharedState) -> (Digest, Vec<u8>) {
        let length = SharedState::byte_length(&state.model().layout()) as usize;
        let mut bytes = Zeroizing::new(Vec::with_capacity(length + GroupSecret::OVERHEAD));
        state.wide_tensors().for_each(|tensor| bytes.extend_from_slice(tensor.bytes()));
        let digest = self.digest(round, values_digest(&state.model().layout(), Some(state)));
        let nonce = std::array::from_fn(|at| digest.0[at]);
        (digest, self.secret.seal_with(nonce, Publication::binding(self.roster), bytes))
    }

    pub fn unseal(&self, layout: &Layout, bytes: Vec<u8>) -> Result<SharedState, BadSnapshot> {
        let bytes = self.secret.unseal(Publication::binding(self.roster), bytes)?;
        Ok(SharedState::from_bytes(layout, &bytes)?)
    }

    pub fn seal_for_coordinator(&self, roster: &Roster) -> Result<SealedModelKey, SealError> {
        let binding = Self::binding(self.roster);
        roster.coordinator.keys.seal(binding, self.secret.bytes()).map(SealedModelKey)
    }

    pub fn unseal_as_coordinator(
        sealed: &SealedModelKey,
        coordinator: &Identity,
        roster: Digest,
    ) -> Result<Self, SealError> {
        let secret =
            GroupSecret::from_bytes(&coordinator.unseal(Self::binding(roster), &sealed.0)?);
        Ok(Self { secret: secret.ok_or(SealError::DoesNotOpen)?, roster })
    }

    fn binding(roster: Digest) -> Digest {
        Digest::in_context("ringfed 2 sealed model key", &roster)
    }
}

impl fmt::Debug for ModelKey {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("ModelKey").finish_non_exhaustive()
    }
}
