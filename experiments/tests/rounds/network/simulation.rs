//! Random federations under random mishaps. The seed decides everything but the keys.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_aggregation::Scheme;
use ringfed_protocol::Protocol;
use ringfed_protocol::config::Reveal;

use super::oracle::Tally;
use super::{Cue, Fate, Mishap, Step, World};
use crate::cast::{Cast, REVEALS, Terms};

/// How many rounds each federation commits.
const ROUNDS: u64 = 25;

#[test]
fn six_hundred_rounds_of_protocol_1() {
    simulate(Protocol::V1, 600);
}

#[test]
fn six_hundred_rounds_of_protocol_2() {
    simulate(Protocol::V2, 600);
}

#[test]
#[ignore = "takes minutes"]
fn ten_thousand_rounds_of_protocol_1() {
    simulate(Protocol::V1, 10_000);
}

#[test]
#[ignore = "takes minutes"]
fn ten_thousand_rounds_of_protocol_2() {
    simulate(Protocol::V2, 10_000);
}

#[test]
fn upgrades_amid_mishaps() {
    for seed in 1..4 {
        let (mut world, mut rng) = federation(Protocol::V1, seed);
        let round = rng.random_range(2..15);
        world.run_until(|world| world.oracle.last_announced() >= round);
        world.amend(Cast::upgrade);
        let oracle = world.finish().oracle;
        assert_eq!(oracle.rounds[&oracle.model_round].sums.len(), 2);
    }
}

fn simulate(protocol: Protocol, rounds: u64) {
    let mut tally = Tally::default();
    let mut seed = 0;
    while tally.committed + tally.abandoned < rounds {
        tally = run(protocol, seed, tally);
        seed += 1;
    }
    println!("{seed} federations: {tally:#?}");

    // The oracle decides most rounds, and every way for a round to end has come up.
    assert!(tally.had_to_commit > tally.committed * 8 / 10);
    let mut cases = vec![
        tally.committed_without_the_heaviest,
        tally.committed_despite_a_wrong_answer,
        tally.committed_across_a_restart,
        tally.too_few_uploads,
        tally.too_little_weight,
        tally.too_few_answers,
        tally.interrupted,
        tally.disk_failures,
    ];
    if protocol == Protocol::V2 {
        let losses = tally.committed_after_a_loss_between_sums;
        cases.extend([losses, tally.snapshots_sent, tally.forged_snapshots]);
    }
    assert!(cases.iter().all(|&count| count >= rounds / 200), "{cases:?}");
}

fn federation(protocol: Protocol, seed: u64) -> (World, ChaCha8Rng) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let cast = random_cast(protocol, seed, &mut rng);
    println!("seed {seed}: {:?}", cast.roster.privacy);
    let fate = random_fate(rng.random(), &cast);
    (World { has_changing_weights: true, ..World::new(cast, ROUNDS, seed, fate) }, rng)
}

/// Runs one federation to its end, and adds to `tally`.
fn run(protocol: Protocol, seed: u64, mut tally: Tally) -> Tally {
    let (mut world, mut rng) = federation(protocol, seed);
    let committed_before = std::mem::take(&mut tally.committed);
    world.oracle.tally = tally;

    if rng.random_bool(0.4) {
        let leaver = *world.cast.ids().choose(&mut rng).unwrap();
        let (first, pause) = (rng.random_range(1..20), rng.random_range(0..8));
        world.run_until(|world| world.oracle.last_announced() >= first);
        world.amend(|cast| cast.add(500));
        world.run_until(|world| world.oracle.last_announced() >= first + pause);
        world.amend(|cast| cast.revoke(leaver));
    }
    let tally = world.finish().oracle.tally;
    Tally { committed: committed_before + tally.committed, ..tally }
}

fn random_cast(protocol: Protocol, seed: u64, rng: &mut ChaCha8Rng) -> Cast {
    let members = rng.random_range(4..=7);
    let mut weights: Vec<u64> = (0..members).map(|_| rng.random_range(100..1_000)).collect();
    // One may outweigh all the rest, or have no data and only hold keys.
    let odd_one = *[0, 500, 3_000, 50_000].choose(rng).unwrap();
    weights[rng.random_range(0..members)] = odd_one;

    let holders = rng.random_range(1..=members.min(5));
    let threshold = rng.random_range(holders / 2 + 1..=holders.min(4));
    let reveal = *REVEALS.choose(rng).unwrap();
    let terms = match seed % 10 {
        3 => Terms::without_holders(Scheme::PublicKey, Reveal::Participants),
        7 => Terms::without_holders(Scheme::Plaintext, reveal),
        _ => Terms::one_time(holders, threshold, reveal),
    };
    let min_participants = rng.random_range(2..=3);
    let mut cast = Cast::new(&weights, Terms { protocol, min_participants, ..terms });
    cast.config.federation.fraction = *[1.0, 1.0, 0.7].choose(rng).unwrap();
    cast.config.limits.uploads_in_flight = *[1, 2, 32, 32].choose(rng).unwrap();
    cast.config.code.enabled = rng.random_bool(0.8);
    cast
}

fn random_fate(seed: u64, cast: &Cast) -> Fate {
    // A stalled upload keeps its slot, so it would hold up the others where there are few.
    let uploads_may_stall = cast.config.limits.uploads_in_flight > 2;
    // A sole witness is believed.
    let witnesses_may_lie = cast.roster.witnesses_needed() > 1;
    let may_accuse = cast.roster.protocol() == Protocol::V2;
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    Box::new(move |_, cue| {
        let per_thousand = rng.random_range(0..1000);
        let Cue::Site(member, step) = cue else {
            return match per_thousand {
                0..2 => Some(Mishap::Restart),
                2..5 => Some(Mishap::DiskFailure(rng.random_range(0..8))),
                _ => None,
            };
        };
        match (per_thousand, step) {
            (0..10, _) => Some(Mishap::Disconnect),
            (10..18, _) => Some(Mishap::Restart),
            (18..21, _) => Some(Mishap::Vanish),
            (21..23, _) if uploads_may_stall || step != Step::Upload => Some(Mishap::Stall),
            (23..45, _) => Some(Mishap::Duplicate),
            (45..65, _) => Some(Mishap::Replay),
            (65..75, _) | (75..100, Step::Answer) => Some(Mishap::Spoil),
            (75..90, Step::Endorse) if may_accuse => Some(Mishap::Accuse),
            (75..85, Step::Train) => Some(Mishap::Misshape),
            (85..95, Step::Train) => Some(Mishap::Idle),
            (75..175, Step::Vouch) if witnesses_may_lie => Some(Mishap::Forge(member)),
            _ => None,
        }
    })
}
