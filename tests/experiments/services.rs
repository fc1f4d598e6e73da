use crate::{fail, measure, number};

#[test]
fn inference_agrees_with_plaintext_and_needs_the_code_on_the_papers_channel() {
    let folder = tempfile::tempdir().unwrap();
    let rows = measure(folder.path(), "inference", "--quick --ring-degrees 4096");
    let [direct, coded, uncoded] = &rows[..] else { panic!("{rows:?}") };
    assert!(number(direct, "agreement") >= 0.999 && number(direct, "accuracy") > 0.7);
    assert!(number(direct, "max_error") < 0.01 && number(direct, "query_bytes") > 3e4);
    // Of ten samples, these are the fifth and the tenth, and so never the same one.
    assert_eq!(number(direct, "samples"), 10.0);
    assert!(number(direct, "latency_p50_ms") < number(direct, "latency_p99_ms"), "{direct}");
    assert_eq!((number(coded, "agreement"), number(coded, "unanswered")), (1.0, 0.0));
    assert_eq!(number(uncoded, "unanswered"), number(uncoded, "images"));
    fail(folder.path(), "experiment inference --quick --ring-degrees 1024", 2, &["4096"]);
}

#[test]
fn streams_do_not_deviate_and_the_code_saves_them() {
    let folder = tempfile::tempdir().unwrap();
    let rows = measure(folder.path(), "stream", "--quick");
    assert!(rows[..5].iter().all(|row| number(row, "max_error") < 2e-12));
    assert!(number(&rows[0], "window_mb") < number(&rows[1], "window_mb"));
    let failures: Vec<_> = rows[2..].iter().map(|row| number(row, "failures")).collect();
    assert_eq!(failures, [0.0, 0.0, 0.0, 3.0]);
    assert!(rows[0]["failure_rate"].is_null() && number(&rows[5], "failure_rate") == 1.0);
    fail(folder.path(), "experiment stream", 2, &["data fetch household-power"]);
}
