//! What participants refuse to upload for.

use std::sync::Arc;

use ringfed_aggregation::{DType, Ranges, Scheme};
use ringfed_participant::machine::Action;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::{Extensions, Purpose};
use ringfed_protocol::live::{Announcement, ToParticipant};
use ringfed_protocol::message::Decline;
use ringfed_protocol::{Digest, MemberId};

use super::{Published, Script, assert_refused, extend, list, reply};
use crate::cast::{SUMS, model};
use crate::extension::{Optional, Required};
use crate::model::{first, tensor, with};

type Change = fn(&mut Announcement);

fn assert_each_refused(changes: &[(&str, Change)]) {
    Script::each().for_each(|script| assert_refused_in(script, changes));
}

pub(super) fn assert_refused_in(mut script: Script, changes: &[(&str, Change)]) {
    let honest = script.announcement(1);
    for (what, change) in changes {
        let mut round = honest.clone();
        change(&mut round);
        assert_eq!(script.declines(2, &round), Some(Decline::BadAnnouncement), "{what}");
    }
    assert_eq!(script.declines(2, &honest), None);
}

#[test]
fn a_change_to_any_of_the_rosters_settings() {
    assert_each_refused(&[
        ("plaintext", |round| round.terms.privacy.settings.scheme = Scheme::Plaintext),
        ("public-key", |round| round.terms.privacy.settings.scheme = Scheme::PublicKey),
        ("ring_degree", |round| round.terms.privacy.settings.ring_degree = 4096),
        ("insecure_small_ring", |round| round.terms.privacy.settings.insecure_small_ring = true),
        ("a small ring", |round| {
            round.terms.privacy.settings.insecure_small_ring = true;
            round.terms.privacy.settings.ring_degree = 1024;
        }),
        ("wire_bits", |round| round.terms.privacy.settings.wire_bits = 24),
        ("range", |round| round.terms.privacy.settings.range = 1.0),
        ("reveal", |round| round.terms.privacy.reveal = Reveal::Coordinator),
        ("fewer holders", |round| round.terms.privacy.holders.truncate(4)),
        ("another holder", |round| round.terms.privacy.holders[4] = MemberId(5)),
        ("threshold", |round| round.terms.privacy.threshold = 3),
        ("min_participants", |round| round.terms.privacy.min_participants = 1),
        ("roster", |round| round.terms.roster = Digest([7; 32])),
    ]);
}

#[test]
fn a_false_selection_or_weight() {
    assert_each_refused(&[
        ("its weight raised", |round| round.terms.weights[2].1 += 1),
        ("its weight lowered", |round| round.terms.weights[2].1 -= 1),
        ("itself left out", |round| round.terms.weights.retain(|&(id, _)| id.0 != 2)),
        ("too few", |round| round.terms.weights = round.weights[1..3].to_vec()),
        ("no weight", |round| round.terms.weights[0].1 = 0),
        ("twice", |round| round.terms.weights.push(round.weights[5])),
        ("a stranger", |round| round.terms.weights.push((MemberId(9), 1))),
        ("overflow", |round| round.terms.weights[0].1 = u64::MAX),
    ]);
}

#[test]
fn a_round_that_does_not_fit_the_model() {
    assert_each_refused(&[
        ("layout", |round| round.terms.layout = model(&[0.0; 3], 0.0).layout()),
        ("wider ranges", |round| round.terms.ranges = Ranges::of(&first(), 1e-9)),
        ("group", |round| round.terms.group = Digest([7; 32])),
    ]);
    let narrower: Change = |round| round.terms.ranges = Ranges::default();
    assert_refused_in(Script::new(SUMS[0]), &[("narrower ranges", narrower)]);
    for mut script in Script::each() {
        let mut round = script.announcement(1);
        round.terms.base = Digest([7; 32]);
        assert_eq!(script.declines(2, &round), Some(Decline::NoModel));
    }
}

#[test]
fn the_other_protocol_or_an_extension_that_must_be_understood() {
    assert_refused_in(
        Script::new(SUMS[0]),
        &[
            ("scales", |round| round.extensions = Some(list(Purpose::Scales))),
            ("differences", |round| round.extensions = Some(list(Purpose::Update))),
            ("an empty list", |round| round.extensions = Some(Extensions::default())),
        ],
    );
    for script in Script::each().skip(1) {
        assert_refused_in(
            script,
            &[
                ("values", |round| round.extensions = None),
                ("no purpose", |round| {
                    round.extensions =
                        Some(Extensions::default().with(&round.holder_keys().unwrap()));
                }),
                ("unknown", |round| extend(round, &Required)),
                ("out of turn", |round| {
                    let is_first = round.purpose() == Purpose::Scales;
                    extend(round, &if is_first { Purpose::Update } else { Purpose::Scales });
                }),
            ],
        );
    }
}

#[test]
fn an_extension_that_need_not_be_understood_is_passed_over_but_signed_for() {
    for mut script in Script::each().skip(1) {
        let plain = script.announcement(1);
        let extensions = plain.extensions.clone().map(|list| list.with(&Optional(vec![1])));
        let set = script.collect(&Announcement { extensions, ..plain.clone() });
        let mut stripped = script.request(0, &set);
        stripped.announcement = plain.into();
        assert_refused(script.submit(0, stripped), "is bound to another announcement");
        let sum = script.answered(&set);
        script.show(5, &sum, None).unwrap();
    }
}

#[test]
fn an_earlier_roster_or_the_secret_that_a_revoked_member_knows() {
    for mut script in Script::each().take(2) {
        let (old_round, old_roster) = (script.announcement(2), script.cast.roster.clone());
        let old_set = script.collect(&script.announcement(1));
        Arc::get_mut(&mut script.cast).unwrap().revoke(MemberId(5));
        let roster = script.cast.roster.clone();
        (0..5).for_each(|member| script.member(member).adopt(roster.clone()).unwrap());
        script.renew(3);

        for round in [old_round, script.announcement(3)] {
            assert_eq!(script.declines(2, &round), Some(Decline::BadAnnouncement));
        }
        assert_refused(script.endorse(2, &old_set), "another roster");

        let published = Published::by(script.member(0));
        assert_refused(script.deliver(5, &published, None), "this roster's publisher");
        let mislabelled = Some(roster.signed().clone());
        assert_refused(script.deliver(5, &published, mislabelled), "nor an earlier one");
        script.member(5).adopt(roster).unwrap_err();

        script.deliver(2, &published, None).unwrap();
        let old = std::mem::replace(&mut script.published, published);
        script.upload(2, &script.announcement(3), &first());
        script.deliver(2, &old, Some(old_roster.signed().clone())).unwrap();
    }
}

#[test]
fn a_model_and_secret_from_anyone_but_the_publisher() {
    for (mut script, other) in Script::each().zip(Script::each()).take(2) {
        assert_refused(script.deliver(2, &other.published, None), "this roster's publisher");
        let its_roster = Some(other.cast.roster.signed().clone());
        script.deliver(2, &other.published, its_roster).unwrap_err();

        let published = Published::by(script.member(0));
        let foreign_grants = Published { grants: other.published.grants, ..published.clone() };
        assert_refused(script.deliver(2, &foreign_grants, None), "does not come from the roster's");
        assert_eq!(*script.deliver(2, &published, None).unwrap().unwrap(), first());
    }
}

#[test]
fn an_update_of_another_shape_or_not_finite() {
    for mut script in Script::each().take(2) {
        script.pair(2);
        let message = ToParticipant::Announce(script.announcement(1).into());
        let action = script.member(2).handle(message, None).unwrap().pop();
        let Some(Action::Train(assignment)) = action else { panic!("{action:?}") };
        let holding = |name, values| with(&first(), [(name, tensor(DType::F64, values))]);
        let refusal = |update| assignment.protect(&update).map_err(|error| error.to_string());
        for named in ["slots", "[12]", "[13]"] {
            assert_refused(refusal(holding("slots", &[0.0; 13])), named);
        }
        assert_refused(refusal(holding("wide", &[f64::NAN])), "wide");
        reply(script.member(2).submit(refusal(first()).unwrap()));
    }
}
