//! Taking samples, and summing them up.

use std::hint::black_box;
use std::time::Instant;

use ringfed_simulation::report::Value;
use serde::Serialize;

/// Runs `work`, and adds the seconds that it took to `samples`.
pub(super) fn timed<T>(samples: &mut Vec<f64>, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = black_box(work());
    samples.push(start.elapsed().as_secs_f64());
    result
}

/// The fields of a row that says how often something failed.
#[derive(Clone, Copy, Serialize)]
pub(super) struct Failures {
    pub(super) trials: u32,
    pub(super) failures: u32,
    pub(super) failure_rate: f64,
    failure_rate_low: f64,
    failure_rate_high: f64,
}

impl Failures {
    pub(super) fn new(failures: u32, trials: u32) -> Self {
        let failure_rate = f64::from(failures) / f64::from(trials);
        let (failure_rate_low, failure_rate_high) = clopper_pearson(failures, trials);
        Self { trials, failures, failure_rate, failure_rate_low, failure_rate_high }
    }

    pub(super) fn limits(self) -> (f64, f64) {
        (self.failure_rate_low, self.failure_rate_high)
    }
}

pub(super) fn mean(samples: &[f64]) -> f64 {
    samples.iter().sum::<f64>() / samples.len() as f64
}

/// The sample standard deviation, which one sample does not have.
pub(super) fn deviation(samples: &[f64]) -> Option<f64> {
    let mean = mean(samples);
    let squares: f64 = samples.iter().map(|sample| (sample - mean).powi(2)).sum();
    (samples.len() > 1).then(|| (squares / (samples.len() - 1) as f64).sqrt())
}

/// By nearest rank: the least sample that `percent` of the samples do not exceed.
pub(super) fn percentile(samples: &[f64], percent: usize) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rank = (percent * sorted.len()).div_ceil(100);
    sorted.get(rank.saturating_sub(1)).copied().unwrap_or(f64::NAN)
}

/// The exact 95% confidence limits of a rate (Clopper and Pearson, 1934).
pub(super) fn clopper_pearson(events: u32, trials: u32) -> (f64, f64) {
    (1.0 - upper_limit(trials - events, trials), upper_limit(events, trials))
}

/// A rate with those limits, in percent, for a chart.
pub(super) fn percent_within_limits(events: u32, trials: u32) -> Value {
    let (low, high) = clopper_pearson(events, trials);
    Value::within(100.0 * f64::from(events) / f64::from(trials), 100.0 * low, 100.0 * high)
}

/// The rate at which so few events have a chance of 2.5%, by bisection.
fn upper_limit(events: u32, trials: u32) -> f64 {
    if events == trials {
        return 1.0;
    }
    let (k, n) = (f64::from(events), f64::from(trials));
    let log_choose: f64 = (1..=events).map(f64::from).map(|i| ((n - k + i) / i).ln()).sum();
    // Above k/n the binomial terms fall from the k-th downwards, so a few of them give the sum.
    let at_most = |p: f64| {
        let last = (log_choose + k * p.ln() + (n - k) * (-p).ln_1p()).exp();
        let earlier = (1..=events).rev().map(f64::from).scan(last, |term, i| {
            *term *= i * (1.0 - p) / ((n - i + 1.0) * p);
            (*term > 1e-18).then_some(*term)
        });
        last + earlier.sum::<f64>()
    };
    let (mut low, mut high) = (k / n, 1.0);
    for _ in 0..50 {
        let middle = f64::midpoint(low, high);
        if at_most(middle) > 0.025 { low = middle } else { high = middle }
    }
    high
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn confidence_limits_match_the_papers_table() {
        let percent = |events| {
            let (low, high) = clopper_pearson(events, 600);
            [low, high].map(|limit| format!("{:.1}", 100.0 * limit)).join(" to ")
        };
        let printed = ["0.0 to 1.2", "4.8 to 9.0", "13.5 to 19.5", "25.9 to 33.3", "43.8 to 51.9"];
        assert_eq!([2, 40, 98, 177, 287].map(percent), printed);
        // With no event, (1 − p)ⁿ = 0.025.
        let (low, high) = clopper_pearson(0, 100_000);
        assert!(low == 0.0 && (high - (1.0 - 0.025f64.powf(1e-5))).abs() < 1e-12);
        assert_eq!(clopper_pearson(7, 7).1, 1.0);
    }

    #[test]
    fn summaries_match_worked_examples() {
        let samples = [35.0, 20.0, 50.0, 15.0, 40.0];
        let ranks = [0, 30, 40, 50, 99].map(|percent| percentile(&samples, percent));
        assert_eq!(ranks, [15.0, 20.0, 20.0, 35.0, 50.0]);
        assert_eq!((mean(&samples), deviation(&[1.0, 3.0, 5.0])), (32.0, Some(2.0)));
        assert_eq!(deviation(&[1.0]), None);
    }
}
