//! What the paper reports, to set beside what is measured.

use super::Protection;

/// The coefficients that the paper puts in a block.
pub(super) const BLOCK_MESSAGE: u32 = 101;
/// The fault rate of its sweep over N.
pub(super) const P_GOOD: f64 = 1.6e-6;
/// The ring degree of its sweep over p, and of its costs.
pub(super) const RING_DEGREE: u32 = 4096;
pub(super) const RING_DEGREES: [u32; 4] = [1024, 2048, 4096, 8192];
pub(super) const TRIALS: u32 = 600;
/// Microseconds to encode, permute, invert the permutation and decode, on a Ryzen 7.
pub(super) const COSTS: [f64; 4] = [1690.0, 585.0, 552.0, 1332.0];

/// A task of the paper's accuracy model, with the accuracy that it assumes and that of a guess.
pub(super) struct Task {
    pub(super) name: &'static str,
    plain: f64,
    guess: f64,
}

pub(super) const TASKS: [Task; 2] = [
    Task { name: "binary", plain: 0.90, guess: 0.5 },
    Task { name: "10-class", plain: 0.98, guess: 0.1 },
];

impl Task {
    /// A failed transfer counts as a guess: (1 − f)·A_plain + f·A_rand.
    pub(super) fn expected_accuracy(&self, failure_rate: f64) -> f64 {
        (1.0 - failure_rate) * self.plain + failure_rate * self.guess
    }
}

/// The failures in 600 trials at [`P_GOOD`], which its table prints as percentages.
pub(super) fn failures(ring_degree: u32, protection: Protection) -> Option<u32> {
    let place = RING_DEGREES.iter().position(|&degree| degree == ring_degree)?;
    match protection {
        Protection::None => None,
        Protection::Code => Some([40, 98, 177, 287][place]),
        Protection::Interleaved => Some([1, 2, 1, 1][place]),
    }
}

/// The percentages that fail over the sweep of p, of which its text gives only the range.
pub(super) fn range_over_p(protection: Protection) -> &'static str {
    match protection {
        Protection::None => "95.7 to 98.2",
        Protection::Code => "25.3 to 30.2",
        Protection::Interleaved => "0.17 to 0.50",
    }
}
