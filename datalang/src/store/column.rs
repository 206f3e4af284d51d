//! A second copy of each number and short string of a packed file, laid out for scanning.
//!
//! The members are cut into *chunks*, and each whole chunk has a page for each column. There a
//! field is its first 16 bytes as one big-endian *key*, which sorts as the field does. A page keeps
//! the least key and the count of low bits that all its keys share, and for each member a small
//! *code*: `((key - least) >> shift) + 1`, or 0 for null. Codes sort as keys do, so a comparison is
//! a range of codes. If any string of the chunk is longer, the page is empty, and the rows are read.

use std::ops::RangeInclusive;

use super::damage::damaged;
use super::record::Fields;
use crate::description::{Description, MEMBER};
use crate::error::Result;
use crate::number::read_units;
use crate::scalar::{Scalar, unpadded};

/// Codes of any width then fill a page of redb, with room for the headers.
pub(super) const CHUNK: usize = 4032;
pub(super) const KEY_BYTES: usize = 16;
const BLANK_KEY: u128 = u128::from_be_bytes([b' '; KEY_BYTES]);
/// A string that is described as longer would rarely fit a key.
const LONGEST_STRING: usize = 32;
/// Bounds the memory of a load.
const MAX_COLUMNS: usize = 255;

/// A byte for each member of a chunk: 1 or 0. The compiler vectorises loops over these.
pub(super) type Mask = [u8; CHUNK];

/// A field that has a column.
#[derive(Clone)]
pub(super) struct Column {
    pub place: std::ops::Range<usize>,
    pub is_number: bool,
}

/// Those of a description, in order.
pub(super) fn columns(description: &Description) -> Vec<Column> {
    let column = |id| {
        let container = &description[id];
        let (length, is_number) = match container.scalar()? {
            Scalar::Str => (container.bytes, false),
            Scalar::Text(characters) => (characters, false),
            Scalar::Number(_) => (0, true),
        };
        (container.member == MEMBER && length <= LONGEST_STRING).then(|| Column {
            place: container.place(),
            is_number,
        })
    };
    let ids = MEMBER..description[MEMBER].end;
    ids.filter_map(column).take(MAX_COLUMNS).collect()
}

/// The page that has a bit for each member of `chunk` that has not been removed.
pub(super) fn presence_page(chunk: u64) -> u64 {
    chunk
}

pub(super) fn column_page(column: usize, chunk: u64) -> u64 {
    (column as u64 + 1) << 56 | chunk
}

/// The key of a value, which need not be all of it.
#[inline]
pub(super) fn key(value: &[u8]) -> u128 {
    if let Some(&first) = value.first_chunk() {
        return u128::from_be_bytes(first);
    }
    let (head, rest) = match value.split_first_chunk() {
        Some((&head, rest)) => (u64::from_be_bytes(head).into(), rest),
        None => (0, value),
    };
    let all = rest
        .iter()
        .fold(head, |sum, &byte| sum << 8 | u128::from(byte));
    let padding = 8 * (KEY_BYTES - value.len()) as u32;
    all.unbounded_shl(padding) | BLANK_KEY >> (128 - padding)
}

impl Column {
    /// The key of its field in `member`, if that is all of the value.
    #[inline]
    pub fn key_in(&self, member: &[u8]) -> Option<u128> {
        let field = &member[self.place.clone()];
        let beyond = field.get(KEY_BYTES..).unwrap_or_default();
        unpadded(beyond).is_empty().then(|| key(field))
    }

    /// The page for the keys of a chunk.
    pub fn encode(&self, keys: &[u128]) -> Vec<u8> {
        let is_null = |key: u128| self.is_number && key == BLANK_KEY;
        let mut values = keys.iter().copied().filter(|&key| !is_null(key));
        let first = values.next().unwrap_or(BLANK_KEY);
        let (least, greatest, differences) = values
            .fold((first, first, 0), |(least, greatest, bits), key| {
                (least.min(key), greatest.max(key), bits | key ^ first)
            });
        let shift = differences.trailing_zeros() % 128;
        let Some(highest) = ((greatest - least) >> shift).checked_add(1) else {
            return Vec::new();
        };
        let width = (highest.ilog2() as usize / 8 + 1).next_power_of_two();
        let mut page = vec![width as u8, shift as u8];
        page.extend(least.to_le_bytes());
        let start = page.len();
        page.resize(start + width * keys.len(), 0);
        let code = |&key: &u128| {
            if is_null(key) {
                0
            } else {
                ((key - least) >> shift) + 1
            }
        };
        let (codes, body) = (keys.iter().map(code), &mut page[start..]);
        match width {
            1 => narrow::<1>(codes, body),
            2 => narrow::<2>(codes, body),
            4 => narrow::<4>(codes, body),
            8 => narrow::<8>(codes, body),
            _ => narrow::<16>(codes, body),
        }
        page
    }
}

fn narrow<const WIDTH: usize>(codes: impl Iterator<Item = u128>, body: &mut [u8]) {
    for (bytes, code) in body.as_chunks_mut::<WIDTH>().0.iter_mut().zip(codes) {
        bytes.copy_from_slice(&code.to_le_bytes()[..WIDTH]);
    }
}

/// A column's page that is not empty.
pub(super) struct Codes<'a> {
    width: usize,
    shift: u32,
    least: u128,
    body: &'a [u8],
}

/// Runs `$task` with `$codes` as an iterator over a page's codes, of the type `Code`.
macro_rules! with_codes {
    ($page:expr, |$codes:ident| $task:expr) => {
        match $page.width {
            1 => with_codes!(u8, $page, $codes, $task),
            2 => with_codes!(u16, $page, $codes, $task),
            4 => with_codes!(u32, $page, $codes, $task),
            8 => with_codes!(u64, $page, $codes, $task),
            _ => with_codes!(u128, $page, $codes, $task),
        }
    };
    ($type:ty, $page:expr, $codes:ident, $task:expr) => {{
        type Code = $type;
        let $codes = $page
            .body
            .as_chunks()
            .0
            .iter()
            .map(|&it| Code::from_le_bytes(it));
        $task
    }};
}

// What is needless for the widest type is needed for the others.
#[allow(clippy::useless_conversion)]
impl<'a> Codes<'a> {
    pub fn parse(page: &'a [u8]) -> Result<Option<Self>> {
        if page.is_empty() {
            return Ok(None);
        }
        let mut fields = Fields(page);
        let [width, shift] = fields.array()?;
        let least = u128::from_le_bytes(fields.array()?);
        let (width, body) = (usize::from(width), fields.0);
        if !matches!(width, 1 | 2 | 4 | 8 | 16) || shift >= 128 || body.len() != width * CHUNK {
            return Err(damaged("a column has the wrong length"));
        }
        Ok(Some(Self {
            width,
            shift: shift.into(),
            least,
            body,
        }))
    }

    #[inline]
    fn key(&self, code: u128) -> u128 {
        match code {
            0 => BLANK_KEY,
            _ => self.least.wrapping_add((code - 1) << self.shift),
        }
    }

    pub fn keys(&self) -> Vec<u128> {
        with_codes!(self, |codes| codes
            .map(|code| self.key(code.into()))
            .collect())
    }

    /// The highest code whose key is not above `key`, or 0.
    pub fn highest_up_to(&self, key: Option<u128>) -> u128 {
        let above_least = key.and_then(|key| key.checked_sub(self.least));
        above_least.map_or(0, |above| (above >> self.shift).saturating_add(1))
    }

    /// Keeps in `mask` the members whose code is in `range`, or else those where it is outside.
    pub fn keep(&self, range: RangeInclusive<u128>, inside: bool, mask: &mut Mask) {
        with_codes!(self, |codes| {
            let high = Code::try_from(*range.end()).unwrap_or(Code::MAX);
            match Code::try_from(*range.start())
                .ok()
                .filter(|&low| low <= high)
            {
                Some(low) => mask.iter_mut().zip(codes).for_each(|(kept, code)| {
                    *kept &= u8::from((code.wrapping_sub(low) <= high - low) == inside);
                }),
                None if inside => mask.fill(0),
                None => {}
            }
        })
    }

    /// Passes on numbers that add up to those of the members in `mask`. Their field has `bytes`.
    pub fn sum(&self, mask: &Mask, bytes: usize, mut add: impl FnMut(i128)) {
        let units = |key: u128| read_units(&key.to_be_bytes()[..bytes]).unwrap_or(0);
        if self.width > 4 || bytes > 8 {
            let selected = self
                .keys()
                .into_iter()
                .zip(mask)
                .filter(|(_, kept)| **kept != 0);
            return selected.for_each(|(key, _)| add(units(key)));
        }
        let (sum, count) = with_codes!(self, |codes| {
            codes
                .zip(mask)
                .fold((0_u64, 0_u32), |(sum, count), (code, &kept)| {
                    let code = u128::from(code) as u32 & u32::from(kept).wrapping_neg();
                    (sum + u64::from(code), count + u32::from(code != 0))
                })
        });
        // The low half of a narrow number's key is padding.
        let above_least = i128::from(sum - u64::from(count)) << self.shift.saturating_sub(64);
        add(above_least + i128::from(count) * units(self.least));
    }
}
