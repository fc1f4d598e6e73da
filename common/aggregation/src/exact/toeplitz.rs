//! The product of a secret Toeplitz matrix of bits with 16 interleaved streams of words.
//!
//! ```text
//! y[j][l] = Σᵢ κ[i + j]·w[16i + l],  j < 64, l < 16
//! ```
//!
//! With i = 16b + p and j = 16a + r, the matrix has 16 × 16 blocks that depend only on p + r. Four
//! levels of Karatsuba's method multiply by it in 81 products of blocks and not 256, which is 20
//! multiplications a word. No branch or address depends on the key or the words.

use std::hint::black_box;

use ringfed_ring::{Buffer, Csprng};
use ringfed_simd::Simd;

use crate::SEGMENT_WORDS;

pub(super) const OUTPUTS: usize = 64;
pub(super) const STREAMS: usize = 16;

/// The values that p and r take.
const PHASES: usize = 16;
/// The values that a takes. That many rows of sums fit in registers.
const HEIGHT: usize = OUTPUTS / PHASES;
/// The values that b takes in one chunk, which then fits the first-level cache.
const WIDTH: usize = 16;
/// The values that a + b takes, rounded up to whole vectors.
const SPAN: usize = (WIDTH + HEIGHT - 1).next_multiple_of(8);
const CHUNK_WORDS: usize = WIDTH * PHASES * STREAMS;

/// A segment's sums of limbs this wide fit in 32 bits, so wide words lose no carry in narrow lanes.
const LIMB_BITS: u32 = 32 - (SEGMENT_WORDS / STREAMS).ilog2();

/// One word of each stream.
type Row = [u32; STREAMS];
/// κ[16(a + b) + p + r] for one p + r, by a + b.
type Block = [u32; SPAN];
/// The words for one p, by b.
type Input = [Row; WIDTH];
/// The sums for one r, by a.
type Output = [Row; HEIGHT];

/// The sum of the products of some segments, and the memory to add another.
pub(super) struct Product {
    /// `y[j][l]` at 16j + l.
    pub(super) sums: Buffer,
    key: Buffer<u16>,
    blocks: Buffer<u32>,
    inputs: Buffer<u32>,
    outputs: Buffer<u32>,
}

impl Product {
    pub(super) fn new() -> Self {
        Self {
            sums: Buffer::zeroed(OUTPUTS * STREAMS),
            key: Buffer::zeroed(SEGMENT_WORDS / STREAMS / PHASES + SPAN),
            blocks: Buffer::zeroed(4 * PHASES * SPAN),
            inputs: Buffer::zeroed(2 * CHUNK_WORDS),
            outputs: Buffer::zeroed(OUTPUTS * STREAMS),
        }
    }

    /// Adds the product for one segment's `words`, modulo 2^`bits`. κ is the bits of `key`.
    pub(super) fn add(&mut self, simd: Simd, key: &mut Csprng, words: &[u64], bits: u32) {
        key.fill_bytes(bytemuck::cast_slice_mut(&mut self.key));
        for shift in (0..bits).step_by(LIMB_BITS as usize) {
            // The carries of the last limb leave the word, so it may fill its lane.
            if bits - shift <= 32 {
                return self.add_limbs(simd, words, shift, u32::MAX);
            }
            self.add_limbs(simd, words, shift, (1 << LIMB_BITS) - 1);
        }
    }

    fn add_limbs(&mut self, simd: Simd, words: &[u64], shift: u32, mask: u32) {
        let (blocks, spare_blocks) = self.blocks.as_chunks_mut().0.split_at_mut(2 * PHASES - 1);
        let (inputs, spare_inputs) = rows(&mut self.inputs).split_at_mut(PHASES);
        let outputs: &mut [Output] = rows(&mut self.outputs);
        outputs.fill(Output::default());
        for (chunk, words) in words.chunks(CHUNK_WORDS).enumerate() {
            let key = &self.key[chunk * WIDTH..][..=SPAN];
            simd.run(
                #[inline(always)]
                || {
                    spread_key(key, blocks);
                    spread_words(words, move |word| (word >> shift) as u32 & mask, inputs);
                },
            );
            multiply(simd, blocks, inputs, outputs, (spare_blocks, spare_inputs));
        }
        for (j, sums) in self.sums.chunks_mut(STREAMS).enumerate() {
            for (sum, &limb) in sums.iter_mut().zip(&outputs[j % PHASES][j / PHASES]) {
                *sum = sum.wrapping_add(u64::from(limb) << shift);
            }
        }
    }
}

fn rows<const N: usize>(lanes: &mut [u32]) -> &mut [[Row; N]] {
    lanes.as_chunks_mut().0.as_chunks_mut().0
}

/// `blocks[q][t]` = κ[16t + q].
#[inline(always)]
fn spread_key(key: &[u16], blocks: &mut [Block]) {
    let pair =
        |t: usize| u32::from(u16::from_le(key[t])) | u32::from(u16::from_le(key[t + 1])) << 16;
    let windows: Block = std::array::from_fn(pair);
    for (q, block) in blocks.iter_mut().enumerate() {
        // This keeps the compiler from vectorising across blocks, with scatters.
        black_box(());
        *block = zip_with(windows, windows, |bits, _| bits >> q & 1);
    }
}

/// `inputs[p][b]` = row 16b + p, or zeros past the end.
#[inline(always)]
fn spread_words(words: &[u64], limb: impl Fn(u64) -> u32, inputs: &mut [Input]) {
    if words.len() < CHUNK_WORDS {
        inputs.fill([[0; STREAMS]; WIDTH]);
    }
    let (whole, rest) = words.as_chunks::<STREAMS>();
    for (i, words) in whole.iter().enumerate() {
        inputs[i % PHASES][i / PHASES] = std::array::from_fn(|l| limb(words[l]));
    }
    for (l, &word) in rest.iter().enumerate() {
        inputs[whole.len() % PHASES][whole.len() / PHASES][l] = limb(word);
    }
}

/// `y[r] += Σₚ blocks[p + r]·x[p]`. On halves, with P = T₁(x₀ + x₁):
///
/// ```text
/// y₀ += T₀x₀ + T₁x₁ = P + (T₀ − T₁)x₀
/// y₁ += T₁x₀ + T₂x₁ = P + (T₂ − T₁)x₁
/// ```
fn multiply(
    simd: Simd,
    blocks: &[Block],
    x: &[Input],
    y: &mut [Output],
    spare: (&mut [Block], &mut [Input]),
) {
    if let ([t0, t1, t2, ..], [x0, x1], [y0, y1]) = (blocks, x, &mut *y) {
        return simd.run(
            #[inline(always)]
            || multiply_pair([t0, t1, t2], [x0, x1], [y0, y1]),
        );
    }
    let half = x.len() / 2;
    let t = |i: usize| blocks[i * half..][..2 * half - 1].as_flattened();
    let ((x0, x1), (y0, y1)) = (x.split_at(half), y.split_at_mut(half));
    let (difference, spare_blocks) = spare.0.split_at_mut(2 * half - 1);
    let (sum, spare_inputs) = spare.1.split_at_mut(half);

    // y₁ gains P by following y₀, from which it keeps its distance.
    update(simd, lanes_mut(y1), lanes(y0), u32::wrapping_sub);
    combine(simd, lanes_mut(sum), lanes(x0), lanes(x1), u32::wrapping_add);
    multiply(simd, &blocks[half..], sum, y0, (spare_blocks, spare_inputs));
    update(simd, lanes_mut(y1), lanes(y0), u32::wrapping_add);
    for (i, x, y) in [(0, x0, y0), (2, x1, y1)] {
        combine(simd, difference.as_flattened_mut(), t(i), t(1), u32::wrapping_sub);
        multiply(simd, difference, x, y, (spare_blocks, spare_inputs));
    }
}

/// The last level, whose sums never leave the registers.
#[inline(always)]
fn multiply_pair([t0, t1, t2]: [&Block; 3], [x0, x1]: [&Input; 2], [y0, y1]: [&mut Output; 2]) {
    let differences =
        [zip_with(*t0, *t1, u32::wrapping_sub), zip_with(*t2, *t1, u32::wrapping_sub)];
    let p = multiply_block(
        t1,
        #[inline(always)]
        |b| zip_with(x0[b], x1[b], u32::wrapping_add),
        Output::default(),
    );
    for (block, x, y) in [(&differences[0], x0, y0), (&differences[1], x1, y1)] {
        let sums = multiply_block(
            block,
            #[inline(always)]
            |b| x[b],
            p,
        );
        for (y, sums) in y.iter_mut().zip(sums) {
            *y = zip_with(*y, sums, u32::wrapping_add);
        }
    }
}

/// `y[a] + Σ_b block[a + b]·x(b)`.
#[inline(always)]
fn multiply_block(block: &Block, x: impl Fn(usize) -> Row, mut y: Output) -> Output {
    for b in 0..WIDTH {
        // Spelling out a, and this barrier, leave the compiler only the streams to vectorise.
        black_box(());
        let row = x(b);
        y[0] = add_multiple(y[0], block[b], row);
        y[1] = add_multiple(y[1], block[b + 1], row);
        y[2] = add_multiple(y[2], block[b + 2], row);
        y[3] = add_multiple(y[3], block[b + 3], row);
    }
    y
}

#[inline(always)]
fn add_multiple(sums: Row, factor: u32, row: Row) -> Row {
    zip_with(sums, row, |sum, word| sum.wrapping_add(word.wrapping_mul(factor)))
}

#[inline(always)]
fn zip_with<const N: usize>(mut a: [u32; N], b: [u32; N], f: impl Fn(u32, u32) -> u32) -> [u32; N] {
    for i in 0..N {
        a[i] = f(a[i], b[i]);
    }
    a
}

fn lanes<const N: usize>(rows: &[[Row; N]]) -> &[u32] {
    rows.as_flattened().as_flattened()
}

fn lanes_mut<const N: usize>(rows: &mut [[Row; N]]) -> &mut [u32] {
    rows.as_flattened_mut().as_flattened_mut()
}

fn combine(simd: Simd, results: &mut [u32], a: &[u32], b: &[u32], f: impl Fn(u32, u32) -> u32) {
    simd.run(
        #[inline(always)]
        || results.iter_mut().zip(a).zip(b).for_each(|((result, &a), &b)| *result = f(a, b)),
    );
}

fn update(simd: Simd, a: &mut [u32], b: &[u32], f: impl Fn(u32, u32) -> u32) {
    simd.run(
        #[inline(always)]
        || a.iter_mut().zip(b).for_each(|(a, &b)| *a = f(*a, b)),
    );
}
