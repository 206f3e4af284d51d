//! The other end of `wire`: runs requests in a session that another process serves.

use std::io::{self, BufRead, Read, Write};

use super::Reply;
use super::wire::{BEFORE_HINT, BEFORE_WARNING, END_OF_MEMBERS};
use crate::error::{Error, Result};
use crate::execute::BATCH_BYTES;
use crate::port::Console;
use crate::syntax::{CONTROL_Z, EndMark, Request};

/// Room for the largest member.
const MAX_LINE_BYTES: u64 = 17 << 20;

/// A connection to a session that [`Session::serve`](crate::Session::serve) runs.
pub struct Client<R, W> {
    reader: R,
    writer: W,
    /// Set while a request is under way. If it stays set, the two ends are out of step.
    broken: bool,
}

fn lost(error: io::Error) -> Error {
    Error::during("talk to the store", error)
}

impl<R: BufRead, W: Write> Client<R, W> {
    /// Waits for the greeting.
    pub fn new(reader: R, writer: W) -> Result<Self> {
        let mut client = Self {
            reader,
            writer,
            broken: false,
        };
        let greeting = client.read_reply()?;
        if !greeting.starts_with("220 Datalanguage") {
            let message = format!(
                "this is not a Datalanguage store; it said `{:.200}`",
                greeting.escape_debug().to_string()
            );
            return Err(Error::new(message)
                .with_hint("use the address that `drs serve` was given as --store-listen"));
        }
        Ok(client)
    }

    /// Runs one request, as [`Session::run`](crate::Session::run) does.
    pub fn run(&mut self, request: &Request, console: &mut dyn Console) -> Result<Reply> {
        // The significant characters are sent as one line, so a column in a reply leads back to them.
        let text = request.significant()?;
        request.parse()?;
        if std::mem::replace(&mut self.broken, true) {
            return Err(
                Error::new("the connection to the store was given up").with_hint("connect again")
            );
        }
        self.write(&[text, b"\r\n"].concat())?;
        let mut listing = Vec::new();
        loop {
            let line = self.read_reply()?;
            let result = match line.split_at_checked(4).unwrap_or_default() {
                ("150 ", _) => {
                    self.download(console)?;
                    continue;
                }
                ("354 ", _) => {
                    let mut upload = Upload {
                        writer: &mut self.writer,
                        line: Some(EndMark::default()),
                    };
                    console
                        .receive(&mut upload)
                        .map_err(|error| Error::during("send the data", error))?;
                    self.write(&[CONTROL_Z])?;
                    continue;
                }
                ("210-", item) => {
                    listing.push(item.to_owned());
                    continue;
                }
                ("210 ", end) => {
                    pass_on_warnings(end, console);
                    Ok(Reply::Listing(listing))
                }
                ("250 ", done) => Ok(Reply::Done(pass_on_warnings(done, console))),
                ("550 ", failure) => {
                    Err(request.blame_ignored(parse_failure(failure, text), false))
                }
                _ => {
                    return Err(Error::new(format!(
                        "the store said `{}`",
                        line.escape_debug()
                    )));
                }
            };
            self.broken = false;
            return result;
        }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer
            .write_all(bytes)
            .and_then(|()| self.writer.flush())
            .map_err(lost)
    }

    /// Adds a line to `lines`, with its line end.
    fn read_line(&mut self, lines: &mut Vec<u8>) -> Result<()> {
        match (&mut self.reader)
            .take(MAX_LINE_BYTES)
            .read_until(b'\n', lines)
            .map_err(lost)?
        {
            1.. if lines.ends_with(b"\n") => Ok(()),
            _ => Err(Error::new("the store closed the connection")),
        }
    }

    fn read_reply(&mut self) -> Result<String> {
        let mut line = Vec::new();
        self.read_line(&mut line)?;
        Ok(String::from_utf8_lossy(line.trim_ascii_end()).into_owned())
    }

    fn download(&mut self, console: &mut dyn Console) -> Result<()> {
        let mut lines = Vec::new();
        loop {
            let start = lines.len();
            self.read_line(&mut lines)?;
            let ended = &lines[start..] == END_OF_MEMBERS;
            lines.truncate(if ended {
                start
            } else {
                lines.len().saturating_sub(2).max(start)
            });
            if !ended {
                lines.extend_from_slice(console.line_end());
            }
            if ended || lines.len() >= BATCH_BYTES {
                console
                    .send(&lines)
                    .map_err(|error| Error::during("send the members", error))?;
                lines.clear();
            }
            if ended {
                return Ok(());
            }
        }
    }
}

/// Gives a final reply's text without its warnings.
fn pass_on_warnings(text: &str, console: &mut dyn Console) -> String {
    let mut parts = text.split(BEFORE_WARNING);
    let done = parts.next().unwrap_or_default();
    for warning in parts {
        console.warn(parse_hinted(warning.strip_suffix(')').unwrap_or(warning)));
    }
    done.to_owned()
}

/// Reads `message (hint: ...)`.
fn parse_hinted(text: &str) -> Error {
    match text
        .strip_suffix(')')
        .and_then(|text| text.rsplit_once(BEFORE_HINT))
    {
        Some((message, hint)) => Error::new(message).with_hint(hint),
        None => Error::new(text),
    }
}

/// Reads `line:column message (hint: ...)`, which is about the one line `sent`.
fn parse_failure(failure: &str, sent: &[u8]) -> Error {
    let (position, text) = failure.split_once(' ').unwrap_or(("", failure));
    let error = parse_hinted(text);
    let column = position
        .split_once(':')
        .and_then(|(_, column)| column.parse::<usize>().ok());
    let mut starts = (0..sent.len()).filter(|&at| crate::syntax::takes_a_column(sent[at]));
    let start = column
        .and_then(|column| starts.nth(column.saturating_sub(1)))
        .unwrap_or(0);
    let name = sent[start..]
        .iter()
        .take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'.');
    error.at(&(start..start + name.count().max(1)))
}

/// Refuses data that would end early, since the rest of it would be taken for requests.
struct Upload<'a, W> {
    writer: &'a mut W,
    /// Present while the current line may be the end mark.
    line: Option<EndMark>,
}

impl<W> Upload<'_, W> {
    fn completes_end_mark(&mut self, data: &[u8]) -> bool {
        data.split_inclusive(|&byte| byte == b'\n').any(|piece| {
            let text = piece.strip_suffix(b"\n").unwrap_or(piece);
            self.line = self
                .line
                .and_then(|mut mark| text.iter().all(|&byte| mark.accepts(byte)).then_some(mark));
            piece.ends_with(b"\n")
                && self
                    .line
                    .replace(EndMark::default())
                    .is_some_and(EndMark::is_whole)
        })
    }
}

impl<W: Write> Write for Upload<'_, W> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        if data.contains(&CONTROL_Z) || self.completes_end_mark(data) {
            let error = Error::new(
                "the data holds control-Z or a line `\\.`, which would end it early, so nothing was stored",
            );
            return Err(error
                .with_hint("CONNECT the port to a file or a socket")
                .into());
        }
        self.writer.write_all(data).map(|()| data.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
