//! One polynomial at a time across the channel.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use ringfed_bch::{Code, FrameCodec};
use ringfed_protocol::Config;
use ringfed_simulation::relay::Channel;
use ringfed_simulation::{Error, Host};

use super::{Condition, Decoder, Protection, paper};

pub(super) const SYMBOL_BITS: u32 = 32;

/// Counts the trials in which what comes out is not what went in.
pub(super) fn failures(
    host: &Host,
    condition: Condition,
    config: &Config,
    trials: u32,
) -> Result<u32, Error> {
    let (codec, length) = codec(condition.protection, condition.decoder, condition.ring_degree);
    let seed = config.federation.seed;
    let trial = |(sent, received): &mut (Vec<u64>, Vec<u64>), number: u32| {
        host.check()?;
        randomise(&mut sent[..condition.ring_degree as usize], seed, number);
        let mut frame = codec.encode(sent);
        Channel::new(&config.relay, seed, number.into()).damage(&mut frame, SYMBOL_BITS);
        let is_refused = codec.repair(&mut frame, length, &[]).is_err();
        codec.read(&frame, received);
        Ok(u32::from(is_refused || received != sent))
    };
    (0..trials).into_par_iter().map_init(|| (vec![0; length], vec![0; length]), trial).sum()
}

/// The codec, and the words that fill the paper's ⌈N/101⌉ blocks. All but N of them are zero.
pub(super) fn codec(
    protection: Protection,
    decoder: Decoder,
    ring_degree: u32,
) -> (FrameCodec, usize) {
    let (code, blocks) = (Code::default(), ring_degree.div_ceil(paper::BLOCK_MESSAGE) as usize);
    let (words, codec) = match protection {
        Protection::None => (code.length(), FrameCodec::uncoded(SYMBOL_BITS)),
        _ => (
            code.message_length(),
            FrameCodec::new(code, SYMBOL_BITS, protection == Protection::Interleaved),
        ),
    };
    let decoder = match decoder {
        Decoder::Bounded => ringfed_bch::Decoder::Bounded,
        Decoder::Joint => ringfed_bch::Decoder::Joint,
    };
    (codec.expect("32 bits is a valid width").with_decoder(decoder), blocks * words)
}

/// Fills in uniform symbols, as a ciphertext's are.
pub(super) fn randomise(words: &mut [u64], seed: u64, trial: u32) {
    // The complement keeps these apart from the channel's choices.
    let mut random = ChaCha8Rng::seed_from_u64(!seed);
    random.set_stream(trial.into());
    words.iter_mut().for_each(|word| *word = random.random::<u32>().into());
}
