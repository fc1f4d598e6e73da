//! Parameters once they are checked, with their tables.

use std::fmt;
use std::sync::Arc;

use ringfed_ring::{Gaussian, Ring, ntt_primes};

use crate::layout::Layout;
use crate::noise::SIGMA;
use crate::refresh::public;
use crate::slots::SlotTransform;
use crate::{Error, ParameterSpec, Refresh};

/// Keeps scales, and their products with values, well inside the range of `f64`.
const MAX_CAPACITY: f64 = 1e280;

/// A checked parameter set with its tables. Cheap to clone.
///
/// Secrets are uniform ternary and errors are discrete Gaussians of σ = 3.2.
#[derive(Clone)]
pub struct Parameters(Arc<Tables>);

struct Tables {
    spec: ParameterSpec,
    layout: Layout,
    levels: Vec<Level>,
    transform: SlotTransform,
    gaussian: Gaussian,
    fingerprint: [u8; 16],
}

/// What belongs to the first so many primes of the chain.
pub(crate) struct Level {
    pub(crate) ring: Ring,
    /// With the special primes.
    pub(crate) extended: Ring,
    /// The last prime.
    pub(crate) prime: f64,
    /// The Δ here. Its square divided by `prime` is the Δ below, so all products meet at one scale.
    pub(crate) scale: f64,
    /// The most that a scaled slot may be in size, leaving what a refresh needs.
    pub(crate) capacity: f64,
}

impl Parameters {
    /// Checks `spec`, and refuses a modulus that gives less than 128-bit security.
    ///
    /// A public refresh also rests on a sparse secret, for which see [`Self::is_secure`].
    pub fn new(spec: &ParameterSpec) -> Result<Self, Error> {
        spec.check()?;
        Layout::new(spec).security?;
        Self::insecure(spec)
    }

    /// Accepts any modulus, and degrees down to 64. For tests and experiments only.
    pub fn insecure(spec: &ParameterSpec) -> Result<Self, Error> {
        spec.check()?;
        let layout = Layout::new(spec);
        let primes = ntt_primes(spec.ring_degree, &[&layout.chain[..], &layout.special].concat())?;
        let all = Ring::new(spec.ring_degree, &primes)?;

        let mut scale = f64::from(spec.scale_bits).exp2();
        let mut capacity = 1.5 * scale * f64::from(spec.value_bits).exp2();
        // Where primes are scarce, they fall well short of their sizes.
        for (&prime, &bits) in primes.iter().zip(&layout.chain[..layout.floor]) {
            capacity *= prime as f64 / f64::from(bits).exp2();
        }
        let mut levels = Vec::new();
        for level in 1..=layout.chain.len() {
            let prime = primes[level - 1] as f64;
            if level > layout.floor {
                scale = (scale * prime).sqrt();
                capacity = (capacity * prime).min(MAX_CAPACITY);
            }
            let extended = all.select((0..level).chain(layout.chain.len()..primes.len()));
            levels.push(Level { ring: all.select(0..level), extended, prime, scale, capacity });
        }

        let mut hasher = blake3::Hasher::new_derive_key("ringfed ckks parameters");
        hasher.update(&spec.to_bytes());
        primes.iter().for_each(|prime| _ = hasher.update(&prime.to_le_bytes()));
        let mut fingerprint = [0; 16];
        hasher.finalize_xof().fill(&mut fingerprint);
        let (transform, gaussian) = (SlotTransform::new(spec.ring_degree), Gaussian::new(SIGMA)?);
        let spec = spec.clone();
        Ok(Self(Arc::new(Tables { spec, layout, levels, transform, gaussian, fingerprint })))
    }

    /// What the set was built from.
    pub fn spec(&self) -> &ParameterSpec {
        &self.0.spec
    }

    /// Whether the set is estimated to give 128-bit security.
    ///
    /// False for a public refresh below N = 65536, whose sparse secret has no estimate.
    pub fn is_secure(&self) -> bool {
        let has_estimate =
            self.spec().refresh != Refresh::Public || self.degree() == public::ESTIMATED_DEGREE;
        self.0.layout.security.is_ok() && has_estimate
    }

    /// log₂ of the largest modulus that any key uses, on which security depends.
    pub fn modulus_bits(&self) -> f64 {
        self.level(self.highest()).extended.log_modulus()
    }

    /// A digest of the spec and the primes. Every stored key and ciphertext carries it.
    pub fn fingerprint(&self) -> [u8; 16] {
        self.0.fingerprint
    }

    /// The ring of fresh ciphertexts.
    pub fn ring(&self) -> &Ring {
        &self.level(self.top()).ring
    }

    /// The ring degree N.
    pub fn degree(&self) -> usize {
        self.0.spec.ring_degree
    }

    /// The number of complex slots.
    pub fn slots(&self) -> usize {
        self.0.spec.slots
    }

    pub(crate) fn level(&self, level: usize) -> &Level {
        &self.0.levels[level - 1]
    }

    /// The level with no product left.
    pub(crate) fn floor(&self) -> usize {
        self.0.layout.floor
    }

    /// The level of a fresh ciphertext.
    pub(crate) fn top(&self) -> usize {
        self.0.layout.top
    }

    /// The level to which a public refresh raises the modulus, and otherwise the top.
    pub(crate) fn highest(&self) -> usize {
        self.0.levels.len()
    }

    pub(crate) fn can_switch_keys(&self) -> bool {
        !self.0.layout.special.is_empty()
    }

    /// The rings that key switching splits a polynomial at `level` into.
    pub(crate) fn digits(&self, level: usize) -> impl Iterator<Item = Ring> {
        let used = self.0.layout.digits.iter().filter(move |digit| digit.start < level);
        used.map(move |digit| self.level(level).ring.select(digit.start..digit.end.min(level)))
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
}

impl PartialEq for Parameters {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint() == other.fingerprint()
    }
}

impl Eq for Parameters {}

impl fmt::Debug for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Parameters").field(self.spec()).finish()
    }
}
