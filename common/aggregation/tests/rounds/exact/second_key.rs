//! A key holder looks for a second short key that opens the head of a sum.

use std::time::Instant;

use ringfed_ring::{MaskRing, MaskWorkspace, Modulus, WordBits};

use super::*;

const Q: i64 = (1 << 46) - 31 * (1 << 14) + 1;
const SEED: [u8; 32] = [2; 32];
const MEMBERS: usize = 10;

/// ⌈9.5 · 6.4 · √10⌉, the largest coefficient that an opener accepts.
const KEY_BOUND: i64 = 193;

/// Sixteen spares and one digit of the weight.
const KNOWN_IN_PROTOCOL_1: usize = 17;

/// The key differences d on the first coefficients, as rows (`scale` · d, masks of d modulo q).
///
/// It is made of public values alone.
struct Lattice {
    /// The first masks of each key Xⁱ.
    masks: Vec<Vec<i64>>,
    /// Makes the bound on a key as large as that on the noise.
    scale: i64,
    basis: Vec<Vec<i64>>,
}

impl Lattice {
    fn new(settings: Settings, support: usize) -> Self {
        let ring = MaskRing::new(Modulus::new(Q as u64).unwrap(), settings.ring_degree).unwrap();
        let seed = blake3::derive_key("ringfed v1 one-time-key public polynomials", &SEED);
        let unit = |at, length, one| (0..length).map(move |i| if i == at { one } else { 0 });
        let masks = |at| {
            let key: Vec<_> = unit(at, settings.ring_degree, 1).map(|x| x as u64).collect();
            let (mut values, workspace) = ([0.0; 64], &mut MaskWorkspace::default());
            let bits = WordBits::new(64).unwrap();
            ring.masks(&seed, &key).reveal(0, &[0; 64], bits, &mut values, workspace);
            values.map(|value| value.round() as i64).into()
        };
        // Each upload may be off by half a unit of its words.
        let scale = MEMBERS as i64 * (Q >> settings.wire_bits) / 2 / KEY_BOUND;
        let basis = (0..support).map(|at| unit(at, support, scale).collect()).collect();
        Self { masks: (0..support).map(masks).collect(), scale, basis }
    }

    /// Asks for one more small mask. One at a time, the numbers stay within the reach of `f64`.
    fn constrain(&mut self) {
        let place = self.basis.len() - self.masks.len();
        for (key, row) in self.keys().into_iter().zip(&mut self.basis) {
            let terms = key.iter().zip(&self.masks).map(|(&d, of)| d as i128 * of[place] as i128);
            row.push((terms.sum::<i128>() % Q as i128) as i64);
        }
        let mut modulus = vec![0; self.basis.len()];
        modulus.push(Q);
        self.basis.insert(0, modulus);
        lll::reduce(&mut self.basis);
    }

    fn keys(&self) -> Vec<Vec<i64>> {
        let key = |row: &Vec<i64>| row[..self.masks.len()].iter().map(|x| x / self.scale).collect();
        self.basis.iter().map(key).collect()
    }
}

fn largest(key: &[i64]) -> i64 {
    key.iter().map(|d| d.abs()).max().unwrap()
}

/// Two answers give the key 2·f(1) − f(2), so the second holder alone can add `difference` to it.
fn forged(sum: &SecureSum, difference: &[i64]) -> Vec<(usize, KeyShare)> {
    let mut bytes: Vec<_> =
        difference.iter().flat_map(|d| ((-d).rem_euclid(65521) as u16).to_le_bytes()).collect();
    bytes.resize(KeyShare::byte_length(sum.settings.ring_degree), 0);
    let mut answers = sum.answers[..2].to_vec();
    answers[1].1.add(&KeyShare::from_bytes(&bytes, sum.settings.ring_degree).unwrap()).unwrap();
    answers
}

fn attack(wire_bits: u32, support: usize) {
    let settings = Settings { wire_bits, ..defaults(Scheme::OneTimeKey) };
    let (state, update) = (state_of(single(&[0.0; 300])), single(&uniform(1, 300, 1.0)));
    let (layout, weight) = (update.layout(), MEMBERS as u64);
    let arrived = Arrived { uploads: MEMBERS, weight };
    let difference = Difference::new(&state, &update, None, None).unwrap();
    let scales = difference.scales();

    // With one seed, both protocols have the same masks and the same first 17 levels.
    let old = Plan::new(settings, &layout, &Ranges::default(), MEMBERS, weight, SEED).unwrap();
    let new =
        DifferencePlan::new(settings, &layout, &Ties::default(), MEMBERS, weight, SEED).unwrap();
    assert_eq!(old.words(), KNOWN_IN_PROTOCOL_1 + 300);
    let [mut old_sum, mut new_sum] =
        [old.words(), new.words()].map(|n| SecureSum::new(settings, n));
    for _ in 0..MEMBERS {
        let encrypt =
            |key: EncryptionKey| old.encrypt(key, &update, 1, OutOfRange::Refuse, <[u64]>::to_vec);
        old_sum.add(|key| Ok(encrypt(key)?.segments));
        new_sum.add(|key| new.encrypt(key, (&difference, scales), 1, |_, words| words.to_vec()));
    }
    let open_old = |sum: &SecureSum, difference: &[i64]| {
        let answers = &forged(sum, difference);
        old.open(OpeningKey::ShareSums { sharing: sharing(), answers }, arrived, &sum.words)
    };
    let open_new = |difference: &[i64]| {
        let key =
            OpeningKey::ShareSums { sharing: sharing(), answers: &forged(&new_sum, difference) };
        new.open(key, arrived, &new_sum.words, (&state, scales)).map(drop)
    };
    assert_eq!(open_new(&[]), Ok(()));

    let (start, mut lattice) = (Instant::now(), Lattice::new(settings, support));
    (0..KNOWN_IN_PROTOCOL_1).for_each(|_| lattice.constrain());
    let (time, keys) = (start.elapsed(), lattice.keys());
    let values = |model: Tensors| model.get("w").unwrap().to_f64();
    let honest = values(open_old(&old_sum, &[]).unwrap());
    let models: Vec<_> = keys.iter().filter_map(|key| open_old(&old_sum, key).ok()).collect();
    println!("{wire_bits} bits: protocol 1 accepts {} other keys after {time:.1?}", models.len());
    assert!(!models.is_empty());
    for model in models {
        let changed = values(model).into_iter().zip(&honest).filter(|(a, b)| (a - *b).abs() > 1.0);
        assert!(changed.count() > 250);
    }

    // Protocol 1's check would pass some of them on protocol 2's words too, so the zeros refuse them.
    assert!(keys.iter().any(|key| open_old(&new_sum, key).is_ok()));
    // Reduction then takes in the zeros, until no key that it finds could be short.
    for known in KNOWN_IN_PROTOCOL_1.. {
        let keys: Vec<_> = lattice.keys().into_iter().filter(|key| largest(key) > 0).collect();
        assert!(keys.iter().all(|key| open_new(key) == Err(Error::DoesNotOpen)));
        let best = keys.iter().map(|key| largest(key)).min().unwrap();
        if best > 2 * KEY_BOUND {
            println!("at {known} of {} known values, the best key has {best}", new.words() - 300);
            break;
        }
        lattice.constrain();
    }
}

#[test]
fn at_16_bits_protocol_1_accepts_a_second_key_and_protocol_2_does_not() {
    attack(16, 60);
}

#[test]
fn at_32_bits_protocol_1_accepts_a_second_key_and_protocol_2_does_not() {
    attack(32, 120);
}

#[test]
fn both_sums_check_every_zero_and_only_one_time_keys_have_any() {
    let (state, update) = (state_of(single(&[0.0])), single(&[1.0]));
    let (layout, own) = (update.layout(), Difference::new(&state, &update, None, None).unwrap());
    let plans = |scheme, selected: usize| {
        let (settings, ties) = (defaults(scheme), Ties::default());
        let second = DifferencePlan::new(settings, &layout, &ties, selected, 10_000, SEED);
        (ScalesPlan::new(settings, &layout, selected, SEED).unwrap(), second.unwrap())
    };
    let zeros = |selected| {
        let [hidden, plain] = [Scheme::OneTimeKey, Scheme::Plaintext].map(|s| plans(s, selected));
        [hidden.0.words() - plain.0.words(), hidden.1.words() - plain.1.words()]
    };
    // These are part of the format.
    let expected = [[527, 655], [591, 751], [719, 975], [847, 1166], [1039, 1420]];
    assert_eq!([3, 10, 100, 1000, 10_000].map(zeros), expected);

    let ((first, second), settings) = (plans(Scheme::OneTimeKey, 10), defaults(Scheme::OneTimeKey));
    let refused_words = |sum: &SecureSum, open: &dyn Fn(&Vec<u64>) -> Result<(), Error>| {
        let is_refused = |&place: &usize| {
            let mut words = sum.words.clone();
            words[place] = words[place].wrapping_add(1 << 20);
            open(&words) == Err(Error::DoesNotOpen)
        };
        (KNOWN_IN_PROTOCOL_1..sum.words.len()).filter(is_refused).count()
    };
    let mut sum = SecureSum::new(settings, first.words());
    sum.add(|key| first.encrypt(key, &own, |_, words| words.to_vec()));
    let in_first = refused_words(&sum, &|words| first.open(sum.key(), 1, words).map(drop));
    let (mut sum, scales) = (SecureSum::new(settings, second.words()), own.scales());
    sum.add(|key| second.encrypt(key, (&own, scales), 1, |_, words| words.to_vec()));
    let arrived = Arrived { uploads: 1, weight: 1 };
    let in_second = refused_words(&sum, &|words| {
        second.open(sum.key(), arrived, words, (&state, scales)).map(drop)
    });
    assert_eq!([in_first, in_second], zeros(10));
}
