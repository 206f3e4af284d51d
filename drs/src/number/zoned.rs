//! Zoned decimal: a character for each digit, with leading zeros.

use super::digits::{read_digits, spread, with_last_digit};
use super::{Characters, Integer, SignPosition, Signs, is_minus, utf16};

/// Reads EBCDIC zoned decimal with the sign over its last digit. `None` if the bytes are not
/// that, or the number is too wide.
#[inline]
pub fn read_zoned(field: &[u8]) -> Option<Integer> {
    let (&last, digits) = field.split_last()?;
    with_last_digit(read_digits(digits, 0xF0)?, last & 0xF, is_minus(last >> 4)?)
}

/// Fills `field` with EBCDIC zoned decimal, and says whether every digit and the sign fitted.
#[inline]
#[must_use]
pub fn write_zoned(number: Integer, signs: Signs, field: &mut [u8]) -> bool {
    let fitted = spread::<10, 19>(number.magnitude(), field, |digit| 0xF0 | digit);
    let Some(last) = field.last_mut() else {
        return false;
    };
    *last = signs.nibble(number) << 4 | *last & 0xF;
    fitted && signs.can_write(number)
}

/// A zoned field of any shape. The two functions above are its usual case, which is the quickest.
#[derive(Clone, Copy)]
pub(super) struct Zoned {
    pub(super) sign: SignPosition,
    pub(super) point: Option<u8>,
    pub(super) characters: Characters,
}

/// Which of a field's characters are not plain digits.
struct Places {
    sign: usize,
    point: Option<usize>,
    /// How many digits there are, with the one that may carry the sign.
    digits: usize,
}

impl Zoned {
    #[inline]
    fn is_usual(self) -> bool {
        matches!(self.characters, Characters::Ebcdic)
            && self.sign == SignPosition::default()
            && self.point.is_none()
    }

    #[inline]
    pub(super) fn read(self, field: &[u8]) -> Option<Integer> {
        match self.characters {
            _ if self.is_usual() => read_zoned(field),
            Characters::Utf16(order, _) => utf16::read(field, order, |text| self.read_text(text)),
            _ => self.read_text(field),
        }
    }

    #[inline(always)]
    pub(super) fn write(self, number: Integer, signs: Signs, field: &mut [u8]) -> bool {
        match self.characters {
            _ if self.is_usual() => write_zoned(number, signs, field),
            Characters::Utf16(order, _) => {
                utf16::write(field, order, |text| self.write_text(number, signs, text))
            }
            _ => self.write_text(number, signs, field),
        }
    }

    /// `None` if `length` characters have no room for a digit, or for those before the point.
    #[inline]
    fn places(self, length: usize) -> Option<Places> {
        let SignPosition { leading, separate } = self.sign;
        let whole_digits = self.point.map(usize::from);
        let digits =
            length.checked_sub(usize::from(separate) + usize::from(self.point.is_some()))?;
        if digits < whole_digits.unwrap_or(0).max(1) {
            return None;
        }
        let point = whole_digits.map(|whole| whole + usize::from(leading && separate));
        // Where the point is the outermost character, the sign goes on the digit beside it.
        let sign = match leading {
            true => usize::from(point == Some(0)),
            false => length - 1 - usize::from(point == Some(length - 1)),
        };
        Some(Places {
            sign,
            point,
            digits,
        })
    }

    /// `text` has a byte for each character.
    fn read_text(self, text: &[u8]) -> Option<Integer> {
        let places = self.places(text.len())?;
        let numerals = self.characters.numerals();
        let mut negative = false;
        let mut magnitude = 0_u128;
        for (at, &byte) in text.iter().enumerate() {
            let digit;
            if Some(at) == places.point {
                if byte != numerals.point {
                    return None;
                }
                continue;
            } else if at != places.sign {
                digit = numerals.is_digit(byte).then_some(byte & 0xF)?;
            } else if self.sign.separate {
                negative = byte == numerals.minus;
                if !negative && byte != numerals.plus {
                    return None;
                }
                continue;
            } else {
                (digit, negative) = self.characters.read_signed_digit(byte)?;
            }
            magnitude = magnitude.checked_mul(10)?.checked_add(digit.into())?;
        }
        Some(Integer::new(negative, magnitude))
    }

    /// Writes the digits in one run, then moves those after the point to make room for it.
    #[inline(never)]
    fn write_text(self, number: Integer, signs: Signs, text: &mut [u8]) -> bool {
        let Some(places) = self.places(text.len()) else {
            return false;
        };
        let numerals = self.characters.numerals();
        let negative = number.is_negative();
        let start = usize::from(self.sign.leading && self.sign.separate);
        let end = start + places.digits;
        let fitted = spread::<10, 19>(number.magnitude(), &mut text[start..end], |digit| {
            numerals.zero | digit
        });
        if let Some(point) = places.point {
            text.copy_within(point..end, point + 1);
            text[point] = numerals.point;
        }
        let sign = &mut text[places.sign];
        if self.sign.separate {
            *sign = if negative {
                numerals.minus
            } else {
                numerals.plus
            };
        } else if signs == Signs::Signed {
            *sign = self.characters.signed_digit(*sign & 0xF, negative);
        }
        fitted && signs.can_write(number)
    }
}
