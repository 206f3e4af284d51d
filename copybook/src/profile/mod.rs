//! What `drs inspect` shows of a file that has a copybook.
//!
//! Two sinks take the decoder's own walk, so a profile cannot disagree with the rows. [`Counter`]
//! sees every record, and does little more than count and compare. It copies a few records, which
//! the slow [`Tracer`] then takes apart: the examples to show, and a sample for the charts.

mod census;
mod chart;
mod collector;
mod counter;
mod fields;
mod groups;
mod page;
mod sample;
mod table;
mod trace;
mod view;
mod words;

use crate::error::counted;
use crate::{Error, Summary};
use census::Census;
use chart::Chart;
pub(crate) use collector::Collector;
pub(crate) use counter::Counter;
use fields::Fields;
pub(crate) use trace::Tracer;
pub use view::RecordView;

/// What a whole file holds: its kinds of record, its faults, and the range of each field.
///
/// ```
/// use copybook::{Copybook, Decoder, Options};
///
/// let copybook = Copybook::parse("01 R. 05 DUE PIC S9(3)V99 COMP-3.")?;
/// let decoder = Decoder::new(&copybook, &Options::default())?;
/// let profile = decoder.open(&b"\x01\x23\x4D\x00\x50\x0C"[..], None)?.profile(None, None)?;
/// assert!(profile.to_table().contains("-12.34"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Profile {
    reading: String,
    summary: Summary,
    fields: Fields,
    census: Census,
    /// By column.
    charts: Vec<Option<Chart>>,
    /// How many records the charts are made of.
    sampled: usize,
    /// In the file's order.
    examples: Vec<RecordView>,
    /// The number of the example that was asked for.
    wanted: Option<u64>,
    /// Each byte's character, or a dot.
    characters: String,
    failure: Option<Error>,
}

impl Profile {
    /// The counts and the reading, in one line.
    pub fn headline(&self) -> String {
        let records = counted(self.census.records(), "record");
        format!(
            "{records} read, {} bad ({})",
            self.census.faults.records(),
            self.reading
        )
    }

    /// What deserves a look, beside the bad records. Decoding gives the same warnings.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.summary.warnings_except("bad record")
    }

    /// What is wrong with the first bad record.
    pub fn first_fault(&self) -> Option<&Error> {
        self.examples.iter().find_map(RecordView::fault)
    }

    /// Why the file could not be read to its end. The profile is of the records before that.
    pub fn into_failure(self) -> Option<Error> {
        self.failure
    }
}
