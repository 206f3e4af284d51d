//! Several stages run as one.
//!
//! A stage is pushed only when all those after it wait for input. So the buffer between two stages
//! never holds more than one push's output, and what happens further down the chain always counts
//! as having happened first. That makes the output, the error and the return code independent of
//! where the chunks were cut.
//!
//! A stage ends its push at a message that it skips, so that message comes after all the push's
//! output. It is reported and counted once the later stages have taken that output, and never if
//! one of them stops first.

use std::{fmt, iter};

use super::{Outcome, Return, Stage, StageError, StageWarning};
use crate::{Progress, Status, Transform};

/// A chain that waits for input frees a buffer larger than this, since most links are idle.
const LARGEST_IDLE_BUFFER: usize = 4096;

/// Stages that each take the output of the one before. One push pushes each at most once.
///
/// - When a stage finishes, as a form does that returns, the input of the next one ends.
///   The stages before it are not pushed again.
/// - When a stage fails, what it had emitted still goes through the stages after it, but their
///   input does not end. Then the chain fails, unless a later form has returned by then.
/// - The chain's return code is the last one that is neither 0 nor 99, or else the last one.
pub struct Chain {
    members: Vec<Member>,
    /// The furthest stage that has finished or failed, and how.
    stopped: Option<(usize, Result<(), StageError>)>,
    /// The furthest stage that finished before its input did. No return before it counts.
    first_that_counts: usize,
    warnings: Vec<StageWarning>,
    messages: u64,
}

struct Member {
    stage: Box<dyn Stage>,
    /// The output of the stage before. The first stage reads the caller's input instead.
    input: Vec<u8>,
    taken: usize,
    /// It is set at the start too, because a form may emit before any input comes.
    paused: bool,
    input_ended: bool,
    /// Its skipped messages that wait for the later stages to catch up.
    skipped: Vec<StageWarning>,
    /// Its outcome when they last had caught up.
    settled: Outcome,
}

impl Chain {
    /// A chain of `first` and then each of `rest`.
    pub fn new(first: Box<dyn Stage>, rest: impl IntoIterator<Item = Box<dyn Stage>>) -> Self {
        let member = |stage| Member {
            stage,
            input: Vec::new(),
            taken: 0,
            paused: true,
            input_ended: false,
            skipped: Vec::new(),
            settled: Outcome::default(),
        };
        Self {
            members: iter::once(first).chain(rest).map(member).collect(),
            stopped: None,
            first_that_counts: 0,
            warnings: Vec::new(),
            messages: 0,
        }
    }

    /// The first stage that may still be pushed.
    fn first_running(&self) -> usize {
        self.stopped.as_ref().map_or(0, |(index, _)| index + 1)
    }

    fn last_paused(&self) -> Option<usize> {
        (self.first_running()..self.members.len()).rfind(|&index| self.members[index].paused)
    }

    /// Pushes one stage, and says how much of `input` it took. Only the first stage takes any.
    fn step(&mut self, index: usize, input: &[u8], output: &mut Vec<u8>) -> usize {
        let (before, after) = self.members.split_at_mut(index + 1);
        let member = &mut before[index];
        let input = match index {
            0 => input,
            _ => &member.input[member.taken..],
        };
        let pushed = match after.first_mut() {
            Some(next) => {
                next.input.clear();
                next.taken = 0;
                let pushed = member
                    .stage
                    .push(input, member.input_ended, &mut next.input);
                next.paused = !next.input.is_empty();
                pushed
            }
            None => member.stage.push(input, member.input_ended, output),
        };
        let progress = match pushed {
            Ok(progress) => progress,
            Err(error) => {
                self.stopped = Some((index, Err(error.in_stage(index))));
                return 0;
            }
        };
        member.paused = progress.status == Status::Paused;
        if progress.status == Status::Finished {
            self.stopped = Some((index, Ok(())));
            if !member.input_ended {
                self.first_that_counts = index;
            }
        }
        if index == 0 {
            return progress.consumed;
        }
        member.taken += progress.consumed;
        0
    }

    /// Gathers the stages' warnings, with the skipped messages in the order of the stream.
    fn settle(&mut self) {
        for (index, member) in self.members.iter_mut().enumerate() {
            for warning in member.stage.take_warnings() {
                let list = match warning.skipped_bytes() {
                    Some(_) => &mut member.skipped,
                    None => &mut self.warnings,
                };
                list.push(warning.in_stage(index));
            }
        }
        let stopped = self.first_running().saturating_sub(1);
        let first_settled = self.last_paused().unwrap_or(stopped);
        for member in self.members[first_settled..].iter_mut().rev() {
            self.warnings.append(&mut member.skipped);
            member.settled = member.stage.outcome();
        }
        self.messages = self.messages.max(self.count_messages());
    }

    /// A message counts once, when it has reached the last stage that counts any, or will not.
    fn count_messages(&self) -> u64 {
        let has_counted = |member: &Member| member.stage.outcome().messages > 0;
        let Some(last) = self.members.iter().rposition(has_counted) else {
            return 0;
        };
        let mut most = 0;
        let mut dropped = 0;
        for member in &self.members[..last] {
            most = most.max(dropped + member.settled.messages);
            dropped += member.settled.bad_messages;
        }
        let member = &self.members[last];
        let now = member.stage.outcome();
        let good = now.messages.saturating_sub(now.bad_messages);
        most.max(dropped + good + member.settled.bad_messages)
    }
}

impl Transform for Chain {
    type Error = StageError;

    fn push(
        &mut self,
        input: &[u8],
        last: bool,
        output: &mut Vec<u8>,
    ) -> Result<Progress, StageError> {
        let first = &mut self.members[0];
        first.paused |= last || !input.is_empty();
        first.input_ended = last;
        let mut consumed = 0;
        for index in self.last_paused().unwrap_or(usize::MAX)..self.members.len() {
            if self.members[index].paused {
                consumed += self.step(index, input, output);
            }
        }
        self.settle();
        if self.last_paused().is_some() {
            return Ok(Progress::new(consumed, Status::Paused));
        }
        let status = match &self.stopped {
            Some((_, Err(error))) => return Err(error.clone()),
            // The end is told apart from the data, to see whether the next stage needed it.
            Some((index, Ok(()))) => match self.members.get_mut(index + 1) {
                Some(next) => {
                    next.input_ended = true;
                    next.paused = true;
                    Status::Paused
                }
                None => Status::Finished,
            },
            None => {
                for member in &mut self.members {
                    if member.input.capacity() > LARGEST_IDLE_BUFFER {
                        member.input = Vec::new();
                        member.taken = 0;
                    }
                }
                Status::NeedsInput
            }
        };
        Ok(Progress::new(consumed, status))
    }
}

impl Stage for Chain {
    fn take_warnings(&mut self) -> Vec<StageWarning> {
        std::mem::take(&mut self.warnings)
    }

    fn outcome(&self) -> Outcome {
        let mut all = Outcome::counted(self.messages, 0);
        for (stage, member) in self.members.iter().enumerate() {
            let outcome = member.stage.outcome();
            all.bad_messages += member.settled.bad_messages;
            if let Some(returned) = outcome.returned
                && stage >= self.first_that_counts
                && (!returned.is_success() || all.returned.is_none_or(|it| it.is_success()))
            {
                all.returned = Some(Return { stage, ..returned });
            }
        }
        all
    }
}

impl fmt::Debug for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chain")
            .field("stages", &self.members.len())
            .field("stopped", &self.stopped)
            .finish_non_exhaustive()
    }
}
