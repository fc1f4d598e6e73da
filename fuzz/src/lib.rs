//! Feeds libFuzzer's inputs to the decoders of the property tests. An input's first byte picks one.

#[path = "../../tests/deployment/decoders/mod.rs"]
mod decoders;

use std::cell::OnceCell;
use std::fs;
use std::path::Path;

use decoders::Decoder;

const HERE: &str = env!("CARGO_MANIFEST_DIR");

thread_local! {
    static DECODERS: OnceCell<Vec<Decoder>> = const { OnceCell::new() };
}

/// Prepares a target's decoders, and puts their valid encodings into its corpus.
pub fn start(target: &str) {
    let repository = Path::new(HERE).join("..");
    let decoders = match target {
        "network" => decoders::network(&repository),
        "network_2" => decoders::network_2(&repository),
        "stored" => decoders::stored(&repository),
        _ => decoders::inputs(),
    };
    let corpus = Path::new(HERE).join("corpus").join(target);
    fs::create_dir_all(&corpus).unwrap();
    for (index, Decoder { name, valid, .. }) in (0..).zip(&decoders) {
        eprintln!("decoder {index}: {name}");
        fs::write(corpus.join(format!("valid-{index}")), [&[index], &valid[..]].concat()).unwrap();
    }
    DECODERS.with(|cell| drop(cell.set(decoders)));
}

/// Runs one input.
pub fn feed(input: &[u8]) {
    DECODERS.with(|decoders| {
        if let (Some(decoders), [choice, bytes @ ..]) = (decoders.get(), input) {
            (decoders[usize::from(*choice) % decoders.len()].accepts)(bytes);
        }
    });
}
