//! Syndromes with two thirds of the multiplications.
//!
//! The syndrome s[j] = Σ h[l]·x[j + l] is a filter. Split s, x and h into three phases each:
//! S_a[j] = s[3j + a], Y_a[i] = x[3i + 2 − a] and G_m[l] = h[3l + 2 − m]. Then
//!
//! ```text
//! S_a = Σ_b G_(a+b) ⋆ Y_b
//!     = Σ_(b≠a) G_(a+b) ⋆ (Y_a + Y_b) + (G_2a − Σ_(b≠a) G_(a+b)) ⋆ Y_a
//! ```
//!
//! Each pair of phases shares a term, so six short filters do the work of nine. Nothing is divided,
//! which Z/2^k would not allow.

use super::lanes::Lanes;
use crate::Code;

const PHASES: usize = 3;
/// Outputs of a short filter at a time. Their sums and inputs just fit AVX2's 16 registers.
const OUTPUTS: usize = 7;
/// Syndrome symbols in one pass: all of the default code's.
const PASS: usize = PHASES * OUTPUTS;
const PAIRS: [(usize, usize); 3] = [(0, 1), (0, 2), (1, 2)];

/// The taps of the six short filters.
pub(super) struct Filter {
    own: [Vec<u64>; PHASES],
    shared: [Vec<u64>; 3],
    /// The syndrome's length, padded to whole passes.
    pub(super) outputs: usize,
    /// The block's length, padded to what the passes read.
    pub(super) inputs: usize,
}

impl Filter {
    pub(super) fn new(code: &Code) -> Self {
        let length = code.message_length().div_ceil(PHASES) + 1;
        let phase = |m: usize, l: usize| code.check_coefficient(PHASES * l + 2, m);
        let taps = |tap: &dyn Fn(usize) -> u64| {
            let used = (0..length).rposition(|l| tap(l) != 0).map_or(0, |last| last + 1);
            (0..used).map(tap).collect()
        };
        let own = std::array::from_fn(|a| {
            let others = (0..PHASES).filter(|&b| b != a);
            taps(&|l| others.clone().fold(phase(2 * a, l), |t, b| t.wrapping_sub(phase(a + b, l))))
        });
        let shared = PAIRS.map(|(a, b)| taps(&|l| phase(a + b, l)));
        let outputs = code.parity_length().next_multiple_of(PASS);
        Self { own, shared, outputs, inputs: outputs + PHASES * length }
    }

    /// The syndromes of the blocks in the lanes of `symbols`.
    #[inline(always)]
    pub(super) fn apply<L: Lanes>(&self, lanes: L, symbols: &[L::Vector], out: &mut [L::Vector]) {
        for (pass, out) in out.as_chunks_mut::<PASS>().0.iter_mut().enumerate() {
            let rows = symbols[pass * PASS..].as_chunks::<PHASES>().0;
            for (a, taps) in self.own.iter().enumerate() {
                let sums = correlate(lanes, taps, rows, a, None);
                for (j, sum) in sums.into_iter().enumerate() {
                    out[PHASES * j + a] = sum;
                }
            }
            for ((a, b), taps) in PAIRS.into_iter().zip(&self.shared) {
                let sums = correlate(lanes, taps, rows, a, Some(b));
                for (j, sum) in sums.into_iter().enumerate() {
                    out[PHASES * j + a] = lanes.add(out[PHASES * j + a], sum);
                    out[PHASES * j + b] = lanes.add(out[PHASES * j + b], sum);
                }
            }
        }
    }
}

/// taps ⋆ (Y_a + Y_b), with the inputs sliding through registers so that each is loaded once.
#[inline(always)]
fn correlate<L: Lanes>(
    lanes: L,
    taps: &[u64],
    rows: &[[L::Vector; PHASES]],
    a: usize,
    b: Option<usize>,
) -> [L::Vector; OUTPUTS] {
    let mut sums = [lanes.splat(0); OUTPUTS];
    let mut inputs = sums;
    let (head, rest) = rows.split_at(OUTPUTS - 1);
    for (input, row) in inputs[1..].iter_mut().zip(head) {
        *input = phases(lanes, row, a, b);
    }
    for (&tap, row) in taps.iter().zip(rest) {
        let [_, x0, x1, x2, x3, x4, x5] = inputs;
        inputs = [x0, x1, x2, x3, x4, x5, phases(lanes, row, a, b)];
        let tap = lanes.splat(tap);
        for j in 0..OUTPUTS {
            sums[j] = lanes.mul_add(sums[j], inputs[j], tap);
        }
    }
    sums
}

#[inline(always)]
fn phases<L: Lanes>(lanes: L, row: &[L::Vector; PHASES], a: usize, b: Option<usize>) -> L::Vector {
    match b {
        Some(b) => lanes.add(row[2 - a], row[2 - b]),
        None => row[2 - a],
    }
}
