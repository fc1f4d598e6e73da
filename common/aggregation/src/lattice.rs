//! The rings of the two encrypted schemes, built once for each degree.

use std::sync::OnceLock;

use ringfed_ckks::{ParameterSpec, Parameters};
use ringfed_ring::{MaskRing, Modulus};

use crate::Scheme;

/// The largest 50-bit prime with a negacyclic NTT, at each of [`DEGREES`].
const SLOT_PRIME: u64 = (1 << 50) - (1 << 14) + 1;

/// The same for 46 bits. Coefficients take less noise than slots, and a smaller prime is faster.
const MASK_PRIME: u64 = (1 << 46) - 31 * (1 << 14) + 1;

pub(crate) const DEGREES: [usize; 4] = [1024, 2048, 4096, 8192];

/// With a 50-bit modulus, 128-bit security starts here.
pub(crate) const SMALLEST_SECURE_DEGREE: usize = 2048;

/// The modulus q of an encrypted scheme.
pub(crate) fn prime(scheme: Scheme) -> u64 {
    if scheme == Scheme::OneTimeKey { MASK_PRIME } else { SLOT_PRIME }
}

/// The ring of `public-key`.
pub(crate) fn parameters(ring_degree: usize) -> &'static Parameters {
    static BUILT: [OnceLock<Parameters>; DEGREES.len()] = [const { OnceLock::new() }; _];
    BUILT[index(ring_degree)].get_or_init(|| {
        let secure = ring_degree >= SMALLEST_SECURE_DEGREE;
        let build = if secure { Parameters::new } else { Parameters::insecure };
        build(&ParameterSpec::new(ring_degree, 0)).expect("each degree has a ring")
    })
}

/// The ring of `one-time-key`.
pub(crate) fn mask_ring(ring_degree: usize) -> &'static MaskRing {
    static BUILT: [OnceLock<MaskRing>; DEGREES.len()] = [const { OnceLock::new() }; _];
    BUILT[index(ring_degree)].get_or_init(|| {
        let ring = Modulus::new(MASK_PRIME).and_then(|q| MaskRing::new(q, ring_degree));
        ring.expect("each degree has a ring")
    })
}

fn index(ring_degree: usize) -> usize {
    DEGREES.binary_search(&ring_degree).expect("the settings were checked")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_degree_has_the_same_primes() {
        for degree in DEGREES {
            assert_eq!(parameters(degree).ring().ntts()[0].modulus().value(), SLOT_PRIME);
            assert_eq!(mask_ring(degree).modulus().value(), MASK_PRIME);
            assert_eq!(parameters(degree).is_secure(), degree >= SMALLEST_SECURE_DEGREE);
        }
    }
}
