//! Whole numbers as right-justified text, such as `  -12`.

use super::digits::{read_digits, take_low};
use super::{Integer, Numerals};

/// Reads an optional sign and digits, with blanks around them.
#[inline]
pub(super) fn read(text: &[u8], numerals: Numerals) -> Option<Integer> {
    let start = text.iter().position(|&byte| byte != numerals.blank)?;
    let end = text.iter().rposition(|&byte| byte != numerals.blank)?;
    let negative = text[start] == numerals.minus;
    let digits = &text[start + usize::from(negative || text[start] == numerals.plus)..=end];
    if digits.is_empty() {
        return None;
    }
    Some(Integer::new(negative, read_digits(digits, numerals.zero)?))
}

/// Right-justifies the number in `field`, and says whether every digit and the sign fitted.
#[inline]
pub(super) fn write(number: Integer, field: &mut [u8], numerals: Numerals) -> bool {
    let mut rest = number.magnitude();
    let mut free = field.len();
    loop {
        let Some(next) = free.checked_sub(1) else {
            return false;
        };
        free = next;
        field[free] = numerals.zero + take_low::<10>(&mut rest);
        if rest == 0 {
            break;
        }
    }
    if free == 0 {
        return !number.is_negative();
    }
    field[..free].fill(numerals.blank);
    if number.is_negative() {
        field[free - 1] = numerals.minus;
    }
    true
}
