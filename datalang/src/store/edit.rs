//! Changes and removes members. All that it reads is the file as the request found it.
//!
//! A packed file is edited where it stands. A plain one is written anew as a packed one, in the same
//! transaction, and so is one that has lost a third of its members: that gives their room back.

use std::ops::Range;

use roaring::RoaringTreemap;

use super::append::Appender;
use super::blocks::{Block, BlockWriter, malformed};
use super::directory::Change;
use super::node::Layout;
use super::patch::Patches;
use super::segment::{ReadCursor, Writable};
use super::select::{Members, PIECE_BYTES, pieces};
use crate::error::Result;
use crate::filter::Filter;
use crate::row::take_counted;

/// Takes the members that change, in stored order.
pub(crate) struct Editor<'a> {
    change: &'a Change,
    file: &'a Members<'a>,
    rewrites: bool,
    /// Chosen with the first member, so that a request that selects none changes nothing.
    way: Option<Way<'a>>,
}

enum Way<'a> {
    InPlace(Box<InPlace<'a>>),
    /// With the number of the first member that has not been copied.
    Anew(Box<Appender<'a>>, u64),
}

impl Change {
    pub fn edit<'a>(&'a self, file: &'a Members<'a>) -> Editor<'a> {
        Editor {
            change: self,
            file,
            rewrites: matches!(file.contents().layout, Layout::Plain { .. }),
            way: None,
        }
    }

    /// Removes the members that pass `filter`, and counts them.
    pub fn remove(&self, file: &Members, filter: Option<&Filter>) -> Result<u64> {
        let mut doomed = RoaringTreemap::new();
        if let Some(filter) = filter {
            file.find(filter, |numbers| doomed.extend(numbers))?;
        }
        if filter.is_none() || doomed.len() == file.node.count() {
            self.append(file.node.clone(), file.description, false)?
                .finish()?;
            return Ok(file.node.count());
        }
        let mut editor = self.edit(file);
        editor.rewrites |= 3 * (file.contents().removed() + doomed.len()) > file.contents().count;
        let mut rest = doomed.iter().peekable();
        while rest.peek().is_some() {
            let numbers: Vec<u64> = rest.by_ref().take(1 << 16).collect();
            editor.apply(&numbers, None)?;
        }
        editor.finish().map(|()| doomed.len())
    }
}

impl<'a> Editor<'a> {
    /// Puts `members` in the place of those with `numbers`.
    pub fn replace(&mut self, numbers: &[u64], members: &[u8]) -> Result<()> {
        self.apply(numbers, Some(members))
    }

    /// With no `members`, they are removed.
    fn apply(&mut self, numbers: &[u64], members: Option<&[u8]>) -> Result<()> {
        let Some(&last) = numbers.last() else {
            return Ok(());
        };
        let (change, file) = (self.change, self.file);
        let way = match &mut self.way {
            Some(way) => way,
            unchosen if self.rewrites => {
                let appender = change.start(file.node.clone(), file.description, false, true)?;
                unchosen.insert(Way::Anew(Box::new(appender), 0))
            }
            unchosen => unchosen.insert(Way::InPlace(Box::new(InPlace::new(change, file)?))),
        };
        let size = file.packer.member_bytes;
        let new = |index: usize| members.map(|members| &members[index * size..][..size]);
        let mut edits = numbers
            .iter()
            .enumerate()
            .map(|(index, &it)| (it, new(index)));
        match way {
            Way::InPlace(in_place) => {
                edits.try_for_each(|(number, new)| in_place.edit(number, new))
            }
            Way::Anew(appender, next) => copy(
                file,
                std::mem::replace(next, last + 1)..last + 1,
                edits,
                appender,
            ),
        }
    }

    pub fn finish(self) -> Result<()> {
        match self.way {
            None => Ok(()),
            Some(Way::InPlace(in_place)) => in_place.finish(self.change),
            Some(Way::Anew(mut appender, next)) => {
                let rest = next..self.file.contents().count;
                copy(self.file, rest, std::iter::empty(), &mut appender)?;
                appender.finish()
            }
        }
    }
}

fn copy<'a>(
    file: &Members,
    numbers: Range<u64>,
    edits: impl Iterator<Item = (u64, Option<&'a [u8]>)>,
    appender: &mut Appender,
) -> Result<()> {
    let (size, mut edits) = (file.packer.member_bytes, edits.peekable());
    let mut members = Vec::new();
    for piece in pieces(numbers, PIECE_BYTES.div_ceil(size)) {
        let found = file.read(piece)?;
        members.clear();
        for (&number, old) in found.numbers.iter().zip(found.members.chunks_exact(size)) {
            let edit = edits.next_if(|&(edited, _)| edited == number);
            members.extend_from_slice(edit.map_or(old, |(_, new)| new.unwrap_or_default()));
        }
        appender.push(&members)?;
    }
    Ok(())
}

struct InPlace<'a> {
    file: &'a Members<'a>,
    cursor: ReadCursor<'a>,
    blocks: BlockWriter<'a>,
    patches: Patches<'a>,
    open: Option<OpenBlock<'a>>,
    row: Vec<u8>,
    old_member: Vec<u8>,
    removed: u64,
}

/// An old block, whose rows are passed to the writer as far as the latest one that changed.
struct OpenBlock<'a> {
    block: Block<'a>,
    rows: Vec<u8>,
    /// Where each row lies in the block, with its length.
    starts: Vec<usize>,
    /// How many rows have been passed on.
    passed: usize,
}

impl<'a> OpenBlock<'a> {
    fn new(block: Block<'a>) -> Result<Self> {
        let mut rest = block.rows();
        let mut starts = Vec::with_capacity(rest.len().min(block.numbers.clone().count()));
        let length = rest.len();
        for _ in block.numbers.clone() {
            starts.push(length - rest.len());
            take_counted(&mut rest).ok_or_else(malformed)?;
        }
        Ok(Self {
            rows: block.rows().to_vec(),
            block,
            starts,
            passed: 0,
        })
    }

    fn row(&self, index: usize) -> &[u8] {
        take_counted(&mut &self.rows[self.starts[index]..]).unwrap_or_default()
    }

    /// A block in which nothing changed is left alone.
    fn close(self, blocks: &mut BlockWriter) -> Result<()> {
        match self.passed {
            0 => Ok(()),
            next => (next..self.starts.len()).try_for_each(|index| blocks.push(self.row(index))),
        }
    }
}

impl<'a> InPlace<'a> {
    fn new(change: &'a Change, file: &'a Members<'a>) -> Result<Self> {
        let segment = Writable::open(&change.transaction, file.contents().segment)?;
        Ok(Self {
            file,
            cursor: file.blocks()?.cursor(),
            blocks: BlockWriter::new(segment),
            patches: Patches::new(change, file),
            open: None,
            row: Vec::new(),
            old_member: Vec::new(),
            removed: 0,
        })
    }

    fn edit(&mut self, number: u64, new: Option<&[u8]>) -> Result<()> {
        let is_near = self
            .open
            .as_ref()
            .is_some_and(|open| number < open.block.reach());
        if let Some(done) = self.open.take_if(|open| number >= open.block.numbers.end) {
            done.close(&mut self.blocks)?;
        }
        let open = match &mut self.open {
            Some(open) => open,
            unread => {
                let block = Block::read(&mut self.cursor, number, is_near)?;
                unread.insert(OpenBlock::new(block)?)
            }
        };
        let (index, packer) = (
            (number - open.block.numbers.start) as usize,
            &self.file.packer,
        );
        self.row.clear();
        if let Some(new) = new {
            packer.pack(new, &mut self.row);
            if self.row == open.row(index) {
                return Ok(());
            }
            self.old_member.clear();
            packer
                .unpack_after(open.row(index), &mut self.old_member)
                .ok_or_else(malformed)?;
            self.patches.replace(number, &self.old_member, new)?;
        } else {
            self.removed += 1;
            self.patches.remove(number)?;
        }
        if open.passed == 0 {
            self.blocks.replace(&open.block.numbers)?;
        }
        (open.passed..index).try_for_each(|index| self.blocks.push(open.row(index)))?;
        open.passed = index + 1;
        self.blocks.push(&self.row)
    }

    fn finish(mut self, change: &Change) -> Result<()> {
        self.open
            .map_or(Ok(()), |open| open.close(&mut self.blocks))?;
        self.blocks.flush()?;
        let mut node = self.file.node.clone();
        self.patches
            .finish(&mut node.contents, &self.blocks.segment)?;
        if let Layout::Packed { removed, edits, .. } = &mut node.contents.layout {
            *removed += self.removed;
            *edits += 1;
        }
        change.save(&node)
    }
}
