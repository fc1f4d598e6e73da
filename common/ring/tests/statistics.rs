//! The samplers against their exact distributions, and proof that the checks can fail.

use std::collections::BTreeMap;

use ringfed_ring::{Csprng, Error, Gaussian, Modulus};
use ringfed_simd::Simd;

const SAMPLES: usize = 1 << 20;
/// Each check passes within this many of its standard errors.
const TOLERANCE: f64 = 4.5;

/// Probabilities of whole numbers, centred on zero.
type Distribution = BTreeMap<i8, f64>;

fn normalised(weights: impl Iterator<Item = (i8, f64)> + Clone) -> Distribution {
    let total: f64 = weights.clone().map(|(_, weight)| weight).sum();
    weights.map(|(x, weight)| (x, weight / total)).collect()
}

fn gaussian(sigma: f64) -> Distribution {
    normalised((-127..=127).map(|x| (x, (-0.5 * (f64::from(x) / sigma).powi(2)).exp())))
}

fn flat(largest: i8) -> Distribution {
    normalised((-largest..=largest).map(|x| (x, 1.0)))
}

fn moment(exact: &Distribution, order: i32) -> f64 {
    exact.iter().map(|(&x, p)| p * f64::from(x).powi(order)).sum()
}

/// Pearson's statistic, with rare values pooled, as a normal score (Wilson and Hilferty).
fn chi_square(samples: &[i8], exact: &Distribution) -> f64 {
    let mut counts = [0.0; 256];
    samples.iter().for_each(|&x| counts[x as u8 as usize] += 1.0);
    let mut bins = BTreeMap::new();
    for x in i8::MIN..=i8::MAX {
        let expected = exact.get(&x).unwrap_or(&0.0) * samples.len() as f64;
        let bin = bins.entry((expected >= 10.0).then_some(x)).or_insert((0.0, 0.0));
        *bin = (bin.0 + counts[x as u8 as usize], bin.1 + expected);
    }
    bins.retain(|_, bin| *bin != (0.0, 0.0));
    let statistic: f64 =
        bins.values().map(|(seen, due): &(f64, f64)| (seen - due).powi(2) / due).sum();
    let freedom = (bins.len() - 1) as f64;
    let variance = 2.0 / (9.0 * freedom);
    ((statistic / freedom).cbrt() - 1.0 + variance) / variance.sqrt()
}

/// The names of the checks that `samples` fail.
fn failures(samples: &[i8], exact: &Distribution) -> Vec<String> {
    let n = samples.len() as f64;
    let mut scores = vec![("chi-square".to_owned(), chi_square(samples, exact))];
    for order in 1..=4 {
        let mean = samples.iter().map(|&x| i64::from(x).pow(order as u32)).sum::<i64>() as f64 / n;
        let variance = moment(exact, 2 * order) - moment(exact, order).powi(2);
        scores.push((
            format!("moment {order}"),
            (mean - moment(exact, order)) / (variance / n).sqrt(),
        ));
    }
    // The long lags are the samplers' vector and block sizes.
    for lag in [1, 2, 32, 64, 512, 2048] {
        let sum: i64 =
            samples.iter().zip(&samples[lag..]).map(|(&a, &b)| i64::from(a) * i64::from(b)).sum();
        scores.push((format!("lag {lag}"), sum as f64 / moment(exact, 2) / n.sqrt()));
    }
    scores
        .into_iter()
        .filter(|(_, score)| score.is_nan() || score.abs() > TOLERANCE)
        .map(|(name, _)| name)
        .collect()
}

fn draw(simd: Simd, fill: impl Fn(&mut Csprng, &mut [i8])) -> Vec<i8> {
    let mut samples = vec![0; SAMPLES];
    fill(&mut Csprng::from_seed(&[6; 32], simd.level() as u64).with_simd(simd), &mut samples);
    samples
}

fn draw_gaussian(simd: Simd, sigma: f64) -> Vec<i8> {
    draw(simd, |rng, samples| Gaussian::new(sigma).unwrap().fill(rng, samples))
}

#[test]
fn gaussians_pass_on_every_path() {
    for simd in Simd::supported() {
        for sigma in [1.0, 3.2, 6.4, 6.8] {
            assert_eq!(failures(&draw_gaussian(simd, sigma), &gaussian(sigma)), [""; 0], "{sigma}");
        }
    }
}

#[test]
fn gaussians_fail_when_sigma_is_halved_or_one_percent_short() {
    for (sigma, actual) in [(3.2, 1.6), (6.4, 3.2), (6.4, 6.336)] {
        let failed = failures(&draw_gaussian(Simd::selected(), actual), &gaussian(sigma));
        assert_eq!(failed, ["chi-square", "moment 2", "moment 4"]);
    }
}

#[test]
fn a_repeated_block_fails_the_serial_check() {
    let mut samples = draw_gaussian(Simd::selected(), 6.4);
    samples.chunks_mut(8192).for_each(|chunk| chunk.copy_within(..512, 512));
    assert!(failures(&samples, &gaussian(6.4)).contains(&"lag 512".to_owned()));
}

#[test]
fn ternary_and_uniform_samples_pass_on_every_path() {
    for simd in Simd::supported() {
        assert_eq!(failures(&draw(simd, Csprng::fill_ternary), &flat(1)), [""; 0]);
        for q in [131, (1 << 49) + 69, (1 << 50) - 27] {
            // 131 equal bins, by the low digit and by the high one.
            for divisor in [1, u64::div_ceil(q, 131)] {
                let samples = draw(simd, |rng, bins| {
                    let mut residues = vec![0; bins.len()];
                    rng.fill_uniform(&Modulus::new(q).unwrap(), &mut residues);
                    for (bin, residue) in bins.iter_mut().zip(residues) {
                        assert!(residue < q);
                        *bin = ((residue / divisor % 131) as i16 - 65) as i8;
                    }
                });
                assert_eq!(failures(&samples, &flat(65)), [""; 0], "{q}");
            }
        }
    }
}

#[test]
fn streams_seeds_and_system_generators_share_no_block() {
    let seeded = [(0, 0), (0, 1), (0, 1 << 63), (1, 0)]
        .map(|(seed, stream)| Csprng::from_seed(&[seed; 32], stream));
    let mut seen = std::collections::BTreeSet::new();
    for mut rng in
        seeded.into_iter().chain([Csprng::from_os().unwrap(), Csprng::from_os().unwrap()])
    {
        let mut blocks = [[0; 16]; 256];
        rng.fill_bytes(blocks.as_flattened_mut());
        assert!(blocks.into_iter().all(|block| seen.insert(block)));
    }
}

#[test]
fn widths_beyond_the_table_are_refused() {
    for sigma in [0.0, -3.2, 0.99, 6.81, f64::NAN, f64::INFINITY] {
        assert!(matches!(Gaussian::new(sigma), Err(Error::Sigma(_))));
    }
}
