//! Two decimal digits to a byte: packed decimal, whose last nibble is a sign, and BCD, with none.

use super::digits::{accumulate, spread, take_low, with_last_digit};
use super::{Integer, Signs, is_minus};

/// Reads packed decimal. `None` if the bytes are not that, or the number is too wide.
#[inline]
pub fn read_packed(field: &[u8]) -> Option<Integer> {
    let (&last, pairs) = field.split_last()?;
    with_last_digit(read_pairs(pairs)?, last >> 4, is_minus(last & 0xF)?)
}

/// Fills `field` with packed decimal, and says whether every digit and the sign fitted.
#[inline]
#[must_use]
pub fn write_packed(number: Integer, signs: Signs, field: &mut [u8]) -> bool {
    let Some((last, pairs)) = field.split_last_mut() else {
        return false;
    };
    let mut rest = number.magnitude();
    *last = take_low::<10>(&mut rest) << 4 | signs.nibble(number);
    write_pairs(rest, pairs) && signs.can_write(number)
}

pub(super) fn read_bcd(field: &[u8]) -> Option<Integer> {
    (!field.is_empty()).then_some(Integer::new(false, read_pairs(field)?))
}

pub(super) fn write_bcd(number: Integer, field: &mut [u8]) -> bool {
    write_pairs(number.magnitude(), field) && !number.is_negative() && !field.is_empty()
}

/// A byte is `16 * tens + units`, which is `6 * tens` more than the pair's value.
#[inline]
fn read_pairs(pairs: &[u8]) -> Option<u128> {
    accumulate::<100, 9>(pairs, |byte| {
        (byte < 0xA0 && byte & 0xF <= 9).then(|| byte - 6 * (byte >> 4))
    })
}

#[inline]
fn write_pairs(magnitude: u128, pairs: &mut [u8]) -> bool {
    spread::<100, 9>(magnitude, pairs, |pair| pair + 6 * (pair / 10))
}
