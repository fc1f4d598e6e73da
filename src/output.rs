//! Results go to standard output; progress, logs and errors to standard error.

use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr, stdout};

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::failure::Failure;

const JSON_VERSION: u32 = 1;

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Output {
    /// Print the result as one JSON object, and nothing else, on standard output
    #[arg(long, global = true)]
    json: bool,
    /// The form of the log on standard error; RINGFED_LOG=warn|info|debug sets its level
    #[arg(long, global = true, value_enum, default_value_t = LogFormat::Text)]
    log_format: LogFormat,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

impl Output {
    pub(crate) fn start_logging(&self, default_level: &str) -> Result<(), Failure> {
        let level = std::env::var("RINGFED_LOG").ok().filter(|level| !level.is_empty());
        let level: tracing::Level =
            level.as_deref().unwrap_or(default_level).parse().map_err(|_| {
                Failure::bad_input("RINGFED_LOG must be error, warn, info, debug or trace")
            })?;
        let filter =
            Targets::new().with_target("ringfed", level).with_default(tracing::Level::ERROR);
        let lines = tracing_subscriber::fmt::layer().with_writer(stderr).with_target(false);
        let registry = tracing_subscriber::registry().with(filter);
        match self.log_format {
            LogFormat::Text => registry.with(lines.with_ansi(stderr().is_terminal())).init(),
            LogFormat::Json => registry.with(lines.json().flatten_event(true)).init(),
        }
        Ok(())
    }

    /// Prints `result` as JSON if that was asked for, and otherwise `text`.
    pub(crate) fn result(
        &self,
        result: &impl Serialize,
        text: impl Display,
    ) -> Result<(), Failure> {
        if self.json { print_json(result) } else { print(text) }
    }

    /// As [`result`](Self::result), for a format that has a version of its own.
    pub(crate) fn document(
        &self,
        document: &impl Serialize,
        text: impl Display,
    ) -> Result<(), Failure> {
        if self.json { print_object(document) } else { print(text) }
    }

    pub(crate) fn is_json(&self) -> bool {
        self.json
    }

    /// As [`result`](Self::result), where standard output may hold a table: `text` stays off it.
    pub(crate) fn beside_table(
        &self,
        result: &impl Serialize,
        text: impl Display,
    ) -> Result<(), Failure> {
        match self.log_format {
            _ if self.json => return print_json(result),
            LogFormat::Json => tracing::info!("{text}"),
            LogFormat::Text => drop(writeln!(stderr(), "{text}")),
        }
        Ok(())
    }

    pub(crate) fn error(&self, failure: &Failure) {
        match self.log_format {
            LogFormat::Json if tracing::dispatcher::has_been_set() => tracing::error!("{failure}"),
            _ => drop(writeln!(stderr(), "error: {failure}")),
        }
    }
}

/// Prints an object of the command's own, with the version of such objects before its fields.
pub(crate) fn print_json(fields: &impl Serialize) -> Result<(), Failure> {
    #[derive(Serialize)]
    struct Versioned<T> {
        version: u32,
        #[serde(flatten)]
        fields: T,
    }
    print_object(&Versioned { version: JSON_VERSION, fields })
}

fn print_object(object: &impl Serialize) -> Result<(), Failure> {
    print(serde_json::to_string(object).map_err(Failure::other)?)
}

fn print(text: impl Display) -> Result<(), Failure> {
    writeln!(stdout(), "{text}")
        .map_err(|error| Failure::other(format!("cannot print the result: {error}")))
}

/// A bar that is drawn on a terminal only, and goes away when dropped.
pub(crate) struct Progress(ProgressBar);

impl Progress {
    /// `counter` is an indicatif template, such as `{pos}/{len} rounds`.
    pub(crate) fn new(length: u64, counter: &str) -> Self {
        Self::styled(length, &format!("{{bar:40}} {counter} {{elapsed}} {{msg}}"))
    }

    /// For work of unknown length.
    pub(crate) fn spinner() -> Self {
        Self::styled(0, "{spinner} {elapsed}")
    }

    fn styled(length: u64, template: &str) -> Self {
        let style = ProgressStyle::with_template(template);
        let bar = ProgressBar::new(length).with_finish(indicatif::ProgressFinish::AndClear);
        let bar = bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        bar.enable_steady_tick(std::time::Duration::from_millis(250));
        Self(bar)
    }

    /// Prints a line above the bar, terminal or not.
    pub(crate) fn line(&self, text: impl Display) {
        self.0.suspend(|| drop(writeln!(stderr(), "{text}")));
    }
}

impl std::ops::Deref for Progress {
    type Target = ProgressBar;

    fn deref(&self) -> &ProgressBar {
        &self.0
    }
}
