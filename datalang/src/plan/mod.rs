//! An assignment or FOR with every name, offset and copy resolved, ready for `execute`.

mod explain;
mod lookup;
mod matching;
mod names;
mod planner;

use std::ops::Range;

pub(crate) use lookup::{KEY_PREFIX, Lookup};
pub(crate) use matching::Move;
pub(crate) use planner::plan;

use crate::error::Span;
use crate::filter::Filter;

pub(crate) struct QueryPlan {
    /// Section 9 lets a request name only one outermost container for input.
    pub input: Party,
    pub outputs: Vec<Party>,
    pub root: Loop,
    /// How many inner lists are filled by a FOR.
    pub cursors: usize,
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
    pub filter: Option<Filter>,
    pub target: Option<Target>,
    pub body: Vec<Step>,
}

/// The input list.
pub(crate) enum Source {
    Outermost(Option<Lookup>),
    /// It lies in the current member of the loop that is `up` loops out from the enclosing one.
    Inner {
        up: usize,
        place: Range<usize>,
    },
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
}

pub(crate) enum Step {
    Loop(Box<Loop>),
    Assign(Assignment),
}

pub(crate) struct Assignment {
    /// As it would be written with full pathnames.
    pub text: String,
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
}

impl Loop {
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
