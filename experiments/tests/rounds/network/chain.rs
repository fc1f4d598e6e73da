//! What only protocol 2 has: two sums in a round, the chain of them, and snapshots.

use ringfed_aggregation::Scheme;
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::{Attestation, Extensions, Purpose, Weight};
use ringfed_protocol::message::MAX_WEIGHT;
use ringfed_protocol::{MemberId, Protocol};

use super::scenarios::{WEIGHTS, calm, in_round_one, run};
use super::{Cue, Fate, Mishap, Step, TIMEOUT, World};
use crate::cast::{Cast, REVEALS, Terms};
use crate::extension::{Optional, Pairs, Required};

fn cast() -> Cast {
    super::scenarios::cast(Protocol::V2, Reveal::Participants)
}

/// Four members, of whom any three make a round.
fn under_every_scheme(protocol: Protocol) -> [Cast; 4] {
    let terms = [
        Terms::one_time(4, 3, Reveal::Participants),
        Terms::one_time(4, 3, Reveal::Coordinator),
        Terms::without_holders(Scheme::PublicKey, Reveal::Participants),
        Terms::without_holders(Scheme::Plaintext, Reveal::Coordinator),
    ];
    terms.map(|terms| Cast::new(&WEIGHTS[..4], terms.under(protocol)))
}

fn when_vouching(members: &'static [u32], mishap: Mishap) -> Fate {
    Box::new(move |_, cue| {
        members.iter().any(|&id| cue == Cue::Site(id, Step::Vouch)).then_some(mishap)
    })
}

impl World {
    fn run_until_committed(&mut self, rounds: u64) {
        self.run_until(|world| world.oracle.tally.committed == rounds);
    }

    /// Only what the coordinator has stored is left of the model.
    fn restart_everyone(&mut self) {
        self.crash();
        self.cast.ids().into_iter().for_each(|member| self.restart(member));
    }

    #[track_caller]
    fn assert_all_agree(&self) {
        let mut ended = self.sites.values().filter(|site| !site.is_lost);
        let state = ended.clone().next().unwrap().state;
        assert!(state.is_some());
        assert!(ended.all(|site| site.ended == Some(Ok(())) && site.state == state));
    }
}

#[test]
fn a_member_that_leaves_between_the_sums_is_not_waited_for() {
    let world = run(cast(), in_round_one(Purpose::Scales, &[2], Step::Endorse, Mishap::Vanish));
    assert_eq!(world.oracle.rounds[&1].last().selected().count(), 6);
    assert_eq!(world.counted(1), [0, 1, 3, 4, 5]);
    world.assert_left_out(1, "site-2", "it was disconnected");
    assert!(!world.timed_out(1));
}

#[test]
fn an_update_outlives_a_broken_link_but_not_a_restart() {
    for mishap in [Mishap::Disconnect, Mishap::Restart] {
        let mut once = Some(mishap);
        let fate: Fate =
            Box::new(move |_, cue| once.take_if(|_| cue == Cue::Site(2, Step::Encrypt)));
        // Nobody can be spared, so the round waits for the member to come back.
        let terms = Terms::one_time(3, 2, Reveal::Participants).under(Protocol::V2);
        let world = run(Cast::new(&WEIGHTS[..3], terms), fate);
        if mishap == Mishap::Disconnect {
            assert_eq!(world.counted(1), [0, 1, 2]);
        } else {
            world.assert_abandoned(1, "2 uploads arrived");
            world.assert_left_out(1, "site-2", "no longer had the update");
        }
    }
}

#[test]
fn a_claim_with_a_bad_weight_bad_ties_or_too_much_is_not_admitted() {
    let weighing = |weight| Extensions::default().with(&Weight(weight));
    let tying = |pairs: &[(u32, u32)]| Some(weighing(300).with(&Pairs(pairs.into())));
    // The tensors at 1 and 4 are alike.
    let reports = [
        None,
        Some(Extensions::default()),
        Some(weighing(0)),
        Some(weighing(MAX_WEIGHT + 1)),
        tying(&[(4, 0)]),
        tying(&[(1, 4)]),
        tying(&[(4, 4)]),
        tying(&[(7, 1)]),
        tying(&[(4, 1), (4, 1)]),
        Some(weighing(300).with(&Required)),
        Some(weighing(300).with(&Optional(vec![0; 800]))),
    ];
    // Without holders, since no test can make their MACs right again.
    let signing = |list: Box<dyn Fn(Attestation) -> Option<Extensions>>| {
        let terms = Terms::without_holders(Scheme::Plaintext, Reveal::Participants);
        let mut world = World::new(Cast::new(&WEIGHTS, terms.under(Protocol::V2)), 1, 1, calm());
        world.site(MemberId(2)).tamper = Some(Box::new(move |upload, author| {
            let own = upload.claim.extensions().unwrap().require().unwrap();
            upload.claim = author.sign_with(upload.claim.unverified().clone(), list(own));
        }));
        world.finish()
    };
    let reporting = |report: Option<Extensions>| {
        signing(Box::new(move |own| report.clone().map(|list| list.with(&own))))
    };
    let unattested = signing(Box::new(move |_| Some(weighing(300))));
    let cut_short = |own: Attestation| Attestation { tag: own.tag.slice(1..), ..own };
    let mistagged = signing(Box::new(move |own| Some(weighing(300).with(&cut_short(own)))));
    for world in reports.map(reporting).into_iter().chain([unattested, mistagged]) {
        assert_eq!(world.oracle.rounds[&1].sums[0].received.len(), 5);
        world.assert_left_out(1, "site-2", "does not match its signed claim");
    }
    let sound = tying(&[(4, 1)]).map(|list| list.with(&Optional(vec![0; 200])));
    assert_eq!(reporting(sound).counted(1).len(), 6);
}

#[test]
fn snapshots_keep_the_store_small_and_cost_members_no_download() {
    // The state, the grants and a whole model, and two sums for each round since that.
    for (fraction, files) in [(1.0, 3 + 2 * 4), (0.5, 3 + 2)] {
        let mut cast = cast();
        cast.config.federation.fraction = fraction;
        let world = World::new(cast, 10, 1, calm()).finish();
        assert_eq!((world.hub.most_files, world.oracle.tally.abandoned), (files, 0));
        assert_eq!(world.sites[&MemberId(0)].downloads, 1 + 2 * 10);
        world.assert_all_agree();
    }
}

#[test]
fn a_late_joiner_gets_a_snapshot_and_the_sums_since() {
    for cast in under_every_scheme(Protocol::V2) {
        let mut world = World::new(cast, 8, 1, calm());
        world.lose(MemberId(3));
        world.run_until_committed(6);
        world.site(MemberId(3)).is_lost = false;
        let world = world.finish();
        assert_eq!([world.counted(6).len(), world.counted(8).len()], [3, 4]);
        assert_eq!(world.sites[&MemberId(3)].downloads, 1 + 2 * 4);
        world.assert_all_agree();
    }
}

#[test]
fn a_failed_download_costs_no_checkpoint_that_had_opened() {
    // Member 5 sits the last round out, and the first of its two sums then arrives damaged.
    let mut world = World::new(cast(), 3, 1, calm());
    world.run_until_committed(2);
    let mut failures = 0..2;
    world.fate = Box::new(move |stage, cue| match cue {
        Cue::Site(5, Step::Train) => Some(Mishap::Idle),
        Cue::Site(5, Step::Open) if stage.0 == 3 => failures.next().map(|_| Mishap::Spoil),
        _ => None,
    });
    let world = world.finish();
    assert_eq!(world.sites[&MemberId(5)].downloads, 1 + 2 * 3 + 1);
    world.assert_all_agree();
}

#[test]
fn losing_any_one_member_loses_no_committed_round() {
    for lost in 0..4 {
        // Before the first snapshot, when it is due, and after it.
        for (cast, round) in under_every_scheme(Protocol::V2)
            .into_iter()
            .zip([3, 4, 5].iter().cycle().skip(lost as usize))
        {
            let mut world = World::new(cast, round + 1, 1, calm());
            world.run_until_committed(*round);
            world.lose(MemberId(lost));
            world.restart_everyone();
            let world = world.finish();
            assert_eq!(world.oracle.rounds[&world.oracle.model_round].base, *round);
            world.assert_all_agree();
        }
    }
}

#[test]
fn a_crash_at_any_write_of_a_snapshot_loses_nothing() {
    // Two for each write, and one for each of the three payloads that the snapshot replaces.
    for steps in 0..7 {
        let terms = Terms::one_time(3, 2, Reveal::Coordinator).under(Protocol::V2);
        let mut cast = Cast::new(&WEIGHTS[..4], terms);
        cast.config.federation.fraction = 0.75;
        let mut world = World::new(cast, 2, 1, calm());
        world.run_until_committed(1);
        let mut once = Some(Mishap::DiskFailure(steps));
        world.fate = Box::new(move |_, cue| once.take_if(|_| cue == Cue::Coordinator));
        world.run_until(|world| world.oracle.tally.disk_failures == 1);
        world.cast.ids().into_iter().for_each(|member| world.restart(member));
        let world = world.finish();
        assert_eq!((world.oracle.tally.abandoned, world.hub.files()), (0, 5), "{steps}");
        world.assert_all_agree();
    }
}

#[test]
fn witnesses_below_the_threshold_cannot_get_a_wrong_state_stored() {
    for reveal in REVEALS {
        // The order of the vouchers differs from seed to seed.
        for seed in 0..2 {
            let cast = super::scenarios::cast(Protocol::V2, reveal);
            let mut world = World::new(cast, 6, seed, when_vouching(&[0, 1], Mishap::Forge(1)));
            world.run_until_committed(5);
            world.restart_everyone();
            let world = world.finish();
            assert_eq!(world.oracle.tally.forged_snapshots, 2);
            assert_eq!(Vec::from_iter(&world.oracle.snapshots), [&4]);
            world.assert_all_agree();
        }
    }
}

#[test]
fn a_snapshot_comes_from_another_witness_if_one_does_not_deliver() {
    for mishap in [Mishap::Spoil, Mishap::Disconnect, Mishap::Vanish] {
        let mut world = World::new(cast(), 5, 1, calm());
        world.run_until_committed(4);
        let mut failures = 0..2;
        world.fate = Box::new(move |_, cue| match cue {
            Cue::Site(_, Step::Upload) => failures.next().map(|_| mishap),
            _ => None,
        });
        assert_eq!(world.finish().hub.files(), 5);
    }
}

#[test]
fn a_snapshot_may_take_longer_than_an_upload() {
    let mut world = World::new(cast(), 5, 1, calm());
    world.run_until_committed(4);
    world.fate = Box::new(|(round, _), cue| {
        (round == 4 && matches!(cue, Cue::Site(_, Step::Upload))).then_some(Mishap::Stall)
    });
    let world = world.finish();
    assert!(world.now > 2 * TIMEOUT && world.hub.files() == 5);
}

#[test]
fn no_round_starts_while_eight_lack_a_snapshot() {
    let fate: Fate = Box::new(|_, cue| match cue {
        Cue::Site(member @ 0..3, Step::Vouch) => Some(Mishap::Forge(member)),
        _ => None,
    });
    let mut world = World::new(cast(), 9, 1, fate);
    world.run_until(|world| world.now > 5 * TIMEOUT && world.hub.activity().contains("pausing"));
    assert_eq!((world.oracle.last_announced(), world.hub.files()), (8, 3 + 2 * 8));
    let activity = world.hub.activity();
    assert!(activity.contains("2 of the 3 members that a snapshot needs"), "{activity}");

    world.fate = calm();
    let world = world.finish();
    assert_eq!(world.hub.files(), 5);
    world.assert_all_agree();
}

#[test]
fn an_upgrade_in_mid_training_goes_on_from_the_model() {
    for is_stopped in [false, true] {
        for cast in under_every_scheme(Protocol::V1) {
            let mut world = World::new(cast, 4, 1, calm());
            world.run_until(|world| world.oracle.last_announced() == 2);
            world.amend(Cast::upgrade);
            if is_stopped {
                world.restart_everyone();
            }
            let world = world.finish();
            let [last_of_old, first_of_new] =
                [if is_stopped { 1 } else { 2 }, 3].map(|round| &world.oracle.rounds[&round]);
            assert_eq!([last_of_old.sums.len(), first_of_new.sums.len()], [1, 2]);
            assert_eq!(first_of_new.base, last_of_old.last().announcement.round);
            world.assert_all_agree();
        }
    }
}

#[test]
fn a_roster_that_comes_in_the_last_round_leaves_the_state_digest_as_it_is() {
    let mut world =
        World::new(cast(), 1, 1, in_round_one(Purpose::Scales, &[5], Step::Train, Mishap::Idle));
    world.run_until(|world| world.oracle.last_announced() == 1);
    world.amend(|cast| cast.amend(|_| {}));
    world.finish().assert_all_agree();
}
