//! Reads a file for `drs inspect`: all of it for a profile, or as far as one record.

use std::io::Write;
use std::sync::Arc;

use super::Records;
use super::tally::Tally;
use crate::decode::Share;
use crate::profile::{Collector, Counter, Profile, RecordView, Tracer};
use crate::{Error, ErrorKind};

impl Records<'_> {
    /// Reads every record, using all cores, and goes past the bad ones whatever `on-error` says.
    ///
    /// The page will show record number `wanted` among the others. Bad records are kept in `rejects`.
    pub fn profile(
        mut self,
        wanted: Option<u64>,
        rejects: Option<&mut (dyn Write + Send)>,
    ) -> Result<Profile, Error> {
        self.refuse_several()?;
        let origin = Arc::clone(&self.shares.origin);
        let mut tally = Tally::new(&mut self);
        if let Some(rejects) = rejects {
            tally.keep_rejects(&self, Box::new(rejects))?;
        }
        let mut collector = Collector::new(&origin.plan, origin.framing, wanted);
        let wishes = Arc::clone(&collector.wishes);
        let result = loop {
            let take = |counter: &mut Counter<'_>| {
                collector.add(counter);
                Ok(())
            };
            let result =
                self.decode_at_hand(|| Counter::new(&origin.plan, &wishes), take, &mut tally);
            if result.is_err() || !self.shares.resume() {
                break result;
            }
        };
        let failure = match tally.finish(result) {
            Ok(()) => None,
            Err(error) if matches!(error.kind(), ErrorKind::Framing | ErrorKind::Data) => {
                Some(error)
            }
            Err(error) => return Err(error),
        };
        collector.finish(self.reading(), tally.summary, failure, |error| {
            origin.claim(error)
        })
    }

    /// Takes apart the record with this number, from 1. Those before it are not decoded.
    pub fn view(mut self, number: u64) -> Result<RecordView, Error> {
        self.refuse_several()?;
        let mut share = Share::default();
        let mut records = 0;
        while records < number && self.shares.next(&mut share)? {
            let batch = &share.batch;
            records += share.count as u64;
            if let Some(index) = batch
                .records()
                .take(share.count)
                .position(|it| it.number == number)
            {
                let is_last = share.ends_file && index + 1 == batch.len();
                let mut view =
                    Tracer::new(&self.plan, self.framing()).view(batch.get(index).0, is_last);
                view.warn_first(self.summary.warnings());
                view.advise(|error| self.shares.origin.claim(error));
                return Ok(view);
            }
        }
        Err(RecordView::missing(number, records))
    }

    /// Each input has its own reading, and numbers its records from 1.
    fn refuse_several(&self) -> Result<(), Error> {
        match self.shares.later {
            Some(_) => Err(Error::options("only one input at a time can be inspected")),
            None => Ok(()),
        }
    }
}
