//! Encodes Arrow batches and Parquet files.

use std::borrow::Cow;
use std::fs::File;
use std::io::{BufReader, Read, Seek, Write};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::ArrowError;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::rows::RecordFile;
use crate::encode::{Job, arrow};
use crate::{Encoder, Error, Problem, Summary};

impl Encoder {
    /// Encodes the rows of a Parquet file.
    pub fn write_parquet(
        &self,
        input: File,
        output: &mut (dyn Write + Send),
    ) -> Result<Summary, Error> {
        let builder = ParquetRecordBatchReaderBuilder::try_new(input).map_err(unreadable)?;
        // The reader's own batches lack the metadata in which pandas names its index.
        let schema = Arc::clone(builder.schema());
        let reader = builder.with_batch_size(self.rows_per_share()).build();
        let batches = reader
            .map_err(unreadable)?
            .map(|batch| batch?.with_schema(Arc::clone(&schema)));
        self.write_batches(batches, output)
    }

    /// Encodes the rows of Arrow IPC, in its file format or its stream format.
    pub fn write_arrow(
        &self,
        mut input: File,
        output: &mut (dyn Write + Send),
    ) -> Result<Summary, Error> {
        let mut start = Vec::new();
        let read = input
            .rewind()
            .and_then(|()| (&input).take(6).read_to_end(&mut start));
        read.and_then(|_| input.rewind()).map_err(Error::reading)?;
        let input = BufReader::new(input);
        match &start[..] {
            b"ARROW1" => self.write_batches(
                FileReader::try_new(input, None).map_err(unreadable)?,
                output,
            ),
            [0xFF, 0xFF, 0xFF, 0xFF, ..] => self.write_batches(
                StreamReader::try_new(input, None).map_err(unreadable)?,
                output,
            ),
            _ => Err(unreadable("the input is not Arrow IPC")),
        }
    }

    /// Encodes Arrow batches, whose columns have the names that [`Decoder::schema`](crate::Decoder::schema) gives.
    pub fn write_batches(
        &self,
        batches: impl Iterator<Item = Result<RecordBatch, ArrowError>> + Send,
        output: &mut (dyn Write + Send),
    ) -> Result<Summary, Error> {
        let mut batches = batches
            .map(|batch| arrow::without_index(&self.plan, &batch?))
            .fuse();
        let mut rest = batches.next().transpose().map_err(unreadable)?;
        let encoder = match &rest {
            Some(first) => self.fitted(&arrow::row_names(first.schema_ref().fields()))?,
            None => Cow::Borrowed(self),
        };
        let mut rows = 0;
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
                .try_for_each(|(batch, before)| arrow::rows(&encoder.plan, batch, *before, job))
        };
        RecordFile::write(&encoder, output, |file| file.add(read, convert))
    }
}

fn unreadable(error: impl ToString) -> Error {
    let message = error.to_string();
    let compressed = message.contains("Disabled feature");
    let is_packed_arrow = message.contains("IPC decompression");
    let error = Error::data(
        Problem::WrongInput,
        format!("cannot read the rows: {message}"),
    );
    if compressed {
        error.with_hint("write the Parquet file with Snappy, gzip, zstd or no compression")
    } else if is_packed_arrow {
        error.with_hint(r#"write the Arrow file with no compression; in pandas, pyarrow or Polars, give compression="uncompressed" to the writer"#)
    } else {
        error
    }
}
