//! Decoding beyond t, by a best-first search for the positions that all bit planes share.
//!
//! A guess is a set of positions. They act as erasures, which explains the syndrome up to some bit
//! plane. The guess grows by any few columns that sum to that plane's residue. Beyond t there are
//! many such sets, but each later plane exposes a wrong one with probability 1 − 2^−(spare rows).
//!
//! As in sequential decoding, a guess is scored by its *evidence*: the syndrome bits that it
//! explains, less the bits that it takes to name its positions. The search always tries next what
//! offers the most evidence for its work.

use std::collections::BinaryHeap;

use super::elimination::Elimination;
use super::subsets::{MAX_SIZE, SubsetFinder, binomial};

/// The most work for one block, counted in hash table operations of a few nanoseconds each.
pub(super) const BLOCK_WORK: u64 = 1 << 20;
/// The work of trying a guess on the whole syndrome.
const GUESS_WORK: u64 = 128;
/// Each further corrupt symbol is taken to be 2^this times less likely.
const RARITY: i32 = 4;
/// The least evidence for a solution. Each bit halves the chance that random bytes reach it.
const MIN_EVIDENCE: i32 = 12;

/// The task of growing a guess by `growth` positions.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Lead {
    priority: i32,
    evidence: i32,
    growth: usize,
    work: u64,
    guess: Vec<u16>,
}

/// The search, with the work that it has left for a frame.
pub(super) struct Search {
    length: usize,
    planes: u32,
    frame_work: u64,
    /// The most evidence of any guess followed for this block, and at least [`MIN_EVIDENCE`].
    rival: i32,
    leads: BinaryHeap<Lead>,
    finder: SubsetFinder,
    columns: Vec<u64>,
}

impl Search {
    pub(super) fn new(length: usize, planes: u32, frame_work: u64) -> Self {
        let (leads, finder, columns) = Default::default();
        Self { length, planes, frame_work, rival: 0, leads, finder, columns }
    }

    /// Adds positions to `known` that explain `syndrome`, which it has already reduced.
    pub(super) fn run(&mut self, known: &mut Elimination, syndrome: &[u64]) -> bool {
        let erasures = known.pivots().len();
        let mut work = BLOCK_WORK.min(self.frame_work);
        self.frame_work -= work;
        self.leads.clear();
        self.rival = MIN_EVIDENCE;
        self.propose(Vec::new(), 0, 1, known);

        while let Some(lead) = self.leads.pop() {
            let Some(left) = work.checked_sub(lead.work) else { continue };
            work = left;
            assume(known, erasures, &lead.guess);
            match self.follow(lead, known, erasures, syndrome, &mut work).as_slice() {
                [] => {}
                [solution] => {
                    assume(known, erasures, solution);
                    self.frame_work += work;
                    return true;
                }
                _ => return false,
            }
        }
        false
    }

    /// Tries every growth that a lead stands for, and returns those that explain the syndrome.
    fn follow(
        &mut self,
        lead: Lead,
        known: &mut Elimination,
        erasures: usize,
        syndrome: &[u64],
        work: &mut u64,
    ) -> Vec<Vec<u16>> {
        self.rival = self.rival.max(lead.evidence);
        let mut solutions = Vec::new();
        let mut reduced = syndrome.to_vec();
        let Some(residue) = known.reduce(&mut reduced, erasures) else { return solutions };
        let (depth, spare) = (known.pivots().len(), known.spare_rows());
        let checks = spare - lead.growth as u32;
        let choices = binomial(self.length - depth, lead.growth);

        // Near the top plane too little is left to tell the right set from the many wrong ones.
        if choices.ilog2() + 2 > spare + checks * (self.planes - 1 - residue.plane) {
            return solutions;
        }
        self.propose(lead.guess.clone(), lead.evidence, lead.growth + 1, known);

        known.binary_columns(&mut self.columns);
        // The lead has paid for the expected number of sets.
        *work += (choices >> spare.min(63)) * GUESS_WORK;
        let limit = (*work / GUESS_WORK) as usize;
        let sets = self.finder.find(&self.columns, residue.bits, lead.growth, limit);
        *work -= sets.len() as u64 * GUESS_WORK;

        let mut trial = reduced.clone();
        for set in sets.iter().map(|set| &set[..lead.growth]) {
            known.truncate(depth);
            if !set.iter().all(|&position| known.push(position)) {
                continue;
            }
            trial.copy_from_slice(&reduced);
            let next = known.reduce(&mut trial, depth);
            let passed = next.map_or(self.planes, |next| next.plane) - residue.plane - 1;
            let evidence =
                lead.evidence + (spare + passed * checks) as i32 - choices.ilog2() as i32;
            let guess = [&lead.guess, set].concat();
            if next.is_some() {
                self.propose(guess, evidence - RARITY * lead.growth as i32, 1, known);
            } else if evidence >= self.rival {
                // Anything less is a chance completion of a guess whose true end is out of reach.
                solutions.push(guess);
            }
        }
        solutions
    }

    /// Queues the growth of the guess that `known` holds, if a row would be left to check it.
    fn propose(&mut self, guess: Vec<u16>, evidence: i32, growth: usize, known: &Elimination) {
        let spare = known.spare_rows();
        if growth > MAX_SIZE || growth as u32 >= spare {
            return;
        }
        let expected = binomial(self.length - known.pivots().len(), growth) >> spare.min(63);
        let work = SubsetFinder::work(self.length, growth) + (expected + 2) * GUESS_WORK;
        let priority = evidence - RARITY * growth as i32 - work.ilog2() as i32;
        self.leads.push(Lead { priority, evidence, growth, work, guess });
    }
}

/// Leaves `known` with the erasures and a guess that it has accepted before.
fn assume(known: &mut Elimination, erasures: usize, guess: &[u16]) {
    known.truncate(erasures);
    for &position in guess {
        let independent = known.push(position);
        debug_assert!(independent);
    }
}
