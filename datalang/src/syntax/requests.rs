//! Cuts a stream into requests, and the data that follows some of them.

use std::io::{self, BufRead, Read};
use std::mem;

use super::data::{Data, EndMark, Place};
use super::request::advance;
use super::scanner::{Scanner, is_line_end, runs_off_the_line};
use super::stray::{NEXT_LINE, is_data};
use super::{CONTROL_Z, Request, Stray};

const CONTROL_L: u8 = 12;
const MAX_REQUEST_BYTES: usize = 4 << 20;
/// How much of a line is shown on either side of a request.
const MARGIN: usize = 120;

/// The requests in a stream. Each is given once its line has ended, and nothing is read beyond.
///
/// Control-L drops an unfinished request. Control-Z ends the stream.
///
/// ```
/// use std::io::{self, Write};
///
/// use datalang::{Console, NoPorts, Requests, Session, Store};
///
/// struct Members(Vec<u8>);
///
/// impl Console for Members {
///     fn receive(&mut self, sink: &mut dyn Write) -> io::Result<()> {
///         sink.write_all(b"OSLO\nLIMA\n")
///     }
///
///     fn send(&mut self, lines: &[u8]) -> io::Result<()> {
///         self.0.write_all(lines)
///     }
/// }
///
/// let script = "CREATE F FILE LIST CITY STR (4), I=D;  CREATE P TEMP PORT LIST CITY STR (4);
///               F = P;  FOR P.CITY, F.CITY WITH CITY LT 'M'  CITY = CITY  END;";
/// let directory = tempfile::tempdir()?;
/// let mut session = Session::new(Store::open(directory.path())?, NoPorts);
/// let mut members = Members(Vec::new());
/// for request in Requests::new(script.as_bytes()) {
///     session.run(&request?, &mut members)?;
/// }
/// assert_eq!(members.0, b"LIMA\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Requests<R> {
    pub(super) reader: R,
    /// The input up to the latest activator, of which `scanned` bytes have been dealt with.
    line: Vec<u8>,
    scanned: usize,
    has_stray_quote: bool,
    position: (u64, usize),
    /// Lines of data that came after `line`.
    pub(super) data_lines: u64,
    pub(super) data: Place,
    scanner: Scanner,
    text: Vec<u8>,
    start: (usize, (u64, usize)),
    pub(crate) signed_off: bool,
    /// Whether the other end waits for replies, and so must be told of a line end that is none.
    pub(crate) is_live: bool,
    /// Set while the next line may be data for a request that did not take it.
    pub(crate) suspects_data: bool,
    /// Whether the reader is known to hold more than has been taken from it.
    pub(crate) has_buffered: bool,
    ends_in_next_line: bool,
}

fn is_activator(byte: u8) -> bool {
    is_line_end(byte) || byte == CONTROL_L || byte == CONTROL_Z
}

/// Scans a line as it arrives, since byte 85 may also be in a constant or a comment.
struct Scout {
    scanner: Scanner,
    scanned: usize,
    is_after_request: bool,
}

impl Scout {
    fn new(scanner: &Scanner) -> Self {
        Self {
            scanner: scanner.scout(),
            scanned: 0,
            is_after_request: false,
        }
    }

    /// Whether `line`, which only grows, holds a whole request and could end where it stops.
    fn ends_a_request(&mut self, line: &[u8]) -> bool {
        let mut is_in_character = false;
        for &byte in &line[mem::replace(&mut self.scanned, line.len())..] {
            if self.scanner.push(byte, 0, || false) {
                self.scanner = Scanner::default().scout();
                self.is_after_request = true;
            }
            is_in_character = !byte.is_ascii();
        }
        self.is_after_request && !is_in_character && self.scanner.is_between_tokens()
    }
}

impl<R: BufRead> Requests<R> {
    /// Reads requests from `reader`.
    pub fn new(reader: R) -> Self {
        Self {
            reader,
            line: Vec::new(),
            scanned: 0,
            has_stray_quote: false,
            position: (1, 1),
            data_lines: 0,
            data: Place::Ended,
            scanner: Scanner::default(),
            text: Vec::new(),
            start: (0, (1, 1)),
            signed_off: false,
            is_live: false,
            suspects_data: false,
            has_buffered: false,
            ends_in_next_line: false,
        }
    }

    /// The reader, for a prompt that changes with what is read.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.reader
    }

    /// The data that starts on the line after the latest request, up to control-Z or a line `\.`.
    ///
    /// Reading fails if the stream ends first. What is left unread is never taken for requests.
    pub fn data(&mut self) -> impl Read {
        self.data = Place::LineStart;
        self.suspects_data = false;
        self.has_buffered = false;
        Data(self)
    }

    /// Reads and drops the rest of any [`data`](Self::data) that has begun.
    pub fn skip_data(&mut self) -> io::Result<()> {
        io::copy(&mut Data(self), &mut io::sink()).map(drop)
    }

    /// Reads up to the next activator, and says whether there was anything.
    fn read_line(&mut self) -> io::Result<bool> {
        self.line.clear();
        (self.scanned, self.has_stray_quote) = (0, false);
        self.position.0 += mem::take(&mut self.data_lines);
        self.ends_in_next_line = false;
        let mut scout = self.is_live.then(|| Scout::new(&self.scanner));
        while self.line.len() < MAX_REQUEST_BYTES {
            let buffer = match self.reader.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                other => other?,
            };
            let stop = (buffer.iter()).position(|&byte| is_activator(byte) || byte == NEXT_LINE);
            let taken = stop.map_or(buffer.len(), |at| at + 1);
            self.line.extend_from_slice(&buffer[..taken]);
            self.has_buffered = taken < buffer.len();
            self.reader.consume(taken);
            match (stop, &self.line[..]) {
                (None, _) if taken > 0 => {}
                (Some(_), [before @ .., NEXT_LINE]) => {
                    if scout.as_mut().is_some_and(|it| it.ends_a_request(before)) {
                        self.ends_in_next_line = true;
                        break;
                    }
                }
                _ => break,
            }
        }
        Ok(!self.line.is_empty())
    }

    fn read_request(&mut self) -> io::Result<Option<Request>> {
        self.skip_data()?;
        while !self.signed_off {
            if self.scanned == self.line.len() {
                let after_load = mem::take(&mut self.suspects_data);
                let is_data = after_load && is_data(self.reader.fill_buf()?);
                if !self.read_line()? {
                    break;
                }
                let is_stray = is_data || EndMark::is(&self.line);
                if is_stray && (self.is_live || !self.scanner.in_comment()) {
                    return Ok(Some(self.take_stray_line()));
                }
                self.suspects_data = after_load && self.line.trim_ascii().is_empty();
            }
            let byte = self.line[self.scanned];
            if self.scanner.is_idle() {
                self.text.clear();
                self.start = (0, self.position);
            }
            self.scanned += 1;
            self.position = advance(self.position, &byte);
            match byte {
                CONTROL_Z => self.signed_off = true,
                CONTROL_L => self.scanner = Scanner::default(),
                _ if self.scan(byte) => {
                    return Ok(Some(match self.ends_in_next_line {
                        true => self.take_stray(Stray::NextLine),
                        false => self.take(None),
                    }));
                }
                _ => {}
            }
        }
        let fault = match self.scanner.in_comment() {
            true => ("the input ends inside a comment", "close it with */"),
            false => (
                "the input ends inside this request",
                "end each FOR with END, and the request with `;`",
            ),
        };
        Ok((!self.scanner.is_idle()).then(|| Request {
            // Only between requests does control-Z end a session. Anywhere else it ends data.
            stray: self.signed_off.then_some(Stray::Data),
            ..self.take(Some(fault))
        }))
    }

    fn take_stray(&mut self, stray: Stray) -> Request {
        Request {
            stray: Some(stray),
            ..self.take(Some(stray.explanation()))
        }
    }

    /// Takes the line that was just read, in place of any request that it interrupts.
    fn take_stray_line(&mut self) -> Request {
        self.scanner = Scanner::default();
        self.text = self.line.trim_ascii_end().to_vec();
        self.start = (0, self.position);
        self.scanned = self.line.len();
        self.position = self.line.iter().fold(self.position, advance);
        self.take_stray(Stray::Data)
    }

    fn scan(&mut self, byte: u8) -> bool {
        let (before, rest) = (&self.line[..self.scanned - 1], &self.line[self.scanned..]);
        if self.scanner.is_idle() && byte.is_ascii_graphic() {
            self.text
                .extend_from_slice(&before[before.len().saturating_sub(MARGIN)..]);
            self.start.0 = self.text.len();
        }
        let origin = self.text.len();
        self.scanner.overflowed |= origin >= MAX_REQUEST_BYTES;
        if !self.scanner.overflowed {
            self.text.push(byte);
        }
        let is_whole = self.line.len() < MAX_REQUEST_BYTES;
        self.scanner.push(byte, origin, || {
            self.has_stray_quote = self.has_stray_quote || is_whole && runs_off_the_line(rest);
            self.has_stray_quote
        })
    }

    fn take(&mut self, fault: Option<(&'static str, &'static str)>) -> Request {
        let Scanner {
            kept,
            origins,
            ignored,
            overflowed,
            ..
        } = mem::take(&mut self.scanner);
        let mut text = mem::take(&mut self.text);
        let body = self.start.0..text.len();
        let beside = self.line[self.scanned..].iter().take(MARGIN);
        text.extend(beside.take_while(|&&byte| !is_activator(byte)));
        let too_long = (
            "the request is past the limit of 4 MiB",
            "send data through a PORT, not in constants",
        );
        let fault = overflowed.then_some(too_long).or(fault);
        Request {
            text,
            body,
            start: self.start.1,
            kept,
            origins,
            ignored,
            fault,
            stray: None,
        }
    }
}

impl<R: BufRead> Iterator for Requests<R> {
    type Item = io::Result<Request>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_request().transpose()
    }
}
