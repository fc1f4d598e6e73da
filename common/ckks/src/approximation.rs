//! Chebyshev approximation of a real function on an interval.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::bounds::Bounds;
use crate::polynomial::{Basis, Powers};
use crate::sum::Sum;
use crate::{Ciphertext, Error};

const MAX_DEGREE: usize = 1023;
/// The function is compared with the polynomial at this many points.
const CHECKS: usize = 16 * (MAX_DEGREE + 1);
/// Between those points, a polynomial of twice the greatest degree rises by less than this factor.
const BETWEEN_CHECKS: f64 = 1.02;

/// A polynomial close to a function, for [`Evaluator::approximate`](crate::Evaluator::approximate).
///
/// ```
/// use ringfed_ckks::Approximation;
///
/// let sigmoid = Approximation::new(|x| 1.0 / (1.0 + (-x).exp()), -8.0, 8.0, 1e-4)?;
/// let inverse = Approximation::new(f64::recip, 1.0, 10.0, 1e-4)?;
/// assert!(sigmoid.degree() < 32 && inverse.degree() < 16);
/// assert!(Approximation::new(f64::tanh, -3.0, 3.0, 1e-6)?.error() <= 1e-6);
/// # Ok::<(), ringfed_ckks::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Approximation {
    interval: [f64; 2],
    coefficients: Vec<Complex64>,
    /// Bounds on the function's values.
    range: [f64; 2],
    error: f64,
    /// The steepest that the polynomial gets, with the interval mapped to −1 to 1.
    slope: f64,
}

impl Approximation {
    /// A Chebyshev series of degree up to 1023 within `error` of `function` from `low` to `high`.
    ///
    /// The two are compared at 16,385 points, so a narrower spike in the function goes unseen.
    pub fn new(
        function: impl Fn(f64) -> f64,
        low: f64,
        high: f64,
        error: f64,
    ) -> Result<Self, Error> {
        if !(low < high && (high - low).is_finite()) {
            return Err(Error::Interval(low, high));
        }
        let on_unit = |x: f64| function((low + (x + 1.0) / 2.0 * (high - low)).clamp(low, high));
        Self::fit(&on_unit, [low, high], error).ok_or(Error::NoApproximation(MAX_DEGREE))
    }

    fn fit(function: &dyn Fn(f64) -> f64, interval: [f64; 2], allowed: f64) -> Option<Self> {
        let points = (0..=CHECKS).map(|k| (PI * k as f64 / CHECKS as f64).cos());
        let samples: Vec<_> = points.map(|x| (x, function(x))).collect();
        if !samples.iter().all(|sample| sample.1.is_finite()) {
            return None;
        }
        let values = || samples.iter().map(|sample| sample.1);
        // Between two checks, an extreme overshoots by about an eighth of the second difference.
        let bends = samples.windows(3).map(|near| (near[0].1 - 2.0 * near[1].1 + near[2].1).abs());
        let margin = bends.fold(0.0, f64::max) / 4.0;
        let range = [
            values().fold(f64::MAX, f64::min) - margin,
            values().fold(f64::MIN, f64::max) + margin,
        ];
        [64, 256, 2 * (MAX_DEGREE + 1)].into_iter().find_map(|nodes| {
            let mut coefficients = interpolate(&|x| function(x).into(), nodes);
            // No Bₖ exceeds 1, so dropping terms costs at most the sum of their sizes.
            let mut dropped = 0.0;
            while let [_, .., last] = coefficients[..]
                && dropped + last.norm() <= allowed / (BETWEEN_CHECKS * BETWEEN_CHECKS)
            {
                dropped += last.norm();
                coefficients.pop();
            }
            if coefficients.len() > nodes / 2 {
                return None;
            }
            let fitted: Vec<_> = samples.iter().map(|&(x, _)| clenshaw(&coefficients, x)).collect();
            let distances = fitted.iter().zip(values()).map(|(fitted, y)| (fitted - y).abs());
            let error = BETWEEN_CHECKS * distances.fold(0.0, f64::max);
            let steps = fitted.windows(2).zip(samples.windows(2));
            let slopes = steps.map(|(y, x)| ((y[1] - y[0]) / (x[1].0 - x[0].0)).abs());
            let slope = BETWEEN_CHECKS * slopes.fold(0.0, f64::max);
            (error <= allowed).then_some(Self { interval, coefficients, range, error, slope })
        })
    }

    /// The polynomial's degree d. It takes ⌈log₂(d + 1)⌉ products in a row, and one more to map the
    /// interval, unless 2 over its width is a whole number.
    pub fn degree(&self) -> usize {
        self.coefficients.len() - 1
    }

    /// The most that the polynomial differs from the function.
    pub fn error(&self) -> f64 {
        self.error
    }

    pub(crate) fn apply(
        &self,
        x: &Ciphertext,
        evaluate: &dyn Fn(Sum) -> Result<Ciphertext, Error>,
    ) -> Result<Ciphertext, Error> {
        let ([low, high], Bounds { centre, radius, real, .. }) = (self.interval, x.bounds());
        let (middle, half) = ((low + high) / 2.0, (high - low) / 2.0);
        if !(real && (centre - middle).norm() + radius <= half * (1.0 + 1e-12)) {
            return Err(Error::OutsideInterval(low, high));
        }
        let unit = evaluate(Sum::affine(x, half.recip().into(), (-middle / half).into()))?;
        // Within e of the interval a polynomial grows by at most cosh(d·√(2e)). While that is near
        // 1, the argument's error passes through the slope, which is tighter than through each Bₖ.
        let incoming = unit.bounds().error;
        let is_slight = incoming * (self.degree() as f64).powi(2) <= 0.05;
        let (unit, growth, passed) = match is_slight {
            true => (unit.with_bounds(Bounds { error: 0.0, ..unit.bounds() }), 1.5, incoming),
            false => (unit, 1.0, 0.0),
        };
        let [least, most] = self.range;
        let cap = most.max(-least) + self.error;
        let y =
            Powers::new(Basis::Chebyshev, &unit, evaluate).polynomial(&self.coefficients, cap)?;
        let error = growth * (y.bounds().error + passed * self.slope) + self.error;
        let bounds = Bounds { error, ..y.bounds() }.within(least, most);
        Ok(y.with_bounds(bounds.checked(y.parameters(), y.level())?))
    }
}

/// The Chebyshev coefficients of the polynomial that agrees with `function` at so many nodes.
pub(crate) fn interpolate(function: &dyn Fn(f64) -> Complex64, nodes: usize) -> Vec<Complex64> {
    let cosines: Vec<f64> =
        (0..4 * nodes).map(|k| (PI * k as f64 / (2 * nodes) as f64).cos()).collect();
    let values: Vec<_> = (0..nodes).map(|j| function(cosines[2 * j + 1])).collect();
    let coefficient = |k: usize| {
        let term = |(j, value): (usize, &Complex64)| value * cosines[k * (2 * j + 1) % (4 * nodes)];
        let sum: Complex64 = values.iter().enumerate().map(term).sum();
        sum * if k == 0 { 1.0 } else { 2.0 } / nodes as f64
    };
    (0..nodes).map(coefficient).collect()
}

fn clenshaw(coefficients: &[Complex64], x: f64) -> f64 {
    let step = |(b1, b2): (f64, f64), c: &Complex64| (c.re + 2.0 * x * b1 - b2, b1);
    let (b0, b1) = coefficients.iter().rfold((0.0, 0.0), step);
    b0 - x * b1
}
