//! A key holder: it endorses one set a round, and answers once enough holders endorsed the same.
//!
//! Two sets of one round could differ by a single upload, and their sums by its key. Since the
//! threshold is over half of the holders, two sets cannot both gather it.

use std::sync::Arc;

use bytes::Bytes;
use rayon::prelude::*;
use ringfed_aggregation::KeyShare;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::message::ToCoordinator;
use ringfed_protocol::round::{Announcement, Answer, Claim, Endorsement, Grant, Sum};
use ringfed_protocol::{Digest, Signed, Statement};

use super::keyring::{Group, Keyring};
use crate::{Endorsed, Error, Ledger};

pub(super) struct Holder {
    ledger: Box<dyn Ledger>,
    endorsed: Option<CheckedSet>,
}

/// A set of uploads, as one key holder is shown it.
#[derive(Clone, Copy, Debug)]
pub struct Set<'a> {
    /// The round.
    pub announcement: &'a Announcement,
    /// The digest of the encrypted sum's manifest.
    pub payload: Digest,
    /// Each upload's claim and the holder's sealed share, by ascending member.
    pub uploads: &'a [(Signed<Claim>, Bytes)],
}

/// A set whose every upload has been checked.
struct CheckedSet {
    entry: Endorsed,
    share_sum: KeyShare,
    roster: Digest,
    /// Absent where the participants get the model from the coordinator.
    group: Option<Arc<Group>>,
}

impl Holder {
    pub(super) fn new(ledger: Box<dyn Ledger>) -> Self {
        Self { ledger, endorsed: None }
    }

    pub(super) fn last(&self) -> Option<Endorsed> {
        self.ledger.last()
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
        match self.ledger.last() {
            Some(last) if last == set.entry => {}
            Some(last) if last.round >= round => {
                return Ok(refuse(
                    round,
                    format!("another set was endorsed in round {}", last.round),
                ));
            }
            _ => self.ledger.record(set.entry)?,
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
            return Ok(refuse(round, "no set of this round was endorsed here".into()));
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
            return Ok(refuse(
                round,
                format!("{count} holders endorsed the set, and crypto.threshold is {threshold}"),
            ));
        }
        let (binding, sum) = (subject.digest(), set.share_sum.to_bytes());
        let for_coordinator = match roster.privacy.reveal {
            Reveal::Coordinator => Some(roster.coordinator.keys.seal(binding, &sum)?),
            Reveal::Participants => None,
        };
        let for_participants = set.group.as_ref().map(|group| group.secret.seal(binding, sum));
        Ok(ToCoordinator::Answer(keys.identity.sign(Answer {
            subject,
            for_participants: for_participants.unwrap_or_default().into(),
            for_coordinator,
        })))
    }
}

fn refuse(round: u64, reason: String) -> ToCoordinator {
    tracing::warn!(round, "refusing a set: {reason}");
    ToCoordinator::RefuseSet { round, reason }
}

fn check(
    keys: &mut Keyring,
    Set { announcement, payload, uploads }: Set<'_>,
    grant: Option<&Signed<Grant>>,
) -> Result<CheckedSet, String> {
    let roster = keys.roster.clone();
    let privacy = &roster.privacy;
    let index = privacy.holder_index(keys.id).ok_or("this participant is not a key holder")?;
    announcement.plan(&roster).map_err(|error| error.to_string())?;
    let group = grant.map(|grant| keys.group(&roster, announcement.group, grant)).transpose()?;

    let members: Vec<_> = uploads.iter().map(|(claim, _)| claim.unverified().member).collect();
    let arrived = announcement
        .arrived(&members)
        .ok_or("it lists a member twice, or one who was not selected")?;
    if arrived.uploads < privacy.min_participants {
        let minimum = privacy.min_participants;
        return Err(format!(
            "it has {} uploads, and federation.min_participants is {minimum}",
            arrived.uploads
        ));
    }
    if announcement.is_underweight(&members) {
        return Err("it has under a quarter of the announced weight".into());
    }

    let (digest, keys) = (announcement.digest(), &*keys);
    let shares = uploads.par_iter().map(|(signed, sealed)| {
        let member = signed.unverified().member;
        let blame = |fault: &str| format!("the share of {} {fault}", roster.name(member));
        let claim = roster.signed_by(member, signed).ok_or_else(|| blame("is not signed by it"))?;
        if claim.announcement != digest {
            return Err(blame("is bound to another announcement"));
        }
        if claim.shares.get(index) != Some(&Digest::of(sealed)) {
            return Err(blame("is not the one that it signed"));
        }
        let bytes = keys.identity.unseal(Claim::share_binding(digest, member, keys.id), sealed);
        let share = bytes
            .ok()
            .and_then(|bytes| KeyShare::from_bytes(&bytes, privacy.settings.ring_degree).ok());
        share.ok_or_else(|| blame("does not open"))
    });
    let add = |mut sum: KeyShare, share: KeyShare| {
        sum.add(&share).map(|()| sum).map_err(|error| error.to_string())
    };
    let share_sum = shares.try_reduce_with(add).ok_or("it is empty")??;

    let set = Claim::set_digest(uploads.iter().map(|(claim, _)| claim));
    let sum = Sum::name(digest, &members, payload);
    let endorsement = Endorsement { sum, set, holder: keys.id };
    let entry = Endorsed { round: announcement.round, endorsement };
    Ok(CheckedSet { entry, share_sum, roster: roster.digest(), group })
}
