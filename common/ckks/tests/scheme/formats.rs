//! Stored forms: fixtures of version 1, and bytes that must be refused.

use std::path::PathBuf;

use ringfed_ckks::{Error, EvaluationKeys, PublicKey};

use super::*;

fn vector(name: &str) -> Vec<u8> {
    let path = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/vectors").join(name);
    std::fs::read(path).unwrap()
}

fn stored_parameters() -> Parameters {
    Parameters::insecure(&ParameterSpec::from_bytes(&vector("spec.bin")).unwrap()).unwrap()
}

/// Reads a stored form and writes it again.
type Copy = fn(&Parameters, &[u8]) -> Result<Vec<u8>, Error>;

const KINDS: [(&str, Copy); 4] = [
    ("secret-key.bin", |set, bytes| Ok(SecretKey::from_bytes(set, bytes)?.to_bytes().to_vec())),
    ("public-key.bin", |set, bytes| Ok(PublicKey::from_bytes(set, bytes)?.to_bytes())),
    ("evaluation-keys.bin", |set, bytes| Ok(EvaluationKeys::from_bytes(set, bytes)?.to_bytes())),
    ("ciphertext.bin", |set, bytes| Ok(Ciphertext::from_bytes(set, bytes)?.to_bytes())),
];

#[test]
fn version_one_still_computes() {
    let parameters = stored_parameters();
    let spec = ParameterSpec { slots: 4, refresh: Refresh::Public, ..ParameterSpec::new(64, 1) };
    assert_eq!((parameters.spec(), spec.to_bytes()), (&spec, vector("spec.bin")));
    let secret = SecretKey::from_bytes(&parameters, &vector("secret-key.bin")).unwrap();
    let public = PublicKey::from_bytes(&parameters, &vector("public-key.bin")).unwrap();
    let keys = EvaluationKeys::from_bytes(&parameters, &vector("evaluation-keys.bin")).unwrap();
    let x = Ciphertext::from_bytes(&parameters, &vector("ciphertext.bin")).unwrap();

    let ratio = keys.memory_bytes() as f64 / keys.to_bytes().len() as f64;
    assert!((8.0 / 7.0..1.3).contains(&ratio), "{ratio}");
    let e = Evaluator::new(keys);
    let ones = public.encrypt(&[1.0; 4], 1.0, &mut Csprng::from_seed(&[0; 32], 0)).unwrap();
    let y = e.add(&e.rotate(&e.power(&x, 3).unwrap(), -1).unwrap(), &ones).unwrap();
    let y = secret.decrypt(&Ciphertext::from_bytes(&parameters, &y.to_bytes()).unwrap()).unwrap();
    assert!(y.iter().zip([1.0, 1.125, 0.0, 1.015625]).all(|(y, plain)| (y - plain).norm() < 1e-6));
    assert_eq!(e.refreshes(), 1);
}

#[test]
fn only_whole_data_of_the_right_kind_version_and_parameters_is_read() {
    let parameters = stored_parameters();
    let other = Parameters::insecure(&ParameterSpec { slots: 8, ..*parameters.spec() }).unwrap();
    for (name, copy) in KINDS {
        let bytes = vector(name);
        assert_eq!(copy(&parameters, &bytes).unwrap(), bytes);
        assert_eq!(copy(&other, &bytes), Err(Error::MixedParameters));
        assert_eq!(copy(&parameters, &[b"RFCK\x02", &bytes[5..]].concat()), Err(Error::Version(2)));
        let malformed = |bytes: &[u8]| matches!(copy(&parameters, bytes), Err(Error::Malformed(_)));
        assert!((0..80).chain([bytes.len() - 1]).all(|len| malformed(&bytes[..len])));
        assert!(malformed(&[&bytes[..], &[0]].concat()) && malformed(&vector("spec.bin")));
        assert!(malformed(
            &[&bytes[..bytes.len() - 8], &[0xff, 0xff, 0xfe, 0xff, 0xff, 0xff, 0xff, 0xff]]
                .concat()
        ));
    }
}

#[test]
fn a_damaged_header_never_causes_a_panic() {
    let mut bench = Bench::new(&small(2, Scaling::Rounded, Refresh::Assisted));
    let ((_, good), mut outcomes) = (bench.fresh(), [0; 2]);
    for bit in 0..8 * 72 {
        let (mut bytes, mut spec) = (good.to_bytes(), bench.parameters.spec().to_bytes());
        bytes[bit / 8] ^= 1 << (bit % 8);
        let outcome = Ciphertext::from_bytes(&bench.parameters, &bytes).and_then(|x| {
            let y = bench.evaluator.add(&bench.evaluator.power(&x, 5)?, &x)?;
            bench.secret.decrypt(&bench.evaluator.sub(&y, &good)?)
        });
        outcomes[usize::from(outcome.is_ok())] += 1;
        if let Some(byte) = spec.get_mut(bit / 8) {
            *byte ^= 1 << (bit % 8);
            let read =
                ParameterSpec::from_bytes(&spec).and_then(|spec| Parameters::insecure(&spec));
            assert_ne!(read.as_ref(), Ok(&bench.parameters));
        }
    }
    assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
}

#[test]
fn a_compact_ciphertext_has_half_the_bytes_and_its_readers_bounds() {
    let parameters = stored_parameters();
    let secret = SecretKey::from_bytes(&parameters, &vector("secret-key.bin")).unwrap();
    let bytes =
        secret.encrypt_compact(&[0.5, -1.0], 1.0, &mut Csprng::from_seed(&[0; 32], 0)).unwrap();
    let stored = vector("compact.bin");
    assert_eq!([bytes.len(), stored.len()], [parameters.compact_bytes(); 2]);
    for bytes in [bytes, stored] {
        let x = Ciphertext::from_compact(&parameters, &bytes, 2.0).unwrap();
        assert!(x.magnitude_bound() == 2.0 && 2 * bytes.len() < x.to_bytes().len() + 64);
        assert!((secret.decrypt(&x).unwrap()[1] + 1.0).norm() < x.error_bound());
        assert!(Ciphertext::from_compact(&parameters, &bytes[..bytes.len() - 1], 2.0).is_err());
    }
}
