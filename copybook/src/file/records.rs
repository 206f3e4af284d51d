//! Opens a file of records.

use std::io::{Read, Write};
use std::sync::Arc;

use super::chunks::Chunks;
use super::shares::Shares;
use super::tally::Writer;
use super::{Source, detect};
use crate::decode::Origin;
use crate::evidence::{self, Flag, Verdict};
use crate::plan::Plan;
use crate::{Decoder, Error, Framing, Outline, Summary};

impl Decoder {
    /// Reads the start of a file, which may be compressed, to find its framing. Its `length` helps with that.
    pub fn open<'a>(
        &self,
        input: impl Read + Send + 'a,
        length: Option<u64>,
    ) -> Result<Records<'a>, Error> {
        let mut source = Source::open(input, length, &self.plan.options)?;
        let verdict = detect::reading(self, &mut source)?;
        let start = self.plan.options.skip_head;
        Ok(Records::by_verdict(verdict, source, start, 0))
    }
}

/// An open file of records.
pub struct Records<'a> {
    pub(super) plan: Arc<Plan>,
    framing: Framing,
    pub(super) shares: Shares<'a>,
    /// The warnings from opening it.
    pub(super) summary: Summary,
    /// What the evidence chose, beside the framing.
    pub(super) flags: Vec<Flag>,
    pub(super) errors: Option<Writer<'a>>,
    /// Where its record 1 is, if other records come before that.
    pub(super) counted_from: Option<u64>,
}

impl<'a> Records<'a> {
    /// `source` starts at `offset` in its file, after `count` records.
    pub(super) fn new(
        plan: &Arc<Plan>,
        source: Source<'a>,
        framing: Framing,
        offset: u64,
        count: u64,
    ) -> Self {
        let origin = Origin {
            plan: Arc::clone(plan),
            framing,
            name: None,
            hint: None,
            is_one_of_several: false,
            lists_faults: false,
        };
        Self {
            plan: Arc::clone(plan),
            framing,
            shares: Shares::new(
                Chunks::of_records(plan, source, framing, offset, count),
                origin,
            ),
            summary: Summary::default(),
            flags: Vec::new(),
            errors: None,
            counted_from: None,
        }
    }

    /// The same, for a file whose start was weighed.
    pub(super) fn by_verdict(
        verdict: Verdict,
        source: Source<'a>,
        offset: u64,
        count: u64,
    ) -> Self {
        let mut records = Self::new(&verdict.plan, source, verdict.framing, offset, count);
        if let Some(warning) = verdict.warning {
            records.summary.warn("evidence", || warning);
        }
        records.flags = verdict.flags;
        Arc::make_mut(&mut records.shares.origin).hint = verdict.hint;
        records
    }

    /// How the records are delimited.
    pub fn framing(&self) -> Framing {
        self.framing
    }

    /// Its framing in words, and any other flags that its bytes decided, such as `--odo shrunk`.
    pub fn reading(&self) -> String {
        evidence::reading(self.framing, &self.flags)
    }

    /// The Arrow schema of its rows. It is the decoder's, unless the file is in another dialect.
    #[cfg(feature = "arrow")]
    pub fn schema(&self) -> arrow_schema::SchemaRef {
        self.plan.schema()
    }

    /// The fields of the rows, for a [`RowBuilder`](crate::RowBuilder).
    pub fn outline(&self) -> Outline {
        self.plan.outline()
    }

    /// Gives the input the name that `_file` and [`Error::file`] show.
    #[must_use]
    pub fn named(mut self, name: &str) -> Self {
        Arc::make_mut(&mut self.shares.origin).name = Some(name.into());
        self
    }

    /// Ends after `count` records, whatever the option `limit` says.
    #[must_use]
    pub fn limited_to(mut self, count: u64) -> Self {
        self.shares.allowed = count;
        self
    }

    /// Has a JSON line written to `errors` for each bad record or field, and for what stops the job.
    #[must_use]
    pub fn with_errors(mut self, errors: impl Write + Send + 'a) -> Self {
        Arc::make_mut(&mut self.shares.origin).lists_faults = true;
        self.errors = Some(Box::new(errors));
        self
    }
}
