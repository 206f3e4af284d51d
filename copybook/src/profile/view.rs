//! One record, with each of its bytes accounted for.

use std::ops::Range;

use drs::frame::Record;

use super::Fields;
use super::trace::{Cell, Value};
use crate::decode::Fate;
use crate::error::counted;
use crate::{Error, Problem};

/// What a page shows of a larger record.
const WINDOW_BYTES: usize = 4096;
const WINDOW_LINES: usize = 600;
pub(super) const LONGEST_VALUE: usize = 120;

/// A record, field by field.
pub struct RecordView {
    pub(super) number: u64,
    /// In the file.
    pub(super) offset: u64,
    pub(super) length: usize,
    /// The branches that rules picked.
    pub(super) kind: String,
    /// The record's bytes from `start` on: all of them, unless it was narrowed.
    pub(super) bytes: Vec<u8>,
    pub(super) start: usize,
    pub(super) lines: Vec<Line>,
    /// How many lines narrowing took.
    pub(super) omitted: usize,
    fault: Option<Error>,
    warnings: Vec<String>,
}

/// A field, or bytes that no field reads.
pub(super) struct Line {
    pub name: String,
    pub picture: String,
    /// Within the record's length.
    pub bytes: Range<usize>,
    pub offset: usize,
    pub value: Option<Value>,
    /// Whether it makes the record bad. A count or a key can do so with a valid value.
    pub is_fault: bool,
    /// Whether the record ends before it does.
    pub is_cut: bool,
}

impl Line {
    pub fn shown(&self, most: usize) -> String {
        match &self.value {
            None if self.is_fault => "invalid".into(),
            None => String::new(),
            Some(Value::Invalid {
                is_redefined: false,
            }) if self.is_cut => "invalid: past the record's end".into(),
            Some(value @ Value::Invalid { .. }) => value.shown(most),
            Some(value) if self.is_fault => format!("invalid: {}", value.shown(most)),
            Some(value) => value.shown(most),
        }
    }
}

impl RecordView {
    pub(super) fn new(
        record: Record<'_>,
        cells: Vec<Cell>,
        branches: Vec<String>,
        fate: Fate,
        fields: &Fields,
    ) -> Self {
        let length = record.data.len();
        let line = |cell: Cell| {
            let label = fields.get(cell.column)?;
            let subscripts: Vec<String> = cell.subscripts.iter().map(usize::to_string).collect();
            Some(Line {
                name: match subscripts.is_empty() {
                    true => label.name.clone(),
                    false => format!("{}({})", label.name, subscripts.join(",")),
                },
                picture: label.picture.clone(),
                bytes: cell.bytes.start.min(length)..cell.bytes.end.min(length),
                offset: cell.bytes.start,
                is_fault: cell.value
                    == Value::Invalid {
                        is_redefined: false,
                    },
                is_cut: cell.bytes.end > length,
                value: Some(cell.value),
            })
        };
        let mut view = Self {
            number: record.number,
            offset: record.offset,
            length,
            kind: branches.join(", "),
            bytes: record.data.to_vec(),
            start: 0,
            lines: with_gaps(cells.into_iter().filter_map(line).collect(), length),
            omitted: 0,
            fault: None,
            warnings: Vec::new(),
        };
        match fate {
            Fate::Written => {}
            Fate::LeftOut => view.kind = "left out by a --when rule".into(),
            Fate::Doubtful(_, warning) => view.warnings.push(warning.to_string()),
            Fate::Nulled(_, errors) => view.fault = errors.into_iter().next(),
            Fate::Bad(error) => view.stop_at(error),
        }
        view
    }

    /// Marks the field at which the walk had to give up.
    fn stop_at(&mut self, error: Error) {
        let at = error
            .offset()
            .map_or(0, |it| it.saturating_sub(self.offset) as usize);
        let is_surplus = matches!(error.problem(), Problem::LongRecord { .. });
        let is_culprit = |line: &&mut Line| match is_surplus {
            true => line.value.is_none() && line.bytes.contains(&at),
            false => line.value.is_some() && line.offset == at && error.field().is_some(),
        };
        if let Some(line) = self.lines.iter_mut().rfind(is_culprit) {
            line.is_fault = true;
        }
        self.fault = Some(error);
    }

    /// The error for a record that is not among the `records` that were read.
    pub(crate) fn missing(number: u64, records: u64) -> Error {
        let read = counted(records, "record");
        Error::data(
            Problem::WrongInput,
            format!("there is no record {number} in the {read} read"),
        )
    }

    /// Why the record is bad, if it is.
    pub fn fault(&self) -> Option<&Error> {
        self.fault.as_ref()
    }

    /// What deserves a look, in the record or in the way that its file is read.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    pub(crate) fn warn_first<'a>(&mut self, warnings: impl Iterator<Item = &'a str>) {
        self.warnings.splice(..0, warnings.map(String::from));
    }

    pub(crate) fn advise(&mut self, advise: impl Fn(Error) -> Error) {
        self.fault = self.fault.take().map(advise);
    }

    /// Such as `54 bytes at offset 108, CARD`.
    pub(super) fn place(&self) -> String {
        let comma = if self.kind.is_empty() { "" } else { ", " };
        let length = counted(self.length as u64, "byte");
        format!("{length} at offset {}{comma}{}", self.offset, self.kind)
    }

    /// Keeps what a page has room for: the start, or else what lies around the first fault.
    pub(super) fn narrowed(mut self) -> Self {
        let window = |focus: usize, all: usize, most: usize| {
            let start = if all <= most || focus < most / 2 {
                0
            } else {
                focus - most / 16
            };
            start..all.min(start + most)
        };
        let all = self.lines.len();
        let first_fault = |lines: &[Line]| lines.iter().position(|line| line.is_fault);
        let focus = first_fault(&self.lines).map_or(0, |index| self.lines[index].bytes.start);
        // The grid's rows start at multiples of 16.
        let bytes = window(focus & !15, self.length, WINDOW_BYTES);
        let is_whole = bytes.len() == self.length;
        self.lines.retain(|line| {
            is_whole || line.bytes.start <= bytes.end && line.bytes.end >= bytes.start
        });
        let kept = window(
            first_fault(&self.lines).unwrap_or(0),
            self.lines.len(),
            WINDOW_LINES,
        );
        self.lines = self.lines.drain(kept).collect();
        for line in &mut self.lines {
            if let Some(Value::Text(text)) = &mut line.value {
                *text = text.chars().take(LONGEST_VALUE + 1).collect();
            }
        }
        self.omitted = all - self.lines.len();
        self.start = bytes.start;
        self.bytes = self.bytes[bytes].to_vec();
        self
    }
}

/// Adds a line for each run of bytes that no field reads, before the first field that follows it.
fn with_gaps(fields: Vec<Line>, length: usize) -> Vec<Line> {
    let mut spans: Vec<Range<usize>> = fields.iter().map(|line| line.bytes.clone()).collect();
    spans.sort_by_key(|span| span.start);
    spans.push(length..length);
    let mut end = 0;
    let gaps = spans.into_iter().filter_map(|span| {
        let gap = end..span.start;
        end = end.max(span.end);
        (!gap.is_empty()).then(|| Line {
            name: "(not read)".into(),
            picture: String::new(),
            offset: gap.start,
            bytes: gap,
            value: None,
            is_fault: false,
            is_cut: false,
        })
    });
    let mut gaps = gaps.peekable();
    let mut lines = Vec::new();
    for field in fields {
        lines.extend(std::iter::from_fn(|| {
            gaps.next_if(|gap| gap.offset < field.offset)
        }));
        lines.push(field);
    }
    lines.extend(gaps);
    lines
}
