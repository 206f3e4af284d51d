//! The options that a reading adds to the user's.

use std::fmt;
use std::sync::Arc;

use crate::Options;
use crate::plan::Plan;

/// An option's name and value, as `Options::set` takes them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Flag(pub String, pub String);

impl Flag {
    pub fn new(name: &str, value: impl ToString) -> Self {
        Self(name.into(), value.to_string())
    }

    /// Whether tables are shrunk, if it is the flag that says so.
    pub(super) fn shrinks(&self) -> Option<bool> {
        (self.0 == "odo").then(|| self.1 == "shrunk")
    }

    /// From `name=value`.
    pub fn parse(words: &str) -> Option<Self> {
        let (name, value) = words.split_once('=')?;
        Options::default().set(name, value).ok()?;
        Some(Self::new(name, value))
    }
}

impl fmt::Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.1.as_str() {
            "true" => write!(f, "--{}", self.0),
            value => write!(f, "--{} {value}", self.0),
        }
    }
}

pub(crate) fn spelt(flags: &[Flag]) -> String {
    flags
        .iter()
        .map(Flag::to_string)
        .collect::<Vec<_>>()
        .join(" ")
}

/// `plan` with more flags, if they suit the copybook.
pub(crate) fn replan(plan: &Arc<Plan>, flags: &[Flag]) -> Option<Arc<Plan>> {
    if flags.is_empty() {
        return Some(Arc::clone(plan));
    }
    let options = with_flags(plan.options.clone(), flags)?;
    Plan::new(&plan.copybook, &options).ok().map(Arc::new)
}

pub(super) fn with_flags(mut options: Options, flags: &[Flag]) -> Option<Options> {
    for Flag(name, value) in flags {
        options.set(name, value).ok()?;
    }
    Some(options)
}
