//! Each step of the paper's Ring-BCH that needed correcting: how it fails, and what works.

use ringfed_bch::{Code, Decoder, FrameCodec};

use crate::support::*;

fn is_codeword(block: &[u64], bits: u32) -> bool {
    codec(bits).is_clean(&pack(block, bits), 106)
}

#[test]
fn dimension_101_is_the_106_code_with_five_symbols_fixed_at_zero() {
    let dimensions = [2, 3, 4].map(|t| Code::new(127, t).unwrap().message_length());
    assert_eq!(dimensions, [113, 106, 99]);

    let mut words = random_words(&mut rng(20), 101);
    let frame = codec(32).encode(&words);
    words.resize(106, 0);
    assert_eq!(frame, pack(&codeword(&Code::default(), &words), 32));
}

#[test]
fn the_remainder_is_subtracted_not_added() {
    let message = random_words(&mut rng(21), 106);
    let rest = remainder(&[&message[..], &[0; 21]].concat(), Code::default().generator());
    let added = [&message[..], &rest].concat();
    assert!(is_codeword(&added, 1));
    assert!(!is_codeword(&added, 2));

    let negated: Vec<_> = rest.iter().map(|symbol| symbol.wrapping_neg()).collect();
    assert!(is_codeword(&[message, negated].concat(), 64));
}

#[test]
fn x_to_the_n_plus_one_is_divided_by_g_of_minus_x() {
    let mut dividend = [0; 128];
    (dividend[0], dividend[127]) = (1, 1);
    let divides = |g: &[u64]| remainder(&dividend, g).iter().all(|&term| term == 0);

    let mut generator = Code::default().generator().to_vec();
    assert!(!divides(&generator));
    // −g(−X), which is monic because the degree is odd.
    generator.iter_mut().step_by(2).for_each(|g| *g = g.wrapping_neg());
    assert!(divides(&generator));
}

#[test]
fn even_errors_are_invisible_mod_two_and_found_plane_by_plane() {
    let sent = codeword(&Code::default(), &random_words(&mut rng(22), 106));
    let mut received = sent.clone();
    for (position, error) in [(3, 2), (60, 0x5500), (120, 1 << 31)] {
        received[position] = received[position].wrapping_add(error);
    }
    assert!(is_codeword(&received, 1));

    let mut frame = pack(&received, 32);
    assert_eq!(codec(32).with_decoder(Decoder::Bounded).repair(&mut frame, 106, &[]), Ok(3));
    assert_eq!(frame, pack(&sent, 32));
}

#[test]
fn only_powers_of_two_give_automorphisms_of_the_code() {
    let block = codeword(&Code::default(), &random_words(&mut rng(23), 106));
    let preserves = |s: &usize| {
        let mut image = [0; 127];
        (0..127).for_each(|degree| image[126 - degree * s % 127] = block[126 - degree]);
        is_codeword(&image, 32)
    };
    assert_eq!((1..127).filter(preserves).collect::<Vec<_>>(), [1, 2, 4, 8, 16, 32, 64]);
}

#[test]
fn interleaving_is_the_stride_map_and_spreads_a_burst_over_blocks() {
    let (blocks, mut rng) = (10, rng(24));
    let (symbols, count) = (127 * blocks, 106 * blocks);
    let codecs = [false, true].map(|interleave| {
        FrameCodec::new(Code::default(), 8, interleave).unwrap().with_decoder(Decoder::Bounded)
    });
    let in_sequence = codecs[0].encode(&random_words(&mut rng, count));
    let mut strided = in_sequence.clone();
    (0..symbols - 1).for_each(|n| strided[blocks * n % (symbols - 1)] = in_sequence[n]);
    assert!(codecs[1].is_clean(&strided, count));

    let outcomes = [(&codecs[0], in_sequence), (&codecs[1], strided)].map(|(codec, mut frame)| {
        for index in 300..300 + 3 * blocks {
            flip(&mut frame, 8, index, Fault::Symbol.pattern(&mut rng, 8));
        }
        codec.repair(&mut frame, count, &[]).ok()
    });
    assert_eq!(outcomes, [None, Some(3 * blocks)]);
}

#[test]
fn coding_the_ciphertext_confines_a_fault_that_decryption_would_spread() {
    // Decryption multiplies c1 by the secret in Z/2^32[X]/(X^N + 1).
    let mut rng = rng(25);
    let (c1, secret) = (random_words(&mut rng, 64), random_words(&mut rng, 64));
    let times_secret = |c1: &[u64]| -> Vec<u32> {
        let sign = |i: usize| (secret[i % 64] % 2 * 2).wrapping_sub(1);
        let term = |i: usize, j: usize| {
            let factor = if j <= i { sign(i - j) } else { sign(64 + i - j).wrapping_neg() };
            c1[j].wrapping_mul(factor) as u32
        };
        (0..64).map(|i| (0..64).fold(0u32, |sum, j| sum.wrapping_add(term(i, j)))).collect()
    };
    let (codec, mut received) = (codec(32), [0; 64]);
    let mut frame = codec.encode(&c1);
    flip(&mut frame, 32, 9, 1 << 20);

    codec.read(&frame, &mut received);
    assert!(times_secret(&received).iter().zip(times_secret(&c1)).all(|(a, b)| *a != b));
    assert_eq!(codec.repair(&mut frame, 64, &[]), Ok(1));
    codec.read(&frame, &mut received);
    assert_eq!(times_secret(&received), times_secret(&c1));
}
