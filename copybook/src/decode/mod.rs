//! From records to rows. Nothing here reads, writes or starts a thread; `file` does that.

#[cfg(feature = "arrow")]
mod arrow;
mod carry;
mod csv;
mod extras;
mod faults;
mod kinds;
mod lines;
mod nulls;
mod printer;
mod share;
mod sink;
mod spreadsheet;
mod stage;
mod text_line;
mod values;
mod walk;
mod worker;

use std::sync::Arc;

use drs::Stage;

use crate::plan::{Plan, json_schema_of_kinds};
use crate::{Copybook, Error, Options};
#[cfg(feature = "arrow")]
pub(crate) use arrow::ArrowSink;
pub(crate) use carry::Carried;
pub(crate) use csv::CsvSink;
pub(crate) use faults::push_fault;
pub(crate) use kinds::{ByKind, Tables};
pub(crate) use lines::{JsonSink, LineSink};
pub(crate) use share::{Origin, Share};
pub(crate) use sink::{Event, Sink};
pub(crate) use values::BuilderSink;
pub use values::RowBuilder;
pub(crate) use worker::{Fate, Outcome, Premises, Worker, try_out};

/// Reads the files that one copybook describes.
#[derive(Clone, Debug)]
pub struct Decoder {
    pub(crate) plan: Arc<Plan>,
    /// The plan of the whole record, by which a file is judged whatever the rows leave out.
    pub(crate) judged: Arc<Plan>,
}

impl Decoder {
    /// Fails if the options do not suit the copybook.
    pub fn new(copybook: &Copybook, options: &Options) -> Result<Self, Error> {
        let plan = Arc::new(Plan::new(copybook, options)?);
        // A field that is not selected may be one that the options cannot read.
        let whole = options
            .shaping
            .for_judging()
            .and_then(|it| plan.reshaped(it).ok());
        Ok(Self {
            judged: whole.unwrap_or_else(|| Arc::clone(&plan)),
            plan,
        })
    }

    /// The Arrow schema of its rows.
    #[cfg(feature = "arrow")]
    pub fn schema(&self) -> arrow_schema::SchemaRef {
        self.plan.schema()
    }

    /// The names of the kinds of record that the `when` rules pick, for [`Records::write_kinds`](crate::Records::write_kinds).
    pub fn kinds(&self) -> Result<Vec<String>, Error> {
        let spell = |plan: &Arc<Plan>| {
            plan.options
                .shaping
                .names
                .spell(plan.name.as_deref().unwrap_or("FILLER"))
        };
        Ok(self.plan.of_each_kind()?.iter().map(spell).collect())
    }

    /// A CREATE TABLE that its CSV loads into. The table is called after the only 01 level, or else `name`.
    pub fn to_sql(&self, name: &str) -> String {
        self.plan.to_sql(self.plan.name.as_deref().unwrap_or(name))
    }

    /// A JSON Schema for each of its JSON Lines, with a title that is chosen in the same way.
    pub fn to_json_schema(&self, name: &str) -> String {
        self.plan
            .to_json_schema(self.plan.name.as_deref().unwrap_or(name), 0)
            + "\n"
    }

    /// A CREATE TABLE for each of its [`kinds`](Self::kinds).
    pub fn kinds_to_sql(&self) -> Result<String, Error> {
        let kinds = self.plan.of_each_kind()?.into_iter().zip(self.kinds()?);
        Ok(kinds.map(|(plan, name)| plan.to_sql(&name)).collect())
    }

    /// A JSON Schema for a line in the file of any of its [`kinds`](Self::kinds).
    pub fn kinds_to_json_schema(&self) -> Result<String, Error> {
        Ok(json_schema_of_kinds(&self.plan.of_each_kind()?, &self.kinds()?) + "\n")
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
        if self.plan.options.limit.is_some() {
            return Err(Error::options("--limit is for files"));
        }
        Ok(Box::new(stage::new(&self.plan)))
    }
}
