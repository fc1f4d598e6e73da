//! What an operator sees, what a bad peer costs, and what a long run uses.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_aggregation::{Tensor, Tensors};
use serde_json::Value;

use crate::federation::{ENDLESS, Federation, Process, wait_for};

fn get(address: &str, page: &str) -> String {
    let mut stream = TcpStream::connect(address).unwrap();
    write!(stream, "GET {page} HTTP/1.0\r\n\r\n").unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    assert!(head.starts_with("HTTP/1.0 200"), "{head}");
    body.into()
}

fn metric(address: &str, name: &str) -> f64 {
    let page = get(address, "/metrics");
    let value = page.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok());
    value.unwrap_or_else(|| panic!("no {name} in {page}"))
}

fn open_files(process: &Process) -> usize {
    fs::read_dir(format!("/proc/{}/fd", process.id())).unwrap().count()
}

#[test]
fn a_participant_with_one_update_ends_well_once_that_has_counted() {
    let federation = Federation::new("--participants a,b,c");
    let update = Tensors::from_iter([("w".into(), Tensor::from_f32(vec![1], &[1.0]).unwrap())]);
    update.write_safetensors(fs::File::create(federation.path("update")).unwrap()).unwrap();
    let _coordinator = federation.coordinator("");
    let participants = ["a", "b", "c"].map(|name| federation.participant(name, "--update update"));
    participants.into_iter().for_each(|mut participant| participant.succeeds());
    assert_eq!(federation.rounds()[0].participants.len(), 3);
}

#[test]
fn status_metrics_and_logs_agree_with_the_journal() {
    let federation =
        Federation::new(&format!("--participants a,b,c,d --set crypto.range=64 {ENDLESS}"));
    let coordinator = federation.coordinator("--set federation.round_timeout=5m");
    let monitor = coordinator.monitor();
    let status = || federation.run(&format!("status --monitor {monitor}"));
    assert_eq!(get(&monitor, "/healthz"), "ok\n");
    assert_eq!(metric(&monitor, "ringfed_uploads_total"), 0.0);
    assert!(status().contains("waiting for a to publish"), "{}", status());

    let mut participants = federation.participants("a,b,c");
    participants.push(federation.participant("d", "--set train.learning_rate=1e6"));
    federation.await_round(|round| round.left_out.len() == 1);
    // With two frozen, the round in progress cannot end, and the figures stand still.
    participants[..2].iter().for_each(|participant| participant.signal("STOP"));
    wait_for("the metrics to match the journal", || {
        let rounds = federation.rounds();
        let bytes: u64 = rounds.iter().map(|round| round.received.bytes).sum();
        let figures = [
            ("ringfed_rounds_completed", rounds.len()),
            ("ringfed_rounds_total{outcome=\"committed\"}", rounds.len()),
            ("ringfed_round_seconds_count", rounds.len()),
            ("ringfed_uploads_total", 3 * rounds.len()),
            ("ringfed_left_out_total", rounds.len()),
            ("ringfed_received_bytes_total", bytes as usize),
            ("ringfed_participants_connected", 4),
        ];
        figures.iter().all(|&(name, value)| metric(&monitor, name) == value as f64).then_some(())
    });
    assert!(status().contains("d: its update was missing, out of range"), "{}", status());
    let json = federation.run(&format!("status --json --monitor {monitor}"));
    assert_eq!(serde_json::from_str::<Value>(&json).unwrap()["connected"][3], "d");
    for line in coordinator.log().lines() {
        let entry: Value = serde_json::from_str(line).unwrap();
        assert!(
            ["timestamp", "level", "message"].iter().all(|key| entry[key].is_string()),
            "{line}"
        );
    }
}

#[test]
fn idle_monitoring_clients_use_up_nothing() {
    let federation = Federation::new("--participants a");
    let coordinator = federation.coordinator("");
    let monitor = coordinator.monitor();
    let _idle: Vec<_> = (0..120).map(|_| TcpStream::connect(&monitor).unwrap()).collect();
    assert_eq!(get(&monitor, "/healthz"), "ok\n");
    assert!(open_files(&coordinator) < 64);
}

#[test]
fn a_slow_silent_or_garbled_peer_costs_no_more_than_the_timeout() {
    let federation = Federation::new(&format!(
        "--participants a,b,c,bad --set federation.round_timeout=1500ms {ENDLESS}"
    ));
    let coordinator = federation.coordinator("");
    coordinator.await_log("listening");
    let _good = federation.participants("a,b,c");
    let is_left_out_because = |reason: &str| {
        let round = federation.await_round(|round| {
            round.left_out.iter().any(|out| out.name == "bad" && out.reason.contains(reason))
        });
        // The slack is for a busy machine. The transport's own limits are 20 and 30 seconds.
        assert!(round.timings.round_ms() < 10_000.0, "{round:?}");
    };
    let through_relay = format!("--set network.connect={}", federation.relay_address());
    for (faults, reason) in [
        ("--set relay.layer=symbol --set relay.p_good=0.5", "could not get the current model"),
        ("--set relay.delay=500ms", "federation.round_timeout"),
    ] {
        let relay = federation.relay(faults);
        relay.await_log("listening");
        let bad = federation.participant("bad", &through_relay);
        bad.await_log("joined");
        is_left_out_because(reason);
    }

    let silent = federation.participant("bad", "");
    federation.await_round_of("a,b,c,bad");
    silent.signal("STOP");
    let (socket, mut rng) = (UdpSocket::bind("127.0.0.1:0").unwrap(), ChaCha8Rng::seed_from_u64(0));
    for length in 1..1500 {
        let mut noise = vec![0; length];
        rng.fill_bytes(&mut noise);
        socket.send_to(&noise, federation.address()).unwrap();
    }
    is_left_out_because("federation.round_timeout");
}

#[test]
#[ignore = "takes a minute"]
fn memory_files_and_disk_stay_flat_over_1000_rounds() {
    let federation = Federation::new(&format!("--participants a,b,c {ENDLESS}"));
    let coordinator = federation.coordinator("");
    let monitor = coordinator.monitor();
    let _participants = federation.participants("a,b,c");
    let usage = || {
        let status = fs::read_to_string(format!("/proc/{}/status", coordinator.id())).unwrap();
        let resident = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
        let files = fs::read_dir(federation.path("coordinator/state")).unwrap();
        let disk: u64 = files.filter_map(|file| Some(file.ok()?.metadata().ok()?.len())).sum();
        [
            resident.trim_end_matches("kB").trim().parse().unwrap(),
            open_files(&coordinator),
            disk as usize / 1000,
        ]
    };
    // Usage swings within a round, so each hundred rounds are judged by their peak.
    let peaks = [(); 10].map({
        let mut end = 0.0;
        move |()| {
            let mut peak = [0; 3];
            end += 100.0;
            wait_for("a hundred rounds", || {
                peak.iter_mut().zip(usage()).for_each(|(peak, now)| *peak = now.max(*peak));
                (metric(&monitor, "ringfed_rounds_completed") >= end).then_some(())
            });
            println!(
                "to round {end}: {} kB resident, {} open files, {} kB of state",
                peak[0], peak[1], peak[2]
            );
            peak
        }
    });
    let ([memory, files, disk], last) = (peaks[1], peaks[9]);
    assert!(last[0] < memory + 2_000 && last[1] <= files + 3 && last[2] < 2 * disk);
    // A snapshot and eight rounds of 7,850 parameters, at 4.8 bytes each, and the holders' answers.
    assert!(peaks.iter().all(|peak| peak[2] < 1_000));
    let journal = fs::metadata(federation.path("coordinator/out/rounds.jsonl")).unwrap().len();
    println!("the journal has {} bytes a round", journal / federation.rounds().len() as u64);
}

#[test]
fn a_site_lists_its_sums_and_warns_when_the_coordinator_starts_over() {
    let federation = Federation::new("--participants a,b,c --set federation.weights=equal");
    let run = || {
        let options = "--set federation.rounds=2";
        let (mut coordinator, _relay) = (federation.coordinator(options), federation.relay(""));
        let mut sites = federation.participants("a,b,c");
        sites.iter_mut().chain([&mut coordinator]).for_each(|node| node.succeeds());
        assert!(coordinator.log().contains("\"weight\":1"), "{}", coordinator.log());
        sites[1].log().matches("both start from one model").count()
    };
    assert_eq!(run(), 0);
    let journal = fs::read_to_string(federation.path("b/state/sums.jsonl")).unwrap();
    let lines = journal.lines().map(|line| serde_json::from_str(line).unwrap());
    let summary = |line: Value| format!("{} {} {}", line["round"], line["event"], line["members"]);
    let answered = |round| format!(r#"{round} "answered" ["a","b","c"]"#);
    let uploaded = |round| format!(r#"{round} "uploaded" null"#);
    assert!(
        lines.map(summary).eq([uploaded(1), answered(1), uploaded(2), answered(2)]),
        "{journal}"
    );

    for folder in ["coordinator/state", "coordinator/out"] {
        fs::remove_dir_all(federation.path(folder)).unwrap();
    }
    assert!(run() > 0);
}
