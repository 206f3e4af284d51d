//! Exact decimals to and from the text of rows.

use drs::decimal::Integer;

use super::MAX_DIGITS;

/// The powers of ten.
pub(crate) static POWERS: [u128; MAX_DIGITS + 1] = {
    let mut powers = [1; MAX_DIGITS + 1];
    let mut exponent = 1;
    while exponent <= MAX_DIGITS {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// `value` has at most [`MAX_DIGITS`] digits.
#[inline]
pub(crate) fn signed(value: Integer) -> i128 {
    let magnitude = value.magnitude() as i128;
    if value.is_negative() {
        -magnitude
    } else {
        magnitude
    }
}

/// Appends `value` with exactly `scale` decimal places.
#[inline]
pub(crate) fn print(value: Integer, scale: u8, text: &mut Vec<u8>) {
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

pub(crate) fn to_string(value: Integer, scale: u8) -> String {
    let mut text = Vec::new();
    print(value, scale, &mut text);
    String::from_utf8_lossy(&text).into_owned()
}

/// A number as it was written: `digits` times ten to the power of `exponent`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Decimal {
    pub digits: Integer,
    pub exponent: i32,
}

impl Decimal {
    /// Reads a sign, digits with at most one point, and an exponent. `None` if `text` is not that,
    /// or has too many digits that count.
    #[inline]
    pub fn parse(text: &[u8]) -> Option<Self> {
        let minus = text.first() == Some(&b'-');
        let text = &text[usize::from(minus || text.first() == Some(&b'+'))..];
        let mut magnitude = 0;
        let whole = take_digits(text, &mut magnitude)?;
        let (mut rest, mut places, mut exponent) = (&text[whole..], 0, 0);
        if let [b'.', fraction @ ..] = rest {
            places = fraction
                .iter()
                .take_while(|byte| byte.is_ascii_digit())
                .count();
            rest = &fraction[places..];
            let counting = fraction[..places]
                .iter()
                .rposition(|&digit| digit != b'0')
                .map_or(0, |last| last + 1);
            exponent = -i32::try_from(take_digits(&fraction[..counting], &mut magnitude)?).ok()?;
        }
        match rest {
            _ if whole + places == 0 => return None,
            [] => {}
            [b'e' | b'E', power @ ..] => {
                exponent =
                    exponent.checked_add(str::from_utf8(power).ok()?.parse::<i16>().ok()?.into())?
            }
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
        let (shift, magnitude) = (
            self.exponent.saturating_add(scale.into()),
            self.digits.magnitude(),
        );
        if shift == 0 || magnitude == 0 {
            return Some(self.digits);
        }
        let power = *POWERS.get(shift.unsigned_abs() as usize)?;
        let scaled = if shift > 0 {
            magnitude.checked_mul(power)
        } else {
            magnitude.is_multiple_of(power).then(|| magnitude / power)
        };
        Some(Integer::new(self.digits.is_negative(), scaled?))
    }
}

/// Adds the digits that `text` starts with to `sum`, and counts them.
#[inline]
fn take_digits(text: &[u8], sum: &mut u128) -> Option<usize> {
    let mut count = 0;
    for run in text.chunks(19) {
        let (mut narrow, mut length) = (0_u64, 0);
        for byte in run.iter().take_while(|byte| byte.is_ascii_digit()) {
            narrow = narrow * 10 + u64::from(byte - b'0');
            length += 1;
        }
        *sum = sum
            .checked_mul(POWERS[length])?
            .checked_add(narrow.into())?;
        count += length;
        if length < run.len() {
            break;
        }
    }
    Some(count)
}
