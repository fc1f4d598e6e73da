//! The map between n slots and the coefficients of their polynomial, as a few sparse matrices.
//!
//! Take the coefficients in pairs, wₖ = mₖ + i·mₖ₊ₙ, in bit-reversed order. Then log₂ n layers of
//! butterflies give the slots. Each layer has three diagonals, and a stage merges up to five layers.
//! The reversal is never undone: both directions leave it out, and what lies between acts on each
//! slot alone.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use crate::{Matrix, Parameters};

const MAX_LAYERS: u32 = 5;

type Diagonals = BTreeMap<usize, Vec<Complex64>>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    /// Puts what the slots held into the coefficients.
    ToCoefficients,
    /// Puts the coefficients into the slots.
    ToSlots,
}

pub(super) fn stage_count(slots: usize) -> u32 {
    slots.ilog2().div_ceil(MAX_LAYERS)
}

/// The matrices in the order of use, each with the factor by which it grows a vector's length.
pub(super) fn stages(parameters: &Parameters, direction: Direction) -> Vec<(Matrix, f64)> {
    let (slots, count) = (parameters.slots(), stage_count(parameters.slots()));
    let boundary = |stage: u32| slots.ilog2() * stage / count;
    let stage = |layers: Range<u32>| {
        let growth = (layers.len() as f64 / 2.0).exp2();
        let identity = Diagonals::from([(0, vec![Complex64::ONE; slots])]);
        let apply = |product: Diagonals, layer: u32| {
            compose(&butterflies(slots, 1usize << layer, direction), &product)
        };
        match direction {
            Direction::ToCoefficients => (layers.fold(identity, apply), growth),
            Direction::ToSlots => (layers.rfold(identity, apply), growth.recip()),
        }
    };
    let stages = (0..count).map(|index| stage(boundary(index)..boundary(index + 1)));
    let mut stages: Vec<_> =
        stages.map(|(diagonals, gain)| (Matrix::new(parameters, diagonals), gain)).collect();
    if direction == Direction::ToSlots {
        stages.reverse();
    }
    stages
}

/// (x, y) → (x + ω·y, x − ω·y) on slots `half` apart, or its inverse.
fn butterflies(slots: usize, half: usize, direction: Direction) -> Diagonals {
    let mut diagonals = Diagonals::new();
    let mut set = |offset: usize, slot: usize, entry| {
        diagonals.entry(offset).or_insert_with(|| vec![Complex64::ZERO; slots])[slot] = entry;
    };
    let mut power = 1;
    for position in 0..half {
        let (root, one) = (Complex64::cis(TAU * power as f64 / (8 * half) as f64), Complex64::ONE);
        let [[a, b], [c, d]] = match direction {
            Direction::ToCoefficients => [[one, root], [one, -root]],
            Direction::ToSlots => [[one / 2.0; 2], [root.conj() / 2.0, -root.conj() / 2.0]],
        };
        for low in (position..slots).step_by(2 * half) {
            set(0, low, a);
            set(half, low, b);
            set(slots - half, low + half, c);
            set(0, low + half, d);
        }
        power = power * 5 % (8 * half);
    }
    diagonals
}

/// The matrix that applies `first` and then `second`.
fn compose(second: &Diagonals, first: &Diagonals) -> Diagonals {
    let mut product = Diagonals::new();
    for (&shift, outer) in second {
        for (offset, inner) in first {
            let sum = product.entry((shift + offset) % inner.len());
            let sum = sum.or_insert_with(|| vec![Complex64::ZERO; inner.len()]);
            let shifted = inner[shift..].iter().chain(&inner[..shift]);
            sum.iter_mut().zip(outer.iter().zip(shifted)).for_each(|(sum, (a, b))| *sum += a * b);
        }
    }
    product
}
