//! Errors and warnings about a form's text.

use std::fmt;
use std::ops::Range;

/// A range of bytes in the form's text.
pub(crate) type Span = Range<usize>;

/// An error or a warning that points into a form's text.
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
    /// Its line and column are filled in by [`locate`].
    pub(crate) fn new(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self {
            span,
            line: 0,
            column: 0,
            message: message.into(),
            hint: hint.into(),
        }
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
        write!(
            f,
            "{}:{}: {} ({})",
            self.line, self.column, self.message, self.hint
        )
    }
}

/// Sorts diagnostics by position and gives each its line and column, in one pass over the text.
pub(crate) fn locate(mut diagnostics: Vec<Diagnostic>, text: &str) -> Vec<Diagnostic> {
    diagnostics.sort_by_key(|diagnostic| diagnostic.span.start);
    let (mut offset, mut line, mut column) = (0, 1, 1);
    for diagnostic in &mut diagnostics {
        for character in text[offset..diagnostic.span.start].chars() {
            (line, column) = if character == '\n' {
                (line + 1, 1)
            } else {
                (line, column + 1)
            };
        }
        offset = diagnostic.span.start;
        (diagnostic.line, diagnostic.column) = (line, column);
    }
    diagnostics
}

/// Every mistake in a form that does not compile. It displays as a line for each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompileError(pub(crate) Vec<Diagnostic>);

impl CompileError {
    /// The mistakes, in the order of the text. There is at least one.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl fmt::Display for CompileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> = self.0.iter().map(ToString::to_string).collect();
        f.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for CompileError {}
