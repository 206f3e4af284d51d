//! The data types of terms.

use std::fmt;

use crate::number::{ByteOrder, Characters, Integer, Numerals, Overpunch, Signs, Storage};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    B,
    O,
    X,
    Sb,
    Lb,
    Slb,
    A,
    E,
    U,
    Ad,
    Ed,
    P,
    Up,
    Z,
    Uz,
    D,
    F,
    Lf,
    Hf,
}

const NAMES: [(&str, Type); 19] = [
    ("B", Type::B),
    ("O", Type::O),
    ("X", Type::X),
    ("SB", Type::Sb),
    ("LB", Type::Lb),
    ("SLB", Type::Slb),
    ("A", Type::A),
    ("E", Type::E),
    ("U", Type::U),
    ("AD", Type::Ad),
    ("ED", Type::Ed),
    ("P", Type::P),
    ("UP", Type::Up),
    ("Z", Type::Z),
    ("UZ", Type::Uz),
    ("D", Type::D),
    ("F", Type::F),
    ("LF", Type::Lf),
    ("HF", Type::Hf),
];

impl Type {
    pub(crate) fn named(name: &str) -> Option<Self> {
        NAMES
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|&(_, ty)| ty)
    }

    /// The inverse of `ty as usize`.
    pub(crate) fn from_index(index: usize) -> Self {
        NAMES[index].1
    }

    /// The bits in one unit of length.
    pub(crate) fn unit(self) -> usize {
        match self {
            Self::B | Self::Sb | Self::Lb | Self::Slb | Self::F | Self::Lf | Self::Hf => 1,
            Self::O => 3,
            Self::X | Self::D => 4,
            _ => 8,
        }
    }

    /// What a length counts.
    pub(crate) fn unit_name(self, count: usize) -> &'static str {
        let plural = match self.unit() {
            1 => "bits",
            3 => "octal digits",
            4 if self == Self::D => "digits",
            4 => "hex digits",
            _ => "bytes",
        };
        &plural[..plural.len() - usize::from(count == 1)]
    }

    pub(crate) fn is_bits(self) -> bool {
        matches!(self, Self::B | Self::O | Self::X)
    }

    pub(crate) fn is_characters(self) -> bool {
        matches!(self, Self::A | Self::E | Self::U)
    }

    pub(crate) fn is_number(self) -> bool {
        !self.is_bits() && !self.is_characters()
    }

    /// Whether it is a number written in whole bytes of decimal digits, which D is not.
    pub(crate) fn is_decimal(self) -> bool {
        self.is_number() && self.unit() == 8
    }

    /// Whether it is bits or a binary number, for which any input is valid.
    pub(crate) fn is_binary(self) -> bool {
        self.is_bits() || matches!(self, Self::Sb | Self::Lb | Self::Slb)
    }

    /// Whether all input is valid for it.
    pub(crate) fn accepts_any_bits(self) -> bool {
        self.is_binary() || self.is_float()
    }

    /// Whether both are bits, or both are characters.
    pub(crate) fn is_of_a_kind_with(self, other: Self) -> bool {
        (self.is_bits() && other.is_bits()) || (self.is_characters() && other.is_characters())
    }

    /// Whether every field of it is whole bytes.
    #[cfg(feature = "cranelift")]
    pub(crate) fn fills_bytes(self) -> bool {
        self.open_unit() == 8 || self.is_float()
    }

    /// The bits that `#` as the length takes at a time.
    pub(crate) fn open_unit(self) -> usize {
        if self.is_little_endian() {
            8
        } else {
            self.unit()
        }
    }

    pub(crate) fn allows_length(self, units: usize) -> bool {
        match self {
            _ if self.is_float() => matches!(units, 0 | 32 | 64),
            _ => !self.is_little_endian() || units.is_multiple_of(8),
        }
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::F | Self::Lf | Self::Hf)
    }

    pub(crate) fn is_little_endian(self) -> bool {
        matches!(self, Self::Lb | Self::Slb)
    }

    pub(crate) fn is_twos_complement(self) -> bool {
        matches!(self, Self::Sb | Self::Slb)
    }

    /// Whether a number of this type can be negative.
    #[inline]
    pub(crate) fn signs(self) -> Signs {
        match self {
            Self::B | Self::O | Self::X | Self::Lb | Self::Up | Self::Uz | Self::D => {
                Signs::Unsigned
            }
            _ => Signs::Signed,
        }
    }

    /// How a number lies in whole bytes of this type. A float has only its bits.
    #[inline]
    fn storage(self) -> Storage {
        match self {
            Self::B | Self::O | Self::X | Self::Sb | Self::F | Self::Hf => {
                Storage::Binary(ByteOrder::Big)
            }
            Self::Lb | Self::Slb | Self::Lf => Storage::Binary(ByteOrder::Little),
            Self::D => Storage::Bcd,
            Self::A | Self::E | Self::U | Self::Ad | Self::Ed => Storage::Text,
            Self::P | Self::Up => Storage::Packed,
            Self::Z | Self::Uz => Storage::ZONED,
        }
    }

    #[inline]
    fn characters(self) -> Characters {
        match self {
            Self::E | Self::Ed | Self::Z | Self::Uz => Characters::Ebcdic,
            _ => Characters::Ascii(Overpunch::Ibm),
        }
    }

    /// How a text type spells blanks, signs and digits.
    pub(crate) fn numerals(self) -> Numerals {
        self.characters().numerals()
    }

    /// The number in a field of whole bytes.
    #[inline]
    pub(crate) fn read(self, field: &[u8]) -> Option<Integer> {
        self.storage().read(field, self.signs(), self.characters())
    }

    /// Fills a field of whole bytes, and says whether the whole number fitted.
    #[inline]
    pub(crate) fn write(self, number: Integer, field: &mut [u8]) -> bool {
        self.storage()
            .write(number, field, self.signs(), self.characters())
    }

    /// The fewest bytes of a decimal or character type that hold the number.
    pub(crate) fn decimal_width(self, number: Integer) -> usize {
        let signs = if number.is_negative() {
            Signs::Signed
        } else {
            Signs::Unsigned
        };
        self.storage().size(number.digit_count(), signs)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMES[*self as usize].0)
    }
}
