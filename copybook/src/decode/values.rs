//! Rows as calls to a caller's own builder.

use drs::decimal::Integer;

use super::sink::Sink;
use crate::field::float;
use crate::plan::Column;

/// Is given each row's values in order. A `field` is an index into the [`Outline`](crate::Outline).
pub trait RowBuilder {
    /// A row starts.
    fn start_row(&mut self);
    /// The row that was started is bad, and is to be forgotten.
    fn abandon_row(&mut self);
    /// A group or a list starts.
    fn open(&mut self, field: usize);
    /// The latest group ends.
    fn close_group(&mut self, field: usize);
    /// The latest list ends, after `count` occurrences.
    fn close_list(&mut self, field: usize, count: usize);
    /// A value or a list is null.
    fn null(&mut self, field: usize);
    /// The field is in a branch that was not chosen.
    fn absent(&mut self, field: usize);
    /// Text.
    fn text(&mut self, field: usize, utf8: &[u8]);
    /// A number, in `units` of `scale` decimal places.
    fn number(&mut self, field: usize, units: i128, scale: u8);
    /// A floating-point number, as JSON would have it.
    fn float(&mut self, field: usize, numeral: &[u8]);
}

pub(crate) struct BuilderSink<B> {
    pub builder: B,
    numeral: Vec<u8>,
}

impl<B> BuilderSink<B> {
    pub fn new(builder: B) -> Self {
        Self {
            builder,
            numeral: Vec::new(),
        }
    }
}

impl<B: RowBuilder> Sink for BuilderSink<B> {
    fn is_plain(_: u8) -> bool {
        true
    }

    #[inline]
    fn start_row(&mut self) {
        self.builder.start_row();
    }

    fn end_row(&mut self) {}

    fn abandon_row(&mut self) {
        self.builder.abandon_row();
    }

    fn open(&mut self, column: &Column) {
        self.builder.open(column.id);
    }

    fn close_group(&mut self, column: &Column) {
        self.builder.close_group(column.id);
    }

    fn close_list(&mut self, column: &Column, count: usize) {
        self.builder.close_list(column.id, count);
    }

    fn null(&mut self, column: &Column) {
        self.builder.null(column.id);
    }

    fn absent(&mut self, column: &Column) {
        self.builder.absent(column.id);
    }

    #[inline]
    fn text(&mut self, column: &Column, utf8: &[u8], _: bool) {
        self.builder.text(column.id, utf8);
    }

    #[inline]
    fn number(&mut self, column: &Column, value: Integer, scale: u8) {
        self.builder.number(column.id, value.as_i128(), scale);
    }

    fn float(&mut self, column: &Column, value: float::Value) {
        self.numeral.clear();
        value.print(&mut self.numeral);
        self.builder.float(column.id, &self.numeral);
    }
}
