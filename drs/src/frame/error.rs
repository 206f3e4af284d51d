//! What can go wrong in cutting and joining records.

use std::fmt;

/// An error keeps at most this many of the bytes at fault.
const BYTES_KEPT: usize = 18;

pub(super) type Cause = Box<dyn std::error::Error + Send + Sync>;

/// A stream that cannot be cut into records, and where.
#[derive(Debug)]
pub struct FrameError(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: FrameErrorKind,
    offset: u64,
    record: u64,
    bytes: Vec<u8>,
    cause: Option<Cause>,
}

/// What was wrong with a frame. Its words may give a length that the data stated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message says what its fields are")]
pub enum FrameErrorKind {
    #[error("the input is cut short: it ends {} into a record of {length}", Bytes(*found))]
    EndsInRecord { found: usize, length: usize },
    #[error("the input is cut short: it ends {} into a header of {length}", Bytes(*found))]
    EndsInHeader { found: usize, length: usize },
    #[error("the input is cut short: it ends {} into a block of {length}", Bytes(*found))]
    EndsInBlock { found: usize, length: usize },
    #[error("the input is cut short: it ends {} into a record, before its terminator", Bytes(*found))]
    EndsBeforeTerminator { found: usize },
    #[error("the input is cut short: it ends before the last segment of a spanned record")]
    EndsBeforeLastSegment,
    #[error("the length, {length}, is past the limit of {limit} bytes")]
    LengthPastLimit { length: u64, limit: usize },
    #[error("the record does not end within the limit of {limit} bytes")]
    NoEndWithinLimit { limit: usize },
    #[error("the length is not a number, or too small for its header")]
    InvalidLength,
    #[error("the RDW is damaged")]
    DamagedRdw,
    #[error("the BDW is damaged")]
    DamagedBdw,
    #[error("the RDW is damaged: its record runs past the end of the block")]
    RecordPastBlock,
    #[error("the block ends inside an RDW, so a length is damaged")]
    BlockEndsInRdw,
    #[error("the RDW is damaged, or a segment of a spanned record is missing")]
    MissingSegment,
    #[error("the record does not tell its length")]
    Unmeasurable,
    #[error("the record holds a line end")]
    HoldsLineEnd,
    #[error("the record holds its own terminator")]
    HoldsTerminator,
    #[error("under `keep`, a record must start with a header that states its length")]
    WrongKeptHeader,
    #[error("the record takes {length} bytes, and only {most} fit")]
    TooLongForFrame { length: usize, most: usize },
    #[error("the record takes {}, and its frame needs {least}", Bytes(*length))]
    TooShortForFrame { length: usize, least: usize },
}

/// `1 byte`, `2 bytes`.
struct Bytes(usize);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.0 == 1 { "" } else { "s" };
        write!(f, "{} byte{plural}", self.0)
    }
}

impl FrameErrorKind {
    /// Its words for a log. They give no record's length: in a stream that is out of step, what
    /// was read as a length is a user's data.
    pub fn description(self) -> String {
        match self {
            Self::EndsInRecord { .. } => "the input is cut short: it ends inside a record".into(),
            Self::EndsInBlock { .. } => "the input is cut short: it ends inside a block".into(),
            Self::LengthPastLimit { limit, .. } => {
                format!("the length is past the limit of {limit} bytes")
            }
            Self::TooLongForFrame { most, .. } => {
                format!("the record is too long: only {most} bytes fit")
            }
            Self::TooShortForFrame { least, .. } => {
                format!("the record is too short: its frame needs {}", Bytes(least))
            }
            _ => self.to_string(),
        }
    }

    /// Whether more input could have made the frame whole.
    pub fn is_cut_short(self) -> bool {
        matches!(
            self,
            Self::EndsInRecord { .. }
                | Self::EndsInHeader { .. }
                | Self::EndsInBlock { .. }
                | Self::EndsBeforeTerminator { .. }
                | Self::EndsBeforeLastSegment
        )
    }
}

impl FrameError {
    #[cold]
    pub(super) fn new(kind: FrameErrorKind, offset: u64, record: u64, bytes: &[u8]) -> Self {
        Self(Box::new(Details {
            kind,
            offset,
            record,
            bytes: bytes[..bytes.len().min(BYTES_KEPT)].to_vec(),
            cause: None,
        }))
    }

    pub(super) fn caused_by(mut self, cause: Cause) -> Self {
        self.0.cause = Some(cause);
        self
    }

    /// What was wrong.
    pub fn kind(&self) -> FrameErrorKind {
        self.0.kind
    }

    /// Where the frame at fault starts, in bytes from 0.
    pub fn offset(&self) -> u64 {
        self.0.offset
    }

    /// The number of the record or line, from 1.
    pub fn record(&self) -> u64 {
        self.0.record
    }

    /// The length or the descriptor word at fault. It is empty where there is none.
    pub fn bytes(&self) -> &[u8] {
        &self.0.bytes
    }

    /// Why a `Measure` failed.
    #[doc(hidden)]
    pub fn take_cause(&mut self) -> Option<Cause> {
        self.0.cause.take()
    }
}

impl fmt::Display for FrameError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details {
            record,
            offset,
            kind,
            ..
        } = &*self.0;
        write!(f, "record {record}, offset {offset}: {kind}")
    }
}

impl std::error::Error for FrameError {}
