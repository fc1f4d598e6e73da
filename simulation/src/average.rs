//! `ringfed average`: one real round over tensors that the user brings.

use std::path::{Path, PathBuf};
use std::time::Duration;

use ringfed_aggregation::check_update;
use ringfed_protocol::message::MAX_WEIGHT;
use ringfed_protocol::{Config, storage};

use crate::local::{Federation, copy, scratch_folder};
use crate::{Error, Host, Summary};

/// What to average.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Average {
    /// Safetensors files of one layout, a participant each.
    pub inputs: Vec<PathBuf>,
    /// A weight for each file. Without any, all count alike.
    pub weights: Vec<f64>,
    /// Where the mean goes.
    pub output: PathBuf,
}

impl Average {
    /// The mean of `inputs` under `weights`, to be written to `output`.
    pub fn new(inputs: Vec<PathBuf>, weights: Vec<f64>, output: PathBuf) -> Self {
        Self { inputs, weights, output }
    }
}

/// The settings from which [`average`] starts. Nothing is waited for but work in progress, so
/// the timeout only has to outlast the largest model.
pub fn average_defaults() -> Config {
    let mut config = Config::default();
    config.federation.round_timeout = Duration::from_secs(3600);
    config
}

/// Writes the weighted mean of all the inputs, or nothing.
pub fn average(host: &Host, job: &Average, config: &Config) -> Result<Summary, Error> {
    let weights = whole_weights(&job.weights, job.inputs.len()).map_err(Error::BadInput)?;
    let mut config = config.clone();
    let federation = &mut config.federation;
    (federation.participants, federation.rounds, federation.fraction) = (weights.len(), 1, 1.0);
    federation.min_participants = Some(weights.iter().filter(|&&weight| weight > 0).count());
    federation.max_abandoned = Some(1);
    config.check()?;
    check_output(job)?;
    check_inputs(&job.inputs, &config)?;

    let scratch = scratch_folder()?;
    let federation = Federation::open(scratch.path(), &config)?;
    let arguments = |index: usize| {
        let mut update = std::ffi::OsString::from("--update=");
        update.push(&job.inputs[index]);
        vec![update, format!("--weight={}", weights[index]).into()]
    };
    let rounds = federation.run(host, arguments, |_| Ok(()))?;
    copy(&federation.model_file(), &job.output)?;
    Ok(Summary::of(&config, &rounds))
}

/// The protocol counts examples, so other weights are scaled up to the largest count it allows.
fn whole_weights(weights: &[f64], files: usize) -> Result<Vec<u64>, String> {
    if weights.is_empty() {
        return Ok(vec![1; files]);
    }
    if weights.len() != files {
        return Err(format!(
            "--weights has {} values for {files} files; give one for each",
            weights.len()
        ));
    }
    if let Some(weight) = weights.iter().find(|weight| !(0.0..=f64::MAX).contains(*weight)) {
        return Err(format!(
            "--weights has {weight}, but a weight must be finite and not negative"
        ));
    }
    let largest = weights.iter().copied().fold(0.0, f64::max);
    if largest == 0.0 {
        return Err("all --weights are zero; at least one must be positive".into());
    }
    let are_counts =
        largest <= MAX_WEIGHT as f64 && weights.iter().all(|weight| weight.fract() == 0.0);
    let whole =
        |&weight: &f64| if are_counts { weight } else { weight / largest * MAX_WEIGHT as f64 };
    Ok(weights.iter().map(|weight| whole(weight).round() as u64).collect())
}

fn check_output(Average { inputs, output, .. }: &Average) -> Result<(), Error> {
    let folder = output.parent().filter(|folder| *folder != Path::new(""));
    let real = output.canonicalize().ok();
    let problem = if output.is_dir() || folder.is_some_and(|folder| !folder.is_dir()) {
        "must name a file in a folder that exists"
    } else if real.is_some() && inputs.iter().any(|input| input.canonicalize().ok() == real) {
        "is also an input; choose another name"
    } else {
        return Ok(());
    };
    Err(Error::BadInput(format!("--output {output:?} {problem}")))
}

fn check_inputs(inputs: &[PathBuf], config: &Config) -> Result<(), Error> {
    let mut expected = None;
    for path in inputs {
        let (update, _) =
            storage::load_model(path, config.limits.max_parameters).map_err(Error::bad_input)?;
        let layout = update.layout();
        let in_file = |problem: String| Error::BadInput(format!("{path:?}: {problem}"));
        config.limits.admit(&layout).map_err(in_file)?;
        let differs = |error| in_file(format!("{error} (the layout is that of {:?})", inputs[0]));
        expected.get_or_insert(layout.clone()).check(&layout).map_err(differs)?;
        let checked = check_update(&update, config.crypto.range, config.crypto.out_of_range());
        checked.map_err(|error| in_file(error.to_string()))?;
    }
    Ok(())
}
