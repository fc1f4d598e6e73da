//! Float tensors: precision, ranges, shapes and weights.

use half::{bf16, f16};
use rand_distr::Normal;

use crate::*;

#[test]
fn ten_updates_meet_the_precision_targets() {
    let mut values = StdRng::seed_from_u64(1).sample_iter(Normal::new(0.0, 0.05).unwrap());
    let mut update = || single(&values.by_ref().take(1_000_000).collect::<Vec<_>>());
    let updates: Vec<_> = (0..10).map(|_| (update(), 1)).collect();
    let mean = plain_mean(&updates, "w");
    for (settings, target) in [
        (defaults(Scheme::OneTimeKey), 5e-6),
        (Settings { wire_bits: 24, range: 1.0, ..defaults(Scheme::OneTimeKey) }, 1e-5),
        (defaults(Scheme::PublicKey), 1e-5),
        (defaults(Scheme::Plaintext), 5e-6),
    ] {
        let opened = average(settings, &updates).get("w").unwrap().to_f64();
        let squares: f64 = opened.iter().zip(&mean).map(|(x, mean)| (x - mean).powi(2)).sum();
        let error = (squares / mean.iter().map(|mean| mean * mean).sum::<f64>()).sqrt();
        println!("{error:.2e} {settings:?}");
        assert!(error <= target, "{error:e} {settings:?}");
    }
}

#[test]
fn a_value_outside_the_range_is_named_or_clipped_on_request() {
    let update = single(&[0.5, 9.0, -100.0]);
    for scheme in SCHEMES {
        let settings = Settings { range: 8.0, ..defaults(scheme) };
        let mut round = Round::new(settings, &update, &Ranges::default(), 1, 1);
        let error = round.upload(&update, 1, OutOfRange::Refuse).unwrap_err();
        assert_eq!(check_update(&update, 8.0, OutOfRange::Refuse).as_ref(), Err(&error));
        let message = error.to_string();
        assert!(message.starts_with("tensor \"w\" holds 9.0 at index 1, outside ±8.0;"), "{error}");
        assert!(message.contains("crypto.wire_bits") && !message.contains("clip"), "{error}");
        assert_eq!(check_update(&update, 8.0, OutOfRange::Clip), Ok(()));
        assert_eq!(round.upload(&update, 1, OutOfRange::Clip).unwrap().clipped, 2);
        round.assert_mean(&[(single(&[0.5, 8.0, -8.0]), 1)]);
    }
}

#[test]
fn a_diverged_update_is_refused_by_name_and_the_round_goes_on() {
    let holding = |value| {
        let mut values = vec![0.25; 70_000];
        (values[40_000], values[69_999]) = (value, value);
        named([("fc\n.weight", doubles(&values))])
    };
    let good = [(holding(1.0), 2), (holding(-3.0), 1)];
    for scheme in SCHEMES {
        let mut round = Round::new(defaults(scheme), &good[0].0, &Ranges::default(), 3, 4);
        for value in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e306] {
            let update = holding(value);
            let error = round.upload(&update, 1, OutOfRange::Refuse).unwrap_err();
            let start = format!(r#"tensor "fc\n.weight" holds {value:?} at index 40000"#);
            assert!(error.to_string().starts_with(&start), "{error}");
            assert_eq!(check_update(&update, 64.0, OutOfRange::Refuse).as_ref(), Err(&error));
            if !value.is_finite() {
                assert_eq!(round.upload(&update, 0, OutOfRange::Clip).unwrap_err(), error);
            }
        }
        round.with(&good).assert_mean(&good);
    }
}

#[test]
fn everyone_at_the_edge_of_the_range_does_not_wrap() {
    for scheme in SCHEMES {
        for edge in [64.0, -64.0] {
            let update = single(&[edge; 4200]);
            assert_eq!(average(defaults(scheme), &vec![(update.clone(), 600); 10]), update);
            let narrowest = if scheme == Scheme::PublicKey { 26 } else { 16 };
            for wire_bits in [narrowest, 32, 49, 50, 51, 64] {
                for count in [1, 3, 30] {
                    let updates = vec![(named([("w", doubles(&[edge.into(); 4200]))]), 1); count];
                    average(Settings { wire_bits, ..defaults(scheme) }, &updates);
                }
            }
        }
    }
}

#[test]
fn ten_thousand_participants_at_the_edge_do_not_wrap() {
    let count = Tensor::new(DType::U64, vec![], vec![0xff; 8]).unwrap();
    let update = named([("n", count), ("w", Tensor::from_f32(vec![2], &[64.0, -64.0]).unwrap())]);
    for scheme in SCHEMES {
        let mut round = Round::new(defaults(scheme), &update, &Ranges::default(), 10_000, 30_000);
        round.sharing = Sharing::new(1, 1).unwrap();
        let round = round.with(&vec![(update.clone(), 3); 10_000]);
        assert_eq!(round.assert_mean(&[(update.clone(), 1)]).get("n"), update.get("n"));
    }
}

#[test]
fn tiny_values_and_large_negative_ones_are_within_the_bound() {
    let update = single(&[1e-40, -1e-45, f32::MIN_POSITIVE, -0.0, 0.0, -63.999, -64.0]);
    for scheme in SCHEMES {
        average(defaults(scheme), &[(update.clone(), 1), (update.clone(), 2)]);
    }
}

#[test]
fn every_float_type_and_shape_is_kept() {
    let update = |seed| {
        let values = uniform(seed, 6, 60.0);
        let halves = values.iter().flat_map(|&x| f16::from_f32(x).to_le_bytes()).collect();
        let brains = values.iter().flat_map(|&x| bf16::from_f32(x).to_le_bytes()).collect();
        named([
            ("half", Tensor::new(DType::F16, vec![2, 3], halves).unwrap()),
            ("brain", Tensor::new(DType::BF16, vec![3, 1, 2], brains).unwrap()),
            ("double", doubles(&[f64::from(values[0]) / 3.0])),
            ("scalar", Tensor::from_f32(vec![], &values[..1]).unwrap()),
            ("empty", Tensor::from_f32(vec![4, 0], &[]).unwrap()),
        ])
    };
    for scheme in SCHEMES {
        average(defaults(scheme), &[(update(1), 5), (update(2), 3)]);
        average(defaults(scheme), &[(Tensors::default(), 1)]);
    }
}

#[test]
fn lengths_around_every_boundary_work_at_every_degree() {
    for scheme in SCHEMES {
        for ring_degree in [1024, 2048, 4096, 8192] {
            let settings = Settings { ring_degree, insecure_small_ring: true, ..defaults(scheme) };
            // 17 levels come before the values.
            let edges = [ring_degree / 2, ring_degree, ring_degree - 17, 16384 - 17, 32768 - 17];
            for length in edges.into_iter().flat_map(|edge| edge - 1..=edge + 1).chain([1]) {
                let updates = [1, 2].map(|seed| (single(&uniform(seed, length, 64.0)), seed));
                average(settings, &updates);
            }
        }
    }
}

#[test]
fn many_small_tensors_cost_what_one_large_one_does() {
    let update = |seed| {
        let tensor = |(i, x)| (format!("t{i}"), Tensor::from_f32(vec![1], &[x]).unwrap());
        (uniform(seed, 5000, 1.0).into_iter().enumerate().map(tensor).collect(), 1)
    };
    let updates = [update(1), update(2)];
    for (scheme, words) in SCHEMES.into_iter().zip([5017, 3 * 4096, 5017]) {
        let round = Round::of(defaults(scheme), &updates);
        assert_eq!(round.plan.words(), words);
        round.assert_mean(&updates);
    }
}

#[test]
fn weights_of_every_size_count_for_what_they_are() {
    for scheme in SCHEMES {
        for weights in [&[60_000; 10][..], &[1, 1_000_000_000], &[3, 0, 1], &[u64::MAX - 1, 1]] {
            let update = |(seed, &weight)| (single(&uniform(seed, 100, 64.0)), weight);
            average(defaults(scheme), &(0..).zip(weights).map(update).collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_tensor_near_the_range_is_widened_and_the_others_keep_their_precision() {
    let largest_half =
        Tensor::new(DType::F16, vec![64], f16::MAX.to_le_bytes().repeat(64)).unwrap();
    let state = |variance| {
        named([
            ("half", largest_half.clone()),
            ("mask", doubles(&[f32::MIN.into()])),
            ("variance", doubles(&[0.0, variance])),
            ("weight", doubles(&[-32.0])),
        ])
    };
    assert_eq!(Ranges::of(&single(&[32.0, f32::NAN, f32::INFINITY]), 64.0), Ranges::default());
    let ranges = Ranges::of(&state(-65.0), 64.0);
    assert_eq!(postcard::from_bytes(&postcard::to_stdvec(&ranges).unwrap()), Ok(ranges.clone()));
    let coarse = Settings { wire_bits: 16, ..defaults(Scheme::OneTimeKey) };
    for settings in SCHEMES.map(defaults).into_iter().chain([coarse]) {
        let updates = [(state(256.0), 1), (state(100.0), 1)];
        let mut round = Round::new(settings, &state(0.0), &ranges, 2, 2).with(&updates);
        round.assert_mean(&updates);
        let bound = |name| round.plan.error_bound(name, round.arrived).unwrap();
        assert_eq!(bound("variance"), 4.0 * bound("weight"));
        let refused = round.upload(&state(256.5), 1, OutOfRange::Refuse);
        assert!(matches!(refused, Err(Error::OutOfRange { limit: 256.0, .. })));
    }
}

#[test]
fn random_rounds_with_dropouts_stay_within_the_bound() {
    let mut rng = StdRng::seed_from_u64(2);
    for case in 0..300 {
        let scheme = SCHEMES[case % 3];
        let wire_bits = rng.random_range(if scheme == Scheme::PublicKey { 26 } else { 16 }..=64);
        let range = 10f32.powf(rng.random_range(-6.0..6.0));
        let settings = Settings { wire_bits, range: range.into(), ..defaults(scheme) };
        let length = rng.random_range(1..5000);
        let updates: Vec<_> = (0..rng.random_range(1..8))
            .map(|_| {
                let values = uniform(rng.random(), length, range).into_iter().map(f64::from);
                (named([("w", doubles(&values.collect::<Vec<_>>()))]), rng.random_range(1..1000))
            })
            .collect();
        let total = updates.iter().map(|(_, weight)| weight).sum();
        let arrived = &updates[..rng.random_range(1..=updates.len())];
        let round = Round::new(settings, &updates[0].0, &Ranges::default(), updates.len(), total);
        round.with(arrived).assert_mean(arrived);
    }
}
