//! Finds a FILE's members: inversions give candidates, and the filter has the last word.

use std::ops::Range;
use std::sync::{LazyLock, mpsc};
use std::thread;

use roaring::RoaringBitmap;

use super::damage::damaged;
use super::directory::Snapshot;
use super::node::{Contents, Node, Run};
use super::segment::Readable;
use crate::description::Description;
use crate::error::Result;
use crate::execute::{Input, Sink};
use crate::filter::Filter;
use crate::plan::Lookup;

/// A thread takes this much of the file at a time.
const PIECE_BYTES: usize = 512 << 10;
/// With fewer blocks to read than this, starting a thread costs more than it saves.
const PARALLEL_BLOCKS: u64 = 128;
static THREADS: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, |count| count.get().min(4)));

/// A FILE as it is in a snapshot.
pub(crate) struct Members<'a> {
    snapshot: &'a Snapshot,
    contents: &'a Contents,
    size: usize,
}

impl Snapshot {
    pub fn members<'a>(&'a self, node: &'a Node, description: &'a Description) -> Members<'a> {
        Members {
            snapshot: self,
            contents: &node.contents,
            size: description.member_bytes(),
        }
    }
}

impl Input for Members<'_> {
    fn select(
        &self,
        filter: Option<&Filter>,
        lookup: Option<&Lookup>,
        sink: &mut Sink,
    ) -> Result<()> {
        let (contents, size) = (self.contents, self.size);
        if contents.count == 0 {
            return Ok(());
        }
        let segment = &Readable::open(&self.snapshot.transaction, contents.segment)?;
        let mut first = 0;
        if let Some(lookup) = lookup {
            for run in &contents.runs {
                let members = first..first + u64::from(run.count);
                first = members.end;
                Fetch {
                    contents,
                    segment,
                    size,
                    filter,
                    members,
                    candidates: self.candidates(run, lookup)?,
                }
                .run(sink)?;
            }
        }
        Fetch {
            contents,
            segment,
            size,
            filter,
            members: first..contents.count,
            candidates: None,
        }
        .run(sink)
    }
}

impl Members<'_> {
    /// Counted from the run's first member. `None` stands for all of them.
    fn candidates(&self, run: &Run, lookup: &Lookup) -> Result<Option<RoaringBitmap>> {
        let between = |inversion: usize, low, high| {
            let tree = run
                .trees
                .get(inversion)
                .ok_or_else(|| damaged("an inversion is missing"))?;
            tree.between(
                &Readable::open(&self.snapshot.transaction, tree.segment)?,
                low,
                high,
            )
        };
        let mut found: Option<RoaringBitmap> = None;
        match lookup {
            Lookup::Between {
                inversion,
                low,
                high,
            } => found = between(*inversion, low, high)?,
            Lookup::Except { inversion, key } => {
                let mut all = RoaringBitmap::new();
                all.insert_range(..run.count);
                found = between(*inversion, key, key)?.map(|equal| all - equal);
            }
            Lookup::And(parts) => {
                for part in parts {
                    found = found
                        .into_iter()
                        .chain(self.candidates(run, part)?)
                        .reduce(|a, b| a & b);
                }
            }
            Lookup::Or(parts) => {
                for part in parts {
                    let Some(more) = self.candidates(run, part)? else {
                        return Ok(None);
                    };
                    *found.get_or_insert_default() |= more;
                }
            }
        }
        Ok(found)
    }
}

/// The reading of some consecutive members, or of the candidates among them.
struct Fetch<'a> {
    contents: &'a Contents,
    segment: &'a Readable,
    size: usize,
    filter: Option<&'a Filter>,
    members: Range<u64>,
    candidates: Option<RoaringBitmap>,
}

impl Fetch<'_> {
    fn run(mut self, sink: &mut Sink) -> Result<()> {
        let (count, per_block) = (
            self.members.end - self.members.start,
            u64::from(self.contents.per_block),
        );
        self.candidates
            .take_if(|candidates| per_block > 4 && candidates.len() > count / 4);
        let blocks = (count / per_block).min(
            self.candidates
                .as_ref()
                .map_or(u64::MAX, RoaringBitmap::len),
        );
        let threads = if blocks < PARALLEL_BLOCKS {
            1
        } else {
            *THREADS
        };
        let step = PIECE_BYTES.div_ceil(per_block as usize * self.size) * per_block as usize;
        let fetch = &self;
        let pieces = || {
            fetch
                .members
                .clone()
                .step_by(step)
                .map(|start| start..fetch.members.end.min(start + step as u64))
        };

        // The threads take the pieces in turn, and this one passes them on in order.
        thread::scope(|scope| {
            let start = |turn| {
                let (sender, receiver) = mpsc::sync_channel(4);
                let mut share = pieces().skip(turn).step_by(threads);
                let work =
                    move || share.try_for_each(|piece| sender.send(fetch.gather(piece)).ok());
                thread::Builder::new()
                    .spawn_scoped(scope, work)
                    .ok()
                    .map(|_| receiver)
            };
            let others: Vec<_> = (0..threads)
                .map(|turn| (turn > 0).then(|| start(turn)).flatten())
                .collect();
            for (piece, other) in pieces().zip(others.iter().cycle()) {
                let gathered = other.as_ref().and_then(|other| other.recv().ok());
                sink(&gathered.unwrap_or_else(|| fetch.gather(piece))?)?;
            }
            Ok(())
        })
    }

    fn gather(&self, piece: Range<u64>) -> Result<Vec<u8>> {
        let (mut selected, size) = (Vec::new(), self.size);
        if self.filter.is_none() {
            selected.reserve((piece.end - piece.start) as usize * size);
        }
        let mut keep = |members: &[u8]| match self.filter {
            Some(filter) => filter.select(members, size, &mut selected),
            None => selected.extend_from_slice(members),
        };
        let Some(candidates) = &self.candidates else {
            self.contents.read(self.segment, piece, size, keep)?;
            return Ok(selected);
        };
        let base = self.members.start;
        let within = (piece.start - base) as u32..(piece.end - base) as u32;
        let mut wanted = candidates
            .range(within)
            .map(|member| base + u64::from(member))
            .peekable();
        let (mut cursor, mut fetched) = (self.segment.cursor(), Vec::new());
        while let Some(&next) = wanted.peek() {
            let (page, first) = self.contents.block_of(&mut cursor, next, size)?;
            let block = page.payload();
            while let Some(member) =
                wanted.next_if(|&member| member < first + u64::from(self.contents.per_block))
            {
                fetched.extend_from_slice(&block[(member - first) as usize * size..][..size]);
            }
        }
        keep(&fetched);
        Ok(selected)
    }
}
