//! The functions of values, such as `HEX(x)`. Both engines call this code.

mod checksum;
mod text;

use std::borrow::Cow;
use std::sync::Arc;

pub(crate) use checksum::Checksum;
pub(crate) use text::Recoder;

use super::bits::{self, BitStr};
use super::datatype::Type;
use super::fault::{Fault, RunErrorKind};
use super::program::Program;
use super::value::{self, NUMBER_BITS, View};
use super::{bcd, float};
use crate::number::numeral::{self, Decimal};
use crate::number::{Integer, MAX_DIGITS};

#[derive(Clone)]
pub(crate) enum Function {
    /// `L(x)`, where x is more than a name.
    Length,
    /// `V(x)`, where x is more than a name.
    Value,
    /// `V(x, places)`
    Scaled,
    Bit,
    Digits,
    /// `DEC(n, places)`
    Decimal,
    Trim,
    Hex,
    Unhex,
    Json,
    Csv,
    Text(Arc<Recoder>),
    Bytes(Arc<Recoder>),
    Crc(&'static Checksum),
    Lrc,
}

impl Function {
    /// The type of the result, given that of the first argument. `None` for a number.
    pub(crate) fn gives(&self, subject: Type) -> Option<Type> {
        match self {
            Self::Length | Self::Value | Self::Scaled | Self::Bit => None,
            Self::Digits | Self::Decimal | Self::Hex => Some(Type::A),
            Self::Trim => Some(subject),
            Self::Unhex | Self::Bytes(_) => Some(Type::X),
            Self::Json | Self::Csv | Self::Text(_) => Some(Type::U),
            Self::Crc(_) | Self::Lrc => Some(Type::B),
        }
    }

    /// Gives the result if it is a number. Any other goes in `out`, which must be empty, and this
    /// gives its length in bits. `number` is the second argument, for those that take one.
    pub(crate) fn apply(
        &self,
        subject: &View<'_>,
        number: i64,
        program: &Program,
        out: &mut Vec<u8>,
    ) -> Result<i64, Fault> {
        let limit = program.limits.term_bytes;
        let replace = program.charsets.replace;
        let mut unused_bits = 0;
        match self {
            Self::Length => return Ok((subject.bit_length() / subject.ty().unit()) as i64),
            Self::Value => return value::narrow(subject.integer()?),
            Self::Scaled => return scaled(subject, places(number)?, out),
            Self::Bit => return bit(subject, number),
            Self::Digits if number > limit as i64 => return Err(Fault::term_limit(limit)),
            Self::Digits => digits(whole_number(subject)?, number.max(0) as usize, out)?,
            Self::Decimal => numeral::print(whole_number(subject)?, places(number)?, out),
            Self::Trim => out.extend_from_slice(trim(subject.ty(), characters(subject, "TRIM")?)),
            Self::Hex => hex(subject, out)?,
            Self::Unhex => {
                let text = characters(subject, "UNHEX")?;
                unhex(
                    &program.charsets.translate(subject.ty(), Type::U, text)?,
                    out,
                )?;
                unused_bits = text.len() % 2 * 4;
            }
            Self::Json => text::json(&utf8(subject, program)?, out),
            Self::Csv => text::csv(&utf8(subject, program)?, out),
            Self::Text(recoder) => recoder.convert(&whole_bytes(subject, "TEXT")?, replace, out)?,
            Self::Bytes(recoder) => recoder.convert(&utf8(subject, program)?, replace, out)?,
            Self::Crc(checksum) => {
                let sum = checksum.of(&whole_bytes(subject, "CRC")?) << (128 - checksum.width);
                out.extend_from_slice(&sum.to_be_bytes()[..checksum.width.div_ceil(8)]);
                unused_bits = out.len() * 8 - checksum.width;
            }
            Self::Lrc => out.push(
                whole_bytes(subject, "LRC")?
                    .iter()
                    .fold(0, |sum, byte| sum ^ byte),
            ),
        }
        if out.len() > limit {
            return Err(Fault::term_limit(limit));
        }
        Ok((out.len() * 8 - unused_bits) as i64)
    }
}

pub(crate) fn refuse_characters(ty: Type) -> Result<(), Fault> {
    if ty.is_characters() {
        let hint = "write V(name) for the number that they spell";
        return Err(Fault::value("characters are used as a number", hint));
    }
    Ok(())
}

fn whole_number(subject: &View<'_>) -> Result<Integer, Fault> {
    refuse_characters(subject.ty())?;
    subject.integer()
}

fn places(number: i64) -> Result<u8, Fault> {
    u8::try_from(number)
        .ok()
        .filter(|&places| usize::from(places) <= MAX_DIGITS)
        .ok_or_else(|| {
            Fault::value(
                format!("a number cannot have {number} decimal places"),
                "give 0 to 38",
            )
        })
}

/// A value's bytes, and how many of their bits count.
fn raw<'a>(subject: &'a View<'_>) -> Result<(Cow<'a, [u8]>, usize), Fault> {
    match *subject {
        View::Field(_, ref bytes, bits) => Ok((Cow::Borrowed(bytes), bits)),
        View::Number(number @ -0x8000_0000..=0xFFFF_FFFF) => Ok((
            Cow::Owned((number as u32).to_be_bytes().into()),
            NUMBER_BITS,
        )),
        View::Number(number) => Err(Fault::new(
            RunErrorKind::Overflow,
            format!("{number} does not fit the 32 bits that a number counts as"),
            "take its halves apart with .SHR. and .AND.",
        )),
    }
}

fn whole_bytes<'a>(subject: &'a View<'_>, function: &str) -> Result<Cow<'a, [u8]>, Fault> {
    let (bytes, bits) = raw(subject)?;
    if !bits.is_multiple_of(8) {
        let message = format!("{function} takes whole bytes, not {bits} bits");
        return Err(Fault::value(
            message,
            "join bits to it with ||, up to a multiple of 8",
        ));
    }
    Ok(bytes)
}

fn characters<'a>(subject: &'a View<'_>, function: &str) -> Result<&'a [u8], Fault> {
    match subject {
        View::Field(ty, text, _) if ty.is_characters() => Ok(text),
        _ => Err(Fault::value(
            format!("{function} takes characters, not type {}", subject.ty()),
            "read the field as type A, E or U",
        )),
    }
}

/// What the value emits as type U.
fn utf8<'a>(subject: &'a View<'_>, program: &Program) -> Result<Cow<'a, [u8]>, Fault> {
    let mut text = Vec::new();
    match subject {
        View::Field(Type::A, ascii, _) if ascii.is_ascii() => return Ok(Cow::Borrowed(ascii)),
        View::Field(ty, text, _) if ty.is_characters() => {
            return program.charsets.translate(*ty, Type::U, text);
        }
        View::Field(Type::D, ..) => _ = bcd::convert(subject, Type::U, None, &mut text)?,
        _ if subject.ty().is_float() => float::convert(subject, Type::U, None, &mut text)?,
        _ => numeral::print(subject.integer()?, 0, &mut text),
    }
    Ok(Cow::Owned(text))
}

fn scaled(subject: &View<'_>, places: u8, text: &mut Vec<u8>) -> Result<i64, Fault> {
    match subject {
        View::Field(ty, bytes, _) if ty.is_characters() => float::ascii_numeral(*ty, bytes, text),
        _ => numeral::print(subject.integer()?, 0, text),
    }
    let shown = || {
        format!(
            "`{:.40}`",
            String::from_utf8_lossy(text).escape_debug().to_string()
        )
    };
    let written = Decimal::parse(text).ok_or_else(|| {
        Fault::value(
            format!("{} is not a number", shown()),
            "V reads a sign, digits and a point, as in -12.50",
        )
    })?;
    written
        .at_scale(places)
        .and_then(Integer::to_i64)
        .ok_or_else(|| {
            let message = format!(
                "{} does not fit 64 bits with {places} decimal places",
                shown()
            );
            Fault::new(
                RunErrorKind::Overflow,
                message,
                "V never rounds; give as many places as the data has",
            )
        })
}

fn bit(subject: &View<'_>, index: i64) -> Result<i64, Fault> {
    if index < 1 {
        return Err(Fault::value(
            format!("there is no bit {index}"),
            "BIT counts from 1, at the left",
        ));
    }
    let (bytes, bits) = raw(subject)?;
    Ok((index <= bits as i64 && BitStr::from_slice(&bytes)[index as usize - 1]).into())
}

fn digits(number: Integer, width: usize, out: &mut Vec<u8>) -> Result<(), Fault> {
    numeral::print(number, 0, out);
    let Some(zeros) = width
        .checked_sub(out.len())
        .filter(|_| !number.is_negative())
    else {
        let message = format!("DIGITS cannot write {number} in {width} digits");
        let hint = "it never cuts a number, and writes no sign";
        return Err(Fault::new(RunErrorKind::Overflow, message, hint));
    };
    out.resize(width, b'0');
    out.rotate_right(zeros);
    Ok(())
}

pub(crate) fn trim(ty: Type, text: &[u8]) -> &[u8] {
    let blank = ty.numerals().blank;
    &text[..text
        .iter()
        .rposition(|&byte| byte != blank)
        .map_or(0, |last| last + 1)]
}

/// Bits that do not fill their digits are padded on the left, as type X pads them.
fn hex(subject: &View<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    let (mut bytes, length) = raw(subject)?;
    if !length.is_multiple_of(4) {
        let bits = &BitStr::from_slice(&bytes)[..length];
        bytes = bits::right_justify(bits, length.next_multiple_of(4), false)
            .into_vec()
            .into();
    }
    out.extend(
        (0..length.div_ceil(4))
            .map(|index| b"0123456789ABCDEF"[usize::from(bits::nibble(&bytes, index))]),
    );
    Ok(())
}

fn unhex(text: &[u8], out: &mut Vec<u8>) -> Result<(), Fault> {
    if let Some(at) = text.iter().position(|byte| !byte.is_ascii_hexdigit()) {
        let message = format!("character {} of UNHEX's text is not a hex digit", at + 1);
        return Err(Fault::value(message, "it takes 0 to 9 and A to F, in either case").within(at));
    }
    // A letter has bit 6 set, and its low nibble is 9 less than its value.
    bits::pack_nibbles(text.iter().map(|byte| (byte & 0xF) + 9 * (byte >> 6)), out);
    Ok(())
}
