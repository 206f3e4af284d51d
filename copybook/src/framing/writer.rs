//! Writes records in a framing.

use super::cutter::line_ends;
use super::{Framing, Segment, WORD};
use crate::Error;
use crate::field::Page;
use crate::options::Recfm;

const DEFAULT_BLOCK: usize = 27_998;
/// The most that a 15-bit BDW can say.
const MAX_SMALL_BLOCK: usize = 0x7FFF;
const MAX_SEGMENT: usize = 0xFFFF - WORD;

pub(crate) struct RecordWriter {
    framing: Framing,
    block_size: usize,
    block: Vec<u8>,
}

impl RecordWriter {
    pub fn new(framing: Framing, block_size: Option<usize>) -> Result<Self, Error> {
        let block_size = block_size.unwrap_or(DEFAULT_BLOCK);
        if block_size > MAX_SEGMENT && framing.rdw.is_little() {
            return Err(Error::options(format!(
                "a little-endian BDW cannot hold a --blksize past {MAX_SEGMENT}"
            )));
        }
        Ok(Self {
            framing,
            block_size,
            block: Vec::new(),
        })
    }

    /// Whether records are written one after the other with nothing added.
    pub fn is_plain(&self) -> bool {
        !self.framing.has_descriptors()
    }

    /// Fails for a record that would not be read back as it is.
    pub fn check(&self, record: &[u8], lrecl: Option<usize>, page: &Page) -> Result<(), Error> {
        let stated = lrecl.map_or(usize::MAX, |lrecl| {
            lrecl.saturating_sub(if self.is_plain() { 0 } else { WORD })
        });
        let (most, hint) = match self.framing.recfm {
            Recfm::Text
                if record
                    .iter()
                    .any(|byte| line_ends(page.ebcdic).contains(byte))
                    || record.ends_with(b"\r") =>
            {
                return Err(
                    Error::data("the record holds a line end").with_hint("choose another --recfm")
                );
            }
            Recfm::Variable => (MAX_SEGMENT, "--recfm VBS spans longer records"),
            Recfm::Blocked => (
                MAX_SEGMENT.min(self.block_size - 2 * WORD),
                "raise --blksize, or use --recfm VBS",
            ),
            _ => (usize::MAX, ""),
        };
        let (most, hint) = if stated < most {
            (stated, "raise --lrecl")
        } else {
            (most, hint)
        };
        if record.len() > most {
            return Err(Error::data(format!(
                "the record takes {} bytes, and only {most} fit",
                record.len()
            ))
            .with_hint(hint));
        }
        Ok(())
    }

    /// A line must bring its own line end.
    pub fn write(&mut self, mut record: &[u8], output: &mut Vec<u8>) {
        if self.is_plain() {
            return output.extend_from_slice(record);
        }
        let mut started = false;
        loop {
            let mut room = MAX_SEGMENT;
            if self.framing.recfm != Recfm::Variable {
                let spans = self.framing.recfm == Recfm::Spanned;
                let needed = if spans {
                    record.len().min(1)
                } else {
                    record.len()
                };
                if self.block.len() + 2 * WORD + needed > self.block_size {
                    self.finish(output);
                }
                room = if spans {
                    room.min(self.block_size - self.block.len() - 2 * WORD)
                } else {
                    room
                };
            }
            let (part, rest) = record.split_at(room.min(record.len()));
            let segment = match (started, rest.is_empty()) {
                (false, true) => Segment::Whole,
                (false, false) => Segment::First,
                (true, false) => Segment::Middle,
                (true, true) => Segment::Last,
            };
            let target = if self.framing.recfm == Recfm::Variable {
                &mut *output
            } else {
                &mut self.block
            };
            target.extend(self.framing.rdw.write(part.len(), segment));
            target.extend_from_slice(part);
            if rest.is_empty() {
                return;
            }
            (record, started) = (rest, true);
        }
    }

    /// Writes the open block.
    pub fn finish(&mut self, output: &mut Vec<u8>) {
        let (rdw, length) = (self.framing.rdw, self.block.len());
        if length + rdw.overhead() > MAX_SMALL_BLOCK && !rdw.is_little() {
            output.extend(((length + rdw.overhead()) as u32 | 1 << 31).to_be_bytes());
        } else if length > 0 {
            output.extend(rdw.write(length, Segment::Whole));
        }
        output.append(&mut self.block);
    }
}
