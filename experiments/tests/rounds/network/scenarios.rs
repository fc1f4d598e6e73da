//! Chosen mishaps, one kind at a time. The oracle checks every model here too.

use ringfed_aggregation::Scheme;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::{MemberId, Protocol};

use super::{Cue, Fate, Mishap, Step, TIMEOUT, World};
use crate::cast::{Cast, PROTOCOLS, REVEALS, SUMS, Terms};

pub(super) const WEIGHTS: [u64; 6] = [100, 200, 300, 400, 500, 600];

pub(super) fn cast(protocol: Protocol, reveal: Reveal) -> Cast {
    Cast::new(&WEIGHTS, Terms::one_time(5, 3, reveal).under(protocol))
}

pub(super) fn calm() -> Fate {
    Box::new(|_, _| None)
}

/// These members suffer `mishap` whenever they take `step` in this sum of round 1.
pub(super) fn in_round_one(
    sum: Purpose,
    members: &'static [u32],
    step: Step,
    mishap: Mishap,
) -> Fate {
    Box::new(move |stage, cue| {
        (stage == (1, sum) && members.iter().any(|&id| cue == Cue::Site(id, step)))
            .then_some(mishap)
    })
}

/// The one that members train for.
fn first_sum(protocol: Protocol) -> Purpose {
    if protocol == Protocol::V1 { Purpose::Update } else { Purpose::Scales }
}

/// Runs until two rounds are committed.
pub(super) fn run(cast: Cast, fate: Fate) -> World {
    World::new(cast, 2, 1, fate).finish()
}

impl World {
    fn selected(&self, round: u64) -> Vec<u32> {
        self.oracle.rounds[&round].sums[0].selected().map(|id| id.0).collect()
    }

    /// Whose uploads are in a committed round.
    #[track_caller]
    pub(super) fn counted(&self, round: u64) -> Vec<u32> {
        assert_eq!(self.oracle.records[round as usize - 1].abandoned, None);
        self.oracle.rounds[&round].last().received.iter().map(|id| id.0).collect()
    }

    #[track_caller]
    pub(super) fn assert_abandoned(&self, round: u64, because: &str) {
        let reason = self.oracle.records[round as usize - 1].abandoned.as_ref().unwrap();
        assert!(reason.contains(because), "{reason}");
    }

    #[track_caller]
    pub(super) fn assert_left_out(&self, round: u64, name: &str, because: &str) {
        let [out] = &self.oracle.records[round as usize - 1].left_out[..] else { panic!() };
        assert!(out.name == name && out.reason.contains(because), "{out:?}");
    }

    pub(super) fn timed_out(&self, round: u64) -> bool {
        self.oracle.rounds[&round].lasted.unwrap() >= TIMEOUT
    }
}

#[test]
fn without_mishaps_everyone_counts_and_gets_the_final_model() {
    for protocol in PROTOCOLS {
        let terms = [
            Terms::one_time(5, 3, Reveal::Participants),
            Terms::one_time(5, 3, Reveal::Coordinator),
            Terms::without_holders(Scheme::PublicKey, Reveal::Participants),
            Terms::without_holders(Scheme::Plaintext, Reveal::Coordinator),
        ];
        for terms in terms {
            let world = run(Cast::new(&WEIGHTS, terms.under(protocol)), calm());
            assert_eq!([world.counted(1), world.counted(2)], [[0, 1, 2, 3, 4, 5]; 2]);
            assert!(world.sites.values().all(|site| site.ended == Some(Ok(()))));
            assert!(world.now < TIMEOUT);
        }
    }
}

#[test]
fn wrong_share_sums_are_passed_over_while_enough_are_right() {
    for (protocol, purpose) in SUMS {
        for reveal in REVEALS {
            // The order of the answers differs from seed to seed.
            for seed in 0..4 {
                let fate = in_round_one(purpose, &[0, 3], Step::Answer, Mishap::Spoil);
                let world = World::new(cast(protocol, reveal), 2, seed, fate).finish();
                assert_eq!([world.counted(1).len(), world.counted(2).len()], [6, 6]);
            }
            let world = run(
                cast(protocol, reveal),
                in_round_one(purpose, &[0, 1, 3], Step::Answer, Mishap::Spoil),
            );
            world.assert_abandoned(1, "the sum did not open");
            assert!(!world.timed_out(1));
        }
    }
}

#[test]
fn the_publisher_gets_every_model_even_if_its_first_try_failed() {
    for protocol in PROTOCOLS {
        let mut cast = cast(protocol, Reveal::Participants);
        cast.config.federation.fraction = 0.5;
        let fate: Fate =
            Box::new(|_, cue| (cue == Cue::Site(1, Step::Answer)).then_some(Mishap::Spoil));
        let world = World::new(cast, 20, 1, fate).finish();
        assert!(world.sites[&MemberId(0)].models.ends_with(&Vec::from_iter(1..=20)));
    }
}

#[test]
fn having_opened_a_sum_before_a_restart_is_no_word_for_the_answers_after_it() {
    for protocol in PROTOCOLS {
        let (mut answers, mut has_opened, mut has_crashed) = (0, false, false);
        let fate: Fate = Box::new(move |(round, purpose), cue| match cue {
            _ if purpose == Purpose::Scales => None,
            Cue::Site(_, Step::Answer) => {
                answers += 1;
                (round == 1 && has_crashed).then_some(Mishap::Spoil)
            }
            Cue::Site(_, Step::Open) => {
                has_opened |= answers > 0;
                None
            }
            Cue::Coordinator if has_opened && !has_crashed => {
                has_crashed = true;
                Some(Mishap::Restart)
            }
            _ => None,
        });
        let cast = Cast::new(&WEIGHTS, Terms::one_time(2, 2, Reveal::Participants).under(protocol));
        run(cast, fate).assert_abandoned(1, "the sum did not open");
    }
}

#[test]
fn holders_may_vanish_down_to_the_threshold() {
    for (protocol, purpose) in SUMS {
        for reveal in REVEALS {
            for step in [Step::Endorse, Step::Answer] {
                let world = run(
                    cast(protocol, reveal),
                    in_round_one(purpose, &[0, 4], step, Mishap::Vanish),
                );
                assert_eq!(world.counted(1).len(), if purpose == Purpose::Scales { 4 } else { 6 });
                assert!(!world.timed_out(1));

                let world = run(
                    cast(protocol, reveal),
                    in_round_one(purpose, &[0, 2, 4], step, Mishap::Vanish),
                );
                world.assert_abandoned(1, "key holders answered, and crypto.threshold is 3");
            }
        }
    }
}

#[test]
fn a_round_goes_on_at_once_without_an_unusable_update() {
    for protocol in PROTOCOLS {
        for mishap in [Mishap::Spoil, Mishap::Misshape, Mishap::Idle] {
            let world = run(
                cast(protocol, Reveal::Participants),
                in_round_one(first_sum(protocol), &[2], Step::Train, mishap),
            );
            assert_eq!(world.counted(1), [0, 1, 3, 4, 5]);
            world.assert_left_out(1, "site-2", "not finite or of another layout");
            assert!(!world.timed_out(1));
            assert_eq!(world.counted(2).len(), 6);
        }
    }
}

#[test]
fn a_silent_member_costs_one_timeout() {
    for (protocol, purpose) in SUMS {
        let work = if purpose == first_sum(protocol) { Step::Train } else { Step::Encrypt };
        for (step, reason) in [(work, "had no update by"), (Step::Upload, "was not in by")] {
            let world = run(
                cast(protocol, Reveal::Participants),
                in_round_one(purpose, &[2], step, Mishap::Stall),
            );
            assert_eq!(world.counted(1), [0, 1, 3, 4, 5]);
            world.assert_left_out(1, "site-2", reason);
            assert!(world.timed_out(1) && world.now < 2 * TIMEOUT);
        }
    }
}

#[test]
fn a_round_is_abandoned_without_enough_uploads_or_anybody_to_open_it() {
    for protocol in PROTOCOLS {
        let four = &[0, 1, 2, 3];
        for (mishap, times_out) in [(Mishap::Stall, true), (Mishap::Spoil, false)] {
            let world = run(
                cast(protocol, Reveal::Participants),
                in_round_one(first_sum(protocol), four, Step::Train, mishap),
            );
            world.assert_abandoned(1, "federation.min_participants is 3");
            assert_eq!(world.timed_out(1), times_out);
        }
    }

    for (protocol, purpose) in SUMS {
        let mut answered = false;
        let fate: Fate = Box::new(move |stage, cue| {
            answered |= stage == (1, purpose) && matches!(cue, Cue::Site(_, Step::Answer));
            let is_opening =
                stage == (1, purpose) && answered && matches!(cue, Cue::Site(_, Step::Open));
            is_opening.then_some(Mishap::Stall)
        });
        run(cast(protocol, Reveal::Participants), fate)
            .assert_abandoned(1, "nobody opened the sum");
    }
}

#[test]
fn one_failed_download_does_not_lose_a_round_while_the_others_reconnect() {
    for (protocol, purpose) in SUMS {
        let (mut opened, mut has_uploads) = ([0; 3], false);
        let fate: Fate = Box::new(move |stage, cue| {
            has_uploads |= stage == (1, purpose) && matches!(cue, Cue::Site(_, Step::Upload));
            let Cue::Site(member, Step::Open) = cue else { return None };
            opened[member as usize] += usize::from(has_uploads);
            let (mishap, times) =
                if member == 0 { (Mishap::Spoil, 1) } else { (Mishap::Disconnect, 3) };
            (1..=times).contains(&opened[member as usize]).then_some(mishap)
        });
        let terms = Terms::without_holders(Scheme::PublicKey, Reveal::Participants);
        let world = run(Cast::new(&WEIGHTS[..3], terms.under(protocol)), fate);
        assert_eq!(world.counted(1), [0, 1, 2]);
    }
}

#[test]
fn when_the_heaviest_drops_out_the_round_is_rescaled_or_announced_anew() {
    for protocol in PROTOCOLS {
        for (heaviest, is_rescaled) in [(3_000, true), (3_001, false), (1_000_000_000, false)] {
            let terms = Terms::one_time(4, 3, Reveal::Participants);
            let cast = Cast::new(&[100, 200, 300, 400, heaviest], terms.under(protocol));
            let world = run(cast, in_round_one(Purpose::Update, &[4], Step::Upload, Mishap::Spoil));
            if is_rescaled {
                assert_eq!(world.counted(1), [0, 1, 2, 3]);
            } else {
                world.assert_abandoned(1, "under a quarter of the weight");
                assert_eq!([world.selected(2), world.counted(2)], [[0, 1, 2, 3]; 2]);
                assert_eq!(world.counted(3), [0, 1, 2, 3, 4]);
            }
        }
    }
}

#[test]
fn a_fraction_selects_by_the_seed_and_all_get_the_final_model() {
    for protocol in PROTOCOLS {
        let selections = |seed| {
            let mut cast = cast(protocol, Reveal::Participants);
            cast.config.federation.fraction = 0.5;
            let world = World::new(cast, 8, seed, calm()).finish();
            assert!(world.sites.values().all(|site| site.ended == Some(Ok(()))));
            (1..=8).map(|round| world.counted(round)).collect::<Vec<_>>()
        };
        let first = selections(1);
        assert!(first.iter().all(|round| round.len() == 3));
        assert!((0..6).all(|member| first.concat().contains(&member)));
        assert_eq!(first, selections(1));
        assert_ne!(first, selections(2));
    }
}

#[test]
fn senders_wait_their_turn_under_a_memory_cap() {
    // Stalled uploads show how many are let in. One is 117 kB at this degree and width.
    let most_fetches = |megabytes| {
        let terms = Terms::without_holders(Scheme::PublicKey, Reveal::Participants);
        let mut cast = Cast::new(&[100; 12], terms);
        cast.amend(|roster| roster.privacy.settings.ring_degree = 8192);
        cast.config.limits.upload_memory_mb = megabytes;
        let everyone = &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11];
        let mut world = World::new(
            cast,
            2,
            1,
            in_round_one(Purpose::Update, everyone, Step::Upload, Mishap::Stall),
        );
        // Those who never get a slot would have stalled too.
        everyone.iter().for_each(|&id| world.oracle.lost_update(MemberId(id), TIMEOUT / 2));
        let world = world.finish();
        assert_eq!(world.counted(2).len(), 12);
        world.hub.most_fetches
    };
    assert_eq!([most_fetches(1), most_fetches(2)], [8, 12]);

    let mut cast = cast(Protocol::V2, Reveal::Participants);
    cast.config.limits.uploads_in_flight = 1;
    let world = run(cast, calm());
    assert_eq!((world.counted(1).len(), world.hub.most_fetches), (6, 1));
}

#[test]
fn a_member_known_to_be_slow_neither_blocks_the_only_slot_nor_starves() {
    for protocol in PROTOCOLS {
        let with_one_slot = |fate: Fate| {
            let mut cast = cast(protocol, Reveal::Participants);
            cast.config.limits.uploads_in_flight = 1;
            let mut world = World::new(cast, 4, 1, fate);
            // Until it is known to be slow, it may hold up anybody.
            (0..6).for_each(|id| world.oracle.lost_update(MemberId(id), TIMEOUT / 2));
            world.finish()
        };
        let world = with_one_slot(Box::new(|_, cue| {
            (cue == Cue::Site(2, Step::Upload)).then_some(Mishap::Stall)
        }));
        assert!((2..=4).all(|round| world.counted(round) == [0, 1, 3, 4, 5]));

        let world = with_one_slot(Box::new(|(round, _), cue| match (round, cue) {
            (1, Cue::Site(2, Step::Upload)) => Some(Mishap::Spoil),
            (_, Cue::Site(3, Step::Train)) => Some(Mishap::Stall),
            _ => None,
        }));
        assert_eq!(world.counted(2), [0, 1, 2, 4, 5]);
    }
}

#[test]
fn a_crash_at_any_write_loses_no_record_even_if_another_follows_at_once() {
    for protocol in PROTOCOLS {
        for steps in 0..if protocol == Protocol::V1 { 24 } else { 26 } {
            for second_crash in [false, true] {
                let mut is_armed = false;
                let fate: Fate = Box::new(move |_, cue| {
                    let is_first =
                        cue == Cue::Coordinator && !std::mem::replace(&mut is_armed, true);
                    is_first.then_some(Mishap::DiskFailure(steps))
                });
                let terms = Terms::one_time(3, 2, Reveal::Coordinator);
                let mut world =
                    World::new(Cast::new(&WEIGHTS[..3], terms.under(protocol)), 2, 1, fate);
                world.run_until(|world| world.oracle.tally.disk_failures == 1);
                let mut crashes = std::iter::repeat_n(Mishap::Restart, second_crash.into());
                world.fate =
                    Box::new(move |_, cue| (cue == Cue::Coordinator).then(|| crashes.next())?);
                assert_eq!(world.finish().oracle.tally.disk_failures, 1, "{steps}");
            }
        }
    }
}

#[test]
fn a_new_roster_replaces_the_secret_and_carries_the_model_over() {
    for protocol in PROTOCOLS {
        let public_key = Terms::without_holders(Scheme::PublicKey, Reveal::Participants);
        for terms in [Terms::one_time(4, 3, Reveal::Participants), public_key] {
            let mut world =
                World::new(Cast::new(&WEIGHTS[..5], terms.under(protocol)), 4, 1, calm());
            let changes: [fn(&mut Cast); 3] = [
                |cast| cast.add(700),
                |cast| cast.revoke(MemberId(2)),
                // The publisher.
                |cast| cast.revoke(MemberId(0)),
            ];
            for (round, change) in (1..).zip(changes) {
                world.run_until(|world| world.oracle.last_announced() == round);
                world.amend(change);
            }
            let world = world.finish();

            let counted =
                [&[0, 1, 2, 3, 4][..], &[0, 1, 2, 3, 4, 5], &[0, 1, 3, 4, 5], &[1, 3, 4, 5]];
            assert_eq!([1, 2, 3, 4].map(|round| world.counted(round)), counted);
            let groups = world.oracle.rounds.values().map(|round| round.last().announcement.group);
            assert_eq!(std::collections::BTreeSet::from_iter(groups).len(), 4);
            let finished = world.sites.iter().filter(|(_, site)| site.ended == Some(Ok(())));
            assert!(finished.map(|(id, _)| id.0).eq([1, 3, 4, 5]));
        }
    }
}

#[test]
fn a_member_added_in_the_last_round_is_told_why_it_gets_no_model() {
    for protocol in PROTOCOLS {
        let mut world = World::new(cast(protocol, Reveal::Participants), 1, 1, calm());
        world.run_until(|world| world.oracle.last_announced() == 1);
        world.amend(|cast| cast.add(700));
        let world = world.finish();
        let reason = world.sites[&MemberId(6)].ended.clone().unwrap().unwrap_err();
        assert!(reason.contains("added after the last round began"), "{reason}");
        assert!(world.now < TIMEOUT);
    }
}
