//! Sums of products, changes of basis and automorphisms against wide integers.

use ringfed_ring::{Automorphism, Coefficients, Csprng, Modulus, Poly, Ring, ntt_primes};
use ringfed_simd::Simd;

const DEGREE: usize = 64;

fn ring() -> Ring {
    Ring::new(DEGREE, &ntt_primes(DEGREE, &[50, 20, 45, 50, 30]).unwrap()).unwrap()
}

fn poly(ring: &Ring, integers: &[i128]) -> Poly {
    let mut poly = Poly::<Coefficients>::zero(ring);
    for (q, limb) in poly.limbs_mut() {
        for (residue, integer) in limb.iter_mut().zip(integers) {
            *residue = integer.rem_euclid(q.value().into()) as u64;
        }
    }
    poly.into_evaluations()
}

/// The modulus, and random integers within half of it.
fn integers(ring: &Ring) -> (i128, Vec<i128>) {
    let modulus: i128 = ring.moduli().map(|q| i128::from(q.value())).product();
    let mut random = [0u128; DEGREE];
    Csprng::from_seed(&[1; 32], 0).fill_bytes(bytemuck::cast_slice_mut(&mut random));
    (modulus, random.iter().map(|&x| (x % modulus as u128) as i128 - modulus / 2).collect())
}

fn assert_same(a: &Poly, b: &Poly) {
    assert!(a.limbs().map(|(_, limb)| limb).eq(b.limbs().map(|(_, limb)| limb)));
}

#[test]
fn sums_of_products_match_wide_integers_on_every_path() {
    let mut rng = Csprng::from_seed(&[2; 32], 0);
    let ring = ring();
    let widest = ring.moduli().next().unwrap();
    let mut draw = |q: &Modulus, len: usize, extreme: bool| {
        let mut residues = vec![q.value() - 1; len];
        if !extreme {
            rng.fill_uniform(q, &mut residues);
        }
        residues
    };
    for q in Simd::supported().flat_map(|simd| ring.moduli().map(move |q| q.with_simd(simd))) {
        for (len, count, extreme) in [(8, 3, false), (128, 40, false), (128, 31, true)] {
            let lengths = [len, 1, (len / Modulus::MIN_RUN).max(1)];
            let rows: Vec<_> = (0..count)
                .map(|term| [draw(widest, len, extreme), draw(&q, lengths[term % 3], extreme)])
                .collect();
            let mut sum = draw(&q, len, extreme);
            let expected: Vec<u64> = (0..len)
                .map(|i| {
                    let product = |[a, b]: &[Vec<u64>; 2]| {
                        u128::from(a[i]) * u128::from(b[i * b.len() / len])
                    };
                    let total = rows.iter().map(product).sum::<u128>() + u128::from(sum[i]);
                    (total % u128::from(q.value())) as u64
                })
                .collect();
            let terms: Vec<_> = rows.iter().map(|[a, b]| [&a[..], &b[..]]).collect();
            q.add_products(&mut sum, &terms);
            assert_eq!(sum, expected, "{q:?}");
        }
    }
}

#[test]
fn extending_keeps_the_centred_integers() {
    let ring = ring();
    for small in (1..=3).map(|primes| ring.select(0..primes)) {
        let (_, x) = integers(&small);
        assert_same(&poly(&small, &x).extend(&ring), &poly(&ring, &x));
        assert_same(&poly(&small, &x).scale_up(&ring).divide(&small), &poly(&small, &x));
    }
}

#[test]
fn dividing_rounds_to_the_nearest() {
    let ring = ring().select(0..3);
    let (modulus, x) = integers(&ring);
    for small in (1..=3).map(|primes| ring.select(0..primes)) {
        let divisor = modulus / integers(&small).0;
        let rounded: Vec<_> = x.iter().map(|x| (x + divisor / 2).div_euclid(divisor)).collect();
        assert_same(&poly(&ring, &x).divide(&small), &poly(&small, &rounded));
    }
}

#[test]
fn an_automorphism_substitutes_a_power_of_x() {
    let ring = ring().select(0..2);
    let (_, x) = integers(&ring);
    for exponent in [1, 5, 77, 2 * DEGREE - 1] {
        let mut image = [0; DEGREE];
        for (k, &x) in x.iter().enumerate() {
            image[k * exponent % DEGREE] =
                if k * exponent % (2 * DEGREE) < DEGREE { x } else { -x };
        }
        let automorphism = Automorphism::new(&ring, exponent);
        assert_same(&automorphism.apply(poly(&ring, &x)), &poly(&ring, &image));
    }
}
