//! What both decoders guarantee.

use rand::RngExt;
use ringfed_bch::{Code, Decoder, Error, FrameCodec};
use ringfed_simd::Simd;

use crate::support::*;

const DECODERS: [Decoder; 2] = [Decoder::Bounded, Decoder::Joint];

#[test]
fn up_to_t_errors_of_any_value_are_repaired_in_every_block() {
    let mut rng = rng(10);
    let others = [(7, 1), (7, 3), (15, 2), (31, 5), (63, 13), (255, 8), (1023, 4)];
    let others = others.into_iter().flat_map(|code| [1, 2, 32, 64].map(|bits| (code, bits)));
    for ((n, t), bits) in (1..=64).map(|bits| ((127, 3), bits)).chain(others) {
        let (code, blocks) = (Code::new(n, t).unwrap(), 37);
        let words = random_words(&mut rng, blocks * code.message_length());
        for (interleave, fault) in
            [true, false].into_iter().flat_map(|i| Fault::ALL.map(|f| (i, f)))
        {
            let codec = FrameCodec::new(code.clone(), bits, interleave).unwrap();
            let sent = codec.encode(&words);
            let (mut damaged, mut errors) = (sent.clone(), 0);
            for block in 0..blocks {
                for i in positions(&mut rng, n, (block + 1) % (t + 1)) {
                    let index = if interleave { i * blocks + block } else { block * n + i };
                    flip(&mut damaged, bits, index, fault.pattern(&mut rng, bits));
                    errors += 1;
                }
            }
            for (simd, decoder) in Simd::supported().flat_map(|s| DECODERS.map(|d| (s, d))) {
                let codec = codec.clone().with_simd(simd).with_decoder(decoder);
                let mut frame = damaged.clone();
                assert!(!codec.is_clean(&frame, words.len()), "{codec:?}");
                assert_eq!(codec.repair(&mut frame, words.len(), &[]), Ok(errors), "{codec:?}");
                assert!(frame == sent, "{codec:?} {fault:?}");
            }
        }
    }
}

#[test]
fn every_set_of_three_positions_is_located() {
    let (codec, mut rng) = (codec(8).with_decoder(Decoder::Bounded), rng(11));
    for (a, b) in (0..127).flat_map(|b| (0..b).map(move |a| (a, b))) {
        let blocks = 126 - b;
        let mut frame = vec![0; 127 * blocks];
        for block in 0..blocks {
            for position in [a, b, b + 1 + block] {
                frame[position * blocks + block] = rng.random::<u8>() | 1;
            }
        }
        assert_eq!(codec.repair(&mut frame, 106 * blocks, &[]), Ok(3 * blocks));
        assert!(frame.iter().all(|&byte| byte == 0));
    }
}

#[test]
fn the_check_sees_the_top_bit_of_every_symbol() {
    for (bits, simd) in
        [24, 32, 48, 63].into_iter().flat_map(|b| Simd::supported().map(move |s| (b, s)))
    {
        let (codec, words) = (codec(bits).with_simd(simd), 17 * 106);
        let mut frame = codec.encode(&random_words(&mut rng(12), words));
        for index in 0..17 * 127 {
            flip(&mut frame, bits, index, 1 << (bits - 1));
            assert!(!codec.is_clean(&frame, words), "{codec:?}, symbol {index}");
            flip(&mut frame, bits, index, 1 << (bits - 1));
        }
    }
}

#[test]
fn the_bounded_decoder_stops_at_t_and_leaves_the_frame_alone() {
    let (codec, mut rng) = (codec(32).with_decoder(Decoder::Bounded), rng(13));
    let sent = codec.encode(&random_words(&mut rng, 2 * 106));
    for trial in 0..3000 {
        let mut damaged = sent.clone();
        flip(&mut damaged, 32, 0, 1);
        for position in positions(&mut rng, 127, 4 + trial % 4) {
            flip(&mut damaged, 32, 2 * position + 1, Fault::ALL[trial % 3].pattern(&mut rng, 32));
        }
        let mut frame = damaged.clone();
        assert_eq!(codec.repair(&mut frame, 2 * 106, &[]), Err(Error::TooManyErrors { block: 1 }));
        assert_eq!(frame, damaged);
    }
}

#[test]
fn two_erasures_count_as_one_error() {
    let mut rng = rng(14);
    for (bits, decoder) in [8, 32].into_iter().flat_map(|bits| DECODERS.map(|d| (bits, d))) {
        let (codec, size) = (codec(bits).with_decoder(decoder), bits as usize / 8);
        let sent = codec.encode(&random_words(&mut rng, 106));
        for trial in 0..7000 {
            let (erasures, mut frame) = (trial % 7, sent.clone());
            let errors = (6 - erasures) / 2;
            let hit = positions(&mut rng, 127, erasures + errors);
            for &position in &hit {
                flip(&mut frame, bits, position, Fault::ALL[trial % 3].pattern(&mut rng, bits));
            }
            let erased: Vec<_> = hit[..erasures].iter().map(|i| i * size..(i + 1) * size).collect();
            assert_eq!(codec.repair(&mut frame, 106, &erased), Ok(errors));
            assert_eq!(frame, sent);
        }
    }
}

#[test]
fn lost_datagrams_are_rebuilt() {
    let mut rng = rng(15);
    for (bits, simd) in
        [17, 24, 32, 48, 63].into_iter().flat_map(|b| Simd::supported().map(move |s| (b, s)))
    {
        let codec = codec(bits).with_simd(simd);
        let sent = codec.encode(&random_words(&mut rng, 32768));
        let size = 310 * bits as usize / 8 - 41;
        let datagrams = sent.len().div_ceil(size);
        let lost = positions(&mut rng, datagrams, 8).into_iter().chain([datagrams - 1, 0, 0]);
        let erased: Vec<_> = lost.map(|i| i * size..sent.len().min((i + 1) * size)).collect();
        let mut frame = sent.clone();
        erased.iter().for_each(|range| rng.fill(&mut frame[range.clone()]));
        assert_eq!(codec.repair(&mut frame, 32768, &erased), Ok(0), "{codec:?}");
        assert!(frame == sent, "{codec:?}");
    }
}

#[test]
fn a_burst_as_long_as_the_parity_is_rebuilt_and_no_longer_one() {
    for (interleave, burst) in [(true, 21 * 5 * 4), (false, 21 * 4)] {
        let codec = FrameCodec::new(Code::default(), 32, interleave).unwrap();
        let sent = codec.encode(&random_words(&mut rng(16), 5 * 106));
        for start in (0..=sent.len() - burst).step_by(4) {
            let mut frame = sent.clone();
            frame[start..start + burst].fill(0);
            assert_eq!(codec.repair(&mut frame, 5 * 106, &[start..start + burst]), Ok(0));
            assert_eq!(frame, sent);
        }
        let outcome = codec.repair(&mut sent.clone(), 5 * 106, &[0..burst + 1]);
        assert_eq!(outcome, Err(Error::TooManyErasures));
    }
}

#[test]
fn erasures_that_cover_a_codeword_are_refused_even_if_the_frame_looks_clean() {
    // Two codewords differ by 2^31·g, whose nonzero symbols are g's odd coefficients.
    let (code, codec) = (Code::default(), codec(32));
    let odd = code.generator().iter().rev().enumerate().filter(|(_, g)| *g & 1 == 1);
    let erased: Vec<_> = odd.map(|(i, _)| 4 * i..4 * i + 4).collect();
    let mut frame = codec.encode(&[7; 106]);
    assert_eq!(codec.repair(&mut frame, 106, &erased), Err(Error::TooManyErasures));
    assert_eq!(codec.repair(&mut frame, 106, &erased[1..]), Ok(0));
}

#[test]
fn an_uncoded_frame_is_taken_as_it_is_but_never_with_holes() {
    let codec = FrameCodec::uncoded(32).unwrap();
    assert_eq!(codec.repair(&mut [9; 8], 2, &[3..3]), Ok(0));
    assert_eq!(codec.repair(&mut [9; 8], 2, &[3..4]), Err(Error::TooManyErasures));
}

#[test]
fn wrong_sizes_and_ranges_are_errors() {
    let codec = codec(32);
    for (words, expected) in
        [(0, 0), (107, 1016), (usize::MAX / 4, usize::MAX), (usize::MAX, usize::MAX)]
    {
        let error = Error::FrameLength { words, expected, actual: 508 };
        assert_eq!(codec.repair(&mut [0; 508], words, &[]), Err(error));
        assert!(!codec.is_clean(&[0; 508], words));
    }
    for (start, end) in [(500, 509), (9, 3), (0, usize::MAX)] {
        let error = Error::ErasedRange { range: start..end, frame_bytes: 508 };
        assert_eq!(codec.repair(&mut [0; 508], 1, &[start..end]), Err(error));
    }
}

#[test]
fn any_bytes_end_as_a_clean_frame_or_an_untouched_one() {
    let mut rng = rng(17);
    let codes = [(7, 1), (7, 3), (15, 3), (31, 2), (63, 13), (127, 3), (255, 8), (1023, 2)];
    let codes = codes.map(|(n, t)| Code::new(n, t).unwrap());
    let (mut repaired, mut refused) = (0, 0);
    for trial in 0..1600 {
        let codec =
            FrameCodec::new(codes[trial % 8].clone(), rng.random_range(1..=64), rng.random())
                .unwrap()
                .with_decoder(DECODERS[rng.random_range(0..2)]);
        let words = rng.random_range(0..300);
        let density = [1.0, 0.02, 0.002][trial % 3];
        let received: Vec<u8> = (0..codec.frame_bytes(words))
            .map(|_| if rng.random_bool(density) { rng.random() } else { 0 })
            .collect();
        let erased: Vec<_> = (0..rng.random_range(0..4))
            .map(|_| {
                let start = rng.random_range(0..=received.len());
                start..received.len().min(start + rng.random_range(0..40))
            })
            .collect();
        let mut frame = received.clone();
        if codec.repair(&mut frame, words, &erased).is_ok() {
            assert!(codec.is_clean(&frame, words), "{codec:?}");
            repaired += 1;
        } else {
            assert_eq!(frame, received, "{codec:?}");
            refused += 1;
        }
    }
    assert!(repaired > 300 && refused > 300, "{repaired} repaired, {refused} refused");
}
