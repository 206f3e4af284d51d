//! Type D: BCD digits with no sign. They keep their leading zeros, and may be any number of them.

use super::bits::{nibble, pack_nibbles};
use super::datatype::Type;
use super::fault::{Fault, RunErrorKind};
use super::value::View;

pub(crate) struct Written {
    /// The field's length.
    pub(crate) units: usize,
    /// Whether a digit other than a leading zero was left out.
    pub(crate) is_cut: bool,
}

/// How many of the first `count` nibbles come before one above 9.
pub(crate) fn valid_up_to(bytes: &[u8], count: usize) -> usize {
    (0..count)
        .find(|&index| nibble(bytes, index) > 9)
        .unwrap_or(count)
}

/// Appends any value as type D, or a value of type D as characters.
pub(crate) fn convert(
    value: &View<'_>,
    to: Type,
    length: Option<usize>,
    out: &mut Vec<u8>,
) -> Result<Written, Fault> {
    if let View::Field(from, bytes, bits) = value {
        let numerals = from.numerals();
        if *from == Type::D {
            return Ok(justify(
                bits / 4,
                |index| nibble(bytes, index),
                to,
                length,
                out,
            ));
        }
        if from.is_characters() && bytes.iter().all(|&byte| numerals.is_digit(byte)) {
            return Ok(justify(
                bytes.len(),
                |index| bytes[index] & 0xF,
                to,
                length,
                out,
            ));
        }
    }
    let number = value.integer()?;
    if number.is_negative() {
        let message = format!("{number} is negative, and type D has no sign");
        return Err(Fault::new(
            RunErrorKind::Overflow,
            message,
            "use type P or Z for signed numbers",
        ));
    }
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(number.magnitude()).as_bytes();
    Ok(justify(
        digits.len(),
        |index| digits[index] & 0xF,
        to,
        length,
        out,
    ))
}

/// Appends `count` digits right-justified, after zeros in type D and after blanks in characters.
fn justify(
    count: usize,
    digit: impl Fn(usize) -> u8,
    to: Type,
    length: Option<usize>,
    out: &mut Vec<u8>,
) -> Written {
    let units = length.unwrap_or(count);
    let dropped = count.saturating_sub(units);
    let padding = units.saturating_sub(count);
    let kept = (dropped..count).map(&digit);
    if to == Type::D {
        pack_nibbles(std::iter::repeat_n(0, padding).chain(kept), out);
    } else {
        let numerals = to.numerals();
        out.resize(out.len() + padding, numerals.blank);
        out.extend(kept.map(|digit| numerals.zero + digit));
    }
    Written {
        units,
        is_cut: (0..dropped).any(|index| digit(index) != 0),
    }
}
