//! Slow, plain models of what the crate does, and ways to damage a frame.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_bch::{Code, FrameCodec};

pub(crate) type Rng = ChaCha8Rng;

pub(crate) fn rng(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

pub(crate) fn mask(bits: u32) -> u64 {
    u64::MAX >> (64 - bits)
}

pub(crate) fn random_words(rng: &mut Rng, count: usize) -> Vec<u64> {
    (0..count).map(|_| rng.random()).collect()
}

/// The default code, interleaved.
pub(crate) fn codec(bits: u32) -> FrameCodec {
    FrameCodec::new(Code::default(), bits, true).unwrap()
}

/// Long division mod 2^64. `dividend` and the result start with their highest term, as blocks do.
pub(crate) fn remainder(dividend: &[u64], generator: &[u64]) -> Vec<u64> {
    let mut rest = dividend.to_vec();
    let steps = dividend.len() + 1 - generator.len();
    for i in 0..steps {
        let quotient = rest[i];
        for (term, g) in rest[i..].iter_mut().zip(generator.iter().rev()) {
            *term = term.wrapping_sub(quotient.wrapping_mul(*g));
        }
    }
    rest.split_off(steps)
}

/// w − (w mod g), for w the message shifted above the parity.
pub(crate) fn codeword(code: &Code, message: &[u64]) -> Vec<u64> {
    let mut block = message.to_vec();
    block.resize(code.length(), 0);
    let parity = remainder(&block, code.generator());
    block.truncate(code.message_length());
    block.extend(parity.iter().map(|symbol| symbol.wrapping_neg()));
    block
}

pub(crate) fn pack(symbols: &[u64], bits: u32) -> Vec<u8> {
    let mut bytes = vec![0; (symbols.len() * bits as usize).div_ceil(8)];
    for (index, &symbol) in symbols.iter().enumerate() {
        flip(&mut bytes, bits, index, symbol);
    }
    bytes
}

/// Flips the bits of one symbol that are set in `pattern`.
pub(crate) fn flip(frame: &mut [u8], bits: u32, index: usize, pattern: u64) {
    for bit in 0..bits as usize {
        let at = index * bits as usize + bit;
        frame[at / 8] ^= ((pattern >> bit & 1) as u8) << (at % 8);
    }
}

/// `count` different numbers below `length`.
pub(crate) fn positions(rng: &mut Rng, length: usize, count: usize) -> Vec<usize> {
    rand::seq::index::sample(rng, length, count).into_vec()
}

/// What happens to a corrupt symbol.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    Bit,
    Symbol,
    /// Only bits from a random plane up change.
    High,
}

impl Fault {
    pub(crate) const ALL: [Self; 3] = [Self::Bit, Self::Symbol, Self::High];

    pub(crate) fn pattern(self, rng: &mut Rng, bits: u32) -> u64 {
        match self {
            Self::Bit => 1 << rng.random_range(0..bits),
            Self::Symbol => rng.random_range(1..=mask(bits)),
            Self::High => (rng.random::<u64>() | 1) << rng.random_range(0..bits),
        }
    }
}
