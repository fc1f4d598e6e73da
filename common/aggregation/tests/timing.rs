//! The statistics of the timing experiment, on synthetic samples.

#[path = "../benches/timing/statistics.rs"]
mod statistics;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use statistics::{THRESHOLD, largest_t, resolution, welch};

/// Normal times, of which one in fifty is interrupted for far longer.
fn times(seed: u64, mean: f64, deviation: f64) -> Vec<f64> {
    let mut rng = StdRng::seed_from_u64(seed);
    let time = |_| {
        let pause = if rng.random_bool(0.02) { 1e6 * rng.random::<f64>() } else { 0.0 };
        mean + deviation * rng.sample::<f64, _>(StandardNormal) + pause
    };
    (0..20_000).map(time).collect()
}

#[test]
fn t_is_welchs() {
    // The means are 2 and 7, and the variances 1 and 20/3.
    let expected = -5.0 / (1.0 / 3.0 + 20.0 / 12.0f64).sqrt();
    assert!((welch(&[1.0, 2.0, 3.0], &[4.0, 6.0, 8.0, 10.0]) - expected).abs() < 1e-12);
}

#[test]
fn equal_classes_do_not_differ() {
    for seed in 0..20 {
        let t = largest_t(&times(seed, 1000.0, 50.0), &times(100 + seed, 1000.0, 50.0));
        assert!(t < THRESHOLD, "{t} from seed {seed}");
    }
    assert_eq!([largest_t(&[], &[]), largest_t(&[5.0; 500], &[5.0; 500])], [0.0; 2]);
}

#[test]
fn cropping_finds_a_delay_that_interruptions_hide() {
    let (a, b) = (times(1, 1000.0, 50.0), times(2, 1005.0, 50.0));
    assert!(welch(&a, &b).abs() < THRESHOLD && largest_t(&a, &b) > THRESHOLD);
}

#[test]
fn classes_that_differ_in_spread_or_never_overlap_are_found() {
    let usual = times(1, 1000.0, 50.0);
    assert!(largest_t(&usual, &times(2, 1000.0, 55.0)) > THRESHOLD);
    assert!(largest_t(&usual, &times(2, 5000.0, 50.0)) > THRESHOLD);
}

#[test]
fn the_resolution_is_a_few_standard_errors() {
    // 4.5 · 50 · √(2 / 10,000) = 3.2.
    assert!((2.0..=8.0).contains(&resolution(&times(1, 1000.0, 50.0))));
}
