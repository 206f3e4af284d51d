//! Encodes a file of rows.

use std::io::{Read, Write};

use drs::frame::{Alphabet, Batch, Joiner};
use drs::source::{Detection, detect_in_text, strip_utf8_mark};

use super::Source;
use super::chunks::Chunks;
use super::json_array::ArrayReader;
use super::parallel::{MOST_THREADS, in_order};
use super::utf16::Utf16Reader;
use crate::encode::rounded::ROUNDED;
use crate::encode::{Job, Order, Positions, RowNames, Workspace, csv, is_filler, json, lines};
use crate::error::counted;
use crate::options::When;
use crate::{Encoder, Error, Format, Problem, Summary};

/// About the memory for the rows, or the records, of one thread.
const SHARE: usize = 4 << 20;
/// How much shows the line ends and the delimiter.
const START: usize = 256 << 10;

impl Encoder {
    /// Encodes JSON Lines, a JSON array of rows, CSV or TSV, which may be compressed. Parquet needs
    /// [`write_parquet`](Self::write_parquet), and Arrow [`write_arrow`](Self::write_arrow).
    pub fn write_text(
        &self,
        format: Format,
        input: impl Read + Send,
        output: &mut (dyn Write + Send),
    ) -> Result<Summary, Error> {
        if matches!(format, Format::Parquet | Format::Arrow) {
            let name = if format == Format::Arrow {
                "Arrow"
            } else {
                "Parquet"
            };
            return Err(Error::options(format!(
                "{name} is read from a file, not from a stream"
            )));
        }
        let (mut source, mut alphabet) = open_text(input)?;
        let start = strip_utf8_mark(source.sample(START).0);
        let delimiter = match format {
            Format::Csv => Some(csv::Header::delimiter_in(start)),
            Format::Tsv => Some(b'\t'),
            _ => None,
        };
        let json_names = delimiter
            .is_none()
            .then(|| json::row_names(&self.plan, start));
        let is_array = delimiter.is_none() && start.trim_ascii_start().starts_with(b"[");
        if is_array {
            source = source.through(|input| Box::new(ArrayReader::new(input)));
            alphabet = Alphabet::Ascii;
        }
        let cutter = lines::cutter(&self.plan, alphabet, delimiter);
        let mut chunks = Chunks::new(source, cutter, 1, |fault| {
            lines::explain(&self.plan, &fault)
        });
        let (line, headings) = match delimiter {
            Some(delimiter) => self.headings(&mut chunks, delimiter)?,
            None => (0, Vec::new()),
        };
        let names = json_names.unwrap_or_else(|| RowNames {
            names: headings
                .iter()
                .filter(|it| !it.is_empty())
                .cloned()
                .collect(),
            is_flat: true,
            has_fillers: headings.iter().any(|it| is_filler(it)),
        });
        let encoder = self.fitted(&names)?;
        let mut header = delimiter.map(|it| csv::Header::new(&encoder.plan, it));
        if let Some(header) = &mut header {
            header
                .name_columns(&headings)
                .map_err(|error| error.on_line(line))?;
        }
        chunks.most = self.rows_per_share();
        RecordFile::write(&encoder, output, |file| {
            loop {
                file.add(
                    |batch: &mut Batch| chunks.next_at_hand(batch),
                    |batch, job| match &header {
                        Some(header) => batch
                            .records()
                            .try_for_each(|line| header.add_row(line, job)),
                        None => batch
                            .records()
                            .try_for_each(|line| job.add_json(line, is_array)),
                    },
                )?;
                if !chunks.resume() {
                    return Ok(());
                }
                file.output.flush().map_err(Error::writing)?;
            }
        })
    }

    /// The names of a CSV file's columns, after the number of their line. `chunks` give one line each.
    fn headings(
        &self,
        chunks: &mut Chunks<'_>,
        delimiter: u8,
    ) -> Result<(u64, Vec<String>), Error> {
        let header = csv::Header::new(&self.plan, delimiter);
        let mut batch = Batch::default();
        while chunks.next(&mut batch)? {
            for line in batch.records() {
                if let Some(names) = header
                    .names_in(line)
                    .map_err(|it| it.on_line(line.number))?
                {
                    return Ok((line.number, names));
                }
            }
        }
        Ok((0, Vec::new()))
    }

    pub(super) fn rows_per_share(&self) -> usize {
        let record = self
            .plan
            .root
            .size
            .max(self.framing().record_length().unwrap_or(0));
        (SHARE / self.plan.row_weight().max(record)).max(1)
    }
}

/// The text as UTF-8, and how its lines end.
fn open_text<'a>(input: impl Read + Send + 'a) -> Result<(Source<'a>, Alphabet), Error> {
    let mut source = Source::unpacked(input)?;
    source.look_ahead(8, |start| {
        detect_in_text(start, false) != Detection::NeedsInput
    })?;
    let (start, _) = source.sample(5);
    if matches!(start, [b'P', b'A', b'R', b'1', ..0x20]) {
        return Err(Error::data(Problem::WrongInput, "the input is Parquet")
            .with_hint("use --from parquet"));
    }
    if source.sample(8).0 == b"ARROW1\0\0" || start.starts_with(&[0xFF; 4]) {
        return Err(
            Error::data(Problem::WrongInput, "the input is Arrow").with_hint("use --from arrow")
        );
    }
    if let Some(order) = detect_in_text(start, true).utf16() {
        source = source.through(|input| Box::new(Utf16Reader::new(input, order)));
    }
    source.look_ahead(START, |start| start.trim_ascii_start().contains(&b'\n'))?;
    let (start, whole) = source.sample(START);
    let ends_in_cr =
        !start.contains(&b'\n') && (whole || start.contains(&b'\r') && !start.ends_with(b"\r"));
    let alphabet = if ends_in_cr {
        Alphabet::AsciiCr
    } else {
        Alphabet::Ascii
    };
    Ok((source, alphabet))
}

/// Where the records of all threads go.
pub(super) struct RecordFile<'a> {
    encoder: &'a Encoder,
    output: &'a mut (dyn Write + Send),
    /// For records that share blocks. Each thread frames any others itself.
    joiner: Option<Joiner>,
    blocks: Vec<u8>,
    order: Order,
    summary: Summary,
}

/// One thread's rows and records.
struct Share<T> {
    rows: T,
    workspace: Option<Workspace>,
    records: Vec<u8>,
    ends: Vec<usize>,
    positions: Vec<Positions>,
    summary: Summary,
    failure: Option<Error>,
}

impl<'a> RecordFile<'a> {
    /// Even if `fill` fails, the records before the failure are written.
    pub fn write(
        encoder: &'a Encoder,
        output: &'a mut (dyn Write + Send),
        fill: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<Summary, Error> {
        let mut file = Self {
            encoder,
            output,
            joiner: encoder
                .framing()
                .joiner(&encoder.plan)?
                .filter(Joiner::has_blocks),
            blocks: Vec::new(),
            order: Order::default(),
            summary: Summary::default(),
        };
        let filled = fill(&mut file).and_then(|()| file.order.finish());
        let is_dropped = |rule: &When| rule.trigger.is_position() && rule.group.is_none();
        if encoder.plan.options.when.iter().any(is_dropped) {
            let lacks = "the file lacks the records that first:- and last:- left out; with those rules, decode would now leave out rows";
            file.summary.warn("left out", || lacks.into());
        }
        file.blocks.clear();
        if let Some(joiner) = &mut file.joiner {
            joiner.finish(&mut file.blocks);
        }
        let finished = file.output.write_all(&file.blocks).map_err(Error::writing);
        let rounded = counted(file.summary.rounded, "such value");
        file.summary
            .extend_warning(ROUNDED, &format!(" ({rounded} in all)"));
        filled.and(finished).map(|()| file.summary)
    }

    /// Adds the records for all the shares of rows that `read` gives.
    pub fn add<T: Default>(
        &mut self,
        mut read: impl FnMut(&mut T) -> Result<bool, Error> + Send,
        convert: impl Fn(&T, &mut Job<'_>) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        let encoder = self.encoder;
        in_order(
            encoder.plan.options.threads(MOST_THREADS),
            0,
            || Share {
                rows: T::default(),
                workspace: None,
                records: Vec::new(),
                ends: Vec::new(),
                positions: Vec::new(),
                summary: Summary::default(),
                failure: None,
            },
            |share| read(&mut share.rows),
            |share| share.failure = share.convert(encoder, &convert).err(),
            |share| {
                self.put(&share.records, &share.ends)?;
                share
                    .positions
                    .drain(..)
                    .try_for_each(|it| self.order.add(it))?;
                self.summary.add(std::mem::take(&mut share.summary));
                share.failure.take().map_or(Ok(()), Err)
            },
        )
    }

    fn put(&mut self, records: &[u8], ends: &[usize]) -> Result<(), Error> {
        let Some(joiner) = &mut self.joiner else {
            return self.output.write_all(records).map_err(Error::writing);
        };
        self.blocks.clear();
        let mut start = 0;
        for &end in ends {
            joiner.write(&records[start..end], &mut self.blocks);
            start = end;
        }
        self.output.write_all(&self.blocks).map_err(Error::writing)
    }
}

impl<T> Share<T> {
    fn convert(
        &mut self,
        encoder: &Encoder,
        convert: impl Fn(&T, &mut Job<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.records.clear();
        self.ends.clear();
        let workspace = match &mut self.workspace {
            Some(workspace) => workspace,
            none => none.insert(Workspace::new(encoder)?),
        };
        let mut job = workspace.shared_job(encoder, &mut self.records, &mut self.ends);
        let converted = convert(&self.rows, &mut job);
        self.summary = job.summary;
        self.positions = job.positions;
        converted
    }
}
