//! Where the symbols of each block lie in a frame.

/// The order of a frame's symbols.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(crate) blocks: usize,
    /// The symbols in a block.
    pub(crate) length: usize,
    pub(crate) interleaved: bool,
}

impl Layout {
    pub(crate) fn symbols(self) -> usize {
        self.blocks * self.length
    }

    /// The index in the frame of the symbol at `position` in `block`.
    #[inline(always)]
    pub(crate) fn index(self, block: usize, position: usize) -> usize {
        if self.interleaved {
            position * self.blocks + block
        } else {
            block * self.length + position
        }
    }

    /// The block and position of every symbol from `index` on.
    pub(crate) fn places_from(self, index: usize) -> impl Iterator<Item = (usize, usize)> {
        let run = if self.interleaved { self.blocks } else { self.length };
        let next = move |&(major, minor): &(usize, usize)| {
            Some(if minor + 1 < run { (major, minor + 1) } else { (major + 1, 0) })
        };
        std::iter::successors(Some((index / run, index % run)), next).map(move |(major, minor)| {
            if self.interleaved { (minor, major) } else { (major, minor) }
        })
    }
}
