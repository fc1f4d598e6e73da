//! Flags that `serve`, `infer` and `stream` share.

use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use ringfed_learning::{Architecture, Dataset};
use ringfed_participant::{activation_of, card_of};
use ringfed_protocol::storage::{self, StorageError};
use ringfed_protocol::{Config, Node};
use ringfed_services::{Activation, Card, Classifier};
use ringfed_table::{Decimal, Encoding, Options};

use crate::failure::Failure;
use crate::options::Settings;

#[derive(clap::Args)]
pub(super) struct ClientFlags {
    /// A participant's folder, for a server that is running [default: start a server here]
    #[arg(long, value_name = "FOLDER")]
    node: Option<PathBuf>,
    /// Where that server or its relay listens [default: as the folder says]
    #[arg(long, value_name = "HOST:PORT", requires = "node")]
    server: Option<String>,
    #[command(flatten)]
    settings: Settings,
}

impl ClientFlags {
    /// The settings, and the node if the server is elsewhere.
    pub(super) fn open(&self) -> Result<(Option<Node>, Config), Failure> {
        let Some(folder) = &self.node else {
            let config = self.settings.over(&Config::default())?;
            if config.network.connect.is_some() {
                return Err(Failure::bad_input(
                    "network.connect needs --node, a folder whose keys that server knows",
                ));
            }
            return Ok((None, config));
        };
        let (node, mut config) = self.settings.open(folder)?;
        config.network.connect = self.server.clone().or(config.network.connect);
        config.check()?;
        Ok((Some(node), config))
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub(super) struct ModelFlags {
    /// A safetensors file: logistic regression, or two layers with a polynomial activation
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// If the file does not say: square, cubic, or coefficients from the constant term up
    #[arg(long, value_name = "NAME|C0,C1,C2,C3", requires = "model", allow_hyphen_values = true, value_parser = activation)]
    activation: Option<Activation>,
    /// If the file does not say: it takes this data set's pixels, standardised as ringfed does
    #[arg(long, value_name = "DATA", requires = "model", conflicts_with_all = ["input_range", "input_moments"])]
    trained_on: Option<Dataset>,
    /// If the file does not say: the least and the greatest input
    #[arg(long, value_name = "LOW,HIGH", requires = "model", allow_hyphen_values = true, value_parser = Card::pair)]
    input_range: Option<[f64; 2]>,
    /// If the file does not say: its first layer takes (input - MEAN) / DEVIATION [default: 0,1]
    #[arg(long, value_name = "MEAN,DEVIATION", requires = "model", allow_hyphen_values = true, value_parser = Card::pair)]
    input_moments: Option<[f64; 2]>,
}

impl ModelFlags {
    pub(super) fn load(&self) -> Result<Option<Classifier>, Failure> {
        let stated = Card {
            input_range: self.input_range,
            input_moments: self.input_moments,
            ..Card::default()
        };
        let inputs =
            self.trained_on.map_or(stated, |dataset| card_of(Architecture::Logreg, dataset));
        let card = Card { activation: self.activation.clone(), ..inputs };
        Ok(self.model.as_ref().map(|path| Classifier::load(path, &card)).transpose()?)
    }
}

fn activation(text: &str) -> Result<Activation, String> {
    match text.to_lowercase().as_str() {
        "square" => Ok(activation_of(Architecture::SquareMlp)),
        "cubic" => Ok(activation_of(Architecture::CubicMlp)),
        other => other.parse(),
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading a table (each is worked out unless given)")]
pub(super) struct TableFlags {
    /// The character between cells, or tab, space or none
    #[arg(long, value_name = "CHARACTER", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// The decimal mark; the other one may group thousands
    #[arg(long, value_name = "MARK", value_parser = either("point", "comma"))]
    decimal: Option<bool>,
    /// The text's encoding, such as windows-1250
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// The line with the columns' names, or 0 if there is none
    #[arg(long, value_name = "NUMBER")]
    header_line: Option<u64>,
    /// A further cell that stands for a missing value, such as -999 (repeatable)
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// Whether a blank row is kept as a row of missing values
    #[arg(long, value_name = "CHOICE", value_parser = either("keep", "skip"))]
    blank_rows: Option<bool>,
    /// Whether a row that is labelled as a total is kept as data
    #[arg(long, value_name = "CHOICE", value_parser = either("keep", "skip"))]
    totals: Option<bool>,
    /// Take a row with too few cells to lack its last ones
    #[arg(long)]
    pad_short_rows: bool,
}

impl From<TableFlags> for Options {
    fn from(flags: TableFlags) -> Self {
        Self {
            encoding: flags.encoding,
            delimiter: flags.delimiter,
            decimal: flags
                .decimal
                .map(|is_point| if is_point { Decimal::Point } else { Decimal::Comma }),
            header_line: flags.header_line,
            missing: flags.missing,
            keep_blank_rows: flags.blank_rows,
            keep_totals: flags.totals,
            pad_short_rows: flags.pad_short_rows,
        }
    }
}

/// One of two words, as whether it is the first.
fn either(first: &'static str, second: &'static str) -> impl TypedValueParser<Value = bool> {
    PossibleValuesParser::new([first, second]).map(move |word| word == first)
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | br"\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        b"none" => Ok(b'\n'),
        &[byte] if byte != b'"' && !byte.is_ascii_alphanumeric() => Ok(byte),
        _ => Err("give one ASCII punctuation mark, or tab, space or none"),
    }
}

/// Refuses an output folder that holds one of these files, before any work is done.
pub(super) fn check_free(out: Option<&Path>, names: &[&str]) -> Result<(), Failure> {
    let mut paths = out.into_iter().flat_map(|out| names.iter().map(|name| out.join(name)));
    paths
        .find(|path| path.exists())
        .map_or(Ok(()), |path| Err(Failure::bad_input(StorageError::Exists(path))))
}

/// A new file in the output folder, for this user alone.
pub(super) fn create(out: &Path, name: &str) -> Result<File, Failure> {
    let path = out.join(name);
    storage::create_folder(out)
        .and_then(|()| storage::create(&path, &[]))
        .map_err(Failure::other)?;
    File::options()
        .append(true)
        .open(&path)
        .map_err(|cause| Failure::other(StorageError::writing(&path)(cause)))
}

pub(super) fn unwritten(cause: std::io::Error) -> Failure {
    match cause.kind() {
        ErrorKind::BrokenPipe => Failure::unread(),
        _ => Failure::other(format!("cannot write the results: {cause}")),
    }
}
