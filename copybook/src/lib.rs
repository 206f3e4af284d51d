//! COBOL copybooks, the record files that they describe, and their rows.
//!
//! A [`Copybook`] and [`Options`] make a [`Decoder`], from records to JSON Lines, CSV, Parquet or
//! Arrow, and an [`Encoder`] for the way back. Batches and schemas are the types of
//! `arrow-array` and `arrow-schema` 60; they and Parquet need the default feature `arrow`.
//! For a live stream, each of the two gives a [`drs::Stage`].
//!
//! ```
//! use copybook::{Copybook, Decoder, Format, Options};
//!
//! let copybook = Copybook::parse("01 R. 05 NAME PIC X(3). 05 DUE PIC S9(3)V99 COMP-3.")?;
//! let decoder = Decoder::new(&copybook, &Options::default())?;
//! let mut rows = Vec::new();
//! let file = b"\xC1\x93\x40\x01\x23\x4D";
//! decoder.open(&file[..], None)?.write(Format::JsonLines, &mut rows, None)?;
//! assert_eq!(rows, b"{\"NAME\":\"Al\",\"DUE\":-12.34}\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod decode;
mod dialect;
mod encode;
mod error;
mod evidence;
mod field;
mod file;
mod framing;
mod layout;
mod options;
mod plan;
mod profile;
mod stage;
mod stage_text;
mod summary;
mod survey;
mod syntax;

pub use decode::{Decoder, RowBuilder};
pub use encode::Encoder;
pub use error::{Error, ErrorKind, Problem};
#[cfg(feature = "arrow")]
pub use file::Batches;
#[doc(hidden)]
pub use file::gone_quiet;
pub use file::{Compression, Records, Split};
pub use framing::Framing;
pub use layout::Copybook;
pub use options::{Format, Options};
pub use plan::{Outline, RowField, RowFieldKind, iso_microseconds};
pub use profile::{Profile, RecordView};
pub use stage_text::{Direction, StageText};
pub use summary::Summary;
pub use survey::{Finding, Survey};
pub use syntax::CopybookError;
