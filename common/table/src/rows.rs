//! The rows below a header: which of them are data, and what their numbers are.

use std::ops::Range;

use encoding_rs::{Encoding, WINDOWS_1252};

use crate::cells::{Cells, DELIMITERS, SINGLE_COLUMN};
use crate::lines::{Line, Lines, MAX_ROW_BYTES};
use crate::number::{Number, is_missing};
use crate::{Decimal, Error, Input, Options, names, quoted};

/// The most lines above a header.
pub(crate) const MAX_PREAMBLE: u64 = 200;
/// How far a file is searched for a number that shows its decimal mark.
const EVIDENCE_BYTES: usize = 2 << 20;
const MAX_NOTES: usize = 20;
const TOTALS: [&str; 16] = [
    "total",
    "totals",
    "subtotal",
    "grandtotal",
    "sum",
    "average",
    "mean",
    "summe",
    "gesamt",
    "totale",
    "totaal",
    "somme",
    "suma",
    "итого",
    "合計",
    "合计",
];

pub(crate) struct Rows {
    pub(crate) lines: Lines,
    pub(crate) options: Options,
    pub(crate) delimiter: u8,
    pub(crate) code_page: &'static Encoding,
    /// The header's cells, or as many empty ones if there is no header.
    pub(crate) names: Vec<String>,
    /// The columns that are read as numbers.
    pub(crate) numeric: Range<usize>,
    pub(crate) cells: Cells,
    pub(crate) notes: Vec<String>,
    /// How many cells a row must have, and may fill.
    widths: Range<usize>,
    header: Option<Cells>,
    first: Option<Cells>,
    /// The first blank line since the last row.
    blank: Option<u64>,
    /// The decimal mark, and the line that showed it.
    decimal: Option<(Decimal, u64)>,
    has_noted_grouping: bool,
}

impl Rows {
    pub(crate) fn new(input: Input, options: &Options) -> Result<Self, Error> {
        Ok(Self {
            lines: Lines::new(input, options.encoding)?,
            options: options.clone(),
            delimiter: SINGLE_COLUMN,
            code_page: WINDOWS_1252,
            names: Vec::new(),
            numeric: 0..0,
            cells: Cells::default(),
            notes: Vec::new(),
            widths: 0..0,
            header: None,
            first: None,
            blank: None,
            decimal: options.decimal.map(|mark| (mark, 0)),
            has_noted_grouping: false,
        })
    }

    /// The next line that could be the header or the first row.
    pub(crate) fn next_opening_line(&mut self) -> Result<Option<Line>, Error> {
        while let Some(line) = self.lines.next()? {
            let text = line.bytes.trim_ascii();
            if let [b's', b'e', b'p', b'=', delimiter] = *text {
                self.options.delimiter.get_or_insert(delimiter);
            } else if line.number >= self.options.header_line.unwrap_or(0)
                && !text.iter().all(|byte| DELIMITERS.contains(byte))
                && !text.starts_with(b"```")
            {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// The ways to split `line`, those with the most cells first.
    pub(crate) fn splits(&self, line: &Line) -> Vec<(u8, Cells)> {
        let delimiters =
            self.options.delimiter.as_ref().map_or(&DELIMITERS[..], std::slice::from_ref);
        let split = |&delimiter: &u8| Some((delimiter, Cells::of(line, delimiter)?));
        let mut splits: Vec<_> = delimiters.iter().filter_map(split).collect();
        splits.retain(|(delimiter, cells)| cells.len() > 1 || Some(delimiter) == delimiters.last());
        splits.sort_by_key(|(_, cells)| std::cmp::Reverse(cells.len()));
        splits
    }

    /// The rows follow this header.
    pub(crate) fn start_below(&mut self, delimiter: u8, header: Cells) {
        (self.delimiter, self.names) = (delimiter, header.texts(self.code_page));
        self.widths = header.filled()..header.len();
        self.header = Some(header);
    }

    /// There is no header, and this line is the first row.
    pub(crate) fn start_at(&mut self, delimiter: u8, line: Line, cells: &Cells) {
        (self.delimiter, self.names) = (delimiter, vec![String::new(); cells.len()]);
        (self.widths, self.header) = (cells.filled()..cells.len(), None);
        self.lines.ahead.push_front(line);
    }

    /// Moves `cells` on to the next row of data. Returns false at the end.
    pub(crate) fn advance(&mut self) -> Result<bool, Error> {
        loop {
            let Some(line) = self.lines.next()? else { return Ok(false) };
            self.cells.restart(line.number);
            let split = self.extend_row(&line);
            if self.is_comment(&line) {
                continue;
            }
            split?;
            self.finish_row()?;
            if self.cells.filled() == 0 {
                // A quoted empty cell is how programs write a missing value in a single column.
                let is_explicit = self.columns() == 1 && line.bytes.contains(&b'"');
                if !is_explicit && self.options.keep_blank_rows != Some(true) {
                    self.blank.get_or_insert(line.number);
                    continue;
                }
                return self.pass_blanks().map(|()| true);
            }
            if self.is_data()? {
                self.pass_blanks()?;
                self.check_width()?;
                if self.first.is_none() {
                    self.first = Some(self.cells.clone());
                }
                return Ok(true);
            }
        }
    }

    /// The number in a column of the current row, unless it is missing.
    pub(crate) fn number(&mut self, column: usize) -> Result<Option<f64>, Error> {
        let (text, line) = (self.cells.text(column, self.code_page), self.cells.line);
        if is_missing(&text, &self.options.missing) {
            return Ok(None);
        }
        let number = Number::parse(&text);
        if let Some(value) = number.certain() {
            return Ok(self.unless_missing(value));
        }
        if !number.is_valid() {
            let (text, column) = (quoted(&text), self.name(column));
            return Err(Error::at(
                line,
                format!(
                    "{text} in column {column} is not a finite number; mend it, or pass --missing {text} \
                 if it stands for a missing value"
                ),
            ));
        }
        let (mark, shown_in) = match (self.decimal, number.evidence()) {
            (Some(known), _) => known,
            (None, Some(mark)) => (mark, line),
            (None, None) => self.guess_decimal(column)?,
        };
        self.decimal = Some((mark, shown_in));
        let text = self.cells.text(column, self.code_page);
        let Some(value) = number.under(mark) else {
            let [ours, other] =
                if mark == Decimal::Point { ["point", "comma"] } else { ["comma", "point"] };
            let source = match shown_in {
                0 => "--decimal asks for".into(),
                _ => format!("line {shown_in} was read with"),
            };
            return Err(Error::at(
                line,
                format!(
                    "{} has a decimal {other}, but {source} a decimal {ours}; use one throughout, and \
                 pass --decimal {other} if it is that",
                    quoted(&text)
                ),
            ));
        };
        let grouping = if mark == Decimal::Point { b',' } else { b'.' };
        if !self.has_noted_grouping
            && number.evidence().is_none()
            && text.as_bytes().contains(&grouping)
        {
            let note = format!("{} is read as {value}, like all such numbers", quoted(&text));
            self.has_noted_grouping = true;
            self.note(line, note);
        }
        Ok(self.unless_missing(value))
    }

    /// How many columns there are, without empty ones at the end.
    pub(crate) fn columns(&self) -> usize {
        self.widths.start
    }

    /// A column as messages name it.
    pub(crate) fn name(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => quoted(name),
            None => format!("#{}", column + 1),
        }
    }

    pub(crate) fn note(&mut self, line: u64, note: impl std::fmt::Display) {
        if self.notes.len() < MAX_NOTES {
            self.notes.push(format!("line {line}: {note}"));
        }
    }

    /// `--missing -999` also covers −999.0.
    fn unless_missing(&self, value: f64) -> Option<f64> {
        Some(value).filter(|_| !self.options.missing.iter().any(|word| word.parse() == Ok(value)))
    }

    fn extend_row(&mut self, line: &Line) -> Result<(), Error> {
        let problem = "text follows a closing quote; write a quote inside a quoted cell twice";
        self.cells
            .push_line(&line.bytes, self.delimiter)
            .map_err(|_| Error::at(self.cells.line, problem))
    }

    /// Reads on while a quoted cell spans lines.
    fn finish_row(&mut self) -> Result<(), Error> {
        while self.cells.is_open {
            let line = self.lines.next()?.filter(|_| self.cells.byte_length() <= MAX_ROW_BYTES);
            self.extend_row(&line.ok_or(Error::at(self.cells.line, "a quote is never closed"))?)?;
        }
        Ok(())
    }

    fn is_comment(&self, line: &Line) -> bool {
        let is_remark =
            line.bytes.starts_with(b"# ") && self.cells.len() < self.widths.start.max(2);
        is_remark || line.bytes.starts_with(b"```")
    }

    /// False for the header again, a row of units, and a total.
    fn is_data(&mut self) -> Result<bool, Error> {
        let (cells, line) = (&self.cells, self.cells.line);
        let repeats = |header: &Cells| {
            let is_same = (0..header.len()).all(|at| header.get(at) == cells.get(at));
            is_same && !self.numeric.clone().all(|at| self.is_number(header, at))
        };
        if self.header.as_ref().is_some_and(repeats) {
            self.note(line, "the header is repeated, and left out");
            return Ok(false);
        }
        if self.first.is_none() && self.header.is_some() && self.is_units()? {
            self.note(line, "this is taken for a row of units, and left out");
            return Ok(false);
        }
        let cells = &self.cells;
        let Some(column) = (0..cells.len()).find(|&at| !cells.get(at).is_empty()) else {
            return Ok(true);
        };
        if starts_with_digit(cells.get(column)) || self.options.keep_totals == Some(true) {
            return Ok(true);
        }
        let label = cells.text(column, self.code_page);
        if label.len() > 20 || !TOTALS.contains(&names::letters(&label).as_str()) {
            return Ok(true);
        }
        // Among dates or numbers, such a word can only be a label. Among words it may be data.
        let is_label =
            self.first.as_ref().is_some_and(|first| starts_with_digit(first.get(column)));
        if !is_label && self.options.keep_totals.is_none() {
            return Err(Error::at(
                line,
                format!(
                    "the row {} looks like a total of other rows; pass --totals skip or --totals keep",
                    quoted(&label)
                ),
            ));
        }
        self.note(line, format!("the row {} is a total, and left out", quoted(&label)));
        Ok(false)
    }

    /// Whether the row has no number or date, and has words where the next row has numbers.
    fn is_units(&mut self) -> Result<bool, Error> {
        let (cells, missing) = (&self.cells, &self.options.missing);
        let is_unit = |text: &str| {
            let has_number = text.split_whitespace().any(|word| starts_with_digit(word.as_bytes()));
            !(has_number
                || text.starts_with('#')
                || text.parse::<f64>().is_ok()
                || Number::parse(text).is_valid())
        };
        let texts = cells.texts(self.code_page);
        let words: Vec<_> =
            (0..texts.len()).filter(|&at| !is_missing(&texts[at], missing)).collect();
        if words.is_empty() || !words.iter().all(|&at| is_unit(&texts[at])) {
            return Ok(false);
        }
        if words.iter().any(|at| self.numeric.contains(at)) {
            // A word in place of the first number is a mistake, unless more than that sets it apart.
            if let Some(next) = self.lines.next()? {
                self.lines.ahead.push_front(next);
            }
        } else {
            self.lines.look_ahead(1)?;
        }
        let next = self.rows_ahead().next().unwrap_or_default();
        let is_bracketed = |&at: &usize| texts[at].starts_with(['[', '(']);
        let figures = (0..next.len())
            .filter(|&at| starts_with_digit(next.get(at)) || self.is_number(&next, at));
        let figures: Vec<_> = figures.collect();
        let over_figures = words.iter().any(|at| figures.contains(at));
        Ok(over_figures
            && (figures.len() > 1 || words.len() < texts.len() || words.iter().any(is_bracketed)))
    }

    pub(crate) fn is_number(&self, cells: &Cells, column: usize) -> bool {
        Number::parse(&cells.text(column, self.code_page)).is_valid()
    }

    fn pass_blanks(&mut self) -> Result<(), Error> {
        match self.blank.take() {
            Some(line) if self.columns() == 1 && self.options.keep_blank_rows.is_none() => {
                Err(Error::at(
                    line,
                    "in a table of one column, a blank line may be a missing value or no row at all; \
                 pass --blank-rows keep or --blank-rows skip",
                ))
            }
            _ => Ok(()),
        }
    }

    fn check_width(&self) -> Result<(), Error> {
        let Range { start: least, end: most } = self.widths;
        let (found, remedy) = match (self.cells.len(), self.cells.filled()) {
            (found, _) if found < least && !self.options.pad_short_rows => (
                found,
                "mend it, or pass --pad-short-rows if it is the last cells that are missing",
            ),
            (_, found) if found > most => (
                found,
                "quote each cell that holds the delimiter, such as a number with a decimal comma, \
                 or pass --delimiter or --header-line",
            ),
            _ => return Ok(()),
        };
        let columns = if found < least { least } else { most };
        Err(Error::at(
            self.cells.line,
            format!("it has {found} cells for {columns} columns; {remedy}"),
        ))
    }

    /// The full rows that have been read but not yet reached.
    pub(crate) fn rows_ahead(&self) -> impl Iterator<Item = Cells> {
        let rows = self.lines.ahead.iter().filter_map(|line| Cells::of(line, self.delimiter));
        rows.filter(|cells| cells.filled() > 0 && cells.len() >= self.widths.start)
    }

    /// The decimal mark for a cell such as 1.234, and the line that shows it.
    fn guess_decimal(&mut self, column: usize) -> Result<(Decimal, u64), Error> {
        self.lines.look_ahead(EVIDENCE_BYTES)?;
        let rows = self.first.iter().chain([&self.cells]).cloned().chain(self.rows_ahead());
        let (mut elsewhere, mut largest_whole, mut has_last_zero) = ([None; 2], 0.0_f64, false);
        for cells in rows {
            for at in 0..cells.len() {
                let text = cells.text(at, self.code_page);
                let number = Number::parse(&text);
                match (number.evidence(), number.certain()) {
                    (Some(mark), _) if self.numeric.contains(&at) => return Ok((mark, cells.line)),
                    (Some(mark), _) if !may_be_date(&text) => {
                        _ = elsewhere[mark as usize].get_or_insert((mark, cells.line))
                    }
                    // Where commas part the cells, nobody groups thousands with points.
                    (None, None)
                        if self.delimiter == b','
                            && at == column
                            && number.is_valid()
                            && text.contains('.') =>
                    {
                        return Ok((Decimal::Point, cells.line));
                    }
                    (_, Some(whole)) if at == column => {
                        largest_whole = largest_whole.max(whole.abs())
                    }
                    _ => has_last_zero |= at == column && text.ends_with('0'),
                }
            }
        }
        // Decimals are not written as 1.200 beside 17, and seldom as 1.234 beside 987.
        // But 1200 shows that the column has no groups.
        let looks_grouped =
            (if has_last_zero { 1.0 } else { 100.0 }..1000.0).contains(&largest_whole);
        let (text, line) = (quoted(&self.cells.text(column, self.code_page)), self.cells.line);
        let mark = if text.contains('.') { Decimal::Point } else { Decimal::Comma };
        let is_likely = match (mark, self.delimiter, elsewhere) {
            (_, _, [Some(only), None] | [None, Some(only)]) => return Ok(only),
            (_, _, [Some(_), Some(_)]) => false,
            (Decimal::Point, SINGLE_COLUMN, _) if !has_last_zero => true,
            (Decimal::Point, _, _) | (Decimal::Comma, b';', _) => !looks_grouped,
            (Decimal::Comma, _, _) => false,
        };
        if !is_likely {
            return Err(Error::at(
                line,
                format!(
                    "the mark in {text} may be a decimal mark or group thousands, and no other number \
                 shows which; pass --decimal point or --decimal comma"
                ),
            ));
        }
        self.note(line, format!("the mark in {text} is taken for a decimal mark; pass --decimal if it groups thousands"));
        Ok((mark, line))
    }
}

fn starts_with_digit(cell: &[u8]) -> bool {
    cell.first().is_some_and(u8::is_ascii_digit)
}

/// Such as 16.12, 17.24 or 12.2006, which say nothing of the decimal mark.
fn may_be_date(text: &str) -> bool {
    let parts =
        text.split_once('.').filter(|(a, b)| a.len() == 2 && b.len() % 2 == 0 && b.len() <= 4);
    parts.is_some_and(|(first, _)| first <= "31")
}
