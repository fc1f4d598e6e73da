//! `ringfed experiment` at its `--quick` size, and the reports.

mod accuracy;
mod aggregation;
#[path = "../cli/command.rs"]
mod command;
mod kernels;
mod reports;
mod services;

use std::fs;
use std::path::Path;

use command::{fail, number, ringfed, succeed};
use serde_json::Value;

/// Runs an experiment, checks that its files agree with what it prints, and returns the rows.
fn measure(folder: &Path, name: &str, flags: &str) -> Vec<Value> {
    let printed = succeed(folder, &format!("experiment {name} {flags}"));
    let mut rows = printed["rows"].as_array().unwrap().clone();
    for row in &mut rows {
        assert_eq!(row.as_object_mut().unwrap().remove("experiment").unwrap(), name);
    }
    let out = folder.join("results").join(name);
    let read = |extension| fs::read_to_string(out.join(name).with_extension(extension)).unwrap();
    let stored: Value = serde_json::from_str(&read("json")).unwrap();
    assert_eq!((number(&stored, "version"), stored["rows"].as_array()), (1.0, Some(&rows)));
    assert_eq!(read("csv").lines().count(), 1 + rows.len());
    self_contained_report(&out);
    rows
}

/// The page, which must hold every chart that lies beside it and load nothing.
fn self_contained_report(out: &Path) -> String {
    let page = fs::read_to_string(out.join("report.html")).unwrap();
    let files = fs::read_dir(out).unwrap().map(|entry| entry.unwrap().path());
    let charts: Vec<_> = files.filter(|path| path.extension() == Some("svg".as_ref())).collect();
    assert!(!charts.is_empty());
    assert!(charts.iter().all(|chart| page.contains(&fs::read_to_string(chart).unwrap())));
    for forbidden in ["<script", "<link", "src=", "url(", "NaN"] {
        assert!(!page.contains(forbidden), "{forbidden}");
    }
    page
}

#[test]
fn a_setting_that_a_sweep_would_overrule_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (name, setting, flag) in [
        ("faults", "relay.p_good=0.1", "--p-goods"),
        ("faults", "relay.fault=bit", "--faults"),
        ("loss", "relay.loss=0.1", "--losses"),
        ("loss", "relay.delay=5ms", "--round-trips-ms"),
        ("loss", "network.transport=streams", "--transports"),
    ] {
        fail(folder.path(), &format!("experiment {name} --quick --set {setting}"), 2, &[flag]);
    }
}
