//! A file as a series of batches of whole records or rows.

use std::sync::Arc;

use drs::frame::{Batch, Cutter, FrameError};

use super::Source;
use crate::plan::Plan;
use crate::{Error, Framing};

/// A chunk and its rows stay in a core's cache.
const CHUNK_BYTES: usize = 256 << 10;
/// The most memory for the rows of one batch.
const BATCH_WEIGHT: usize = 4 << 20;

type Explain<'a> = Box<dyn Fn(FrameError) -> Error + Send + 'a>;

pub(super) struct Chunks<'a> {
    source: Source<'a>,
    pub cutter: Cutter,
    explain: Explain<'a>,
    size: usize,
    /// The most records in a batch.
    pub most: usize,
    /// Whether the input ends where another reader starts, and not with its file.
    pub has_neighbour: bool,
    /// It is reported after the records before it.
    fault: Option<FrameError>,
    done: bool,
}

impl<'a> Chunks<'a> {
    pub fn new(
        source: Source<'a>,
        cutter: Cutter,
        most: usize,
        explain: impl Fn(FrameError) -> Error + Send + 'a,
    ) -> Self {
        Self {
            source,
            cutter,
            explain: Box::new(explain),
            size: CHUNK_BYTES,
            most,
            has_neighbour: false,
            fault: None,
            done: false,
        }
    }

    /// `source` starts at `offset` in its file, after `count` records.
    pub fn of_records(
        plan: &Arc<Plan>,
        source: Source<'a>,
        framing: Framing,
        offset: u64,
        count: u64,
    ) -> Self {
        let mut cutter = framing.cutter(plan);
        cutter.restart(offset, count);
        let most = (BATCH_WEIGHT / plan.row_weight()).max(1);
        Self::new(source, cutter, most, move |fault| framing.explain(fault))
    }

    pub fn limit_size(&mut self, size: usize) {
        self.size = size.clamp(1, CHUNK_BYTES);
    }

    pub fn has_ended(&self) -> bool {
        self.done
    }

    /// Whether the next call will fail.
    #[cfg(feature = "arrow")]
    pub fn has_fault(&self) -> bool {
        self.fault.is_some()
    }

    /// Fills `batch`, unless the file has ended.
    pub fn next(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        loop {
            let is_filled = self.next_at_hand(batch)?;
            if is_filled || !self.resume() {
                return Ok(is_filled);
            }
        }
    }

    /// Whether the input has only gone quiet, so that more may come.
    pub fn resume(&mut self) -> bool {
        !self.done && self.source.resume()
    }

    /// Fills `batch`, unless the file has ended or gone quiet.
    pub fn next_at_hand(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        let mut size = self.size;
        while !self.done {
            let last = self.source.take(size, &mut batch.bytes)?;
            let length = batch.bytes.len();
            let used;
            (used, self.fault) = batch.cut(&mut self.cutter, last, self.most);
            self.done = self.fault.is_some() || last && used == length;
            self.source.give_back(&batch.bytes[used..]);
            batch.close(used);
            if used > 0 {
                // Where few records fill a batch, reading much more than they take would be wasted.
                if batch.len() >= self.most && self.most > 1 {
                    self.size = self.size.min(2 * used);
                }
                return Ok(true);
            } else if length < size {
                break;
            }
            size *= 2;
        }
        match self.fault.take() {
            Some(fault) if self.has_neighbour && fault.kind().is_cut_short() => {
                Err(overrun(&fault))
            }
            Some(fault) => Err((self.explain)(fault)),
            None => Ok(false),
        }
    }
}

fn overrun(fault: &FrameError) -> Error {
    Error::framing("it runs past the place where the next part of the file was found to start")
        .at(fault.offset())
        .in_record(fault.record())
        .with_hint("a length may be damaged; if the file reads well in one piece, read it so")
}
