//! Character encodings: which ones there are, their names and their tables.

mod catalog;
mod names;
mod table;

use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

use crate::source::Unicode;
use catalog::{EBCDIC, ISO, WEB};
pub use names::UnknownEncoding;
pub use table::SingleByte;
pub(crate) use table::Table;

/// The same in every EBCDIC page.
pub(crate) const EBCDIC_BLANK: u8 = 0x40;
/// In a mixed page, these start and end a run of double-byte codes.
pub(crate) const SHIFT_OUT: u8 = 0x0E;
pub(crate) const SHIFT_IN: u8 = 0x0F;

/// A character encoding: an EBCDIC code page, or one of the encodings used elsewhere.
///
/// ```
/// let page: drs::Encoding = "IBM-037".parse()?;
/// assert_eq!(page, drs::Encoding::CP037);
/// assert_eq!(page.single_byte().unwrap().decode(0xC1), Some('A'));
/// # Ok::<(), drs::UnknownEncoding>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Encoding(Id);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Id {
    /// `page` indexes [`EBCDIC`].
    Ebcdic {
        page: u8,
        swap_lf_nl: bool,
    },
    Ascii,
    Latin1,
    Utf8,
    Utf16(Option<ByteOrder>),
    /// Indexes [`ISO`].
    Iso(u8),
    /// Indexes [`WEB`].
    Web(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ByteOrder {
    Little,
    Big,
}

/// How an encoding spells its characters.
#[derive(Clone, Copy)]
pub(crate) enum Scheme {
    Single(&'static SingleByte),
    /// EBCDIC with double-byte codes between shift-out and shift-in.
    Mixed(&'static Table),
    Utf8,
    /// Without a stated order, a byte-order mark gives it.
    Utf16(Option<ByteOrder>),
    /// One of encoding_rs's multi-byte encodings.
    Web(&'static encoding_rs::Encoding),
}

impl Unicode {
    /// The encoding to convert from.
    pub fn encoding(self) -> Encoding {
        Encoding(match self {
            Self::Utf8 => Id::Utf8,
            Self::Utf16Le => Id::Utf16(Some(ByteOrder::Little)),
            Self::Utf16Be => Id::Utf16(Some(ByteOrder::Big)),
        })
    }
}

impl Encoding {
    /// EBCDIC for the USA and Canada.
    pub const CP037: Self = Self(Id::Ebcdic {
        page: 0,
        swap_lf_nl: false,
    });
    /// 7-bit ASCII.
    pub const ASCII: Self = Self(Id::Ascii);
    /// ISO 8859-1, not the web's alias for Windows-1252.
    pub const LATIN1: Self = Self(Id::Latin1);
    /// UTF-8.
    pub const UTF8: Self = Self(Id::Utf8);

    /// Finds an encoding by any of its names, whatever their case and punctuation.
    ///
    /// `cp037`, `IBM037`, `IBM-037` and `037` are one page. After an EBCDIC name, `,swaplfnl`
    /// exchanges bytes 15 and 25, as z/OS UNIX does.
    pub fn for_name(name: &str) -> Result<Self, UnknownEncoding> {
        names::find(name)
    }

    /// Every encoding, EBCDIC first, without the `swaplfnl` variants.
    pub fn all() -> impl Iterator<Item = Self> {
        let ebcdic = (0..EBCDIC.len() as u8).map(|page| Id::Ebcdic {
            page,
            swap_lf_nl: false,
        });
        let utf16 = [None, Some(ByteOrder::Little), Some(ByteOrder::Big)].map(Id::Utf16);
        ebcdic
            .chain([Id::Ascii, Id::Latin1, Id::Utf8])
            .chain(utf16)
            .chain((0..ISO.len() as u8).map(Id::Iso))
            .chain((0..WEB.len() as u8).map(Id::Web))
            .map(Self)
    }

    /// The usual name, which [`for_name`](Self::for_name) accepts.
    pub fn name(self) -> &'static str {
        match self.0 {
            Id::Ebcdic { page, swap_lf_nl } => EBCDIC[page as usize].names[swap_lf_nl as usize],
            Id::Ascii => "ASCII",
            Id::Latin1 => "ISO-8859-1",
            Id::Utf8 => "UTF-8",
            Id::Utf16(None) => "UTF-16",
            Id::Utf16(Some(ByteOrder::Little)) => "UTF-16LE",
            Id::Utf16(Some(ByteOrder::Big)) => "UTF-16BE",
            Id::Iso(index) => ISO[index as usize].0,
            Id::Web(index) => WEB[index as usize].0.name(),
        }
    }

    /// A few words on where the encoding is used.
    pub fn description(self) -> &'static str {
        match self.0 {
            Id::Ebcdic { page, .. } => EBCDIC[page as usize].description,
            Id::Ascii => "7-bit",
            Id::Latin1 => "Western European (latin1)",
            Id::Utf16(None) => "Unicode, with a byte-order mark",
            Id::Utf8 | Id::Utf16(_) => "Unicode",
            Id::Iso(index) => ISO[index as usize].2,
            Id::Web(index) => WEB[index as usize].1,
        }
    }

    /// Whether this is an EBCDIC page, single-byte or mixed.
    pub fn is_ebcdic(self) -> bool {
        matches!(self.0, Id::Ebcdic { .. })
    }

    /// The encoding's table, if every character takes one byte.
    pub fn single_byte(self) -> Option<&'static SingleByte> {
        match self.scheme() {
            Scheme::Single(table) => Some(table),
            _ => None,
        }
    }

    /// Whether it is an EBCDIC page with `swaplfnl`.
    pub(crate) fn swaps_line_ends(self) -> bool {
        matches!(
            self.0,
            Id::Ebcdic {
                swap_lf_nl: true,
                ..
            }
        )
    }

    /// Whether it is UTF-16 with no stated byte order.
    pub(crate) fn takes_order_from_mark(self) -> bool {
        self.0 == Id::Utf16(None)
    }

    pub(crate) fn scheme(self) -> Scheme {
        static ASCII: LazyLock<SingleByte> = LazyLock::new(|| SingleByte::identity(0x7F));
        static LATIN1: LazyLock<SingleByte> = LazyLock::new(|| SingleByte::identity(0xFF));
        match self.0 {
            Id::Ebcdic { page, swap_lf_nl } => catalog::ebcdic_scheme(page.into(), swap_lf_nl),
            Id::Ascii => Scheme::Single(&ASCII),
            Id::Latin1 => Scheme::Single(&LATIN1),
            Id::Utf8 => Scheme::Utf8,
            Id::Utf16(order) => Scheme::Utf16(order),
            Id::Iso(index) => catalog::iso_scheme(index.into()),
            Id::Web(index) => catalog::web_scheme(index.into()),
        }
    }
}

impl FromStr for Encoding {
    type Err = UnknownEncoding;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::for_name(name)
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Encoding({self})")
    }
}

/// How messages name a character. One that would not show has only its number.
pub(crate) fn describe(character: char) -> String {
    let code = u32::from(character);
    match character.escape_debug().len() {
        1 | 2 if !character.is_control() => format!("'{character}' (U+{code:04X})"),
        _ => format!("U+{code:04X}"),
    }
}
