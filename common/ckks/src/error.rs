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
         raise `ring_degree`, or lower `products`, `scale_bits` or `value_bits`"
    )]
    Insecure {
        /// The ring degree.
        degree: usize,
        /// The size of the least modulus that would do.
        bits: u64,
        /// The largest secure size.
        allowed: u64,
    },
    /// A field of the parameters is out of range.
    #[error("`{name}` is {value}; choose {allowed}")]
    Setting {
        /// The field.
        name: &'static str,
        /// What it holds.
        value: usize,
        /// What it may hold.
        allowed: &'static str,
    },
    /// The operands belong to different parameter sets.
    #[error("the operands have different parameters; make them from one parameter set")]
    MixedParameters,
    /// The scale is unusable.
    #[error("the scale is {0}; choose a finite number of at least 1")]
    Scale(f64),
    /// The declared bound is unusable.
    #[error("the bound on the values is {0}; choose a finite number of at least 0")]
    Bound(f64),
    /// An interval is empty or not finite, or no slot can lie in it.
    #[error("the interval from {0} to {1} is empty, not finite or outside the values' bounds")]
    Interval(f64, f64),
    /// A constant is NaN or infinite.
    #[error("a constant is not finite; only finite numbers can be encoded")]
    Constant,
    /// A sum has no terms, or its ciphertexts and weights differ in number.
    #[error("{ciphertexts} ciphertexts came with {weights} weights; give one each, at least one")]
    Terms {
        /// How many ciphertexts were given.
        ciphertexts: usize,
        /// How many weights were given.
        weights: usize,
    },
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
    /// The scaled values could wrap around the modulus, and no refresh would prevent it.
    #[error(
        "the values could overflow the modulus; declare a tighter bound, \
         or raise `value_bits` or `products`"
    )]
    Overflow,
    /// The operands have no headroom left, and the parameters have no refresh.
    #[error(
        "the ciphertext needs a refresh and none is configured; set `refresh`, \
         or raise `products` (or `value_bits`, if the values are large)"
    )]
    NoRefresh,
    /// The refresh is assisted, and the evaluator has nobody to ask.
    #[error("an assisted refresh needs the key's owner; call `Evaluator::with_assistant`")]
    NoAssistant,
    /// The key's owner did not answer.
    #[error("the key's owner did not help with a refresh: {0}")]
    Assistant(String),
    /// The result would be too noisy.
    #[error(
        "the result would have {left:.1} bits of precision and {required} are required; a refresh \
         restores headroom, not lost bits, so raise `scale_bits` or tighten the values' bounds"
    )]
    PrecisionLost {
        /// The bits that the error bound leaves.
        left: f64,
        /// The evaluator's threshold.
        required: u32,
    },
    /// The key for a rotation was not generated.
    #[error("there is no key for a rotation by {0}; add it to `KeySpec::rotations`")]
    MissingRotation(usize),
    /// The key for conjugation was not generated.
    #[error("there is no key for conjugation; set `KeySpec::conjugation`")]
    MissingConjugation,
    /// The modulus takes all the bits that are secure.
    #[error("these parameters leave no room for rotation keys; raise `ring_degree`")]
    NoSwitching,
    /// No polynomial within the limit on degrees is close enough.
    #[error(
        "no polynomial of degree up to {0} comes within the error asked for; \
         allow more error, or choose a narrower interval on which the function is smooth"
    )]
    NoApproximation(usize),
    /// A function's argument could lie outside its interval.
    #[error(
        "the slots are not known to be real numbers from {0} to {1}; widen the approximation, \
         or declare what you know with `Ciphertext::assume_within`"
    )]
    OutsideInterval(f64, f64),
    /// Stored bytes are of another version.
    #[error("the data has format version {0}, and this release reads version 1; use one release")]
    Version(u8),
    /// Stored bytes are damaged, or hold something else.
    #[error("the data cannot be read: {0}; check that it is whole and of the right kind")]
    Malformed(&'static str),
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
