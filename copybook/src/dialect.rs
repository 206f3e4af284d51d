//! How each family of compilers stores what a copybook describes.

use drs::Encoding;
use drs::number::{ByteOrder, Overpunch, Signs, Storage};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Dialect {
    #[default]
    Ibm,
    GnuCobol,
    MicroFocus,
    Fujitsu,
}

impl Dialect {
    /// The default comes first.
    pub const ALL: [Self; 4] = [Self::Ibm, Self::GnuCobol, Self::MicroFocus, Self::Fujitsu];

    /// As `--dialect` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ibm => "ibm",
            Self::GnuCobol => "gnucobol",
            Self::MicroFocus => "microfocus",
            Self::Fujitsu => "fujitsu",
        }
    }

    pub fn codepage(self) -> Encoding {
        match self {
            Self::Ibm => Encoding::CP037,
            _ => Encoding::ASCII,
        }
    }

    /// The byte order of the machine, which COMP-5 and the like have.
    pub fn native_order(self) -> ByteOrder {
        match self {
            Self::Ibm => ByteOrder::Big,
            _ => ByteOrder::Little,
        }
    }

    pub fn overpunch(self) -> Overpunch {
        match self {
            Self::Ibm => Overpunch::Ibm,
            Self::GnuCobol | Self::MicroFocus => Overpunch::MicroFocus,
            Self::Fujitsu => Overpunch::Fujitsu,
        }
    }

    /// The bytes of a binary field.
    pub fn binary_size(self, digits: usize, signs: Signs) -> usize {
        let fewest = |signs| Storage::Binary(ByteOrder::Big).size(digits, signs);
        match (self, digits) {
            (Self::MicroFocus, _) => fewest(signs),
            (Self::GnuCobol, ..=2) => 1,
            (_, ..=4) => 2,
            (_, 5..=9) => 4,
            (_, 10..=18) => 8,
            _ => fewest(Signs::Signed),
        }
    }

    /// The bytes of a POINTER. GnuCOBOL has its machine's, and machines now have 64 bits.
    pub fn pointer_size(self) -> usize {
        match self {
            Self::GnuCobol => 8,
            _ => 4,
        }
    }

    /// What SYNC aligns a binary field or a float of `size` bytes on.
    pub fn boundary(self, size: usize, is_float: bool) -> usize {
        match self {
            Self::MicroFocus => 1,
            Self::GnuCobol if size.is_power_of_two() => size,
            Self::GnuCobol => 1,
            _ if is_float => size,
            _ => size.next_power_of_two().min(4),
        }
    }
}
