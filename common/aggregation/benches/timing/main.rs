//! Looks for running times that depend on a secret, after Reparaz, Balasch and Verbauwhede, "Dude,
//! is my code constant time?" (DATE 2017).
//!
//! ```text
//! cargo bench -p ringfed-aggregation --bench timing -- [seconds for each row] [part of a name]
//! ```
//!
//! Calls on zeros, on one fixed secret and on fresh secrets are interleaved at random, and the first
//! two classes are each compared with the third. The run fails if a real target shows a difference,
//! or if a planted leak shows none. Passing is evidence about one binary on one CPU, and no proof.

mod measure;
mod planted;
mod statistics;
mod targets;

use std::error::Error;
use std::process::ExitCode;
use std::time::Duration;

use ringfed_simd::Simd;

use crate::measure::{Target, measure};
use crate::statistics::{THRESHOLD, largest_t, resolution};

/// Fewer calls than this show too little to pass.
const FEWEST_SAMPLES: usize = 3000;

fn main() -> Result<ExitCode, Box<dyn Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let (mut duration, mut filter) = (Duration::from_secs(4), String::new());
    for argument in std::env::args().skip(1).filter(|argument| argument != "--bench") {
        match argument.parse() {
            Ok(seconds) => duration = Duration::try_from_secs_f64(seconds)?,
            Err(_) => filter = argument,
        }
    }

    let mut rows: Vec<_> =
        planted::all().into_iter().map(|t| ("planted".into(), t, true)).collect();
    for simd in Simd::supported() {
        let path = format!("{:?}", simd.level()).to_lowercase();
        rows.extend(targets::on_path(simd)?.into_iter().map(|t| (path.clone(), t, false)));
    }
    rows.extend(targets::without_paths().into_iter().map(|t| ("any".into(), t, false)));
    rows.retain(|(group, target, _)| format!("{group} {}", target.name).contains(&filter));
    if rows.is_empty() {
        return Err(format!("no row has {filter:?} in its name; leave it out to run all").into());
    }

    println!(
        "A row differs if |t| > {THRESHOLD}. It would have if a class took `resolves` longer."
    );
    println!("{:38}  samples  median ns  |t| zeros  |t| fixed  resolves ns", "");
    let mut failures = 0;
    for (group, target, leaks) in rows {
        failures += usize::from(!judge(&group, target, leaks, duration)?);
    }
    println!("{failures} rows failed");
    Ok(if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Prints a row, and returns whether it shows what it should.
fn judge(
    group: &str,
    mut target: Target,
    leaks: bool,
    duration: Duration,
) -> Result<bool, ringfed_ring::Error> {
    let times = measure(&mut target, duration)?;
    let [zeros, fixed, fresh] = &times.classes;
    let (t_zeros, t_fixed) = (largest_t(zeros, fresh), largest_t(fixed, fresh));
    let (samples, differs) = (times.samples(), t_zeros.max(t_fixed) > THRESHOLD);
    let (passes, verdict) = match (leaks, differs) {
        (true, true) => (true, "found"),
        (true, false) => (false, "MISSED"),
        (false, true) => (false, "DEPENDS ON THE SECRET"),
        (false, false) if samples < FEWEST_SAMPLES => (false, "TOO FEW SAMPLES"),
        (false, false) => (true, "ok"),
    };
    println!(
        "{group:8} {:29} {samples:8} {:10.0} {t_zeros:10.1} {t_fixed:10.1} {:12}  {verdict}",
        target.name,
        times.median,
        resolution(fresh),
    );
    Ok(passes)
}
