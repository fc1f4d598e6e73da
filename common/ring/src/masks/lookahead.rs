//! Memory that is wanted next, fetched while the multipliers are busy.

use std::ops::Range;

use crate::buffer::CACHE_LINE;
use crate::lanes::Lanes;

/// The addresses that are still to be fetched. They are only hints, and are never read.
#[derive(Clone, Debug, Default)]
pub(super) struct Lookahead(Range<usize>);

impl Lookahead {
    pub(super) fn of(memory: &[u8]) -> Self {
        let Range { start, end } = memory.as_ptr_range();
        Self(start.addr()..end.addr())
    }

    /// Asks for one more cache line. A burst of them would stall like a load.
    #[inline(always)]
    pub(super) fn step(&mut self, lanes: impl Lanes) {
        if !self.0.is_empty() {
            lanes.prefetch(std::ptr::without_provenance(self.0.start));
            self.0.start += CACHE_LINE;
        }
    }
}
