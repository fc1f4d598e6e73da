//! Polynomials over several primes against exact integers.

use ringfed_ring::{Buffer, Coefficients, Csprng, Error, Poly, Ring, ntt_primes};

const DEGREE: usize = 64;

fn ring(bits: &[u32]) -> Ring {
    Ring::new(DEGREE, &ntt_primes(DEGREE, bits).unwrap()).unwrap()
}

fn centred(poly: &Poly<Coefficients>) -> [f64; DEGREE] {
    let mut values = [0.0; DEGREE];
    poly.write_centred(1.0, &mut values);
    values
}

#[test]
fn arithmetic_beyond_any_one_prime_equals_that_of_integers() {
    let ring = ring(&[20, 17, 20]);
    let mut small = [[0i8; DEGREE]; 2];
    Csprng::from_seed(&[7; 32], 0).fill_bytes(bytemuck::cast_slice_mut(&mut small));
    let [a, b] = small.map(|small| Poly::from_small(&ring, &small));
    let mut expected = small[0].map(|a| -f64::from(a));
    for (i, j) in (0..DEGREE).flat_map(|i| (0..DEGREE).map(move |j| (i, j))) {
        let term = 1e9 * f64::from(small[0][i]) * f64::from(small[1][j]);
        expected[(i + j) % DEGREE] += if i + j < DEGREE { term } else { -term };
    }

    let factor = b.into_evaluations();
    let (mut plain, mut fused) = (a.clone().into_evaluations(), Poly::zero(a.ring()));
    plain *= &factor;
    fused.add_products(&[[&a.clone().into_evaluations(), &factor]]);
    plain += &fused;
    plain *= -500_000_000;
    plain.negate();
    let mut result = plain.into_coefficients();
    result -= &a;
    assert_eq!(centred(&result), expected);
}

#[test]
fn floats_of_any_size_have_exact_residues() {
    for ring in [ring(&[50, 50, 20]), ring(&[9, 50, 50, 11])] {
        let values: [f64; DEGREE] = std::array::from_fn(|i| (-3.57f64).powi(i as i32));
        let poly = Poly::from_scaled(&ring, &values, 1.5).unwrap();
        let rounded = values.map(|value| (value * 1.5).round_ties_even());
        for (q, limb) in poly.limbs() {
            assert_eq!(limb, rounded.map(|x| (x as i128).rem_euclid(q.value().into()) as u64));
        }
        assert!(centred(&poly).iter().zip(rounded).all(|(a, b)| (a / b - 1.0).abs() < 1e-15));
    }
}

#[test]
fn the_capacity_is_the_last_value_that_survives() {
    for ring in [ring(&[50]), ring(&[20, 30])] {
        let mut values = [0.0; DEGREE];
        (values[3], values[4]) = (ring.capacity(), -ring.capacity());
        assert_eq!(centred(&Poly::from_scaled(&ring, &values, 1.0).unwrap()), values);
        for bad in [-ring.capacity() - 1.0, f64::NAN] {
            values[4] = bad;
            assert_eq!(
                Poly::from_scaled(&ring, &values, 1.0).err(),
                Some(Error::Unrepresentable { index: 4 })
            );
        }
    }
}

#[test]
fn a_modulus_beyond_the_range_of_floats_holds_them_all() {
    let ring = ring(&[50; 30]);
    let poly = Poly::from_scaled(&ring, &[-1e300; DEGREE], 1e8).unwrap();
    assert!(centred(&poly).iter().all(|value| (value / -1e308 - 1.0).abs() < 1e-14));
    assert!(Poly::from_scaled(&ring, &[f64::INFINITY; DEGREE], 1.0).is_err());
}

#[test]
fn empty_and_repeated_prime_lists_are_refused() {
    assert_eq!(Ring::new(DEGREE, &[]), Err(Error::PrimeList));
    assert_eq!(Ring::new(DEGREE, &[257, 12289, 257]), Err(Error::PrimeList));
}

#[test]
#[should_panic(expected = "different rings")]
fn polynomials_of_different_rings_do_not_mix() {
    let mut a = Poly::<Coefficients>::zero(&ring(&[30]));
    a += &Poly::zero(&ring(&[31]));
}

#[test]
fn buffers_are_aligned_and_hidden() {
    let buffer = Buffer::from(&[123_456u64; 5][..]).clone();
    assert_eq!((&buffer[..], buffer.as_ptr().addr() % 64), (&[123_456; 5][..], 0));
    assert!(!format!("{buffer:?}").contains("123456"));
}
