//! What an experiment is given to work with.

use std::fmt::Display;
use std::path::Path;

use ringfed_protocol::Config;
use ringfed_simulation::{Error, Host};
use serde::de::{DeserializeOwned, value};

/// The flags that all experiments share, and the way back to the user.
pub struct Context<'a> {
    /// Starts nodes, and says when to stop.
    pub host: &'a Host,
    /// Whether to run a size that takes seconds.
    pub quick: bool,
    /// `--config`.
    pub config_file: Option<&'a Path>,
    /// Each `--set`.
    pub overrides: &'a [String],
    /// Shows one line of progress.
    pub on_progress: &'a (dyn Fn(&str) + Sync),
}

impl Context<'_> {
    /// Shows a line, and fails if the user has asked to stop. A long loop that has nothing to say
    /// calls [`Host::check`].
    pub(super) fn progress(&self, line: impl Display) -> Result<(), Error> {
        self.host.check()?;
        (self.on_progress)(&line.to_string());
        Ok(())
    }

    /// The experiment's `defaults`, with the user's settings on top.
    pub(super) fn config(&self, defaults: &Config) -> Result<Config, Error> {
        Ok(defaults.overlaid(self.config_file, self.overrides)?)
    }

    /// Refuses a `--set` of a key that a flag would overrule. `swept` pairs keys with their flags.
    pub(super) fn refuse_swept(&self, swept: &[(&str, &str)]) -> Result<(), Error> {
        let mut keys =
            self.overrides.iter().filter_map(|line| Some(line.split_once('=')?.0.trim()));
        match keys.find_map(|given| swept.iter().find(|(key, _)| *key == given)) {
            Some((key, flag)) => Err(Error::BadInput(format!("{key} is swept here; use {flag}"))),
            None => Ok(()),
        }
    }

    /// The values of a swept flag: those `given`, or else the default for this size of run.
    pub(super) fn sweep<T: Clone>(&self, given: &[T], quick: &[T], full: &[T]) -> Vec<T> {
        match given {
            [] if self.quick => quick.to_vec(),
            [] => full.to_vec(),
            _ => given.to_vec(),
        }
    }
}

/// The settings with the relay's faults `severity` times as frequent.
pub(super) fn with_severity(config: &Config, severity: f64) -> Result<Config, Error> {
    let mut config = config.clone();
    let relay = &mut config.relay;
    (relay.p_good, relay.p_bad) = (severity * relay.p_good, severity * relay.p_bad);
    relay.loss = relay.loss.map(|loss| severity * loss);
    config.check()?;
    Ok(config)
}

/// Reads a flag's value as the same word is read in a configuration file.
pub(super) fn word<T: DeserializeOwned>(text: &str) -> Result<T, value::Error> {
    T::deserialize(value::StrDeserializer::new(text))
}
