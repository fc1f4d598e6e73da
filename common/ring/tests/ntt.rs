//! The transform against its definition and against schoolbook products, on every path.

use ringfed_ring::{Csprng, Error, Modulus, Ntt, ntt_primes};
use ringfed_simd::Simd;

fn paths(degree: usize, bits: u32) -> impl Iterator<Item = Ntt> {
    let q = Modulus::new(ntt_primes(degree, &[bits]).unwrap()[0]).unwrap();
    Simd::supported().map(move |simd| Ntt::new(q.with_simd(simd), degree).unwrap())
}

fn uniform(ntt: &Ntt, stream: u64) -> Vec<u64> {
    let mut residues = vec![0; ntt.degree()];
    Csprng::from_seed(&[1; 32], stream).fill_uniform(ntt.modulus(), &mut residues);
    residues
}

/// Coefficient `k` of a·b modulo Xᴺ + 1 and q.
fn schoolbook(a: &[u64], b: &[u64], k: usize, q: u64) -> u64 {
    let term = |i: usize| {
        let product = i128::from(a[i]) * i128::from(b[(a.len() + k - i) % a.len()]);
        if i <= k { product } else { -product }
    };
    (0..a.len()).map(term).sum::<i128>().rem_euclid(q.into()) as u64
}

#[test]
fn products_equal_schoolbook_ones() {
    for degree in (4..=16).map(|log| 1usize << log) {
        for ntt in [20, 33, 49, 50].into_iter().flat_map(|bits| paths(degree, bits)) {
            let (a, b) = (uniform(&ntt, 0), uniform(&ntt, 1));
            let (mut product, mut factor) = (a.clone(), b.clone());
            ntt.forward(&mut product);
            ntt.forward(&mut factor);
            ntt.modulus().mul_assign(&mut product, &factor);
            ntt.inverse(&mut product);
            // Every coefficient up to degree 2048, and a spread of them beyond.
            for k in (0..degree).step_by(if degree <= 2048 { 1 } else { degree / 16 + 1 }) {
                assert_eq!(product[k], schoolbook(&a, &b, k, ntt.modulus().value()), "{ntt:?} {k}");
            }
        }
    }
}

#[test]
fn large_products_equal_those_of_tfhe_ntt() {
    for ntt in (12..=16).flat_map(|log| paths(1 << log, 50)) {
        let oracle = tfhe_ntt::prime64::Plan::try_new(ntt.degree(), ntt.modulus().value()).unwrap();
        let [mut a, mut b, mut expected, mut factor] =
            [0, 1, 0, 1].map(|stream| uniform(&ntt, stream));
        oracle.fwd(&mut expected);
        oracle.fwd(&mut factor);
        oracle.mul_assign_normalize(&mut expected, &factor);
        oracle.inv(&mut expected);
        ntt.forward(&mut a);
        ntt.forward(&mut b);
        ntt.modulus().mul_assign(&mut a, &b);
        ntt.inverse(&mut a);
        assert!(a == expected, "{ntt:?}");
    }
}

#[test]
fn extreme_inputs_give_the_same_residues_on_every_path() {
    for degree in (4..=16).map(|log| 1usize << log) {
        let ntts: Vec<Ntt> = paths(degree, 50).collect();
        let q = ntts[0].modulus().value();
        // Square waves of every period drive each layer's sums and differences to their limits.
        for (bit, high) in (0..=degree.ilog2()).flat_map(|bit| [(bit, q - 1), (bit, q / 2)]) {
            let input: Vec<u64> =
                (0..degree).map(|i| if i >> bit & 1 == 0 { high } else { 0 }).collect();
            let transform = |ntt: &Ntt| {
                let (mut there, mut back) = (input.clone(), input.clone());
                ntt.forward(&mut there);
                ntt.inverse(&mut back);
                (there, back)
            };
            let (mut there, back) = transform(&ntts[0]);
            assert!(there.iter().chain(&back).all(|&residue| residue < q));
            assert!(ntts[1..].iter().map(transform).all(|(a, b)| a == there && b == back));
            ntts[0].inverse(&mut there);
            assert_eq!(there, input);
        }
    }
}

#[test]
fn entries_are_values_at_odd_powers_in_bit_reversed_order() {
    for ntt in paths(256, 50) {
        let (q, f) = (ntt.modulus(), uniform(&ntt, 2));
        let mut values = f.clone();
        ntt.forward(&mut values);
        for (i, value) in (0..=u8::MAX).zip(values) {
            let point = q.pow(ntt.root(), 2 * u64::from(i.reverse_bits()) + 1);
            assert_eq!(value, f.iter().rev().fold(0, |sum, &c| q.add(q.mul(sum, point), c)));
        }
    }
}

#[test]
fn unusable_degrees_and_primes_are_refused() {
    let q = Modulus::new(12289).unwrap();
    for degree in [0, 8, 100, 1 << 17, usize::MAX] {
        assert_eq!(Ntt::new(q, degree).unwrap_err(), Error::Degree(degree));
        assert_eq!(ntt_primes(degree, &[50]), Err(Error::Degree(degree)));
    }
    assert_eq!(Ntt::new(q, 4096).unwrap_err(), Error::NoRoot { prime: 12289, degree: 4096 });
    assert_eq!(ntt_primes(2048, &[51]), Err(Error::PrimeBits(51)));
    assert_eq!(ntt_primes(2048, &[14]), Ok(vec![12289]));
    assert_eq!(ntt_primes(2048, &[14, 14]), Err(Error::TooFewPrimes { bits: 14, degree: 2048 }));
}
