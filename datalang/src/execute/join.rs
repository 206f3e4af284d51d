//! Looks up many outer members at once, so that the inner file is read in order: once through its
//! inversion, or else in one scan.

use std::collections::HashMap;

use super::Input;
use crate::error::{Error, Result};
use crate::filter::{Among, Filter};
use crate::plan::Test;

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
