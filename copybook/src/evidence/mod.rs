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
mod objections;
mod printer;
mod proposals;
mod sample;
mod search;
mod text;
mod trial;

use std::sync::Arc;

use crate::plan::Plan;
use crate::{Copybook, Error, Framing};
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
    copybook: &Copybook,
    plan: &Arc<Plan>,
    sample: Sample<'_>,
    unskipped: Option<Sample<'_>>,
) -> Result<Verdict, Error> {
    if let Some(container) = containers::recognise(sample.bytes) {
        let message = format!("this is {}, not a file of records", container.name);
        return Err(Error::framing(message).with_hint(container.remedy));
    }
    let search = Search::new(copybook, Arc::clone(plan), sample);
    text::check_saving(plan, sample)?;
    if let Some(error) = text::wrong_family(plan, sample) {
        return Err(advice::for_family(&search, error));
    }
    choice::choose(&search, unskipped)
}

impl Verdict {
    fn of(trial: &Trial) -> Self {
        Self {
            plan: Arc::clone(&trial.plan),
            framing: trial.framing,
            flags: trial.flags.clone(),
            warning: None,
            hint: None,
        }
    }
}
