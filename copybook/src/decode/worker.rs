//! Decodes records one after another, and deals with the bad ones.

use std::sync::Arc;

use drs::ByteMap;
use drs::frame::{Batch, Record};

use super::carry::doubt_parent;
use super::nulls::NullCounts;
use super::printer::PrintFile;
use super::text_line::LineCheck;
use super::walk::Walk;
use super::{Carried, Event, Origin, Share, Sink, extras, push_fault};
use crate::field::TextReader;
use crate::options::OnError;
use crate::plan::{Plan, Position, Shape};
use crate::{Error, Framing, Summary};

/// What became of the records since it was last taken.
#[derive(Default)]
pub(crate) struct Outcome {
    pub summary: Summary,
    /// In their frames, but without descriptor words, which must be made anew.
    pub rejects: Vec<(Framing, Vec<u8>)>,
    /// A JSON line for each fault but the failure, if they are wanted.
    pub faults: Vec<u8>,
    pub failure: Option<Error>,
}

/// What became of one record.
pub(crate) enum Fate {
    Written,
    /// By a rule with `-`.
    LeftOut,
    /// It has its row, and a warning of some kind.
    Doubtful(&'static str, Error),
    /// It has its row, in which this many invalid fields became null.
    /// The errors are those of the first, or of all where faults are listed.
    Nulled(u64, Vec<Error>),
    Bad(Error),
}

impl Fate {
    /// Why the record is bad, if it is.
    #[inline]
    pub fn fault(&self) -> Option<&Error> {
        match self {
            Self::Nulled(_, errors) => errors.first(),
            Self::Bad(error) => Some(error),
            _ => None,
        }
    }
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
    /// Of the share in hand.
    origin: Option<Arc<Origin>>,
    carried: Carried,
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
            on_error: if S::FORGIVES {
                OnError::Null
            } else {
                plan.options.on_error
            },
            may_end_in_text: !framing.is_fixed(),
            starts_file: true,
            origin: None,
            carried: Carried::default(),
            shape: Shape::new(plan, framing.is_fixed()),
            reader: TextReader::new(plan.options.shaping.controls),
            shadow_map: plan.page.shadow_map(S::is_plain),
            shadow: Vec::new(),
            padded: Default::default(),
        }
    }

    pub fn decode_share(&mut self, share: &Share) {
        let Some(origin) = &share.origin else { return };
        if !Arc::ptr_eq(&origin.plan, &self.plan) || origin.framing != self.framing {
            self.turn_to(&origin.plan, origin.framing);
        }
        self.origin = Some(Arc::clone(origin));
        self.starts_file = share.starts_file;
        self.carried.clone_from(&share.carried);
        let mut summary = std::mem::take(&mut self.outcome.summary);
        summary.add(share.opening.clone());
        self.decode(&share.batch, share.count, share.ends_file);
        self.outcome
            .summary
            .name_file(origin.name.as_deref().filter(|_| origin.is_one_of_several));
        summary.add(std::mem::take(&mut self.outcome.summary));
        self.outcome.summary = summary;
        self.outcome.failure = self.outcome.failure.take().map(|it| origin.claim(it));
    }

    /// Gets ready for an input that is read in another way, into the same columns.
    fn turn_to(&mut self, plan: &Arc<Plan>, framing: Framing) {
        self.plan = Arc::clone(plan);
        self.framing = framing;
        self.lines = framing.is_lines(plan).then(|| LineCheck::new(plan));
        self.may_end_in_text = !framing.is_fixed();
        self.shape = Shape::new(plan, framing.is_fixed());
        self.shadow_map = plan.page.shadow_map(S::is_plain);
    }

    /// Decodes the first `count` records of a batch, or stops at a failure. `ends_file` says that
    /// the batch's last record is its file's.
    fn decode(&mut self, batch: &Batch, count: usize, ends_file: bool) {
        let shadow = self.shadow_of_batch(batch, count);
        // No warning may depend on which batches a thread happened to get.
        self.print_file = self.print_file.take().map(|_| PrintFile::default());
        for index in 0..count {
            let (record, range) = batch.get(index);
            let is_last = ends_file && index + 1 == batch.len();
            let fate = self.row(record, &shadow[range], is_last);
            self.sink.event(Event::Done {
                record,
                is_last,
                fate: &fate,
            });
            match fate {
                Fate::Written => self.outcome.summary.written += 1,
                Fate::Bad(error) if self.on_error == OnError::Fail => {
                    let has_bytes = error.bytes().is_some();
                    self.outcome.failure = Some(if has_bytes {
                        error
                    } else {
                        error.of_bytes(record.data)
                    });
                    break;
                }
                fate => self.go_past(record, fate),
            }
        }
        self.nulls.move_to(&mut self.outcome.summary, &self.plan);
        self.shadow = shadow;
    }

    /// Decodes a record of a stream that has no summary.
    pub fn decode_one(&mut self, record: Record<'_>, is_last: bool) -> Fate {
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

    /// Where a plan reads little text, the rest of the shadow is left as it happens to be.
    fn shadow_of_batch(&mut self, batch: &Batch, count: usize) -> Vec<u8> {
        let Some(spans) = &self.plan.sparse_text else {
            return self.shadow_of(&batch.bytes);
        };
        let mut shadow = std::mem::take(&mut self.shadow);
        shadow.resize(batch.bytes.len(), 0);
        for index in (0..count).take_while(|_| !spans.is_empty()) {
            let (record, range) = batch.get(index);
            let (length, shadow) = (range.len(), &mut shadow[range]);
            for span in spans
                .iter()
                .map(|it| it.start.min(length)..it.end.min(length))
            {
                self.shadow_map
                    .overwrite(&record.data[span.clone()], &mut shadow[span]);
            }
        }
        shadow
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
        let whole = record;
        let mut doubt = None;
        if let Some(file) = &mut self.print_file {
            let control = file.control_length(plan, self.framing, &mut self.shape, record.data);
            self.sink.event(Event::Control(control));
            doubt = file.take_doubt();
            record.data = &record.data[control..];
            record.offset += control as u64;
            shadow = &shadow[control..];
        }
        if !plan.carries.is_empty() {
            self.carried.note(plan, &mut self.shape, record.data);
        } else if S::TAKES_KINDS || !plan.omissions.is_empty() {
            self.shape.locate(plan, record.data);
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
        if S::TAKES_KINDS
            && let Ok(kinds) = &plan.kinds
        {
            // A record of no kind is bad, as the walk will find.
            self.sink
                .choose_kind(self.shape.kind(kinds, views[0], &plan.page).unwrap_or(0));
        }
        self.sink.start_row();
        let mut invalid_carry = None;
        if !plan.added.is_empty() || !plan.carries.is_empty() {
            let file = self.origin.as_ref().and_then(|it| it.name.as_deref());
            invalid_carry = extras::give(
                plan,
                whole,
                file,
                &self.carried,
                &mut self.reader,
                &mut self.sink,
            );
        }
        if is_last && plan.looks_ahead() && record.data.iter().all(|&it| it == plan.page.blank) {
            let message = "the last record has only blanks, and takes the rule `last:`";
            doubt = Some((
                "blank last record",
                Error::data(crate::Problem::UncertainValue, message),
            ));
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
            forgiven: 0,
            faults: Vec::new(),
            lists_faults: self.origin.as_ref().is_some_and(|it| it.lists_faults),
            redefined_nulls: &mut self.nulls.in_row,
            ends_with_branch: false,
            doubt: None,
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
            if self.on_error != OnError::Fail {
                doubt_parent(plan, &mut self.shape, record, &mut self.outcome.summary);
            }
            return Fate::Bad(place(error));
        }
        let doubt = doubt
            .or(invalid_carry.map(|it| ("invalid carry", it)))
            .or(walk.doubt.take().map(|it| ("blank binary", it)));
        let Walk {
            forgiven, faults, ..
        } = walk;
        self.nulls.count_row(record.number);
        while let Some((kind, warning)) = self.sink.take_doubt() {
            self.outcome
                .summary
                .warn(kind, || warning.in_record(record.number).to_string());
        }
        match (forgiven, doubt) {
            (0, None) => Fate::Written,
            (0, Some((kind, warning))) => Fate::Doubtful(kind, place(warning)),
            (count, _) => {
                doubt_parent(plan, &mut self.shape, record, &mut self.outcome.summary);
                Fate::Nulled(count, faults.into_iter().map(place).collect())
            }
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
        let errors = match fate {
            Fate::Written | Fate::LeftOut => return,
            Fate::Doubtful(kind, warning) => return summary.warn(kind, || warning.to_string()),
            Fate::Nulled(count, errors) => {
                summary.nulled += count;
                errors
            }
            Fate::Bad(error) => vec![error],
        };
        summary.warn("bad record", || {
            format!("the first bad record was {}", errors[0])
        });
        if let Some(origin) = self.origin.as_ref().filter(|it| it.lists_faults) {
            for error in &errors {
                push_fault(
                    error,
                    record.data,
                    origin.name.as_deref(),
                    &mut self.outcome.faults,
                );
            }
        }
        let kept = match self.framing.words() {
            Some(_) => record.data,
            None => record.framed,
        };
        self.outcome.rejects.push((self.framing, kept.to_vec()));
    }
}

/// What a trial knows or supposes of its records, beyond the plan.
pub(crate) struct Premises {
    pub ends_file: bool,
    /// Whether a record may end inside its text.
    pub may_be_short: bool,
    /// Whether tables are shrunk, if that is not as the plan says.
    pub shrunk: Option<bool>,
}

/// Decodes every record of a batch for `sink`. Gives how many are bad, and why the first is.
pub(crate) fn try_out<S: Sink>(
    plan: &Arc<Plan>,
    framing: Framing,
    batch: &Batch,
    premises: &Premises,
    sink: S,
) -> (S, usize, Option<Error>) {
    let mut worker = Worker::new(plan, framing, sink);
    worker.may_end_in_text &= premises.may_be_short;
    worker.shape.shrunk = premises.shrunk.unwrap_or(worker.shape.shrunk);
    worker.on_error = OnError::Fail;
    let shadow = worker.shadow_of(&batch.bytes);
    let mut bad = 0;
    let mut first = None;
    for index in 0..batch.len() {
        let (record, range) = batch.get(index);
        match worker.row(
            record,
            &shadow[range],
            premises.ends_file && index + 1 == batch.len(),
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
