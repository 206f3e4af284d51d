//! A node of the directory, with where its members and inversions are if it is a FILE.

use std::ops::Range;

use super::damage::damaged;
use super::record::Fields;
use super::segment::{Cursor, PAGE_OVERHEAD, Page, Pages, Segment};
use crate::description::Description;
use crate::error::Result;
use crate::syntax::parse_description;

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Node {
    pub pathname: String,
    /// Never used again, so a node that was deleted and made anew is told from the old one.
    pub id: u64,
    /// The description, or nothing for a node that only holds a place.
    pub source: String,
    pub(super) contents: Contents,
}

/// A FILE's members. With none, there is no segment either.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Contents {
    pub segment: u64,
    pub count: u64,
    pub per_block: u32,
    /// They cover the members from the first on. Those that are left over are not inverted yet.
    pub runs: Vec<Run>,
}

/// The inversions of consecutive members, a tree for each key.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Run {
    pub count: u32,
    pub trees: Vec<Tree>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Tree {
    pub segment: u64,
    pub leaves: u32,
    pub pages: u32,
}

impl Node {
    /// How many members it holds.
    pub fn count(&self) -> u64 {
        self.contents.count
    }

    pub fn description(&self) -> Result<Option<Description>> {
        if self.source.is_empty() {
            return Ok(None);
        }
        let checked = parse_description(&self.source)
            .and_then(|(function, outermost)| Description::check(function, &outermost));
        checked.map(Some).map_err(|error| {
            damaged(format_args!(
                "in the description of {}, {error}",
                self.pathname
            ))
        })
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let Contents {
            segment,
            count,
            per_block,
            runs,
        } = &self.contents;
        let mut bytes = Vec::from(self.id.to_le_bytes());
        bytes.extend((self.source.len() as u32).to_le_bytes());
        bytes.extend(self.source.bytes());
        bytes.extend(segment.to_le_bytes());
        bytes.extend(count.to_le_bytes());
        bytes.extend(per_block.to_le_bytes());
        for run in runs {
            bytes.extend(run.count.to_le_bytes());
            bytes.extend((run.trees.len() as u32).to_le_bytes());
            for tree in &run.trees {
                bytes.extend(tree.segment.to_le_bytes());
                bytes.extend(tree.leaves.to_le_bytes());
                bytes.extend(tree.pages.to_le_bytes());
            }
        }
        bytes
    }

    pub(super) fn decode(pathname: &[u8], payload: &[u8]) -> Result<Self> {
        let mut fields = Fields(payload);
        let (id, len) = (fields.u64()?, fields.u32()?);
        let source = String::from_utf8_lossy(fields.bytes(len as usize)?).into_owned();
        let mut contents = Contents {
            segment: fields.u64()?,
            count: fields.u64()?,
            per_block: fields.u32()?,
            runs: Vec::new(),
        };
        while !fields.0.is_empty() {
            let (count, keys) = (fields.u32()?, fields.u32()?);
            let tree = |_| {
                Ok(Tree {
                    segment: fields.u64()?,
                    leaves: fields.u32()?,
                    pages: fields.u32()?,
                })
            };
            contents.runs.push(Run {
                count,
                trees: (0..keys).map(tree).collect::<Result<_>>()?,
            });
        }
        Ok(Self {
            pathname: String::from_utf8_lossy(pathname).into_owned(),
            id,
            source,
            contents,
        })
    }
}

impl Contents {
    /// Blocks fill a redb page, which is a power of two. This size keeps one member cheap to
    /// fetch and a scan quick, and larger members get larger pages so that little is wasted.
    pub fn empty(segment: u64, member_bytes: usize) -> Self {
        let page = (4 * member_bytes)
            .next_power_of_two()
            .clamp(16 << 10, 256 << 10);
        let per_block = ((page - PAGE_OVERHEAD) / member_bytes).max(1) as u32;
        Self {
            segment,
            count: 0,
            per_block,
            runs: Vec::new(),
        }
    }

    pub fn inverted(&self) -> u64 {
        self.runs.iter().map(|run| u64::from(run.count)).sum()
    }

    pub fn segments(&self) -> impl Iterator<Item = u64> {
        let trees = self.runs.iter().flat_map(|run| &run.trees);
        trees
            .map(|tree| tree.segment)
            .chain((self.count > 0).then_some(self.segment))
    }

    /// Reads a block, and gives the number of its first member too.
    pub fn block_of<'a>(
        &self,
        cursor: &mut Cursor<'a, impl Pages>,
        member: u64,
        size: usize,
    ) -> Result<(Page<'a>, u64)> {
        let per_block = u64::from(self.per_block);
        let first = member - member % per_block;
        let page = cursor.read(member / per_block)?;
        if page.payload().len() != per_block.min(self.count - first) as usize * size {
            return Err(damaged(format_args!(
                "the block of member {member} has the wrong length"
            )));
        }
        Ok((page, first))
    }

    /// Passes on `members`, a block at a time.
    pub fn read(
        &self,
        segment: &Segment<impl Pages>,
        members: Range<u64>,
        size: usize,
        mut sink: impl FnMut(&[u8]),
    ) -> Result<()> {
        let (mut cursor, mut next) = (segment.cursor(), members.start);
        while next < members.end {
            let (page, first) = self.block_of(&mut cursor, next, size)?;
            let end = members.end.min(first + u64::from(self.per_block));
            sink(&page.payload()[(next - first) as usize * size..(end - first) as usize * size]);
            next = end;
        }
        Ok(())
    }
}
