//! What protecting one polynomial costs, step by step.

use ringfed_bch::Code;
use ringfed_protocol::Config;
use ringfed_simulation::relay::Channel;

use super::trials::{SYMBOL_BITS, codec, randomise};
use super::{Decoder, Protection, paper};
use crate::experiment::statistics::{percentile, timed};

pub(super) const STEPS: [&str; 4] = ["encode", "permute", "inverse", "decode"];
const REPEATS: u32 = 300;

/// The median microseconds of each step, at the paper's ring degree.
pub(super) struct Costs {
    /// With the permutation as a pass of its own, as in the paper.
    pub(super) separate: [f64; 4],
    /// Encoding and decoding alone, straight into and out of the interleaved order.
    pub(super) fused: [f64; 2],
}

pub(super) fn measure(config: &Config) -> Costs {
    let [encode, _, _, decode] = medians(config, Protection::Interleaved);
    Costs { separate: medians(config, Protection::Code), fused: [encode, decode] }
}

fn medians(config: &Config, protection: Protection) -> [f64; 4] {
    let (codec, length) = codec(protection, Decoder::Joint, paper::RING_DEGREE);
    let (seed, block) = (config.federation.seed, Code::default().length());
    let reorder = |frame: Vec<u8>, columns| match protection {
        Protection::Interleaved => frame,
        _ => transposed(&frame, columns),
    };
    let (mut words, mut times) = (vec![0; length], STEPS.map(|_| Vec::new()));
    for repeat in 0..REPEATS {
        randomise(&mut words, seed, repeat);
        let frame = timed(&mut times[0], || codec.encode(&words));
        let blocks = frame.len() / size_of::<u32>() / block;
        let mut frame = timed(&mut times[1], || reorder(frame, block));
        Channel::new(&config.relay, seed, repeat.into()).damage(&mut frame, SYMBOL_BITS);
        let mut frame = timed(&mut times[2], || reorder(frame, blocks));
        timed(&mut times[3], || {
            codec.repair(&mut frame, length, &[]).map(|_| codec.read(&frame, &mut words)).is_ok()
        });
    }
    times.map(|times| 1e6 * percentile(&times, 50))
}

/// Reads rows of `columns` 32-bit symbols out column by column.
fn transposed(frame: &[u8], columns: usize) -> Vec<u8> {
    let (symbols, _) = frame.as_chunks::<4>();
    let mut out = Vec::with_capacity(symbols.len());
    for column in 0..columns {
        out.extend(symbols.chunks_exact(columns).map(|row| row[column]));
    }
    out.into_flattened()
}
