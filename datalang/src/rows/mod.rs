//! Members as rows of named values: for `AS JSON` and `AS CSV`, and for a host's own formats.
//!
//! A member has a fixed size, and a row may have less: a null text, a missing field or a short
//! list. All of these are blanks in the member. A description may have an element `AS SHAPE`, with
//! a mark for each occurrence of each other element, that says which of them the blanks stand for.
//! A mark counts only while its element is blank, so it never hides what a request has put there.

mod builder;
mod csv;
mod json;
mod layout;
mod reader;
mod visit;
mod writer;

pub use builder::{MemberBuilder, Occurrence};
pub use layout::{Element, ElementKind, RowLayout};
pub(crate) use reader::RowReader;
pub use visit::{Gap, RowVisitor};
pub use writer::RowWriter;

pub use crate::syntax::RowFormat;
