//! A field that `--field` has read in another way than its picture says.

use std::ops::Range;

use drs::number::Integer;

use super::numeral::{self, Decimal};
use super::{Field, Moment, Page, Pattern, Reading, TextReader, TextWriter};
use crate::error::excerpt;
use crate::options::Trim;
use crate::{Error, Problem};

#[derive(Debug)]
pub(crate) struct View {
    /// What the bytes are: text or an exact number, or anything under [`Way::Hex`].
    pub stored: Field,
    pub way: Way,
    /// As the user wrote it, for messages.
    pub name: String,
}

#[derive(Debug)]
pub(crate) enum Way {
    Hex,
    /// A number as text, with all its digits.
    Digits,
    Page(Box<Page>),
    Time(Pattern),
}

pub(crate) enum Seen<'a> {
    Null,
    Text(&'a [u8]),
    Number(Integer, u8),
    Moment(Moment),
}

impl View {
    /// `None` if the bytes are invalid.
    pub fn read<'a>(
        &self,
        bytes: &[u8],
        page: &Page,
        trim: Trim,
        reader: &'a mut TextReader,
    ) -> Option<Seen<'a>> {
        let page = self.page(page);
        match (&self.way, &self.stored) {
            (Way::Hex, _) => {
                let text = reader.cleared();
                push_hex(bytes, text);
                Some(Seen::Text(text))
            }
            (Way::Time(_), Field::Text(_)) if bytes.iter().all(|&byte| byte == 0xFF) => {
                Some(Seen::Null)
            }
            (Way::Time(pattern), &Field::Text(text)) => {
                moment(pattern, reader.read(text, bytes, page, Trim::Both)?)
            }
            (_, &Field::Text(text)) => reader.read(text, bytes, page, trim).map(Seen::Text),
            (way, Field::Number(number)) => match (number.read(bytes, page), way) {
                (Reading::Invalid, _) => None,
                (Reading::Null, _) => Some(Seen::Null),
                (Reading::Value(value), Way::Page(_)) => Some(Seen::Number(value, number.scale())),
                (Reading::Value(value), Way::Time(pattern)) => {
                    moment(pattern, padded(value, 0, pattern.width(), reader.cleared()))
                }
                (Reading::Value(value), _) => Some(Seen::Text(padded(
                    value,
                    number.scale(),
                    number.picture_digits(),
                    reader.cleared(),
                ))),
            },
            _ => None,
        }
    }

    pub fn is_in_other_page(&self) -> bool {
        matches!(self.way, Way::Page(_))
    }

    fn page<'a>(&'a self, records: &'a Page) -> &'a Page {
        match &self.way {
            Way::Page(page) => page,
            _ => records,
        }
    }

    /// Fills `field` from the text that a row holds, and gives the part that must be exactly so.
    pub fn write(
        &self,
        value: &[u8],
        field: &mut [u8],
        page: &Page,
        writer: &mut TextWriter,
    ) -> Result<Range<usize>, Error> {
        let page = self.page(page);
        let wrong = |problem, why: &str| Error::data(problem, format!("{} {why}", excerpt(value)));
        let spelt;
        let stored = match &self.way {
            Way::Hex => {
                let size = field.len();
                return parse_hex(value, field).map(|()| 0..size).ok_or_else(|| {
                    wrong(
                        Problem::DoesNotFit,
                        &format!("is not {} hex digits", 2 * size),
                    )
                });
            }
            Way::Time(pattern) => {
                let moment = Moment::parse(value.trim_ascii());
                let moment = moment.ok_or_else(|| {
                    wrong(
                        Problem::WrongType,
                        "is not a date like 2024-12-31, or a timestamp like 2024-12-31T23:59:00",
                    )
                })?;
                spelt = pattern.spell(moment).ok_or_else(|| {
                    wrong(Problem::DoesNotFit, &format!("does not fit {}", self.name))
                })?;
                &spelt
            }
            Way::Digits | Way::Page(_) => value,
        };
        match &self.stored {
            &Field::Text(text) => {
                field.fill(page.blank);
                writer.write(text, stored, field, page)
            }
            Field::Number(number) => {
                let decimal = Decimal::parse(stored.trim_ascii());
                let decimal =
                    decimal.ok_or_else(|| wrong(Problem::InvalidNumber, "is not a number"))?;
                let units = decimal.at_scale(if matches!(self.way, Way::Time(_)) {
                    0
                } else {
                    number.scale()
                });
                let written = units.filter(|&units| number.write(units, field, page));
                written
                    .map(|units| number.firm_bytes(field.len(), units))
                    .ok_or_else(|| wrong(Problem::DoesNotFit, "does not fit the field's digits"))
            }
            _ => Err(wrong(Problem::WrongType, "does not suit the field")),
        }
    }

    /// A date in a number is zero, and anything else is blanks.
    pub fn write_null(&self, field: &mut [u8], page: &Page) {
        let page = self.page(page);
        field.fill(page.blank);
        match (&self.way, &self.stored) {
            (Way::Time(_), Field::Number(number)) => {
                _ = number.write(Integer::default(), field, page)
            }
            (_, stored) => stored
                .as_unicode_text()
                .into_iter()
                .for_each(|text| text.pad(field, page)),
        }
    }

    /// Whether two fields differ only in their signs or their padding.
    pub fn is_same(&self, one: &[u8], other: &[u8], page: &Page) -> bool {
        let page = self.page(page);
        match (&self.way, &self.stored) {
            (Way::Hex, _) => one == other,
            (_, Field::Number(number)) => number.read(one, page) == number.read(other, page),
            _ => one
                .iter()
                .zip(other)
                .all(|(&a, &b)| a == b || page.is_padding(a) && page.is_padding(b)),
        }
    }
}

/// Zeros and blanks, with whatever marks part them, are no date.
fn moment<'a>(pattern: &Pattern, text: &[u8]) -> Option<Seen<'a>> {
    match text.iter().all(|byte| b"0 -/.:T".contains(byte)) {
        true => Some(Seen::Null),
        false => pattern.read(text).map(Seen::Moment),
    }
}

/// A number with leading zeros, so that it has at least `digits`.
fn padded(value: Integer, scale: u8, digits: usize, text: &mut Vec<u8>) -> &[u8] {
    numeral::print(value, scale, text);
    let start = usize::from(text[0] == b'-');
    let missing = digits.saturating_sub(text.len() - start - usize::from(scale > 0));
    text.splice(start..start, std::iter::repeat_n(b'0', missing));
    text
}

pub(crate) fn push_hex(bytes: &[u8], text: &mut Vec<u8>) {
    let digit = |half: u8| b"0123456789ABCDEF"[usize::from(half)];
    text.extend(
        bytes
            .iter()
            .flat_map(|byte| [digit(byte >> 4), digit(byte & 0xF)]),
    );
}

fn parse_hex(text: &[u8], field: &mut [u8]) -> Option<()> {
    (text.len() == 2 * field.len()).then_some(())?;
    for (byte, &[high, low]) in field.iter_mut().zip(text.as_chunks().0) {
        let digit = |it: u8| char::from(it).to_digit(16);
        *byte = (digit(high)? << 4 | digit(low)?) as u8;
    }
    Some(())
}
