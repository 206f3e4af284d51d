//! One request's text, and the way back from an error to its place there.

use std::ops::Range;

use super::scanner::is_line_end;
use crate::error::Error;

/// The text of one request, as cut by [`Requests`](super::Requests).
#[derive(Debug)]
pub struct Request {
    /// The request with what stands beside it on its first and last lines.
    pub(super) text: Vec<u8>,
    /// The request alone.
    pub(super) body: Range<usize>,
    /// The line and column where the body starts.
    pub(super) start: (u64, usize),
    pub(super) kept: Vec<u8>,
    pub(super) origins: Vec<u32>,
    /// A message and a hint, if it is known to be wrong before it is parsed.
    pub(super) fault: Option<(&'static str, &'static str)>,
}

/// Whether a byte of UTF-8 or of a single-byte code page is likely to take a column.
pub(crate) fn takes_a_column(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

impl Request {
    /// The lines that hold the request, and the number of the first of them.
    pub fn lines(&self) -> (&[u8], u64) {
        (&self.text, self.start.0)
    }

    /// The bytes of [`lines`](Self::lines) that an error from running this request is about.
    pub fn locate(&self, error: &Error) -> Range<usize> {
        let first_word = || {
            0..self
                .kept
                .iter()
                .take_while(|byte| byte.is_ascii_alphanumeric())
                .count()
        };
        let span = error.span.clone().unwrap_or_else(first_word);
        let origin = |index: usize| self.origins.get(index).map(|&origin| origin as usize);
        let start = origin(span.start).unwrap_or(self.body.start);
        let last = origin(span.end.saturating_sub(1))
            .unwrap_or(start)
            .max(start);
        start..(last + 1).min(self.text.len())
    }

    /// The line and column of an error in the whole stream, from 1.
    pub(crate) fn position(&self, error: &Error) -> (u64, usize) {
        let before = &self.text[self.body.start..self.locate(error).start];
        before.iter().fold(self.start, advance)
    }

    /// The significant characters, which spans refer to.
    pub(crate) fn significant(&self) -> Result<&[u8], Error> {
        match self.fault {
            Some((message, hint)) => Err(Error::new(message).with_hint(hint)),
            None => Ok(&self.kept),
        }
    }
}

/// The line and column after `byte`.
pub(super) fn advance((line, column): (u64, usize), &byte: &u8) -> (u64, usize) {
    if is_line_end(byte) {
        (line + 1, 1)
    } else {
        (line, column + usize::from(takes_a_column(byte)))
    }
}
