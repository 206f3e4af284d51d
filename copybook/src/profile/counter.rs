//! The sink that sees every record.

use drs::decimal::Integer;
use drs::frame::Record;

use super::census::{Census, MOST_LISTED};
use super::collector::Wishes;
use super::sample::rank;
use crate::decode::{Event, Fate, Sink};
use crate::field::float;
use crate::plan::{Column, Holds, Plan};
use crate::{Error, Problem};

pub(crate) struct Counter<'a> {
    pub(super) census: Census,
    /// Records that may be worth showing. Only the collector, which sees them in order, can tell.
    pub(super) examples: Vec<Copied>,
    pub(super) sample: Vec<Copied>,
    wishes: &'a Wishes,
    /// The branches that rules picked in the record in hand.
    kind: String,
    /// How many lists are open. A branch inside one says nothing of the record's kind.
    depth: usize,
}

/// A record that outlives its batch.
pub(super) struct Copied {
    data: Vec<u8>,
    offset: u64,
    pub number: u64,
    pub is_last: bool,
    pub is_bad: bool,
}

impl Copied {
    pub fn record(&self) -> Record<'_> {
        Record {
            data: &self.data,
            framed: &self.data,
            offset: self.offset,
            number: self.number,
        }
    }
}

impl<'a> Counter<'a> {
    pub fn new(plan: &Plan, wishes: &'a Wishes) -> Self {
        Self {
            census: Census::new(plan),
            examples: Vec::new(),
            sample: Vec::new(),
            wishes,
            kind: String::new(),
            depth: 0,
        }
    }

    #[inline]
    fn count_record(&mut self, record: Record<'_>, is_last: bool, fate: &Fate) {
        let (census, wishes) = (&mut self.census, self.wishes);
        let mut is_example =
            census.lengths.count(&record.data.len(), record) && census.lengths.len() <= MOST_LISTED;
        match fate {
            Fate::LeftOut => self.kind += "(left out)",
            Fate::Bad(error)
                if self.kind.is_empty() && error.problem() == Problem::NoRuleMatches =>
            {
                self.kind += "(no rule matches)"
            }
            _ => {}
        }
        if !self.kind.is_empty() {
            is_example |= census.kinds.count(self.kind.as_str(), record);
            self.kind.clear();
        }
        let fault = fate.fault();
        if let Some(error) = fault {
            is_example |= census.faults.count(&cause(error), record) || wishes.wants_bad_records();
        }
        let copy = |length: usize| Copied {
            data: record.data[..length.min(record.data.len())].to_vec(),
            offset: record.offset,
            number: record.number,
            is_last,
            is_bad: fault.is_some(),
        };
        if is_example || wishes.wants(record.number) {
            self.examples.push(copy(usize::MAX));
        }
        if wishes.samples(rank(record.number)) {
            self.sample.push(copy(wishes.sampled_bytes));
        }
    }
}

/// What is wrong, in words that like faults share.
#[cold]
fn cause(error: &Error) -> String {
    let field = error.field().and_then(|name| name.split('(').next());
    match (error.problem(), field) {
        (Problem::ShortRecord { .. }, Some(field)) => {
            format!("{field}: the record is too short for it")
        }
        (Problem::LongRecord { .. }, _) => "the record is longer than its layout".into(),
        (problem, Some(field)) => format!("{field}: {problem}"),
        (problem, None) => problem.to_string(),
    }
}

impl Sink for Counter<'_> {
    const FORGIVES: bool = true;

    fn is_plain(_: u8) -> bool {
        true
    }

    fn start_row(&mut self) {
        self.depth = 0;
    }

    fn end_row(&mut self) {}

    /// What could be read of a bad record stays counted.
    fn abandon_row(&mut self) {}

    #[inline]
    fn open(&mut self, column: &Column) {
        self.depth += usize::from(matches!(column.holds, Holds::Items { .. }));
    }

    fn close_group(&mut self, _: &Column) {}

    fn close_list(&mut self, _: &Column, _: usize) {
        self.depth -= 1;
    }

    #[inline]
    fn null(&mut self, column: &Column) {
        self.census.fields[column.id].nulls += 1;
    }

    fn absent(&mut self, _: &Column) {}

    #[inline]
    fn text(&mut self, column: &Column, utf8: &[u8], _: bool) {
        let counts = &mut self.census.fields[column.id];
        if utf8.iter().all(|&byte| byte == b' ') {
            counts.blanks += 1;
        } else {
            counts.values += 1;
            counts.text(utf8);
        }
    }

    #[inline]
    fn number(&mut self, column: &Column, value: Integer, scale: u8) {
        let counts = &mut self.census.fields[column.id];
        counts.values += 1;
        counts.number(value, scale);
    }

    fn float(&mut self, column: &Column, value: float::Value) {
        let counts = &mut self.census.fields[column.id];
        counts.values += 1;
        counts.float(value);
    }

    #[inline(always)]
    fn event(&mut self, event: Event<'_>) {
        match event {
            Event::Fault {
                column,
                is_redefined,
            } => {
                let counts = &mut self.census.fields[column];
                counts.nulls -= 1;
                counts.invalid += 1;
                counts.is_redefined = is_redefined;
            }
            Event::Branch(name) if self.depth == 0 => {
                if !self.kind.is_empty() {
                    self.kind.push_str(", ");
                }
                self.kind.push_str(name);
            }
            Event::Done {
                record,
                is_last,
                fate,
            } => self.count_record(record, is_last, fate),
            _ => {}
        }
    }
}
