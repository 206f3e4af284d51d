//! Decides which members are inverted together, and builds their trees from the blocks.

use std::ops::Range;

use super::blocks::{Query, Wanted, gather};
use super::directory::Change;
use super::inversion::{self, Keys};
use super::node::{Contents, Run, Tree};
use super::parallel::in_order;
use super::segment::Writable;
use super::select::{PIECE_BYTES, pieces};
use crate::description::Description;
use crate::error::Result;
use crate::plan::key_bytes;
use crate::row::Packer;
use crate::scalar::Scalar;

/// Bounds the keys held in memory while a run is built.
const RUN_MEMORY_BYTES: usize = 48 << 20;
const MAX_RUN_MEMBERS: usize = 1 << 20;
/// Fewer appended members than this are cheaper to test in each query than to invert.
const MIN_RUN_MEMBERS: usize = 512;
const MIN_RUN_BYTES: usize = 256 << 10;

/// The bytes of a member that each inversion holds.
pub(super) fn key_places(description: &Description) -> Vec<Range<usize>> {
    let place = |&id| {
        let field = &description[id];
        field.offset..field.offset + key_bytes(field.scalar().unwrap_or(Scalar::Str), field.bytes)
    };
    description.keys().iter().map(place).collect()
}

fn longest_run(places: &[Range<usize>]) -> usize {
    let per_member: usize = places
        .iter()
        .map(|place| place.len() + inversion::SORT_BYTES)
        .sum();
    (RUN_MEMORY_BYTES / per_member.max(1)).clamp(1, MAX_RUN_MEMBERS)
}

fn write_trees(change: &Change, keys: &mut [Keys]) -> Result<Vec<Tree>> {
    inversion::sort(keys);
    keys.iter_mut().map(|keys| keys.write(change)).collect()
}

/// Inverts the members of an empty file as they arrive, which saves reading them back.
pub(super) struct FirstRuns {
    keys: Vec<Keys>,
    count: usize,
    longest: usize,
}

impl FirstRuns {
    pub fn new(description: &Description) -> Self {
        let places = key_places(description);
        Self {
            longest: longest_run(&places),
            keys: places.into_iter().map(Keys::new).collect(),
            count: 0,
        }
    }

    /// Takes members of `size` bytes, and adds each run that they complete to `runs`.
    pub fn push(
        &mut self,
        change: &Change,
        mut members: &[u8],
        size: usize,
        runs: &mut Vec<Run>,
    ) -> Result<()> {
        while !members.is_empty() && !self.keys.is_empty() {
            let room = (self.longest - self.count).saturating_mul(size);
            let (taken, rest) = members.split_at(room.min(members.len()));
            for keys in &mut self.keys {
                taken
                    .chunks_exact(size)
                    .for_each(|member| keys.push(member));
            }
            self.count += taken.len() / size;
            if self.count == self.longest {
                self.end_run(change, runs)?;
            }
            members = rest;
        }
        Ok(())
    }

    pub fn end_run(&mut self, change: &Change, runs: &mut Vec<Run>) -> Result<()> {
        if self.count > 0 {
            runs.push(Run {
                count: std::mem::take(&mut self.count) as u32,
                trees: write_trees(change, &mut self.keys)?,
            });
        }
        Ok(())
    }
}

/// Inverts members that are stored already.
pub(super) struct Inverter<'a> {
    change: &'a Change,
    places: Vec<Range<usize>>,
    packer: &'a Packer,
    blocks: &'a Writable<'a>,
}

impl<'a> Inverter<'a> {
    pub fn new(
        change: &'a Change,
        description: &Description,
        packer: &'a Packer,
        blocks: &'a Writable<'a>,
    ) -> Self {
        Self {
            change,
            places: key_places(description),
            packer,
            blocks,
        }
    }

    /// Builds runs for the members that have none.
    pub fn extend(&self, contents: &mut Contents) -> Result<()> {
        let mut first = contents.inverted();
        let worth_a_run = (MIN_RUN_BYTES / self.packer.member_bytes).min(MIN_RUN_MEMBERS) as u64;
        if self.places.is_empty() || contents.count - first < worth_a_run {
            return Ok(());
        }
        let longest = longest_run(&self.places);

        // Runs that are not twice as long as the new one are built again with it, so there are few.
        while let Some(run) = contents.runs.pop_if(|run| {
            let (old, new) = (u64::from(run.count), contents.count - first);
            old < 2 * new && old + new <= longest as u64
        }) {
            first -= u64::from(run.count);
            run.trees.iter().try_for_each(|tree| self.delete(tree))?;
        }
        let mut keys: Vec<_> = self.places.iter().cloned().map(Keys::new).collect();
        for members in pieces(first..contents.count, longest) {
            let count = (members.end - members.start) as u32;
            let trees = self.build(contents, members, &mut keys)?;
            contents.runs.push(Run { count, trees });
        }
        Ok(())
    }

    /// A tree to take the place of `old`, which is the one of `inversion` over `members`.
    pub fn rebuild(
        &self,
        contents: &Contents,
        members: Range<u64>,
        inversion: usize,
        old: &Tree,
    ) -> Result<Tree> {
        self.delete(old)?;
        let keys = Keys::new(self.places[inversion].clone());
        Ok(self.build(contents, members, &mut [keys])?[0])
    }

    fn delete(&self, tree: &Tree) -> Result<()> {
        Writable::delete(&self.change.transaction, tree.segment)
    }

    fn build(
        &self,
        contents: &Contents,
        members: Range<u64>,
        keys: &mut [Keys],
    ) -> Result<Vec<Tree>> {
        let offsets: Vec<_> = keys.iter().map(Keys::offset).collect();
        let packer = self.packer.only(&offsets);
        let query = Query {
            filter: None,
            packer: &packer,
        };
        let (size, blocks) = (packer.member_bytes, self.blocks);
        let read = |piece| gather(contents, blocks, Wanted::Range(piece), &query);
        let is_long = members.end - members.start > 1 << 16;
        in_order(
            pieces(members.clone(), PIECE_BYTES.div_ceil(size)),
            is_long,
            read,
            |found| {
                for keys in &mut *keys {
                    for (number, member) in
                        found.numbers.iter().zip(found.members.chunks_exact(size))
                    {
                        keys.pad_to((number - members.start) as usize);
                        keys.push(member);
                    }
                }
                Ok(())
            },
        )?;
        // Even a run whose members have all been removed has an entry.
        keys.iter_mut().for_each(|keys| keys.pad_to(1));
        write_trees(self.change, keys)
    }
}
