//! Names that release 1 offered, on top of what has replaced them.

use ringfed_bch::FrameCodec;
use ringfed_payload::{Frame, Payload};
use ringfed_protocol::{Digest, FrameFormat};

use crate::Error;
pub use crate::exchange::Attachment as Parcel;

/// A [`ringfed_payload::Framing`] that fails with this crate's [`Error`].
#[derive(Clone)]
pub struct Framing(ringfed_payload::Framing);

impl Framing {
    /// Fails if the format's words have an impossible width.
    pub fn new(format: FrameFormat) -> Result<Self, Error> {
        Ok(Self(ringfed_payload::Framing::new(format)?))
    }

    /// The format.
    pub fn format(&self) -> FrameFormat {
        self.0.format()
    }

    /// The code, for arithmetic on frames.
    pub fn codec(&self) -> &FrameCodec {
        self.0.codec()
    }

    /// The length of a frame.
    pub fn frame_bytes(&self, index: usize) -> usize {
        self.0.frame_bytes(index)
    }

    /// What a whole payload puts on the stream.
    pub fn transfer_bytes(&self) -> u64 {
        crate::transfer_bytes(&self.0)
    }

    /// Codes and digests one frame's words.
    pub fn encode(&self, words: &[u64]) -> Frame {
        self.0.encode(words)
    }

    /// Digests a frame of `words` words that is already coded, and clean.
    pub fn frame(&self, words: usize, bytes: Vec<u8>) -> Frame {
        self.0.frame(words, bytes)
    }

    /// Repairs a frame in place. Returns the symbols corrected, if the digest then matches.
    pub fn restore(&self, index: usize, frame: &mut [u8], expected: Digest) -> Option<usize> {
        self.0.restore(index, frame, expected)
    }

    /// Puts all the frames of a payload together.
    pub fn assemble(self, frames: Vec<Frame>) -> Payload {
        self.0.assemble(frames)
    }
}

impl From<Framing> for ringfed_payload::Framing {
    fn from(framing: Framing) -> Self {
        framing.0
    }
}
