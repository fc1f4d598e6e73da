//! Changing a sum's words and its tag, with and without a member's help.

use ringfed_aggregation::{SEGMENT_WORDS, Segments};
use ringfed_protocol::extensions::Attestation;
use ringfed_protocol::live::{Sum, SumTag, Tagger};
use ringfed_protocol::round::Grant;
use ringfed_protocol::{Digest, GroupSecret, MemberId};
use ringfed_transport::{Framing, Payload};

use super::{Script, Set, Uploaded};

pub(super) const WRONG_TAG: &str = "its tag is wrong";

pub(super) fn words(payload: &Payload) -> Vec<u64> {
    let mut words = vec![0; payload.manifest().format.words as usize];
    for (segment, words) in words.chunks_mut(SEGMENT_WORDS).enumerate() {
        payload.read(segment, words);
    }
    words
}

impl Uploaded {
    pub(super) fn attestation(&self) -> Option<Attestation> {
        self.message.claim.extensions()?.get().unwrap()
    }
}

impl Set {
    /// The set with other words, for which parity, digests and manifest are right.
    pub(super) fn with_words(&self, words: &[u64]) -> Self {
        let framing = Framing::new(self.sum.manifest.format).unwrap();
        let frames = words.chunks(SEGMENT_WORDS).map(|words| framing.encode(words)).collect();
        let payload = framing.assemble(frames);
        let sum = Sum { manifest: payload.manifest().clone(), ..self.sum.clone() };
        Self { uploads: self.uploads.clone(), sum, payload }
    }
}

impl Script {
    /// The group's secret, as member 0 can give it away.
    pub(super) fn secret(&self) -> GroupSecret {
        let (grant, identity) = (self.published.grant(0), self.cast.identity(MemberId(0)));
        Grant::open(&grant, &self.cast.roster, identity).unwrap()
    }

    /// The set with the tag that a member expects of its words, if that member holds `state`.
    pub(super) fn retag(&self, mut set: Set, state: Digest) -> Set {
        let Sum { announcement, contributors, manifest, tag, .. } = &mut set.sum;
        let tagger = Tagger::new(&self.secret(), announcement.digest(), manifest.format, state);
        let (all, none) = (words(&set.payload), vec![0; manifest.format.words as usize]);
        let attest = |(at, &member): (usize, _)| {
            let words = if at == 0 { &all } else { &none };
            tagger.attest(member, [at as u8; 16], tagger.key().hash(words, words.len()))
        };
        let attested: Vec<_> = contributors.iter().enumerate().map(attest).collect();
        *tag = SumTag::of(manifest.format, &attested);
        set
    }
}
