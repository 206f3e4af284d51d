//! Reads JSON Lines or CSV as UTF-8, in pieces that end with a row.

use std::io::Read;

use drs::{Converter, Encoding, Transform};
use memchr::{memchr, memchr2};

use crate::Error;
use crate::framing::gunzip;
use crate::plan::Plan;

const PIECE_BYTES: usize = 256 << 10;
/// The longest row, unless the layout allows for more.
const MAX_ROW: usize = 8 << 20;

/// Whole rows.
#[derive(Default)]
pub(super) struct Piece {
    text: Vec<u8>,
    /// Each row's first line, and where it ends.
    rows: Vec<(u64, usize)>,
}

impl Piece {
    /// Each row with its first line, and without its line end.
    pub fn lines(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let mut start = 0;
        self.rows.iter().map(move |&(line, end)| {
            let row = &self.text[std::mem::replace(&mut start, end)..end];
            // DOS ends a text file with control-Z.
            let row = if row == b"\x1A" { &[] } else { row };
            let row = row.strip_suffix(b"\n").unwrap_or(row);
            (line, row.strip_suffix(b"\r").unwrap_or(row))
        })
    }
}

pub(super) struct Lines<'a> {
    input: Box<dyn Read + Send + 'a>,
    /// For input in UTF-16.
    converter: Option<Converter>,
    ahead: Vec<u8>,
    ended: bool,
    line: u64,
    line_end: u8,
    longest: usize,
    /// In CSV, a quote after this or at a row's start opens a cell that may hold line ends.
    pub delimiter: Option<u8>,
}

impl<'a> Lines<'a> {
    pub fn open(input: impl Read + Send + 'a, plan: &Plan) -> Result<Self, Error> {
        let mut lines = Self {
            input: gunzip(input)?.0,
            converter: None,
            ahead: Vec::new(),
            ended: false,
            line: 1,
            line_end: b'\n',
            longest: MAX_ROW.max(8 * plan.row_weight()),
            delimiter: None,
        };
        let mut start = Vec::new();
        lines.read(&mut start, PIECE_BYTES)?;
        let utf16 = match start[..] {
            [b'P', b'A', b'R', b'1', ..0x20, ..] => {
                return Err(Error::data("the input is Parquet").with_hint("use --from parquet"));
            }
            [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => Encoding::for_name("UTF-16LE").ok(),
            [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => Encoding::for_name("UTF-16BE").ok(),
            _ => None,
        };
        lines.converter = utf16.map(|encoding| Converter::new(encoding, Encoding::UTF8));
        lines.convert(&mut start, 0)?;
        if !start.contains(&b'\n') && start.contains(&b'\r') && !start.ends_with(b"\r")
            || lines.ended && !start.contains(&b'\n')
        {
            lines.line_end = b'\r';
        }
        lines.ahead = start
            .strip_prefix("\u{FEFF}".as_bytes())
            .unwrap_or(&start)
            .to_vec();
        Ok(lines)
    }

    /// The start of what is still to be read.
    pub fn peek(&self) -> &[u8] {
        &self.ahead
    }

    fn read(&mut self, text: &mut Vec<u8>, size: usize) -> Result<(), Error> {
        let start = text.len();
        text.resize(start + size, 0);
        let mut filled = start;
        while filled < text.len() && !self.ended {
            match self.input.read(&mut text[filled..]) {
                Ok(length) => (filled, self.ended) = (filled + length, length == 0),
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::reading(error)),
            }
        }
        text.truncate(filled);
        self.convert(text, start)
    }

    fn convert(&mut self, text: &mut Vec<u8>, from: usize) -> Result<(), Error> {
        let Some(converter) = &mut self.converter else {
            return Ok(());
        };
        let raw = text.split_off(from);
        let converted = converter.push_all(&raw, self.ended, text);
        converted
            .map(drop)
            .map_err(|error| Error::data(error).with_hint("save the file as UTF-8"))
    }

    /// Fills `piece` with at most `most` rows, unless the input has ended.
    pub fn next(&mut self, piece: &mut Piece, most: usize) -> Result<bool, Error> {
        piece.rows.clear();
        piece.text.clear();
        piece.text.append(&mut self.ahead);
        let mut used = 0;
        for attempt in 0.. {
            while let Some((length, lines)) = self
                .row_length(&piece.text[used..])
                .filter(|_| piece.rows.len() < most)
            {
                used += length;
                piece.rows.push((self.line, used));
                self.line += lines;
            }
            if used > 0 || self.ended {
                break;
            }
            if piece.text.len() > self.longest {
                let error = Error::data(format!(
                    "the row is past the limit of {} bytes",
                    self.longest
                ));
                return Err(error
                    .on_line(self.line)
                    .with_hint("is a quote not closed, or is this another format?"));
            }
            self.read(&mut piece.text, PIECE_BYTES << attempt)?;
        }
        self.ahead.extend_from_slice(&piece.text[used..]);
        Ok(used > 0)
    }

    /// The length of the row that `text` starts with, and its number of lines, if it is all there.
    #[inline]
    fn row_length(&self, text: &[u8]) -> Option<(usize, u64)> {
        let found = match self.delimiter {
            None => memchr(self.line_end, text).map(|end| (end + 1, 1)),
            Some(delimiter) => self.quoted_row_length(text, delimiter),
        };
        found.or((self.ended && !text.is_empty()).then_some((text.len(), 1)))
    }

    fn quoted_row_length(&self, text: &[u8], delimiter: u8) -> Option<(usize, u64)> {
        let (mut at, mut lines, mut quoted, mut closed_at) = (0, 1, false, 0);
        loop {
            at += memchr2(self.line_end, b'"', &text[at..])? + 1;
            match text[at - 1] {
                b'"' if quoted => (quoted, closed_at) = (false, at),
                b'"' => quoted = at - 1 == closed_at || text[at - 2] == delimiter,
                _ if quoted => lines += 1,
                _ => return Some((at, lines)),
            }
        }
    }
}
