//! RFC 138's form machine, and EBCDIC code pages.

mod codepage;
mod convert;
pub mod decimal;
mod form;
mod kernel;
mod source;
mod transform;

pub use codepage::{Encoding, SingleByte, UnknownEncoding};
pub use convert::{ConvertError, ConvertErrorKind, Converter, RecordsError, Unmappable};
pub use form::{CompileError, Diagnostic, Engine, Form, Machine, Options, RunError, RunErrorKind};
pub use source::{SourceError, decode_source};
pub use transform::{Progress, Status, StreamError, Transform};
