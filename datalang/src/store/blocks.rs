//! A FILE's members in blocks, in either layout. A member keeps its number until the file is
//! written anew.
//!
//! *Plain* blocks are those of version 1: a fixed count of members, back to back, under the block's
//! number. *Packed* blocks hold as many rows as fill a page, under the number of the last. They
//! cover the numbers with no gaps, since a removed member leaves an empty row, so a missing block
//! is noticed as it is in any other segment.

use std::collections::VecDeque;
use std::ops::Range;

use super::damage::damaged;
use super::node::{Contents, Layout};
use super::record::Fields;
use super::segment::{Cursor, PAGE_OVERHEAD, Page, Pages, Segment, Writable};
use crate::error::{Error, Result};
use crate::filter::Filter;
use crate::row::{Packer, take_counted, write_length};

const COUNT_BYTES: usize = 4;
/// What a filter is tested on at a time.
const TESTED_BYTES: usize = 64 << 10;

/// Members back to back, and the number of each.
#[derive(Default)]
pub(super) struct Numbered {
    pub numbers: Vec<u64>,
    pub members: Vec<u8>,
}

/// What is asked of the members that are read.
pub(super) struct Query<'a> {
    /// With what unpacks the fields that it tests.
    pub filter: Option<(&'a Filter, &'a Packer)>,
    /// Unpacks the fields that are wanted. The others may be blank.
    pub packer: &'a Packer,
}

pub(super) fn malformed() -> Error {
    damaged("a row does not fit its description")
}

/// Those of the `wanted` members that are there and pass the filter. The numbers must ascend.
pub(super) fn gather(
    contents: &Contents,
    segment: &Segment<impl Pages>,
    wanted: Wanted,
    query: &Query,
) -> Result<Numbered> {
    let mut found = Numbered::default();
    if query.filter.is_none() || matches!(wanted, Wanted::Listed(_)) {
        found
            .members
            .reserve(wanted.len() * query.packer.member_bytes);
    }
    match contents.layout {
        Layout::Plain { per_block } => {
            let plain = (u64::from(per_block), contents.count);
            gather_plain(plain, segment.cursor(), wanted, query, &mut found)?;
        }
        Layout::Packed { .. } => gather_packed(segment.cursor(), wanted, query, &mut found)?,
    }
    Ok(found)
}

/// Numbers of members, in ascending order.
#[derive(Clone)]
pub(super) enum Wanted<'a> {
    Range(Range<u64>),
    Listed(&'a [u64]),
}

impl Wanted<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Range(range) => range.end.saturating_sub(range.start) as usize,
            Self::Listed(numbers) => numbers.len(),
        }
    }

    fn first(&self) -> Option<u64> {
        match self {
            Self::Range(range) => range.clone().next(),
            Self::Listed(numbers) => numbers.first().copied(),
        }
    }

    /// Takes the first consecutive numbers, if they start before `end`.
    fn take_before(&mut self, end: u64) -> Option<Range<u64>> {
        let first = self.first().filter(|&first| first < end)?;
        match self {
            Self::Range(range) => {
                range.start = range.end.min(end);
                Some(first..range.start)
            }
            Self::Listed(numbers) => {
                let count = numbers
                    .iter()
                    .zip(first..end)
                    .take_while(|&(&a, b)| a == b)
                    .count();
                *numbers = &numbers[count..];
                Some(first..first + count as u64)
            }
        }
    }
}

fn gather_plain(
    (per_block, count): (u64, u64),
    mut cursor: Cursor<impl Pages>,
    mut wanted: Wanted,
    query: &Query,
    found: &mut Numbered,
) -> Result<()> {
    let size = query.packer.member_bytes;
    while let Some(next) = wanted.first() {
        let first = next - next % per_block;
        let (page, end) = (cursor.read(next / per_block)?, count.min(first + per_block));
        if next >= end || page.payload().len() != (end - first) as usize * size {
            return Err(damaged(format_args!(
                "the block of member {next} has the wrong length"
            )));
        }
        while let Some(numbers) = wanted.take_before(end) {
            let at = |number| (number - first) as usize * size;
            let members = &page.payload()[at(numbers.start)..at(numbers.end)];
            let Some((filter, _)) = query.filter else {
                found.members.extend_from_slice(members);
                found.numbers.extend(numbers);
                continue;
            };
            filter.find(members, size).for_each(|index| {
                found
                    .members
                    .extend_from_slice(&members[index * size..][..size]);
                found.numbers.push(numbers.start + index as u64);
            });
        }
    }
    Ok(())
}

fn gather_packed(
    mut cursor: Cursor<impl Pages>,
    mut wanted: Wanted,
    query: &Query,
    found: &mut Numbered,
) -> Result<()> {
    let size = query.packer.member_bytes;
    let mut tested = Vec::new();
    let mut near = 0;
    while let Some(next) = wanted.first() {
        let block = Block::read(&mut cursor, next, next < near)?;
        near = block.reach();
        let (mut rest, mut number) = (block.rows(), block.numbers.start);
        let mut rows = Vec::new();
        while let Some(numbers) = wanted.take_before(block.numbers.end) {
            while number < numbers.end {
                let row = take_counted(&mut rest).ok_or_else(malformed)?;
                if number >= numbers.start && !row.is_empty() {
                    rows.push((number, row));
                }
                number += 1;
            }
        }
        let mut keep = |&(number, row): &(u64, &[u8])| {
            found.numbers.push(number);
            query
                .packer
                .unpack_after(row, &mut found.members)
                .ok_or_else(malformed)
        };
        let Some((filter, packer)) = query.filter else {
            rows.iter().try_for_each(keep)?;
            continue;
        };
        for group in rows.chunks(TESTED_BYTES.div_ceil(size)) {
            tested.resize(tested.len().max(group.len() * size), b' ');
            for ((_, row), member) in group.iter().zip(tested.chunks_exact_mut(size)) {
                packer.unpack_over(row, member).ok_or_else(malformed)?;
            }
            let mut passing = filter.find(&tested[..group.len() * size], size);
            passing.try_for_each(|index| keep(&group[index]))?;
        }
    }
    Ok(())
}

/// A packed block.
pub(super) struct Block<'a> {
    page: Page<'a>,
    pub numbers: Range<u64>,
}

impl<'a> Block<'a> {
    /// The one that holds member `number`. `is_near` says that it is likely the cursor's next.
    pub fn read(cursor: &mut Cursor<'a, impl Pages>, number: u64, is_near: bool) -> Result<Self> {
        let (last, page) = cursor.read_from(number, is_near)?;
        let count = Fields(page.payload()).u32()?;
        match (last + 1).checked_sub(count.into()) {
            Some(first) if first <= number => Ok(Self {
                page,
                numbers: first..last + 1,
            }),
            _ => Err(damaged(format_args!(
                "the block of member {number} is missing"
            ))),
        }
    }

    /// About where the next block ends.
    pub fn reach(&self) -> u64 {
        2 * self.numbers.end - self.numbers.start
    }

    /// Each has its length before it.
    pub fn rows(&self) -> &[u8] {
        &self.page.payload()[COUNT_BYTES..]
    }
}

/// Fills packed blocks with consecutive rows, in place of any old blocks that held them.
pub(super) struct BlockWriter<'a> {
    pub segment: Writable<'a>,
    block: Vec<u8>,
    /// Those in `block`.
    numbers: Range<u64>,
    room: usize,
    /// The keys of the old blocks.
    replaced: VecDeque<u64>,
}

impl<'a> BlockWriter<'a> {
    pub fn new(segment: Writable<'a>) -> Self {
        Self {
            segment,
            block: Vec::new(),
            numbers: 0..0,
            room: 0,
            replaced: VecDeque::new(),
        }
    }

    /// Says that the rows of an old block come next. Neighbours are packed together.
    pub fn replace(&mut self, numbers: &Range<u64>) -> Result<()> {
        if numbers.start != self.numbers.end {
            self.flush()?;
            self.numbers = numbers.start..numbers.start;
        }
        self.replaced.push_back(numbers.end - 1);
        Ok(())
    }

    /// An empty row is a removed member.
    #[inline]
    pub fn push(&mut self, row: &[u8]) -> Result<()> {
        let length_bytes = if row.len() < 0x80 { 1 } else { 4 };
        if self.block.len() + length_bytes + row.len() > self.room {
            self.flush()?;
        }
        if self.block.is_empty() {
            // The smallest page keeps one member cheap to fetch. Long rows would leave much of it unused.
            let page = (4 * row.len())
                .next_power_of_two()
                .clamp(4 << 10, 256 << 10);
            self.room = page - PAGE_OVERHEAD;
            self.block.resize(COUNT_BYTES, 0);
        }
        write_length(row.len(), &mut self.block);
        self.block.extend_from_slice(row);
        self.numbers.end += 1;
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        if self.numbers.is_empty() {
            return Ok(());
        }
        let last = self.numbers.end - 1;
        while let Some(old) = self.replaced.pop_front_if(|old| *old <= last) {
            if old < last {
                self.segment.remove(old)?;
            }
        }
        let count = (self.numbers.end - self.numbers.start) as u32;
        self.block[..COUNT_BYTES].copy_from_slice(&count.to_le_bytes());
        self.numbers.start = self.numbers.end;
        self.segment.write(last, &mut self.block)
    }
}
