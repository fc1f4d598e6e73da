//! `ringfed average`: one real round over tensors that the user brings.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ringfed_aggregation::{self as aggregation, Layout, OutOfRange, Tensors, check_update};
use ringfed_protocol::message::MAX_WEIGHT;
use ringfed_protocol::{Config, storage};

use crate::local::{Federation, scratch_folder};
use crate::{Error, Host, Summary};

mod scales;

use scales::Magnitudes;
pub use scales::Scales;

/// Stands for a `crypto.range` that nobody has set. Anything but [`average`] takes it for 64.
const RANGE_OF_THE_FILES: f64 = 64f64.next_up();
const SCALES_FILE: &str = "scales.json";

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
///
/// While `crypto.range` is left as it is here, each tensor's range comes from the files. Any range
/// that the caller sets, 64 too, holds for all tensors.
pub fn average_defaults() -> Config {
    let mut config = Config::default();
    config.federation.round_timeout = Duration::from_secs(3600);
    config.crypto.range = RANGE_OF_THE_FILES;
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
    check_output(job)?;
    let (layout, magnitudes) = read_inputs(&job.inputs, &weights, &config)?;
    let scales = magnitudes.map(|magnitudes| {
        let scales = magnitudes.fit(&mut config.crypto);
        let settings = config.crypto.settings();
        magnitudes.warn_of_loss(&scales, settings, &layout, &weights).map(|()| scales)
    });
    let scales = scales.transpose()?;

    let scratch = scratch_folder()?;
    let federation = Federation::open(scratch.path(), &config)?;
    let scales_file = scratch.path().join(SCALES_FILE);
    scales.iter().try_for_each(|scales| scales.save(&scales_file))?;
    let arguments = |index: usize| {
        let weight = format!("--weight={}", weights[index]).into();
        let mut own = vec![path_flag("--update=", &job.inputs[index]), weight];
        own.extend(scales.as_ref().map(|_| path_flag("--scales=", &scales_file)));
        own
    };
    let rounds = federation.run(host, arguments, |_| Ok(()))?;

    let (mut mean, metadata) = storage::load_model(
        &federation.model_folder().join(storage::MODEL_FILE),
        config.limits.max_parameters,
    )?;
    if let Some(scales) = scales {
        scales.undo(&mut mean);
    }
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

/// Checks every file. Returns their layout, and their magnitudes if the ranges depend on them.
fn read_inputs(
    inputs: &[PathBuf],
    weights: &[u64],
    config: &Config,
) -> Result<(Layout, Option<Magnitudes>), Error> {
    let Config { crypto, limits, .. } = config;
    let mut expected = None;
    let mut magnitudes = (crypto.range == RANGE_OF_THE_FILES).then(Magnitudes::default);
    for (path, &weight) in inputs.iter().zip(weights) {
        let (update, _) =
            storage::load_model(path, limits.max_parameters).map_err(Error::bad_input)?;
        let layout = update.layout();
        let in_file = |problem: String| Error::BadInput(format!("{path:?}: {problem}"));
        limits.admit(&layout).map_err(in_file)?;
        let differs = |error| in_file(format!("{error} (the layout is that of {:?})", inputs[0]));
        expected.get_or_insert(layout.clone()).check(&layout).map_err(differs)?;

        // A file of weight zero is never uploaded, so no range applies to it.
        let is_bounded = weight > 0 && magnitudes.is_none();
        let beyond = if is_bounded { crypto.out_of_range() } else { OutOfRange::Clip };
        check_update(&update, crypto.range, beyond).map_err(|error| in_file(refusal(error)))?;
        if let Some(magnitudes) = magnitudes.as_mut().filter(|_| weight > 0) {
            magnitudes.include(&update);
        }
    }
    Ok((expected.unwrap_or_else(|| Tensors::default().layout()), magnitudes))
}

fn refusal(error: aggregation::Error) -> String {
    match error {
        aggregation::Error::OutOfRange { tensor, index, value, limit } => format!(
            "tensor {tensor:?} holds {value} at index {index}, outside ±{limit:?}; leave \
             crypto.range out, and each tensor gets a range that fits it"
        ),
        other => other.to_string(),
    }
}
