//! From byte ranges that never arrived to the erased positions of each block.

use std::ops::Range;

use crate::Error;
use crate::layout::Layout;

/// The erased positions of every block, ascending.
pub(super) struct Erasures {
    /// Room for each block: no more than its parity can be solved for.
    capacity: usize,
    counts: Vec<u8>,
    positions: Vec<u16>,
}

impl Erasures {
    /// A symbol is erased if any of its bits is. The ranges lie in the frame, in any order.
    pub(super) fn new(
        ranges: &[Range<usize>],
        layout: Layout,
        bits: usize,
        capacity: usize,
    ) -> Result<Self, Error> {
        let mut ranges: Vec<_> = ranges.iter().filter(|range| !range.is_empty()).collect();
        ranges.sort_unstable_by_key(|range| range.start);
        let blocks = if ranges.is_empty() { 0 } else { layout.blocks };
        let (mut counts, mut positions) = (vec![0u8; blocks], vec![0; blocks * capacity]);

        let mut done = 0;
        for range in ranges {
            let first = (8 * range.start / bits).max(done);
            done = (8 * range.end).div_ceil(bits).min(layout.symbols()).max(first);
            for (block, position) in layout.places_from(first).take(done - first) {
                let count = usize::from(counts[block]);
                if count == capacity {
                    return Err(Error::TooManyErasures);
                }
                positions[block * capacity + count] = position as u16;
                counts[block] += 1;
            }
        }
        Ok(Self { capacity, counts, positions })
    }

    pub(super) fn of(&self, block: usize) -> &[u16] {
        match self.counts.get(block) {
            Some(&count) => &self.positions[block * self.capacity..][..count.into()],
            None => &[],
        }
    }

    /// The erasures of each run of blocks that have the same ones.
    pub(super) fn patterns(&self) -> impl Iterator<Item = &[u16]> {
        (0..self.counts.len())
            .filter(|&block| block == 0 || self.of(block) != self.of(block - 1))
            .map(|block| self.of(block))
    }
}
