//! Writing CSV on which neither a spreadsheet nor a terminal will act.

use std::fmt::{Display, Write as _};
use std::io::{self, Write};

/// Writes rows cell by cell. All rows must have as many cells as the first.
#[doc(hidden)]
pub struct Writer<W: Write> {
    csv: csv::Writer<W>,
    /// The cell being written, kept for its allocation.
    cell: String,
}

impl<W: Write> Writer<W> {
    /// Nothing is certain to reach `to` before [`flush`](Self::flush).
    pub fn new(to: W) -> Self {
        // Many spreadsheets split at semicolons, and a cell with the comment mark gets quoted.
        Self {
            csv: csv::WriterBuilder::new().comment(Some(b';')).from_writer(to),
            cell: String::new(),
        }
    }

    /// A cell of text that may be anybody's.
    pub fn text(&mut self, text: &str) -> io::Result<()> {
        let is_formula = text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
        let mark = if is_formula { "'" } else { "" };
        self.number(format_args!("{mark}{}", text.replace(char::is_control, " ")))
    }

    /// A cell that is written as it displays.
    pub fn number(&mut self, number: impl Display) -> io::Result<()> {
        self.cell.clear();
        write!(self.cell, "{number}").map_err(io::Error::other)?;
        self.csv.write_field(&self.cell).map_err(io_error)
    }

    /// A whole row of text, such as the header.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) -> io::Result<()> {
        cells.into_iter().try_for_each(|cell| self.text(cell.as_ref()))?;
        self.end_row()
    }

    pub fn end_row(&mut self) -> io::Result<()> {
        self.csv.write_record(None::<&str>).map_err(io_error)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.csv.flush()
    }
}

/// The crate's own conversion loses the kind, by which callers know a closed pipe.
fn io_error(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
        _ => error.into(),
    }
}
