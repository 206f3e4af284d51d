//! Looks up many outer members at once, so that the inner file is read in order: once through its
//! inversion, or else in one scan.

use std::collections::HashMap;

use super::{Executor, Frame, Input};
use crate::error::{Error, Result};
use crate::filter::{Among, Filter};
use crate::plan::{Loop, Step, Test};

/// What the outermost join holds of each side at a time. Those inside it hold less.
pub(super) const JOIN_BYTES: usize = 32 << 20;
const MAX_JOINED_MEMBERS: usize = 128 << 10;

/// The inner members that equal any of a batch of outer members.
pub(super) struct Matches {
    members: Vec<u8>,
    size: usize,
    /// For each outer member, the number of the value that it looks for.
    sought: Vec<usize>,
    /// The number of each inner member's value, and its index. They are sorted.
    found: Vec<(usize, usize)>,
}

impl Matches {
    /// `None` if they take more than `budget` bytes. The inner members have `size` bytes.
    pub fn fetch<'a>(
        outer: impl Iterator<Item = &'a [u8]>,
        (inner, size): (&dyn Input, usize),
        equality: &Test,
        budget: usize,
    ) -> Result<Option<Self>> {
        let mut values = HashMap::with_capacity(outer.size_hint().0);
        let number = |member| {
            let next = values.len();
            *values.entry(equality.sought(member)).or_insert(next)
        };
        let mut matches = Self {
            members: Vec::new(),
            size,
            sought: outer.map(number).collect(),
            found: Vec::new(),
        };
        let field = &equality.left.field;
        let filter = Filter::Among(Among {
            field: field.clone(),
            values,
        });
        let mut is_too_large = false;
        let selected = inner.select(Some(&filter), &mut |members| {
            matches.members.extend_from_slice(members);
            is_too_large = matches.bytes() > budget;
            match is_too_large {
                true => Err(Error::new("too many members match")),
                false => Ok(()),
            }
        });
        if is_too_large {
            return Ok(None);
        }
        selected?;
        if let Filter::Among(among) = &filter {
            let values = matches.members.chunks_exact(size);
            let numbers = values.map(|member| among.find(&member[field.place.clone()]));
            let indexed = numbers
                .enumerate()
                .filter_map(|(index, it)| Some((it?, index)));
            matches.found = indexed.collect();
            matches.found.sort_unstable();
        }
        Ok(Some(matches))
    }

    pub fn bytes(&self) -> usize {
        self.members.len() / self.size * (self.size + size_of::<(usize, usize)>())
    }

    /// Those of the outer member at `index`, in stored order.
    pub fn of(&self, index: usize) -> impl Iterator<Item = &[u8]> {
        let value = self.sought[index];
        let later = &self.found[self.found.partition_point(|&(number, _)| number < value)..];
        let equal = later
            .iter()
            .take_while(move |&&(number, _)| number == value);
        equal.map(|&(_, index)| &self.members[index * self.size..][..self.size])
    }
}

/// The loops in the body of `plan` that look its member up.
fn joins(plan: &Loop) -> impl Iterator<Item = &Loop> {
    plan.body.iter().filter_map(|step| match step {
        Step::Loop(inner) if inner.join().is_some() => Some(&**inner),
        _ => None,
    })
}

impl Executor<'_> {
    /// How many of a loop's members are looked up together, if its body has a join.
    pub(super) fn join_batch(&self, plan: &Loop) -> Option<usize> {
        let inner: usize = joins(plan).map(|inner| inner.member_bytes).sum();
        // This leaves room for each member to match one, and some to spare.
        let count = self.join_bytes / plan.member_bytes.max(inner + inner / 4 + 32);
        (inner > 0).then(|| count.clamp(1, MAX_JOINED_MEMBERS))
    }

    /// The matches of `members` for each step of the body, or `None` if there are too many.
    fn look_up(&self, plan: &Loop, members: &[u8]) -> Result<Option<Vec<Option<Matches>>>> {
        let budget = self.join_bytes / joins(plan).count();
        let mut all = Vec::new();
        for step in &plan.body {
            let mut matches = None;
            if let Step::Loop(inner) = step
                && let Some((input, equality)) = inner.join()
            {
                let outer = members.chunks_exact(plan.member_bytes);
                let inner = (self.inputs[input], inner.member_bytes);
                matches = Matches::fetch(outer, inner, equality, budget)?;
                if matches.is_none() {
                    return Ok(None);
                }
            }
            all.push(matches);
        }
        Ok(Some(all))
    }

    /// Runs the body once for each of `members`, of which it looks up about `count` at a time.
    pub(super) fn pass_joined(
        &mut self,
        plan: &Loop,
        mut members: &[u8],
        outer: &Frame,
        mut count: usize,
    ) -> Result<()> {
        let size = plan.member_bytes;
        // A batch with too many matches is halved. One member alone has its matches streamed.
        while !members.is_empty() {
            count = count.min(members.len() / size);
            let (batch, rest) = members.split_at(count * size);
            let matches = match count {
                1 => Some(Vec::new()),
                _ => self.look_up(plan, batch)?,
            };
            let Some(matches) = matches else {
                count /= 2;
                continue;
            };
            let join_bytes = self.join_bytes;
            self.join_bytes /= 2;
            for member in batch.chunks_exact(size).enumerate() {
                self.pass_one(plan, member, outer, &matches)?;
            }
            self.join_bytes = join_bytes;
            let held: usize = matches.iter().flatten().map(Matches::bytes).sum();
            if held < join_bytes / 4 {
                count = MAX_JOINED_MEMBERS.min(2 * count);
            }
            members = rest;
        }
        Ok(())
    }
}
