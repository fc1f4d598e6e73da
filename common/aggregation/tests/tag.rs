//! The additive tag against its definition, and against changes that weaker hashes miss.

use std::collections::HashSet;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use ringfed_aggregation::SEGMENT_WORDS;
use ringfed_aggregation::exact::{Tag, TagKey};
use ringfed_ring::Csprng;
use ringfed_simd::Simd;

const SEED: [u8; 32] = [7; 32];
/// Both sides of each width at which a word takes another limb.
const WIDTHS: [u32; 10] = [16, 21, 24, 31, 32, 33, 48, 53, 54, 64];

fn random_words(count: usize, seed: u64) -> Vec<u64> {
    let mut rng = StdRng::seed_from_u64(seed);
    (0..count).map(|_| rng.random()).collect()
}

fn hash(words: &Vec<u64>, bits: u32) -> Tag {
    TagKey::new(&SEED, bits).hash(words, words.len())
}

/// H modulo 2⁶⁴, term by term.
fn schoolbook(words: &[u64]) -> [u64; 64] {
    let key = |stream: usize| {
        let mut bytes = [0; 512];
        Csprng::from_seed(&SEED, stream as u64).fill_bytes(&mut bytes);
        move |i: usize| u64::from(bytes[i / 8] >> (i % 8) & 1)
    };
    let mut y = [0u64; 1024];
    for (segment, words) in words.chunks(SEGMENT_WORDS).enumerate() {
        let key = key(2 + segment);
        for (n, word) in words.iter().enumerate() {
            for j in 0..64 {
                y[16 * j + n % 16] = y[16 * j + n % 16].wrapping_add(key(n / 16 + j) * word);
            }
        }
    }
    let key = key(1);
    std::array::from_fn(|j| (0..1024).fold(0u64, |sum, m| sum.wrapping_add(key(m + j) * y[m])))
}

fn bytes_of(words: [u64; 64], bits: u32) -> Vec<u8> {
    let bytes = |word: u64| (word << (64 - bits) >> (64 - bits)).to_le_bytes();
    words.into_iter().flat_map(|w| bytes(w).into_iter().take(bits.div_ceil(8) as usize)).collect()
}

#[test]
fn every_path_follows_the_definition() {
    let edges = [16, 256, 4096, 8192, 16384, SEGMENT_WORDS, 2 * SEGMENT_WORDS];
    let lengths = edges.into_iter().flat_map(|edge| [edge - 1, edge, edge + 1]);
    // Words of all ones make the largest carries.
    for words in [random_words(200_000, 1), vec![u64::MAX; 200_000]] {
        for length in lengths.clone().chain([0, 1, 1000, 170_003]) {
            let expected = schoolbook(&words[..length]);
            for (simd, bits) in Simd::supported().flat_map(|simd| WIDTHS.map(|bits| (simd, bits))) {
                let tag = TagKey::new(&SEED, bits).with_simd(simd).hash(&words, length);
                assert_eq!(tag.to_bytes(), bytes_of(expected, bits), "{simd:?}, {length} × {bits}");
            }
        }
    }
}

#[test]
fn the_sum_of_the_tags_is_the_tag_of_the_sum() {
    for bits in 16..=64 {
        let (mut sum, mut tags, mut pads) = (vec![0u64; 40_000], Tag::zero(bits), Tag::zero(bits));
        for upload in 0..3 {
            let (words, pad) =
                (random_words(sum.len(), upload), Tag::pad(&[upload as u8; 32], bits));
            let mut tag = hash(&words, bits);
            tag.add(&pad);
            tags.add(&Tag::from_bytes(&tag.to_bytes(), bits).unwrap());
            pads.add(&pad);
            sum.iter_mut().zip(words).for_each(|(sum, word)| *sum = sum.wrapping_add(word));
        }
        let mut expected = hash(&sum, bits);
        assert!(!expected.matches(&tags));
        expected.add(&pads);
        assert!(expected.matches(&tags), "{bits} bits");
    }
}

#[test]
fn hashes_and_pads_keep_their_known_answers() {
    let words = (0..70_000u64).map(|i| (i * i).wrapping_mul(0x9e37_79b9_7f4a_7c15)).collect();
    let digest = |tag: Tag| blake3::hash(&tag.to_bytes()).to_hex()[..16].to_owned();
    let found = [20, 32, 64].map(|bits| [hash(&words, bits), Tag::pad(&SEED, bits)].map(digest));
    assert_eq!(
        found,
        [
            ["d5b437cf63d6d422", "cd9a76439de070be"],
            ["ddc9769dc357b0a7", "e5fde4586c2b57b9"],
            ["9c923c75031149a0", "b92739cb5475a56f"]
        ]
    );
}

/// No two changes give the same tag, so neither they nor their differences pass.
#[test]
fn crafted_changes_all_give_different_tags() {
    const LENGTH: usize = 2 * SEGMENT_WORDS + 2048;
    let gaps = [1, 15, 16, 17, 256, 1008, 1024, 8192, SEGMENT_WORDS - 16, SEGMENT_WORDS];
    let pairs = [0, 5, SEGMENT_WORDS - 1].map(|i| gaps.map(|gap| vec![i, i + gap]));
    let mut changes = pairs.concat();
    changes.extend((0..64).chain(LENGTH - 64..LENGTH).map(|i| vec![i]));
    changes.extend([1, 16, 1024].map(|step| (0..LENGTH).step_by(step).collect()));
    // The first would cancel if both stages had one key, and the second if segments had.
    changes.extend([vec![16, 1], vec![3, 19, SEGMENT_WORDS + 3, SEGMENT_WORDS + 19]]);
    changes.extend([(LENGTH - 64..LENGTH).collect(), vec![]]);

    let words = random_words(LENGTH, 2);
    for bits in [16, 32, 48, 64] {
        let mut seen = HashSet::new();
        for change in &changes {
            let mut changed = words.clone();
            change.iter().for_each(|&i| changed[i] ^= 1 << (bits - 1));
            assert!(seen.insert(hash(&changed, bits).to_bytes()), "{bits} bits, {change:?}");
        }
    }
}

/// A change of top bits alone leaves the forger only 64 bits to guess, so none may be biased.
#[test]
fn a_change_of_top_bits_moves_each_word_under_half_of_the_keys() {
    let mut change = vec![0; 100];
    (change[1], change[16]) = (1 << 15, 1 << 15);
    let mut moved = [0; 64];
    for seed in 0..=255 {
        let bytes = TagKey::new(&[seed; 32], 16).hash(&change, change.len()).to_bytes();
        moved.iter_mut().zip(bytes.chunks(2)).for_each(|(n, word)| *n += u32::from(word[1] >> 7));
    }
    assert!(moved.iter().all(|n| (88..=168).contains(n)), "{moved:?}");
}

#[test]
fn every_bit_is_compared_or_refused() {
    for bits in WIDTHS {
        let tag = Tag::pad(&SEED, bits);
        let bytes = tag.to_bytes();
        for bit in 0..8 * bytes.len() {
            let mut changed = bytes.clone();
            changed[bit / 8] ^= 1 << (bit % 8);
            let is_used = bit as u32 % bits.next_multiple_of(8) < bits;
            let matches = Tag::from_bytes(&changed, bits).map(|changed| changed.matches(&tag));
            assert_eq!(matches, is_used.then_some(false), "bit {bit} at {bits}");
        }
    }
    assert!(!Tag::zero(31).matches(&Tag::zero(32)));
}

#[test]
fn wrong_lengths_and_widths_are_refused() {
    for (length, bits) in [(0, 32), (255, 32), (257, 32), (256, 33), (0, 0), (576, 65)] {
        assert!(Tag::from_bytes(&vec![0; length], bits).is_none(), "{length} bytes at {bits}");
    }
}

#[test]
fn debug_shows_no_secret() {
    let shown = format!("{:?} {:?}", TagKey::new(&SEED, 32), Tag::pad(&SEED, 32));
    assert_eq!(shown, "TagKey(..) Tag(..)");
}
