//! Descriptions of coded payloads. A manifest travels inside a signed message.

use ringfed_aggregation::SEGMENT_WORDS;
use serde::{Deserialize, Serialize};

use crate::{Digest, Statement};

/// The `[code]` section: how payloads are protected against faults.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Coding {
    /// Adds Ring-BCH parity, 21 symbols for every 106. Without it damage is only detected.
    pub enabled: bool,
    /// Spreads each block over its frame, so that a burst touches many blocks lightly.
    pub interleave: bool,
}

impl Default for Coding {
    fn default() -> Self {
        Self { enabled: true, interleave: true }
    }
}

/// All that decides the size and layout of a payload's frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameFormat {
    /// Whether frames have parity, and whether their blocks are interleaved.
    pub coding: Coding,
    /// The width of a word.
    pub symbol_bits: u32,
    /// The number of words in the whole payload, parity apart.
    pub words: u64,
}

impl FrameFormat {
    /// The format of a payload of plain bytes, four to a word.
    pub fn for_bytes(coding: Coding, bytes: u64) -> Self {
        Self { coding, symbol_bits: 32, words: bytes.div_ceil(4) }
    }

    /// The number of frames.
    pub fn frames(&self) -> u64 {
        self.words.div_ceil(SEGMENT_WORDS as u64)
    }

    /// The number of words in one frame.
    pub fn words_in(&self, frame: usize) -> usize {
        let before = (frame as u64).saturating_mul(SEGMENT_WORDS as u64);
        self.words.saturating_sub(before).min(SEGMENT_WORDS as u64) as usize
    }
}

/// Names a payload, frame by frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Manifest {
    /// The layout of the frames.
    pub format: FrameFormat,
    /// The digest of each frame. If it is coded and interleaved, with B blocks of k-bit symbols,
    /// only its first ⌈106·B·k/8⌉ bytes count: they decide the rest of a codeword.
    pub frames: Vec<Digest>,
}

impl Manifest {
    /// Whether this describes a whole payload of the `expected` format.
    pub fn has_format(&self, expected: FrameFormat) -> bool {
        self.format == expected && self.frames.len() as u64 == expected.frames()
    }
}

impl Statement for Manifest {
    const CONTEXT: &'static str = "ringfed 1 manifest";
}
