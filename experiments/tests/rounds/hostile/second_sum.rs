//! How the update of protocol 2 is bound to the sum of its scales.

use ringfed_aggregation::DType;
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::live::Announcement;
use ringfed_protocol::message::Decline;
use ringfed_protocol::{MemberId, Protocol};

use super::announcements::assert_refused_in;
use super::{EVERYONE, Script, Set, assert_refused, extend};
use crate::cast::values;
use crate::extension::Pairs;
use crate::memory::MemoryLedgers;
use crate::model::{first, tensor, with};

fn script() -> Script {
    Script::new((Protocol::V2, Purpose::Scales))
}

impl Script {
    /// Has a sum of scales answered and opened by everyone. Returns what is to follow.
    pub(super) fn agree(&mut self, scales: &Set) -> Announcement {
        let sum = self.answered(scales);
        for member in EVERYONE {
            self.show(member, &sum, None).unwrap();
        }
        scales.second_announcement()
    }
}

#[test]
fn a_holder_answers_one_set_for_each_round_and_purpose_across_restarts() {
    let (mut script, folder) = (script(), tempfile::tempdir().unwrap());
    script.restart_in(0, folder.path());
    let scales = script.collect(&script.announcement(1));
    let second = script.agree(&scales);
    let updates = script.collect(&second);
    script.answers(&updates);
    for set in [&scales, &updates] {
        assert_refused(script.endorse(0, &set.of(&[1, 2, 3, 4, 5])), "another set was endorsed");
        script.answers(set);
    }

    // The other holders forget all, so that the round can be run again with new keys.
    for round in [1, 2] {
        script.restart_in(0, folder.path());
        assert_eq!(script.member(0).join().last_endorsed, 1);
        (1..6).for_each(|member| script.restart_with(member, MemoryLedgers::default().open()));
        let scales = script.collect(&script.announcement(round));
        let sum = script.answered_by(&[1, 2, 3, 4], &scales);
        EVERYONE.into_iter().for_each(|member| drop(script.show(member, &sum, None).unwrap()));
        let updates = script.collect(&scales.second_announcement());
        for set in [&scales, &updates] {
            match script.endorse(0, set) {
                refused if round == 1 => assert_refused(refused, "another set was endorsed"),
                endorsed => drop(endorsed.unwrap()),
            }
        }
    }
}

#[test]
fn endorsements_of_the_scales_release_no_answer_for_the_update() {
    let mut script = script();
    let scales = script.collect(&script.announcement(1));
    let second = script.agree(&scales);
    let endorsements = script.endorsements(&[0, 1, 2, 3, 4], &scales);
    let updates = script.collect(&second);
    script.endorse(0, &updates).unwrap();
    assert_refused(script.answer(0, 1, &endorsements), "0 holders endorsed the set");
}

#[test]
fn an_update_is_uploaded_to_one_announcement_only() {
    let mut script = script();
    let scales = script.collect(&script.announcement(1));
    let honest = script.agree(&scales);
    let (mut smaller, mut unfit) = (honest.clone(), honest.clone());
    smaller.terms.weights.pop();
    unfit.terms.round = 2;

    assert_eq!(script.declines(2, &honest), None);
    assert_eq!(script.declines(3, &smaller), None);
    // A refusal uses the update up too, or each one could be a question about it.
    assert_eq!(script.declines(4, &unfit), Some(Decline::BadAnnouncement));
    for (member, round) in [(2, &smaller), (2, &honest), (3, &honest), (4, &honest)] {
        assert_eq!(script.declines(member, round), Some(Decline::LostUpdate));
    }
    // Nor does it train again, for scales that are already known.
    assert_eq!(script.declines(2, &scales.sum.announcement), Some(Decline::LostUpdate));
}

#[test]
fn another_round_or_ties_that_cannot_be() {
    assert_refused_in(
        Script::new((Protocol::V2, Purpose::Update)),
        &[
            ("round", |round| round.terms.round += 1),
            ("unlike", |round| extend(round, &Pairs(vec![(4, 0)]))),
            ("beyond", |round| extend(round, &Pairs(vec![(7, 1)]))),
        ],
    );
}

#[test]
fn a_member_whose_scales_are_not_in_the_sum() {
    let mut script = script();
    let all = script.collect(&script.announcement(1));
    let honest = script.agree(&all.of(&[0, 1, 2, 3, 4]));
    let mut with_stranger = honest.clone();
    with_stranger.terms.weights.push((MemberId(5), 600));
    for member in [2, 5] {
        assert_eq!(script.declines(member, &with_stranger), Some(Decline::BadAnnouncement));
    }
    assert_eq!(script.declines(3, &honest), None);
}

#[test]
fn ties_that_the_update_lacks() {
    let mut script = script();
    // Member 1 unties its tensors in this round.
    let scales = script.collect(&script.announcement(3));
    let mut round = script.agree(&scales);
    extend(&mut round, &Pairs(vec![(4, 1)]));
    assert_eq!(script.declines(1, &round), Some(Decline::UnusableUpdate));

    let tied = script.upload(2, &round, &first()).message.manifest.format.words;
    let apart =
        script.upload(3, &scales.second_announcement(), &first()).message.manifest.format.words;
    assert_eq!(apart - tied, values(&first(), "head").len() as u64);
}

/// Whether an update fits scales that are not its own would tell how large it is.
#[test]
fn the_scales_of_another_announcement_as_the_base() {
    let mut script = script();
    let scales = script.collect(&script.announcement(1));
    let round = script.agree(&scales);
    let mut other = script.announcement(1);
    other.terms.weights.pop();
    for (member, size) in [(2, 0.25), (3, 1e9)] {
        let update = with(&first(), [("slots", tensor(DType::F64, &[size; 12]))]);
        script.upload(member, &other, &update);
        assert_eq!(script.declines(member, &round), Some(Decline::BadAnnouncement));
    }

    let mut unscaled = round.clone();
    unscaled.terms.base = other.base;
    assert_eq!(script.declines(4, &unscaled), Some(Decline::BadAnnouncement));
    assert_eq!(script.declines(5, &round), None);
}
