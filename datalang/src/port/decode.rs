//! Makes members of a port's input. Its first bytes settle the frame, unless `AS` has.

use std::io::{self, Write};
use std::mem;

use drs::frame::{Cutter, Deframer, EmptyLines, Frame, FrameError, FrameErrorKind, LinePolicy};
use drs::source::{UTF8_MARK, detect_in_data, strip_utf8_mark};

use super::{Framing, TextForm};
use crate::error::{Error, Result, counted};
use crate::execute::{BATCH_BYTES, Sink};
use crate::syntax::CONTROL_Z;

const SHORTEN: &str =
    "shorten the line or describe a longer member; the size of a STR counts bytes, not characters";
const SAY_AS: &str =
    "CONNECT the port AS LINES if each line is a member, or AS FIXED if every byte is data";

/// So many blanks may follow a full-width line, as when each line is a mainframe's longest record.
const MAX_SURPLUS_BLANKS: usize = 32 << 10;

#[derive(Clone, Copy)]
enum State {
    /// Too little has come to tell the framing, or to tell a byte-order mark.
    Starting(Option<Framing>),
    Lines,
    Fixed,
    /// FIXED without `AS`: a line end is allowed only at the end. One was seen at this offset.
    Guessed(Option<u64>),
}

pub(crate) struct Decoder<'a> {
    /// What messages call the input, and the member's pathname.
    origin: String,
    member: String,
    /// The most bytes that a member has in the input.
    size: usize,
    form: Option<TextForm>,
    state: State,
    /// The start of the input, until it has settled the frame.
    start: Vec<u8>,
    members: Deframer,
    /// Whole members.
    batch: Vec<u8>,
    sink: &'a mut Sink<'a>,
}

/// Why cutting stopped.
enum Stop {
    Frame(FrameError),
    LongLine(u64),
    Refused(Error),
}

impl From<FrameError> for Stop {
    fn from(error: FrameError) -> Self {
        Self::Frame(error)
    }
}

impl<'a> Decoder<'a> {
    pub fn new(
        origin: String,
        member: String,
        size: usize,
        framing: Option<Framing>,
        sink: &'a mut Sink<'a>,
    ) -> Self {
        let state = if framing == Some(Framing::Fixed) {
            State::Fixed
        } else {
            State::Starting(framing)
        };
        Self {
            origin,
            member,
            size,
            form: None,
            state,
            start: Vec::new(),
            members: Deframer::new(Cutter::new(Frame::Fixed(size), LinePolicy::default())),
            batch: Vec::new(),
            sink,
        }
    }

    /// Reads the members as the text of `form`, if there is one.
    pub fn with_form(mut self, form: Option<TextForm>) -> Self {
        if let Some(form) = &form {
            self.size = form.most_bytes;
            self.members = Deframer::new(Cutter::measured(form.clone()).limit(self.size));
        }
        self.form = form;
        self
    }

    /// A member's size, for a message.
    fn width(&self) -> String {
        match &self.form {
            Some(form) => counted(form.columns as u64, "column"),
            None => counted(self.size as u64, "byte"),
        }
    }

    fn push(&mut self, input: &[u8]) -> Result<()> {
        match self.state {
            State::Starting(_) => {
                self.start.extend_from_slice(input);
                // Blanks after the first member do not yet tell whether a line end follows.
                let beyond = self.start.len().saturating_sub(UTF8_MARK.len() + self.size);
                let is_told = || {
                    let latest = input.len().min(beyond - 1);
                    let before_last = &self.start[..self.start.len() - 1];
                    before_last
                        .iter()
                        .rev()
                        .take(latest)
                        .any(|&byte| byte != b' ')
                };
                if beyond > MAX_SURPLUS_BLANKS || beyond >= 2 && is_told() {
                    self.settle()
                } else {
                    Ok(())
                }
            }
            State::Lines | State::Fixed => self.cut(input, false),
            State::Guessed(line_end) => {
                let end = if line_end.is_some() {
                    Some(0)
                } else {
                    memchr::memchr2(b'\n', b'\r', input)
                };
                let (data, rest) = input.split_at(end.unwrap_or(input.len()));
                self.cut(data, false)?;
                let seen = self.members.cutter().offset() + self.members.held().len() as u64;
                self.state = State::Guessed(end.map(|_| seen));
                if rest
                    .iter()
                    .all(|byte| matches!(*byte, b'\r' | b'\n' | CONTROL_Z))
                {
                    return Ok(());
                }
                Err(Error::new(format!(
                    "{} has a line end at byte {seen}, but its first line is longer than the {} of {}",
                    self.origin,
                    self.width(),
                    self.member
                ))
                .with_hint(SAY_AS))
            }
        }
    }

    /// Settles the framing, and takes the input that was held back.
    fn settle(&mut self) -> Result<()> {
        let State::Starting(framing) = self.state else {
            return Ok(());
        };
        let start = mem::take(&mut self.start);
        let text = strip_utf8_mark(&start);
        if detect_in_data(text, true).utf16().is_some() {
            let hint = "save it as UTF-8, or CONNECT the port AS FIXED if every byte is data";
            return Err(Error::new(format!("{} is in UTF-16", self.origin)).with_hint(hint));
        }
        if framing == Some(Framing::Lines)
            && starts_with_ebcdic_line(&text[..text.len().min(self.size + 2)])
        {
            let hint = "AS LINES needs ASCII line ends after any form: USING E2A reads EBCDIC lines, and AS FIXED stores EBCDIC as it is";
            return Err(Error::new(format!(
                "the lines of {} reach the store in EBCDIC",
                self.origin
            ))
            .with_hint(hint));
        }
        let size = self
            .form
            .as_ref()
            .map_or(self.size, |form| form.length(text));
        let surplus = text.iter().skip(size).take(MAX_SURPLUS_BLANKS);
        let width = size + surplus.take_while(|&&byte| byte == b' ').count();
        let first_end = memchr::memchr2(b'\n', b'\r', &text[..text.len().min(width + 1)]);
        match first_end.map(|at| &text[at..]) {
            Some([b'\r', next, ..]) if framing.is_none() && !b"\r\n".contains(next) => {
                Err(self.lone_cr())
            }
            None if framing.is_none() && !text.is_empty() => {
                self.state = State::Guessed(None);
                self.push(&start)
            }
            Some([b'\r', ..]) if has_cr_lines(text, width) => Err(self.lone_cr()),
            _ => {
                let policy = LinePolicy {
                    empty: EmptyLines::Skip,
                    drops_final_control_z: true,
                    ..LinePolicy::default()
                };
                // Two more bytes than a member may yet be a CR and that control-Z.
                let longest = self.size + MAX_SURPLUS_BLANKS + 2;
                self.members = Deframer::new(Cutter::new(Frame::Lines, policy).limit(longest));
                self.state = State::Lines;
                self.push(text)
            }
        }
    }

    fn cut(&mut self, input: &[u8], last: bool) -> Result<()> {
        let size = self.size;
        let is_lines = matches!(self.state, State::Lines);
        let pushed = self.members.push_all(input, last, |member| {
            // A last line may have the CR of its line end without the LF.
            let data = match member.data {
                [line @ .., b'\r'] if last && is_lines => line,
                data => data,
            };
            let surplus = match &self.form {
                _ if data.is_empty() => data,
                Some(form) => form.parse(data, &mut self.batch).map_err(|error| {
                    let unit = if is_lines { "line" } else { "member" };
                    Stop::Refused(
                        error.within(format_args!("{unit} {} of {}", member.number, self.origin)),
                    )
                })?,
                None => {
                    let (data, surplus) = data.split_at(data.len().min(size));
                    self.batch.extend_from_slice(data);
                    self.batch
                        .resize(self.batch.len() + size - data.len(), b' ');
                    surplus
                }
            };
            if surplus.iter().any(|&byte| byte != b' ') {
                return Err(Stop::LongLine(member.number));
            }
            if self.batch.len() >= BATCH_BYTES {
                (self.sink)(&self.batch).map_err(Stop::Refused)?;
                self.batch.clear();
            }
            Ok(())
        });
        pushed.map_err(|stop| match stop {
            Stop::Refused(error) => error,
            Stop::LongLine(number) => self.long_line(number),
            Stop::Frame(error) => match error.kind() {
                FrameErrorKind::EndsInRecord { found, .. } => {
                    self.short_member(error.record(), found)
                }
                _ => self.long_line(error.record()),
            },
        })
    }

    fn lone_cr(&self) -> Error {
        Error::new(format!("{} has a CR with no LF after it on line 1", self.origin)).with_hint(
            "end lines with LF or CRLF, as `tr '\\r' '\\n'` does, or CONNECT the port AS FIXED if every byte is data",
        )
    }

    fn long_line(&self, number: u64) -> Error {
        let size = self.width();
        Error::new(format!(
            "line {number} of {} is longer than the {size} of {}",
            self.origin, self.member
        ))
        .with_hint(SHORTEN)
    }

    fn short_member(&self, number: u64, found: usize) -> Error {
        let Self { origin, member, .. } = self;
        let size = self.width();
        if let State::Guessed(Some(length)) = self.state {
            let message = format!(
                "line 1 of {origin} is longer than the {size} of {member}, and its {length} bytes are not whole members either"
            );
            return Error::new(message).with_hint(SHORTEN);
        }
        let message = format!(
            "{origin} ends inside member {number}, after {found} of the {size} of {member}"
        );
        Error::new(message).with_hint("check the sizes in the description; if each line is a member, end the first line or say AS LINES")
    }

    /// The input has ended.
    pub fn finish(mut self) -> Result<()> {
        self.settle()?;
        self.cut(&[], true)?;
        if self.batch.is_empty() {
            return Ok(());
        }
        (self.sink)(&self.batch)
    }
}

/// Whether the first line holds a CR that seems to end it. A CR is data in a line that LF ends in time.
fn has_cr_lines(start: &[u8], size: usize) -> bool {
    match memchr::memchr(b'\n', start) {
        Some(end) => {
            start[..end]
                .strip_suffix(b"\r")
                .unwrap_or(&start[..end])
                .len()
                > size
        }
        None => {
            let line = start.strip_suffix(&[CONTROL_Z]).unwrap_or(start);
            line.len() > size + 1 || line.trim_ascii_end().contains(&b'\r')
        }
    }
}

/// Whether there is no LF, and EBCDIC's line end follows mostly letters, digits and blanks.
fn starts_with_ebcdic_line(start: &[u8]) -> bool {
    let Some(end) = memchr::memchr2(0x25, 0x15, start) else {
        return false;
    };
    let line = &start[..end];
    let text = line.iter().filter(|&&byte| byte == 0x40 || byte > 0x80);
    !start.contains(&b'\n') && str::from_utf8(line).is_err() && 3 * text.count() >= 2 * end
}

impl Write for Decoder<'_> {
    fn write(&mut self, input: &[u8]) -> io::Result<usize> {
        self.push(input)?;
        Ok(input.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Decodes members of 3 bytes, cut at every position, and checks that the cut changes nothing.
    fn decode(framing: Option<Framing>, input: &[u8]) -> Result<String, String> {
        let mut results = (0..=input.len()).map(|cut| {
            let mut members = Vec::new();
            let mut sink = |batch: &[u8]| {
                members.extend_from_slice(batch);
                Ok(())
            };
            let mut decoder = Decoder::new("it".into(), "P.R".into(), 3, framing, &mut sink);
            let pushed = decoder
                .push(&input[..cut])
                .and_then(|()| decoder.push(&input[cut..]));
            let finished = pushed
                .and_then(|()| decoder.finish())
                .map_err(|error| error.to_string());
            finished.map(|()| members.escape_ascii().to_string())
        });
        let first = results.next().unwrap();
        results.for_each(|other| assert_eq!(other, first));
        first
    }

    #[test]
    fn every_framing_gives_its_members() {
        let (lines, fixed) = (Some(Framing::Lines), Some(Framing::Fixed));
        for (framing, input, members) in [
            (None, &b""[..], ""),
            (None, b"abc\r\nd\n\n\r\nefg", "abcd  efg"),
            (None, b"\xEF\xBB\xBFabc\nd\n", "abcd  "),
            (None, b"\nabc\n", "abc"),
            (None, b"abcdefghi", "abcdefghi"),
            (None, b"abcdefghi\r\n", "abcdefghi"),
            (None, b"abc\r\nd\r\n\x1A", "abcd  "),
            (None, b"abc\r\ndef\x1A", "abcdef"),
            (None, b"abcdef\r\n\x1A", "abcdef"),
            (None, b"abcde\x1A", "abcde\\x1a"),
            (lines, b"a\x1A\n", "a\\x1a "),
            (lines, b"a", "a  "),
            (lines, b"abc  \nd        \r\n", "abcd  "),
            (None, b"abc        \r\ndef \n", "abcdef"),
            (None, b"abc      def", "abc      def"),
            (lines, b"a\rb\n \n", "a\\rb   "),
            (fixed, b"\xEF\xBB\xBF\r\n\x1A", "\\xef\\xbb\\xbf\\r\\n\\x1a"),
        ] {
            assert_eq!(decode(framing, input).as_deref(), Ok(members));
        }
    }

    #[test]
    fn bad_input_is_located() {
        for (framing, input, phrase) in [
            (
                None,
                &b"abc\n\nabcd\nabc\n"[..],
                "line 3 of it is longer than the 3 bytes",
            ),
            (None, b"abc\nabcdefghijkl", "line 2 of it"),
            (None, b"abcdef\nghi", "a line end at byte 6"),
            (None, b"abcdefg", "inside member 3, after 1 of the 3 bytes"),
            (
                None,
                b"toolong\n",
                "line 1 of it is longer than the 3 bytes",
            ),
            (Some(Framing::Lines), b"a\rb\r", "a CR with no LF"),
            (Some(Framing::Lines), b"abc\rdef\rghi\r", "a CR with no LF"),
            (None, b"abc\rdef\rghi\r", "a CR with no LF"),
            (None, b"\xFF\xFEa\0\n\0", "UTF-16"),
            (Some(Framing::Lines), b"\x81\x82\x25", "in EBCDIC"),
            (Some(Framing::Fixed), b"abc\n", "inside member 2"),
        ] {
            let message = decode(framing, input).unwrap_err();
            assert!(message.contains(phrase), "{message}");
        }
    }
}
