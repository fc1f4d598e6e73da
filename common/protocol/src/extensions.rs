//! The typed list with which protocol 2 ends a statement, so that it can grow without a protocol 3.

use bytes::Bytes;
use ringfed_aggregation::exact::Ties;
use ringfed_aggregation::{MAX_KEY_HOLDERS, at_most};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Digest, decode, encode};

const MAX_EXTENSIONS: usize = 64;

/// What a list may hold. A kind's number and form never change.
pub trait Extension: Serialize + DeserializeOwned {
    const KIND: u16;
    /// Whether a node that does not know it must refuse the statement.
    const IS_CRITICAL: bool = true;
}

/// Of a roster: no number bounds the values.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct AutoRange;

/// Of an announcement: which of the round's sums it is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Purpose {
    /// The weighted updates. It is the only sum of protocol 1.
    Update,
    /// Each tensor's largest exponent.
    Scales,
}

/// Of a claim in the sum of scales: the weight of the update that will follow.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Weight(pub u64);

/// Of a publication: the key to the model, sealed for a coordinator that may open sums.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SealedModelKey(pub Bytes);

/// Of a roster that departs from weights by examples, with no limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Weighting {
    /// Whether every update weighs 1.
    pub is_equal: bool,
    /// The most of a sum's weight that one member may have.
    pub max_share: Option<f64>,
}

/// Of an announcement: the name of each holder's short-lived key, in the roster's order. A holder
/// without one gets no share.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HolderKeys(
    #[serde(deserialize_with = "at_most::<MAX_KEY_HOLDERS, _, _>")] pub Vec<Option<Digest>>,
);

/// Makes an upload's pad and shares unlike any other's, even for the same announcement.
pub type Nonce = [u8; 16];

/// Of a claim, wherever the participants have a group secret.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Attestation {
    pub nonce: Nonce,
    /// The state digest of the model that was trained from.
    pub state: Digest,
    /// The upload's tag.
    pub tag: Bytes,
}

macro_rules! kinds {
    ($($extension:ty = $kind:literal),+) => {
        $(impl Extension for $extension { const KIND: u16 = $kind; })+
    };
}

// A claim's ties are those of its update, and an announcement's those that all updates have.
kinds!(AutoRange = 1, Purpose = 2, Ties = 3, Weight = 4, SealedModelKey = 5);
kinds!(Weighting = 6, HolderKeys = 7, Attestation = 8);

/// By ascending kind.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Extensions(
    #[serde(deserialize_with = "at_most::<MAX_EXTENSIONS, _, _>")] Vec<(u16, bool, Bytes)>,
);

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BadExtension {
    #[error("it needs extension {0}, which this ringfed does not know; upgrade ringfed")]
    Unknown(u16),
    #[error("its extension {0} is missing, repeated or malformed")]
    Malformed(u16),
}

impl Extensions {
    pub fn with<E: Extension>(mut self, extension: &E) -> Self {
        self.0.retain(|&(kind, ..)| kind != E::KIND);
        self.0.push((E::KIND, E::IS_CRITICAL, encode(extension).into()));
        self.0.sort_by_key(|&(kind, ..)| kind);
        self
    }

    pub fn get<E: Extension>(&self) -> Result<Option<E>, BadExtension> {
        let found = self.0.iter().find(|&&(kind, ..)| kind == E::KIND);
        found
            .map(|(.., body)| decode(body).map_err(|_| BadExtension::Malformed(E::KIND)))
            .transpose()
    }

    pub fn require<E: Extension>(&self) -> Result<E, BadExtension> {
        self.get()?.ok_or(BadExtension::Malformed(E::KIND))
    }

    /// Refuses a list that is out of order, or has a critical kind that is not `known`.
    pub fn check(&self, known: &[u16]) -> Result<(), BadExtension> {
        if let Some([(kind, ..), _]) = self.0.array_windows().find(|[a, b]| a.0 >= b.0) {
            return Err(BadExtension::Malformed(*kind));
        }
        let unknown =
            self.0.iter().find(|(kind, is_critical, _)| *is_critical && !known.contains(kind));
        unknown.map_or(Ok(()), |&(kind, ..)| Err(BadExtension::Unknown(kind)))
    }

    /// Names a statement by the digest of its `body` and its list, if it has one.
    pub(crate) fn digest(body: Digest, list: Option<&Self>) -> Digest {
        list.map_or(body, |list| Digest::in_context("ringfed 2 extended", &(body, list)))
    }
}
