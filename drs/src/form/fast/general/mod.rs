//! Routines that apply any term, for what generated code has no instructions of its own.
//!
//! They follow the reference engine case by case, but allocate nothing and explain nothing. Where
//! the form must fail, or a value outgrows the workspace, they give `None`, and the code gives up.

pub(super) mod entry;
mod fill;
mod matcher;
mod scan;
mod span;

pub(super) use matcher::Matcher;
pub(super) use scan::Scans;
use span::Writer;

/// The buffers of the routines. They hold nothing from one call of generated code to the next.
#[derive(Default)]
pub(super) struct Workspace {
    /// Copies of arguments that start inside a byte.
    arguments: [Writer; 2],
    once: Writer,
    result: Writer,
    /// Those of the current term and of its terminator.
    matchers: [Matcher; 2],
}
