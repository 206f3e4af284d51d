//! Finds a FILE's members. Inversions and then columns give candidates, and the filter has the last
//! word on their rows. A count or a sum that the columns can settle reads no rows.

use std::cell::OnceCell;
use std::ops::Range;

use super::blocks::{Numbered, Query, Wanted, gather};
use super::candidates::Inversions;
use super::column::{CHUNK, Column, columns};
use super::directory::Snapshot;
use super::node::{Contents, Layout, Node};
use super::parallel::in_order;
use super::segment::Readable;
use super::sift::{Chunk, any_has_column, kept};
use crate::description::Description;
use crate::error::Result;
use crate::execute::{Input, Sink};
use crate::filter::Filter;
use crate::plan::Lookup;
use crate::row::Packer;
use crate::total::{Summed, Total};

/// A thread takes this much of the file at a time.
pub(super) const PIECE_BYTES: usize = 512 << 10;
const PIECE_CHUNKS: usize = 16;
/// With less to read than this, starting a thread costs more than it saves.
const PARALLEL_BYTES: usize = 2 << 20;
const PARALLEL_CANDIDATES: usize = 256;
/// Bounds the candidates that are held.
const SPAN_MEMBERS: usize = 256 * CHUNK;
/// Columns are cheaper than the rows of one candidate in so many: for a total, and for members.
const SPARSEST_TOTAL: u64 = 1024;
const SPARSEST_SELECTION: u64 = 16;
const SAMPLE_BYTES: usize = 64 << 10;

/// Takes members back to back, with the number of each.
pub(crate) type NumberedSink<'a> = dyn FnMut(&[u64], &[u8]) -> Result<()> + 'a;

/// A FILE as it is in a snapshot.
pub(crate) struct Members<'a> {
    snapshot: &'a Snapshot,
    pub(super) node: &'a Node,
    pub(super) description: &'a Description,
    pub(super) packer: Packer,
    pub(super) columns: Vec<Column>,
    inversions: Inversions<'a>,
    block_segment: OnceCell<Readable>,
    column_segment: OnceCell<Readable>,
}

/// A total that is being made, and what it adds.
type Tally<'a> = (&'a mut Total, Option<&'a Summed>);

impl Snapshot {
    pub fn members<'a>(&'a self, node: &'a Node, description: &'a Description) -> Members<'a> {
        Members {
            snapshot: self,
            node,
            description,
            packer: Packer::new(description),
            columns: columns(description),
            inversions: Inversions::new(self),
            block_segment: OnceCell::new(),
            column_segment: OnceCell::new(),
        }
    }
}

impl Input for Members<'_> {
    fn select(&self, filter: Option<&Filter>, sink: &mut Sink) -> Result<()> {
        self.select_numbered(filter, &mut |_, members| sink(members))
    }

    fn sample(&self) -> Result<Vec<u8>> {
        // Removed members may stand first.
        let step = SAMPLE_BYTES.div_ceil(self.packer.member_bytes);
        for piece in pieces(0..self.contents().count, step) {
            let members = self.read(piece)?.members;
            if !members.is_empty() {
                return Ok(members);
            }
        }
        Ok(Vec::new())
    }

    fn total(
        &self,
        filter: Option<&Filter>,
        summed: Option<&Summed>,
        size: usize,
    ) -> Result<Total> {
        if filter.is_none() && summed.is_none() {
            return Ok(Total::of(self.node.count()));
        }
        let packer = self
            .packer
            .only(summed.map_or(&[], |summed| &summed.offsets));
        let (mut of_columns, mut of_rows) = (Total::default(), Total::default());
        self.search(
            filter,
            &packer,
            Some((&mut of_columns, summed)),
            &mut |_, members| {
                of_rows.add_members(members, size, summed);
                Ok(())
            },
        )?;
        of_rows.merge(of_columns);
        Ok(of_rows)
    }
}

pub(super) fn pieces(
    all: Range<u64>,
    step: usize,
) -> impl Iterator<Item = Range<u64>> + Clone + Send {
    let end = all.end;
    all.step_by(step)
        .map(move |start| start..end.min(start + step as u64))
}

impl Members<'_> {
    pub(super) fn contents(&self) -> &Contents {
        &self.node.contents
    }

    fn segment<'s>(&self, opened: &'s OnceCell<Readable>, id: u64) -> Result<&'s Readable> {
        if let Some(segment) = opened.get() {
            return Ok(segment);
        }
        let segment = Readable::open(&self.snapshot.transaction, id)?;
        Ok(opened.get_or_init(|| segment))
    }

    pub(super) fn blocks(&self) -> Result<&Readable> {
        self.segment(&self.block_segment, self.contents().segment)
    }

    /// Only a file with a whole chunk has this.
    pub(super) fn column_pages(&self) -> Result<&Readable> {
        self.segment(&self.column_segment, self.contents().column_segment())
    }

    /// Those of `numbers` that have not been removed.
    pub(super) fn read(&self, numbers: Range<u64>) -> Result<Numbered> {
        let query = Query {
            filter: None,
            packer: &self.packer,
        };
        gather(
            self.contents(),
            self.blocks()?,
            Wanted::Range(numbers),
            &query,
        )
    }

    /// Like [`Input::select`], with the members' numbers.
    pub fn select_numbered(&self, filter: Option<&Filter>, sink: &mut NumberedSink) -> Result<()> {
        self.search(filter, &self.packer, None, sink)
    }

    /// Passes on only the numbers of the members that pass `filter`.
    pub(super) fn find(&self, filter: &Filter, mut sink: impl FnMut(&[u64])) -> Result<()> {
        self.search(
            Some(filter),
            &self.packer.only(&[]),
            None,
            &mut |numbers, _| {
                sink(numbers);
                Ok(())
            },
        )
    }

    /// The members that go into `tally` do not go to `sink`.
    fn search(
        &self,
        filter: Option<&Filter>,
        packer: &Packer,
        mut tally: Option<Tally>,
        sink: &mut NumberedSink,
    ) -> Result<()> {
        let contents = self.contents();
        let mut offsets = Vec::new();
        filter
            .iter()
            .for_each(|filter| filter.offsets(&mut offsets));
        let tested = self.packer.only(&offsets);
        let query = Query {
            filter: filter.map(|filter| (filter, &tested)),
            packer,
        };
        let sifts = contents.chunks() > 0
            && (filter.is_none() && tally.is_some() || any_has_column(&self.columns, &offsets));
        let sparsest = if tally.is_some() {
            SPARSEST_TOTAL
        } else {
            SPARSEST_SELECTION
        };
        let mut search_span = |span: Range<u64>, mut candidates: Option<Vec<u64>>| {
            let is_dense = |it: &Vec<u64>| it.len() as u64 * sparsest > span.end - span.start;
            if sifts && candidates.as_ref().is_none_or(is_dense) {
                let tally = tally
                    .as_mut()
                    .map(|(total, summed)| (&mut **total, *summed));
                candidates = Some(self.sift(&span, candidates.as_deref(), filter, tally)?);
            }
            self.fetch(span, candidates, &query, sink)
        };
        let mut first = 0;
        if let Some(lookup) = filter.and_then(Lookup::for_filter) {
            for run in &contents.runs {
                let span = first..first + u64::from(run.count);
                let found = self.inversions.candidates(run, &lookup)?;
                let numbers =
                    found.map(|it| it.into_iter().map(|at| first + u64::from(at)).collect());
                first = span.end;
                search_span(span, numbers)?;
            }
        }
        pieces(first..contents.count, SPAN_MEMBERS).try_for_each(|span| search_span(span, None))
    }

    /// Those of `span`, or of its `candidates`, whose rows must be read.
    fn sift(
        &self,
        span: &Range<u64>,
        candidates: Option<&[u64]>,
        filter: Option<&Filter>,
        mut tally: Option<Tally>,
    ) -> Result<Vec<u64>> {
        let (contents, segment, columns) = (self.contents(), self.column_pages()?, &self.columns);
        let summed = tally.as_ref().map(|(_, summed)| *summed);
        let sift_chunks = |chunks: Range<u64>| {
            let (mut total, mut left) = (Total::default(), Vec::new());
            for number in chunks {
                let mut chunk = Chunk::new(segment, columns, number);
                let mut mask = chunk.mask(span, candidates);
                let mut settled = None;
                if number < contents.chunks() && mask != [0; CHUNK] {
                    if contents.removed() > 0 {
                        chunk.keep_present(&mut mask)?;
                    }
                    let is_exact = filter.map_or(Ok(true), |it| chunk.sift(it, &mut mask))?;
                    if let Some(summed) = summed.filter(|_| is_exact) {
                        settled = chunk.total(&mask, summed)?;
                    }
                }
                match settled {
                    Some(settled) => total.merge(settled),
                    None => left.extend(kept(&mask).map(|at| chunk.numbers().start + at as u64)),
                }
            }
            Ok((total, left))
        };
        let chunks = span.start / CHUNK as u64..span.end.div_ceil(CHUNK as u64);
        let is_long = chunks.end - chunks.start > 2 * PIECE_CHUNKS as u64;
        let mut all = Vec::new();
        in_order(
            pieces(chunks, PIECE_CHUNKS),
            is_long,
            sift_chunks,
            |(settled, left)| {
                tally.iter_mut().for_each(|(total, _)| total.merge(settled));
                all.extend(left);
                Ok(())
            },
        )?;
        Ok(all)
    }

    /// Reads the members of `span`, or only its `candidates`.
    fn fetch(
        &self,
        span: Range<u64>,
        candidates: Option<Vec<u64>>,
        query: &Query,
        sink: &mut NumberedSink,
    ) -> Result<()> {
        let (contents, size) = (self.contents(), self.packer.member_bytes);
        let count = (span.end - span.start) as usize;
        let per_block = match contents.layout {
            Layout::Plain { per_block } => per_block as usize,
            Layout::Packed { .. } => 1,
        };
        let step = PIECE_BYTES.div_ceil(per_block * size) * per_block;
        let segment = self.blocks()?;
        let read = |wanted: Wanted<'_>| gather(contents, segment, wanted, query);
        let pass_on = |found: Numbered| sink(&found.numbers, &found.members);
        match candidates.filter(|it| per_block <= 4 || it.len() <= count / 4) {
            None => {
                let ranges = pieces(span, step).map(Wanted::Range);
                in_order(ranges, count * size >= PARALLEL_BYTES, read, pass_on)
            }
            Some(numbers) => {
                let step = step.min(PARALLEL_CANDIDATES.max(numbers.len() / 4) / 4);
                let is_long = numbers.len() >= PARALLEL_CANDIDATES;
                in_order(
                    numbers.chunks(step).map(Wanted::Listed),
                    is_long,
                    read,
                    pass_on,
                )
            }
        }
    }
}
