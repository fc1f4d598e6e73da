//! Arithmetic on slices of residues, element by element.

use crate::lanes::{Factor, Lanes, Portable, with_lanes};
use crate::{Buffer, Modulus};

/// Residues with their Shoup quotients ⌊w·2⁵²/q⌋, to multiply by many times. Wiped on drop.
#[derive(Clone, Debug)]
pub struct Prepared {
    prime: u64,
    pub(crate) values: Buffer,
    pub(crate) quotients: Buffer,
}

/// These methods panic if their operands differ in length.
impl Modulus {
    /// aᵢ ← aᵢ + bᵢ.
    pub fn add_assign(&self, a: &mut [u64], b: &[u64]) {
        self.update_with(
            a,
            b,
            #[inline(always)]
            |q, a, b| q.add(a, b),
        );
    }

    /// aᵢ ← aᵢ − bᵢ.
    pub fn sub_assign(&self, a: &mut [u64], b: &[u64]) {
        self.update_with(
            a,
            b,
            #[inline(always)]
            |q, a, b| q.sub(a, b),
        );
    }

    /// aᵢ ← aᵢ + `scalar`, for a residue `scalar`.
    pub fn add_scalar_assign(&self, a: &mut [u64], scalar: u64) {
        self.update(
            a,
            #[inline(always)]
            move |q, a| q.add(a, scalar),
        );
    }

    /// aᵢ ← −aᵢ.
    pub fn neg_assign(&self, a: &mut [u64]) {
        self.update(
            a,
            #[inline(always)]
            |q, a| q.neg(a),
        );
    }

    /// aᵢ ← aᵢ·bᵢ.
    pub fn mul_assign(&self, a: &mut [u64], b: &[u64]) {
        assert_eq!(a.len(), b.len(), "operands differ in length");
        let done = with_lanes!(self, |lanes| mul(lanes, a, b));
        mul(Portable::new(self), &mut a[done..], &b[done..]);
    }

    /// aᵢ ← aᵢ·bᵢ. Panics if `b` was prepared for another prime.
    pub fn mul_prepared_assign(&self, a: &mut [u64], b: &Prepared) {
        assert_eq!(a.len(), b.values.len(), "operands differ in length");
        assert_eq!(self.value(), b.prime, "the operand was prepared for another prime");
        let (values, quotients) = (&b.values[..], &b.quotients[..]);
        let done = with_lanes!(self, |lanes| mul_prepared(lanes, a, values, quotients));
        mul_prepared(Portable::new(self), &mut a[done..], &values[done..], &quotients[done..]);
    }

    /// aᵢ ← aᵢ·`scalar`, for a residue `scalar`.
    pub fn mul_scalar_assign(&self, a: &mut [u64], scalar: u64) {
        let factor = self.factor(scalar);
        let done = with_lanes!(self, |lanes| mul_scalar(lanes, a, factor));
        mul_scalar(Portable::new(self), &mut a[done..], factor);
    }

    /// Prepares residues for [`Modulus::mul_prepared_assign`].
    pub fn prepare(&self, values: &[u64]) -> Prepared {
        let mut quotients = Buffer::from(values);
        self.mul_scalar_assign(&mut quotients, self.shoup_radix);
        self.update(
            &mut quotients,
            #[inline(always)]
            |q, rest| q.exact_quotient(rest, 52),
        );
        Prepared { prime: self.value(), values: values.into(), quotients }
    }

    pub(crate) fn factor(&self, value: u64) -> Factor<u64> {
        Factor { value, quotient: self.exact_quotient(self.mul(value, self.shoup_radix), 52) }
    }

    /// (x·2ᵏ − r)/q mod 2ᵏ, given r ≡ x·2ᵏ (mod q). It equals −r·q⁻¹, so nothing is divided.
    #[inline(always)]
    pub(crate) fn exact_quotient(&self, rest: u64, k: u32) -> u64 {
        rest.wrapping_mul(self.negated_inverse) & (u64::MAX >> (64 - k))
    }

    /// aᵢ ← f(aᵢ), vectorised by the compiler.
    #[inline(always)]
    pub(crate) fn update(&self, a: &mut [u64], f: impl Fn(&Self, u64) -> u64) {
        self.simd.run(
            #[inline(always)]
            move || {
                let (q, f) = (*self, f);
                for a in a {
                    *a = f(&q, *a);
                }
            },
        );
    }

    /// aᵢ ← f(aᵢ, bᵢ), vectorised by the compiler.
    #[inline(always)]
    pub(crate) fn update_with<A: Copy, B: Copy>(
        &self,
        a: &mut [A],
        b: &[B],
        f: impl Fn(&Self, A, B) -> A,
    ) {
        assert_eq!(a.len(), b.len(), "operands differ in length");
        self.simd.run(
            #[inline(always)]
            move || {
                let (q, f) = (*self, f);
                for (a, &b) in a.iter_mut().zip(b) {
                    *a = f(&q, *a, b);
                }
            },
        );
    }
}

// Each kernel takes whole vectors and returns how many residues they held.

#[inline(always)]
fn mul<L: Lanes>(lanes: L, a: &mut [u64], b: &[u64]) -> usize {
    for (a, b) in a.chunks_exact_mut(L::WIDTH).zip(b.chunks_exact(L::WIDTH)) {
        lanes.store(a, lanes.mul(lanes.load(a), lanes.load(b)));
    }
    a.len() / L::WIDTH * L::WIDTH
}

#[inline(always)]
fn mul_prepared<L: Lanes>(lanes: L, a: &mut [u64], values: &[u64], quotients: &[u64]) -> usize {
    let factors = values.chunks_exact(L::WIDTH).zip(quotients.chunks_exact(L::WIDTH));
    for (a, (values, quotients)) in a.chunks_exact_mut(L::WIDTH).zip(factors) {
        let factor = Factor { value: lanes.load(values), quotient: lanes.load(quotients) };
        lanes.store(a, lanes.mul_prepared(lanes.load(a), factor));
    }
    a.len() / L::WIDTH * L::WIDTH
}

#[inline(always)]
fn mul_scalar<L: Lanes>(lanes: L, a: &mut [u64], factor: Factor<u64>) -> usize {
    let factor = lanes.splat(factor);
    for a in a.chunks_exact_mut(L::WIDTH) {
        lanes.store(a, lanes.mul_prepared(lanes.load(a), factor));
    }
    a.len() / L::WIDTH * L::WIDTH
}
