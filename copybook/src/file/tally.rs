//! The counts of a job so far, and where its bad records go.

use std::io::Write;

use drs::frame::{Blocking, Frame, Joiner};

use super::Records;
use crate::decode::{Outcome, push_fault};
use crate::{Error, ErrorKind, Framing, Summary};

pub(super) type Writer<'a> = Box<dyn Write + Send + 'a>;

pub(super) struct Tally<'a> {
    pub summary: Summary,
    /// Of the rejects.
    framing: Framing,
    joiner: Option<Joiner>,
    rejects: Option<Writer<'a>>,
    errors: Option<Writer<'a>>,
}

impl<'a> Tally<'a> {
    pub fn new<'r: 'a>(records: &mut Records<'r>) -> Self {
        Self {
            summary: records.summary.clone(),
            framing: records.framing(),
            joiner: None,
            rejects: None,
            errors: records.errors.take().map(|errors| errors as Writer<'a>),
        }
    }

    /// Only descriptor words are made anew. Any other frame is kept as it was.
    pub fn keep_rejects(&mut self, of: &Records<'_>, rejects: Writer<'a>) -> Result<(), Error> {
        self.joiner = match self.framing.words() {
            Some((style, Blocking::Blocked)) if of.plan.root.size > u16::MAX.into() => {
                Framing::from(Frame::Words(style, Blocking::Spanned)).joiner(&of.plan)?
            }
            Some(_) => self.framing.joiner(&of.plan)?,
            None => None,
        };
        self.rejects = Some(rejects);
        Ok(())
    }

    pub fn add(&mut self, outcome: &mut Outcome) -> Result<(), Error> {
        let outcome = std::mem::take(outcome);
        self.summary.add(outcome.summary);
        put(&mut self.errors, &outcome.faults, ErrorKind::WriteErrors)?;
        let mut bytes = Vec::new();
        for (framing, record) in outcome.rejects.iter().filter(|_| self.rejects.is_some()) {
            match &mut self.joiner {
                _ if *framing != self.framing => {
                    let message = format!(
                        "the rejects are {}, and a later input has a bad record in another framing",
                        self.framing
                    );
                    return Err(
                        Error::options(message).with_hint("decode the files of each framing apart")
                    );
                }
                Some(joiner) => joiner.write(record, &mut bytes),
                None => bytes.extend_from_slice(record),
            }
        }
        put(&mut self.rejects, &bytes, ErrorKind::WriteRejects)?;
        outcome.failure.map_or(Ok(()), Err)
    }

    /// Ends a job that has come to `result`.
    pub fn finish(&mut self, result: Result<(), Error>) -> Result<(), Error> {
        let mut bytes = Vec::new();
        if let Some(joiner) = &mut self.joiner {
            joiner.finish(&mut bytes);
        }
        let kept = put(&mut self.rejects, &bytes, ErrorKind::WriteRejects);
        let mut line = Vec::new();
        match &result {
            Ok(()) => self.summary.conclude(),
            Err(error) if matches!(error.kind(), ErrorKind::Data | ErrorKind::Framing) => {
                push_fault(error, &[], error.file(), &mut line);
            }
            Err(_) => {}
        }
        result
            .and(kept)
            .and(put(&mut self.errors, &line, ErrorKind::WriteErrors))
    }
}

fn put(output: &mut Option<Writer<'_>>, bytes: &[u8], kind: ErrorKind) -> Result<(), Error> {
    let written = output
        .as_mut()
        .map_or(Ok(()), |output| output.write_all(bytes));
    written.map_err(|error| Error::io(kind, error))
}
