//! The words of `--frame`, read and written.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use super::kinds::{Frame, MAX_MESSAGE, Terminator};
use super::prefix::{Notation, Prefix};
use super::words::{Blocking, WordStyle};

const FRAMES: &str =
    "lines, crlf, end:HEX, fixed:N, be16, le16, be32, le32, ascii:N, ebcdic:N, rdw or field:NAME";
const MODIFIERS: &str = "inclusive, header=N, at=K, keep and plus=N";
const BINARY: [(&str, Notation, usize); 4] = [
    ("be16", Notation::BigEndian, 2),
    ("le16", Notation::LittleEndian, 2),
    ("be32", Notation::BigEndian, 4),
    ("le32", Notation::LittleEndian, 4),
];
const MAX_DIGITS: i64 = 18;
const MAX_HEADER: i64 = 1 << 16;

/// Why words name no [`Frame`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseFrameError {
    /// The first word is not known.
    #[error("a frame is {FRAMES}, not `{0}`")]
    UnknownFrame(String),
    /// A word after a comma is not known.
    #[error("`{0}` is no modifier of a frame; they are {MODIFIERS}")]
    UnknownModifier(String),
    /// A modifier stands twice.
    #[error("the modifier `{0}` is given twice")]
    Repeated(String),
    /// A number is missing, malformed or out of range.
    #[error("{name} takes a number from {} to {}, not `{value}`", range.start(), range.end())]
    #[non_exhaustive]
    Number {
        /// The frame or modifier that takes it.
        name: &'static str,
        /// What was given.
        value: String,
        /// What it may be.
        range: RangeInclusive<i64>,
    },
    /// What follows `end:` is not bytes in hex.
    #[error("end: takes 1 to {most} bytes in hex, as in end:0D0A, not `{0}`", most = Terminator::LONGEST)]
    Hex(String),
    /// The frame has no header that the modifier could change.
    #[error("`{modifier}` is for a length in a header, and does not go with {frame}")]
    #[non_exhaustive]
    Unsuited {
        /// The frame's word.
        frame: String,
        /// The modifier's.
        modifier: String,
    },
    /// `at` and `header` put the length outside the header.
    #[error("the length ends at byte {end}, past the header's {header}")]
    #[non_exhaustive]
    OutsideHeader {
        /// Where the length ends.
        end: usize,
        /// The header's size.
        header: usize,
    },
    /// `field:NAME` is used where there is no copybook.
    #[error(
        "field:NAME needs a copybook; say where the length is instead, as in be16,at=2,header=4,inclusive,keep"
    )]
    NeedsCopybook,
}

/// What follows the commas.
#[derive(Default)]
struct Modifiers {
    inclusive: bool,
    keep: bool,
    header: Option<usize>,
    at: Option<usize>,
    plus: i64,
    names: Vec<String>,
}

impl Modifiers {
    fn parse<'a>(words: impl Iterator<Item = &'a str>) -> Result<Self, ParseFrameError> {
        const LIMIT: i64 = MAX_MESSAGE as i64;
        let mut all = Self::default();
        for word in words {
            let (name, value) = split(word, '=');
            match (name.as_str(), value) {
                ("inclusive", "") => all.inclusive = true,
                ("keep", "") => all.keep = true,
                ("header", _) => all.header = Some(size("header=", value, 1..=MAX_HEADER)?),
                ("at", _) => all.at = Some(size("at=", value, 0..=MAX_HEADER)?),
                ("plus", _) => all.plus = number("plus=", value, -LIMIT..=LIMIT)?,
                _ => return Err(ParseFrameError::UnknownModifier(word.trim().into())),
            }
            if all.names.contains(&name) {
                return Err(ParseFrameError::Repeated(name));
            }
            all.names.push(name);
        }
        Ok(all)
    }

    fn allow_only(&self, allowed: &[&str], frame: &str) -> Result<(), ParseFrameError> {
        match self.names.iter().find(|it| !allowed.contains(&it.as_str())) {
            None => Ok(()),
            Some(modifier) => Err(ParseFrameError::Unsuited {
                frame: frame.trim().into(),
                modifier: modifier.clone(),
            }),
        }
    }

    fn apply(&self, plain: Prefix) -> Result<Frame, ParseFrameError> {
        let at = self.at.unwrap_or(0);
        let prefix = Prefix {
            at,
            header: self.header.unwrap_or(at + plain.header),
            inclusive: plain.inclusive || self.inclusive,
            keep: self.keep,
            plus: self.plus,
            ..plain
        };
        let end = prefix.length_bytes().end;
        if end > prefix.header {
            let header = prefix.header;
            return Err(ParseFrameError::OutsideHeader { end, header });
        }
        Ok(if prefix == Prefix::RDW {
            Frame::RDW
        } else {
            Frame::Prefixed(prefix)
        })
    }
}

/// A name in lower case, and what follows its `separator`.
fn split(word: &str, separator: char) -> (String, &str) {
    let (name, value) = word.split_once(separator).unwrap_or((word, ""));
    (name.trim().to_ascii_lowercase(), value.trim())
}

fn number(
    name: &'static str,
    value: &str,
    range: RangeInclusive<i64>,
) -> Result<i64, ParseFrameError> {
    let parsed = value.parse().ok().filter(|it| range.contains(it));
    parsed.ok_or_else(|| ParseFrameError::Number {
        name,
        value: value.into(),
        range,
    })
}

fn size(
    name: &'static str,
    value: &str,
    range: RangeInclusive<i64>,
) -> Result<usize, ParseFrameError> {
    number(name, value, range).map(|size| size as usize)
}

fn terminator(hex: &str) -> Option<Terminator> {
    let digits = hex.chars().map(|digit| Some(digit.to_digit(16)? as u8));
    let digits: Vec<u8> = digits.collect::<Option<_>>()?;
    let (pairs, []) = digits.as_chunks() else {
        return None;
    };
    let bytes: Vec<u8> = pairs.iter().map(|[high, low]| high << 4 | low).collect();
    Terminator::new(&bytes)
}

impl FromStr for Frame {
    type Err = ParseFrameError;

    fn from_str(text: &str) -> Result<Self, ParseFrameError> {
        let mut words = text.split(',');
        let first = words.next().unwrap_or_default();
        let (name, value) = split(first, ':');
        let binary = BINARY.iter().find(|(known, ..)| *known == name);
        let digits =
            |name, notation| Ok(Prefix::bare(notation, size(name, value, 1..=MAX_DIGITS)?));
        let plain = match (name.as_str(), value, binary) {
            ("lines", "", _) => Self::Lines,
            ("crlf", "", _) => Self::Crlf,
            ("end", ..) => Self::End(terminator(value).ok_or(ParseFrameError::Hex(value.into()))?),
            ("fixed", ..) => Self::Fixed(size("fixed:", value, 1..=MAX_MESSAGE as i64)?),
            ("ascii", ..) => Self::Prefixed(digits("ascii:", Notation::Ascii)?),
            ("ebcdic", ..) => Self::Prefixed(digits("ebcdic:", Notation::Ebcdic)?),
            ("rdw", "", _) => Self::Prefixed(Prefix::RDW),
            ("field", ..) => return Err(ParseFrameError::NeedsCopybook),
            (_, "", Some(&(_, notation, width))) => Self::Prefixed(Prefix::bare(notation, width)),
            _ => return Err(ParseFrameError::UnknownFrame(first.trim().into())),
        };
        let modifiers = Modifiers::parse(words)?;
        match plain {
            Self::Prefixed(prefix) => modifiers.apply(prefix),
            _ => modifiers.allow_only(&[], first).map(|()| plain),
        }
    }
}

/// `field:NAME`, which only a copybook can resolve.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LengthField {
    /// As it was given.
    pub name: String,
    /// Added to the field's value.
    pub plus: i64,
}

impl LengthField {
    /// `None` if `text` names another kind of frame.
    pub fn parse(text: &str) -> Result<Option<Self>, ParseFrameError> {
        let mut words = text.split(',');
        let first = words.next().unwrap_or_default();
        let (kind, name) = split(first, ':');
        if kind != "field" {
            return Ok(None);
        } else if name.is_empty() {
            return Err(ParseFrameError::UnknownFrame(first.trim().into()));
        }
        let modifiers = Modifiers::parse(words)?;
        // Such a field is always counted and kept.
        modifiers.allow_only(&["plus", "inclusive", "keep"], first)?;
        Ok(Some(Self {
            name: name.into(),
            plus: modifiers.plus,
        }))
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lines => f.write_str("lines"),
            Self::Crlf => f.write_str("crlf"),
            Self::End(end) => {
                f.write_str("end:")?;
                end.bytes().iter().try_for_each(|it| write!(f, "{it:02X}"))
            }
            Self::Fixed(length) => write!(f, "fixed:{length}"),
            Self::Prefixed(prefix) => prefix.fmt(f),
            Self::Words(WordStyle::Ibm, Blocking::Unblocked) => f.write_str("rdw"),
            // These come from `--recfm` and `--rdw`, and have no words here.
            Self::Words(..) => f.write_str("descriptor words"),
        }
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plain = match self.is_rdw {
            true => Self::RDW,
            false => Self::bare(self.notation, self.width),
        };
        match self.notation {
            _ if self.is_rdw => f.write_str("rdw")?,
            Notation::BigEndian => write!(f, "be{}", 8 * self.width)?,
            Notation::LittleEndian => write!(f, "le{}", 8 * self.width)?,
            Notation::Ascii => write!(f, "ascii:{}", self.width)?,
            Notation::Ebcdic => write!(f, "ebcdic:{}", self.width)?,
        }
        if self.inclusive && !plain.inclusive {
            f.write_str(",inclusive")?;
        }
        if self.header != self.at + plain.header {
            write!(f, ",header={}", self.header)?;
        }
        if self.at > 0 {
            write!(f, ",at={}", self.at)?;
        }
        if self.keep {
            f.write_str(",keep")?;
        }
        if self.plus != 0 {
            write!(f, ",plus={}", self.plus)?;
        }
        Ok(())
    }
}
