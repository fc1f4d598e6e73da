//! Security limits, and sets that do not mix.

use ringfed_ckks::{Error, Matrix};

use super::*;

#[test]
fn no_accepted_set_passes_the_table_and_the_rest_need_the_insecure_name() {
    for (degree, allowed) in
        [(512, 0), (1024, 26), (2048, 53), (4096, 106), (8192, 214), (16384, 430)]
    {
        for (scale_bits, refresh) in
            [(24, Refresh::None), (40, Refresh::None), (33, Refresh::Assisted)]
        {
            for products in usize::from(refresh != Refresh::None).. {
                let base = ParameterSpec::new(degree, products);
                let spec = ParameterSpec { scale_bits, value_bits: 0, refresh, ..base };
                match Parameters::new(&spec) {
                    Ok(set) => assert!(set.is_secure() && set.modulus_bits() <= f64::from(allowed)),
                    Err(refusal) => {
                        assert!(
                            matches!(refusal, Error::Insecure { bits, .. } if bits > allowed as u64)
                        );
                        assert!(!Parameters::insecure(&spec).unwrap().is_secure());
                        break;
                    }
                }
            }
        }
    }
}

#[test]
fn the_presets_are_secure() {
    let bits = |spec| Parameters::new(&spec).unwrap().modulus_bits().ceil();
    assert_eq!(bits(ParameterSpec::assisted_refresh()), 214.0);
    assert_eq!(bits(ParameterSpec::public_refresh()), 1550.0);
}

#[test]
fn a_sparse_secret_is_vouched_for_only_in_the_ring_that_has_an_estimate() {
    for (ring_degree, is_secure) in [(32768, false), (65536, true)] {
        let spec = ParameterSpec { slots: 2, products: 1, ..ParameterSpec::public_refresh() };
        let set = Parameters::new(&ParameterSpec { ring_degree, ..spec }).unwrap();
        assert_eq!(set.is_secure(), is_secure);
    }
}

#[test]
fn a_bad_setting_is_named() {
    let good = || ParameterSpec::new(8192, 1);
    for (spec, field) in [
        (ParameterSpec { ring_degree: 3000, ..good() }, "ring_degree"),
        (ParameterSpec { slots: 8192, ..good() }, "slots"),
        (ParameterSpec { slots: 0, ..good() }, "slots"),
        (ParameterSpec { scale_bits: 51, ..good() }, "scale_bits"),
        (ParameterSpec { value_bits: u32::MAX, ..good() }, "value_bits"),
        (ParameterSpec { products: usize::MAX, ..good() }, "products"),
        (ParameterSpec { products: 0, refresh: Refresh::Public, ..good() }, "products"),
    ] {
        assert!(
            matches!(Parameters::new(&spec), Err(Error::Setting { name, .. }) if name == field)
        );
    }
    let mut rng = Csprng::from_seed(&[0; 32], 0);
    let full =
        SecretKey::generate(&Parameters::new(&ParameterSpec::new(2048, 0)).unwrap(), &mut rng);
    let wanted = KeySpec { rotations: vec![1], conjugation: false };
    assert_eq!(full.evaluation_keys(&wanted, &mut rng).unwrap_err(), Error::NoSwitching);
}

#[test]
fn other_parameters_and_other_keys_are_errors() {
    let [mut bench, mut other] =
        POLICIES.map(|policy| Bench::new(&small(1, policy, Refresh::None)));
    let ((_, ours), (_, theirs), e) = (bench.fresh(), other.fresh(), &bench.evaluator);
    let matrix = Matrix::from_rows(&other.parameters, &[[1.0]]).unwrap();
    for mixed in [
        e.add(&ours, &theirs),
        e.mul(&theirs, &ours),
        e.power(&theirs, 1),
        e.refresh(&theirs),
        e.mul_matrix(&matrix, &ours),
    ] {
        assert_eq!(mixed.unwrap_err(), Error::MixedParameters);
    }
    assert_eq!(bench.secret.decrypt(&theirs).unwrap_err(), Error::MixedParameters);

    let stranger = SecretKey::generate(&bench.parameters, &mut bench.rng);
    assert_eq!(stranger.decrypt(&ours).unwrap_err(), Error::WrongKey);
    assert_eq!(format!("{stranger:?}"), format!("{:?}", bench.secret));
}
