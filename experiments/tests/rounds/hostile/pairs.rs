//! What members and holders refuse, so that a share opens only in its round and only in memory.

use bytes::Bytes;
use ringfed_aggregation::KeyShare;
use ringfed_protocol::extensions::{HolderKeys, Purpose};
use ringfed_protocol::flower::NO_GROUP;
use ringfed_protocol::live::{
    Announcement, Encapsulation, HolderKey, KEY_LIFETIME, PairSecret, SetRequest, ShortLivedKey,
};
use ringfed_protocol::message::Decline;
use ringfed_protocol::round::Claim;
use ringfed_protocol::{Digest, MemberId, Signed, decode, encode};

use super::course::PURPOSES;
use super::warnings::warnings;
use super::{EVERYONE, NO_KEY, Script, assert_refused, extend, list, not_drawn};
use crate::cast::SUMS;

const STALE: &str = "is not that holder's own, has been replaced or has expired";
const PAST: &str = "takes part in no round before 4";
const KEYLESS: &str = "does not name a short-lived key";

fn script() -> Script {
    Script::new(SUMS[1])
}

impl Script {
    /// Whether member 5 encapsulates to `key`.
    fn accepts(&mut self, key: &Signed<HolderKey>) -> bool {
        !self.offer(5, vec![key.clone()]).is_empty()
    }

    /// The reason is only in the member's log.
    #[track_caller]
    fn assert_declined(&mut self, round: &Announcement, because: &str) {
        let mut declined = None;
        let logged = warnings("refusing the round", || declined = self.declines(5, round));
        assert_eq!(declined, Some(Decline::BadAnnouncement));
        assert!(logged.concat().contains(because), "{logged:?}");
    }

    /// What an honest coordinator would announce, but with this key for holder 0.
    fn naming(&self, round: u64, key: &Signed<HolderKey>) -> Announcement {
        let mut announcement = self.announcement(round);
        let mut names = announcement.holder_keys().unwrap();
        names.0[0] = Some(key.name());
        extend(&mut announcement, &names);
        announcement
    }
}

#[test]
fn a_replayed_short_lived_key() {
    a_replaced_key();
    an_expired_key();
    a_key_of_an_earlier_roster();
    an_earlier_round();
}

fn a_replaced_key() {
    let mut script = script();
    let old = script.keys[&0].clone();
    assert_eq!(script.declines(5, &script.naming(1, &old)), None);
    script.restart(0);
    script.pair(5);
    assert!(!script.accepts(&old));
    script.assert_declined(&script.naming(2, &old), STALE);
    assert_eq!(script.declines(5, &script.announcement(2)), None);
}

fn an_expired_key() {
    let (mut script, round) = (script(), 1 + KEY_LIFETIME);
    let old = script.keys[&0].clone();
    assert_eq!(script.declines(5, &script.announcement(round - 1)), None);
    script.assert_declined(&script.announcement(round), STALE);
    script.sum(round, Purpose::Update);

    // A new process has not seen it replaced. Only the journal tells it that the key has expired.
    script.restart_recalling(5);
    assert!(!script.accepts(&old));
    script.restart(5);
    assert!(script.accepts(&old));
}

fn a_key_of_an_earlier_roster() {
    let mut script = script();
    let old = script.keys[&0].clone();
    assert!(script.accepts(&old));
    script.next_roster();
    assert!(!script.accepts(&old));
    script.assert_declined(&script.naming(1, &old), STALE);
    assert_eq!(script.declines(5, &script.announcement(1)), None);
}

fn an_earlier_round() {
    let mut script = script();
    script.sum(3, Purpose::Update);
    script.assert_declined(&script.announcement(2), PAST);
    // Nor can a coordinator stay in the round whose keys it has stolen.
    let mut again = script.announcement(3);
    again.terms.coding.interleave = false;
    script.assert_declined(&again, PAST);
    // New keys cover that round, and their secrets have not been ratcheted past it.
    script.holders().iter().for_each(|&holder| script.restart(holder));
    script.assert_declined(&script.announcement(2), PAST);
    script.restart_recalling(5);
    script.assert_declined(&script.announcement(2), PAST);
    assert_eq!(script.declines(5, &script.announcement(4)), None);
    script.restart(5);
    assert_eq!(script.declines(5, &script.announcement(2)), None);
}

#[test]
fn an_encapsulation_made_in_a_members_name() {
    let mut script = script();
    let replaced = script.keys[&0].clone();
    script.restart(0);
    let set = script.sum(1, Purpose::Scales);
    let (cast, member, key) = (script.cast.clone(), MemberId(5), script.keys[&0].clone());
    let (own, recorded) = (cast.identity(member), script.offer(5, vec![key.clone()]).remove(0));
    let to =
        |key: &Signed<HolderKey>| PairSecret::encapsulate(own, member, key.unverified()).unwrap();
    let endorse_under = |script: &mut Script, secret: &PairSecret| {
        let mut request = script.request(0, &set);
        let (claim, share) = &mut request.uploads[5];
        *share = secret.wrap(claim.name(), None);
        script.submit(0, request)
    };

    let (secret, signed) = to(&key);
    let body = signed.unverified().clone();
    let by_coordinator = cast.coordinator.sign(body.clone());
    // Only their signatures differ.
    let bytes = std::iter::zip(encode(&signed), encode(&by_coordinator));
    let unsigned: Vec<_> = bytes.map(|(a, b)| if a == b { a } else { 0 }).collect();
    let forgeries = [
        decode(&unsigned).unwrap(),
        by_coordinator,
        cast.identity(MemberId(4)).sign(body.clone()),
        own.sign(Encapsulation { holder: MemberId(1), ..body.clone() }),
        own.sign(Encapsulation { key: replaced.name(), ..body.clone() }),
        own.sign(Encapsulation { roster: Digest([7; 32]), ..body }),
    ];
    let misdirected = [to(&replaced), to(&script.keys[&1])];
    for (secret, forged) in
        forgeries.map(|forged| (secret.clone(), forged)).into_iter().chain(misdirected)
    {
        script.forward(0, forged);
        assert_refused(endorse_under(&mut script, &secret), &not_drawn(&[5]));
        script.endorse(0, &set).unwrap();
    }

    // The member's own replaces its first, which a replay does not bring back.
    script.forward(0, signed);
    script.forward(0, recorded);
    assert_refused(script.endorse(0, &set), &not_drawn(&[5]));
    endorse_under(&mut script, &secret).unwrap();
}

/// Both sums of a round draw their shares from the same secrets.
#[test]
fn one_sums_shares_offered_for_another_purpose() {
    let mut script = script();
    let scales = script.sum(1, Purpose::Scales);
    let second = script.agree(&scales);
    let updates = script.collect(&second);
    for (set, other) in [(&updates, &scales), (&scales, &updates)] {
        for holder in [0, 4] {
            let (honest, theirs) = (script.request(holder, set), script.request(holder, other));
            let whole = SetRequest { uploads: theirs.uploads.clone(), ..honest.clone() };
            assert_refused(script.submit(holder, whole), "is bound to another announcement");

            let (mut request, (claim, share)) = (honest, theirs.uploads[2].clone());
            request.uploads[2].1 = share;
            assert_refused(script.submit(holder, request.clone()), &not_drawn(&[2]));

            let announcement = set.sum.announcement.digest();
            let relabelled = Claim { announcement, ..claim.unverified().clone() };
            let stolen = script.cast.identity(MemberId(2));
            request.uploads[2].0 = stolen.sign_with(relabelled, claim.extensions().cloned());
            assert_refused(script.submit(holder, request), &not_drawn(&[2]));
            script.endorse(holder, set).unwrap();
        }
    }
    let answers = script.answers(&scales);
    assert_refused(script.open(5, &updates, &answers), "0 key holders answered");
    script.present(5, &updates).unwrap();
}

#[test]
fn there_is_no_falling_back_to_identity_keys() {
    for mut script in Script::each().skip(1) {
        let mut honest = script.announcement(1);
        let HolderKeys(mut names) = honest.holder_keys().unwrap();
        names[4] = None;
        extend(&mut honest, &HolderKeys(names.clone()));

        let keyless = Announcement { extensions: Some(list(script.purpose)), ..honest.clone() };
        // Flower has no group secret, and there shares are sealed.
        let mut as_in_flower = keyless.clone();
        as_in_flower.terms.group = NO_GROUP;
        names[3] = None;
        let [empty, none, too_few] = [vec![], vec![None; 5], names].map(|names| {
            let mut round = honest.clone();
            extend(&mut round, &HolderKeys(names));
            round
        });
        for round in [&keyless, &empty, &none, &too_few] {
            script.assert_declined(round, KEYLESS);
        }
        script.assert_declined(&as_in_flower, "a group secret that is not this roster's");

        // A holder without a key is sent nothing.
        let set = script.collect(&honest);
        assert!(set.uploads.iter().all(|upload| upload.message.shares[4].is_empty()));
        assert_refused(script.endorse(4, &set), NO_KEY);

        // Nor does a holder take sealed shares, even if the members sign for them.
        for (round, reason) in
            [(keyless, KEYLESS), (as_in_flower, "does not come from the roster's publisher")]
        {
            let uploads = EVERYONE.map(|member| sealed_upload(&script, member, &round)).into();
            let request =
                SetRequest { announcement: round.into(), uploads, ..script.request(0, &set) };
            assert_refused(script.submit(0, request), reason);
        }
        let sum = script.answered_by(&[0, 1, 2, 3], &set);
        script.show(5, &sum, None).unwrap();

        // Nor can the coordinator make up the key that is missing.
        let (cast, holder) = (script.cast.clone(), MemberId(4));
        for (author, is_accepted) in [(&cast.coordinator, false), (cast.identity(holder), true)] {
            let key = ShortLivedKey::generate(author, cast.roster.digest(), holder, 1);
            assert_eq!(script.accepts(key.public()), is_accepted);
        }
    }
}

/// A claim, and a share that is sealed to the identity of holder 0.
fn sealed_upload(script: &Script, member: u32, round: &Announcement) -> (Signed<Claim>, Bytes) {
    let (announcement, member, holder) = (round.digest(), MemberId(member), MemberId(0));
    let share = KeyShare::drawn(&[1; 32], round.privacy.settings.ring_degree).to_bytes();
    let binding = Claim::share_binding(announcement, member, holder);
    let sealed = script.cast.identity(holder).public().seal(binding, &share).unwrap();
    let shares = vec![Digest::of(&sealed); 5];
    let claim = Claim { announcement, member, payload: Digest([7; 32]), shares };
    (script.cast.identity(member).sign(claim), sealed)
}

#[test]
fn a_holder_that_restarts_is_a_dropout() {
    for purpose in PURPOSES {
        let mut script = script();
        let set = script.sum(1, purpose);
        let key = script.keys[&0].clone();
        script.restart(0);
        for member in 1..6 {
            let recorded = script.offer(member, vec![key.clone()]).remove(0);
            script.forward(0, recorded);
            script.pair(member);
        }
        assert_refused(script.endorse(0, &set), NO_KEY);
        let sum = script.answered_by(&[1, 2, 3, 4], &set);
        script.show(5, &sum, None).unwrap();

        let next = script.sum(2, purpose);
        let sum = script.answered_by(&[0, 1, 2, 3], &next);
        script.show(5, &sum, None).unwrap();
    }
}
