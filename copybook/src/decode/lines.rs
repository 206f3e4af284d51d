//! Rows as lines of text, and as JSON Lines in particular.
//!
//! Every value is written with a comma after it, and whatever closes takes the last comma back.

use drs::decimal::Integer;

use super::Sink;
use super::kinds::Table;
use crate::Format;
use crate::field::{Grain, Moment, float, numeral};
use crate::plan::{Column, Holds, Plan};

/// A sink whose rows are lines of text.
pub(crate) trait LineSink: Sink {
    fn in_format(plan: &Plan, format: Format) -> Self;
    fn header(plan: &Plan, format: Format) -> Vec<u8>;
    fn lines(&mut self) -> &mut Vec<u8>;
}

#[derive(Default)]
pub(crate) struct JsonSink {
    text: Vec<u8>,
    row_start: usize,
}

impl JsonSink {
    #[inline]
    fn close(&mut self, closer: [u8; 2]) {
        self.text.pop_if(|last| *last == b',');
        self.text.extend_from_slice(&closer);
    }
}

fn escape(utf8: &[u8], text: &mut Vec<u8>) {
    const HEX: &[u8; 16] = b"0123456789abcdef";
    for &byte in utf8 {
        match byte {
            b'"' | b'\\' => text.extend([b'\\', byte]),
            b'\n' => text.extend(b"\\n"),
            b'\r' => text.extend(b"\\r"),
            b'\t' => text.extend(b"\\t"),
            ..b' ' => text.extend([
                b'\\',
                b'u',
                b'0',
                b'0',
                HEX[usize::from(byte >> 4)],
                HEX[usize::from(byte & 0xF)],
            ]),
            _ => text.push(byte),
        }
    }
}

pub(super) fn push_json_string(utf8: &[u8], text: &mut Vec<u8>) {
    text.push(b'"');
    escape(utf8, text);
    text.push(b'"');
}

impl Table for JsonSink {}

impl LineSink for JsonSink {
    fn in_format(_: &Plan, _: Format) -> Self {
        Self::default()
    }

    fn header(_: &Plan, _: Format) -> Vec<u8> {
        Vec::new()
    }

    fn lines(&mut self) -> &mut Vec<u8> {
        &mut self.text
    }
}

impl Sink for JsonSink {
    fn is_plain(character: u8) -> bool {
        !matches!(character, b'"' | b'\\')
    }

    #[inline]
    fn start_row(&mut self) {
        self.row_start = self.text.len();
        self.text.push(b'{');
    }

    #[inline]
    fn end_row(&mut self) {
        self.close(*b"}\n");
    }

    fn abandon_row(&mut self) {
        self.text.truncate(self.row_start);
    }

    fn open(&mut self, column: &Column) {
        self.text.extend_from_slice(&column.key);
        self.text
            .push(if matches!(column.holds, Holds::Items { .. }) {
                b'['
            } else {
                b'{'
            });
    }

    fn close_group(&mut self, _: &Column) {
        self.close(*b"},");
    }

    fn close_list(&mut self, _: &Column, _: usize) {
        self.close(*b"],");
    }

    fn null(&mut self, column: &Column) {
        self.text.extend_from_slice(&column.key);
        self.text.extend_from_slice(b"null,");
    }

    fn absent(&mut self, _: &Column) {}

    #[inline]
    fn text(&mut self, column: &Column, utf8: &[u8], plain: bool) {
        self.text.extend_from_slice(&column.key);
        self.text.push(b'"');
        if plain {
            self.text.extend_from_slice(utf8);
        } else {
            escape(utf8, &mut self.text);
        }
        self.text.extend_from_slice(b"\",");
    }

    #[inline]
    fn number(&mut self, column: &Column, value: Integer, scale: u8) {
        self.text.extend_from_slice(&column.key);
        numeral::print(value, scale, &mut self.text);
        self.text.push(b',');
    }

    fn float(&mut self, column: &Column, value: float::Value) {
        self.text.extend_from_slice(&column.key);
        value.print(&mut self.text);
        self.text.push(b',');
    }

    fn moment(&mut self, column: &Column, moment: Moment, grain: Grain) {
        self.text.extend_from_slice(&column.key);
        self.text.push(b'"');
        moment.print(grain, &mut self.text);
        self.text.extend_from_slice(b"\",");
    }
}
