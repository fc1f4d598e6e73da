//! The paper's plaintext-side use of Ring-BCH: `SegmentEncodeInR` and `DecodeConcatInR`.
//!
//! Each sender cuts its bits into blocks, encodes and interleaves them, and encrypts the symbols.
//! The ciphertexts are added. A sum of codewords is a codeword, so decrypting and decoding gives
//! the number of ones in each place, even if some symbols went wrong outside the encryption.
//!
//! A fault in a ciphertext is another matter: decryption spreads it over every symbol, and the
//! decoder may not even notice. That is why ringfed itself encrypts first and codes the
//! ciphertext, as the last case shows.
//!
//! Run it with `cargo run --release -p ringfed-experiments --example plaintext_side`.

use std::error::Error;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_bch::{Code, FrameCodec};
use ringfed_ckks::{ParameterSpec, Parameters, SecretKey, WordDecryptor, WordEncryptor};
use ringfed_ring::{Csprng, WordBits};

type Fallible<T> = Result<T, Box<dyn Error>>;

const RING_DEGREE: usize = 2048;
const SENDERS: usize = 3;
/// 16 blocks of 127 symbols fit one ciphertext.
const BLOCKS: usize = 16;
const MESSAGE_BITS: usize = BLOCKS * 106;
const WIRE_BITS: u32 = 48;
/// Leaves room for the sum of three 16-bit symbols, with noise far below one half.
const SCALE: f64 = (1u64 << 30) as f64;

/// What goes wrong. All but the last two strike the first sender's data.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    None,
    /// This many symbols in a row are overwritten between encoding and encryption.
    BeforeEncryption(usize),
    /// One bit of the ciphertext flips.
    InCiphertext {
        coefficient: usize,
        bit: usize,
    },
    /// The same, with the code around the ciphertext too.
    InCodedCiphertext {
        coefficient: usize,
        bit: usize,
    },
    /// This many symbols in a row of the sum are overwritten between decryption and decoding.
    AfterDecryption(usize),
    /// This many symbols of the sum, a block apart, are off by one, as rounding errors leave them.
    Rounding(usize),
}

#[derive(Debug, PartialEq)]
enum Outcome {
    /// The counts are right, after this many corrections.
    Right {
        corrected: usize,
    },
    Refused,
    Wrong,
}

const CASES: [(&str, Fault); 10] = [
    ("no fault", Fault::None),
    ("a burst of 48 symbols before encryption", Fault::BeforeEncryption(3 * BLOCKS)),
    ("a burst of 48 symbols after decryption", Fault::AfterDecryption(3 * BLOCKS)),
    ("3 symbols of one block rounded wrongly", Fault::Rounding(3)),
    ("a burst of 400 symbols before encryption", Fault::BeforeEncryption(25 * BLOCKS)),
    ("a burst of 400 symbols after decryption", Fault::AfterDecryption(25 * BLOCKS)),
    (
        "a low bit of the ciphertext, below the noise",
        Fault::InCiphertext { coefficient: 5, bit: 0 },
    ),
    ("a high bit of the ciphertext", Fault::InCiphertext { coefficient: 5, bit: 40 }),
    // This adds one number to every symbol of a block, and a constant block is a codeword.
    ("a high bit of its constant term", Fault::InCiphertext { coefficient: 0, bit: 40 }),
    ("the same, with the ciphertext coded", Fault::InCodedCiphertext { coefficient: 0, bit: 40 }),
];

fn main() -> Fallible<()> {
    for (description, fault) in CASES {
        println!("{description:50} {:?}", run(fault)?);
    }
    Ok(())
}

fn run(fault: Fault) -> Fallible<Outcome> {
    let parameters = Parameters::new(&ParameterSpec::new(RING_DEGREE, 0))?;
    let (mut secrets, mut random) = (Csprng::from_os()?, ChaCha8Rng::seed_from_u64(1));
    let secret = SecretKey::generate(&parameters, &mut secrets);
    let (public, wire_bits) = (secret.public_key(&mut secrets), WordBits::new(WIRE_BITS)?);
    let mut encryptor = WordEncryptor::new(&public, SCALE, wire_bits)?;
    let codec = FrameCodec::new(Code::default(), u16::BITS, true)?;

    let (mut sum, mut expected) = (vec![0u64; 2 * RING_DEGREE], vec![0; MESSAGE_BITS]);
    let mut corrected = 0;
    for sender in 0..SENDERS {
        let fault = if sender == 0 { fault } else { Fault::None };
        let bits: Vec<u64> = (0..MESSAGE_BITS).map(|_| random.random_range(0..2)).collect();
        expected.iter_mut().zip(&bits).for_each(|(count, bit)| *count += bit);

        let mut symbols = segment_encode(&codec, &bits);
        if let Fault::BeforeEncryption(count) = fault {
            overwrite(&mut symbols[..count], &mut random);
        }
        let values: Vec<_> = symbols.into_iter().map(f64::from).collect();
        let mut ciphertext = vec![0; 2 * RING_DEGREE];
        encryptor.encrypt(&values, &mut secrets, &mut ciphertext)?;
        corrected += transmit(&mut ciphertext, fault)?;
        sum.iter_mut().zip(ciphertext).for_each(|(sum, word)| *sum = sum.wrapping_add(word));
    }

    let mut values = vec![0.0; BLOCKS * Code::default().length()];
    WordDecryptor::new(&secret, SCALE, wire_bits)?.decrypt(&sum, &mut values)?;
    // CKKS adds integers, and the code lives in Z/2^16.
    let mut symbols: Vec<_> = values.iter().map(|value| value.round() as i64 as u16).collect();
    match fault {
        Fault::AfterDecryption(count) => overwrite(&mut symbols[..count], &mut random),
        Fault::Rounding(count) => {
            let block = symbols.iter_mut().step_by(BLOCKS);
            block.take(count).for_each(|symbol| *symbol = symbol.wrapping_add(1));
        }
        _ => {}
    }
    Ok(match decode_concat(&codec, &symbols) {
        Some((counts, more)) if counts == expected => {
            Outcome::Right { corrected: corrected + more }
        }
        Some(_) => Outcome::Wrong,
        None => Outcome::Refused,
    })
}

/// Puts each bit in the lowest place of a symbol, then encodes and interleaves the blocks.
fn segment_encode(codec: &FrameCodec, bits: &[u64]) -> Vec<u16> {
    codec.encode(bits).as_chunks().0.iter().map(|&symbol| u16::from_le_bytes(symbol)).collect()
}

/// Repairs the blocks, and returns their messages end to end with the symbols corrected.
fn decode_concat(codec: &FrameCodec, symbols: &[u16]) -> Option<(Vec<u64>, usize)> {
    let mut frame: Vec<_> = symbols.iter().flat_map(|symbol| symbol.to_le_bytes()).collect();
    let corrected = codec.repair(&mut frame, MESSAGE_BITS, &[]).ok()?;
    let mut message = vec![0; MESSAGE_BITS];
    codec.read(&frame, &mut message);
    Some((message, corrected))
}

/// Carries a ciphertext to the aggregator, and returns the symbols corrected there.
fn transmit(ciphertext: &mut [u64], fault: Fault) -> Fallible<usize> {
    match fault {
        Fault::InCiphertext { coefficient, bit } => ciphertext[coefficient] ^= 1 << bit,
        Fault::InCodedCiphertext { coefficient, bit } => {
            let codec = FrameCodec::new(Code::default(), WIRE_BITS, true)?;
            let mut frame = codec.encode(ciphertext);
            frame[(coefficient * WIRE_BITS as usize + bit) / 8] ^= 1 << (bit % 8);
            let corrected = codec.repair(&mut frame, ciphertext.len(), &[])?;
            codec.read(&frame, ciphertext);
            return Ok(corrected);
        }
        _ => {}
    }
    Ok(0)
}

fn overwrite(symbols: &mut [u16], random: &mut ChaCha8Rng) {
    symbols.iter_mut().for_each(|symbol| *symbol ^= random.random_range(1..=u16::MAX));
}

#[test]
fn faults_outside_the_encryption_are_repaired_and_those_inside_are_not() {
    let right = |corrected| Outcome::Right { corrected };
    let refused = || Outcome::Refused;
    assert_eq!(
        CASES.map(|(_, fault)| run(fault).unwrap()),
        [
            right(0),
            right(48),
            right(48),
            right(3),
            refused(),
            refused(),
            right(0),
            refused(),
            Outcome::Wrong,
            right(1)
        ]
    );
}
