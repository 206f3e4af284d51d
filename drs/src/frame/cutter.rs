//! Finds the next record at the front of a buffer.

use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::error::{Cause, FrameError, FrameErrorKind as Kind};
use super::kinds::{Frame, MAX_MESSAGE};
use super::lines::{CONTROL_Z, EmptyLines, LinePolicy, Search};
use super::prefix::Prefix;
use super::words::{Blocking, MAX_BLOCK, Segment, WORD, WordStyle};
use crate::source::UTF8_MARK;

/// Tells a record's length from its own bytes, where no [`Frame`] does.
///
/// The bounds keep those of every type that holds a [`Cutter`].
pub trait Measure: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The length of the record that `bytes` start with. If they end too soon to tell, it is any
    /// length past their end that the record must reach. `last` says that the stream ends with them.
    fn measure(&mut self, bytes: &[u8], last: bool) -> Result<usize, Cause>;
}

/// One record, and where it was.
#[derive(Clone, Copy, Debug)]
pub struct Record<'a> {
    /// What the frame holds.
    pub data: &'a [u8],
    /// The same with its header or terminator. A spanned record has only its data here.
    pub framed: &'a [u8],
    /// Where its data starts in the stream.
    pub offset: u64,
    /// Its number, or that of its first line, from 1.
    pub number: u64,
}

/// What the cutter took from the front of its input. With no bytes taken, it needs more of them.
pub(super) struct Step {
    pub taken: usize,
    pub found: Option<Found>,
}

pub(super) struct Found {
    /// In the input, or `None` for [`Cutter::joined`].
    pub data: Option<Range<usize>>,
    pub offset: u64,
    pub number: u64,
}

enum Rule {
    Frame(Frame),
    Measured(Box<dyn Measure>),
}

/// Where a block starts and ends in the stream.
type Block = Range<u64>;

/// Cuts a stream into records. Its caller holds the bytes, and offers again those not yet taken.
pub struct Cutter {
    rule: Rule,
    policy: LinePolicy,
    limit: usize,
    /// Of the next byte to take.
    offset: u64,
    /// The records so far, or for lines all the lines.
    count: u64,
    /// Of the record in hand.
    search: Search,
    /// How many bytes the record in hand is known to need.
    needed: usize,
    /// Up to this offset there are only empty lines, and whether text has been seen to follow.
    empty_until: (u64, bool),
    block: Option<Block>,
    /// Where the data of an unfinished spanned record starts.
    spanned_at: Option<u64>,
    pub(super) joined: Vec<u8>,
}

impl Cutter {
    /// For the start of a stream.
    pub fn new(frame: Frame, policy: LinePolicy) -> Self {
        Self::by(Rule::Frame(frame), policy)
    }

    /// For records that lie end to end, each as long as `measure` says.
    pub fn measured(measure: impl Measure + 'static) -> Self {
        Self::by(Rule::Measured(Box::new(measure)), LinePolicy::default())
    }

    fn by(rule: Rule, policy: LinePolicy) -> Self {
        Self {
            rule,
            policy,
            limit: MAX_MESSAGE,
            offset: 0,
            count: 0,
            search: Search::default(),
            needed: 0,
            empty_until: (0, false),
            block: None,
            spanned_at: None,
            joined: Vec::new(),
        }
    }

    /// Refuses a longer record than this, in place of [`MAX_MESSAGE`].
    #[must_use]
    pub fn limit(mut self, limit: usize) -> Self {
        self.limit = limit;
        self
    }

    /// Starts afresh at an offset in the stream, after `count` records.
    pub fn restart(&mut self, offset: u64, count: u64) {
        self.offset = offset;
        self.count = count;
        self.search = Search::default();
        self.needed = 0;
        self.empty_until = (0, false);
        self.block = None;
        self.spanned_at = None;
    }

    /// For a reader that learns from the first bytes how lines end. No line may have ended yet.
    pub fn policy_mut(&mut self) -> &mut LinePolicy {
        &mut self.policy
    }

    /// Where the next byte to take is in the stream.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// How many records or lines were taken.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Whether another cutter could start here: no block or spanned record is open.
    pub fn is_at_boundary(&self) -> bool {
        self.block.is_none() && self.spanned_at.is_none()
    }

    pub(super) fn frame(&self) -> Option<Frame> {
        match self.rule {
            Rule::Frame(frame) => Some(frame),
            Rule::Measured(_) => None,
        }
    }

    /// The length of each record, if they are fixed. Callers may then cut them by arithmetic.
    #[inline]
    pub(crate) fn fixed_length(&self) -> Option<usize> {
        match self.rule {
            Rule::Frame(Frame::Fixed(length)) => Some(length),
            _ => None,
        }
    }

    /// Notes that `count` fixed records were so cut.
    #[inline]
    pub(super) fn pass(&mut self, count: usize, length: usize) {
        self.offset += (count * length) as u64;
        self.count += count as u64;
    }

    /// `input` starts at [`offset`](Self::offset), and `last` says that the stream ends with it.
    #[inline(always)]
    pub(super) fn next(&mut self, input: &[u8], last: bool) -> Result<Step, FrameError> {
        if input.is_empty() && self.is_at_boundary() || input.len() < self.needed && !last {
            return Ok(Step::WAIT);
        }
        match self.rule {
            Rule::Frame(Frame::Fixed(length)) => self.whole(input, last, 0..length, 0..0),
            Rule::Frame(Frame::Lines) => self.line(input, last, false),
            Rule::Frame(Frame::Crlf) => self.line(input, last, true),
            Rule::Frame(Frame::End(end)) => self.terminated(input, last, end.bytes()),
            Rule::Frame(Frame::Prefixed(prefix)) => self.prefixed(input, last, prefix),
            Rule::Frame(Frame::Words(style, blocking)) => self.word(input, last, style, blocking),
            Rule::Measured(ref mut measure) => match measure.measure(input, last) {
                Ok(length) if length > self.limit => Err(self.past_limit(length as u64, &[])),
                Ok(length) => self.whole(input, last, 0..length.max(1), 0..0),
                Err(cause) => Err(self.fault(Kind::Unmeasurable, &[]).caused_by(cause)),
            },
        }
    }

    #[inline(always)]
    fn skip(&mut self, taken: usize) -> Step {
        self.offset += taken as u64;
        self.search = Search::default();
        self.needed = 0;
        Step { taken, found: None }
    }

    #[inline(always)]
    fn take(&mut self, data: Range<usize>, taken: usize) -> Step {
        let found = Found {
            offset: self.offset + data.start as u64,
            number: self.count + 1,
            data: Some(data),
        };
        self.count += 1 + self.search.inner_lines;
        Step {
            found: Some(found),
            ..self.skip(taken)
        }
    }

    fn fault(&self, kind: Kind, bytes: &[u8]) -> FrameError {
        self.fault_at(self.offset, kind, bytes)
    }

    #[cold]
    fn fault_at(&self, offset: u64, kind: Kind, bytes: &[u8]) -> FrameError {
        FrameError::new(kind, offset, self.count + 1, bytes)
    }

    fn past_limit(&self, length: u64, bytes: &[u8]) -> FrameError {
        let limit = self.limit;
        self.fault(Kind::LengthPastLimit { length, limit }, bytes)
    }

    /// `needed` bytes are wanted and fewer are there. `kind` is the fault if no more can come.
    fn wait(
        &mut self,
        needed: usize,
        last: bool,
        kind: Kind,
        bytes: &[u8],
    ) -> Result<Step, FrameError> {
        self.needed = needed;
        match last {
            true => Err(self.fault(kind, bytes)),
            false => Ok(Step::WAIT),
        }
    }

    /// Takes a record that ends with its `data`, once that is all there. `stated` is where its length was.
    #[inline(always)]
    fn whole(
        &mut self,
        input: &[u8],
        last: bool,
        data: Range<usize>,
        stated: Range<usize>,
    ) -> Result<Step, FrameError> {
        let length = data.end;
        if input.len() < length {
            let found = input.len();
            return self.wait(
                length,
                last,
                Kind::EndsInRecord { found, length },
                &input[stated],
            );
        }
        Ok(self.take(data, length))
    }

    #[inline(always)]
    fn prefixed(&mut self, input: &[u8], last: bool, prefix: Prefix) -> Result<Step, FrameError> {
        let header = prefix.header;
        let stated = prefix.length_bytes();
        let cut_header = Kind::EndsInHeader {
            found: input.len(),
            length: header,
        };
        let Some(bytes) = input.get(stated.clone()) else {
            return self.wait(stated.end, last, cut_header, &[]);
        };
        let length = match prefix.read(input) {
            None => return Err(self.fault(Kind::InvalidLength, bytes)),
            Some(length) if length > self.limit as u64 => {
                return Err(self.past_limit(length, bytes));
            }
            Some(length) => length as usize,
        };
        if input.len() < header {
            return self.wait(header, last, cut_header, &[]);
        }
        let start = if prefix.keep { 0 } else { header };
        self.whole(input, last, start..header + length, stated)
    }

    fn terminated(&mut self, input: &[u8], last: bool, end: &[u8]) -> Result<Step, FrameError> {
        let from = self.search.at.min(input.len());
        let found = match *end {
            [byte] => memchr::memchr(byte, &input[from..]),
            _ => memchr::memmem::find(&input[from..], end),
        };
        // A terminator may have begun.
        self.search.at = input.len().saturating_sub(end.len() - 1);
        let found = found.map(|at| (from + at, from + at + end.len()));
        match self.within_limit(found, input.len(), end.len(), last)? {
            Some((length, taken)) => Ok(self.take(0..length, taken)),
            None => self.wait(
                0,
                last,
                Kind::EndsBeforeTerminator { found: input.len() },
                &[],
            ),
        }
    }

    /// Passes on where a record was `found` to end, unless it is too long or must become so.
    #[inline(always)]
    fn within_limit(
        &self,
        found: Option<(usize, usize)>,
        available: usize,
        longest_end: usize,
        last: bool,
    ) -> Result<Option<(usize, usize)>, FrameError> {
        let least = match found {
            Some((length, _)) => length,
            None if last => available,
            None => available.saturating_sub(longest_end),
        };
        if least > self.limit {
            return Err(self.fault(Kind::NoEndWithinLimit { limit: self.limit }, &[]));
        }
        Ok(found)
    }

    #[inline(always)]
    fn line(&mut self, input: &[u8], last: bool, crlf: bool) -> Result<Step, FrameError> {
        let policy = self.policy;
        if self.offset == 0 && policy.drops_mark && input.starts_with(UTF8_MARK) {
            return Ok(self.skip(UTF8_MARK.len()));
        }
        if policy.empty == EmptyLines::DropAtEnd
            && policy.alphabet.is_trailing(input[0])
            && !self.text_follows(input)?
        {
            return Ok(if last {
                self.skip(input.len())
            } else {
                Step::WAIT
            });
        }
        let longest_end = 2 * policy.alphabet.carriage_return().len();
        let found = policy.find_end(input, crlf, &mut self.search);
        let (length, taken) = match self.within_limit(found, input.len(), longest_end, last)? {
            Some(found) => found,
            None if crlf || !last => {
                return self.wait(
                    0,
                    last,
                    Kind::EndsBeforeTerminator { found: input.len() },
                    &[],
                );
            }
            None => match input {
                [line @ .., CONTROL_Z] if policy.drops_final_control_z => (line.len(), input.len()),
                line => (line.len(), input.len()),
            },
        };
        let mut step = self.take(0..length, taken);
        step.found
            .take_if(|_| length == 0 && policy.empty == EmptyLines::Skip);
        Ok(step)
    }

    /// Whether `input` holds more than empty lines.
    fn text_follows(&mut self, input: &[u8]) -> Result<bool, FrameError> {
        let (until, is_followed) = self.empty_until;
        if is_followed && self.offset < until {
            return Ok(true);
        }
        let seen = (until.saturating_sub(self.offset) as usize).min(input.len());
        let alphabet = self.policy.alphabet;
        let more = input[seen..]
            .iter()
            .take_while(|&&it| alphabet.is_trailing(it));
        let empty = seen + more.count();
        if empty > self.limit {
            return Err(self.fault(Kind::NoEndWithinLimit { limit: self.limit }, &[]));
        }
        self.empty_until = (self.offset + empty as u64, empty < input.len());
        Ok(empty < input.len())
    }

    /// Takes a BDW, or an RDW with what follows it.
    #[inline(always)]
    fn word(
        &mut self,
        input: &[u8],
        last: bool,
        style: WordStyle,
        blocking: Blocking,
    ) -> Result<Step, FrameError> {
        let room = self
            .block
            .as_ref()
            .map(|block| (block.end - self.offset) as usize);
        if room.is_some_and(|room| room < WORD) {
            return Err(self.fault(Kind::BlockEndsInRdw, &[]));
        }
        let Some(&word) = input.first_chunk() else {
            return self.wait_for_words(input, last, WORD);
        };
        if blocking != Blocking::Unblocked && room.is_none() {
            let length = style
                .block_length(word)
                .filter(|it| (WORD..=MAX_BLOCK).contains(it));
            let length = length.ok_or_else(|| self.fault(Kind::DamagedBdw, &word))?;
            self.block = Some(self.offset..self.offset + (WORD + length) as u64);
            return Ok(self.skip(WORD));
        }
        let read = style.read(word);
        let (length, segment) = read.ok_or_else(|| self.fault(Kind::DamagedRdw, &word))?;
        let taken = WORD + length;
        if room.is_some_and(|room| room < taken) {
            return Err(self.fault(Kind::RecordPastBlock, &word));
        } else if input.len() < taken {
            return self.wait_for_words(input, last, taken);
        }
        let step = match (segment, self.spanned_at) {
            (Segment::Whole, None) => self.take(WORD..taken, taken),
            _ => self.segment(&input[WORD..taken], segment)?,
        };
        self.block.take_if(|_| room == Some(taken));
        Ok(step)
    }

    fn wait_for_words(
        &mut self,
        input: &[u8],
        last: bool,
        length: usize,
    ) -> Result<Step, FrameError> {
        let found = input.len();
        match (&self.block, self.spanned_at) {
            (Some(block), _) if last => {
                let kind = Kind::EndsInBlock {
                    found: (self.offset - block.start) as usize + found,
                    length: (block.end - block.start) as usize,
                };
                Err(self.fault_at(block.start, kind, &[]))
            }
            (_, Some(offset)) if last && found == 0 => {
                Err(self.fault_at(offset, Kind::EndsBeforeLastSegment, &[]))
            }
            _ if found < WORD => self.wait(length, last, Kind::EndsInHeader { found, length }, &[]),
            _ => self.wait(
                length,
                last,
                Kind::EndsInRecord { found, length },
                &input[..WORD],
            ),
        }
    }

    fn segment(&mut self, data: &[u8], segment: Segment) -> Result<Step, FrameError> {
        let offset = match (segment, self.spanned_at) {
            (Segment::First, None) => {
                self.joined.clear();
                self.offset + WORD as u64
            }
            (Segment::Middle | Segment::Last, Some(offset)) => offset,
            _ => return Err(self.fault(Kind::MissingSegment, &[])),
        };
        if self.joined.len() + data.len() > self.limit {
            let kind = Kind::NoEndWithinLimit { limit: self.limit };
            return Err(self.fault_at(offset, kind, &[]));
        }
        self.joined.extend_from_slice(data);
        let is_whole = segment == Segment::Last;
        self.spanned_at = (!is_whole).then_some(offset);
        self.count += u64::from(is_whole);
        let found = is_whole.then_some(Found {
            data: None,
            offset,
            number: self.count,
        });
        Ok(Step {
            found,
            ..self.skip(WORD + data.len())
        })
    }
}

impl Step {
    const WAIT: Self = Self {
        taken: 0,
        found: None,
    };
}
