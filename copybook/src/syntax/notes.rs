//! Tells COBOL from what people write around it: titles, position numbers and asterisks.

use super::entry::{is_level, starts_clause};

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split_whitespace()
        .map(|word| word.trim_end_matches(['.', ',']))
}

fn is_any(word: &str, keywords: &[&str]) -> bool {
    keywords.iter().any(|it| it.eq_ignore_ascii_case(word))
}

/// Whether a line above the first entry is a title. A damaged entry is not one.
pub(super) fn is_title(line: &str, code: &str) -> bool {
    let starts_statement = |word| is_level(word) || is_any(word, &["COPY", "FD", "SD", "EXEC"]);
    let is_cobol = |word| {
        is_any(
            word,
            &[
                "PIC",
                "PICTURE",
                "OCCURS",
                "DIVISION",
                "SECTION",
                "PROGRAM-ID",
            ],
        )
    };
    !(words(code).next().is_some_and(starts_statement)
        || words(line).any(is_cobol)
        || words(line).any(starts_statement) && line.trim_end().ends_with('.'))
}

/// Where position numbers such as `12-19` start, after the period that ends a line's code.
pub(super) fn position_numbers(code: &str) -> Option<usize> {
    let is_position = |c: char| c.is_ascii_digit() || c.is_whitespace() || "-/:,.()".contains(c);
    let tail = code.trim_end_matches(is_position).len();
    let period = code[tail..].find(". ").or(code[tail..].find(".\t"))?;
    let start = tail + period + 1;
    code[start..]
        .contains(|c: char| c.is_ascii_digit())
        .then_some(start)
}

/// Whether the text after asterisks is COBOL, and not the rest of a comment. `before` is the code
/// so far, whose last entry it may go on with.
pub(super) fn is_code(code: &str, before: &str) -> bool {
    let mut words = code.split_whitespace();
    let is_clause = |word: &str| starts_clause(word.trim_end_matches('.'));
    let Some(first) = words.next() else {
        return false;
    };
    if !before.is_empty() && !before.ends_with('.') {
        return is_clause(first) || first.starts_with(['\'', '"']);
    }
    let starts_statement = is_level(first) || first.eq_ignore_ascii_case("COPY");
    let Some(name) = words.next().filter(|_| starts_statement) else {
        return false;
    };
    let goes_on = |word: &str| is_clause(word) || word.eq_ignore_ascii_case("REPLACING");
    let is_alone = is_level(first) && name.contains('-');
    name.contains(char::is_alphabetic)
        && (name.ends_with('.') || is_clause(name) || words.next().map_or(is_alone, goes_on))
}
