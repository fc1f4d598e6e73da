//! An inverse NTT by decimation in time, on rows of eight residues.
//!
//! It is the cyclic transform followed by a twist, so that most multipliers of the first layers are
//! 1 and every butterfly has the form x ± w·y. Values leave the first pass within `0..16q`, and
//! each of the at most 10 later layers adds 2q to that.

use super::{Lookahead, STRIP, WAYS};
use crate::Prepared;
use crate::lanes::{Factor, Lanes};
use crate::ntt::Twiddles;

type Row = [u64; WAYS];

const STRIP_ROWS: usize = STRIP / WAYS;

/// Takes the newly drawn strip at `start` through every pass that it completes, but the last.
#[inline(always)]
pub(super) fn advance<L: Lanes>(
    lanes: L,
    twiddles: &Twiddles,
    key: &Prepared,
    rows: &mut [u64],
    start: usize,
    ahead: &mut Lookahead,
) {
    let rows = rows.as_chunks_mut::<WAYS>().0;
    let (degree, start) = (rows.len(), start / WAYS);
    let end = start + STRIP_ROWS;
    let key = [&key.values[start..end], &key.quotients[start..end]];
    let mut size = if degree.ilog2() % 2 == 1 {
        first_pass::<L, 8>(lanes, twiddles, key, &mut rows[start..end])
    } else {
        first_pass::<L, 4>(lanes, twiddles, key, &mut rows[start..end])
    };
    while 4 * size < degree && end.is_multiple_of(4 * size) {
        size *= 4;
        for block in rows[end - size.max(STRIP_ROWS)..end].chunks_exact_mut(size) {
            join_quarters(lanes, twiddles, block, ahead);
        }
    }
}

/// Runs the last two layers and the twist for strip `index` of the stream.
#[inline(always)]
pub(super) fn finish<L: Lanes>(
    lanes: L,
    twiddles: &Twiddles,
    untwist: &Twiddles,
    rows: &[u64],
    index: usize,
    strip: &mut [u64],
) {
    const COUNT: usize = STRIP_ROWS / 4;
    let rows = rows.as_chunks::<WAYS>().0;
    let (quarter, first) = (rows.len() / 4, index * COUNT);
    let part = |m: usize| &rows[m * quarter + first..][..COUNT];
    let parts = [part(0), part(1), part(2), part(3)];
    let layers = Layers::new(twiddles, quarter, first, COUNT);
    let untwist = Run::new(untwist, 4 * first, 4 * COUNT);
    let strip = &mut strip.as_chunks_mut::<WAYS>().0[..4 * COUNT];
    for j in 0..COUNT {
        let w = layers.at(lanes, j);
        for at in (0..WAYS).step_by(L::WIDTH) {
            let x = [&parts[0][j], &parts[1][j], &parts[2][j], &parts[3][j]];
            for (m, x) in two_layers(lanes, x, at, w).into_iter().enumerate() {
                let residues = lanes.loose_finish(x, untwist.at(lanes, 4 * j + m));
                lanes.store(&mut strip[4 * j + m][at..at + L::WIDTH], residues);
            }
        }
    }
}

/// Multiplies by the key, and transforms each block of `SIZE` rows. Returns `SIZE`.
#[inline(always)]
fn first_pass<L: Lanes, const SIZE: usize>(
    lanes: L,
    twiddles: &Twiddles,
    [values, quotients]: [&[u64]; 2],
    rows: &mut [Row],
) -> usize {
    let nodes = Run::new(twiddles, 0, 8);
    let (i, eighths) = (nodes.at(lanes, 3), [nodes.at(lanes, 5), nodes.at(lanes, 7)]);
    let keys = values.as_chunks::<SIZE>().0.iter().zip(quotients.as_chunks::<SIZE>().0);
    for (block, (values, quotients)) in rows.as_chunks_mut::<SIZE>().0.iter_mut().zip(keys) {
        for at in (0..WAYS).step_by(L::WIDTH) {
            let mut x = [lanes.load(&[0]); 8];
            for row in 0..SIZE {
                let key = lanes.splat(Factor { value: values[row], quotient: quotients[row] });
                x[row] = lanes.loose_mul(column(lanes, &block[row], at), key);
            }
            for [a, b, c, d] in x[..SIZE].as_chunks_mut().0 {
                [*a, *b] = lanes.loose_add([*a, *b], 2);
                [*c, *d] = lanes.loose_add([*c, *d], 2);
                [*a, *c] = lanes.loose_add([*a, *c], 4);
                [*b, *d] = butterfly(lanes, [*b, *d], i);
            }
            if SIZE == 8 {
                [x[0], x[4]] = lanes.loose_add([x[0], x[4]], 8);
                [x[1], x[5]] = butterfly(lanes, [x[1], x[5]], eighths[0]);
                [x[2], x[6]] = butterfly(lanes, [x[2], x[6]], i);
                [x[3], x[7]] = butterfly(lanes, [x[3], x[7]], eighths[1]);
            }
            for (row, x) in block.iter_mut().zip(x) {
                lanes.store(&mut row[at..at + L::WIDTH], x);
            }
        }
    }
    SIZE
}

/// From the transforms of a block's quarters to that of the block.
#[inline(always)]
fn join_quarters<L: Lanes>(
    lanes: L,
    twiddles: &Twiddles,
    block: &mut [Row],
    ahead: &mut Lookahead,
) {
    let quarter = block.len() / 4;
    let layers = Layers::new(twiddles, quarter, 0, quarter);
    let (a, rest) = block.split_at_mut(quarter);
    let (b, rest) = rest.split_at_mut(quarter);
    let (c, rest) = rest.split_at_mut(quarter);
    let d = &mut rest[..quarter];
    for j in 0..quarter {
        ahead.step(lanes);
        let w = layers.at(lanes, j);
        for at in (0..WAYS).step_by(L::WIDTH) {
            let x = two_layers(lanes, [&a[j], &b[j], &c[j], &d[j]], at, w);
            for (row, x) in [&mut a[j], &mut b[j], &mut c[j], &mut d[j]].into_iter().zip(x) {
                lanes.store(&mut row[at..at + L::WIDTH], x);
            }
        }
    }
}

#[inline(always)]
fn two_layers<L: Lanes>(
    lanes: L,
    [a, b, c, d]: [&Row; 4],
    at: usize,
    w: [Factor<L::Vector>; 3],
) -> [L::Vector; 4] {
    let [a, b] = butterfly(lanes, [column(lanes, a, at), column(lanes, b, at)], w[0]);
    let [c, d] = butterfly(lanes, [column(lanes, c, at), column(lanes, d, at)], w[0]);
    let [a, c] = butterfly(lanes, [a, c], w[1]);
    let [b, d] = butterfly(lanes, [b, d], w[2]);
    [a, b, c, d]
}

/// (x + w·y, x − w·y).
#[inline(always)]
fn butterfly<L: Lanes>(lanes: L, [x, y]: [L::Vector; 2], w: Factor<L::Vector>) -> [L::Vector; 2] {
    lanes.loose_add([x, lanes.loose_twiddle(y, w)], 2)
}

#[inline(always)]
fn column<L: Lanes>(lanes: L, row: &Row, at: usize) -> L::Vector {
    lanes.load(&row[at..at + L::WIDTH])
}

/// The multipliers of two layers, for `count` rows of each quarter from row `first` on.
struct Layers<'a>([Run<'a>; 3]);

impl<'a> Layers<'a> {
    #[inline(always)]
    fn new(twiddles: &'a Twiddles, quarter: usize, first: usize, count: usize) -> Self {
        let run = |m: usize| Run::new(twiddles, m * quarter + first, count);
        Self([run(1), run(2), run(3)])
    }

    #[inline(always)]
    fn at<L: Lanes>(&self, lanes: L, j: usize) -> [Factor<L::Vector>; 3] {
        [self.0[0].at(lanes, j), self.0[1].at(lanes, j), self.0[2].at(lanes, j)]
    }
}

/// Consecutive multipliers, cut to length so that loops over them need no bounds checks.
struct Run<'a> {
    values: &'a [u64],
    quotients: &'a [u64],
}

impl<'a> Run<'a> {
    #[inline(always)]
    fn new(twiddles: &'a Twiddles, first: usize, count: usize) -> Self {
        let Twiddles { values, quotients } = twiddles;
        Self { values: &values[first..][..count], quotients: &quotients[first..][..count] }
    }

    #[inline(always)]
    fn at<L: Lanes>(&self, lanes: L, index: usize) -> Factor<L::Vector> {
        lanes.splat(Factor { value: self.values[index], quotient: self.quotients[index] })
    }
}
