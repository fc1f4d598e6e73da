//! The ring Z_Q\[X\]/(Xᴺ + 1), where Q is a product of primes.

use std::sync::Arc;

use crate::pool::Pool;
use crate::{Error, Limb, Modulus, Ntt};

/// A degree and a list of primes, with their tables. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Ring {
    ntts: Arc<[Ntt]>,
    pool: Arc<Pool>,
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
        Ok(Self { ntts: ntts.collect::<Result<_, _>>()?, pool: Arc::default() })
    }

    /// The ring of the primes at these distinct positions, sharing this one's tables and memory.
    pub fn select(&self, positions: impl IntoIterator<Item = usize>) -> Self {
        let ntts: Arc<[Ntt]> = positions.into_iter().map(|at| self.ntts[at].clone()).collect();
        assert!(!ntts.is_empty(), "a ring needs a prime");
        Self { ntts, pool: self.pool.clone() }
    }

    /// Where `q` stands among the primes.
    pub fn position(&self, q: &Modulus) -> Option<usize> {
        self.moduli().position(|prime| prime.value() == q.value())
    }

    /// The product of the primes, modulo `q`.
    pub fn modulus_mod(&self, q: &Modulus) -> u64 {
        self.moduli().fold(1, |product, prime| q.mul(product, prime.value() % q.value()))
    }

    /// N zeros of working memory.
    pub fn limb(&self) -> Limb {
        self.pool.take(self.degree())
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
