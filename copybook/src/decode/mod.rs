//! From records to rows. Nothing here reads, writes or starts a thread; `file` does that.

#[cfg(feature = "arrow")]
mod arrow;
mod lines;
mod nulls;
mod printer;
mod sink;
mod stage;
mod text_line;
mod values;
mod walk;
mod worker;

use std::sync::Arc;

use drs::Stage;

use crate::plan::Plan;
use crate::{Copybook, Error, Options};
#[cfg(feature = "arrow")]
pub(crate) use arrow::ArrowSink;
pub(crate) use lines::{CsvSink, JsonSink, LineSink};
pub(crate) use sink::{Event, Sink};
pub(crate) use values::BuilderSink;
pub use values::RowBuilder;
pub(crate) use worker::{Outcome, Share, Worker, try_out};

/// Reads the files that one copybook describes.
#[derive(Clone, Debug)]
pub struct Decoder {
    pub(crate) plan: Arc<Plan>,
    /// For the plans of other dialects.
    pub(crate) copybook: Copybook,
}

impl Decoder {
    /// Fails if the options do not suit the copybook.
    pub fn new(copybook: &Copybook, options: &Options) -> Result<Self, Error> {
        Ok(Self {
            plan: Arc::new(Plan::new(copybook, options)?),
            copybook: copybook.clone(),
        })
    }

    /// The Arrow schema of its rows.
    #[cfg(feature = "arrow")]
    pub fn schema(&self) -> arrow_schema::SchemaRef {
        self.plan.schema()
    }

    /// A stage from records to JSON Lines, which emits each row as soon as its record is whole.
    ///
    /// It detects nothing: the records are fixed unless the options say otherwise.
    ///
    /// ```
    /// use copybook::{Copybook, Decoder, Options};
    /// use drs::Transform;
    ///
    /// let copybook = Copybook::parse("01 R. 05 NAME PIC X(2).")?;
    /// let mut stage = Decoder::new(&copybook, &Options::default())?.stage()?;
    /// let mut rows = Vec::new();
    /// stage.push_all(b"\xC1\x93\xC2", false, &mut rows)?;
    /// assert_eq!(rows, b"{\"NAME\":\"Al\"}\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stage(&self) -> Result<Box<dyn Stage>, Error> {
        self.plan.options.refuse_skips("files")?;
        Ok(Box::new(stage::new(&self.plan)))
    }
}
