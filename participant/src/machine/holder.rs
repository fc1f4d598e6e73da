//! A key holder: it endorses one set for each round and purpose, and answers once enough holders endorsed the same.
//!
//! Two sets of one sum could differ by a single upload, and their sums by its key. Since the
//! threshold is over half of the holders, two sets cannot both gather it.

use std::sync::Arc;

use bytes::Bytes;
use rayon::prelude::*;
use ringfed_aggregation::KeyShare;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::live::{Announcement, ToCoordinator};
use ringfed_protocol::round::{Answer, BadAnnouncement, Claim, Endorsement, Grant, Sum};
use ringfed_protocol::{Digest, Signed, Statement};

use super::keyring::{BadGrant, Group, Keyring};
use crate::ledger::Ledgers;
use crate::{Endorsed, Error};

pub(super) struct Holder {
    ledgers: Ledgers,
    endorsed: Option<CheckedSet>,
}

/// A set of uploads, as one key holder is shown it.
#[derive(Clone, Copy, Debug)]
pub struct Set<'a> {
    /// The round's announcement.
    pub announcement: &'a Announcement,
    /// The digest of the encrypted sum's manifest.
    pub payload: Digest,
    /// Each upload's claim and the holder's sealed share, by ascending member.
    pub uploads: &'a [(Signed<Claim>, Bytes)],
}

/// A set whose every upload has been checked.
struct CheckedSet {
    entry: Endorsed,
    purpose: Purpose,
    share_sum: KeyShare,
    roster: Digest,
    /// Absent where the participants get the model from the coordinator.
    group: Option<Arc<Group>>,
}

/// Why a holder will not endorse or answer.
#[derive(Debug, thiserror::Error)]
enum BadSet {
    #[error("this participant is not a key holder")]
    NotAHolder,
    #[error(transparent)]
    Announcement(#[from] BadAnnouncement),
    #[error(transparent)]
    Grant(#[from] BadGrant),
    #[error("it is empty")]
    Empty,
    #[error("it lists a member twice, or one who was not selected")]
    NotSelected,
    #[error("it has {uploads} uploads, and federation.min_participants is {minimum}")]
    TooFewUploads { uploads: usize, minimum: usize },
    #[error("it has under a quarter of the announced weight")]
    Underweight,
    #[error("the share of {0} {1}")]
    Share(String, BadShare),
    #[error(transparent)]
    ShareSum(#[from] ringfed_aggregation::Error),
    #[error("another set was endorsed in round {0}")]
    Superseded(u64),
    #[error("this participant keeps no ledger for sums of its purpose")]
    NoLedger,
    #[error("no set of this round was endorsed here")]
    NotEndorsed,
    #[error("{count} holders endorsed the set, and crypto.threshold is {threshold}")]
    TooFewEndorsements { count: usize, threshold: usize },
}

#[derive(Debug, thiserror::Error)]
enum BadShare {
    #[error("is not signed by it")]
    Unsigned,
    #[error("is bound to another announcement")]
    OtherRound,
    #[error("is not the one that it signed")]
    Substituted,
    #[error("does not open")]
    DoesNotOpen,
}

impl Holder {
    pub(super) fn new(ledgers: Ledgers) -> Self {
        Self { ledgers, endorsed: None }
    }

    pub(super) fn last_round(&self) -> u64 {
        self.ledgers.last_round()
    }

    pub(super) fn endorse(
        &mut self,
        keys: &mut Keyring,
        set: Set<'_>,
        grant: Option<&Signed<Grant>>,
    ) -> Result<ToCoordinator, Error> {
        let round = set.announcement.round;
        let set = match check(keys, set, grant) {
            Ok(set) => set,
            Err(reason) => return Ok(refuse(round, reason)),
        };
        let Some(ledger) = self.ledgers.of(set.purpose) else {
            return Ok(refuse(round, BadSet::NoLedger));
        };
        match ledger.last() {
            Some(last) if last == set.entry => {}
            Some(last) if last.round >= round => {
                return Ok(refuse(round, BadSet::Superseded(last.round)));
            }
            _ => ledger.record(set.entry)?,
        }
        let endorsement = self.endorsed.insert(set).entry.endorsement;
        Ok(ToCoordinator::Endorse(keys.identity.sign(endorsement)))
    }

    pub(super) fn answer(
        &self,
        keys: &Keyring,
        round: u64,
        endorsements: &[Signed<Endorsement>],
    ) -> Result<ToCoordinator, Error> {
        let roster = &keys.roster;
        let is_current =
            |set: &&CheckedSet| (set.entry.round, set.roster) == (round, roster.digest());
        let Some(set) = self.endorsed.as_ref().filter(is_current) else {
            return Ok(refuse(round, BadSet::NotEndorsed));
        };
        let subject = set.entry.endorsement;
        let has_endorsed = |&&holder: &&_| {
            let theirs = Endorsement { holder, ..subject };
            let signed = endorsements.iter().find(|signed| *signed.unverified() == theirs);
            signed.is_some_and(|signed| roster.signed_by(holder, signed).is_some())
        };
        let (count, threshold) =
            (roster.privacy.holders.iter().filter(has_endorsed).count(), roster.privacy.threshold);
        if count < threshold {
            return Ok(refuse(round, BadSet::TooFewEndorsements { count, threshold }));
        }
        let (binding, sum) = (subject.digest(), set.share_sum.to_bytes());
        let for_coordinator = match roster.privacy.reveal {
            Reveal::Coordinator => Some(roster.coordinator.keys.seal(binding, &sum)?),
            Reveal::Participants => None,
        };
        let for_participants = match (&set.group, set.purpose) {
            (Some(group), _) => group.secret.seal(binding, sum),
            // Everyone is to open the scales, and here they have no secret in common.
            (None, Purpose::Scales) => sum.to_vec(),
            (None, Purpose::Update) => Vec::new(),
        };
        Ok(ToCoordinator::Answer(keys.identity.sign(Answer {
            subject,
            for_participants: for_participants.into(),
            for_coordinator,
        })))
    }
}

fn refuse(round: u64, reason: BadSet) -> ToCoordinator {
    tracing::warn!(round, "refusing a set: {reason}");
    ToCoordinator::RefuseSet { round, reason: reason.to_string() }
}

fn check(
    keys: &mut Keyring,
    Set { announcement, payload, uploads }: Set<'_>,
    grant: Option<&Signed<Grant>>,
) -> Result<CheckedSet, BadSet> {
    let roster = keys.roster.clone();
    let privacy = &roster.privacy;
    let index = privacy.holder_index(keys.id).ok_or(BadSet::NotAHolder)?;
    announcement.plan(&roster)?;
    let group = grant.map(|grant| keys.group(&roster, announcement.group, grant)).transpose()?;

    let members: Vec<_> = uploads.iter().map(|(claim, _)| claim.unverified().member).collect();
    let arrived = announcement.arrived(&members).ok_or(BadSet::NotSelected)?;
    if arrived.uploads < privacy.min_participants {
        let (uploads, minimum) = (arrived.uploads, privacy.min_participants);
        return Err(BadSet::TooFewUploads { uploads, minimum });
    }
    if announcement.is_underweight(&members) {
        return Err(BadSet::Underweight);
    }

    let (digest, keys) = (announcement.digest(), &*keys);
    let shares = uploads.par_iter().map(|(signed, sealed)| {
        let member = signed.unverified().member;
        let blame = |fault| BadSet::Share(roster.name(member).into(), fault);
        let claim = roster.signed_by(member, signed).ok_or_else(|| blame(BadShare::Unsigned))?;
        if claim.announcement != digest {
            return Err(blame(BadShare::OtherRound));
        }
        if claim.shares.get(index) != Some(&Digest::of(sealed)) {
            return Err(blame(BadShare::Substituted));
        }
        let bytes = keys.identity.unseal(Claim::share_binding(digest, member, keys.id), sealed);
        let share = bytes
            .ok()
            .and_then(|bytes| KeyShare::from_bytes(&bytes, privacy.settings.ring_degree).ok());
        share.ok_or_else(|| blame(BadShare::DoesNotOpen))
    });
    let add = |mut sum: KeyShare, share: KeyShare| Ok(sum.add(&share).map(|()| sum)?);
    let share_sum = shares.try_reduce_with(add).ok_or(BadSet::Empty)??;

    let set = Claim::set_digest(uploads.iter().map(|(claim, _)| claim));
    let sum = Sum::name(digest, &members, payload);
    let endorsement = Endorsement { sum, set, holder: keys.id };
    let entry = Endorsed { round: announcement.round, endorsement };
    Ok(CheckedSet {
        entry,
        purpose: announcement.purpose(),
        share_sum,
        roster: roster.digest(),
        group,
    })
}
