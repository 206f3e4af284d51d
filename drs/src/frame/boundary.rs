//! Finds a boundary between records in the middle of a stream, without reading all that is before.
//!
//! Any bytes may look like a header, so no single place can be trusted. But a stretch as long as
//! the longest record holds a true boundary. So a chain of records is followed from every place in
//! such a stretch. A false chain breaks, or falls in with the true one. When one chain is left, it is
//! the true one. While several are left, no boundary is given.

use std::collections::BTreeMap;

use super::cutter::Cutter;
use super::kinds::{Frame, Terminator};
use super::words::{Blocking, Segment, WORD, WordStyle};

/// Some bytes of a stream.
#[derive(Clone, Copy, Debug)]
pub struct Window<'a> {
    /// The bytes.
    pub bytes: &'a [u8],
    /// Where they are in the stream.
    pub offset: u64,
    /// Whether the first record starts with them.
    pub is_start: bool,
    /// Whether the last record ends with them.
    pub is_end: bool,
}

/// What lies at one place of a chain.
enum Link {
    /// A record, a segment or a block.
    Unit {
        length: usize,
        kind: Unit,
    },
    Broken,
    PastWindow,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Unit {
    Plain,
    /// It goes on with a spanned record.
    Continuation,
    /// It would be dropped at the end of a range, so no range may end next to it.
    EmptyLine,
}

impl Cutter {
    /// The offset of the first place from `from` on where another cutter is sure to start well.
    ///
    /// `longest` is the most bytes that a record or a block takes, with its frame.
    pub fn find_boundary(mut self, window: Window<'_>, from: u64, longest: usize) -> Option<u64> {
        let starts = match self.frame() {
            _ if window.is_start => 1,
            // Any start leads to the next terminator. Only its own bytes can put a chain out of step.
            Some(frame) if is_terminated(frame) => Terminator::LONGEST,
            _ => longest,
        };
        // Where each chain stands, and what it has just passed.
        let mut chains: BTreeMap<usize, Unit> = (0..starts).map(|at| (at, Unit::Plain)).collect();
        while let Some((at, passed)) = chains.pop_first() {
            let offset = window.offset + at as u64;
            let bytes = window.bytes.get(at..).filter(|it| !it.is_empty())?;
            match self.link(bytes, offset, window.is_end, longest) {
                Link::Unit { length, kind } => {
                    let is_clean = kind == Unit::Plain && passed != Unit::EmptyLine;
                    if chains.is_empty() && offset >= from && is_clean {
                        return Some(offset);
                    }
                    chains.insert(at + length, kind);
                }
                Link::PastWindow if !window.is_end => return None,
                Link::PastWindow | Link::Broken => {}
            }
        }
        None
    }

    fn link(&mut self, bytes: &[u8], offset: u64, last: bool, longest: usize) -> Link {
        let frame = self.frame();
        if let Some(Frame::Words(style, blocking)) = frame {
            return link_of_words(bytes, style, blocking, longest);
        }
        if self.offset() != offset {
            self.restart(offset, 0);
        }
        // A terminator may be any way off. A length past the longest record's is false.
        let is_bounded = !self.frame().is_some_and(is_terminated) && bytes.len() > longest;
        let (bytes, last) = match is_bounded {
            true => (&bytes[..longest], false),
            false => (bytes, last),
        };
        let step = match self.next(bytes, last) {
            Ok(step) if step.taken == 0 && is_bounded => return Link::Broken,
            Ok(step) if step.taken == 0 => return Link::PastWindow,
            Ok(step) => step,
            Err(_) => return Link::Broken,
        };
        let alphabet = self.policy_mut().alphabet;
        let is_empty = bytes[..step.taken]
            .iter()
            .all(|&it| alphabet.is_trailing(it));
        let kind = match frame {
            Some(Frame::Lines | Frame::Crlf) if is_empty || step.found.is_none() => Unit::EmptyLine,
            _ => Unit::Plain,
        };
        Link::Unit {
            length: step.taken,
            kind,
        }
    }
}

fn is_terminated(frame: Frame) -> bool {
    matches!(frame, Frame::Lines | Frame::Crlf | Frame::End(_))
}

/// A cutter would refuse the middle of a spanned record, where the true chain may well start.
fn link_of_words(bytes: &[u8], style: WordStyle, blocking: Blocking, longest: usize) -> Link {
    let read = |at: usize| style.read(*bytes.get(at..)?.first_chunk()?);
    let Some(&word) = bytes.first_chunk() else {
        return Link::PastWindow;
    };
    let (data, first_rdw) = match blocking {
        Blocking::Unblocked => (style.record_length(word), 0),
        _ => (style.block_length(word), WORD),
    };
    let Some(length) = data.map(|it| WORD + it).filter(|&it| it <= longest) else {
        return Link::Broken;
    };
    if length > bytes.len() {
        return Link::PastWindow;
    }
    let mut at = first_rdw;
    while at < length
        && let Some((data, _)) = read(at)
    {
        at += WORD + data;
    }
    let kind = match read(first_rdw) {
        _ if at != length || length == first_rdw => return Link::Broken,
        Some((_, Segment::Middle | Segment::Last)) => Unit::Continuation,
        _ => Unit::Plain,
    };
    Link::Unit { length, kind }
}
