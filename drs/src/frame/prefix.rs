//! Headers that hold a length.

use std::ops::{Range, RangeInclusive};

use super::kinds::MAX_MESSAGE;
use super::words::WORD;
use crate::number::read_digits;

/// How the length is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Notation {
    BigEndian,
    LittleEndian,
    Ascii,
    Ebcdic,
}

/// A header of `header` bytes, of which `width` at offset `at` state the length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prefix {
    pub(super) notation: Notation,
    pub(super) width: usize,
    pub(super) at: usize,
    pub(super) header: usize,
    /// The stated length counts the header too.
    pub(super) inclusive: bool,
    /// The header stays in the record.
    pub(super) keep: bool,
    /// Added to the stated length.
    pub(super) plus: i64,
    /// It was named `rdw`, so the two bytes after the length are zeros unless a record sets them.
    pub(super) is_rdw: bool,
}

impl Prefix {
    pub(super) const RDW: Self = Self {
        header: WORD,
        inclusive: true,
        is_rdw: true,
        ..Self::bare(Notation::BigEndian, 2)
    };

    /// A header that is nothing but the length of the data.
    pub(super) const fn bare(notation: Notation, width: usize) -> Self {
        Self {
            notation,
            width,
            at: 0,
            header: width,
            inclusive: false,
            keep: false,
            plus: 0,
            is_rdw: false,
        }
    }

    /// How many bytes the header has.
    pub fn header_length(self) -> usize {
        self.header
    }

    /// Where the length is in the header.
    pub fn length_bytes(self) -> Range<usize> {
        self.at..self.at + self.width
    }

    /// Where an RDW has its zeros. It is empty for other headers.
    pub fn reserved_bytes(self) -> Range<usize> {
        let start = self.length_bytes().end;
        let end = if self.is_rdw { start + 2 } else { start };
        start..end.min(self.header)
    }

    /// What is added to the stated length to get that of the data.
    fn correction(self) -> i64 {
        let counted = if self.inclusive { self.header } else { 0 };
        self.plus - counted as i64
    }

    fn zero(self) -> u8 {
        match self.notation {
            Notation::Ebcdic => 0xF0,
            _ => b'0',
        }
    }

    /// The length of the data that follows `header`. `None` if it is no number, or below zero.
    #[inline]
    pub fn read(self, header: &[u8]) -> Option<u64> {
        u64::try_from(self.stated(header)? + self.correction()).ok()
    }

    /// A small length of data, for which the header's number is not 0.
    pub fn example_length(self) -> usize {
        self.range().start() + 1
    }

    /// The number in `header`.
    #[inline]
    pub fn stated(self, header: &[u8]) -> Option<i64> {
        let bytes = &header[self.length_bytes()];
        let append = |sum: i64, &byte: &u8| sum << 8 | i64::from(byte);
        Some(match self.notation {
            Notation::BigEndian => bytes.iter().fold(0, append),
            Notation::LittleEndian => bytes.iter().rev().fold(0, append),
            Notation::Ascii | Notation::Ebcdic => read_digits(bytes, self.zero())? as i64,
        })
    }

    /// Whether a record that starts with this header is as long as it says.
    pub(super) fn agrees_with(self, record: &[u8]) -> bool {
        self.read(record) == Some((record.len() - self.header) as u64)
    }

    /// Makes the header that `record` starts with state its length, if it can.
    pub fn state_length_of(self, record: &mut [u8]) {
        let length = record.len() - self.header;
        if self.range().contains(&length) {
            self.write(length, record);
        }
    }

    /// The lengths of data that the header can state.
    pub(super) fn range(self) -> RangeInclusive<usize> {
        let largest = self.base().pow(self.width as u32) - 1;
        let least = self.correction().max(0) as usize;
        match usize::try_from(largest + self.correction()) {
            Ok(most) => least..=most.min(MAX_MESSAGE),
            Err(_) => RangeInclusive::new(1, 0),
        }
    }

    fn base(self) -> i64 {
        match self.notation {
            Notation::BigEndian | Notation::LittleEndian => 256,
            Notation::Ascii | Notation::Ebcdic => 10,
        }
    }

    /// States in `header` that `length` bytes follow, which must be within [`range`](Self::range).
    #[inline]
    pub(super) fn write(self, length: usize, header: &mut [u8]) {
        let bytes = &mut header[self.length_bytes()];
        let stated = length as i64 - self.correction();
        match self.notation {
            Notation::BigEndian => bytes.copy_from_slice(&stated.to_be_bytes()[8 - self.width..]),
            Notation::LittleEndian => bytes.copy_from_slice(&stated.to_le_bytes()[..self.width]),
            Notation::Ascii | Notation::Ebcdic => {
                let mut rest = stated;
                for byte in bytes.iter_mut().rev() {
                    *byte = self.zero() + (rest % 10) as u8;
                    rest /= 10;
                }
            }
        }
    }
}
