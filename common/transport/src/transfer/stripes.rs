//! The order in which datagrams carry a payload.
//!
//! An interleaved frame is 127 rows, and a row holds one symbol of each block. Datagrams carry row
//! 0 of every frame, then row 1 of every frame, and so on. A run of lost bytes no longer than such
//! a stripe is therefore one erasure in each block that it touches, and a burst is shared among
//! all the frames.

use std::ops::Range;

use bytes::Bytes;
use ringfed_payload::Framing;

/// The length of a block.
pub(super) const ROWS: usize = 127;
/// Bounds the bookkeeping. A datagram that would open one more gap counts as lost.
const MAX_GAPS: usize = 2048;

/// Maps offsets in the striped order to places in the frames.
pub(super) struct Stripes {
    frame_bytes: Vec<usize>,
    /// The offset of each row of each frame in turn, and then the total length.
    starts: Vec<usize>,
}

impl Stripes {
    pub(super) fn new(framing: &Framing) -> Self {
        let frames = 0..framing.format().frames() as usize;
        let frame_bytes: Vec<_> = frames.map(|index| framing.frame_bytes(index)).collect();
        let (mut starts, mut offset) = (vec![0], 0);
        for row in 0..ROWS {
            for &length in &frame_bytes {
                offset += row_start(length, row + 1) - row_start(length, row);
                starts.push(offset);
            }
        }
        Self { frame_bytes, starts }
    }

    pub(super) fn len(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// Appends the bytes at `offsets` to `out`.
    pub(super) fn gather(&self, frames: &[Bytes], offsets: Range<usize>, out: &mut Vec<u8>) {
        for (frame, bytes) in self.places(offsets) {
            out.extend_from_slice(&frames[frame][bytes]);
        }
    }

    /// The frames, and the bytes in them, that `offsets` stand for.
    fn places(&self, offsets: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
        let first = self.starts.partition_point(|&start| start <= offsets.start) - 1;
        let cells = (first..).zip(self.starts[first..].windows(2));
        cells.take_while(move |(_, cell)| cell[0] < offsets.end).map(move |(number, cell)| {
            let (row, frame) = (number / self.frame_bytes.len(), number % self.frame_bytes.len());
            let place = |offset| row_start(self.frame_bytes[frame], row) + (offset - cell[0]);
            (frame, place(offsets.start.max(cell[0]))..place(offsets.end.min(cell[1])))
        })
    }
}

fn row_start(frame_bytes: usize, row: usize) -> usize {
    frame_bytes * row / ROWS
}

/// Frames being put together from datagrams.
pub(super) struct Assembly {
    stripes: Stripes,
    /// The frames that are still wanted.
    drafts: Vec<Option<Vec<u8>>>,
    /// The offsets that have not arrived, in order.
    gaps: Vec<Range<usize>>,
    missing: usize,
}

impl Assembly {
    pub(super) fn new(stripes: Stripes) -> Self {
        let drafts = stripes.frame_bytes.iter().map(|&length| Some(vec![0; length])).collect();
        let missing = stripes.len();
        Self { stripes, drafts, gaps: std::iter::once(0..missing).collect(), missing }
    }

    /// Takes in a datagram, unless it repeats any byte or passes the end.
    pub(super) fn place(&mut self, offset: usize, mut bytes: &[u8]) {
        let (at, end) = (
            self.gaps.partition_point(|gap| gap.end <= offset),
            offset.saturating_add(bytes.len()),
        );
        let Some(gap) = self.gaps.get(at).filter(|gap| gap.start <= offset && end <= gap.end)
        else {
            return;
        };
        let rest = [gap.start..offset, end..gap.end];
        if bytes.is_empty() || self.gaps.len() >= MAX_GAPS && !rest.iter().any(Range::is_empty) {
            return;
        }
        self.gaps.splice(at..=at, rest.into_iter().filter(|gap| !gap.is_empty()));
        self.missing -= bytes.len();
        for (frame, place) in self.stripes.places(offset..end) {
            let piece;
            (piece, bytes) = bytes.split_at(place.len());
            if let Some(draft) = &mut self.drafts[frame] {
                draft[place].copy_from_slice(piece);
            }
        }
    }

    /// How many bytes have not arrived.
    pub(super) fn missing(&self) -> usize {
        self.missing
    }

    /// Whether anything is missing ahead of what has arrived.
    pub(super) fn has_holes(&self) -> bool {
        self.gaps.first().is_some_and(|gap| gap.end < self.stripes.len())
    }

    /// Gives up each wanted frame, with its index and the bytes that it lacks.
    pub(super) fn take_drafts(
        &mut self,
    ) -> impl Iterator<Item = (usize, Vec<u8>, Vec<Range<usize>>)> {
        let mut erased = vec![Vec::<Range<usize>>::new(); self.drafts.len()];
        for (frame, place) in self.gaps.iter().flat_map(|gap| self.stripes.places(gap.clone())) {
            match erased[frame].last_mut() {
                Some(last) if last.end == place.start => last.end = place.end,
                _ => erased[frame].push(place),
            }
        }
        let drafts = self.drafts.iter_mut().zip(erased).enumerate();
        drafts.filter_map(|(index, (draft, erased))| Some((index, draft.take()?, erased)))
    }

    /// Marks a frame as wanted again.
    pub(super) fn put_back(&mut self, index: usize, draft: Vec<u8>) {
        self.drafts[index] = Some(draft);
    }
}

#[cfg(test)]
mod tests {
    use ringfed_protocol::{Coding, FrameFormat};

    use super::*;

    fn stripes(symbol_bits: u32, words: u64) -> Stripes {
        let format = FrameFormat { coding: Coding::default(), symbol_bits, words };
        Stripes::new(&Framing::new(format).unwrap())
    }

    #[test]
    fn datagrams_of_any_size_in_any_order_carry_each_byte_once() {
        for (bits, words, size) in
            [(32, 100_000, 1154), (21, 32_769, 1407), (17, 1, 7), (64, 70_000, 6354)]
        {
            let stripes = stripes(bits, words);
            let fill = |&length| (0..length).map(|i| ((i * 31 + length) % 251) as u8).collect();
            let frames: Vec<Bytes> = stripes.frame_bytes.iter().map(fill).collect();
            let mut all = Vec::new();
            stripes.gather(&frames, 0..stripes.len(), &mut all);

            let mut assembly = Assembly::new(stripes);
            let datagrams: Vec<_> = all.chunks(size).enumerate().collect();
            for (number, bytes) in datagrams.iter().step_by(2).rev().chain(&datagrams) {
                assembly.place(number * size, bytes);
            }
            assert_eq!(assembly.missing(), 0);
            assert!(assembly.take_drafts().map(|(_, frame, _)| frame).eq(frames));
        }
    }

    #[test]
    fn a_lost_stripe_erases_one_symbol_of_every_block_of_every_frame() {
        let mut assembly = Assembly::new(stripes(32, 100_000));
        let (length, stripe) = (assembly.missing(), 4 * (3 * 310 + 16));
        assembly.place(0, &vec![0; 50_000]);
        assembly.place(50_000 + stripe, &vec![0; length - 50_000 - stripe]);
        for (_, frame, erased) in assembly.take_drafts() {
            let blocks = frame.len() / 4 / ROWS;
            let mut hit: Vec<_> =
                erased.into_iter().flatten().step_by(4).map(|byte| byte / 4 % blocks).collect();
            hit.sort_unstable();
            assert!(hit.into_iter().eq(0..blocks));
        }
    }

    #[test]
    fn a_datagram_one_byte_too_long_or_too_far_is_ignored_and_gaps_are_bounded() {
        let mut assembly = Assembly::new(stripes(32, 100_000));
        let length = assembly.missing();
        for (offset, size) in [(length - 99, 100), (length, 1), (usize::MAX, 9), (5, 0)] {
            assembly.place(offset, &vec![1; size]);
        }
        assert_eq!((assembly.missing(), assembly.has_holes()), (length, false));
        (1..10_000).for_each(|i| assembly.place(2 * i, &[1]));
        assert_eq!(assembly.gaps.len(), MAX_GAPS);
    }
}
