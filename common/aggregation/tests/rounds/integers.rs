//! Integer and bool tensors come back as the exactly rounded mean.

use crate::*;

fn tensor(dtype: DType, values: &[i128]) -> Tensor {
    let bytes = values.iter().flat_map(|value| value.to_le_bytes().into_iter().take(dtype.size()));
    Tensor::new(dtype, vec![values.len()], bytes.collect()).unwrap()
}

/// Picks the nearer neighbour of Σ weight · value / Σ weight, or else the even one.
fn exact_mean(values: &[Vec<i128>], weights: &[u64]) -> Vec<i128> {
    let total = i128::from(weights.iter().sum::<u64>());
    let mean = |i: usize| {
        let sum: i128 = values.iter().zip(weights).map(|(v, &w)| v[i] * i128::from(w)).sum();
        let below = sum.div_euclid(total);
        [below, below + 1].into_iter().min_by_key(|x| ((x * total - sum).abs(), x & 1)).unwrap()
    };
    (0..values[0].len()).map(mean).collect()
}

fn all_settings() -> impl Iterator<Item = Settings> {
    let widths = [(Scheme::OneTimeKey, 16), (Scheme::PublicKey, 26), (Scheme::Plaintext, 16)];
    let widths = widths.into_iter().chain(SCHEMES.map(|scheme| (scheme, 64)));
    let others = widths.map(|(scheme, wire_bits)| Settings { wire_bits, ..defaults(scheme) });
    others.chain(SCHEMES.map(defaults))
}

#[test]
fn a_batch_norm_state_needs_no_setting_changed() {
    let state = |seed, batches: i64| {
        let count = Tensor::new(DType::I64, vec![], batches.to_le_bytes().into()).unwrap();
        let weight = Tensor::from_f32(vec![4, 4], &uniform(seed, 16, 1.0)).unwrap();
        named([("bn.weight", weight), ("bn.num_batches_tracked", count)])
    };
    for scheme in SCHEMES {
        let mean = average(defaults(scheme), &[(state(1, 50_000), 600), (state(2, 50_004), 400)]);
        assert_eq!(mean.get("bn.num_batches_tracked").unwrap().bytes(), 50_002i64.to_le_bytes());
    }
}

#[test]
fn every_type_is_exact_over_its_whole_range() {
    let types: [(DType, i128, i128); 9] = [
        (DType::Bool, 0, 1),
        (DType::U8, 0, u8::MAX.into()),
        (DType::I8, i8::MIN.into(), i8::MAX.into()),
        (DType::U16, 0, u16::MAX.into()),
        (DType::I16, i16::MIN.into(), i16::MAX.into()),
        (DType::U32, 0, u32::MAX.into()),
        (DType::I32, i32::MIN.into(), i32::MAX.into()),
        (DType::U64, 0, u64::MAX.into()),
        (DType::I64, i64::MIN.into(), i64::MAX.into()),
    ];
    let mut rng = StdRng::seed_from_u64(3);
    // The weights that arrive, and the weight that drops out.
    let cases =
        [(&[1, 1][..], 0), (&[1, 1_000_000_000], 0), (&[7, 0, 18], 75), (&[1 << 61, 5], 1 << 63)];
    for settings in all_settings() {
        for (dtype, least, most) in types {
            for (weights, lost) in cases {
                let mut draw = |_| {
                    let random = (0..50).map(|_| rng.random_range(least..=most));
                    random.chain([least, most]).collect()
                };
                let values: Vec<Vec<i128>> = weights.iter().map(&mut draw).collect();
                let update = |values: &[i128]| named([("n", tensor(dtype, values))]);
                let updates: Vec<_> =
                    values.iter().zip(weights).map(|(v, &w)| (update(v), w)).collect();
                let total = weights.iter().sum::<u64>() + lost;
                let round = Round::new(
                    settings,
                    &updates[0].0,
                    &Ranges::default(),
                    3 + usize::from(lost > 0),
                    total,
                );
                let opened = round.with(&updates).open().unwrap();
                assert!(
                    opened == update(&exact_mean(&values, weights)),
                    "{dtype} {weights:?} {settings:?}"
                );
            }
        }
    }
}

#[test]
fn the_largest_weight_times_the_largest_value_fits() {
    let update = named([("n", tensor(DType::U64, &[u64::MAX.into(), 0, 1]))]);
    for settings in all_settings() {
        let updates = [(update.clone(), u64::MAX - 1), (update.clone(), 1)];
        assert_eq!(Round::of(settings, &updates).open().unwrap(), update);
    }
}

#[test]
fn integers_and_floats_share_segments() {
    let values = [1, -3].map(|step| (0..25_000).map(|i| (i * step) << 40).collect::<Vec<i128>>());
    let update = |i: usize| {
        let floats = || Tensor::from_f32(vec![1001], &uniform(i as u64, 1001, 64.0)).unwrap();
        (
            named([("a", floats()), ("n", tensor(DType::I64, &values[i])), ("z", floats())]),
            3 + i as u64,
        )
    };
    let (updates, mean) =
        ([update(0), update(1)], tensor(DType::I64, &exact_mean(&values, &[3, 4])));
    for settings in all_settings() {
        let round = Round::of(settings, &updates);
        assert!(round.plan.words() > SEGMENT_WORDS);
        assert_eq!(round.assert_mean(&updates).get("n"), Some(&mean));
    }
}
