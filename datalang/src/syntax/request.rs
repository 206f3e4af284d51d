//! One request's text, and the way back from an error to its place there.

use std::ops::Range;

use drs::Diagnostic;

use super::scanner::is_line_end;
use super::{Command, Stray, parser};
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
    /// The runs of bytes above 127 that were ignored.
    pub(super) ignored: Vec<Range<usize>>,
    /// A message and a hint, if it is known to be wrong before it is parsed.
    pub(super) fault: Option<(&'static str, &'static str)>,
    /// Set with a fault after which a session cannot go on.
    pub(crate) stray: Option<Stray>,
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

    /// The [`lines`](Self::lines) as text, and an error from running this request as a diagnostic
    /// that points into that text.
    pub fn diagnose(&self, error: &Error) -> (String, Diagnostic) {
        let span = self.locate(error);
        let mut text = String::new();
        let mut add = |bytes| {
            text.extend(String::from_utf8_lossy(bytes).split('\r'));
            text.len()
        };
        let marked = add(&self.text[..span.start])..add(&self.text[span.clone()]);
        add(&self.text[span.end..]);
        let hint = error.hint().unwrap_or_default();
        let diagnostic = Diagnostic::new(marked, error.to_string(), hint).located(&text);
        (text, diagnostic)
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

    /// Whether it may be meant as an assignment, even if it does not parse.
    pub(crate) fn assigns(&self) -> bool {
        self.kept.contains(&b'=')
    }

    pub(crate) fn parse(&self) -> Result<Command, Error> {
        let parsed = self.significant().and_then(parser::parse);
        parsed.map_err(|error| self.blame_ignored(error, true))
    }

    /// Names in the hint a character that was ignored, since its writer sees it or its effect.
    ///
    /// Only one that touches the error is suspected, unless `anywhere` is set.
    pub(crate) fn blame_ignored(&self, error: Error, anywhere: bool) -> Error {
        let place = self.locate(&error);
        let mut runs = self.ignored.iter();
        let touching = runs.find(|run| run.start <= place.end && place.start <= run.end);
        let is_lone_cr = |pair: &[u8]| pair[0] == b'\r' && matches!(pair[1], b'\t' | b' '..);
        let cause = match touching.or(self.ignored.first().filter(|_| anywhere)) {
            _ if self.text.windows(2).any(is_lone_cr) => {
                "a CR alone is ignored, so end lines with LF or CRLF".to_owned()
            }
            Some(run) => ignoring(&self.text[run.clone()]),
            None => return error,
        };
        let hint = error
            .hint()
            .map_or(cause.clone(), |hint| format!("{cause}; {hint}"));
        error.with_hint(hint)
    }
}

/// What to say of ignored bytes, which are in UTF-8 or else taken for Windows-1252.
fn ignoring(bytes: &[u8]) -> String {
    let decoded = str::from_utf8(bytes)
        .ok()
        .and_then(|text| text.chars().next());
    match (decoded, bytes[0]) {
        (Some('\u{A0}' | '\u{202F}'), _) | (None, 0xA0) => {
            "a no-break space is ignored, so type a plain blank".to_owned()
        }
        (Some('\u{2018}'..='\u{201F}'), _) | (None, 0x91..=0x94) => {
            "curly quotes are ignored, so type a plain '".to_owned()
        }
        (Some(other), _) => format!(
            "U+{:04X} is ignored outside constants, as is all but ASCII",
            u32::from(other)
        ),
        (None, byte) => {
            format!("the byte 0x{byte:02X} is ignored outside constants, as is all but ASCII")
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

#[cfg(test)]
mod tests {
    use crate::Requests;

    #[test]
    fn a_diagnostic_points_into_the_decoded_lines() {
        let text = b"OPEN /* caf\xE9 */\r\n F SIDEWAYS;";
        let request = Requests::new(&text[..]).next().unwrap().unwrap();
        let (text, diagnostic) = request.diagnose(&request.parse().err().unwrap());
        assert_eq!(&text[diagnostic.span()], "SIDEWAYS");
        assert_eq!((diagnostic.line(), diagnostic.column()), (2, 4));
    }

    #[test]
    fn what_was_ignored_in_a_comment_before_a_request_is_not_blamed() {
        let text = [&b"/"[..], &[0x9A; 200], b"* */\nOPEN;"].concat();
        let request = Requests::new(&text[..]).next().unwrap().unwrap();
        let error = request.parse().err().unwrap();
        assert!(!error.hint().unwrap_or_default().contains("0x9A"));
    }
}
