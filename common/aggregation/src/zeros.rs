//! How many known zeros a sum needs, so that only one short key opens them.
//!
//! Two accepted keys differ by some d ≠ 0 whose coefficients take V values each. At every zero, the
//! mask of d must lie in a window of W of the q residues. If those masks were independent, it would
//! do that zeros · log₂(q/W) ≥ N · log₂ V + 128.
//!
//! They are not where d is a zero divisor. A *row* of 32 masks holds coefficients j + m·N/4 of eight
//! products, and so eight combinations of each of the four factors Xᴺᐟ⁴ − ω of Xᴺ + 1. Let d be
//! non-zero at k of a factor's N/4 roots. Then r rows hold 8·min(r, k) independent masks of that
//! factor, and each root at which d is zero fixes one of its coefficients. The union bound is thus a
//! product over the factors of
//!
//! ```text
//! ε + Σ C(N/4, k) · Vᵏ · (W/q)⁸ᵏ over k < r,   where ε = V^(N/4) · (W/q)⁸ʳ.
//! ```
//!
//! The sum is 1 to within 2⁻¹⁰. The norm of d is below q^(0.44·N), so d is zero at under 0.44·N
//! roots, and one factor at least has k ≥ r. That leaves a chance of about 4·ε, over the seed.

use crate::one_time::key_bound;
use crate::precision::noise;
use crate::{Scheme, Settings, lattice};

const PRODUCTS: usize = 8;
const FACTORS: usize = 4;

/// Consecutive masks, from a multiple of this on, that belong to one j.
const ROW: usize = PRODUCTS * FACTORS;

/// −log₂ ε: 128, two for the factors, and one for all that is rounded.
const MARGIN: usize = 131;

/// The zeros that follow `start` other levels. They fill up that row, and then r whole ones.
pub(crate) fn count(settings: Settings, selected: usize, start: usize) -> usize {
    if settings.scheme != Scheme::OneTimeKey {
        return 0;
    }
    let values = 4.0 * f64::from(key_bound(selected)) + 1.0;
    // Each of two openings is within the noise of zero, and is computed to within 1/8.
    let window = 4.0 * noise(settings, selected) + 2.0;
    let key_bits = (log2_of_power(values, 64) + 1) * (settings.ring_degree / FACTORS / 64);
    let row_bits = log2_of_power(lattice::prime(settings.scheme) as f64 / window, PRODUCTS);
    start.next_multiple_of(ROW) - start + ROW * (key_bits + MARGIN).div_ceil(row_bits)
}

/// ⌊log₂ `base`^`power`⌋ for a `base` of 1 or more, by products alone, so that all machines agree.
fn log2_of_power(base: f64, power: usize) -> usize {
    let product = (0..power).fold(1.0, |product: f64, _| product * base);
    (product.to_bits() >> 52) as usize - 1023
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::SEGMENT_WORDS;
    use crate::exact::check_width;
    use crate::plan::MAX_SELECTED;
    use crate::settings::WIRE_BITS;

    #[test]
    fn every_allowed_round_meets_each_step_of_the_argument() {
        let (scheme, insecure_small_ring) = (Scheme::OneTimeKey, true);
        let q = (lattice::prime(scheme) as f64).log2();
        for ring_degree in lattice::DEGREES {
            let (n, mut least, mut most) = (ring_degree as f64, usize::MAX, (0, 0, 0));
            for wire_bits in WIRE_BITS {
                let settings =
                    Settings { scheme, ring_degree, wire_bits, range: 1.0, insecure_small_ring };
                let is_allowed = |&selected: &usize| check_width(settings, selected).is_ok();
                for selected in (1..=MAX_SELECTED as usize).take_while(is_allowed) {
                    let zeros = count(settings, selected, 0);
                    let (rows, largest) = (zeros as f64 / 32.0, 2.0 * key_bound(selected) as f64);
                    let values = (2.0 * largest + 1.0).log2();
                    let bits = q - (4.0 * noise(settings, selected) + 1.5).log2();
                    let spare = zeros as f64 * bits - n * values - 4.0 * 131.0;
                    assert!(spare >= 0.0 && spare < 0.03 * n * values + 32.0 * bits);
                    assert!((n / 4.0).log2() + values - 8.0 * bits < -11.0);
                    assert!((largest * n.sqrt()).log2() < 0.44 * q && 4.0 * rows < 0.56 * n);
                    // The rest of the head takes three rows at most.
                    assert!(zeros + 3 * ROW <= SEGMENT_WORDS.min(PRODUCTS * ring_degree));
                    (least, most) = (least.min(zeros), most.max((zeros, wire_bits, selected)));
                }
            }
            println!("degree {ring_degree}: from {least} to (zeros, bits, selected) = {most:?}");
        }
    }
}
