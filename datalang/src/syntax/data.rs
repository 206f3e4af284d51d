//! Data that follows its request in the same stream, up to control-Z or a line `\.`.

use std::io::{self, BufRead, Read};

use super::{CONTROL_Z, Requests};
use crate::error::Error;

const END_MARK: &[u8] = b"\\.\r";

/// Where the reading of data has got to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    LineStart,
    InLine,
    /// The line so far is this many bytes of the end mark, which are held back.
    Marking(usize),
    /// These bytes of the end mark turned out to be data.
    Releasing(usize, usize),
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
        while *place != Place::Ended && !output.is_empty() {
            if let Place::Releasing(next, end) = *place {
                output[0] = END_MARK[next];
                *place = if next + 1 < end {
                    Place::Releasing(next + 1, end)
                } else {
                    Place::InLine
                };
                return Ok(1);
            }
            let buffer = match reader.fill_buf() {
                Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                    *place = Place::Ended;
                    return Err(error);
                }
                other => other?,
            };
            match (*place, buffer.first().copied()) {
                (Place::Marking(2..), None) => *place = Place::Ended,
                (_, None) => {
                    *place = Place::Ended;
                    let error =
                        Error::new("the input ended before the data did, so nothing was stored");
                    return Err(error
                        .with_hint("end the data with control-Z or a line holding only \\.")
                        .into());
                }
                (Place::Marking(2..), Some(b'\n'))
                | (Place::LineStart | Place::InLine, Some(CONTROL_Z)) => {
                    *data_lines += u64::from(buffer[0] == b'\n');
                    *place = Place::Ended;
                    reader.consume(1);
                }
                (Place::LineStart, Some(b'\\')) => *place = Place::Marking(0),
                (Place::Marking(held), byte) if END_MARK.get(held).copied() == byte => {
                    *place = Place::Marking(held + 1);
                    reader.consume(1);
                }
                (Place::Marking(held), _) => *place = Place::Releasing(0, held),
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
