//! Divides one file into ranges of whole records, for separate readers.

use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::str::FromStr;

use drs::frame::{Alphabet, Batch};

use super::{Records, Source, detect};
use crate::evidence::{Flag, replan};
use crate::{Decoder, Error, Framing};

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
    framing: Framing,
    bytes: Range<u64>,
    /// How many records come before it.
    before: u64,
    /// Whether the file's last record is its own.
    is_last: bool,
    /// What the evidence chose, beside the framing.
    flags: Vec<Flag>,
    /// About the whole file. Only its first range has it.
    warning: Option<String>,
}

impl Split {
    /// Its offsets in the file.
    pub fn bytes(&self) -> Range<u64> {
        self.bytes.clone()
    }
}

impl Decoder {
    /// Divides a file of `length` bytes into ranges of about `size`. Only the start of a file of
    /// fixed records is read, and all of any other.
    pub fn split(
        &self,
        input: impl Read + Send,
        length: u64,
        size: u64,
    ) -> Result<Vec<Split>, Error> {
        let head = self.plan.options.skip_head;
        let mut source = Source::open(input, Some(length), &self.plan.options)?;
        let verdict = detect::reading(self, &mut source)?;
        if let Some(compression) = source.compression {
            return Err(
                Error::options(format!("a {compression} file cannot be split"))
                    .with_hint("read it whole"),
            );
        }
        let first = Split {
            framing: verdict.framing,
            bytes: head..head,
            before: 0,
            is_last: false,
            flags: verdict.flags,
            warning: None,
        };
        let size = if verdict.plan.needs_earlier_records() {
            u64::MAX
        } else {
            size
        };
        let mut splits = match (source.length, first.framing.record_length()) {
            (Some(length), Some(record)) => fixed_splits(&first, length, record as u64, size),
            _ => find_splits(
                &first,
                Records::new(&verdict.plan, source, first.framing, head, 0),
                size,
            )?,
        };
        if let Some(first) = splits.first_mut() {
            first.warning = verdict.warning;
        }
        Ok(splits)
    }

    /// Reads one range of a file from `input`, which stands at its start. Errors give offsets and
    /// record numbers in the whole file.
    pub fn open_split<'a>(&self, input: impl Read + Send + 'a, split: &Split) -> Records<'a> {
        let source = Source::bare(Box::new(input.take(split.bytes.end - split.bytes.start)));
        let plan = replan(&self.plan, &split.flags);
        let plan = plan.as_ref().unwrap_or(&self.plan);
        let mut records =
            Records::new(plan, source, split.framing, split.bytes.start, split.before);
        records.shares.ends_file = split.is_last;
        records.flags.clone_from(&split.flags);
        if let Some(warning) = &split.warning {
            records.summary.warn("evidence", || warning.clone());
        }
        records
    }
}

fn fixed_splits(first: &Split, length: u64, record: u64, size: u64) -> Vec<Split> {
    let head = first.bytes.start;
    let step = (size / record).max(1) * record;
    let split = |start: u64| Split {
        bytes: head + start..head + length.min(start.saturating_add(step)),
        before: start / record,
        is_last: length - start <= step,
        ..first.clone()
    };
    (0..length.div_ceil(step))
        .map(|index| split(index * step))
        .collect()
}

fn find_splits(first: &Split, mut records: Records<'_>, size: u64) -> Result<Vec<Split>, Error> {
    let alphabet = Alphabet::of(records.plan.page.encoding);
    // A range's reader could not measure its records without knowing their places in the file.
    let can_split = first.framing != Framing::LAYOUT || !records.plan.has_position_rules();
    let chunks = &mut records.shares.chunks;
    chunks.limit_size(usize::try_from(size).unwrap_or(usize::MAX));
    let starting = |offset, before| Split {
        bytes: offset..offset,
        before,
        ..first.clone()
    };
    let mut splits = Vec::new();
    let mut open = starting(chunks.cutter.offset(), 0);
    let mut batch = Batch::default();
    while chunks.next(&mut batch)? {
        let cutter = &chunks.cutter;
        open.bytes.end = cutter.offset();
        // A reader would drop empty lines at the end of its range.
        let last = batch.len().checked_sub(1).map(|last| batch.get(last).0);
        let ends_well =
            last.is_some_and(|it| it.data.iter().any(|&byte| !alphabet.is_trailing(byte)));
        if open.bytes.end - open.bytes.start >= size
            && can_split
            && ends_well
            && cutter.is_at_boundary()
        {
            splits.push(std::mem::replace(
                &mut open,
                starting(cutter.offset(), cutter.count()),
            ));
        }
    }
    splits.extend(Some(open).filter(|open| !open.bytes.is_empty()));
    // What follows the last record, such as empty lines, may be a range with no records.
    let count = chunks.cutter.count();
    if let Some(last) = splits.iter_mut().rfind(|split| split.before < count) {
        last.is_last = true;
    }
    Ok(splits)
}

impl fmt::Display for Split {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Range { start, end } = self.bytes;
        write!(
            f,
            "{} {start} {end} {}",
            self.framing.to_words(),
            self.before
        )?;
        if !self.is_last {
            f.write_str(" more")?;
        }
        for Flag(name, value) in &self.flags {
            write!(f, " {name}={value}")?;
        }
        self.warning.iter().try_for_each(|it| write!(f, "\n{it}"))
    }
}

impl FromStr for Split {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parse = || {
            let mut parts = text.splitn(2, '\n');
            let words: Vec<_> = parts.next()?.split(' ').collect();
            let [recfm, rdw, length, start, end, before, ref rest @ ..] = words[..] else {
                return None;
            };
            let flags = rest.strip_prefix(&["more"]);
            let framing = Framing::from_words([recfm, rdw, length])?;
            let split = Self {
                framing,
                bytes: start.parse().ok()?..end.parse().ok()?,
                before: before.parse().ok()?,
                is_last: flags.is_none(),
                flags: flags
                    .unwrap_or(rest)
                    .iter()
                    .map(|it| Flag::parse(it))
                    .collect::<Option<_>>()?,
                warning: parts.next().map(String::from),
            };
            (split.bytes.start <= split.bytes.end).then_some(split)
        };
        parse().ok_or_else(|| Error::options(format!("`{text}` is not a split")))
    }
}
