//! Cuts a stream that arrives in chunks, and hands over each record as soon as it is whole.

use super::cutter::{Cutter, Record, Step};
use super::error::FrameError;
use crate::{Progress, Status};

/// The most input that one push takes.
const SHARE: usize = 128 * 1024;
/// The fewest bytes that are added at a time to a record that a chunk's edge has cut.
const LEAST_TOP_UP: usize = 256;

/// What a taker of records wants next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// The next record.
    Go,
    /// To have its output drained first.
    Pause,
}

impl Pace {
    /// Pauses once a call has made a fair share of output.
    #[inline]
    pub fn after_output(bytes: usize) -> Self {
        if bytes < SHARE { Self::Go } else { Self::Pause }
    }
}

/// A [`Cutter`] with the push interface. It copies only a record that a chunk's edge has cut.
pub struct Deframer {
    cutter: Cutter,
    /// From `start` on, the bytes that were consumed and are in no record yet.
    carry: Vec<u8>,
    start: usize,
}

impl Deframer {
    /// For the start of a stream.
    pub fn new(cutter: Cutter) -> Self {
        Self {
            cutter,
            carry: Vec::new(),
            start: 0,
        }
    }

    /// Gets ready for a new stream.
    pub fn reset(&mut self) {
        self.cutter.restart(0, 0);
        self.carry.clear();
        self.start = 0;
    }

    /// Its cutter.
    pub fn cutter(&self) -> &Cutter {
        &self.cutter
    }

    /// Its cutter, to be changed before the first push.
    pub fn cutter_mut(&mut self) -> &mut Cutter {
        &mut self.cutter
    }

    /// The start of the record in hand. After a [`FrameError`], that is the one at fault.
    pub fn held(&self) -> &[u8] {
        &self.carry[self.start..]
    }

    /// Gives `each` the records that `input` completes, by the rules of
    /// [`Transform::push`](crate::Transform::push). After an error it must be reset.
    #[inline]
    pub fn push<E: From<FrameError>>(
        &mut self,
        input: &[u8],
        last: bool,
        mut each: impl FnMut(Record<'_>) -> Result<Pace, E>,
    ) -> Result<Progress, E> {
        let share = &input[..input.len().min(SHARE)];
        let last = last && share.len() == input.len();
        let mut consumed = 0;
        // The last `consumed` bytes of the carry are also in `share`, so once no others are left
        // it is dropped, and the rest is cut in place.
        while self.held().len() > consumed {
            let held = &self.carry[self.start..];
            let step = self.cutter.next(held, last && consumed == share.len())?;
            if step.taken > 0 {
                self.start += step.taken;
                if hand_over(step, held, &self.cutter, &mut each)? == Pace::Pause {
                    return Ok(Progress::new(consumed, Status::Paused));
                }
            } else if consumed < share.len() {
                let more = held.len().max(LEAST_TOP_UP).min(share.len() - consumed);
                self.carry.drain(..std::mem::take(&mut self.start));
                self.carry.extend_from_slice(&share[consumed..][..more]);
                consumed += more;
            } else {
                return Ok(progress(share, input, last));
            }
        }
        consumed -= self.held().len();
        // An idle stream keeps no memory.
        self.carry = Vec::new();
        self.start = 0;
        if let Some(length) = self.cutter.fixed_length() {
            for data in share[consumed..].chunks_exact(length) {
                let record = Record {
                    data,
                    framed: data,
                    offset: self.cutter.offset(),
                    number: self.cutter.count() + 1,
                };
                self.cutter.pass(1, length);
                consumed += length;
                if each(record)? == Pace::Pause {
                    return Ok(Progress::new(consumed, Status::Paused));
                }
            }
        }
        loop {
            let rest = &share[consumed..];
            let step = match self.cutter.next(rest, last) {
                Ok(step) if step.taken > 0 => step,
                stopped => {
                    self.carry.extend_from_slice(rest);
                    stopped?;
                    return Ok(progress(share, input, last));
                }
            };
            consumed += step.taken;
            if hand_over(step, rest, &self.cutter, &mut each)? == Pace::Pause {
                return Ok(Progress::new(consumed, Status::Paused));
            }
        }
    }

    /// Like [`push`](Self::push), for a taker that never pauses.
    #[inline]
    pub fn push_all<E: From<FrameError>>(
        &mut self,
        mut input: &[u8],
        last: bool,
        mut each: impl FnMut(Record<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        loop {
            let progress = self.push(input, last, |record| each(record).map(|()| Pace::Go))?;
            if progress.status != Status::Paused {
                return Ok(());
            }
            input = &input[progress.consumed..];
        }
    }
}

#[inline(always)]
fn hand_over<E>(
    step: Step,
    input: &[u8],
    cutter: &Cutter,
    each: &mut impl FnMut(Record<'_>) -> Result<Pace, E>,
) -> Result<Pace, E> {
    let Some(found) = step.found else {
        return Ok(Pace::Go);
    };
    let (data, framed) = match found.data {
        Some(data) => (&input[data], &input[..step.taken]),
        None => (&cutter.joined[..], &cutter.joined[..]),
    };
    each(Record {
        data,
        framed,
        offset: found.offset,
        number: found.number,
    })
}

/// All of `share` was consumed.
fn progress(share: &[u8], input: &[u8], last: bool) -> Progress {
    let status = if last {
        Status::Finished
    } else if share.len() < input.len() {
        Status::Paused
    } else {
        Status::NeedsInput
    };
    Progress::new(share.len(), status)
}
