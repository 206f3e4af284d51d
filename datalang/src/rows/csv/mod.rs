//! A member as a line of CSV, under a header.

mod columns;
mod reader;

pub(super) use reader::{Reader, delimiter, starts_with_own_header};

use super::{Element, ElementKind, Gap, RowLayout, RowVisitor};
use crate::error::Result;
use crate::number::Number;

pub(super) fn header(layout: &RowLayout) -> Vec<u8> {
    let mut line = Vec::new();
    let mut writer = Writer::new(&mut line);
    for heading in columns::Columns::of(layout).headings() {
        writer.cell(heading.as_bytes());
    }
    writer.end_row();
    line
}

/// Writes a comma after every cell, and the end of the row takes the last one back.
pub(super) struct Writer<'a> {
    lines: &'a mut Vec<u8>,
    row_start: usize,
}

impl<'a> Writer<'a> {
    pub fn new(lines: &'a mut Vec<u8>) -> Self {
        let row_start = lines.len();
        Self { lines, row_start }
    }

    fn cell(&mut self, text: &[u8]) {
        if text
            .iter()
            .any(|byte| matches!(byte, b',' | b'"' | b'\r' | b'\n'))
        {
            self.lines.push(b'"');
            for part in text.split_inclusive(|&byte| byte == b'"') {
                self.lines.extend_from_slice(part);
                self.lines.extend(part.last().filter(|&&byte| byte == b'"'));
            }
            self.lines.push(b'"');
        } else {
            self.lines.extend_from_slice(text);
        }
        self.lines.push(b',');
    }

    fn empty_cells(&mut self, count: usize) {
        self.lines.resize(self.lines.len() + count, b',');
    }

    fn end_row(&mut self) {
        self.lines.pop();
        let row = &self.lines[self.row_start..];
        // Readers skip a row with nothing in it, so its last cell is quoted.
        if row.iter().all(|byte| matches!(byte, b',' | b' ')) {
            let last_cell = self.row_start + row.trim_ascii_end().len();
            self.lines.insert(last_cell, b'"');
            self.lines.push(b'"');
        }
        self.lines.push(b'\n');
        self.row_start = self.lines.len();
    }
}

impl RowVisitor for Writer<'_> {
    fn open(&mut self, _: &Element) {}

    fn close(&mut self, element: &Element, count: usize) {
        match element.kind {
            ElementKind::List { size, .. } => {
                self.empty_cells(element.values / size * (size - count))
            }
            _ if element.id == RowLayout::ROW => self.end_row(),
            _ => {}
        }
    }

    fn gap(&mut self, element: &Element, _: Gap) {
        self.empty_cells(element.values);
    }

    fn text(&mut self, _: &Element, text: &[u8]) -> Result<()> {
        self.cell(text);
        Ok(())
    }

    fn number(&mut self, _: &Element, units: i128, scale: u8) -> Result<()> {
        Number { units, scale }.print(self.lines);
        self.lines.push(b',');
        Ok(())
    }

    fn float(&mut self, _: &Element, numeral: &str) {
        self.cell(numeral.as_bytes());
    }
}
