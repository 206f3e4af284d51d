//! `--when` rules with their names resolved, and the values that they look for.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use drs::decimal::Integer;

use super::Reference;
use crate::field::{Field, Number, Page, Reading};

/// Where a record stands in its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Position {
    pub is_first: bool,
    pub is_last: bool,
}

#[derive(Debug)]
pub(crate) struct Rule {
    pub(super) test: Test,
    pub branch: usize,
    /// The item that it tests.
    pub(super) key: Option<usize>,
    /// Whether its key is in that branch, behind a counted table or a VARCHAR.
    pub(super) key_moves: bool,
    /// Whether its key is a filler, which no row gives.
    pub(super) key_is_filler: bool,
}

/// A rule whose group is `-`.
#[derive(Debug)]
pub(crate) struct Omission {
    pub(super) test: Test,
    /// The tests of the rules that come before it, and keep a record.
    pub(super) unless: Vec<Test>,
}

/// The branches of the one area that tells a record's kind.
#[derive(Debug)]
pub(crate) struct Kinds {
    pub names: Vec<String>,
    /// In the order in which they are tried, each with its index into `names`.
    pub(super) tests: Vec<(Test, usize)>,
}

/// A field that is repeated on the rows after its record.
#[derive(Debug)]
pub(crate) struct Carry {
    pub column: usize,
    pub field: Field,
    pub place: Reference,
    /// For each area around it: the tests of its rules, each with whether it picks this branch.
    pub(super) within: Vec<Vec<(Test, bool)>>,
}

#[derive(Clone, Debug)]
pub(super) enum Test {
    First,
    Last,
    /// The field has one of these values.
    Holds(Reference, Vec<Expected>),
    Always,
}

impl Test {
    /// Rules are tried by rank, since a header's bytes may by chance look like a key.
    pub fn rank(&self) -> u8 {
        match self {
            Self::First | Self::Last => 0,
            Self::Holds(..) => 1,
            Self::Always => 2,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Expected {
    /// In the code page, with no padding.
    Text(Vec<u8>),
    /// As long as the field, and compared as COBOL does: in the order of the code page.
    Bytes(RangeInclusive<Vec<u8>>),
    Number(Number, RangeInclusive<Integer>),
}

impl Expected {
    /// Writes the least value that meets it into a field of blanks.
    pub fn write(&self, field: &mut [u8], page: &Page) {
        match self {
            Self::Text(text) => field[..text.len()].copy_from_slice(text),
            Self::Bytes(range) => field.copy_from_slice(range.start()),
            // If it does not fit, the rule will be found not to match.
            Self::Number(number, range) => _ = number.write(*range.start(), field, page),
        }
    }

    /// `bytes` are fewer than the field's `size` if the record ends inside it.
    #[inline]
    pub fn is_met(&self, bytes: &[u8], size: usize, page: &Page) -> bool {
        match self {
            Self::Text(text) => unpadded(bytes, page) == text,
            Self::Bytes(range) => {
                let padded = || {
                    bytes
                        .iter()
                        .chain(std::iter::repeat(&page.blank))
                        .take(size)
                };
                padded().cmp(range.start()) != Ordering::Less
                    && padded().cmp(range.end()) != Ordering::Greater
            }
            Self::Number(number, range) => {
                bytes.len() == size
                    && matches!(number.read(bytes, page), Reading::Value(it) if range.contains(&it))
            }
        }
    }
}

pub(super) fn unpadded<'a>(bytes: &'a [u8], page: &Page) -> &'a [u8] {
    let start = bytes
        .iter()
        .take_while(|&&byte| page.is_padding(byte))
        .count();
    let end = bytes.iter().rposition(|&byte| !page.is_padding(byte));
    &bytes[start..end.map_or(start, |last| last + 1)]
}
