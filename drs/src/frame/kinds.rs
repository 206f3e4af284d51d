//! The ways in which records are delimited.

use super::prefix::Prefix;
use super::words::{Blocking, WordStyle};

/// The most bytes that one record or message may hold.
pub const MAX_MESSAGE: usize = 16 << 20;

/// How records or messages are delimited. Make one by parsing the words of `--frame`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frame {
    /// Each is ended by LF or CRLF, or by the end of the input.
    Lines,
    /// Each is ended by CRLF.
    Crlf,
    /// Each is ended by these bytes.
    #[doc(hidden)]
    End(Terminator),
    /// Each has this many bytes, and at least one.
    #[doc(hidden)]
    Fixed(usize),
    /// Each follows a header that holds its length.
    #[doc(hidden)]
    Prefixed(Prefix),
    /// Each follows an RDW, or is spanned over several, perhaps in blocks.
    #[doc(hidden)]
    Words(WordStyle, Blocking),
}

impl Frame {
    /// What `rdw` names.
    #[doc(hidden)]
    pub const RDW: Self = Self::Words(WordStyle::Ibm, Blocking::Unblocked);

    /// The header, if it stays in the record.
    #[doc(hidden)]
    pub fn kept_header(self) -> Option<Prefix> {
        match self {
            Self::Prefixed(prefix) if prefix.keep => Some(prefix),
            _ => None,
        }
    }
}

/// The bytes that end a record. There is at least one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terminator {
    bytes: [u8; Self::LONGEST],
    length: u8,
}

impl Terminator {
    pub(super) const LONGEST: usize = 16;

    pub(super) fn new(given: &[u8]) -> Option<Self> {
        let mut bytes = [0; Self::LONGEST];
        bytes.get_mut(..given.len())?.copy_from_slice(given);
        let length = given.len() as u8;
        (length > 0).then_some(Self { bytes, length })
    }

    /// The bytes themselves.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length.into()]
    }
}
