//! Whether two samples of times come from one distribution.

/// Chance alone passes this |t| once in 150,000 tests. A row makes 28.
pub(crate) const THRESHOLD: f64 = 4.5;

/// The shares of the fastest calls that are compared. Interruptions drown a leak in the rest.
const CROPS: [f64; 7] = [0.25, 0.5, 0.75, 0.9, 0.97, 0.995, 1.0];

/// With fewer values, t is not near enough to normal for the threshold to hold.
const FEWEST: usize = 100;

/// The largest |t| over all crops, of the times and of their distances from the median. The
/// distances show classes that differ in spread and not in mean.
pub(crate) fn largest_t(a: &[f64], b: &[f64]) -> f64 {
    let centre = median(&[a, b].concat());
    let distances = |times: &[f64]| times.iter().map(|t| (t - centre).abs()).collect::<Vec<_>>();
    cropped_t(a, b).max(cropped_t(&distances(a), &distances(b)))
}

/// The least power of two that shows when it is added to one of two classes like `times`. Each is
/// only half of `times`, so this errs on the large side.
pub(crate) fn resolution(times: &[f64]) -> f64 {
    let half = |first| times.iter().skip(first).step_by(2);
    let even: Vec<_> = half(0).copied().collect();
    let shows = |delay: &f64| {
        cropped_t(&even, &half(1).map(|time| time + delay).collect::<Vec<_>>()) > THRESHOLD
    };
    (-3..20).map(|exponent| 2f64.powi(exponent)).find(shows).unwrap_or(f64::INFINITY)
}

pub(crate) fn median(values: &[f64]) -> f64 {
    quantile(&mut values.to_vec(), 0.5)
}

/// Welch's t = (mean a − mean b) / √(var a / |a| + var b / |b|).
pub(crate) fn welch(a: &[f64], b: &[f64]) -> f64 {
    let [(mean_a, error_a), (mean_b, error_b)] = [a, b].map(|values| {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        (mean, squares / (count - 1.0) / count)
    });
    (mean_a - mean_b) / (error_a + error_b).sqrt()
}

fn cropped_t(a: &[f64], b: &[f64]) -> f64 {
    let mut pooled = [a, b].concat();
    let t = |share| {
        let limit = quantile(&mut pooled, share);
        let [a, b] =
            [a, b].map(|times| Vec::from_iter(times.iter().copied().filter(|&t| t <= limit)));
        if a.len().min(b.len()) < FEWEST { 0.0 } else { welch(&a, &b).abs() }
    };
    CROPS.map(t).into_iter().fold(0.0, f64::max)
}

fn quantile(values: &mut [f64], share: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((last as f64 * share) as usize, f64::total_cmp).1
}
