//! The paper's cubic activation, from encryption to decryption, alone and with one refresh.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_ckks::{ParameterSpec, Refresh};
use ringfed_simulation::Error;
use ringfed_simulation::report::{Axis, Bars, Findings};
use serde::Serialize;

use super::encrypted::{Parties, ring_label};
use super::statistics::{percentile, timed};
use super::{Context, Experiment};

/// Constant term first.
const CUBIC: [f64; 4] = [0.125, 0.5, 0.25, 0.125];

/// The flags of `ringfed experiment activation`.
#[derive(Debug, clap::Args)]
pub struct Options {
    /// Ring degrees [default: 1024,2048,4096,8192]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    ring_degrees: Vec<usize>,
    /// Runs to take the median of; a tenth as many with a public refresh [default: 101]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..))]
    repeats: Option<u32>,
}

#[derive(Serialize)]
struct Row {
    ring_degree: usize,
    refresh: String,
    secure: bool,
    samples: u32,
    encrypt_ms: f64,
    evaluate_ms: f64,
    refresh_ms: Option<f64>,
    decrypt_ms: f64,
    total_ms: f64,
    values_per_second: f64,
    max_error: f64,
}

impl Experiment for Options {
    const TITLE: &'static str = "An encrypted cubic activation";

    fn run(&self, context: &Context) -> Result<Findings, Error> {
        let repeats = self.repeats.unwrap_or(if context.quick { 5 } else { 101 });
        let degrees = context.sweep(&self.ring_degrees, &[1024, 8192], &[1024, 2048, 4096, 8192]);
        let mut chart = Bars::stacked("time", "The cubic with no refresh", Axis::linear("ms"));
        let mut rows = Vec::new();
        for degree in degrees {
            context.progress(format_args!("  N = {degree}"))?;
            let alone = measure(context, degree, Refresh::None, repeats)?;
            let label = ring_label(degree, alone.secure);
            chart.bar("encrypt", &label, alone.encrypt_ms);
            chart.bar("evaluate", &label, alone.evaluate_ms);
            chart.bar("decrypt", &label, alone.decrypt_ms);
            rows.push(alone);
            rows.push(measure(context, degree, Refresh::Assisted, repeats)?);
            rows.push(measure(context, degree, Refresh::Public, repeats.div_ceil(10))?);
        }
        Ok(Findings::new(&rows)?
            .method(
                "N/2 values, uniform from -1 to 1, are encrypted under the public key, put through \
                 0.125x³ + 0.25x² + 0.5x + 0.125, refreshed once if the row says so, and decrypted. \
                 All figures are medians, on one thread. The assisted refresh has no network here.",
            )
            .method(
                "Where \"secure\" is false, the modulus is too large for the ring. Those rows are \
                 only for comparison with the paper.",
            )
            .chart(chart))
    }
}

fn measure(context: &Context, degree: usize, refresh: Refresh, repeats: u32) -> Result<Row, Error> {
    let spec = ParameterSpec { value_bits: 2, refresh, ..ParameterSpec::new(degree, 2) };
    let (mut parties, mut inputs) = (Parties::new(&spec)?, ChaCha8Rng::seed_from_u64(0));
    let Parties { secret, evaluator, rng, .. } = &mut parties;
    let [mut encrypting, mut evaluating, mut refreshing, mut decrypting, mut errors] =
        [const { Vec::new() }; 5];
    // The first run builds tables, and is not counted.
    for _ in 0..=repeats {
        context.host.check()?;
        let values: Vec<f64> = (0..spec.slots).map(|_| inputs.random_range(-1.0..=1.0)).collect();
        let x = timed(&mut encrypting, || evaluator.public_key().encrypt(&values, 1.0, rng))?;
        let mut y = timed(&mut evaluating, || evaluator.polynomial(&x, &CUBIC))?;
        if refresh != Refresh::None {
            y = timed(&mut refreshing, || evaluator.refresh(&y))?;
        }
        let slots = timed(&mut decrypting, || secret.decrypt(&y))?;
        let exact = values.iter().map(|x| CUBIC.iter().rfold(0.0, |sum, c| sum * x + c));
        errors
            .push(slots.iter().zip(exact).map(|(y, exact)| (y - exact).norm()).fold(0.0, f64::max));
    }
    let ms = |samples: &[f64]| 1e3 * percentile(&samples[1..], 50);
    let (encrypt_ms, evaluate_ms, decrypt_ms) = (ms(&encrypting), ms(&evaluating), ms(&decrypting));
    let refresh_ms = (!refreshing.is_empty()).then(|| ms(&refreshing));
    let total_ms = encrypt_ms + evaluate_ms + refresh_ms.unwrap_or(0.0) + decrypt_ms;
    Ok(Row {
        ring_degree: degree,
        refresh: refresh.to_string(),
        secure: parties.is_secure(),
        samples: repeats,
        encrypt_ms,
        evaluate_ms,
        refresh_ms,
        decrypt_ms,
        total_ms,
        values_per_second: 1e3 * spec.slots as f64 / total_ms,
        max_error: percentile(&errors, 50),
    })
}
