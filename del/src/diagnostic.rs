//! Errors that point into a program's text, whether found by the compiler or while running.

use std::fmt;
use std::ops::Range;

pub(crate) use drs::source::Span;

/// An error at a place in a program. It displays as `line:column: message (hint)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(drs::Diagnostic);

impl Diagnostic {
    pub(crate) fn new(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self(drs::Diagnostic::new(span, message, hint))
    }

    pub(crate) fn located(self, text: &str) -> Self {
        Self(self.0.located(text))
    }

    /// The bytes of the text that it is about.
    pub fn span(&self) -> Range<usize> {
        self.0.span()
    }

    /// The line where the span starts, from 1.
    pub fn line(&self) -> usize {
        self.0.line()
    }

    /// The column where the span starts, in characters from 1.
    pub fn column(&self) -> usize {
        self.0.column()
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        self.0.message()
    }

    /// What to do about it.
    pub fn hint(&self) -> &str {
        self.0.hint()
    }
}

impl<'a> From<&'a Diagnostic> for &'a drs::Diagnostic {
    fn from(diagnostic: &'a Diagnostic) -> Self {
        &diagnostic.0
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Diagnostic {}

/// The mistakes in a program that does not compile. It displays as a line for each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompileError(Vec<Diagnostic>);

impl CompileError {
    /// Keeps the first mistake at each place, since the others follow from it.
    pub(crate) fn new(mistakes: Vec<Diagnostic>, text: &str) -> Self {
        let mistakes = mistakes.into_iter().map(|mistake| mistake.0).collect();
        let mut located = drs::source::locate(mistakes, text);
        located.dedup_by_key(|mistake| mistake.span().start);
        Self(located.into_iter().map(Diagnostic).collect())
    }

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
