//! Adds members to a FILE, and brings its inversions up to date.

use std::ops::Range;

use super::directory::Change;
use super::inversion;
use super::node::{Contents, Node, Run};
use super::segment::Writable;
use crate::description::Description;
use crate::error::Result;
use crate::plan::KEY_PREFIX;

/// Bounds the keys held in memory while a run is built.
const RUN_MEMORY_BYTES: usize = 48 << 20;
const MAX_RUN_MEMBERS: usize = 1 << 20;
/// Fewer appended members than this are cheaper to test in each query than to invert.
const MIN_RUN_MEMBERS: usize = 512;
const MIN_RUN_BYTES: usize = 256 << 10;

pub(crate) struct Appender<'a> {
    change: &'a Change,
    description: &'a Description,
    node: Node,
    was_empty: bool,
    /// Opened with the first member, since an empty FILE has no segment.
    segment: Option<Writable<'a>>,
    /// The last block, while it is not full.
    block: Vec<u8>,
}

impl Change {
    /// Starts adding to a FILE, after emptying it unless `keep` is set.
    pub fn append<'a>(
        &'a self,
        mut node: Node,
        description: &'a Description,
        keep: bool,
    ) -> Result<Appender<'a>> {
        let was_empty = !keep || node.contents.count == 0;
        if was_empty {
            self.discard(&node.contents)?;
            node.contents = Contents::empty(self.new_id(), description.member_bytes());
        }
        Ok(Appender {
            change: self,
            description,
            node,
            was_empty,
            segment: None,
            block: Vec::new(),
        })
    }
}

impl Appender<'_> {
    pub fn push(&mut self, mut members: &[u8]) -> Result<()> {
        let (contents, size) = (&mut self.node.contents, self.description.member_bytes());
        let per_block = u64::from(contents.per_block);
        let segment = match &mut self.segment {
            _ if members.is_empty() => return Ok(()),
            Some(segment) => segment,
            unopened => {
                let segment = Writable::open(&self.change.transaction, contents.segment)?;
                let last_block = contents.count - contents.count % per_block..contents.count;
                contents.read(&segment, last_block, size, |members| {
                    self.block.extend_from_slice(members)
                })?;
                unopened.insert(segment)
            }
        };
        while !members.is_empty() {
            let room = per_block as usize * size - self.block.len();
            let (taken, rest) = members.split_at(room.min(members.len()));
            self.block.extend_from_slice(taken);
            contents.count += (taken.len() / size) as u64;
            if taken.len() == room {
                segment.write(contents.count / per_block - 1, &mut self.block)?;
            }
            members = rest;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        if let Some(mut segment) = self.segment.take() {
            let contents = &self.node.contents;
            if !self.block.is_empty() {
                segment.write(
                    contents.count / u64::from(contents.per_block),
                    &mut self.block,
                )?;
            }
            self.invert(&segment)?;
        }
        self.change.save(&self.node)
    }

    /// Builds runs for the members that have none.
    fn invert(&mut self, members: &Writable) -> Result<()> {
        let (change, description, contents) =
            (self.change, self.description, &mut self.node.contents);
        let size = description.member_bytes();
        let place = |id| {
            description[id].offset..description[id].offset + description[id].bytes.min(KEY_PREFIX)
        };
        let places: Vec<Range<usize>> = description.keys().into_iter().map(place).collect();
        let mut first = contents.inverted();
        let worth_a_run = (MIN_RUN_BYTES / size).min(MIN_RUN_MEMBERS) as u64;
        if places.is_empty() || (!self.was_empty && contents.count - first < worth_a_run) {
            return Ok(());
        }
        let per_member = places
            .iter()
            .map(|place| place.len() + inversion::SORT_BYTES)
            .sum::<usize>();
        let longest = (RUN_MEMORY_BYTES / per_member).clamp(1, MAX_RUN_MEMBERS) as u64;

        // Runs that are not twice as long as the new one are built again with it, so there are few.
        while let Some(run) = contents.runs.pop_if(|run| {
            let (old, new) = (u64::from(run.count), contents.count - first);
            old < 2 * new && old + new <= longest
        }) {
            first -= u64::from(run.count);
            run.trees
                .iter()
                .try_for_each(|tree| Writable::delete(&change.transaction, tree.segment))?;
        }

        let mut columns: Vec<_> = places
            .iter()
            .map(|place| inversion::Column::new(place.clone()))
            .collect();
        while first < contents.count {
            let end = contents.count.min(first + longest);
            contents.read(members, first..end, size, |block| {
                columns
                    .iter_mut()
                    .for_each(|column| column.gather(block, size))
            })?;
            inversion::sort(&mut columns);
            let trees = columns
                .iter_mut()
                .map(|column| column.write(change))
                .collect::<Result<_>>()?;
            contents.runs.push(Run {
                count: (end - first) as u32,
                trees,
            });
            first = end;
        }
        Ok(())
    }
}
