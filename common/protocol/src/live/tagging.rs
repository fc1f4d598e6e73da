//! The tags by which an opener knows that a sum is the sum of its contributors' uploads.
//!
//! An upload's tag is H(words) + pad. H is linear, so the coordinator adds the tags as it adds the
//! words. H and the pads follow from the group's secret, which it lacks.

use std::fmt;

use bytes::Bytes;
use ringfed_aggregation::Segments;
use ringfed_aggregation::exact::{Tag, TagKey};
use zeroize::Zeroizing;

use super::Sum;
use crate::extensions::{Attestation, Nonce};
use crate::{Digest, FrameFormat, GroupSecret, MemberId};

/// The sum of the contributors' tags, and the nonce of each.
#[derive(Clone, Debug, PartialEq)]
pub struct SumTag {
    pub tag: Bytes,
    /// End to end, so that a thousand of them are copied and hashed at once.
    pub nonces: Bytes,
}

/// Makes and checks the tags of one sum.
pub struct Tagger {
    key: TagKey,
    pad_key: Zeroizing<[u8; 32]>,
    format: FrameFormat,
    state: Digest,
}

impl SumTag {
    /// Adds up the tags of uploads in `format`. None if one is malformed.
    pub fn of(format: FrameFormat, uploads: &[Attestation]) -> Option<Self> {
        let mut sum = Tag::zero(format.symbol_bits);
        for upload in uploads {
            sum.add(&Tag::from_bytes(&upload.tag, format.symbol_bits)?);
        }
        let nonces = uploads.iter().flat_map(|upload| upload.nonce).collect();
        Some(Self { tag: sum.to_bytes().into(), nonces })
    }
}

impl Tagger {
    /// The pads depend on the `state` digest too, so that a sum opens only for a member who holds
    /// the model that all contributors trained from.
    pub fn new(
        group: &GroupSecret,
        announcement: Digest,
        format: FrameFormat,
        state: Digest,
    ) -> Self {
        let derive = |context, state: &[u8]| {
            let mut hasher = group.hasher(context);
            Zeroizing::new(<[u8; 32]>::from(
                hasher.update(&announcement.0).update(state).finalize(),
            ))
        };
        let key = TagKey::new(&derive("ringfed 2 tag key", &[]), format.symbol_bits);
        Self { key, pad_key: derive("ringfed 2 tag pads", &state.0), format, state }
    }

    /// The key that chooses H.
    pub fn key(&self) -> &TagKey {
        &self.key
    }

    /// What `member` says in its claim of an upload with this H. The nonce must be fresh.
    pub fn attest(&self, member: MemberId, nonce: Nonce, hash: Tag) -> Attestation {
        let mut tag = hash;
        tag.add(&self.pad(member, &nonce));
        Attestation { nonce, state: self.state, tag: tag.to_bytes().into() }
    }

    /// Whether `words` are the uploads of the contributors of `sum`, each added once.
    pub fn accepts(&self, sum: &Sum, words: &impl Segments) -> bool {
        let Some(SumTag { tag, nonces }) = &sum.tag else { return false };
        let (nonces, []) = nonces.as_chunks() else { return false };
        let mut expected = self.key.hash(words, self.format.words as usize);
        for (&member, nonce) in sum.contributors.iter().zip(nonces) {
            expected.add(&self.pad(member, nonce));
        }
        nonces.len() == sum.contributors.len()
            && Tag::from_bytes(tag, self.format.symbol_bits)
                .is_some_and(|tag| tag.matches(&expected))
    }

    fn pad(&self, member: MemberId, nonce: &Nonce) -> Tag {
        let mut name = [0; size_of::<MemberId>() + size_of::<Nonce>()];
        let (first, rest) = name.split_at_mut(size_of::<MemberId>());
        first.copy_from_slice(&member.0.to_le_bytes());
        rest.copy_from_slice(nonce);
        let seed = Zeroizing::new(blake3::keyed_hash(&self.pad_key, &name));
        Tag::pad(seed.as_bytes(), self.format.symbol_bits)
    }
}

impl fmt::Debug for Tagger {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Tagger").finish_non_exhaustive()
    }
}
