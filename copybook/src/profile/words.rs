//! A file's text and counts, made fit to show.

use std::fmt::Write;

/// Spells out the characters that would steer a terminal, or turn the text around them. It stops,
/// with a mark, once it has `most` characters.
pub(super) fn visible(text: &str, most: usize) -> String {
    let mut shown = String::new();
    let mut length = 0;
    for character in text.chars() {
        if length >= most {
            return shown + "…";
        }
        let before = shown.len();
        match character {
            '\u{AD}'
            | '\u{61C}'
            | '\u{200B}'..='\u{200F}'
            | '\u{2028}'..='\u{202E}'
            | '\u{2066}'..='\u{2069}'
            | '\u{FEFF}' => shown.extend(character.escape_unicode()),
            _ if character.is_control() => _ = write!(shown, "\\x{:02X}", u32::from(character)),
            _ => shown.push(character),
        }
        length += shown[before..].chars().count();
    }
    shown
}

/// `1,234,567`.
pub(super) fn grouped(count: u64) -> String {
    let mut digits = count.to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    digits
}

/// A share that rounds to all or nothing only if it is.
pub(super) fn percent(part: u64, whole: u64) -> String {
    match (100.0 * part as f64 / whole.max(1) as f64).round() {
        0.0 if part > 0 => "<1%".into(),
        100.0 if part < whole => ">99%".into(),
        share => format!("{share}%"),
    }
}

/// `5`, or `5 to 9`.
pub(super) fn range<T: PartialEq + std::fmt::Display>(least: T, greatest: T) -> String {
    match least == greatest {
        true => least.to_string(),
        false => format!("{least} to {greatest}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_spelt_for_people() {
        assert_eq!(
            [0, 999, 1000, 123_456_789].map(grouped),
            ["0", "999", "1,000", "123,456,789"]
        );
        assert_eq!(
            [0, 1, 500, 999, 1000].map(|it| percent(it, 1000)),
            ["0%", "<1%", "50%", ">99%", "100%"]
        );
    }
}
