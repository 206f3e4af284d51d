//! Cuts a port's input into members, wherever the chunks of it happen to end.

use std::io::{self, Write};
use std::mem;

use super::{BOM, Framing};
use crate::error::{Error, Result, counted};
use crate::execute::{BATCH_BYTES, Sink};
use crate::syntax::CONTROL_Z;

const SHORTEN: &str =
    "shorten the line or describe a longer member; sizes count bytes, not characters";
const SAY_AS: &str =
    "CONNECT the port AS LINES if each line is a member, or AS FIXED if every byte is data";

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
    size: usize,
    state: State,
    /// The start of the input, or of an unfinished line.
    pending: Vec<u8>,
    /// Whole members, and when they are back to back perhaps a part of one.
    batch: Vec<u8>,
    /// Whole lines, or bytes when members are back to back.
    seen: u64,
    sink: &'a mut Sink<'a>,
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
            state,
            pending: Vec::new(),
            batch: Vec::new(),
            seen: 0,
            sink,
        }
    }

    fn push(&mut self, input: &[u8]) -> Result<()> {
        match self.state {
            State::Starting(_) => {
                self.pending.extend_from_slice(input);
                if self.pending.len() >= BOM.len() + self.size + 2 {
                    self.start()
                } else {
                    Ok(())
                }
            }
            State::Lines => self.push_lines(input),
            State::Fixed => self.push_fixed(input),
            State::Guessed(line_end) => {
                let end = if line_end.is_some() {
                    Some(0)
                } else {
                    memchr::memchr2(b'\n', b'\r', input)
                };
                let (data, rest) = input.split_at(end.unwrap_or(input.len()));
                self.push_fixed(data)?;
                self.state = State::Guessed(end.map(|_| self.seen));
                if rest
                    .iter()
                    .all(|byte| matches!(*byte, b'\r' | b'\n' | CONTROL_Z))
                {
                    return Ok(());
                }
                Err(Error::new(format!(
                    "{} has a line end at byte {}, but its first line is longer than the {} of {}",
                    self.origin,
                    self.seen,
                    counted(self.size as u64, "byte"),
                    self.member
                ))
                .with_hint(SAY_AS))
            }
        }
    }

    /// Settles the framing, and takes the input that was held back.
    fn start(&mut self) -> Result<()> {
        let State::Starting(framing) = self.state else {
            return Ok(());
        };
        let start = mem::take(&mut self.pending);
        let text = start.strip_prefix(BOM).unwrap_or(&start);
        if matches!(text, [0xFF, 0xFE, _, 0, ..] | [0xFE, 0xFF, 0, ..]) {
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
        let first_end = memchr::memchr2(b'\n', b'\r', &text[..text.len().min(self.size + 1)]);
        match first_end.map(|at| &text[at..]) {
            Some([b'\r', next, ..]) if framing.is_none() && !b"\r\n".contains(next) => {
                Err(self.lone_cr())
            }
            None if framing.is_none() && !text.is_empty() => {
                self.state = State::Guessed(None);
                self.push(&start)
            }
            _ => {
                self.state = State::Lines;
                self.push(text)
            }
        }
    }

    fn push_fixed(&mut self, input: &[u8]) -> Result<()> {
        self.seen += input.len() as u64;
        self.batch.extend_from_slice(input);
        self.pass_on(BATCH_BYTES / 2)
    }

    fn push_lines(&mut self, input: &[u8]) -> Result<()> {
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', input) {
            if self.pending.is_empty() {
                self.add_line(&input[start..end])?;
            } else {
                let mut line = mem::take(&mut self.pending);
                line.extend_from_slice(&input[start..end]);
                self.add_line(&line)?;
            }
            start = end + 1;
        }
        self.pending.extend_from_slice(&input[start..]);
        if self.pending.len() > self.size + 1 {
            Err(self.long_line(&self.pending))
        } else {
            Ok(())
        }
    }

    fn add_line(&mut self, line: &[u8]) -> Result<()> {
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        if line.len() > self.size {
            return Err(self.long_line(line));
        }
        self.seen += 1;
        if !line.is_empty() {
            let end = self.batch.len() + self.size;
            self.batch.extend_from_slice(line);
            self.batch.resize(end, b' ');
        }
        self.pass_on(BATCH_BYTES)
    }

    fn lone_cr(&self) -> Error {
        Error::new(format!("{} has a CR with no LF after it on line 1", self.origin)).with_hint(
            "end lines with LF or CRLF, as `tr '\\r' '\\n'` does, or CONNECT the port AS FIXED if every byte is data",
        )
    }

    fn long_line(&self, line: &[u8]) -> Error {
        if self.seen == 0 && line[..=self.size].contains(&b'\r') {
            return self.lone_cr();
        }
        let size = counted(self.size as u64, "byte");
        Error::new(format!(
            "line {} of {} is longer than the {size} of {}",
            self.seen + 1,
            self.origin,
            self.member
        ))
        .with_hint(SHORTEN)
    }

    /// Passes on the whole members, once there are `enough` bytes.
    fn pass_on(&mut self, enough: usize) -> Result<()> {
        if self.batch.len() >= enough.max(self.size) {
            let whole = self.batch.len() / self.size * self.size;
            (self.sink)(&self.batch[..whole])?;
            self.batch.drain(..whole);
        }
        Ok(())
    }

    /// The input has ended.
    pub fn finish(mut self) -> Result<()> {
        self.start()?;
        let mut last_line = mem::take(&mut self.pending);
        // DOS ends a text file with it.
        last_line.pop_if(|byte| *byte == CONTROL_Z);
        if self.seen == 0 && last_line.trim_ascii_end().contains(&b'\r') {
            return Err(self.lone_cr());
        }
        self.add_line(&last_line).and_then(|()| self.pass_on(0))?;
        if self.batch.is_empty() {
            return Ok(());
        }
        let (left, size) = (self.batch.len(), self.size);
        if let State::Guessed(Some(length)) = self.state {
            let message = format!(
                "line 1 of {} is longer than the {size} bytes of {}, and its {length} bytes are not whole members either",
                self.origin, self.member
            );
            return Err(Error::new(message).with_hint(SHORTEN));
        }
        let number = (self.seen - 1) / size as u64 + 1;
        let message = format!(
            "{} ends inside member {number}, after {left} of the {size} bytes of {}",
            self.origin, self.member
        );
        Err(Error::new(message).with_hint("check the sizes in the description; if each line is a member, end the first line or say AS LINES"))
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
