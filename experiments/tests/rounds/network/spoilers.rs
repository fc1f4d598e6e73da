//! Members who spoil rounds, holders who say that others do, and the holders' short-lived keys.

use std::collections::BTreeSet;

use ringfed_coordinator::machine::Event;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::{Attestation, Purpose};
use ringfed_protocol::live::{KEY_LIFETIME, ToCoordinator};
use ringfed_protocol::message::{Join, Upload};
use ringfed_protocol::{Digest, Identity, MemberId, Protocol};

use super::scenarios::{WEIGHTS, calm, cast, in_round_one, run};
use super::{Cue, Fate, Mishap, Step, TIMEOUT, World};
use crate::cast::{Cast, Terms};
use crate::memory::MemoryLedgers;

type Tamper = fn(&mut Upload, &Identity);

fn spoil_shares(upload: &mut Upload, holders: usize) {
    for share in &mut upload.shares[..holders] {
        *share = vec![0; share.len()].into();
    }
}

fn name_another_model(upload: &mut Upload, author: &Identity) {
    let list = upload.claim.extensions().unwrap().clone();
    let false_one = Attestation { state: Digest([1; 32]), ..list.require().unwrap() };
    upload.claim = author.sign_with(upload.claim.unverified().clone(), Some(list.with(&false_one)));
}

/// Five holders, three of whom open a sum, and `spoilers` who `tamper` with every upload.
fn spoilt(rounds: u64, spoilers: &[u32], tamper: Tamper) -> World {
    let mut world = World::new(cast(Protocol::V2, Reveal::Participants), rounds, 1, calm());
    for &member in spoilers {
        world.site(MemberId(member)).tamper = Some(Box::new(tamper));
    }
    world
}

impl World {
    fn abandoned(&self) -> Vec<u64> {
        let abandoned = self.oracle.records.iter().filter(|record| record.abandoned.is_some());
        abandoned.map(|record| record.round).collect()
    }
}

#[test]
fn a_member_who_spoils_rounds_is_named_and_left_out_for_longer_each_time() {
    let faults: [(Tamper, _); 2] = [
        (|upload, _| spoil_shares(upload, 3), "did not open, says site-0, site-1, site-2"),
        (name_another_model, "was not the other sites'"),
    ];
    for (tamper, reason) in faults {
        let world = spoilt(26, &[2], tamper).finish();
        assert_eq!(world.abandoned(), [1, 10, 27]);
        assert_eq!(world.counted(2), [0, 1, 3, 4, 5]);
        let [named] = &world.hub.spoilers()[..] else { panic!() };
        assert!(named.name == "site-2" && named.reason.contains(reason), "{named:?}");
    }
}

#[test]
fn two_spoilers_are_found_in_one_round_and_one_that_mends_its_ways_is_back() {
    let mut world = spoilt(10, &[2, 5], |upload, _| spoil_shares(upload, 5));
    world.run_until(|world| world.oracle.last_announced() == 2);
    assert_eq!(world.hub.spoilers().len(), 2);
    world.sites.values_mut().for_each(|site| site.tamper = None);
    let world = world.finish();
    assert_eq!((world.abandoned(), world.counted(9)), (vec![1], vec![0, 1, 3, 4]));
    assert_eq!((world.counted(10).len(), world.hub.spoilers()), (6, vec![]));
}

#[test]
fn nobody_is_left_out_while_enough_holders_can_answer() {
    let lies: Fate =
        Box::new(|_, cue| (cue == Cue::Site(4, Step::Endorse)).then_some(Mishap::Accuse));
    let mut world = World { fate: lies, ..spoilt(3, &[2], |upload, _| spoil_shares(upload, 1)) };
    world = world.finish();
    assert_eq!((world.abandoned(), world.counted(3).len()), (vec![], 6));
    assert_eq!(world.hub.spoilers(), []);
}

#[test]
fn false_accusations_never_shrink_a_set_below_the_minimum() {
    // Every holder is needed, so each of its lies loses a round.
    let terms = Terms::one_time(3, 3, Reveal::Participants).under(Protocol::V2);
    let lies: Fate = Box::new(|(round, _), cue| {
        (round <= 6 && cue == Cue::Site(1, Step::Endorse)).then_some(Mishap::Accuse)
    });
    let world = World::new(Cast::new(&WEIGHTS, terms), 8, 1, lies).finish();
    let sizes = world.oracle.rounds.values().map(|round| round.sums[0].selected().count());
    assert_eq!(sizes.take(7).collect::<Vec<_>>(), [6, 5, 4, 3, 3, 3, 3]);
    assert_eq!(world.counted(7).len(), 3);
}

#[test]
fn a_holder_that_restarts_answers_again_from_the_next_round() {
    for purpose in [Purpose::Scales, Purpose::Update] {
        let terms = Terms::one_time(2, 2, Reveal::Participants).under(Protocol::V2);
        let mut once = in_round_one(purpose, &[1], Step::Endorse, Mishap::Restart);
        let mut has_happened = false;
        let fate: Fate = Box::new(move |stage, cue| {
            once(stage, cue).filter(|_| !std::mem::replace(&mut has_happened, true))
        });
        let world = run(Cast::new(&WEIGHTS, terms), fate);
        world.assert_abandoned(1, "site-1 refused: this holder does not have the key");
        assert_eq!((world.counted(2).len(), world.hub.spoilers()), (6, vec![]));
    }
}

#[test]
fn holders_renew_their_keys_and_no_round_is_lost_to_it() {
    let terms = Terms::one_time(2, 2, Reveal::Participants).under(Protocol::V2);
    let world = World::new(Cast::new(&WEIGHTS[..3], terms), KEY_LIFETIME + 2, 1, calm()).finish();
    let keys = |round| world.oracle.rounds[&round].last().announcement.holder_keys().unwrap().0;
    assert_eq!((world.abandoned(), keys(1)), (vec![], keys(KEY_LIFETIME)));
    assert_eq!(BTreeSet::from_iter([keys(1), keys(KEY_LIFETIME + 1)].concat()).len(), 4);
}

#[test]
fn a_holder_cannot_spoil_rounds_with_a_key_that_it_has_replaced() {
    for coordinator_restarts in [false, true] {
        let (holder, terms) = (MemberId(1), Terms::one_time(2, 2, Reveal::Participants));
        let mut world = World::new(Cast::new(&WEIGHTS, terms.under(Protocol::V2)), 6, 1, calm());
        let next_commit = |world: &mut World| {
            let committed = world.oracle.tally.committed;
            world.run_until(|world| world.oracle.tally.committed > committed);
        };
        next_commit(&mut world);
        let is_key = |sent: &&ToCoordinator| matches!(sent, ToCoordinator::HolderKey(_));
        let replaced = world.site(holder).sent.iter().find(is_key).unwrap().clone();
        world.restart(holder);
        next_commit(&mut world);

        if coordinator_restarts {
            world.crash();
        } else {
            world.restart(holder);
        }
        world.run_until(|world| world.hub.activity().contains("short-lived keys"));
        world.coordinate(Event::Message(holder, replaced));
        let round = world.oracle.last_announced() + 1;
        assert_eq!(world.finish().counted(round).len(), 6);
    }
}

#[test]
fn one_members_word_does_not_commit_a_sum_that_nobody_can_open() {
    let fate: Fate = Box::new(|stage, cue| match cue {
        _ if stage != (1, Purpose::Update) => None,
        Cue::Site(_, Step::Answer) => Some(Mishap::Spoil),
        Cue::Site(2, Step::Open) => Some(Mishap::Pretend),
        _ => None,
    });
    let world = run(cast(Protocol::V2, Reveal::Participants), fate);
    world.assert_abandoned(1, "the sum did not open");
    assert_eq!(world.counted(2).len(), 6);
}

#[test]
fn a_member_that_is_always_over_max_share_is_left_out_and_the_others_go_on() {
    let terms = Terms::one_time(3, 2, Reveal::Participants).under(Protocol::V2);
    let mut cast = Cast::new(&[100, 200, 300, 1 << 50], terms);
    cast.config.federation.max_share = Some(0.5);
    cast.amend(|_| {});
    let mut world = World::new(cast, 2, 1, calm());
    world.run_until(|world| world.oracle.last_announced() == 1);
    world.oracle.tampered(MemberId(3));
    let world = world.finish();
    world.assert_abandoned(1, "site-3 has 100.0% of the weight");
    assert_eq!((world.counted(2), &*world.hub.spoilers()[0].name), (vec![0, 1, 2], "site-3"));
}

#[test]
fn a_holder_that_keeps_connecting_and_sends_no_key_delays_a_round_by_one_timeout() {
    let mut world = World::new(cast(Protocol::V2, Reveal::Participants), 2, 1, calm());
    world.run_until(|world| world.oracle.last_announced() == 1);
    let join =
        world.cast.start(MemberId(4), world.cast.roster.clone(), MemoryLedgers::default().open());
    let join = Join { weight: 0, ..join.join() };
    world.lose(MemberId(4));
    while world.oracle.last_announced() < 2 {
        assert!(world.now < 3 * TIMEOUT, "it is awaited for ever");
        let (link, until) = (world.fresh_number(), world.now + TIMEOUT / 4);
        world.admit(MemberId(4), link, join);
        world.run_until(|world| world.now >= until);
    }
}
