//! Takes one record apart: where each field lies, and what it holds.

use std::ops::Range;
use std::sync::Arc;

use drs::decimal::Integer;
use drs::frame::Record;

use super::words::visible;
use super::{Fields, RecordView};
use crate::Framing;
use crate::decode::{Event, Sink, Worker};
use crate::field::{float, numeral};
use crate::plan::{Column, Holds, Plan};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Value {
    Text(String),
    /// As a row spells it.
    Number(String),
    Null,
    Invalid {
        is_redefined: bool,
    },
}

impl Value {
    pub fn text(utf8: &[u8]) -> Self {
        Self::Text(String::from_utf8_lossy(utf8).into_owned())
    }

    pub fn number(value: Integer, scale: u8) -> Self {
        Self::Number(numeral::to_string(value, scale))
    }

    pub fn float(value: float::Value) -> Self {
        let mut digits = Vec::new();
        value.print(&mut digits);
        Self::Number(String::from_utf8_lossy(&digits).into_owned())
    }

    /// Text is quoted, so that its blanks show, and cut after `most` characters.
    pub fn shown(&self, most: usize) -> String {
        match self {
            Self::Text(text) => format!("\"{}\"", visible(text, most)),
            Self::Number(digits) => digits.clone(),
            Self::Null => "null".into(),
            Self::Invalid {
                is_redefined: false,
            } => "invalid".into(),
            Self::Invalid { is_redefined: true } => "invalid, but redefined".into(),
        }
    }
}

/// One occurrence of a field.
pub(super) struct Cell {
    pub column: usize,
    /// From 1, and from the outside in.
    pub subscripts: Vec<usize>,
    /// They may reach past the record's end.
    pub bytes: Range<usize>,
    pub value: Value,
}

pub(crate) struct Tracer {
    worker: Worker<Trace>,
    fields: Fields,
}

impl Tracer {
    pub fn new(plan: &Arc<Plan>, framing: Framing) -> Self {
        Self {
            worker: Worker::new(plan, framing, Trace::default()),
            fields: Fields::new(plan),
        }
    }

    pub fn view(&mut self, record: Record<'_>, is_last: bool) -> RecordView {
        let fate = self.worker.decode_one(record, is_last);
        let trace = std::mem::take(&mut self.worker.sink);
        RecordView::new(record, trace.cells, trace.branches, fate, &self.fields)
    }

    pub(super) fn cells(&mut self, record: Record<'_>, is_last: bool) -> Vec<Cell> {
        self.worker.decode_one(record, is_last);
        std::mem::take(&mut self.worker.sink).cells
    }

    pub(super) fn into_fields(self) -> Fields {
        self.fields
    }
}

#[derive(Default)]
struct Trace {
    cells: Vec<Cell>,
    /// Those that rules picked, outside any list.
    branches: Vec<String>,
    /// The bytes before the layout's first.
    start: usize,
    /// The column and the bytes of the value that comes next.
    span: Option<(usize, Range<usize>)>,
    /// For each open list, its item's column and the occurrence in hand.
    lists: Vec<(usize, usize)>,
}

impl Trace {
    fn begin(&mut self, column: &Column) {
        if let Some((_, occurrence)) = self.lists.last_mut().filter(|(item, _)| *item == column.id)
        {
            *occurrence += 1;
        }
    }

    fn push(&mut self, column: &Column, value: Value) {
        self.begin(column);
        if let Some((_, bytes)) = self.span.take().filter(|(id, _)| *id == column.id) {
            self.cells.push(Cell {
                column: column.id,
                subscripts: self
                    .lists
                    .iter()
                    .map(|&(_, occurrence)| occurrence)
                    .collect(),
                bytes: self.start + bytes.start..self.start + bytes.end,
                value,
            });
        }
    }
}

impl Sink for Trace {
    const FORGIVES: bool = true;

    fn is_plain(_: u8) -> bool {
        true
    }

    fn start_row(&mut self) {}

    fn end_row(&mut self) {}

    fn abandon_row(&mut self) {}

    fn open(&mut self, column: &Column) {
        self.begin(column);
        if let Holds::Items { item, .. } = column.holds {
            self.lists.push((item, 0));
        }
    }

    fn close_group(&mut self, _: &Column) {}

    fn close_list(&mut self, _: &Column, _: usize) {
        self.lists.pop();
    }

    fn null(&mut self, column: &Column) {
        self.push(column, Value::Null);
    }

    fn absent(&mut self, _: &Column) {}

    fn text(&mut self, column: &Column, utf8: &[u8], _: bool) {
        self.push(column, Value::text(utf8));
    }

    fn number(&mut self, column: &Column, value: Integer, scale: u8) {
        self.push(column, Value::number(value, scale));
    }

    fn float(&mut self, column: &Column, value: float::Value) {
        self.push(column, Value::float(value));
    }

    fn event(&mut self, event: Event<'_>) {
        match event {
            Event::Control(length) => self.start = length,
            Event::Span { column, start, end } => self.span = Some((column, start..end)),
            Event::Branch(name) if self.lists.is_empty() => self.branches.push(name.into()),
            Event::Fault {
                column,
                is_redefined,
            } => {
                if let Some(cell) = self.cells.last_mut().filter(|it| it.column == column) {
                    cell.value = Value::Invalid { is_redefined };
                }
            }
            _ => {}
        }
    }
}
