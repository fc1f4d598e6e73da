//! A refresh with the help of the key's owner.
//!
//! The evaluator adds an encryption of a wide mask r. The owner decrypts m + r, which has not
//! wrapped, takes it to the top modulus and the scale Δ, and encrypts that. The evaluator takes r the
//! same way and subtracts it.

use ringfed_ring::{Csprng, Poly};

use super::{lower, uniform};
use crate::bounds::Bounds;
use crate::format::{Kind, Reader, Writer};
use crate::matrix::add;
use crate::noise::SIGMA;
use crate::sum::multiply;
use crate::{Ciphertext, Error, Parameters, PublicKey, Refresh, SecretKey};

/// The mask hides each coefficient to a statistical distance of 2^−this.
pub(crate) const HIDING_BITS: u32 = 40;

/// Carries a request to the key's owner, and brings back the reply.
pub(crate) type Assistant = dyn Fn(&[u8]) -> Result<Vec<u8>, Error> + Send + Sync;

pub(crate) fn refresh(
    key: &PublicKey,
    ask: &Assistant,
    x: &Ciphertext,
) -> Result<Ciphertext, Error> {
    let (parameters, mut rng) = (key.parameters(), Csprng::from_os()?);
    let (spec, top) = (parameters.spec(), parameters.level(parameters.top()));
    let (mut parts, bounds) = lower(x);
    // A quarter of the modulus, and 2^HIDING_BITS times what the values can reach.
    let mask = uniform(parts[0].ring(), spec.scale_bits + spec.value_bits + HIDING_BITS, &mut rng)?;
    add(&mut parts, &key.encrypt_poly(mask.clone(), &mut rng));

    let special: f64 =
        top.extended.moduli().skip(parameters.top()).map(|p| p.value() as f64).product();
    let one = Bounds::constant(1.0.into(), special * top.scale / bounds.scale);
    let bounds = bounds.with_noise(parameters.fresh_bound()).times(one);
    // Beside the owner's error, m + r and r are each rounded.
    let noise = parameters.slot_bound(SIGMA * SIGMA + 1.0);
    let bounds = Bounds { scale: top.scale, ..bounds }.with_noise(noise);
    let bounds = bounds.checked(parameters, parameters.top())?;

    let mut writer = Writer::new(Kind::RefreshRequest, parameters);
    writer.float(one.scale.round());
    parts.iter().for_each(|part| writer.poly(part));
    let request = writer.finish();
    let reply = ask(&request)?;
    let mut reader = Reader::new(&reply, Kind::RefreshReply, parameters)?;
    if blake3::hash(&request) != reader.array::<32>()? {
        return Err(Error::Malformed("it answers another request"));
    }
    let mut parts = reader.pair(&top.ring)?;
    parts[0] -= &raise(parameters, mask.into_evaluations(), one.scale.round());
    reader.finish(Ciphertext::new(parameters, parts, bounds))
}

impl SecretKey {
    /// Answers an evaluator's request for an assisted refresh.
    ///
    /// ```
    /// # use ringfed_ckks::*;
    /// # let mut rng = Csprng::from_os()?;
    /// let parameters = Parameters::new(&ParameterSpec::assisted_refresh())?;
    /// let secret = SecretKey::generate(&parameters, &mut rng);
    /// let owner = secret.clone();
    /// let evaluator = Evaluator::new(secret.evaluation_keys(&KeySpec::default(), &mut rng)?)
    ///     .with_assistant(move |request| owner.assist(request, &mut Csprng::from_os()?));
    ///
    /// let y = evaluator.power(&secret.encrypt(&[0.99], 1.0, &mut rng)?, 64)?;
    /// assert!((secret.decrypt(&y)?[0] - 0.99f64.powi(64)).norm() < 1e-5);
    /// assert_eq!(evaluator.refreshes(), 2);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Security
    ///
    /// The owner sees only masked values, and the evaluator only ciphertexts. Both must follow the
    /// protocol. An owner can change the values unnoticed. An evaluator that makes up requests gets
    /// encryptions of functions of the key, and can learn the key from how later decryptions fare.
    pub fn assist(&self, request: &[u8], rng: &mut Csprng) -> Result<Vec<u8>, Error> {
        let parameters = self.parameters();
        if parameters.spec().refresh != Refresh::Assisted {
            return Err(Error::NoRefresh);
        }
        let floor = &parameters.level(parameters.floor()).ring;
        let mut reader = Reader::new(request, Kind::RefreshRequest, parameters)?;
        let (multiplier, parts) = (reader.float()?, reader.pair(floor)?);
        let raised =
            raise(parameters, self.decrypt_poly(&reader.finish(parts)?, floor), multiplier);
        let mut parts = self.encrypt_poly(Poly::zero(parameters.ring()), rng);
        parts[0] += &raised;

        let mut writer = Writer::new(Kind::RefreshReply, parameters);
        writer.bytes(blake3::hash(request).as_bytes());
        parts.iter().for_each(|part| writer.poly(part));
        Ok(writer.finish())
    }
}

/// round(`poly`·`multiplier`/P) at the top level, where P is the product of the special primes.
fn raise(parameters: &Parameters, poly: Poly, multiplier: f64) -> Poly {
    let mut poly = poly.extend(&parameters.level(parameters.top()).extended);
    multiply(&mut poly, multiplier);
    poly.divide(parameters.ring())
}
