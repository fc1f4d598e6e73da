//! Carrying the key holders' short-lived keys to the members, and their encapsulations back.
//!
//! Only the keys' names are stored. After a restart everyone joins again, and is asked again.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use ringfed_protocol::extensions::HolderKeys;
use ringfed_protocol::live::{Encapsulation, HolderKey, KEY_LIFETIME, ToParticipant};
use ringfed_protocol::{Digest, MemberId, Roster, Signed};

use crate::state::LatestKey;

#[derive(Default)]
pub(super) struct Pairing {
    /// Each holder's key, once it has sent that on its latest connection.
    keys: BTreeMap<MemberId, Signed<HolderKey>>,
    /// The round for which a holder was asked for a key, and until when that is awaited.
    requests: BTreeMap<MemberId, (u64, Instant)>,
    /// The keys of the current round, with their names.
    announced: BTreeMap<MemberId, (Digest, Signed<HolderKey>)>,
    /// The members who have encapsulated to those on their latest connection.
    paired: BTreeSet<MemberId>,
    /// By holder, and then by member.
    encapsulations: BTreeMap<MemberId, BTreeMap<MemberId, Relayed>>,
}

struct Relayed {
    signed: Signed<Encapsulation>,
    /// Whether it has gone to the holder on its latest connection.
    is_forwarded: bool,
}

impl Pairing {
    /// A member on a new connection may have been restarted, or have missed the last messages.
    pub(super) fn reset(&mut self, member: MemberId) {
        self.keys.remove(&member);
        self.requests.remove(&member);
        self.paired.remove(&member);
        let to_it = self.encapsulations.get_mut(&member).into_iter().flat_map(BTreeMap::values_mut);
        to_it.for_each(|relayed| relayed.is_forwarded = false);
    }

    /// The request for a key, unless `holder` has one for `round` or has been asked for it.
    pub(super) fn request(
        &mut self,
        holder: MemberId,
        round: u64,
        until: Instant,
    ) -> Option<ToParticipant> {
        let is_recent = |&(asked, _): &(u64, _)| round.saturating_sub(asked) < KEY_LIFETIME;
        if self.key(holder, round).is_some() || self.requests.get(&holder).is_some_and(is_recent) {
            return None;
        }
        self.requests.insert(holder, (round, until));
        Some(ToParticipant::RenewKey { round })
    }

    /// Until when the key of `holder` is awaited.
    pub(super) fn awaited(&self, holder: MemberId) -> Option<Instant> {
        self.requests.get(&holder).map(|&(_, until)| until)
    }

    /// Only a key that was asked for counts, so none changes unless a round is about to start.
    pub(super) fn add_key(
        &mut self,
        roster: &Roster,
        holder: MemberId,
        signed: &Signed<HolderKey>,
        latest: Option<&LatestKey>,
    ) {
        let Some(&(round, _)) = self.requests.get(&holder) else { return };
        let key = HolderKey::verify(signed, roster);
        // Members would refuse a key that they have seen replaced, and with it the round.
        let is_replaced = |key: &HolderKey| {
            latest.is_some_and(|last| key.first_round < last.since && signed.name() != last.name)
        };
        if key.is_some_and(|key| key.holder == holder && key.covers(round) && !is_replaced(key)) {
            self.requests.remove(&holder);
            self.keys.insert(holder, signed.clone());
        }
    }

    pub(super) fn key(&self, holder: MemberId, round: u64) -> Option<&Signed<HolderKey>> {
        self.keys.get(&holder).filter(|key| key.unverified().covers(round))
    }

    /// Brings `latest` up to date with the keys that `round` will name.
    pub(super) fn note_latest(&self, latest: &mut BTreeMap<MemberId, LatestKey>, round: u64) {
        for &holder in self.keys.keys() {
            let Some(name) = self.key(holder, round).map(Signed::name) else { continue };
            if latest.get(&holder).is_none_or(|last| last.name != name) {
                latest.insert(holder, LatestKey { name, since: round });
            }
        }
    }

    /// Fixes the keys of `round`.
    pub(super) fn announce(&mut self, holders: &[MemberId], round: u64) -> HolderKeys {
        let named = |&holder: &MemberId| {
            self.key(holder, round).map(|key| (holder, (key.name(), key.clone())))
        };
        let announced: BTreeMap<_, _> = holders.iter().filter_map(named).collect();
        if announced != self.announced {
            self.paired.clear();
            self.encapsulations
                .retain(|holder, _| announced.get(holder) == self.announced.get(holder));
            self.announced = announced;
        }
        HolderKeys(holders.iter().map(|holder| Some(self.announced.get(holder)?.0)).collect())
    }

    /// The announced keys, unless `member` has them.
    pub(super) fn keys_for(&self, member: MemberId) -> Option<ToParticipant> {
        let keys = || self.announced.values().map(|(_, key)| key.clone()).collect();
        (!self.announced.is_empty() && !self.paired.contains(&member))
            .then(|| ToParticipant::HolderKeys(keys()))
    }

    pub(super) fn add_encapsulations(&mut self, member: MemberId, sent: &[Signed<Encapsulation>]) {
        for signed in sent {
            let &Encapsulation { holder, key, .. } = signed.unverified();
            let fits = self.announced.get(&holder).is_some_and(|(name, own)| {
                *name == key && Encapsulation::fits(signed, member, own.unverified())
            });
            if fits && self.relayed(holder, member).is_none_or(|known| known.signed != *signed) {
                let relayed = Relayed { signed: signed.clone(), is_forwarded: false };
                self.encapsulations.entry(holder).or_default().insert(member, relayed);
            }
        }
        if self.is_paired(member) {
            self.paired.insert(member);
        }
    }

    /// Whether `member` has encapsulated to every announced key.
    pub(super) fn is_paired(&self, member: MemberId) -> bool {
        self.announced.keys().all(|&holder| self.relayed(holder, member).is_some())
    }

    /// The encapsulations that `holder` has yet to get.
    pub(super) fn forward(&mut self, holder: MemberId) -> Option<ToParticipant> {
        let take = |relayed: &mut Relayed| {
            (!std::mem::replace(&mut relayed.is_forwarded, true)).then(|| relayed.signed.clone())
        };
        let due: Vec<_> =
            self.encapsulations.get_mut(&holder)?.values_mut().filter_map(take).collect();
        (!due.is_empty()).then_some(ToParticipant::Encapsulations(due))
    }

    /// If not, it is no fault of `member` that its share does not open at `holder`.
    pub(super) fn has_forwarded(&self, holder: MemberId, member: MemberId) -> bool {
        self.relayed(holder, member).is_some_and(|relayed| relayed.is_forwarded)
    }

    fn relayed(&self, holder: MemberId, member: MemberId) -> Option<&Relayed> {
        self.encapsulations.get(&holder)?.get(&member)
    }
}
