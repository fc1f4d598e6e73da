//! The search for primes that have a negacyclic NTT.

use crate::ntt::check_degree;
use crate::{Error, Modulus};

/// Distinct primes that are 1 modulo 2·`degree`, one for each size in `bits`.
///
/// Each is the largest of its size that is not yet taken, so the sizes determine the primes.
pub fn ntt_primes(degree: usize, bits: &[u32]) -> Result<Vec<u64>, Error> {
    check_degree(degree)?;
    let step = 2 * degree as u64;
    let mut primes: Vec<u64> = Vec::new();
    for &bits in bits {
        if !(2..=Modulus::MAX_BITS).contains(&bits) {
            return Err(Error::PrimeBits(bits));
        }
        let taken = primes.iter().rfind(|prime| prime.ilog2() + 1 == bits);
        let ceiling = taken.map_or(1 << bits, |prime| prime - 1);
        let prime = (1..ceiling / step)
            .rev()
            .map(|multiple| multiple * step + 1)
            .take_while(|candidate| candidate.ilog2() + 1 == bits)
            .find(|&candidate| is_prime(candidate));
        primes.push(prime.ok_or(Error::TooFewPrimes { bits, degree })?);
    }
    Ok(primes)
}

/// Miller-Rabin with the first twelve primes as bases, which is exact for every `u64`.
pub(crate) fn is_prime(n: u64) -> bool {
    const BASES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
    if n < 2 || BASES.iter().any(|&base| n.is_multiple_of(base)) {
        return BASES.contains(&n);
    }
    let mul = |a: u64, b: u64| (u128::from(a) * u128::from(b) % u128::from(n)) as u64;
    let twos = (n - 1).trailing_zeros();
    let odd = (n - 1) >> twos;
    BASES.iter().all(|&base| {
        let power = (0..=odd.ilog2()).rev().fold(1, |power, bit| {
            mul(mul(power, power), if odd >> bit & 1 == 1 { base } else { 1 })
        });
        let squares = std::iter::successors(Some(power), |&x| Some(mul(x, x)));
        power == 1 || squares.take(twos as usize).any(|x| x == n - 1)
    })
}
