//! Frames: how a stream is cut into records, and how records are joined into a stream.
//!
//! A [`Frame`] is read from the words of `--frame`:
//!
//! ```
//! use drs::frame::Frame;
//!
//! let frame: Frame = "be16,inclusive,header=4".parse()?;
//! let mut converter = drs::Converter::new(drs::Encoding::CP037, drs::Encoding::UTF8).frame(frame)?;
//! let mut lines = Vec::new();
//! converter.convert(b"\x00\x06\x00\x00\xC8\x89", &mut lines)?;
//! assert_eq!(lines, b"Hi\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Everything that cuts records goes through `Cutter`, which does no I/O and keeps no bytes but a
// spanned record's. `Deframer` feeds it from a live stream, and `Batch` from a file's large pieces.
// `Joiner` is the way back. No result depends on where the input was divided.
mod batch;
mod boundary;
mod cutter;
mod deframer;
mod error;
mod joiner;
mod kinds;
mod lines;
mod prefix;
mod spelling;
#[cfg(test)]
mod tests;
mod words;

pub use error::{FrameError, FrameErrorKind};
pub use kinds::{Frame, MAX_MESSAGE};
pub use spelling::ParseFrameError;

// For the product's other crates, and no part of the interface.
#[doc(hidden)]
pub use {
    batch::Batch,
    boundary::Window,
    cutter::{Cutter, Measure, Record},
    deframer::{Deframer, Pace},
    joiner::Joiner,
    kinds::Terminator,
    lines::{Alphabet, EmptyLines, LinePolicy},
    prefix::Prefix,
    spelling::LengthField,
    words::{Blocking, WORD, WordStyle},
};
