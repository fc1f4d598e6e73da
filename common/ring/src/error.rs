//! What a caller can get wrong.

/// A refused argument, or a failure of the system's random source.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The modulus is even, composite or too large.
    #[error("the modulus {0} is unusable; choose an odd prime below 2^50")]
    Modulus(u64),
    /// The degree is not supported.
    #[error("the ring degree is {0}; choose a power of two from 16 to 65536")]
    Degree(usize),
    /// The prime has no root of unity of twice the degree.
    #[error("{prime} has no NTT of degree {degree}; choose a prime that is 1 modulo {}", 2 * degree)]
    NoRoot {
        /// The prime.
        prime: u64,
        /// The ring degree.
        degree: usize,
    },
    /// The ring is too large for masks, or too small.
    #[error(
        "masks need a prime below 2^46 and a degree from 1024 to 8192, and not {prime} and {degree}"
    )]
    MaskRing {
        /// The prime.
        prime: u64,
        /// The ring degree.
        degree: usize,
    },
    /// The size asked of a prime is not supported.
    #[error("a prime of {0} bits was asked for; choose from 2 to 50 bits")]
    PrimeBits(u32),
    /// The primes of one size are used up.
    #[error("too few primes of {bits} bits suit ring degree {degree}; choose larger primes")]
    TooFewPrimes {
        /// The size asked for.
        bits: u32,
        /// The ring degree.
        degree: usize,
    },
    /// The list of primes is empty, too long or has a repeat.
    #[error("a ring needs from 1 to {} primes, all different", crate::Ring::MAX_PRIMES)]
    PrimeList,
    /// The word size is not supported.
    #[error("words of {0} bits were asked for; choose from 16 to 64")]
    WordBits(u32),
    /// The Gaussian's width is not supported.
    #[error("the Gaussian's sigma is {0}; choose from 1 to 6.8")]
    Sigma(f64),
    /// A float has no residue. The value is left out, since it may be private.
    #[error(
        "value {index} is not finite, or exceeds half the modulus once scaled; lower the scale"
    )]
    Unrepresentable {
        /// The position of the first such value.
        index: usize,
    },
    /// The operating system gave no randomness.
    #[error("the operating system's random source failed: {0}")]
    Entropy(String),
}
