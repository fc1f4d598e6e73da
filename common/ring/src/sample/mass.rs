//! The Gaussian's mass function in integer arithmetic.
//!
//! `f64::exp` has too few bits and differs between platforms, so this works in fixed point with 120
//! fractional bits.

use super::alias::{OUTCOMES, TOTAL};

const FRACTION_BITS: u32 = 120;
const ONE: u128 = 1 << FRACTION_BITS;

/// P(|x| = i)·2⁶³, rounded, for σ in 1..8. Entry 0 takes up the slack, so that they sum to 2⁶³.
pub(super) fn magnitudes(sigma: f64) -> [u64; OUTCOMES] {
    // σ·2⁵² is a whole number m, and 1/2σ² = 2¹⁰³/m².
    let m = (sigma * (1u64 << 52) as f64) as u128;
    let base = exp_negated(divide(1 << 103, m * m));

    // Both signs of i weigh 2·base^(i²) together, and (i + 1)² = i² + (2i + 1).
    let mut weights = [ONE; OUTCOMES];
    let (mut weight, mut step) = (2 * ONE, base);
    for entry in &mut weights[1..] {
        weight = multiply(weight, step);
        step = multiply(step, multiply(base, base));
        *entry = weight;
    }
    let sum = weights.iter().sum();
    let unit = ONE / u128::from(TOTAL);
    let mut masses = weights.map(|weight| ((divide(weight, sum) + unit / 2) / unit) as u64);
    masses[0] = TOTAL - masses[1..].iter().sum::<u64>();
    masses
}

/// e⁻ˣ for x up to 1/2, by Taylor's series in Horner's form.
fn exp_negated(x: u128) -> u128 {
    (1..=32).rev().fold(ONE, |tail, n| ONE - multiply(x, tail) / n)
}

/// a·b for a up to 2 and b up to 1.
fn multiply(a: u128, b: u128) -> u128 {
    const HALF: u32 = FRACTION_BITS / 2;
    let split = |x: u128| (x >> HALF, x & ((1 << HALF) - 1));
    let ((a1, a0), (b1, b0)) = (split(a), split(b));
    a1 * b1 + ((a1 * b0 + a0 * b1 + ((a0 * b0) >> HALF)) >> HALF)
}

/// a/b for a < b < 2¹²⁷, by long division.
fn divide(mut a: u128, b: u128) -> u128 {
    (0..FRACTION_BITS).fold(0, |quotient, _| {
        let bit = u128::from(2 * a >= b);
        a = 2 * a - bit * b;
        2 * quotient + bit
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The digests are of masses computed with 60 decimal digits.
    #[test]
    fn every_bit_of_the_masses_is_right() {
        for (sigma, answer) in [
            (1.0, 0xb138_ec77_c0dd_ae24),
            (3.2, 0x4282_8583_1750_d428),
            (6.4, 0xfcbe_8cfb_f6d0_de14),
            (6.8, 0x0a4b_c656_4987_9bd8),
        ] {
            let step = |hash: u64, mass| hash.wrapping_mul(0x100_0000_01b3).wrapping_add(mass);
            assert_eq!(magnitudes(sigma).into_iter().fold(0, step), answer, "{sigma}");
        }
    }
}
