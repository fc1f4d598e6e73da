//! Hybrid key switching: from c·t to a pair that decrypts to the same under s.
//!
//! The primes are split into digits Dⱼ, and P is the product of the special primes. Modulo Q·P the
//! key holds pairs with bⱼ + aⱼ·s = eⱼ + P·t modulo Dⱼ, and eⱼ modulo the other primes. So
//!
//! ```text
//! Σⱼ [c mod Dⱼ]·(bⱼ + aⱼ·s) = P·c·t + Σⱼ [c mod Dⱼ]·eⱼ,
//! ```
//!
//! and dividing by P leaves little of the error. Callers do that last, to share it among switches.

use std::slice::from_ref;

use ringfed_ring::{Csprng, Lift, Limb, Modulus, Ntt, Poly, Ring};

use crate::format::{Reader, Writer};
use crate::keys::add_error;
use crate::{Error, Parameters};

/// The bⱼ, and a seed for the aⱼ. Drawing those again is as fast as fetching them from memory.
pub(crate) struct SwitchKey {
    level: usize,
    seed: [u8; 32],
    bodies: Vec<Poly>,
}

/// A polynomial split into digits, which any number of keys can be applied to, prime by prime.
pub(crate) struct Digits<'a> {
    source: &'a Poly,
    lifts: Vec<Lift>,
    /// The digits modulo the prime in hand.
    rows: Vec<Limb>,
    masks: Vec<Limb>,
}

impl SwitchKey {
    /// A key from the secret `from` to the secret `to`, for ciphertexts up to `level`.
    pub(crate) fn generate(
        parameters: &Parameters,
        (level, extended): (usize, &Ring),
        [from, to]: [&Poly; 2],
        rng: &mut Csprng,
    ) -> Self {
        let mut key = Self { level, seed: [0; 32], bodies: Vec::new() };
        rng.fill_bytes(&mut key.seed);
        let (special, mut mask) = (extended.select(level..extended.ntts().len()), extended.limb());
        for (index, digit) in parameters.digits(level).enumerate() {
            let mut body = add_error(parameters, Poly::zero(extended), rng);
            for (q, limb) in body.limbs_mut() {
                key.write_mask(index, q, &mut mask);
                q.neg_assign(&mut mask);
                let gadget = digit.position(q).map_or(0, |_| special.modulus_mod(q));
                q.add_products(limb, &[[&mask, to.limb(q)], [from.limb(q), from_ref(&gadget)]]);
            }
            key.bodies.push(body);
        }
        key
    }

    /// The highest level that the key serves.
    pub(crate) fn level(&self) -> usize {
        self.level
    }

    pub(crate) fn limbs(&self) -> usize {
        self.bodies.iter().map(|body| body.ring().ntts().len()).sum()
    }

    /// Adds to `sum`, in an extended ring, a pair that decrypts to P·`poly`·t.
    pub(crate) fn add_switched(&self, parameters: &Parameters, poly: &Poly, sum: &mut [Poly; 2]) {
        let (mut digits, extended) = (Digits::new(parameters, poly), sum[0].ring().clone());
        for ntt in extended.ntts() {
            digits.reduce(ntt);
            let q = ntt.modulus();
            digits.add_switched(self, q, sum.each_mut().map(|part| part.limb_mut(q)));
        }
    }

    /// A pair under the new secret that decrypts as `parts` did under the old.
    pub(crate) fn switch(
        &self,
        parameters: &Parameters,
        [c0, c1]: &[Poly; 2],
        extended: &Ring,
    ) -> [Poly; 2] {
        let mut sum = [Poly::zero(extended), Poly::zero(extended)];
        self.add_switched(parameters, c1, &mut sum);
        let mut switched = sum.map(|part| part.divide(c1.ring()));
        switched[0] += c0;
        switched
    }

    pub(crate) fn write(&self, writer: &mut Writer) {
        writer.bytes(&self.seed);
        self.bodies.iter().for_each(|body| writer.poly(body));
    }

    pub(crate) fn read(
        parameters: &Parameters,
        (level, extended): (usize, &Ring),
        reader: &mut Reader,
    ) -> Result<Self, Error> {
        let seed = reader.array()?;
        let bodies = parameters.digits(level).map(|_| reader.poly(extended));
        Ok(Self { level, seed, bodies: bodies.collect::<Result<_, _>>()? })
    }

    fn write_mask(&self, digit: usize, q: &Modulus, mask: &mut [u64]) {
        let stream = (digit as u64) << Modulus::MAX_BITS | q.value();
        Csprng::from_seed(&self.seed, stream).fill_uniform(q, mask);
    }
}

impl<'a> Digits<'a> {
    pub(crate) fn new(parameters: &Parameters, source: &'a Poly) -> Self {
        let digits = parameters.digits(source.ring().ntts().len());
        let lifts: Vec<_> = digits.map(|digit| Lift::new(source.reduced(&digit))).collect();
        let scratch = || lifts.iter().map(|_| source.ring().limb()).collect();
        Self { source, rows: scratch(), masks: scratch(), lifts }
    }

    /// Takes the prime of `ntt` in hand.
    pub(crate) fn reduce(&mut self, ntt: &Ntt) {
        for (lift, row) in self.lifts.iter().zip(&mut self.rows) {
            match lift.ring().position(ntt.modulus()) {
                Some(_) => row.copy_from_slice(self.source.limb(ntt.modulus())),
                None => lift.write(ntt, row),
            }
        }
    }

    /// Adds Σⱼ digitⱼ·(bⱼ, aⱼ) modulo the prime in hand, which is `q`.
    pub(crate) fn add_switched(&mut self, key: &SwitchKey, q: &Modulus, sum: [&mut [u64]; 2]) {
        let bodies = self.rows.iter().zip(&key.bodies).map(|(row, body)| [&row[..], body.limb(q)]);
        q.add_products(sum[0], &bodies.collect::<Vec<_>>());
        self.masks.iter_mut().enumerate().for_each(|(digit, mask)| key.write_mask(digit, q, mask));
        let masks = self.rows.iter().zip(&self.masks).map(|(row, mask)| [&row[..], &mask[..]]);
        q.add_products(sum[1], &masks.collect::<Vec<_>>());
    }
}
