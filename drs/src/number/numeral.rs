//! Exact numbers to and from ASCII text as people write it, such as `-12.50` or `1.25E3`.

use super::{Integer, POWERS_OF_TEN};

/// Appends `value` with exactly `scale` decimal places.
#[inline]
pub fn print(value: Integer, scale: u8, text: &mut Vec<u8>) {
    let mut buffer = itoa::Buffer::new();
    let digits = match u64::try_from(value.magnitude()) {
        Ok(narrow) => buffer.format(narrow),
        Err(_) => buffer.format(value.magnitude()),
    }
    .as_bytes();
    if value.is_negative() {
        text.push(b'-');
    }
    let scale = usize::from(scale);
    if scale == 0 {
        text.extend_from_slice(digits);
    } else if digits.len() > scale {
        let (whole, fraction) = digits.split_at(digits.len() - scale);
        text.extend_from_slice(whole);
        text.push(b'.');
        text.extend_from_slice(fraction);
    } else {
        text.extend_from_slice(b"0.");
        text.resize(text.len() + scale - digits.len(), b'0');
        text.extend_from_slice(digits);
    }
}

/// `value` with exactly `scale` decimal places.
pub fn to_string(value: Integer, scale: u8) -> String {
    let mut text = Vec::new();
    print(value, scale, &mut text);
    String::from_utf8_lossy(&text).into_owned()
}

/// A number as it was written: `digits` times ten to the power of `exponent`.
#[derive(Clone, Copy, Debug)]
pub struct Decimal {
    /// Its sign and digits, without the point.
    pub digits: Integer,
    /// The power of ten that its last digit counts.
    pub exponent: i32,
}

impl Decimal {
    /// Reads a sign, digits with at most one point, and an exponent. `None` if `text` is not that,
    /// or has too many digits that count.
    #[inline(always)]
    pub fn parse(text: &[u8]) -> Option<Self> {
        let minus = text.first() == Some(&b'-');
        let text = &text[usize::from(minus || text.first() == Some(&b'+'))..];
        let mut magnitude = 0;
        let whole = take_digits(text, &mut magnitude)?;
        let mut rest = &text[whole..];
        let mut places = 0;
        let mut exponent = 0_i32;
        if let [b'.', fraction @ ..] = rest {
            places = fraction
                .iter()
                .take_while(|byte| byte.is_ascii_digit())
                .count();
            rest = &fraction[places..];
            // Zeros that end the fraction change nothing, so any number of them may follow.
            let significant = fraction[..places]
                .iter()
                .rposition(|&digit| digit != b'0')
                .map_or(0, |last| last + 1);
            exponent =
                -i32::try_from(take_digits(&fraction[..significant], &mut magnitude)?).ok()?;
        }
        match rest {
            _ if whole + places == 0 => return None,
            [] => {}
            [b'e' | b'E', power @ ..] => exponent = exponent.saturating_add(parse_exponent(power)?),
            _ => return None,
        }
        Some(Self {
            digits: Integer::new(minus, magnitude),
            exponent,
        })
    }

    /// The number in units of `scale` decimal places, if that loses nothing.
    #[inline]
    pub fn at_scale(self, scale: u8) -> Option<Integer> {
        let shift = self.exponent.saturating_add(scale.into());
        let magnitude = self.digits.magnitude();
        if shift == 0 || magnitude == 0 {
            return Some(self.digits);
        }
        let power = *POWERS_OF_TEN.get(shift.unsigned_abs() as usize)?;
        let scaled = if shift > 0 {
            magnitude.checked_mul(power)
        } else {
            magnitude.is_multiple_of(power).then(|| magnitude / power)
        };
        Some(Integer::new(self.digits.is_negative(), scaled?))
    }
}

/// An exponent past 32 bits is as good as the last within them: only zero fits a field with either.
fn parse_exponent(text: &[u8]) -> Option<i32> {
    let negative = text.first() == Some(&b'-');
    let digits = &text[usize::from(negative || text.first() == Some(&b'+'))..];
    let magnitude = digits.iter().try_fold(0_i32, |sum, &byte| {
        let digit = char::from(byte).to_digit(10)? as i32;
        Some(sum.saturating_mul(10).saturating_add(digit))
    })?;
    (!digits.is_empty()).then_some(if negative { -magnitude } else { magnitude })
}

/// Adds the digits that `text` starts with to `sum`, and counts them.
#[inline]
fn take_digits(text: &[u8], sum: &mut u128) -> Option<usize> {
    let mut count = 0;
    // Any 19 digits fit 64 bits, which are much cheaper than 128.
    for run in text.chunks(19) {
        let mut narrow = 0_u64;
        let mut length = 0;
        for byte in run.iter().take_while(|byte| byte.is_ascii_digit()) {
            narrow = narrow * 10 + u64::from(byte - b'0');
            length += 1;
        }
        *sum = sum
            .checked_mul(POWERS_OF_TEN[length])?
            .checked_add(narrow.into())?;
        count += length;
        if length < run.len() {
            break;
        }
    }
    Some(count)
}
