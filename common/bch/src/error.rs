use std::ops::Range;

use crate::code::MAX_PARITY;

/// Why a code cannot be built or a frame cannot be repaired.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The block length is not 2^m − 1 for a supported m.
    #[error("no code has blocks of {0} symbols; use 7, 15, 31, 63, 127, 255, 511 or 1023")]
    BlockLength(usize),
    /// No supported code of this length repairs that many errors.
    #[error(
        "blocks of {length} symbols cannot repair {errors} errors; choose at least 1, under half \
         the length, and few enough for {MAX_PARITY} parity symbols"
    )]
    Strength {
        /// The block length, n.
        length: usize,
        /// The errors to repair, t.
        errors: usize,
    },
    /// The symbol width is out of range.
    #[error("symbols cannot have {0} bits; use 1 to 64")]
    SymbolBits(u32),
    /// The frame's size does not match its number of words.
    #[error("a frame of {words} words takes {expected} bytes, but this one has {actual}")]
    FrameLength {
        /// The message words that the frame should hold.
        words: usize,
        /// The bytes that they take.
        expected: usize,
        /// The bytes given.
        actual: usize,
    },
    /// An erased range is reversed or passes the end of the frame.
    #[error("the erased bytes {range:?} are not a part of a frame of {frame_bytes} bytes")]
    ErasedRange {
        /// The offending range.
        range: Range<usize>,
        /// The size of the frame.
        frame_bytes: usize,
    },
    /// The parity does not determine the missing symbols.
    #[error("more of the frame is missing than its parity can rebuild; it must be sent again")]
    TooManyErasures,
    /// A block has more corrupt symbols than the decoder can locate.
    #[error("block {block} has too many corrupt symbols to repair; the frame must be sent again")]
    TooManyErrors {
        /// The first such block.
        block: usize,
    },
}
