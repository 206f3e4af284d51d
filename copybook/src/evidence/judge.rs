//! A sink that raises objections to the values that it is given.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hasher};
use std::sync::Arc;

use drs::decimal::Integer;

use super::objections::{Objection, Tally};
use crate::decode::{Event, Sink};
use crate::field::{Field, Number, Script, Storage, float};
use crate::options::Float;
use crate::plan::{Column, Holds, Plan};

/// Amounts, rates and measurements lie within this factor of 1.
const LARGEST_FLOAT: f64 = 1e20;
/// A number this many times smaller in the other byte order speaks for that order.
const FAR_SMALLER: u128 = 64;

/// What a sample's good records have shown.
#[derive(Clone, Copy, Default)]
pub(super) struct Findings {
    pub all: Tally,
    /// With each objection counted once for a record.
    pub by_record: Tally,
    /// The records with any strong objection.
    pub flawed: usize,
    /// The binary values that COBOL keeps within their pictures, and those of them that are far beyond.
    pub limited: (usize, usize),
    /// Equal for equal rows.
    pub digest: u64,
}

/// How the values of one binary field look in the other byte order.
#[derive(Clone, Copy, Default)]
struct Orders {
    nonzero: usize,
    smaller_swapped: usize,
    smaller_as_read: usize,
}

pub(super) struct Judge {
    plan: Arc<Plan>,
    findings: Findings,
    /// Of the record in hand, or of the branch in hand.
    current: Tally,
    /// For each open area with no rule: what came before it, and its best branch so far.
    areas: Vec<(Tally, Option<Tally>)>,
    orders: Vec<Orders>,
    /// What each padded table held last, by its column.
    tables: HashMap<usize, Vec<u8>>,
    /// A table with data in its unused room, until the next value shows whether it is missed.
    unused: Option<usize>,
    hasher: DefaultHasher,
}

impl Judge {
    pub fn new(plan: &Arc<Plan>) -> Self {
        Self {
            plan: Arc::clone(plan),
            findings: Findings::default(),
            current: Tally::default(),
            areas: Vec::new(),
            orders: vec![Orders::default(); plan.columns.len()],
            tables: HashMap::new(),
            unused: None,
            hasher: DefaultHasher::new(),
        }
    }

    pub fn findings(&self) -> Findings {
        let mut findings = self.findings;
        for (column, it) in self.orders.iter().enumerate() {
            if it.smaller_as_read == 0
                && it.smaller_swapped > 1
                && 2 * it.smaller_swapped >= it.nonzero
            {
                findings.all.raise(Objection::Swapped, column);
            }
        }
        findings.digest = self.hasher.finish();
        findings
    }

    fn binary(&mut self, column: &Column, number: &Number, size: usize, value: Integer) {
        let is_beyond = number.exceeds_picture(value);
        if is_beyond {
            self.current.raise(Objection::BeyondPicture, column.id);
        }
        if !self.areas.is_empty() {
            return;
        }
        if !number.is_native() {
            self.findings.limited.0 += 1;
            // A counter may have run a little past its picture.
            let half = Integer::new(false, value.magnitude() / 2);
            self.findings.limited.1 += usize::from(number.exceeds_picture(half));
        }
        // On a mainframe, round numbers such as 4096 are likelier than another byte order.
        if self.plan.page.ebcdic || value.magnitude() == 0 || size > 8 {
            return;
        }
        let stored = value.as_i128() / number.format.step() as i128;
        let swapped = (stored as u64).swap_bytes();
        let swapped = match number.format.is_signed() {
            true => u128::from((swapped as i64 >> (64 - 8 * size)).unsigned_abs()),
            false => u128::from(swapped >> (64 - 8 * size)),
        };
        let orders = &mut self.orders[column.id];
        orders.nonzero += 1;
        orders.smaller_swapped += usize::from(swapped * FAR_SMALLER <= stored.unsigned_abs());
        orders.smaller_as_read += usize::from(stored.unsigned_abs() * FAR_SMALLER <= swapped);
    }

    fn objection_to_text(&self, column: &Column, text: &str) -> Option<Objection> {
        let is_national = matches!(&column.holds, Holds::Value { field: Field::Text(it), .. } if matches!(it.script, Script::National(_)));
        let mut characters = text.chars();
        let first = characters.next()?;
        // High-values fill a field that holds nothing.
        if first.is_control()
            && text.len() > first.len_utf8()
            && characters.all(|it| it == first)
            && u32::from(first) > 0x7F
        {
            return None;
        }
        let is_line_end = |it| matches!(it, '\n' | '\r' | '\u{85}');
        let is_swapped_ascii =
            |it: char| u32::from(it) & 0xFF == 0 && (0x20..0x7F).contains(&(u32::from(it) >> 8));
        let is_foreign = self.plan.options.codepage.is_none()
            && !is_national
            && text.chars().filter(|it| !it.is_ascii()).count() > 1
            && !text.bytes().any(|it| it.is_ascii_alphanumeric());
        if text
            .chars()
            .any(|it| it.is_control() && !is_line_end(it) && !matches!(it, '\0' | '\t'))
        {
            Some(Objection::Control)
        } else if is_foreign
            || is_national && text.chars().count() > 1 && text.chars().all(is_swapped_ascii)
        {
            Some(Objection::Gibberish)
        } else if text.contains('\0') {
            Some(Objection::LowValue)
        } else {
            text.contains(is_line_end).then_some(Objection::LineEnd)
        }
    }

    /// INITIALIZE leaves zeros in unused room, and a program that does not clear it leaves the last record's.
    fn table(&mut self, column: usize, bytes: &[u8], used: usize) {
        let page = &self.plan.page;
        let earlier = self.tables.entry(column).or_default();
        let is_data = |&(index, &byte): &(usize, &u8)| {
            let is_zero =
                matches!(byte, 0x0C | 0x0F | 0xFF) || matches!(page.ascii(byte), b'0' | b'{');
            !page.is_padding(byte) && !is_zero && earlier.get(index) != Some(&byte)
        };
        if bytes.iter().enumerate().skip(used).any(|it| is_data(&it)) {
            self.unused.get_or_insert(column);
        }
        bytes.clone_into(earlier);
    }

    fn settle_unused(&mut self, is_missed: bool) {
        if let Some(column) = self.unused.take() {
            let objection = if is_missed {
                Objection::Unused
            } else {
                Objection::Stale
            };
            self.current.raise(objection, column);
        }
    }

    fn is_padding(&self, bytes: &[u8]) -> bool {
        bytes
            .iter()
            .all(|&byte| self.plan.page.is_padding(byte) || byte == 0xFF)
    }
}

impl Sink for Judge {
    const TAKES_EVENTS: bool = true;

    fn is_plain(_: u8) -> bool {
        true
    }

    fn start_row(&mut self) {
        self.current = Tally::default();
        self.areas.clear();
        self.unused = None;
    }

    fn end_row(&mut self) {
        self.settle_unused(false);
        self.findings.all += self.current;
        self.findings.by_record += self.current.once();
        self.findings.flawed += usize::from(self.current.strong() > 0);
        self.hasher.write_u8(b'\n');
    }

    fn abandon_row(&mut self) {}
    fn open(&mut self, _: &Column) {}
    fn close_group(&mut self, _: &Column) {}
    fn close_list(&mut self, _: &Column, _: usize) {}
    fn absent(&mut self, _: &Column) {}

    fn null(&mut self, column: &Column) {
        self.settle_unused(true);
        self.current.raise(Objection::Blank, column.id);
        self.hasher.write_u8(0);
    }

    fn text(&mut self, column: &Column, utf8: &[u8], plain: bool) {
        self.settle_unused(utf8.first().is_none_or(|&first| first == b' '));
        self.hasher.write(utf8);
        self.hasher.write_u8(0xFF);
        if utf8.starts_with(b" ") && !utf8.trim_ascii().is_empty() {
            self.current.raise(Objection::Indented, column.id);
        }
        if !plain
            && let Ok(text) = str::from_utf8(utf8)
            && let Some(objection) =
                self.objection_to_text(column, text.trim_end_matches([' ', '\0']))
        {
            self.current.raise(objection, column.id);
        }
    }

    fn number(&mut self, column: &Column, value: Integer, _: u8) {
        // Padding is a binary number, too.
        let is_padding = value.magnitude() == 0
            || matches!(&column.holds, Holds::Value { field: Field::Number(it), .. } if it.exceeds_picture(value));
        self.settle_unused(is_padding);
        self.hasher.write_i128(value.as_i128());
        if let Holds::Value {
            field: Field::Number(number),
            size,
        } = &column.holds
            && matches!(number.storage(), Storage::Binary(_))
        {
            self.binary(column, number, *size, value);
        }
    }

    fn float(&mut self, _: &Column, value: float::Value) {
        self.settle_unused(false);
        self.hasher.write_u64(value.to_f64().to_bits());
    }

    fn event(&mut self, event: Event<'_>) {
        match event {
            Event::Float { column, bytes, .. } if self.is_padding(bytes) => {
                self.current.raise(Objection::Blank, column)
            }
            Event::Float {
                column,
                bytes,
                value,
            } => {
                // A program's results start with a digit that is not 0.
                let is_unnormalised = self.plan.options.float() == Float::Ibm
                    && bytes[1] < 0x10
                    && bytes[0] & 0x7F != 0;
                let is_absurd =
                    value != 0.0 && !(1.0 / LARGEST_FLOAT..LARGEST_FLOAT).contains(&value.abs());
                if is_unnormalised || is_absurd {
                    self.current.raise(Objection::AbsurdFloat, column);
                }
            }
            Event::Table {
                column,
                bytes,
                used,
            } => self.table(column, bytes, used),
            Event::Slack => self.current.raise(Objection::Slack, 0),
            Event::Ignored(bytes) => {
                let is_line_end = |byte: &u8| matches!(byte, b'\r' | b'\n' | 0x15 | 0x25);
                let line_end = bytes
                    .iter()
                    .rev()
                    .take(2)
                    .take_while(|it| is_line_end(it))
                    .count();
                if !self.is_padding(&bytes[..bytes.len() - line_end]) {
                    self.current.raise(Objection::Ignored, 0);
                }
            }
            Event::CutText { column } => self.current.raise(Objection::CutText, column),
            Event::LowPadding { column } => self.current.raise(Objection::LowPadding, column),
            Event::Invalid { column } => self.current.raise(Objection::Invalid, column),
            Event::AreaStart => self.areas.push((std::mem::take(&mut self.current), None)),
            Event::BranchEnd => {
                self.settle_unused(false);
                let branch = std::mem::take(&mut self.current);
                let weight = |it: &Tally| (it.strong(), it.weak());
                if let Some((_, best)) = self.areas.last_mut()
                    && best.is_none_or(|best| weight(&branch) < weight(&best))
                {
                    *best = Some(branch);
                }
            }
            Event::AreaEnd => {
                if let Some((before, best)) = self.areas.pop() {
                    self.current = before;
                    self.current += best.unwrap_or_default();
                }
            }
            _ => {}
        }
    }
}
