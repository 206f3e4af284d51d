//! Reads one character at a time, in any encoding.

use super::web::WebDecoder;
use crate::codepage::{ByteOrder, SHIFT_IN, SHIFT_OUT, Scheme, Table};
use crate::source::{Detection, Unicode, detect_in_text};
use crate::{Encoding, SingleByte};

/// What some bytes stand for.
#[derive(Clone, Copy)]
pub(super) enum Unit {
    Char(char),
    /// A letter and its combining mark, which Big5, cp1390 and cp1399 have a few single codes for.
    Pair(char, char),
    /// A shift or a byte-order mark.
    State,
    Invalid,
}

pub(super) enum Decoder {
    Single(&'static SingleByte),
    Mixed {
        table: &'static Table,
        shifted: bool,
    },
    Utf8,
    Utf16 {
        stated: Option<ByteOrder>,
        order: Option<ByteOrder>,
    },
    Web(WebDecoder),
}

impl Decoder {
    pub(super) fn new(encoding: Encoding) -> Self {
        match encoding.scheme() {
            Scheme::Single(table) => Self::Single(table),
            Scheme::Mixed(table) => Self::Mixed {
                table,
                shifted: false,
            },
            Scheme::Utf8 => Self::Utf8,
            Scheme::Utf16(order) => Self::Utf16 {
                stated: order,
                order,
            },
            Scheme::Web(encoding) => Self::Web(WebDecoder::new(encoding)),
        }
    }

    pub(super) fn reset(&mut self) {
        match self {
            Self::Single(_) | Self::Utf8 => {}
            Self::Mixed { shifted, .. } => *shifted = false,
            Self::Utf16 { stated, order } => *order = *stated,
            Self::Web(decoder) => decoder.reset(),
        }
    }

    /// Whether a shift has changed what single bytes stand for.
    #[inline]
    pub(super) fn is_shifted(&self) -> bool {
        match self {
            Self::Mixed { shifted, .. } => *shifted,
            Self::Web(decoder) => decoder.is_shifted(),
            _ => false,
        }
    }

    /// The first unit of `input` and its length, or `None` if `input` ends too soon.
    #[inline(always)]
    pub(super) fn next(&mut self, input: &[u8]) -> Option<(Unit, usize)> {
        let first = *input.first()?;
        Some(match self {
            Self::Single(table) => (unit(table.decode(first)), 1),
            Self::Mixed { shifted, .. } if first == SHIFT_OUT || first == SHIFT_IN => {
                *shifted = first == SHIFT_OUT;
                (Unit::State, 1)
            }
            Self::Mixed {
                table,
                shifted: false,
            } => (unit(table.decode(first.into())), 1),
            Self::Mixed {
                table,
                shifted: true,
            } => {
                let code = u16::from_be_bytes(*input.first_chunk()?);
                match table.decode(code).filter(|_| code > 0xFF) {
                    Some(character) => (Unit::Char(character), 2),
                    None => (long_unit(table, code), 2),
                }
            }
            Self::Utf8 => next_utf8(input)?,
            Self::Utf16 {
                order: Some(order), ..
            } => next_utf16(input, *order)?,
            Self::Utf16 { order, .. } => {
                // Without a mark, glibc assumes the machine's order: little-endian, nearly always.
                let (marked, len) = match detect_in_text(input.first_chunk::<2>()?, true) {
                    Detection::Marked(Unicode::Utf16Be) => (ByteOrder::Big, 2),
                    Detection::Marked(Unicode::Utf16Le) => (ByteOrder::Little, 2),
                    _ => (ByteOrder::Little, 0),
                };
                *order = Some(marked);
                (Unit::State, len)
            }
            Self::Web(decoder) => decoder.next(input)?,
        })
    }
}

#[inline(always)]
fn unit(character: Option<char>) -> Unit {
    character.map_or(Unit::Invalid, Unit::Char)
}

#[cold]
fn long_unit(table: &Table, code: u16) -> Unit {
    match table.decode_long(code) {
        Some((letter, Some(mark))) => Unit::Pair(letter, mark),
        Some((character, None)) => Unit::Char(character),
        None => Unit::Invalid,
    }
}

#[inline(always)]
fn next_utf8(input: &[u8]) -> Option<(Unit, usize)> {
    let bits = |byte: u8, shift: u32| u32::from(byte & 0x3F) << shift;
    match *input {
        [a @ ..0x80, ..] => Some((Unit::Char(a.into()), 1)),
        [a @ 0xC2..=0xDF, b @ 0x80..0xC0, ..] => {
            Some((unit(char::from_u32(bits(a, 6) | bits(b, 0))), 2))
        }
        [a @ 0xE1..=0xEC, b @ 0x80..0xC0, c @ 0x80..0xC0, ..] => {
            let code = bits(a & 0x0F, 12) | bits(b, 6) | bits(c, 0);
            Some((unit(char::from_u32(code)), 3))
        }
        _ => next_rare_utf8(&input[..input.len().min(4)]),
    }
}

fn next_rare_utf8(input: &[u8]) -> Option<(Unit, usize)> {
    match input.utf8_chunks().next()?.valid().chars().next() {
        Some(character) => Some((Unit::Char(character), character.len_utf8())),
        None => Some((Unit::Invalid, str::from_utf8(input).err()?.error_len()?)),
    }
}

#[inline(always)]
fn next_utf16(input: &[u8], order: ByteOrder) -> Option<(Unit, usize)> {
    let read = |at: usize| {
        let bytes = *input[at..].first_chunk()?;
        Some(match order {
            ByteOrder::Little => u16::from_le_bytes(bytes),
            ByteOrder::Big => u16::from_be_bytes(bytes),
        })
    };
    let first = read(0)?;
    if !(0xD800..0xDC00).contains(&first) {
        return Some((unit(char::from_u32(first.into())), 2));
    }
    Some(match char::decode_utf16([first, read(2)?]).next()? {
        Ok(character) => (Unit::Char(character), 4),
        Err(_) => (Unit::Invalid, 2),
    })
}
