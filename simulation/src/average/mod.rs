//! `ringfed average`: one real round over tensors that the user brings.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ringfed_aggregation::exact::{Difference, SharedState};
use ringfed_aggregation::{self as aggregation, Layout, OutOfRange, Tensors, check_update};
use ringfed_protocol::config::Weights;
use ringfed_protocol::message::MAX_WEIGHT;
use ringfed_protocol::{Config, storage};

use crate::local::{Federation, scratch_folder};
use crate::{Error, Host, Summary};

mod width;

use width::Magnitudes;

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
    let weights = whole_weights(&job.weights, job.inputs.len())?;
    let mut config = config.clone();
    let federation = &mut config.federation;
    (federation.participants, federation.rounds, federation.fraction) = (weights.len(), 1, 1.0);
    federation.min_participants = Some(weights.iter().filter(|&&weight| weight > 0).count());
    federation.max_abandoned = Some(1);
    config.check()?;
    let mut counted = weights.iter().filter(|&&weight| weight > 0);
    let first = counted.next();
    if config.federation.weights == Weights::Equal && counted.any(|other| Some(other) != first) {
        return Err(Error::bad_input(
            "--weights differ, but federation.weights is \"equal\"; leave one of them out",
        ));
    }
    check_output(job)?;
    // Differences from a file keep what all files share. A range is for the values themselves.
    let heaviest = weights.iter().position(|weight| Some(weight) == weights.iter().max());
    let base = heaviest.filter(|_| config.crypto.is_range_auto()).map(|index| &*job.inputs[index]);
    let (layout, magnitudes) = read_inputs(&job.inputs, &weights, base, &config)?;
    magnitudes.fit(&mut config.crypto, &layout, &weights)?;

    let scratch = scratch_folder()?;
    let federation = Federation::open(scratch.path(), &config)?;
    let arguments = |index: usize| {
        let weight = format!("--weight={}", weights[index]).into();
        let mut own =
            vec![path_flag("--update=", &job.inputs[index]), weight, "--no-dither".into()];
        own.extend(base.filter(|_| index == 0).map(|base| path_flag("--base=", base)));
        own
    };
    let rounds = federation.run(host, arguments, |_| Ok(()))?;

    let (mean, metadata) = storage::load_model(
        &federation.model_folder().join(storage::MODEL_FILE),
        config.limits.max_parameters,
    )?;
    storage::replace(&job.output, |file| mean.write_with_metadata(&metadata, file))?;
    Ok(Summary::of(&config, &rounds))
}

/// As one word, since a path may start with a dash.
fn path_flag(flag: &str, path: &Path) -> OsString {
    [flag.as_ref(), path.as_os_str()].into_iter().collect()
}

/// The protocol counts examples, so other weights are scaled up to the largest count it allows.
fn whole_weights(weights: &[f64], files: usize) -> Result<Vec<u64>, Error> {
    if weights.is_empty() {
        return Ok(vec![1; files]);
    }
    if weights.len() != files {
        return Err(Error::BadInput(format!(
            "--weights has {} values for {files} files; give one for each",
            weights.len()
        )));
    }
    if let Some(weight) = weights.iter().find(|weight| !(0.0..=f64::MAX).contains(*weight)) {
        return Err(Error::BadInput(format!(
            "--weights has {weight}, but a weight must be finite and not negative"
        )));
    }
    let largest = weights.iter().copied().fold(0.0, f64::max);
    if largest == 0.0 {
        return Err(Error::bad_input("all --weights are zero; at least one must be positive"));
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

/// Checks every file. Returns their layout, and their magnitudes if there is a `base`.
fn read_inputs(
    inputs: &[PathBuf],
    weights: &[u64],
    base: Option<&Path>,
    Config { crypto, limits, .. }: &Config,
) -> Result<(Layout, Magnitudes), Error> {
    let in_file = |path: &Path, problem: String| Error::BadInput(format!("{path:?}: {problem}"));
    let load = |path: &Path| {
        let (update, _) =
            storage::load_model(path, limits.max_parameters).map_err(Error::bad_input)?;
        limits.admit(&update.layout()).map_err(|problem| in_file(path, problem)).map(|()| update)
    };
    let first_path = base.unwrap_or(&inputs[0]);
    let first = SharedState::of(load(first_path)?.into());
    let difference = |path: &Path, update: &Tensors| {
        Difference::new(&first, update, None, None).map_err(|error| in_file(path, refusal(error)))
    };
    difference(first_path, first.model())?;
    let (layout, mut magnitudes) = (first.model().layout(), Magnitudes::default());
    for (path, &weight) in inputs.iter().zip(weights) {
        let update = load(path)?;
        let differs =
            |error| in_file(path, format!("{error} (the layout is that of {first_path:?})"));
        layout.check(&update.layout()).map_err(differs)?;
        if base.is_none() {
            // A file of weight zero is never uploaded, so no range applies to it.
            let beyond = if weight > 0 { crypto.out_of_range() } else { OutOfRange::Clip };
            check_update(&update, crypto.range, beyond)
                .map_err(|error| in_file(path, refusal(error)))?;
        } else if let (difference, 1..) = (difference(path, &update)?, weight) {
            magnitudes.include(&update, difference.scales());
        }
    }
    Ok((layout, magnitudes))
}

fn refusal(error: aggregation::Error) -> String {
    match error {
        aggregation::Error::OutOfRange { tensor, index, value, limit } => format!(
            "tensor {tensor:?} holds {value} at index {index}, outside ±{limit:?}; leave \
             crypto.range out, and values may be of any size"
        ),
        aggregation::Error::InfinityChanged { tensor, index, .. } => format!(
            "tensor {tensor:?} is finite at index {index}, and infinite in another file; only an \
             infinity that all files share has a mean"
        ),
        other => other.to_string(),
    }
}
