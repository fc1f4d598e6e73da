//! Numbers from delimited text, as people and spreadsheets save it.
//!
//! The encoding, the delimiter, the header and the decimal mark are worked out from the text. Where
//! it can be read in two ways, the error names the field of [`Options`] that settles it, spelt as a
//! flag. [`Column`] follows one column row by row, and [`Matrix`] reads rows of features whole.
//!
//! ```
//! use ringfed_table::{Column, Input, Options};
//!
//! let text = "Meter 7\r\n\r\nTime;POWER\r\n17:24;4,25\r\n17:25;?\r\n";
//! let mut column = Column::open(Input::whole(text.as_bytes()), "power", &[], &Options::default())?;
//! assert_eq!(column.next_row()?.unwrap().value, Some(4.25));
//! assert_eq!(column.next_row()?.unwrap().value, None);
//! # Ok::<(), ringfed_table::Error>(())
//! ```

mod cells;
mod column;
mod lines;
mod matrix;
mod names;
mod number;
mod rows;
mod writer;

use std::str::FromStr;

pub use column::{Column, Row};
pub use lines::Input;
pub use matrix::Matrix;
#[doc(hidden)]
pub use writer::Writer;

/// How to read what the text leaves open. Everything is worked out by default.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The text's encoding, if it has no byte-order mark.
    pub encoding: Option<Encoding>,
    /// The character between cells, which is ASCII. A space stands for any run of blanks.
    pub delimiter: Option<u8>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// The line with the columns' names, counting from 1. Zero says that there is none.
    pub header_line: Option<u64>,
    /// Further cells that stand for a missing value.
    pub missing: Vec<String>,
    /// Whether a blank row is a row of missing values.
    pub keep_blank_rows: Option<bool>,
    /// Whether a row that is labelled as a total is data.
    pub keep_totals: Option<bool>,
    /// Whether a row with too few cells lacks its last ones.
    pub pad_short_rows: bool,
}

/// The mark between a number's whole part and its fraction. The other may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// A text encoding, parsed from its name on the web, such as `windows-1250` or `shift_jis`.
#[derive(Clone, Copy, Debug)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let known = encoding_rs::Encoding::for_label_no_replacement(name.as_bytes());
        known.map(Self).ok_or("name one such as utf-8, utf-16le, windows-1252 or shift_jis")
    }
}

/// The table cannot be read. The message names the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn at(line: u64, problem: impl std::fmt::Display) -> Self {
        Self(format!("line {line}: {problem}"))
    }
}

/// Text from the table, shortened and made safe for a terminal.
fn quoted(text: &str) -> String {
    const MAX_CHARACTERS: usize = 60;
    let start: String = text.chars().take(MAX_CHARACTERS).collect();
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}
