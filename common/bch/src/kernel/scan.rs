//! Syndromes and parity of all the blocks of a frame.

use std::ops::Range;

use ringfed_simd::Simd;

use super::filter::Filter;
use super::lanes::{BATCH, Lanes, MAX_LANES, Window};
use super::words::unpack;
use super::{Pass, dispatch};
use crate::Code;
use crate::layout::Layout;
use crate::packing::Packing;

/// Applies a code's parity checks to frames.
pub(crate) struct Checker {
    filter: Filter,
    /// −g, leading coefficient first. Reversed, g is the inverse of h as a power series, so
    /// convolving with this turns a syndrome into the parity symbols that cancel it.
    cancel: Vec<u64>,
    message_length: usize,
}

/// The syndromes or the parity of neighbouring blocks.
pub(crate) struct Tile<'a> {
    pub(crate) blocks: Range<usize>,
    /// Symbol j of every block is in `rows[j]`.
    pub(crate) rows: &'a [[u64; MAX_LANES]],
    /// Zero for each block whose symbols are all zero.
    pub(crate) nonzero: &'a [u64],
}

impl Checker {
    pub(crate) fn new(code: &Code) -> Self {
        let cancel = code.generator()[1..].iter().rev().map(|g| g.wrapping_neg()).collect();
        Self { filter: Filter::new(code), cancel, message_length: code.message_length() }
    }

    /// Visits in order, until one is refused, the tiles that have a nonzero syndrome.
    pub(crate) fn syndromes<E>(
        &self,
        simd: Simd,
        packing: &Packing,
        layout: Layout,
        frame: &[u8],
        mut visit: impl FnMut(Tile) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut outcome = Ok(());
        let visit = &mut |tile: Tile| {
            outcome = visit(tile);
            outcome.is_ok()
        };
        let scan = Scan { checker: self, packing, layout, frame, encode: false, visit };
        dispatch(simd, packing.bits(), scan);
        outcome
    }

    /// Visits the tiles whose message symbols call for nonzero parity.
    pub(crate) fn parity(
        &self,
        simd: Simd,
        packing: &Packing,
        layout: Layout,
        frame: &[u8],
        mut visit: impl FnMut(Tile),
    ) {
        let visit = &mut |tile: Tile| {
            visit(tile);
            true
        };
        let scan = Scan { checker: self, packing, layout, frame, encode: true, visit };
        dispatch(simd, packing.bits(), scan);
    }

    /// Works in place on whole batches of rows, which are followed by a batch of zeros.
    #[inline(always)]
    fn syndrome_to_parity<L: Lanes>(&self, lanes: L, rows: &mut [L::Vector]) {
        // Read backwards, a convolution is a correlation.
        let count = rows.len() - BATCH;
        rows[..count].reverse();
        for start in (0..count).step_by(BATCH) {
            let taps = &self.cancel[..self.cancel.len().min(count - start)];
            let sums = lanes.correlate(taps, rows[start..].iter().copied());
            rows[start..start + BATCH].copy_from_slice(&sums);
        }
        rows[..count].reverse();
    }
}

struct Scan<'a> {
    checker: &'a Checker,
    packing: &'a Packing,
    layout: Layout,
    frame: &'a [u8],
    /// Whether to read only the message, and give parity instead of syndromes.
    encode: bool,
    /// Returns whether to go on.
    visit: &'a mut dyn FnMut(Tile) -> bool,
}

impl Pass for Scan<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) {
        let Checker { filter, cancel, message_length } = self.checker;
        let positions = if self.encode { *message_length } else { self.layout.length };
        let mut symbols = vec![lanes.splat(0); filter.inputs];
        let mut syndromes = vec![lanes.splat(0); filter.outputs + BATCH];
        let mut rows = vec![[0; MAX_LANES]; cancel.len()];
        let mut nonzero = [0; MAX_LANES];
        let bits = self.packing.bits();
        let row_bytes = self.layout.index(0, 1) * bits / 8;

        for first in (0..self.layout.blocks).step_by(L::COUNT) {
            let blocks = first..self.layout.blocks.min(first + L::COUNT);
            self.gather(lanes, blocks.clone(), &mut symbols[..positions]);
            // The last byte of the window of the next tile's first row.
            let ahead = self.layout.index(blocks.end, 0) * bits / 8 + size_of::<Window>() - 1;
            filter.apply(
                lanes,
                &symbols,
                &mut syndromes[..filter.outputs],
                #[inline(always)]
                |position| lanes.prefetch(self.frame, ahead + position * row_bytes),
            );

            let mut any = lanes.splat(0);
            for &row in &syndromes[..cancel.len()] {
                any = lanes.or(any, row);
            }
            lanes.store(any, &mut nonzero);
            let nonzero = &nonzero[..blocks.len()];
            if nonzero.iter().all(|&bits| bits == 0) {
                continue;
            }
            if self.encode {
                self.checker.syndrome_to_parity(lanes, &mut syndromes);
            }
            for (row, &vector) in rows.iter_mut().zip(&syndromes) {
                lanes.store(vector, row);
            }
            if !(self.visit)(Tile { blocks, rows: &rows, nonzero }) {
                return;
            }
        }
    }
}

impl Scan<'_> {
    /// Puts one of `blocks` in each lane of `symbols`. Lanes left over hold anything.
    #[inline(always)]
    fn gather<L: Lanes>(&self, lanes: L, blocks: Range<usize>, symbols: &mut [L::Vector]) {
        let bits = self.packing.bits();
        if self.layout.interleaved {
            let row_bytes = self.layout.blocks * bits / 8;
            let mut done = 0;
            // The usual case, with no bit offset to work out for each row.
            if bits.is_multiple_of(8) {
                let mut rest = &self.frame[blocks.start * bits / 8..];
                for vector in symbols.iter_mut() {
                    let (Some(window), Some(next)) = (rest.first_chunk(), rest.get(row_bytes..))
                    else {
                        break;
                    };
                    *vector = lanes.unpack_bytes(window);
                    (rest, done) = (next, done + 1);
                }
            }
            for (position, vector) in symbols.iter_mut().enumerate().skip(done) {
                *vector =
                    unpack(lanes, bits, self.frame, self.layout.index(blocks.start, position));
            }
        } else {
            for (position, vector) in symbols.iter_mut().enumerate() {
                let mut words = [0; MAX_LANES];
                for (word, block) in words.iter_mut().zip(blocks.clone()) {
                    *word = self.packing.get(self.frame, self.layout.index(block, position));
                }
                *vector = lanes.load(&words);
            }
        }
    }
}
