//! The records that a worker is given at one time, with what they cannot tell by themselves.

use std::sync::Arc;

use drs::frame::Batch;

use super::Carried;
use super::printer::PrintFile;
use crate::plan::{Plan, Position, Shape};
use crate::{Error, ErrorKind, Framing, Summary};

/// One input, and how it is read. Each of a job's inputs may be read in a way of its own.
#[derive(Clone)]
pub(crate) struct Origin {
    pub plan: Arc<Plan>,
    pub framing: Framing,
    pub name: Option<String>,
    /// What was tried against the fault in its sample.
    pub hint: Option<String>,
    /// Whether the job has other inputs, so that a warning must say which it means.
    pub is_one_of_several: bool,
    /// Whether every fault is to be described, and not only counted.
    pub lists_faults: bool,
}

impl Origin {
    /// Adds the input's name to an error in it, and what the evidence found.
    pub fn claim(&self, error: Error) -> Error {
        let error = error.in_file(self.name.as_deref());
        match (&self.hint, error.kind()) {
            (Some(hint), ErrorKind::Data | ErrorKind::Framing) => error.with_further_hint(hint),
            _ => error,
        }
    }
}

#[derive(Default)]
pub(crate) struct Share {
    pub batch: Batch,
    /// How many of its records are wanted.
    pub count: usize,
    pub origin: Option<Arc<Origin>>,
    /// What opening its input found, if this is the first share of a later one.
    pub opening: Summary,
    /// Whether the record that is numbered 1 is its file's first.
    pub starts_file: bool,
    /// Whether its last record is known to be its file's.
    pub ends_file: bool,
    /// From the records before it.
    pub carried: Carried,
}

impl Share {
    /// What is carried past its last record. Headers are mostly near, so the search goes backwards.
    pub fn carried_on(&self, origin: &Origin) -> Carried {
        let plan = &*origin.plan;
        let mut shape = Shape::new(plan, origin.framing.is_fixed());
        let mut print_file = plan.options.is_print_file.then(PrintFile::default);
        let mut latest = Carried::default();
        for index in (0..self.count).rev() {
            let (record, _) = self.batch.get(index);
            shape.position = Position {
                is_first: self.starts_file && record.number == 1,
                is_last: self.ends_file && index + 1 == self.batch.len(),
            };
            let control = print_file.as_mut().map_or(0, |it| {
                it.control_length(plan, origin.framing, &mut shape, record.data)
            });
            if latest.note_earlier(plan, &mut shape, &record.data[control..]) {
                return latest;
            }
        }
        latest.fill_from(&self.carried);
        latest
    }
}
