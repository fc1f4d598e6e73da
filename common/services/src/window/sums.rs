//! The server's side of a stream.

use std::collections::VecDeque;

use ringfed_ring::Poly;

use super::{BLOCK_ROWS, DEGREE, DIGITS, POLY_BYTES, RING, SEED_BYTES};
use super::{coefficients, expand, pieces, read, write};
use crate::Error;

type Pair = [Poly; 2];

/// What is held beside the earlier blocks, in pairs of polynomials: kernels and running sums.
const WORKING_PAIRS: usize = 6;

/// The encrypted readings in a sliding window. It needs no key of any kind.
pub struct Window {
    size: usize,
    rows: u64,
    /// The pieces of the newest block so far.
    current: Pair,
    /// The earlier blocks that the window still reaches, newest first.
    earlier: VecDeque<Pair>,
    /// The sum of those that lie within the window of every row of the newest block. It is exact
    /// modulo q, so a block that leaves takes its noise along.
    within: Pair,
    /// What all the earlier blocks add to the sums of the newest.
    carried: Pair,
    current_kernel: Poly,
    within_kernel: Poly,
    /// For the one or two blocks that the window's far end passes through.
    end_kernels: Vec<Poly>,
}

impl Window {
    /// An empty window of `size` rows, which must be at least one.
    pub fn new(size: usize) -> Self {
        let ends = whole_blocks(size) + 1..=reach(size);
        Self {
            size,
            rows: 0,
            current: zeros(),
            earlier: VecDeque::new(),
            within: zeros(),
            carried: zeros(),
            current_kernel: kernel(0, size),
            within_kernel: kernel(1, size),
            end_kernels: ends.map(|age| kernel(age, size)).collect(),
        }
    }

    /// The most memory that a window of `size` rows ever holds.
    pub fn memory_bytes(size: usize) -> usize {
        (reach(size) + WORKING_PAIRS) * 2 * RING.ntts().len() * DEGREE * size_of::<u64>()
    }

    /// The length of the next `rows` readings.
    pub fn request_bytes(&self, rows: usize) -> usize {
        pieces(self.rows, rows).count() * (SEED_BYTES + POLY_BYTES)
    }

    /// Moves on by `rows` encrypted readings, and returns the encrypted sum up to each of them.
    pub fn advance(&mut self, rows: usize, request: &[u8]) -> Result<Vec<u8>, Error> {
        if request.len() != self.request_bytes(rows) {
            return Err(Error::Malformed("the readings have the wrong length"));
        }
        let mut answer = Vec::with_capacity(2 * request.len());
        for (piece, bytes) in pieces(self.rows, rows).zip(request.chunks(SEED_BYTES + POLY_BYTES)) {
            self.current[0] += &read(&bytes[SEED_BYTES..], 0..DEGREE)?;
            self.current[1] += &expand(&std::array::from_fn(|index| bytes[index]));
            let mut sums = self.carried.clone();
            add_product(&mut sums, &self.current, &self.current_kernel);
            let [c0, c1] = sums;
            write(&c1, 0..DEGREE, &mut answer);
            write(&c0.into_coefficients(), coefficients(&piece), &mut answer);
            self.rows += piece.len() as u64;
            if piece.end == BLOCK_ROWS {
                self.next_block();
            }
        }
        Ok(answer)
    }

    fn next_block(&mut self) {
        let (whole, finished) =
            (whole_blocks(self.size), std::mem::replace(&mut self.current, zeros()));
        self.within.iter_mut().zip(&finished).for_each(|(sum, part)| *sum += part);
        self.earlier.push_front(finished);
        if let Some(leaving) = self.earlier.get(whole) {
            self.within.iter_mut().zip(leaving).for_each(|(sum, part)| *sum -= part);
        }
        self.earlier.truncate(reach(self.size));
        self.carried = zeros();
        add_product(&mut self.carried, &self.within, &self.within_kernel);
        for (block, kernel) in self.earlier.iter().skip(whole).zip(&self.end_kernels) {
            add_product(&mut self.carried, block, kernel);
        }
    }
}

/// How many earlier blocks a window can touch.
fn reach(size: usize) -> usize {
    size.saturating_sub(1).div_ceil(BLOCK_ROWS)
}

/// How many of those it always covers.
fn whole_blocks(size: usize) -> usize {
    (size / BLOCK_ROWS).saturating_sub(1)
}

/// Kₘ for the block that is m = `age` blocks old. Y⁻ᵈ is −X^(N − 2d).
fn kernel(age: usize, size: usize) -> Poly {
    let (block, mut terms) = (BLOCK_ROWS as isize, vec![0; DEGREE]);
    for d in (1 - block..block).filter(|d| (0..size as isize).contains(&(age as isize * block + d)))
    {
        terms[(d * DIGITS as isize).rem_euclid(DEGREE as isize) as usize] =
            if d < 0 { -1 } else { 1 };
    }
    Poly::from_small(&RING, &terms).into_evaluations()
}

fn add_product(sum: &mut Pair, block: &Pair, kernel: &Poly) {
    sum.iter_mut().zip(block).for_each(|(sum, part)| sum.add_products(&[[part, kernel]]));
}

fn zeros() -> Pair {
    [Poly::zero(&RING), Poly::zero(&RING)]
}
