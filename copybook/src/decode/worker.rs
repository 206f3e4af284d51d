//! Decodes records one after another, and deals with the bad ones.

use std::sync::Arc;

use drs::ByteMap;
use drs::decimal::Integer;
use drs::frame::{Batch, Record};

use super::walk::{Sink, Walk};
use crate::field::TextReader;
use crate::field::float;
use crate::options::OnError;
use crate::plan::{Column, Plan, Shape};
use crate::{Error, Framing, Summary};

/// What became of the records since it was last taken.
#[derive(Default)]
pub(crate) struct Outcome {
    pub summary: Summary,
    /// In their frames, but without descriptor words, which must be made anew.
    pub rejects: Vec<Vec<u8>>,
    pub failure: Option<Error>,
}

/// What is wrong with a record.
pub(super) struct Flaw {
    pub error: Error,
    /// How many fields became null. With none, the record has no row.
    pub nulled: u64,
}

pub(crate) struct Worker<S> {
    pub sink: S,
    pub outcome: Outcome,
    plan: Arc<Plan>,
    framing: Framing,
    is_lines: bool,
    on_error: OnError,
    shape: Shape,
    reader: TextReader,
    shadow_map: ByteMap,
    shadow: Vec<u8>,
    /// A short line and its shadow, padded.
    padded: [Vec<u8>; 2],
}

impl<S: Sink> Worker<S> {
    pub fn new(plan: &Arc<Plan>, framing: Framing, sink: S) -> Self {
        Self {
            sink,
            outcome: Outcome::default(),
            plan: Arc::clone(plan),
            framing,
            is_lines: framing.is_lines(plan),
            on_error: plan.options.on_error,
            shape: Shape::new(plan, framing.is_fixed()),
            reader: TextReader::new(&plan.page),
            shadow_map: plan.page.shadow_map(S::is_plain),
            shadow: Vec::new(),
            padded: Default::default(),
        }
    }

    /// Decodes the first `count` records of a batch, or stops at a failure.
    pub fn decode(&mut self, batch: &Batch, count: usize) {
        let shadow = self.shadow_of(&batch.bytes);
        for index in 0..count {
            let (record, range) = batch.get(index);
            match self.row(record, &shadow[range]) {
                None => self.outcome.summary.written += 1,
                Some(flaw) if self.on_error == OnError::Fail => {
                    self.outcome.failure = Some(flaw.error);
                    break;
                }
                Some(flaw) => self.go_past(record, &flaw),
            }
        }
        self.shadow = shadow;
    }

    /// Decodes a record by itself, and counts nothing.
    pub(super) fn decode_one(&mut self, record: Record<'_>) -> Option<Flaw> {
        let shadow = self.shadow_of(record.data);
        let flaw = self.row(record, &shadow);
        self.shadow = shadow;
        flaw
    }

    fn shadow_of(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut shadow = std::mem::take(&mut self.shadow);
        shadow.clear();
        self.shadow_map.append(bytes, &mut shadow);
        shadow
    }

    #[inline(always)]
    fn row(&mut self, record: Record<'_>, shadow: &[u8]) -> Option<Flaw> {
        let plan = &*self.plan;
        let mut views = [record.data, shadow];
        if self.is_lines && record.data.len() < plan.root.size {
            let blanks = [plan.page.blank, b' '];
            for ((padded, bytes), blank) in self.padded.iter_mut().zip(views).zip(blanks) {
                bytes.clone_into(padded);
                padded.resize(plan.root.size, blank);
            }
            views = self.padded.each_ref().map(Vec::as_slice);
        }
        let mut walk = Walk {
            plan,
            record: views[0],
            shadow: views[1],
            fixed: self.framing.is_fixed(),
            may_end_in_text: !self.framing.has_recfm(),
            forgiving: self.on_error == OnError::Null,
            shape: &mut self.shape,
            reader: &mut self.reader,
            sink: &mut self.sink,
            forgiven: None,
        };
        let (nulled, error) = match walk.row() {
            Ok(()) => walk.forgiven?,
            Err(error) => {
                self.sink.abandon_row();
                (0, error)
            }
        };
        let offset = record.offset + error.offset().unwrap_or(0);
        let error = error.at(offset).in_record(record.number);
        Some(Flaw { error, nulled })
    }

    #[cold]
    fn go_past(&mut self, record: Record<'_>, flaw: &Flaw) {
        let summary = &mut self.outcome.summary;
        match flaw.nulled {
            0 => summary.rejected += 1,
            _ => summary.written += 1,
        }
        summary.nulled += flaw.nulled;
        let first = || format!("the first bad record was {}", flaw.error);
        summary.warn("bad record", first);
        let kept = match self.framing.words() {
            Some(_) => record.data,
            None => record.framed,
        };
        self.outcome.rejects.push(kept.to_vec());
    }
}

/// How many of a batch's first `count` records are bad, and why the first is.
pub(crate) fn check(
    plan: &Arc<Plan>,
    framing: Framing,
    batch: &Batch,
    count: usize,
) -> (usize, Option<Error>) {
    if count == 0 {
        return (0, None);
    }
    let mut worker = Worker::new(plan, framing, Discard);
    worker.on_error = OnError::Fail;
    worker.decode(batch, count);
    let first = worker.outcome.failure.take();
    if first.is_some() {
        worker.on_error = OnError::Skip;
        worker.decode(batch, count);
    }
    // Redefined fields may all lie past the end, but that is no sign of the right framing.
    let empty = (0..count).filter(|&index| !worker.is_lines && batch.get(index).0.data.is_empty());
    (
        empty.count().max(worker.outcome.summary.rejected as usize),
        first,
    )
}

struct Discard;

impl Sink for Discard {
    fn is_plain(_: u8) -> bool {
        true
    }
    fn start_row(&mut self) {}
    fn end_row(&mut self) {}
    fn abandon_row(&mut self) {}
    fn open(&mut self, _: &Column) {}
    fn close_group(&mut self, _: &Column) {}
    fn close_list(&mut self, _: &Column, _: usize) {}
    fn null(&mut self, _: &Column) {}
    fn text(&mut self, _: &Column, _: &[u8], _: bool) {}
    fn number(&mut self, _: &Column, _: Integer, _: u8) {}
    fn float(&mut self, _: &Column, _: float::Value) {}
}
