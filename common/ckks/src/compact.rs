//! A fresh ciphertext in half the bytes: a seed stands for its uniform part.

use ringfed_ring::{Csprng, Poly};

use crate::format::{HEADER_BYTES, Kind, Reader, Writer, poly_bytes};
use crate::keys::{encode_fresh, fresh_bounds};
use crate::{Ciphertext, Complex64, Error, Parameters, SecretKey, Value};

type Seed = [u8; 32];

impl SecretKey {
    /// As [`encrypt`](Self::encrypt), in the form that [`Ciphertext::from_compact`] reads.
    pub fn encrypt_compact(
        &self,
        values: &[impl Value],
        bound: f64,
        rng: &mut Csprng,
    ) -> Result<Vec<u8>, Error> {
        let (parameters, mut seed) = (self.parameters(), Seed::default());
        let (message, _) =
            encode_fresh(parameters, values, bound, parameters.secret_fresh_bound())?;
        rng.fill_bytes(&mut seed);
        let [body, _] = self.encrypt_with(expand(parameters, &seed), message, rng);
        let mut writer = Writer::new(Kind::Compact, parameters);
        writer.bytes(&seed);
        writer.poly(&body);
        Ok(writer.finish())
    }
}

impl Ciphertext {
    /// Reads what [`SecretKey::encrypt_compact`] wrote.
    ///
    /// That form states no bounds, so the writer has no say in what the reader computes. If its
    /// values exceed `bound`, the results are wrong and nothing else is.
    pub fn from_compact(parameters: &Parameters, bytes: &[u8], bound: f64) -> Result<Self, Error> {
        let bounds = fresh_bounds::<Complex64>(parameters, bound, parameters.secret_fresh_bound())?;
        let mut reader = Reader::new(bytes, Kind::Compact, parameters)?;
        let (seed, body) = (reader.array()?, reader.poly(parameters.ring())?);
        reader.finish(Self::new(parameters, [body, expand(parameters, &seed)], bounds))
    }
}

impl Parameters {
    /// The length of what [`SecretKey::encrypt_compact`] writes.
    pub fn compact_bytes(&self) -> usize {
        HEADER_BYTES + size_of::<Seed>() + poly_bytes(self.ring())
    }
}

fn expand(parameters: &Parameters, seed: &Seed) -> Poly {
    Poly::uniform(parameters.ring(), &mut Csprng::from_seed(seed, 0))
}
