//! Shamir's secret sharing of one-time keys, coefficient by coefficient, modulo 65521.
//!
//! Shares add: the sums of the holders' shares are shares of the sum of the keys.

use std::fmt;

use ringfed_ring::{Buffer, Csprng};
use ringfed_simd::Simd;
use zeroize::Zeroizing;

use crate::Error;

/// The most key holders that a federation can have.
pub const MAX_KEY_HOLDERS: usize = 16;

/// The largest 16-bit prime. A sum of 10,000 keys stays within ±6,100.
const PRIME: u32 = 65521;

/// Coefficients recovered before a wrong candidate is first given the chance to fail.
const FIRST_LOOK: usize = 32;

/// Any `threshold` of `holders` key holders can recover a key, and fewer learn nothing of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sharing {
    holders: usize,
    threshold: usize,
}

impl Sharing {
    /// The threshold must be a majority, so that two sets of uploads cannot both reach it.
    pub fn new(holders: usize, threshold: usize) -> Result<Self, Error> {
        if !(1..=MAX_KEY_HOLDERS).contains(&holders) {
            let allowed = format!("from 1 to {MAX_KEY_HOLDERS}");
            return Err(Error::setting("crypto.key_holders", holders, allowed));
        }
        let majority = holders / 2 + 1;
        if !(majority..=holders).contains(&threshold) {
            let allowed = format!("from {majority} to {holders}, a majority of crypto.key_holders");
            return Err(Error::setting("crypto.threshold", threshold, allowed));
        }
        Ok(Self { holders, threshold })
    }

    /// How many shares a key is split into.
    pub fn holders(self) -> usize {
        self.holders
    }

    /// How many shares recover it.
    pub fn threshold(self) -> usize {
        self.threshold
    }

    /// Holder h gets f(h + 1), where f is uniform of degree `threshold` − 1 and f(0) = `secret`.
    pub(crate) fn split(self, secret: &[i16]) -> Result<Vec<KeyShare>, Error> {
        // Highest degree first, for Horner's rule.
        let mut terms = Buffer::zeroed(self.threshold * secret.len());
        let (random, constant) = terms.split_at_mut((self.threshold - 1) * secret.len());
        fill_uniform(&mut Csprng::from_os()?, random);
        embed(secret, constant);
        let simd = Simd::selected();
        let horner = |point| {
            let mut share = Buffer::zeroed(secret.len());
            for term in terms.chunks_exact(secret.len()) {
                simd.run(
                    #[inline(always)]
                    || combine(&mut share, point, term, 1),
                );
            }
            KeyShare(share)
        };
        Ok((1..=self.holders as u16).map(horner).collect())
    }

    /// As [`split`](Self::split), where a holder's share starts as what it [draws](KeyShare::drawn)
    /// from its seed. The first `threshold` − 1 of those fix f, and need no correction.
    pub(crate) fn split_drawn(
        self,
        secret: &[i16],
        seeds: &[Option<&[u8; 32]>],
    ) -> Vec<Option<KeyShare>> {
        let drawn = (1..).zip(seeds).filter_map(|(point, seed)| {
            Some((point, KeyShare::drawn(seed.as_ref()?, secret.len())))
        });
        let drawn: Vec<(u16, _)> = drawn.collect();
        let (free, bound) = drawn.split_at(drawn.len().min(self.threshold - 1));
        let mut constant = KeyShare(Buffer::zeroed(secret.len()));
        embed(secret, &mut constant.0);
        let free = free.iter().map(|(point, share)| (*point, share));
        let points: Vec<_> = std::iter::once((0, &constant)).chain(free).collect();
        let mut corrections = vec![None; seeds.len()];
        for (point, drawn) in bound {
            let mut correction = evaluate(&points, *point, secret.len());
            Simd::selected().run(
                #[inline(always)]
                || combine(&mut correction, 1, &drawn.0, PRIME as u16 - 1),
            );
            corrections[usize::from(*point) - 1] = Some(KeyShare(correction));
        }
        corrections
    }

    /// Recovers a key from each subset of `threshold` answers in turn, and returns the first
    /// result of `accept` on one whose `degree` coefficients all lie within ±`bound`.
    pub(crate) fn recover<T>(
        self,
        answers: &[(usize, KeyShare)],
        degree: usize,
        bound: u16,
        mut accept: impl FnMut(&[i16]) -> Option<T>,
    ) -> Result<T, Error> {
        // An answer that cannot be right counts as none, and a holder counts once.
        let usable = |holder| {
            let (_, share) =
                answers.iter().find(|(h, sum)| *h == holder && sum.0.len() == degree)?;
            Some((holder as u16 + 1, share))
        };
        let points: Vec<_> = (0..self.holders).filter_map(usable).collect();
        if points.len() < self.threshold {
            return Err(Error::TooFewAnswers { answers: points.len(), threshold: self.threshold });
        }

        let mut key = Buffer::zeroed(degree);
        (0..1u32 << points.len())
            .filter(|subset| subset.count_ones() as usize == self.threshold)
            .find_map(|subset| {
                let chosen = points.iter().enumerate().filter(|(i, _)| subset >> i & 1 == 1);
                let chosen: Vec<_> = chosen.map(|(_, &point)| point).collect();
                let short = [FIRST_LOOK.min(degree), degree].into_iter().all(|length| {
                    interpolate(&chosen, &mut key[..length]);
                    key[..length].iter().fold(0, |most, s| s.unsigned_abs().max(most)) <= bound
                });
                if short { accept(&key) } else { None }
            })
            .ok_or(Error::DoesNotOpen)
    }
}

/// One holder's share of a key, or the sum of its shares of several.
#[derive(Clone)]
pub struct KeyShare(Buffer<u16>);

impl KeyShare {
    /// The uniform share that a secret `seed` stands for, on every machine.
    #[doc(hidden)]
    pub fn drawn(seed: &[u8; 32], ring_degree: usize) -> Self {
        let mut share = Self(Buffer::zeroed(ring_degree));
        fill_uniform(&mut Csprng::from_seed(seed, 0), &mut share.0);
        share
    }

    /// Adds the same holder's share of another key.
    pub fn add(&mut self, other: &KeyShare) -> Result<(), Error> {
        if other.0.len() != self.0.len() {
            return Err(Error::ShareLength {
                found: 2 * other.0.len(),
                expected: 2 * self.0.len(),
            });
        }
        Simd::selected().run(
            #[inline(always)]
            || combine(&mut self.0, 1, &other.0, 1),
        );
        Ok(())
    }

    /// The length of [`Self::to_bytes`].
    pub fn byte_length(ring_degree: usize) -> usize {
        2 * ring_degree
    }

    /// Two little-endian bytes a coefficient.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let pairs: Vec<_> = self.0.iter().map(|value| value.to_le_bytes()).collect();
        Zeroizing::new(pairs.into_flattened())
    }

    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8], ring_degree: usize) -> Result<Self, Error> {
        let expected = ring_degree.saturating_mul(2);
        if bytes.len() != expected {
            return Err(Error::ShareLength { found: bytes.len(), expected });
        }
        let mut share = Self(Buffer::zeroed(ring_degree));
        for (value, &pair) in share.0.iter_mut().zip(bytes.as_chunks().0) {
            *value = u16::from_le_bytes(pair);
        }
        let largest = share.0.iter().copied().fold(0, u16::max);
        if u32::from(largest) < PRIME { Ok(share) } else { Err(Error::ShareValue) }
    }
}

impl fmt::Debug for KeyShare {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("KeyShare(..)")
    }
}

/// f(`at`) = Σᵢ f(xᵢ) · Πⱼ (xⱼ − `at`) / (xⱼ − xᵢ) over j ≠ i, for the first `length` coefficients.
fn evaluate(points: &[(u16, &KeyShare)], at: u16, length: usize) -> Buffer<u16> {
    let minus = |a: u16, b: u16| reduce(PRIME + u32::from(a) - u32::from(b));
    let mut sum = Buffer::zeroed(length);
    for &(x, share) in points {
        let others = points.iter().map(|&(other, _)| other).filter(|&other| other != x);
        let (above, below) = others.fold((1, 1), |(above, below), other| {
            (multiply(above, minus(other, at)), multiply(below, minus(other, x)))
        });
        let weight = multiply(above, invert(below));
        Simd::selected().run(
            #[inline(always)]
            || combine(&mut sum, 1, &share.0, weight),
        );
    }
    sum
}

fn embed(secret: &[i16], elements: &mut [u16]) {
    for (element, &s) in elements.iter_mut().zip(secret) {
        *element = reduce(PRIME.wrapping_add_signed(s.into()));
    }
}

/// f(0), centred on zero.
fn interpolate(points: &[(u16, &KeyShare)], key: &mut [i16]) {
    let sum = evaluate(points, 0, key.len());
    for (centred, &value) in key.iter_mut().zip(sum.iter()) {
        let upper_half = (PRIME as i32 / 2 - i32::from(value)) >> 31;
        *centred = (i32::from(value) - (PRIME as i32 & upper_half)) as i16;
    }
}

/// Exactly uniform field elements.
fn fill_uniform(rng: &mut Csprng, values: &mut [u16]) {
    rng.fill_bytes(bytemuck::cast_slice_mut(values));
    for value in values {
        // The time that this takes depends only on the values that are thrown away.
        while u32::from(u16::from_le(*value)) >= PRIME {
            rng.fill_bytes(bytemuck::bytes_of_mut(value));
        }
        *value = u16::from_le(*value);
    }
}

/// x ← a·x + b·y, where `a` or `b` is 1 so that the sum fits 32 bits.
#[inline(always)]
fn combine(xs: &mut [u16], a: u16, ys: &[u16], b: u16) {
    for (x, &y) in xs.iter_mut().zip(ys) {
        *x = reduce(u32::from(a) * u32::from(*x) + u32::from(b) * u32::from(y));
    }
}

/// Reduces without a branch or a division, by 2¹⁶ ≡ 15.
#[inline(always)]
fn reduce(value: u32) -> u16 {
    let fold = |value: u32| (value & 0xffff) + 15 * (value >> 16);
    let less = fold(fold(value)) as i32 - PRIME as i32;
    (less + (PRIME as i32 & (less >> 31))) as u16
}

fn multiply(a: u16, b: u16) -> u16 {
    reduce(u32::from(a) * u32::from(b))
}

/// value^(p − 2)
fn invert(value: u16) -> u16 {
    (0..16).rev().fold(1, |power, bit| {
        let square = multiply(power, power);
        if (PRIME - 2) >> bit & 1 == 1 { multiply(square, value) } else { square }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn field_arithmetic_agrees_with_division() {
        for value in (0..=u32::MAX).step_by(4099).chain([PRIME - 1, PRIME, u32::MAX]) {
            assert_eq!(u32::from(reduce(value)), value % PRIME);
        }
        for value in 1..PRIME {
            assert_eq!(value * u32::from(invert(value as u16)) % PRIME, 1);
        }
    }

    #[test]
    fn the_last_holders_recover_the_key_under_every_sharing() {
        let secret: Vec<i16> = (-32..32).map(|i| i * 190).collect();
        for holders in 1..=MAX_KEY_HOLDERS {
            for threshold in holders / 2 + 1..=holders {
                let sharing = Sharing::new(holders, threshold).unwrap();
                let shares = sharing.split(&secret).unwrap().into_iter().enumerate();
                let answers: Vec<_> = shares.rev().take(threshold).collect();
                let key = sharing.recover(&answers, 64, 6080, |key| Some(key.to_vec()));
                assert_eq!(key.as_ref(), Ok(&secret), "{sharing:?}");
                let too_long = sharing.recover(&answers, 64, 6079, |_| Some(()));
                assert_eq!(too_long, Err(Error::DoesNotOpen));
            }
        }
    }

    #[test]
    fn drawn_shares_with_their_corrections_recover_the_key_whoever_is_absent() {
        let secret: Vec<i16> = (-32..32).map(|i| i * 190).collect();
        let seeds: Vec<_> = (0..7).map(|holder| [holder; 32]).collect();
        for threshold in 4..=7 {
            let sharing = Sharing::new(7, threshold).unwrap();
            for present in (0..128u32).filter(|set| set.count_ones() as usize >= threshold) {
                let seed = |holder: usize| (present >> holder & 1 == 1).then(|| &seeds[holder]);
                let corrections = sharing.split_drawn(&secret, &Vec::from_iter((0..7).map(seed)));
                let sent = corrections.iter().flatten().count();
                assert_eq!(sent, present.count_ones() as usize + 1 - threshold);
                let share = |(holder, correction): (usize, &Option<KeyShare>)| {
                    let mut share = KeyShare::drawn(seed(holder)?, 64);
                    correction.iter().for_each(|correction| share.add(correction).unwrap());
                    Some((holder, share))
                };
                let shares: Vec<_> = corrections.iter().enumerate().filter_map(share).collect();
                for answers in shares.windows(threshold) {
                    let key = sharing.recover(answers, 64, 6080, |key| Some(key.to_vec()));
                    assert_eq!(key.as_ref(), Ok(&secret), "{threshold} of {present:b}");
                }
            }
        }
    }

    #[test]
    fn one_share_too_few_interpolates_to_uniform_noise() {
        let shares = Sharing::new(7, 5).unwrap().split(&[0; 8192]).unwrap();
        let mut guess = [0; 8192];
        interpolate(&(1..).zip(&shares).take(4).collect::<Vec<_>>(), &mut guess);
        let mut bins = [0.0; 16];
        guess.iter().for_each(|&value| bins[usize::from(value as u16 >> 12)] += 1.0);
        let chi_square: f64 = bins.iter().map(|n| (n - 512.0) * (n - 512.0) / 512.0).sum();
        assert!(chi_square < 90.0, "{bins:?}");
    }
}
