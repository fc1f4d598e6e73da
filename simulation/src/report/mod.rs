//! Tables, charts, and the self-contained page that shows them.

use std::path::Path;

use ringfed_protocol::{Config, storage};
use serde::Serialize;

use crate::Error;

mod chart;
mod origin;
mod page;
mod simulation;
mod table;

pub use chart::{Axis, Bars, Chart, Lines, Value};
pub use origin::note_arguments;
pub use origin::{Origin, peak_megabytes, system_kilobytes};
pub use table::Row;
pub use table::Table;

/// The page's name in an output folder.
pub const REPORT_FILE: &str = "report.html";

/// What one experiment or simulation has to show.
#[derive(Debug)]
#[must_use]
pub struct Findings {
    pub rows: Table,
    summary: Option<Table>,
    method: Vec<String>,
    figures: Vec<(String, String)>,
    charts: Vec<Chart>,
    settings: Vec<(String, String)>,
}

impl Findings {
    /// `rows` are flat structs. They become the CSV and JSON files, field for field.
    pub fn new(rows: &[impl Serialize]) -> Result<Self, Error> {
        let (method, figures, charts, settings) = Default::default();
        Ok(Self { rows: Table::of(rows)?, summary: None, method, figures, charts, settings })
    }

    /// Adds a paragraph on how the rows were measured.
    pub fn method(mut self, paragraph: impl Into<String>) -> Self {
        self.method.push(paragraph.into());
        self
    }

    /// Adds a number, with its unit, to those shown large at the top.
    pub fn figure(mut self, label: impl Into<String>, value: impl Into<String>) -> Self {
        self.figures.push((label.into(), value.into()));
        self
    }

    /// Adds a chart, which is also saved as an SVG file.
    pub fn chart(mut self, chart: impl Into<Chart>) -> Self {
        self.charts.push(chart.into());
        self
    }

    /// Shows `table` first, and alone on the terminal. For rows that are too many to read.
    pub fn summary(mut self, table: Table) -> Self {
        self.summary = Some(table);
        self
    }

    /// Makes a [`summary`](Self::summary) of these columns. For rows that are too wide to read.
    pub fn summary_columns(self, columns: &[&str]) -> Self {
        let table = self.rows.select(columns);
        self.summary(table)
    }

    /// Adds settings, as a file that `--config` reads.
    pub fn settings(mut self, label: impl Into<String>, config: &Config) -> Result<Self, Error> {
        self.settings.push((label.into(), config.to_toml()?));
        Ok(self)
    }

    pub fn headline(&self) -> &Table {
        self.summary.as_ref().unwrap_or(&self.rows)
    }
}

#[derive(Debug)]
pub struct Report {
    title: String,
    pub origin: Origin,
    warnings: Vec<String>,
    pub sections: Vec<Section>,
}

#[derive(Debug)]
pub struct Section {
    /// The start of its files' names.
    pub name: &'static str,
    pub title: &'static str,
    pub findings: Findings,
    /// The name of each chart's file, and its content.
    pictures: Vec<(String, String)>,
}

impl Report {
    pub fn new(title: impl Into<String>) -> Self {
        let (warnings, sections) = Default::default();
        Self { title: title.into(), origin: Origin::of_this_process(), warnings, sections }
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    pub fn add(&mut self, name: &'static str, title: &'static str, findings: Findings) {
        let draw = |chart: &Chart| Some((format!("{name}-{}.svg", chart.name()), chart.to_svg()?));
        let pictures = findings.charts.iter().filter_map(draw).collect();
        self.sections.push(Section { name, title, findings, pictures });
    }

    /// Writes the page, and each chart beside it.
    pub fn save(&self, out: &Path) -> Result<(), Error> {
        let write = |name: &str, text: &str| {
            storage::replace(&out.join(name), |file| file.write_all(text.as_bytes()))
        };
        for (name, svg) in self.sections.iter().flat_map(|section| &section.pictures) {
            write(name, svg)?;
        }
        Ok(write(REPORT_FILE, &page::Page(self).to_string())?)
    }
}
