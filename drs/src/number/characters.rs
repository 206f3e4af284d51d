//! How the digits and signs of zoned and text numbers are spelt.

use super::{ByteOrder, is_minus};

/// A family of encodings. All of a family's code pages spell numbers alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Characters {
    /// A signed digit has its sign in its high nibble, whatever character that byte is.
    Ebcdic,
    /// ASCII, and the encodings that extend it.
    Ascii(Overpunch),
    /// Two bytes to a character, which COBOL calls national.
    Utf16(ByteOrder, Overpunch),
}

/// The ASCII characters for a digit that also carries its number's sign.
///
/// Each style reads a bare digit as plus. `Ibm` and `MicroFocus` have no character in common, so
/// each reads the other's too. `Fujitsu` reads only its own, since its `P` is IBM's -7.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Overpunch {
    /// `{A-I` for plus and `}J-R` for minus: what a translation from EBCDIC leaves.
    #[default]
    Ibm,
    /// `0-9` and `p-y`, which GnuCOBOL writes too.
    MicroFocus,
    /// `@A-I` and `P-Y`.
    Fujitsu,
}

impl Characters {
    /// The bytes in one character.
    pub fn width(self) -> usize {
        match self {
            Self::Ebcdic | Self::Ascii(_) => 1,
            Self::Utf16(..) => 2,
        }
    }

    /// For UTF-16, these are the low bytes.
    #[inline]
    pub(crate) fn numerals(self) -> Numerals {
        match self {
            Self::Ebcdic => Numerals::EBCDIC,
            Self::Ascii(_) | Self::Utf16(..) => Numerals::ASCII,
        }
    }

    /// The digit in a byte that also has a sign, and whether that is minus.
    #[inline]
    pub(super) fn read_signed_digit(self, byte: u8) -> Option<(u8, bool)> {
        let style = match self {
            Self::Ebcdic => return (byte & 0xF <= 9).then_some((byte & 0xF, is_minus(byte >> 4)?)),
            Self::Ascii(style) | Self::Utf16(_, style) => style,
        };
        Some(match (byte, style) {
            (b'0'..=b'9' | b'A'..=b'I', _) | (b'@', Overpunch::Fujitsu) => (byte & 0xF, false),
            (b'P'..=b'Y', Overpunch::Fujitsu) => (byte - b'P', true),
            (_, Overpunch::Fujitsu) => return None,
            (b'{', _) => (0, false),
            (b'}', _) => (0, true),
            (b'J'..=b'R', _) => (byte - b'J' + 1, true),
            (b'p'..=b'y', _) => (byte - b'p', true),
            _ => return None,
        })
    }

    #[inline]
    pub(super) fn signed_digit(self, digit: u8, negative: bool) -> u8 {
        let style = match self {
            Self::Ebcdic => return if negative { 0xD0 } else { 0xC0 } | digit,
            Self::Ascii(style) | Self::Utf16(_, style) => style,
        };
        let [plus, minus] = match style {
            Overpunch::Ibm => [b"{ABCDEFGHI", b"}JKLMNOPQR"],
            Overpunch::MicroFocus => [b"0123456789", b"pqrstuvwxy"],
            Overpunch::Fujitsu => [b"@ABCDEFGHI", b"PQRSTUVWXY"],
        };
        (if negative { minus } else { plus })[usize::from(digit)]
    }
}

/// The bytes that spell numbers in a family of encodings.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Numerals {
    pub(crate) zero: u8,
    pub(crate) blank: u8,
    pub(crate) plus: u8,
    pub(crate) minus: u8,
    pub(crate) point: u8,
}

impl Numerals {
    const ASCII: Self = Self {
        zero: b'0',
        blank: b' ',
        plus: b'+',
        minus: b'-',
        point: b'.',
    };
    const EBCDIC: Self = Self {
        zero: 0xF0,
        blank: 0x40,
        plus: 0x4E,
        minus: 0x60,
        point: 0x4B,
    };

    #[inline]
    pub(crate) fn is_digit(self, byte: u8) -> bool {
        byte.wrapping_sub(self.zero) <= 9
    }
}
