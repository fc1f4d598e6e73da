//! The `public-key` scheme: CKKS slots under one key pair that the participants share.

use std::fmt;

use ringfed_ckks::{PublicKey, SecretKey, WordDecryptor, WordEncryptor};
use ringfed_ring::{Csprng, WordBits};
use zeroize::Zeroizing;

use crate::{Error, Settings, lattice};

/// The width of CKKS's encryption errors.
pub(crate) const SIGMA: f64 = 3.2;

/// Levels already carry the round's scale.
const SCALE: f64 = 1.0;

/// The key pair of the `public-key` scheme. The coordinator must never have it.
pub struct GroupKey {
    secret: SecretKey,
    public: PublicKey,
}

impl GroupKey {
    /// The pair that belongs to a uniformly random `secret`, the same on every machine.
    pub fn derive(settings: Settings, secret: &[u8; 32]) -> Result<Self, Error> {
        settings.check()?;
        let seed = Zeroizing::new(blake3::derive_key("ringfed v1 public-key group key", secret));
        // A stream for each degree, so that keys of different degrees are unrelated.
        let mut rng = Csprng::from_seed(&seed, settings.ring_degree as u64);
        let secret = SecretKey::generate(lattice::parameters(settings.ring_degree), &mut rng);
        Ok(Self { public: secret.public_key(&mut rng), secret })
    }

    pub(crate) fn degree(&self) -> usize {
        self.secret.parameters().degree()
    }

    /// Each N levels become 2N words.
    pub(crate) fn seal(
        &self,
        bits: WordBits,
        levels: &[f64],
        words: &mut [u64],
    ) -> Result<(), Error> {
        let mut encryptor = WordEncryptor::new(&self.public, SCALE, bits)?;
        let (degree, mut rng) = (self.degree(), Csprng::from_os()?);
        for (levels, words) in levels.chunks(degree).zip(words.chunks_mut(2 * degree)) {
            encryptor.encrypt(levels, &mut rng, words)?;
        }
        Ok(())
    }

    /// The inverse of [`Self::seal`]. The levels include the noise, which reveals the key.
    pub(crate) fn open(
        &self,
        bits: WordBits,
        words: &[u64],
        levels: &mut [f64],
    ) -> Result<(), Error> {
        let mut decryptor = WordDecryptor::new(&self.secret, SCALE, bits)?;
        let degree = self.degree();
        for (words, levels) in words.chunks(2 * degree).zip(levels.chunks_mut(degree)) {
            decryptor.decrypt(words, levels)?;
        }
        Ok(())
    }
}

impl fmt::Debug for GroupKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("GroupKey(..)")
    }
}
