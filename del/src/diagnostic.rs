//! Errors that point into a program's text, whether found by the compiler or while running.

use std::fmt;
use std::ops::Range;

pub(crate) type Span = Range<usize>;

/// An error at a place in a program. It displays as `line:column: message (hint)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    span: Span,
    line_and_column: (usize, usize),
    message: String,
    hint: String,
}

impl Diagnostic {
    pub(crate) fn new(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self {
            span,
            line_and_column: (0, 0),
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
        self.line_and_column.0
    }

    /// The column where the span starts, in characters from 1.
    pub fn column(&self) -> usize {
        self.line_and_column.1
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
        let (line, column) = self.line_and_column;
        write!(f, "{line}:{column}: {} ({})", self.message, self.hint)
    }
}

impl std::error::Error for Diagnostic {}

/// Puts diagnostics in the order of the text, once each, with their lines and columns.
pub(crate) fn locate(mut diagnostics: Vec<Diagnostic>, text: &str) -> Vec<Diagnostic> {
    diagnostics.sort_by_key(|diagnostic| diagnostic.span.start);
    diagnostics.dedup_by_key(|diagnostic| diagnostic.span.start);
    let (mut passed, mut position) = (0, (1, 1));
    for diagnostic in &mut diagnostics {
        let step = |(line, column), character| {
            if character == '\n' {
                (line + 1, 1)
            } else {
                (line, column + 1)
            }
        };
        position = text[passed..diagnostic.span.start]
            .chars()
            .fold(position, step);
        (passed, diagnostic.line_and_column) = (diagnostic.span.start, position);
    }
    diagnostics
}

/// The mistakes in a program that does not compile. It displays as a line for each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompileError(pub(crate) Vec<Diagnostic>);

impl CompileError {
    /// In the order of the text. There is at least one.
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

/// A failure while running, before the machine adds its place: a message and a hint.
#[derive(Debug)]
pub(crate) struct Fault(Box<(String, &'static str)>);

impl Fault {
    #[cold]
    pub(crate) fn new(message: impl Into<String>, hint: &'static str) -> Self {
        Self(Box::new((message.into(), hint)))
    }

    pub(crate) fn at(self, span: Span) -> Diagnostic {
        Diagnostic::new(span, self.0.0, self.0.1)
    }
}
