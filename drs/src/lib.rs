//! RFC 138's form machine, and EBCDIC code pages.

mod transform;

pub use transform::{Progress, Status, StreamError, Transform};
