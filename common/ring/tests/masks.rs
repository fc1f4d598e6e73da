//! Masks against schoolbook products of polynomials drawn by hand, on every path.

use ringfed_ring::{Csprng, Error, MaskRing, MaskWorkspace, Masks, Modulus, Ntt, WordBits};
use ringfed_simd::Simd;

const SEED: [u8; 32] = [9; 32];
/// The largest prime that is allowed, and one for which a quarter of the draws is rejected.
const PRIMES: [u64; 2] = [(1 << 46) - 31 * (1 << 14) + 1, 786_433];

fn rings(prime: u64, degree: usize) -> impl Iterator<Item = MaskRing> {
    let q = Modulus::new(prime).unwrap();
    Simd::supported().map(move |simd| MaskRing::new(q.with_simd(simd), degree).unwrap())
}

fn uniform(q: &Modulus, length: usize, stream: u64) -> Vec<u64> {
    let mut residues = vec![0; length];
    Csprng::from_seed(&[1; 32], stream).fill_uniform(q, &mut residues);
    residues
}

/// The eight polynomials of a batch, as coefficients.
fn batch(q: &Modulus, degree: usize, index: u64) -> Vec<Vec<u64>> {
    let (mut rng, mask) = (Csprng::from_seed(&SEED, index), (1 << q.bits()) - 1);
    let mut word = || {
        let mut bytes = [0; 8];
        rng.fill_bytes(&mut bytes);
        u64::from_le_bytes(bytes)
    };
    let mut entries = Vec::new();
    while entries.len() < 8 * degree {
        let mut strip: Vec<u64> = (0..768).map(|_| word()).collect();
        for i in 0..256 {
            strip.push((0..3).map(|part| strip[256 * part + i] >> 48 << (16 * part)).sum());
        }
        for first in strip {
            let draws = std::iter::once(first).chain(std::iter::repeat_with(&mut word));
            entries.push(draws.map(|draw| draw & mask).find(|&draw| draw < q.value()).unwrap());
        }
    }
    let ntt = Ntt::new(*q, degree).unwrap();
    let polynomial = |way| {
        let mut residues: Vec<u64> = entries.iter().copied().skip(way).step_by(8).collect();
        ntt.inverse(&mut residues);
        residues
    };
    (0..8).map(polynomial).collect()
}

/// Words of zero reveal the masks, negated.
fn stream(masks: &Masks, q: &Modulus, start: usize, length: usize) -> Vec<u64> {
    let (mut values, bits) = (vec![0.0; length], WordBits::new(32).unwrap());
    masks.reveal(start, &vec![0; length], bits, &mut values, &mut MaskWorkspace::default());
    values.iter().map(|value| q.reduce(-value.round() as i64)).collect()
}

#[test]
fn the_stream_holds_schoolbook_products_in_the_stated_order() {
    for (prime, degree) in PRIMES.into_iter().flat_map(|p| [1024, 2048, 4096, 8192].map(|n| (p, n)))
    {
        let q = Modulus::new(prime).unwrap();
        let key = uniform(&q, degree, 0);
        let mut streams =
            rings(prime, degree).map(|ring| stream(&ring.masks(&SEED, &key), &q, 0, 16 * degree));
        let portable = streams.next().unwrap();
        assert!(streams.all(|stream| stream == portable));

        let batches = [0, 1].map(|index| batch(&q, degree, index));
        for (place, &mask) in portable.iter().enumerate().step_by(degree / 16 + 9) {
            let (a, within) = (&batches[place / (8 * degree)][place % 8], place % (8 * degree));
            let k = within / 32 + within / 8 % 4 * (degree / 4);
            let term = |i: usize| {
                let product = i128::from(a[i]) * i128::from(key[(degree + k - i) % degree]);
                if i <= k { product } else { -product }
            };
            let product = (0..degree).map(term).sum::<i128>().rem_euclid(prime.into());
            assert_eq!(i128::from(mask), product, "{prime} {degree} {place}");
        }
    }
}

#[test]
fn any_part_of_the_stream_can_be_had_alone() {
    let ring = rings(PRIMES[0], 1024).last().unwrap();
    let (q, masks) = (ring.modulus(), ring.masks(&SEED, &uniform(ring.modulus(), 1024, 0)));
    let whole = stream(&masks, q, 0, 30_000);
    for (start, length) in [(0, 0), (0, 1), (5, 1019), (1024, 1025), (8191, 2), (9000, 20_000)] {
        assert_eq!(stream(&masks, q, start, length), whole[start..start + length]);
    }
}

#[test]
fn words_and_values_are_within_their_stated_errors() {
    const LENGTH: usize = 3001;
    for ring in rings(PRIMES[0], 1024) {
        let (q, masks) = (ring.modulus(), ring.masks(&SEED, &uniform(ring.modulus(), 1024, 0)));
        let (prime, workspace) = (i128::from(q.value()), &mut MaskWorkspace::default());
        let mut integers: Vec<_> = uniform(q, LENGTH, 1).iter().map(|&r| q.centre(r)).collect();
        integers[..1000].iter_mut().for_each(|end| *end = end.signum() * (prime / 2) as i64);
        let values: Vec<_> =
            integers.iter().map(|&i| i as f64 - 0.25 * i.signum() as f64).collect();
        let noise: Vec<_> = (0..LENGTH).map(|i| i as i8).collect();
        let plain = stream(&masks, q, 7, LENGTH);
        for k in [16, 24, 32, 45, 51, 63, 64] {
            let (bits, mut words) = (WordBits::new(k).unwrap(), vec![0; LENGTH]);
            masks.hide(7, (&values, &noise), bits, &mut words, workspace).unwrap();
            let mut back = vec![0.0; LENGTH];
            let spoilt: Vec<_> = words.iter().map(|word| word | !1 << (k - 1)).collect();
            masks.reveal(7, &spoilt, bits, &mut back, workspace);
            // In units of 2⁻ᵏ of those of Z_q.
            let size = |x: i128| x.rem_euclid(prime << k).min((-x).rem_euclid(prime << k));
            for i in 0..LENGTH {
                let (word, mask) = (i128::from(words[i]), i128::from(plain[i]));
                let sum = mask + i128::from(integers[i]) + i128::from(noise[i]);
                assert!(
                    word >> k == 0 && size(word * prime - (sum << k)) <= prime / 2 + (1 << k) / 16
                );
                let value = (back[i] * (1u128 << k) as f64) as i128;
                assert!(size(word * prime - (mask << k) - value) <= (1 << k) / 8);
                assert!(back[i].abs() <= prime as f64 / 2.0);
            }
        }
    }
}

#[test]
fn what_does_not_fit_is_refused() {
    for ring in rings(PRIMES[0], 1024) {
        let (masks, bits) = (ring.masks(&SEED, &[0; 1024]), WordBits::new(32).unwrap());
        for value in [f64::NAN, f64::NEG_INFINITY, (PRIMES[0] / 2 + 1) as f64] {
            let mut values = [0.0; 2000];
            values[1500] = value;
            let workspace = &mut MaskWorkspace::default();
            let hidden = masks.hide(0, (&values, &[0; 2000]), bits, &mut [0; 2000], workspace);
            assert_eq!(hidden, Err(Error::Unrepresentable { index: 1500 }));
        }
    }
    for (prime, degree) in [((1 << 50) - (1 << 14) + 1, 2048), (786_433, 256), (786_433, 65536)] {
        let refusal = MaskRing::new(Modulus::new(prime).unwrap(), degree).unwrap_err();
        assert_eq!(refusal, Error::MaskRing { prime, degree });
    }
}
