//! Divides one file into ranges of whole records, for separate readers.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

use super::cutter::is_trailer;
use super::{Chunk, Chunks, Cutter, Framing, Source};
use crate::Error;
use crate::options::{RDWS, RECFMS, choose, name_of};
use crate::plan::Plan;

/// A range of a file that holds whole records. Its text form can be sent to another process.
///
/// ```
/// use copybook::{Copybook, Decoder, Options};
///
/// let decoder = Decoder::new(&Copybook::parse("01 R PIC 9(2).")?, &Options::default())?;
/// let file = b"\xF4\xF2".repeat(5);
/// let mut rows = Vec::new();
/// for split in decoder.split(&file[..], 10, 4)? {
///     let records = decoder.open_split(&file[split.bytes().start as usize..], &split);
///     for batch in records.batches() {
///         rows.push(batch?.num_rows());
///     }
/// }
/// assert_eq!(rows, [2, 2, 1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Split {
    pub(crate) framing: Framing,
    pub(crate) bytes: Range<u64>,
    /// How many records come before it.
    pub(crate) before: u64,
}

impl Split {
    /// Its offsets in the file.
    pub fn bytes(&self) -> Range<u64> {
        self.bytes.clone()
    }

    /// Fixed records are counted out, and others are found by reading the file once.
    pub(crate) fn all(
        plan: &Arc<Plan>,
        mut source: Source<'_>,
        framing: Framing,
        size: u64,
    ) -> Result<Vec<Self>, Error> {
        let head = plan.options.skip_head;
        if source.compressed {
            return Err(Error::options("a gzip file cannot be split").with_hint("read it whole"));
        }
        if let Some(length) = source.length.take().filter(|_| framing.is_fixed()) {
            let record = framing.length as u64;
            let step = (size / record).max(1) * record;
            let split = |start: u64| Self {
                framing,
                bytes: head + start..head + length.min(start.saturating_add(step)),
                before: start / record,
            };
            return Ok((0..length.div_ceil(step))
                .map(|index| split(index * step))
                .collect());
        }
        let mut chunks = Chunks::new(source, Cutter::new(framing, Some(plan), head), plan);
        chunks.limit_size(usize::try_from(size).unwrap_or(usize::MAX));
        let (mut splits, mut chunk) = (Vec::new(), Chunk::default());
        let mut open = Self {
            framing,
            bytes: head..head,
            before: 0,
        };
        while chunks.next(&mut chunk)? {
            let Cutter {
                offset, records, ..
            } = chunks.cutter;
            open.bytes.end = offset;
            // A reader would drop empty lines at the end of its range.
            let ends_well = chunk.len() > 0
                && !is_trailer(
                    &chunk.bytes[chunk.span(chunk.len() - 1).bytes],
                    plan.page.ebcdic,
                );
            if offset - open.bytes.start >= size && ends_well && chunks.cutter.is_between_records()
            {
                splits.push(std::mem::replace(
                    &mut open,
                    Self {
                        framing,
                        bytes: offset..offset,
                        before: records,
                    },
                ));
            }
        }
        splits.extend(Some(open).filter(|open| !open.bytes.is_empty()));
        Ok(splits)
    }
}

impl fmt::Display for Split {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            framing,
            bytes,
            before,
        } = self;
        let rdw = name_of(framing.rdw, &RDWS);
        write!(
            f,
            "{} {rdw} {} {} {} {before}",
            framing.recfm(),
            framing.length,
            bytes.start,
            bytes.end
        )
    }
}

impl FromStr for Split {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parse = || {
            let [recfm, rdw, length, start, end, before] = text.split(' ').collect::<Vec<_>>()[..]
            else {
                return None;
            };
            let framing = Framing {
                recfm: choose("", recfm, &RECFMS).ok()?,
                rdw: choose("", rdw, &RDWS).ok()?,
                length: length.parse().ok()?,
            };
            let split = Self {
                framing,
                bytes: start.parse().ok()?..end.parse().ok()?,
                before: before.parse().ok()?,
            };
            (split.bytes.start <= split.bytes.end && (framing.length > 0 || !framing.is_fixed()))
                .then_some(split)
        };
        parse().ok_or_else(|| Error::options(format!("`{text}` is not a split")))
    }
}
