//! How a file is cut into records.

mod cutter;
pub(crate) mod detect;
mod diagnose;
mod source;
mod split;
mod writer;

use std::fmt;

use crate::options::{RDWS, Rdw, Recfm, name_of};
pub(crate) use cutter::{Chunk, Cutter, line_ends};
pub(crate) use diagnose::{Evidence, was_translated};
pub(crate) use source::{Chunks, Source, gunzip};
pub use split::Split;
pub(crate) use writer::RecordWriter;

/// The length of a descriptor word.
const WORD: usize = 4;

/// How a file's records are delimited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Framing {
    /// `Variable` has RDWs alone; `Blocked` and `Spanned` have BDWs too.
    pub(crate) recfm: Recfm,
    pub(crate) rdw: Rdw,
    /// Of a fixed record.
    pub(crate) length: usize,
}

impl Framing {
    /// The length of each record, if they are fixed.
    pub fn record_length(self) -> Option<usize> {
        self.is_fixed().then_some(self.length)
    }

    /// The value of `--recfm` that names it.
    pub fn recfm(self) -> &'static str {
        name_of(self.recfm, &crate::options::RECFMS)
    }

    /// The value of `--rdw` that names its descriptor words, if it has them.
    pub fn rdw(self) -> Option<&'static str> {
        self.has_descriptors().then(|| name_of(self.rdw, &RDWS))
    }

    pub(crate) fn is_fixed(self) -> bool {
        self.recfm == Recfm::Fixed
    }

    fn has_descriptors(self) -> bool {
        matches!(
            self.recfm,
            Recfm::Variable | Recfm::Blocked | Recfm::Spanned
        )
    }
}

impl fmt::Display for Framing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rdw = name_of(self.rdw, &RDWS);
        match self.recfm {
            Recfm::Fixed => write!(f, "F, fixed records of {} bytes", self.length),
            Recfm::Variable => write!(f, "V, variable records with {rdw} RDWs"),
            Recfm::Blocked => write!(f, "VB, blocked records with {rdw} RDWs"),
            Recfm::Spanned => write!(f, "VBS, spanned records with {rdw} RDWs"),
            Recfm::Text => f.write_str("text, a record on each line"),
            Recfm::None => f.write_str("none, records as long as their layouts"),
        }
    }
}

/// Which part of a record follows a descriptor word.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Segment {
    Whole = 0,
    First = 1,
    Last = 2,
    Middle = 3,
}

impl Rdw {
    /// What the stated length counts beside the data.
    fn overhead(self) -> usize {
        if matches!(self, Self::Ibm | Self::Little) {
            WORD
        } else {
            0
        }
    }

    fn is_little(self) -> bool {
        matches!(self, Self::Little | Self::LittleData)
    }

    /// The length of the data after a record's or segment's word.
    #[inline]
    fn read(self, word: [u8; WORD]) -> Option<(usize, Segment)> {
        let [high, low, code, zero] = if self.is_little() {
            [word[3], word[2], word[1], word[0]]
        } else {
            word
        };
        let segment = *[
            Segment::Whole,
            Segment::First,
            Segment::Last,
            Segment::Middle,
        ]
        .get(usize::from(code))?;
        let length = usize::from(u16::from_be_bytes([high, low])).checked_sub(self.overhead())?;
        (zero == 0).then_some((length, segment))
    }

    /// The length of the data after a block's word.
    fn read_block(self, word: [u8; WORD]) -> Option<usize> {
        if word[0] >= 0x80 && !self.is_little() {
            return ((u32::from_be_bytes(word) & 0x7FFF_FFFF) as usize)
                .checked_sub(self.overhead());
        }
        self.read(word)
            .filter(|&(_, segment)| segment == Segment::Whole)
            .map(|(length, _)| length)
    }

    fn write(self, length: usize, segment: Segment) -> [u8; WORD] {
        let [high, low] = ((length + self.overhead()) as u16).to_be_bytes();
        if self.is_little() {
            [0, segment as u8, low, high]
        } else {
            [high, low, segment as u8, 0]
        }
    }
}
