//! What key holders refuse. Each test ends with, or starts from, the honest request.

use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::live::SetRequest;
use ringfed_protocol::message::Upload;
use ringfed_protocol::round::{Claim, Endorsement};
use ringfed_protocol::{Digest, MemberId, decode, encode};

use super::{EVERYONE, NO_KEY, Script, Set, assert_refused, not_drawn};
use crate::model::first;

/// One for each kind of sum.
fn first_rounds() -> impl Iterator<Item = (Script, Set)> {
    Script::each().map(|mut script| {
        let set = script.collect(&script.announcement(1));
        (script, set)
    })
}

impl Set {
    fn is_sealed(&self) -> bool {
        self.sum.announcement.holder_keys().is_none()
    }

    /// Why the share of `member` is refused. One that is drawn can only fail its MAC.
    fn blame(&self, member: u32, if_sealed: &str) -> String {
        if self.is_sealed() { format!("site-{member} {if_sealed}") } else { not_drawn(&[member]) }
    }
}

#[test]
fn a_second_set_in_one_round() {
    for (mut script, set) in first_rounds() {
        let first = script.endorse(0, &set).unwrap();
        let smaller = set.of(&[0, 1, 2, 3, 4]);
        assert_refused(script.endorse(0, &smaller), "another set was endorsed in round 1");
        assert_eq!(script.endorse(0, &set), Ok(first));
        script.endorse(1, &smaller).unwrap();
    }
}

#[test]
fn a_second_sum_for_one_set() {
    for (mut script, set) in first_rounds() {
        script.endorse(0, &set).unwrap();
        let other = SetRequest { payload: Digest([7; 32]), ..script.request(0, &set) };
        assert_refused(script.submit(0, other), "another set was endorsed in round 1");
    }
}

#[test]
fn a_second_announcement_of_one_round_or_an_earlier_round() {
    for (mut script, first) in first_rounds() {
        let second = script.collect(&script.announcement(2));
        script.endorse(0, &second).unwrap();
        let erased = not_drawn(&EVERYONE);
        let reason =
            if first.is_sealed() { "another set was endorsed in round 2" } else { &erased };
        assert_refused(script.endorse(0, &first), reason);

        let mut again = script.announcement(2);
        again.terms.coding.interleave = false;
        let set = script.collect(&again);
        assert_refused(script.endorse(0, &set), "another set was endorsed in round 2");

        // With new keys, only the ledger stands in the way.
        EVERYONE.into_iter().for_each(|member| script.restart(member));
        let set = script.collect(&script.announcement(1));
        assert_refused(script.endorse(0, &set), "another set was endorsed in round 2");
        let set = script.collect(&script.announcement(3));
        script.endorse(0, &set).unwrap();
    }
}

#[test]
fn a_second_set_after_a_restart() {
    for mut script in Script::each() {
        let folder = tempfile::tempdir().unwrap();
        script.restart_in(0, folder.path());
        let set = script.collect(&script.announcement(1));
        let endorsements = script.endorsements(&[0, 1, 2, 3], &set);

        script.restart_in(0, folder.path());
        assert_eq!(script.member(0).join().last_endorsed, 1);
        assert_refused(script.answer(0, 1, &endorsements), "no set of this round");
        // Drawn shares went with the key, so the round is announced again with the new one.
        let again = script.collect(&script.announcement(1));
        assert_refused(script.endorse(0, &again.of(&[1, 2, 3, 4, 5])), "another set was endorsed");
        if set.is_sealed() {
            assert_eq!(script.endorse(0, &set).unwrap(), endorsements[0]);
            script.answer(0, 1, &endorsements).unwrap();
        } else {
            assert_refused(script.endorse(0, &set), NO_KEY);
        }
        let next = script.collect(&script.announcement(2));
        script.answers(&next);
    }
}

#[test]
fn a_set_below_the_minimum() {
    for (mut script, set) in first_rounds() {
        assert_refused(script.endorse(0, &set.of(&[4, 5])), "federation.min_participants is 3");
        let empty = SetRequest { uploads: Vec::new(), ..script.request(0, &set) };
        assert_refused(script.submit(0, empty), "it has 0 uploads");

        let mut lenient = script.request(0, &set.of(&[4, 5]));
        let mut announcement = script.announcement(1);
        announcement.terms.privacy.min_participants = 2;
        lenient.announcement = announcement.into();
        assert_refused(script.submit(0, lenient), "federation.min_participants is 2, not 3");
        script.endorse(0, &set.of(&[3, 4, 5])).unwrap();
    }
}

#[test]
fn a_set_with_under_a_quarter_of_the_weight() {
    // Members 0 to 2 weigh 600, and 3 and 4 weigh 900.
    for (last_weight, is_enough) in [(901, false), (900, true)] {
        for mut script in Script::each() {
            // Scales have no weights.
            let is_enough = is_enough || script.purpose == Purpose::Scales;
            let mut round = script.announcement(1);
            round.terms.weights[5].1 = last_weight;
            let uploads = [0, 1, 2].map(|member| script.upload(member, &round, &first()));
            match script.endorse(0, &Set::new(round.into(), uploads.into())) {
                endorsed if is_enough => drop(endorsed.unwrap()),
                refused => assert_refused(refused, "under a quarter"),
            }
        }
    }
}

#[test]
fn a_duplicated_share() {
    for (mut script, set) in first_rounds() {
        for positions in [&[5, 5, 5][..], &[3, 4, 5, 5], &[5, 3, 4, 5]] {
            assert_refused(script.endorse(0, &set.of(positions)), "lists a member twice");
        }
        script.endorse(0, &set.of(&[3, 4, 5])).unwrap();
    }
}

#[test]
fn a_share_replayed_from_an_earlier_round() {
    for (mut script, earlier) in first_rounds() {
        let set = script.collect(&script.announcement(2));
        let replayed = set.with(2, earlier.uploads[2].clone());
        assert_refused(script.endorse(0, &replayed), "site-2 is bound to another announcement");

        let mut request = script.request(0, &set);
        request.uploads[2].1 = earlier.uploads[2].message.shares[0].clone();
        assert_refused(script.submit(0, request), &set.blame(2, "is not the one that it signed"));
        script.endorse(0, &set).unwrap();
    }
}

#[test]
fn a_share_that_a_member_passes_off_as_its_own() {
    for (mut script, earlier) in first_rounds() {
        let set = script.collect(&script.announcement(2));
        let own = &set.uploads[5].message;
        let signed_for = |script: &mut Script, share: &bytes::Bytes| {
            let shares = vec![Digest::of(share); own.claim.unverified().shares.len()];
            let claim = Claim { shares, ..own.claim.unverified().clone() };
            let claim =
                script.cast.identity(MemberId(5)).sign_with(claim, own.claim.extensions().cloned());
            let mut request = script.request(0, &set);
            request.uploads[5] = (claim, share.clone());
            script.submit(0, request)
        };
        let of_another_member = &set.uploads[2].message.shares[0];
        let of_another_round = &earlier.uploads[5].message.shares[0];
        for share in [of_another_member, of_another_round, &own.shares[1]] {
            assert_refused(signed_for(&mut script, share), &set.blame(5, "does not open"));
        }
        signed_for(&mut script, &own.shares[0]).unwrap();
    }
}

#[test]
fn an_altered_share() {
    for (mut script, set) in first_rounds() {
        // Of drawn shares, holder 0 is sent only a MAC, and holder 4 a correction too.
        for holder in [0, 4] {
            let mut request = script.request(holder, &set);
            let mut share = request.uploads[2].1.to_vec();
            let middle = share.len() / 2;
            share[middle] ^= 1;
            request.uploads[2].1 = share.into();
            let refused = script.submit(holder, request.clone());
            assert_refused(refused, &set.blame(2, "is not the one that it signed"));

            let (claim, share) = &mut request.uploads[2];
            let matching =
                Claim { shares: vec![Digest::of(share); 5], ..claim.unverified().clone() };
            *claim = script.cast.coordinator.sign_with(matching, claim.extensions().cloned());
            assert_refused(script.submit(holder, request), &set.blame(2, "is not signed by it"));
            script.endorse(holder, &set).unwrap();
        }
    }
}

/// By inflating the total for all but one, a coordinator could shrink every other update away.
#[test]
fn shares_bound_to_different_announcements() {
    for mut script in Script::each() {
        let mut inflated = script.announcement(1);
        inflated.terms.weights[0].1 = 1 << 40;
        let shrunk = script.upload(2, &inflated, &first());
        let set = script.collect(&script.announcement(1));
        let mut request = script.request(0, &set);
        request.uploads[2] = (shrunk.message.claim, shrunk.message.shares[0].clone());
        assert_refused(script.submit(0, request), "site-2 is bound to another announcement");
        script.endorse(0, &set).unwrap();
    }
}

#[test]
fn a_set_with_too_few_signatures() {
    for (mut script, set) in first_rounds() {
        let three = script.endorsements(&[0, 1, 2], &set);
        let subject = *three[0].unverified();
        let by = |holder| Endorsement { holder: MemberId(holder), ..subject };
        let repeated = three[1].clone();
        let forged = script.cast.coordinator.sign(by(3));
        let of_no_holder = script.cast.identity(MemberId(5)).sign(by(5));
        let of_another_set = script.endorse(4, &set.of(&[3, 4, 5])).unwrap();
        let padded = [&three[..], &[repeated, forged, of_no_holder, of_another_set]].concat();
        for endorsements in [&three, &padded] {
            assert_refused(script.answer(0, 1, endorsements), "3 holders endorsed the set");
        }

        let four = script.endorsements(&[0, 1, 2, 3], &set);
        assert_refused(script.answer(4, 1, &four), "0 holders endorsed the set");
        assert_refused(script.answer(0, 2, &four), "no set of this round");
        script.answer(0, 1, &four).unwrap();
    }
}

/// An empty share is one byte on the wire and 32 in memory.
#[test]
fn more_shares_than_there_can_be_holders_do_not_decode() {
    let (_, set) = first_rounds().next().unwrap();
    for (count, decodes) in [(16, true), (17, false)] {
        let shares = vec![bytes::Bytes::new(); count];
        let upload = Upload { shares, ..set.uploads[0].message.clone() };
        assert_eq!(decode::<Upload>(&encode(&upload)).is_ok(), decodes);
    }
}

/// With c = 5 and t = 4, it takes 2t − c = 3 corrupt holders to have two sets answered.
#[test]
fn two_sets_are_answered_only_with_enough_corrupt_holders() {
    for corrupt in [2, 3] {
        for (mut script, all) in first_rounds() {
            let all_but_one = all.of(&[0, 1, 2, 3, 4]);
            let answered = [(&all, corrupt..4), (&all_but_one, 4..5)].map(|(set, honest)| {
                let mut endorsements = script.endorsements(&Vec::from_iter(honest.clone()), set);
                let subject = *endorsements[0].unverified();
                let sign =
                    |holder| script.cast.identity(holder).sign(Endorsement { holder, ..subject });
                endorsements.extend((0..corrupt).map(MemberId).map(sign));
                script.answer(honest.start, 1, &endorsements).is_ok()
            });
            assert_eq!(answered, [true, corrupt == 3]);
        }
    }
}
