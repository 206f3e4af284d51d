//! A statement with every name, offset and copy resolved, ready for `execute`.

mod explain;
mod formula;
mod lookup;
mod marks;
mod matching;
mod names;
mod planner;
mod predicate;
mod warning;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use lookup::{Lookup, key_bytes};
pub(crate) use marks::Marks;
pub(crate) use matching::Move;
pub(crate) use planner::plan;
pub(crate) use predicate::{Predicate, Reference, Test};
pub(crate) use warning::{Warning, When};

use crate::error::Span;
use crate::filter::{Field, Filter};
use crate::total::Summed;
use formula::Formula;

pub(crate) struct QueryPlan {
    pub action: Action,
    /// What the outermost loop reads.
    pub input: Party,
    /// What the loops in it read: files, or the input again.
    pub joined: Vec<Party>,
    pub outputs: Vec<Party>,
    pub root: Loop,
    /// How many inner lists are filled by a FOR.
    pub cursors: usize,
    pub warnings: Vec<Warning>,
}

/// What is done with the members that the outermost loop selects.
pub(crate) enum Action {
    /// The body adds members to the outputs.
    Transfer,
    /// The only output gets each again, as the body leaves it.
    Update,
    Remove,
    Count,
    Sum(Summed),
}

/// An outermost container that a request reads or writes.
pub(crate) struct Party {
    /// Its place among the session's open containers.
    pub open: usize,
    pub span: Span,
}

pub(crate) struct Loop {
    /// The pathname of the input member.
    pub name: String,
    pub source: Source,
    pub member_bytes: usize,
    pub marks: Option<Marks>,
    pub predicate: Option<Predicate>,
    /// What the predicate comes to, if it speaks of no outer member.
    pub filter: Option<Filter>,
    pub target: Option<Target>,
    pub body: Vec<Step>,
}

/// The input list.
pub(crate) enum Source {
    /// An index into [`QueryPlan::inputs`].
    Outermost(usize),
    /// It lies in the current member of the loop that is `up` loops out from the enclosing one.
    Inner { up: usize, place: Range<usize> },
}

/// The output list, which gets a member on each pass.
pub(crate) struct Target {
    pub name: String,
    pub member_bytes: usize,
    pub list: OutputList,
    /// The cursors of the lists in a new member, which start again with it.
    pub cursors: Vec<usize>,
}

pub(crate) enum OutputList {
    /// An index into [`QueryPlan::outputs`].
    Outermost(usize),
    /// It lies in the current output member at `level`, counted from the outside.
    Inner {
        level: usize,
        place: Range<usize>,
        cursor: usize,
        span: Span,
    },
    /// The member starts as a copy of the input's, and goes to the only output.
    Updated,
    /// The member is the input's twin, in the list at `start` of the output member at `level`.
    UpdatedInner { level: usize, start: usize },
}

pub(crate) enum Step {
    Loop(Box<Loop>),
    Assign(Assignment),
}

pub(crate) struct Assignment {
    /// As it would be written with full pathnames.
    pub text: String,
    pub span: Span,
    /// Which current output member is written, counted from the outside.
    pub level: usize,
    pub value: Value,
    pub moves: Vec<Move>,
    /// The cursors of the lists that it overwrites, which a later FOR empties and fills anew.
    pub cursors: Vec<usize>,
}

pub(crate) enum Value {
    /// The current input member, so many loops out.
    Member {
        up: usize,
    },
    Constant(Vec<u8>),
    /// The result goes to this field, with no moves.
    Computed(Formula, Arc<Field>),
}

impl QueryPlan {
    pub fn inputs(&self) -> impl Iterator<Item = &Party> {
        [&self.input].into_iter().chain(&self.joined)
    }
}

impl Loop {
    /// The input and the equality, if this looks up the enclosing member in an outermost list.
    pub fn join(&self) -> Option<(usize, &Test)> {
        match self.source {
            Source::Outermost(input) => Some((input, self.predicate.as_ref()?.join()?)),
            Source::Inner { .. } => None,
        }
    }

    /// The output that gets each selected member unchanged, if that is all that the loop does.
    pub fn plain_copy(&self, levels: usize) -> Option<usize> {
        let (Some(target), [Step::Assign(assignment)]) = (&self.target, &self.body[..]) else {
            return None;
        };
        let whole = [Move::Copy {
            to: 0,
            from: 0,
            len: self.member_bytes,
        }];
        let is_plain = matches!(assignment.value, Value::Member { up: 0 })
            && assignment.level == levels
            && assignment.moves == whole
            && target.member_bytes == self.member_bytes;
        match target.list {
            OutputList::Outermost(output) if is_plain => Some(output),
            _ => None,
        }
    }
}
