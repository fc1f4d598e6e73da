//! Parameters as they are written, and as they are once checked.

use std::fmt;
use std::sync::Arc;

use ringfed_ring::{Gaussian, Ring, ntt_primes};

use crate::Error;
use crate::noise::SIGMA;
use crate::slots::SlotTransform;

/// The largest modulus in bits for each degree, at 128-bit security with a uniform ternary secret
/// ("Security Guidelines for Implementing Homomorphic Encryption", 2024).
const SECURE_BITS: [(usize, u64); 7] =
    [(1024, 26), (2048, 53), (4096, 106), (8192, 214), (16384, 430), (32768, 868), (65536, 1747)];

/// Parameters as a person writes them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParameterSpec {
    /// N, a power of two from 1024 to 65536. Doubling it doubles the slots and the modulus allowed.
    pub ring_degree: usize,
    /// The size of each prime of the modulus, up to 50 bits. Their sum must cover the scale, the
    /// largest value and a sign; each prime adds to the cost of every operation.
    pub prime_bits: Vec<u32>,
}

/// A checked parameter set with its tables. Cheap to clone.
///
/// Secrets are uniform ternary and errors are discrete Gaussians of σ = 3.2.
#[derive(Clone)]
pub struct Parameters(Arc<Tables>);

struct Tables {
    ring: Ring,
    transform: SlotTransform,
    gaussian: Gaussian,
    secure: bool,
}

impl ParameterSpec {
    fn check_security(&self) -> Result<(), Error> {
        let degree = self.ring_degree;
        let bits = self.prime_bits.iter().map(|&bits| u64::from(bits)).sum();
        let allowed = SECURE_BITS.iter().find(|row| row.0 == degree).map_or(0, |row| row.1);
        if bits <= allowed { Ok(()) } else { Err(Error::Insecure { degree, bits, allowed }) }
    }

    fn primes(&self) -> Result<Vec<u64>, ringfed_ring::Error> {
        if self.prime_bits.len() > Ring::MAX_PRIMES {
            return Err(ringfed_ring::Error::PrimeList);
        }
        ntt_primes(self.ring_degree, &self.prime_bits)
    }
}

impl Parameters {
    /// Checks `spec`, and refuses it if it gives less than 128-bit security.
    pub fn new(spec: &ParameterSpec) -> Result<Self, Error> {
        let primes = spec.primes()?;
        spec.check_security()?;
        Self::build(spec, &primes)
    }

    /// Accepts any modulus and degrees down to 16. For tests and experiments only.
    pub fn insecure(spec: &ParameterSpec) -> Result<Self, Error> {
        Self::build(spec, &spec.primes()?)
    }

    fn build(spec: &ParameterSpec, primes: &[u64]) -> Result<Self, Error> {
        Ok(Self(Arc::new(Tables {
            ring: Ring::new(spec.ring_degree, primes)?,
            transform: SlotTransform::new(spec.ring_degree),
            gaussian: Gaussian::new(SIGMA)?,
            secure: spec.check_security().is_ok(),
        })))
    }

    /// Whether the set gives 128-bit security.
    pub fn is_secure(&self) -> bool {
        self.0.secure
    }

    /// The ring of the ciphertexts.
    pub fn ring(&self) -> &Ring {
        &self.0.ring
    }

    /// The ring degree N, which is also how many real numbers a ciphertext holds.
    pub fn degree(&self) -> usize {
        self.ring().degree()
    }

    /// The number of complex slots, N/2.
    pub fn slots(&self) -> usize {
        self.degree() / 2
    }

    pub(crate) fn transform(&self) -> &SlotTransform {
        &self.0.transform
    }

    pub(crate) fn gaussian(&self) -> &Gaussian {
        &self.0.gaussian
    }

    pub(crate) fn check_same(&self, other: &Self) -> Result<(), Error> {
        if self == other { Ok(()) } else { Err(Error::MixedParameters) }
    }

    pub(crate) fn overflow(&self) -> Error {
        Error::Overflow { modulus_bits: self.ring().log_modulus() }
    }
}

impl PartialEq for Parameters {
    fn eq(&self, other: &Self) -> bool {
        self.ring() == other.ring()
    }
}

impl Eq for Parameters {}

impl fmt::Debug for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Parameters").field(self.ring()).finish()
    }
}
