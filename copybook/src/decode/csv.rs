//! Rows as CSV, or with tabs as TSV. Each cell has a delimiter after it, until the row ends.

use drs::decimal::Integer;

use super::kinds::Table;
use super::{LineSink, Sink, spreadsheet};
use crate::field::{Field, Grain, Moment, float, numeral};
use crate::plan::{Column, Holds, Plan};
use crate::{Error, Format, Problem};

pub(crate) struct CsvSink {
    text: Vec<u8>,
    row_start: usize,
    delimiter: u8,
    excel: bool,
    /// The cell that is quoted in a row that is all blank.
    quoted_cell: usize,
    /// The first field of the row in hand that holds a NUL.
    nul_in: Option<String>,
    has_warned: bool,
    /// The first field of the row in hand whose number a spreadsheet would round.
    rounded_in: Option<String>,
    looks_for_rounding: bool,
}

impl CsvSink {
    fn cell(&mut self, utf8: &[u8], plain: bool) {
        let quoted = !plain
            && utf8
                .iter()
                .any(|byte| [self.delimiter, b'"', b'\r', b'\n'].contains(byte));
        self.text.extend(quoted.then_some(b'"'));
        self.text
            .extend((self.excel && spreadsheet::would_change(utf8)).then_some(b'\''));
        if quoted {
            for &byte in utf8 {
                self.text.extend((byte == b'"').then_some(byte));
                self.text.push(byte);
            }
            self.text.push(b'"');
        } else {
            self.text.extend_from_slice(utf8);
        }
        self.text.push(self.delimiter);
    }

    #[cold]
    fn quote_one_cell(&mut self) {
        let mut cells = self.text[self.row_start..].split(|&byte| byte == self.delimiter);
        let before: usize = cells
            .by_ref()
            .take(self.quoted_cell)
            .map(|it| it.len() + 1)
            .sum();
        let start = self.row_start + before;
        let end = start + cells.next().map_or(0, <[u8]>::len);
        self.text.insert(end, b'"');
        self.text.insert(start, b'"');
    }

    fn empty_cells(&mut self, count: usize) {
        self.text.resize(self.text.len() + count, self.delimiter);
    }
}

/// Which of a column's cells is the last that holds text.
fn last_text_cell(plan: &Plan, id: usize) -> Option<usize> {
    let column = &plan.columns[id];
    match &column.holds {
        Holds::Value { field, .. } => {
            (matches!(field, Field::Text(_)) && column.grain.is_none()).then_some(0)
        }
        &Holds::Items { item, .. } => {
            Some(column.width - plan.columns[item].width + last_text_cell(plan, item)?)
        }
        Holds::Members(members) => {
            let mut start = column.width;
            members.iter().rev().find_map(|&member| {
                start -= plan.columns[member].width;
                Some(start + last_text_cell(plan, member)?)
            })
        }
    }
}

impl Table for CsvSink {}

impl LineSink for CsvSink {
    fn in_format(plan: &Plan, format: Format) -> Self {
        let last = plan.columns[0].width - 1;
        // PostgreSQL takes `""` for text, so it must not stand for a null number.
        let quoted_cell = if plan.options.excel {
            None
        } else {
            last_text_cell(plan, 0)
        };
        Self {
            text: Vec::new(),
            row_start: 0,
            delimiter: if format == Format::Tsv { b'\t' } else { b',' },
            excel: plan.options.excel,
            quoted_cell: quoted_cell.unwrap_or(last),
            nul_in: None,
            has_warned: false,
            rounded_in: None,
            looks_for_rounding: plan.options.excel,
        }
    }

    fn header(plan: &Plan, format: Format) -> Vec<u8> {
        let mut sink = Self::in_format(plan, format);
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
        let row = &self.text[self.row_start..];
        // Readers skip a row with nothing in it, and PostgreSQL stops at a row of `\.` alone.
        if row
            .iter()
            .all(|&byte| byte == self.delimiter || byte == b' ')
            || row == b"\\."
        {
            self.quote_one_cell();
        }
        self.text.push(b'\n');
    }

    fn abandon_row(&mut self) {
        self.text.truncate(self.row_start);
        self.nul_in = None;
        self.rounded_in = None;
    }

    #[inline]
    fn take_doubt(&mut self) -> Option<(&'static str, Error)> {
        if let Some(field) = self.rounded_in.take() {
            self.looks_for_rounding = false;
            let message = format!(
                "a spreadsheet keeps only 15 digits of this number; --field {field}=text keeps them all"
            );
            let warning = Error::data(Problem::UncertainValue, message).in_field(&field);
            return Some(("long number", warning));
        }
        let field = self.nul_in.take()?;
        self.has_warned = true;
        let message = "its text holds a NUL, at which PostgreSQL merges rows and SQLite cuts the text; --controls blank makes it a blank, and --field NAME=hex keeps the bytes";
        Some((
            "NUL",
            Error::data(Problem::UncertainValue, message).in_field(&field),
        ))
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
    fn text(&mut self, column: &Column, utf8: &[u8], plain: bool) {
        if !plain && !self.has_warned && utf8.contains(&0) {
            self.nul_in.get_or_insert_with(|| column.name.clone());
        }
        self.cell(utf8, plain);
    }

    #[inline]
    fn number(&mut self, column: &Column, value: Integer, scale: u8) {
        if self.looks_for_rounding && spreadsheet::would_round(value.magnitude()) {
            self.rounded_in.get_or_insert_with(|| column.name.clone());
        }
        numeral::print(value, scale, &mut self.text);
        self.text.push(self.delimiter);
    }

    fn moment(&mut self, _: &Column, moment: Moment, grain: Grain) {
        moment.print(grain, &mut self.text);
        self.text.push(self.delimiter);
    }

    fn float(&mut self, _: &Column, value: float::Value) {
        value.print(&mut self.text);
        self.text.push(self.delimiter);
    }
}
