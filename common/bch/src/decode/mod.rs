//! From syndromes to corrections.

mod elimination;
mod erasures;
mod joint;
mod locator;
mod subsets;

use std::ops::Range;

use ringfed_simd::Simd;

use self::elimination::{Columns, Elimination, Residue};
use self::erasures::Erasures;
use self::joint::{BLOCK_WORK, Search};
use self::locator::Locator;
use crate::kernel::Tile;
use crate::layout::Layout;
use crate::packing::Packing;
use crate::{Code, Error};

/// How hard to look for corrupt symbols.
///
/// Either decoder rebuilds any erasures that the parity determines. Either can turn a block with
/// more than t errors into the wrong codeword, so a digest must have the last word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Decoder {
    /// Repairs exactly the blocks with at most t corrupt symbols, two erasures counting as one.
    Bounded,
    /// Repairs those, and then searches for the error positions that the bit planes share. The
    /// search has a fixed allowance of work for each block and each frame.
    #[default]
    Joint,
}

/// What the decoders precompute for a code.
pub(crate) struct Tables {
    code: Code,
    columns: Columns,
    locator: Locator,
}

impl Tables {
    pub(crate) fn new(code: &Code) -> Self {
        Self { code: code.clone(), columns: Columns::new(code), locator: Locator::new(code) }
    }
}

/// The repair of one frame. It changes nothing until every block is solved.
pub(crate) struct Repair<'a> {
    packing: &'a Packing,
    layout: Layout,
    erasures: Erasures,
    solver: Solver<'a>,
    /// The index of each wrong symbol, and the amount that it is too large by.
    corrections: Vec<(usize, u64)>,
    errors: usize,
}

impl<'a> Repair<'a> {
    /// Fails if the parity does not determine the erased symbols.
    pub(crate) fn new(
        simd: Simd,
        tables: &'a Tables,
        decoder: Decoder,
        packing: &'a Packing,
        layout: Layout,
        erased: &[Range<usize>],
    ) -> Result<Self, Error> {
        let erasures = Erasures::new(erased, layout, packing.bits(), tables.code.parity_length())?;
        // A few hard blocks may take their whole allowance, but not every block of a frame.
        let frame_work = 4 * BLOCK_WORK + layout.blocks as u64 * (BLOCK_WORK / 64);
        let mut solver = Solver {
            tables,
            known: Elimination::new(simd, &tables.columns, packing.mask()),
            erasures: 0,
            syndrome: tables.columns.zero_syndrome(),
            saved: Vec::new(),
            located: Vec::new(),
            search: (decoder == Decoder::Joint)
                .then(|| Search::new(layout.length, packing.bits() as u32, frame_work)),
        };
        // Blocks with a zero syndrome are never visited, yet their erasures too can be ambiguous.
        // Any 2t columns are independent.
        let risky = |pattern: &&[u16]| pattern.len() > 2 * tables.code.correctable();
        erasures.patterns().filter(risky).try_for_each(|pattern| solver.erase(pattern))?;
        Ok(Self { packing, layout, erasures, solver, corrections: Vec::new(), errors: 0 })
    }

    /// Solves the blocks of a tile of syndromes.
    pub(crate) fn solve(&mut self, tile: Tile) -> Result<(), Error> {
        let solver = &mut self.solver;
        for (lane, block) in tile.blocks.enumerate().filter(|&(lane, _)| tile.nonzero[lane] != 0) {
            solver.erase(self.erasures.of(block))?;
            for (value, row) in solver.syndrome.iter_mut().zip(tile.rows) {
                *value = row[lane];
            }
            if !solver.explain() {
                return Err(Error::TooManyErrors { block });
            }
            for (i, pivot) in solver.known.pivots().iter().enumerate() {
                let excess = solver.syndrome[pivot.row] & self.packing.mask();
                self.corrections.push((self.layout.index(block, pivot.position.into()), excess));
                self.errors += usize::from(i >= solver.erasures && excess != 0);
            }
        }
        Ok(())
    }

    /// Corrects the frame, and returns the number of corrupt symbols that were not erased.
    pub(crate) fn apply(self, frame: &mut [u8]) -> usize {
        for (index, excess) in self.corrections {
            self.packing.subtract(frame, index, excess);
        }
        self.errors
    }
}

/// Decodes one block after another.
struct Solver<'a> {
    tables: &'a Tables,
    /// The block's erasures, and after them the errors found so far.
    known: Elimination<'a>,
    erasures: usize,
    syndrome: Vec<u64>,
    saved: Vec<u64>,
    located: Vec<u16>,
    search: Option<Search>,
}

impl Solver<'_> {
    /// Starts from these erasures, keeping the steps that the last block's had in common with them.
    fn erase(&mut self, positions: &[u16]) -> Result<(), Error> {
        let last = self.known.pivots().iter().map(|pivot| pivot.position);
        let shared = last.zip(positions).take_while(|(old, new)| old == *new).count();
        self.known.truncate(shared);
        self.erasures = positions.len();
        let solvable = positions[shared..].iter().all(|&position| self.known.push(position));
        solvable.then_some(()).ok_or(Error::TooManyErasures)
    }

    /// Finds positions that explain the syndrome, and leaves their values in its pivot rows.
    fn explain(&mut self) -> bool {
        let Some(residue) = self.known.reduce(&mut self.syndrome, 0) else { return true };
        self.saved.clone_from(&self.syndrome);
        if self.lift(residue) {
            return true;
        }
        let Some(search) = &mut self.search else { return false };
        self.known.truncate(self.erasures);
        self.syndrome.copy_from_slice(&self.saved);
        search.run(&mut self.known, &self.syndrome)
            && self.known.reduce(&mut self.syndrome, self.erasures).is_none()
    }

    /// Digit lifting: decodes the lowest unexplained bit plane as a binary word, and repeats.
    ///
    /// Solving for the located positions subtracts all their digits at once, so only a plane that
    /// reveals a new position is decoded: at most t of them.
    fn lift(&mut self, mut residue: Residue) -> bool {
        let Tables { code, columns, locator } = self.tables;
        // 2·errors + erasures ≤ 2t.
        let limit = code.correctable() + self.erasures / 2;
        let erased = self.known.pivots().iter().map(|pivot| usize::from(pivot.position));
        let complement = erased.fold(0, |sum, position| sum ^ columns.binary[position]);

        while self.known.pivots().len() < limit {
            let (known, located) = (self.known.pivots(), &mut self.located);
            let done = known.len();
            let mut locate = |bits: u64| {
                let found = locator.locate(bits, located);
                located.retain(|&position| known.iter().all(|pivot| pivot.position != position));
                found && done + located.len() <= limit
            };
            // At most half of the erased bits are wrong, either as they stand or all flipped.
            if !(locate(residue.bits) || complement != 0 && locate(residue.bits ^ complement))
                || !self.located.iter().all(|&position| self.known.push(position))
            {
                return false;
            }
            match self.known.reduce(&mut self.syndrome, done) {
                Some(next) => residue = next,
                None => return true,
            }
        }
        false
    }
}
