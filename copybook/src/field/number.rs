//! Exact numbers in a record: a stored [`Format`], and what COBOL adds to it.
//!
//! That is edited pictures, BLANK WHEN ZERO, and the fillers that stand for no value.

use std::ops::Range;

use drs::number::{
    ByteOrder, Characters, Format, Integer, POWERS_OF_TEN, ReadError, Signs, Storage, utf16,
};

use super::padded::Padded;
use super::{Edited, Page};
use crate::syntax::picture::swap_point;

#[derive(Clone, Debug)]
pub(crate) struct Number {
    pub format: Format,
    /// Spells the number in place of the format's storage, which is then [`Storage::Text`].
    pub edited: Option<Box<Edited>>,
    /// The byte order of its characters, if they are UTF-16 and not those of the code page.
    pub national: Option<ByteOrder>,
    pub blank_when_zero: bool,
    /// Whether the point of a zoned number is a comma.
    pub decimal_comma: bool,
    /// Whether `--numbers loose` applies.
    pub loose: bool,
    /// Whether it is binary, and meant to use all its bits whatever its picture says.
    pub native: bool,
    /// The digits of its picture, with any P's after them.
    picture_digits: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reading {
    /// It counts units of the number's last decimal place.
    Value(Integer),
    Null,
    Invalid,
}

impl Number {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            edited: None,
            national: None,
            blank_when_zero: false,
            decimal_comma: false,
            loose: false,
            native: false,
            picture_digits: format.stored_digits() as u8 + format.zeros(),
        }
    }

    /// Whether a value has more digits than the picture, as only a binary one can.
    pub fn exceeds_picture(&self, value: Integer) -> bool {
        value.magnitude() >= POWERS_OF_TEN[usize::from(self.picture_digits)]
    }

    /// Whether it is COMP-5 or the like, whose values may well exceed its picture.
    pub fn is_native(&self) -> bool {
        self.native
    }

    pub fn kind(&self) -> &'static str {
        match self.storage() {
            Storage::Zoned { .. } => "zoned",
            Storage::Packed | Storage::Bcd => "packed",
            Storage::Binary(_) => "binary",
            Storage::Text => "edited",
        }
    }

    #[inline]
    pub fn storage(&self) -> Storage {
        self.format.storage()
    }

    /// The decimal places of a value.
    #[inline]
    pub fn scale(&self) -> u8 {
        self.format.scale()
    }

    /// The digits that a decimal type needs for every value.
    pub fn precision(&self) -> u8 {
        self.format.precision()
    }

    /// Whether every value is whole, and fits 64 bits.
    pub fn fits_i64(&self) -> bool {
        self.scale() == 0 && self.range().iter().all(|end| end.to_i64().is_some())
    }

    pub fn picture_digits(&self) -> usize {
        self.picture_digits.into()
    }

    /// The lowest and the highest value.
    pub fn range(&self) -> [Integer; 2] {
        self.format.range()
    }

    #[inline]
    fn characters(&self, page: &Page) -> Characters {
        match self.national {
            None => page.characters,
            Some(order) => Characters::Utf16(order, page.overpunch),
        }
    }

    /// The bytes of a field that no equivalent spelling of its value would change.
    pub fn firm_bytes(&self, size: usize, value: Integer) -> Range<usize> {
        match self.storage() {
            Storage::Binary(_) | Storage::Bcd => 0..size,
            Storage::Text => 0..0,
            _ if self.blank_when_zero && value.magnitude() == 0 => 0..0,
            Storage::Zoned { sign, .. } if sign.leading => 1..size,
            _ => 0..size - 1,
        }
    }

    #[inline(always)]
    pub fn read(&self, bytes: &[u8], page: &Page) -> Reading {
        let value = match &self.edited {
            None => self.format.read(bytes, self.characters(page)),
            Some(edited) => self.read_edited(edited, bytes, page),
        };
        match value {
            Ok(value) => Reading::Value(value),
            Err(ReadError::OutOfRange) => Reading::Invalid,
            Err(ReadError::Malformed) => self.read_unusual(bytes, page),
        }
    }

    #[inline(never)]
    fn read_unusual(&self, bytes: &[u8], page: &Page) -> Reading {
        let all = |filler: u8| bytes.iter().all(|&byte| byte == filler);
        let is_blank = |text: &[u8]| text.iter().all(|&byte| byte == b' ').then_some(());
        let blank = all(page.blank)
            || self
                .national
                .is_some_and(|order| utf16::read(bytes, order, is_blank).is_some());
        let suppressed = self.edited.as_deref().is_some_and(Edited::suppresses_all);
        if blank && (self.blank_when_zero || suppressed) {
            Reading::Value(Integer::default())
        } else if blank || all(0) || all(0xFF) {
            Reading::Null
        } else {
            let stored = self.read_padded(bytes, page);
            let value = stored.and_then(|stored| self.format.value_of(stored));
            value.map_or(Reading::Invalid, Reading::Value)
        }
    }

    /// What a zoned number stores, if it has padding or a decimal comma.
    fn read_padded(&self, bytes: &[u8], page: &Page) -> Option<Integer> {
        let Storage::Zoned { sign, point } = self.storage() else {
            return None;
        };
        let is_national = self.national.is_some();
        let ascii = |byte| if is_national { byte } else { page.ascii(byte) };
        let padded = Padded {
            sign,
            is_signed: self.format.is_signed(),
            fraction: point.map(|_| self.scale().into()),
            characters: match self.national {
                Some(_) => Characters::Ascii(page.overpunch),
                None => page.characters,
            },
            ascii,
        };
        let read = |text: &[u8]| {
            let mut buffer = [0; utf16::MAX_CHARACTERS];
            let field = buffer.get_mut(..text.len())?;
            field.copy_from_slice(text);
            if self.decimal_comma {
                self.swap_point(field, page);
            }
            match self.loose {
                true => padded.read_loosely(field),
                false => padded.read_after_blanks(field),
            }
        };
        match self.national {
            Some(order) => utf16::read(bytes, order, read),
            None => read(bytes),
        }
    }

    /// Exchanges periods and commas in a zoned number whose point is a comma.
    fn swap_point(&self, field: &mut [u8], page: &Page) {
        for byte in field {
            if self.national.is_some() {
                *byte = swap_point(*byte);
            } else if let mark @ (b'.' | b',') = page.ascii(*byte) {
                *byte = page.byte(swap_point(mark));
            }
        }
    }

    #[inline(never)]
    fn read_edited(
        &self,
        edited: &Edited,
        bytes: &[u8],
        page: &Page,
    ) -> Result<Integer, ReadError> {
        let read = |text: &[u8]| edited.read(text, self.scale());
        let stored = match self.national {
            Some(order) => utf16::read(bytes, order, read),
            None => {
                let mut buffer = [0; utf16::MAX_CHARACTERS];
                let text = &mut buffer[..bytes.len()];
                for (ascii, &byte) in text.iter_mut().zip(bytes) {
                    *ascii = page.ascii(byte);
                }
                read(text)
            }
        };
        self.format
            .value_of(stored.ok_or(ReadError::Malformed)?)
            .ok_or(ReadError::OutOfRange)
    }

    /// Fills `field`, and says whether the value fitted.
    #[inline(always)]
    #[must_use]
    pub fn write(&self, value: Integer, field: &mut [u8], page: &Page) -> bool {
        if self.blank_when_zero && value.magnitude() == 0 {
            self.write_ascii(field, page, |_blanks| true)
        } else if let Some(edited) = &self.edited {
            self.write_edited(edited, value, field, page)
        } else {
            let fitted = self.format.write(value, field, self.characters(page));
            if self.decimal_comma {
                self.swap_point(field, page);
            }
            fitted
        }
    }

    #[inline(never)]
    fn write_edited(&self, edited: &Edited, value: Integer, field: &mut [u8], page: &Page) -> bool {
        let Some(stored) = self.format.stored(value) else {
            return false;
        };
        let mut digits = [0; drs::number::MAX_DIGITS];
        let digits = &mut digits[..self.format.stored_digits()];
        let magnitude = Integer::new(false, stored.magnitude());
        let ascii = Characters::Ascii(page.overpunch);
        let fitted = Storage::ZONED.write(magnitude, digits, Signs::Unsigned, ascii);
        self.write_ascii(field, page, |text| {
            edited.write(digits, stored.is_negative(), text);
            fitted
        })
    }

    /// Gives `write` a blank for each character, and fills `field` with the text that it leaves.
    fn write_ascii(
        &self,
        field: &mut [u8],
        page: &Page,
        write: impl FnOnce(&mut [u8]) -> bool,
    ) -> bool {
        if let Some(order) = self.national {
            return utf16::write(field, order, write);
        }
        field.fill(b' ');
        let fitted = write(field);
        for byte in field {
            *byte = page.byte(*byte);
        }
        fitted
    }
}
