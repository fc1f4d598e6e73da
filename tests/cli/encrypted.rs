use tempfile::tempdir;

use crate::{fail, number, succeed};

#[test]
fn the_cubic_is_accurate_with_each_refresh_and_insecure_rings_are_labelled() {
    let folder = tempdir().unwrap();
    let results = succeed(folder.path(), "experiment activation --quick --repeats 1");
    let rows = results["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 6);
    for row in rows {
        assert!(number(row, "max_error") < 2e-6, "{row}");
        assert_eq!(row["secure"], row["ring_degree"] == 8192 && row["refresh"] != "public");
    }
    fail(folder.path(), "experiment activation --ring-degrees 3000", 2, &["ring_degree", "3000"]);
}

#[test]
fn both_refreshes_keep_their_promise_and_a_fixed_modulus_needs_more_of_them() {
    let folder = tempdir().unwrap();
    let results = succeed(folder.path(), "experiment refresh --quick --repeats 1");
    let rows = results["rows"].as_array().unwrap();
    for row in rows {
        assert!(number(row, "precision_bits") > 20.0 && number(row, "seconds") > 0.0, "{row}");
        assert!(number(row, "worst_precision_bits") > number(row, "promised_precision_bits"));
        assert_eq!(row["secure"], row["kind"] == "assisted");
    }
    for [rounded, fixed] in [[&rows[0], &rows[1]], [&rows[3], &rows[4]]] {
        assert!(number(fixed, "product_error") < number(rounded, "product_error"));
        assert!(number(fixed, "squarings_refreshes") > number(rounded, "squarings_refreshes"));
    }
}
