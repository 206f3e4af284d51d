//! Searches the tree of an inversion, and amends it.
//!
//! A tree is never changed. When a member's key changes, the new key goes on a short list of
//! *amendments*, which every search reads. The old entry stays, and only proposes a candidate that
//! the filter rejects. When the list is full, the tree is built anew.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use roaring::RoaringBitmap;

use super::damage::damaged;
use super::directory::Change;
use super::inversion::BITMAP_FLAG;
use super::node::Tree;
use super::record::Fields;
use super::segment::{Page, Pages, Readable, Segment, Writable};
use crate::error::Result;

/// Reading so many costs a lookup little, and rebuilding after so many costs an update little.
pub(super) const MAX_AMENDMENTS: usize = 2000;

/// The members of the entries that a search has chosen.
#[derive(Default)]
struct Found {
    large: RoaringBitmap,
    /// A union for each small bitmap would copy the result again and again.
    scattered: Vec<u32>,
}

impl Found {
    fn search(
        &mut self,
        leaf: &Page,
        width: usize,
        mut is_wanted: impl FnMut(&[u8]) -> bool,
    ) -> Result<()> {
        let mut fields = Fields(leaf.payload());
        while !fields.0.is_empty() {
            let (key, number) = (fields.bytes(width)?, fields.u32()?);
            let length = number.checked_sub(BITMAP_FLAG);
            let bitmap = length
                .map(|length| fields.bytes(length as usize))
                .transpose()?;
            if is_wanted(key) {
                match bitmap
                    .map(RoaringBitmap::deserialize_from)
                    .transpose()
                    .map_err(damaged)?
                {
                    Some(large) if self.large.is_empty() || large.len() > 4096 => {
                        self.large |= large
                    }
                    Some(small) => self.scattered.extend(small),
                    None => self.scattered.push(number),
                }
            }
        }
        Ok(())
    }

    fn all(mut self) -> Result<RoaringBitmap> {
        self.scattered.sort_unstable();
        Ok(self.large | RoaringBitmap::from_sorted_iter(self.scattered).map_err(damaged)?)
    }
}

/// The page that an entry of page `parent` leads to.
fn child(entry: &[u8], width: usize, parent: u32) -> Result<u32> {
    match Fields(entry.get(width..).unwrap_or_default()).u32()? {
        child if child < parent => Ok(child),
        _ => Err(damaged("an inversion leads in a circle")),
    }
}

impl Tree {
    /// The leaf that holds `key`, if any does.
    fn leaf_for(&self, segment: &Readable, key: &[u8]) -> Result<u32> {
        let mut number = self.pages - 1;
        while number >= self.leaves {
            let page = segment.read(number.into())?;
            let mut entries = page.payload().chunks_exact(key.len() + 4);
            let first = entries.next().unwrap_or_default();
            let entry = entries
                .take_while(|entry| &entry[..key.len()] <= key)
                .last()
                .unwrap_or(first);
            number = child(entry, key.len(), number)?;
        }
        Ok(number)
    }

    /// The members whose keys lie from `low` to `high`, or `None` if a scan would find them sooner.
    pub(super) fn between(
        &self,
        segment: &Readable,
        low: &[u8],
        high: &[u8],
    ) -> Result<Option<RoaringBitmap>> {
        let first = self.leaf_for(segment, low)?;
        let last = if low == high {
            first
        } else {
            self.leaf_for(segment, high)?
        };
        if last.saturating_sub(first) > (self.leaves / 8).max(64) {
            return Ok(None);
        }
        let mut found = Found::default();
        for number in first..=last {
            found.search(&segment.read(number.into())?, low.len(), |key| {
                (low..=high).contains(&key)
            })?;
        }
        found.all().map(Some)
    }

    /// The members with any of `keys`, which are in order. No page is read twice.
    pub(super) fn among(&self, segment: &Readable, keys: &[Vec<u8>]) -> Result<RoaringBitmap> {
        let width = keys.first().map_or(0, Vec::len);
        let mut found = Found::default();
        let mut pending = vec![(self.pages - 1, keys)];
        while let Some((number, mut keys)) = pending.pop() {
            let page = segment.read(number.into())?;
            if number < self.leaves {
                found.search(&page, width, |key| {
                    while let Some((first, rest)) = keys.split_first() {
                        match first[..].cmp(key) {
                            Ordering::Less => keys = rest,
                            order => return order.is_eq(),
                        }
                    }
                    false
                })?;
                continue;
            }
            for entry in page.payload().chunks_exact(width + 4).rev() {
                let later = keys
                    .iter()
                    .rev()
                    .take_while(|key| key[..] >= entry[..width])
                    .count();
                let (before, within) = keys.split_at(keys.len() - later);
                if !within.is_empty() {
                    pending.push((child(entry, width, number)?, within));
                }
                keys = before;
            }
        }
        found.all()
    }

    /// Passes on each amended member with its new key, in the members' order.
    fn read_amendments(
        &self,
        segment: &Segment<impl Pages>,
        width: usize,
        mut visit: impl FnMut(u32, &[u8]),
    ) -> Result<()> {
        if self.amendments > 0 {
            let page = segment.read(self.pages.into())?;
            let mut fields = Fields(page.payload());
            for _ in 0..self.amendments {
                let key = fields.bytes(width)?;
                visit(fields.u32()?, key);
            }
        }
        Ok(())
    }

    /// The amended members whose new key is wanted.
    pub(super) fn amended(
        &self,
        segment: &Readable,
        width: usize,
        is_wanted: impl Fn(&[u8]) -> bool,
    ) -> Result<RoaringBitmap> {
        let mut found = RoaringBitmap::new();
        self.read_amendments(segment, width, |member, key| {
            if is_wanted(key) {
                found.insert(member);
            }
        })?;
        Ok(found)
    }

    /// Adds new `keys` to the amendments, unless they would be too many.
    pub(super) fn amend(
        &self,
        change: &Change,
        width: usize,
        keys: BTreeMap<u32, Vec<u8>>,
    ) -> Result<Option<Self>> {
        let mut segment = Writable::open(&change.transaction, self.segment)?;
        let mut page = Vec::new();
        let mut add = |member: u32, key: &[u8]| {
            page.extend_from_slice(key);
            page.extend(member.to_le_bytes());
        };
        let mut newer = keys.iter().peekable();
        self.read_amendments(&segment, width, |member, key| {
            while let Some((&earlier, key)) = newer.next_if(|&(&next, _)| next < member) {
                add(earlier, key);
            }
            add(
                member,
                newer
                    .next_if(|&(&next, _)| next == member)
                    .map_or(key, |(_, key)| key),
            );
        })?;
        newer.for_each(|(&member, key)| add(member, key));
        let amendments = page.len() / (width + 4);
        if amendments > MAX_AMENDMENTS {
            return Ok(None);
        }
        segment.write(self.pages.into(), &mut page)?;
        Ok(Some(Self {
            amendments: amendments as u32,
            ..*self
        }))
    }
}
