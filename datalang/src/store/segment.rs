//! A segment is a redb table of checksummed pages, each under a number.
//!
//! Pages are only ever asked for by a number that must exist, so damage cannot hide one.

use redb::{
    AccessGuard, Range, ReadOnlyTable, ReadTransaction, ReadableTable, Table, TableDefinition,
    WriteTransaction,
};

use super::damage::damaged;
use super::guard::{Guarded, guarded};
use super::record::{CHECKSUM_BYTES, checksum, unseal};
use crate::error::Result;

/// What redb and the checksum take of a redb page that holds one of ours, and some to spare.
pub(super) const PAGE_OVERHEAD: usize = 32;

type Bytes = &'static [u8];

pub(super) struct Segment<T> {
    id: u64,
    table: Guarded<T>,
}

pub(super) type Readable = Segment<ReadOnlyTable<u64, Bytes>>;
pub(super) type ReadCursor<'a> = Cursor<'a, ReadOnlyTable<u64, Bytes>>;
pub(super) type Writable<'a> = Segment<Table<'a, u64, Bytes>>;

/// A table that pages can be read from.
pub(super) trait Pages: ReadableTable<u64, Bytes> {}

impl<T: ReadableTable<u64, Bytes>> Pages for T {}

/// A page whose checksum was right.
pub(super) struct Page<'a>(AccessGuard<'a, Bytes>);

impl Page<'_> {
    pub fn payload(&self) -> &[u8] {
        let value = self.0.value();
        &value[..value.len() - CHECKSUM_BYTES]
    }
}

fn with_definition<T>(id: u64, task: impl FnOnce(TableDefinition<u64, Bytes>) -> T) -> T {
    task(TableDefinition::new(&format!("segment {id}")))
}

fn page_name(segment: u64, number: u64) -> [u8; 16] {
    (u128::from(number) << 64 | u128::from(segment)).to_le_bytes()
}

impl Readable {
    pub fn open(transaction: &Guarded<ReadTransaction>, id: u64) -> Result<Self> {
        Ok(Self {
            id,
            table: with_definition(id, |table| transaction.open(|it| Ok(it.open_table(table)?)))?,
        })
    }
}

impl<'a> Writable<'a> {
    pub fn open(transaction: &'a Guarded<WriteTransaction>, id: u64) -> Result<Self> {
        Ok(Self {
            id,
            table: with_definition(id, |table| transaction.open(|it| Ok(it.open_table(table)?)))?,
        })
    }

    pub fn delete(transaction: &Guarded<WriteTransaction>, id: u64) -> Result<()> {
        with_definition(id, |table| {
            transaction.call(|it| Ok(it.delete_table(table)?))
        })?;
        Ok(())
    }

    /// Stores `payload` and empties it.
    pub fn write(&mut self, number: u64, payload: &mut Vec<u8>) -> Result<()> {
        payload.extend(checksum(&page_name(self.id, number), payload).to_le_bytes());
        self.table
            .call_mut(|table| Ok(table.insert(number, &payload[..]).map(drop)?))?;
        payload.clear();
        Ok(())
    }

    pub fn remove(&mut self, number: u64) -> Result<()> {
        self.table
            .call_mut(|table| Ok(table.remove(number).map(drop)?))
    }
}

impl<T: Pages> Segment<T> {
    pub fn read(&self, number: u64) -> Result<Page<'_>> {
        self.checked(number, self.table.call(|table| Ok(table.get(number)?))?)
    }

    pub fn cursor(&self) -> Cursor<'_, T> {
        Cursor {
            segment: self,
            ahead: None,
        }
    }

    /// The checksum covers the page's number, so this also refuses any other page.
    fn checked<'a>(&self, number: u64, found: Option<AccessGuard<'a, Bytes>>) -> Result<Page<'a>> {
        // If redb can find the value's bounds once, it can again, so `Page` needs no guard.
        let value = guarded(|| Ok(found.as_ref().map(AccessGuard::value)))?;
        let is_whole = value.is_some_and(|it| unseal(&page_name(self.id, number), it).is_some());
        found.filter(|_| is_whole).map(Page).ok_or_else(|| {
            damaged(format_args!(
                "page {number} of segment {} is missing or fails its checksum",
                self.id
            ))
        })
    }
}

/// Reads pages that are often consecutive. It holds on to the branches of redb's tree, which the
/// small cache would drop and read again.
pub(super) struct Cursor<'a, T> {
    segment: &'a Segment<T>,
    /// The pages from this number on.
    ahead: Option<(u64, Guarded<Range<'a, u64, Bytes>>)>,
}

impl<'a, T: Pages> Cursor<'a, T> {
    pub fn read(&mut self, number: u64) -> Result<Page<'a>> {
        let mut pages = match self.ahead.take() {
            Some((next, pages)) if next == number => pages,
            _ => self
                .segment
                .table
                .open(|table| Ok(table.range(number..)?))?,
        };
        let found = pages.call_mut(|pages| Ok(pages.next().transpose()?.map(|(_, page)| page)))?;
        self.ahead = Some((number + 1, pages));
        self.segment.checked(number, found)
    }

    /// The first page from `number` on, and its own number. `is_near` says that stepping there is
    /// likely quicker than searching.
    pub fn read_from(&mut self, number: u64, is_near: bool) -> Result<(u64, Page<'a>)> {
        let mut pages = match self.ahead.take() {
            Some((next, pages)) if is_near && next <= number => pages,
            _ => self
                .segment
                .table
                .open(|table| Ok(table.range(number..)?))?,
        };
        let found = pages.call_mut(|pages| {
            for entry in pages {
                let (key, page) = entry?;
                if key.value() >= number {
                    return Ok(Some((key.value(), page)));
                }
            }
            Ok(None)
        })?;
        let (key, found) = found.map_or((number, None), |(key, page)| (key, Some(page)));
        let page = self.segment.checked(key, found)?;
        self.ahead = Some((key + 1, pages));
        Ok((key, page))
    }
}
