//! The cost and precision of both kinds of refresh, and the noise of both scaling policies.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_ckks::{Complex64, ParameterSpec, Scaling};
use ringfed_simulation::Error;
use ringfed_simulation::report::{Axis, Bars, Findings, Lines, peak_megabytes};
use serde::Serialize;

use super::encrypted::{Parties, ring_label};
use super::statistics::{mean, percentile, timed};
use super::{Context, Experiment};

const SQUARINGS: usize = 8;

/// The flags of `ringfed experiment refresh`.
#[derive(Debug, clap::Args)]
pub struct Options {
    /// Ring degrees of the public refresh; smaller ones are insecure [default: 65536]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    ring_degrees: Vec<usize>,
    /// Scaling policies
    #[arg(long, value_delimiter = ',', value_name = "LIST", default_value = "rounded,fixed")]
    #[arg(value_parser = ["rounded", "fixed"])]
    scalings: Vec<String>,
    /// Refreshes to take the median of [default: 3]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..))]
    repeats: Option<u32>,
}

#[derive(Serialize)]
struct Row {
    kind: String,
    scaling: String,
    ring_degree: usize,
    slots: usize,
    secure: bool,
    modulus_bits: f64,
    products_left: usize,
    samples: u32,
    seconds: f64,
    precision_bits: f64,
    worst_precision_bits: f64,
    promised_precision_bits: f64,
    key_seconds: f64,
    key_mb: f64,
    process_peak_mb: Option<f64>,
    product_error: f64,
    product_error_bound: f64,
    squarings_refreshes: usize,
    squarings_seconds: f64,
    squarings_error: f64,
    squarings_error_bound: f64,
    /// The largest error and its bound after each squaring.
    #[serde(skip)]
    noise: Vec<(f64, f64)>,
}

impl Experiment for Options {
    const TITLE: &'static str = "Refresh, and the two scaling policies";

    fn run(&self, context: &Context) -> Result<Findings, Error> {
        let preset = ParameterSpec::public_refresh();
        let fixed = |spec| ParameterSpec { scaling: Scaling::Fixed, ..spec };
        // In order of memory, since a process has only one peak.
        let mut specs =
            vec![ParameterSpec::assisted_refresh(), fixed(ParameterSpec::assisted_refresh())];
        let mut degrees = context.sweep(&self.ring_degrees, &[2048], &[preset.ring_degree]);
        degrees.sort_unstable();
        for degree in degrees {
            let public = |slots| ParameterSpec { ring_degree: degree, slots, ..preset };
            specs.extend([public(16), public(degree / 2), fixed(public(degree / 2))]);
        }
        let mut rows = Vec::new();
        for spec in specs.iter().filter(|spec| self.scalings.contains(&spec.scaling.to_string())) {
            let row = measure(context, spec, self.repeats.unwrap_or(3))?;
            context.progress(format_args!(
                "  {}, {}: {:.3} s",
                row.set(),
                row.scaling,
                row.seconds
            ))?;
            rows.push(row);
        }
        findings(&rows)
    }
}

impl Row {
    fn set(&self) -> String {
        format!(
            "{}, {}, {} slots",
            self.kind,
            ring_label(self.ring_degree, self.secure),
            self.slots
        )
    }
}

fn measure(context: &Context, spec: &ParameterSpec, repeats: u32) -> Result<Row, Error> {
    let [mut keying, mut refreshing, mut squaring, mut errors] = [const { Vec::new() }; 4];
    let mut parties = timed(&mut keying, || Parties::new(spec))?;
    let mut inputs = ChaCha8Rng::seed_from_u64(0);
    let turn = |_| Complex64::cis(inputs.random_range(0.0..TAU));
    let mut values: Vec<_> = (0..spec.slots).map(turn).collect();

    let mut promised = 0.0;
    // The first run builds tables, and its time is not counted.
    for _ in 0..=repeats {
        context.host.check()?;
        let x = parties.evaluator.public_key().encrypt(&values, 1.0, &mut parties.rng)?;
        let y = timed(&mut refreshing, || parties.evaluator.refresh(&x))?;
        errors.extend(parties.errors(&y, &values)?);
        promised = y.precision_bits();
    }

    let mut x = parties.secret.encrypt(&values, 1.0, &mut parties.rng)?;
    let (before, mut noise) = (parties.evaluator.refreshes(), Vec::new());
    for _ in 0..SQUARINGS {
        context.host.check()?;
        x = timed(&mut squaring, || parties.evaluator.mul(&x, &x))?;
        values.iter_mut().for_each(|value| *value *= *value);
        noise.push((percentile(&parties.errors(&x, &values)?, 100), x.error_bound()));
    }
    Ok(Row {
        kind: spec.refresh.to_string(),
        scaling: spec.scaling.to_string(),
        ring_degree: spec.ring_degree,
        slots: spec.slots,
        secure: parties.is_secure(),
        modulus_bits: parties.secret.parameters().modulus_bits().ceil(),
        products_left: spec.products,
        samples: repeats,
        seconds: percentile(&refreshing[1..], 50),
        precision_bits: -mean(&errors).log2(),
        worst_precision_bits: -percentile(&errors, 100).log2(),
        promised_precision_bits: promised,
        key_seconds: keying[0],
        key_mb: parties.key_bytes as f64 / 1e6,
        process_peak_mb: peak_megabytes(std::process::id()),
        product_error: noise[0].0,
        product_error_bound: noise[0].1,
        squarings_refreshes: parties.evaluator.refreshes() - before,
        squarings_seconds: squaring.iter().sum(),
        squarings_error: noise[SQUARINGS - 1].0,
        squarings_error_bound: noise[SQUARINGS - 1].1,
        noise,
    })
}

fn findings(rows: &[Row]) -> Result<Findings, Error> {
    let mut precision =
        Bars::grouped("precision", "Precision after a refresh", Axis::linear("Bits"));
    let mut curves = Vec::new();
    for policies in rows.chunk_by(|a, b| a.set() == b.set()) {
        let first = &policies[0];
        precision.bar("mean error", first.set(), first.precision_bits);
        precision.bar("worst slot", first.set(), first.worst_precision_bits);
        precision.bar("the evaluator's bound", first.set(), first.promised_precision_bits);
        let (name, title) =
            (format!("noise-{}-{}-{}", first.kind, first.ring_degree, first.slots), first.set());
        let mut curve =
            Lines::new(name, title, Axis::whole("Squarings"), Axis::log("Largest error"));
        for row in policies {
            let bound_series = format!("{}, bound", row.scaling);
            for (depth, &(error, bound)) in (1..).zip(&row.noise) {
                curve.point(&row.scaling, depth.into(), error);
                curve.point(&bound_series, depth.into(), bound);
            }
            curve.dash(bound_series);
        }
        curves.push(curve);
    }
    let findings = Findings::new(rows)?
        .method(
            "Every slot holds a complex number of modulus 1, encrypted under the public key and \
             refreshed on one thread. Precision is -log₂ of the mean error, of the worst, and of \
             the evaluator's bound. The assisted refresh has no network here. Memory is the peak \
             of the process so far. Where \"secure\" is false, the modulus is too large for the ring.",
        )
        .method(format!(
            "The same values, encrypted under the secret key so that little noise is there at the \
             start, are then squared {SQUARINGS} times, with refreshes as needed. The paper's \
             Proposition 1 says that one product has less noise at a fixed modulus: compare \
             \"product_error\". The \"squarings\" columns show what each policy costs in depth."
        ))
        .summary_columns(&[
            "kind",
            "scaling",
            "ring_degree",
            "slots",
            "secure",
            "seconds",
            "precision_bits",
            "key_mb",
            "product_error",
            "squarings_refreshes",
            "squarings_error",
        ])
        .chart(precision);
    Ok(curves.into_iter().fold(findings, Findings::chart))
}
