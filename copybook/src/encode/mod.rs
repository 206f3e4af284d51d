//! From rows to records. Nothing here reads, writes or starts a thread; `file` does that.

#[cfg(feature = "arrow")]
pub(crate) mod arrow;
#[cfg(feature = "arrow")]
mod arrow_text;
pub(crate) mod csv;
mod fit;
mod job;
pub(crate) mod json;
mod length;
pub(crate) mod lines;
mod order;
mod record;
pub(crate) mod rounded;
mod row;
mod stage;

use std::sync::Arc;

use drs::Stage;

use crate::options::OnError;
use crate::plan::Plan;
use crate::{Copybook, Error, Framing, Options};
pub(crate) use fit::{RowNames, is_filler};
pub(crate) use job::{Job, Workspace};
pub(crate) use order::{Order, Positions};

/// Writes the files that one copybook describes. It uses all cores, and keeps the rows' order.
///
/// ```
/// use copybook::{Copybook, Encoder, Format, Options};
///
/// let copybook = Copybook::parse("01 R. 05 NAME PIC X(3). 05 DUE PIC S9(3)V99 COMP-3.")?;
/// let encoder = Encoder::new(&copybook, &Options::default())?;
/// let mut file = Vec::new();
/// let summary = encoder.write_text(Format::Csv, &b"NAME,DUE\nAl,-12.34\n"[..], &mut file)?;
/// assert_eq!(summary.read(), 1);
/// assert_eq!(file, b"\xC1\x93\x40\x01\x23\x4D");
///
/// let error = encoder.write_text(Format::Csv, &b"NAME,DUE\nAl,1000\n"[..], &mut file).unwrap_err();
/// assert_eq!((error.line(), error.field()), (Some(2), Some("DUE")));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Encoder {
    pub(crate) plan: Arc<Plan>,
    framing: Framing,
}

impl Encoder {
    /// Fails if the options do not suit the copybook.
    pub fn new(copybook: &Copybook, options: &Options) -> Result<Self, Error> {
        if options.on_error == OnError::Null {
            return Err(
                Error::options("a value that does not fit is never written as null")
                    .with_hint("use --on-error skip"),
            );
        }
        options.refuse_skips("reading")?;
        // A record needs all its fields, so a row that lacks one is an error in any case.
        let mut options = options.clone();
        options.shaping.select.clear();
        let plan = Arc::new(Plan::new(copybook, &options)?);
        let framing = Framing::stated(&plan);
        Ok(Self { plan, framing })
    }

    /// How the records will be delimited.
    pub fn framing(&self) -> Framing {
        self.framing
    }

    /// A stage from JSON Lines in UTF-8 to records, which emits each as soon as its line is whole.
    ///
    /// Only a block is held back, until it is full.
    pub fn stage(&self) -> Result<Box<dyn Stage>, Error> {
        Ok(Box::new(stage::new(self)?))
    }
}
