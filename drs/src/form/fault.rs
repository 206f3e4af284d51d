//! Why a form failed on its input.

use std::fmt;

use super::bits;
use crate::source::Diagnostic;
use crate::stage::BadMessage;

/// The broad cause of a [`RunError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RunErrorKind {
    /// No rule matches the input.
    NoMatch,
    /// A value cannot be computed or used: a name not bound yet, division by zero, a bad label.
    Value,
    /// A character has no place in the target type.
    Unmappable,
    /// A number does not fit its field.
    Overflow,
    /// A term or a rule's input is past [`Options::max_term_bytes`](crate::Options::max_term_bytes).
    TermLimit,
    /// The form is past [`Options::max_idle_terms`](crate::Options::max_idle_terms).
    LoopLimit,
    /// The form is past [`Options::max_idle_output`](crate::Options::max_idle_output).
    OutputLimit,
    /// In a [`conversion`](crate::Form::conversion), the form returned a code other than 0 or 99.
    ReturnCode,
    /// In a [`conversion`](crate::Form::conversion), the form returned before the input ended.
    Unread,
    /// The input is not framed as `%INPUT` says, or a message's output does not suit `%OUTPUT`.
    Frame,
    /// Under `%TRUNCATE fail`, a character other than a blank does not fit its field.
    Truncation,
}

/// A failure, before the machine adds where it happened.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fault(pub(crate) Box<Cause>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Cause {
    pub(crate) kind: RunErrorKind,
    pub(crate) message: String,
    pub(crate) hint: &'static str,
    /// How many bytes into the term's value the trouble lies.
    pub(crate) within: usize,
}

impl Fault {
    pub(crate) fn new(kind: RunErrorKind, message: impl Into<String>, hint: &'static str) -> Self {
        Self(Box::new(Cause {
            kind,
            message: message.into(),
            hint,
            within: 0,
        }))
    }

    /// A value cannot be computed or used.
    pub(crate) fn value(message: impl Into<String>, hint: &'static str) -> Self {
        Self::new(RunErrorKind::Value, message, hint)
    }

    pub(crate) fn within(mut self, bytes: usize) -> Self {
        self.0.within = bytes;
        self
    }

    pub(crate) fn term_limit(limit_bytes: usize) -> Self {
        Self::new(
            RunErrorKind::TermLimit,
            format!(
                "a term, or a rule's input, is past the limit of {}",
                size(limit_bytes as u64)
            ),
            "look for a wrong length or a missing terminator",
        )
    }
}

/// A number of bytes, in MiB where that is exact.
pub(crate) fn size(bytes: u64) -> String {
    const MIB: u64 = 1 << 20;
    if bytes >= MIB && bytes.is_multiple_of(MIB) {
        format!("{} MiB", bytes / MIB)
    } else {
        format!("{bytes} bytes")
    }
}

/// A position in the input, as `byte 12` or `byte 12, bit 4`.
pub(crate) fn position(bit_offset: u64) -> String {
    match bit_offset % 8 {
        0 => format!("byte {}", bit_offset / 8),
        bit => format!("byte {}, bit {bit}", bit_offset / 8),
    }
}

/// A form's failure on its input. It displays as one line that says where and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RunError(pub(crate) Box<Failure>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Failure {
    pub(crate) kind: RunErrorKind,
    pub(crate) bit_offset: u64,
    pub(crate) bytes: Vec<u8>,
    pub(crate) message: String,
    pub(crate) hint: &'static str,
    pub(crate) term: Option<Diagnostic>,
    pub(crate) message_number: Option<u64>,
    pub(crate) bad_message: Option<BadMessage>,
    /// A frame's fault in words for a log.
    pub(crate) description: Option<String>,
}

impl RunError {
    /// The broad cause.
    pub fn kind(&self) -> RunErrorKind {
        self.0.kind
    }

    /// Where in the input it happened, in bytes from 0.
    pub fn offset(&self) -> u64 {
        self.0.bit_offset / 8
    }

    /// Where in the input it happened, in bits from 0.
    pub fn bit_offset(&self) -> u64 {
        self.0.bit_offset
    }

    /// The first few bytes at [`offset`](Self::offset), as far as they had arrived.
    pub fn bytes(&self) -> &[u8] {
        &self.0.bytes
    }

    /// In a framed form, the number of the message, from 1.
    pub fn message_number(&self) -> Option<u64> {
        self.0.message_number
    }

    /// What went wrong, with the offset and the bytes.
    pub fn message(&self) -> String {
        let mut at = format!("at {}", position(self.0.bit_offset));
        if let Some(number) = self.message_number() {
            at = format!("message {number}, {at}");
        }
        match self.bytes() {
            [] => format!("{at}: {}", self.0.message),
            bytes => format!("{at} ({}): {}", bits::hex(bytes), self.0.message),
        }
    }

    /// What to do about it.
    pub fn hint(&self) -> &str {
        self.0.hint
    }

    /// The term that failed, or the one that came closest to matching and why it did not.
    pub fn term(&self) -> Option<&Diagnostic> {
        self.0.term.as_ref()
    }
}

impl fmt::Display for RunError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message())?;
        match self.term() {
            Some(term) => write!(
                f,
                "; form {}:{}, {}",
                term.line(),
                term.column(),
                term.message()
            ),
            None => Ok(()),
        }
    }
}

impl std::error::Error for RunError {}
