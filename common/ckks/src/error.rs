//! Why an operation was refused. No error holds a value that was to be encrypted.

/// A refused parameter set, input or operation.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The ring could not be built.
    #[error(transparent)]
    Ring(#[from] ringfed_ring::Error),
    /// The modulus is too large for the degree.
    #[error(
        "ring degree {degree} allows a modulus of {allowed} bits at 128-bit security, not {bits}; \
         raise the degree or shrink the modulus"
    )]
    Insecure {
        /// The ring degree.
        degree: usize,
        /// The size of the modulus asked for.
        bits: u64,
        /// The largest secure size.
        allowed: u64,
    },
    /// The operands belong to different parameter sets.
    #[error("the operands have different parameters; make them from one parameter set")]
    MixedParameters,
    /// The scale is unusable.
    #[error("the scale is {0}; choose a finite number of at least 1")]
    Scale(f64),
    /// The result's scale cannot be recorded exactly.
    #[error("the result's scale needs more than 53 significant bits; use powers of two as scales")]
    InexactScale,
    /// The declared bound is unusable.
    #[error("the bound on the values is {0}; choose a finite number of at least 0")]
    Bound(f64),
    /// A constant is NaN or infinite.
    #[error("the constant is {0}; only finite numbers can be encoded")]
    Constant(f64),
    /// The count to divide by is zero.
    #[error("a ciphertext cannot be divided by zero")]
    DivisionByZero,
    /// A value is NaN or infinite.
    #[error("value {index} is not finite; only finite numbers can be encoded")]
    NotFinite {
        /// The position of the first such value.
        index: usize,
    },
    /// A value exceeds the declared bound.
    #[error("value {index} exceeds the declared bound of {bound}; raise the bound")]
    BeyondBound {
        /// The position of the first such value.
        index: usize,
        /// The declared bound.
        bound: f64,
    },
    /// There are more values than one polynomial holds.
    #[error("{given} values do not fit a polynomial, which holds {capacity}; split them")]
    TooManyValues {
        /// How many were given.
        given: usize,
        /// How many fit.
        capacity: usize,
    },
    /// The scaled values could wrap around the modulus.
    #[error(
        "the scaled values could overflow the modulus of {modulus_bits:.0} bits; \
         lower the scale or the bound, or add a prime"
    )]
    Overflow {
        /// log₂ of the modulus.
        modulus_bits: f64,
    },
    /// Words were asked of a parameter set with several primes.
    #[error("words need a modulus of one prime, and this one has {0}")]
    SeveralPrimes(usize),
    /// A ciphertext has the wrong number of words.
    #[error("a ciphertext has {expected} words, not {given}")]
    WordCount {
        /// How many were given.
        given: usize,
        /// Twice the ring degree.
        expected: usize,
    },
    /// Decryption gave values that the ciphertext cannot hold.
    #[error("the decrypted values exceed their bound; check that this is the right secret key")]
    WrongKey,
}
