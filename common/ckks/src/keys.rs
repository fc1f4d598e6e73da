//! Secret and public keys, encryption and decryption.

use num_complex::Complex64;
use ringfed_ring::{Buffer, Coefficients, Csprng, Poly, Prepared, Ring};
use zeroize::Zeroizing;

use crate::bounds::Bounds;
use crate::format::{Kind, Reader, Writer};
use crate::{Ciphertext, Error, Parameters, Value};

/// A uniform ternary polynomial s. Wiped on drop and hidden from `Debug`.
#[derive(Clone, Debug)]
pub struct SecretKey {
    parameters: Parameters,
    coefficients: Buffer<i8>,
    /// Modulo every prime.
    pub(crate) s: Poly,
    /// Modulo the first prime, for words.
    first: Prepared,
}

/// The pair (b, a) with a uniform and b = e − a·s.
#[derive(Clone, Debug)]
pub struct PublicKey {
    parameters: Parameters,
    parts: [Poly; 2],
    /// Modulo the first prime, for words.
    first: [Prepared; 2],
}

/// The secrets of one encryption: a ternary u and the errors e₀ and e₁.
pub(crate) struct Blinding {
    u: Buffer<i8>,
    errors: [Buffer<i8>; 2],
}

impl SecretKey {
    /// Draws a key. A seeded generator gives the same key on every platform.
    pub fn generate(parameters: &Parameters, rng: &mut Csprng) -> Self {
        let mut coefficients = Buffer::zeroed(parameters.degree());
        rng.fill_ternary(&mut coefficients);
        Self::new(parameters, coefficients)
    }

    fn new(parameters: &Parameters, coefficients: Buffer<i8>) -> Self {
        let ring = &parameters.level(parameters.highest()).extended;
        let s = Poly::from_small(ring, &coefficients).into_evaluations();
        Self { parameters: parameters.clone(), coefficients, first: prepare_first(&s), s }
    }

    /// Draws a public key for this secret. The generator must be as secret as the key.
    pub fn public_key(&self, rng: &mut Csprng) -> PublicKey {
        let zero = Poly::zero(self.parameters.ring());
        PublicKey::new(&self.parameters, self.encrypt_poly(zero, rng))
    }

    /// The parameters that the key was made for.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// As [`PublicKey::encrypt`], but faster and with about (log₂ N)/2 bits less noise.
    pub fn encrypt(
        &self,
        values: &[impl Value],
        bound: f64,
        rng: &mut Csprng,
    ) -> Result<Ciphertext, Error> {
        let noise = self.parameters.secret_fresh_bound();
        let (message, bounds) = encode_fresh(&self.parameters, values, bound, noise)?;
        Ok(Ciphertext::new(&self.parameters, self.encrypt_poly(message, rng), bounds))
    }

    /// (m + e − a·s, a), in the ring of m.
    pub(crate) fn encrypt_poly(&self, message: Poly<Coefficients>, rng: &mut Csprng) -> [Poly; 2] {
        let a = Poly::uniform(message.ring(), rng);
        self.encrypt_with(a, message, rng)
    }

    /// The same, for a uniform `a` that serves nothing else.
    pub(crate) fn encrypt_with(
        &self,
        a: Poly,
        message: Poly<Coefficients>,
        rng: &mut Csprng,
    ) -> [Poly; 2] {
        let mut product = a.clone();
        product *= &self.s;
        let mut b = add_error(&self.parameters, message, rng);
        b -= &product;
        [b, a]
    }

    /// All the slots.
    ///
    /// Fails if one exceeds its bound, which shows a wrong key or a damaged ciphertext.
    ///
    /// # Security
    ///
    /// The result includes the noise, and whoever sees it together with its ciphertext can solve
    /// for the key (Li and Micciancio, "On the Security of Homomorphic Encryption on Approximate
    /// Numbers", 2021). Before decrypted values go to anyone who may not hold the key, round them
    /// well above [`Ciphertext::error_bound`] or flood them with fresh noise.
    pub fn decrypt(&self, ciphertext: &Ciphertext) -> Result<Vec<Complex64>, Error> {
        let (parameters, bounds) = (&self.parameters, ciphertext.bounds());
        parameters.check_same(ciphertext.parameters())?;
        // Primes beyond those that hold the values only make a wrong key more evident.
        let is_ample =
            |&level: &usize| parameters.level(level).ring.capacity() >= bounds.extent() * 256.0;
        let level = (1..ciphertext.level()).find(is_ample).unwrap_or(ciphertext.level());
        let poly = self.decrypt_poly(ciphertext.parts(), &parameters.level(level).ring);
        let slots = parameters.decode(&poly.into_coefficients(), bounds.scale);
        let largest = (bounds.magnitude() + bounds.decoded_error()).powi(2);
        let within = slots.iter().all(|slot| slot.norm_sqr() <= largest);
        if within { Ok(slots) } else { Err(Error::WrongKey) }
    }

    /// c₀ + c₁·s, in `ring`.
    pub(crate) fn decrypt_poly(&self, [c0, c1]: &[Poly; 2], ring: &Ring) -> Poly {
        let mut poly = c0.reduced(ring);
        poly.add_products(&[[c1, &self.s]]);
        poly
    }

    /// c₁ ← c₀ + c₁·s, on the coefficients for the first prime.
    pub(crate) fn decrypt_limb(&self, c0: &[u64], c1: &mut [u64]) {
        let ntt = &self.parameters.ring().ntts()[0];
        ntt.forward(c1);
        ntt.modulus().mul_prepared_assign(c1, &self.first);
        ntt.inverse(c1);
        ntt.modulus().add_assign(c1, c0);
    }

    /// The stored form, which is the key in the clear: keep it in a file of mode 0600.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let mut writer = Writer::new(Kind::SecretKey, &self.parameters);
        writer.bytes(bytemuck::cast_slice(&self.coefficients));
        writer.finish().into()
    }

    /// Reads the stored form.
    pub fn from_bytes(parameters: &Parameters, bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes, Kind::SecretKey, parameters)?;
        let coefficients: &[i8] = bytemuck::cast_slice(reader.bytes(parameters.degree())?);
        if !coefficients.iter().all(|coefficient| (-1..=1).contains(coefficient)) {
            return Err(Error::Malformed("the key is not ternary"));
        }
        reader.finish(Self::new(parameters, coefficients.into()))
    }
}

impl PublicKey {
    fn new(parameters: &Parameters, parts: [Poly; 2]) -> Self {
        Self { parameters: parameters.clone(), first: parts.each_ref().map(prepare_first), parts }
    }

    /// The parameters that the key was made for.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// Encrypts `values`, padded with zeros to fill the slots.
    ///
    /// `bound` is the most that a value may be in size. It stays readable in the ciphertext, where
    /// it guards against overflow, so it should not be derived from private values.
    pub fn encrypt(
        &self,
        values: &[impl Value],
        bound: f64,
        rng: &mut Csprng,
    ) -> Result<Ciphertext, Error> {
        let noise = self.parameters.fresh_bound();
        let (message, bounds) = encode_fresh(&self.parameters, values, bound, noise)?;
        Ok(Ciphertext::new(&self.parameters, self.encrypt_poly(message, rng), bounds))
    }

    /// (b·u + e₀ + m, a·u + e₁), in the ring of m.
    pub(crate) fn encrypt_poly(&self, message: Poly<Coefficients>, rng: &mut Csprng) -> [Poly; 2] {
        let (ring, mut u) = (message.ring().clone(), Buffer::zeroed(self.parameters.degree()));
        rng.fill_ternary(&mut u);
        let u = Poly::from_small(&ring, &u).into_evaluations();
        let mut parts = [message, Poly::zero(&ring)].map(|m| add_error(&self.parameters, m, rng));
        parts.iter_mut().zip(&self.parts).for_each(|(part, key)| part.add_products(&[[key, &u]]));
        parts
    }

    /// (c₀, c₁) ← (b·u + e₀, a·u + e₁), as the coefficients for the first prime.
    pub(crate) fn encrypt_zero_limb(&self, blinding: &Blinding, c0: &mut [u64], c1: &mut [u64]) {
        let ntt = &self.parameters.ring().ntts()[0];
        let q = ntt.modulus();
        c0.fill(0);
        q.add_small(c0, &blinding.u);
        ntt.forward(c0);
        c1.copy_from_slice(c0);
        for ((c, key), error) in [c0, c1].into_iter().zip(&self.first).zip(&blinding.errors) {
            q.mul_prepared_assign(c, key);
            ntt.inverse(c);
            q.add_small(c, error);
        }
    }

    /// The stored form.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut writer = Writer::new(Kind::PublicKey, &self.parameters);
        self.write(&mut writer);
        writer.finish()
    }

    /// Reads the stored form.
    pub fn from_bytes(parameters: &Parameters, bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes, Kind::PublicKey, parameters)?;
        let key = Self::read(parameters, &mut reader)?;
        reader.finish(key)
    }

    pub(crate) fn write(&self, writer: &mut Writer) {
        self.parts.iter().for_each(|part| writer.poly(part));
    }

    pub(crate) fn read(parameters: &Parameters, reader: &mut Reader) -> Result<Self, Error> {
        Ok(Self::new(parameters, reader.pair(parameters.ring())?))
    }
}

impl Blinding {
    pub(crate) fn new(parameters: &Parameters) -> Self {
        let zeros = || Buffer::zeroed(parameters.degree());
        Self { u: zeros(), errors: [zeros(), zeros()] }
    }

    pub(crate) fn draw(&mut self, parameters: &Parameters, rng: &mut Csprng) {
        rng.fill_ternary(&mut self.u);
        self.errors.iter_mut().for_each(|error| parameters.gaussian().fill(rng, error));
    }
}

/// The evaluations of `poly` plus a fresh error.
pub(crate) fn add_error(
    parameters: &Parameters,
    mut poly: Poly<Coefficients>,
    rng: &mut Csprng,
) -> Poly {
    let mut error = Buffer::zeroed(parameters.degree());
    parameters.gaussian().fill(rng, &mut error);
    poly.add_small(&error);
    poly.into_evaluations()
}

fn prepare_first(poly: &Poly) -> Prepared {
    let q = poly.ring().ntts()[0].modulus();
    q.prepare(poly.limb(q))
}

/// The message of a fresh ciphertext, and its bounds once encryption has added `noise`.
pub(crate) fn encode_fresh<T: Value>(
    parameters: &Parameters,
    values: &[T],
    bound: f64,
    noise: f64,
) -> Result<(Poly<Coefficients>, Bounds), Error> {
    let bounds = fresh_bounds::<T>(parameters, bound, noise)?;
    let slots = parameters.pad(values)?;
    // The slack admits a value such as e^(iθ), whose size may round to just above its bound.
    let limit = bound * bound * (1.0 + 8.0 * f64::EPSILON);
    if let Some(index) = slots.iter().position(|slot| slot.norm_sqr() > limit) {
        return Err(Error::BeyondBound { index, bound });
    }
    Ok((parameters.encode(&slots, parameters.ring(), bounds.scale)?, bounds))
}

pub(crate) fn fresh_bounds<T: Value>(
    parameters: &Parameters,
    bound: f64,
    noise: f64,
) -> Result<Bounds, Error> {
    if !(0.0..f64::INFINITY).contains(&bound) {
        return Err(Error::Bound(bound));
    }
    let (top, scale) = (parameters.top(), parameters.level(parameters.top()).scale);
    let bounds = Bounds::encoded(parameters.slots(), scale, bound, T::REAL).with_noise(noise);
    bounds.checked(parameters, top)
}
