//! Times a target on three classes of secrets, which differ in nothing but their values.
//!
//! A batch of secrets is made before any is used, by the same instructions for every class. The
//! loop that times them never reads a class, and a target copies each into the same buffers.

use std::hint::black_box;
use std::time::{Duration, Instant};

use ringfed_ring::{Csprng, Error};

use crate::statistics::median;

/// Calls whose secrets are made together. The machine's load changes little during so few.
const BATCH: usize = 64;
const MOST_SAMPLES: usize = 1 << 20;
/// Some clocks advance in steps this long. Noise of that width keeps crops from falling on ties.
const CLOCK_STEP_NS: f64 = 10.0;

type Call = dyn FnMut(&[u64]) -> Duration;

/// A call that sets itself up from a secret of `words` words, and then [`time`]s its work.
pub(crate) struct Target {
    pub(crate) name: &'static str,
    words: usize,
    call: Box<Call>,
}

impl Target {
    pub(crate) fn new(
        name: &'static str,
        words: usize,
        call: impl FnMut(&[u64]) -> Duration + 'static,
    ) -> Self {
        Self { name, words, call: Box::new(call) }
    }
}

/// Nanoseconds.
pub(crate) struct Times {
    /// For zeros, the fixed secret and fresh ones, each call's time less the median of its batch.
    pub(crate) classes: [Vec<f64>; 3],
    pub(crate) median: f64,
}

impl Times {
    pub(crate) fn samples(&self) -> usize {
        self.classes.iter().map(Vec::len).sum()
    }
}

/// How long `work` takes on an `input` that the compiler cannot see through.
#[inline(never)]
pub(crate) fn time<I, R>(input: I, work: impl FnOnce(I) -> R) -> Duration {
    let start = Instant::now();
    black_box(work(black_box(input)));
    start.elapsed()
}

/// The first four words of a secret.
pub(crate) fn seed(secret: &[u64]) -> [u8; 32] {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&secret[..4]))
}

pub(crate) fn random_words(rng: &mut Csprng, count: usize) -> Vec<u64> {
    let mut words = vec![0; count];
    rng.fill_bytes(bytemuck::cast_slice_mut(&mut words));
    words
}

pub(crate) fn measure(target: &mut Target, duration: Duration) -> Result<Times, Error> {
    let mut rng = Csprng::from_os()?;
    let fixed = random_words(&mut rng, target.words);
    let mut secrets = vec![0u64; BATCH * target.words];
    let (mut classes, mut medians) = (<[Vec<f64>; 3]>::default(), Vec::new());
    let start = Instant::now();
    while medians.is_empty() || start.elapsed() < duration && medians.len() * BATCH < MOST_SAMPLES {
        let draws = random_words(&mut rng, BATCH);
        let class = |draw: u64| (draw as u32 % 3) as usize;
        rng.fill_bytes(bytemuck::cast_slice_mut(&mut secrets));
        for (secret, &draw) in secrets.chunks_mut(target.words).zip(&draws) {
            let [is_fixed, is_fresh] =
                black_box([1, 2].map(|which| u64::from(class(draw) == which).wrapping_neg()));
            for (word, fixed) in secret.iter_mut().zip(&fixed) {
                *word = fixed & is_fixed | *word & is_fresh;
            }
        }

        let mut times = [0.0; BATCH];
        for (time, secret) in times.iter_mut().zip(secrets.chunks(target.words)) {
            *time = (target.call)(secret).as_nanos() as f64;
        }

        let centre = median(&times);
        medians.push(centre);
        // The first call only warms the caches.
        for (time, &draw) in times.iter().zip(&draws).skip(1) {
            let dither = ((draw >> 32) as f64 / f64::from(u32::MAX) - 0.5) * CLOCK_STEP_NS;
            classes[class(draw)].push(time - centre + dither);
        }
    }
    Ok(Times { classes, median: median(&medians) })
}
