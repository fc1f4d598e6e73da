use crate::{fail, measure, number};

#[test]
fn encryption_and_faults_cost_no_accuracy() {
    let folder = tempfile::tempdir().unwrap();
    let rows = measure(folder.path(), "accuracy", "--quick");
    assert_eq!(rows.len(), 6);
    assert_eq!(rows[0]["scheme"], "plaintext");
    let plaintext = number(&rows[0], "accuracy");
    assert!(plaintext > 0.8);
    for row in &rows {
        assert!((number(row, "accuracy") - plaintext).abs() < 0.005, "{row}");
        assert_eq!(number(row, "symbols_corrected") > 0.0, row["channel"] == "relay", "{row}");
    }
}

#[test]
fn bad_calls_are_refused_before_any_training() {
    let folder = tempfile::tempdir().unwrap();
    for (flags, expected) in [
        ("--datasets mnist-sample,cifar10", "data fetch cifar10"),
        ("--quick --alphas 0.3,0", "data.alpha"),
        ("--quick --schemes paillier", "one-time-key"),
        ("--quick --set data.alpha=1", "--alphas"),
    ] {
        fail(folder.path(), &format!("experiment accuracy {flags}"), 2, &[expected]);
    }
}

#[test]
fn the_cifar10_example_needs_only_its_data() {
    let folder = tempfile::tempdir().unwrap();
    let example = include_str!("../../config/cifar10.toml");
    std::fs::write(folder.path().join("cifar10.toml"), example).unwrap();
    fail(folder.path(), "simulate --config cifar10.toml", 2, &["data fetch cifar10"]);
}
