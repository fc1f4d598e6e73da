//! Lines to cells, as in RFC 4180, with blanks around a cell left out.

use std::borrow::Cow;

use encoding_rs::Encoding;

/// The delimiters that are tried. The last is in no line, and so stands for a single column.
pub(crate) const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', SINGLE_COLUMN];
pub(crate) const SINGLE_COLUMN: u8 = b'\n';

/// One row's cells, without their quotes.
#[derive(Clone, Default)]
pub(crate) struct Cells {
    pub(crate) line: u64,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// Whether the last cell has an open quote, and goes on in the next line.
    pub(crate) is_open: bool,
}

/// Text follows a cell's closing quote.
pub(crate) struct StrayQuote;

impl Cells {
    /// The cells of a line that is a whole row under `delimiter`.
    pub(crate) fn of(line: &crate::lines::Line, delimiter: u8) -> Option<Self> {
        let mut cells = Self { line: line.number, ..Self::default() };
        cells.push_line(&line.bytes, delimiter).ok()?;
        (!cells.is_open).then_some(cells)
    }

    pub(crate) fn restart(&mut self, line: u64) {
        (self.line, self.is_open) = (line, false);
        self.bytes.clear();
        self.ends.clear();
    }

    pub(crate) fn push_line(&mut self, mut rest: &[u8], delimiter: u8) -> Result<(), StrayQuote> {
        let by_blanks = delimiter == b' ';
        let is_delimiter = |&byte: &u8| byte == delimiter || by_blanks && byte == b'\t';
        let skip_blanks = |rest: &mut &[u8]| {
            while let [b' ' | b'\t', later @ ..] = rest
                && (by_blanks || rest[0] != delimiter)
            {
                *rest = later;
            }
        };
        loop {
            if !self.is_open {
                skip_blanks(&mut rest);
                self.is_open = rest.starts_with(b"\"");
                rest = &rest[usize::from(self.is_open)..];
            }
            let was_quoted = self.is_open;
            while self.is_open {
                let Some(quote) = rest.iter().position(|&byte| byte == b'"') else {
                    self.bytes.extend(rest.iter().chain(b"\n"));
                    return Ok(());
                };
                self.is_open = rest.get(quote + 1) == Some(&b'"');
                let doubled = usize::from(self.is_open);
                self.bytes.extend_from_slice(&rest[..quote + doubled]);
                rest = &rest[quote + 1 + doubled..];
            }
            let end = rest.iter().position(is_delimiter);
            let text = rest[..end.unwrap_or(rest.len())].trim_ascii_end();
            if was_quoted && !text.is_empty() {
                return Err(StrayQuote);
            }
            self.bytes.extend_from_slice(text);
            self.ends.push(self.bytes.len());
            let Some(end) = end else { return Ok(()) };
            rest = &rest[end + 1..];
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn byte_length(&self) -> usize {
        self.bytes.len() + self.ends.len()
    }

    /// The cells up to the last that is not empty.
    pub(crate) fn filled(&self) -> usize {
        (0..self.len()).rfind(|&index| !self.get(index).is_empty()).map_or(0, |last| last + 1)
    }

    /// Empty beyond the last.
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        let Some(&end) = self.ends.get(index) else { return &[] };
        self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..end].trim_ascii()
    }

    /// A cell as UTF-8 if it is that, and otherwise in `code_page`.
    pub(crate) fn text(&self, index: usize, code_page: &'static Encoding) -> Cow<'_, str> {
        match std::str::from_utf8(self.get(index)) {
            Ok(text) => text.trim().into(),
            Err(_) => {
                code_page.decode_without_bom_handling(self.get(index)).0.trim().to_owned().into()
            }
        }
    }

    pub(crate) fn texts(&self, code_page: &'static Encoding) -> Vec<String> {
        (0..self.len()).map(|index| self.text(index, code_page).into()).collect()
    }

    pub(crate) fn is_utf8(&self) -> bool {
        std::str::from_utf8(&self.bytes).is_ok()
    }
}
