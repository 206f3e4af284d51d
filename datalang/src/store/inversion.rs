//! Builds one key's inversion over a run of members: a tree of sorted pages, written once.
//!
//! An entry is a key and a number. In a leaf the number is the only member with that key, or flags
//! the length of a roaring bitmap that follows. Above, it is the page that starts with that key.

use std::ops::Range;
use std::{mem, thread};

use roaring::RoaringBitmap;

use super::damage::damaged;
use super::directory::Change;
use super::node::Tree;
use super::segment::{PAGE_OVERHEAD, Writable};
use crate::error::{Error, Result};

pub(super) const BITMAP_FLAG: u32 = 1 << 31;
const PAGE_BYTES: usize = 4096 - PAGE_OVERHEAD;
/// A member is sorted as one number: twelve bytes of its key, and then its place in the run.
pub(super) const SORT_BYTES: usize = 16;
const DIGIT_BYTES: usize = 12;
/// From this many members on, a second thread pays for itself.
const PARALLEL_MEMBERS: usize = 1 << 16;

/// One key of each member of a run, on its way into a tree.
pub(super) struct Keys {
    place: Range<usize>,
    /// What each key has beyond the bytes that are in `order`.
    tails: Vec<u8>,
    order: Vec<u128>,
}

fn sortable(bytes: &[u8], member: u32) -> u128 {
    let len = bytes.len().min(DIGIT_BYTES);
    let mut digit = [0; SORT_BYTES];
    digit[..len].copy_from_slice(&bytes[..len]);
    u128::from_be_bytes(digit) | u128::from(member)
}

/// Sorts each by key, and members with the same key by their place.
pub(super) fn sort(all: &mut [Keys]) {
    let sort_each = |all: &mut [Keys]| all.iter_mut().for_each(Keys::sort);
    if all.len() < 2 || all[0].order.len() < PARALLEL_MEMBERS {
        return sort_each(all);
    }
    let (some, others) = all.split_at_mut(all.len() / 2);
    thread::scope(|scope| {
        scope.spawn(|| sort_each(some));
        sort_each(others);
    });
}

impl Keys {
    pub fn new(place: Range<usize>) -> Self {
        Self {
            place,
            tails: Vec::new(),
            order: Vec::new(),
        }
    }

    pub fn offset(&self) -> usize {
        self.place.start
    }

    #[inline]
    pub fn push(&mut self, member: &[u8]) {
        self.push_key(&member[self.place.clone()]);
    }

    /// Gives blank keys to the members before `index` that have none, which are removed ones.
    #[inline]
    pub fn pad_to(&mut self, index: usize) {
        while self.order.len() < index {
            self.push_key(&vec![b' '; self.place.len()]);
        }
    }

    #[inline]
    fn push_key(&mut self, key: &[u8]) {
        self.order.push(sortable(key, self.order.len() as u32));
        self.tails
            .extend_from_slice(key.get(DIGIT_BYTES..).unwrap_or_default());
    }

    fn tail(&self, item: u128) -> &[u8] {
        let width = self.place.len().saturating_sub(DIGIT_BYTES);
        &self.tails[item as u32 as usize * width..][..width]
    }

    fn sort(&mut self) {
        let mut order = mem::take(&mut self.order);
        order.sort_unstable();
        if !self.tails.is_empty() {
            for tied in order.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
                tied.sort_unstable_by_key(|&item| (self.tail(item), item as u32));
            }
        }
        self.order = order;
    }

    /// Writes the sorted keys as a new segment, and forgets them.
    pub fn write(&mut self, change: &Change) -> Result<Tree> {
        let (id, width) = (change.new_id(), self.place.len());
        let mut pages = PageWriter {
            segment: Writable::open(&change.transaction, id)?,
            width,
            page: Vec::new(),
            written: 0,
            index: Vec::new(),
        };
        let mut entry = Vec::new();
        for same in self.order.chunk_by(|&a, &b| {
            a >> 32 == b >> 32 && (self.tails.is_empty() || self.tail(a) == self.tail(b))
        }) {
            entry.clear();
            entry.extend_from_slice(&same[0].to_be_bytes()[..width.min(DIGIT_BYTES)]);
            entry.extend_from_slice(self.tail(same[0]));
            if let [only] = same {
                entry.extend((*only as u32).to_le_bytes());
            } else {
                let mut bitmap =
                    RoaringBitmap::from_sorted_iter(same.iter().map(|&item| item as u32))
                        .map_err(damaged)?;
                bitmap.optimize();
                entry.extend((BITMAP_FLAG | bitmap.serialized_size() as u32).to_le_bytes());
                bitmap
                    .serialize_into(&mut entry)
                    .map_err(|error| Error::during("build an inversion", error))?;
            }
            pages.add(&entry)?;
        }
        pages.end_page()?;
        let leaves = pages.written;
        while pages.index.len() > width + 4 {
            mem::take(&mut pages.index)
                .chunks(width + 4)
                .try_for_each(|entry| pages.add(entry))?;
            pages.end_page()?;
        }
        self.order.clear();
        self.tails.clear();
        Ok(Tree {
            segment: id,
            leaves,
            pages: pages.written,
            amendments: 0,
        })
    }
}

struct PageWriter<'a> {
    segment: Writable<'a>,
    width: usize,
    page: Vec<u8>,
    written: u32,
    /// The entries of the level above.
    index: Vec<u8>,
}

impl PageWriter<'_> {
    fn add(&mut self, entry: &[u8]) -> Result<()> {
        if !self.page.is_empty() && self.page.len() + entry.len() > PAGE_BYTES {
            self.end_page()?;
        }
        self.page.extend_from_slice(entry);
        Ok(())
    }

    fn end_page(&mut self) -> Result<()> {
        self.index.extend_from_slice(&self.page[..self.width]);
        self.index.extend(self.written.to_le_bytes());
        self.written += 1;
        self.segment
            .write(u64::from(self.written - 1), &mut self.page)
    }
}
