//! Powers, polynomials and approximations.

use ringfed_ckks::{Approximation, Error};

use super::*;

fn horner(coefficients: &[Complex64], x: Complex64) -> Complex64 {
    coefficients.iter().rfold(Complex64::ZERO, |sum, coefficient| sum * x + coefficient)
}

#[test]
fn every_degree_takes_the_least_depth() {
    for depth in 1..=6 {
        let mut bench = Bench::new(&small(depth, Scaling::Rounded, Refresh::None));
        let (x, a) = bench.fresh();
        for terms in (1 << (depth - 1)) + 1..=1 << depth {
            let coefficients = &bench.slots()[..terms];
            let y = bench.evaluator.polynomial(&a, coefficients).unwrap();
            assert!(bench.error(&y, |j| horner(coefficients, x[j])) < 1e-5);
            let y = bench.evaluator.power(&a, terms as u32).unwrap();
            assert!(bench.error(&y, |j| x[j].powi(terms as i32)) < 1e-6);
        }
        assert_eq!(bench.evaluator.power(&a, (1 << depth) + 1).unwrap_err(), Error::NoRefresh);
    }
}

#[test]
fn constant_and_sparse_polynomials_work_under_both_policies() {
    for scaling in POLICIES {
        let mut bench = Bench::new(&small(2, scaling, Refresh::Assisted));
        let (x, a) = bench.fresh();
        let sparse = [0.0, 0.0, 0.0, 0.5, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, -3.0, 0.0];
        for coefficients in [&[][..], &[2.5], &[0.0, 1.0, 0.0], &sparse] {
            let coefficients: Vec<_> = coefficients.iter().map(Complex64::from).collect();
            let y = bench.evaluator.polynomial(&a, &coefficients).unwrap();
            assert!(bench.error(&y, |j| horner(&coefficients, x[j])) < 1e-6);
        }
        assert!(bench.error(&bench.evaluator.power(&a, 0).unwrap(), |_| Complex64::ONE) < 1e-9);
    }
}

#[test]
fn the_cubic_is_within_two_millionths_at_128_bits() {
    let mut bench = Bench::new(&ParameterSpec::new(8192, 2));
    assert!(bench.parameters.is_secure());
    let x: Vec<f64> = (0..4096).map(|_| bench.real()).collect();
    let (a, cubic) = (bench.encrypt(&x, 1.0), [0.125, 0.5, 0.25, 0.125].map(Complex64::from));
    let y = bench.evaluator.polynomial(&a, &cubic).unwrap();
    assert!(bench.error(&y, |j| horner(&cubic, x[j].into())) < 2e-6);
}

#[test]
fn functions_come_within_the_error_asked_for() {
    type Case = (fn(f64) -> f64, f64, f64, f64);
    let cases: [Case; 5] = [
        (f64::exp, -1.0, 1.0, 1e-6),
        (|x| 1.0 / (1.0 + (-x).exp()), -8.0, 8.0, 1e-5),
        (f64::tanh, -10.0, 10.0, 1e-4),
        (f64::recip, 0.5, 20.0, 1e-4),
        (|_| 3.0, 0.0, 1.0, 1e-6),
    ];
    let specs =
        [small(8, Scaling::Rounded, Refresh::None), small(3, Scaling::Fixed, Refresh::Assisted)];
    for mut bench in specs.iter().map(Bench::new) {
        for (function, low, high, error) in cases {
            let approximation = Approximation::new(function, low, high, error).unwrap();
            let x: Vec<f64> = (0..128).map(|j| low + (high - low) * f64::from(j) / 127.0).collect();
            let a = bench.encrypt(&x, high).assume_within(low, high).unwrap();
            let y = bench.evaluator.approximate(&a, &approximation).unwrap();
            assert!(bench.error(&y, |j| function(x[j]).into()) < 1.1 * error);
            assert!(y.error_bound() < 2.0 * error, "{y:?}");
        }
    }
}

#[test]
fn a_noisy_argument_costs_only_the_slope_of_the_function() {
    let mut bench = Bench::new(&small(8, Scaling::Rounded, Refresh::Public));
    let x: Vec<f64> = (0..128).map(|_| bench.real()).collect();
    let a = bench.encrypt(&x, 1.0);
    let noisy = bench.evaluator.flood(&a, 1).unwrap();
    let steep = Approximation::new(|x| (10.0 * x).tanh(), -1.0, 1.0, 1e-6).unwrap();
    let y = bench.evaluator.approximate(&noisy, &steep).unwrap();
    assert!(bench.error(&y, |j| (10.0 * x[j]).tanh().into()) > y.error_bound() / 64.0, "{y:?}");
}

#[test]
fn an_argument_that_could_leave_the_interval_is_refused() {
    let mut bench = Bench::new(&small(8, Scaling::Rounded, Refresh::None));
    let ((_, complex), real) = (bench.fresh(), bench.encrypt(&[0.5], 1.0));
    let (e, inverse) = (&bench.evaluator, Approximation::new(f64::recip, 1.0, 3.0, 1e-5).unwrap());
    let shifted = |x, by: f64| e.approximate(&e.add_constant(x, by).unwrap(), &inverse);
    assert!(
        bench.error(&shifted(&real, 2.0).unwrap(), |j| if j == 0 { 0.4 } else { 0.5 }.into())
            < 2e-5
    );
    assert_eq!(shifted(&real, 1.9).unwrap_err(), Error::OutsideInterval(1.0, 3.0));
    assert_eq!(shifted(&complex, 2.0).unwrap_err(), Error::OutsideInterval(1.0, 3.0));

    let refusal = |function: fn(f64) -> f64, error| Approximation::new(function, -1.0, 1.0, error);
    for (function, error) in
        [(f64::signum as fn(_) -> _, 0.1), (f64::ln, 0.1), (f64::exp, f64::NAN)]
    {
        assert_eq!(refusal(function, error).unwrap_err(), Error::NoApproximation(1023));
    }
    assert_eq!(Approximation::new(f64::exp, 1.0, 1.0, 0.1).unwrap_err(), Error::Interval(1.0, 1.0));
}
