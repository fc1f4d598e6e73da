//! Protocol 2: both sums of a round, compared with a plain mean in `f64`.

mod dither;
mod lll;
mod second_key;
mod terms;

use std::slice::from_ref;

use half::{bf16, f16};
use ringfed_aggregation::exact::*;

use super::*;

const FLOATS: [DType; 4] = [DType::F16, DType::BF16, DType::F32, DType::F64];

/// One sum, with two of three key holders.
struct SecureSum {
    settings: Settings,
    group: Option<GroupKey>,
    words: Vec<u64>,
    answers: Vec<(usize, KeyShare)>,
}

impl SecureSum {
    fn new(settings: Settings, words: usize) -> Self {
        let group = (settings.scheme == Scheme::PublicKey)
            .then(|| GroupKey::derive(settings, &[9; 32]).unwrap());
        Self { settings, group, words: vec![0; words], answers: Vec::new() }
    }

    fn add(&mut self, encrypt: impl FnOnce(EncryptionKey) -> Result<Vec<Vec<u64>>, Error>) {
        let key = if self.settings.scheme == Scheme::OneTimeKey {
            let key = OneTimeKey::generate(self.settings).unwrap();
            for (holder, share) in key.split(sharing()).unwrap().into_iter().enumerate() {
                match self.answers.get_mut(holder) {
                    Some((_, sum)) => sum.add(&share).unwrap(),
                    None => self.answers.push((holder, share)),
                }
            }
            EncryptionKey::OneTime(key)
        } else {
            self.group.as_ref().map_or(EncryptionKey::None, EncryptionKey::Group)
        };
        let words = encrypt(key).unwrap().concat();
        assert_eq!(words.len(), self.words.len());
        self.words.iter_mut().zip(words).for_each(|(sum, word)| *sum = sum.wrapping_add(word));
    }

    fn key(&self) -> OpeningKey<'_> {
        match self.settings.scheme {
            Scheme::OneTimeKey => {
                OpeningKey::ShareSums { sharing: sharing(), answers: &self.answers }
            }
            _ => self.group.as_ref().map_or(OpeningKey::None, OpeningKey::Group),
        }
    }
}

fn sharing() -> Sharing {
    Sharing::new(3, 2).unwrap()
}

struct Outcome {
    state: SharedState,
    scales: Scales,
    plan: DifferencePlan,
    arrived: Arrived,
}

impl Outcome {
    fn values(&self, name: &str) -> Vec<f64> {
        self.state.model().get(name).unwrap().to_f64()
    }
}

fn round(settings: Settings, state: &SharedState, updates: &[(Tensors, u64)]) -> Outcome {
    round_of(settings, state, updates, updates.len(), false)
}

/// All of `updates` send their scales, and only the first `arriving` their differences.
fn round_of(
    settings: Settings,
    state: &SharedState,
    updates: &[(Tensors, u64)],
    arriving: usize,
    is_dithered: bool,
) -> Outcome {
    let (layout, selected) = (state.model().layout(), updates.len());
    let difference = |(member, (update, _)): (u8, &(Tensors, u64))| {
        Difference::new(state, update, None, is_dithered.then_some(&[member; 32])).unwrap()
    };
    let differences: Vec<_> = (0..).zip(updates).map(difference).collect();
    let plan = ScalesPlan::new(settings, &layout, selected, [1; 32]).unwrap();
    let mut sum = SecureSum::new(settings, plan.words());
    differences
        .iter()
        .for_each(|own| sum.add(|key| plan.encrypt(key, own, |_, words| words.to_vec())));
    let scales = plan.open(sum.key(), selected, &sum.words).unwrap();
    assert!(
        differences.iter().map(|own| own.scales().clone()).reduce(|a, b| a.union(&b))
            == Some(scales.clone())
    );

    let ties = differences.iter().map(|own| own.ties().clone()).reduce(|a, b| a.intersect(&b));
    let total = updates.iter().map(|(_, weight)| weight).sum();
    let plan =
        DifferencePlan::new(settings, &layout, &ties.unwrap(), selected, total, [2; 32]).unwrap();
    let (mut sum, mut arrived) =
        (SecureSum::new(settings, plan.words()), Arrived { uploads: arriving, weight: 0 });
    for (own, &(_, weight)) in differences.iter().zip(updates).take(arriving) {
        sum.add(|key| plan.encrypt(key, (own, &scales), weight, |_, words| words.to_vec()));
        arrived.weight += weight;
    }
    let state = plan.open(sum.key(), arrived, &sum.words, (state, &scales)).unwrap();
    Outcome { state, scales, plan, arrived }
}

fn floats(dtype: DType, values: &[f64]) -> Tensor {
    let bytes = |&value: &f64| match dtype {
        DType::F16 => f16::from_f64(value).to_le_bytes().to_vec(),
        DType::BF16 => bf16::from_f64(value).to_le_bytes().to_vec(),
        DType::F32 => (value as f32).to_le_bytes().to_vec(),
        _ => value.to_le_bytes().to_vec(),
    };
    Tensor::new(dtype, vec![values.len()], values.iter().flat_map(bytes).collect()).unwrap()
}

fn model(dtype: DType, values: &[f64]) -> Tensors {
    named([("w", floats(dtype, values))])
}

fn state_of(model: Tensors) -> SharedState {
    SharedState::of(model.into())
}

/// The most by which a dither moves `x`: half the way to its neighbour towards zero.
fn reach(dtype: DType, x: f64) -> f64 {
    let neighbour = match dtype {
        _ if x.fract() == 0.0 => x,
        DType::F16 => f16::from_bits(f16::from_f64(x).to_bits() - 1).to_f64(),
        DType::BF16 => bf16::from_bits(bf16::from_f64(x).to_bits() - 1).to_f64(),
        _ => x,
    };
    (x - neighbour).abs() / 2.0
}

/// Each place of a tensor has its own fate.
fn submitted(place: usize, given: f64, [size, step]: [f64; 2], rng: &mut StdRng) -> f64 {
    let wide = 10f64.powf(rng.random_range(-12.0..0.0));
    match place % 7 {
        0 => given,
        1 => 0.0,
        2 => size * wide,
        3 => -size * wide,
        4 if rng.random() => given.abs() * f64::from(rng.random_range(0..2)),
        4 => size * wide * 1e-6,
        _ => given + step * rng.random_range(-1.0..1.0),
    }
}

#[test]
fn any_magnitudes_weights_and_dropouts_keep_bits_and_signs_and_the_bound() {
    let mut worst = 0f64;
    let cases = (0..400).flat_map(|seed| [(seed, false), (seed, true)]);
    for (seed, is_dithered) in cases.filter(|&(seed, is_dithered)| !is_dithered || seed % 4 < 2) {
        let rng = &mut StdRng::seed_from_u64(seed);
        let (scheme, dtype) = (SCHEMES[seed as usize % 3], FLOATS[seed as usize % 4]);
        let wire_bits = scheme.default_wire_bits() - [0, 0, 8, 16][rng.random_range(0..4)];
        let settings = Settings { wire_bits, ..defaults(scheme) };
        let exponents = if dtype == DType::F16 { -4.0..4.0 } else { -30.0..30.0 };
        let size = 10f64.powf(rng.random_range(exponents));
        let first = (0..210).map(|_| size * rng.random_range(-1.0..1.0f64).powi(9));
        let mut state = state_of(model(dtype, &first.collect::<Vec<_>>()));
        // From the second round on, a 16-bit model is only the rounding of its state.
        for _ in 0..3 {
            let step = size * 10f64.powf(rng.random_range(-6.0..0.0));
            let given = state.model().get("w").unwrap().to_f64();
            let before = state.wide_tensors().next().unwrap().to_f64();
            let update = |_| {
                let values =
                    given.iter().enumerate().map(|(at, &g)| submitted(at, g, [size, step], rng));
                let update = model(dtype, &values.collect::<Vec<_>>());
                (update, 10f64.powf(rng.random_range(0.0..=9.0)) as u64)
            };
            let updates: Vec<_> = (0..2 + seed % 7).map(update).collect();
            let weight =
                |count: usize| updates[..count].iter().map(|(_, weight)| weight).sum::<u64>();
            let mut counts = rng.random_range(1..=updates.len())..;
            let arriving =
                counts.find(|&count| 4 * weight(count) >= weight(updates.len())).unwrap();

            let outcome = round_of(settings, &state, &updates, arriving, is_dithered);
            let bound = outcome.plan.error_bound("w", &outcome.scales, outcome.arrived).unwrap();
            let (arrived, found) = (&updates[..arriving], outcome.values("w"));
            let after = outcome.state.wide_tensors().next().unwrap().to_f64();
            let columns: Vec<_> =
                arrived.iter().map(|(update, _)| update.get("w").unwrap().to_f64()).collect();
            for (at, mean) in plain_mean(arrived, "w").into_iter().enumerate() {
                let all =
                    |holds: &dyn Fn(f64) -> bool| columns.iter().all(|column| holds(column[at]));
                let case = format!("seed {seed}, place {at}: {} for {mean}", found[at]);
                if all(&|x| x.to_bits() == given[at].to_bits()) {
                    assert_eq!(after[at].to_bits(), before[at].to_bits(), "{case}");
                }
                assert!(!all(&|x| x >= 0.0) || found[at] >= 0.0, "{case}");
                assert!(!all(&|x| x <= 0.0) || found[at] <= 0.0, "{case}");
                let of_the_type =
                    if dtype == DType::F64 { 1e-15 * size } else { 6e-8 * after[at].abs() + 1e-45 };
                let error = (after[at] - mean).abs() - (before[at] - given[at]).abs() - of_the_type;
                // A dither adds the weighted mean of the reaches of those who changed the value.
                let reaches = columns.iter().zip(arrived).map(|(column, (_, weight))| {
                    let is_moved = is_dithered && column[at] != given[at];
                    if is_moved { reach(dtype, column[at]) * *weight as f64 } else { 0.0 }
                });
                let error = error - reaches.sum::<f64>() / outcome.arrived.weight as f64;
                assert!(error <= bound, "{case}");
                worst = worst.max(error / bound);
            }
            state = outcome.state;
        }
    }
    println!("the worst error is {worst:.2} of its bound");
    assert!(worst > 0.2, "the bound is needlessly loose: {worst}");
}

#[test]
fn every_scheme_gives_the_same_bits_every_time() {
    let counter = |count: i64| Tensor::new(DType::I64, vec![], count.to_le_bytes().into()).unwrap();
    let flags = |flags: [u8; 2]| Tensor::new(DType::Bool, vec![2], flags.into()).unwrap();
    let update = |seed: u64| {
        let w = Tensor::from_f32(vec![70_000], &uniform(seed, 70_000, 3.0)).unwrap();
        (
            named([
                ("w", w),
                ("count", counter(10 * seed as i64)),
                ("flags", flags([1, u8::from(seed > 3)])),
            ]),
            seed,
        )
    };
    let (state, updates): (_, Vec<_>) = (state_of(update(0).0), (1..=4).map(update).collect());
    let expected = round(defaults(Scheme::Plaintext), &state, &updates);
    assert_eq!((expected.values("count"), expected.values("flags")), (vec![30.0], vec![1.0, 0.0]));
    for scheme in [Scheme::OneTimeKey, Scheme::OneTimeKey, Scheme::PublicKey] {
        assert_eq!(round(defaults(scheme), &state, &updates).state.model(), expected.state.model());
    }
    for wire_bits in [16, 23, 40, 64] {
        let [hidden, plain] = [Scheme::OneTimeKey, Scheme::Plaintext].map(|scheme| {
            round(Settings { wire_bits, ..defaults(scheme) }, &state, &updates).state
        });
        assert_eq!(hidden.model(), plain.model());
    }
}

#[test]
fn the_ends_of_every_type_neither_wrap_nor_become_infinite() {
    let ends = [f16::MAX.into(), bf16::MAX.into(), f32::MAX.into(), f64::MAX];
    for (dtype, end) in FLOATS.into_iter().zip(ends) {
        for (members, wire_bits) in [(1, 32), (4, 24), (6, 16), (19, 32)] {
            let state = state_of(model(dtype, &[-end, end, 0.0, end]));
            let update = (model(dtype, &[end, -end, end, end]), 1);
            let settings = Settings { wire_bits, ..defaults(Scheme::OneTimeKey) };
            let found = round(settings, &state, &vec![update; members]).values("w");
            let is_near = |(found, sign): (&f64, f64)| (0.99..=1.0).contains(&(found / end * sign));
            assert!(found.iter().zip([1.0, -1.0, 1.0, 1.0]).all(is_near), "{dtype}: {found:?}");
        }
    }
}

#[test]
fn steps_below_half_of_bfloat16s_spacing_add_up() {
    let mut state = state_of(model(DType::BF16, &[1.0]));
    for round_number in 1..=30 {
        let given = state.model().get("w").unwrap().to_f64()[0];
        let updates =
            [1.0, 0.0, 0.0].map(|steps| (model(DType::BF16, &[given + steps / 128.0]), 1));
        state = round(defaults(Scheme::OneTimeKey), &state, &updates).state;
        let gained = (state.model().get("w").unwrap().to_f64()[0] - 1.0) * 128.0;
        assert_eq!(gained, (f64::from(round_number) / 3.0).round());
    }
    let bytes: Vec<u8> = state.wide_tensors().flat_map(|tensor| tensor.bytes().to_vec()).collect();
    let layout = state.model().layout();
    assert!(
        SharedState::from_bytes(&layout, &bytes).unwrap().wide_tensors().eq(state.wide_tensors())
    );
    assert!(SharedState::from_bytes(&layout, &bytes[1..]).is_err());
}

#[test]
fn a_mask_that_everyone_changes_alike_stays_whole() {
    for wire_bits in [16, 32] {
        let (state, update) =
            (state_of(doubled([0.0, 1.0, 1.0, 3.0])), doubled([1.0, 0.0, -1.0, 4.0]));
        let updates = [7, 11, 1300].map(|weight| (update.clone(), weight));
        let settings = Settings { wire_bits, ..defaults(Scheme::OneTimeKey) };
        assert_eq!(**round(settings, &state, &updates).state.model(), update);
    }
}

fn doubled<const N: usize>(values: [f64; N]) -> Tensors {
    model(DType::F64, &values)
}

#[test]
fn a_constant_infinity_passes_and_any_other_value_without_a_mean_is_named() {
    for dtype in FLOATS {
        let mut values = vec![1.0; 40_000];
        (values[5], values[39_000]) = (-0.0, f64::NEG_INFINITY);
        let state = state_of(model(dtype, &values));
        let with = |place: usize, value| {
            let mut values = values.clone();
            values[place] = value;
            model(dtype, &values)
        };
        let moved = round(defaults(Scheme::OneTimeKey), &state, &[(with(39_001, 2.0), 1)]);
        assert_eq!(**moved.state.model(), with(39_001, 2.0));
        for (place, value, expected) in [
            (33_000, f64::NAN, "\"w\" holds NaN at index 33000"),
            (7, f64::INFINITY, "\"w\" holds inf at index 7"),
            (39_000, f64::INFINITY, "\"w\" holds inf at index 39000"),
            (39_000, 0.0, "\"w\" is infinite at index 39000"),
        ] {
            let refusal = Difference::new(&state, &with(place, value), None, None).unwrap_err();
            assert!(refusal.to_string().contains(expected), "{refusal}");
        }
    }
}

#[test]
fn tensors_are_sent_once_while_every_update_ties_them() {
    let tensor = |seed| Tensor::from_f32(vec![5000], &uniform(seed, 5000, 1.0)).unwrap();
    let tied = |seed| {
        let one = tensor(seed);
        (named([("a", one.clone()), ("b", tensor(9)), ("c", one)]), 1)
    };
    let equal = (named([("a", tensor(3)), ("b", tensor(9)), ("c", tensor(3))]), 1);
    let (state, settings) = (state_of(tied(0).0), defaults(Scheme::OneTimeKey));
    let once = round(settings, &state, &[tied(1), tied(2), tied(3)]);
    let twice = round(settings, &state, &[tied(1), tied(2), equal.clone()]);
    assert_eq!(once.plan.words() + 5000, twice.plan.words());
    assert_eq!(once.state.model(), twice.state.model());
    assert_eq!(once.values("a"), once.values("c"));

    let difference = Difference::new(&state, &equal.0, None, None).unwrap();
    let key = EncryptionKey::OneTime(OneTimeKey::generate(settings).unwrap());
    let refusal = once.plan.encrypt(key, (&difference, &once.scales), 1, |_, _| ());
    assert_eq!(refusal, Err(Error::OtherTies));
    assert_eq!(Ties::of(&Ties::of(&tied(0).0).restore(&equal.0)), Ties::of(&tied(0).0));
}

#[test]
fn ties_from_the_network_must_join_like_tensors_to_an_original() {
    let like = || doubles(&[1.0]);
    let layout = named([("a", like()), ("b", like()), ("c", like()), ("d", doubles(&[]))]).layout();
    let check = |pairs| serde_json::from_str::<Ties>(pairs).unwrap().check(&layout);
    assert_eq!(check("[[1,0],[2,0]]"), Ok(()));
    for pairs in [
        "[[1,1]]",
        "[[0,1]]",
        "[[1,0],[2,1]]",
        "[[2,0],[1,0]]",
        "[[2,0],[2,1]]",
        "[[3,0]]",
        "[[4,0]]",
    ] {
        assert_eq!(check(pairs), Err(Error::OtherTies), "{pairs}");
    }
}

#[test]
fn scales_that_are_too_small_are_refused() {
    let (state, settings) = (state_of(doubled([0.0])), defaults(Scheme::Plaintext));
    let small = round(settings, &state, from_ref(&(doubled([0.99]), 1)));
    let difference = Difference::new(&state, &doubled([1.0]), None, None).unwrap();
    let refusal =
        small.plan.encrypt(EncryptionKey::None, (&difference, &small.scales), 1, |_, _| ());
    assert_eq!(refusal, Err(Error::OtherScales));
}

#[test]
fn a_sum_of_scales_does_not_show_how_many_share_an_exponent() {
    let (state, settings) = (state_of(doubled([0.0])), defaults(Scheme::OneTimeKey));
    let plan = ScalesPlan::new(settings, &state.model().layout(), 9, [1; 32]).unwrap();
    // The same words, as protocol 1 would open them: fractions of the modulus.
    let raw = Settings { wire_bits: 48, range: 1.0, ..settings };
    let raw = |count| {
        let layout = model(DType::F64, &vec![0.0; count]).layout();
        Plan::new(raw, &layout, &Ranges::default(), 9, 9, [1; 32]).unwrap()
    };
    let zeros = plan.words() - raw(2047).words();
    let raw = raw(zeros + 2047);
    for large in [1, 9] {
        let mut sum = SecureSum::new(settings, plan.words());
        for member in 0..9 {
            let own = Difference::new(
                &state,
                &doubled([if member < large { 1e300 } else { 0.0 }]),
                None,
                None,
            );
            sum.add(|key| plan.encrypt(key, &own.unwrap(), |_, words| words.to_vec()));
        }
        let opened = raw.open(sum.key(), Arrived { uploads: 9, weight: 9 }, &sum.words).unwrap();
        let mut bins = [0.0; 8];
        for value in &opened.get("w").unwrap().to_f64()[zeros..][..2000] {
            bins[(((value + 1.0) * 4.0) as usize).min(7)] += 1.0;
        }
        let chi_square: f64 =
            bins.iter().map(|count| (count - 250.0) * (count - 250.0) / 250.0).sum();
        assert!(chi_square < 60.0, "{large}: {bins:?}");
    }
}

#[test]
fn narrow_words_are_refused_with_the_least_width_that_does() {
    for scheme in SCHEMES {
        for selected in [23, 100, 1000, 10_000] {
            let at = |wire_bits| check_width(Settings { wire_bits, ..defaults(scheme) }, selected);
            let Err(Error::NoPrecision { needed, .. }) = at(16) else {
                panic!("{scheme} {selected}")
            };
            assert!(
                at(needed).is_ok()
                    && at(needed - 1).is_err()
                    && needed <= scheme.default_wire_bits()
            );
            let settings = Settings { wire_bits: needed, ..defaults(scheme) };
            let layout =
                named([("n", Tensor::new(DType::I64, vec![], vec![0; 8]).unwrap())]).layout();
            DifferencePlan::new(settings, &layout, &Ties::default(), selected, u64::MAX, [0; 32])
                .unwrap();
            println!("{scheme}, {selected} selected: {needed} bits");
        }
    }
    assert_eq!(check_width(Settings { wire_bits: 16, ..defaults(Scheme::OneTimeKey) }, 22), Ok(()));
}

#[test]
fn a_range_that_is_given_refuses_or_clips_as_in_protocol_1() {
    let state =
        state_of(named([("small", doubles(&[0.0, f64::INFINITY])), ("wide", doubles(&[100.0]))]));
    let update =
        |small| named([("small", doubles(&[small, f64::INFINITY])), ("wide", doubles(&[250.0]))]);
    let under = |small, out_of_range| {
        Difference::new(&state, &update(small), Some(Guard { range: 8.0, out_of_range }), None)
    };
    assert_eq!(under(8.0, OutOfRange::Refuse).unwrap().clipped(), 0);
    assert!(matches!(
        under(-8.5, OutOfRange::Refuse),
        Err(Error::OutOfRange { index: 0, limit: 8.0, .. })
    ));
    let clipped = under(-1e9, OutOfRange::Clip).unwrap();
    assert!(
        clipped.clipped() == 1
            && clipped.scales() == under(-8.0, OutOfRange::Refuse).unwrap().scales()
    );
}
