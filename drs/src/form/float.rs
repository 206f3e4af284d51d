//! Types F, LF and HF: floats to and from characters and each other.

use super::datatype::Type;
use super::fault::{Fault, RunErrorKind};
use super::value::View;
use crate::number::{ByteOrder, Float, numeral};

pub(crate) fn format_of(ty: Type) -> Float {
    match ty {
        Type::Lf => Float::Ieee(ByteOrder::Little),
        Type::Hf => Float::Hexadecimal(ByteOrder::Big),
        _ => Float::Ieee(ByteOrder::Big),
    }
}

pub(crate) fn wrong_size(ty: Type) -> Fault {
    Fault::value(
        format!("a field of type {ty} has 32 or 64 bits"),
        "its length counts bits; give 32 or 64",
    )
}

/// No part of a float's text can be cut without making it another number.
pub(crate) fn too_long(needed: usize, length: usize) -> Fault {
    let message = format!("a float of {needed} characters does not fit {length}");
    Fault::new(
        RunErrorKind::Overflow,
        message,
        "leave the length out, or give 24, which fits all",
    )
}

/// Appends any value as a float, or a float as characters. `out` must be empty.
pub(crate) fn convert(
    value: &View<'_>,
    to: Type,
    length: Option<usize>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    match value {
        View::Field(from, field, _) if from.is_float() => {
            let number = format_of(*from)
                .read(field)
                .ok_or_else(|| wrong_size(*from))?;
            if to.is_characters() {
                format_of(*from).print(field, out);
                return justify(to, length, out);
            }
            let size = length.map_or(field.len(), |bits| bits / 8);
            // Between two of one format, every bit is kept: a NaN's payload, and all 56 of an HF.
            if size == field.len() && (*from == Type::Hf) == (to == Type::Hf) {
                out.extend_from_slice(field);
                if *from != to {
                    out.reverse();
                }
                return Ok(());
            }
            out.resize(size, 0);
            let fits = format_of(to).write(number, out)
                && (number == 0.0 || format_of(to).read(out) != Some(0.0));
            fits.then_some(()).ok_or_else(|| {
                let message = format!(
                    "{number:e} is out of the range of {} bits of type {to}",
                    size * 8
                );
                Fault::new(RunErrorKind::Overflow, message, "use type F with 64 bits")
            })
        }
        View::Field(from, text, _) if from.is_characters() => {
            ascii_numeral(*from, text, out);
            parse(to, length, out)
        }
        _ => {
            numeral::print(value.integer()?, 0, out);
            parse(to, length, out)
        }
    }
}

/// Replaces the ASCII text in `out` with the float that it spells.
fn parse(to: Type, length: Option<usize>, out: &mut Vec<u8>) -> Result<(), Fault> {
    let mut field = [0; 8];
    let field = &mut field[..length.unwrap_or(64) / 8];
    if !format_of(to).parse(out, field) {
        let text = String::from_utf8_lossy(out);
        return Err(Fault::value(
            format!(
                "`{:.40}` is not a number in the range of {} bits of type {to}",
                text.escape_debug().to_string(),
                field.len() * 8
            ),
            "a float is written as in -1.5 or 2.5e-3",
        ));
    }
    out.clear();
    out.extend_from_slice(field);
    Ok(())
}

/// The characters of a float's text, in ASCII and as every EBCDIC code page has them. A few code
/// pages move the small letters, so type E is written in capitals.
const ASCII: &[u8; 24] = b"0123456789+-.EINFAeinfa ";
const EBCDIC: &[u8; 24] = b"\xF0\xF1\xF2\xF3\xF4\xF5\xF6\xF7\xF8\xF9\x4E\x60\x4B\xC5\xC9\xD5\xC6\xC1\x85\x89\x95\x86\x81\x40";

fn swap(byte: u8, from: &[u8], to: &[u8]) -> u8 {
    from.iter()
        .position(|&known| known == byte)
        .map_or(b'?', |index| to[index])
}

/// Appends a number's text in ASCII, without the blanks around it.
pub(crate) fn ascii_numeral(ty: Type, text: &[u8], out: &mut Vec<u8>) {
    let is_text = |byte: &u8| *byte != ty.numerals().blank;
    let start = text.iter().position(is_text).unwrap_or(0);
    let text = &text[start..text.iter().rposition(is_text).map_or(0, |last| last + 1)];
    match ty {
        Type::E => out.extend(text.iter().map(|&byte| swap(byte, EBCDIC, ASCII))),
        _ => out.extend_from_slice(text),
    }
}

/// Right-justifies the ASCII text in `out`, as any number is.
fn justify(to: Type, length: Option<usize>, out: &mut Vec<u8>) -> Result<(), Fault> {
    if let Some(length) = length {
        let padding = length
            .checked_sub(out.len())
            .ok_or_else(|| too_long(out.len(), length))?;
        out.resize(length, b' ');
        out.rotate_right(padding);
    }
    if to == Type::E {
        out.iter_mut()
            .for_each(|byte| *byte = swap(byte.to_ascii_uppercase(), ASCII, EBCDIC));
    }
    Ok(())
}
