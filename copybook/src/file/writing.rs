//! Writes a file's rows, as one table or as one for each kind of record.

use std::io::{self, Write};
use std::sync::Arc;

use super::Records;
use super::parallel::{MOST_THREADS, in_order};
use super::tally::Tally;
#[cfg(feature = "arrow")]
use crate::decode::ArrowSink;
use crate::decode::{
    BuilderSink, ByKind, CsvSink, JsonSink, LineSink, Share, Sink, Tables, Worker,
};
use crate::plan::Plan;
use crate::{Error, Format, RowBuilder, Summary};

pub(super) type Output<'a> = &'a mut (dyn Write + Send);

impl<'a> Records<'a> {
    /// Writes every row, in order, using all cores. Records that `on-error` lets go are kept in
    /// `rejects`, in the input's framing.
    pub fn write(
        self,
        format: Format,
        output: &mut (dyn Write + Send),
        rejects: Option<&mut (dyn Write + Send)>,
    ) -> Result<Summary, Error> {
        let plans = [Arc::clone(&self.plan)];
        let outputs = &mut [output as Output<'_>];
        self.tallied(rejects, |records, tally| match format {
            #[cfg(feature = "arrow")]
            Format::Parquet | Format::Arrow => {
                records.write_columns::<ArrowSink>(format, &plans, outputs, tally)
            }
            Format::JsonLines => records.write_lines::<JsonSink>(format, &plans, outputs, tally),
            _ => records.write_lines::<CsvSink>(format, &plans, outputs, tally),
        })
    }

    /// As [`write`](Self::write), with an output for each of [`Decoder::kinds`](crate::Decoder::kinds).
    /// Each has only that kind's rows and columns.
    pub fn write_kinds(
        self,
        format: Format,
        outputs: &mut [&mut (dyn Write + Send)],
        rejects: Option<&mut (dyn Write + Send)>,
    ) -> Result<Summary, Error> {
        let plans = self.plan.of_each_kind()?;
        if plans.len() != outputs.len() {
            return Err(Error::options(format!(
                "{} kinds of record need as many outputs",
                plans.len()
            )));
        }
        let outputs: &mut Vec<Output<'_>> = &mut outputs
            .iter_mut()
            .map(|it| &mut **it as Output<'_>)
            .collect();
        self.tallied(rejects, |records, tally| match format {
            #[cfg(feature = "arrow")]
            Format::Parquet | Format::Arrow => {
                records.write_columns::<ByKind<ArrowSink>>(format, &plans, outputs, tally)
            }
            Format::JsonLines => {
                records.write_lines::<ByKind<JsonSink>>(format, &plans, outputs, tally)
            }
            _ => records.write_lines::<ByKind<CsvSink>>(format, &plans, outputs, tally),
        })
    }

    /// Gives every row to a builder, using all cores. Each thread has builders from `start`, and
    /// `take` gets them in the order of their rows, to take out what they have built.
    pub fn build<B: RowBuilder>(
        self,
        start: impl Fn() -> B + Sync,
        mut take: impl FnMut(&mut B) -> io::Result<()> + Send,
        rejects: Option<&mut (dyn Write + Send)>,
    ) -> Result<Summary, Error> {
        self.tallied(rejects, |records, tally| {
            loop {
                let start = || BuilderSink::new(start());
                records.decode_at_hand(
                    start,
                    |sink| take(&mut sink.builder).map_err(Error::writing),
                    tally,
                )?;
                if !records.shares.resume() {
                    return Ok(());
                }
            }
        })
    }

    fn tallied(
        mut self,
        rejects: Option<&mut (dyn Write + Send)>,
        job: impl FnOnce(&mut Self, &mut Tally<'_>) -> Result<(), Error>,
    ) -> Result<Summary, Error> {
        let mut tally = Tally::new(&mut self);
        if let Some(rejects) = rejects {
            tally.keep_rejects(&self, Box::new(rejects))?;
        }
        let result = job(&mut self, &mut tally);
        tally.finish(result).map(|()| tally.summary)
    }

    fn write_lines<T: Tables<Table: LineSink>>(
        &mut self,
        format: Format,
        plans: &[Arc<Plan>],
        outputs: &mut [Output<'_>],
        tally: &mut Tally<'_>,
    ) -> Result<(), Error> {
        #[cfg(not(feature = "arrow"))]
        if matches!(format, Format::Parquet | Format::Arrow) {
            return Err(Error::options("Parquet and Arrow need the feature `arrow`"));
        }
        let whole = Arc::clone(&self.plan);
        for (plan, output) in plans.iter().zip(&mut *outputs) {
            output
                .write_all(&T::Table::header(plan, format))
                .map_err(Error::writing)?;
        }
        loop {
            let start = || T::new(&whole, plans, |plan| T::Table::in_format(plan, format));
            let take = |sink: &mut T| {
                for (table, output) in sink.tables().iter_mut().zip(&mut *outputs) {
                    output.write_all(table.lines()).map_err(Error::writing)?;
                    table.lines().clear();
                }
                Ok(())
            };
            self.decode_at_hand(start, take, tally)?;
            if !self.shares.resume() {
                return Ok(());
            }
            outputs
                .iter_mut()
                .try_for_each(Write::flush)
                .map_err(Error::writing)?;
        }
    }

    #[cfg(feature = "arrow")]
    fn write_columns<T: Tables<Table = ArrowSink>>(
        &mut self,
        format: Format,
        plans: &[Arc<Plan>],
        outputs: &mut [Output<'_>],
        tally: &mut Tally<'_>,
    ) -> Result<(), Error> {
        match format {
            Format::Parquet => super::parquet::write::<T>(self, plans, outputs, tally),
            _ => super::ipc::write::<T>(self, plans, outputs, tally),
        }
    }

    /// Decodes until the input ends or goes quiet.
    pub(super) fn decode_at_hand<S: Sink>(
        &mut self,
        start: impl Fn() -> S + Sync,
        mut take: impl FnMut(&mut S) -> Result<(), Error> + Send,
        tally: &mut Tally<'_>,
    ) -> Result<(), Error> {
        let framing = self.framing();
        in_order(
            self.plan.options.threads(MOST_THREADS),
            2,
            || (Share::default(), Worker::new(&self.plan, framing, start())),
            |(share, _)| self.shares.next_at_hand(share),
            |(share, worker)| worker.decode_share(share),
            |(_, worker)| {
                take(&mut worker.sink)?;
                tally.add(&mut worker.outcome)
            },
        )
    }
}
