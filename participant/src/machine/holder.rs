//! A key holder: it endorses one set for each round and purpose, and answers once enough holders endorsed the same.
//!
//! Two sets of one sum could differ by a single upload, and their sums by its key. Since the
//! threshold is over half of the holders, two sets cannot both gather it.

use std::sync::Arc;

use bytes::Bytes;
use rayon::prelude::*;
use ringfed_aggregation::KeyShare;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::{HolderKeys, Purpose};
use ringfed_protocol::live::{Announcement, Dominated, Encapsulation, ToCoordinator};
use ringfed_protocol::round::{Answer, BadAnnouncement, Claim, Endorsement, Grant, Sum};
use ringfed_protocol::{Digest, MemberId, Protocol, Signed, Statement};

use super::keyring::{BadGrant, Group, Keyring};
use super::shares::{self, BadShare, Epoch};
use crate::ledger::Ledgers;
use crate::{Endorsed, Error};

pub(super) struct Holder {
    ledgers: Ledgers,
    epoch: Option<Epoch>,
    endorsed: Option<CheckedSet>,
}

/// A set of uploads, as one key holder is shown it.
#[derive(Clone, Copy, Debug)]
pub struct Set<'a> {
    /// The round's announcement.
    pub announcement: &'a Announcement,
    /// The name of the encrypted sum's words.
    pub payload: Digest,
    /// Each upload's claim and what it has for this holder, by ascending member.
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
    #[error(transparent)]
    Dominated(#[from] Dominated),
    #[error("this holder does not have the key that it names, as after a restart")]
    NoKey,
    #[error("the share of {0} {1}")]
    Share(String, BadShare),
    #[error("the share of {first} does not open")]
    Drawn { first: String, members: Vec<MemberId> },
    #[error("its uploads were not all made from one model")]
    SeveralModels,
    #[error(transparent)]
    ShareSum(#[from] ringfed_aggregation::Error),
    #[error("another set was endorsed in round {0}")]
    Superseded(u64),
    #[error("this participant keeps no ledger for sums of its purpose")]
    NoLedger,
    #[error(
        "this holder has lost its ledger, and cannot know which sets it has signed; it holds keys \
         again once the operator has run `ringfed provision update`"
    )]
    LostLedger,
    #[error("no set of this round was endorsed here")]
    NotEndorsed,
    #[error("{count} holders endorsed the set, and crypto.threshold is {threshold}")]
    TooFewEndorsements { count: usize, threshold: usize },
}

impl Holder {
    pub(super) fn new(ledgers: Ledgers) -> Self {
        Self { ledgers, epoch: None, endorsed: None }
    }

    pub(super) fn last_round(&self) -> u64 {
        self.ledgers.last_round()
    }

    /// A key that covers `round`. A new one erases the last, with all its secrets.
    pub(super) fn renew_key(&mut self, keys: &Keyring, round: u64) -> Option<ToCoordinator> {
        keys.roster
            .privacy
            .holder_index(keys.id)
            .filter(|_| keys.roster.protocol() == Protocol::V2)?;
        self.epoch.take_if(|epoch| !epoch.key().unverified().covers(round));
        let epoch = self.epoch.get_or_insert_with(|| Epoch::begin(keys, round));
        Some(ToCoordinator::HolderKey(epoch.key().clone().into()))
    }

    pub(super) fn accept(&mut self, keys: &Keyring, offered: &[Signed<Encapsulation>]) {
        self.epoch.iter_mut().for_each(|epoch| epoch.accept(&keys.roster, offered));
    }

    /// Erases the secrets of earlier rounds, and a key that has expired, unasked.
    pub(super) fn forget_before(&mut self, round: u64) {
        self.epoch.take_if(|epoch| epoch.key().unverified().has_expired(round));
        self.epoch.iter_mut().for_each(|epoch| epoch.advance(round));
    }

    pub(super) fn forget_all(&mut self) {
        self.epoch = None;
    }

    pub(super) fn endorse(
        &mut self,
        keys: &mut Keyring,
        set: Set<'_>,
        grant: Option<&Signed<Grant>>,
    ) -> Result<ToCoordinator, Error> {
        let round = set.announcement.round;
        // Drawn shares are gone after a restart, whatever became of the ledger. Sealed ones are not.
        let is_sealed = set.announcement.holder_keys().is_none();
        let set = match check(keys, self.epoch.as_mut(), set, grant) {
            Ok(set) => set,
            Err(reason) => return Ok(refuse(round, reason)),
        };
        if is_sealed && self.ledgers.is_lost(set.purpose, set.roster) {
            return Ok(refuse(round, BadSet::LostLedger));
        }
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
        self.ledgers.mark(set.purpose, set.roster);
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
    match reason {
        BadSet::Drawn { members, .. } => ToCoordinator::RefuseShares { round, members },
        reason => ToCoordinator::RefuseSet { round, reason: reason.to_string() },
    }
}

fn check(
    keys: &mut Keyring,
    epoch: Option<&mut Epoch>,
    set @ Set { announcement, payload, uploads }: Set<'_>,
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
    announcement.check_max_share(&roster, &members)?;

    let digest = announcement.digest();
    if let Some((stray, _)) = uploads.iter().find(|by| by.0.unverified().announcement != digest) {
        let name = roster.name(stray.unverified().member).into();
        return Err(BadSet::Share(name, BadShare::OtherRound));
    }
    let share_sum = match announcement.holder_keys() {
        Some(HolderKeys(names)) => {
            let epoch = epoch.filter(|epoch| names[index] == Some(epoch.name()));
            add_drawn(keys, index, epoch.ok_or(BadSet::NoKey)?, set)?
        }
        None => add_sealed(keys, index, set)?,
    };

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

fn add_sealed(keys: &Keyring, index: usize, set: Set<'_>) -> Result<KeyShare, BadSet> {
    let shares = set.uploads.par_iter().map(|(claim, sealed)| {
        let blame =
            |fault| BadSet::Share(keys.roster.name(claim.unverified().member).into(), fault);
        shares::unseal(keys, index, (claim, sealed)).map_err(blame)
    });
    let add = |mut sum: KeyShare, share: KeyShare| Ok(sum.add(&share).map(|()| sum)?);
    shares.try_reduce_with(add).ok_or(BadSet::Empty)?
}

/// A coordinator that gave one member a working model and the others a dead one would find that
/// member's update in the sum, so all uploads must name one state digest.
fn add_drawn(
    Keyring { roster, .. }: &Keyring,
    index: usize,
    epoch: &mut Epoch,
    Set { announcement, uploads, .. }: Set<'_>,
) -> Result<KeyShare, BadSet> {
    epoch.advance(announcement.round);
    let length = announcement.share_bytes()[index];
    let (mut total, mut members) = (None, Vec::new());
    for (claim, wrapped) in uploads {
        match (epoch.draw(roster, (claim, wrapped), length), &mut total) {
            (None, _) => members.push(claim.unverified().member),
            (Some(first), None) => total = Some(first),
            (Some((share, own)), Some((sum, state))) if own == *state => sum.add(&share)?,
            (Some(_), Some(_)) => return Err(BadSet::SeveralModels),
        }
    }
    match members.first() {
        Some(&first) => Err(BadSet::Drawn { first: roster.name(first).into(), members }),
        None => total.map(|(sum, _)| sum).ok_or(BadSet::Empty),
    }
}
