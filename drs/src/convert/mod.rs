//! Conversion of text between encodings, and between records and lines.

mod decode;
mod encode;
mod error;
mod mixed;
mod pieces;
mod records;
mod sample;
mod shortcuts;
mod stage;
#[cfg(test)]
mod tests;
mod transcode;
mod web;

use std::fmt;

use crate::frame::Frame;
use crate::{Encoding, Progress, Status, Transform};
pub use error::{ConvertError, ConvertErrorKind, RecordsError};
use records::{LinesToRecords, RecordsToLines};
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
    /// How much of this stream was consumed.
    position: u64,
    outcome: Option<Result<(), ConvertError>>,
}

/// What the input is made of.
enum Framing {
    /// With the start of a character that the last chunk cut.
    Stream(Vec<u8>),
    Records(Box<RecordsToLines>),
    Lines(Box<LinesToRecords>),
}

impl Converter {
    /// The longest record that [`records`](Self::records) accepts.
    pub const MAX_RECORD_LENGTH: usize = 1 << 20;

    /// A converter that fails on what it cannot convert.
    pub fn new(from: Encoding, to: Encoding) -> Self {
        Self {
            text: Transcoder::new(from, to),
            framing: Framing::Stream(Vec::new()),
            trim: false,
            sample: from.is_ebcdic().then(|| Sample::new(from)),
            position: 0,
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
    pub fn records(self, length: usize) -> Result<Self, RecordsError> {
        if !(1..=Self::MAX_RECORD_LENGTH).contains(&length) {
            return Err(RecordsError::Length(length));
        }
        self.frame(Frame::Fixed(length))
    }

    /// Makes the EBCDIC side records in `frame`, and the other side lines. Only fixed records are padded.
    pub fn frame(mut self, frame: Frame) -> Result<Self, RecordsError> {
        let Transcoder { from, to, .. } = self.text;
        self.framing = match (from.is_ebcdic(), to.is_ebcdic()) {
            _ if frame == Frame::Fixed(0) => return Err(RecordsError::Length(0)),
            (true, false) => Framing::Records(Box::new(RecordsToLines::new(frame, from))),
            (false, true) => Framing::Lines(Box::new(LinesToRecords::new(frame, from, to))),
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
        match &mut self.framing {
            Framing::Stream(carry) => carry.clear(),
            Framing::Records(records) => records.reset(),
            Framing::Lines(lines) => lines.reset(self.text.from),
        }
        if let Some(sample) = &mut self.sample {
            sample.reset();
        }
        self.position = 0;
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
        let mut sample = self.sample.as_mut();
        let has_marks = matches!(&self.framing, Framing::Records(records) if records.has_marks());
        if let Some(sample) = sample.take_if(|_| !has_marks) {
            sample.observe(self.position, input);
        }
        let text = &mut self.text;
        let progress = match &mut self.framing {
            Framing::Stream(carry) => push_stream(text, carry, (input, last), output),
            Framing::Records(records) => {
                records.push(text, self.trim, sample, (input, last), output)
            }
            Framing::Lines(lines) => lines.push(text, (input, last), output),
        }?;
        self.position += progress.consumed as u64;
        if progress.status == Status::Finished {
            text.encoder.unshift(output);
            self.outcome = Some(Ok(()));
        }
        Ok(progress)
    }
}

/// Converts a share of the input, and keeps in `carry` a character that its end cuts.
fn push_stream(
    text: &mut Transcoder,
    carry: &mut Vec<u8>,
    (input, last): (&[u8], bool),
    output: &mut Vec<u8>,
) -> Result<Progress, ConvertError> {
    let share = &input[..input.len().min(SHARE)];
    let mut rest = share;
    while !carry.is_empty()
        && let Some(&byte) = rest.split_off_first()
    {
        carry.push(byte);
        let mut left = &carry[..];
        text.run(&mut left, output)?;
        carry.drain(..carry.len() - left.len());
    }
    text.run(&mut rest, output)?;
    carry.extend_from_slice(rest);
    let status = if share.len() < input.len() {
        Status::Paused
    } else if !last {
        Status::NeedsInput
    } else if carry.is_empty() {
        Status::Finished
    } else {
        text.encoder.release(output);
        let kind = ConvertErrorKind::Truncated(text.from);
        return Err(ConvertError::new(kind, text.offset, carry));
    };
    Ok(Progress::new(share.len(), status))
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
        let advanced = self.advance(input, last, output);
        if let Err(error) = &advanced {
            self.outcome = Some(Err(error.clone()));
        }
        advanced
    }
}

impl fmt::Debug for Converter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Converter")
            .field("from", &self.text.from)
            .field("to", &self.text.to)
            .field("offset", &self.position)
            .finish_non_exhaustive()
    }
}
