//! The `crypto.*` settings that decide how updates become words.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::lattice::{DEGREES, SMALLEST_SECURE_DEGREE};
use crate::precision::Precision;

pub(crate) const WIRE_BITS: RangeInclusive<u32> = 16..=64;

/// How updates are hidden from the coordinator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scheme {
    /// Every upload has a key of its own, and only the sum of the keys is ever recovered.
    OneTimeKey,
    /// CKKS slots under one key pair that all participants share.
    PublicKey,
    /// No encryption: the same fixed-point words, as a baseline.
    Plaintext,
}

impl Scheme {
    /// Word size at which the scheme averages float32 models with an error near 10⁻⁶.
    pub fn default_wire_bits(self) -> u32 {
        match self {
            Self::OneTimeKey | Self::Plaintext => 32,
            Self::PublicKey => 48,
        }
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::OneTimeKey => "one-time-key",
            Self::PublicKey => "public-key",
            Self::Plaintext => "plaintext",
        })
    }
}

/// What all members of a federation must agree on to add their updates.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    /// How updates are hidden.
    pub scheme: Scheme,
    /// Coefficients in a polynomial. 2048 is the fastest that is secure, with the smallest shares.
    pub ring_degree: usize,
    /// Bits in a word, 16 to 64. Each one more, up to about 40, halves the error.
    pub wire_bits: u32,
    /// The largest magnitude of a float. Halving it halves the error.
    pub range: f64,
    /// Allows a ring degree of 1024, which is far below 128-bit security.
    pub insecure_small_ring: bool,
}

impl Settings {
    /// Names the first setting that is not allowed.
    pub fn check(&self) -> Result<(), Error> {
        let &Self { ring_degree, wire_bits, range, insecure_small_ring, .. } = self;
        if !DEGREES.contains(&ring_degree)
            || (ring_degree < SMALLEST_SECURE_DEGREE && !insecure_small_ring)
        {
            let allowed = "2048, 4096 or 8192 (1024 is below 128-bit security, and needs \
                           crypto.insecure_small_ring = true)";
            return Err(Error::setting("crypto.ring_degree", ring_degree, allowed));
        }
        if !WIRE_BITS.contains(&wire_bits) {
            return Err(Error::setting("crypto.wire_bits", wire_bits, "from 16 to 64"));
        }
        check_range(range)?;
        Precision::new(*self, 1, 1, false).map(drop)
    }

    /// Whether updates are encrypted with 128-bit security. False for `plaintext`.
    pub fn is_secure(&self) -> bool {
        self.scheme != Scheme::Plaintext && self.ring_degree >= SMALLEST_SECURE_DEGREE
    }
}

/// The bounds keep every gain and step of a widened range a normal `f64`.
pub(crate) fn check_range(range: f64) -> Result<(), Error> {
    if (1e-30..=1e30).contains(&range) {
        return Ok(());
    }
    Err(Error::setting("crypto.range", format!("{range:?}"), "a positive number, 1e-30 to 1e30"))
}
