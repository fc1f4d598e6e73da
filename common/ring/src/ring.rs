//! The ring Z_Q\[X\]/(Xᴺ + 1), where Q is a product of primes.

use std::sync::Arc;

use crate::{Error, Modulus, Ntt};

/// A degree and a list of primes, with their tables. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Ring {
    ntts: Arc<[Ntt]>,
}

impl Ring {
    /// The most primes that a ring may have.
    pub const MAX_PRIMES: usize = 128;

    /// Builds the ring from distinct primes, such as those of [`ntt_primes`](crate::ntt_primes).
    pub fn new(degree: usize, primes: &[u64]) -> Result<Self, Error> {
        if !(1..=Self::MAX_PRIMES).contains(&primes.len())
            || (1..primes.len()).any(|i| primes[..i].contains(&primes[i]))
        {
            return Err(Error::PrimeList);
        }
        let ntts = primes.iter().map(|&prime| Ntt::new(Modulus::new(prime)?, degree));
        Ok(Self { ntts: ntts.collect::<Result<_, _>>()? })
    }

    /// The degree N.
    pub fn degree(&self) -> usize {
        self.ntts[0].degree()
    }

    /// The transform of each prime.
    pub fn ntts(&self) -> &[Ntt] {
        &self.ntts
    }

    /// The primes.
    pub fn moduli(&self) -> impl DoubleEndedIterator<Item = &Modulus> + ExactSizeIterator {
        self.ntts.iter().map(Ntt::modulus)
    }

    /// log₂ Q.
    pub fn log_modulus(&self) -> f64 {
        self.moduli().map(|q| (q.value() as f64).log2()).sum()
    }

    /// A float no greater than (Q − 1)/2: the size up to which integers survive in the ring.
    pub fn capacity(&self) -> f64 {
        // (Q·q − 1)/2 = q·(Q − 1)/2 + (q − 1)/2, which is exact until it passes 2⁵³.
        self.moduli().fold(0.0, |half: f64, q| {
            let next = half.mul_add(q.value() as f64, (q.value() / 2) as f64);
            if next < (1u64 << 53) as f64 { next } else { next.next_down() }
        })
    }
}

impl PartialEq for Ring {
    fn eq(&self, other: &Self) -> bool {
        self.degree() == other.degree()
            && self.moduli().map(Modulus::value).eq(other.moduli().map(Modulus::value))
    }
}

impl Eq for Ring {}
