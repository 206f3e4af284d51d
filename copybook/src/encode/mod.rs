//! From rows to records.

mod arrow;
mod csv;
mod json;
mod lines;
mod record;
mod row;

use std::fs::File;
use std::io::{Read, Write};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::ArrowError;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::framing::RecordWriter;
use crate::options::{OnError, Recfm};
use crate::parallel::{MOST_THREADS, in_order};
use crate::plan::Plan;
use crate::{Copybook, Error, Format, Framing, Options, Summary};
use lines::{Lines, Piece};
use record::RecordBuilder;
use row::Row;

/// About the memory for the rows, or the records, of one thread.
const SHARE: usize = 4 << 20;

/// Writes the files that one copybook describes. It uses all cores, and keeps the rows' order.
///
/// ```
/// use copybook::{Copybook, Encoder, Format, Options};
///
/// let copybook = Copybook::parse("01 R. 05 NAME PIC X(3). 05 DUE PIC S9(3)V99 COMP-3.")?;
/// let encoder = Encoder::new(&copybook, &Options::default())?;
/// let mut file = Vec::new();
/// let summary = encoder.write_text(Format::Csv, &b"NAME,DUE\nAl,-12.34\n"[..], &mut file)?;
/// assert_eq!(summary.read(), 1);
/// assert_eq!(file, b"\xC1\x93\x40\x01\x23\x4D");
///
/// let error = encoder.write_text(Format::Csv, &b"NAME,DUE\nAl,1000\n"[..], &mut file).unwrap_err();
/// assert_eq!((error.line(), error.field()), (Some(2), Some("DUE")));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Encoder {
    plan: Arc<Plan>,
    framing: Framing,
}

impl Encoder {
    /// Fails if the options do not suit the copybook.
    pub fn new(copybook: &Copybook, options: &Options) -> Result<Self, Error> {
        if options.on_error == OnError::Null {
            return Err(
                Error::options("a value that does not fit is never written as null")
                    .with_hint("use --on-error skip"),
            );
        }
        if options.skip_head > 0 || options.skip_tail > 0 {
            return Err(Error::options(
                "--skip-head and --skip-tail are for reading",
            ));
        }
        let plan = Arc::new(Plan::new(copybook, options)?);
        let recfm = options.recfm.unwrap_or(if options.rdw.is_some() {
            Recfm::Variable
        } else {
            Recfm::Fixed
        });
        let framing = Framing {
            recfm,
            rdw: options.rdw.unwrap_or_default(),
            length: options.lrecl.unwrap_or(plan.root.size),
        };
        Ok(Self { plan, framing })
    }

    /// How the records will be delimited.
    pub fn framing(&self) -> Framing {
        self.framing
    }

    /// Encodes JSON Lines or CSV, which may be gzip. Parquet needs [`write_parquet`](Self::write_parquet).
    pub fn write_text(
        &self,
        format: Format,
        input: impl Read + Send,
        output: &mut (dyn Write + Send),
    ) -> Result<Summary, Error> {
        let (plan, most) = (&*self.plan, self.rows_per_share());
        let mut lines = Lines::open(input, plan)?;
        match format {
            Format::JsonLines => self.run(
                |piece: &mut Piece| lines.next(piece, most),
                |piece, job| {
                    for (line, text) in piece
                        .lines()
                        .filter(|(_, text)| !text.trim_ascii().is_empty())
                    {
                        job.add(
                            |row| json::parse(plan, text, row),
                            |error| error.on_line(line),
                        )?;
                    }
                    Ok(())
                },
                output,
            ),
            Format::Csv => {
                let header = csv::Header::read(plan, &mut lines)?;
                self.run(
                    |piece: &mut Piece| lines.next(piece, most),
                    |piece, job| header.rows(piece, job),
                    output,
                )
            }
            Format::Parquet => Err(Error::options(
                "Parquet is read from a file, not from a stream",
            )),
        }
    }

    /// Encodes the rows of a Parquet file.
    pub fn write_parquet(
        &self,
        input: File,
        output: &mut (dyn Write + Send),
    ) -> Result<Summary, Error> {
        let reader = ParquetRecordBatchReaderBuilder::try_new(input)
            .and_then(|reader| reader.with_batch_size(self.rows_per_share()).build());
        self.write_batches(reader.map_err(unreadable)?, output)
    }

    /// Encodes Arrow batches, whose columns have the names that [`Decoder::schema`](crate::Decoder::schema) gives.
    pub fn write_batches(
        &self,
        mut batches: impl Iterator<Item = Result<RecordBatch, ArrowError>> + Send,
        output: &mut (dyn Write + Send),
    ) -> Result<Summary, Error> {
        let (mut rest, mut rows) = (None::<RecordBatch>, 0);
        let read = |share: &mut Option<(RecordBatch, u64)>| {
            let Some(batch) = rest
                .take()
                .map(Ok)
                .or_else(|| batches.next())
                .transpose()
                .map_err(unreadable)?
            else {
                return Ok(false);
            };
            let count = batch.num_rows().min(self.rows_per_share());
            rest = Some(batch.slice(count, batch.num_rows() - count))
                .filter(|rest| rest.num_rows() > 0);
            *share = Some((batch.slice(0, count), rows));
            rows += count as u64;
            Ok(true)
        };
        let convert = |share: &Option<(RecordBatch, u64)>, job: &mut Job<'_>| {
            share
                .iter()
                .try_for_each(|(batch, before)| arrow::rows(&self.plan, batch, *before, job))
        };
        self.run(read, convert, output)
    }

    fn rows_per_share(&self) -> usize {
        (SHARE
            / self
                .plan
                .row_weight()
                .max(self.plan.root.size)
                .max(self.framing.length))
        .max(1)
    }

    fn run<T: Default>(
        &self,
        mut read: impl FnMut(&mut T) -> Result<bool, Error> + Send,
        convert: impl Fn(&T, &mut Job<'_>) -> Result<(), Error> + Sync,
        output: &mut (dyn Write + Send),
    ) -> Result<Summary, Error> {
        let new_framer = || RecordWriter::new(self.framing, self.plan.options.blksize);
        let (mut framer, checker) = (new_framer()?, new_framer()?);
        let (mut summary, mut framed) = (Summary::default(), Vec::new());
        let result = in_order(
            self.plan.options.threads(MOST_THREADS),
            0,
            || (T::default(), Job::new(self, &checker), Ok(())),
            |(share, ..)| read(share),
            |(share, job, result)| *result = convert(share, job),
            |(_, job, result)| {
                framed.clear();
                let mut start = 0;
                for end in job.ends.drain(..).filter(|_| !checker.is_plain()) {
                    framer.write(
                        &job.records[std::mem::replace(&mut start, end)..end],
                        &mut framed,
                    );
                }
                output
                    .write_all(if checker.is_plain() {
                        &job.records
                    } else {
                        &framed
                    })
                    .map_err(Error::writing)?;
                job.records.clear();
                summary.add(std::mem::take(&mut job.summary));
                std::mem::replace(result, Ok(()))
            },
        );
        framed.clear();
        framer.finish(&mut framed);
        result
            .and(output.write_all(&framed).map_err(Error::writing))
            .map(|()| summary)
    }
}

fn unreadable(error: impl ToString) -> Error {
    let message = error.to_string();
    let compressed = message.contains("Disabled feature");
    let error = Error::data(format!("cannot read the rows: {message}"));
    if compressed {
        error.with_hint("write the Parquet file with Snappy, gzip, zstd or no compression")
    } else {
        error
    }
}

/// One thread's records.
struct Job<'a> {
    plan: &'a Plan,
    framer: &'a RecordWriter,
    row: Row,
    builder: RecordBuilder<'a>,
    line_end: Option<u8>,
    records: Vec<u8>,
    ends: Vec<usize>,
    summary: Summary,
}

impl<'a> Job<'a> {
    fn new(encoder: &'a Encoder, framer: &'a RecordWriter) -> Self {
        let (plan, framing) = (&*encoder.plan, encoder.framing);
        Self {
            plan,
            framer,
            row: Row::new(plan),
            builder: RecordBuilder::new(plan, framing),
            line_end: (framing.recfm == Recfm::Text).then(|| plan.page.byte(b'\n')),
            records: Vec::new(),
            ends: Vec::new(),
            summary: Summary::default(),
        }
    }

    /// Encodes the row that `fill` gives. `place` says where an error is.
    #[inline]
    fn add(
        &mut self,
        fill: impl FnOnce(&mut Row) -> Result<(), Error>,
        place: impl Fn(Error) -> Error,
    ) -> Result<(), Error> {
        self.row.clear();
        let built = fill(&mut self.row).and_then(|()| self.builder.build(&self.row));
        match built.and_then(|record| {
            self.framer
                .check(record, self.plan.options.lrecl, &self.plan.page)
                .map(|()| record)
        }) {
            Ok(record) => {
                self.records.extend_from_slice(record);
                self.records.extend(self.line_end);
                self.ends.push(self.records.len());
                self.summary.written += 1;
                if let (Some(column), None) = (self.builder.null_binary, &self.summary.warning) {
                    let blanks =
                        "it is null, and the blanks written for it will read back as a number";
                    self.row.warning = Some(Error::data(blanks).in_field(&column.name));
                }
                if let Some(warning) = self.row.warning.take() {
                    self.summary
                        .warning
                        .get_or_insert_with(|| place(warning).to_string());
                }
            }
            Err(error) if self.plan.options.on_error == OnError::Fail => return Err(place(error)),
            Err(error) => {
                self.summary.rejected += 1;
                self.summary
                    .warning
                    .get_or_insert_with(|| format!("the first bad row was {}", place(error)));
            }
        }
        Ok(())
    }
}
