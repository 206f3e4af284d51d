//! The kinds of failure, broad and fine.

use drs::StageErrorKind;
use drs::frame::FrameErrorKind;

/// What kind of thing failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An option is wrong, or does not suit the copybook.
    Options,
    /// The input cannot be cut into records.
    Framing,
    /// A record or a row is bad.
    Data,
    /// The input cannot be read.
    Read,
    /// The output cannot be written.
    Write,
    /// The rejected records cannot be written.
    WriteRejects,
    /// The lines that describe the bad records cannot be written.
    WriteErrors,
}

/// What exactly was wrong. It displays as words that quote no value, but may give a length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message says what its variant is")]
pub enum Problem {
    #[error("an option is wrong, or does not suit the copybook")]
    Options,
    #[error("the system failed to read or write")]
    Io,
    #[error(transparent)]
    Frame(FrameErrorKind),
    #[error("the input is not what the options and the copybook describe")]
    WrongInput,
    #[error("the record has {length} bytes, and a field needs {needed}")]
    ShortRecord { length: usize, needed: usize },
    #[error("the record has {length} bytes, and its layout only {layout}")]
    LongRecord { length: usize, layout: usize },
    #[error("a number is not valid")]
    InvalidNumber,
    #[error("a text is not valid in its encoding")]
    InvalidText,
    #[error("a count or a length does not suit what it counts")]
    WrongCount,
    #[error("no --when rule matches")]
    NoRuleMatches,
    #[error("the row is not well formed")]
    Syntax,
    #[error("the row has a field that the copybook lacks")]
    UnknownField,
    #[error("a field is missing")]
    MissingField,
    #[error("a field is given twice")]
    RepeatedField,
    #[error("a value has the wrong type")]
    WrongType,
    #[error("a value does not fit its field")]
    DoesNotFit,
    #[error("the code page lacks a character")]
    Unmappable,
    #[error("values that share bytes disagree")]
    Disagreement,
    #[error("a value may not be what its writer meant")]
    UncertainValue,
}

impl Problem {
    /// Its words for a log, without the lengths, which come from the data.
    pub(super) fn description(self) -> String {
        match self {
            Self::Frame(kind) => kind.description(),
            Self::ShortRecord { .. } => "the record is too short for a field".into(),
            Self::LongRecord { .. } => "the record is longer than its layout".into(),
            _ => self.to_string(),
        }
    }

    pub(super) fn stage_kind(self) -> StageErrorKind {
        use FrameErrorKind::{LengthPastLimit, NoEndWithinLimit};
        match self {
            Self::Options => StageErrorKind::Setup,
            Self::Frame(LengthPastLimit { .. } | NoEndWithinLimit { .. }) => StageErrorKind::Limit,
            Self::Frame(_) => StageErrorKind::Frame,
            _ => StageErrorKind::Data,
        }
    }
}
