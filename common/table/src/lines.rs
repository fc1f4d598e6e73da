//! Bytes to lines: unpacking, UTF-16, any line end, and looking ahead without waiting.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Decoder, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;

use crate::{Encoding, Error};

/// The longest line, and the longest row of several lines.
pub(crate) const MAX_ROW_BYTES: usize = 4 << 20;
const CHUNK_BYTES: usize = 64 << 10;
/// Enough to tell what the bytes are.
const MARK_BYTES: usize = 4;

/// The bytes of a table.
pub struct Input {
    bytes: Box<dyn Read + Send>,
    is_live: bool,
}

impl Input {
    /// Bytes that are all there, so that later rows can settle how to read earlier ones.
    pub fn whole(bytes: impl Read + Send + 'static) -> Self {
        Self { bytes: Box::new(bytes), is_live: false }
    }

    /// Bytes that are still being written. A row is never held back for the sake of a later one.
    pub fn live(bytes: impl Read + Send + 'static) -> Self {
        Self { bytes: Box::new(bytes), is_live: true }
    }

    /// A file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self, Error> {
        if path == Path::new("-") {
            return Ok(Self::live(io::stdin()));
        }
        let file = File::open(path).map_err(unreadable)?;
        let is_file = file.metadata().map_err(unreadable)?.is_file();
        Ok(if is_file { Self::whole(file) } else { Self::live(file) })
    }
}

/// A line without its end.
#[derive(Clone)]
pub(crate) struct Line {
    pub(crate) number: u64,
    pub(crate) bytes: Vec<u8>,
}

/// The lines are in UTF-8, unless the text is in a code page that nobody has named.
pub(crate) struct Lines {
    input: Input,
    decoder: Option<Decoder>,
    pub(crate) ahead: VecDeque<Line>,
    unfinished: Vec<u8>,
    count: u64,
    /// Whether the last line ended with a carriage return, to which a line feed may belong.
    after_return: bool,
    has_ended: bool,
}

impl Lines {
    pub(crate) fn new(mut input: Input, encoding: Option<Encoding>) -> Result<Self, Error> {
        let mut mark = peek(&mut input)?;
        if mark.starts_with(&[0x1f, 0x8b]) {
            input.bytes = Box::new(MultiGzDecoder::new(input.bytes));
            mark = peek(&mut input)?;
        }
        let encoding = match (&mark[..], encoding) {
            (b"PK\x03\x04" | b"\xd0\xcf\x11\xe0" | b"PAR1" | b"%PDF", _) => {
                return Err(Error("this is a workbook, an archive or another binary file; unpack it, or save it as CSV".into()));
            }
            ([0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff], _) => {
                return Err(Error("the text is in UTF-32; save it as UTF-8".into()));
            }
            ([0xff, 0xfe, ..] | [1..=255, 0, ..], None) => Some(UTF_16LE),
            ([0xfe, 0xff, ..] | [0, 1..=255, ..], None) => Some(UTF_16BE),
            ([0xef, 0xbb, 0xbf, ..], None) => Some(UTF_8),
            (_, given) => given.map(|Encoding(encoding)| encoding),
        };
        let decoder = encoding.map(|encoding| encoding.new_decoder());
        let (ahead, unfinished) = Default::default();
        Ok(Self {
            input,
            decoder,
            ahead,
            unfinished,
            count: 0,
            after_return: false,
            has_ended: false,
        })
    }

    pub(crate) fn next(&mut self) -> Result<Option<Line>, Error> {
        while self.ahead.is_empty() && !self.has_ended {
            self.read_chunk()?;
        }
        Ok(self.ahead.pop_front())
    }

    /// Puts about so many more bytes into `ahead`, unless that could mean waiting for them.
    pub(crate) fn look_ahead(&mut self, bytes: usize) -> Result<(), Error> {
        for _ in 0..bytes.div_ceil(CHUNK_BYTES) {
            if !self.input.is_live && !self.has_ended {
                self.read_chunk()?;
            }
        }
        Ok(())
    }

    fn read_chunk(&mut self) -> Result<(), Error> {
        let mut chunk = vec![0; CHUNK_BYTES];
        let length = match self.input.bytes.read(&mut chunk) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(()),
            read => read.map_err(unreadable)?,
        };
        chunk.truncate(length);
        self.has_ended = length == 0;
        if let Some(decoder) = &mut self.decoder {
            let mut text =
                String::with_capacity(decoder.max_utf8_buffer_length(length).unwrap_or(0));
            // There is room for all of it, and what does not decode is no number.
            _ = decoder.decode_to_string(&chunk, &mut text, self.has_ended);
            chunk = text.into_bytes();
        }
        for piece in chunk.split_inclusive(|&byte| byte == b'\n' || byte == b'\r') {
            let was_return = std::mem::replace(&mut self.after_return, piece.ends_with(b"\r"));
            match piece {
                b"\n" if was_return => {}
                [text @ .., b'\n' | b'\r'] => self.end_line(text)?,
                text => self.extend_line(text)?,
            }
        }
        // DOS ends a file with Ctrl-Z.
        if self.has_ended && !matches!(self.unfinished[..], [] | [0x1a]) {
            self.end_line(&[])?;
        }
        Ok(())
    }

    fn extend_line(&mut self, text: &[u8]) -> Result<(), Error> {
        if self.unfinished.len() + text.len() > MAX_ROW_BYTES {
            let problem =
                format!("it is longer than the limit of {MAX_ROW_BYTES} bytes; is this a table?");
            return Err(Error::at(self.count + 1, problem));
        }
        self.unfinished.extend_from_slice(text);
        Ok(())
    }

    fn end_line(&mut self, text: &[u8]) -> Result<(), Error> {
        self.extend_line(text)?;
        self.count += 1;
        let mut bytes = std::mem::take(&mut self.unfinished);
        // Files that were joined keep their marks.
        if bytes.starts_with("\u{feff}".as_bytes()) {
            bytes.drain(..3);
        }
        self.ahead.push_back(Line { number: self.count, bytes });
        Ok(())
    }
}

/// The first bytes, which are then read again.
fn peek(input: &mut Input) -> Result<Vec<u8>, Error> {
    let mut first = Vec::new();
    while first.len() < MARK_BYTES && !matches!(first[..], [_, .., b'\n']) {
        // Taking all that has arrived keeps the lines of a live input together.
        let mut chunk = vec![0; CHUNK_BYTES];
        match input.bytes.read(&mut chunk) {
            Ok(0) => break,
            Ok(length) => first.extend_from_slice(&chunk[..length]),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(unreadable(error)),
        }
    }
    let mark = first.iter().copied().take(MARK_BYTES).collect();
    let rest = std::mem::replace(&mut input.bytes, Box::new(io::empty()));
    input.bytes = Box::new(Cursor::new(first).chain(rest));
    Ok(mark)
}

fn unreadable(error: io::Error) -> Error {
    Error(format!("it cannot be read: {error}"))
}
