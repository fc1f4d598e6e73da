//! Version 1 of everything that is signed or stored. Nothing here may ever change.
//!
//! Postcard writes no names, so the order and the types below are the format. The live types take
//! their encoding from here, and no longer compile if they lose or gain a field that a form must
//! fill. The module `v2` has what protocol 2 adds.

use std::sync::Arc;

use bytes::Bytes;
use ringfed_aggregation::{Layout, Ranges, Scheme, Settings, at_most};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::config::Reveal;
use crate::message::Commit;
use crate::roster::MAX_HOSTS;
use crate::round::{
    Announcement, Answer, Checkpoint, Claim, Endorsement, Grant, Publication, SealedModel, Sum,
};
use crate::{
    Coding, Digest, FrameFormat, LeftOut, MAX_MEMBERS, Manifest, Member, MemberId, Privacy,
    PublicKeys, RosterBody, RoundRecord, Server, Signed, SigningPublicKey, Timings, TransferCounts,
};

/// Declares each form, and makes it the encoding of the live type that it names.
macro_rules! forms {
    ($($kind:tt $form:ident for $live:ident $body:tt)+) => {
        $(const _: () = {
            type Live = $live;

            #[derive(Serialize, Deserialize)]
            #[serde(remote = "Live")]
            $kind $form $body

            impl Serialize for Live {
                fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    $form::serialize(self, serializer)
                }
            }

            impl<'de> Deserialize<'de> for Live {
                fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                    $form::deserialize(deserializer)
                }
            }
        };)+
    };
}

mod v2;

// The roster.
forms! {
    struct RosterV1 for RosterBody {
        operator: SigningPublicKey,
        number: u64,
        authority: Bytes,
        coordinator: Server,
        relay: Option<Server>,
        members: Vec<Member>,
        revoked: Vec<(MemberId, SigningPublicKey)>,
        publisher: MemberId,
        privacy: Privacy,
    }
    struct ServerV1 for Server {
        #[serde(deserialize_with = "at_most::<MAX_HOSTS, _, _>")]
        hosts: Vec<String>,
        port: u16,
        keys: PublicKeys,
        certificate: Bytes,
    }
    struct MemberV1 for Member { id: MemberId, name: String, keys: PublicKeys, certificate: Bytes }
    struct PublicKeysV1 for PublicKeys { signing: SigningPublicKey, sealing: Bytes, tls: [u8; 32] }
    struct PrivacyV1 for Privacy {
        #[serde(with = "SettingsV1")]
        settings: Settings,
        #[serde(with = "RevealV1")]
        reveal: Reveal,
        #[serde(deserialize_with = "at_most::<MAX_MEMBERS, _, _>")]
        holders: Vec<MemberId>,
        threshold: usize,
        min_participants: usize,
    }
}

// The statements of a round.
forms! {
    struct GrantV1 for Grant { roster: Digest, group: Digest, member: MemberId, sealed: Bytes }
    struct PublicationV1 for Publication {
        roster: Digest,
        group: Digest,
        layout: Layout,
        ranges: Ranges,
        model: Option<SealedModel>,
    }
    struct SealedModelV1 for SealedModel { bytes: u64, manifest: Manifest }
    struct AnnouncementV1 for Announcement {
        round: u64,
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
    struct ManifestV1 for Manifest { format: FrameFormat, frames: Vec<Digest> }
    struct FrameFormatV1 for FrameFormat {
        #[serde(with = "CodingV1")]
        coding: Coding,
        symbol_bits: u32,
        words: u64,
    }
    struct ClaimV1 for Claim {
        announcement: Digest,
        member: MemberId,
        payload: Digest,
        shares: Vec<Digest>,
    }
    struct EndorsementV1 for Endorsement { sum: Digest, set: Digest, holder: MemberId }
    struct AnswerV1 for Answer {
        subject: Endorsement,
        for_participants: Bytes,
        for_coordinator: Option<Bytes>,
    }
    struct SumV1 for Sum {
        announcement: Arc<Announcement>,
        #[serde(deserialize_with = "at_most::<MAX_MEMBERS, _, _>")]
        contributors: Vec<MemberId>,
        manifest: Manifest,
        answers: Vec<Signed<Answer>>,
    }
    enum CheckpointV1 for Checkpoint { Published(Box<Signed<Publication>>), Sum(Sum) }
}

// The account of a round, in the coordinator's state and, by these names, in its journal.
forms! {
    struct CommitV1 for Commit {
        checkpoint: Digest,
        round: u64,
        rounds_completed: u64,
        timings: Timings,
    }
    struct RoundRecordV1 for RoundRecord {
        round: u64,
        rounds_completed: u64,
        abandoned: Option<String>,
        participants: Vec<String>,
        left_out: Vec<LeftOut>,
        parameters: u64,
        upload_bytes: u64,
        received: TransferCounts,
        sum_symbols_corrected: u64,
        timings: Timings,
    }
    struct LeftOutV1 for LeftOut { name: String, reason: String }
    struct TimingsV1 for Timings {
        waiting_ms: f64,
        uploading_ms: f64,
        storing_ms: f64,
        key_holders_ms: f64,
        opening_ms: f64,
    }
    struct TransferCountsV1 for TransferCounts {
        bytes: u64,
        symbols_corrected: u64,
        frames_resent: u64,
    }
}

// These four are settings too, and keep an encoding of their own for TOML.

#[derive(Serialize, Deserialize)]
#[serde(remote = "Settings")]
struct SettingsV1 {
    #[serde(with = "SchemeV1")]
    scheme: Scheme,
    ring_degree: usize,
    wire_bits: u32,
    range: f64,
    insecure_small_ring: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Scheme", rename_all = "kebab-case")]
enum SchemeV1 {
    OneTimeKey,
    PublicKey,
    Plaintext,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Reveal", rename_all = "kebab-case")]
enum RevealV1 {
    Participants,
    Coordinator,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Coding")]
struct CodingV1 {
    enabled: bool,
    interleave: bool,
}
