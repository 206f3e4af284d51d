//! Data that follows its request in the same stream, up to control-Z or a line `\.`.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};

use super::{CONTROL_Z, Requests};
use crate::error::Error;

const END_MARK: &[u8] = b"\\.";
/// The end mark may be padded to the length of a mainframe's longest record.
const MAX_MARK_BYTES: usize = 32 << 10;

/// Follows a line a byte at a time, to tell whether it is the end mark.
#[derive(Clone, Copy, Default)]
pub(crate) struct EndMark {
    length: usize,
    has_cr: bool,
}

impl EndMark {
    /// Takes a byte other than the line's LF, unless it shows that the line is no end mark.
    pub fn accepts(&mut self, byte: u8) -> bool {
        let fits = match END_MARK.get(self.length) {
            Some(&expected) => byte == expected,
            None => !self.has_cr && self.length < MAX_MARK_BYTES && b" \t\r".contains(&byte),
        };
        if fits {
            self.length += 1;
            self.has_cr = byte == b'\r';
        }
        fits
    }

    /// Whether the line is the end mark if it ends here.
    pub fn is_whole(self) -> bool {
        self.length >= END_MARK.len()
    }

    pub fn is(line: &[u8]) -> bool {
        let mut mark = Self::default();
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        line.iter().all(|&byte| mark.accepts(byte)) && mark.is_whole()
    }
}

/// Where the reading of data has got to.
pub(super) enum Place {
    LineStart,
    InLine,
    /// The line may yet be the end mark, so its bytes are held back.
    Marking(EndMark, VecDeque<u8>),
    /// These bytes turned out to be data.
    Releasing(VecDeque<u8>),
    Ended,
}

pub(super) struct Data<'a, R>(pub &'a mut Requests<R>);

impl<R: BufRead> Read for Data<'_, R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let Requests {
            reader,
            data: place,
            data_lines,
            ..
        } = &mut *self.0;
        while !matches!(place, Place::Ended) && !output.is_empty() {
            if let Place::Releasing(held) = place {
                let released = held.read(output)?;
                if held.is_empty() {
                    *place = Place::InLine;
                }
                return Ok(released);
            }
            let buffer = match reader.fill_buf() {
                Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                    *place = Place::Ended;
                    return Err(error);
                }
                other => other?,
            };
            match (&mut *place, buffer.first().copied()) {
                (Place::Marking(mark, _), None) if mark.is_whole() => *place = Place::Ended,
                (_, None) => {
                    *place = Place::Ended;
                    let error =
                        Error::new("the input ended before the data did, so nothing was stored");
                    return Err(error
                        .with_hint("end the data with control-Z or a line holding only \\.")
                        .into());
                }
                (Place::Marking(mark, _), Some(b'\n')) if mark.is_whole() => {
                    *data_lines += 1;
                    *place = Place::Ended;
                    reader.consume(1);
                }
                (Place::LineStart | Place::InLine, Some(CONTROL_Z)) => {
                    *place = Place::Ended;
                    reader.consume(1);
                }
                (Place::LineStart, Some(b'\\')) => {
                    *place = Place::Marking(EndMark::default(), VecDeque::new());
                }
                (Place::Marking(mark, held), Some(byte)) => {
                    if mark.accepts(byte) {
                        held.push_back(byte);
                        reader.consume(1);
                    } else {
                        *place = Place::Releasing(std::mem::take(held));
                    }
                }
                _ => {
                    let buffer = &buffer[..buffer.len().min(output.len())];
                    let stop = memchr::memchr2(CONTROL_Z, b'\\', &buffer[1..]);
                    let data = &buffer[..stop.map_or(buffer.len(), |at| at + 1)];
                    let taken = data.len();
                    output[..taken].copy_from_slice(data);
                    *data_lines += memchr::memchr_iter(b'\n', data).count() as u64;
                    *place = if data.ends_with(b"\n") {
                        Place::LineStart
                    } else {
                        Place::InLine
                    };
                    reader.consume(taken);
                    return Ok(taken);
                }
            }
        }
        Ok(0)
    }
}
