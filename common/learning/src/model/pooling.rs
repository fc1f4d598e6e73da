//! Max pooling.

use super::layer::{Gradients, Layer, Pass};
use crate::data::Planes;

/// The largest value of each 2 × 2 window. The input's side is even.
pub(super) struct MaxPool {
    pub(super) input: Planes,
}

impl MaxPool {
    pub(super) fn output(&self) -> Planes {
        debug_assert!(self.input.side.is_multiple_of(2));
        Planes { channels: self.input.channels, side: self.input.side / 2 }
    }

    /// Where the upper and the lower half of the window behind output `feature` start.
    #[inline(always)]
    fn window(&self, feature: usize, lanes: usize) -> (usize, usize) {
        let side = self.input.side;
        let upper = 2 * (feature / (side / 2) * side + feature % (side / 2));
        (upper * lanes, (upper + side) * lanes)
    }
}

impl Layer for MaxPool {
    fn outputs(&self) -> usize {
        self.output().len()
    }

    fn forward(&self, pass: Pass, output: &mut [f32]) {
        let Pass { simd, lanes, input, .. } = pass;
        simd.run(
            #[inline(always)]
            || {
                for (feature, y) in output.chunks_exact_mut(lanes).enumerate() {
                    let (upper, lower) = self.window(feature, lanes);
                    pool(y, &input[upper..], &input[lower..]);
                }
            },
        );
    }

    fn backward(&self, pass: Pass, gradients: Gradients) {
        let Some(d_input) = gradients.input else { return };
        let Pass { simd, lanes, input, .. } = pass;
        simd.run(
            #[inline(always)]
            || {
                for (feature, dy) in gradients.output.chunks_exact(lanes).enumerate() {
                    let (upper, lower) = self.window(feature, lanes);
                    let (d_upper, d_lower) = d_input.split_at_mut(lower);
                    let (da, db) = d_upper[upper..].split_at_mut(lanes);
                    let (dc, dd) = d_lower.split_at_mut(lanes);
                    route(dy, &input[upper..], &input[lower..], da, db, dc, dd);
                }
            },
        );
    }
}

#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if b > a { b } else { a }
}

/// The lanes of the two features at the start of `row`.
#[inline(always)]
fn pair(row: &[f32], lanes: usize) -> (&[f32], &[f32]) {
    (&row[..lanes], &row[lanes..][..lanes])
}

#[inline(always)]
fn pool(y: &mut [f32], upper: &[f32], lower: &[f32]) {
    let ((a, b), (c, d)) = (pair(upper, y.len()), pair(lower, y.len()));
    for lane in 0..y.len() {
        y[lane] = larger(larger(a[lane], b[lane]), larger(c[lane], d[lane]));
    }
}

/// Sends `dy` to the first of the window's largest values, as PyTorch does.
#[inline(always)]
fn route(
    dy: &[f32],
    upper: &[f32],
    lower: &[f32],
    da: &mut [f32],
    db: &mut [f32],
    dc: &mut [f32],
    dd: &mut [f32],
) {
    let ((a, b), (c, d)) = (pair(upper, dy.len()), pair(lower, dy.len()));
    let split =
        |dy: f32, first: f32, second: f32| if second > first { (0.0, dy) } else { (dy, 0.0) };
    let cells = da.iter_mut().zip(db).zip(dc.iter_mut().zip(dd));
    for (lane, ((da, db), (dc, dd))) in (0..dy.len()).zip(cells) {
        let (d_upper, d_lower) =
            split(dy[lane], larger(a[lane], b[lane]), larger(c[lane], d[lane]));
        (*da, *db) = split(d_upper, a[lane], b[lane]);
        (*dc, *dd) = split(d_lower, c[lane], d[lane]);
    }
}
