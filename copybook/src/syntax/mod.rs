//! From a copybook's files to its data description entries.

mod condition;
mod constants;
mod copy;
mod entry;
mod format;
mod lexer;
mod lines;
mod notes;
pub(crate) mod picture;
mod records;
mod sources;
mod statement;
mod tokens;
mod usage;

use std::fmt;
use std::ops::Range;

use drs::Diagnostic;

pub(crate) use condition::{Condition, Literal};
pub(crate) use entry::Entry;
use records::Declarations;
pub(crate) use sources::Sources;
pub(crate) use usage::Usage;

/// The longest record, in bytes.
pub(crate) const MAX_RECORD: usize = 1 << 20;
/// The most text of a copybook, with all that it copies.
pub(crate) const MAX_TEXT: usize = 4 << 20;

/// A span of one of the files read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    file: usize,
    span: Range<usize>,
}

/// What is wrong at a place.
#[derive(Clone, Debug)]
pub(crate) struct Mistake {
    place: Place,
    message: String,
    hint: &'static str,
}

impl Place {
    pub fn mistake(&self, message: impl fmt::Display, hint: &'static str) -> Mistake {
        Mistake {
            place: self.clone(),
            message: message.to_string(),
            hint,
        }
    }
}

/// Why a copybook cannot be read or used, or else a warning about it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CopybookError {
    /// The file at fault, which may be one that was copied.
    pub file: String,
    /// That file's text. It is empty if the file could not be read.
    pub text: String,
    /// The bytes of `text` at fault.
    pub span: Range<usize>,
    /// What is wrong.
    pub message: String,
    /// What to do about it; it may be empty.
    pub hint: &'static str,
}

impl CopybookError {
    /// The mistake with its line and column in `text`, unless the file could not be read.
    pub fn diagnostic(&self) -> Option<Diagnostic> {
        let diagnostic = Diagnostic::new(self.span.clone(), &self.message, self.hint);
        (!self.text.is_empty()).then(|| diagnostic.located(&self.text))
    }
}

impl fmt::Display for CopybookError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.diagnostic() {
            Some(at) => write!(f, "{}, line {}: {}", self.file, at.line(), self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

impl std::error::Error for CopybookError {}

fn too_long() -> String {
    format!(
        "the copybook, with all that it copies, is past the limit of {MAX_TEXT} bytes; is this the data file?"
    )
}
