//! The first half of a round: announcing it, admitting and adding uploads, and fixing the set.

use std::collections::BTreeMap;
use std::sync::Arc;

use ringfed_aggregation::exact::Ties;
use ringfed_aggregation::{KeyShare, Layout, Ranges};
use ringfed_payload::{Framing, Payload};
use ringfed_protocol::extensions::{Extensions, Purpose, Weight};
use ringfed_protocol::live::{Announcement, Sum};
use ringfed_protocol::message::{MAX_WEIGHT, Upload};
use ringfed_protocol::round::{self, Claim};
use ringfed_protocol::{
    Coding, Digest, Manifest, MemberId, Protocol, PublicKeys, Roster, Signed, Statement, encode,
};

use super::{Abandoned, AwaitingAnswers, BadUpload, CannotAnnounce};
use crate::{CorruptSum, RunningSum};

/// Claims go to every key holder, so their extensions may take this and 6 bytes for each tensor.
const EXTENSION_BYTES: usize = 256;

/// The fields of a round's first [`Announcement`] that the roster leaves open.
pub(crate) struct Proposal {
    pub(crate) round: u64,
    pub(crate) group: Digest,
    pub(crate) base: Digest,
    pub(crate) layout: Layout,
    pub(crate) ranges: Ranges,
    pub(crate) coding: Coding,
    pub(crate) weights: BTreeMap<MemberId, u64>,
}

/// A round that has been announced.
pub(crate) struct AwaitingUploads {
    roster: Arc<Roster>,
    announcement: Arc<Announcement>,
    announcement_digest: Digest,
    framing: Framing,
    sum: RunningSum,
    added: BTreeMap<MemberId, Upload>,
}

/// An upload whose claim has been checked, so that its frames are worth fetching.
pub(crate) struct AdmittedUpload {
    member: MemberId,
    upload: Box<Upload>,
}

impl AdmittedUpload {
    pub(crate) fn manifest(&self) -> &Manifest {
        &self.upload.manifest
    }
}

impl AwaitingUploads {
    pub(crate) fn announce(
        roster: Arc<Roster>,
        Proposal { round, group, base, layout, ranges, coding, weights }: Proposal,
    ) -> Result<Self, CannotAnnounce> {
        let terms = round::Announcement {
            round,
            roster: roster.digest(),
            privacy: roster.privacy.clone(),
            group,
            base,
            layout,
            ranges,
            coding,
            weights: weights.into_iter().collect(),
        };
        let is_exact = roster.protocol() == Protocol::V2;
        let extensions = is_exact.then(|| Extensions::default().with(&Purpose::Scales));
        Self::new(roster, Announcement { terms, extensions }.into())
    }

    pub(crate) fn new(
        roster: Arc<Roster>,
        announcement: Arc<Announcement>,
    ) -> Result<Self, CannotAnnounce> {
        let framing = Framing::new(announcement.frame_format(&announcement.plan(&roster)?))?;
        Ok(Self {
            roster,
            announcement_digest: announcement.digest(),
            announcement,
            sum: RunningSum::empty(framing.clone()),
            framing,
            added: BTreeMap::new(),
        })
    }

    pub(crate) fn announcement(&self) -> &Arc<Announcement> {
        &self.announcement
    }

    pub(crate) fn framing(&self) -> &Framing {
        &self.framing
    }

    /// The uploads that are in the sum.
    pub(crate) fn added(&self) -> &BTreeMap<MemberId, Upload> {
        &self.added
    }

    /// Whether `member` is selected and not yet in the sum.
    pub(crate) fn awaits(&self, member: MemberId) -> bool {
        self.announcement.weight(member).is_some() && !self.added.contains_key(&member)
    }

    /// Whether `upload` claims to be for this round, and is no straggler from an earlier one.
    pub(crate) fn is_current(&self, upload: &Upload) -> bool {
        upload.claim.unverified().announcement == self.announcement_digest
    }

    /// Checks that `member` signed all of `upload` for this round, and that its parts have their
    /// sizes.
    pub(crate) fn admit(
        &self,
        member: MemberId,
        upload: Box<Upload>,
    ) -> Result<AdmittedUpload, BadUpload> {
        let (Upload { claim, manifest, shares }, privacy) = (&*upload, &self.roster.privacy);
        let share_bytes =
            PublicKeys::sealed_bytes(KeyShare::byte_length(privacy.settings.ring_degree));
        let is_sound = self.awaits(member)
            && self.is_current(&upload)
            && manifest.has_format(self.framing.format())
            && shares.len() == privacy.holders.len()
            && shares.iter().all(|share| share.len() == share_bytes)
            && self.has_report(claim)
            && self.roster.signed_by(member, claim).is_some_and(|claim| {
                (claim.member, claim.payload) == (member, manifest.digest())
                    && shares.iter().map(|share| Digest::of(share)).eq(claim.shares.iter().copied())
            });
        if is_sound { Ok(AdmittedUpload { member, upload }) } else { Err(BadUpload::Unsound) }
    }

    /// Whether a claim's extensions are of a fair size, and hold what the second sum needs.
    fn has_report(&self, claim: &Signed<Claim>) -> bool {
        let layout = &self.announcement.layout;
        let limit = EXTENSION_BYTES + 6 * layout.names().count();
        claim.extensions().is_none_or(|list| encode(list).len() <= limit)
            && (self.announcement.purpose() != Purpose::Scales
                || report(claim).is_some_and(|(_, ties)| ties.check(layout).is_ok()))
    }

    /// Adds the frames of an upload to the sum, once for each member.
    pub(crate) fn add(
        &mut self,
        AdmittedUpload { member, upload }: AdmittedUpload,
        payload: Payload,
    ) -> Result<(), BadUpload> {
        if *payload.manifest() != upload.manifest || !self.awaits(member) {
            return Err(BadUpload::OtherPayload);
        }
        self.sum.add(payload);
        self.added.insert(member, *upload);
        Ok(())
    }

    /// Whether the key holders would accept a set of so many uploads.
    pub(crate) fn is_enough(&self, uploads: usize) -> bool {
        uploads >= self.roster.privacy.min_participants
    }

    /// Takes no more uploads. Also returns how many symbols of the sum its parity restored.
    pub(crate) fn fix_set(self) -> Result<(AwaitingAnswers, u64), Abandoned> {
        let contributors: Vec<_> = self.added.keys().copied().collect();
        if !self.is_enough(contributors.len()) {
            let (arrived, minimum) = (contributors.len(), self.roster.privacy.min_participants);
            return Err(Abandoned::TooFewUploads { arrived, minimum });
        }
        if self.announcement.is_underweight(&contributors) {
            return Err(Abandoned::Underweight);
        }
        Ok(self.fix_any_set()?)
    }

    /// Like [`fix_set`](Self::fix_set), but leaves a small or light set for the holders to refuse.
    pub(crate) fn fix_any_set(self) -> Result<(AwaitingAnswers, u64), CorruptSum> {
        let Self { roster, announcement, sum, added, .. } = self;
        let (payload, symbols_corrected) = sum.finish()?;
        let (contributors, manifest) =
            (added.keys().copied().collect(), payload.manifest().clone());
        let sum = Sum { announcement, contributors, manifest, answers: Vec::new() };
        let uploads = added.into_values().map(|upload| (upload.claim, upload.shares)).collect();
        Ok((AwaitingAnswers::new(roster, sum, uploads, payload.into()), symbols_corrected))
    }
}

/// The weight and the ties that a claim in a sum of scales gives for the update that follows.
pub(super) fn report(claim: &Signed<Claim>) -> Option<(u64, Ties)> {
    let list = claim.extensions()?;
    let Weight(weight) = list.require().ok()?;
    (1..=MAX_WEIGHT).contains(&weight).then_some((weight, list.get().ok()?.unwrap_or_default()))
}
