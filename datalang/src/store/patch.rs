//! Keeps the columns and the inversions in step with rows that are edited where they stand.

use std::collections::BTreeMap;
use std::ops::Range;

use super::column::{CHUNK, Codes, column_page, presence_page};
use super::damage::damaged;
use super::directory::Change;
use super::node::Contents;
use super::runs::{Inverter, key_places};
use super::segment::Writable;
use super::select::Members;
use super::tree::MAX_AMENDMENTS;
use crate::error::Result;

pub(super) struct Patches<'a> {
    change: &'a Change,
    file: &'a Members<'a>,
    segment: Option<Writable<'a>>,
    /// The chunk that `keys` and `removed` are about.
    chunk: u64,
    /// For each column: indexes in the chunk, with the new key unless the value is too long.
    keys: Vec<Vec<(usize, Option<u128>)>>,
    removed: Vec<usize>,
    key_places: Vec<Range<usize>>,
    /// The numbers of each run's members.
    runs: Vec<Range<u64>>,
    /// For a run and an inversion: new keys by their member's place in the run. It stops growing
    /// once it has too many, since the tree is then built anew.
    amendments: BTreeMap<(usize, usize), BTreeMap<u32, Vec<u8>>>,
}

impl<'a> Patches<'a> {
    pub fn new(change: &'a Change, file: &'a Members<'a>) -> Self {
        let runs = file.contents().runs.iter().scan(0, |next, run| {
            let first = std::mem::replace(next, *next + u64::from(run.count));
            Some(first..*next)
        });
        Self {
            change,
            file,
            segment: None,
            chunk: 0,
            keys: vec![Vec::new(); file.columns.len()],
            removed: Vec::new(),
            key_places: key_places(file.description),
            runs: runs.collect(),
            amendments: BTreeMap::new(),
        }
    }

    /// Gives the member's index in its chunk, if that has columns.
    fn move_to(&mut self, number: u64) -> Result<Option<usize>> {
        let chunk = number / CHUNK as u64;
        if chunk != self.chunk {
            self.write_chunk()?;
            self.chunk = chunk;
        }
        Ok((chunk < self.file.contents().chunks()).then_some((number % CHUNK as u64) as usize))
    }

    /// Its entries in the inversions stay, since those only propose candidates.
    pub fn remove(&mut self, number: u64) -> Result<()> {
        let index = self.move_to(number)?;
        self.removed.extend(index);
        Ok(())
    }

    pub fn replace(&mut self, number: u64, old: &[u8], new: &[u8]) -> Result<()> {
        let differs = |place: &Range<usize>| old[place.clone()] != new[place.clone()];
        if let Some(index) = self.move_to(number)? {
            for (column, keys) in self.file.columns.iter().zip(&mut self.keys) {
                if differs(&column.place) {
                    keys.push((index, column.key_in(new)));
                }
            }
        }
        let run = self.runs.partition_point(|run| run.end <= number);
        for (inversion, place) in self.key_places.iter().enumerate() {
            if run < self.runs.len() && differs(place) {
                let amended = self.amendments.entry((run, inversion)).or_default();
                if amended.len() <= MAX_AMENDMENTS {
                    let member = (number - self.runs[run].start) as u32;
                    amended.insert(member, new[place.clone()].to_vec());
                }
            }
        }
        Ok(())
    }

    fn write_chunk(&mut self) -> Result<()> {
        if self.removed.is_empty() && self.keys.iter().all(Vec::is_empty) {
            return Ok(());
        }
        let id = self.file.contents().column_segment();
        let old = self.file.column_pages()?;
        let segment = match &mut self.segment {
            Some(segment) => segment,
            unopened => unopened.insert(Writable::open(&self.change.transaction, id)?),
        };
        if !self.removed.is_empty() {
            let mut present = old.read(presence_page(self.chunk))?.payload().to_vec();
            for index in self.removed.drain(..) {
                let bits = present.get_mut(index / 8);
                *bits.ok_or_else(|| damaged("a column has the wrong length"))? &=
                    !(1 << (index % 8));
            }
            segment.write(presence_page(self.chunk), &mut present)?;
        }
        for (column, patches) in self
            .keys
            .iter_mut()
            .enumerate()
            .filter(|(_, it)| !it.is_empty())
        {
            let (number, patches) = (column_page(column, self.chunk), std::mem::take(patches));
            let Some(mut keys) = Codes::parse(old.read(number)?.payload())?.map(|it| it.keys())
            else {
                continue;
            };
            let fitted = patches
                .into_iter()
                .try_for_each(|(index, key)| key.map(|key| keys[index] = key));
            let page = fitted.map(|()| self.file.columns[column].encode(&keys));
            segment.write(number, &mut page.unwrap_or_default())?;
        }
        Ok(())
    }

    /// `blocks` hold the rows as they are now.
    pub fn finish(mut self, contents: &mut Contents, blocks: &Writable) -> Result<()> {
        self.write_chunk()?;
        let inverter = Inverter::new(
            self.change,
            self.file.description,
            &self.file.packer,
            blocks,
        );
        for ((run, inversion), keys) in self.amendments {
            let old = contents.runs[run].trees.get(inversion);
            let old = old.ok_or_else(|| damaged("an inversion is missing"))?;
            let width = self.key_places[inversion].len();
            contents.runs[run].trees[inversion] = match old.amend(self.change, width, keys)? {
                Some(amended) => amended,
                None => inverter.rebuild(contents, self.runs[run].clone(), inversion, old)?,
            };
        }
        Ok(())
    }
}
