//! Dirichlet partitions.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_learning::{Error, dirichlet_partition};

fn balanced(examples: usize) -> Vec<u8> {
    (0..examples).map(|row| (row % 10) as u8).collect()
}

fn assert_deals_once(labels: &[u8], parts: usize, alpha: f64, seed: u64) {
    let partition = dirichlet_partition(labels, parts, alpha, seed).unwrap();
    let case = format!("{} examples, {parts} parts, alpha {alpha:e}, seed {seed}", labels.len());
    assert_eq!(partition.len(), parts, "{case}");
    assert!(partition.iter().all(|part| !part.is_empty() && part.is_sorted()), "{case}");
    let mut rows = partition.concat();
    rows.sort_unstable();
    assert!(rows.into_iter().eq(0..labels.len()), "{case}");
}

#[test]
fn extremes_deal_every_example_once_and_leave_no_part_empty() {
    let cases = [(10, 0.01), (10, 100.0), (100, 0.1), (1, 0.3), (4000, 0.01)];
    for (parts, alpha) in cases.into_iter().chain([(10, 5e-324), (10, f64::MAX)]) {
        for seed in 0..5 {
            assert_deals_once(&balanced(4000), parts, alpha, seed);
        }
    }
}

#[test]
fn arbitrary_labels_are_dealt_once() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for seed in 0..500 {
        let highest: u8 = rng.random();
        let count = rng.random_range(1..200);
        let labels: Vec<_> = (0..count).map(|_| rng.random_range(0..=highest)).collect();
        let alpha = 10_f64.powf(rng.random_range(-6.0..6.0));
        assert_deals_once(&labels, rng.random_range(1..=count), alpha, seed);
    }
}

/// For K parts, E[Σ pᵢ²] = (α + 1) / (Kα + 1).
#[test]
fn shares_have_the_second_moment_of_a_dirichlet() {
    let labels = [0; 2000];
    for alpha in [0.01, 0.1, 0.3, 1.0, 100.0] {
        let parts =
            (0..1000).flat_map(|seed| dirichlet_partition(&labels, 10, alpha, seed).unwrap());
        let moment = parts.map(|part| (part.len() as f64 / 2000.0).powi(2)).sum::<f64>() / 1000.0;
        let expected = (alpha + 1.0) / (10.0 * alpha + 1.0);
        assert!((moment / expected - 1.0).abs() < 0.04, "alpha {alpha}: {moment}, not {expected}");
    }
}

#[test]
fn the_seed_decides_the_partition() {
    let deal = |seed| dirichlet_partition(&balanced(1000), 10, 0.3, seed).unwrap();
    assert_eq!(deal(1), deal(1));
    assert_ne!(deal(1), deal(2));
}

#[test]
fn impossible_requests_name_the_key() {
    let error = |parts, alpha| dirichlet_partition(&balanced(20), parts, alpha, 0).unwrap_err();
    assert!(matches!(error(21, 0.3), Error::TooFewExamples { examples: 20, parts: 21 }));
    for parts in [0, 21, usize::MAX] {
        assert!(error(parts, 0.3).to_string().contains("federation.participants"));
    }
    for alpha in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(error(2, alpha).to_string().contains("data.alpha"));
    }
}
