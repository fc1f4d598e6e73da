//! BLAKE3 digests, and the statements that are hashed and signed.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A BLAKE3 digest of public data.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Digest(pub [u8; 32]);

impl Digest {
    /// The digest of raw bytes.
    pub fn of(bytes: &[u8]) -> Self {
        Self(blake3::hash(bytes).into())
    }

    /// The digest of an encoded value, in a domain of its own.
    pub fn in_context(context: &str, value: &impl Serialize) -> Self {
        Self(blake3::derive_key(context, &crate::encode(value)))
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&blake3::Hash::from(self.0).to_hex())
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.to_string()[..12])
    }
}

/// Something that can be named by its digest, and signed.
pub trait Statement: Serialize + Sized {
    /// Separates this kind from all others, so that no signature serves two purposes.
    const CONTEXT: &'static str;

    /// The kinds of extension that this program knows for it.
    #[doc(hidden)]
    const EXTENSIONS: &'static [u16] = &[];

    /// Names this statement.
    fn digest(&self) -> Digest {
        Digest::in_context(Self::CONTEXT, self)
    }
}
