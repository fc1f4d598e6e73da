//! The `one-time-key` scheme: secret-key Ring-LWE on coefficients, with a new key for each upload.
//!
//! An upload is bⱼ = −aⱼ·s + mⱼ + eⱼ for public aⱼ, so the sum of uploads opens under the sum of
//! keys. After Stevens et al., "Efficient Differentially Private Secure Aggregation for Federated
//! Learning via Hardness of Learning with Errors" (arXiv 2112.06872).

use std::fmt;
use std::sync::LazyLock;

use ringfed_ring::{Buffer, Csprng, Gaussian, Ntt, Prepared, WordBits};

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

/// The masks −aⱼ·s of one round under one key, or under a sum of keys.
pub(crate) struct Masks {
    ntt: &'static Ntt,
    seed: [u8; 32],
    minus_key: Prepared,
    bits: WordBits,
}

impl Masks {
    pub(crate) fn new(key: &[i16], round_seed: &[u8; 32], bits: WordBits) -> Self {
        let ntt = lattice::ntt(key.len());
        let q = ntt.modulus();
        let mut residues = Buffer::zeroed(key.len());
        residues.iter_mut().zip(key).for_each(|(residue, &s)| *residue = q.reduce(-i64::from(s)));
        ntt.forward(&mut residues);
        let seed = blake3::derive_key("ringfed v1 one-time-key public polynomials", round_seed);
        Self { ntt, seed, minus_key: q.prepare(&residues), bits }
    }

    /// Encrypts the `levels` from word `start` of the upload on. The last polynomial is not padded.
    pub(crate) fn seal(
        &self,
        start: usize,
        levels: &[f64],
        words: &mut [u64],
    ) -> Result<(), Error> {
        let (q, degree) = (self.ntt.modulus(), self.ntt.degree());
        let (mut whole, mut noise) = (Buffer::zeroed(degree), Buffer::zeroed(degree));
        let mut rng = Csprng::from_os()?;
        for (index, (levels, words)) in
            (start / degree..).zip(levels.chunks(degree).zip(words.chunks_mut(degree)))
        {
            if words.len() == degree {
                self.write(index, words);
            } else {
                self.write(index, &mut whole);
                words.copy_from_slice(&whole[..words.len()]);
            }
            let noise = &mut noise[..words.len()];
            GAUSSIAN.fill(&mut rng, noise);
            q.add_small(words, noise);
            q.add_scaled(words, levels, 1.0)?;
            q.switch_to_words(words, self.bits);
        }
        Ok(())
    }

    /// The inverse of [`Self::seal`], up to noise.
    pub(crate) fn open(&self, start: usize, words: &[u64], levels: &mut [f64]) {
        let (q, degree) = (self.ntt.modulus(), self.ntt.degree());
        let mut mask = Buffer::zeroed(degree);
        for (index, (words, levels)) in
            (start / degree..).zip(words.chunks(degree).zip(levels.chunks_mut(degree)))
        {
            self.write(index, &mut mask);
            q.write_difference(words, self.bits, &mask[..words.len()], levels);
        }
    }

    /// aⱼ is stream j of the seed, taken as already transformed.
    fn write(&self, index: usize, mask: &mut [u64]) {
        let q = self.ntt.modulus();
        Csprng::from_seed(&self.seed, index as u64).fill_uniform(q, mask);
        q.mul_prepared_assign(mask, &self.minus_key);
        self.ntt.inverse(mask);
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
        let masks = Masks::new(key.coefficients(), &[1; 32], WordBits::new(64).unwrap());
        let (mut words, mut levels) = (vec![0; 10_000], vec![0.0; 10_000]);
        masks.seal(0, &levels, &mut words).unwrap();
        masks.open(0, &words, &mut levels);
        assert!((deviation(key.coefficients().iter().map(|&s| s.into())) - 6.4).abs() < 0.4);
        assert!((deviation(levels.into_iter()) - 6.4).abs() < 0.4);
    }
}
