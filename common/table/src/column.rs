//! One column of numbers, row by row.

use encoding_rs::{BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS};
use encoding_rs::{WINDOWS_874, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1253};
use encoding_rs::{WINDOWS_1254, WINDOWS_1255, WINDOWS_1256, WINDOWS_1257, WINDOWS_1258};

use crate::cells::{Cells, SINGLE_COLUMN};
use crate::lines::Line;
use crate::number::{Number, is_missing};
use crate::rows::{MAX_PREAMBLE, Rows};
use crate::{Error, Input, Options, names, quoted};

/// A header that is not UTF-8 is in the first of these that has the wanted name.
const CODE_PAGES: [&Encoding; 14] = [
    WINDOWS_1252,
    WINDOWS_1250,
    WINDOWS_1251,
    WINDOWS_1253,
    WINDOWS_1254,
    WINDOWS_1255,
    WINDOWS_1256,
    WINDOWS_1257,
    WINDOWS_1258,
    WINDOWS_874,
    SHIFT_JIS,
    GBK,
    BIG5,
    EUC_KR,
];
/// How many lines below a likely header are searched for a likelier one.
const RIVAL_LINES: usize = 30;

/// A reader of one column.
pub struct Column {
    rows: Rows,
    position: usize,
    kept: Vec<usize>,
}

/// One row of a [`Column`].
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// The line on which it starts, counting from 1.
    pub line: u64,
    /// Its number, unless that is missing.
    pub value: Option<f64>,
    /// The text of the columns to keep.
    pub kept: Vec<String>,
}

/// A line that has the wanted name.
struct Header {
    delimiter: u8,
    code_page: &'static Encoding,
    cells: Cells,
}

impl Column {
    /// Finds the column called `name`, or the Nth for `#N`, and those whose text is to be `kept`.
    pub fn open(
        input: Input,
        name: &str,
        kept: &[String],
        options: &Options,
    ) -> Result<Self, Error> {
        let mut rows = Rows::new(input, options)?;
        match names::position(name) {
            Some(position) => start_by_position(&mut rows, position)?,
            None => start_by_name(&mut rows, name)?,
        }
        let position = names::find(&rows.names, name)?;
        let kept =
            kept.iter().map(|name| names::find(&rows.names, name)).collect::<Result<_, _>>()?;
        rows.numeric = position..position + 1;
        Ok(Self { rows, position, kept })
    }

    /// The next row, or nothing at the end. On a live input this waits for it.
    pub fn next_row(&mut self) -> Result<Option<Row>, Error> {
        if !self.rows.advance()? {
            return Ok(None);
        }
        let value = self.rows.number(self.position)?;
        let Rows { cells, code_page, .. } = &self.rows;
        let kept = self.kept.iter().map(|&at| cells.text(at, code_page).into()).collect();
        Ok(Some(Row { line: cells.line, value, kept }))
    }

    /// What has been left out or assumed since the last call, for the user to see.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.rows.notes)
    }
}

fn start_by_name(rows: &mut Rows, name: &str) -> Result<(), Error> {
    let given = rows.options.header_line;
    if given == Some(0) {
        return Err(Error("with no header, name the column by its position, as in '#1'".into()));
    }
    let mut passed = Vec::new();
    let mut header = loop {
        let is_near =
            |line: &Line| given.map_or(line.number <= MAX_PREAMBLE, |given| line.number == given);
        let Some(line) = rows.next_opening_line()?.filter(is_near) else {
            return Err(not_found(rows, name, &passed));
        };
        if let Some(header) = Header::in_line(rows, &line, name) {
            break header;
        }
        passed.push(line);
    };
    if given.is_none() {
        header = header.or_rival(rows, name)?;
        let texts = header.cells.texts(header.code_page);
        if texts.iter().all(|text| Number::parse(text).is_valid()) {
            let line = header.cells.line;
            return Err(Error::at(
                line,
                format!(
                    "{} may be a name or a value; pass --header-line {line}, or name the column by its \
                 position, as in '#1'",
                    quoted(name)
                ),
            ));
        }
    }
    rows.code_page = header.code_page;
    rows.start_below(header.delimiter, header.cells);
    Ok(())
}

impl Header {
    fn in_line(rows: &Rows, line: &Line, name: &str) -> Option<Self> {
        rows.splits(line).into_iter().find_map(|(delimiter, cells)| {
            let code_pages = &CODE_PAGES[..if cells.is_utf8() { 1 } else { CODE_PAGES.len() }];
            let has_name =
                |page: &&&'static Encoding| !names::matching(&cells.texts(page), name).is_empty();
            Some(Self { delimiter, code_page: code_pages.iter().find(has_name)?, cells })
        })
    }

    /// A title or an export's details may have the name too. The real header then comes before any
    /// run of rows that fit this one.
    fn or_rival(mut self, rows: &mut Rows, name: &str) -> Result<Self, Error> {
        rows.lines.look_ahead(1)?;
        let (mut below, mut has_data) = (Vec::new(), false);
        while below.len() < RIVAL_LINES && !(has_data && rows.lines.ahead.is_empty()) {
            let Some(line) = rows.lines.next()? else { break };
            let has_value = self.has_value(rows, &line, name);
            let rival = Self::in_line(rows, &line, name).filter(|rival| {
                let has_number = (0..rival.cells.len()).any(|at| rows.is_number(&rival.cells, at));
                let least = self.cells.filled() + usize::from(has_data || has_value);
                !has_number && rival.cells.filled() >= least
            });
            let Some(rival) = rival else {
                has_data |= has_value;
                below.push(line);
                continue;
            };
            // The name may also be the unit of another column.
            let is_twin = below.is_empty() && rival.cells.filled() == self.cells.filled();
            if is_twin && rival.position(name) != self.position(name) {
                let (first, name) = (self.cells.line, quoted(name));
                return Err(Error::at(
                    first,
                    format!(
                        "this line and the next both have {name}; pass --header-line {first} or {}",
                        line.number
                    ),
                ));
            }
            (self, has_data) = (rival, false);
            below.clear();
        }
        below.into_iter().rev().for_each(|line| rows.lines.ahead.push_front(line));
        Ok(self)
    }

    fn position(&self, name: &str) -> usize {
        names::matching(&self.cells.texts(self.code_page), name)[0]
    }

    fn has_value(&self, rows: &Rows, line: &Line, name: &str) -> bool {
        let row = Cells::of(line, self.delimiter)
            .filter(|cells| cells.filled() > 0 && cells.len() >= self.cells.filled());
        row.is_some_and(|cells| is_value(rows, &cells, self.position(name)))
    }
}

/// The first line is the header, unless it has a value in the column.
fn start_by_position(rows: &mut Rows, position: usize) -> Result<(), Error> {
    let line = rows.next_opening_line()?.ok_or(Error("it is empty".into()))?;
    let mut splits = rows.splits(&line);
    // Commas may be decimal marks, so any other delimiter comes first.
    splits.sort_by_key(|&(delimiter, _)| {
        [b',', SINGLE_COLUMN].iter().position(|&last| last == delimiter)
    });
    let (delimiter, cells) =
        splits.into_iter().next().ok_or(Error::at(line.number, "a quote is never closed"))?;
    let whole = String::from_utf8_lossy(&line.bytes);
    if rows.options.delimiter.is_none()
        && delimiter == b','
        && Number::parse(whole.trim()).is_valid()
    {
        return Err(Error::at(
            line.number,
            format!(
                "{} may be one number or several; pass --delimiter , or --delimiter none",
                quoted(&whole)
            ),
        ));
    }
    match rows.options.header_line {
        None if !is_value(rows, &cells, position) => rows.start_below(delimiter, cells),
        None | Some(0) => rows.start_at(delimiter, line, &cells),
        Some(_) => rows.start_below(delimiter, cells),
    }
    Ok(())
}

fn is_value(rows: &Rows, cells: &Cells, position: usize) -> bool {
    let text = cells.text(position, rows.code_page);
    is_missing(&text, &rows.options.missing) || Number::parse(&text).is_valid()
}

/// Lists the names in the likeliest header: the first of the widest lines.
fn not_found(rows: &Rows, name: &str, lines: &[Line]) -> Error {
    let splits = lines.iter().rev().filter_map(|line| rows.splits(line).into_iter().next());
    let Some((_, cells)) = splits.max_by_key(|(_, cells)| cells.filled()) else {
        return Error("it is empty".into());
    };
    let remedy = if cells.is_utf8() {
        "pass one of those to --column, or a position such as '#1', or pass --delimiter or --header-line"
    } else {
        "that is not UTF-8, so pass --encoding if the names look wrong"
    };
    let listed = names::list(&cells.texts(rows.code_page));
    Error(format!(
        "there is no column {}: line {} has {listed}; {remedy}",
        quoted(name),
        cells.line
    ))
}
