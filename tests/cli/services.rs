//! `serve`, `infer` and `stream`, with a server that they start and with a provisioned one.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use ringfed_learning::{Dataset, Source, Split};
use ringfed_protocol::{Coding, Digest, Node};
use ringfed_services::Packing;
use ringfed_services::message::{Reply, Request};
use ringfed_transport::{Dialer, Exchange};
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::running::Running;
use crate::{fail, log, number, ringfed, succeed};

const SMALL: &str = "--set federation.participants=3 --set federation.rounds=2";
const READINGS: &str = "Date;Power\n1.1.;1,5\n2.1.;?\n=3;2,5\n4.1.;NA\n5.1.;\n6.1.;-4\n";

/// A stream of the column `v` from standard input.
struct Live(Child, std::io::Lines<BufReader<std::process::ChildStdout>>);

impl Live {
    fn start(folder: &Path, flags: &str) -> Self {
        let mut command = ringfed(folder, &format!("stream - --column v {flags}"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let mut live = Self(child, lines);
        assert_eq!(live.answer("t,v\n0,0\n"), "row,mean");
        live
    }

    /// The next line of output, which must come with no further input.
    fn answer(&mut self, input: &str) -> String {
        self.0.stdin.as_mut().unwrap().write_all(input.as_bytes()).unwrap();
        self.1.next().unwrap().unwrap()
    }

    fn finish(mut self) {
        drop(self.0.stdin.take());
        assert!(self.0.wait().unwrap().success());
    }
}

fn printed(folder: &Path, arguments: &str) -> (String, String) {
    let output = ringfed(folder, arguments).output().unwrap();
    assert!(output.status.success(), "{arguments}: {}", log(&output));
    (String::from_utf8(output.stdout.clone()).unwrap(), log(&output))
}

#[test]
fn a_stream_prints_a_mean_for_each_row_from_the_last_of_the_first_window() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("r.csv"), READINGS).unwrap();
    let stream = "stream r.csv --column power --window 2";
    let (table, log) = printed(folder, &format!("{stream} --keep date"));
    assert_eq!(table, "row,date,mean\n2,2.1.,1.5\n3,'=3,2.5\n4,4.1.,2.5\n5,5.1.,\n6,6.1.,-4\n");
    assert!(log.contains("3 missing"), "{log}");
    for layer in ["none", "symbol", "packet"] {
        let summary = succeed(folder, &format!("{stream} --set relay.layer={layer}"));
        assert_eq!(
            (&summary["means"], &summary["missing"]),
            (&json!([1.5, 2.5, 2.5, null, -4.0]), &json!(3))
        );
        assert_eq!(number(&summary, "symbols_corrected") > 0.0, layer == "symbol");
    }
    assert_eq!(succeed(folder, &format!("{stream} --out o"))["windows"], 5);
    assert!(fs::read_to_string(folder.join("o/means.csv")).unwrap().ends_with("5,\n6,-4\n"));
    fail(folder, &format!("{stream} --out o"), 2, &["means.csv", "exists"]);
    fail(folder, "stream r.csv --column volts --window 2", 2, &["r.csv", "\"Power\""]);
    fail(folder, "stream r.csv --column power --window 2000000", 2, &["service.max_window"]);
    fail(folder, "stream none.csv --column power --window 2", 2, &["none.csv"]);
    fs::write(folder.join("r.csv"), format!("{READINGS}7.1.;9e37\n")).unwrap();
    fail(folder, stream, 2, &["line 8", "--missing"]);
    assert!(ringfed(folder, stream).output().unwrap().stdout.ends_with(b"6,-4\n"));
    assert_eq!(fs::read_dir(folder).unwrap().count(), 2, "keys were left behind");
}

#[test]
fn a_federations_model_goes_straight_into_service() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let trained =
        succeed(folder, &format!("simulate {SMALL} --set train.activation=cubic --out run"));
    let infer = "infer --model run/model.safetensors";
    let batch = succeed(folder, infer);
    assert!(number(&batch, "agreement") >= 0.999 && batch["packing"] == "batch");
    assert!((number(&batch, "accuracy") - number(&trained, "accuracy")).abs() < 0.0015);
    assert!(number(&batch, "accuracy") > 0.75);

    let examples =
        Source::new(Dataset::MnistSample, None).unwrap().load_rows(Split::Test, &[0, 999]);
    let (labels, pixels) = examples.unwrap().into_parts();
    let table = |divisor: f64| -> String {
        let cells = |image: &[u8]| {
            image.iter().map(|&x| format!(",{}", f64::from(x) / divisor)).collect::<String>()
        };
        labels
            .iter()
            .zip(pixels.chunks(784))
            .map(|(label, image)| format!("{label}{}\n", cells(image)))
            .collect()
    };
    fs::write(folder.join("bytes.csv"), table(1.0)).unwrap();
    fs::write(
        folder.join("images"),
        [&[0, 0, 8, 3, 0, 0, 0, 2, 0, 0, 0, 28, 0, 0, 0, 28], &pixels[..]].concat(),
    )
    .unwrap();
    fs::write(folder.join("labels"), [&[0, 0, 8, 1, 0, 0, 0, 2], &labels[..]].concat()).unwrap();
    fs::write(folder.join("unit.csv"), table(255.0)).unwrap();
    let _server = Running::start(
        folder,
        "serve --model run/model.safetensors --out demo --set relay.layer=symbol",
    );
    for (file, is_cached) in [
        ("bytes.csv", false),
        ("images --labels labels", true),
        ("unit.csv --scale 255 --label-column #1", true),
    ] {
        let single = succeed(folder, &format!("infer --node demo/client {file}"));
        assert!(
            single["packing"] == "single"
                && single["keys_cached"] == is_cached
                && single["accuracy"].is_number()
        );
        assert!(number(&single, "symbols_corrected") > 0.0);
        for (row, same) in [0, 999].into_iter().enumerate() {
            assert_eq!(single["labels"][row], batch["labels"][same]);
            let score = |of: &Value, row: usize| of["scores"][row][3].as_f64().unwrap();
            assert!((score(&single, row) - score(&batch, same)).abs() < 0.02);
        }
    }
    let (table, _) = printed(folder, "infer --node demo/client images --limit 1");
    assert!(table.starts_with("row,label,score_0,") && table.lines().count() == 2);
    fail(folder, "infer --node demo/client unit.csv --label-column #1", 2, &["--scale 255"]);
    fail(folder, "infer --node demo/client images --scale 2", 2, &["row 1", "0 to 255"]);
    fail(folder, "infer --node demo/client images --label-column #1", 2, &["--labels"]);
    fail(folder, "infer --node demo/client labels", 2, &["1 values", "784"]);
    fail(folder, "infer --node demo/client --set data.name=cifar10", 2, &["trained on mnist"]);

    succeed(
        folder,
        "simulate --set federation.participants=3 --set federation.rounds=1 --out relu",
    );
    fail(folder, "serve --model relu/model.safetensors", 2, &["ReLU", "train.activation=square"]);
}

#[test]
fn a_provisioned_server_keeps_its_limits_and_its_clients_apart() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    succeed(folder, &format!("simulate {SMALL} --set train.model=logreg --out run"));
    succeed(folder, "provision --host 127.0.0.1 --participants a,b,c --out n");
    let settings = fs::read_to_string(folder.join("n/coordinator/ringfed.toml")).unwrap();
    assert!(!settings.contains("max_clients"), "a default would not follow later releases");
    let limits = "--set service.key_cache_mb=5 --set service.max_clients_per_member=2 --set service.window_memory_mb=20";
    let server = Running::start(
        folder,
        &format!("serve n/coordinator --model run/model.safetensors {limits}"),
    );
    let at = |name: &str| format!("--node n/{name} --server {}", server.address);
    let mut live = Live::start(folder, &format!("--window 2 {}", at("a")));
    assert_eq!(live.answer("1,3\n"), "2,1.5");

    // Version 1 of the seed's file is used as it is, and one set of keys fills the cache.
    let seed = [&b"ringfed inference-key 1\n"[..], &[7; 32]].concat();
    fs::create_dir_all(folder.join("n/a/state")).unwrap();
    fs::write(folder.join("n/a/state/inference.key"), &seed).unwrap();
    let infer = |name: &str| succeed(folder, &format!("infer --limit 2 {}", at(name)));
    let runs = ["a", "a", "b", "a"].map(infer);
    assert_eq!(runs.each_ref().map(|run| run["keys_cached"] == true), [false, true, false, false]);
    assert_eq!(fs::read(folder.join("n/a/state/inference.key")).unwrap(), seed);

    let key_bytes = bad_requests(&Node::open(&folder.join("n/c")).unwrap(), &server.address);
    assert!(key_bytes < number(&runs[0], "key_bytes") as usize);
    assert_eq!(live.answer("2,4\n"), "3,3.5");
    assert_eq!(infer("b")["labels"], runs[0]["labels"]);

    fs::write(folder.join("r.csv"), READINGS).unwrap();
    let stream =
        |name, window| format!("stream r.csv --column power --window {window} {}", at(name));
    fail(folder, &stream("b", 500_000), 2, &["service.window_memory_mb"]);
    let second = Live::start(folder, &format!("--window 100000 {}", at("a")));
    fail(folder, &stream("a", 2), 1, &["service.max_clients_per_member", "try again"]);
    fail(folder, &stream("b", 100_000), 1, &["service.window_memory_mb", "try again"]);
    second.finish();
    let mut idle = Live::start(folder, &format!("--window 100000 {}", at("b")));
    fail(folder, &stream("b", 2), 1, &["service.window_memory_mb", "try again"]);

    succeed(folder, "provision update n --revoke b --set federation.min_participants=2");
    fs::copy(folder.join("n/operator/0002.roster"), folder.join("n/coordinator/0002.roster"))
        .unwrap();
    let deadline = Instant::now() + Duration::from_secs(60);
    while !log(&ringfed(folder, &stream("b", 2)).output().unwrap()).contains("revoked") {
        assert!(Instant::now() < deadline);
    }
    // The revoked member's window is free, though its connection has sent nothing since.
    succeed(folder, &stream("c", 100_000));
    drop(idle.0.kill().and_then(|()| idle.0.wait()));
    assert_eq!(live.answer("3,?\n"), "4,4");
    live.finish();
}

#[test]
fn a_member_who_connects_too_often_is_refused_and_the_others_are_served() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    succeed(folder, "provision --host 127.0.0.1 --participants a,b,c --out n");
    let server =
        Running::start(folder, "serve n/coordinator --set service.connections_per_minute=2");
    fs::write(folder.join("r.csv"), READINGS).unwrap();
    let stream = |name: &str| {
        format!(
            "stream r.csv --column power --window 2 --node n/{name} --server {}",
            server.address
        )
    };
    succeed(folder, &stream("a"));
    succeed(folder, &stream("a"));
    fail(folder, &stream("a"), 1, &["service.connections_per_minute", "try again"]);
    let told = refusals_until_cut_off(&Node::open(&folder.join("n/a")).unwrap(), &server.address);
    assert!((1..50).contains(&told), "{told}");
    succeed(folder, &stream("b"));
}

/// Connects and never hangs up. Returns how many connections were kept open to be told why not.
#[tokio::main]
async fn refusals_until_cut_off(node: &Node, address: &str) -> usize {
    let (dialer, mut open) = (Dialer::default(), Vec::new());
    while open.len() < 50
        && let Ok(mut exchange) = Exchange::<Request, Reply>::dial(&dialer, node, address).await
        && let Ok((reply, _)) = exchange.receive().await
    {
        assert!(matches!(reply, Reply::Refused { is_passing: true, .. }), "{reply:?}");
        open.push(exchange);
    }
    open.len()
}

/// Each is refused with its reason. Returns the length of a set of keys.
#[tokio::main]
async fn bad_requests(node: &Node, address: &str) -> usize {
    let dialer = Dialer::default();
    let last_reply = async |requests: Vec<(Request, Option<Vec<u8>>)>| {
        let mut exchange = Exchange::<Request, Reply>::dial(&dialer, node, address).await.unwrap();
        let mut reply = Reply::Done;
        for (request, bytes) in requests {
            exchange.send(request, bytes.zip(Some(Coding::default()))).await.unwrap();
            reply = exchange.receive().await.unwrap().0;
        }
        // Once the server has hung up, it has let go of what this connection held.
        if !matches!(reply, Reply::Refused { .. }) {
            exchange.send(Request::Leave, None).await.unwrap();
            exchange.linger(Duration::from_secs(60)).await;
        }
        reply
    };
    let Reply::Model(description) = last_reply(vec![(Request::Describe, None)]).await else {
        panic!()
    };
    let key = ringfed_services::QueryKey::new(&description, Packing::Single, &[0; 32]).unwrap();
    let (keys, query) =
        (key.evaluation_keys().unwrap(), key.encrypt(0..1, &|_, _| 0.0).next().unwrap().unwrap());
    let use_keys = Request::UseKeys { packing: Packing::Single, name: Digest([0; 32]) };
    let open = (Request::OpenWindow(5), None);
    for (requests, expected) in [
        (vec![(Request::Query, Some(query.clone()))], "before its keys"),
        (vec![(use_keys, Some(vec![0; 10]))], "10 bytes where"),
        (vec![(use_keys, Some(vec![0; keys.len()]))], "not CKKS data"),
        (vec![(use_keys, Some(keys.clone())), (Request::Query, None)], "0 bytes where"),
        (
            vec![
                (use_keys, None),
                (Request::Query, Some([&query[..60], &vec![0xff; query.len() - 60]].concat())),
            ],
            "exceeds its prime",
        ),
        (vec![(Request::OpenWindow(0), None)], "from 1 to"),
        (vec![(Request::OpenWindow(u64::MAX), None)], "from 1 to"),
        (vec![(Request::Readings(1), None)], "before their window"),
        (vec![open.clone(), (Request::Readings(u32::MAX), None)], "rows"),
        (vec![open, (Request::Readings(1), Some(vec![1; 99]))], "99 bytes where"),
    ] {
        let reply = last_reply(requests).await;
        assert!(
            matches!(&reply, Reply::Refused { reason, .. } if reason.contains(expected)),
            "{expected}: {reply:?}"
        );
    }
    keys.len()
}
