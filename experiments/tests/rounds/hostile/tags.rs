//! Sums that are not the sum of their contributors' uploads.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_aggregation::{DType, SEGMENT_WORDS, Scheme, Tensors};
use ringfed_participant::machine::{Participant, Start};
use ringfed_protocol::config::Reveal;
use ringfed_protocol::extensions::Purpose;
use ringfed_protocol::{MemberId, Protocol};

use super::course::PURPOSES;
use super::forging::{WRONG_TAG, words};
use super::{Published, Script, Set, THRESHOLD, WEIGHTS, assert_refused};
use crate::cast::{Cast, SUMS, Terms, distance, values};
use crate::memory::MemoryLedgers;
use crate::model::{first, tensor, with};

/// The hash deals the words to so many streams, and its result has so many words.
const STREAMS: usize = 16;
const TAG_WORDS: usize = 64;
/// How many kinds of change [`Forger::change`] makes.
const KINDS: usize = 13;
/// Sizes of a tensor: enough for many words in each stream, and for a second segment.
const SMALL: usize = 500;
const LARGE: usize = SEGMENT_WORDS + 2048;

fn terms(scheme: Scheme) -> Terms {
    match scheme {
        Scheme::OneTimeKey => Terms::one_time(5, THRESHOLD, Reveal::Participants),
        _ => Terms::without_holders(scheme, Reveal::Participants),
    }
}

fn model(size: usize, value: f64) -> Tensors {
    with(&first(), [("extra", tensor(DType::F32, &vec![value; size]))])
}

/// Everyone holds a model with `size` more values, which are zero.
fn script(scheme: Scheme, size: usize) -> Script {
    let cast = Cast::new(&WEIGHTS, terms(scheme).under(Protocol::V2));
    let (identity, roster) = (cast.identity(MemberId(0)).clone(), cast.roster.clone());
    let (start, ledgers) = (Start::Model(model(size, 0.0).into()), MemoryLedgers::default().open());
    let publisher = Participant::new(identity, roster, &cast.config, WEIGHTS[0], start, ledgers);
    Script::start(cast.into(), Purpose::Scales, Published::by(&mut publisher.unwrap()))
}

/// The words of a payload and of its tag.
#[derive(Clone, PartialEq)]
struct Tagged {
    words: Vec<u64>,
    tag: Vec<u64>,
}

/// A coordinator that has an honest set, and no secret.
struct Forger<'a> {
    set: &'a Set,
    sum: Tagged,
    uploads: Vec<Tagged>,
    bits: u32,
}

impl<'a> Forger<'a> {
    fn new(set: &'a Set) -> Self {
        let read = |payload, tag: &[u8]| {
            let word =
                |bytes: &[u8]| bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
            Tagged {
                words: words(payload),
                tag: tag.chunks(tag.len() / TAG_WORDS).map(word).collect(),
            }
        };
        let sum = read(&set.payload, &set.sum.tag.as_ref().unwrap().tag);
        let uploads =
            set.uploads.iter().map(|by| read(&by.payload, &by.attestation().unwrap().tag));
        Self { set, sum, uploads: uploads.collect(), bits: set.sum.manifest.format.symbol_bits }
    }

    fn mask(&self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }

    fn add(&self, word: &mut u64, change: u64) {
        *word = word.wrapping_add(change) & self.mask();
    }

    fn add_all(&self, sums: &mut [u64], words: &[u64], times: i64) {
        for (sum, word) in sums.iter_mut().zip(words) {
            self.add(sum, word.wrapping_mul(times as u64));
        }
    }

    /// The sum with so many times each of these uploads added, tags and all.
    fn plus(&self, terms: &[(usize, i64)]) -> Tagged {
        let mut sum = self.sum.clone();
        for &(upload, times) in terms {
            self.add_all(&mut sum.words, &self.uploads[upload].words, times);
            self.add_all(&mut sum.tag, &self.uploads[upload].tag, times);
        }
        sum
    }

    fn change(&self, kind: usize, rng: &mut ChaCha8Rng) -> Tagged {
        let Tagged { mut words, mut tag } = self.sum.clone();
        let (length, top) = (words.len(), 1 << (self.bits - 1));
        let (at, any) = (rng.random_range(0..length), rng.random_range(1..=self.mask()));
        let (last, place) = (length - TAG_WORDS, rng.random_range(0..TAG_WORDS));
        // Two top bits cancel in any hash that treats their places alike.
        let mut pair = |gap: usize| {
            let from = at % (length - gap);
            [from, from + gap].into_iter().for_each(|at| words[at] ^= top);
        };
        match kind % KINDS {
            0 => words[at] ^= 1,
            1 => words[at] ^= top,
            2 => pair(STREAMS * rng.random_range(1..length / STREAMS)),
            3 => pair(rng.random_range(1..STREAMS)),
            4 if length > SEGMENT_WORDS => pair(SEGMENT_WORDS),
            4 | 5 => pair(rng.random_range(1..length)),
            6 => self.add(&mut words[last + place], any),
            7 => {
                let lowest = rng.random_range(0..self.bits);
                words.iter_mut().for_each(|word| self.add(word, rng.random::<u64>() << lowest));
            }
            8 => self.add(&mut tag[place], any),
            9 => {
                words[at] ^= top;
                tag[place] ^= top;
            }
            // A plain remainder would pass these, with the tag in one order or the other.
            10 => {
                self.add(&mut words[last + place], any);
                self.add(&mut tag[if rng.random() { place } else { TAG_WORDS - 1 - place }], any);
            }
            11 => {
                let change: Vec<u64> = (0..TAG_WORDS).map(|_| rng.random()).collect();
                self.add_all(&mut words[last..], &change, 1);
                self.add_all(&mut tag, &change, 1);
            }
            // Without pads, or with one pad for all, this would pass.
            _ => {
                let (one, count) = (at % self.uploads.len(), self.uploads.len());
                let other = (one + rng.random_range(1..count)) % count;
                let times = if rng.random() { 1 } else { any as i64 };
                return self.plus(&[(one, times), (other, times.wrapping_neg())]);
            }
        }
        Tagged { words, tag }
    }

    fn forge(&self, Tagged { words, tag }: &Tagged) -> Set {
        let (mut set, size) = (self.set.with_words(words), self.bits.div_ceil(8) as usize);
        let bytes = tag.iter().flat_map(|word| word.to_le_bytes().into_iter().take(size));
        set.sum.tag.as_mut().unwrap().tag = bytes.collect();
        set
    }
}

fn assert_changes_refused(script: &mut Script, set: &Set, count: usize, rng: &mut ChaCha8Rng) {
    let forger = Forger::new(set);
    for kind in 0..count {
        let changed = forger.forge(&forger.change(kind, rng));
        assert_refused(script.present(5, &changed), WRONG_TAG);
    }
    script.present(5, &forger.forge(&forger.sum)).unwrap();
}

#[test]
fn ten_thousand_changes_to_the_sum() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let sum = |script: &mut Script, round, purpose, size| {
        script.sum_of(round, purpose, |member| model(size, member.into()))
    };
    for (scheme, count) in [(Scheme::Plaintext, 4500), (Scheme::PublicKey, 500)] {
        for purpose in PURPOSES {
            let mut script = script(scheme, SMALL);
            let set = sum(&mut script, 1, purpose, SMALL);
            assert_changes_refused(&mut script, &set, count, rng);
        }
    }

    let mut large = script(Scheme::Plaintext, LARGE);
    let set = sum(&mut large, 1, Purpose::Update, LARGE);
    assert!(set.payload.frames().len() > 1);
    assert_changes_refused(&mut large, &set, 20 * KINDS, rng);

    // Holders answer for one sum in a round, so each change takes a round of its own.
    for purpose in PURPOSES {
        let mut script = script(Scheme::OneTimeKey, SMALL);
        for kind in 0..KINDS {
            let set = sum(&mut script, 1 + kind as u64, purpose, SMALL);
            let forger = Forger::new(&set);
            assert_refused(script.present(5, &forger.forge(&forger.change(kind, rng))), WRONG_TAG);
        }
        let set = sum(&mut script, 1 + KINDS as u64, purpose, SMALL);
        script.present(5, &set).unwrap();
    }
}

#[test]
fn an_upload_added_twice_or_left_out_unannounced() {
    for scheme in [Scheme::OneTimeKey, Scheme::PublicKey, Scheme::Plaintext] {
        for purpose in PURPOSES {
            let (mut script, mut round) = (Script::under(terms(scheme), SUMS[1]), 0);
            // The last keeps the total weight: members 0 and 1 weigh as much as member 2.
            for change in [&[(2, 1)][..], &[(2, -1)], &[(0, 1), (1, 1), (2, -1)]] {
                for tag_follows in [false, true] {
                    round += 1;
                    let set = script.sum(round, purpose);
                    let forger = Forger::new(&set);
                    let Tagged { words, tag } = forger.plus(change);
                    let tag = if tag_follows { tag } else { forger.sum.tag.clone() };
                    assert_refused(
                        script.present(5, &forger.forge(&Tagged { words, tag })),
                        WRONG_TAG,
                    );
                }
            }

            let set = script.sum(round + 1, purpose);
            let (forger, announced) = (Forger::new(&set), set.of(&[0, 1, 3, 4, 5]));
            assert!(forger.plus(&[(2, -1)]) == Forger::new(&announced).sum);
            script.present(5, &announced).unwrap();
        }
    }
}

/// The tag's key follows from the group's secret, which every member has.
#[test]
fn a_member_who_helps_can_forge_a_tag() {
    for scheme in [Scheme::OneTimeKey, Scheme::Plaintext] {
        let mut script = script(scheme, LARGE);
        let mut error = |round, is_altered: bool, is_helped: bool| {
            let set = script.sum_of(round, Purpose::Update, |_| model(LARGE, 1.0));
            let mut words = words(&set.payload);
            words[LARGE / 2] ^= u64::from(is_altered) << (set.sum.manifest.format.symbol_bits - 3);
            let (altered, state) =
                (set.with_words(&words), set.uploads[0].attestation().unwrap().state);
            let sum =
                script.answered(&if is_helped { script.retag(altered, state) } else { altered });
            let opened = script.deliver(5, &sum, None)?.unwrap();
            script.restart(5);
            Ok(distance(&values(&opened, "extra"), &vec![1.0; LARGE]))
        };
        assert!(error(1, false, false).unwrap() < 1e-4);
        assert_refused(error(2, true, false), WRONG_TAG);
        assert!(error(3, true, true).unwrap() > 1e-2);
    }
}
