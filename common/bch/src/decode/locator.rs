//! The binary BCH decoder: power sums, Berlekamp-Massey and Chien search.

use crate::Code;
use crate::code::MAX_PARITY;
use crate::field::Field;

/// The distance is at most one more than the parity, so t is at most half of it.
const MAX_ERRORS: usize = MAX_PARITY / 2;

/// Over GF(2^m), constant term first.
type Polynomial = [u16; MAX_ERRORS + 1];

/// Finds up to t errors in one bit plane.
pub(super) struct Locator {
    code: Code,
    /// For each bit of a syndrome, what it adds to the power sums e(α), e(α²), … e(α^2t).
    power_sums: Vec<u16>,
}

impl Locator {
    pub(super) fn new(code: &Code) -> Self {
        let (field, rows) = (code.field(), code.parity_length());
        // The syndrome with only bit j set belongs to the pattern ⌊g / X^(j+1)⌋.
        let power_sum = |row: usize, power: usize| {
            let terms = code.generator()[row + 1..].iter().enumerate().filter(|(_, g)| *g & 1 == 1);
            terms.fold(0, |sum, (degree, _)| sum ^ field.power(degree * power % field.order()))
        };
        let power_sums = (0..rows)
            .flat_map(|row| (1..=2 * code.correctable()).map(move |power| power_sum(row, power)))
            .collect();
        Self { code: code.clone(), power_sums }
    }

    /// Finds the one pattern of at most t positions with this nonzero syndrome, if there is one.
    pub(super) fn locate(&self, mut syndrome: u64, positions: &mut Vec<u16>) -> bool {
        let count = 2 * self.code.correctable();
        let mut sums = [0; 2 * MAX_ERRORS];
        while syndrome != 0 {
            let row = &self.power_sums[syndrome.trailing_zeros() as usize * count..][..count];
            sums.iter_mut().zip(row).for_each(|(sum, term)| *sum ^= term);
            syndrome &= syndrome - 1;
        }
        positions.clear();
        berlekamp_massey(self.code.field(), &sums[..count]).is_some_and(|(locator, errors)| {
            chien_search(self.code.field(), locator, errors, positions);
            positions.len() == errors
        })
    }
}

/// The shortest recurrence Λ = Π (1 − α^d·X) that the power sums obey, and its length, if at most t.
///
/// For a binary pattern every second discrepancy is zero, so those steps are skipped.
fn berlekamp_massey(field: &Field, sums: &[u16]) -> Option<(Polynomial, usize)> {
    let limit = sums.len() / 2;
    let mut locator = [0; MAX_ERRORS + 1];
    locator[0] = 1;
    let (mut previous, mut previous_discrepancy) = (locator, 1);
    let (mut length, mut gap) = (0, 1);
    for step in (0..sums.len()).step_by(2) {
        let discrepancy = (0..=length).fold(0, |d, i| d ^ field.mul(locator[i], sums[step - i]));
        if discrepancy != 0 {
            let before = locator;
            let scale = field.div(discrepancy, previous_discrepancy);
            for i in gap..=limit {
                locator[i] ^= field.mul(scale, previous[i - gap]);
            }
            if 2 * length <= step {
                (previous, previous_discrepancy) = (before, discrepancy);
                (length, gap) = (step + 1 - length, 0);
                if length > limit {
                    return None;
                }
            }
        }
        gap += 2;
    }
    Some((locator, length))
}

/// Collects the roots of a locator. Position i has degree n − 1 − i, so its root is α^(i+1).
fn chien_search(field: &Field, mut locator: Polynomial, mut degree: usize, found: &mut Vec<u16>) {
    let order = field.order();
    let mut exponent = 0;
    while degree > 1 && exponent < order {
        exponent += 1;
        let x = field.power(exponent);
        if locator[..=degree].iter().rev().fold(0, |value, &c| field.mul(value, x) ^ c) == 0 {
            found.push((exponent - 1) as u16);
            // Dividing by 1 − X/x shortens the rest of the search.
            let inverse = field.power(order - exponent);
            for i in 1..degree {
                locator[i] ^= field.mul(locator[i - 1], inverse);
            }
            degree -= 1;
        }
    }
    // The last root is read off. One that the search has passed is a repeated root.
    if degree == 1 && locator[1] != 0 {
        let last = order - field.log(locator[1]);
        if last > exponent {
            found.push((last - 1) as u16);
        }
    }
}
