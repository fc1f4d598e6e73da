//! What participants refuse to train for.

use ringfed_aggregation::{Ranges, Scheme};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::message::Decline;
use ringfed_protocol::round::Announcement;
use ringfed_protocol::{Digest, MemberId};

use super::{Published, Script, assert_refused, reply};
use crate::cast::{first_model, model, values};

type Change = fn(&mut Announcement);

fn assert_each_refused(changes: &[(&str, Change)]) {
    let mut script = Script::new();
    for (what, change) in changes {
        let mut round = script.announcement(1);
        change(&mut round);
        assert_eq!(script.announce(2, &round).err(), Some(Decline::BadAnnouncement), "{what}");
    }
    script.announce(2, &script.announcement(1)).unwrap();
}

#[test]
fn a_change_to_any_of_the_rosters_settings() {
    assert_each_refused(&[
        ("plaintext", |round| round.privacy.settings.scheme = Scheme::Plaintext),
        ("public-key", |round| round.privacy.settings.scheme = Scheme::PublicKey),
        ("ring_degree", |round| round.privacy.settings.ring_degree = 4096),
        ("insecure_small_ring", |round| round.privacy.settings.insecure_small_ring = true),
        ("a small ring", |round| {
            round.privacy.settings.insecure_small_ring = true;
            round.privacy.settings.ring_degree = 1024;
        }),
        ("wire_bits", |round| round.privacy.settings.wire_bits = 24),
        ("range", |round| round.privacy.settings.range = 1.0),
        ("reveal", |round| round.privacy.reveal = Reveal::Coordinator),
        ("fewer holders", |round| round.privacy.holders.truncate(4)),
        ("another holder", |round| round.privacy.holders[4] = MemberId(5)),
        ("threshold", |round| round.privacy.threshold = 3),
        ("min_participants", |round| round.privacy.min_participants = 1),
        ("roster", |round| round.roster = Digest([7; 32])),
    ]);
}

#[test]
fn a_false_selection_or_weight() {
    assert_each_refused(&[
        ("its weight raised", |round| round.weights[2].1 += 1),
        ("its weight lowered", |round| round.weights[2].1 -= 1),
        ("itself left out", |round| round.weights.retain(|&(id, _)| id.0 != 2)),
        ("too few", |round| round.weights = round.weights[1..3].to_vec()),
        ("no weight", |round| round.weights[0].1 = 0),
        ("twice", |round| round.weights.push(round.weights[5])),
        ("a stranger", |round| round.weights.push((MemberId(9), 1))),
        ("overflow", |round| round.weights[0].1 = u64::MAX),
    ]);
}

#[test]
fn a_round_that_does_not_fit_the_model() {
    assert_each_refused(&[
        ("layout", |round| round.layout = model(&[0.0; 3], 0.0).layout()),
        ("narrower ranges", |round| round.ranges = Ranges::default()),
        ("wider ranges", |round| round.ranges = Ranges::of(&first_model(), 1e-9)),
        ("group", |round| round.group = Digest([7; 32])),
    ]);
    let mut script = Script::new();
    let round = Announcement { base: Digest([7; 32]), ..script.announcement(1) };
    assert_eq!(script.announce(2, &round).err(), Some(Decline::NoModel));
}

#[test]
fn an_earlier_roster_or_the_secret_that_a_revoked_member_knows() {
    let mut script = Script::new();
    let (old_round, old_roster) = (script.announcement(1), script.cast.roster.clone());
    let old_set = script.collect(&old_round);
    script.cast.revoke(MemberId(5));
    let roster = script.cast.roster.clone();
    (0..5).for_each(|member| script.member(member).adopt(roster.clone()).unwrap());

    for round in [old_round, script.announcement(2)] {
        assert_eq!(script.announce(2, &round).err(), Some(Decline::BadAnnouncement));
    }
    assert_refused(script.endorse(2, &old_set), "another roster");

    let published = Published::by(script.member(0));
    assert_refused(script.deliver(5, &published, None), "this roster's publisher");
    let mislabelled = Some(roster.signed().clone());
    assert_refused(script.deliver(5, &published, mislabelled), "nor an earlier one");
    script.member(5).adopt(roster).unwrap_err();

    script.deliver(2, &published, None).unwrap();
    let old = std::mem::replace(&mut script.published, published);
    script.announce(2, &script.announcement(2)).unwrap();
    script.deliver(2, &old, Some(old_roster.signed().clone())).unwrap();
}

#[test]
fn a_model_and_secret_from_anyone_but_the_publisher() {
    let (mut script, other) = (Script::new(), Script::new());
    assert_refused(script.deliver(2, &other.published, None), "this roster's publisher");
    let its_roster = Some(other.cast.roster.signed().clone());
    script.deliver(2, &other.published, its_roster).unwrap_err();

    let published = Published::by(script.member(0));
    let foreign_grants = Published { grants: other.published.grants, ..published.clone() };
    assert_refused(script.deliver(2, &foreign_grants, None), "does not come from the roster's");
    assert_eq!(*script.deliver(2, &published, None).unwrap(), first_model());
}

#[test]
fn an_update_of_another_shape_or_not_finite() {
    let mut script = Script::new();
    let assignment = script.announce(2, &script.announcement(1)).unwrap();
    let refusal = |update| assignment.protect(&update).map_err(|error| error.to_string());
    for named in ["slots", "[12]", "[13]"] {
        assert_refused(refusal(model(&[0.0; 13], 0.0)), named);
    }
    assert_refused(refusal(model(&values(&first_model(), "slots"), f64::NAN)), "wide");
    reply(script.member(2).submit(refusal(first_model()).unwrap()));
}
