//! The rings that both encrypted schemes use, built once for each degree.

use std::sync::OnceLock;

use ringfed_ckks::{ParameterSpec, Parameters};
use ringfed_ring::Ntt;

/// The largest 50-bit prime with a negacyclic NTT, at each of [`DEGREES`].
pub(crate) const PRIME: u64 = (1 << 50) - (1 << 14) + 1;

pub(crate) const DEGREES: [usize; 4] = [1024, 2048, 4096, 8192];

/// With a 50-bit modulus, 128-bit security starts here.
pub(crate) const SMALLEST_SECURE_DEGREE: usize = 2048;

/// `ring_degree` comes from checked settings.
pub(crate) fn parameters(ring_degree: usize) -> &'static Parameters {
    static BUILT: [OnceLock<Parameters>; DEGREES.len()] = [const { OnceLock::new() }; _];
    let index = DEGREES.binary_search(&ring_degree).expect("the settings were checked");
    BUILT[index].get_or_init(|| {
        let secure = ring_degree >= SMALLEST_SECURE_DEGREE;
        let build = if secure { Parameters::new } else { Parameters::insecure };
        build(&ParameterSpec::new(ring_degree, 0)).expect("each degree has a ring")
    })
}

pub(crate) fn ntt(ring_degree: usize) -> &'static Ntt {
    &parameters(ring_degree).ring().ntts()[0]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_degree_has_the_same_prime() {
        for degree in DEGREES {
            assert_eq!(ntt(degree).modulus().value(), PRIME);
            assert_eq!(parameters(degree).is_secure(), degree >= SMALLEST_SECURE_DEGREE);
        }
    }
}
