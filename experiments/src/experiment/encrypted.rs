//! Both sides of an encrypted computation in one process, for the experiments on CKKS.

use ringfed_ckks::{
    Ciphertext, Complex64, Csprng, Evaluator, KeySpec, ParameterSpec, Parameters, SecretKey,
};
use ringfed_simulation::Error;

pub(super) struct Parties {
    pub(super) secret: SecretKey,
    pub(super) evaluator: Evaluator,
    pub(super) key_bytes: usize,
    pub(super) rng: Csprng,
}

impl Parties {
    /// Accepts insecure parameters, so rows must carry [`Parties::is_secure`].
    pub(super) fn new(spec: &ParameterSpec) -> Result<Self, Error> {
        let parameters = Parameters::insecure(spec).map_err(Error::bad_input)?;
        let mut rng = Csprng::from_os().map_err(ringfed_ckks::Error::from)?;
        let secret = SecretKey::generate(&parameters, &mut rng);
        let (keys, owner) =
            (secret.evaluation_keys(&KeySpec::default(), &mut rng)?, secret.clone());
        let key_bytes = keys.memory_bytes();
        let evaluator = Evaluator::new(keys)
            .with_assistant(move |request| owner.assist(request, &mut Csprng::from_os()?));
        Ok(Self { secret, evaluator, key_bytes, rng })
    }

    pub(super) fn is_secure(&self) -> bool {
        self.secret.parameters().is_secure()
    }

    /// How far each slot of `ciphertext` is from `expected`.
    pub(super) fn errors(
        &self,
        ciphertext: &Ciphertext,
        expected: &[Complex64],
    ) -> Result<Vec<f64>, Error> {
        let slots = self.secret.decrypt(ciphertext)?;
        Ok(slots.iter().zip(expected).map(|(slot, expected)| (slot - expected).norm()).collect())
    }
}

/// A ring's name in a chart.
pub(super) fn ring_label(ring_degree: usize, secure: bool) -> String {
    format!("N = {ring_degree}{}", if secure { "" } else { " (insecure)" })
}
