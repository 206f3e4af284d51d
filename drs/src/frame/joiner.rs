//! Joins records into a stream.

use super::error::FrameErrorKind as Kind;
use super::kinds::{Frame, MAX_MESSAGE};
use super::lines::{Alphabet, LinePolicy, Search};
use super::words::{Blocking, Segment, WORD, WordStyle};

const DEFAULT_BLOCK: usize = 27_998;

/// Writes records in a frame. It holds back only a block that is not yet full.
#[derive(Clone, Debug)]
pub struct Joiner {
    frame: Frame,
    alphabet: Alphabet,
    block_size: usize,
    block: Vec<u8>,
}

impl Joiner {
    /// The longest block that a BDW can state without being extended.
    pub const MAX_LITTLE_ENDIAN_BLOCK: usize = 0xFFFF - WORD;

    /// `alphabet` spells the ends of `lines` and `crlf`.
    pub fn new(frame: Frame, alphabet: Alphabet) -> Self {
        Self {
            frame,
            alphabet,
            block_size: DEFAULT_BLOCK,
            block: Vec::new(),
        }
    }

    /// The most bytes in a block, with its BDW. It must leave room for an RDW and a byte.
    #[must_use]
    pub fn block_size(mut self, size: usize) -> Self {
        self.block_size = size;
        self
    }

    /// Whether records share blocks, and so must all pass through one joiner.
    pub fn has_blocks(&self) -> bool {
        matches!(
            self.frame,
            Frame::Words(_, Blocking::Blocked | Blocking::Spanned)
        )
    }

    /// Fails for a record that would not be read back as it is.
    #[inline]
    pub fn check(&self, record: &[u8]) -> Result<(), Kind> {
        let (least, most) = match self.frame {
            Frame::Fixed(length) => (length, length),
            Frame::Lines | Frame::Crlf if self.holds_line_end(record) => {
                return Err(Kind::HoldsLineEnd);
            }
            Frame::End(end) if holds(record, end.bytes()) => return Err(Kind::HoldsTerminator),
            Frame::Prefixed(prefix) => {
                let kept = if prefix.keep { prefix.header } else { 0 };
                let (least, most) = prefix.range().into_inner();
                (least + kept, most + kept)
            }
            Frame::Words(style, Blocking::Unblocked) => (0, style.max_record()),
            Frame::Words(style, Blocking::Blocked) => {
                (0, style.max_record().min(self.block_size - 2 * WORD))
            }
            _ => (0, MAX_MESSAGE),
        };
        match record.len() {
            length if length > most => Err(Kind::TooLongForFrame { length, most }),
            length if length < least => Err(Kind::TooShortForFrame { length, least }),
            _ if self
                .frame
                .kept_header()
                .is_some_and(|header| !header.agrees_with(record)) =>
            {
                Err(Kind::WrongKeptHeader)
            }
            _ => Ok(()),
        }
    }

    fn holds_line_end(&self, record: &[u8]) -> bool {
        let is_crlf = self.frame == Frame::Crlf;
        let policy = LinePolicy {
            alphabet: self.alphabet,
            ..LinePolicy::default()
        };
        policy
            .find_end(record, is_crlf, &mut Search::default())
            .is_some()
            || !is_crlf && self.alphabet.strip_carriage_return(record).is_some()
    }

    /// Appends a record that [`check`](Self::check) has passed.
    #[inline]
    pub fn write(&mut self, record: &[u8], output: &mut Vec<u8>) {
        let start = output.len();
        match self.frame {
            Frame::Words(style, blocking) => {
                return self.write_words(record, style, blocking, output);
            }
            Frame::Prefixed(prefix) if !prefix.keep => output.resize(start + prefix.header, 0),
            _ => {}
        }
        output.extend_from_slice(record);
        match self.frame {
            Frame::Lines => self.alphabet.put_line_feed(output),
            Frame::Crlf => {
                output.extend_from_slice(self.alphabet.carriage_return());
                self.alphabet.put_line_feed(output);
            }
            Frame::End(end) => output.extend_from_slice(end.bytes()),
            Frame::Prefixed(prefix) if !prefix.keep => {
                prefix.write(record.len(), &mut output[start..])
            }
            Frame::Fixed(_) | Frame::Prefixed(_) | Frame::Words(..) => {}
        }
    }

    fn write_words(
        &mut self,
        mut record: &[u8],
        style: WordStyle,
        blocking: Blocking,
        output: &mut Vec<u8>,
    ) {
        let mut is_begun = false;
        loop {
            let needed = match blocking {
                Blocking::Spanned => record.len().min(1),
                _ => record.len(),
            };
            // A block holds at most one segment of a record.
            if is_begun || self.block.len() + 2 * WORD + needed > self.block_size {
                self.finish(output);
            }
            let room = match blocking {
                Blocking::Spanned => style
                    .max_segment()
                    .min(self.block_size - self.block.len() - 2 * WORD),
                _ => style.max_record(),
            };
            let (part, rest) = record.split_at(room.min(record.len()));
            let segment = match (is_begun, rest.is_empty()) {
                (false, true) => Segment::Whole,
                (false, false) => Segment::First,
                (true, false) => Segment::Middle,
                (true, true) => Segment::Last,
            };
            let target = match blocking {
                Blocking::Unblocked => &mut *output,
                _ => &mut self.block,
            };
            target.extend(style.write(part.len(), segment));
            target.extend_from_slice(part);
            if rest.is_empty() {
                return;
            }
            record = rest;
            is_begun = true;
        }
    }

    /// Appends the open block.
    pub fn finish(&mut self, output: &mut Vec<u8>) {
        if let Frame::Words(style, _) = self.frame
            && !self.block.is_empty()
        {
            output.extend(style.write_block(self.block.len()));
            output.append(&mut self.block);
        }
    }
}

/// Whether `end` would be found before its place: inside `record`, or starting in its last bytes.
fn holds(record: &[u8], end: &[u8]) -> bool {
    let straddles = |inside: usize| {
        let (first, rest) = end.split_at(inside);
        record.ends_with(first) && end.starts_with(rest)
    };
    memchr::memmem::find(record, end).is_some() || (1..end.len()).any(straddles)
}
