//! Encrypted arithmetic against plain complex arithmetic, and what is refused.

use ringfed_ckks::{
    Ciphertext, Complex64, Error, ParameterSpec, Parameters, Plaintext, PublicKey, SecretKey,
};
use ringfed_ring::Csprng;

fn spec(ring_degree: usize, prime_bits: &[u32]) -> ParameterSpec {
    ParameterSpec { ring_degree, prime_bits: prime_bits.to_vec() }
}

struct Owner {
    parameters: Parameters,
    secret: SecretKey,
    public: PublicKey,
    rng: Csprng,
}

impl Owner {
    fn new(degree: usize, prime_bits: &[u32], stream: u64) -> Self {
        let parameters = Parameters::new(&spec(degree, prime_bits)).unwrap();
        let mut rng = Csprng::from_seed(&[4; 32], stream);
        let secret = SecretKey::generate(&parameters, &mut rng);
        Self { parameters, public: secret.public_key(&mut rng), secret, rng }
    }

    fn byte(&mut self) -> u8 {
        let mut byte = [0];
        self.rng.fill_bytes(&mut byte);
        byte[0]
    }

    /// Random slots of the unit disc, and their encryption at scale 2^`log_scale`.
    fn encrypt(&mut self, log_scale: i32) -> (Vec<Complex64>, Ciphertext) {
        let slots: Vec<_> = (0..self.parameters.slots())
            .map(|_| Complex64::from_polar(f64::from(self.byte()) / 255.0, self.byte().into()))
            .collect();
        let plaintext =
            Plaintext::encode(&self.parameters, &slots, 2f64.powi(log_scale), 1.0).unwrap();
        (slots, self.public.encrypt(&plaintext, &mut self.rng).unwrap())
    }

    /// The worst error in any slot, which must be within the ciphertext's own bound.
    fn error(&self, ciphertext: &Ciphertext, expected: impl Fn(usize) -> Complex64) -> f64 {
        let slots = self.secret.decrypt(ciphertext).unwrap().decode().unwrap();
        let worst = (0..slots.len()).map(|j| (slots[j] - expected(j)).norm()).fold(0.0, f64::max);
        assert!(worst <= ciphertext.error_bound(), "{worst} in {ciphertext:?}");
        worst
    }
}

#[test]
fn fresh_noise_is_below_its_bound_and_within_three_bits_of_it() {
    let sets: [(usize, &[u32], i32); 5] = [
        (1024, &[26], 24),
        (2048, &[50], 40),
        (2048, &[26, 27], 45),
        (4096, &[50, 50], 50),
        (8192, &[50, 40, 50, 50], 55),
    ];
    for (degree, primes, log_scale) in sets {
        let mut owner = Owner::new(degree, primes, 0);
        let (slots, ciphertext) = owner.encrypt(log_scale);
        assert!(owner.error(&ciphertext, |j| slots[j]) > ciphertext.error_bound() / 8.0);
    }
}

#[test]
fn a_scale_beyond_one_prime_keeps_float_precision() {
    for (degree, primes) in [(8192, &[50; 4][..]), (65536, &[50; 5])] {
        let mut owner = Owner::new(degree, primes, 0);
        let (slots, ciphertext) = owner.encrypt(170);
        assert!(owner.error(&ciphertext, |j| slots[j]) < 1e-14);
    }
}

#[test]
fn a_constant_is_rounded_at_a_scale_of_its_own() {
    let mut owner = Owner::new(4096, &[50, 50], 0);
    let (x, ciphertext) = owner.encrypt(50);
    let product = ciphertext.mul_constant(-0.3, 2f64.powi(40)).unwrap();
    assert_eq!(product.scale(), 2f64.powi(90));
    assert!(owner.error(&product.add_constant(7.1).unwrap(), |j| x[j] * -0.3 + 7.1) < 1e-9);
    assert_eq!(owner.error(&ciphertext.mul_constant(0.0, 1.0).unwrap(), |_| Complex64::ZERO), 0.0);
    // In quarters the constant is −0.25, and the bound owns up to it.
    assert!(owner.error(&ciphertext.mul_constant(-0.3, 4.0).unwrap(), |j| x[j] * -0.3) > 0.04);
}

#[test]
fn dividing_by_a_count_changes_only_the_scale() {
    let mut owner = Owner::new(2048, &[50], 0);
    let (x, ciphertext) = owner.encrypt(40);
    let seventh = ciphertext.divide(7).unwrap();
    assert_eq!(seventh.scale(), 7.0 * ciphertext.scale());
    let ratio = owner.error(&ciphertext, |j| x[j]) / owner.error(&seventh, |j| x[j] / 7.0);
    assert!((ratio - 7.0).abs() < 1e-5);
}

/// The paper removes a factor Δ by multiplying by its inverse modulo q.
#[test]
fn a_modular_inverse_does_not_divide_a_noisy_value() {
    let parameters = Parameters::new(&spec(2048, &[50])).unwrap();
    let q = parameters.ring().moduli().next().unwrap();
    let delta = 1_000_003;
    let divide = |value: u64| q.centre(q.mul(value, q.inverse(delta)));
    assert_eq!(divide(5 * delta), 5);
    assert!(divide(5 * delta + 1).unsigned_abs() > 1 << 40);
}

#[test]
fn addition_aligns_scales_by_integer_factors() {
    let mut owner = Owner::new(2048, &[50], 0);
    let ((x, a), (y, b)) = (owner.encrypt(40), owner.encrypt(36));
    let sum = a.divide(3).unwrap().add(&b.divide(10).unwrap()).unwrap();
    assert_eq!(sum.scale(), 15.0 * 2f64.powi(40));
    assert!(owner.error(&sum, |j| x[j] / 3.0 + y[j] / 10.0) < 1e-6);
}

#[test]
fn random_circuits_stay_within_their_bound_until_they_are_refused() {
    let mut owner = Owner::new(4096, &[50, 50], 1);
    let mut steps = 0;
    for _ in 0..20 {
        let (mut x, mut ciphertext) = owner.encrypt(36);
        let refusal = loop {
            let c = f64::from(owner.byte() as i8) / 30.0;
            let count = owner.byte() % 9 + 1;
            let (y, other) = owner.encrypt(30 + i32::from(count));
            let (next, plain): (_, &dyn Fn(usize) -> Complex64) = match owner.byte() % 5 {
                0 => (ciphertext.add(&other), &|j| x[j] + y[j]),
                1 => (ciphertext.add(&ciphertext), &|j| x[j] * 2.0),
                2 => (ciphertext.add_constant(c), &|j| x[j] + c),
                3 => (ciphertext.mul_constant(c, 2f64.powi(24)), &|j| x[j] * c),
                _ => (ciphertext.divide(count.into()), &|j| x[j] / f64::from(count)),
            };
            ciphertext = match next {
                Ok(next) => next,
                Err(refusal) => break refusal,
            };
            owner.error(&ciphertext, plain);
            x = (0..x.len()).map(plain).collect();
            assert!(x.iter().all(|x| x.norm() <= ciphertext.magnitude_bound() * (1.0 + 1e-12)));
            steps += 1;
        };
        assert!(matches!(refusal, Error::Overflow { .. }), "{refusal}");
    }
    assert!(steps > 100);
}

#[test]
fn the_largest_accepted_value_does_not_wrap() {
    let mut owner = Owner::new(2048, &[50], 0);
    let encode =
        |x: f64| Plaintext::encode(&owner.parameters, &[x.into(); 1024], 2f64.powi(40), x.abs());
    let ciphertext = owner.public.encrypt(&encode(-511.999).unwrap(), &mut owner.rng).unwrap();
    assert!(owner.error(&ciphertext, |_| (-511.999).into()) < 1e-6);
    let overflow = |error| matches!(error, Error::Overflow { .. });
    assert!(overflow(encode(512.0).unwrap_err()));
    assert!(overflow(ciphertext.add(&ciphertext).unwrap_err()));
    assert!(overflow(ciphertext.add_constant(-0.01).unwrap_err()));
    assert!(overflow(ciphertext.mul_constant(1e306, 1e9).unwrap_err()));
}

#[test]
fn insecure_sets_need_the_insecure_name() {
    for (degree, allowed) in
        [(512, 0), (1024, 26), (2048, 53), (4096, 106), (8192, 214), (16384, 430)]
    {
        let split = |bits: u32| {
            let primes = bits.div_ceil(50);
            spec(degree, &(0..primes).map(|i| (bits + i) / primes).collect::<Vec<_>>())
        };
        let bits = (allowed + 1).max(20);
        let refusal = Error::Insecure { degree, bits: bits.into(), allowed: allowed.into() };
        assert_eq!(Parameters::new(&split(bits)), Err(refusal));
        assert!(!Parameters::insecure(&split(bits)).unwrap().is_secure());
        assert!(allowed == 0 || Parameters::new(&split(allowed)).unwrap().is_secure());
    }
    for bad in [spec(3000, &[30]), spec(2048, &[]), spec(2048, &[53]), spec(2048, &[30; 999])] {
        assert!(matches!(Parameters::new(&bad), Err(Error::Ring(_))), "{bad:?}");
    }
}

#[test]
fn bad_numbers_are_refused() {
    let mut owner = Owner::new(2048, &[50], 0);
    let (_, ciphertext) = owner.encrypt(30);
    let encode = |slots: &[Complex64], scale, bound| {
        Plaintext::encode(&owner.parameters, slots, scale, bound).unwrap_err()
    };
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        assert_eq!(
            encode(&[Complex64::I, Complex64::new(0.0, bad)], 1e9, 1.0),
            Error::NotFinite { index: 1 }
        );
        assert!(matches!(encode(&[], bad, 1.0), Error::Scale(_)));
        assert!(matches!(encode(&[], 1e9, bad), Error::Bound(_)));
        assert!(matches!(ciphertext.add_constant(bad), Err(Error::Constant(_))));
        assert!(matches!(ciphertext.mul_constant(bad, 1.0), Err(Error::Constant(_))));
    }
    assert_eq!(encode(&[1e306.into()], 1e9, 1.0), Error::BeyondBound { index: 0, bound: 1.0 });
    assert_eq!(encode(&[Complex64::I], 1e9, 0.0), Error::BeyondBound { index: 0, bound: 0.0 });
    assert_eq!(
        encode(&[Complex64::I; 1025], 1e9, 1.0),
        Error::TooManyValues { given: 1025, capacity: 1024 }
    );
    assert_eq!(ciphertext.mul_constant(1.0, 0.0).unwrap_err(), Error::Scale(0.0));
    assert_eq!(ciphertext.divide(0).unwrap_err(), Error::DivisionByZero);
    assert_eq!(
        ciphertext.divide(u32::MAX).unwrap().divide(u32::MAX).unwrap_err(),
        Error::InexactScale
    );
}

#[test]
fn other_parameters_and_other_keys_are_errors() {
    let (mut owner, mut other) = (Owner::new(2048, &[50], 0), Owner::new(2048, &[49], 0));
    let ((_, ours), (_, theirs)) = (owner.encrypt(40), other.encrypt(40));
    let plaintext = other.secret.decrypt(&theirs).unwrap();
    assert_eq!(ours.add(&theirs).unwrap_err(), Error::MixedParameters);
    assert_eq!(owner.secret.decrypt(&theirs).unwrap_err(), Error::MixedParameters);
    assert_eq!(
        owner.public.encrypt(&plaintext, &mut owner.rng).unwrap_err(),
        Error::MixedParameters
    );

    let open = |stream| Owner::new(2048, &[50], stream).secret.decrypt(&ours).unwrap().decode();
    assert_eq!(open(0), owner.secret.decrypt(&ours).unwrap().decode());
    assert_eq!(open(1), Err(Error::WrongKey));
}

#[test]
fn debug_output_does_not_depend_on_the_key() {
    let show = |stream| format!("{:?}", Owner::new(2048, &[50], stream).secret);
    assert_eq!(show(0), show(1));
}
