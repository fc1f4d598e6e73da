//! The coordinator's monitoring keeps its released routes, metrics and fields.
#![cfg(unix)]

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Stdio;
use std::time::Duration;

use ringfed_aggregation::{Tensor, Tensors};
use serde_json::{Value, json};

use crate::released::assert_keeps_released_fields;
use crate::running::Running;
use crate::{ringfed, succeed};

fn get(address: &str, route: &str) -> String {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    write!(stream, "GET {route} HTTP/1.0\r\n\r\n").unwrap();
    stream.read_to_string(&mut response).unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    assert!(head.starts_with("HTTP/1.0 200"), "{route}: {head}");
    body.into()
}

/// Each metric's type and each series with its labels, as the names of fields.
fn series(page: &str) -> Value {
    let names = page.lines().filter_map(|line| match line.strip_prefix("# ") {
        Some(comment) => comment.starts_with("TYPE").then(|| comment.to_owned()),
        // Any bucket shows that there are buckets, and this one is always there.
        None if line.contains("le=\"") && !line.contains("+Inf") => None,
        None => Some(line.rsplit_once(' ')?.0.to_owned()),
    });
    names.map(|name| (name, Value::Null)).collect()
}

#[test]
fn no_route_loses_a_metric_or_a_field() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    for (name, value) in [("a", 1.0), ("b", f32::NAN)] {
        let tensor = Tensor::from_f32(vec![1], &[value]).unwrap();
        let update = Tensors::from_iter([("w".into(), tensor)]);
        update.write_safetensors(File::create(folder.join(name)).unwrap()).unwrap();
    }
    let alone = "--set federation.min_participants=1 --set crypto.key_holders=1";
    succeed(folder, &format!("provision --host 127.0.0.1 --participants a,b --out n {alone}"));
    let coordinator = Running::start(folder, "coordinator n/coordinator --out out");
    let direct = format!("--set network.connect={}", coordinator.address);
    // It cannot send its update, so the round's record shows someone left out.
    let mut b = ringfed(folder, &format!("participant n/b --update b --supervised {direct}"));
    b.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
    let (mut b, monitor) = (b.spawn().unwrap(), coordinator.logged("monitor"));
    let status = || serde_json::from_str::<Value>(&get(&monitor, "/status")).unwrap();
    let has_joined = (0..1200).any(|_| {
        std::thread::sleep(Duration::from_millis(50));
        status()["connected"] == json!(["b"])
    });
    assert!(has_joined, "{}", status());
    succeed(folder, &format!("participant n/a --update a {direct}"));
    b.wait().unwrap();

    // The round has committed, and the coordinator answers this only once it has counted that.
    assert_eq!(get(&monitor, "/healthz"), "ok\n");
    let mut status = status();
    // Who is in these depends on how far the next round has come.
    for list in ["/connected", "/absent", "/last_round/participants", "/last_round/left_out"] {
        status.pointer_mut(list).and_then(Value::as_array_mut).unwrap().clear();
    }
    let journal = fs::read_to_string(folder.join("out/rounds.jsonl")).unwrap();
    let first: Value = serde_json::from_str(journal.lines().next().unwrap()).unwrap();
    let now = json!({
        "/status": status,
        "/metrics": series(&get(&monitor, "/metrics")),
        "rounds.jsonl": first,
    });
    assert_keeps_released_fields("routes", &now);
}
