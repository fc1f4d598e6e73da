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

use super::lanes::{BATCH, Lanes};
use crate::Code;

const PHASES: usize = 3;
/// Syndrome symbols in one pass: all of the default code's.
const PASS: usize = PHASES * BATCH;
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
    ///
    /// `prefetch` is called with each position along the way, so that the next blocks arrive while
    /// the multipliers are busy.
    #[inline(always)]
    pub(super) fn apply<L: Lanes>(
        &self,
        lanes: L,
        symbols: &[L::Vector],
        out: &mut [L::Vector],
        prefetch: impl Fn(usize),
    ) {
        for (pass, out) in out.as_chunks_mut::<PASS>().0.iter_mut().enumerate() {
            let rows = symbols[pass * PASS..].as_chunks::<PHASES>().0;
            for (a, taps) in self.own.iter().enumerate() {
                let sums = lanes.correlate(
                    taps,
                    rows.iter().enumerate().map(
                        #[inline(always)]
                        |(i, row)| {
                            prefetch(PHASES * i + 2 - a);
                            row[2 - a]
                        },
                    ),
                );
                for (j, sum) in sums.into_iter().enumerate() {
                    out[PHASES * j + a] = sum;
                }
            }
            for ((a, b), taps) in PAIRS.into_iter().zip(&self.shared) {
                let sums = lanes.correlate(
                    taps,
                    rows.iter().map(
                        #[inline(always)]
                        |row| lanes.add(row[2 - a], row[2 - b]),
                    ),
                );
                for (j, sum) in sums.into_iter().enumerate() {
                    out[PHASES * j + a] = lanes.add(out[PHASES * j + a], sum);
                    out[PHASES * j + b] = lanes.add(out[PHASES * j + b], sum);
                }
            }
        }
    }
}
