//! Adds up what the threads counted, in the file's order, and picks the records to show.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use super::census::{Census, MOST_LISTED};
use super::chart::Frequencies;
use super::counter::Copied;
use super::sample::Sample;
use super::{Counter, Profile, RecordView, Tracer};
use crate::field::Page;
use crate::plan::Plan;
use crate::{Error, Framing, Summary};

const FIRST_RECORDS: usize = 10;
const BAD_RECORDS: usize = 50;
const SAMPLED_RECORDS: usize = 5000;
/// Tracing is slow, so a wide layout has fewer of each: no more than rows of this weight.
const TRACED_WEIGHT: usize = 12 << 20;

/// Which records the counters are to copy. They may copy too many, but never too few.
pub(crate) struct Wishes {
    first_records: u64,
    wanted: Option<u64>,
    bad_records: AtomicBool,
    highest_rank: AtomicU64,
    /// No field lies further into a record.
    pub(super) sampled_bytes: usize,
}

impl Wishes {
    #[inline]
    pub(super) fn wants(&self, number: u64) -> bool {
        number <= self.first_records || Some(number) == self.wanted
    }

    pub(super) fn wants_bad_records(&self) -> bool {
        self.bad_records.load(Relaxed)
    }

    #[inline]
    pub(super) fn samples(&self, rank: u64) -> bool {
        rank <= self.highest_rank.load(Relaxed)
    }
}

pub(crate) struct Collector {
    pub wishes: Arc<Wishes>,
    plan: Arc<Plan>,
    tracer: Tracer,
    census: Census,
    sample: Sample,
    examples: Vec<RecordView>,
    /// How many more bad records are shown.
    bad_records: usize,
    /// How many more are shown for being the first of a kind, or the first with a fault.
    first_cases: usize,
}

impl Collector {
    /// `wanted` is a record to show in any case.
    pub fn new(plan: &Arc<Plan>, framing: Framing, wanted: Option<u64>) -> Self {
        let affordable = (TRACED_WEIGHT / plan.row_weight()).max(2);
        Self {
            wishes: Arc::new(Wishes {
                first_records: FIRST_RECORDS.min(affordable) as u64,
                wanted,
                bad_records: AtomicBool::new(true),
                highest_rank: AtomicU64::new(u64::MAX),
                // A printer's control character may come first.
                sampled_bytes: plan.root.size + 1,
            }),
            plan: Arc::clone(plan),
            tracer: Tracer::new(plan, framing),
            census: Census::new(plan),
            sample: Sample::new(SAMPLED_RECORDS.min(affordable)),
            examples: Vec::new(),
            bad_records: BAD_RECORDS.min(affordable),
            first_cases: (2 * MOST_LISTED).min(affordable),
        }
    }

    /// Empties a counter, whose records follow those before.
    pub fn add(&mut self, counter: &mut Counter<'_>) {
        self.census.add(&mut counter.census);
        for copied in counter.examples.drain(..) {
            if self.admits(&copied) {
                let view = self.tracer.view(copied.record(), copied.is_last);
                self.examples.push(view.narrowed());
            }
        }
        counter
            .sample
            .drain(..)
            .for_each(|it| self.sample.offer(it));
        self.wishes.bad_records.store(self.bad_records > 0, Relaxed);
        self.wishes
            .highest_rank
            .store(self.sample.highest_rank(), Relaxed);
    }

    fn admits(&mut self, copied: &Copied) -> bool {
        let Census {
            kinds,
            lengths,
            faults,
            ..
        } = &self.census;
        let number = copied.number;
        let is_first_case = || {
            let lengths_are_kinds = kinds.len() == 0 && lengths.len() <= MOST_LISTED;
            kinds.starts_with(number)
                || faults.starts_with(number)
                || lengths_are_kinds && lengths.starts_with(number)
        };
        if self.wishes.wants(number) {
            return true;
        } else if copied.is_bad && self.bad_records > 0 {
            self.bad_records -= 1;
        } else if self.first_cases > 0 && is_first_case() {
            self.first_cases -= 1;
        } else {
            return false;
        }
        true
    }

    /// `advise` adds to an error what is known of the file as a whole.
    pub fn finish(
        mut self,
        reading: String,
        summary: Summary,
        failure: Option<Error>,
        advise: impl Fn(Error) -> Error,
    ) -> Result<Profile, Error> {
        let wanted = self.wishes.wanted;
        if let Some(number) =
            wanted.filter(|&it| !self.examples.iter().any(|view| view.number == it))
        {
            return Err(
                failure.unwrap_or_else(|| RecordView::missing(number, self.census.records()))
            );
        }
        let mut frequencies = vec![Frequencies::default(); self.plan.columns.len()];
        for copied in self.sample.records() {
            for cell in self.tracer.cells(copied.record(), copied.is_last) {
                frequencies[cell.column].count(cell.value);
            }
        }
        self.examples
            .iter_mut()
            .for_each(|view| view.advise(&advise));
        Ok(Profile {
            reading,
            summary,
            fields: self.tracer.into_fields(),
            census: self.census,
            charts: frequencies
                .into_iter()
                .map(Frequencies::into_chart)
                .collect(),
            sampled: self.sample.records().len(),
            examples: self.examples,
            wanted,
            characters: characters(&self.plan.page),
            failure,
        })
    }
}

fn characters(page: &Page) -> String {
    let character = |byte: u8| match page.single_byte {
        Some(table) => table.decode(byte),
        None => Some(char::from(page.ascii(byte))),
    };
    let is_seen =
        |it: &char| *it == ' ' || !it.is_control() && !it.is_whitespace() && *it != '\u{AD}';
    (0..=u8::MAX)
        .map(|byte| character(byte).filter(is_seen).unwrap_or('·'))
        .collect()
}
