//! Summaries of samples.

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn summaries_match_worked_examples() {
        let samples = [35.0, 20.0, 50.0, 15.0, 40.0];
        let ranks = [0, 30, 40, 50, 99].map(|percent| percentile(&samples, percent));
        assert_eq!(ranks, [15.0, 20.0, 20.0, 35.0, 50.0]);
        assert_eq!((mean(&samples), deviation(&[1.0, 3.0, 5.0])), (32.0, Some(2.0)));
        assert_eq!(deviation(&[1.0]), None);
    }
}
