//! The ways that a whole number lies in a field, and the choice of a codec for each.

use super::zoned::Zoned;
use super::{
    ByteOrder, Characters, Integer, POWERS_OF_TEN, SignPosition, Signs, binary, packed, text, utf16,
};

/// How the digits and the sign of a whole number lie in a field of any size.
///
/// A layout is known before its file's code page is, so [`Characters`] come with each call. Only
/// `Zoned` and `Text` heed them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// A character for each digit: `F1 F2 D3` is -123 in EBCDIC.
    Zoned {
        /// Where the sign is.
        sign: SignPosition,
        /// The number of digits before a decimal point that takes a character of its own.
        point: Option<u8>,
    },
    /// Two digits to a byte, and a sign in the last nibble: `12 3D` is -123.
    Packed,
    /// Two digits to a byte, and no sign: `01 23` is 123. COBOL calls it COMP-6.
    Bcd,
    /// Two's complement if it is signed.
    Binary(ByteOrder),
    /// Digits after an optional sign, with blanks around them. It is written right-justified.
    Text,
}

impl Storage {
    /// Zoned decimal as it usually is, with the sign over its last digit.
    pub const ZONED: Self = Self::Zoned {
        sign: SignPosition {
            leading: false,
            separate: false,
        },
        point: None,
    };

    /// The number in `field`. `None` if the bytes are not one, or its magnitude is past 128 bits.
    /// Only binary needs `signs`: the others show their own, and any is read.
    #[inline(always)]
    pub fn read(self, field: &[u8], signs: Signs, characters: Characters) -> Option<Integer> {
        match self {
            Self::Zoned { sign, point } => Zoned {
                sign,
                point,
                characters,
            }
            .read(field),
            Self::Packed => packed::read_packed(field),
            Self::Bcd => packed::read_bcd(field),
            Self::Binary(order) => binary::read(field, signs, order),
            Self::Text => read_text(field, characters),
        }
    }

    /// Fills `field`, and says whether every digit and the sign fitted. If not, the field has the
    /// number's low end.
    #[inline(always)]
    #[must_use]
    pub fn write(
        self,
        number: Integer,
        field: &mut [u8],
        signs: Signs,
        characters: Characters,
    ) -> bool {
        match self {
            Self::Zoned { sign, point } => Zoned {
                sign,
                point,
                characters,
            }
            .write(number, signs, field),
            Self::Packed => packed::write_packed(number, signs, field),
            Self::Bcd => packed::write_bcd(number, field),
            Self::Binary(order) => binary::write(number, signs, order, field),
            Self::Text => write_text(number, field, characters) && signs.can_write(number),
        }
    }

    /// The fewest bytes, or characters, that hold every number of this many digits.
    ///
    /// # Panics
    ///
    /// If it is binary, and `digits` is past [`MAX_DIGITS`](super::MAX_DIGITS).
    pub fn size(self, digits: usize, signs: Signs) -> usize {
        match self {
            Self::Zoned { sign, point } => {
                digits + usize::from(sign.separate) + usize::from(point.is_some())
            }
            Self::Packed => digits / 2 + 1,
            Self::Bcd => digits.div_ceil(2),
            Self::Binary(_) => {
                binary::width(Integer::new(false, POWERS_OF_TEN[digits] - 1), signs).div_ceil(8)
            }
            Self::Text => digits + usize::from(signs == Signs::Signed),
        }
    }

    /// Whether its bytes are characters, which a change of code page must translate.
    pub fn is_characters(self) -> bool {
        matches!(self, Self::Zoned { .. } | Self::Text)
    }
}

fn read_text(field: &[u8], characters: Characters) -> Option<Integer> {
    let read = |bytes: &[u8]| text::read(bytes, characters.numerals());
    match characters {
        Characters::Utf16(order, _) => utf16::read(field, order, read),
        _ => read(field),
    }
}

fn write_text(number: Integer, field: &mut [u8], characters: Characters) -> bool {
    let write = |bytes: &mut [u8]| text::write(number, bytes, characters.numerals());
    match characters {
        Characters::Utf16(order, _) => utf16::write(field, order, write),
        _ => write(field),
    }
}
