//! Runs of whole records, for a file that is read in large pieces and converted on many threads.

use std::ops::Range;

use super::cutter::{Cutter, Record};
use super::error::FrameError;

/// A piece of a stream, and the records in it.
#[derive(Default)]
pub struct Batch {
    /// The piece. Once it is closed, any records that were joined from segments follow.
    pub bytes: Vec<u8>,
    /// Where the piece is in the stream.
    offset: u64,
    /// How many records came before.
    before: u64,
    count: usize,
    /// The length of fixed records, which need no `spans`.
    stride: usize,
    spans: Vec<Span>,
    joined: Vec<u8>,
}

struct Span {
    data: Range<usize>,
    /// `None` for a record that was joined.
    framed: Option<Range<usize>>,
    offset: u64,
    number: u64,
}

impl Batch {
    /// All the whole records in `bytes`, and any fault that follows them.
    pub fn of(bytes: &[u8], cutter: &mut Cutter, last: bool) -> (Self, Option<FrameError>) {
        let mut batch = Self {
            bytes: bytes.to_vec(),
            ..Self::default()
        };
        let (used, fault) = batch.cut(cutter, last, usize::MAX);
        batch.close(used);
        (batch, fault)
    }

    /// Lists up to `most` of the records in `bytes`, which start at the cutter's offset. Gives how
    /// many bytes they took, and any fault that follows them. [`close`](Self::close) comes next.
    pub fn cut(
        &mut self,
        cutter: &mut Cutter,
        last: bool,
        most: usize,
    ) -> (usize, Option<FrameError>) {
        self.offset = cutter.offset();
        self.before = cutter.count();
        self.spans.clear();
        self.joined.clear();
        self.stride = cutter.fixed_length().unwrap_or(0);
        self.count = most.min(self.bytes.len().checked_div(self.stride).unwrap_or(0));
        cutter.pass(self.count, self.stride);
        let mut used = self.stride * self.count;
        // The end of the stream is shown to the cutter even when the batch is full.
        while self.count < most || used == self.bytes.len() {
            let step = match cutter.next(&self.bytes[used..], last) {
                Ok(step) if step.taken == 0 => break,
                Ok(step) => step,
                Err(fault) => return (used, Some(fault)),
            };
            if let Some(found) = step.found {
                let framed = found.data.as_ref().map(|_| used..used + step.taken);
                let data = match found.data {
                    Some(data) => used + data.start..used + data.end,
                    None => {
                        let start = self.joined.len();
                        self.joined.append(&mut cutter.joined);
                        start..self.joined.len()
                    }
                };
                self.spans.push(Span {
                    data,
                    framed,
                    offset: found.offset,
                    number: found.number,
                });
                self.count += 1;
            }
            used += step.taken;
        }
        (used, None)
    }

    /// Lets go of the bytes after the `used` ones, which the caller has kept for the next batch.
    pub fn close(&mut self, used: usize) {
        self.bytes.truncate(used);
        self.bytes.append(&mut self.joined);
        for span in self.spans.iter_mut().filter(|span| span.framed.is_none()) {
            span.data = used + span.data.start..used + span.data.end;
        }
    }

    /// How many records it has.
    pub fn len(&self) -> usize {
        self.count
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Whether some record was joined from segments.
    pub fn has_spanned_records(&self) -> bool {
        self.spans.iter().any(|span| span.framed.is_none())
    }

    /// A record, and where its data is in `bytes`.
    #[inline(always)]
    pub fn get(&self, index: usize) -> (Record<'_>, Range<usize>) {
        if self.stride > 0 {
            let range = index * self.stride..(index + 1) * self.stride;
            let data = &self.bytes[range.clone()];
            let record = Record {
                data,
                framed: data,
                offset: self.offset + range.start as u64,
                number: self.before + index as u64 + 1,
            };
            return (record, range);
        }
        let span = &self.spans[index];
        let record = Record {
            data: &self.bytes[span.data.clone()],
            framed: &self.bytes[span.framed.as_ref().unwrap_or(&span.data).clone()],
            offset: span.offset,
            number: span.number,
        };
        (record, span.data.clone())
    }

    /// The records, in order.
    pub fn records(&self) -> impl ExactSizeIterator<Item = Record<'_>> + Clone {
        (0..self.count).map(|index| self.get(index).0)
    }
}
