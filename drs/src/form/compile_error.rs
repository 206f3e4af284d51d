//! Why a form does not compile.

use std::fmt;

use crate::source::Diagnostic;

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
