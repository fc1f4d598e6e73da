//! Faulty paths, and the experiments on them.

use std::fs;

use serde_json::Value;
use tempfile::tempdir;

use crate::{fail, number, succeed};

const SMALL: &str =
    "simulate --set federation.participants=3 --set federation.rounds=2 --set train.model=logreg";

fn rows(result: &Value) -> &[Value] {
    result["rows"].as_array().unwrap()
}

#[test]
fn rounds_complete_at_ten_percent_loss_on_either_transport() {
    let folder = tempdir().unwrap();
    for transport in ["streams", "datagrams"] {
        let path = "--set relay.layer=packet --set relay.loss=0.1 --set relay.burst=2";
        let command = format!("{SMALL} {path} --set network.transport={transport}");
        assert_eq!(number(&succeed(folder.path(), &command), "rounds_completed"), 2.0);
    }
}

#[test]
fn rounds_complete_when_headers_and_manifests_are_damaged_too() {
    let folder = tempdir().unwrap();
    // At this rate most headers and messages are hit.
    let path = "--set relay.layer=symbol --set relay.headers=true --set relay.p_good=0.005";
    let summary = succeed(folder.path(), &format!("{SMALL} {path}"));
    assert_eq!(number(&summary, "rounds_completed"), 2.0);
    assert!(number(&summary, "symbols_corrected") > 300.0, "{summary}");
}

#[test]
fn a_setting_of_the_other_layer_is_refused() {
    let folder = tempdir().unwrap();
    fail(folder.path(), "simulate --set relay.loss=0.1", 2, &["relay.layer = \"packet\""]);
    fail(folder.path(), "experiment loss --losses 0.9", 2, &["relay.loss", "0.5"]);
    fail(folder.path(), "experiment faults --p-goods 2", 2, &["relay.p_good"]);
}

#[test]
fn the_fault_experiment_agrees_with_counting_errors_in_blocks() {
    let folder = tempdir().unwrap();
    let result = succeed(folder.path(), "experiment faults --quick --out faults");
    assert_eq!(rows(&result).len(), 12);
    for row in rows(&result) {
        assert_eq!((number(row, "ring_degree"), number(row, "p_good")), (4096.0, 1.6e-6));
        let [trials, low, rate, high] =
            ["trials", "failure_rate_low", "failure_rate", "failure_rate_high"]
                .map(|key| number(row, key));
        assert!(trials >= 2000.0 && low <= rate && rate < high, "{row}");
        // From 20,000 runs of the channel alone, in which a block with over 3 faults is lost.
        let near = |counted: f64| {
            (rate - counted).abs() < 3.0 * (counted * (1.0 - counted) / trials).sqrt()
        };
        let agrees = match [&row["protection"], &row["decoder"]].map(|word| word.as_str().unwrap())
        {
            ["none", _] => near(0.975),
            ["code", "bounded"] => near(0.283),
            ["interleaved", "bounded"] => near(0.004),
            ["code", _] => rate < 0.05,
            _ => rate <= 0.0005,
        };
        assert!(agrees, "{row}");
    }
    let report = fs::read_to_string(folder.path().join("faults/report.html")).unwrap();
    assert!(
        ["29.5 (25.9 to 33.3)", "Expected accuracy", "permute"]
            .iter()
            .all(|text| report.contains(text))
    );
}

#[test]
fn on_a_far_worse_channel_updates_are_resent_and_none_is_accepted_wrong() {
    let folder = tempdir().unwrap();
    let command = "experiment faults --parameters 300 --severities 1,10 --faults bit --trials 200";
    let result = succeed(folder.path(), command);
    let [usual, worse] = rows(&result) else { panic!("{result}") };
    assert!(number(usual, "resend_rate") == 0.0 && number(worse, "resend_rate") > 0.0, "{result}");
    assert_eq!(number(worse, "accepted_wrong"), 0.0);
}

#[test]
fn the_loss_experiment_times_both_transports() {
    let folder = tempdir().unwrap();
    let result = succeed(folder.path(), "experiment loss --quick --repeats 4");
    let transports: Vec<_> = rows(&result).iter().map(|row| row["transport"].clone()).collect();
    assert_eq!(transports, ["streams", "datagrams", "streams", "datagrams"]);
    for row in rows(&result) {
        // No upload can beat one round trip, plus 400 kB at 100 Mbit/s.
        let (median, tail) = (number(row, "latency_p50_ms"), number(row, "latency_p99_ms"));
        assert!(number(row, "samples") == 4.0 && 82.0 < median && median <= tail, "{row}");
    }
}
