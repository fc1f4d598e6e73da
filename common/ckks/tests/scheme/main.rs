//! Encrypted arithmetic against plain complex arithmetic, and what is refused.

mod arithmetic;
mod circuits;
mod formats;
mod functions;
mod parameters;
mod refresh;

use ringfed_ckks::{
    Ciphertext, Complex64, Csprng, Evaluator, KeySpec, ParameterSpec, Parameters, Refresh, Scaling,
    SecretKey,
};

const POLICIES: [Scaling; 2] = [Scaling::Rounded, Scaling::Fixed];

/// A ring small enough to be quick, and so insecure.
fn small(products: usize, scaling: Scaling, refresh: Refresh) -> ParameterSpec {
    ParameterSpec { scaling, refresh, ..ParameterSpec::new(256, products) }
}

/// Both sides of a computation.
struct Bench {
    parameters: Parameters,
    secret: SecretKey,
    evaluator: Evaluator,
    rng: Csprng,
}

impl Bench {
    fn new(spec: &ParameterSpec) -> Self {
        Self::with_rotations(spec, &[1, -3])
    }

    fn with_rotations(spec: &ParameterSpec, rotations: &[i64]) -> Self {
        let parameters = Parameters::insecure(spec).unwrap();
        let mut rng = Csprng::from_seed(&[4; 32], 0);
        let secret = SecretKey::generate(&parameters, &mut rng);
        let wanted = KeySpec { rotations: rotations.to_vec(), conjugation: true };
        let owner = secret.clone();
        let evaluator = Evaluator::new(secret.evaluation_keys(&wanted, &mut rng).unwrap())
            .with_assistant(move |request| owner.assist(request, &mut Csprng::from_os()?));
        Self { parameters, secret, evaluator, rng }
    }

    /// Uniform from −1 to 1.
    fn real(&mut self) -> f64 {
        let mut bytes = [0; 4];
        self.rng.fill_bytes(&mut bytes);
        f64::from(i32::from_le_bytes(bytes)) / 2f64.powi(31)
    }

    fn below(&mut self, count: usize) -> usize {
        ((self.real() + 1.0) / 2.0 * count as f64) as usize
    }

    /// Uniform in the unit disc.
    fn complex(&mut self) -> Complex64 {
        Complex64::from_polar(self.real().abs().sqrt(), self.real() * std::f64::consts::PI)
    }

    fn slots(&mut self) -> Vec<Complex64> {
        (0..self.parameters.slots()).map(|_| self.complex()).collect()
    }

    fn encrypt(&mut self, slots: &[impl ringfed_ckks::Value], bound: f64) -> Ciphertext {
        self.evaluator.public_key().encrypt(slots, bound, &mut self.rng).unwrap()
    }

    /// Random slots of the unit disc, and their encryption.
    fn fresh(&mut self) -> (Vec<Complex64>, Ciphertext) {
        let slots = self.slots();
        let ciphertext = self.encrypt(&slots, 1.0);
        (slots, ciphertext)
    }

    /// The worst error in any slot, which must be within the ciphertext's own bound.
    #[track_caller]
    fn error(&self, ciphertext: &Ciphertext, expected: impl Fn(usize) -> Complex64) -> f64 {
        let slots = self.secret.decrypt(ciphertext).unwrap();
        let worst = (0..slots.len()).map(|j| (slots[j] - expected(j)).norm()).fold(0.0, f64::max);
        assert!(worst <= ciphertext.error_bound(), "{worst} in {ciphertext:?}");
        let limit = ciphertext.magnitude_bound() * (1.0 + 1e-12);
        assert!((0..slots.len()).all(|j| expected(j).norm() <= limit), "{ciphertext:?}");
        worst
    }
}
