//! Adds members to a FILE, and brings its columns and inversions up to date.

use super::blocks::{Block, BlockWriter, Query, Wanted, gather, malformed};
use super::column::{CHUNK, Column, column_page, columns, presence_page};
use super::directory::Change;
use super::node::{Contents, Layout, Node};
use super::runs::{FirstRuns, Inverter};
use super::segment::Writable;
use super::select::{PIECE_BYTES, pieces};
use crate::description::Description;
use crate::error::Result;
use crate::row::{Packer, take_counted};

pub(crate) struct Appender<'a> {
    change: &'a Change,
    description: &'a Description,
    packer: Packer,
    node: Node,
    /// Only if the file was empty.
    first_runs: Option<FirstRuns>,
    /// Opened with the first member, since an empty FILE has no segment.
    writer: Option<Writer<'a>>,
}

enum Writer<'a> {
    /// With the last block, while it is not full.
    Plain(Writable<'a>, u64, Vec<u8>),
    Packed(BlockWriter<'a>, Box<ChunkWriter<'a>>),
}

impl Change {
    /// Starts adding to a FILE, after emptying it unless `keep` is set.
    ///
    /// A file that RFC 515 could describe starts plain, so that version 1 can read it.
    pub fn append<'a>(
        &'a self,
        node: Node,
        description: &'a Description,
        keep: bool,
    ) -> Result<Appender<'a>> {
        self.start(node, description, keep, description.is_typed())
    }

    pub(super) fn start<'a>(
        &'a self,
        mut node: Node,
        description: &'a Description,
        keep: bool,
        packed: bool,
    ) -> Result<Appender<'a>> {
        let was_empty = !keep || node.contents.count == 0;
        if was_empty {
            self.discard(&node.contents)?;
            node.contents = match packed {
                true => Contents::packed(self.new_id(), self.new_id()),
                false => Contents::plain(self.new_id(), description.member_bytes()),
            };
        }
        Ok(Appender {
            change: self,
            description,
            packer: Packer::new(description),
            node,
            first_runs: was_empty.then(|| FirstRuns::new(description)),
            writer: None,
        })
    }
}

impl<'a> Appender<'a> {
    fn open(&self) -> Result<Writer<'a>> {
        let contents = &self.node.contents;
        let segment = Writable::open(&self.change.transaction, contents.segment)?;
        if let Layout::Plain { per_block } = contents.layout {
            let last = contents.count - contents.count % u64::from(per_block)..contents.count;
            let query = Query {
                filter: None,
                packer: &self.packer,
            };
            let block = gather(contents, &segment, Wanted::Range(last), &query)?.members;
            return Ok(Writer::Plain(segment, per_block.into(), block));
        }
        let last = match contents.count.checked_sub(1) {
            Some(number) => {
                let block = Block::read(&mut segment.cursor(), number, false)?;
                Some((block.numbers.clone(), block.rows().to_vec()))
            }
            None => None,
        };
        let mut blocks = BlockWriter::new(segment);
        if let Some((numbers, rows)) = last {
            blocks.replace(&numbers)?;
            let mut rest = &rows[..];
            for _ in numbers {
                blocks.push(take_counted(&mut rest).ok_or_else(malformed)?)?;
            }
        }
        let first_whole = contents.count.next_multiple_of(CHUNK as u64);
        Ok(Writer::Packed(
            blocks,
            Box::new(self.chunk_writer(first_whole, contents.count)),
        ))
    }

    fn chunk_writer(&self, first: u64, old_count: u64) -> ChunkWriter<'a> {
        let columns = columns(self.description);
        ChunkWriter {
            change: self.change,
            id: self.node.contents.column_segment(),
            segment: None,
            keys: vec![Some(Vec::new()); columns.len()],
            columns,
            next: first,
            old_count,
            present: vec![u8::MAX; CHUNK / 8],
        }
    }

    pub fn push(&mut self, mut members: &[u8]) -> Result<()> {
        if members.is_empty() {
            return Ok(());
        }
        let writer = match self.writer.take() {
            Some(writer) => self.writer.insert(writer),
            None => self.writer.insert(self.open()?),
        };
        let size = self.packer.member_bytes;
        if let Some(first_runs) = &mut self.first_runs {
            first_runs.push(self.change, members, size, &mut self.node.contents.runs)?;
        }
        let count = &mut self.node.contents.count;
        match writer {
            Writer::Plain(segment, per_block, block) => {
                while !members.is_empty() {
                    let room = *per_block as usize * size - block.len();
                    let (taken, rest) = members.split_at(room.min(members.len()));
                    block.extend_from_slice(taken);
                    *count += (taken.len() / size) as u64;
                    if taken.len() == room {
                        segment.write(*count / *per_block - 1, block)?;
                    }
                    members = rest;
                }
            }
            Writer::Packed(blocks, chunks) => {
                let mut row = Vec::new();
                for member in members.chunks_exact(size) {
                    self.packer.pack(member, &mut row);
                    blocks.push(&row)?;
                    if *count == chunks.next {
                        chunks.push(member)?;
                    }
                    *count += 1;
                }
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        let segment = match self.writer.take() {
            None => return self.change.save(&self.node),
            Some(Writer::Plain(mut segment, per_block, mut block)) => {
                if !block.is_empty() {
                    segment.write(self.node.contents.count / per_block, &mut block)?;
                }
                segment
            }
            Some(Writer::Packed(mut blocks, chunks)) => {
                blocks.flush()?;
                let old_count = chunks.old_count;
                drop(chunks);
                self.complete_chunk(&blocks.segment, old_count)?;
                blocks.segment
            }
        };
        let contents = &mut self.node.contents;
        match self.first_runs {
            Some(mut first_runs) => first_runs.end_run(self.change, &mut contents.runs)?,
            None => Inverter::new(self.change, self.description, &self.packer, &segment)
                .extend(contents)?,
        }
        self.change.save(&self.node)
    }

    /// Writes the columns of a chunk that had some members before, if it is now whole.
    fn complete_chunk(&self, blocks: &Writable, old_count: u64) -> Result<()> {
        let contents = &self.node.contents;
        let chunk = old_count - old_count % CHUNK as u64..old_count.next_multiple_of(CHUNK as u64);
        if chunk.end > contents.count {
            return Ok(());
        }
        let size = self.packer.member_bytes;
        let query = Query {
            filter: None,
            packer: &self.packer,
        };
        let mut chunks = self.chunk_writer(chunk.start, old_count);
        for piece in pieces(chunk, PIECE_BYTES.div_ceil(size)) {
            let found = gather(contents, blocks, Wanted::Range(piece.clone()), &query)?;
            let mut present = found
                .numbers
                .iter()
                .zip(found.members.chunks_exact(size))
                .peekable();
            for number in piece {
                match present.next_if(|&(&next, _)| next == number) {
                    Some((_, member)) => chunks.push(member)?,
                    None => chunks.push_removed(size)?,
                }
            }
        }
        Ok(())
    }
}

/// Gathers the keys of consecutive members, and writes the pages of each whole chunk.
struct ChunkWriter<'a> {
    change: &'a Change,
    id: u64,
    segment: Option<Writable<'a>>,
    columns: Vec<Column>,
    /// For each column, unless a value of this chunk is too long.
    keys: Vec<Option<Vec<u128>>>,
    present: Vec<u8>,
    /// The number of the member that comes next.
    next: u64,
    /// How many members the file had before this request.
    old_count: u64,
}

impl ChunkWriter<'_> {
    fn push_removed(&mut self, size: usize) -> Result<()> {
        let index = self.next as usize % CHUNK;
        self.present[index / 8] &= !(1 << (index % 8));
        self.push(&vec![b' '; size])
    }

    #[inline]
    fn push(&mut self, member: &[u8]) -> Result<()> {
        for (column, gathered) in self.columns.iter().zip(&mut self.keys) {
            if let Some(keys) = gathered {
                match column.key_in(member) {
                    Some(key) => keys.push(key),
                    None => *gathered = None,
                }
            }
        }
        self.next += 1;
        match self.next % CHUNK as u64 {
            0 => self.write(self.next / CHUNK as u64 - 1),
            _ => Ok(()),
        }
    }

    fn write(&mut self, chunk: u64) -> Result<()> {
        let segment = match &mut self.segment {
            Some(segment) => segment,
            unopened => unopened.insert(Writable::open(&self.change.transaction, self.id)?),
        };
        segment.write(presence_page(chunk), &mut self.present)?;
        self.present.resize(CHUNK / 8, u8::MAX);
        for (index, (column, keys)) in self.columns.iter().zip(&mut self.keys).enumerate() {
            let mut page = keys
                .as_ref()
                .map(|keys| column.encode(keys))
                .unwrap_or_default();
            segment.write(column_page(index, chunk), &mut page)?;
            keys.get_or_insert_default().clear();
        }
        Ok(())
    }
}
