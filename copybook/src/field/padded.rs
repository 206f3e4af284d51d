//! Zoned numbers that are not all digits, as programs outside COBOL write them.
//!
//! These are tried only on a field that did not read as it stands. A field has a byte for each
//! character here, so a national one has been made ASCII.

use drs::number::{Characters, Integer, SignPosition, Signs, Storage};

/// A zoned field's shape, and how its characters are spelt.
pub(super) struct Padded<F> {
    pub sign: SignPosition,
    pub is_signed: bool,
    /// The digits after a point that takes a character of its own.
    pub fraction: Option<usize>,
    pub characters: Characters,
    /// Gives a byte's character.
    pub ascii: F,
}

impl<F: Fn(u8) -> u8> Padded<F> {
    /// Blanks before the digits are zeros. A separate sign is in its place.
    pub fn read_after_blanks(&self, field: &[u8]) -> Option<Integer> {
        let (sign, digits) = match (self.sign.separate, self.sign.leading) {
            (false, _) => return self.digits(self.skip(field, b" ")),
            (true, true) => field.split_first()?,
            (true, false) => field.split_last()?,
        };
        self.signed(*sign, digits)
    }

    /// Blanks or low-values may also follow the digits, and a sign may come before them.
    pub fn read_loosely(&self, field: &[u8]) -> Option<Integer> {
        let last = field.iter().rposition(|&byte| !self.is(byte, b" \0"))?;
        match self.skip(&field[..=last], b" ") {
            [sign, digits @ ..] if self.is(*sign, b"+-") => self.signed(*sign, digits),
            [digits @ .., sign] if self.sign.separate && self.is(*sign, b"+-") => {
                self.signed(*sign, digits)
            }
            digits => self.digits(digits),
        }
    }

    fn is(&self, byte: u8, characters: &[u8]) -> bool {
        characters.contains(&(self.ascii)(byte))
    }

    fn skip<'a>(&self, text: &'a [u8], characters: &[u8]) -> &'a [u8] {
        &text[text
            .iter()
            .take_while(|&&it| self.is(it, characters))
            .count()..]
    }

    /// Beside a sign of its own, no digit may carry another.
    fn signed(&self, sign: u8, digits: &[u8]) -> Option<Integer> {
        let digits = self.skip(digits, b" ");
        let is_plain = self.is(sign, b"+-") && self.skip(digits, b"0123456789.").is_empty();
        let number = self.digits(digits).filter(|_| is_plain)?;
        Some(Integer::new(self.is(sign, b"-"), number.magnitude()))
    }

    fn digits(&self, text: &[u8]) -> Option<Integer> {
        let point = match self.fraction {
            Some(fraction) => Some(text.len().checked_sub(fraction + 1)? as u8),
            None => None,
        };
        let sign = SignPosition {
            separate: false,
            ..self.sign
        };
        // In an unsigned field, `   A` is text out of place, and not a 1 with a plus sign.
        let is_lone_letter = matches!(text, [only] if !(self.ascii)(*only).is_ascii_digit());
        let number = Storage::Zoned { sign, point }.read(text, Signs::Signed, self.characters);
        number.filter(|_| !is_lone_letter || self.is_signed)
    }
}
