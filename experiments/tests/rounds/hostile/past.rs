//! What a site remembers of earlier sums, and what it warns of where it cannot refuse.

use ringfed_participant::machine::past::Event;
use ringfed_protocol::config::{Reveal, Weights};
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::{MemberId, Protocol};

use super::warnings::warnings;
use super::{EVERYONE, Script, THRESHOLD, WEIGHTS, assert_refused};
use crate::cast::{Cast, PROTOCOLS, SUMS, Terms};
use crate::model::{first, train, with};

const ONE_MODEL: &str = "both start from one model";

fn cast(weights: &[u64], protocol: Protocol) -> Cast {
    Cast::new(weights, Terms::one_time(5, THRESHOLD, Reveal::Participants).under(protocol))
}

#[test]
fn a_lost_ledger_is_not_an_empty_one() {
    let (mut script, folder) = (Script::new(SUMS[0]), tempfile::tempdir().unwrap());
    let lose_state = |script: &mut Script| {
        script.members.remove(&0);
        std::fs::remove_dir_all(folder.path().join("state")).unwrap();
        script.restart_in(0, folder.path());
    };
    // Before its first entry there is nothing to lose.
    script.restart_in(0, folder.path());
    lose_state(&mut script);
    let set = script.sum(1, Purpose::Update);
    script.endorse(0, &set).unwrap();

    lose_state(&mut script);
    let later = script.sum(2, Purpose::Update);
    for _ in 0..2 {
        for set in [&set.of(&[1, 2, 3, 4, 5]), &set, &later] {
            assert_refused(script.endorse(0, set), "has lost its ledger");
        }
        script.restart_in(0, folder.path());
    }

    script.next_roster();
    assert_refused(script.endorse(0, &set), "another roster");
    let set = script.sum(3, Purpose::Update);
    script.present(5, &set).unwrap();
    lose_state(&mut script);
    assert_refused(script.endorse(0, &set), "has lost its ledger");
}

#[test]
fn two_answered_sums_from_one_model_are_noticed() {
    let mut script = Script::new(SUMS[1]);
    assert!(warnings(ONE_MODEL, || [1, 2, 3].map(|round| script.run(round))).is_empty());

    // Returns the warnings of member 5 for a round from the first model.
    let answer = |script: &mut Script, round, members: &[usize]| {
        let set = script.sum(round, Purpose::Update).of(members);
        warnings(ONE_MODEL, || [(); 2].map(|()| script.present(5, &set).unwrap()))
    };
    let mut script = Script::new(SUMS[1]);
    assert!(answer(&mut script, 1, &[2, 3, 4, 5]).is_empty());
    let warned = answer(&mut script, 2, &[3, 4, 5]);
    assert!(warned.len() == 1 && warned[0].contains("rounds 1 and 2"), "{warned:?}");

    let entries = script.member(5).take_entries();
    assert!(entries.iter().all(|entry| entry.model == entries[0].model));
    let lines = entries.iter().map(|entry| match &entry.event {
        Event::Uploaded => (entry.round, "uploaded".into()),
        Event::Answered { members, .. } => {
            (entry.round, members.names().collect::<Vec<_>>().join(" "))
        }
    });
    let expected = [
        (1, "uploaded"),
        (1, "site-2 site-3 site-4 site-5"),
        (2, "uploaded"),
        (2, "site-3 site-4 site-5"),
    ];
    assert_eq!(Vec::from_iter(lines), expected.map(|(round, line)| (round, String::from(line))));

    // A new process knows only what it recalls.
    script.restart(5);
    assert!(answer(&mut script, 3, &[3, 4, 5]).is_empty());
    script.restart_recalling(5);
    let warned = answer(&mut script, 4, &[2, 4, 5]);
    assert!(warned.len() == 1 && warned[0].contains("rounds 3 and 4"), "{warned:?}");
}

#[test]
fn a_second_upload_from_one_model_is_noticed_though_both_sums_are_kept_from_the_site() {
    let (mut script, text) = (Script::new(SUMS[1]), "and never saw that sum");
    assert!(warnings(text, || [1, 2].map(|round| script.run(round))).is_empty());
    assert!(warnings(text, || script.sum(3, Purpose::Update)).is_empty());
    assert_eq!(warnings(text, || script.sum(4, Purpose::Update)).len(), EVERYONE.len());
}

#[test]
fn a_checkpoint_of_protocol_1_after_training_under_protocol_2() {
    let mut script = Script::new(SUMS[0]);
    let (old, roster) = (script.published.clone(), script.cast.roster.signed().clone());
    script.change_roster(Cast::upgrade);
    script.purpose = Purpose::Scales;
    script.sum(1, Purpose::Update);
    assert_refused(script.show(5, &old, Some(roster.clone())), "has trained under protocol 2");
    script.restart_recalling(5);
    assert_refused(script.show(5, &old, Some(roster.clone())), "has trained under protocol 2");
    // Until then it is how the model is carried over.
    script.restart(5);
    script.show(5, &old, Some(roster)).unwrap();
}

#[test]
fn the_member_left_with_nearly_all_the_weight_is_warned() {
    for protocol in PROTOCOLS {
        let mut script = Script::of(cast(&[10, 10, 10, 10, 1000, 1000], protocol));
        for (round, members, warned) in [(1, &[0, 4, 5], None), (2, &[0, 1, 5], Some(5))] {
            let set = script.sum(round, Purpose::Update).of(members);
            let sum = script.answered(&set);
            for member in EVERYONE {
                let open = || script.show(member, &sum, None).unwrap();
                let count = warnings("left this participant nearly all the weight", open).len();
                assert_eq!(count, usize::from(warned == Some(member)), "{protocol:?} {member}");
            }
            script.published = sum;
        }
    }
}

#[test]
fn changed_integers_under_unequal_weights_are_warned_of_once() {
    let text = "changed the integer or bool tensor \"count\"";
    let mut script = Script::of(cast(&WEIGHTS, Protocol::V2));
    let count = first().get("count").unwrap().clone();
    let only_floats =
        |member| with(&train(&first(), MemberId(member), 1), [("count", count.clone())]);
    assert!(warnings(text, || script.sum_of(1, Purpose::Update, only_floats)).is_empty());
    assert_eq!(warnings(text, || script.sum(2, Purpose::Update)).len(), EVERYONE.len());
    assert!(warnings(text, || script.sum(3, Purpose::Update)).is_empty());

    let by_roster = cast(&WEIGHTS, Protocol::V2).weighted(Weights::Equal, None);
    for mut equal in [by_roster, cast(&[100; 6], Protocol::V2)].map(Script::of) {
        assert!(warnings(text, || equal.sum(1, Purpose::Update)).is_empty());
    }
}
