//! Rows as JSON Lines and as CSV.
//!
//! Every value is written with a comma after it, and whatever closes takes the last comma back.

use drs::decimal::Integer;

use super::Sink;
use crate::field::float;
use crate::field::numeral;
use crate::plan::{Column, Holds, Plan};

/// A sink whose rows are lines of text.
pub(crate) trait LineSink: Sink {
    fn new(plan: &Plan) -> Self;
    fn header(plan: &Plan) -> Vec<u8>;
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

    fn escape(&mut self, utf8: &[u8]) {
        const HEX: &[u8; 16] = b"0123456789abcdef";
        for &byte in utf8 {
            match byte {
                b'"' | b'\\' => self.text.extend([b'\\', byte]),
                b'\n' => self.text.extend(b"\\n"),
                b'\r' => self.text.extend(b"\\r"),
                b'\t' => self.text.extend(b"\\t"),
                ..b' ' => self.text.extend([
                    b'\\',
                    b'u',
                    b'0',
                    b'0',
                    HEX[usize::from(byte >> 4)],
                    HEX[usize::from(byte & 0xF)],
                ]),
                _ => self.text.push(byte),
            }
        }
    }
}

impl LineSink for JsonSink {
    fn new(_: &Plan) -> Self {
        Self::default()
    }

    fn header(_: &Plan) -> Vec<u8> {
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
            self.escape(utf8);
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
}

pub(crate) struct CsvSink {
    text: Vec<u8>,
    row_start: usize,
    excel: bool,
}

impl CsvSink {
    fn cell(&mut self, utf8: &[u8], plain: bool) {
        let quoted = !plain && utf8.iter().any(|byte| b",\"\r\n".contains(byte));
        self.text.extend(quoted.then_some(b'"'));
        self.text
            .extend((self.excel && would_not_stay_text(utf8)).then_some(b'\''));
        if quoted {
            for &byte in utf8 {
                self.text.extend((byte == b'"').then_some(byte));
                self.text.push(byte);
            }
            self.text.push(b'"');
        } else {
            self.text.extend_from_slice(utf8);
        }
        self.text.push(b',');
    }

    fn empty_cells(&mut self, count: usize) {
        self.text.resize(self.text.len() + count, b',');
    }
}

/// Whether a spreadsheet would take text for a number or a formula, or drop its first character.
fn would_not_stay_text(text: &[u8]) -> bool {
    text.first()
        .is_some_and(|first| b"=+-@'\t\r".contains(first) || text.iter().all(u8::is_ascii_digit))
}

impl LineSink for CsvSink {
    fn new(plan: &Plan) -> Self {
        Self {
            text: Vec::new(),
            row_start: 0,
            excel: plan.options.excel,
        }
    }

    fn header(plan: &Plan) -> Vec<u8> {
        let mut sink = Self::new(plan);
        if sink.excel {
            sink.text.extend("\u{FEFF}".bytes());
        }
        plan.headings()
            .iter()
            .for_each(|heading| sink.cell(heading.name.as_bytes(), false));
        sink.end_row();
        sink.text
    }

    fn lines(&mut self) -> &mut Vec<u8> {
        &mut self.text
    }
}

impl Sink for CsvSink {
    fn is_plain(character: u8) -> bool {
        !matches!(character, b'"' | b',')
    }

    fn start_row(&mut self) {
        self.row_start = self.text.len();
    }

    fn end_row(&mut self) {
        self.text.pop();
        // Readers skip a row with nothing in it.
        if self.text[self.row_start..]
            .iter()
            .all(|&byte| byte == b',' || byte == b' ')
        {
            let last = self
                .text
                .iter()
                .rposition(|&byte| byte != b' ')
                .map_or(0, |at| at + 1);
            self.text.insert(last.max(self.row_start), b'"');
            self.text.push(b'"');
        }
        self.text.push(b'\n');
    }

    fn abandon_row(&mut self) {
        self.text.truncate(self.row_start);
    }

    fn open(&mut self, _: &Column) {}

    fn close_group(&mut self, _: &Column) {}

    fn close_list(&mut self, column: &Column, count: usize) {
        if let Holds::Items { most, .. } = column.holds {
            self.empty_cells(column.width / most * (most - count));
        }
    }

    fn null(&mut self, column: &Column) {
        self.empty_cells(column.width);
    }

    #[inline]
    fn text(&mut self, _: &Column, utf8: &[u8], plain: bool) {
        self.cell(utf8, plain);
    }

    #[inline]
    fn number(&mut self, _: &Column, value: Integer, scale: u8) {
        numeral::print(value, scale, &mut self.text);
        self.text.push(b',');
    }

    fn float(&mut self, _: &Column, value: float::Value) {
        value.print(&mut self.text);
        self.text.push(b',');
    }
}
