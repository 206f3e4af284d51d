//! Answers a lookup from the inversions of one run.

use std::cell::RefCell;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

use roaring::RoaringBitmap;

use super::damage::damaged;
use super::directory::Snapshot;
use super::node::{Run, Tree};
use super::segment::Readable;
use crate::error::Result;
use crate::plan::Lookup;

pub(super) struct Inversions<'a> {
    snapshot: &'a Snapshot,
    /// A join asks again and again.
    opened: RefCell<HashMap<u64, Readable>>,
}

impl<'a> Inversions<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        Self {
            snapshot,
            opened: RefCell::default(),
        }
    }

    fn ask<T>(
        &self,
        run: &Run,
        inversion: usize,
        task: impl FnOnce(&Tree, &Readable) -> Result<T>,
    ) -> Result<T> {
        let tree = run
            .trees
            .get(inversion)
            .ok_or_else(|| damaged("an inversion is missing"))?;
        match self.opened.borrow_mut().entry(tree.segment) {
            Entry::Occupied(segment) => task(tree, segment.get()),
            Entry::Vacant(place) => task(
                tree,
                place.insert(Readable::open(&self.snapshot.transaction, tree.segment)?),
            ),
        }
    }

    /// Counted from the run's first member. `None` stands for all of them.
    pub fn candidates(&self, run: &Run, lookup: &Lookup) -> Result<Option<RoaringBitmap>> {
        match lookup {
            Lookup::Between {
                inversion,
                low,
                high,
            } => self.ask(run, *inversion, |tree, segment| {
                let amended =
                    tree.amended(segment, low.len(), |key| (&low[..]..=high).contains(&key))?;
                Ok(tree
                    .between(segment, low, high)?
                    .map(|found| found | amended))
            }),
            Lookup::Except { inversion, key } => self.ask(run, *inversion, |tree, segment| {
                let mut all = RoaringBitmap::new();
                all.insert_range(..run.count);
                let amended = tree.amended(segment, key.len(), |other| other != key)?;
                Ok(tree
                    .between(segment, key, key)?
                    .map(|equal| (all - equal) | amended))
            }),
            Lookup::Among { inversion, keys } => self.ask(run, *inversion, |tree, segment| {
                let width = keys.first().map_or(0, Vec::len);
                let is_sought = |key: &[u8]| keys.binary_search_by(|it| it[..].cmp(key)).is_ok();
                Ok(Some(
                    tree.among(segment, keys)? | tree.amended(segment, width, is_sought)?,
                ))
            }),
            Lookup::And(parts) => {
                let mut found: Option<RoaringBitmap> = None;
                for part in parts {
                    found = found
                        .into_iter()
                        .chain(self.candidates(run, part)?)
                        .reduce(|a, b| a & b);
                }
                Ok(found)
            }
            Lookup::Or(parts) => {
                let mut found = RoaringBitmap::new();
                for part in parts {
                    let Some(more) = self.candidates(run, part)? else {
                        return Ok(None);
                    };
                    found |= more;
                }
                Ok(Some(found))
            }
        }
    }
}
