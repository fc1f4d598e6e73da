//! What protocol 2 signs and stores. Nothing here may change once it is released.
//!
//! A form of version 2 starts with what none of version 1 can, so a reader needs no context.

use std::fmt;
use std::sync::Arc;

use bytes::Bytes;
use ed25519_dalek::Signature;
use ringfed_aggregation::{Layout, MAX_KEY_HOLDERS, Ranges, at_most};
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::CodingV1;
use crate::identity::Proof;
use crate::live::{
    Announcement, Checkpoint, Encapsulation, HolderKey, SealedState, Snapshot, Sum, SumTag, Voucher,
};
use crate::round::{self, Answer, Publication, SealedModel};
use crate::{Coding, Digest, MAX_MEMBERS, Manifest, MemberId, Privacy, Signed};

forms! {
    struct SumTagV2 for SumTag { tag: Bytes, nonces: Bytes }
    struct HolderKeyV2 for HolderKey {
        roster: Digest,
        holder: MemberId,
        first_round: u64,
        key: Bytes,
    }
    struct EncapsulationV2 for Encapsulation {
        roster: Digest,
        member: MemberId,
        holder: MemberId,
        key: Digest,
        sealed: Bytes,
    }
    enum CheckpointV2 for Checkpoint {
        Published(Box<Signed<Publication>>),
        Sum(Sum),
        Snapshot(Box<Snapshot>),
    }
    struct SnapshotV2 for Snapshot {
        sealed: SealedState,
        #[serde(deserialize_with = "at_most::<MAX_KEY_HOLDERS, _, _>")]
        vouchers: Vec<Signed<Voucher>>,
    }
    struct SealedStateV2 for SealedState {
        roster: Digest,
        group: Digest,
        job: String,
        round: u64,
        checkpoint: Digest,
        layout: Layout,
        state: Digest,
        model: SealedModel,
    }
    struct VoucherV2 for Voucher { sealed: Digest, witness: MemberId }
}

/// Stands where version 1 has a signature, which it cannot be: a signature's last byte is below 17.
/// The extensions and the signature follow.
const EXTENDED: [u8; Signature::BYTE_SIZE] = [0xff; _];

impl Serialize for Proof {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Some(extensions) = &self.extensions else {
            return self.signature.serialize(serializer);
        };
        (Signature::from_bytes(&EXTENDED), extensions, self.signature).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Proof {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Parts;

        impl<'de> Visitor<'de> for Parts {
            type Value = Proof;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a signature")
            }

            fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Proof, E> {
                Signature::from_slice(bytes).map(Proof::plain).map_err(E::custom)
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<Proof, A::Error> {
                let first: Signature = next(&mut parts)?;
                Ok(match first.to_bytes() {
                    EXTENDED => {
                        Proof { extensions: Some(next(&mut parts)?), signature: next(&mut parts)? }
                    }
                    _ => Proof::plain(first),
                })
            }
        }

        // Programs may keep signed statements in formats that would not take one for a tuple.
        if deserializer.is_human_readable() {
            return Signature::deserialize(deserializer).map(Proof::plain);
        }
        deserializer.deserialize_tuple(3, Parts)
    }
}

impl Proof {
    fn plain(signature: Signature) -> Self {
        Self { extensions: None, signature }
    }
}

/// Stands where version 1 has the round's number, which starts from 1. The terms and the
/// extensions follow.
const NO_ROUND: u64 = 0;

/// Version 1 of an announcement, after its round's number.
#[derive(Deserialize)]
struct AfterTheRound {
    roster: Digest,
    privacy: Privacy,
    group: Digest,
    base: Digest,
    layout: Layout,
    ranges: Ranges,
    #[serde(with = "CodingV1")]
    coding: Coding,
    #[serde(deserialize_with = "at_most::<MAX_MEMBERS, _, _>")]
    weights: Vec<(MemberId, u64)>,
}

impl Serialize for Announcement {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.extensions {
            Some(extensions) => (NO_ROUND, &self.terms, extensions).serialize(serializer),
            None => self.terms.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Announcement {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Parts;

        impl<'de> Visitor<'de> for Parts {
            type Value = Announcement;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("an announcement")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<Announcement, A::Error> {
                let round = next(&mut parts)?;
                if round == NO_ROUND {
                    let terms = next(&mut parts)?;
                    return Ok(Announcement { terms, extensions: Some(next(&mut parts)?) });
                }
                let AfterTheRound { roster, privacy, group, base, layout, ranges, coding, weights } =
                    next(&mut parts)?;
                let terms = round::Announcement {
                    round,
                    roster,
                    privacy,
                    group,
                    base,
                    layout,
                    ranges,
                    coding,
                    weights,
                };
                Ok(terms.into())
            }
        }

        deserializer.deserialize_tuple(3, Parts)
    }
}

/// Version 1 of a sum. If its announcement is of version 2, the tag follows.
#[derive(Serialize, Deserialize)]
struct Untagged {
    announcement: Arc<Announcement>,
    #[serde(deserialize_with = "at_most::<MAX_MEMBERS, _, _>")]
    contributors: Vec<MemberId>,
    manifest: Manifest,
    answers: Vec<Signed<Answer>>,
}

impl Serialize for Sum {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { announcement, contributors, manifest, answers, tag } = self.clone();
        let untagged = Untagged { announcement, contributors, manifest, answers };
        match self.announcement.extensions {
            Some(_) => (untagged, tag).serialize(serializer),
            None => untagged.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Sum {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Parts;

        impl<'de> Visitor<'de> for Parts {
            type Value = Sum;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a sum")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<Sum, A::Error> {
                let Untagged { announcement, contributors, manifest, answers } = next(&mut parts)?;
                let tag = if announcement.extensions.is_some() { next(&mut parts)? } else { None };
                Ok(Sum { announcement, contributors, manifest, answers, tag })
            }
        }

        deserializer.deserialize_tuple(2, Parts)
    }
}

fn next<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(parts: &mut A) -> Result<T, A::Error> {
    parts.next_element()?.ok_or_else(|| de::Error::custom("a form ends too soon"))
}
