//! Conversion of text between encodings, and between fixed records and lines.

mod decode;
mod encode;
mod error;
mod framing;
mod sample;
mod shortcuts;
mod stage;
#[cfg(test)]
mod tests;
mod transcode;
mod web;

use std::fmt;

use crate::{Encoding, Progress, Status, Transform};
pub use error::{ConvertError, ConvertErrorKind, RecordsError};
use framing::{Framing, Lines, Records, Taken};
use sample::Sample;
use transcode::Transcoder;

/// The most input that one push takes.
const SHARE: usize = 128 * 1024;

/// What becomes of a character that the target lacks, or of bytes that the source does not define.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unmappable {
    /// The conversion fails.
    #[default]
    Fail,
    /// The target's `?` takes its place.
    Replace,
    /// It is left out, as by `iconv -c`.
    Skip,
}

/// Converts text from one [`Encoding`] to another.
///
/// It is a [`Transform`], for streams. For many short values, make one and call
/// [`convert`](Self::convert) on each.
///
/// ```
/// use drs::{Converter, Encoding};
///
/// let mut converter = Converter::new(Encoding::CP037, Encoding::UTF8).records(4)?.trim(true);
/// let mut lines = Vec::new();
/// converter.convert(b"\xC8\x89\x40\x40\x83\x81\x86\x51", &mut lines)?;
/// assert_eq!(lines, "Hi\ncafé\n".as_bytes());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Converter {
    text: Transcoder,
    framing: Framing,
    trim: bool,
    sample: Option<Sample>,
    /// The start of a character or record that the last chunk cut.
    carry: Vec<u8>,
    outcome: Option<Result<(), ConvertError>>,
}

impl Converter {
    /// The longest record that [`records`](Self::records) accepts.
    pub const MAX_RECORD_LENGTH: usize = 1 << 20;

    /// A converter that fails on what it cannot convert.
    pub fn new(from: Encoding, to: Encoding) -> Self {
        Self {
            text: Transcoder::new(from, to),
            framing: Framing::Stream,
            trim: false,
            sample: from.is_ebcdic().then(|| Sample::new(from)),
            carry: Vec::new(),
            outcome: None,
        }
    }

    /// Chooses what becomes of text that cannot be converted.
    #[must_use]
    pub fn unmappable(mut self, unmappable: Unmappable) -> Self {
        self.text.unmappable = unmappable;
        self
    }

    /// Makes the EBCDIC side records of `length` bytes, and the other side lines.
    pub fn records(mut self, length: usize) -> Result<Self, RecordsError> {
        if !(1..=Self::MAX_RECORD_LENGTH).contains(&length) {
            return Err(RecordsError::Length(length));
        }
        self.framing = match (self.text.from.is_ebcdic(), self.text.to.is_ebcdic()) {
            (true, false) => Framing::Records(Records::new(length, self.text.from)),
            (false, true) => Framing::Lines(Lines::new(length)),
            _ => return Err(RecordsError::Sides),
        };
        self.text.stop_at_line_ends();
        Ok(self)
    }

    /// Chooses whether a record loses its trailing blanks when it becomes a line.
    #[must_use]
    pub fn trim(mut self, trim: bool) -> Self {
        self.trim = trim;
        self
    }

    /// Converts `input` as a whole stream of its own, and appends the result to `output`.
    pub fn convert(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), ConvertError> {
        self.reset();
        self.push_all(input, true, output).map(drop)
    }

    /// Gets ready for a new stream, also after an error. It costs a few stores.
    pub fn reset(&mut self) {
        self.text.reset();
        self.framing.reset();
        if let Some(sample) = &mut self.sample {
            sample.reset();
        }
        self.carry.clear();
        self.outcome = None;
    }

    /// How many characters of this stream were replaced or skipped.
    pub fn losses(&self) -> u64 {
        self.text.losses
    }

    /// Whether the first MiB of EBCDIC input has so many control characters that it probably holds
    /// packed or binary fields, which a conversion of text damages.
    pub fn input_seems_binary(&self) -> bool {
        self.sample.as_ref().is_some_and(Sample::seems_binary)
    }

    fn advance(
        &mut self,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, ConvertError> {
        let Self {
            text,
            framing,
            carry,
            trim,
            ..
        } = self;
        if let Some(sample) = &mut self.sample {
            sample.observe(text.offset + carry.len() as u64, input);
        }
        let share = &input[..input.len().min(SHARE)];
        let mut rest = share;
        while !carry.is_empty() && !rest.is_empty() {
            let (more, after) = rest.split_at(framing.missing(carry.len()).min(rest.len()));
            carry.extend_from_slice(more);
            rest = after;
            let taken = framing.take(text, carry, *trim, output)?;
            carry.drain(..taken.len);
        }
        let Taken { len, paused } = framing.take(text, rest, *trim, output)?;
        if paused {
            return Ok(Progress::new(
                share.len() - rest.len() + len,
                Status::Paused,
            ));
        }
        carry.extend_from_slice(&rest[len..]);
        let status = if share.len() < input.len() {
            Status::Paused
        } else if last {
            framing.finish(text, carry, output)?;
            self.outcome = Some(Ok(()));
            Status::Finished
        } else {
            Status::NeedsInput
        };
        Ok(Progress::new(share.len(), status))
    }
}

impl Transform for Converter {
    type Error = ConvertError;

    fn push(
        &mut self,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, ConvertError> {
        if let Some(outcome) = &self.outcome {
            return outcome.clone().map(|()| Progress::new(0, Status::Finished));
        }
        self.advance(input, last, output).map_err(|error| {
            let error = error.in_record(self.framing.record());
            self.outcome = Some(Err(error.clone()));
            error
        })
    }
}

impl fmt::Debug for Converter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Converter")
            .field("from", &self.text.from)
            .field("to", &self.text.to)
            .field("offset", &self.text.offset)
            .finish_non_exhaustive()
    }
}
