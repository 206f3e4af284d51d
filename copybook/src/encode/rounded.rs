//! Recognises numbers that have lost digits on their way through a float or a spreadsheet.

use crate::error::excerpt;
use crate::field::Number;
use crate::{Error, Problem};

/// The kind of the warning for text that looks like a rounded number.
pub(crate) const ROUNDED: &str = "rounded";
/// A double keeps every number of 15 digits, and so any smaller count of a field's last place.
pub(super) const UNSAFE_IN_A_DOUBLE: u128 = 10_u128.pow(15);

/// Whether a float is too coarse for the field, when the next float lies `gap` above it.
pub(super) fn is_too_coarse(gap: f64, number: &Number) -> bool {
    gap * 10_f64.powi(number.scale().into()) > number.format.step() as f64
}

/// Whether a large number is spelt as programs print a double that is too coarse for the field.
/// Plain digits with the field's own decimals, as `decode` prints them, are always taken as exact.
#[inline(never)]
pub(super) fn is_printed_float(text: &[u8], number: &Number) -> bool {
    let scale = usize::from(number.scale());
    // The usual spelling is told by its end, where any exponent or other point would be.
    let last_digits = text
        .iter()
        .rev()
        .take_while(|it| it.is_ascii_digit())
        .count();
    match text[..text.len() - last_digits] {
        [] | [b'-'] => return false,
        [.., b'.'] if last_digits == scale => return false,
        _ => {}
    }
    let mut parts = text.splitn(2, |byte| matches!(byte, b'e' | b'E'));
    let mantissa = parts.next().unwrap_or_default();
    let point = mantissa.iter().position(|&byte| byte == b'.');
    let places = point.map_or(0, |point| mantissa.len() - point - 1);
    let exponent = parts.next().and_then(parsed::<i64>);
    if let Some(exponent @ 1..) = exponent
        && exponent > places as i64 - scale as i64 + i64::from(number.format.step().ilog10())
    {
        return true;
    }
    if exponent.is_none() && (point.is_none() || places == scale) {
        return false;
    }
    let Some(double) = parsed::<f64>(text).map(f64::abs) else {
        return false;
    };
    let written = digits(mantissa);
    let shortest = digits(
        format!("{double:e}")
            .split('e')
            .next()
            .unwrap_or_default()
            .as_bytes(),
    );
    // A whole double is printed with `.0`, and otherwise none ends in a zero.
    let significant = match mantissa.ends_with(b".0") {
        true => written.trim_end_matches('0'),
        false => &written,
    };
    written.len() > 15
        && significant == shortest
        && is_too_coarse(double.next_up() - double, number)
}

fn parsed<T: std::str::FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// From the first that is not zero.
fn digits(mantissa: &[u8]) -> String {
    let all = mantissa.iter().filter(|byte| byte.is_ascii_digit());
    all.map(|&digit| char::from(digit))
        .skip_while(|&digit| digit == '0')
        .collect()
}

/// Warns of text like `4.85945E+15`, which is what a spreadsheet makes of a long account number.
#[inline]
pub(super) fn check_text(text: &[u8], field: &str, warnings: &mut Vec<(&'static str, Error)>) {
    if matches!(text, [.., b'+', _, _] | [.., b'+', _]) && last_place(text).is_some() {
        warnings.push((ROUNDED, by_a_spreadsheet(text).in_field(field)));
    }
}

/// If `text` is like `4.85945E+15`, the power of ten that its last digit counts.
pub(super) fn last_place(text: &[u8]) -> Option<i64> {
    let digits = |text: &[u8]| {
        text.iter()
            .rev()
            .take_while(|byte| byte.is_ascii_digit())
            .count()
    };
    let (start, exponent) = text.split_at(text.len() - digits(text));
    let [mantissa @ .., b'E' | b'e', b'+'] = start else {
        return None;
    };
    let is_numeral = |byte: &u8| byte.is_ascii_digit() || b"-.,".contains(byte);
    if mantissa.is_empty() || !mantissa.iter().all(is_numeral) {
        return None;
    }
    let has_point = mantissa.iter().any(|byte| b".,".contains(byte));
    let places = if has_point { digits(mantissa) } else { 0 };
    Some(str::from_utf8(exponent).ok()?.parse::<i64>().ok()? - places as i64)
}

#[cold]
pub(super) fn by_a_float(text: &[u8]) -> Error {
    let message = format!(
        "{} may have lost digits: it is a float, too coarse for the field's last digit",
        excerpt(text)
    );
    Error::data(Problem::UncertainValue, message).with_hint(
        "keep the column as decimals, integers or strings all the way; pandas makes floats of integers with nulls, unless it reads with dtype_backend=\"pyarrow\"",
    )
}

#[cold]
pub(super) fn by_a_spreadsheet(text: &[u8]) -> Error {
    let message = format!(
        "{} has lost digits: a spreadsheet has rounded it",
        excerpt(text)
    );
    Error::data(Problem::UncertainValue, message)
        .with_hint("decode with --excel, or import the column as text")
}
