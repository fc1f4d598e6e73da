//! `ringfed simulate` and `ringfed run`: training a built-in model on a Dirichlet partition of a
//! data set, or the model of the user's script.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use ringfed_learning::Split;
use ringfed_participant::{data_source, partition};
use ringfed_protocol::storage::{self, Journal, MODEL_FILE, SavedModel};
use ringfed_protocol::{Config, Protocol};

use crate::local::{CONFIG_FILE, Federation, scratch_folder};
use crate::report::REPORT_FILE;
use crate::{Error, Host, Round, Script, Summary};

/// The nodes' folders, inside the output folder.
const STATE_FOLDER: &str = "state";
const SUMMARY_FILE: &str = "summary.json";

/// A finished simulation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulation {
    /// The settings that reproduce it.
    pub config: Config,
    /// The user's script, unless a built-in model was trained.
    pub script: Option<String>,
    /// For each participant, how many examples it has of each class. Empty for a script.
    pub class_counts: Vec<Vec<usize>>,
    /// Every round, abandoned ones too.
    pub rounds: Vec<Round>,
    /// What `summary.json` holds.
    pub summary: Summary,
}

/// The settings of the run in `out`, if there is one to resume.
pub fn resumed_config(out: &Path) -> Result<Option<Config>, Error> {
    let file = out.join(STATE_FOLDER).join(CONFIG_FILE);
    Ok(file.exists().then(|| Config::load(Some(&file), &[])).transpose()?)
}

/// Runs a federation of processes on this machine, and writes its results to `out`.
///
/// With `resume`, a run that `out` already holds goes on from its last committed round.
pub fn simulate(
    host: &Host,
    config: &Config,
    out: Option<&Path>,
    resume: bool,
    mut on_round: impl FnMut(&Round),
) -> Result<Simulation, Error> {
    train(host, config, None, out, resume, &mut on_round)
}

/// Like [`simulate`], with a copy of the user's script as each participant.
pub fn run_script(
    host: &Host,
    config: &Config,
    script: &Script<'_>,
    out: Option<&Path>,
    resume: bool,
    mut on_round: impl FnMut(&Round),
) -> Result<Simulation, Error> {
    train(host, config, Some(script), out, resume, &mut on_round)
}

fn train(
    host: &Host,
    config: &Config,
    script: Option<&Script<'_>>,
    out: Option<&Path>,
    resume: bool,
    on_round: &mut dyn FnMut(&Round),
) -> Result<Simulation, Error> {
    let mut config = config.clone();
    config.data.dir = config.data.dir.map(|dir| std::path::absolute(&dir).unwrap_or(dir));
    config.check()?;
    if !resume {
        config.check_for(Protocol::V2, config.federation.min_participants.unwrap_or(1))?;
    }
    let class_counts = match script {
        Some(_) => Vec::new(),
        None => class_counts(&config).map_err(Error::bad_input)?,
    };
    let scratch = out.is_none().then(scratch_folder).transpose()?;
    let folder: PathBuf =
        out.or(scratch.as_ref().map(|scratch| scratch.path())).into_iter().collect();
    check_folder(&folder, &mut config, resume)?;

    let federation = Federation::open(&folder.join(STATE_FOLDER), &config)?;
    let mut journal = Journal::open_in(&folder)?;
    let arguments = |index| {
        let flags = ["--seeded-dither", "--partition", "--evaluate"];
        flags[..if index == 0 { 3 } else { 2 }].iter().map(OsString::from).collect()
    };
    let keep = |round: &Round| {
        on_round(round);
        Ok(journal.append(round.record.round, round)?)
    };
    let rounds = match script {
        Some(script) => federation.run_script(host, script, keep)?,
        None => federation.run(host, arguments, keep)?,
    };

    let summary = Summary::of(&config, &rounds);
    let script = script.map(|script| script.name.clone());
    let simulation = Simulation { config, script, class_counts, rounds, summary };
    if let Some(out) = out {
        let max_parameters = simulation.config.limits.max_parameters;
        SavedModel::new(out).replace_from(&federation.model_folder(), max_parameters)?;
        storage::replace(&out.join(SUMMARY_FILE), |file| {
            serde_json::to_writer_pretty(&mut *file, &simulation.summary)?;
            writeln!(file)
        })?;
        simulation.report()?.save(out)?;
    }
    Ok(simulation)
}

/// This also finds bad data before any process starts.
fn class_counts(config: &Config) -> Result<Vec<Vec<usize>>, ringfed_participant::Error> {
    let source = data_source(config)?;
    let labels = source.labels(Split::Train)?;
    source.labels(Split::Test)?;
    let classes = labels.iter().max().map_or(0, |&last| usize::from(last) + 1);
    let count = |rows: Vec<usize>| {
        let mut counts = vec![0; classes];
        rows.into_iter().for_each(|row| counts[usize::from(labels[row])] += 1);
        counts
    };
    Ok(partition(config, &labels)?.into_iter().map(count).collect())
}

fn check_folder(out: &Path, config: &mut Config, resume: bool) -> Result<(), Error> {
    match resumed_config(out)? {
        Some(mut earlier) if resume => {
            earlier.federation.rounds = config.federation.rounds;
            earlier.federation.round_timeout = config.federation.round_timeout;
            earlier.federation.max_abandoned = config.federation.max_abandoned;
            earlier.limits = config.limits.clone();
            // A run goes on under its own roster, whose range may be release 1's default.
            config.crypto.range_auto &= earlier.crypto.range_auto;
            (earlier == *config).then_some(()).ok_or(Error::BadInput(format!(
                "{out:?} holds a run with other settings; on resuming, only federation.rounds, \
                 round_timeout, max_abandoned and [limits] may change"
            )))
        }
        Some(_) => Err(Error::BadInput(format!(
            "{out:?} already holds a run; pass --resume to go on with it, or name another folder"
        ))),
        None => {
            let ours =
                [Journal::FILE, SUMMARY_FILE, MODEL_FILE, REPORT_FILE].map(|name| out.join(name));
            let taken = ours.into_iter().find(|path| path.exists());
            taken.map_or(Ok(()), |path| Err(Error::bad_input(storage::StorageError::Exists(path))))
        }
    }
}
