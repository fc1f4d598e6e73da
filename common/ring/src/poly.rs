//! Polynomials in residue-number form, with their representation in the type.

use std::marker::PhantomData;
use std::ops::{AddAssign, MulAssign, SubAssign};

use crate::convert::check_scaled;
use crate::{Buffer, Csprng, Error, Modulus, Ntt, Prepared, Ring};

/// Marks a polynomial held as its coefficients.
#[derive(Clone, Copy, Debug)]
pub enum Coefficients {}

/// Marks a polynomial held as its values at the roots of Xᴺ + 1, in the order of [`Ntt`].
#[derive(Clone, Copy, Debug)]
pub enum Evaluations {}

/// An element of a [`Ring`]: one *limb* of N residues for each prime.
///
/// It is wiped on drop and hidden from `Debug`. Combining elements of different rings panics.
#[derive(Clone, Debug)]
pub struct Poly<Form> {
    ring: Ring,
    residues: Buffer,
    form: PhantomData<Form>,
}

/// A polynomial made ready to multiply by many times.
#[derive(Clone, Debug)]
pub struct PreparedPoly {
    limbs: Vec<Prepared>,
}

impl<Form> Poly<Form> {
    /// The zero polynomial.
    pub fn zero(ring: &Ring) -> Self {
        let residues = Buffer::zeroed(ring.degree() * ring.ntts().len());
        Self { ring: ring.clone(), residues, form: PhantomData }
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

    /// Each prime with its residues.
    pub fn limbs(&self) -> impl DoubleEndedIterator<Item = (&Modulus, &[u64])> {
        self.ring.moduli().zip(self.residues.chunks_exact(self.ring.degree()))
    }

    /// Each prime with its residues, which must be left below that prime.
    pub fn limbs_mut(&mut self) -> impl Iterator<Item = (&Modulus, &mut [u64])> {
        self.ring.moduli().zip(self.residues.chunks_exact_mut(self.ring.degree()))
    }

    /// Changes the sign.
    pub fn negate(&mut self) {
        self.limbs_mut().for_each(|(q, limb)| q.neg_assign(limb));
    }

    fn combine(&mut self, other: &Self, kernel: fn(&Modulus, &mut [u64], &[u64])) {
        assert_eq!(self.ring, other.ring, "the polynomials belong to different rings");
        self.limbs_mut().zip(other.limbs()).for_each(|((q, a), (_, b))| kernel(q, a, b));
    }

    fn transform<To>(self, kernel: fn(&Ntt, &mut [u64])) -> Poly<To> {
        let Self { ring, mut residues, .. } = self;
        for (ntt, limb) in ring.ntts().iter().zip(residues.chunks_exact_mut(ring.degree())) {
            kernel(ntt, limb);
        }
        Poly { ring, residues, form: PhantomData }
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

    /// Precomputes what makes products with this polynomial quicker.
    pub fn prepare(&self) -> PreparedPoly {
        PreparedPoly { limbs: self.limbs().map(|(q, limb)| q.prepare(limb)).collect() }
    }
}

impl PreparedPoly {
    /// The prepared residues of each prime.
    pub fn limbs(&self) -> &[Prepared] {
        &self.limbs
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

impl MulAssign<&PreparedPoly> for Poly<Evaluations> {
    fn mul_assign(&mut self, other: &PreparedPoly) {
        let primes = self.ring.ntts().len();
        assert_eq!(primes, other.limbs.len(), "the polynomials belong to different rings");
        self.limbs_mut().zip(&other.limbs).for_each(|((q, a), b)| q.mul_prepared_assign(a, b));
    }
}
