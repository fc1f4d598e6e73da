//! Settings as people write them, and as they get them wrong.

use std::path::{Path, PathBuf};
use std::time::Duration;

use ringfed_aggregation::Scheme;
use ringfed_protocol::Config;

fn set(overrides: &[&str]) -> Result<Config, String> {
    let overrides: Vec<_> = overrides.iter().map(|text| text.to_string()).collect();
    Config::load(None, &overrides).map_err(|error| error.to_string())
}

fn from_bytes(bytes: &[u8]) -> Result<Config, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Config::load(Some(file.path()), &[]).map_err(|error| error.to_string())
}

fn examples() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../config")
}

#[test]
fn every_example_parses() {
    let files: Vec<_> =
        std::fs::read_dir(examples()).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(files.len() >= 3);
    for file in files {
        Config::load(Some(&file), &[]).unwrap_or_else(|error| panic!("{error}"));
    }
    let paper = Config::load(Some(&examples().join("paper.toml")), &[]).unwrap();
    assert_eq!(paper.crypto.scheme, Scheme::PublicKey);
}

#[test]
fn the_full_example_has_every_key_at_its_default() {
    let file = examples().join("full.toml");
    assert_eq!(Config::load(Some(&file), &[]).unwrap(), Config::default());
    let text = std::fs::read_to_string(file).unwrap();
    for line in Config::default().to_toml().unwrap().lines() {
        let key = line.split(" = ").next().unwrap();
        assert!(text.contains(key), "{key} is missing");
    }
}

#[test]
fn a_bad_setting_names_its_key_and_what_is_allowed() {
    for (assignment, expected) in [
        ("crypto.range=0", "crypto.range"),
        ("crypto.range=-1", "crypto.range"),
        ("crypto.range=nan", "crypto.range"),
        ("crypto.range=NaN", "crypto.range"),
        ("data.alpha=0", "data.alpha is 0, but must be above 0"),
        ("data.alpha=-0.5", "data.alpha"),
        ("crypto.threshold=8", "crypto.threshold"),
        ("crypto.threshold=3", "crypto.threshold"),
        ("crypto.key_holders=11", "at most the 10 participants"),
        ("crypto.wire_bits=15", "crypto.wire_bits"),
        ("crypto.wire_bits=65", "crypto.wire_bits"),
        ("crypto.ring_degree=1024", "insecure_small_ring"),
        ("crypto.ring_degree=3000", "crypto.ring_degree"),
        ("crypto.scheme=none", "one-time-key"),
        ("federation.round=3", "rounds"),
        ("federaton.rounds=3", "federation"),
        ("federation.rounds=-1", "federation.rounds"),
        ("federation.rounds=many", "federation.rounds"),
        ("federation.fraction=1.5", "federation.fraction"),
        ("federation.min_participants=11", "from 1 to 10"),
        ("federation.round_timeout=soon", "\"30s\""),
        ("federation.round_timeout=0s", "federation.round_timeout"),
        ("relay.p_bad=2", "relay.p_bad"),
        ("network.connect=example.org", "HOST:PORT"),
        ("rounds=3", "section.key=value"),
    ] {
        let message = set(&[assignment]).unwrap_err();
        assert!(message.contains(expected), "{assignment}: {message}");
    }
    let message = set(&["crypto.scheme=public-key", "crypto.reveal=coordinator"]).unwrap_err();
    assert!(message.contains("crypto.reveal"), "{message}");
}

#[test]
fn overrides_need_no_quotes_and_apply_in_order() {
    let config = set(&[
        "crypto.scheme=plaintext",
        "data.dir=2024",
        "data.alpha=.5",
        "crypto.range=4",
        "crypto.range = 8",
        "federation.round_timeout=1m 30s",
        "relay.delay=0.25",
    ])
    .unwrap();
    assert_eq!(config.crypto.scheme, Scheme::Plaintext);
    assert_eq!(config.data.dir, Some("2024".into()));
    assert_eq!((config.data.alpha, config.crypto.range), (0.5, 8.0));
    assert_eq!(config.federation.round_timeout, Duration::from_secs(90));
    assert_eq!(config.relay.delay, Duration::from_millis(250));
    assert_eq!(from_bytes(config.to_toml().unwrap().as_bytes()).unwrap().crypto, config.crypto);
}

#[test]
fn a_file_saved_on_windows_reads_like_the_clean_one() {
    let clean = from_bytes(b"[crypto]\nrange = 8.0\n").unwrap();
    assert_eq!(clean.crypto.range, 8.0);
    let text = "\u{feff}# Gr\u{f6}\u{df}e\r\n[crypto]\r\nrange = 8\r\n";
    let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [text.as_bytes(), &little, &big, &little[2..], &big[2..]] {
        assert_eq!(from_bytes(bytes).unwrap(), clean);
    }
}

#[test]
fn a_bad_file_is_explained() {
    let nested = format!("a = {}", "[".repeat(100_000));
    for (bytes, expected) in [
        (&b"[crypto]\nrange = 8,5\n"[..], "line 2"),
        (b"[crypto]\nrnage = 8\n", "range"),
        (b"version = 2\n", "only version 1"),
        (b"[data]\ndir = \"Gr\xf6\xdfe\"\n", "save it as UTF-8"),
        (nested.as_bytes(), "line 1"),
        (&vec![b'#'; 2 << 20], "larger than"),
    ] {
        let message = from_bytes(bytes).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_data_folder_is_relative_to_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("site.toml");
    std::fs::write(&file, "[data]\ndir = \"scans\"\n").unwrap();
    let config = Config::load(Some(&file), &[]).unwrap();
    assert_eq!(config.data.dir, Some(folder.path().join("scans")));
}

#[test]
fn a_range_is_auto_until_a_number_is_given_even_the_old_default() {
    for (overrides, is_auto) in [
        (&[][..], true),
        (&["crypto.range=64"], false),
        (&["crypto.range=8"], false),
        (&["crypto.range=8", "crypto.range=auto"], true),
        (&["crypto.range=\"auto\"", "crypto.range=64.0"], false),
    ] {
        let config = set(overrides).unwrap();
        assert_eq!(config.crypto.is_range_auto(), is_auto, "{overrides:?}");
        assert_eq!(from_bytes(config.to_toml().unwrap().as_bytes()).unwrap(), config);
    }
    let message = set(&["crypto.range=automatic"]).unwrap_err();
    assert!(message.contains("neither \"auto\" nor a number"), "{message}");
}
