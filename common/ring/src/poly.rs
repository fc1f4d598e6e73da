//! Polynomials in residue-number form, with their representation in the type.

use std::marker::PhantomData;
use std::ops::{AddAssign, MulAssign, SubAssign};

use crate::convert::check_scaled;
use crate::{Buffer, Csprng, Error, Limb, Modulus, Ntt, Ring};

/// Marks a polynomial held as its coefficients.
#[derive(Clone, Copy, Debug)]
pub enum Coefficients {}

/// Marks a polynomial held as its values at the roots of Xᴺ + 1, in the order of [`Ntt`].
#[derive(Clone, Copy, Debug)]
pub enum Evaluations {}

/// An element of a [`Ring`]: one *limb* of N residues for each prime.
///
/// It is wiped on drop and hidden from `Debug`. An operand may have more primes than the polynomial
/// that it is combined into, and is then reduced. One that lacks a prime causes a panic.
#[derive(Clone, Debug)]
pub struct Poly<Form = Evaluations> {
    pub(crate) ring: Ring,
    pub(crate) limbs: Vec<Limb>,
    form: PhantomData<Form>,
}

impl<Form> Poly<Form> {
    /// The zero polynomial.
    pub fn zero(ring: &Ring) -> Self {
        Self::from_limbs(ring, ring.moduli().map(|_| ring.limb()).collect())
    }

    pub(crate) fn from_limbs(ring: &Ring, limbs: Vec<Limb>) -> Self {
        Self { ring: ring.clone(), limbs, form: PhantomData }
    }

    /// A uniform polynomial, drawn limb by limb.
    pub fn uniform(ring: &Ring, rng: &mut Csprng) -> Self {
        let mut poly = Self::zero(ring);
        poly.limbs_mut().for_each(|(q, limb)| rng.fill_uniform(q, limb));
        poly
    }

    /// The ring that this belongs to.
    pub fn ring(&self) -> &Ring {
        &self.ring
    }

    /// The residues modulo `q`, which must be one of the primes.
    pub fn limb(&self, q: &Modulus) -> &[u64] {
        &self.limbs[self.ring.position(q).expect("the polynomials belong to different rings")]
    }

    /// The residues modulo `q`, which must be one of the primes. They must be left below it.
    pub fn limb_mut(&mut self, q: &Modulus) -> &mut [u64] {
        &mut self.limbs[self.ring.position(q).expect("the polynomials belong to different rings")]
    }

    /// Each prime with its residues.
    pub fn limbs(&self) -> impl DoubleEndedIterator<Item = (&Modulus, &[u64])> {
        self.ring.moduli().zip(self.limbs.iter().map(|limb| &limb[..]))
    }

    /// Each prime with its residues, which must be left below that prime.
    pub fn limbs_mut(&mut self) -> impl Iterator<Item = (&Modulus, &mut [u64])> {
        self.ring.moduli().zip(self.limbs.iter_mut().map(|limb| &mut limb[..]))
    }

    /// A copy modulo some of the primes.
    pub fn reduced(&self, ring: &Ring) -> Self {
        let mut poly = Self::zero(ring);
        poly.combine(self, |_, a, b| a.copy_from_slice(b));
        poly
    }

    /// Changes the sign.
    pub fn negate(&mut self) {
        self.limbs_mut().for_each(|(q, limb)| q.neg_assign(limb));
    }

    fn combine(&mut self, other: &Self, kernel: fn(&Modulus, &mut [u64], &[u64])) {
        self.limbs_mut().for_each(|(q, limb)| kernel(q, limb, other.limb(q)));
    }

    fn transform<To>(self, kernel: fn(&Ntt, &mut [u64])) -> Poly<To> {
        let Self { ring, mut limbs, .. } = self;
        ring.ntts().iter().zip(&mut limbs).for_each(|(ntt, limb)| kernel(ntt, limb));
        Poly { ring, limbs, form: PhantomData }
    }
}

impl Poly<Coefficients> {
    /// The polynomial with these N coefficients, each smaller than every prime.
    pub fn from_small(ring: &Ring, small: &[i8]) -> Self {
        let mut poly = Self::zero(ring);
        poly.add_small(small);
        poly
    }

    /// The polynomial with the N coefficients round(`values`ᵢ·`scale`).
    ///
    /// Fails unless all are within [`Ring::capacity`]. The running time shows how many primes'
    /// worth of bits the largest has.
    pub fn from_scaled(ring: &Ring, values: &[f64], scale: f64) -> Result<Self, Error> {
        check_scaled(values, scale, ring.capacity())?;
        let mut rest = Buffer::from(values);
        rest.iter_mut().for_each(|value| *value *= scale);
        let largest = rest.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));

        // Horner's rule on signed digits that every prime can hold. Each float step is exact.
        let digit_bits = ring.moduli().map(Modulus::bits).fold(u32::MAX, u32::min) - 2;
        let radix = (1u64 << digit_bits) as f64;
        let mut unit = 1.0;
        while largest > unit * radix {
            unit *= radix;
        }
        let (mut poly, mut digits) = (Self::zero(ring), Buffer::zeroed(values.len()));
        while unit > 1.0 {
            for (digit, rest) in digits.iter_mut().zip(rest.iter_mut()) {
                *digit = (*rest / unit) as i64 as f64;
                *rest -= *digit * unit;
            }
            poly.limbs_mut().try_for_each(|(q, limb)| q.add_scaled(limb, &digits, 1.0))?;
            poly *= 1 << digit_bits;
            unit /= radix;
        }
        poly.limbs_mut().try_for_each(|(q, limb)| q.add_scaled(limb, &rest, 1.0))?;
        Ok(poly)
    }

    /// Adds N coefficients, each smaller than every prime.
    pub fn add_small(&mut self, small: &[i8]) {
        self.limbs_mut().for_each(|(q, limb)| q.add_small(limb, small));
    }

    /// Writes the N coefficients, taken between −Q/2 and Q/2, times `factor`.
    pub fn write_centred(&self, factor: f64, values: &mut [f64]) {
        assert_eq!(values.len(), self.ring.degree(), "the polynomial has another degree");
        if let [ntt] = self.ring.ntts() {
            return ntt.modulus().write_centred(&self.limbs[0], factor, values);
        }
        // Garner's algorithm with centred digits: x = d₀ + q₀·(d₁ + q₁·(d₂ + …)).
        let mut digits = self.clone();
        let mut limbs: Vec<_> = digits.limbs_mut().collect();
        let mut rest = &mut limbs[..];
        while let Some(((q, digit), later)) = rest.split_first_mut() {
            for (p, limb) in later.iter_mut() {
                for (residue, &digit) in limb.iter_mut().zip(digit.iter()) {
                    *residue = p.sub(*residue, p.reduce(q.centre(digit)));
                }
                p.mul_scalar_assign(limb, p.inverse(q.value() % p.value()));
            }
            rest = later;
        }
        values.fill(0.0);
        for (q, digits) in limbs.iter().rev() {
            for (value, &digit) in values.iter_mut().zip(digits.iter()) {
                *value = *value * q.value() as f64 + q.centre(digit) as f64;
            }
        }
        values.iter_mut().for_each(|value| *value *= factor);
    }

    /// Applies the NTT.
    pub fn into_evaluations(self) -> Poly<Evaluations> {
        self.transform(Ntt::forward)
    }
}

impl Poly<Evaluations> {
    /// Applies the inverse NTT.
    pub fn into_coefficients(self) -> Poly<Coefficients> {
        self.transform(Ntt::inverse)
    }

    /// Adds the product of each pair.
    pub fn add_products(&mut self, pairs: &[[&Self; 2]]) {
        for (q, limb) in self.limbs_mut() {
            let terms: Vec<_> = pairs.iter().map(|[a, b]| [a.limb(q), b.limb(q)]).collect();
            q.add_products(limb, &terms);
        }
    }
}

impl<Form> AddAssign<&Self> for Poly<Form> {
    fn add_assign(&mut self, other: &Self) {
        self.combine(other, Modulus::add_assign);
    }
}

impl<Form> SubAssign<&Self> for Poly<Form> {
    fn sub_assign(&mut self, other: &Self) {
        self.combine(other, Modulus::sub_assign);
    }
}

impl<Form> MulAssign<i64> for Poly<Form> {
    fn mul_assign(&mut self, integer: i64) {
        self.limbs_mut().for_each(|(q, limb)| q.mul_scalar_assign(limb, q.reduce(integer)));
    }
}

impl MulAssign<&Self> for Poly<Evaluations> {
    fn mul_assign(&mut self, other: &Self) {
        self.combine(other, Modulus::mul_assign);
    }
}
