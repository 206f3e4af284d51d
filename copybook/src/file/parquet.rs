//! Rows as Parquet. Each thread makes whole row groups.

use std::io;
use std::sync::Arc;

use arrow_array::RecordBatch;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves,
};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use super::Records;
use super::parallel::in_order;
use super::tally::Tally;
use super::writing::Output;
use crate::Error;
use crate::decode::{ArrowSink, Share, Tables, Worker};
use crate::plan::{Column, Holds, Plan};

/// A row group ends at this many bytes of records, or at this weight of rows.
const GROUP_BYTES: usize = 16 << 20;
const GROUP_WEIGHT: usize = 96 << 20;
/// Each holds a row group, as records and encoded.
const MOST_THREADS: usize = 4;
/// A column's writer takes some 25 KB on each thread, so the threads share this many.
const MOST_COLUMNS: usize = 16_384;
/// Rows are handed to the column writers while they are still in the cache, unless they are few.
const BATCH_ROWS: usize = 1024;
const BATCH_WEIGHT: usize = 16 << 20;
/// A column with more distinct values than fit here gains little from a dictionary.
const DICTIONARY_BYTES: usize = 16 << 10;
/// Each starts with a table of 72 KB.
const MOST_DICTIONARIES: usize = 1024;

struct Group<T> {
    chunks: Vec<Share>,
    filled: usize,
    index: usize,
    worker: Worker<T>,
    /// For each table; none where it has no rows.
    columns: Result<Vec<Vec<ArrowColumnChunk>>, Error>,
}

/// Writes a file for each of `plans`.
pub(super) fn write<T: Tables<Table = ArrowSink>>(
    records: &mut Records<'_>,
    plans: &[Arc<Plan>],
    outputs: &mut [Output<'_>],
    tally: &mut Tally<'_>,
) -> Result<(), Error> {
    let (plan, framing) = (Arc::clone(&records.plan), records.framing());
    let is_value = |column: &&Column| matches!(column.holds, Holds::Value { .. });
    let columns = plans
        .iter()
        .flat_map(|it| &it.columns)
        .filter(is_value)
        .count()
        .max(1);
    if columns > MOST_COLUMNS {
        let message = format!("{columns} fields are past the limit of {MOST_COLUMNS} for Parquet");
        return Err(Error::options(message).with_hint("use --to jsonl or csv"));
    }
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(columns <= MOST_DICTIONARIES)
        .set_dictionary_page_size_limit(DICTIONARY_BYTES)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
        .build();
    let open = |(plan, output): (&Arc<Plan>, _)| {
        ArrowWriter::try_new(output, plan.schema(), Some(properties.clone()))?
            .into_serialized_writer()
    };
    let opened: Result<(Vec<_>, Vec<_>), _> = plans.iter().zip(outputs).map(open).collect();
    let (mut files, factories) = opened.map_err(failure)?;
    let mut groups = 0;
    in_order(
        plan.options
            .threads(MOST_THREADS)
            .min(MOST_COLUMNS / columns),
        0,
        || {
            let worker = Worker::new(&plan, framing, T::new(&plan, plans, ArrowSink::new));
            Group {
                chunks: Vec::new(),
                filled: 0,
                index: 0,
                worker,
                columns: Ok(Vec::new()),
            }
        },
        |group| {
            (group.index, group.filled) = (groups, 0);
            groups += 1;
            let (mut bytes, mut weight) = (0, 0);
            while bytes < GROUP_BYTES && weight < GROUP_WEIGHT {
                if group.filled == group.chunks.len() {
                    group.chunks.push(Share::default());
                }
                let chunk = &mut group.chunks[group.filled];
                // A fault waits for a group of its own, after the records before it.
                if group.filled > 0 && records.shares.has_fault() || !records.shares.next(chunk)? {
                    break;
                }
                bytes += chunk.batch.bytes.capacity();
                weight += chunk.batch.len() * plan.row_weight();
                group.filled += 1;
            }
            Ok(group.filled > 0)
        },
        |group| group.columns = group.encode(&factories, plan.row_weight()),
        |group| {
            tally.add(&mut group.worker.outcome)?;
            let tables = std::mem::replace(&mut group.columns, Ok(Vec::new()))?;
            for (columns, file) in tables
                .into_iter()
                .zip(&mut files)
                .filter(|(it, _)| !it.is_empty())
            {
                let mut row_group = file.next_row_group().map_err(failure)?;
                columns
                    .into_iter()
                    .try_for_each(|column| column.append_to_row_group(&mut row_group))
                    .map_err(failure)?;
                row_group.close().map_err(failure)?;
            }
            Ok(())
        },
    )?;
    files
        .into_iter()
        .try_for_each(|file| file.close().map(drop))
        .map_err(failure)
}

impl<T: Tables<Table = ArrowSink>> Group<T> {
    fn encode(
        &mut self,
        factories: &[ArrowRowGroupWriterFactory],
        row_weight: usize,
    ) -> Result<Vec<Vec<ArrowColumnChunk>>, Error> {
        let mut tables: Vec<Vec<ArrowColumnWriter>> =
            factories.iter().map(|_| Vec::new()).collect();
        for (index, chunk) in self.chunks[..self.filled].iter().enumerate() {
            self.worker.decode_share(chunk);
            if self.worker.outcome.failure.is_some() {
                return Ok(Vec::new());
            }
            let sinks = self.worker.sink.tables();
            let rows: usize = sinks.iter().map(ArrowSink::rows).sum();
            if rows < BATCH_ROWS && rows * row_weight < BATCH_WEIGHT && index + 1 < self.filled {
                continue;
            }
            for ((sink, writers), factory) in sinks.iter_mut().zip(&mut tables).zip(factories) {
                if sink.rows() > 0 {
                    if writers.is_empty() {
                        *writers = factory.create_column_writers(self.index).map_err(failure)?;
                    }
                    append(&sink.take()?, writers).map_err(failure)?;
                }
            }
        }
        let close = |writers: Vec<ArrowColumnWriter>| {
            writers.into_iter().map(ArrowColumnWriter::close).collect()
        };
        tables
            .into_iter()
            .map(close)
            .collect::<Result<_, _>>()
            .map_err(failure)
    }
}

fn append(batch: &RecordBatch, writers: &mut [ArrowColumnWriter]) -> Result<(), ParquetError> {
    let mut writers = writers.iter_mut();
    for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        for (leaf, writer) in compute_leaves(field, array)?.iter().zip(&mut writers) {
            writer.write(leaf)?;
        }
    }
    Ok(())
}

fn failure(error: ParquetError) -> Error {
    Error::writing(match error {
        ParquetError::External(cause) => cause
            .downcast()
            .map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    })
}
