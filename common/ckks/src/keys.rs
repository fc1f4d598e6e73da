//! Key generation, encryption and decryption.

use ringfed_ring::{Buffer, Csprng, Evaluations, Poly, PreparedPoly};

use crate::noise::Bounds;
use crate::{Ciphertext, Error, Parameters, Plaintext};

/// A uniform ternary polynomial s. Wiped on drop and hidden from `Debug`.
#[derive(Clone, Debug)]
pub struct SecretKey {
    parameters: Parameters,
    s: PreparedPoly,
}

/// The pair (b, a) with a uniform and b = e − a·s.
#[derive(Clone, Debug)]
pub struct PublicKey {
    parameters: Parameters,
    parts: [PreparedPoly; 2],
}

/// The secrets of one encryption: a ternary u and the errors e₀ and e₁.
pub(crate) struct Blinding {
    u: Buffer<i8>,
    errors: [Buffer<i8>; 2],
}

impl SecretKey {
    /// Draws a key. A seeded generator gives the same key on every platform.
    pub fn generate(parameters: &Parameters, rng: &mut Csprng) -> Self {
        let mut small = Buffer::zeroed(parameters.degree());
        rng.fill_ternary(&mut small);
        let s = Poly::from_small(parameters.ring(), &small).into_evaluations().prepare();
        Self { parameters: parameters.clone(), s }
    }

    /// Draws a public key for this secret. The generator must be as secret as the key.
    pub fn public_key(&self, rng: &mut Csprng) -> PublicKey {
        let ring = self.parameters.ring();
        let mut a = Poly::<Evaluations>::uniform(ring, rng);
        let mut error = Buffer::zeroed(ring.degree());
        self.parameters.gaussian().fill(rng, &mut error);
        let mut b = Poly::from_small(ring, &error).into_evaluations();
        let prepared_a = a.prepare();
        a *= &self.s;
        b -= &a;
        PublicKey { parameters: self.parameters.clone(), parts: [b.prepare(), prepared_a] }
    }

    /// The parameters that the key was made for.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// c₀ + c₁·s.
    ///
    /// # Security
    ///
    /// The result includes the noise, and whoever sees it together with its ciphertext can solve
    /// for the key (Li and Micciancio, "On the Security of Homomorphic Encryption on Approximate
    /// Numbers", 2021). Before decrypted values go to anyone who may not hold the key, round them
    /// well above [`Ciphertext::error_bound`] or flood them with fresh noise.
    pub fn decrypt(&self, ciphertext: &Ciphertext) -> Result<Plaintext, Error> {
        self.parameters.check_same(&ciphertext.parameters)?;
        let [c0, mut poly] = ciphertext.parts.clone();
        for (prime, ((_, c1), (_, c0))) in poly.limbs_mut().zip(c0.limbs()).enumerate() {
            self.decrypt_limb(prime, c0, c1);
        }
        Ok(Plaintext { parameters: self.parameters.clone(), poly, bounds: ciphertext.bounds })
    }

    /// c₁ ← c₀ + c₁·s, on the coefficients for the prime with this index.
    pub(crate) fn decrypt_limb(&self, prime: usize, c0: &[u64], c1: &mut [u64]) {
        let ntt = &self.parameters.ring().ntts()[prime];
        ntt.forward(c1);
        ntt.modulus().mul_prepared_assign(c1, &self.s.limbs()[prime]);
        ntt.inverse(c1);
        ntt.modulus().add_assign(c1, c0);
    }
}

impl PublicKey {
    /// The parameters that the key was made for.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// (b·u + e₀ + m, a·u + e₁).
    pub fn encrypt(&self, plaintext: &Plaintext, rng: &mut Csprng) -> Result<Ciphertext, Error> {
        let parameters = &self.parameters;
        parameters.check_same(&plaintext.parameters)?;
        let error = plaintext.bounds.error + parameters.fresh_bound() / plaintext.bounds.scale;
        let bounds = Bounds { error, ..plaintext.bounds }.checked(parameters)?;

        let mut blinding = Blinding::new(parameters);
        blinding.draw(parameters, rng);
        let (mut c0, mut c1) = (Poly::zero(parameters.ring()), Poly::zero(parameters.ring()));
        for (prime, ((_, c0), (_, c1))) in c0.limbs_mut().zip(c1.limbs_mut()).enumerate() {
            self.encrypt_zero_limb(prime, &blinding, c0, c1);
        }
        c0 += &plaintext.poly;
        Ok(Ciphertext { parameters: parameters.clone(), parts: [c0, c1], bounds })
    }

    /// (c₀, c₁) ← (b·u + e₀, a·u + e₁), as the coefficients for the prime with this index.
    pub(crate) fn encrypt_zero_limb(
        &self,
        prime: usize,
        blinding: &Blinding,
        c0: &mut [u64],
        c1: &mut [u64],
    ) {
        let ntt = &self.parameters.ring().ntts()[prime];
        let q = ntt.modulus();
        c0.fill(0);
        q.add_small(c0, &blinding.u);
        ntt.forward(c0);
        c1.copy_from_slice(c0);
        for ((c, key), error) in [c0, c1].into_iter().zip(&self.parts).zip(&blinding.errors) {
            q.mul_prepared_assign(c, &key.limbs()[prime]);
            ntt.inverse(c);
            q.add_small(c, error);
        }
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
