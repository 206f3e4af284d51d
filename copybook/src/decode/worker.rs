//! Decodes records one after another, and deals with the bad ones.

use std::sync::Arc;

use drs::ByteMap;
use drs::frame::{Batch, Record};

use super::Sink;
use super::nulls::NullCounts;
use super::printer::PrintFile;
use super::text_line::LineCheck;
use super::walk::Walk;
use crate::field::TextReader;
use crate::options::OnError;
use crate::plan::{Plan, Position, Shape};
use crate::{Error, Framing, Summary};

/// What became of the records since it was last taken.
#[derive(Default)]
pub(crate) struct Outcome {
    pub summary: Summary,
    /// In their frames, but without descriptor words, which must be made anew.
    pub rejects: Vec<Vec<u8>>,
    pub failure: Option<Error>,
}

/// Records for one worker.
#[derive(Default)]
pub(crate) struct Share {
    pub batch: Batch,
    /// Whether the record that is numbered 1 is its file's first.
    pub starts_file: bool,
    /// Whether its last record is known to be its file's.
    pub ends_file: bool,
}

/// What became of one record.
pub(super) enum Fate {
    Written,
    /// By a rule with `-`.
    LeftOut,
    /// It has its row, and a warning of some kind.
    Doubtful(&'static str, Error),
    /// It has its row, in which this many invalid fields became null.
    Nulled(u64, Error),
    Bad(Error),
}

pub(crate) struct Worker<S> {
    pub sink: S,
    pub outcome: Outcome,
    plan: Arc<Plan>,
    framing: Framing,
    /// For records that are lines of text.
    lines: Option<LineCheck>,
    print_file: Option<PrintFile>,
    nulls: NullCounts,
    on_error: OnError,
    may_end_in_text: bool,
    starts_file: bool,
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
            lines: framing.is_lines(plan).then(|| LineCheck::new(plan)),
            print_file: plan.options.is_print_file.then(PrintFile::default),
            nulls: NullCounts::default(),
            on_error: plan.options.on_error,
            may_end_in_text: !framing.is_fixed(),
            starts_file: true,
            shape: Shape::new(plan, framing.is_fixed()),
            reader: TextReader::default(),
            shadow_map: plan.page.shadow_map(S::is_plain),
            shadow: Vec::new(),
            padded: Default::default(),
        }
    }

    pub fn decode_share(&mut self, share: &Share) {
        self.starts_file = share.starts_file;
        self.decode(&share.batch, share.batch.len(), share.ends_file);
    }

    /// Decodes the first `count` records of a batch, or stops at a failure. `ends_file` says that
    /// the batch's last record is its file's.
    pub fn decode(&mut self, batch: &Batch, count: usize, ends_file: bool) {
        let shadow = self.shadow_of(&batch.bytes);
        // No warning may depend on which batches a thread happened to get.
        self.print_file = self.print_file.take().map(|_| PrintFile::default());
        for index in 0..count {
            let (record, range) = batch.get(index);
            match self.row(
                record,
                &shadow[range],
                ends_file && index + 1 == batch.len(),
            ) {
                Fate::Written => self.outcome.summary.written += 1,
                Fate::Bad(error) if self.on_error == OnError::Fail => {
                    self.outcome.failure = Some(error);
                    break;
                }
                fate => self.go_past(record, fate),
            }
        }
        self.nulls.move_to(&mut self.outcome.summary, &self.plan);
        self.shadow = shadow;
    }

    /// Decodes a record of a stream that has no summary.
    pub(super) fn decode_one(&mut self, record: Record<'_>, is_last: bool) -> Fate {
        let shadow = self.shadow_of(record.data);
        let fate = self.row(record, &shadow, is_last);
        self.shadow = shadow;
        match fate {
            Fate::Written => match self.nulls.news(&self.plan, record.number) {
                Some(warning) => Fate::Doubtful("first view", warning),
                None => fate,
            },
            _ => fate,
        }
    }

    fn shadow_of(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut shadow = std::mem::take(&mut self.shadow);
        shadow.clear();
        self.shadow_map.append(bytes, &mut shadow);
        shadow
    }

    #[inline(always)]
    fn row(&mut self, mut record: Record<'_>, mut shadow: &[u8], is_last: bool) -> Fate {
        let plan = &*self.plan;
        self.shape.position = Position {
            is_first: record.number == 1 && self.starts_file,
            is_last,
        };
        let mut doubt = None;
        if let Some(file) = &mut self.print_file {
            let control = file.control_length(plan, self.framing, &mut self.shape, record.data);
            doubt = file.take_doubt();
            record.data = &record.data[control..];
            record.offset += control as u64;
            shadow = &shadow[control..];
        }
        if !plan.omissions.is_empty() && self.shape.is_left_out(plan, record.data) {
            return Fate::LeftOut;
        }
        let mut views = [record.data, shadow];
        if let Some(lines) = &self.lines {
            doubt = lines.doubt(record.data);
            if record.data.len() < plan.root.size {
                let blanks = [plan.page.blank, b' '];
                for ((padded, bytes), blank) in self.padded.iter_mut().zip(views).zip(blanks) {
                    bytes.clone_into(padded);
                    padded.resize(plan.root.size, blank);
                }
                views = self.padded.each_ref().map(Vec::as_slice);
            }
        }
        let mut walk = Walk {
            plan,
            record: views[0],
            shadow: views[1],
            length: record.data.len(),
            fixed: self.framing.is_fixed(),
            may_end_in_text: self.may_end_in_text,
            forgiving: self.on_error == OnError::Null,
            shape: &mut self.shape,
            reader: &mut self.reader,
            sink: &mut self.sink,
            forgiven: None,
            redefined_nulls: &mut self.nulls.in_row,
            ends_with_branch: false,
        };
        let place = |error: Error| {
            let offset = record.offset + error.offset().unwrap_or(0);
            error.at(offset).in_record(record.number)
        };
        if let Err(mut error) = walk.row() {
            self.sink.abandon_row();
            self.nulls.in_row.clear();
            if let Some((_, cause)) = doubt {
                error = error.with_hint(cause);
            }
            return Fate::Bad(place(error));
        }
        let forgiven = walk.forgiven;
        self.nulls.count_row(record.number);
        match (forgiven, doubt) {
            (None, None) => Fate::Written,
            (Some((count, error)), _) => Fate::Nulled(count, place(error)),
            (None, Some((kind, warning))) => Fate::Doubtful(kind, place(warning)),
        }
    }

    #[cold]
    fn go_past(&mut self, record: Record<'_>, fate: Fate) {
        let summary = &mut self.outcome.summary;
        match fate {
            Fate::LeftOut => summary.left_out += 1,
            Fate::Bad(_) => summary.rejected += 1,
            _ => summary.written += 1,
        }
        let error = match fate {
            Fate::Written | Fate::LeftOut => return,
            Fate::Doubtful(kind, warning) => return summary.warn(kind, || warning.to_string()),
            Fate::Nulled(count, error) => {
                summary.nulled += count;
                error
            }
            Fate::Bad(error) => error,
        };
        summary.warn("bad record", || format!("the first bad record was {error}"));
        let kept = match self.framing.words() {
            Some(_) => record.data,
            None => record.framed,
        };
        self.outcome.rejects.push(kept.to_vec());
    }
}

/// Decodes every record of a batch for `sink`. Gives how many are bad, and why the first is.
///
/// Unless they `may_be_short`, records that end inside their text are bad.
pub(crate) fn try_out<S: Sink>(
    plan: &Arc<Plan>,
    framing: Framing,
    batch: &Batch,
    ends_file: bool,
    may_be_short: bool,
    sink: S,
) -> (S, usize, Option<Error>) {
    let mut worker = Worker::new(plan, framing, sink);
    worker.may_end_in_text &= may_be_short;
    worker.on_error = OnError::Fail;
    let shadow = worker.shadow_of(&batch.bytes);
    let mut bad = 0;
    let mut first = None;
    for index in 0..batch.len() {
        let (record, range) = batch.get(index);
        match worker.row(
            record,
            &shadow[range],
            ends_file && index + 1 == batch.len(),
        ) {
            Fate::Bad(error) => {
                bad += 1;
                first.get_or_insert(error);
            }
            // Redefined fields may all lie past the end, but that is no sign of the right framing.
            _ => bad += usize::from(worker.lines.is_none() && record.data.is_empty()),
        }
    }
    (worker.sink, bad, first)
}
