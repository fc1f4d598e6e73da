//! Words in coded frames, each named by its digest, whatever carries them.
//!
//! A [`Framing`] turns words into frames and repairs them. A [`Payload`] is all the frames of an
//! upload, a sum or a model, and exists only once they match their manifest.

use std::ops::Range;
use std::sync::LazyLock;

use bytes::Bytes;
use rayon::prelude::*;
use ringfed_aggregation::{SEGMENT_WORDS, Segments};
use ringfed_bch::{Code, FrameCodec};
use ringfed_protocol::{Coding, Digest, FrameFormat, Manifest, Statement};

/// A format whose words have an impossible width.
#[derive(Debug, thiserror::Error)]
#[error("a bad manifest: {0}")]
pub struct BadFormat(#[from] ringfed_bch::Error);

/// Makes and checks the frames of one [`FrameFormat`].
#[derive(Clone)]
pub struct Framing {
    format: FrameFormat,
    codec: FrameCodec,
}

/// A frame with its digest.
pub struct Frame {
    bytes: Bytes,
    digest: Digest,
}

/// Frames that match their manifest. Clones share the bytes.
#[derive(Clone)]
pub struct Payload {
    framing: Framing,
    manifest: Manifest,
    digest: Digest,
    frames: Vec<Bytes>,
}

impl Framing {
    /// Fails if the format's words have an impossible width.
    pub fn new(format: FrameFormat) -> Result<Self, BadFormat> {
        static CODE: LazyLock<Code> = LazyLock::new(Code::default);
        let codec = match format.coding {
            Coding { enabled: false, .. } => FrameCodec::uncoded(format.symbol_bits),
            Coding { interleave, .. } => {
                FrameCodec::new(CODE.clone(), format.symbol_bits, interleave)
            }
        };
        Ok(Self { format, codec: codec? })
    }

    /// The word width, word count and coding that all frames share.
    pub fn format(&self) -> FrameFormat {
        self.format
    }

    /// The code, for arithmetic on frames.
    pub fn codec(&self) -> &FrameCodec {
        &self.codec
    }

    /// The length of a frame.
    pub fn frame_bytes(&self, index: usize) -> usize {
        self.codec.frame_bytes(self.format.words_in(index))
    }

    /// The length of all frames, end to end.
    pub fn payload_bytes(&self) -> u64 {
        let Some(last) = self.format.frames().checked_sub(1) else { return 0 };
        let length = |index| self.frame_bytes(index) as u64;
        last.saturating_mul(length(0)).saturating_add(length(last as usize))
    }

    /// Codes and digests one frame's words.
    pub fn encode(&self, words: &[u64]) -> Frame {
        self.frame(words.len(), self.codec.encode(words))
    }

    /// Digests a frame of `words` words that is already coded, and clean.
    pub fn frame(&self, words: usize, bytes: Vec<u8>) -> Frame {
        Frame { digest: self.digest(words, &bytes), bytes: bytes.into() }
    }

    /// Parity that follows the words is left out, since the words of a clean frame decide it.
    fn digest(&self, words: usize, clean: &[u8]) -> Digest {
        Digest::of(&clean[..self.codec.deciding_bytes(words)])
    }

    /// Repairs a frame in place. Returns the symbols corrected, if the digest then matches.
    pub fn restore(&self, index: usize, frame: &mut [u8], expected: Digest) -> Option<usize> {
        self.rebuild(index, frame, &[], expected)
    }

    /// As [`restore`](Self::restore), for a frame whose `erased` bytes never arrived.
    pub fn rebuild(
        &self,
        index: usize,
        frame: &mut [u8],
        erased: &[Range<usize>],
        expected: Digest,
    ) -> Option<usize> {
        let words = self.format.words_in(index);
        let corrected = self.codec.repair(frame, words, erased).ok()?;
        (self.digest(words, frame) == expected).then_some(corrected)
    }

    /// Puts all the frames of a payload together.
    pub fn assemble(self, frames: Vec<Frame>) -> Payload {
        let (frames, digests) = frames.into_iter().map(|frame| (frame.bytes, frame.digest)).unzip();
        let manifest = Manifest { format: self.format, frames: digests };
        Payload::verified(self, manifest, frames)
    }
}

impl Payload {
    /// For frames that [`Framing::rebuild`] has matched with `manifest`.
    #[doc(hidden)]
    pub fn verified(framing: Framing, manifest: Manifest, frames: Vec<Bytes>) -> Self {
        Self { framing, digest: manifest.digest(), manifest, frames }
    }

    /// Codes plain bytes, four to a word.
    pub fn from_bytes(coding: Coding, bytes: &[u8]) -> Self {
        let format = FrameFormat::for_bytes(coding, bytes.len() as u64);
        let framing = Framing::new(format).expect("32 bits is a valid width");
        let frames = bytes
            .par_chunks(4 * SEGMENT_WORDS)
            .map(|chunk| framing.encode(&words_of(chunk)))
            .collect();
        framing.assemble(frames)
    }

    /// The first `length` bytes of what [`from_bytes`](Self::from_bytes) coded.
    pub fn into_bytes(self, length: u64) -> Vec<u8> {
        let format = self.manifest.format;
        let mut bytes = Vec::with_capacity(4 * format.words as usize);
        let mut words = Vec::new();
        for (index, frame) in self.frames.into_iter().enumerate() {
            words.resize(format.words_in(index), 0);
            self.framing.codec.read(&frame, &mut words);
            bytes.extend(words.iter().flat_map(|&word| (word as u32).to_le_bytes()));
        }
        bytes.truncate(length as usize);
        bytes
    }

    /// Splits frames that were stored end to end, repairing what the disk damaged.
    pub fn from_concatenated(manifest: &Manifest, mut bytes: Bytes) -> Option<Self> {
        let framing = Framing::new(manifest.format).ok()?;
        let mut frames = Vec::new();
        for (index, &digest) in manifest.frames.iter().enumerate() {
            let length =
                Some(framing.frame_bytes(index)).filter(|&length| length <= bytes.len())?;
            let mut frame = bytes.split_to(length);
            let words = manifest.format.words_in(index);
            if !framing.codec.is_clean(&frame, words) || framing.digest(words, &frame) != digest {
                let mut copy = frame.to_vec();
                framing.restore(index, &mut copy, digest)?;
                frame = copy.into();
            }
            frames.push(frame);
        }
        let is_whole = bytes.is_empty() && manifest.has_format(manifest.format);
        is_whole.then(|| Self::verified(framing, manifest.clone(), frames))
    }

    #[doc(hidden)]
    pub fn framing(&self) -> &Framing {
        &self.framing
    }

    /// The digests that the frames match, which is what travels in a signed message.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// The digest of the manifest, by which the payload is fetched.
    pub fn digest(&self) -> Digest {
        self.digest
    }

    /// The frames, parity included.
    pub fn frames(&self) -> &[Bytes] {
        &self.frames
    }

    /// Gives up the frames, so that their memory can be reused.
    pub fn into_frames(self) -> Vec<Bytes> {
        self.frames
    }
}

impl Segments for Payload {
    fn read(&self, index: usize, words: &mut [u64]) {
        self.framing.codec.read(&self.frames[index], words);
    }

    fn memory(&self, index: usize) -> &[u8] {
        let words = self.manifest.format.words_in(index);
        &self.frames[index][..self.framing.codec.deciding_bytes(words)]
    }
}

/// Four bytes to a word, lowest first, with the last word padded.
#[doc(hidden)]
pub fn words_of(bytes: &[u8]) -> Vec<u64> {
    let (whole, rest) = bytes.as_chunks();
    let last = rest.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
    let whole = whole.iter().map(|&word| u64::from(u32::from_le_bytes(word)));
    whole.chain((!rest.is_empty()).then_some(last)).collect()
}

impl std::fmt::Debug for Payload {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Payload({:?})", self.digest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With 12 symbols of padding, and with a last byte that holds both words and parity.
    const WORDS: usize = 200;

    fn framings() -> impl Iterator<Item = Framing> {
        let kinds = [(true, 32), (true, 19), (false, 32)].into_iter();
        kinds.map(|(interleave, symbol_bits)| {
            let coding = Coding { enabled: true, interleave };
            Framing::new(FrameFormat { coding, symbol_bits, words: WORDS as u64 }).unwrap()
        })
    }

    fn payload(framing: &Framing) -> Payload {
        let words: Vec<u64> = (1..=WORDS as u64).map(|i| i * 0x9e37_79b9).collect();
        framing.clone().assemble(vec![framing.encode(&words)])
    }

    #[test]
    fn no_damaged_byte_is_kept_though_the_digest_leaves_out_the_parity() {
        for framing in framings() {
            let sent = payload(&framing);
            let stored = |bytes: Vec<u8>| Payload::from_concatenated(&sent.manifest, bytes.into());
            for byte in 0..framing.frame_bytes(0) {
                let mut frame = sent.frames[0].to_vec();
                frame[byte] ^= 0xff;
                assert_eq!(stored(frame).unwrap().frames, sent.frames);
            }
            let mut wrecked = sent.frames[0].to_vec();
            wrecked.iter_mut().rev().take(90).zip(1u8..).for_each(|(byte, n)| *byte ^= n);
            assert!(stored(wrecked).is_none_or(|payload| payload.frames == sent.frames));
        }
    }

    #[test]
    fn a_codeword_that_differs_in_any_word_or_in_its_padding_is_refused() {
        for framing in framings() {
            let sent = payload(&framing);
            for place in 0..WORDS + 12 {
                let mut change = [0; WORDS + 12];
                change[place] = 1 << (framing.format.symbol_bits - 1);
                let mut frame = sent.frames[0].to_vec();
                framing.codec.add(&mut frame, &framing.codec.encode(&change));
                assert!(framing.codec.is_clean(&frame, WORDS));
                assert_eq!(framing.restore(0, &mut frame, sent.manifest.frames[0]), None);
            }
        }
    }
}
