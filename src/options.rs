//! Options that several commands share.

use std::path::{Path, PathBuf};

use ringfed_protocol::{Config, Node};

use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Settings {
    /// A TOML file of settings
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Change one setting; strings need no quotes (repeatable)
    #[arg(long = "set", value_name = "SECTION.KEY=VALUE")]
    overrides: Vec<String>,
}

impl Settings {
    pub(crate) fn over(&self, defaults: &Config) -> Result<Config, Failure> {
        Ok(defaults.overlaid(self.config.as_deref(), &self.overrides)?)
    }

    /// A provisioned node, and its settings.
    pub(crate) fn open(&self, folder: &Path) -> Result<(Node, Config), Failure> {
        let node = Node::open(folder)?;
        let config = node.config(self.config.as_deref(), &self.overrides)?;
        Ok((node, config))
    }

    /// For a command whose arguments, not its settings, say how many participants there are.
    pub(crate) fn for_participants(
        &self,
        defaults: &Config,
        count: usize,
    ) -> Result<Config, Failure> {
        let overrides =
            [&self.overrides[..], &[format!("federation.participants={count}")]].concat();
        Ok(defaults.overlaid(self.config.as_deref(), &overrides)?)
    }
}

#[derive(clap::Args)]
pub(crate) struct NodeOptions {
    /// The node's folder, as `ringfed provision` made it
    folder: PathBuf,
    #[command(flatten)]
    settings: Settings,
}

impl NodeOptions {
    pub(crate) fn open(&self) -> Result<(Node, Config), Failure> {
        let (node, config) = self.settings.open(&self.folder)?;
        tracing::info!(number = node.roster.number, fingerprint = %node.roster.digest(), "roster");
        if let Some(warning) = node.roster.privacy.warning() {
            tracing::warn!("{warning}");
        }
        Ok((node, config))
    }
}
