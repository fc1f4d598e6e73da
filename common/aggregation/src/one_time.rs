//! The `one-time-key` scheme: secret-key Ring-LWE on coefficients, with a new key for each upload.
//!
//! An upload is bⱼ = −aⱼ·s + mⱼ + eⱼ for public aⱼ, so the sum of uploads opens under the sum of
//! keys. After Stevens et al., "Efficient Differentially Private Secure Aggregation for Federated
//! Learning via Hardness of Learning with Errors" (arXiv 2112.06872).

use std::fmt;
use std::sync::LazyLock;

use ringfed_ring::{Buffer, Csprng, Gaussian, MaskWorkspace, Masks, WordBits};

use crate::precision::GAUSSIAN_TAIL;
use crate::{Error, KeyShare, Settings, Sharing, lattice};

/// Twice the usual width, because the opener learns Σs and Σe, which are hints about each term.
pub(crate) const SIGMA: f64 = 6.4;

static GAUSSIAN: LazyLock<Gaussian> =
    LazyLock::new(|| Gaussian::new(SIGMA).expect("the sampler supports this width"));

/// The key of a single upload. It cannot be cloned, and encrypting uses it up.
pub struct OneTimeKey {
    coefficients: Buffer<i16>,
}

impl OneTimeKey {
    /// Draws a key with the operating system's randomness.
    pub fn generate(settings: Settings) -> Result<Self, Error> {
        settings.check()?;
        let mut small = Buffer::zeroed(settings.ring_degree);
        GAUSSIAN.fill(&mut Csprng::from_os()?, &mut small);
        let mut coefficients = Buffer::zeroed(small.len());
        coefficients.iter_mut().zip(small.iter()).for_each(|(wide, &s)| *wide = s.into());
        Ok(Self { coefficients })
    }

    /// One share for each holder, in order. Shares of different calls do not combine.
    pub fn split(&self, sharing: Sharing) -> Result<Vec<KeyShare>, Error> {
        sharing.split(&self.coefficients)
    }

    /// For each holder that has a seed, what it must add to the share that it
    /// [draws](KeyShare::drawn) from that, if anything. No seed may serve twice.
    #[doc(hidden)]
    pub fn split_drawn(
        &self,
        sharing: Sharing,
        seeds: &[Option<&[u8; 32]>],
    ) -> Vec<Option<KeyShare>> {
        sharing.split_drawn(&self.coefficients, seeds)
    }

    pub(crate) fn coefficients(&self) -> &[i16] {
        &self.coefficients
    }
}

impl fmt::Debug for OneTimeKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("OneTimeKey(..)")
    }
}

/// A bound on the coefficients of a sum of `keys`.
pub(crate) fn key_bound(keys: usize) -> u16 {
    (GAUSSIAN_TAIL * SIGMA * (keys as f64).sqrt()).ceil() as u16
}

/// Adds or removes the masks −aⱼ·s of one round, under one key or under a sum of keys.
pub(crate) struct Cipher {
    masks: Masks<'static>,
    bits: WordBits,
}

impl Cipher {
    pub(crate) fn new(key: &[i16], round_seed: &[u8; 32], bits: WordBits) -> Self {
        let ring = lattice::mask_ring(key.len());
        let (q, mut minus_key) = (ring.modulus(), Buffer::zeroed(key.len()));
        minus_key.iter_mut().zip(key).for_each(|(residue, &s)| *residue = q.reduce(-i64::from(s)));
        let seed = blake3::derive_key("ringfed v1 one-time-key public polynomials", round_seed);
        Self { masks: ring.masks(&seed, &minus_key), bits }
    }

    /// Encrypts the `levels` from word `start` of the upload on. The last polynomials are not padded.
    pub(crate) fn seal(
        &self,
        start: usize,
        levels: &[f64],
        words: &mut [u64],
        workspace: &mut MaskWorkspace,
    ) -> Result<(), Error> {
        let mut noise = Buffer::zeroed(words.len());
        GAUSSIAN.fill(&mut Csprng::from_os()?, &mut noise);
        Ok(self.masks.hide(start, (levels, &noise), self.bits, words, workspace)?)
    }

    /// The inverse of [`Self::seal`], up to noise.
    pub(crate) fn open(
        &self,
        start: usize,
        words: &[u64],
        levels: &mut [f64],
        workspace: &mut MaskWorkspace,
    ) {
        self.masks.reveal(start, words, self.bits, levels, workspace);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scheme;

    fn deviation(values: impl ExactSizeIterator<Item = f64>) -> f64 {
        let count = values.len() as f64;
        (values.map(|value| value * value).sum::<f64>() / count).sqrt()
    }

    #[test]
    fn keys_and_noise_are_gaussians_of_the_stated_width() {
        let settings = Settings {
            scheme: Scheme::OneTimeKey,
            ring_degree: 8192,
            wire_bits: 64,
            range: 1.0,
            insecure_small_ring: false,
        };
        let key = OneTimeKey::generate(settings).unwrap();
        let cipher = Cipher::new(key.coefficients(), &[1; 32], WordBits::new(64).unwrap());
        let (mut words, mut levels) = (vec![0; 10_000], vec![0.0; 10_000]);
        let workspace = &mut MaskWorkspace::default();
        cipher.seal(0, &levels, &mut words, workspace).unwrap();
        cipher.open(0, &words, &mut levels, workspace);
        assert!((deviation(key.coefficients().iter().map(|&s| s.into())) - 6.4).abs() < 0.4);
        assert!((deviation(levels.into_iter()) - 6.4).abs() < 0.4);
    }
}
