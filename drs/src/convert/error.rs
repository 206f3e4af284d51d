//! What can go wrong in a conversion.

use std::fmt;

use super::Converter;
use crate::Encoding;
use crate::frame::{FrameError, FrameErrorKind};

/// An error keeps at most this many of the bytes at fault.
const BYTES_KEPT: usize = 16;

/// Data that could not be converted, and where it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConvertError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ConvertErrorKind,
    offset: u64,
    record: Option<u64>,
    bytes: Vec<u8>,
}

/// What was wrong with the data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ConvertErrorKind {
    /// The bytes are no character of this source encoding.
    #[error("not valid {0}")]
    Invalid(Encoding),
    /// The input or the record ends inside a character of this source encoding.
    #[error("the text ends inside a character of {0}")]
    Truncated(Encoding),
    /// The character is not in this target encoding.
    #[error("{1} has no {name}", name = crate::codepage::describe(*.0))]
    Unmappable(char, Encoding),
    /// The input ends inside a record.
    #[error("the last record has only {found} of its {length} bytes")]
    ShortRecord {
        /// How many bytes are there.
        found: usize,
        /// The record length.
        length: usize,
    },
    /// A line does not fit a record.
    #[error("the line is longer than a record of {length} bytes")]
    LongLine {
        /// The record length.
        length: usize,
    },
    /// A record's text holds LF, so it would become two lines.
    #[error("the record holds a line feed, which would split its line")]
    LineFeedInRecord,
    /// A record's text ends in CR, which would be read back as part of the line's end.
    #[error("the record ends in a carriage return, which would pass for part of the line's end")]
    CarriageReturnEndsRecord,
    /// The records' frame is damaged, or a record does not fit it.
    #[error("{0}")]
    Frame(FrameErrorKind),
}

impl From<FrameError> for ConvertError {
    fn from(error: FrameError) -> Self {
        Self::new(
            ConvertErrorKind::Frame(error.kind()),
            error.offset(),
            error.bytes(),
        )
        .in_record(Some(error.record()))
    }
}

impl ConvertError {
    #[cold]
    pub(super) fn new(kind: ConvertErrorKind, offset: u64, bytes: &[u8]) -> Self {
        Self(Box::new(Details {
            kind,
            offset,
            record: None,
            bytes: bytes[..bytes.len().min(BYTES_KEPT)].to_vec(),
        }))
    }

    pub(super) fn in_record(mut self, record: Option<u64>) -> Self {
        self.0.record = record;
        self
    }

    /// What was wrong.
    pub fn kind(&self) -> ConvertErrorKind {
        self.0.kind
    }

    /// Where the character, record or line at fault starts in the input, in bytes from 0.
    pub fn offset(&self) -> u64 {
        self.0.offset
    }

    /// The number of the record or line, from 1, if the conversion has records.
    pub fn record(&self) -> Option<u64> {
        self.0.record
    }

    /// The input at fault, or its first 16 bytes. It is empty for a line that is too long.
    pub fn bytes(&self) -> &[u8] {
        &self.0.bytes
    }
}

impl fmt::Display for ConvertError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(record) = self.record() {
            write!(f, "record {record}, ")?;
        }
        write!(f, "offset {}", self.offset())?;
        match self.bytes().len() {
            0 => {}
            1 => f.write_str(", byte")?,
            _ => f.write_str(", bytes")?,
        }
        for byte in self.bytes() {
            write!(f, " {byte:02X}")?;
        }
        write!(f, ": {}", self.kind())
    }
}

impl std::error::Error for ConvertError {}

/// Why [`Converter::records`] or [`Converter::frame`] was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RecordsError {
    /// The length is zero, or above [`Converter::MAX_RECORD_LENGTH`].
    #[error("a record may have 1 to {max} bytes, not {0}", max = Converter::MAX_RECORD_LENGTH)]
    Length(usize),
    /// Both encodings are EBCDIC or neither is, so nothing says which side has the records.
    #[error("records need EBCDIC on exactly one side, with lines on the other")]
    Sides,
}
