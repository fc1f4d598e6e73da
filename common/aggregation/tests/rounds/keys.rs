//! What encryption hides, and what wrong keys and answers do.

use std::collections::HashSet;

use crate::*;

fn updates() -> [(Tensors, u64); 3] {
    [1, 2, 3].map(|seed| (single(&uniform(seed, 300, 1.0)), seed * 1_000_000_000))
}

fn narrowest(scheme: Scheme) -> Settings {
    Settings { wire_bits: if scheme == Scheme::PublicKey { 24 } else { 16 }, ..defaults(scheme) }
}

/// The share with one coefficient changed by one.
fn nudged(share: &KeyShare, coefficient: usize) -> KeyShare {
    let mut one = vec![0; 4096];
    one[2 * coefficient] = 1;
    let mut changed = KeyShare::from_bytes(&one, 2048).unwrap();
    changed.add(share).unwrap();
    changed
}

#[test]
fn a_pattern_appears_nowhere_and_no_two_uploads_are_alike() {
    let counts = Tensor::new(DType::U8, vec![30_000], vec![42; 30_000]).unwrap();
    let update = named([("n", counts), ("w", doubles(&[1.25; 70_000]))]);
    let pairs = |settings| {
        let mut round = Round::new(settings, &update, &Ranges::default(), 2, 2);
        let mut upload = || round.upload(&update, 1, OutOfRange::Refuse).unwrap().segments.concat();
        [upload(), upload()].concat().windows(2).map(|pair| (pair[0], pair[1])).collect::<Vec<_>>()
    };
    for scheme in ENCRYPTED {
        let settings = defaults(scheme);
        let plain: HashSet<_> =
            pairs(Settings { scheme: Scheme::Plaintext, ..settings }).into_iter().collect();
        assert!(plain.len() < 20, "the pattern shows without encryption");

        // Had a mask been used twice, its words would agree in all but their low bits.
        let encrypted = pairs(settings);
        let high = |word: u64| word >> (settings.wire_bits - 30);
        let distinct: HashSet<_> = encrypted.iter().map(|&(a, b)| (high(a), high(b))).collect();
        assert_eq!(distinct.len(), encrypted.len());
        assert!(encrypted.iter().all(|pair| !plain.contains(pair)));
        for bit in 0..settings.wire_bits {
            let ones = encrypted.iter().filter(|(word, _)| word >> bit & 1 == 1).count();
            assert!(
                (ones as f64 / encrypted.len() as f64 - 0.5).abs() < 0.01,
                "{scheme} bit {bit}"
            );
        }
    }
}

#[test]
fn any_five_answers_open_and_no_four_do() {
    let updates = updates();
    let mut round = Round::of(defaults(Scheme::OneTimeKey), &updates);
    let (all, mean) = (round.answers.clone(), round.assert_mean(&updates));
    for subset in 0..128u8 {
        round.answers = all.iter().rev().filter(|(h, _)| subset >> h & 1 == 1).cloned().collect();
        round.sharing = Sharing::new(7, 5).unwrap();
        let answers = round.answers.len();
        if answers >= 5 {
            assert_eq!(round.open().as_ref(), Ok(&mean));
            continue;
        }
        assert_eq!(round.open(), Err(Error::TooFewAnswers { answers, threshold: 5 }));
        if answers == 4 {
            round.sharing = Sharing::new(7, 4).unwrap();
            assert_eq!(round.open(), Err(Error::DoesNotOpen));
        }
    }
}

#[test]
fn repeated_unknown_and_short_answers_do_not_count() {
    let mut round = Round::of(defaults(Scheme::OneTimeKey), &updates());
    round.answers[4].1 = KeyShare::from_bytes(&[0; 2048], 1024).unwrap();
    round.answers[5].0 = usize::MAX;
    round.answers[6] = round.answers[0].clone();
    assert_eq!(round.open(), Err(Error::TooFewAnswers { answers: 4, threshold: 5 }));
}

#[test]
fn wrong_answers_are_passed_over_while_enough_are_right() {
    let updates = updates();
    for (holders, threshold) in [(7, 5), (16, 9), (1, 1)] {
        let settings = narrowest(Scheme::OneTimeKey);
        let mut round = Round::new(settings, &updates[0].0, &Ranges::default(), 3, 6_000_000_000);
        round.sharing = Sharing::new(holders, threshold).unwrap();
        let mut round = round.with(&updates);
        let mean = round.assert_mean(&updates);
        for holder in 0..=holders - threshold {
            assert_eq!(round.open().as_ref(), Ok(&mean));
            // Often the key is still short, and only the spare values can tell.
            round.answers[holder].1 = nudged(&round.answers[holder].1, holder * 5);
        }
        assert_eq!(round.open(), Err(Error::DoesNotOpen));
    }
}

#[test]
fn answers_for_another_set_or_round_do_not_open() {
    let (settings, updates) = (narrowest(Scheme::OneTimeKey), updates());
    let layout = updates[0].0.layout();
    let mut round = Round::of(settings, &updates[..2]);
    let of_two = round.answers.clone();
    round.upload(&updates[2].0, 0, OutOfRange::Refuse).unwrap();
    round.arrived.uploads = 2;
    round.answers = of_two;
    assert_eq!(round.open(), Err(Error::DoesNotOpen));

    let mut round = Round::of(settings, &updates);
    round.plan =
        Plan::new(settings, &layout, &Ranges::default(), 3, 6_000_000_000, [8; 32]).unwrap();
    assert_eq!(round.open(), Err(Error::DoesNotOpen));
}

#[test]
fn only_the_same_secret_gives_the_same_group_key() {
    let (settings, updates) = (narrowest(Scheme::PublicKey), updates());
    let mut round = Round::of(settings, &updates);
    for secret in 0..40 {
        round.group = Some(GroupKey::derive(settings, &[secret; 32]).unwrap());
        assert_eq!(round.open().err(), (secret != 9).then_some(Error::DoesNotOpen));
    }
}

#[test]
fn a_weight_that_is_wrong_by_one_does_not_open() {
    let updates = updates();
    for settings in SCHEMES.map(narrowest).into_iter().chain(SCHEMES.map(defaults)) {
        let round = Round::new(settings, &updates[0].0, &Ranges::default(), 3, 6_000_000_000);
        let mut round = round.with(&updates[1..]);
        round.assert_mean(&updates[1..]);
        for weight in [4_999_999_999, 5_000_000_001, 6_000_000_000, 1] {
            round.arrived.weight = weight;
            assert_eq!(round.open(), Err(Error::DoesNotOpen), "{settings:?}");
        }
    }
}

#[test]
fn without_room_for_digits_the_spares_still_catch_a_wrong_weight() {
    let updates = updates();
    let settings = narrowest(Scheme::OneTimeKey);
    let round = Round::new(settings, &updates[0].0, &Ranges::default(), 1000, 7_000_000_000);
    let mut round = round.with(&updates);
    assert_eq!(round.plan.words(), 16 + 300);
    round.assert_mean(&updates);
    round.arrived.weight += 2_000_000;
    assert_eq!(round.open(), Err(Error::DoesNotOpen));
}

#[test]
fn public_key_results_carry_none_of_the_noise() {
    let values: Vec<f64> = (-2000..2000).map(|i| f64::from(i) / 64.0).collect();
    let update = named([("w", doubles(&values))]);
    assert_eq!(average(defaults(Scheme::PublicKey), &vec![(update.clone(), 1); 10]), update);
}

#[test]
fn a_key_of_another_scheme_or_degree_is_refused() {
    let update = single(&[1.0]);
    for scheme in SCHEMES {
        let round = Round::of(defaults(scheme), &[(update.clone(), 1)]);
        let mismatch = Some(Error::KeyMismatch { scheme, ring_degree: 2048 });
        let larger = Settings { ring_degree: 4096, ..defaults(Scheme::PublicKey) };
        let group = GroupKey::derive(larger, &[9; 32]).unwrap();
        let one_time = EncryptionKey::OneTime(OneTimeKey::generate(larger).unwrap());
        let none = (scheme != Scheme::Plaintext).then_some(EncryptionKey::None);
        for key in [EncryptionKey::Group(&group), one_time].into_iter().chain(none) {
            assert_eq!(
                round.plan.encrypt(key, &update, 1, OutOfRange::Refuse, |_| ()).err(),
                mismatch
            );
        }
        assert_eq!(
            round.plan.open(OpeningKey::Group(&group), round.arrived, &round.sum).err(),
            mismatch
        );
    }
}

#[test]
fn damaged_shares_are_refused() {
    let length = |found| Some(Error::ShareLength { found, expected: 4096 });
    assert_eq!(KeyShare::from_bytes(&[0; 4095], 2048).err(), length(4095));
    assert_eq!(
        KeyShare::from_bytes(&65521u16.to_le_bytes().repeat(2048), 2048).err(),
        Some(Error::ShareValue)
    );
    let mut share = KeyShare::from_bytes(&65520u16.to_le_bytes().repeat(2048), 2048).unwrap();
    assert_eq!(share.add(&KeyShare::from_bytes(&[0; 2048], 1024).unwrap()).err(), length(2048));
    assert_eq!(format!("{share:?}"), "KeyShare(..)");
}
