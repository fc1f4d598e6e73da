//! What can go wrong, with the values that a person needs to put it right.

use crate::{DType, Scheme};

/// Why tensors, settings, keys or a sum were refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant and fields")]
pub enum Error {
    // Tensors
    #[error("a {dtype} tensor of shape {shape:?} takes {expected} bytes, but {found} were given")]
    TensorBytes { dtype: DType, shape: Vec<usize>, expected: u64, found: usize },
    #[error("too many {what}: {found}, where the limit is {limit}")]
    TooLarge { what: &'static str, found: u64, limit: u64 },
    #[error("safetensors reserves the name \"__metadata__\"; rename that tensor")]
    ReservedName,
    #[error("not a whole safetensors file: {}", .0.escape_debug())]
    NotSafetensors(String),
    #[error(
        "tensor {tensor:?} has type {dtype}; convert it to an integer or a float of 16 to 64 bits"
    )]
    UnsupportedType { tensor: String, dtype: String },

    // An update
    #[error(
        "tensor {tensor:?} ({expected}) is missing{}",
        instead.as_ref().map(|name| format!(", and {name:?} is not in the model")).unwrap_or_default()
    )]
    MissingTensor { tensor: String, expected: String, instead: Option<String> },
    #[error("tensor {tensor:?} ({found}) is not in the model")]
    UnexpectedTensor { tensor: String, found: String },
    #[error("tensor {tensor:?} is {found}, but the model's is {expected}")]
    DifferentTensor { tensor: String, expected: String, found: String },
    /// The message quotes a value of the update, so it is for the update's owner alone.
    #[error(
        "tensor {tensor:?} holds {value} at index {index}, outside ±{limit:?}; unless training \
         has diverged, double crypto.range until it fits, and add 1 to crypto.wire_bits each \
         time, or all other values lose precision"
    )]
    OutOfRange { tensor: String, index: usize, value: String, limit: f64 },
    #[error(
        "tensor {tensor:?} holds {value} at index {index}; only finite values can be averaged \
         (has training diverged?)"
    )]
    NotFinite { tensor: String, index: usize, value: String },
    #[error(
        "tensor {tensor:?} is infinite at index {index} in the shared model, and not in this update; \
         an infinity has no mean, so leave it as it is"
    )]
    #[non_exhaustive]
    InfinityChanged { tensor: String, index: usize },

    // Settings
    #[error("{key} is {found}; it must be {allowed}")]
    Setting { key: &'static str, found: String, allowed: String },
    #[error(
        "crypto.wire_bits = {wire_bits} leaves {purpose} no usable precision under {scheme} with \
         {selected} selected; raise it to {needed} or more"
    )]
    NoPrecision {
        wire_bits: u32,
        scheme: Scheme,
        selected: usize,
        purpose: &'static str,
        needed: u32,
    },

    // A round
    #[error("a round needs at least one participant")]
    NoParticipants,
    #[error("all weights are zero; at least one participant needs a positive weight")]
    ZeroWeight,
    #[error("a weight of {weight} is more than the round's total of {total}")]
    WeightAboveTotal { weight: u64, total: u64 },
    #[error("{uploads} uploads cannot have arrived from {selected} selected participants")]
    UploadCount { uploads: usize, selected: usize },
    #[error("there are ranges for {ranges} tensors, but the model has {tensors}")]
    RangesOfAnotherModel { ranges: usize, tensors: usize },
    #[error("the tied tensors are not the model's, or are not tied in this update")]
    OtherTies,
    #[error("the agreed scales are another model's, or too small for this update")]
    OtherScales,
    #[error("a shared state has {found} bytes where its layout calls for {expected}")]
    #[non_exhaustive]
    StateLength { found: u64, expected: u64 },

    // Keys and opening
    #[error("this is not a key for crypto.scheme = {scheme} at crypto.ring_degree = {ring_degree}")]
    KeyMismatch { scheme: Scheme, ring_degree: usize },
    #[error("a key share has {found} bytes where crypto.ring_degree calls for {expected}")]
    ShareLength { found: usize, expected: usize },
    #[error("a key share is damaged: it holds a number outside its field")]
    ShareValue,
    #[error("{answers} key holders answered, but crypto.threshold is {threshold}")]
    TooFewAnswers { answers: usize, threshold: usize },
    #[error(
        "the sum does not open: the key, the key holders' answers or the weight that arrived \
         do not belong to it"
    )]
    DoesNotOpen,
    #[error(transparent)]
    Ring(#[from] ringfed_ring::Error),
    #[error(transparent)]
    Ckks(#[from] ringfed_ckks::Error),
}

impl Error {
    pub(crate) fn limit(what: &'static str, found: u64, limit: u64) -> Result<(), Self> {
        if found <= limit { Ok(()) } else { Err(Self::TooLarge { what, found, limit }) }
    }

    pub(crate) fn setting(key: &'static str, found: impl ToString, allowed: impl ToString) -> Self {
        Self::Setting { key, found: found.to_string(), allowed: allowed.to_string() }
    }
}
