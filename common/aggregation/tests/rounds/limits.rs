//! Settings, plans and counts that are refused.

use crate::*;

/// A layout as the network would bring it, with no tensor behind it.
fn layout(dtype: DType, values: u64) -> Layout {
    postcard::from_bytes(&postcard::to_stdvec(&vec![("w", dtype, vec![values])]).unwrap()).unwrap()
}

fn plan(settings: Settings, layout: &Layout, selected: usize, weight: u64) -> Result<Plan, Error> {
    Plan::new(settings, layout, &Ranges::default(), selected, weight, [0; 32])
}

#[test]
fn bad_settings_are_refused_by_name() {
    for good in SCHEMES.map(defaults) {
        let assert_names = |key: &str, settings: Settings| {
            let error = settings.check().unwrap_err();
            assert!(error.to_string().starts_with(key), "{error}");
            assert_eq!(plan(settings, &layout(DType::F32, 1), 1, 1).unwrap_err(), error);
        };
        for range in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e-320] {
            assert_names("crypto.range", Settings { range, ..good });
        }
        for wire_bits in [0, 15, 65, u32::MAX] {
            assert_names("crypto.wire_bits", Settings { wire_bits, ..good });
        }
        for ring_degree in [0, 512, 1024, 3000, 16384] {
            assert_names("crypto.ring_degree", Settings { ring_degree, ..good });
        }
        let small = Settings { ring_degree: 1024, insecure_small_ring: true, ..good };
        assert!(small.check().is_ok() && !small.is_secure());
        assert_eq!(good.is_secure(), good.scheme != Scheme::Plaintext);
        assert_eq!(serde_json::to_value(good.scheme).unwrap(), good.scheme.to_string());
    }
}

#[test]
fn the_threshold_is_a_majority_of_at_most_sixteen_holders() {
    for (holders, threshold, key) in [
        (0, 0, "crypto.key_holders"),
        (17, 12, "crypto.key_holders"),
        (7, 8, "crypto.threshold"),
        (6, 3, "crypto.threshold"),
        (1, 0, "crypto.threshold"),
    ] {
        assert!(Sharing::new(holders, threshold).unwrap_err().to_string().starts_with(key));
    }
}

#[test]
fn too_few_wire_bits_are_refused_with_the_number_that_would_do() {
    for (scheme, dtype, selected, least) in [
        (Scheme::PublicKey, DType::F32, 1, 21),
        (Scheme::Plaintext, DType::F32, 10_000, 20),
        (Scheme::OneTimeKey, DType::I64, 10_000, 24),
    ] {
        let at = |wire_bits| {
            plan(Settings { wire_bits, ..defaults(scheme) }, &layout(dtype, 1), selected, 10_000)
        };
        let error = at(16).unwrap_err();
        assert!(error.to_string().starts_with("crypto.wire_bits = 16"), "{error}");
        assert!(matches!(error, Error::NoPrecision { needed, .. } if needed == least), "{error}");
        assert!(at(least).is_ok() && at(least - 1).is_err());
    }
}

#[test]
fn an_update_of_another_layout_is_refused() {
    let tensor = |shape| Tensor::from_f32(shape, &[1.0; 6]).unwrap();
    let model = named([("a", tensor(vec![6])), ("b", tensor(vec![2, 3]))]);
    for scheme in SCHEMES {
        let mut round = Round::new(defaults(scheme), &model, &Ranges::default(), 1, 1);
        let mut upload = |name, shape| {
            let update = named([(name, tensor(shape)), ("a", tensor(vec![6]))]);
            round.upload(&update, 1, OutOfRange::Refuse).map_err(|error| error.to_string())
        };
        let message = upload("b", vec![3, 2]).unwrap_err();
        assert!(["\"b\"", "[3, 2]", "[2, 3]"].iter().all(|part| message.contains(part)));
        assert!(upload("c", vec![2, 3]).unwrap_err().contains("\"c\""));
        upload("b", vec![2, 3]).unwrap();
        round.assert_mean(&[(model.clone(), 1)]);
    }
}

#[test]
fn impossible_weights_and_counts_are_refused() {
    let model = single(&[1.0]);
    for settings in SCHEMES.map(defaults) {
        let plan = |selected, weight| plan(settings, &model.layout(), selected, weight).err();
        assert_eq!(plan(2, 0), Some(Error::ZeroWeight));
        assert_eq!(plan(0, 1), Some(Error::NoParticipants));
        assert!(matches!(plan(10_001, 1), Some(Error::TooLarge { limit: 10_000, .. })));
        let ranges = Ranges::of(&named([("a", doubles(&[0.0])), ("b", doubles(&[99.0]))]), 64.0);
        assert!(Plan::new(settings, &model.layout(), &ranges, 1, 1, [0; 32]).is_err());

        let mut round = Round::new(settings, &model, &Ranges::default(), 2, 10);
        let above = Error::WeightAboveTotal { weight: 11, total: 10 };
        assert_eq!(round.upload(&model, 11, OutOfRange::Refuse).unwrap_err(), above);
        for (uploads, weight, error) in [
            (0, 5, Error::UploadCount { uploads: 0, selected: 2 }),
            (3, 5, Error::UploadCount { uploads: 3, selected: 2 }),
            (1, 0, Error::ZeroWeight),
            (1, 11, above),
        ] {
            round.arrived = Arrived { uploads, weight };
            assert_eq!(round.open(), Err(error));
            assert_eq!(round.plan.error_bound("w", round.arrived), None);
        }
        assert_eq!(round.plan.error_bound("other", Arrived { uploads: 1, weight: 5 }), None);
    }
}

#[test]
#[cfg(target_pointer_width = "64")]
fn uploads_beyond_32_bit_lengths_are_planned_up_to_the_limit() {
    for settings in SCHEMES.map(defaults) {
        assert!(plan(settings, &layout(DType::F32, 1 << 32), 3, 3).unwrap().words() > 1 << 32);
        let refused = plan(settings, &layout(DType::I64, 1 << 32), 3, u64::MAX);
        assert!(matches!(refused, Err(Error::TooLarge { what: "words in an upload", .. })));
    }
}
