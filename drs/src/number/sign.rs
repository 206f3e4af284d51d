//! Whether a field has a sign, where it lies, and the nibbles that stand for it.

use super::Integer;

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
    pub(super) fn nibble(self, number: Integer) -> u8 {
        match self {
            Self::Unsigned => 0xF,
            Self::Signed => 0xC + u8::from(number.is_negative()),
        }
    }

    #[inline]
    pub(super) fn can_write(self, number: Integer) -> bool {
        self == Self::Signed || !number.is_negative()
    }
}

/// Whether a sign nibble means minus; `None` if it is a digit.
#[inline]
pub(crate) fn is_minus(nibble: u8) -> Option<bool> {
    (nibble >= 0xA).then_some(nibble == 0xB || nibble == 0xD)
}

/// Where a zoned number has its sign. The default is over its last digit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SignPosition {
    /// At the start, and not at the end.
    pub leading: bool,
    /// As a `+` or `-` of its own, and not in a digit's byte.
    pub separate: bool,
}
