//! Frames: the packed, coded bytes that are sent, stored and added.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use ringfed_simd::Simd;

use crate::decode::{Repair, Tables};
use crate::kernel::{self, Checker};
use crate::layout::Layout;
use crate::packing::Packing;
use crate::{Code, Decoder, Error};

/// Encodes, checks, repairs and adds frames. Clones share their tables.
///
/// A frame is a run of k-bit symbols: symbol j takes bits j·k to (j + 1)·k, counted from the lowest
/// bit of byte 0, and spare bits in the last byte are zero. The words, padded with zeros, fill B
/// blocks. Interleaved, symbol i of block b is symbol i·B + b of the frame, so the words stay in
/// order and all the parity follows them. Otherwise block follows block.
#[derive(Clone)]
pub struct FrameCodec {
    simd: Simd,
    packing: Arc<Packing>,
    coding: Option<Arc<Coding>>,
    decoder: Decoder,
}

struct Coding {
    code: Code,
    interleave: bool,
    checker: Checker,
    tables: Tables,
}

impl FrameCodec {
    /// A codec for symbols of 1 to 64 bits, with the [`Decoder::Joint`] decoder.
    pub fn new(code: Code, symbol_bits: u32, interleave: bool) -> Result<Self, Error> {
        let (checker, tables) = (Checker::new(&code), Tables::new(&code));
        let coding = Some(Arc::new(Coding { code, interleave, checker, tables }));
        Ok(Self { coding, ..Self::uncoded(symbol_bits)? })
    }

    /// A codec that only packs. It finds no errors and rebuilds no erasures.
    pub fn uncoded(symbol_bits: u32) -> Result<Self, Error> {
        let packing = Arc::new(Packing::new(symbol_bits)?);
        Ok(Self { simd: Simd::selected(), packing, coding: None, decoder: Decoder::default() })
    }

    /// Chooses the decoder that [`FrameCodec::repair`] uses.
    pub fn with_decoder(self, decoder: Decoder) -> Self {
        Self { decoder, ..self }
    }

    /// Chooses the kernels, in place of [`Simd::selected`]. All give the same results.
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// The width of a symbol, k.
    pub fn symbol_bits(&self) -> u32 {
        self.packing.bits() as u32
    }

    /// The size of a frame of `words` words, or `usize::MAX` if no such frame can exist.
    pub fn frame_bytes(&self, words: usize) -> usize {
        self.symbols(words).map_or(usize::MAX, |symbols| self.packing.bytes(symbols))
    }

    /// How many leading bytes of a frame of `words` words decide the rest of it, if it is clean.
    pub fn deciding_bytes(&self, words: usize) -> usize {
        match self.coding.as_deref() {
            Some(Coding { code, interleave: true, .. }) => {
                let symbols = words.checked_next_multiple_of(code.message_length());
                symbols.map_or(usize::MAX, |symbols| self.packing.bytes(symbols))
            }
            _ => self.frame_bytes(words),
        }
    }

    /// The frame that holds the low k bits of each word.
    pub fn encode(&self, words: &[u64]) -> Vec<u8> {
        let mut frame = vec![0; self.frame_bytes(words.len())];
        match self.coding.as_deref() {
            None => kernel::write(self.simd, &self.packing, &mut frame, 0, words),
            Some(coding) if coding.interleave => self.encode_interleaved(coding, words, &mut frame),
            Some(coding) => self.encode_in_sequence(coding, words, &mut frame),
        }
        frame
    }

    /// Whether the frame has the right size, every block is a codeword and the spare bits are zero.
    pub fn is_clean(&self, frame: &[u8], words: usize) -> bool {
        let passes = |coding: &Coding| {
            let layout = coding.layout(words);
            coding.checker.syndromes(self.simd, &self.packing, layout, frame, |_| Err(())).is_ok()
        };
        self.spare_bits(frame, words).is_ok_and(|spare| frame.last().unwrap_or(&0) & spare == 0)
            && self.coding.as_deref().is_none_or(passes)
    }

    /// Makes the frame clean, and returns the number of corrupt symbols, not counting erased ones.
    ///
    /// `erased` lists the bytes that never arrived, in any order; what they hold does not matter.
    /// After an error the frame is unchanged. Heavy damage can leave a clean frame that is not the
    /// one sent, so check a digest afterwards.
    pub fn repair(
        &self,
        frame: &mut [u8],
        words: usize,
        erased: &[Range<usize>],
    ) -> Result<usize, Error> {
        let spare = self.spare_bits(frame, words)?;
        if let Some(range) = erased.iter().find(|&range| frame.get(range.clone()).is_none()) {
            return Err(Error::ErasedRange { range: range.clone(), frame_bytes: frame.len() });
        }
        let errors = match self.coding.as_deref() {
            Some(coding) => {
                let (simd, packing, layout) = (self.simd, &*self.packing, coding.layout(words));
                let mut repair =
                    Repair::new(simd, &coding.tables, self.decoder, packing, layout, erased)?;
                coding
                    .checker
                    .syndromes(simd, packing, layout, frame, |tile| repair.solve(tile))?;
                repair.apply(frame)
            }
            None if erased.iter().all(Range::is_empty) => 0,
            None => return Err(Error::TooManyErasures),
        };
        clear(frame, spare);
        Ok(errors)
    }

    /// Adds `frame` to `sum` symbol by symbol, mod 2^k, parity included.
    ///
    /// Spare bits are cleared, unless there are enough of them to pass for one more block (for one
    /// more symbol, if uncoded). That cannot happen with symbols of 8 bits or more.
    ///
    /// # Panics
    /// If the sizes differ. [`FrameCodec::repair`] checks the size of a received frame.
    pub fn add(&self, sum: &mut [u8], frame: &[u8]) {
        assert_eq!(sum.len(), frame.len(), "only frames of one size can be added");
        self.packing.add(self.simd, sum, frame);
        let length = self.coding.as_ref().map_or(1, |coding| coding.code.length());
        let blocks = 8 * sum.len() / (length * self.packing.bits());
        clear(sum, self.packing.spare_bits(blocks * length));
    }

    /// Fills `words` with the message, as it stands.
    ///
    /// # Panics
    /// If the frame does not have the size of one of `words.len()` words.
    pub fn read(&self, frame: &[u8], words: &mut [u64]) {
        assert_eq!(frame.len(), self.frame_bytes(words.len()), "the frame has the wrong size");
        let runs = match self.coding.as_deref() {
            Some(Coding { code, interleave: false, .. }) => (code.message_length(), code.length()),
            _ => (usize::MAX, usize::MAX),
        };
        kernel::read(self.simd, &self.packing, frame, runs, words);
    }

    fn encode_interleaved(&self, coding: &Coding, words: &[u64], frame: &mut [u8]) {
        let layout = coding.layout(words.len());
        kernel::write(self.simd, &self.packing, frame, 0, words);
        let mut parity = vec![0; layout.blocks * coding.code.parity_length()];
        coding.checker.parity(self.simd, &self.packing, layout, frame, |tile| {
            for (parity, row) in parity.chunks_exact_mut(layout.blocks).zip(tile.rows) {
                parity[tile.blocks.clone()].copy_from_slice(&row[..tile.blocks.len()]);
            }
        });
        kernel::write(self.simd, &self.packing, frame, layout.symbols() - parity.len(), &parity);
    }

    fn encode_in_sequence(&self, coding: &Coding, words: &[u64], frame: &mut [u8]) {
        let (layout, message_length) = (coding.layout(words.len()), coding.code.message_length());
        let mut symbols = vec![0; layout.symbols()];
        for (block, words) in symbols.chunks_mut(layout.length).zip(words.chunks(message_length)) {
            block[..words.len()].copy_from_slice(words);
        }
        kernel::write(self.simd, &self.packing, frame, 0, &symbols);
        coding.checker.parity(self.simd, &self.packing, layout, frame, |tile| {
            for (lane, block) in tile.blocks.enumerate() {
                let parity = &mut symbols[layout.index(block, message_length)..];
                parity.iter_mut().zip(tile.rows).for_each(|(symbol, row)| *symbol = row[lane]);
            }
        });
        frame.fill(0);
        kernel::write(self.simd, &self.packing, frame, 0, &symbols);
    }

    fn symbols(&self, words: usize) -> Option<usize> {
        match &self.coding {
            Some(coding) => coding.layout(words).blocks.checked_mul(coding.code.length()),
            None => Some(words),
        }
    }

    /// The spare bits of the frame's last byte, if the frame has the right size.
    fn spare_bits(&self, frame: &[u8], words: usize) -> Result<u8, Error> {
        let (expected, actual) = (self.frame_bytes(words), frame.len());
        match self.symbols(words) {
            Some(symbols) if actual == expected => Ok(self.packing.spare_bits(symbols)),
            _ => Err(Error::FrameLength { words, expected, actual }),
        }
    }
}

impl Coding {
    fn layout(&self, words: usize) -> Layout {
        let blocks = words.div_ceil(self.code.message_length());
        Layout { blocks, length: self.code.length(), interleaved: self.interleave }
    }
}

impl fmt::Debug for FrameCodec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FrameCodec")
            .field("code", &self.coding.as_ref().map(|coding| &coding.code))
            .field("symbol_bits", &self.symbol_bits())
            .field("interleave", &self.coding.as_ref().is_some_and(|coding| coding.interleave))
            .field("decoder", &self.decoder)
            .field("simd", &self.simd.level())
            .finish()
    }
}

fn clear(frame: &mut [u8], spare_bits: u8) {
    if let Some(last) = frame.last_mut() {
        *last &= !spare_bits;
    }
}
