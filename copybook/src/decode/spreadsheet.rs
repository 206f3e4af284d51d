//! Which text and numbers a spreadsheet changes when it opens a CSV file.

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// These follow digits in an exponent or in a time.
const SUFFIXES: [&str; 6] = ["e", "t", "a", "p", "am", "pm"];

/// Whether it would take text for a number, a date, a truth value, an error or a formula, or drop
/// its first character. Locales differ, so this errs on the side of yes.
pub(super) fn would_change(text: &[u8]) -> bool {
    let word = text.trim_ascii();
    let is = |name: &str| word.eq_ignore_ascii_case(name.as_bytes());
    match word {
        _ if matches!(text, [b'\t' | b'\r', ..]) => true,
        [] => false,
        [b'=' | b'+' | b'-' | b'@' | b'\'', ..] | [b'#', .., b'!' | b'?'] => true,
        _ if is("true") || is("false") || is("#N/A") => true,
        _ => word.iter().any(u8::is_ascii_digit) && str::from_utf8(word).is_ok_and(has_no_words),
    }
}

/// Whether a number has more than the 15 significant digits that a spreadsheet keeps.
pub(super) fn would_round(digits: u128) -> bool {
    let lost = digits.checked_ilog10().unwrap_or(0).saturating_sub(14);
    lost > 0 && !digits.is_multiple_of(10u128.pow(lost))
}

/// Whether its only letters are those that a number or a date may have.
fn has_no_words(text: &str) -> bool {
    let starts_with_letter = text.starts_with(char::is_alphabetic);
    let words = text
        .split(|it: char| !it.is_alphabetic())
        .filter(|it| !it.is_empty());
    words.enumerate().all(|(index, word)| {
        let starts = |month: &&str| {
            month
                .get(..word.len())
                .is_some_and(|it| it.eq_ignore_ascii_case(word))
        };
        let is_suffix = SUFFIXES.iter().any(|it| it.eq_ignore_ascii_case(word));
        word.len() >= 3 && MONTHS.iter().any(starts)
            || is_suffix && (index > 0 || !starts_with_letter)
    })
}

#[cfg(test)]
mod tests {
    use super::would_change;

    #[test]
    fn numbers_dates_and_formulas_are_guarded_and_words_are_not() {
        let changed = "007|12E3|1.50| 007|.5|1,000|(5)|5%|$5|€5|5-|1-2|1/2|2024-01-31|12:30|1 PM|MARCH1|SEPT2|1-Dec|true| =A1|#REF!|#n/a|'a";
        for text in changed.split('|') {
            assert!(would_change(text.as_bytes()), "{text}");
        }
        for text in "|Ada|A1|E12|12 MAIN ST|MAY|#1 FAN|truest|é1| a".split('|') {
            assert!(!would_change(text.as_bytes()), "{text}");
        }
    }
}
