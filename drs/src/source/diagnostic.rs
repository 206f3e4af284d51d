//! An error or a warning about a span of source text, in any of the languages.

use std::fmt;
use std::ops::Range;

/// A range of bytes in source text.
pub type Span = Range<usize>;

/// An error or a warning that points into source text, such as a form's.
///
/// It displays as one line: `line:column: message (hint)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    span: Span,
    line: usize,
    column: usize,
    message: String,
    hint: String,
}

impl Diagnostic {
    /// Its line and column are 0 until it is located, since a parser does not keep count of them.
    #[doc(hidden)]
    pub fn new(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self {
            span,
            line: 0,
            column: 0,
            message: message.into(),
            hint: hint.into(),
        }
    }

    /// Gives it its line and column in `text`.
    #[doc(hidden)]
    #[must_use]
    pub fn located(self, text: &str) -> Self {
        locate(vec![self], text).remove(0)
    }

    /// The bytes of the text that it is about.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The line where the span starts, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The column where the span starts, in characters from 1.
    pub fn column(&self) -> usize {
        self.column
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What to do about it.
    pub fn hint(&self) -> &str {
        &self.hint
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.line, self.column, self.message)?;
        match self.hint() {
            "" => Ok(()),
            hint => write!(f, " ({hint})"),
        }
    }
}

/// Sorts diagnostics by position and gives each its line and column, in one pass over the text.
pub fn locate(mut diagnostics: Vec<Diagnostic>, text: &str) -> Vec<Diagnostic> {
    diagnostics.sort_by_key(|diagnostic| diagnostic.span.start);
    let mut passed = 0;
    let (mut line, mut column) = (1, 1);
    for diagnostic in &mut diagnostics {
        let start = text.floor_char_boundary(diagnostic.span.start);
        for character in text[passed..start].chars() {
            (line, column) = match character {
                '\n' => (line + 1, 1),
                _ => (line, column + 1),
            };
        }
        passed = start;
        (diagnostic.line, diagnostic.column) = (line, column);
    }
    diagnostics
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters_and_any_span_has_a_place() {
        let at = |start: usize| Diagnostic::new(start..start + 1, "wrong", "mend it");
        // Byte 4 is inside the first é, and byte 99 is past the end.
        let located = locate([99, 7, 0, 4].map(at).into(), "ab\nééx\n");
        let places: Vec<_> = located.iter().map(|it| (it.line(), it.column())).collect();
        assert_eq!(places, [(1, 1), (2, 1), (2, 3), (3, 1)]);
        assert_eq!(located[2].to_string(), "2:3: wrong (mend it)");
    }
}
