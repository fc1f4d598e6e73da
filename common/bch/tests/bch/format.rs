//! Known answers. Frames are stored, so a change here needs a new format version.
//!
//! The answers come from big-integer arithmetic that builds the generator another way: as the
//! product of X − ζ^e over the cosets of 1, 3 and 5, for the 127th root of unity ζ ≡ x (mod 2) in
//! (Z/2^64)[x]/(x⁷ + x³ + 1).

use ringfed_bch::{Code, FrameCodec};

use crate::support::codec;

#[test]
fn a_small_frame_is_pinned_byte_for_byte() {
    let frame = codec(16).encode(&[0x1234, 0xabcd]);
    assert_eq!(frame[..4], [0x34, 0x12, 0xcd, 0xab]);
    assert_eq!(frame[4..212], [0; 208]);
    let parity: String = frame[212..].iter().map(|byte| format!("{byte:02x}")).collect();
    assert_eq!(
        parity,
        "0f8047b5867409ba0ada75d887d356db7d5f995dd0f735ea163c8de7f4e5827a3e55b7e6ecc78c97d7a4"
    );
}

#[test]
fn larger_frames_are_pinned_by_their_fnv1a_hashes() {
    let answers = [
        (16, true, 1, 254, 0xf6fccb928d0643eb),
        (24, true, 1000, 3810, 0x79b7ec64a9895add),
        (27, true, 1000, 4287, 0x56d6a98a36bf46e7),
        (32, true, 32768, 157480, 0xc6af8942c852819f),
        (32, false, 1000, 5080, 0x86822314cc9356a4),
        (48, true, 32768, 236220, 0x27e705de53f493ad),
        (53, false, 1000, 8414, 0x494f42091775c6cd),
        (64, true, 1000, 10160, 0xa0cd8ba4ce646b40),
    ];
    for (bits, interleave, count, bytes, hash) in answers {
        let codec = FrameCodec::new(Code::default(), bits, interleave).unwrap();
        let words: Vec<_> = (1..=count).map(|i: u64| i.wrapping_mul(0x9e3779b97f4a7c15)).collect();
        let frame = codec.encode(&words);
        let step = |hash: u64, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100000001b3);
        let actual = frame.iter().fold(0xcbf29ce484222325, step);
        assert_eq!((frame.len(), actual), (bytes, hash), "{codec:?}");
    }
}
