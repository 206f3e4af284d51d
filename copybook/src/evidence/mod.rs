//! Weighs the ways to read a file, on a sample of it.
//!
//! A *reading* is a framing with a choice of dialect, tables and floats. A [`Trial`] decodes the
//! sample under one, and counts what speaks against it. Everything else follows from comparing trials:
//!
//! | the default reading | another that no flag rules out | outcome |
//! |---|---|---|
//! | has nothing against it | is seldom tried | it is taken in silence |
//! | fails, or has much against it | is clean | the other is taken, and named |
//! | has a little against it | is cleaner | a warning names the flags for the other |
//! | fails | is not found | an error, whose hint names only flags that were tried |
//!
//! A reading that flags asked for is weighed too, but is never replaced.

mod advice;
pub(crate) mod chains;
mod choice;
pub(crate) mod containers;
mod damage;
mod flag;
mod headers;
mod judge;
mod lengths;
mod objections;
mod printer;
mod proposals;
mod sample;
mod search;
mod text;
mod trial;

use std::sync::Arc;

use crate::plan::Plan;
use crate::{Error, Framing};
pub(crate) use flag::{Flag, replan, spelt};
pub(crate) use sample::Sample;
use search::Search;
use trial::Trial;

/// How a file is to be read.
pub(crate) struct Verdict {
    pub plan: Arc<Plan>,
    pub framing: Framing,
    /// What was chosen beside the framing.
    pub flags: Vec<Flag>,
    pub warning: Option<String>,
    /// For the error that the sample holds.
    pub hint: Option<String>,
}

/// `unskipped` is the sample with the bytes that `--skip-head` and `--skip-tail` leave out.
pub(crate) fn weigh(
    plan: &Arc<Plan>,
    sample: Sample<'_>,
    unskipped: Option<Sample<'_>>,
) -> Result<Verdict, Error> {
    if let Some(container) = containers::recognise(sample.bytes) {
        let message = format!("this is {}, not a file of records", container.name);
        return Err(Error::framing(message).with_hint(container.remedy));
    }
    let search = Search::new(Arc::clone(plan), sample);
    text::check_saving(plan, sample)?;
    if let Some(error) = text::wrong_family(plan, sample) {
        return Err(advice::for_family(&search, error));
    }
    choice::choose(&search, unskipped)
}

/// Whether a file's first records, and its length, raise no objection to the reading of the file
/// before it. That is much quicker than weighing every reading anew.
pub(crate) fn confirms(plan: &Arc<Plan>, framing: Framing, sample: Sample<'_>) -> bool {
    const RECORDS: usize = 4;
    let longest = plan.root.size.max(framing.record_length().unwrap_or(0));
    let sample = sample.start((RECORDS + 1) * (longest + drs::frame::WORD));
    if containers::recognise(sample.bytes).is_some()
        || text::check_saving(plan, sample).is_err()
        || text::wrong_family(plan, sample).is_some()
    {
        return false;
    }
    let mut search = Search::new(Arc::clone(plan), sample);
    search.most = RECORDS;
    let trial = search.trial(plan, &[], framing);
    !trial.is_suspect() && trial.count(objections::Objection::LineEnd) == 0
}

impl Verdict {
    pub fn sure(plan: &Arc<Plan>, framing: Framing, flags: &[Flag]) -> Self {
        Self {
            plan: Arc::clone(plan),
            framing,
            flags: flags.to_vec(),
            warning: None,
            hint: None,
        }
    }

    pub fn reading(&self) -> String {
        reading(self.framing, &self.flags)
    }

    fn of(trial: &Trial) -> Self {
        Self::sure(&trial.plan, trial.framing, &trial.flags)
    }
}

/// A framing in words, and the other flags that a file's bytes decided.
pub(crate) fn reading(framing: Framing, flags: &[Flag]) -> String {
    match flags {
        [] => framing.to_string(),
        _ => format!("{framing}; read with {}", spelt(flags)),
    }
}
