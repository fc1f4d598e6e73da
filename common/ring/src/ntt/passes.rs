//! The order of the butterflies, shared by every instruction set.
//!
//! Going forward, passes of two layers split the polynomial down to leaves of two vectors, and the
//! leaves finish in registers. The inverse does the same backwards. Each pass over a block is
//! followed by all the work inside that block, so large transforms stay in cache.

use std::iter::Zip;
use std::slice::ChunksExactMut;

use super::Twiddles;
use crate::lanes::{Factor, Lanes};

/// Leaves in flight at once, to hide the latency of a product.
const BATCH: usize = 4;
/// The least degree with a full batch of the widest leaves.
pub(super) const MIN_VECTOR_DEGREE: usize = BATCH * 16;
/// A block of at most this many residues fits the first-level cache.
const CACHED: usize = 2048;

type Leaves<L> = [[<L as Lanes>::Vector; 2]; BATCH];

#[inline(always)]
pub(super) fn forward<L: Lanes>(lanes: L, twiddles: &Twiddles, data: &mut [u64]) {
    let tree = Tree::new(lanes, twiddles);
    let (top, cached) = tree.block_sizes();
    if top == tree.degree() / 2 {
        tree.forward_halves(data);
    } else {
        tree.forward_quarters::<true>(data, 1);
    }
    for start in (0..data.len()).step_by(cached) {
        let mut size = top;
        while size > 2 * L::WIDTH {
            if start.is_multiple_of(size) {
                let blocks = data[start..][..size.max(cached)].chunks_exact_mut(size);
                for (block, node) in blocks.zip(tree.node(start, size)..) {
                    tree.forward_quarters::<false>(block, node);
                }
            }
            size /= 4;
        }
        tree.forward_leaves(&mut data[start..][..cached], tree.node(start, 2 * L::WIDTH));
    }
}

#[inline(always)]
pub(super) fn inverse<L: Lanes>(lanes: L, twiddles: &Twiddles, data: &mut [u64]) {
    let tree = Tree::new(lanes, twiddles);
    let (top, cached) = tree.block_sizes();
    for start in (0..data.len()).step_by(cached) {
        let end = start + cached;
        tree.inverse_leaves(&mut data[start..end], tree.node(start, 2 * L::WIDTH));
        let mut size = 8 * L::WIDTH;
        while size <= top && end.is_multiple_of(size) {
            let start = end - size.max(cached);
            for (block, node) in
                data[start..end].chunks_exact_mut(size).zip(tree.node(start, size)..)
            {
                tree.inverse_quarters::<false>(block, node);
            }
            size *= 4;
        }
    }
    if top == tree.degree() / 2 {
        tree.inverse_halves(data);
    } else {
        tree.inverse_quarters::<true>(data, 1);
    }
}

#[derive(Clone, Copy)]
struct Tree<'a, L> {
    lanes: L,
    values: &'a [u64],
    quotients: &'a [u64],
}

impl<'a, L: Lanes> Tree<'a, L> {
    #[inline(always)]
    fn new(lanes: L, twiddles: &'a Twiddles) -> Self {
        let values = &twiddles.values[..];
        Self { lanes, values, quotients: &twiddles.quotients[..values.len()] }
    }

    #[inline(always)]
    fn degree(self) -> usize {
        self.values.len()
    }

    /// The size of the blocks below the outermost pass, and the size finished in one go.
    #[inline(always)]
    fn block_sizes(self) -> (usize, usize) {
        let layers_above_leaves = (self.degree() / (2 * L::WIDTH)).ilog2();
        (self.degree() >> (2 - layers_above_leaves % 2), self.degree().min(CACHED))
    }

    /// The node that splits the block of `size` residues at `start`.
    #[inline(always)]
    fn node(self, start: usize, size: usize) -> usize {
        (self.degree() + start) >> size.trailing_zeros()
    }

    #[inline(always)]
    fn twiddle(self, node: usize) -> Factor<L::Vector> {
        self.lanes.splat(Factor { value: self.values[node], quotient: self.quotients[node] })
    }

    #[inline(always)]
    fn forward_halves(self, data: &mut [u64]) {
        let (lanes, w) = (self.lanes, self.twiddle(1));
        for (a, b) in halves::<L>(data) {
            let [x, y] =
                lanes.forward([lanes.enter(lanes.load(a)), lanes.enter(lanes.load(b))], w, false);
            lanes.store(a, x);
            lanes.store(b, y);
        }
    }

    #[inline(always)]
    fn inverse_halves(self, data: &mut [u64]) {
        let (lanes, w) = (self.lanes, [self.twiddle(0), self.twiddle(1)]);
        for (a, b) in halves::<L>(data) {
            let [x, y] = lanes.inverse_last([lanes.load(a), lanes.load(b)], w);
            lanes.store(a, x);
            lanes.store(b, y);
        }
    }

    #[inline(always)]
    fn forward_quarters<const FIRST: bool>(self, block: &mut [u64], node: usize) {
        let lanes = self.lanes;
        let (w, left, right) =
            (self.twiddle(node), self.twiddle(2 * node), self.twiddle(2 * node + 1));
        let (low, high) = block.split_at_mut(block.len() / 2);
        for ((a, b), (c, d)) in halves::<L>(low).zip(halves::<L>(high)) {
            let mut x = [lanes.load(a), lanes.load(b), lanes.load(c), lanes.load(d)];
            if FIRST {
                x = [lanes.enter(x[0]), lanes.enter(x[1]), lanes.enter(x[2]), lanes.enter(x[3])];
            }
            [x[0], x[2]] = lanes.forward([x[0], x[2]], w, !FIRST);
            [x[1], x[3]] = lanes.forward([x[1], x[3]], w, !FIRST);
            [x[0], x[1]] = lanes.forward([x[0], x[1]], left, false);
            [x[2], x[3]] = lanes.forward([x[2], x[3]], right, false);
            self.store_quarters([a, b, c, d], x);
        }
    }

    #[inline(always)]
    fn inverse_quarters<const LAST: bool>(self, block: &mut [u64], node: usize) {
        let lanes = self.lanes;
        let (w, left, right) =
            (self.twiddle(node), self.twiddle(2 * node), self.twiddle(2 * node + 1));
        let scale = self.twiddle(0);
        let (low, high) = block.split_at_mut(block.len() / 2);
        for ((a, b), (c, d)) in halves::<L>(low).zip(halves::<L>(high)) {
            let mut x = [lanes.load(a), lanes.load(b), lanes.load(c), lanes.load(d)];
            [x[0], x[1]] = lanes.inverse([x[0], x[1]], left, false);
            [x[2], x[3]] = lanes.inverse([x[2], x[3]], right, false);
            if LAST {
                [x[0], x[2]] = lanes.inverse_last([x[0], x[2]], [scale, w]);
                [x[1], x[3]] = lanes.inverse_last([x[1], x[3]], [scale, w]);
            } else {
                [x[0], x[2]] = lanes.inverse([x[0], x[2]], w, true);
                [x[1], x[3]] = lanes.inverse([x[1], x[3]], w, true);
            }
            self.store_quarters([a, b, c, d], x);
        }
    }

    #[inline(always)]
    fn store_quarters(self, [a, b, c, d]: [&mut [u64]; 4], x: [L::Vector; 4]) {
        self.lanes.store(a, x[0]);
        self.lanes.store(b, x[1]);
        self.lanes.store(c, x[2]);
        self.lanes.store(d, x[3]);
    }

    #[inline(always)]
    fn forward_leaves(self, data: &mut [u64], first: usize) {
        for (index, batch) in data.chunks_exact_mut(2 * L::WIDTH * BATCH).enumerate() {
            let (node, mut leaves) = (first + index * BATCH, self.load_leaves(batch));
            self.leaf_layer::<1, true>(&mut leaves, node);
            self.leaf_layer::<2, true>(&mut leaves, node);
            self.leaf_layer::<4, true>(&mut leaves, node);
            self.leaf_layer::<8, true>(&mut leaves, node);
            for leaf in &mut leaves {
                *leaf = [self.lanes.leave(leaf[0]), self.lanes.leave(leaf[1])];
            }
            self.store_leaves(batch, leaves);
        }
    }

    #[inline(always)]
    fn inverse_leaves(self, data: &mut [u64], first: usize) {
        for (index, batch) in data.chunks_exact_mut(2 * L::WIDTH * BATCH).enumerate() {
            let (node, mut leaves) = (first + index * BATCH, self.load_leaves(batch));
            for leaf in &mut leaves {
                *leaf = [self.lanes.enter(leaf[0]), self.lanes.enter(leaf[1])];
            }
            self.leaf_layer::<8, false>(&mut leaves, node);
            self.leaf_layer::<4, false>(&mut leaves, node);
            self.leaf_layer::<2, false>(&mut leaves, node);
            self.leaf_layer::<1, false>(&mut leaves, node);
            self.store_leaves(batch, leaves);
        }
    }

    /// The layer at which each leaf is `BLOCKS` blocks, if vectors are wide enough to have one.
    ///
    /// Zipping after every layer lines up the next layer's partners, with lane i in block
    /// i mod `BLOCKS`, and after the last layer restores the order.
    #[inline(always)]
    fn leaf_layer<const BLOCKS: usize, const FORWARD: bool>(
        self,
        leaves: &mut Leaves<L>,
        node: usize,
    ) {
        if BLOCKS > L::WIDTH {
            return;
        }
        let (lanes, nodes) = (self.lanes, node * BLOCKS..node * BLOCKS + BATCH * BLOCKS);
        let (values, quotients) = (&self.values[nodes.clone()], &self.quotients[nodes]);
        for (index, leaf) in leaves.iter_mut().enumerate() {
            let w = Factor {
                value: lanes.load(&values[index * BLOCKS..][..BLOCKS]),
                quotient: lanes.load(&quotients[index * BLOCKS..][..BLOCKS]),
            };
            *leaf = if FORWARD {
                lanes.zip(lanes.forward(*leaf, w, BLOCKS == 1))
            } else {
                lanes.inverse(lanes.unzip(*leaf), w, BLOCKS < L::WIDTH)
            };
        }
    }

    #[inline(always)]
    fn load_leaves(self, batch: &[u64]) -> Leaves<L> {
        let mut leaves = [[self.lanes.load(&[0]); 2]; BATCH];
        for (index, vector) in leaves.as_flattened_mut().iter_mut().enumerate() {
            *vector = self.lanes.load(&batch[index * L::WIDTH..][..L::WIDTH]);
        }
        leaves
    }

    #[inline(always)]
    fn store_leaves(self, batch: &mut [u64], leaves: Leaves<L>) {
        for (index, &vector) in leaves.as_flattened().iter().enumerate() {
            self.lanes.store(&mut batch[index * L::WIDTH..][..L::WIDTH], vector);
        }
    }
}

/// The vectors of a block's first half, each with its partner in the second.
#[inline(always)]
fn halves<L: Lanes>(block: &mut [u64]) -> Zip<ChunksExactMut<'_, u64>, ChunksExactMut<'_, u64>> {
    let (low, high) = block.split_at_mut(block.len() / 2);
    low.chunks_exact_mut(L::WIDTH).zip(high.chunks_exact_mut(L::WIDTH))
}
