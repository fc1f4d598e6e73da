//! The statements of one round, in the order in which they are made.
//!
//! Both protocols make them. The module `live` has what protocol 2 adds.

use bytes::Bytes;
use ringfed_aggregation::exact::{SharedState, Ties};
use ringfed_aggregation::{Arrived, Layout, Plan, Ranges};

use crate::extensions::{Attestation, Extension, SealedModelKey, Weight};
pub use crate::v1::{Checkpoint, Sum};
use crate::{
    Coding, Digest, FrameFormat, GroupSecret, Identity, Manifest, Member, MemberId, Privacy,
    Protocol, Roster, SealError, Signed, Statement,
};

/// The group's secret, sealed by the publisher for one participant.
#[derive(Clone, Debug, PartialEq)]
pub struct Grant {
    /// The roster whose participants share the secret.
    pub roster: Digest,
    /// The secret's public name.
    pub group: Digest,
    /// The only participant who can unseal it.
    pub member: MemberId,
    pub(crate) sealed: Bytes,
}

impl Grant {
    /// Seals `secret` for `member`.
    pub fn new(secret: &GroupSecret, roster: Digest, member: &Member) -> Result<Self, SealError> {
        let group = secret.id();
        let sealed = member.keys.seal(Self::binding(roster, group, member.id), secret.bytes())?;
        Ok(Self { roster, group, member: member.id, sealed })
    }

    /// Recovers the secret, if the publisher of `roster` granted it to `identity`.
    pub fn open(grant: &Signed<Self>, roster: &Roster, identity: &Identity) -> Option<GroupSecret> {
        let grant = roster.signed_by(roster.publisher, grant)?;
        let binding = Self::binding(roster.digest(), grant.group, grant.member);
        let secret = GroupSecret::from_bytes(&identity.unseal(binding, &grant.sealed).ok()?)?;
        (secret.id() == grant.group).then_some(secret)
    }

    fn binding(roster: Digest, group: Digest, member: MemberId) -> Digest {
        Digest::in_context("ringfed 1 sealed grant", &(roster, group, member))
    }
}

/// The model from which a roster's participants start.
#[derive(Clone, Debug, PartialEq)]
pub struct Publication {
    /// The digest of the roster under which it holds, and no other.
    pub roster: Digest,
    /// The name of the group's new secret.
    pub group: Digest,
    /// The names, types and shapes of the tensors.
    pub layout: Layout,
    /// The ranges for the first round.
    pub ranges: Ranges,
    /// The values. They are absent when the participants only average what they bring.
    pub model: Option<SealedModel>,
}

/// A model sealed under the group's secret. In protocol 1 it is a safetensors file.
#[derive(Clone, Debug, PartialEq)]
pub struct SealedModel {
    /// Its length when sealed.
    pub bytes: u64,
    /// The payload that carries it.
    pub manifest: Manifest,
}

impl SealedModel {
    /// Whether the manifest is that of its length, and at most `limit` bytes were sealed.
    pub(crate) fn is_within(&self, limit: u64) -> bool {
        let Self { bytes, manifest } = self;
        *bytes <= limit + GroupSecret::OVERHEAD as u64
            && manifest.has_format(FrameFormat::for_bytes(manifest.format.coding, *bytes))
    }
}

impl Publication {
    /// What the sealed model is bound to.
    pub fn binding(roster: Digest) -> Digest {
        Digest::in_context("ringfed 1 sealed model", &roster)
    }

    /// The publication, if it is the publisher's for `roster` and its payload fits its layout.
    pub fn verify<'a>(signed: &'a Signed<Self>, roster: &Roster) -> Result<&'a Self, &'static str> {
        let publication = roster
            .signed_by(roster.publisher, signed)
            .filter(|publication| publication.roster == roster.digest())
            .ok_or("the model does not come from this roster's publisher")?;
        let limit = match roster.protocol() {
            Protocol::V1 => publication.layout.safetensors_bytes_limit(),
            Protocol::V2 => SharedState::byte_length(&publication.layout),
        };
        let fits = publication.model.as_ref().is_none_or(|model| model.is_within(limit));
        fits.then_some(publication).ok_or("the published model's size does not fit its layout")
    }
}

/// Opens a round. Every later statement of the round is bound to its digest.
#[derive(Clone, Debug, PartialEq)]
pub struct Announcement {
    /// The round's number, which is never used again.
    pub round: u64,
    /// The digest of the roster under which it holds, and no other.
    pub roster: Digest,
    /// The roster's settings, repeated so that a checkpoint says how to open it.
    pub privacy: Privacy,
    /// The name of the group's secret.
    pub group: Digest,
    /// The checkpoint from which training starts.
    pub base: Digest,
    /// The names, types and shapes of the tensors.
    pub layout: Layout,
    /// Which tensors have a widened range.
    pub ranges: Ranges,
    /// How uploads are protected against faults.
    pub coding: Coding,
    /// The selected participants and their weights, by ascending number.
    pub weights: Vec<(MemberId, u64)>,
}

/// An announcement that a participant will not act on.
#[derive(Debug, thiserror::Error)]
#[error("the announcement departs from the roster: {0}")]
pub struct BadAnnouncement(String);

impl BadAnnouncement {
    pub(crate) fn new(reason: impl ToString) -> Self {
        Self(reason.to_string())
    }
}

impl Announcement {
    /// Checks the announcement against a version-1 roster, and derives the round's arithmetic.
    pub fn plan(&self, roster: &Roster) -> Result<Plan, BadAnnouncement> {
        let total = self.check(roster, Protocol::V1)?;
        let (settings, selected) = (self.privacy.settings, self.weights.len());
        Plan::new(settings, &self.layout, &self.ranges, selected, total, self.digest().0)
            .map_err(BadAnnouncement::new)
    }

    /// Returns the total weight, if the terms are the roster's and the roster is of `protocol`.
    pub(crate) fn check(
        &self,
        roster: &Roster,
        protocol: Protocol,
    ) -> Result<u64, BadAnnouncement> {
        let refuse = |reason: &str| Err(BadAnnouncement::new(reason));
        if self.roster != roster.digest() {
            return refuse("it names another roster");
        }
        if protocol != roster.protocol() {
            return refuse("it is of another protocol");
        }
        if self.privacy != roster.privacy {
            return refuse(&roster.privacy.differences(&self.privacy).join("; "));
        }
        if !self.weights.is_sorted_by(|a, b| a.0 < b.0)
            || self.weights.iter().any(|&(id, weight)| weight == 0 || roster.member(id).is_none())
        {
            return refuse("it selects a stranger, a member twice or a member of no weight");
        }
        if self.weights.iter().any(|&(_, weight)| weight != roster.weight_of(weight)) {
            return refuse("its weights are not equal, as federation.weights demands");
        }
        if self.weights.len() < roster.privacy.min_participants {
            return refuse("it selects fewer than federation.min_participants");
        }
        self.total_weight().map_or_else(|| refuse("its weights overflow"), Ok)
    }

    /// The weight of a selected participant.
    pub fn weight(&self, member: MemberId) -> Option<u64> {
        self.weights.binary_search_by_key(&member, |&(id, _)| id).ok().map(|at| self.weights[at].1)
    }

    /// The weight of all who were selected.
    pub fn total_weight(&self) -> Option<u64> {
        self.weights.iter().try_fold(0u64, |sum, &(_, weight)| sum.checked_add(weight))
    }

    /// What `members` add up to, if they are distinct, ascending and all selected.
    pub fn arrived(&self, members: &[MemberId]) -> Option<Arrived> {
        let weight = self.weights_of(members).try_fold(0u64, |sum, own| sum.checked_add(own?))?;
        members.is_sorted_by(|a, b| a < b).then_some(Arrived { uploads: members.len(), weight })
    }

    /// The weight of each of `members`, in one pass over the two ascending lists.
    fn weights_of(&self, members: &[MemberId]) -> impl Iterator<Item = Option<u64>> {
        let mut selected = self.weights.iter();
        members.iter().map(move |member| Some(selected.find(|(id, _)| id == member)?.1))
    }

    /// Whether `members` have under a quarter of the weight. Rescaling their sum would magnify
    /// its rounding too much.
    pub fn is_underweight(&self, members: &[MemberId]) -> bool {
        let arrived = self.arrived(members).map_or(0, |arrived| arrived.weight);
        self.total_weight().is_none_or(|total| arrived < total.div_ceil(4))
    }

    /// The one of `members` with over nine tenths of their weight, if there is one.
    pub fn dominant(&self, members: &[MemberId]) -> Option<MemberId> {
        self.heaviest(members).filter(|&(_, share)| share > 0.9).map(|(member, _)| member)
    }

    /// The heaviest of `members`, and its part of their weight.
    pub(crate) fn heaviest(&self, members: &[MemberId]) -> Option<(MemberId, f64)> {
        let total = self.arrived(members)?.weight;
        let (weight, &member) = self.weights_of(members).flatten().zip(members).max()?;
        Some((member, weight as f64 / total as f64))
    }

    /// The format of each upload and of their sum.
    pub fn frame_format(&self, plan: &Plan) -> FrameFormat {
        let symbol_bits = self.privacy.settings.wire_bits;
        FrameFormat { coding: self.coding, symbol_bits, words: plan.words() as u64 }
    }
}

/// A participant's word for its upload and for the key shares that go with it.
#[derive(Clone, Debug, PartialEq)]
pub struct Claim {
    /// The digest of the round's announcement, which fixes its layout and weights.
    pub announcement: Digest,
    /// Whose key must have signed this.
    pub member: MemberId,
    /// The digest of the encrypted update's manifest.
    pub payload: Digest,
    /// The digest of the sealed share for each key holder, in the roster's order. Shares that
    /// are drawn from pairwise secrets have a MAC instead.
    pub shares: Vec<Digest>,
}

impl Claim {
    /// What a sealed share is bound to.
    pub fn share_binding(announcement: Digest, member: MemberId, holder: MemberId) -> Digest {
        Digest::in_context("ringfed 1 sealed share", &(announcement, member, holder))
    }

    /// Names the set of uploads in a sum.
    pub fn set_digest<'a>(claims: impl Iterator<Item = &'a Signed<Claim>>) -> Digest {
        Self::digest_of_names(&claims.map(Signed::name).collect::<Vec<_>>())
    }

    pub(crate) fn digest_of_names(claims: &[Digest]) -> Digest {
        Digest::in_context("ringfed 1 set", &claims)
    }
}

/// A key holder's promise to answer for this set and no other in this round.
///
/// It names the sum too. Ciphertexts are malleable, so a coordinator who could have many sums
/// opened with one round's answers could probe the model by how the participants react.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Endorsement {
    /// The round, the contributors and the encrypted sum, as [`Sum::name`] names them.
    pub sum: Digest,
    /// The digest of the uploads' claims, as [`Claim::set_digest`] makes it.
    pub set: Digest,
    /// The key holder whose key must have signed this.
    pub holder: MemberId,
}

/// A key holder's sum of its shares of a set.
#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    /// The sum, the set and the author. Its digest binds both sealed copies.
    pub subject: Endorsement,
    /// The sum, sealed under the group's secret.
    pub for_participants: Bytes,
    /// The sum, sealed for the coordinator if the roster lets it open sums.
    pub for_coordinator: Option<Bytes>,
}

macro_rules! statements {
    ($($kind:ty => $context:literal $(with $($extension:ty)|+)?),+ $(,)?) => {
        $(impl Statement for $kind {
            const CONTEXT: &'static str = $context;
            const EXTENSIONS: &'static [u16] = &[$($(<$extension>::KIND),+)?];
        })+
    };
}

statements! {
    Grant => "ringfed 1 grant",
    Publication => "ringfed 1 publication" with SealedModelKey,
    Announcement => "ringfed 1 announcement",
    Claim => "ringfed 1 claim" with Ties | Weight | Attestation,
    Endorsement => "ringfed 1 endorsement",
    Answer => "ringfed 1 answer",
}
