//! The flags with which `infer` and `stream` read a table.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use ringfed_table::{Decimal, Encoding, Options};

use crate::failure::BadValue;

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

fn delimiter(text: &str) -> Result<u8, BadValue> {
    match text.as_bytes() {
        b"tab" | br"\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        b"none" => Ok(b'\n'),
        &[byte] if byte != b'"' && !byte.is_ascii_alphanumeric() => Ok(byte),
        _ => Err(BadValue("give one ASCII punctuation mark, or tab, space or none".into())),
    }
}
