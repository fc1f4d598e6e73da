//! The first half of a round: announcing it, admitting and adding uploads, and fixing the set.

use std::collections::BTreeMap;
use std::sync::Arc;

use ringfed_aggregation::exact::{Tag, Ties};
use ringfed_aggregation::{Layout, Ranges};
use ringfed_payload::{Framing, Payload};
use ringfed_protocol::extensions::{Attestation, Extensions, HolderKeys, Purpose, Weight};
use ringfed_protocol::live::{Announcement, Sum, SumTag};
use ringfed_protocol::message::{MAX_WEIGHT, Upload};
use ringfed_protocol::round::{self, Claim};
use ringfed_protocol::{
    Coding, Digest, Manifest, MemberId, Protocol, Roster, Signed, Statement, encode,
};

use super::{Abandoned, AwaitingAnswers, BadUpload, CannotAnnounce};
use crate::{CorruptSum, RunningSum};

/// Claims go to every key holder, so their extensions may take this and 6 bytes for each tensor.
const EXTENSION_BYTES: usize = 1024;

/// The fields of a round's first [`Announcement`] that the roster leaves open.
pub(crate) struct Proposal {
    pub(crate) round: u64,
    pub(crate) group: Digest,
    pub(crate) base: Digest,
    pub(crate) layout: Layout,
    pub(crate) ranges: Ranges,
    pub(crate) coding: Coding,
    pub(crate) weights: BTreeMap<MemberId, u64>,
    pub(crate) holder_keys: Option<HolderKeys>,
}

/// A round that has been announced.
pub(crate) struct AwaitingUploads {
    roster: Arc<Roster>,
    announcement: Arc<Announcement>,
    announcement_digest: Digest,
    framing: Framing,
    share_bytes: Vec<usize>,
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
        Proposal { round, group, base, layout, ranges, coding, weights, holder_keys }: Proposal,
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
        let extensions = is_exact.then(|| list(Purpose::Scales, holder_keys));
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
            share_bytes: announcement.share_bytes(),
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
        let Upload { claim, manifest, shares } = &*upload;
        // Drawn shares have a MAC in place of a digest, which only their holder can check.
        let sealed = if self.announcement.is_attested() { &[] } else { &shares[..] };
        let is_sound = self.awaits(member)
            && self.is_current(&upload)
            && manifest.has_format(self.framing.format())
            && shares.iter().map(|share| share.len()).eq(self.share_bytes.iter().copied())
            && self.has_report(claim)
            && self.has_attestation(claim)
            && self.roster.signed_by(member, claim).is_some_and(|claim| {
                (claim.member, claim.payload) == (member, manifest.digest())
                    && sealed.iter().map(|share| Digest::of(share)).eq(claim.shares.iter().copied())
            });
        if is_sound { Ok(AdmittedUpload { member, upload }) } else { Err(BadUpload::Unsound) }
    }

    /// Whether a claim's extensions are of a fair size, and hold what the second sum needs.
    fn has_report(&self, claim: &Signed<Claim>) -> bool {
        let layout = &self.announcement.layout;
        let limit = EXTENSION_BYTES + 6 * layout.names().count();
        claim.extensions().is_none_or(|list| encode(list).len() <= limit)
            && (self.announcement.purpose() != Purpose::Scales
                || report(claim).is_some_and(|(weight, ties)| {
                    weight == self.roster.weight_of(weight) && ties.check(layout).is_ok()
                }))
    }

    fn has_attestation(&self, claim: &Signed<Claim>) -> bool {
        let bits = self.framing.format().symbol_bits;
        !self.announcement.is_attested()
            || attestation(claim).is_some_and(|own| Tag::from_bytes(&own.tag, bits).is_some())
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
        self.announcement.check_max_share(&self.roster, &contributors)?;
        self.check_models()?;
        Ok(self.fix_any_set()?)
    }

    /// The key holders would refuse uploads that name several state digests.
    fn check_models(&self) -> Result<(), Abandoned> {
        let mut by_state: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (&member, upload) in self.added.iter().filter(|_| self.announcement.is_attested()) {
            by_state
                .entry(attestation(&upload.claim).map(|own| own.state))
                .or_default()
                .push(member);
        }
        let mut camps: Vec<_> = by_state.into_values().collect();
        camps.sort_by_key(|camp| std::cmp::Reverse(camp.len()));
        let [largest, next, ..] = &camps[..] else { return Ok(()) };
        let majority = largest.len();
        let outnumbered = camps.iter().filter(|camp| camp.len() < majority);
        let [first, second] = [next[0], largest[0]].map(|member| self.roster.name(member).into());
        let dissenters = outnumbered.flatten().copied().collect();
        Err(Abandoned::SeveralModels { first, second, dissenters, majority })
    }

    /// Like [`fix_set`](Self::fix_set), but leaves a small or light set for the holders to refuse.
    pub(crate) fn fix_any_set(self) -> Result<(AwaitingAnswers, u64), CorruptSum> {
        let Self { roster, announcement, sum, added, .. } = self;
        let (payload, symbols_corrected) = sum.finish()?;
        let (contributors, manifest) =
            (added.keys().copied().collect(), payload.manifest().clone());
        let attested = announcement.is_attested().then(|| {
            added.values().filter_map(|upload| attestation(&upload.claim)).collect::<Vec<_>>()
        });
        let tag = attested.and_then(|all| SumTag::of(payload.manifest().format, &all));
        let sum = Sum { announcement, contributors, manifest, answers: Vec::new(), tag };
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

fn attestation(claim: &Signed<Claim>) -> Option<Attestation> {
    claim.extensions()?.require().ok()
}

/// The extensions that both announcements of a round have.
pub(super) fn list(purpose: Purpose, holder_keys: Option<HolderKeys>) -> Extensions {
    holder_keys.iter().fold(Extensions::default().with(&purpose), Extensions::with)
}
