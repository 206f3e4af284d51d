//! Hands out a file's records a batch at a time, with what a batch cannot tell by itself.

use drs::frame::Batch;

use super::chunks::Chunks;
use crate::Error;
use crate::decode::Share;
use crate::plan::Plan;

pub(super) struct Shares<'a> {
    pub chunks: Chunks<'a>,
    /// Whether the record that is numbered 1 is its file's first.
    pub starts_file: bool,
    /// Whether the file's last record is among the chunks. That is not so in most splits.
    pub ends_file: bool,
    /// Whether each batch waits for the next, to learn if it is the last.
    looks_ahead: bool,
    waiting: Option<Batch>,
    /// It comes after the batch that was waiting.
    failure: Option<Error>,
}

impl<'a> Shares<'a> {
    pub fn new(chunks: Chunks<'a>, plan: &Plan) -> Self {
        Self {
            chunks,
            starts_file: true,
            ends_file: true,
            looks_ahead: plan.looks_ahead(),
            waiting: None,
            failure: None,
        }
    }

    /// Whether the next call may fail.
    #[cfg(feature = "arrow")]
    pub fn has_fault(&self) -> bool {
        self.failure.is_some() || self.chunks.has_fault()
    }

    /// Fills `share`, unless the file has ended.
    #[cfg(feature = "arrow")]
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
        self.chunks.resume()
    }

    /// Fills `share`, unless the file has ended or gone quiet.
    pub fn next_at_hand(&mut self, share: &mut Share) -> Result<bool, Error> {
        share.starts_file = self.starts_file;
        share.ends_file = false;
        if !self.looks_ahead {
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
