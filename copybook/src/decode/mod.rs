//! From records to rows.

mod arrow;
mod lines;
mod parquet;
mod walk;
mod worker;

use std::io::{Read, Write};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use crate::framing::{Chunk, Chunks, Cutter, RecordWriter, Source, detect};
use crate::options::Recfm;
use crate::parallel::{MOST_THREADS, in_order};
use crate::plan::Plan;
use crate::{Copybook, Error, ErrorKind, Format, Framing, Options, Split, Summary};
use arrow::ArrowSink;
use lines::{CsvSink, JsonSink, LineSink};
pub(crate) use worker::check;
use worker::{Outcome, Worker};

/// Reads the files that one copybook describes.
#[derive(Clone, Debug)]
pub struct Decoder {
    plan: Arc<Plan>,
}

impl Decoder {
    /// Fails if the options do not suit the copybook.
    pub fn new(copybook: &Copybook, options: &Options) -> Result<Self, Error> {
        Ok(Self {
            plan: Arc::new(Plan::new(copybook, options)?),
        })
    }

    /// The Arrow schema of its rows.
    pub fn schema(&self) -> SchemaRef {
        self.plan.schema()
    }

    /// Reads the start of a file, which may be gzip, to find its framing. Its `length` helps with that.
    pub fn open<'a>(
        &self,
        input: impl Read + Send + 'a,
        length: Option<u64>,
    ) -> Result<Records<'a>, Error> {
        let mut source = Source::open(input, length, &self.plan.options)?;
        let framing = detect::framing(&self.plan, &mut source)?;
        let doubt = detect::doubt(&self.plan, &mut source, framing);
        let cutter = Cutter::new(framing, Some(&self.plan), self.plan.options.skip_head);
        Ok(Records {
            doubt,
            ..self.records(source, cutter)
        })
    }

    /// Divides a file of `length` bytes into ranges of about `size`. Only the start of a file of
    /// fixed records is read, and all of any other.
    pub fn split(
        &self,
        input: impl Read + Send,
        length: u64,
        size: u64,
    ) -> Result<Vec<Split>, Error> {
        let mut source = Source::open(input, Some(length), &self.plan.options)?;
        let framing = detect::framing(&self.plan, &mut source)?;
        Split::all(&self.plan, source, framing, size)
    }

    /// Reads one range of a file from `input`, which stands at its start. Errors give offsets and
    /// record numbers in the whole file.
    pub fn open_split<'a>(&self, input: impl Read + Send + 'a, split: &Split) -> Records<'a> {
        let mut cutter = Cutter::new(split.framing, Some(&self.plan), split.bytes.start);
        cutter.records = split.before;
        self.records(
            Source::bare(Box::new(input.take(split.bytes.end - split.bytes.start))),
            cutter,
        )
    }

    fn records<'a>(&self, source: Source<'a>, cutter: Cutter) -> Records<'a> {
        Records {
            chunks: Chunks::new(source, cutter, &self.plan),
            plan: Arc::clone(&self.plan),
            doubt: None,
        }
    }
}

/// An open file of records.
pub struct Records<'a> {
    plan: Arc<Plan>,
    chunks: Chunks<'a>,
    /// A warning about the detected framing.
    doubt: Option<String>,
}

impl<'a> Records<'a> {
    /// How the records are delimited.
    pub fn framing(&self) -> Framing {
        self.chunks.cutter.framing
    }

    /// Writes every row, in order, using all cores. Records that `on-error` lets go are kept in
    /// `rejects`, in the input's framing.
    pub fn write(
        self,
        format: Format,
        output: &mut (dyn Write + Send),
        rejects: Option<&mut (dyn Write + Send)>,
    ) -> Result<Summary, Error> {
        let mut framing = self.framing();
        if framing.recfm == Recfm::Blocked && self.plan.root.size > u16::MAX.into() {
            framing.recfm = Recfm::Spanned;
        }
        let framer = RecordWriter::new(framing, self.plan.options.blksize)?;
        let mut tally = Tally {
            summary: Summary {
                warning: self.doubt.clone(),
                ..Summary::default()
            },
            rejects: rejects.map(|output| (framer, output)),
        };
        match format {
            Format::JsonLines => self.write_lines::<JsonSink>(output, &mut tally)?,
            Format::Csv => self.write_lines::<CsvSink>(output, &mut tally)?,
            Format::Parquet => parquet::write(self, output, &mut tally)?,
        }
        tally.keep(|framer, bytes| framer.finish(bytes))?;
        Ok(tally.summary)
    }

    fn write_lines<S: LineSink>(
        mut self,
        output: &mut (dyn Write + Send),
        tally: &mut Tally<'_>,
    ) -> Result<(), Error> {
        let (plan, framing) = (&self.plan, self.framing());
        output.write_all(&S::header(plan)).map_err(Error::writing)?;
        in_order(
            plan.options.threads(MOST_THREADS),
            2,
            || (Chunk::default(), Worker::new(plan, framing, S::new(plan))),
            |(chunk, _)| self.chunks.next(chunk),
            |(chunk, worker)| worker.decode(chunk, chunk.len()),
            |(_, worker)| {
                output
                    .write_all(worker.sink.lines())
                    .map_err(Error::writing)?;
                worker.sink.lines().clear();
                tally.add(&mut worker.outcome)
            },
        )
    }

    /// The rows as Arrow batches, each decoded on the caller's thread when it is asked for.
    pub fn batches(self) -> Batches<'a> {
        let mut worker = Worker::new(&self.plan, self.framing(), ArrowSink::new(&self.plan));
        worker.outcome.summary.warning.clone_from(&self.doubt);
        Batches {
            records: self,
            chunk: Chunk::default(),
            worker,
            ended: false,
        }
    }
}

/// The counts so far, and where bad records go.
struct Tally<'a> {
    summary: Summary,
    rejects: Option<(RecordWriter, &'a mut (dyn Write + Send))>,
}

impl Tally<'_> {
    fn add(&mut self, outcome: &mut Outcome) -> Result<(), Error> {
        let Outcome {
            summary,
            rejects,
            failure,
        } = std::mem::take(outcome);
        self.summary.add(summary);
        self.keep(|framer, bytes| {
            rejects
                .iter()
                .for_each(|record| framer.write(record, bytes))
        })?;
        failure.map_or(Ok(()), Err)
    }

    fn keep(&mut self, frame: impl FnOnce(&mut RecordWriter, &mut Vec<u8>)) -> Result<(), Error> {
        let Some((framer, output)) = &mut self.rejects else {
            return Ok(());
        };
        let mut bytes = Vec::new();
        frame(framer, &mut bytes);
        output
            .write_all(&bytes)
            .map_err(|error| Error::io(ErrorKind::WriteRejects, error))
    }
}

/// A lazy stream of Arrow batches. It ends after an error.
pub struct Batches<'a> {
    records: Records<'a>,
    chunk: Chunk,
    worker: Worker<ArrowSink>,
    ended: bool,
}

impl Batches<'_> {
    /// About the memory that a batch may take.
    const WEIGHT: usize = 16 << 20;

    /// The counts so far.
    pub fn summary(&self) -> &Summary {
        &self.worker.outcome.summary
    }
}

impl Iterator for Batches<'_> {
    type Item = Result<RecordBatch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let worker = &mut self.worker;
        while !self.ended && worker.sink.rows() * self.records.plan.row_weight() < Self::WEIGHT {
            match self.records.chunks.next(&mut self.chunk) {
                Ok(true) => worker.decode(&self.chunk, self.chunk.len()),
                Ok(false) => self.ended = true,
                Err(error) => worker.outcome.failure = Some(error),
            }
            worker.outcome.rejects.clear();
            self.ended |= worker.outcome.failure.is_some();
        }
        match worker.sink.rows() {
            0 => worker.outcome.failure.take().map(Err),
            _ => Some(worker.sink.take()),
        }
    }
}
