//! The types that hold one value, and their values to and from text.
//!
//! In a member, a `TEXT` has four bytes for each character, and holds UTF-8 padded with blanks. So
//! it compares as a `STR` does, and that order is the order of its code points.

use std::fmt;

use crate::error::{Error, counted, quoted};
use crate::number::{Decimal, Number};

/// The most that UTF-8 takes for a character.
pub(crate) const CHARACTER_BYTES: usize = 4;
/// So much of a value is quoted in a message.
const SHOWN_BYTES: usize = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scalar {
    Str,
    /// It holds so many characters.
    Text(usize),
    Number(Decimal),
}

/// Why a field cannot take a value, which each variant quotes.
#[derive(Debug)]
pub(crate) enum Misfit {
    NotANumber(String),
    NotAFloat(String),
    TooLarge(String),
    TooPrecise(String),
    TooLong(String),
    NotUtf8(String),
}

impl Misfit {
    /// `field` is what messages call the place that the value was meant for.
    pub fn explain(self, field: impl fmt::Display) -> Error {
        let (message, hint) = match self {
            Self::NotANumber(value) => (
                format!("{value} spells no number, so {field} cannot take it"),
                "a number is a sign and up to 38 digits with at most one point, such as -12.50; blanks are null",
            ),
            Self::NotAFloat(value) => (
                format!("{value} spells no floating-point number that {field} can take"),
                "write one such as -12.5 or 1.5e-30, within the field's range; blanks are null",
            ),
            Self::TooLarge(value) => (
                format!("{value} does not fit {field}: it has too many digits"),
                "describe the field with more digits",
            ),
            Self::TooPrecise(value) => (
                format!("{value} does not fit {field}: it has too many decimal places"),
                "numbers are never rounded, so describe the field with more places",
            ),
            Self::TooLong(value) => (
                format!("{value} does not fit {field}: it is too long"),
                "describe a longer field",
            ),
            Self::NotUtf8(value) => (
                format!("{value} is not UTF-8, so {field} cannot take it"),
                "convert the data to UTF-8, or describe the field as a STR, which holds any bytes",
            ),
        };
        Error::new(message).with_hint(hint)
    }
}

/// The start of `value` as a constant, for a message.
pub(crate) fn shown(value: &[u8]) -> String {
    match value.len() {
        ..=SHOWN_BYTES => quoted(value),
        all => format!(
            "{}... ({})",
            quoted(&value[..SHOWN_BYTES]),
            counted(all as u64, "byte")
        ),
    }
}

/// `string` without the blanks that pad it.
#[inline]
pub(crate) fn unpadded(mut string: &[u8]) -> &[u8] {
    while let Some((rest, last)) = string.split_last_chunk::<32>()
        && *last == [b' '; 32]
    {
        string = rest;
    }
    while let Some((rest, last)) = string.split_last_chunk::<8>() {
        let marks = u64::from_le_bytes(*last) ^ u64::from_le_bytes([b' '; 8]);
        if marks != 0 {
            return &string[..string.len() - marks.leading_zeros() as usize / 8];
        }
        string = rest;
    }
    while let [rest @ .., b' '] = string {
        string = rest;
    }
    string
}

/// `string` without blanks at either end.
#[inline]
pub(crate) fn trimmed(string: &[u8]) -> &[u8] {
    let mut string = unpadded(string);
    while let [b' ', rest @ ..] = string {
        string = rest;
    }
    string
}

/// Whether a byte of UTF-8 is the first of its character.
#[inline]
pub(crate) fn starts_a_character(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

/// The first `count` characters of `text`, or all of it.
#[inline]
pub(crate) fn first_characters(text: &[u8], count: usize) -> &[u8] {
    if text.len() <= count {
        return text;
    }
    if text[..=count].is_ascii() {
        return &text[..count];
    }
    let mut starts = (0..text.len()).filter(|&at| starts_a_character(text[at]));
    &text[..starts.nth(count).unwrap_or(text.len())]
}

/// The number that a string spells, or `None` if it is blank.
#[inline]
pub(crate) fn spelt(string: &[u8]) -> Result<Option<Number>, Misfit> {
    match trimmed(string) {
        [] => Ok(None),
        text => match Number::parse(text) {
            None => Err(Misfit::NotANumber(shown(text))),
            number => Ok(number),
        },
    }
}

#[inline]
fn pad(string: &[u8], field: &mut [u8]) {
    let (start, rest) = field.split_at_mut(string.len());
    start.copy_from_slice(string);
    rest.fill(b' ');
}

impl Scalar {
    pub fn name(self) -> &'static str {
        match self {
            Self::Str => "STR",
            Self::Text(_) => "TEXT",
            Self::Number(_) => "DECIMAL",
        }
    }

    /// Fills `field` with the value that `text` spells. Nothing is cut, and blanks are null.
    #[inline]
    pub fn parse(self, text: &[u8], field: &mut [u8]) -> Result<(), Misfit> {
        if let Self::Number(_) = self {
            return self.store(spelt(text)?, field);
        }
        let text = unpadded(text);
        if self != Self::Str && !text.is_ascii() && str::from_utf8(text).is_err() {
            return Err(Misfit::NotUtf8(shown(text)));
        }
        if self.cut(text, field.len()).len() < text.len() {
            return Err(Misfit::TooLong(shown(text)));
        }
        pad(text, field);
        Ok(())
    }

    /// As much of `text` as a string of this type holds in a field of `bytes`.
    #[inline]
    pub fn cut(self, text: &[u8], bytes: usize) -> &[u8] {
        let text = &text[..text.len().min(bytes)];
        match self {
            Self::Text(characters) => first_characters(text, characters),
            _ => text,
        }
    }

    /// Appends the value with no padding. Null is nothing.
    #[inline]
    pub fn print(self, field: &[u8], text: &mut Vec<u8>) {
        match self {
            Self::Number(decimal) => {
                if let Some(number) = decimal.value(field) {
                    number.print(text);
                }
            }
            _ => text.extend_from_slice(unpadded(field)),
        }
    }

    /// The field as a number, or `None` for null or blanks.
    #[inline]
    pub fn number(self, field: &[u8]) -> Result<Option<Number>, Misfit> {
        match self {
            Self::Number(decimal) => Ok(decimal.value(field)),
            _ => spelt(field),
        }
    }

    /// Fills `field` with a number or null. A string takes it right-justified.
    #[inline]
    pub fn store(self, number: Option<Number>, field: &mut [u8]) -> Result<(), Misfit> {
        let Some(number) = number else {
            field.fill(b' ');
            return Ok(());
        };
        let Self::Number(decimal) = self else {
            return self.justify(number.to_string().as_bytes(), field);
        };
        match number.bounds(decimal.scale) {
            (below, above) if below != above => Err(Misfit::TooPrecise(number.to_string())),
            (units, _) if decimal.write(units, field) => Ok(()),
            _ => Err(Misfit::TooLarge(number.to_string())),
        }
    }

    /// Puts a numeral at the right of a string, without the zero before its point if need be.
    pub fn justify(self, numeral: &[u8], field: &mut [u8]) -> Result<(), Misfit> {
        let width = match self {
            Self::Text(characters) => characters,
            _ => field.len(),
        };
        let (sign, digits) = match numeral {
            [b'0', b'.', ..] if numeral.len() > width => (&[][..], &numeral[1..]),
            [b'-', b'0', b'.', ..] if numeral.len() > width => (&numeral[..1], &numeral[2..]),
            _ => (&[][..], numeral),
        };
        let Some(start) = width.checked_sub(sign.len() + digits.len()) else {
            return Err(Misfit::TooLong(numeral.escape_ascii().to_string()));
        };
        field.fill(b' ');
        field[start..][..sign.len()].copy_from_slice(sign);
        field[start + sign.len()..width].copy_from_slice(digits);
        Ok(())
    }

    /// Assigns a field of the type `from`. A string is cut to fit, between its characters.
    pub fn assign(self, field: &mut [u8], from: Self, source: &[u8]) -> Result<(), Misfit> {
        if matches!(self, Self::Number(_)) || matches!(from, Self::Number(_)) {
            return self.store(from.number(source)?, field);
        }
        let source = unpadded(source);
        let mut kept = self.cut(source, field.len());
        if from != Self::Str {
            let is_boundary = |&at: &usize| source.get(at).is_none_or(|&it| starts_a_character(it));
            kept = &kept[..(0..=kept.len()).rfind(is_boundary).unwrap_or(0)];
        }
        self.parse(kept, field)
    }
}
