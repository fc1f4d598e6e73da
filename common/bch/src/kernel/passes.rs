//! Syndromes and parity of all the blocks of a frame, and unpacking of its words.

use std::ops::Range;

use ringfed_simd::Simd;

use super::filter::Filter;
use super::lanes::{Lanes, MAX_LANES, Window};
use super::{Pass, dispatch};
use crate::Code;
use crate::layout::Layout;
use crate::packing::{Packing, padded};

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

    #[inline(always)]
    fn syndrome_to_parity<L: Lanes>(&self, lanes: L, rows: &mut [L::Vector]) {
        for j in (0..rows.len()).rev() {
            let mut parity = lanes.splat(0);
            for (&row, &tap) in rows[..=j].iter().rev().zip(&self.cancel) {
                parity = lanes.mul_add(parity, row, lanes.splat(tap));
            }
            rows[j] = parity;
        }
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
        let mut syndromes = vec![lanes.splat(0); filter.outputs];
        let mut rows = vec![[0; MAX_LANES]; cancel.len()];
        let mut nonzero = [0; MAX_LANES];

        for first in (0..self.layout.blocks).step_by(L::COUNT) {
            let blocks = first..self.layout.blocks.min(first + L::COUNT);
            self.gather(lanes, blocks.clone(), &mut symbols[..positions]);
            filter.apply(lanes, &symbols, &mut syndromes);
            let syndromes = &mut syndromes[..cancel.len()];

            let mut any = lanes.splat(0);
            for &row in &*syndromes {
                any = lanes.or(any, row);
            }
            lanes.store(any, &mut nonzero);
            let nonzero = &nonzero[..blocks.len()];
            if nonzero.iter().all(|&bits| bits == 0) {
                continue;
            }
            if self.encode {
                self.checker.syndrome_to_parity(lanes, syndromes);
            }
            for (row, &vector) in rows.iter_mut().zip(&*syndromes) {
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
            for (position, vector) in symbols.iter_mut().enumerate() {
                let index = position * self.layout.blocks + blocks.start;
                *vector = unpack(lanes, bits, self.frame, index);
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

/// Fills `words` with the symbols from `first` on.
pub(crate) fn read(simd: Simd, packing: &Packing, frame: &[u8], first: usize, words: &mut [u64]) {
    dispatch(simd, packing.bits(), Read { packing, frame, first, words });
}

struct Read<'a> {
    packing: &'a Packing,
    frame: &'a [u8],
    first: usize,
    words: &'a mut [u64],
}

impl Pass for Read<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) {
        let (bits, mut index) = (self.packing.bits(), self.first);
        let mut chunks = self.words.chunks_exact_mut(L::COUNT);
        for words in &mut chunks {
            lanes.store(unpack(lanes, bits, self.frame, index), words);
            index += L::COUNT;
        }
        for (word, index) in chunks.into_remainder().iter_mut().zip(index..) {
            *word = self.packing.get(self.frame, index);
        }
    }
}

/// The symbols from `index` on, with zeros past the end of the frame.
#[inline(always)]
fn unpack<L: Lanes>(lanes: L, bits: usize, frame: &[u8], index: usize) -> L::Vector {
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
