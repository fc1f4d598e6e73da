//! What dithering does to 16-bit floats, and what it must leave alone.

use super::*;

const NARROW: [DType; 2] = [DType::F16, DType::BF16];

fn dithered(state: &SharedState, updates: &[(Tensors, u64)]) -> SharedState {
    round_of(defaults(Scheme::OneTimeKey), state, updates, updates.len(), true).state
}

/// The values of each tensor of the state.
fn wide(state: &SharedState) -> Vec<Vec<f64>> {
    state.wide_tensors().map(|tensor| tensor.to_f64()).collect()
}

fn random(dtype: DType, seed: u64, count: usize) -> Tensor {
    floats(dtype, &uniform(seed, count, 1.0).into_iter().map(f64::from).collect::<Vec<_>>())
}

#[test]
fn a_value_spreads_evenly_over_its_interval_and_does_not_drift() {
    for dtype in NARROW {
        let least = if dtype == DType::F16 { 2f64.powi(-24) } else { 2f64.powi(-133) };
        for x in [0.046875, 0.5, -0.25, least, 3.5] {
            let state = state_of(model(dtype, &[0.0; 16_000]));
            let after = wide(&dithered(&state, &[(model(dtype, &[x; 16_000]), 1)])).remove(0);
            let mut bins = [0.0; 8];
            for offset in after.into_iter().map(|value| (value - x) / reach(dtype, x)) {
                assert!(offset.abs() <= 1.0, "{dtype} {x}: {offset}");
                bins[(((offset + 1.0) * 4.0) as usize).min(7)] += 1.0;
            }
            let chi_square: f64 = bins.iter().map(|n| (n - 2000.0) * (n - 2000.0) / 2000.0).sum();
            assert!(chi_square < 30.0, "{dtype} {x}: {bins:?}");
        }
    }
}

#[test]
fn the_scale_covers_a_difference_that_only_its_dither_takes_past_a_power_of_two() {
    // The difference is 1 − 2⁻¹⁰, and the dither reaches 2⁻⁸.
    let state = state_of(model(DType::BF16, &[2f64.powi(-7) + 2f64.powi(-10)]));
    let update = model(DType::BF16, &[1.0 + 2f64.powi(-7)]);
    let scales = |dither| Difference::new(&state, &update, None, dither).unwrap().scales().clone();
    assert!(scales(Some(&[1; 32])) != scales(None));
    assert!(scales(Some(&[1; 32])).union(&scales(None)) == scales(Some(&[2; 32])));
}

#[test]
fn masks_counts_and_the_largest_values_stay_exact_over_many_rounds() {
    for (dtype, end) in NARROW.into_iter().zip([f16::MAX.to_f64(), bf16::MAX.to_f64()]) {
        let at = |round: u32| {
            let (bit, count) = (f64::from(round % 2), f64::from(round * 37 % 200));
            // A fraction among them is dithered.
            let whole = [bit, 1.0 - bit, -bit, count, f64::NEG_INFINITY, 0.3 + bit];
            named([
                ("ends", floats(dtype, &[end * (2.0 * bit - 1.0)])),
                ("w", floats(dtype, &whole)),
            ])
        };
        let mut state = state_of(at(0));
        for round in 1..=60 {
            state = dithered(&state, &[7, 11, 1300].map(|weight| (at(round), weight)));
            assert_eq!(state.model().get("ends"), at(round).get("ends"));
            assert_eq!(wide(&state)[1][..5], at(round).get("w").unwrap().to_f64()[..5]);
        }
    }
}

#[test]
fn equal_tensors_stay_equal_and_every_scheme_gives_the_same_bits() {
    let update = |seed| {
        let own = || random(DType::BF16, seed, 40_001);
        (named([("a", own()), ("b", random(DType::F16, seed, 77)), ("c", own())]), seed)
    };
    let (state, updates) = (state_of(update(0).0), [1, 2, 3, 4].map(update));
    let expected = wide(&dithered(&state, &updates));
    assert!(expected[0] == expected[2]);
    assert!(expected != wide(&round(defaults(Scheme::Plaintext), &state, &updates).state));
    for scheme in SCHEMES {
        assert!(wide(&round_of(defaults(scheme), &state, &updates, 4, true).state) == expected);
    }
}

#[test]
fn no_other_seed_tensor_or_round_repeats_a_dither() {
    let constant = |x| floats(DType::BF16, &[x; 5000]);
    let (given, submitted) = (0.625, 0.625 + 1.0 / 256.0);
    let first = state_of(named([("a", constant(given)), ("b", constant(0.75))]));
    let update = named([("a", constant(submitted)), ("b", constant(submitted))]);
    // A later round, in which only the hidden part of the state has moved.
    let hidden = [given, 0.75].map(|x| (x as f32 + 1e-4).to_le_bytes().repeat(5000)).concat();
    let later = SharedState::from_bytes(&update.layout(), &hidden).unwrap();
    assert_eq!(later.model(), first.model());

    let alone = [(update.clone(), 1)];
    let as_second_member = [(update.clone(), 0), (update, 1)];
    let states =
        [dithered(&first, &alone), dithered(&later, &alone), dithered(&first, &as_second_member)];
    let centred = |values: Vec<f64>| {
        let mean = values.iter().sum::<f64>() / 5000.0;
        values.into_iter().map(|value| value - mean).collect::<Vec<_>>()
    };
    let offsets: Vec<_> = states.iter().flat_map(wide).map(centred).collect();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for (at, own) in offsets.iter().enumerate() {
        assert!(offsets[..at].iter().all(|other| dot(own, other).abs() < 0.07 * dot(own, own)));
    }
}

#[test]
fn wider_floats_are_not_dithered() {
    let update = |seed| {
        (named([("a", random(DType::F32, seed, 99)), ("b", random(DType::F64, seed, 99))]), seed)
    };
    let (state, updates) = (state_of(update(0).0), [1, 2].map(update));
    let plain = round(defaults(Scheme::Plaintext), &state, &updates).state;
    assert_eq!(dithered(&state, &updates).model(), plain.model());
}

#[test]
fn the_first_changed_tensor_of_several_integers_is_named() {
    let with = |[count, flag, id]: [u8; 3], w| {
        let tensor = |dtype, bytes: &[u8]| Tensor::new(dtype, vec![bytes.len()], bytes.into());
        named([
            ("count", tensor(DType::U8, &[count]).unwrap()),
            ("drift", doubles(&[w, w])),
            ("flags", tensor(DType::Bool, &[0, flag]).unwrap()),
            ("ids", tensor(DType::I8, &[4, id]).unwrap()),
        ])
    };
    let state = state_of(with([1, 1, 1], 0.0));
    for (integers, expected) in [
        ([9, 1, 1], None),
        ([1, 255, 1], None),
        ([1, 1, 2], Some("ids")),
        ([9, 0, 2], Some("flags")),
    ] {
        let difference = Difference::new(&state, &with(integers, 1.0), None, None).unwrap();
        assert_eq!(difference.changed_integers(), expected);
    }
}
