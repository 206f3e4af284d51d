//! RFC 138's form machine, and EBCDIC code pages.
//!
//! A [`Form`] rewrites a stream by rules, down to the bit, and a [`Converter`] changes its
//! encoding. Compile a form once, then run it on slices, on readers and writers, or chunk by chunk
//! through [`Transform`], from as many threads as you like.
//!
//! ```
//! let form = drs::Form::compile(r#"NAME(,E,,2), CENTS(,P,,3) : (,U,NAME,), (,A,CENTS,7);"#)?;
//! let record = [0xD6, 0xD2, 0x01, 0x23, 0x4D];
//! assert_eq!(form.run(&record)?, b"OK  -1234");
//!
//! let mut text = Vec::new();
//! form.copy(std::io::Cursor::new(record.repeat(2)), &mut text)?;
//! assert_eq!(text, b"OK  -1234OK  -1234");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The default feature `cranelift` compiles forms to machine code. Without it the crate builds
//! much sooner and has the same interface, and forms give the same results more slowly.

// What only the fast engine calls stays beside its type. The default build finds code that is dead.
#![cfg_attr(not(feature = "cranelift"), allow(dead_code))]

mod codepage;
mod convert;
pub mod decimal;
mod form;
pub mod frame;
mod kernel;
// For this project's crates alone, and no part of the interface.
#[doc(hidden)]
pub mod number;
#[doc(hidden)]
pub mod parallel;
#[doc(hidden)]
pub mod source;
pub mod stage;
#[doc(hidden)]
pub mod staged;
mod transform;

pub use codepage::{Encoding, SingleByte, UnknownEncoding};
pub use convert::{ConvertError, ConvertErrorKind, Converter, RecordsError, Unmappable};
pub use form::{CompileError, Engine, Form, Machine, Options, RunError, RunErrorKind};
// For the copybook crate alone, and no part of the interface.
#[doc(hidden)]
pub use kernel::ByteMap;
#[doc(inline)]
pub use source::{Diagnostic, SourceError, decode_source};
pub use stage::{Stage, StageError, StageErrorKind, StageWarning};
pub use transform::{Progress, Status, StreamError, Transform};
