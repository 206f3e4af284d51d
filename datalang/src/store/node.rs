//! A node of the directory, with where its members and inversions are if it is a FILE.

use super::column::CHUNK;
use super::damage::damaged;
use super::record::Fields;
use super::segment::PAGE_OVERHEAD;
use crate::description::Description;
use crate::error::Result;
use crate::syntax::parse_description;

/// Stands where a plain file has its count of members in a block.
const PACKED: u32 = u32::MAX;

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
    /// With those that have been removed.
    pub count: u64,
    pub layout: Layout,
    /// They cover the members from the first on. Those that are left over are not inverted yet.
    pub runs: Vec<Run>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    /// That of version 1.
    Plain { per_block: u32 },
    Packed {
        /// The segment of the columns.
        columns: u64,
        removed: u64,
        /// How many requests have edited it, so that a node changes whenever its members do.
        edits: u64,
    },
}

impl Default for Layout {
    fn default() -> Self {
        Self::Plain { per_block: 0 }
    }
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
    pub amendments: u32,
}

impl Node {
    /// How many members it holds.
    pub fn count(&self) -> u64 {
        self.contents.count - self.contents.removed()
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
            layout,
            runs,
        } = &self.contents;
        let mut bytes = Vec::from(self.id.to_le_bytes());
        bytes.extend((self.source.len() as u32).to_le_bytes());
        bytes.extend(self.source.bytes());
        bytes.extend(segment.to_le_bytes());
        bytes.extend(count.to_le_bytes());
        match *layout {
            Layout::Plain { per_block } => bytes.extend(per_block.to_le_bytes()),
            Layout::Packed {
                columns,
                removed,
                edits,
            } => {
                bytes.extend(PACKED.to_le_bytes());
                bytes.extend([columns, removed, edits].map(u64::to_le_bytes).concat());
            }
        }
        for run in runs {
            bytes.extend(run.count.to_le_bytes());
            bytes.extend((run.trees.len() as u32).to_le_bytes());
            for tree in &run.trees {
                bytes.extend(tree.segment.to_le_bytes());
                bytes.extend(tree.leaves.to_le_bytes());
                bytes.extend(tree.pages.to_le_bytes());
                if self.contents.is_packed() {
                    bytes.extend(tree.amendments.to_le_bytes());
                }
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
            layout: match fields.u32()? {
                PACKED => Layout::Packed {
                    columns: fields.u64()?,
                    removed: fields.u64()?,
                    edits: fields.u64()?,
                },
                per_block => Layout::Plain { per_block },
            },
            runs: Vec::new(),
        };
        let is_packed = contents.is_packed();
        while !fields.0.is_empty() {
            let (count, keys) = (fields.u32()?, fields.u32()?);
            let tree = |_| {
                Ok(Tree {
                    segment: fields.u64()?,
                    leaves: fields.u32()?,
                    pages: fields.u32()?,
                    amendments: if is_packed { fields.u32()? } else { 0 },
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
    pub fn plain(segment: u64, member_bytes: usize) -> Self {
        let page = (4 * member_bytes)
            .next_power_of_two()
            .clamp(16 << 10, 256 << 10);
        let per_block = ((page - PAGE_OVERHEAD) / member_bytes).max(1) as u32;
        Self {
            segment,
            layout: Layout::Plain { per_block },
            ..Self::default()
        }
    }

    pub fn packed(segment: u64, columns: u64) -> Self {
        Self {
            segment,
            layout: Layout::Packed {
                columns,
                removed: 0,
                edits: 0,
            },
            ..Self::default()
        }
    }

    pub fn is_packed(&self) -> bool {
        matches!(self.layout, Layout::Packed { .. })
    }

    pub fn removed(&self) -> u64 {
        match self.layout {
            Layout::Plain { .. } => 0,
            Layout::Packed { removed, .. } => removed,
        }
    }

    /// How many chunks have columns.
    pub fn chunks(&self) -> u64 {
        if self.is_packed() {
            self.count / CHUNK as u64
        } else {
            0
        }
    }

    /// It exists only if there are chunks.
    pub fn column_segment(&self) -> u64 {
        match self.layout {
            Layout::Plain { .. } => 0,
            Layout::Packed { columns, .. } => columns,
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
            .chain((self.chunks() > 0).then(|| self.column_segment()))
    }
}
