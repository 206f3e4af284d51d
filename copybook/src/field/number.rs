//! Exact numbers: zoned, packed, binary and edited.

use std::ops::Range;

use drs::decimal::{Integer, Signs, read_packed, read_zoned, write_packed, write_zoned};

use super::numeral::POWERS;
use super::{Edited, Page};

pub(crate) const MAX_DIGITS: usize = 38;
/// The characters of the longest number.
const MAX_CHARACTERS: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sign {
    pub leading: bool,
    pub separate: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Storage {
    /// `point` is the number of digits before a real decimal point.
    Zoned {
        sign: Sign,
        point: Option<usize>,
    },
    Packed,
    Binary,
    Edited(Box<Edited>),
}

/// A value is an [`Integer`] that counts units of `scale` decimal places.
#[derive(Clone, Debug)]
pub(crate) struct Number {
    pub storage: Storage,
    pub signed: bool,
    pub scale: u8,
    /// The zeros that trailing P's add to what is stored.
    pub zeros: u8,
    /// Whether its characters are UTF-16.
    pub national: bool,
    pub blank_when_zero: bool,
    /// The largest magnitude that is stored, for plus and for minus.
    largest: [u128; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reading {
    Value(Integer),
    Null,
    Invalid,
}

impl Number {
    pub fn new(storage: Storage, signed: bool, digits: usize, scale: i32, size: usize) -> Self {
        let zeros = (-scale).max(0) as usize;
        let largest = if matches!(storage, Storage::Binary) {
            let most = u128::MAX >> (128 - 8 * size + usize::from(signed));
            [most, most.saturating_add(1)].map(|most| most.min(POWERS[MAX_DIGITS - zeros] - 1))
        } else {
            [POWERS[digits] - 1; 2]
        };
        Self {
            storage,
            signed,
            scale: scale.max(0) as u8,
            zeros: zeros as u8,
            national: false,
            blank_when_zero: false,
            largest: [largest[0], if signed { largest[1] } else { 0 }],
        }
    }

    pub fn kind(&self) -> &'static str {
        match self.storage {
            Storage::Zoned { .. } => "zoned",
            Storage::Packed => "packed",
            Storage::Binary => "binary",
            Storage::Edited(_) => "edited",
        }
    }

    pub fn stored_digits(&self) -> usize {
        self.largest[0].ilog10() as usize + 1
    }

    /// The digits that a decimal type needs for every value.
    pub fn precision(&self) -> u8 {
        (self.stored_digits() as u8 + self.zeros).max(self.scale)
    }

    /// The lowest and the highest value.
    pub fn range(&self) -> [Integer; 2] {
        [true, false].map(|minus| {
            Integer::new(
                minus,
                self.largest[usize::from(minus)] * POWERS[usize::from(self.zeros)],
            )
        })
    }

    #[inline]
    fn holds(&self, stored: Integer) -> bool {
        stored.magnitude() <= self.largest[usize::from(stored.is_negative())]
    }

    /// The bytes of a field that no equivalent spelling of its value would change.
    pub fn firm_bytes(&self, size: usize, value: Integer) -> Range<usize> {
        match self.storage {
            Storage::Binary => 0..size,
            Storage::Edited(_) => 0..0,
            _ if self.blank_when_zero && value.magnitude() == 0 => 0..0,
            Storage::Zoned {
                sign: Sign { leading: true, .. },
                ..
            } => 1..size,
            _ => 0..size - 1,
        }
    }

    #[inline]
    pub fn read(&self, bytes: &[u8], page: &Page) -> Reading {
        let stored = match self.storage {
            Storage::Binary => Some(read_binary(bytes, self.signed)),
            Storage::Packed => read_packed(bytes),
            Storage::Zoned {
                sign:
                    Sign {
                        leading: false,
                        separate: false,
                    },
                point: None,
            } if page.ebcdic && !self.national => read_zoned(bytes),
            _ => self.read_characters(bytes, page),
        };
        match stored {
            Some(stored) if self.holds(stored) => Reading::Value(match self.zeros {
                0 => stored,
                zeros => Integer::new(
                    stored.is_negative(),
                    stored.magnitude() * POWERS[usize::from(zeros)],
                ),
            }),
            Some(_) => Reading::Invalid,
            None => self.read_empty(bytes, page),
        }
    }

    fn read_empty(&self, bytes: &[u8], page: &Page) -> Reading {
        let all = |filler: u8| bytes.iter().all(|&byte| byte == filler);
        let blank =
            all(page.blank) || self.national && bytes.chunks(2).all(|unit| unit == [0, b' ']);
        let suppressed =
            matches!(&self.storage, Storage::Edited(edited) if edited.suppresses_all());
        if blank && (self.blank_when_zero || suppressed) {
            Reading::Value(Integer::default())
        } else if blank || all(0) || all(0xFF) {
            Reading::Null
        } else {
            Reading::Invalid
        }
    }

    fn read_characters(&self, bytes: &[u8], page: &Page) -> Option<Integer> {
        let mut buffer = [0; MAX_CHARACTERS];
        let text = &mut buffer[..bytes.len() >> usize::from(self.national)];
        if self.national {
            for (ascii, &unit) in text.iter_mut().zip(bytes.as_chunks().0) {
                *ascii = u8::try_from(u16::from_be_bytes(unit)).ok()?;
            }
        } else {
            text.iter_mut()
                .zip(bytes)
                .for_each(|(ascii, &byte)| *ascii = page.ascii(byte));
        }
        let (sign, point) = match &self.storage {
            Storage::Zoned { sign, point } => (*sign, *point),
            Storage::Edited(edited) => return edited.read(text, self.scale),
            _ => return None,
        };
        // The characters become EBCDIC zoned decimal with a trailing sign.
        let (mut digits, mut length, mut zone) = ([0; MAX_DIGITS], 0, 0xF0);
        let (sign_at, point_at) = places(sign, point, text.len());
        for (at, &character) in text.iter().enumerate() {
            let digit = match character {
                b'.' if Some(at) == point_at => continue,
                _ if Some(at) == point_at => return None,
                b'+' | b'-' if at == sign_at && sign.separate => {
                    zone = if character == b'-' { 0xD0 } else { 0xC0 };
                    continue;
                }
                _ if at == sign_at && sign.separate => return None,
                _ if at == sign_at => {
                    let punched = if page.ebcdic && !self.national {
                        bytes[at]
                    } else {
                        from_overpunch(character)?
                    };
                    zone = punched & 0xF0;
                    punched & 0xF
                }
                b'0'..=b'9' => character & 0xF,
                _ => return None,
            };
            digits[length] = 0xF0 | digit;
            length += 1;
        }
        digits[length - 1] &= zone | 0xF;
        read_zoned(&digits[..length])
    }

    /// Fills `field`, and says whether the value fitted.
    #[inline]
    #[must_use]
    pub fn write(&self, value: Integer, field: &mut [u8], page: &Page) -> bool {
        let mut stored = value;
        if self.zeros > 0 {
            let unit = POWERS[usize::from(self.zeros)];
            if !value.magnitude().is_multiple_of(unit) {
                return false;
            }
            stored = Integer::new(value.is_negative(), value.magnitude() / unit);
        }
        let signs = if self.signed {
            Signs::Signed
        } else {
            Signs::Unsigned
        };
        self.holds(stored)
            && match self.storage {
                Storage::Binary => {
                    field.copy_from_slice(
                        &super::numeral::signed(stored).to_be_bytes()[16 - field.len()..],
                    );
                    true
                }
                Storage::Packed => write_packed(stored, signs, field),
                Storage::Zoned {
                    sign:
                        Sign {
                            leading: false,
                            separate: false,
                        },
                    point: None,
                } if page.ebcdic && !self.national && !self.blank_when_zero => {
                    write_zoned(stored, signs, field)
                }
                _ => self.write_characters(stored, field, page),
            }
    }

    fn write_characters(&self, stored: Integer, field: &mut [u8], page: &Page) -> bool {
        let mut digits = [0; MAX_DIGITS];
        let digits = &mut digits[..self.stored_digits()];
        let fitted = write_zoned(
            Integer::new(false, stored.magnitude()),
            Signs::Unsigned,
            digits,
        );
        digits.iter_mut().for_each(|digit| *digit &= 0x3F);
        let minus = stored.is_negative();
        let mut buffer = [b' '; MAX_CHARACTERS];
        let text = &mut buffer[..field.len() >> usize::from(self.national)];
        let mut punched = None;
        match &self.storage {
            _ if self.blank_when_zero && stored.magnitude() == 0 => {}
            Storage::Edited(edited) => edited.write(digits, minus, text),
            &Storage::Zoned { sign, point } => {
                let (sign_at, point_at) = places(sign, point, text.len());
                let mut digits = digits.iter();
                for (at, character) in text.iter_mut().enumerate() {
                    *character = match at {
                        _ if Some(at) == point_at => b'.',
                        _ if at == sign_at && sign.separate => {
                            if minus {
                                b'-'
                            } else {
                                b'+'
                            }
                        }
                        _ => digits.next().copied().unwrap_or(b'0'),
                    };
                }
                if self.signed && !sign.separate {
                    let digit = text[sign_at] & 0xF;
                    text[sign_at] = OVERPUNCHES[usize::from(minus)][usize::from(digit)];
                    punched = Some((sign_at, if minus { 0xD0 } else { 0xC0 } | digit));
                }
            }
            _ => {}
        }
        if self.national {
            field
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(text)
                .for_each(|(unit, ascii)| *unit = [0, *ascii]);
        } else {
            field
                .iter_mut()
                .zip(text)
                .for_each(|(byte, ascii)| *byte = page.byte(*ascii));
            // The braces move between EBCDIC pages, and the zones do not.
            if let Some((at, byte)) = punched.filter(|_| page.ebcdic) {
                field[at] = byte;
            }
        }
        fitted
    }
}

const OVERPUNCHES: [&[u8; 10]; 2] = [b"{ABCDEFGHI", b"}JKLMNOPQR"];

/// The zoned byte that an ASCII digit with a sign stands for.
fn from_overpunch(character: u8) -> Option<u8> {
    Some(match character {
        b'0'..=b'9' => 0xF0 + (character - b'0'),
        b'{' => 0xC0,
        b'A'..=b'I' => 0xC1 + (character - b'A'),
        b'}' => 0xD0,
        b'J'..=b'R' => 0xD1 + (character - b'J'),
        b'p'..=b'y' => 0xD0 + (character - b'p'),
        _ => return None,
    })
}

/// Which of a zoned field's characters hold its sign and its point.
fn places(sign: Sign, point: Option<usize>, length: usize) -> (usize, Option<usize>) {
    let point = point.map(|digits| digits + usize::from(sign.leading && sign.separate));
    let (end, inner) = if sign.leading {
        (0, 1)
    } else {
        (length - 1, length.saturating_sub(2))
    };
    (if Some(end) == point { inner } else { end }, point)
}

#[inline]
fn read_binary(bytes: &[u8], signed: bool) -> Integer {
    let unsigned = match *bytes {
        [a, b] => u16::from_be_bytes([a, b]).into(),
        [a, b, c, d] => u32::from_be_bytes([a, b, c, d]).into(),
        [a, b, c, d, e, f, g, h] => u64::from_be_bytes([a, b, c, d, e, f, g, h]).into(),
        _ => bytes
            .iter()
            .fold(0_u128, |sum, &byte| sum << 8 | u128::from(byte)),
    };
    let minus = signed && bytes[0] >= 0x80;
    let mask = u128::MAX >> (128 - 8 * bytes.len());
    Integer::new(
        minus,
        if minus {
            unsigned.wrapping_neg() & mask
        } else {
            unsigned
        },
    )
}
