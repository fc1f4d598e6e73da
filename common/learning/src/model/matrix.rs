//! Matrix products: a bounds-checked front for gemm.
#![allow(unsafe_code, reason = "gemm takes raw pointers")]

use gemm_common::Parallelism;

/// A view of a matrix within a slice.
#[derive(Clone, Copy)]
pub(super) struct Matrix<'a> {
    values: &'a [f32],
    rows: usize,
    columns: usize,
    row_stride: usize,
    column_stride: usize,
}

/// Whether a product replaces its destination or is added to it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Store {
    Replace,
    Add,
}

impl<'a> Matrix<'a> {
    /// All of `values`, in rows of `columns`.
    pub(super) fn new(values: &'a [f32], columns: usize) -> Self {
        Self::strided(values, values.len() / columns, columns, columns)
    }

    /// Rows that start `row_stride` values apart.
    pub(super) fn strided(
        values: &'a [f32],
        rows: usize,
        columns: usize,
        row_stride: usize,
    ) -> Self {
        assert!(fits(values, rows, columns, row_stride));
        Self { values, rows, columns, row_stride, column_stride: 1 }
    }

    pub(super) fn transposed(self) -> Self {
        Self {
            values: self.values,
            rows: self.columns,
            columns: self.rows,
            row_stride: self.column_stride,
            column_stride: self.row_stride,
        }
    }
}

/// Stores `left · right` in `out`, whose rows start `stride` values apart.
pub(super) fn multiply(out: &mut [f32], stride: usize, left: Matrix, right: Matrix, store: Store) {
    assert!(left.columns == right.rows && fits(out, left.rows, right.columns, stride));
    // gemm's kernels run down columns, so it is given outᵀ = rightᵀ · leftᵀ.
    // SAFETY: `fits` holds for all three matrices, so every access is within its slice and no
    // two elements of `out` coincide. `out` is borrowed exclusively, so it aliases no operand.
    unsafe {
        gemm_f32::gemm::f32::get_gemm_fn()(
            right.columns,
            left.rows,
            left.columns,
            out.as_mut_ptr(),
            stride as isize,
            1,
            store == Store::Add,
            right.values.as_ptr(),
            right.row_stride as isize,
            right.column_stride as isize,
            left.values.as_ptr(),
            left.row_stride as isize,
            left.column_stride as isize,
            1.0,
            1.0,
            false,
            false,
            false,
            Parallelism::None,
        );
    }
}

fn fits(values: &[f32], rows: usize, columns: usize, stride: usize) -> bool {
    let last_row = rows.checked_sub(1).and_then(|row| row.checked_mul(stride));
    let end = last_row.and_then(|start| start.checked_add(columns));
    (1..=stride).contains(&columns) && end.is_some_and(|end| end <= values.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Small integers, whose sums are exact in any order.
    fn integers(len: usize) -> Vec<f32> {
        (0..len).map(|i| (i * i % 13) as f32 - 6.0).collect()
    }

    fn at(matrix: Matrix, row: usize, column: usize) -> f32 {
        matrix.values[row * matrix.row_stride + column * matrix.column_stride]
    }

    #[test]
    fn products_equal_schoolbook_ones_in_every_orientation() {
        let values = integers(50_000);
        let view = |rows, columns, transposed| match transposed {
            true => Matrix::strided(&values, columns, rows, rows + 2).transposed(),
            false => Matrix::strided(&values, rows, columns, columns + 3),
        };
        for (m, k, n) in
            [(1, 1, 1), (10, 33, 1), (1, 9, 70), (7, 2, 5), (16, 99, 16), (67, 600, 35)]
        {
            for case in 0..8 {
                let (left, right) = (view(m, k, case & 1 > 0), view(k, n, case & 2 > 0));
                let store = if case & 4 > 0 { Store::Add } else { Store::Replace };
                let mut out = integers(m * (n + 1));
                let mut expected = out.clone();
                for (i, j) in (0..m).flat_map(|i| (0..n).map(move |j| (i, j))) {
                    let sum: f32 = (0..k).map(|d| at(left, i, d) * at(right, d, j)).sum();
                    let cell = &mut expected[i * (n + 1) + j];
                    *cell = sum + if store == Store::Add { *cell } else { 0.0 };
                }
                multiply(&mut out, n + 1, left, right, store);
                assert_eq!(out, expected, "{m} x {k} x {n}, case {case}");
            }
        }
    }

    #[test]
    #[should_panic(expected = "fits")]
    fn a_view_beyond_its_slice_is_refused() {
        Matrix::strided(&[0.0; 10], 3, 3, 4);
    }
}
