//! Decodes a file of records.

use std::io::{self, Read, Write};
use std::sync::Arc;

use drs::frame::{Blocking, Frame, Joiner};

use super::chunks::Chunks;
use super::parallel::{MOST_THREADS, in_order};
use super::shares::Shares;
use super::{Source, detect};
use crate::decode::{BuilderSink, CsvSink, JsonSink, LineSink, Outcome, Share, Sink, Worker};
use crate::evidence::{Flag, Verdict, spelt};
use crate::plan::{Outline, Plan};
use crate::{Decoder, Error, ErrorKind, Format, Framing, RowBuilder, Summary};

/// The most memory for the rows of one batch.
const BATCH_WEIGHT: usize = 4 << 20;

impl Decoder {
    /// Reads the start of a file, which may be compressed, to find its framing. Its `length` helps with that.
    pub fn open<'a>(
        &self,
        input: impl Read + Send + 'a,
        length: Option<u64>,
    ) -> Result<Records<'a>, Error> {
        let mut source = Source::open(input, length, &self.plan.options)?;
        let verdict = detect::reading(self, &mut source)?;
        let start = self.plan.options.skip_head;
        Ok(Records::by_verdict(verdict, source, start, 0))
    }
}

/// An open file of records.
pub struct Records<'a> {
    pub(super) plan: Arc<Plan>,
    framing: Framing,
    pub(super) shares: Shares<'a>,
    /// The warnings from opening it.
    pub(super) summary: Summary,
    /// What the evidence chose, beside the framing.
    pub(super) flags: Vec<Flag>,
    /// What was tried against the fault in the sample.
    hint: Option<String>,
    /// Where its record 1 is, if other records come before that.
    pub(super) counted_from: Option<u64>,
}

impl<'a> Records<'a> {
    /// `source` starts at `offset` in its file, after `count` records.
    pub(super) fn new(
        plan: &Arc<Plan>,
        source: Source<'a>,
        framing: Framing,
        offset: u64,
        count: u64,
    ) -> Self {
        let mut cutter = framing.cutter(plan);
        cutter.restart(offset, count);
        let most = (BATCH_WEIGHT / plan.row_weight()).max(1);
        Self {
            plan: Arc::clone(plan),
            framing,
            shares: Shares::new(
                Chunks::new(source, cutter, most, move |fault| framing.explain(fault)),
                plan,
            ),
            summary: Summary::default(),
            flags: Vec::new(),
            hint: None,
            counted_from: None,
        }
    }

    /// The same, for a file whose start was weighed.
    pub(super) fn by_verdict(
        verdict: Verdict,
        source: Source<'a>,
        offset: u64,
        count: u64,
    ) -> Self {
        let mut records = Self::new(&verdict.plan, source, verdict.framing, offset, count);
        if let Some(warning) = verdict.warning {
            records.summary.warn("evidence", || warning);
        }
        records.flags = verdict.flags;
        records.hint = verdict.hint;
        records
    }

    /// How the records are delimited.
    pub fn framing(&self) -> Framing {
        self.framing
    }

    /// Its framing in words, and any other flags that its bytes decided, such as `--odo shrunk`.
    pub fn reading(&self) -> String {
        match self.flags.is_empty() {
            true => self.framing.to_string(),
            false => format!("{}; read with {}", self.framing, spelt(&self.flags)),
        }
    }

    /// The Arrow schema of its rows. It is the decoder's, unless the file is in another dialect.
    #[cfg(feature = "arrow")]
    pub fn schema(&self) -> arrow_schema::SchemaRef {
        self.plan.schema()
    }

    /// Adds what the evidence found to an error in the records.
    pub(super) fn adviser(&self) -> impl Fn(Error) -> Error + use<> {
        let hint = self.hint.clone();
        move |error| match (&hint, error.kind()) {
            (Some(hint), ErrorKind::Data | ErrorKind::Framing) => error.with_further_hint(hint),
            _ => error,
        }
    }

    /// Writes every row, in order, using all cores. Records that `on-error` lets go are kept in
    /// `rejects`, in the input's framing.
    pub fn write(
        self,
        format: Format,
        output: &mut (dyn Write + Send),
        rejects: Option<&mut (dyn Write + Send)>,
    ) -> Result<Summary, Error> {
        let mut tally = self.tally(rejects)?;
        let advise = self.adviser();
        let written = match format {
            Format::JsonLines => self.write_lines::<JsonSink>(output, &mut tally),
            Format::Csv => self.write_lines::<CsvSink>(output, &mut tally),
            #[cfg(feature = "arrow")]
            Format::Parquet => super::parquet::write(self, output, &mut tally),
            #[cfg(not(feature = "arrow"))]
            Format::Parquet => Err(Error::options("Parquet needs the feature `arrow`")),
        };
        written.map_err(advise)?;
        tally.finish()?;
        Ok(tally.summary)
    }

    /// The fields of the rows, for a [`RowBuilder`].
    pub fn outline(&self) -> Outline {
        self.plan.outline()
    }

    /// Gives every row to a builder, using all cores. Each thread has builders from `start`, and
    /// `take` gets them in the order of their rows, to take out what they have built.
    pub fn build<B: RowBuilder>(
        mut self,
        start: impl Fn() -> B + Sync,
        mut take: impl FnMut(&mut B) -> io::Result<()> + Send,
        rejects: Option<&mut (dyn Write + Send)>,
    ) -> Result<Summary, Error> {
        let mut tally = self.tally(rejects)?;
        loop {
            let start = || BuilderSink::new(start());
            if let Err(error) =
                self.decode_at_hand(start, |sink| take(&mut sink.builder), &mut tally)
            {
                return Err(self.adviser()(error));
            }
            if !self.shares.resume() {
                return tally.finish().map(|()| tally.summary);
            }
        }
    }

    fn tally<'r>(
        &self,
        rejects: Option<&'r mut (dyn Write + Send + '_)>,
    ) -> Result<Tally<'r>, Error> {
        let mut tally = Tally::new(self.summary.clone());
        if let Some(rejects) = rejects {
            tally.keep_rejects(self, Box::new(rejects))?;
        }
        Ok(tally)
    }

    /// Only descriptor words are made anew. Any other frame is kept as it was.
    fn joiner_for_rejects(&self) -> Result<Option<Joiner>, Error> {
        match self.framing.words() {
            Some((style, Blocking::Blocked)) if self.plan.root.size > u16::MAX.into() => {
                Framing::from(Frame::Words(style, Blocking::Spanned)).joiner(&self.plan)
            }
            Some(_) => self.framing.joiner(&self.plan),
            None => Ok(None),
        }
    }

    fn write_lines<S: LineSink>(
        mut self,
        output: &mut (dyn Write + Send),
        tally: &mut Tally<'_>,
    ) -> Result<(), Error> {
        let plan = Arc::clone(&self.plan);
        output
            .write_all(&S::header(&plan))
            .map_err(Error::writing)?;
        loop {
            let take = |sink: &mut S| {
                output.write_all(sink.lines())?;
                sink.lines().clear();
                Ok(())
            };
            self.decode_at_hand(|| S::new(&plan), take, tally)?;
            if !self.shares.resume() {
                return Ok(());
            }
            output.flush().map_err(Error::writing)?;
        }
    }

    /// Decodes until the input ends or goes quiet.
    fn decode_at_hand<S: Sink>(
        &mut self,
        start: impl Fn() -> S + Sync,
        mut take: impl FnMut(&mut S) -> io::Result<()> + Send,
        tally: &mut Tally<'_>,
    ) -> Result<(), Error> {
        in_order(
            self.plan.options.threads(MOST_THREADS),
            2,
            || {
                (
                    Share::default(),
                    Worker::new(&self.plan, self.framing, start()),
                )
            },
            |(share, _)| self.shares.next_at_hand(share),
            |(share, worker)| worker.decode_share(share),
            |(_, worker)| {
                take(&mut worker.sink).map_err(Error::writing)?;
                tally.add(&mut worker.outcome)
            },
        )
    }
}

/// The counts so far, and where bad records go.
pub(super) struct Tally<'a> {
    pub summary: Summary,
    joiner: Option<Joiner>,
    rejects: Option<Box<dyn Write + Send + 'a>>,
}

impl<'a> Tally<'a> {
    pub fn new(summary: Summary) -> Self {
        Self {
            summary,
            joiner: None,
            rejects: None,
        }
    }

    pub fn keep_rejects(
        &mut self,
        of: &Records<'_>,
        rejects: Box<dyn Write + Send + 'a>,
    ) -> Result<(), Error> {
        self.joiner = of.joiner_for_rejects()?;
        self.rejects = Some(rejects);
        Ok(())
    }

    pub fn add(&mut self, outcome: &mut Outcome) -> Result<(), Error> {
        let outcome = std::mem::take(outcome);
        self.summary.add(outcome.summary);
        let mut bytes = Vec::new();
        for record in outcome.rejects.iter().filter(|_| self.rejects.is_some()) {
            match &mut self.joiner {
                Some(joiner) => joiner.write(record, &mut bytes),
                None => bytes.extend_from_slice(record),
            }
        }
        self.keep(&bytes)?;
        outcome.failure.map_or(Ok(()), Err)
    }

    pub fn finish(&mut self) -> Result<(), Error> {
        let mut bytes = Vec::new();
        if let Some(joiner) = &mut self.joiner {
            joiner.finish(&mut bytes);
        }
        self.keep(&bytes)?;
        self.summary.conclude();
        Ok(())
    }

    fn keep(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let written = self
            .rejects
            .as_mut()
            .map_or(Ok(()), |output| output.write_all(bytes));
        written.map_err(|error| Error::io(ErrorKind::WriteRejects, error))
    }
}
