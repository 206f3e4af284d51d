//! Decodes chunks on one thread, and deals with their bad records.

use std::sync::Arc;

use drs::ByteMap;
use drs::decimal::Integer;

use super::walk::{Sink, Walk};
use crate::field::TextReader;
use crate::framing::Chunk;
use crate::options::{OnError, Recfm};
use crate::plan::{Column, Plan, Shape};
use crate::{Error, Framing, Summary};

/// What became of the records since it was last taken.
#[derive(Default)]
pub(super) struct Outcome {
    pub summary: Summary,
    pub rejects: Vec<Vec<u8>>,
    pub failure: Option<Error>,
}

pub(super) struct Worker<S> {
    pub sink: S,
    pub outcome: Outcome,
    plan: Arc<Plan>,
    framing: Framing,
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
            on_error: plan.options.on_error,
            shape: Shape::new(plan, framing.is_fixed()),
            reader: TextReader::new(&plan.page),
            shadow_map: plan.page.shadow_map(S::is_plain),
            shadow: Vec::new(),
            padded: Default::default(),
        }
    }

    /// Decodes the first `count` records of a chunk, or stops at a failure.
    pub fn decode(&mut self, chunk: &Chunk, count: usize) {
        let plan = &*self.plan;
        self.shadow.clear();
        self.shadow_map.append(&chunk.bytes, &mut self.shadow);
        for index in 0..count {
            let span = chunk.span(index);
            let (mut record, mut shadow) = (
                &chunk.bytes[span.bytes.clone()],
                &self.shadow[span.bytes.clone()],
            );
            if self.framing.recfm == Recfm::Text && record.len() < plan.root.size {
                for (padded, (bytes, blank)) in self
                    .padded
                    .iter_mut()
                    .zip([(record, plan.page.blank), (shadow, b' ')])
                {
                    bytes.clone_into(padded);
                    padded.resize(plan.root.size, blank);
                }
                [record, shadow] = self.padded.each_ref().map(Vec::as_slice);
            }
            let mut walk = Walk {
                plan,
                record,
                shadow,
                fixed: self.framing.is_fixed(),
                forgiving: self.on_error == OnError::Null,
                shape: &mut self.shape,
                reader: &mut self.reader,
                sink: &mut self.sink,
                forgiven: None,
            };
            let outcome = &mut self.outcome;
            let error = match walk.row().map(|()| walk.forgiven.take()) {
                Ok(None) => {
                    outcome.summary.written += 1;
                    continue;
                }
                Ok(Some((fields, first))) => {
                    outcome.summary.written += 1;
                    outcome.summary.nulled += fields;
                    first
                }
                Err(error) => {
                    self.sink.abandon_row();
                    outcome.summary.rejected += u64::from(self.on_error != OnError::Fail);
                    error
                }
            };
            let offset = span.offset + error.offset().unwrap_or(0);
            let error = error.at(offset).in_record(chunk.before + index as u64 + 1);
            if self.on_error == OnError::Fail {
                outcome.failure = Some(error);
                return;
            }
            outcome
                .summary
                .warning
                .get_or_insert_with(|| format!("the first bad record was {error}"));
            outcome.rejects.push(
                chunk.bytes[span.bytes.start..span.bytes.end + usize::from(span.line_end)].to_vec(),
            );
        }
    }
}

/// How many of a chunk's first `count` records are bad, and why the first is.
pub(crate) fn check(
    plan: &Arc<Plan>,
    framing: Framing,
    chunk: &Chunk,
    count: usize,
) -> (usize, Option<Error>) {
    if count == 0 {
        return (0, None);
    }
    let mut worker = Worker::new(plan, framing, Discard);
    worker.on_error = OnError::Fail;
    worker.decode(chunk, count);
    let first = worker.outcome.failure.take();
    if first.is_some() {
        worker.on_error = OnError::Skip;
        worker.decode(chunk, count);
    }
    // Redefined fields may all lie past the end, but that is no sign of the right framing.
    let empty = (0..count)
        .filter(|&index| framing.recfm != Recfm::Text && chunk.span(index).bytes.is_empty());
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
    fn float(&mut self, _: &Column, _: f64, _: bool) {}
}
