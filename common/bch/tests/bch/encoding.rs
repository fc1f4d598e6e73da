//! The code, the frame format and addition.

use ringfed_bch::{Code, Error, FrameCodec};
use ringfed_simd::Simd;

use crate::support::*;

const CODES: [(usize, usize); 9] =
    [(7, 1), (7, 3), (15, 3), (31, 5), (63, 13), (127, 2), (127, 4), (255, 8), (1023, 6)];

fn schoolbook_frame(code: &Code, words: &[u64], bits: u32, interleave: bool) -> Vec<u8> {
    let blocks = words.len().div_ceil(code.message_length());
    let index = |b, i| if interleave { i * blocks + b } else { b * code.length() + i };
    let mut symbols = vec![0; blocks * code.length()];
    for b in 0..blocks {
        let message: Vec<u64> = if interleave {
            words.iter().skip(b).step_by(blocks).copied().collect()
        } else {
            words.chunks(code.message_length()).nth(b).unwrap().to_vec()
        };
        for (i, symbol) in codeword(code, &message).into_iter().enumerate() {
            symbols[index(b, i)] = symbol;
        }
    }
    pack(&symbols, bits)
}

fn assert_every_path_gives(expected: &[u8], codec: &FrameCodec, words: &[u64]) {
    let low: Vec<_> = words.iter().map(|word| word & mask(codec.symbol_bits())).collect();
    for codec in Simd::supported().map(|simd| codec.clone().with_simd(simd)) {
        let case = format!("{codec:?}, {} words", words.len());
        assert!(codec.encode(words) == expected, "{case}");
        assert_eq!(codec.frame_bytes(words.len()), expected.len(), "{case}");
        let shifted = [&[0], expected].concat();
        assert!(codec.is_clean(&shifted[1..], words.len()), "{case}");
        let mut read = vec![u64::MAX; words.len()];
        codec.read(&shifted[1..], &mut read);
        assert!(read == low, "{case}");
    }
}

#[test]
fn the_generator_reduces_to_the_published_binary_one() {
    for (n, t, octal) in
        [(15, 3, 0o2467), (63, 2, 0o12471), (127, 3, 0o11554743), (255, 2, 0o267543)]
    {
        let code = Code::new(n, t).unwrap();
        assert_eq!(code.generator().iter().rev().fold(0, |bits, g| bits << 1 | g & 1), octal);
    }
    // The lift of X³ + X + 1 to Z/4 generates the octacode.
    let lifted: Vec<_> = Code::new(7, 1).unwrap().generator().iter().map(|g| g % 4).collect();
    assert_eq!(lifted, [3, 1, 2, 1]);
}

#[test]
fn the_generator_divides_x_to_the_n_minus_one() {
    for (n, t) in CODES.into_iter().chain([(127, 3), (511, 2)]) {
        let mut dividend = vec![0; n + 1];
        (dividend[0], dividend[n]) = (1, u64::MAX);
        let rest = remainder(&dividend, Code::new(n, t).unwrap().generator());
        assert!(rest.iter().all(|&term| term == 0), "({n}, {t})");
    }
}

#[test]
fn every_width_and_path_matches_long_division() {
    let (code, mut rng) = (Code::default(), rng(1));
    for bits in 1..=64 {
        for count in [0, 1, 105, 106, 107, 16 * 106, 19 * 106 - 5] {
            let words = random_words(&mut rng, count);
            for interleave in [true, false] {
                let codec = FrameCodec::new(code.clone(), bits, interleave).unwrap();
                let expected = schoolbook_frame(&code, &words, bits, interleave);
                assert_every_path_gives(&expected, &codec, &words);
            }
            let uncoded = FrameCodec::uncoded(bits).unwrap();
            assert_every_path_gives(&pack(&words, bits), &uncoded, &words);
        }
    }
}

#[test]
fn other_codes_and_full_frames_match_long_division() {
    let mut rng = rng(2);
    for ((n, t), count) in CODES.map(|code| (code, 2000)).into_iter().chain([((127, 3), 32768)]) {
        let (code, words) = (Code::new(n, t).unwrap(), random_words(&mut rng, count));
        for (bits, interleave) in [(24, true), (32, true), (48, true), (61, false)] {
            let codec = FrameCodec::new(code.clone(), bits, interleave).unwrap();
            let expected = schoolbook_frame(&code, &words, bits, interleave);
            assert_every_path_gives(&expected, &codec, &words);
        }
    }
}

#[test]
fn a_sum_of_frames_is_the_frame_of_the_sum() {
    let mut rng = rng(3);
    for bits in 1..=64 {
        let count = 9000 + bits as usize;
        // All ones plus one carries through every bit of every symbol.
        let terms = [vec![u64::MAX; count], vec![1; count]]
            .into_iter()
            .chain([(); 3].map(|()| random_words(&mut rng, count)))
            .collect::<Vec<_>>();
        let total: Vec<u64> =
            (0..count).map(|i| terms.iter().fold(0u64, |sum, t| sum.wrapping_add(t[i]))).collect();
        for codec in [codec(bits), FrameCodec::uncoded(bits).unwrap()] {
            let frames: Vec<_> = terms.iter().map(|words| codec.encode(words)).collect();
            for codec in Simd::supported().map(|simd| codec.clone().with_simd(simd)) {
                let mut sum = vec![0; 1 + codec.frame_bytes(count)];
                frames.iter().for_each(|frame| codec.add(&mut sum[1..], frame));
                assert!(sum[1..] == codec.encode(&total), "{codec:?}");
                assert!(codec.is_clean(&sum[1..], count), "{codec:?}");
            }
        }
    }
}

#[test]
fn spare_bits_are_noticed_and_cleared() {
    for bits in (9..64).filter(|bits| bits % 8 != 0) {
        for codec in [codec(bits), FrameCodec::uncoded(bits).unwrap()] {
            let clean = codec.encode(&[5]);
            let mut dirty = clean.clone();
            *dirty.last_mut().unwrap() |= 0x80;
            assert!(!codec.is_clean(&dirty, 1));

            let mut sum = codec.encode(&[0]);
            codec.add(&mut sum, &dirty);
            assert_eq!(sum, clean);
            assert_eq!(codec.repair(&mut dirty, 1, &[]), Ok(0));
            assert_eq!(dirty, clean);
        }
    }
}

#[test]
fn impossible_parameters_are_refused() {
    for n in [0, 1, 3, 128, 2047, usize::MAX] {
        assert_eq!(Code::new(n, 1).unwrap_err(), Error::BlockLength(n));
    }
    for (length, errors) in [(127, 0), (7, 4), (127, 11), (1023, 7), (127, usize::MAX)] {
        assert_eq!(Code::new(length, errors).unwrap_err(), Error::Strength { length, errors });
    }
    for bits in [0, 65] {
        assert_eq!(FrameCodec::uncoded(bits).unwrap_err(), Error::SymbolBits(bits));
        let coded = FrameCodec::new(Code::default(), bits, true);
        assert_eq!(coded.unwrap_err(), Error::SymbolBits(bits));
    }
}
