//! Slice kernels against 128-bit integer arithmetic, on every path.

use ringfed_ring::{Csprng, Error, Modulus, WordBits};
use ringfed_simd::Simd;

const LARGEST: u64 = (1 << 50) - 27;

fn moduli() -> impl Iterator<Item = Modulus> {
    [3, 257, 12289, (1 << 32) + 15, (1 << 49) + 69, LARGEST].into_iter().flat_map(|prime| {
        Simd::supported().map(move |simd| Modulus::new(prime).unwrap().with_simd(simd))
    })
}

/// Every pair of edge values, then random ones, in a length that leaves a partial vector.
fn operands(q: &Modulus) -> (Vec<u64>, Vec<u64>) {
    let (mut a, mut b, top) = (vec![0; 4099], vec![0; 4099], q.value() - 1);
    Csprng::from_seed(&[2; 32], 0).fill_uniform(q, &mut a);
    Csprng::from_seed(&[2; 32], 1).fill_uniform(q, &mut b);
    let edges = [0, 1, top / 2, top / 2 + 1, top - 1, top];
    (0..36).for_each(|i| (a[i], b[i]) = (edges[i / 6], edges[i % 6]));
    (a, b)
}

fn check(q: &Modulus, kernel: impl Fn(&mut [u64], &[u64]), exact: impl Fn(i128, i128) -> i128) {
    let (a, b) = operands(q);
    let mut result = a.clone();
    kernel(&mut result, &b);
    for ((a, b), result) in a.into_iter().zip(b).zip(result) {
        let expected = exact(a.into(), b.into()).rem_euclid(q.value().into());
        assert_eq!(i128::from(result), expected, "{a}, {b} modulo {q:?}");
    }
}

#[test]
fn kernels_equal_integer_arithmetic() {
    for q in moduli() {
        check(&q, |a, b| q.add_assign(a, b), |a, b| a + b);
        check(&q, |a, b| q.sub_assign(a, b), |a, b| a - b);
        check(&q, |a, _| q.neg_assign(a), |a, _| -a);
        check(&q, |a, b| q.mul_assign(a, b), |a, b| a * b);
        check(&q, |a, b| q.mul_prepared_assign(a, &q.prepare(b)), |a, b| a * b);
        check(&q, |a, _| q.mul_scalar_assign(a, q.value() - 2), |a, _| -2 * a);
        let small = |b: u64| b as i8 % q.value().min(127) as i8;
        let add_small = |a: &mut [u64], b: &[u64]| {
            q.add_small(a, &b.iter().map(|&b| small(b)).collect::<Vec<_>>());
        };
        check(&q, add_small, |a, b| a + i128::from(small(b as u64)));
        for integer in [0, 1, -1, q.value() as i64, -(q.value() as i64), i64::MAX, i64::MIN] {
            assert_eq!(q.reduce(integer) as i64, integer.rem_euclid(q.value() as i64));
        }
        assert_eq!(q.mul(2, q.inverse(2)), 1);
    }
}

#[test]
fn floats_go_to_residues_and_back_exactly() {
    for q in moduli() {
        let through_floats = |a: &mut [u64], b: &[u64]| {
            let mut values = vec![0.0; b.len()];
            q.write_centred(b, 0.125, &mut values);
            assert!(values.iter().all(|value| value.abs() * 16.0 < q.value() as f64));
            q.add_scaled(a, &values, 8.0).unwrap();
        };
        check(&q, through_floats, |a, b| a + b);
    }
    let (q, mut a) = (Modulus::new(257).unwrap(), [0; 5]);
    q.add_scaled(&mut a, &[0.4, 0.6, -0.6, 2.5, -0.0], 1.0).unwrap();
    assert_eq!(a, [0, 1, 256, 2, 0]);
}

#[test]
fn a_float_without_a_residue_is_named() {
    for q in moduli() {
        let beyond = (q.value() / 2 + 1) as f64;
        for (bad, index) in [
            (f64::NAN, 0),
            (-f64::NAN, 7),
            (f64::INFINITY, 40),
            (1e306, 63),
            (beyond, 64),
            (-beyond, 66),
        ] {
            let mut values = [1.0; 67];
            values[index] = bad;
            assert_eq!(
                q.add_scaled(&mut [0; 67], &values, 1.0),
                Err(Error::Unrepresentable { index })
            );
        }
    }
}

#[test]
fn switching_rounds_exactly_for_every_word_size() {
    for (q, k) in moduli().flat_map(|q| (16..=64).map(move |k| (q, k))) {
        let (bits, prime) = (WordBits::new(k).unwrap(), u128::from(q.value()));
        let (residues, _) = operands(&q);
        let mut words = residues.clone();
        q.switch_to_words(&mut words, bits);
        for (&residue, &word) in residues.iter().zip(&words) {
            assert_eq!(
                u128::from(word),
                ((u128::from(residue) << k) + prime / 2) / prime % (1 << k)
            );
        }
        Csprng::from_seed(&[3; 32], 0).fill_bytes(bytemuck::cast_slice_mut(&mut words));
        words[..3].copy_from_slice(&[0, u64::MAX, 1 << (k - 1)]);
        let mut back = words.clone();
        q.switch_from_words(&mut back, bits);
        for (word, residue) in words.into_iter().zip(back) {
            let word = u128::from(word) % (1 << k);
            assert_eq!(u128::from(residue), ((word * prime + (1 << (k - 1))) >> k) % prime);
        }
    }
    assert_eq!(WordBits::new(15), Err(Error::WordBits(15)));
    assert_eq!(WordBits::new(65), Err(Error::WordBits(65)));
}

#[test]
fn only_odd_primes_below_the_limit_are_moduli() {
    for n in 0..5000u64 {
        assert_eq!(Modulus::new(n).is_ok(), n > 2 && (2..n).all(|d| n % d != 0), "{n}");
    }
    // Two strong pseudoprimes to the smallest bases, and the first prime past 2⁵⁰.
    for n in [3_215_031_751, 341_550_071_728_321, (1 << 50) + 55] {
        assert_eq!(Modulus::new(n).unwrap_err(), Error::Modulus(n));
    }
}
