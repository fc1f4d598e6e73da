//! Real numbers to ciphertexts of words in Z/2^k and back, without allocating.
//!
//! A ciphertext is 2N words: the coefficients of c₀, then those of c₁. Adding ciphertexts word by
//! word modulo 2ᵏ adds their values. Values 2j and 2j + 1 are the two parts of slot j.

use ringfed_ring::{Buffer, Csprng, Modulus, WordBits};

use crate::encoding::check_count;
use crate::keys::Blinding;
use crate::slots::Workspace;
use crate::{Error, Parameters, PublicKey, SecretKey};

/// Encodes, encrypts and rounds to words. Make one for each thread, and reuse it.
///
/// Words carry no bounds, so the caller must keep a sum from overflowing: √2 times its largest
/// value, times the scale, plus noise, must stay below q/2.
pub struct WordEncryptor<'key> {
    key: &'key PublicKey,
    stage: Stage,
    blinding: Blinding,
}

/// Decrypts and decodes words, such as a sum of many ciphertexts. Make one for each thread.
///
/// The warning on [`SecretKey::decrypt`] applies. A wrong key gives random values, not an error.
pub struct WordDecryptor<'key> {
    key: &'key SecretKey,
    stage: Stage,
}

/// The settings and working memory that both directions have.
struct Stage {
    q: Modulus,
    scale: f64,
    bits: WordBits,
    workspace: Workspace,
    residues: Buffer,
}

impl<'key> WordEncryptor<'key> {
    /// Fails unless the key's modulus is one prime and `scale` is finite and at least 1.
    pub fn new(key: &'key PublicKey, scale: f64, bits: WordBits) -> Result<Self, Error> {
        let stage = Stage::new(key.parameters(), scale, bits)?;
        Ok(Self { key, stage, blinding: Blinding::new(key.parameters()) })
    }

    /// Encrypts up to N `values`, padded with zeros, into 2N `words`, which an error leaves alone.
    pub fn encrypt(
        &mut self,
        values: &[f64],
        rng: &mut Csprng,
        words: &mut [u64],
    ) -> Result<(), Error> {
        let parameters = self.key.parameters();
        self.stage.check_lengths(values.len(), words.len())?;
        let Stage { q, scale, bits, workspace, residues } = &mut self.stage;
        parameters.transform().interpolate(values, workspace);
        self.blinding.draw(parameters, rng);
        let (c0, c1) = residues.split_at_mut(parameters.degree());
        self.key.encrypt_zero_limb(&self.blinding, c0, c1);
        // A value that is not finite spreads to the coefficients, so one check finds both faults.
        q.add_scaled(c0, &workspace.coefficients, *scale).map_err(|_| {
            let index = values.iter().position(|value| !value.is_finite());
            index.map_or(Error::Overflow, |index| Error::NotFinite { index })
        })?;
        q.switch_to_words(residues, *bits);
        words.copy_from_slice(residues);
        Ok(())
    }
}

impl<'key> WordDecryptor<'key> {
    /// Fails unless the key's modulus is one prime and `scale` is finite and at least 1.
    ///
    /// To divide a sum by a count, multiply the scale by it.
    pub fn new(key: &'key SecretKey, scale: f64, bits: WordBits) -> Result<Self, Error> {
        Ok(Self { key, stage: Stage::new(key.parameters(), scale, bits)? })
    }

    /// Decrypts 2N `words` into up to N `values`. Bits above a word's low k are ignored.
    pub fn decrypt(&mut self, words: &[u64], values: &mut [f64]) -> Result<(), Error> {
        let parameters = self.key.parameters();
        self.stage.check_lengths(values.len(), words.len())?;
        let Stage { q, scale, bits, workspace, residues } = &mut self.stage;
        residues.copy_from_slice(words);
        q.switch_from_words(residues, *bits);
        let (c0, c1) = residues.split_at_mut(parameters.degree());
        self.key.decrypt_limb(c0, c1);
        q.write_centred(c1, scale.recip(), &mut workspace.coefficients);
        parameters.transform().evaluate(workspace, values);
        Ok(())
    }
}

impl Stage {
    fn new(parameters: &Parameters, scale: f64, bits: WordBits) -> Result<Self, Error> {
        let [ntt] = parameters.ring().ntts() else {
            return Err(Error::SeveralPrimes(parameters.ring().ntts().len()));
        };
        if !(1.0..f64::INFINITY).contains(&scale) {
            return Err(Error::Scale(scale));
        }
        Ok(Self {
            q: *ntt.modulus(),
            scale,
            bits,
            workspace: parameters.transform().workspace(),
            residues: Buffer::zeroed(2 * parameters.degree()),
        })
    }

    fn check_lengths(&self, values: usize, words: usize) -> Result<(), Error> {
        if words != self.residues.len() {
            return Err(Error::WordCount { given: words, expected: self.residues.len() });
        }
        check_count(values, words / 2)
    }
}
