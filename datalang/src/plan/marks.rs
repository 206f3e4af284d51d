//! Where a loop finds the marks of a shape, which tell the unused occurrences of a list.

use std::ops::Range;

use crate::description::{ABSENT, Description, Id, MEMBER, NULL, Type};
use crate::scalar::unpadded;

pub(crate) enum Marks {
    /// An outermost member holds its own, at this offset.
    Own(usize),
    /// They lie among those of the member that holds the list.
    Inner(ListMarks),
}

/// Marks and places count from the start of the member that holds the list.
pub(crate) struct ListMarks {
    /// The list and the groups around it.
    around: Vec<(usize, Range<usize>)>,
    first: usize,
    stride: usize,
}

impl Marks {
    /// Those of a list's `member`, if the description has a shape that suits it.
    pub fn of(description: &Description, member: Id) -> Option<Self> {
        let shape = description.shape()?;
        let counter = Counter { description, shape };
        if description[shape].bytes != counter.within(MEMBER) {
            return None;
        }
        if member == MEMBER {
            return Some(Self::Own(description[shape].offset));
        }
        let list = member - 1;
        let around = std::iter::successors(Some(list), |&id| description[id].parent)
            .take_while(|&id| id != description[list].member)
            .map(|id| (counter.before(id), description[id].place()));
        Some(Self::Inner(ListMarks {
            around: around.collect(),
            first: counter.before(list) + 1,
            stride: counter.within(member),
        }))
    }
}

impl ListMarks {
    /// Whether the list is null, or is in a branch that was not chosen.
    pub fn lacks_list(&self, owner: &[u8], marks: &[u8]) -> bool {
        self.around.iter().any(|(mark, place)| {
            matches!(marks[*mark], ABSENT | NULL) && unpadded(&owner[place.clone()]).is_empty()
        })
    }

    /// Whether `member`, which is at `index`, only fills up the list.
    pub fn is_unused(&self, marks: &[u8], index: usize, member: &[u8]) -> bool {
        self.of_member(marks, index)[0] == ABSENT && unpadded(member).is_empty()
    }

    pub fn of_member<'a>(&self, marks: &'a [u8], index: usize) -> &'a [u8] {
        &marks[self.first + index * self.stride..]
    }
}

struct Counter<'a> {
    description: &'a Description,
    shape: Id,
}

impl Counter<'_> {
    /// How many marks a container has, with all that it holds.
    fn within(&self, id: Id) -> usize {
        let container = &self.description[id];
        let inner: usize = container.children.iter().map(|&id| self.within(id)).sum();
        match container.kind {
            _ if id == self.shape => 0,
            Type::List(Some(size)) => 1 + size as usize * inner,
            _ => 1 + inner,
        }
    }

    /// How many come before its own, in the list member that it occurs once in.
    fn before(&self, id: Id) -> usize {
        let container = &self.description[id];
        let Some(parent) = container.parent.filter(|_| container.member != id) else {
            return 0;
        };
        let earlier = self.description[parent]
            .children
            .iter()
            .take_while(|&&other| other != id);
        self.before(parent) + 1 + earlier.map(|&id| self.within(id)).sum::<usize>()
    }
}
