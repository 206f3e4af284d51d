//! Finds the records in a buffer.

use std::ops::Range;
use std::sync::Arc;

use super::{Framing, Segment, WORD};
use crate::Error;
use crate::error::{counted, hex};
use crate::layout::MAX_RECORD;
use crate::options::Recfm;
use crate::plan::{Plan, Shape};

/// The longest block, and the longest run of blank lines.
const MAX_UNIT: usize = 4 * MAX_RECORD;
const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";
const CARRIAGE_RETURN: u8 = 0x0D;

/// A run of whole records.
#[derive(Default)]
pub(crate) struct Chunk {
    /// A piece of the file, and after it any records that were joined from segments.
    pub bytes: Vec<u8>,
    /// Where the piece is in the file.
    pub offset: u64,
    /// How many records came before.
    pub before: u64,
    count: usize,
    /// The length of fixed records, which need no `spans`.
    stride: usize,
    spans: Vec<Span>,
    joined: Vec<u8>,
}

#[derive(Clone)]
pub(crate) struct Span {
    pub bytes: Range<usize>,
    /// Of its first byte in the file.
    pub offset: u64,
    /// The bytes after it that end its line.
    pub line_end: u8,
    /// It was joined from segments.
    pub joined: bool,
}

impl Chunk {
    pub fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn span(&self, index: usize) -> Span {
        match self.stride {
            0 => self.spans[index].clone(),
            stride => self.span_at(index * stride..(index + 1) * stride, 0),
        }
    }

    #[inline]
    fn span_at(&self, bytes: Range<usize>, line_end: u8) -> Span {
        Span {
            offset: self.offset + bytes.start as u64,
            bytes,
            line_end,
            joined: false,
        }
    }

    fn push(&mut self, span: Span) {
        self.spans.push(span);
        self.count += 1;
    }

    /// Keeps the first `used` bytes.
    pub fn close(&mut self, used: usize) {
        self.bytes.truncate(used);
        if self.spans.iter().any(|span| span.joined) {
            self.bytes.append(&mut self.joined);
            for span in self.spans.iter_mut().filter(|span| span.joined) {
                span.bytes = used + span.bytes.start..used + span.bytes.end;
            }
        }
    }
}

/// Cuts a file's consecutive pieces into records.
pub(crate) struct Cutter {
    pub framing: Framing,
    /// Lines and `none` need it.
    layout: Option<(Arc<Plan>, Shape)>,
    /// Where the next piece starts.
    pub offset: u64,
    pub records: u64,
    /// The offset and the segments so far of a spanned record.
    open: Option<(u64, Vec<u8>)>,
}

impl Cutter {
    pub fn new(framing: Framing, plan: Option<&Arc<Plan>>, offset: u64) -> Self {
        let layout = plan.map(|plan| (Arc::clone(plan), Shape::new(plan, framing.is_fixed())));
        Self {
            framing,
            layout,
            offset,
            records: 0,
            open: None,
        }
    }

    /// Whether a file could be split where the next piece starts.
    pub fn is_between_records(&self) -> bool {
        self.open.is_none()
    }

    /// Lists about `most` of the records in `chunk.bytes`, and gives how many bytes they took, with
    /// any fault that follows them. `last` is whether the file ends with these bytes.
    pub fn cut(&mut self, chunk: &mut Chunk, last: bool, most: usize) -> (usize, Option<Error>) {
        (chunk.offset, chunk.before, chunk.count, chunk.stride) = (self.offset, self.records, 0, 0);
        chunk.spans.clear();
        chunk.joined.clear();
        let mut used = 0;
        if self.framing.is_fixed() {
            chunk.stride = self.framing.length;
            chunk.count = most.min(chunk.bytes.len() / chunk.stride);
            used = chunk.count * chunk.stride;
        }
        let mut fault = None;
        while used < chunk.bytes.len() && chunk.count < most {
            match self.unit(chunk, used, last) {
                Ok(0) => break,
                Ok(length) => used += length,
                Err(error) => {
                    fault = Some(error);
                    break;
                }
            }
        }
        if last
            && used == chunk.bytes.len()
            && let Some((offset, _)) = self.open
        {
            fault = Some(cut_short("before the last segment of a spanned record").at(offset));
        }
        self.offset += used as u64;
        self.records += chunk.count as u64;
        (used, fault.map(|fault| fault.in_record(self.records + 1)))
    }

    /// Takes one record or block, and gives its length; 0 if it needs more bytes.
    fn unit(&mut self, chunk: &mut Chunk, at: usize, last: bool) -> Result<usize, Error> {
        let (rest, offset) = (&chunk.bytes[at..], chunk.offset + at as u64);
        let incomplete = |what: &str, length: usize| match last {
            true => Err(cut_short(&format!(
                "{} into a {what} of {length}",
                counted(rest.len() as u64, "byte")
            ))
            .at(offset)),
            false => Ok(0),
        };
        match (self.framing.recfm, &mut self.layout, rest.first_chunk()) {
            (Recfm::Fixed, ..) => incomplete("record", self.framing.length),
            (Recfm::Text, Some((plan, _)), _) => line(chunk, at, last, plan.page.ebcdic),
            (Recfm::None, Some((plan, shape)), _) => {
                if rest.len() < plan.root.size && !last {
                    return Ok(0);
                }
                let length = shape.measure(plan, rest).map_err(|error| {
                    let within = error.offset().unwrap_or(0);
                    error
                        .at(offset + within)
                        .with_hint("with --recfm none, no later record can be found")
                })?;
                if rest.len() < length {
                    return incomplete("record", length);
                }
                chunk.push(chunk.span_at(at..at + length.max(1), 0));
                Ok(length.max(1))
            }
            (.., None) => incomplete("descriptor word", WORD),
            (Recfm::Variable, _, Some(&word)) => {
                let (length, segment) = self
                    .framing
                    .rdw
                    .read(word)
                    .ok_or_else(|| damaged("RDW", word, "").at(offset))?;
                if rest.len() < WORD + length {
                    return incomplete(
                        &format!("record whose RDW, {}, gives a length", hex(&word)),
                        WORD + length,
                    )
                    .map_err(|error| {
                        error.with_hint("either the file was cut, or that RDW is damaged")
                    });
                }
                self.segment(chunk, at + WORD..at + WORD + length, segment)?;
                Ok(WORD + length)
            }
            (_, _, Some(&word)) => {
                let length = self
                    .framing
                    .rdw
                    .read_block(word)
                    .filter(|length| (WORD..=MAX_UNIT).contains(length));
                let length = WORD + length.ok_or_else(|| damaged("BDW", word, "").at(offset))?;
                let whole = rest.len() >= length;
                let fault = incomplete("block", length);
                if whole || last {
                    self.block(chunk, at + WORD..at + length)?;
                }
                if whole { Ok(length) } else { fault }
            }
        }
    }

    /// Takes the records of a block, as far as the chunk has them.
    fn block(&mut self, chunk: &mut Chunk, mut block: Range<usize>) -> Result<(), Error> {
        while let Some(&word) = chunk.bytes[block.start..]
            .first_chunk()
            .filter(|_| !block.is_empty())
        {
            let offset = chunk.offset + block.start as u64;
            let (length, segment) = self
                .framing
                .rdw
                .read(word)
                .ok_or_else(|| damaged("RDW", word, "").at(offset))?;
            let data = block.start + WORD..block.start + WORD + length;
            if data.end > block.end {
                return Err(
                    damaged("RDW", word, ": its record runs past the end of the block").at(offset),
                );
            } else if data.end > chunk.bytes.len() {
                return Ok(());
            }
            block.start = data.end;
            self.segment(chunk, data, segment)?;
        }
        if !block.is_empty() && block.end <= chunk.bytes.len() {
            return Err(
                Error::framing("the block ends inside an RDW, so a length is damaged")
                    .at(chunk.offset + block.start as u64),
            );
        }
        Ok(())
    }

    fn segment(
        &mut self,
        chunk: &mut Chunk,
        data: Range<usize>,
        segment: Segment,
    ) -> Result<(), Error> {
        let span = chunk.span_at(data.clone(), 0);
        let word_offset = span.offset - WORD as u64;
        match (segment, &mut self.open) {
            (Segment::Whole, None) => chunk.push(span),
            (Segment::First, None) => self.open = Some((span.offset, chunk.bytes[data].to_vec())),
            (Segment::Middle | Segment::Last, Some((offset, record))) => {
                record.extend_from_slice(&chunk.bytes[data]);
                if record.len() > MAX_RECORD {
                    return Err(Error::framing(format!(
                        "the spanned record is past the limit of {MAX_RECORD} bytes"
                    ))
                    .at(*offset));
                }
                if segment == Segment::Last {
                    let bytes = chunk.joined.len()..chunk.joined.len() + record.len();
                    chunk.joined.append(record);
                    chunk.push(Span {
                        bytes,
                        offset: *offset,
                        line_end: 0,
                        joined: true,
                    });
                    self.open = None;
                }
            }
            _ => {
                return Err(Error::framing(
                    "the RDW is damaged, or a segment of a spanned record is missing",
                )
                .at(word_offset));
            }
        }
        Ok(())
    }
}

/// The bytes that end a line: in EBCDIC, NL and LF.
pub(crate) fn line_ends(ebcdic: bool) -> [u8; 2] {
    if ebcdic { [0x15, 0x25] } else { [b'\n'; 2] }
}

/// Empty lines and a DOS end-of-file mark are no records at the end of a file.
pub(super) fn is_trailer(bytes: &[u8], ebcdic: bool) -> bool {
    let ends = line_ends(ebcdic);
    bytes
        .iter()
        .all(|byte| ends.contains(byte) || [CARRIAGE_RETURN, 0x1A].contains(byte))
}

fn line(chunk: &mut Chunk, at: usize, last: bool, ebcdic: bool) -> Result<usize, Error> {
    let (rest, offset, ends) = (
        &chunk.bytes[at..],
        chunk.offset + at as u64,
        line_ends(ebcdic),
    );
    if offset == 0 && !ebcdic && rest.starts_with(BYTE_ORDER_MARK) {
        return Ok(BYTE_ORDER_MARK.len());
    }
    let trailing = is_trailer(rest, ebcdic);
    let (length, taken) = match memchr::memchr2(ends[0], ends[1], rest) {
        _ if trailing && last => return Ok(rest.len()),
        Some(end) if !trailing => (
            end - usize::from(rest[..end].ends_with(&[CARRIAGE_RETURN])),
            end + 1,
        ),
        None if last => (rest.len(), rest.len()),
        _ if rest.len() <= MAX_UNIT => return Ok(0),
        _ => {
            return Err(
                Error::framing(format!("no line of text ends within {MAX_UNIT} bytes")).at(offset),
            );
        }
    };
    chunk.push(chunk.span_at(at..at + length, (taken - length) as u8));
    Ok(taken)
}

fn cut_short(place: &str) -> Error {
    Error::framing(format!("the file is cut short: it ends {place}"))
        .with_hint("transfer it again; if those bytes are a trailer, --skip-tail leaves them out")
}

fn damaged(what: &str, word: [u8; WORD], why: &str) -> Error {
    Error::framing(format!("the {what} is damaged (bytes {}){why}", hex(&word)))
        .with_hint("this word or the length before it is wrong; check --recfm and --rdw, or transfer the file again in binary")
}
