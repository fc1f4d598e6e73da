//! Sums of ciphertexts as words against plain sums, and measured noise against the estimates.

use std::f64::consts::PI;

use ringfed_ckks::{
    Complex64, Error, ParameterSpec, Parameters, PublicKey, SecretKey, WordDecryptor, WordEncryptor,
};
use ringfed_ring::{Csprng, WordBits};

const SCALE: f64 = (1u64 << 42) as f64;

fn keys(ring_degree: usize, products: usize, stream: u64) -> (SecretKey, PublicKey, Csprng) {
    let spec = ParameterSpec::new(ring_degree, products);
    let mut rng = Csprng::from_seed(&[5; 32], stream);
    let secret = SecretKey::generate(&Parameters::new(&spec).unwrap(), &mut rng);
    let public = secret.public_key(&mut rng);
    (secret, public, rng)
}

/// The measured deviation of a sum of `terms` ciphertexts over the estimated one, across keys.
fn measured_over_estimated(degree: usize, bits: u32, terms: usize) -> f64 {
    const KEYS: u64 = 8;
    let bits = WordBits::new(bits).unwrap();
    let squared_ratio = |stream| {
        let (secret, public, mut rng) = keys(degree, 0, stream);
        let mut encryptor = WordEncryptor::new(&public, SCALE, bits).unwrap();
        let (mut words, mut sum) = (vec![0; 2 * degree], vec![0u64; 2 * degree]);
        let (mut expected, mut opened) = (vec![0.0; degree], vec![0.0; degree]);
        for term in 0..terms {
            let values: Vec<f64> = (0..degree).map(|i| ((i * i + term) as f64).sin()).collect();
            encryptor.encrypt(&values, &mut rng, &mut words).unwrap();
            assert!(words.iter().all(|word| word.leading_zeros() >= 64 - bits.get()));
            sum.iter_mut().zip(&words).for_each(|(sum, &word)| *sum = sum.wrapping_add(word));
            expected.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
        WordDecryptor::new(&secret, SCALE, bits).unwrap().decrypt(&sum, &mut opened).unwrap();
        let squares: f64 = opened.iter().zip(expected).map(|(a, b)| (a - b).powi(2)).sum();
        let one = secret
            .parameters()
            .fresh_deviation()
            .hypot(secret.parameters().rounding_deviation(bits));
        squares / (degree * terms) as f64 / (one / SCALE).powi(2)
    };
    ((0..KEYS).map(squared_ratio).sum::<f64>() / KEYS as f64).sqrt()
}

#[test]
fn measured_deviations_match_the_estimates() {
    for (degree, bits, terms) in
        [(2048, 64, 1), (2048, 50, 10), (2048, 46, 3), (2048, 32, 40), (4096, 40, 1), (8192, 24, 2)]
    {
        let ratio = measured_over_estimated(degree, bits, terms);
        assert!((0.96..1.04).contains(&ratio), "N = {degree}, {bits} bits, {terms} terms: {ratio}");
    }
}

#[test]
fn short_input_is_padded_with_zeros_and_every_encryption_is_fresh() {
    let ((secret, public, mut rng), bits) = (keys(2048, 0, 0), WordBits::new(48).unwrap());
    let mut encryptor = WordEncryptor::new(&public, SCALE, bits).unwrap();
    let (mut first, mut second, mut opened) = ([0; 4096], [0; 4096], [9.0; 7]);
    encryptor.encrypt(&[5.0; 2048], &mut rng, &mut first).unwrap();
    encryptor.encrypt(&[1.0, -2.0, 3.0], &mut rng, &mut second).unwrap();
    assert!(first.iter().zip(second).all(|(a, b)| a.abs_diff(b) > 1 << 10));
    WordDecryptor::new(&secret, SCALE, bits).unwrap().decrypt(&second, &mut opened).unwrap();
    let expected = [1.0, -2.0, 3.0, 0.0, 0.0, 0.0, 0.0];
    assert!(opened.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-7), "{opened:?}");
}

#[test]
fn bad_input_is_refused_and_nothing_is_written() {
    let ((secret, public, mut rng), bits) = (keys(2048, 0, 0), WordBits::new(32).unwrap());
    let mut encryptor = WordEncryptor::new(&public, SCALE, bits).unwrap();
    let mut words = [7; 4096];
    let mut refusal = |values: &[f64]| encryptor.encrypt(values, &mut rng, &mut words).unwrap_err();
    assert_eq!(refusal(&[0.0, f64::NAN]), Error::NotFinite { index: 1 });
    assert_eq!(refusal(&[f64::NEG_INFINITY]), Error::NotFinite { index: 0 });
    assert!(matches!(refusal(&[1e306]), Error::Overflow));
    assert!(matches!(refusal(&[129.0; 2048]), Error::Overflow));
    assert_eq!(refusal(&[0.0; 2049]), Error::TooManyValues { given: 2049, capacity: 2048 });
    assert_eq!(words, [7; 4096]);

    let short = WordDecryptor::new(&secret, SCALE, bits).unwrap().decrypt(&words[1..], &mut []);
    assert_eq!(short, Err(Error::WordCount { given: 4095, expected: 4096 }));
    assert_eq!(WordDecryptor::new(&secret, 0.5, bits).err(), Some(Error::Scale(0.5)));
    let (_, wide, _) = keys(8192, 1, 0);
    assert_eq!(WordEncryptor::new(&wide, SCALE, bits).err(), Some(Error::SeveralPrimes(2)));
}

/// Stored ciphertexts rely on this, and on the order of the words.
#[test]
fn a_seeded_secret_is_the_first_ternary_samples_of_its_stream() {
    let (secret, ..) = keys(2048, 0, 3);
    let mut s = [0; 2048];
    Csprng::from_seed(&[5; 32], 3).fill_ternary(&mut s);
    // (c₀, c₁) = (0, 1) decrypts to s, and slot 0 is its value at e^(iπ/N).
    let (mut words, mut slot) = ([0; 4096], [0.0; 2]);
    words[2048] = 1;
    let mut decryptor = WordDecryptor::new(&secret, 1.0, WordBits::new(50).unwrap()).unwrap();
    decryptor.decrypt(&words, &mut slot).unwrap();
    let term = |(k, s): (i32, i8)| Complex64::from_polar(s.into(), PI * f64::from(k) / 2048.0);
    let expected: Complex64 = (0..).zip(s).map(term).sum();
    assert!((Complex64::new(slot[0], slot[1]) - expected).norm() < 1e-10);
}
