//! Records counted by something that they share: a kind, a length or a fault.

use std::borrow::Borrow;
use std::collections::BTreeMap;

use drs::frame::Record;

/// Memory must not grow with the file. Records with further keys count only in the total.
const MOST_KEYS: usize = 4096;

#[derive(Clone, Copy)]
pub(super) struct Group {
    pub records: u64,
    /// The number of its first record.
    pub first: u64,
    pub shortest: usize,
    pub longest: usize,
}

impl Group {
    #[inline]
    fn of(record: Record<'_>) -> Self {
        Self {
            records: 1,
            first: record.number,
            shortest: record.data.len(),
            longest: record.data.len(),
        }
    }

    #[inline]
    fn add(&mut self, later: Self) {
        self.records += later.records;
        self.shortest = self.shortest.min(later.shortest);
        self.longest = self.longest.max(later.longest);
    }
}

#[derive(Default)]
pub(super) struct Groups<K> {
    by_key: BTreeMap<K, Group>,
    /// Of all that were added with [`add`](Self::add).
    pub total: Option<Group>,
}

impl<K: Ord> Groups<K> {
    /// Says whether the record is the first with its key.
    #[inline]
    pub fn count<Q>(&mut self, key: &Q, record: Record<'_>) -> bool
    where
        K: Borrow<Q>,
        Q: Ord + ToOwned<Owned = K> + ?Sized,
    {
        match self.by_key.get_mut(key) {
            Some(group) => {
                group.add(Group::of(record));
                false
            }
            None => self
                .by_key
                .insert(key.to_owned(), Group::of(record))
                .is_none(),
        }
    }

    /// Empties the groups of some later records into these.
    pub fn add(&mut self, later: &mut Self) {
        for (key, group) in std::mem::take(&mut later.by_key) {
            match &mut self.total {
                Some(total) => total.add(group),
                None => self.total = Some(group),
            }
            if let Some(known) = self.by_key.get_mut(&key) {
                known.add(group);
            } else if self.by_key.len() < MOST_KEYS {
                self.by_key.insert(key, group);
            }
        }
    }

    pub fn len(&self) -> usize {
        self.by_key.len()
    }

    pub fn records(&self) -> u64 {
        self.total.map_or(0, |total| total.records)
    }

    pub fn starts_with(&self, number: u64) -> bool {
        self.by_key.values().any(|group| group.first == number)
    }

    /// The `most` largest, in the order of their first records.
    pub fn largest(&self, most: usize) -> Vec<(&K, Group)> {
        let mut groups: Vec<_> = self.by_key.iter().map(|(key, it)| (key, *it)).collect();
        groups.sort_by_key(|(_, group)| std::cmp::Reverse(group.records));
        groups.truncate(most);
        groups.sort_by_key(|(_, group)| group.first);
        groups
    }
}
