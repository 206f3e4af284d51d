//! Text that a person wrote: how it was saved, and how to tell them what is wrong with it.
//!
//! Only what the crate's root exports is part of the interface. The rest is for our own crates.

mod diagnostic;
mod spelling;
mod text;
mod unicode;

pub use diagnostic::{Diagnostic, Span, locate};
pub use spelling::{did_you_mean, edit_distance, nearest};
pub use text::{SourceError, decode_source};
pub use unicode::{
    Detection, UTF8_MARK, Unicode, detect_in_data, detect_in_text, starts_utf16_mark,
    strip_utf8_mark, unmarked_utf16,
};
