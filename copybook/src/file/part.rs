//! Reads one of a file's equal parts, with no index and no word from the other parts' readers.
//!
//! A part's records start at the first sure boundary in it, and end where those of a later part
//! start. Both neighbours work that place out from the same bytes. The earlier one fails unless its
//! records end exactly there, so if all succeed, each record was read once. A part with no sure
//! boundary has no records: the reader before it goes on through it.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use drs::frame::{Batch, WORD, Window};

use super::{Records, Source, detect};
use crate::evidence::{Sample, Verdict};
use crate::options::Added;
use crate::plan::Plan;
use crate::{Decoder, Error, Framing};

/// The search starts this many longest records before a part, so that false chains have time to end.
const RUN_UP: u64 = 8;
const LEAST_RUN_UP: u64 = 256 << 10;
/// Few blocks of spanned records start with a record, so the search may have to go this far.
const FARTHEST: u64 = 16 << 20;

impl Decoder {
    /// Opens the records in the part `index`, from 0, of a file that is divided into `count`.
    /// There are none if they are left to an earlier part, as all those of a compressed file are.
    ///
    /// Unlike [`split`](Self::split), it reads little more than the part. So the records before it
    /// are not always counted: see [`Records::counted_from`].
    ///
    /// ```
    /// use std::io::Cursor;
    /// use copybook::{Copybook, Decoder, Format, Options};
    ///
    /// let decoder = Decoder::new(&Copybook::parse("01 R. 05 N PIC 9.")?, &Options::default())?;
    /// let file = Cursor::new(b"\xF1\xF2\xF3\xF4");
    /// let mut rows = Vec::new();
    /// if let Some(records) = decoder.open_part(file, 1, 2)? {
    ///     records.write(Format::JsonLines, &mut rows, None)?;
    /// }
    /// assert_eq!(rows, b"{\"N\":3}\n{\"N\":4}\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn open_part<'a>(
        &self,
        mut input: impl Read + Seek + Send + 'a,
        index: u64,
        count: u64,
    ) -> Result<Option<Records<'a>>, Error> {
        if index >= count {
            return Err(Error::options(format!(
                "a file of {count} parts has no part {index}"
            )));
        }
        let length = rewind(&mut input)?;
        let division = match count {
            1 => None,
            _ => self.divide(&mut input, length, count)?,
        };
        let Some((mut verdict, parts)) = division else {
            rewind(&mut input)?;
            return (index == 0)
                .then(|| self.open(input, Some(length)))
                .transpose();
        };
        let Some(bytes) = parts.records_of(&mut input, index)? else {
            return Ok(None);
        };
        input
            .seek(SeekFrom::Start(bytes.start))
            .map_err(Error::reading)?;
        let source = Source::bare(Box::new(input.take(bytes.end - bytes.start)));
        let passed = bytes.start - parts.bytes.start;
        let before = match parts.framing.record_length() {
            Some(length) => Some(passed / length as u64),
            None => (passed == 0).then_some(0),
        };
        // It is about the whole file.
        verdict.warning.take_if(|_| index > 0);
        let mut records = Records::by_verdict(verdict, source, bytes.start, before.unwrap_or(0));
        records.counted_from = before.is_none().then_some(bytes.start);
        records.shares.starts_file = before.is_some();
        records.shares.ends_file = bytes.end == parts.bytes.end;
        records.shares.chunks.has_neighbour = bytes.end < parts.bytes.end;
        Ok(Some(records))
    }

    /// Reads a file up to a boundary at `offset`, and says how many records are before it.
    pub fn count_records(
        &self,
        mut input: impl Read + Seek + Send,
        offset: u64,
    ) -> Result<u64, Error> {
        let length = rewind(&mut input)?;
        let mut chunks = self.open(input, Some(length))?.shares.chunks;
        let mut batch = Batch::default();
        loop {
            let count = chunks.cutter.count();
            if !chunks.next(&mut batch)? {
                return Ok(count);
            } else if let Some(next) = batch.records().find(|record| record.offset >= offset) {
                return Ok(next.number - 1);
            }
        }
    }

    /// Nothing, if the file must be read in one piece.
    fn divide(
        &self,
        input: &mut (impl Read + Send),
        length: u64,
        count: u64,
    ) -> Result<Option<(Verdict, Parts)>, Error> {
        let options = &self.plan.options;
        let mut source = Source::open(input, Some(length), options)?;
        let Some(length) = source.length else {
            return Ok(None);
        };
        let verdict = detect::reading(self, &mut source)?;
        let parts = Parts {
            plan: Arc::clone(&verdict.plan),
            framing: verdict.framing,
            bytes: options.skip_head..options.skip_head + length,
            count,
            longest: longest(&verdict, source.start(options.skip_head)),
        };
        Ok((!needs_earlier_records(&verdict)).then_some((verdict, parts)))
    }
}

impl Records<'_> {
    /// The offset from which its records are numbered, if that is not the start of their file.
    ///
    /// That is so in the later parts of a file whose records are not fixed.
    /// [`Decoder::count_records`] tells what to add to their numbers.
    pub fn counted_from(&self) -> Option<u64> {
        self.counted_from
    }
}

/// Gives the length of the input.
fn rewind(input: &mut impl Seek) -> Result<u64, Error> {
    let length = input.seek(SeekFrom::End(0));
    input.rewind().and(length).map_err(Error::reading)
}

fn needs_earlier_records(verdict: &Verdict) -> bool {
    let plan = &verdict.plan;
    plan.needs_earlier_records()
        || verdict.framing == Framing::LAYOUT && plan.has_position_rules()
        || !verdict.framing.is_fixed() && plan.options.shaping.adds(Added::Record)
}

/// The most bytes that a record or a block is expected to take.
fn longest(verdict: &Verdict, sample: Sample<'_>) -> usize {
    const LONGEST_WITH_RDW: usize = WORD + u16::MAX as usize;
    if let Some((style, _)) = verdict.framing.words() {
        let first = sample
            .bytes
            .first_chunk()
            .and_then(|&word| style.block_length(word));
        return LONGEST_WITH_RDW.max(2 * first.unwrap_or(0).min(FARTHEST as usize));
    }
    let (batch, _) = sample.cut(verdict.framing.cutter(&verdict.plan), 1000);
    let seen = batch.records().map(|record| record.framed.len()).max();
    verdict.plan.root.size + seen.unwrap_or(0)
}

struct Parts {
    plan: Arc<Plan>,
    framing: Framing,
    /// Of all the records.
    bytes: Range<u64>,
    count: u64,
    longest: usize,
}

impl Parts {
    fn records_of(
        &self,
        input: &mut (impl Read + Seek),
        index: u64,
    ) -> Result<Option<Range<u64>>, Error> {
        let start = match index {
            0 => Some(self.bytes.start),
            _ => self.boundary_in(input, index)?,
        };
        let Some(start) = start else {
            return Ok(None);
        };
        let mut later = (index + 1..self.count).map(|index| self.boundary_in(input, index));
        let end = later.find_map(Result::transpose).transpose()?;
        Ok(Some(start..end.unwrap_or(self.bytes.end)))
    }

    fn start_of(&self, index: u64) -> u64 {
        let length = u128::from(self.bytes.end - self.bytes.start);
        self.bytes.start + (length * u128::from(index) / u128::from(self.count)) as u64
    }

    fn boundary_in(
        &self,
        input: &mut (impl Read + Seek),
        index: u64,
    ) -> Result<Option<u64>, Error> {
        let part = self.start_of(index)..self.start_of(index + 1);
        let boundary = match self.framing.record_length() {
            Some(length) => {
                let passed = part.start - self.bytes.start;
                Some(self.bytes.start + passed.next_multiple_of(length as u64))
            }
            None => self.search(input, &part)?,
        };
        Ok(boundary.filter(|boundary| part.contains(boundary)))
    }

    fn search(
        &self,
        input: &mut (impl Read + Seek),
        part: &Range<u64>,
    ) -> Result<Option<u64>, Error> {
        let longest = self.longest as u64;
        let run_up = LEAST_RUN_UP.max(RUN_UP * longest);
        let offset = part.start.saturating_sub(run_up).max(self.bytes.start);
        input
            .seek(SeekFrom::Start(offset))
            .map_err(Error::reading)?;
        let mut bytes = Vec::new();
        for reach in [run_up / 2, FARTHEST] {
            let end = self
                .bytes
                .end
                .min(part.end.min(part.start + reach) + 2 * longest);
            let missing = (end - offset).saturating_sub(bytes.len() as u64);
            input
                .by_ref()
                .take(missing)
                .read_to_end(&mut bytes)
                .map_err(Error::reading)?;
            let window = Window {
                bytes: &bytes,
                offset,
                is_start: offset == self.bytes.start,
                is_end: offset + bytes.len() as u64 == self.bytes.end,
            };
            let cutter = self.framing.cutter(&self.plan);
            if let Some(boundary) = cutter.find_boundary(window, part.start, self.longest) {
                return Ok(Some(boundary));
            }
        }
        Ok(None)
    }
}
