//! Between words and packed symbols, a vector at a time.

use ringfed_simd::Simd;

use super::lanes::{Lanes, Window};
use super::{Pass, dispatch};
use crate::packing::{Packing, padded};

/// Writes `words` as the symbols from `first` on. All that follows them must be zero.
pub(crate) fn write(simd: Simd, packing: &Packing, frame: &mut [u8], first: usize, words: &[u64]) {
    let (bits, mut done) = (packing.bits(), 0);
    if bits.is_multiple_of(8) {
        let bytes = &mut frame[first * bits / 8..];
        done = dispatch(simd, bits, WriteBytes { size: bits / 8, bytes, words });
    }
    packing.write(frame, first + done, &words[done..]);
}

/// Writes symbols of whole bytes, all but the last few, and counts them.
struct WriteBytes<'a> {
    size: usize,
    bytes: &'a mut [u8],
    words: &'a [u64],
}

impl Pass for WriteBytes<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> usize {
        let mut done = 0;
        for words in self.words.chunks_exact(L::COUNT) {
            let Some(window) = self.bytes[done * self.size..].first_chunk_mut() else { break };
            lanes.pack_bytes(words, self.size, window);
            done += L::COUNT;
        }
        done
    }
}

/// Fills `words` with the first `run` symbols of every `stride`.
pub(crate) fn read(
    simd: Simd,
    packing: &Packing,
    frame: &[u8],
    (run, stride): (usize, usize),
    words: &mut [u64],
) {
    dispatch(simd, packing.bits(), Read { packing, frame, run, stride, words });
}

struct Read<'a> {
    packing: &'a Packing,
    frame: &'a [u8],
    run: usize,
    stride: usize,
    words: &'a mut [u64],
}

impl Pass for Read<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) {
        let bits = self.packing.bits();
        for (block, words) in self.words.chunks_mut(self.run).enumerate() {
            let mut index = block * self.stride;
            let mut chunks = words.chunks_exact_mut(L::COUNT);
            for words in &mut chunks {
                lanes.store(unpack(lanes, bits, self.frame, index), words);
                index += L::COUNT;
            }
            for (word, index) in chunks.into_remainder().iter_mut().zip(index..) {
                *word = self.packing.get(self.frame, index);
            }
        }
    }
}

/// The symbols from `index` on, with zeros past the end of the frame.
#[inline(always)]
pub(super) fn unpack<L: Lanes>(lanes: L, bits: usize, frame: &[u8], index: usize) -> L::Vector {
    let rest = &frame[index * bits / 8..];
    let tail;
    let window: &Window = match rest.first_chunk() {
        Some(window) => window,
        None => {
            tail = padded(rest);
            &tail
        }
    };
    if bits.is_multiple_of(8) {
        lanes.unpack_bytes(window)
    } else {
        lanes.unpack(window, index * bits % 8)
    }
}
