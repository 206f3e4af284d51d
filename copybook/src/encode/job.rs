//! Turns rows into framed records one after another, and deals with the bad ones.

use drs::frame::{Joiner, Record};

use super::length::StatedLength;
use super::record::{Buffers, RecordBuilder};
use super::rounded::ROUNDED;
use super::row::Row;
use super::{Encoder, Positions, json};
use crate::options::OnError;
use crate::{Error, Problem, Summary};

const NULL_BINARY: &str = "null binary";
const OVERWRITTEN: &str = "blank branch";

/// What a [`Job`] keeps from row to row. It borrows nothing, so a stage can own it.
pub(crate) struct Workspace {
    row: Row,
    buffers: Buffers,
    length: Option<StatedLength>,
    joiner: Option<Joiner>,
}

impl Workspace {
    pub fn new(encoder: &Encoder) -> Result<Self, Error> {
        let plan = &*encoder.plan;
        Ok(Self {
            row: Row::new(plan),
            buffers: Buffers::new(plan, encoder.framing),
            length: StatedLength::of(plan, encoder.framing),
            joiner: encoder.framing.joiner(plan)?,
        })
    }

    pub(super) fn job<'a>(&'a mut self, encoder: &'a Encoder, output: &'a mut Vec<u8>) -> Job<'a> {
        Job {
            encoder,
            row: &mut self.row,
            builder: RecordBuilder::new(&encoder.plan, encoder.framing, &mut self.buffers),
            length: self.length.as_ref(),
            joiner: self.joiner.as_mut(),
            output,
            ends: None,
            summary: Summary::default(),
            positions: Vec::new(),
        }
    }

    /// A job whose records follow those of other threads. If they share blocks, they are left
    /// bare, and `ends` says where each ends.
    pub fn shared_job<'a>(
        &'a mut self,
        encoder: &'a Encoder,
        output: &'a mut Vec<u8>,
        ends: &'a mut Vec<usize>,
    ) -> Job<'a> {
        Job {
            ends: encoder.framing.is_blocked().then_some(ends),
            ..self.job(encoder, output)
        }
    }

    /// Appends the open block.
    pub(super) fn finish(&mut self, output: &mut Vec<u8>) {
        if let Some(joiner) = &mut self.joiner {
            joiner.finish(output);
        }
    }
}

/// A run of rows on one thread.
pub(crate) struct Job<'a> {
    encoder: &'a Encoder,
    row: &'a mut Row,
    builder: RecordBuilder<'a>,
    length: Option<&'a StatedLength>,
    joiner: Option<&'a mut Joiner>,
    output: &'a mut Vec<u8>,
    ends: Option<&'a mut Vec<usize>>,
    pub summary: Summary,
    /// Of each record written, if any rule asks for the first or the last.
    pub positions: Vec<Positions>,
}

impl Job<'_> {
    /// Appends the record for the row that `fill` gives, and leaves its warnings in the row.
    #[inline]
    pub(super) fn write(
        &mut self,
        fill: impl FnOnce(&mut Row) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Encoder { plan, framing } = self.encoder;
        self.row.clear();
        fill(self.row)?;
        let record = match self.length {
            None => self.builder.build(self.row)?,
            Some(length) => length.build(&mut self.builder, self.row, plan)?,
        };
        framing.check(record, self.joiner.as_deref(), plan)?;
        match (&mut self.ends, &mut self.joiner) {
            (None, Some(joiner)) => joiner.write(record, self.output),
            _ => self.output.extend_from_slice(record),
        }
        if let Some(ends) = &mut self.ends {
            ends.push(self.output.len());
        }
        // A file of one kind has no places for the others.
        if self.builder.has_position_rules && plan.options.shaping.kind.is_none() {
            self.positions.push(self.builder.positions);
        }
        if let Some(column) = self.builder.null_binary
            && !self.summary.has_warned(NULL_BINARY)
        {
            let blanks = "it is null, and the blanks written for it will read back as a number";
            let warning = Error::data(Problem::UncertainValue, blanks).in_field(&column.name);
            self.row.warnings.push((NULL_BINARY, warning));
        }
        if let Some(column) = self.builder.overwritten
            && !self.summary.has_warned(OVERWRITTEN)
        {
            let taken = "it is blank, so a branch that shares its bytes was written in its place; --when says which branch a record has";
            let warning = Error::data(Problem::UncertainValue, taken).in_field(&column.name);
            self.row.warnings.push((OVERWRITTEN, warning));
        }
        Ok(())
    }

    /// One warning about the row just written.
    pub(super) fn take_warning(&mut self) -> Option<Error> {
        self.row.warnings.pop().map(|(_, warning)| warning)
    }

    /// Like [`write`](Self::write), but counts the row and heeds `on-error`. `place` says where it is.
    #[inline]
    pub(super) fn add(
        &mut self,
        fill: impl FnOnce(&mut Row) -> Result<(), Error>,
        place: impl Fn(Error) -> Error,
    ) -> Result<(), Error> {
        match self.write(fill) {
            Ok(()) => {
                self.summary.written += 1;
                for (kind, warning) in self.row.warnings.drain(..) {
                    self.summary.rounded += u64::from(kind == ROUNDED);
                    self.summary.warn(kind, || place(warning).to_string());
                }
            }
            Err(error) if self.encoder.plan.options.on_error == OnError::Fail => {
                return Err(place(error));
            }
            Err(error) => {
                self.summary.rejected += 1;
                let first = || format!("the first bad row was {}", place(error));
                self.summary.warn("bad row", first);
            }
        }
        Ok(())
    }

    #[inline]
    pub fn add_json(&mut self, line: Record<'_>, is_in_array: bool) -> Result<(), Error> {
        if line.data.trim_ascii().is_empty() {
            return Ok(());
        }
        let plan = &*self.encoder.plan;
        self.add(
            |row| json::parse(plan, line.data, row),
            |error| match is_in_array {
                true => error.in_record(line.number),
                false => error.on_line(line.number),
            },
        )
    }
}
