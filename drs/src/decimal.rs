//! Packed and zoned decimal numbers, as IBM's machines store them.
//!
//! ```
//! use drs::decimal::{Integer, Signs, read_packed, write_zoned};
//!
//! let number = read_packed(&[0x01, 0x23, 0x4D]).unwrap();
//! assert_eq!(number, Integer::from(-1234));
//! let mut field = [0; 4];
//! assert!(write_zoned(number, Signs::Signed, &mut field));
//! assert_eq!(field, [0xF1, 0xF2, 0xF3, 0xD4]);
//! ```

use std::cmp::Ordering;
use std::fmt;

/// A whole number of 38 digits or fewer. Zero has no sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Integer {
    negative: bool,
    magnitude: u128,
}

impl Integer {
    /// The number with this sign and magnitude.
    #[inline]
    pub fn new(negative: bool, magnitude: u128) -> Self {
        Self {
            negative: negative && magnitude != 0,
            magnitude,
        }
    }

    /// Whether it is below zero.
    #[inline]
    pub fn is_negative(self) -> bool {
        self.negative
    }

    /// Its absolute value.
    #[inline]
    pub fn magnitude(self) -> u128 {
        self.magnitude
    }

    /// The number as an `i64`, if it fits.
    #[inline]
    pub fn to_i64(self) -> Option<i64> {
        let magnitude = i128::try_from(self.magnitude).ok()?;
        i64::try_from(if self.negative { -magnitude } else { magnitude }).ok()
    }

    pub(crate) fn digit_count(self) -> usize {
        self.magnitude
            .checked_ilog10()
            .map_or(1, |log| log as usize + 1)
    }
}

impl From<i64> for Integer {
    #[inline]
    fn from(number: i64) -> Self {
        Self::new(number < 0, number.unsigned_abs().into())
    }
}

impl Ord for Integer {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.negative, other.negative) {
            (false, false) => self.magnitude.cmp(&other.magnitude),
            (true, true) => other.magnitude.cmp(&self.magnitude),
            _ => other.negative.cmp(&self.negative),
        }
    }
}

impl PartialOrd for Integer {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad_integral(!self.negative, "", &self.magnitude.to_string())
    }
}

/// Which sign codes a field is written with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signs {
    /// C for plus and D for minus.
    Signed,
    /// Always F.
    Unsigned,
}

impl Signs {
    #[inline]
    fn nibble(self, number: Integer) -> u8 {
        match self {
            Self::Unsigned => 0xF,
            Self::Signed => 0xC + u8::from(number.negative),
        }
    }

    #[inline]
    fn can_write(self, number: Integer) -> bool {
        self == Self::Signed || !number.negative
    }
}

/// Whether a sign nibble means minus; `None` if it is a digit.
#[inline]
pub(crate) fn is_minus(nibble: u8) -> Option<bool> {
    (nibble >= 0xA).then_some(nibble == 0xB || nibble == 0xD)
}

/// Reads packed decimal. `None` if the bytes are not that, or the number is too wide.
#[inline]
pub fn read_packed(field: &[u8]) -> Option<Integer> {
    let (&last, pairs) = field.split_last()?;
    let pair = |byte: u8| (byte < 0xA0 && byte & 0xF <= 9).then(|| byte - 6 * (byte >> 4));
    let leading = accumulate::<100, 9>(pairs, pair)?;
    with_last_digit(leading, last >> 4, last & 0xF)
}

/// Reads EBCDIC zoned decimal with the sign over its last digit. `None` if the bytes are not
/// that, or the number is too wide.
#[inline]
pub fn read_zoned(field: &[u8]) -> Option<Integer> {
    let (&last, digits) = field.split_last()?;
    with_last_digit(read_digits(digits, 0xF0)?, last & 0xF, last >> 4)
}

/// Reads a run of digits in the encoding whose `0` is the byte `zero`.
#[inline]
pub(crate) fn read_digits(digits: &[u8], zero: u8) -> Option<u128> {
    accumulate::<10, 19>(digits, |byte| {
        Some(byte.wrapping_sub(zero)).filter(|&digit| digit <= 9)
    })
}

/// The first `NARROW` digits cannot overflow 64 bits, which are much cheaper than 128.
#[inline]
fn accumulate<const BASE: u64, const NARROW: usize>(
    bytes: &[u8],
    digit: impl Fn(u8) -> Option<u8>,
) -> Option<u128> {
    let (head, tail) = bytes.split_at(bytes.len().min(NARROW));
    let head = head
        .iter()
        .try_fold(0, |sum, &byte| Some(sum * BASE + u64::from(digit(byte)?)))?;
    tail.iter().try_fold(u128::from(head), |sum, &byte| {
        sum.checked_mul(BASE.into())?
            .checked_add(digit(byte)?.into())
    })
}

#[inline]
fn with_last_digit(leading: u128, digit: u8, sign: u8) -> Option<Integer> {
    let magnitude = leading.checked_mul(10)?.checked_add(digit.into())?;
    (digit <= 9).then_some(Integer::new(is_minus(sign)?, magnitude))
}

/// Removes and returns the lowest digit in `BASE`.
#[inline]
fn take_low<const BASE: u64>(rest: &mut u128) -> u8 {
    let (quotient, low) = match u64::try_from(*rest) {
        Ok(narrow) => ((narrow / BASE).into(), (narrow % BASE) as u8),
        Err(_) => (*rest / u128::from(BASE), (*rest % u128::from(BASE)) as u8),
    };
    *rest = quotient;
    low
}

/// Fills `bytes` from the right with digits in `BASE`, and says whether all of `rest` fitted.
/// `NARROW` digits fit 64 bits, so a wide number needs only one wide division for that many.
#[inline]
fn spread<const BASE: u64, const NARROW: usize>(
    mut rest: u128,
    bytes: &mut [u8],
    code: impl Fn(u8) -> u8,
) -> bool {
    let mut narrow = 0;
    for run in bytes.rchunks_mut(NARROW) {
        let unit = u128::from(BASE.pow(NARROW as u32));
        (rest, narrow) = if rest < unit {
            (0, rest as u64)
        } else {
            (rest / unit, (rest % unit) as u64)
        };
        for byte in run.iter_mut().rev() {
            *byte = code((narrow % BASE) as u8);
            narrow /= BASE;
        }
    }
    rest == 0 && narrow == 0
}

/// Fills `field` with packed decimal, and says whether every digit and the sign fitted.
#[inline]
#[must_use]
pub fn write_packed(number: Integer, signs: Signs, field: &mut [u8]) -> bool {
    let Some((last, pairs)) = field.split_last_mut() else {
        return false;
    };
    let mut rest = number.magnitude;
    *last = take_low::<10>(&mut rest) << 4 | signs.nibble(number);
    spread::<100, 9>(rest, pairs, |pair| pair + 6 * (pair / 10)) && signs.can_write(number)
}

/// Fills `field` with EBCDIC zoned decimal, and says whether every digit and the sign fitted.
#[inline]
#[must_use]
pub fn write_zoned(number: Integer, signs: Signs, field: &mut [u8]) -> bool {
    let fitted = spread::<10, 19>(number.magnitude, field, |digit| 0xF0 | digit);
    let Some(last) = field.last_mut() else {
        return false;
    };
    *last = signs.nibble(number) << 4 | *last & 0xF;
    fitted && signs.can_write(number)
}

/// The bytes that spell numbers in a family of encodings.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Numerals {
    pub(crate) zero: u8,
    pub(crate) blank: u8,
    pub(crate) plus: u8,
    pub(crate) minus: u8,
}

impl Numerals {
    pub(crate) const ASCII: Self = Self {
        zero: b'0',
        blank: b' ',
        plus: b'+',
        minus: b'-',
    };
    pub(crate) const EBCDIC: Self = Self {
        zero: 0xF0,
        blank: 0x40,
        plus: 0x4E,
        minus: 0x60,
    };

    pub(crate) fn is_digit(self, byte: u8) -> bool {
        byte.wrapping_sub(self.zero) <= 9
    }

    /// Reads an optional sign and digits, with blanks around them.
    #[inline]
    pub(crate) fn read(self, text: &[u8]) -> Option<Integer> {
        let start = text.iter().position(|&byte| byte != self.blank)?;
        let end = text.iter().rposition(|&byte| byte != self.blank)?;
        let negative = text[start] == self.minus;
        let digits = &text[start + usize::from(negative || text[start] == self.plus)..=end];
        if digits.is_empty() {
            return None;
        }
        Some(Integer::new(negative, read_digits(digits, self.zero)?))
    }

    /// Right-justifies the number in `field`, and says whether every digit and the sign fitted.
    #[inline]
    pub(crate) fn write(self, number: Integer, field: &mut [u8]) -> bool {
        let (mut rest, mut free) = (number.magnitude, field.len());
        loop {
            let Some(next) = free.checked_sub(1) else {
                return false;
            };
            free = next;
            field[free] = self.zero + take_low::<10>(&mut rest);
            if rest == 0 {
                break;
            }
        }
        if free == 0 {
            return !number.negative;
        }
        field[..free].fill(self.blank);
        if number.negative {
            field[free - 1] = self.minus;
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_sign_code_is_read() {
        for (sign, value) in [(0xA, 7), (0xB, -7), (0xC, 7), (0xD, -7), (0xE, 7), (0xF, 7)] {
            assert_eq!(read_packed(&[0x70 | sign]), Some(value.into()));
            assert_eq!(read_zoned(&[sign << 4 | 7]), Some(value.into()));
        }
        assert_eq!(read_packed(&[0x79]), None);
        assert_eq!(read_zoned(&[0xC1, 0xC2]), None);
    }

    #[test]
    fn thirty_eight_digits_are_exact() {
        let widest = Integer::new(true, 10u128.pow(38) - 1);
        let mut field = [0; 20];
        assert!(write_packed(widest, Signs::Signed, &mut field));
        assert_eq!((field[0], field[1], field[19]), (0x09, 0x99, 0x9D));
        assert_eq!(read_packed(&field), Some(widest));
        assert!(!write_packed(widest, Signs::Signed, &mut field[1..]));
        assert!(!write_packed(widest, Signs::Unsigned, &mut field));
    }
}
