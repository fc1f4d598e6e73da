//! Solving for the error values at known positions, on all bit planes at once.
//!
//! An error of value v at position i adds v times column i of the check matrix to the syndrome.
//! Gauss-Jordan elimination gives each known position a pivot row. Afterwards that row of the
//! syndrome holds the position's value, and the other rows hold what remains unexplained. Odd
//! numbers are the units of Z/2^k, so this works exactly when the columns are independent mod 2.

use ringfed_simd::Simd;

use crate::Code;

/// Columns and syndromes are padded with zeros to whole groups, so that their loops vectorise.
const GROUP: usize = 8;

/// The columns of a code's check matrix.
pub(super) struct Columns {
    rows: usize,
    padded_rows: usize,
    values: Vec<u64>,
    /// Each column mod 2, one bit for each row.
    pub(super) binary: Vec<u64>,
}

impl Columns {
    pub(super) fn new(code: &Code) -> Self {
        let rows = code.parity_length();
        let padded_rows = rows.next_multiple_of(GROUP);
        let mut values = vec![0; code.length() * padded_rows];
        for (position, column) in values.chunks_mut(padded_rows).enumerate() {
            for (row, value) in column[..rows].iter_mut().enumerate() {
                *value = code.check_coefficient(position, row);
            }
        }
        let binary = values.chunks(padded_rows).map(|column| bit_plane(column, 0)).collect();
        Self { rows, padded_rows, values, binary }
    }

    pub(super) fn zero_syndrome(&self) -> Vec<u64> {
        vec![0; self.padded_rows]
    }
}

/// A position whose value is solved for, and the row that receives the value.
#[derive(Clone, Copy)]
pub(super) struct Pivot {
    pub(super) position: u16,
    pub(super) row: usize,
}

/// The lowest bit plane of a syndrome that the known positions do not explain.
#[derive(Clone, Copy)]
pub(super) struct Residue {
    pub(super) plane: u32,
    /// The plane's binary syndrome, zero in the pivot rows.
    pub(super) bits: u64,
}

/// A stack of elimination steps, one for each known position.
pub(super) struct Elimination<'a> {
    simd: Simd,
    columns: &'a Columns,
    symbol_mask: u64,
    pivots: Vec<Pivot>,
    /// For each pivot, the vector u of its step: s ← s + s[row]·u.
    steps: Vec<u64>,
    free_rows: u64,
}

impl<'a> Elimination<'a> {
    pub(super) fn new(simd: Simd, columns: &'a Columns, symbol_mask: u64) -> Self {
        let free_rows = u64::MAX >> (64 - columns.rows);
        Self { simd, columns, symbol_mask, pivots: Vec::new(), steps: Vec::new(), free_rows }
    }

    pub(super) fn pivots(&self) -> &[Pivot] {
        &self.pivots
    }

    /// The rows that are left to check a solution.
    pub(super) fn spare_rows(&self) -> u32 {
        self.free_rows.count_ones()
    }

    /// Makes a position known. Returns false, changing nothing, if its value would be ambiguous.
    #[must_use]
    pub(super) fn push(&mut self, position: u16) -> bool {
        let (start, size) = (self.steps.len(), self.columns.padded_rows);
        self.steps.extend_from_slice(&self.columns.values[usize::from(position) * size..][..size]);
        let (steps, column) = self.steps.split_at_mut(start);
        let row = self.simd.run(
            #[inline(always)]
            || {
                apply(&self.pivots, steps, column);
                let odd_rows = bit_plane(column, 0) & self.free_rows;
                let row = odd_rows.checked_ilog2()? as usize;
                let inverse = invert(column[row]);
                for value in column.as_chunks_mut::<GROUP>().0 {
                    *value = value.map(|value| value.wrapping_mul(inverse.wrapping_neg()));
                }
                column[row] = inverse.wrapping_sub(1);
                Some(row)
            },
        );
        let Some(row) = row else {
            self.steps.truncate(start);
            return false;
        };
        self.pivots.push(Pivot { position, row });
        self.free_rows ^= 1 << row;
        true
    }

    /// Forgets all but the first `count` positions.
    pub(super) fn truncate(&mut self, count: usize) {
        for pivot in self.pivots.drain(count..) {
            self.free_rows ^= 1 << pivot.row;
        }
        self.steps.truncate(count * self.columns.padded_rows);
    }

    /// Finishes a syndrome that has had the first `done` steps. `None` means that it is explained.
    pub(super) fn reduce(&self, syndrome: &mut [u64], done: usize) -> Option<Residue> {
        self.simd.run(
            #[inline(always)]
            || {
                let steps = &self.steps[done * self.columns.padded_rows..];
                apply(&self.pivots[done..], steps, syndrome);
                let mut rest = 0;
                for (row, value) in syndrome.iter().enumerate() {
                    rest |= value & (self.free_rows >> row & 1).wrapping_neg();
                }
                let plane = (rest & self.symbol_mask != 0).then_some(rest.trailing_zeros())?;
                Some(Residue { plane, bits: bit_plane(syndrome, plane) & self.free_rows })
            },
        )
    }

    /// What an odd error at each position would add to [`Residue::bits`]: zero at known positions.
    pub(super) fn binary_columns(&self, reduced: &mut Vec<u64>) {
        reduced.clone_from(&self.columns.binary);
        self.simd.run(
            #[inline(always)]
            || {
                let steps = self.steps.chunks_exact(self.columns.padded_rows);
                for (pivot, step) in self.pivots.iter().zip(steps) {
                    let step = bit_plane(step, 0);
                    for column in reduced.iter_mut() {
                        *column ^= step & (*column >> pivot.row & 1).wrapping_neg();
                    }
                }
                reduced.iter_mut().for_each(|column| *column &= self.free_rows);
            },
        );
    }
}

#[inline(always)]
fn apply(pivots: &[Pivot], steps: &[u64], vector: &mut [u64]) {
    let size = vector.len();
    for (index, pivot) in pivots.iter().enumerate() {
        let factor = vector[pivot.row];
        let step = steps[index * size..][..size].as_chunks::<GROUP>().0;
        for (values, step) in vector.as_chunks_mut::<GROUP>().0.iter_mut().zip(step) {
            *values = std::array::from_fn(|i| values[i].wrapping_add(factor.wrapping_mul(step[i])));
        }
    }
}

#[inline(always)]
fn bit_plane(vector: &[u64], plane: u32) -> u64 {
    vector.iter().enumerate().fold(0, |bits, (row, value)| bits | (value >> plane & 1) << row)
}

/// The inverse of an odd number mod 2^64. The guess has 5 correct bits; Newton's step doubles them.
#[inline(always)]
fn invert(odd: u64) -> u64 {
    let guess = odd.wrapping_mul(3) ^ 2;
    (0..4).fold(guess, |x, _| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x))))
}
