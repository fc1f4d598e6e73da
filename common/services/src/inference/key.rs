//! The client's side of inference.

use std::ops::Range;

use rayon::prelude::*;
use ringfed_ckks::{Ciphertext, Complex64, Csprng, EvaluationKeys, KeySpec, Parameters, SecretKey};
use ringfed_protocol::Digest;
use zeroize::Zeroizing;

use super::fold::Spread;
use super::{Description, PAIR_BOUND, Packing};
use crate::classifier::normalised;
use crate::{Error, Prediction};

/// The secret key for one model's queries in one packing.
#[derive(Debug)]
pub struct QueryKey {
    description: Description,
    packing: Packing,
    secret: SecretKey,
    name: Digest,
}

impl QueryKey {
    /// The key that a secret `seed` stands for. Other parameters or rotations give another key.
    pub fn new(
        description: &Description,
        packing: Packing,
        seed: &[u8; 32],
    ) -> Result<Self, Error> {
        let parameters = description.parameters()?;
        let purpose = (parameters.fingerprint(), &description.rotations, packing);
        let Digest(purpose) = Digest::in_context("ringfed 1 query key", &purpose);
        // The server chooses the purpose, so it gets a whole key and not one of 2⁶⁴ streams.
        let own_seed = Zeroizing::new(<[u8; 32]>::from(blake3::keyed_hash(seed, &purpose)));
        let mut rng = Csprng::from_seed(&own_seed, 0);
        let mut name = Digest([0; 32]);
        rng.fill_bytes(&mut name.0);
        let secret = SecretKey::generate(&parameters, &mut rng);
        Ok(Self { description: description.clone(), packing, secret, name })
    }

    /// Names the key to a server, and says nothing of it.
    pub fn name(&self) -> Digest {
        self.name
    }

    /// The ring and its modulus.
    pub fn parameters(&self) -> &Parameters {
        self.secret.parameters()
    }

    /// Draws the keys that the server needs.
    pub fn evaluation_keys(&self) -> Result<Vec<u8>, Error> {
        Ok(self.draw_keys(&mut Csprng::from_os()?)?.to_bytes())
    }

    pub(super) fn draw_keys(&self, rng: &mut Csprng) -> Result<EvaluationKeys, Error> {
        let rotations = match self.packing {
            Packing::Single => self.description.rotations.clone(),
            Packing::Batch => Vec::new(),
        };
        Ok(self.secret.evaluation_keys(&KeySpec { rotations, conjugation: true }, rng)?)
    }

    /// The most inputs in one query.
    pub fn capacity(&self) -> usize {
        if self.packing == Packing::Single { 1 } else { self.parameters().slots() }
    }

    /// The parts of a query, each encrypted when it is asked for.
    ///
    /// `value` gives a feature of one of the `rows`, of which there are at most
    /// [`capacity`](Self::capacity).
    pub fn encrypt<'a>(
        &'a self,
        rows: Range<usize>,
        value: &'a (dyn Fn(usize, usize) -> f64 + Sync),
    ) -> impl ExactSizeIterator<Item = Result<Vec<u8>, Error>> + 'a {
        self.description.parts(self.parameters(), self.packing).into_iter().map(move |part| {
            let encrypt =
                |index| self.encrypt_one(index, rows.clone(), value, &mut Csprng::from_os()?);
            Ok(part.into_par_iter().map(encrypt).collect::<Result<Vec<_>, _>>()?.concat())
        })
    }

    /// The ciphertext at `index` in a query.
    pub(super) fn encrypt_one(
        &self,
        index: usize,
        rows: Range<usize>,
        value: &dyn Fn(usize, usize) -> f64,
        rng: &mut Csprng,
    ) -> Result<Vec<u8>, Error> {
        let &Description { features, range, period, .. } = &self.description;
        let part = |row, at| if at < features { normalised(value(row, at), range) } else { 0.0 };
        let pair = |row, at| Complex64::new(part(row, 2 * at), part(row, 2 * at + 1));
        let slots: Vec<_> = match self.packing {
            Packing::Batch => rows.map(|row| pair(row, index)).collect(),
            Packing::Single => {
                let slots = self.parameters().slots();
                let spread = Spread::wide(self.description.pairs(), period, slots);
                (0..slots).map(|slot| pair(rows.start, spread.input_at(slot))).collect()
            }
        };
        Ok(self.secret.encrypt_compact(&slots, PAIR_BOUND, rng)?)
    }

    /// The most bytes that the answer to a query can have.
    pub fn answer_limit(&self) -> usize {
        self.answers() * 3 * self.parameters().compact_bytes()
    }

    /// The predictions for the first `rows` inputs of a query, with their scores rounded.
    pub fn decrypt(&self, rows: usize, answer: &[u8]) -> Result<Vec<Prediction>, Error> {
        let factor = 10_f64.powi(self.description.decimals.into());
        let mut predictions: Vec<_> =
            self.scores(rows, answer)?.into_iter().map(Prediction::of).collect();
        let scores = predictions.iter_mut().flat_map(|prediction| &mut prediction.scores);
        // Adding zero turns −0 into 0, whose sign would be that of the noise.
        scores.for_each(|score| *score = (*score * factor).round() / factor + 0.0);
        Ok(predictions)
    }

    /// With their noise, so these must not leave the key's owner.
    pub(super) fn scores(&self, rows: usize, answer: &[u8]) -> Result<Vec<Vec<f64>>, Error> {
        if answer.is_empty() || !answer.len().is_multiple_of(self.answers()) {
            return Err(Error::Malformed("the answer has the wrong length"));
        }
        let open = |bytes| self.secret.decrypt(&Ciphertext::from_bytes(self.parameters(), bytes)?);
        let slots = answer.chunks(answer.len() / self.answers()).map(open);
        let slots = slots.collect::<Result<Vec<_>, _>>()?;
        let score = |row: usize, class: usize| match self.packing {
            Packing::Single => slots[0][class].re,
            Packing::Batch => slots[class][row].re,
        };
        let scores = |row| (0..self.description.classes).map(|class| score(row, class)).collect();
        Ok((0..rows.min(self.capacity())).map(scores).collect())
    }

    /// The ciphertexts in an answer.
    fn answers(&self) -> usize {
        if self.packing == Packing::Single { 1 } else { self.description.classes }
    }
}
