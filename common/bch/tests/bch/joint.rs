//! How often the joint decoder repairs more than t errors.
//!
//! `cargo test --release -p ringfed-bch -- --ignored --nocapture` prints the full tables.

use std::time::Instant;

use rand::RngExt;
use ringfed_bch::{Code, Error, FrameCodec};

use crate::support::*;

#[derive(Debug, Default, PartialEq)]
struct Tally {
    repaired: usize,
    refused: usize,
    wrong: usize,
}

/// Damages one block again and again. Symbols are whole bytes.
fn tally(codec: &FrameCodec, fault: Fault, errors: usize, erasures: usize, trials: usize) -> Tally {
    let (bits, mut rng, mut tally) = (codec.symbol_bits(), rng(30), Tally::default());
    let size = bits as usize / 8;
    let length = codec.frame_bytes(1) / size;
    let sent = codec.encode(&[rng.random()]);
    for _ in 0..trials {
        let (mut frame, hit) = (sent.clone(), positions(&mut rng, length, erasures + errors));
        for &position in &hit {
            flip(&mut frame, bits, position, fault.pattern(&mut rng, bits));
        }
        let erased: Vec<_> = hit[..erasures].iter().map(|i| i * size..(i + 1) * size).collect();
        match codec.repair(&mut frame, 1, &erased) {
            Ok(count) if frame == sent => {
                assert_eq!(count, errors);
                tally.repaired += 1;
            }
            Ok(_) => tally.wrong += 1,
            Err(_) => tally.refused += 1,
        }
    }
    tally
}

/// The symbols that the paper's Gilbert-Elliott channel corrupts, its fault rates times `severity`.
fn channel(rng: &mut Rng, symbols: usize, severity: f64) -> Vec<usize> {
    let mut bad = rng.random_bool(64.0 / 864.0);
    let mut wait = |p: f64| 1 + ((1.0 - rng.random::<f64>()).ln() / (-p).ln_1p()) as usize;
    let (mut start, mut hits) = (0, Vec::new());
    while start < symbols {
        let (run, rate) = if bad { (64.0, 0.02) } else { (800.0, 1.6e-6) };
        let end = symbols.min(start + wait(1.0 / run));
        let mut next = start + wait(rate * severity) - 1;
        while next < end {
            hits.push(next);
            next += wait(rate * severity);
        }
        (start, bad) = (end, !bad);
    }
    hits
}

/// Sends uploads of `frames` frames of 32,768 words. An upload fails with its first frame that does.
fn uploads(codec: &FrameCodec, fault: Fault, severity: f64, frames: usize, count: usize) -> Tally {
    let (bits, mut rng, mut tally) = (codec.symbol_bits(), rng(31), Tally::default());
    let sent = codec.encode(&random_words(&mut rng, 32768));
    let mut send = || {
        let mut frame = sent.clone();
        for index in channel(&mut rng, 310 * 127, severity) {
            flip(&mut frame, bits, index, fault.pattern(&mut rng, bits));
        }
        codec.repair(&mut frame, 32768, &[]).map(|_| frame == sent)
    };
    for _ in 0..count {
        match (0..frames).map(|_| send()).find(|outcome| *outcome != Ok(true)) {
            None => tally.repaired += 1,
            Some(Ok(_)) => tally.wrong += 1,
            Some(Err(_)) => tally.refused += 1,
        }
    }
    tally
}

#[test]
fn errors_beyond_t_are_repaired() {
    let cases = [
        (Fault::Bit, 4, 300),
        (Fault::Bit, 5, 300),
        (Fault::Bit, 6, 299),
        (Fault::Bit, 10, 275),
        (Fault::Symbol, 4, 300),
        (Fault::Symbol, 5, 300),
        (Fault::Symbol, 6, 288),
        (Fault::High, 6, 297),
    ];
    for bits in [24, 32, 48] {
        for (fault, errors, least) in cases {
            let tally = tally(&codec(bits), fault, errors, 0, 300);
            let case = format!("{bits} bits, {errors} {fault:?} faults: {tally:?}");
            assert!(tally.repaired >= least && tally.wrong == 0, "{case}");
        }
    }
}

/// Several faults then often share the top plane, where nothing can check a guess.
#[test]
fn many_flipped_bits_are_mostly_repaired_and_seldom_repaired_wrongly() {
    for (errors, least, most_wrong) in [(10, 940, 3), (12, 870, 10), (14, 720, 40)] {
        let tally = tally(&codec(32), Fault::Bit, errors, 0, 1000);
        assert!(tally.repaired >= least && tally.wrong <= most_wrong, "{errors}: {tally:?}");
    }
}

#[test]
fn errors_are_repaired_among_many_erasures() {
    for (erasures, errors, least) in
        [(4, 4, 300), (8, 3, 298), (12, 2, 292), (15, 1, 280), (18, 0, 250)]
    {
        let tally = tally(&codec(32), Fault::Symbol, errors, erasures, 300);
        let case = format!("{erasures} erasures, {errors} errors: {tally:?}");
        assert!(tally.repaired >= least && tally.wrong == 0, "{case}");
    }
}

#[test]
fn other_codes_also_go_beyond_t() {
    for (n, t) in [(31, 2), (63, 3), (255, 2), (1023, 2)] {
        let codec = FrameCodec::new(Code::new(n, t).unwrap(), 32, true).unwrap();
        let tally = tally(&codec, Fault::Symbol, t + 1, 0, 100);
        assert_eq!(tally, Tally { repaired: 100, refused: 0, wrong: 0 }, "({n}, {t})");
    }
}

#[test]
fn hopeless_blocks_are_refused() {
    for bits in [16, 32] {
        let tally = tally(&codec(bits), Fault::Symbol, 40, 0, 50);
        assert_eq!(tally, Tally { repaired: 0, refused: 50, wrong: 0 });
    }
}

#[test]
fn a_frame_shares_one_allowance_of_work() {
    // Five odd errors take the longest search that always succeeds.
    let (codec, mut rng) = (codec(32), rng(32));
    let mut outcome = |hard_blocks: usize| {
        let mut frame = vec![0; codec.frame_bytes(32768)];
        for block in 0..hard_blocks {
            for position in positions(&mut rng, 127, 5) {
                flip(&mut frame, 32, position * 310 + block, rng.random::<u64>() | 1);
            }
        }
        codec.repair(&mut frame, 32768, &[])
    };
    assert_eq!(outcome(10), Ok(50));
    assert!(matches!(outcome(310), Err(Error::TooManyErrors { block: 10.. })));
}

#[test]
fn uploads_cross_the_papers_channel_without_a_resend() {
    for fault in [Fault::Bit, Fault::Symbol] {
        assert_eq!(uploads(&codec(32), fault, 1.0, 31, 60).repaired, 60);
        let bounded = codec(32).with_decoder(ringfed_bch::Decoder::Bounded);
        assert!((10..35).contains(&uploads(&bounded, fault, 1.0, 31, 60).refused));
    }
}

#[test]
#[ignore = "takes about a minute"]
fn print_block_repair_rates() {
    let errors = (4..=8).map(|errors| (Fault::Symbol, errors, 0));
    let flips = [4, 5, 6, 8, 10, 12, 14].map(|errors| (Fault::Bit, errors, 0));
    let mixed = [(0, 10), (0, 14), (0, 16), (0, 18), (0, 20), (4, 8), (2, 12), (1, 15)];
    let mixed = mixed.map(|(errors, erasures)| (Fault::Symbol, errors, erasures));
    for (fault, errors, erasures) in errors.chain(flips).chain(mixed) {
        let start = Instant::now();
        let tally = tally(&codec(32), fault, errors, erasures, 2000);
        let each = start.elapsed() / 2000;
        println!("{errors} {fault:?} faults, {erasures} erasures: {tally:?}, {each:?} each");
        let most_wrong = match errors {
            ..=8 => 0,
            9..=10 => 6,
            11..=12 => 20,
            _ => 80,
        };
        assert!(tally.wrong <= most_wrong);
    }
}

#[test]
#[ignore = "takes a few minutes"]
fn print_upload_repair_rates() {
    for (fault, limit, severe_limit) in [(Fault::Bit, 10, 6), (Fault::Symbol, 200, 90)] {
        let tally = uploads(&codec(32), fault, 1.0, 31, 10_000);
        println!("1M-word uploads, {fault:?} faults: {tally:?}");
        assert!(tally.refused + tally.wrong <= limit);
        let tally = uploads(&codec(32), fault, 10.0, 1, 500);
        println!("Single frames at ten times the rate, {fault:?} faults: {tally:?}");
        assert!(tally.refused + tally.wrong <= severe_limit);
    }
}
