//! Hands out the records of a job's inputs a batch at a time, and ends them at `--limit`.

use std::sync::Arc;

use drs::frame::Batch;

use super::chunks::Chunks;
use super::inputs::LaterInputs;
use crate::decode::{Carried, Origin, Share};
use crate::{Error, Summary};

pub(super) struct Shares<'a> {
    /// Of the input in hand.
    pub chunks: Chunks<'a>,
    pub origin: Arc<Origin>,
    pub later: Option<LaterInputs<'a>>,
    /// Whether the record that is numbered 1 is its file's first.
    pub starts_file: bool,
    /// Whether the file's last record is among the chunks. That is not so in most splits.
    pub ends_file: bool,
    /// How many more records are wanted.
    pub allowed: u64,
    /// What opening the input in hand found, until a share takes it.
    opening: Summary,
    carried: Carried,
    /// A batch that waits for the next, to learn if it is the last.
    waiting: Option<Batch>,
    /// It comes after the batch that was waiting.
    failure: Option<Error>,
}

impl<'a> Shares<'a> {
    pub fn new(chunks: Chunks<'a>, origin: Origin) -> Self {
        Self {
            chunks,
            allowed: origin.plan.options.limit.unwrap_or(u64::MAX),
            origin: Arc::new(origin),
            later: None,
            starts_file: true,
            ends_file: true,
            opening: Summary::default(),
            carried: Carried::default(),
            waiting: None,
            failure: None,
        }
    }

    /// Whether the next call may fail.
    #[cfg(feature = "arrow")]
    pub fn has_fault(&self) -> bool {
        self.failure.is_some() || self.chunks.has_fault()
    }

    /// Fills `share`, unless the inputs have ended.
    pub fn next(&mut self, share: &mut Share) -> Result<bool, Error> {
        loop {
            let is_filled = self.next_at_hand(share)?;
            if is_filled || !self.resume() {
                return Ok(is_filled);
            }
        }
    }

    /// Whether the input has only gone quiet, so that more may come.
    pub fn resume(&mut self) -> bool {
        self.allowed > 0 && self.chunks.resume()
    }

    /// Fills `share`, unless the inputs have ended or gone quiet.
    pub fn next_at_hand(&mut self, share: &mut Share) -> Result<bool, Error> {
        while self.allowed > 0 {
            if self.cut(share).map_err(|error| self.origin.claim(error))? {
                self.complete(share);
                return Ok(true);
            }
            let later = self.later.as_mut().filter(|_| self.chunks.has_ended());
            let Some(next) = later.and_then(|it| it.open(&self.origin)) else {
                break;
            };
            let (chunks, origin, opening) = next?;
            self.chunks = chunks;
            self.origin = Arc::new(origin);
            self.opening.add(opening);
            self.carried = Carried::default();
        }
        Ok(false)
    }

    fn complete(&mut self, share: &mut Share) {
        share.count = share
            .batch
            .len()
            .min(self.allowed.try_into().unwrap_or(usize::MAX));
        self.allowed -= share.count as u64;
        share.origin = Some(Arc::clone(&self.origin));
        share.opening = std::mem::take(&mut self.opening);
        share.starts_file = self.starts_file;
        if !self.origin.plan.carries.is_empty() {
            share.carried = std::mem::take(&mut self.carried);
            self.carried = share.carried_on(&self.origin);
        }
    }

    /// Fills the share's batch from the input in hand.
    fn cut(&mut self, share: &mut Share) -> Result<bool, Error> {
        share.ends_file = false;
        if !self.origin.plan.looks_ahead() {
            return self.chunks.next_at_hand(&mut share.batch);
        }
        self.failure.take().map_or(Ok(()), Err)?;
        let earlier = loop {
            match self.chunks.next_at_hand(&mut share.batch) {
                Ok(true) if share.batch.is_empty() => {}
                Ok(true) => match self.waiting.replace(std::mem::take(&mut share.batch)) {
                    None => {}
                    earlier => break earlier,
                },
                Ok(false) if !self.chunks.has_ended() => break None,
                Ok(false) => {
                    share.ends_file = self.ends_file;
                    break self.waiting.take();
                }
                Err(error) if self.waiting.is_none() => return Err(error),
                Err(error) => {
                    self.failure = Some(error);
                    break self.waiting.take();
                }
            }
        };
        Ok(earlier.map(|batch| share.batch = batch).is_some())
    }
}
