//! A file's rows as Arrow batches.
//!
//! No thread outlives a call of `next`. When the batches at hand are used up, it makes a round of
//! new ones. Rounds start small, so a reader that wants only a few rows pays for few.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::RecordBatch;

use super::Records;
use super::parallel::{MOST_THREADS, in_order};
use super::shares::Shares;
use super::tally::Tally;
use crate::decode::{ArrowSink, Share, Worker};
use crate::{Error, Summary};

/// A batch ends at this many bytes of records, or at this weight of rows.
const BATCH_BYTES: usize = 4 << 20;
const BATCH_WEIGHT: usize = 16 << 20;
/// Threads wait for each other at the end of a round, so each has several batches in it.
const BATCHES_PER_THREAD: usize = 4;

impl<'a> Records<'a> {
    /// The rows as Arrow batches, each decoded on the caller's thread when it is asked for.
    pub fn batches(mut self) -> Batches<'a> {
        Batches {
            tally: Tally::new(&mut self),
            records: self,
            threads: 1,
            round: 1,
            ready: VecDeque::new(),
            idle: Mutex::default(),
            has_ended: false,
        }
    }
}

/// A lazy stream of Arrow batches. It ends after an error.
pub struct Batches<'a> {
    records: Records<'a>,
    tally: Tally<'a>,
    threads: usize,
    /// How many batches the next round makes.
    round: usize,
    ready: VecDeque<Result<RecordBatch, Error>>,
    /// Their buffers serve the next round.
    idle: Mutex<Vec<Maker>>,
    has_ended: bool,
}

/// Makes one batch at a time.
struct Maker {
    shares: Vec<Share>,
    filled: usize,
    /// What ended the reading, after those shares.
    fault: Option<Error>,
    worker: Worker<ArrowSink>,
    rows: Option<Result<RecordBatch, Error>>,
}

impl<'a> Batches<'a> {
    /// Decodes a few batches ahead, on as many threads as [`Records::write`] uses.
    #[must_use]
    pub fn on_all_cores(mut self) -> Self {
        self.threads = self.records.plan.options.threads(MOST_THREADS);
        self
    }

    /// Keeps the records that `on-error` lets go, in the input's framing.
    pub fn with_rejects(mut self, rejects: impl Write + Send + 'a) -> Result<Self, Error> {
        self.tally.keep_rejects(&self.records, Box::new(rejects))?;
        Ok(self)
    }

    /// The file that it reads.
    pub fn records(&self) -> &Records<'a> {
        &self.records
    }

    /// The counts so far.
    pub fn summary(&self) -> &Summary {
        &self.tally.summary
    }

    fn make_round(&mut self) -> Result<(), Error> {
        let plan = Arc::clone(&self.records.plan);
        let framing = self.records.framing();
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let new_maker = || Maker {
            shares: Vec::new(),
            filled: 0,
            fault: None,
            worker: Worker::new(&plan, framing, ArrowSink::new(&plan)),
            rows: None,
        };
        let mut round = 0..self.round;
        in_order(
            self.threads.min(self.round),
            1,
            || None,
            |slot: &mut Option<Maker>| {
                if self.has_ended || round.next().is_none() {
                    return Ok(false);
                }
                let maker = slot.insert(idle().pop().unwrap_or_else(new_maker));
                self.has_ended = !maker.fill(&mut self.records.shares, plan.row_weight());
                Ok(true)
            },
            |slot| slot.iter_mut().for_each(Maker::decode),
            |slot| {
                slot.take().map_or(Ok(()), |mut maker| {
                    self.ready.extend(maker.rows.take().transpose()?.map(Ok));
                    let added = self.tally.add(&mut maker.worker.outcome);
                    idle().push(maker);
                    added
                })
            },
        )
    }
}

impl Iterator for Batches<'_> {
    type Item = Result<RecordBatch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() && !self.has_ended {
            let mut made = self.make_round();
            self.has_ended |= made.is_err();
            if self.has_ended {
                made = self.tally.finish(made);
            }
            self.ready.extend(made.err().map(Err));
            if self.threads > 1 {
                self.round = (2 * self.round).min(BATCHES_PER_THREAD * self.threads);
            }
        }
        self.ready.pop_front()
    }
}

impl Maker {
    /// Reads the records of a batch, and says whether more may follow.
    fn fill(&mut self, shares: &mut Shares<'_>, row_weight: usize) -> bool {
        self.filled = 0;
        let mut bytes = 0;
        let mut weight = 0;
        while bytes < BATCH_BYTES && weight < BATCH_WEIGHT {
            if self.filled == self.shares.len() {
                self.shares.push(Share::default());
            }
            let share = &mut self.shares[self.filled];
            match shares.next(share) {
                Ok(true) => self.filled += 1,
                Ok(false) => return false,
                Err(error) => {
                    self.fault = Some(error);
                    return false;
                }
            }
            bytes += share.batch.bytes.capacity();
            weight += share.batch.len() * row_weight;
        }
        true
    }

    fn decode(&mut self) {
        let worker = &mut self.worker;
        for share in &self.shares[..self.filled] {
            if worker.outcome.failure.is_none() {
                worker.decode_share(share);
            }
        }
        worker.outcome.failure = worker.outcome.failure.take().or(self.fault.take());
        self.rows = (worker.sink.rows() > 0).then(|| worker.sink.take());
    }
}
