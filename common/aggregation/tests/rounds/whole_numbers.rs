//! Values that a network compares, divides by or takes the root of: masks and variances.

use crate::*;

fn model(values: &[f64]) -> Tensors {
    named([("w", doubles(values))])
}

/// Up to seven members hold what `values` gives each, and some drop out.
fn random_round(
    rng: &mut StdRng,
    settings: Settings,
    mut values: impl FnMut(&mut StdRng) -> Vec<f64>,
) -> Vec<f64> {
    let updates: Vec<_> = (0..rng.random_range(1..8))
        .map(|_| (model(&values(rng)), rng.random_range(500..1000)))
        .collect();
    let total = updates.iter().map(|(_, weight)| weight).sum();
    let ranges = Ranges::of(&updates[0].0, settings.range);
    let arrived = &updates[..rng.random_range(updates.len().div_ceil(2)..=updates.len())];
    let round = Round::new(settings, &updates[0].0, &ranges, updates.len(), total).with(arrived);
    round.assert_mean(arrived).get("w").unwrap().to_f64()
}

fn random_settings(rng: &mut StdRng, case: usize) -> Settings {
    let scheme = SCHEMES[case % 3];
    let wire_bits = rng.random_range(if scheme == Scheme::PublicKey { 32 } else { 16 }..=64);
    Settings { wire_bits, ..defaults(scheme) }
}

#[test]
fn a_mask_comes_back_bit_for_bit() {
    let mut rng = StdRng::seed_from_u64(3);
    let mask: Vec<f64> = (0..3000).map(|i| [0.0, 1.0, -1.0, 16.0][i % 4]).collect();
    for case in 0..90 {
        let settings = random_settings(&mut rng, case);
        let opened = random_round(&mut rng, settings, |_| mask.clone());
        assert_eq!(doubles(&opened), doubles(&mask), "{settings:?}");
    }
}

#[test]
fn zeros_stay_and_no_sign_turns_beside_a_value_of_any_size() {
    let mut rng = StdRng::seed_from_u64(4);
    for case in 0..150 {
        let settings = random_settings(&mut rng, case);
        let largest = 10f64.powf(rng.random_range(0.0..38.0));
        let sign = if case % 2 == 0 { 1.0 } else { -1.0 };
        let opened = random_round(&mut rng, settings, |rng| {
            let small = (0..2000).map(|_| largest * 10f64.powf(rng.random_range(-18.0..0.0)));
            [0.0; 500].into_iter().chain([largest]).chain(small).map(|x| sign * x).collect()
        });
        assert!(opened[..500].iter().all(|&value| value == 0.0), "{largest} {settings:?}");
        assert!(opened.iter().all(|value| sign * value >= 0.0), "{largest} {settings:?}");
    }
}

#[test]
fn a_value_beyond_the_bound_is_not_taken_for_zero() {
    for scheme in SCHEMES {
        let round = Round::of(defaults(scheme), &vec![(model(&[0.0; 2000]), 1); 3]);
        let small = 1.01 * round.plan.error_bound("w", round.arrived).unwrap();
        let opened = average(defaults(scheme), &vec![(model(&[small; 2000]), 1); 3]);
        assert!(opened.get("w").unwrap().to_f64().iter().all(|&value| value > 0.0), "{scheme}");
    }
}

/// Release 1 widens a range by the unrounded values, and all members must widen it alike.
#[test]
fn nothing_is_rounded_where_a_range_would_be_widened() {
    let updates = vec![(model(&[32.0; 2000]), 1); 3];
    let opened = average(defaults(Scheme::OneTimeKey), &updates);
    assert_ne!(Ranges::of(&opened, 64.0), Ranges::default());
}

#[test]
fn noise_that_is_rounded_away_still_widens_a_range_as_in_release_1() {
    let (settings, zeros) = (defaults(Scheme::OneTimeKey), model(&[0.0; 2000]));
    let wide = Ranges::of(&model(&[1e12]), settings.range);
    let round = Round::new(settings, &zeros, &wide, 3, 3).with(&vec![(zeros.clone(), 1); 3]);
    let key = OpeningKey::ShareSums { sharing: round.sharing, answers: &round.answers };
    let (mean, ranges) = round.plan.open_with_ranges(key, round.arrived, &round.sum).unwrap();
    assert_eq!(mean, zeros);
    // Three roundings to 2⁻³¹ of a range of 2⁴¹ reach 1536, and of 2000 some pass 1024.
    assert_eq!(ranges, Ranges::of(&model(&[1500.0]), settings.range));
}
