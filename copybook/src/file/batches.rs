//! A file's rows as Arrow batches.

use arrow_array::RecordBatch;

use super::Records;
use crate::decode::{ArrowSink, Share, Worker};
use crate::{Error, Summary};

impl<'a> Records<'a> {
    /// The rows as Arrow batches, each decoded on the caller's thread when it is asked for.
    pub fn batches(self) -> Batches<'a> {
        let mut worker = Worker::new(&self.plan, self.framing(), ArrowSink::new(&self.plan));
        worker.outcome.summary = self.summary.clone();
        Batches {
            records: self,
            share: Share::default(),
            worker,
            ended: false,
        }
    }
}

/// A lazy stream of Arrow batches. It ends after an error.
pub struct Batches<'a> {
    records: Records<'a>,
    share: Share,
    worker: Worker<ArrowSink>,
    ended: bool,
}

impl<'a> Batches<'a> {
    /// About the memory that a batch may take.
    const WEIGHT: usize = 16 << 20;

    /// The file that it reads.
    pub fn records(&self) -> &Records<'a> {
        &self.records
    }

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
            match self.records.shares.next(&mut self.share) {
                Ok(true) => worker.decode_share(&self.share),
                Ok(false) => {
                    worker.outcome.summary.conclude();
                    self.ended = true;
                }
                Err(error) => worker.outcome.failure = Some(error),
            }
            worker.outcome.rejects.clear();
            self.ended |= worker.outcome.failure.is_some();
        }
        match worker.sink.rows() {
            0 => worker
                .outcome
                .failure
                .take()
                .map(self.records.adviser())
                .map(Err),
            _ => Some(worker.sink.take()),
        }
    }
}
