//! The code that handles secrets.

use std::hint::black_box;
use std::time::Duration;

use ringfed_aggregation::exact::{Tag, TagKey};
use ringfed_ring::{
    Buffer, Csprng, Error, Gaussian, MaskRing, MaskWorkspace, Modulus, WordBits, ntt_primes,
};
use ringfed_simd::Simd;

use crate::measure::{Target, random_words, seed, time};

const DEGREE: usize = 2048;
/// Words that are masked or hashed in one call.
const WORDS: usize = 2048;
const PUBLIC_SEED: [u8; 32] = [1; 32];

/// Which of a call's two inputs is the secret. The other stays the same throughout.
#[derive(Clone, Copy)]
enum Varied {
    Key,
    Data,
}

pub(crate) fn on_path(simd: Simd) -> Result<Vec<Target>, Error> {
    let q = Modulus::new(ntt_primes(DEGREE, &[MaskRing::MAX_BITS])?[0])?.with_simd(simd);
    let gaussian = Gaussian::new(6.4)?;
    Ok(vec![
        sampler("gaussian", simd, move |rng, values| gaussian.fill(rng, values)),
        sampler("ternary", simd, Csprng::fill_ternary),
        sampler("uniform", simd, move |rng, residues| rng.fill_uniform(&q, residues)),
        prepare(q)?,
        hide("hide: key", q, Varied::Key)?,
        hide("hide: values and noise", q, Varied::Data)?,
        reveal("reveal: key", q, Varied::Key)?,
        reveal("reveal: words", q, Varied::Data)?,
        hash("tag of 32 bits: key", simd, 32, Varied::Key),
        hash("tag of 32 bits: words", simd, 32, Varied::Data),
        hash("tag of 64 bits: key", simd, 64, Varied::Key),
        hash("tag of 64 bits: words", simd, 64, Varied::Data),
    ])
}

/// Targets that are compiled once, for every CPU.
pub(crate) fn without_paths() -> Vec<Target> {
    let (mut sum, zero) = (Tag::zero(32), Tag::zero(64));
    vec![
        Target::new("tag: pad and add", 4, move |secret| {
            time(&seed(secret), |seed| sum.add(&Tag::pad(seed, 32)))
        }),
        // Zeros match, and the other classes differ from the first word on.
        Target::new("tag: matches", 64, move |secret| {
            let tag =
                Tag::from_bytes(bytemuck::cast_slice(secret), 64).expect("these are 64 words");
            time((&tag, &zero), |(tag, zero)| tag.matches(zero))
        }),
    ]
}

/// The secret is the seed of the random stream.
pub(crate) fn sampler<T: bytemuck::Pod>(
    name: &'static str,
    simd: Simd,
    fill: impl Fn(&mut Csprng, &mut [T]) + 'static,
) -> Target {
    // A count that leaves a partial batch.
    let mut values = Buffer::zeroed(1000);
    Target::new(name, 4, move |secret| {
        let mut rng = Csprng::from_seed(&seed(secret), 0).with_simd(simd);
        time((&mut rng, &mut values), |(rng, values)| fill(rng, values))
    })
}

/// From a key's small coefficients to its masks, as the `one-time-key` scheme does it.
fn prepare(q: Modulus) -> Result<Target, Error> {
    let (ring, mut residues) = (MaskRing::new(q, DEGREE)?, Buffer::zeroed(DEGREE));
    let mut key = Buffer::zeroed(DEGREE);
    Ok(Target::new("masks: prepare the key", DEGREE, move |secret| {
        key.copy_from_slice(secret);
        time(&key, |key| {
            to_residues(&q, key, &mut residues);
            ring.masks(&PUBLIC_SEED, &residues)
        })
    }))
}

fn hide(name: &'static str, q: Modulus, varied: Varied) -> Result<Target, Error> {
    let (ring, bits) = (MaskRing::new(q, DEGREE)?, WordBits::new(32)?);
    let (mut values, mut noise) = (Buffer::zeroed(WORDS), Buffer::zeroed(WORDS));
    let (mut residues, mut words) = (Buffer::zeroed(DEGREE), Buffer::zeroed(WORDS));
    let mut workspace = MaskWorkspace::default();
    Ok(keyed(name, DEGREE, varied, move |key, data| {
        to_residues(&q, key, &mut residues);
        for ((value, noise), &word) in values.iter_mut().zip(noise.iter_mut()).zip(data) {
            (*value, *noise) = ((word as i64 >> 20) as f64, small(word));
        }
        time(&ring.masks(&PUBLIC_SEED, &residues), |masks| {
            let hidden = masks.hide(0, (&values, &noise), bits, &mut words, &mut workspace);
            hidden.expect("the values are below q/2");
            black_box(&words);
        })
    }))
}

fn reveal(name: &'static str, q: Modulus, varied: Varied) -> Result<Target, Error> {
    let (ring, bits) = (MaskRing::new(q, DEGREE)?, WordBits::new(32)?);
    let (mut residues, mut values) = (Buffer::zeroed(DEGREE), Buffer::zeroed(WORDS));
    let mut workspace = MaskWorkspace::default();
    Ok(keyed(name, DEGREE, varied, move |key, words| {
        to_residues(&q, key, &mut residues);
        time(&ring.masks(&PUBLIC_SEED, &residues), |masks| {
            masks.reveal(0, words, bits, &mut values, &mut workspace);
            black_box(&values);
        })
    }))
}

fn hash(name: &'static str, simd: Simd, bits: u32, varied: Varied) -> Target {
    keyed(name, 4, varied, move |key, words| {
        time(&TagKey::new(&seed(key), bits).with_simd(simd), |key| key.hash(words, WORDS))
    })
}

/// A call on a key and on [`WORDS`] words of data, of which the secret overwrites one.
fn keyed(
    name: &'static str,
    key_words: usize,
    varied: Varied,
    mut call: impl FnMut(&[u64], &Vec<u64>) -> Duration + 'static,
) -> Target {
    let mut rng = Csprng::from_seed(&PUBLIC_SEED, u64::MAX);
    let mut inputs = [key_words, WORDS].map(|count| random_words(&mut rng, count));
    Target::new(name, inputs[varied as usize].len(), move |secret| {
        inputs[varied as usize].copy_from_slice(secret);
        call(&inputs[0], &inputs[1])
    })
}

fn to_residues(q: &Modulus, key: &[u64], residues: &mut [u64]) {
    for (residue, &word) in residues.iter_mut().zip(key) {
        *residue = q.reduce(-i64::from(small(word)));
    }
}

/// A number in the Gaussian sampler's range.
fn small(word: u64) -> i8 {
    word as i8 >> 1
}
