//! Each operation alone.

use ringfed_ckks::{Error, Matrix};

use super::*;

#[test]
fn fresh_noise_is_below_its_bound_and_close_to_it() {
    for (degree, scale_bits) in [(256, 24), (2048, 40), (8192, 50)] {
        let mut bench = Bench::new(&ParameterSpec { scale_bits, ..ParameterSpec::new(degree, 1) });
        let (x, public) = bench.fresh();
        assert!(bench.error(&public, |j| x[j]) > public.error_bound() / 8.0);
        let secret = bench.secret.encrypt(&x, 1.0, &mut bench.rng).unwrap();
        assert!(bench.error(&secret, |j| x[j]) > secret.error_bound() / 16.0);
        assert!(secret.precision_bits() > public.precision_bits() + 3.0);
    }
}

#[test]
fn every_operation_matches_plain_arithmetic() {
    for (scaling, slots) in POLICIES.into_iter().flat_map(|policy| [(policy, 128), (policy, 8)]) {
        let mut bench = Bench::new(&ParameterSpec { slots, ..small(2, scaling, Refresh::None) });
        let ((x, a), (y, b), c) = (bench.fresh(), bench.fresh(), Complex64::new(-0.3, 7.1));
        let check = |result: Result<Ciphertext, Error>, plain: &dyn Fn(usize) -> Complex64| {
            assert!(bench.error(&result.unwrap(), plain) < 1e-7);
        };
        let e = &bench.evaluator;
        check(e.add(&a, &b), &|j| x[j] + y[j]);
        check(e.sub(&a, &b), &|j| x[j] - y[j]);
        check(e.negate(&a), &|j| -x[j]);
        check(e.mul(&a, &b), &|j| x[j] * y[j]);
        check(e.add_constant(&a, c), &|j| x[j] + c);
        check(e.mul_constant(&a, c), &|j| x[j] * c);
        check(e.mul_constant(&a, 0.0), &|_| Complex64::ZERO);
        check(e.add_plain(&a, &y), &|j| x[j] + y[j]);
        check(e.mul_plain(&a, &y), &|j| x[j] * y[j]);
        check(e.mul_plain(&a, &[2.0]), &|j| if j == 0 { x[0] * 2.0 } else { Complex64::ZERO });
        check(e.weighted_sum(&[a.clone(), b.clone()], &[0.3, -2.0]), &|j| x[j] * 0.3 - y[j] * 2.0);
        check(e.rotate(&a, 1), &|j| x[(j + 1) % slots]);
        check(e.rotate(&a, -3), &|j| x[(j + slots - 3) % slots]);
        check(e.rotate(&a, slots as i64), &|j| x[j]);
        check(e.conjugate(&a), &|j| x[j].conj());
    }
}

#[test]
fn any_two_ciphertexts_can_be_combined() {
    for scaling in POLICIES {
        let mut bench = Bench::new(&small(9, scaling, Refresh::None));
        let (x, fresh) = bench.fresh();
        let e = &bench.evaluator;
        let square = e.mul(&fresh, &fresh).unwrap();
        // Each is a multiple of a power of x.
        let states = [
            (e.mul(&square, &fresh), 1.0, 3),
            (e.mul_constant(&fresh, 0.7), 0.7, 1),
            (e.mul_constant(&square, 0.7), 0.7, 2),
            (e.divide(&fresh, 3), 1.0 / 3.0, 1),
            (e.divide(&square, 10), 0.1, 2),
            (e.divide(&e.mul_constant(&fresh, 0.7).unwrap(), 7), 0.1, 1),
            (Ok(square), 1.0, 2),
            (Ok(fresh), 1.0, 1),
        ];
        let states = states.map(|(ciphertext, c, k)| {
            (ciphertext.unwrap(), x.iter().map(|x| c * x.powi(k)).collect::<Vec<_>>())
        });
        for ((a, x), (b, y)) in states.iter().flat_map(|a| states.iter().map(move |b| (a, b))) {
            assert!(bench.error(&e.sub(a, b).unwrap(), |j| x[j] - y[j]) < 1e-7);
            assert!(bench.error(&e.mul(a, b).unwrap(), |j| x[j] * y[j]) < 1e-7);
        }
    }
}

#[test]
fn fixed_scales_grow_and_rounded_ones_do_not() {
    for (scaling, squarings, log_scale) in [(Scaling::Fixed, 3, 320.0), (Scaling::Rounded, 7, 40.0)]
    {
        let mut bench = Bench::new(&small(7, scaling, Refresh::None));
        let (x, mut y) = bench.fresh();
        for _ in 0..squarings {
            y = bench.evaluator.mul(&y, &y).unwrap();
        }
        assert_eq!(y.scale().log2().round(), log_scale);
        assert!(bench.error(&y, |j| x[j].powi(1 << squarings)) < 1e-6);
        assert_eq!(bench.evaluator.mul(&y, &y).unwrap_err(), Error::NoRefresh);
    }
}

#[test]
fn dividing_by_a_count_changes_only_the_scale() {
    let mut bench = Bench::new(&small(1, Scaling::Rounded, Refresh::None));
    let (x, a) = bench.fresh();
    let seventh = bench.evaluator.divide(&a, 7).unwrap();
    assert_eq!(seventh.scale(), 7.0 * a.scale());
    let ratio = bench.error(&a, |j| x[j]) / bench.error(&seventh, |j| x[j] / 7.0);
    assert!((ratio - 7.0).abs() < 1e-4);
    let tiny = bench.evaluator.divide(&seventh, u32::MAX).unwrap();
    assert!(bench.error(&tiny, |j| x[j] / 7.0 / f64::from(u32::MAX)) < 1e-11);
}

/// The paper removes a factor Δ by multiplying by its inverse modulo q.
#[test]
fn a_modular_inverse_does_not_divide_a_noisy_value() {
    let parameters = Parameters::new(&ParameterSpec::new(2048, 0)).unwrap();
    let q = parameters.ring().moduli().next().unwrap();
    let delta = 1_000_003;
    let divide = |value: u64| q.centre(q.mul(value, q.inverse(delta)));
    assert_eq!(divide(5 * delta), 5);
    assert!(divide(5 * delta + 1).unsigned_abs() > 1 << 40);
}

#[test]
fn matrices_match_the_schoolbook_product() {
    for (scaling, slots, rows, columns) in [
        (Scaling::Rounded, 128, 128, 128),
        (Scaling::Rounded, 128, 10, 70),
        (Scaling::Fixed, 16, 16, 5),
        (Scaling::Rounded, 2, 2, 2),
        (Scaling::Rounded, 4, 1, 1),
        (Scaling::Fixed, 4, 0, 0),
    ] {
        let spec = ParameterSpec { slots, value_bits: 14, ..small(2, scaling, Refresh::None) };
        let mut source = Bench::new(&spec);
        let rows: Vec<_> = (0..rows).map(|_| source.slots()[..columns].to_vec()).collect();
        let matrix = Matrix::from_rows(&source.parameters, &rows).unwrap();
        assert!(matrix.rotations().len() <= 2 * slots.isqrt(), "{matrix:?}");
        let mut bench = Bench::with_rotations(&spec, &matrix.rotations());
        let (mut x, mut y) = bench.fresh();
        for _ in 0..2 {
            let dot = |row: &Vec<Complex64>| row.iter().zip(&x).map(|(m, x)| m * x).sum();
            x = (0..slots).map(|i| rows.get(i).map_or(Complex64::ZERO, dot)).collect();
            y = bench.evaluator.mul_matrix(&matrix, &y).unwrap();
            assert!(bench.error(&y, |j| x[j]) < 1e-6);
        }
    }
}

#[test]
fn scattered_and_repeated_diagonals_add_up() {
    let spec = small(1, Scaling::Rounded, Refresh::None);
    let mut source = Bench::new(&spec);
    let mut diagonals = [-64, -37, -1, 0, 5, 63, 64, 133].map(|offset| (offset, source.slots()));
    diagonals[1].1 = [Complex64::I, Complex64::ONE].repeat(64);
    let matrix = Matrix::from_diagonals(&source.parameters, &diagonals).unwrap();
    let (x, a) = source.fresh();
    assert!(matches!(source.evaluator.mul_matrix(&matrix, &a), Err(Error::MissingRotation(_))));
    let bench = Bench::with_rotations(&spec, &matrix.rotations());
    let plain =
        |j: usize| diagonals.iter().map(|(d, v)| v[j] * x[(j as i64 + d) as usize % 128]).sum();
    assert!(bench.error(&bench.evaluator.mul_matrix(&matrix, &a).unwrap(), plain) < 1e-7);
}

#[test]
fn the_largest_accepted_value_does_not_wrap() {
    let mut bench = Bench::new(&ParameterSpec::new(4096, 0));
    let a = bench.encrypt(&[-383.99; 2048], 383.99);
    assert!(bench.error(&a, |_| (-383.99).into()) < 1e-6);
    let e = &bench.evaluator;
    assert_eq!(e.public_key().encrypt(&[0.0], 385.0, &mut bench.rng).unwrap_err(), Error::Overflow);
    assert_eq!(e.add(&a, &a).unwrap_err(), Error::Overflow);
    assert_eq!(e.add_constant(&a, -0.02).unwrap_err(), Error::Overflow);
    assert_eq!(e.mul_constant(&a, 1e306).unwrap_err(), Error::Overflow);
    assert_eq!(e.mul(&a, &a).unwrap_err(), Error::Overflow);
}

#[test]
fn bad_input_is_refused() {
    let mut bench = Bench::new(&small(1, Scaling::Rounded, Refresh::None));
    let ((_, a), e) = (bench.fresh(), &bench.evaluator);
    let mut encrypt =
        |values: &[f64], bound| e.public_key().encrypt(values, bound, &mut bench.rng).unwrap_err();
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        assert_eq!(encrypt(&[1.0, bad], 1.0), Error::NotFinite { index: 1 });
        assert!(matches!(encrypt(&[], bad), Error::Bound(_)));
        assert_eq!(e.mul_plain(&a, &[bad]).unwrap_err(), Error::NotFinite { index: 0 });
        assert_eq!(e.add_constant(&a, bad).unwrap_err(), Error::Constant);
        assert_eq!(e.polynomial(&a, &[1.0, bad]).unwrap_err(), Error::Constant);
        assert!(matches!(a.assume_within(bad, bad), Err(Error::Interval(..))));
    }
    assert_eq!(encrypt(&[1e306], 1.0), Error::BeyondBound { index: 0, bound: 1.0 });
    assert_eq!(encrypt(&[1.0; 129], 1.0), Error::TooManyValues { given: 129, capacity: 128 });
    assert_eq!(e.mul_plain(&a, &[1e306]).unwrap_err(), Error::Overflow);
    assert_eq!(e.divide(&a, 0).unwrap_err(), Error::DivisionByZero);
    assert_eq!(e.rotate(&a, 2).unwrap_err(), Error::MissingRotation(2));
    assert_eq!(
        e.weighted_sum(&[], &[1.0]).unwrap_err(),
        Error::Terms { ciphertexts: 0, weights: 1 }
    );
    let keys = bench.secret.evaluation_keys(&KeySpec::default(), &mut bench.rng).unwrap();
    assert_eq!(Evaluator::new(keys).conjugate(&a).unwrap_err(), Error::MissingConjugation);
}

#[test]
fn many_weighted_sums_match_plain_ones_whatever_their_operands_have_been_through() {
    for scaling in POLICIES {
        let mut bench = Bench::new(&ParameterSpec { scaling, ..ParameterSpec::new(1024, 3) });
        let (mut plain, mut xs): (Vec<_>, Vec<_>) = (0..20).map(|_| bench.fresh()).unzip();
        xs[3] = bench.evaluator.mul(&xs[3], &xs[3]).unwrap();
        plain[3].iter_mut().for_each(|x| *x *= *x);
        let rows: Vec<Vec<_>> =
            (0..5).map(|_| xs.iter().map(|_| bench.complex()).collect()).collect();
        let sums = bench.evaluator.weighted_sums(&xs, &rows).unwrap();
        assert_eq!(sums.len(), rows.len());
        for (sum, row) in sums.iter().zip(&rows) {
            assert!(
                bench.error(sum, |j| row.iter().zip(&plain).map(|(w, x)| w * x[j]).sum()) < 1e-5
            );
        }
        assert!(bench.evaluator.weighted_sums(&xs[1..], &rows).is_err());
    }
}
