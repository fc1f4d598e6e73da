use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value;

use crate::{fail, measure, number, ringfed, succeed};

#[test]
fn every_sweep_is_measured_and_every_sum_is_right() {
    let folder = tempfile::tempdir().unwrap();
    let rows = measure(folder.path(), "aggregation", "--quick");
    // Three sizes under three schemes, and the small ring under the two that have one.
    assert_eq!(rows.len(), 11);
    for row in &rows {
        let field = |name| number(row, name);
        assert_eq!((field("samples"), field("uploads_lost")), (2.0, 0.0), "{row}");
        assert!((1e-9..1e-5).contains(&field("relative_l2_error")), "{row}");
        assert_eq!(row["secure"] == true, row["ring_degree"].as_u64() > Some(1024), "{row}");
        assert!(field("upload_bytes_per_parameter") > 4.0, "{row}");
        assert!(!cfg!(target_os = "linux") || field("coordinator_peak_mb") > 1.0, "{row}");
        // Of two samples, these two percentiles are the one and the other.
        let mean = (field("latency_p50_ms") + field("latency_p99_ms")) / 2.0;
        let phases = field("uploading_ms") + field("storing_ms") + field("key_holders_ms");
        assert!(mean > 0.0 && (mean - phases).abs() < 1e-6, "{row}");
    }
}

#[test]
fn two_load_generators_share_a_deployed_coordinator() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    succeed(folder, "provision --participants a,b,c,d --host 127.0.0.1 --out nodes");
    let ports = "--set network.listen=127.0.0.1:0 --set network.monitor=127.0.0.1:0";
    let serve = format!("coordinator nodes/coordinator --supervised {ports}");
    let mut coordinator = ringfed(folder, &format!("{serve} --set federation.rounds=2"));
    coordinator.env("RINGFED_LOG", "warn").stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut coordinator = coordinator.spawn().unwrap();
    let mut printed = BufReader::new(coordinator.stdout.take().unwrap()).lines();
    let listening: Value = serde_json::from_str(&printed.next().unwrap().unwrap()).unwrap();
    let address = listening["address"].as_str().unwrap();

    std::thread::scope(|scope| {
        for (out, folders) in [("one", "nodes/a nodes/b"), ("two", "nodes/c nodes/d")] {
            scope.spawn(move || {
                let flags =
                    format!("--out {out} --set network.connect={address} --parameters 5000");
                let command = format!("experiment aggregation {flags} --folders {folders}");
                let row = &succeed(folder, &command)["rows"][0];
                assert_eq!((number(row, "clients"), number(row, "samples")), (4.0, 2.0));
                assert!(number(row, "relative_l2_error") < 1e-5, "{row}");
                assert!(row["coordinator_peak_mb"].is_null());
            });
        }
    });
    coordinator.wait().unwrap();
}

#[test]
fn impossible_sizes_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (flags, expected) in [
        ("--clients 0", "federation.participants"),
        ("--parameters 0", "--parameters"),
        ("--ring-degrees 3000", "crypto.ring_degree"),
        ("--rounds 0", "federation.rounds"),
        ("--folders nowhere", "nowhere"),
        ("--set crypto.scheme=plaintext", "--schemes"),
    ] {
        fail(folder.path(), &format!("experiment aggregation {flags}"), 2, &[expected]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupt_leaves_no_process_and_no_keys() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = ringfed(folder.path(), "experiment aggregation --quick --rounds 100000");
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    progress.find(|line| line.contains("round 1:")).unwrap();
    let nodes = || {
        let processes = std::fs::read_dir("/proc").unwrap().flatten();
        let lines =
            processes.flat_map(|entry| std::fs::read_to_string(entry.path().join("cmdline")));
        lines.filter(|line| line.contains(folder.path().to_str().unwrap())).count()
    };
    assert_eq!(nodes(), 1);
    let interrupt = format!("kill -INT {}", child.id());
    std::process::Command::new("sh").args(["-c", &interrupt]).status().unwrap();
    assert!(progress.any(|line| line == "error: interrupted"));
    assert_eq!((child.wait().unwrap().code(), nodes()), (Some(1), 0));
    let left = std::fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().file_name());
    assert_eq!(left.collect::<Vec<_>>(), ["results"]);
}
